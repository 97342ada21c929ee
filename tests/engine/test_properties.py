"""What must hold in every run, on random small cities with random levers."""

import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ridesim
from ridesim.dispatch.catalogue import BUILT_IN
from ridesim.model.logs import Action
from tests.towns import listed, random_tables, random_town, town_with_streets

POLICIES = [
    name
    for name, kind in BUILT_IN.items()
    if name not in ("optimal", "mbp-forecast", "hindsight") and not kind.pools
]

seeds = st.integers(0, 10_000)
AT_THE_KERB = {
    "response_seconds": st.just(30),
    "response_spread": st.just(1.5),
    "boarding_seconds": st.just(30),
    "alighting_seconds": st.just(90),
}
levers = {
    "positions": st.just("streets"),
    "costs": st.just({"per_minute": 0.2, "per_km": 0.3, "per_ride": 0.5, "per_wait_minute": 0.4}),
    "delays": st.just("drawn"),
    "first_positions": st.sampled_from(["even", "simplex"]),
    "warmup_policy": st.sampled_from(["fluid", "nearest"]),
    "pricing": st.just({"willingness": "exponential"}),
    "dropoff_discount": st.just(1.0),
    "waiting": st.sampled_from(
        [
            {"patience_seconds": 300},
            {"patience_seconds": 200, "patience": "exponential", "longest_pickup_seconds": 150},
        ]
    ),
    "reposition": st.sampled_from([{"rule": "forecast"}, {"rule": "prices"}, {"rule": "auto"}]),
    "shifts": st.just({"07:20": 0.4, "07:50": 0, "08:00": 1}),
    **AT_THE_KERB,
}
with_ahead = levers | {"ahead_seconds": st.sampled_from([60, 400])}


def scenarios(policies, optional):
    towns = st.builds(
        town_with_streets,
        seeds,
        st.just(4),
        st.booleans(),
        capacity=st.sampled_from([None, [5, 4, 6, 5], [3, None, 4, None]]),
    )
    fixed = {"city": towns, "policy": st.sampled_from(policies), "fleet": st.integers(1, 16)}
    return st.fixed_dictionaries(fixed | {"seed": seeds, "hours": st.just(2)}, optional=optional)


def drives(run):
    """Every drive of every car, in order. A ride runs from its response until the rider is out."""
    rides = run.rides[run.rides["served"]].copy()
    standing = run._logs.legs[run._logs.legs["action"] == Action.RESPONSE]
    rides.loc[standing["rider"], "sent_s"] = standing["start_s"]
    rides["dropoff_s"] += run._inputs.tariff.times.alighting_s
    moves = run.moves.assign(end_s=run.moves["start_s"] + run.moves["seconds"])
    names = ["car", "origin", "destination", "start_s", "end_s"]
    rides = rides[["car", "car_zone", "dropoff_zone", "sent_s", "dropoff_s"]].set_axis(
        names, axis=1
    )
    both = pd.concat([rides, moves[names]]) if len(moves) else rides
    return both.astype({"start_s": float, "end_s": float}).sort_values(
        ["start_s", "end_s"], kind="stable"
    )


@given(scenarios(POLICIES, with_ahead))
@settings(max_examples=60)
def test_cars_are_conserved_and_requests_accounted_for(keys):
    run, city = ridesim.simulate(**keys), keys["city"]
    rides, driven = run.rides, drives(run)
    assert (rides["served"] == rides["reason"].isna()).all()
    assert (rides["payoff"][~rides["served"]] == 0).all()
    assert driven["car"].between(0, keys["fleet"] - 1).all()
    if city.trip_seconds.mean:
        before = driven.groupby("car").shift().dropna()
        after = driven[driven.duplicated("car")]
        assert (before["destination"].to_numpy() == after["origin"].to_numpy()).all()
        assert (before["end_s"].to_numpy() <= after["start_s"].to_numpy() + 1e-6).all()
    for time_s, idle in run.idle_cars.iloc[1:-1].iterrows():
        # A batch or a round of moves at this very moment may fall on either side of the count.
        ahead = driven[driven["end_s"] > time_s]
        surely, perhaps = ahead[ahead["start_s"] < time_s], driven[driven["start_s"] == time_s]
        assert idle.sum() + len(surely) <= keys["fleet"]
        assert idle.sum() + len(surely) + len(perhaps) >= keys["fleet"] or "shifts" in keys
        if city.capacity is not None:
            # A car that has its next ride gives up its dock as it arrives.
            coming = surely[surely["end_s"] - keys.get("alighting_seconds", 0) > time_s]
            assert (idle + coming["destination"].value_counts() <= city.capacity).all()


