"""The engine's rules, on cases small enough to work by hand."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim import Dispatcher, InputError, Offer, simulate
from tests.towns import listed, one_zone, random_tables, random_town, town

LINE = town(
    {(a, b): (600, 10) for a in "abc" for b in "abc"},
    {("a", "a"): 60, ("b", "b"): 60, ("c", "c"): 60, ("a", "b"): 200, ("c", "b"): 100},
)
EIGHT = 8 * 3600


def play(trips, cars, policy="nearest", **keys):
    start = {"fleet": sum(cars.values()), "first_positions": cars}
    return simulate(**{"city": LINE} | keys, trips=listed(*trips), policy=policy, **start)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_a_car_freed_at_t_serves_at_t(engine):
    trips = [(0, "a", "a"), (659.5, "a", "a"), (660, "a", "c"), (660, "a", "a")]
    rides = play(trips, {"a": 1}, engine=engine).rides
    assert rides["served"].tolist() == [True, False, True, False]
    assert rides["reason"].dropna().tolist() == ["no car near"] * 2


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_without_delays_one_car_serves_simultaneous_riders(engine):
    city = town({("a", "b"): (0, 1), ("b", "a"): (0, 1)})
    trips = [(0, "a", "b"), (0, "b", "a"), (0, "a", "b")]
    assert play(trips, {"a": 1}, city=city, engine=engine).rides["served"].all()


def test_nearest_takes_the_shortest_pickup():
    rides = play([(0, "b", "a")] * 4, {"a": 1, "b": 1, "c": 1}).rides
    assert rides["car_zone"].tolist()[:3] == ["b", "c", "a"]
    assert rides["wait_s"].tolist()[:3] == [60, 100, 200]


def test_the_dispatcher_is_told_the_expected_time_and_the_car_held_for_the_recorded():
    told = []

    class Spy(Dispatcher):
        def choose(self, request, idle_cars):
            told.append((request.trip_seconds, request.payoff))
            request.destination, request.trip_seconds = 2, 0
            return 0

    ride = play([(0, "a", "b", 1234, 77)], {"a": 1}, Spy).rides.iloc[0]
    assert told == [(600, 77)]
    assert (ride["dropoff_s"] - ride["pickup_s"], ride["dropoff_zone"]) == (1234, "b")
    expected = play([(0, "a", "b", 1234, 77)], {"a": 1}, delays="expected").rides.iloc[0]
    assert expected["dropoff_s"] - expected["pickup_s"] == 600


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda idle: 1, "chose position 1, which has no idle car"),
        (lambda idle: 7, r"answered 7. It must answer None or one of the positions \[1, 2, 0\]"),
        (lambda idle: -3, "answered -3"),
        (lambda idle: "a", "answered 'a'"),
        (lambda idle: False, "answered False"),
        (lambda idle: np.zeros(2, int), "answered array"),
        (lambda idle: Offer(0, dropoff=2), "chose the drop-off 2"),
        (lambda idle: Offer(0, price=3), r"set a price. Add a \[pricing\] table"),
        (lambda idle: 1 / 0, r"raised ZeroDivisionError.*test_engine.py, line \d+"),
        (lambda idle: idle.__setitem__(1, 5), "raised TypeError.*read-only"),
    ],
)
def test_a_fault_names_the_policy_and_the_request(answer, message):
    class Faulty(Dispatcher):
        def choose(self, request, idle_cars):
            return answer(idle_cars)

    where = "Policy Faulty, on request 0 at 08:00:05 from zone b to a, "
    with pytest.raises(InputError, match=where + message):
        play([(5, "b", "a")], {"a": 1}, Faulty)


@pytest.mark.parametrize("policy", ["mbp", "mbp-plain"])
def test_mbp_decides_the_same_in_cents(policy):
    dollars, cents = random_tables(1), random_tables(1)
    cents["travel"]["fare"] *= 100
    one, other = (
        simulate(city=c, policy=policy, fleet=12, hours=20).rides for c in (dollars, cents)
    )
    assert 0 < (one["reason"] == "declined").sum() < one["served"].sum()
    pd.testing.assert_series_equal(one["car"], other["car"])


def test_mbp_reads_no_demand_and_fluid_reads_only_the_estimates():
    drawn = simulate(city=random_town(1), policy="nearest", fleet=1, hours=10).rides
    trips = listed(*drawn[["request_s", "origin", "destination"]].to_numpy())
    blind = {name: table for name, table in random_tables(1).items() if name != "demand"}
    one, other = (
        simulate(city=c, trips=trips, policy="mbp", fleet=12) for c in (blind, random_town(1))
    )
    pd.testing.assert_frame_equal(one.rides, other.rides)
    with pytest.raises(InputError, match="no demand table"):
        simulate(city=blind, trips=trips, policy="fluid", fleet=12)


def test_estimates_far_from_the_replay_are_warned_of(caplog):
    keys = {"city": one_zone(), "trips": listed((0, "a", "a")), "fleet": 5}
    simulate(**keys, policy="mbp")
    simulate(**keys, policy="fluid", estimates={"multiplier": 0.02})
    assert not caplog.text
    simulate(**keys, policy="fluid")
    assert "expects 60 requests and the replay has 1, which misleads fluid" in caplog.text


@pytest.mark.parametrize("estimates", [{"noise": 1}, {"city": "network:3"}])
def test_wrong_estimates_hurt_fluid_and_not_mbp(estimates):
    keys = {"city": "three-zones", "policy": ["fluid", "mbp-plain"], "fleet": 100, "hours": 5}
    right, wrong = (ridesim.run(**keys, estimates=e).results["payoff"] for e in ({}, estimates))
    assert wrong[0] < 0.95 * right[0]
    assert wrong[1] == right[1]


def test_the_same_seed_gives_the_same_results_in_any_process():
    command = [sys.executable, "-m", "ridesim", "run", "--hours", "0.2", "--reps", "2", "--json"]
    theirs = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    ours, other = (ridesim.run(hours=0.2, reps=2, seed=seed).results["payoff"] for seed in (0, 1))
    assert [row["payoff"] for row in theirs["results"]] == ours.tolist() != other.tolist()


def test_demand_follows_the_time_of_day_and_the_multiplier():
    made = random_tables(0)
    rows = [("00:00", "a", "b", 100), ("06:00", "b", "a", 400)]
    made["demand"] = pd.DataFrame(rows, columns=["start", "origin", "destination", "per_hour"])
    keys = {"start": "03:00", "hours": 6, "warmup": 1, "demand_multiplier": 2}
    rides = simulate(city=made, policy="nearest", fleet=1, **keys).rides
    early = rides["request_s"] < 6 * 3600
    assert (rides["origin"] == "a").equals(early.rename("origin"))
    assert [early.sum(), (~early).sum()] == pytest.approx([800, 2400], rel=0.1)
    assert (~rides["measured"]).sum() == pytest.approx(200, rel=0.2)


@pytest.mark.parametrize("multiplier", [0.5, 2.5])
def test_a_multiplier_thins_or_copies_a_record(multiplier):
    rides = play([(n, "a", "b") for n in range(2000)], {"a": 1}, demand_multiplier=multiplier).rides
    assert len(rides) == pytest.approx(2000 * multiplier, rel=0.06)
    assert rides["request_s"].is_monotonic_increasing


def test_where_cars_start():
    def first(placement, rep=0):
        keys = {"trips": listed((1, "a", "b"), (2, "a", "b"), (3, "c", "b")), "fleet": 3000}
        run = simulate(city=LINE, policy="nearest", first_positions=placement, rep=rep, **keys)
        return run.idle_cars.iloc[0].tolist()

    assert first("even") == [1000, 1000, 1000]
    assert first({"b": 1, "c": 2}) == [0, 1000, 2000]
    assert first("demand") == pytest.approx([2000, 0, 1000], abs=80)
    # Uniform on the simplex, one of three shares is Beta(1, 2): its deviation is √(1/18).
    assert np.std([first("simplex", n)[0] / 3000 for n in range(60)]) == pytest.approx(
        0.236, abs=0.05
    )


def test_the_figures_are_those_of_the_rides():
    keys = {"city": random_town(3), "policy": "mbp", "fleet": 12, "hours": 9, "delays": "drawn"}
    keys |= {"waiting": {"patience_seconds": 100}, "costs": {"per_km": 0.5}}
    study, run = ridesim.run(**keys, reps=1), simulate(**keys)
    rides = run.rides[run.rides["measured"]]
    for table, by in (study.by_zone, rides["origin"]), (study.by_hour, rides["request_s"] // 3600):
        groups = rides.groupby(by, observed=True)
        np.testing.assert_allclose(table["payoff"], groups["payoff"].sum())
        np.testing.assert_allclose(table["served_share"], groups["served"].mean())
        np.testing.assert_allclose(table["p90_wait_s"], groups["wait_s"].quantile(0.9))
    total, (start, end) = study.results.iloc[0], (7 * 3600, 16 * 3600)
    busy_s = run.rides["dropoff_s"].clip(start, end) - run.rides["sent_s"].clip(start, end)
    assert total["utilization"] == pytest.approx(busy_s.sum() / (12 * 9 * 3600))
    assert total["median_wait_s"] == pytest.approx(rides["wait_s"].median())
    assert total["lost_gave_up"] == (rides["reason"] == "gave up").sum() > 0
    assert study.timeline["payoff_per_hour"].mean() * 9 == pytest.approx(total["payoff"])


def test_the_time_price_follows_its_formula():
    # s = 10 / 18 a minute. Each ride is 20 minutes of work, and the fleet of 100 does 95 a minute.
    trips = listed((0, "a", "a"), (6, "a", "a"))
    run = simulate(city=one_zone(), trips=trips, policy="mbp,price_minutes=1", fleet=100)
    assert run.time_price.iloc[-1] == pytest.approx(10 / 18 * (20 + 20 - 9.5) / 100)