@given(scenarios(POLICIES, levers))
@settings(max_examples=20)
def test_nothing_beats_the_hindsight_bound(keys):
    study = ridesim.run(**keys, bound="hindsight", reps=1, jobs=1)
    result = study.results.iloc[0]
    assert result["bound_share"] <= 1 + 1e-9 or result["payoff"] <= 0
    assert (
        result["served"] + result.filter(regex="^lost_.*(?<!_low)(?<!_high)$").sum()
        == result["requests"]
    )


@given(scenarios(POLICIES, with_ahead))
@settings(max_examples=40)
def test_both_engines_give_the_same_rides(keys):
    slow, fast = (ridesim.simulate(**keys, engine=engine) for engine in ("simpy", "compiled"))
    pd.testing.assert_frame_equal(slow.rides, fast.rides, check_exact=True)
    pd.testing.assert_frame_equal(slow.moves, fast.moves, check_exact=True)
    pd.testing.assert_frame_equal(slow.idle_cars, fast.idle_cars)
    pd.testing.assert_series_equal(slow.time_price, fast.time_price, check_exact=True)


of_a_real_fleet = {
    "vehicles": st.just([{"name": "van", "share": 0.4, "seats": 6, "per_km": 1}, {"name": "car"}]),
    "parties": st.just([0.6, 0, 0, 0, 0.3, 0, 0.1]),
    "bookings": st.sampled_from([{"share": 0.3}, {"share": 0.8, "lead_minutes": 10}]),
    "depots": st.just(["a", "d"]),
    "shifts": st.just([{"start": f"0{hour}:20", "hours": 1.5, "cars": 4} for hour in (5, 6, 7)]),
}


@given(scenarios(POLICIES, with_ahead | of_a_real_fleet))
@settings(max_examples=25)
def test_in_a_real_fleet_no_car_jumps_and_no_rider_is_forgotten(keys):
    assume(keys["city"].capacity is None or "depots" not in keys)
    slow, fast = (ridesim.simulate(**keys, engine=engine) for engine in ("simpy", "compiled"))
    rides = fast.rides
    pd.testing.assert_frame_equal(slow.rides, rides, check_exact=True)
    assert (rides["served"] == rides["reason"].isna()).all()
    assert (rides["wait_s"].dropna() >= 0).all()
    if "parties" in keys:
        seats = rides["vehicle"].map({"van": 6, "car": 4}) if "vehicles" in keys else 4
        assert (rides["party"] <= pd.Series(seats, rides.index).astype(float))[
            rides["served"]
        ].all()
    legs = pd.DataFrame(fast._logs.legs[:])
    before = legs.groupby("car").shift().dropna(subset="start_s")
    after = legs.loc[before.index]
    assert (before["destination"] == after["origin"]).all()
    assert (before["start_s"] <= after["start_s"]).all()


@pytest.mark.parametrize("policy", ["fluid", "mbp", "mbp-batch", "mbp-forecast"])
def test_both_engines_agree_on_manhattan_with_many_ties(policy, monkeypatch):
    drawn = ridesim.simulate(policy="nearest", fleet=1, hours=0.5, warmup=0).rides
    drawn["request_s"] = drawn["request_s"] // 60 * 60 - 7 * 3600
    keys = {
        "trips": listed(*drawn[["request_s", "origin", "destination"]].to_numpy()),
        "fleet": 1500,
    }
    slow = ridesim.run(**keys, policy=policy, engine="simpy")
    monkeypatch.delattr("simpy.Environment.step")
    fast = ridesim.run(**keys, policy=policy, engine="compiled")
    for table in "results", "by_zone", "timeline", "playback":
        pd.testing.assert_frame_equal(getattr(slow, table), getattr(fast, table), check_exact=True)


@given(seeds, st.integers(3, 12))
@settings(max_examples=10)
def test_in_the_long_run_nothing_beats_the_plan(seed, fleet):
    keys = {"policy": ["nearest", "mbp", "mbp-centered"], "hours": 300, "reps": 1}
    results = ridesim.run(city=random_town(seed), fleet=fleet, **keys).results
    assert results["bound_share"].max() < 1.01


def brute_force(city, trips, cars, patience_s, anywhere):
    """The best payoff of any schedule that knows the trips, by trying them all."""
    zones, pickup = list(city.zones.index), city.pickup_seconds.at(0)
    drive = city.trip_seconds.at(0)

    @functools.cache
    def best(left, fleet):
        found = 0
        for n in left:
            time_s, origin, destination, seconds, fare = trips[n]
            for car, (free_s, zone) in enumerate(fleet):
                for start in range(len(zones)) if anywhere else [zone]:
                    sent_s = max(time_s, free_s + (start != zone) * drive[zone, start])
                    end_s = sent_s + pickup[start, zones.index(origin)] + seconds
                    if sent_s <= time_s + patience_s and np.isfinite(end_s):
                        after = (*fleet[:car], (end_s, zones.index(destination)), *fleet[car + 1 :])
                        found = max(found, fare + best(left - {n}, after))
        return found

    return best(frozenset(range(len(trips))), tuple((0, zones.index(zone)) for zone in cars))


@pytest.mark.parametrize(("patience_s", "anywhere"), [(0, False), (240, False), (0, True)])
def test_the_hindsight_bound_against_brute_force(patience_s, anywhere):
    ratios = []
    for seed in range(8):
        rng, city = np.random.default_rng(seed), ridesim.load_city(random_tables(seed, 3))
        trips = [
            (float(time_s), *rng.choice(list("abc"), 2), rng.integers(60, 900), rng.integers(1, 20))
            for time_s in np.sort(rng.integers(0, 1200, 7))
        ]
        keys = {"waiting": {"patience_seconds": patience_s}, "reposition": anywhere}
        keys |= {"fleet": 2, "first_positions": {"a": 1, "b": 1}, "bound": "hindsight", "jobs": 1}
        result = ridesim.run(
            city=city, trips=listed(*trips), policy="nearest", **keys
        ).results.iloc[0]
        bound = result["payoff"] / result["bound_share"]
        ratios.append(bound / brute_force(city, trips, "ab", patience_s, anywhere))
    assert min(ratios) >= 1 - 1e-9
    assert np.median(ratios) < (1.25 if patience_s or anywhere else 1.05)


def test_over_a_long_run_hindsight_is_worth_little_more_than_the_plan():
    keys = {"city": "network:5", "policy": "mbp-plain", "fleet": 200, "hours": 24, "reps": 1}
    hindsight, steady = (
        ridesim.run(**keys, bound=kind, jobs=1).results for kind in ("hindsight", "steady")
    )
    assert hindsight["bound_share"][0] == pytest.approx(steady["bound_share"][0], abs=0.02)


def test_the_real_days_bound(real_day):
    keys = real_day | {"policy": "mbp", "fleet": 5000, "bound": "hindsight", "jobs": 1}
    result = ridesim.run(**keys).results.iloc[0]
    assert result["payoff_share"] < result["payoff_share"] / result["bound_share"] <= 0.983
