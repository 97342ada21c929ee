"""`mbp-auto`, in towns where the right thing to do can be worked out by hand."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim.wording.assumptions import _assumptions
from ridesim.wording.focus import Focus
from tests.towns import (
    EIGHT,
    erlang_served,
    grid_tables,
    listed,
    one_zone,
    play,
    point_trips,
    random_town,
    tables,
    town,
)

AUTO = {"policy": "mbp-auto", "warmup": 0}
OWN_ZONES = {("a", "a"): 0, ("b", "b"): 0}


def one_way(minutes=10, per_hour=60, km=None):
    """Everyone rides from a to b, for 20, so cars must drive back empty."""
    pairs = dict.fromkeys([("a", "b"), ("b", "a")], (60 * minutes, 20))
    made = tables(pairs, OWN_ZONES, {("a", "b"): per_hour})
    made["travel"]["km"] = km or 1
    return ridesim.load_city(made)


def measured(run):
    return run.rides[run.rides["measured"]]


def test_with_one_kind_of_rider_it_serves_as_erlang_says():
    rides = ridesim.simulate(**AUTO, city=one_zone(), fleet=20, hours=30).rides
    assert rides["served"].mean() == pytest.approx(erlang_served(20, 20), abs=0.02)


def test_with_no_moves_a_dear_ride_into_a_trap_is_declined():
    travel = {("a", "a"): (600, 10), ("a", "b"): (600, 14), ("b", "a"): (600, 10)}
    city = town(travel, OWN_ZONES, {("a", "a"): 600, ("a", "b"): 200})
    keys = {"city": city, "fleet": 50, "first_positions": {"a": 1}, "hours": 4}
    rides = ridesim.simulate(**AUTO, **keys, reposition="none").rides
    assert rides[rides["served"]]["destination"].eq("b").sum() <= 10
    assert rides["payoff"].sum() > 0.85 * 50 * 24 * 10


def test_cars_come_back_from_however_far_unless_told():
    # A round trip takes 90 minutes, so 30 riders an hour keep 45 cars busy.
    keys = {"city": one_way(45, 30), "fleet": 70, "hours": 5, "warmup": 3, "policy": "mbp-auto"}
    assert measured(ridesim.simulate(**keys))["served"].mean() > 0.95
    assert ridesim.simulate(**keys, reposition={"longest_minutes": 40}).moves.empty


@pytest.mark.parametrize(
    ("policy", "shared", "moves"),
    [
        ("mbp-auto", None, True),
        ("mbp-auto", "none", False),
        ("mbp-auto", False, False),
        ("mbp-auto", {"rule": "none"}, False),
        ("mbp-auto,reposition=none", True, False),
        ("mbp-auto,reposition=true", "none", True),
        ("mbp-auto,reposition=auto", False, True),
        ("nearest", "auto", True),
        ("nearest", False, False),
        ({"name": "nearest", "reposition": {"every_minutes": 1}}, False, True),
    ],
)
def test_who_moves(policy, shared, moves):
    keys = {"city": one_way(), "fleet": 20, "hours": 1, "warmup": 0}
    assert ridesim.simulate(**keys, policy=policy, reposition=shared).moves.empty != moves


def test_a_move_is_made_only_if_the_next_ride_pays_for_it():
    # A round trip earns 20, and drives 2 × km.
    keys = AUTO | {"fleet": 30, "hours": 2, "costs": {"per_km": 1}}
    assert len(ridesim.simulate(**keys, city=one_way(km=8)).moves) > 60
    assert ridesim.simulate(**keys, city=one_way(km=16)).moves.empty


def test_its_moves_serve_any_policy():
    keys = {"city": one_way(45, 30), "fleet": 70, "hours": 5, "warmup": 3}
    run = ridesim.simulate(**keys, policy="nearest,reposition=auto")
    assert measured(run)["served"].mean() > 0.95


def test_on_thin_demand_a_car_stands_where_it_reaches_most_riders():
    # Nobody asks in m, but its cars reach both a and b, whose own do not reach each other.
    near = {(z, z): 60 for z in "abmx"} | {("m", "a"): 120, ("m", "b"): 120}
    travel = {(one, other): (600, 20) for one in "abmx" for other in "abmx"}
    city = town(travel, near, {("a", "x"): 0.5, ("b", "x"): 0.5})
    run = ridesim.simulate(**AUTO, city=city, fleet=1, first_positions={"x": 1}, hours=12)
    assert run.moves["destination"].eq("m").mean() > 0.8


def test_the_first_car_in_a_zone_is_worth_more_than_the_tenth():
    travel = {(one, other): (600, 20) for one in "ab" for other in "ab"}
    city = town(travel, OWN_ZONES, {("a", "a"): 3, ("b", "b"): 1})
    run = ridesim.simulate(**AUTO, city=city, fleet=10, first_positions={"a": 1}, hours=1)
    assert 2 <= run.idle_cars["b"].iloc[-1] <= 5


def test_waits_weigh_even_if_they_cost_nothing():
    travel = {(one, other): (600, 10) for one in "ab" for other in "ab"}
    pickups = {("a", "a"): 60, ("b", "b"): 60, ("a", "b"): 600, ("b", "a"): 600}
    city = town(travel, pickups, dict.fromkeys(travel, 20))
    rides = ridesim.simulate(**AUTO, city=city, fleet=100, hours=2).rides
    assert rides["served"].all()
    assert rides["wait_s"].max() < 66


def test_riders_are_matched_to_single_cars():
    # On a street of junctions 0 to 9 in one zone, the first rider's nearest car is at 4. Giving it
    # to them makes pickups of 1 and 4 blocks, and the other way round of 2 and 1.
    made = grid_tables(10, 1)
    first = [(0, 0, 1), (0, 9, 4)]
    keys = AUTO | {"city": made, "positions": "streets", "start": "08:00", "hours": 1}
    keys |= {"spread_times": False, "spread_places": False, "fleet": 2}
    rides = ridesim.simulate(**keys, trips=point_trips(made, [*first, (3001, 3, 0), (3002, 5, 0)]))
    assert (rides.rides["pickup_s"] - rides.rides["sent_s"]).tolist()[2:] == [120, 60]


def test_under_a_target_it_counts_riders_and_not_fares():
    # Each car can take six short rides an hour for 30, or two long ones for 100.
    travel = {("a", "a"): (600, 5), ("a", "b"): (1800, 50), ("b", "b"): (600, 5)}
    near = OWN_ZONES | {("b", "a"): 0}
    city = town(travel, near, {("a", "a"): 200, ("a", "b"): 100})
    keys = AUTO | {"city": city, "fleet": 30, "hours": 3, "reposition": False}
    paid, served = (ridesim.simulate(**keys, serve=share).rides for share in (None, 0.5))
    assert paid["payoff"].sum() > 1.5 * served["payoff"].sum()
    assert served["served"].sum() > 1.5 * paid["served"].sum()


def test_under_a_target_of_time_a_rider_who_can_be_on_time_comes_first():
    travel = {(one, other): (600, 10) for one in "ab" for other in "ab"}
    city = town(travel, {("a", "a"): 100, ("a", "b"): 200, ("b", "b"): 100}, {("a", "a"): 1})
    # When the one car comes free, the nearer rider has already waited too long.
    trips = listed((1, "a", "a"), (20, "a", "a"), (690, "b", "a"))
    keys = AUTO | {"city": city, "trips": trips, "fleet": 1, "first_positions": {"a": 1}}
    keys |= {"waiting": {"patience_seconds": 700}, "serve": 0.9, "reposition": False}
    assert ridesim.simulate(**keys).rides["served"].tolist() == [True, True, False]
    assert ridesim.simulate(**keys, within=300).rides["served"].tolist() == [True, False, True]


def poisson(per_hour, hours, *trip, seed=0):
    rng = np.random.default_rng(seed)
    return [(s, *trip) for s in rng.uniform(0, 3600 * hours, round(per_hour * hours))]


def test_it_learns_that_some_rides_run_long():
    # By the table a ride to b pays 1.5 a minute, and one within a pays 1. Truly it pays 0.5.
    travel = {("a", "a"): (600, 10), ("a", "b"): (600, 15), ("b", "b"): (600, 10)}
    city = town(travel, OWN_ZONES | {("b", "a"): 0}, {("a", "a"): 300, ("a", "b"): 300})

    def share_to_b(seconds):
        trips = poisson(300, 3, "a", "a", 600, 10) + poisson(300, 3, "a", "b", seconds, 15, seed=1)
        keys = AUTO | {"city": city, "fleet": 30, "reposition": False}
        rides = ridesim.simulate(**keys, trips=listed(*sorted(trips))).rides.query("served")
        return rides["destination"].eq("b")[rides["request_s"] > EIGHT + 7200].mean()

    assert share_to_b(600) > 0.55
    assert share_to_b(1800) < 0.05


def test_it_is_told_nothing_of_the_future():
    told = {}

    class Asks(ridesim.Policy):
        def move(self, cars):
            _, ended, under_way = cars.queries().rides_since(0, 0)
            riders = len(cars.queries().riders_since(0).origin)
            told[cars.time_s - EIGHT] = riders, ended.seconds.tolist(), under_way.seconds.tolist()

    # Each ride begins after a pickup of 60 s.
    play([(0, "a", "a", 100), (10, "a", "a", 900), (400, "a", "a", 50)], {"a": 3}, Asks, hours=1)
    assert told[300] == (2, [100], [230])
    assert told[1200] == (3, [100, 900, 50], [])


@pytest.mark.parametrize("told", [None, {("b", "a"): 60}])
def test_with_no_forecast_or_a_useless_one_it_makes_its_own(told):
    city = town(dict.fromkeys([("a", "b"), ("b", "a")], (600, 20)), OWN_ZONES, told)
    keys = AUTO | {"city": city, "fleet": 35, "first_positions": "even"}
    rides = ridesim.simulate(**keys, trips=listed(*sorted(poisson(60, 4, "a", "b")))).rides
    assert rides["served"][rides["request_s"] > EIGHT + 5400].mean() > 0.9


def test_with_no_forecast_it_starts_as_mbp():
    city = dataclasses.replace(random_town(2), demand_per_hour=None)
    trips = listed(*((9 * n, "abcd"[n % 4], "abcd"[n % 3]) for n in range(29)))
    keys = {"city": city, "trips": trips, "fleet": 12, "reposition": False}
    auto, mbp = (
        ridesim.simulate(**keys, policy=name).rides
        for name in ("mbp-auto", "mbp-batch,batch_seconds=5")
    )
    pd.testing.assert_frame_equal(auto, mbp)


def test_it_takes_another_dropoff_that_saves_a_car():
    travel = {(one, other): (600, 10) for one in "abc" for other in "abc"}
    near = {(z, z): 0 for z in "abc"} | {("c", "a"): 0}
    city = town(travel, near, {("a", "b"): 60}, dropoff={("b", "c"): 1})
    rides = ridesim.simulate(**AUTO, city=city, fleet=15, hours=2, reposition=False).rides
    assert rides[rides["served"]]["dropoff_zone"].eq("c").mean() > 0.9


@pytest.mark.parametrize(
    "lever",
    [
        {"shifts": {"07:30": 0, "07:45": 0.5, "08:30": 1}},
        {"drivers": {"accept": 0.5}},
        {"charging": {"battery_kwh": 8, "stations": [{"zone": "a", "plugs": 4, "kw": 50}]}},
        {"pooling": {"seats": 3}},
    ],
    ids=lambda lever: next(iter(lever)),
)
def test_under_each_lever_it_earns_as_much_as_the_nearest_car(lever):
    keys = {"city": random_town(4), "fleet": 14, "hours": 3, "reps": 2, "jobs": 1, "bound": "none"}
    keys |= {"waiting": {"patience_seconds": 120, "order": "nearest"}} | lever
    payoff = ridesim.run(**keys, policy=["mbp-auto", "nearest,reposition=forecast"]).results[
        "payoff"
    ]
    assert payoff[0] > payoff[1] > 0


@pytest.mark.parametrize(
    ("name", "look_ahead"), [("nyc-brooklyn", 60_933), ("san-francisco", 15_770)]
)
def test_it_is_near_the_look_ahead_on_rl4amod(shared, name, look_ahead):
    scenario = shared / f"data/instances/amod-{name}/scenario.toml"
    payoff = ridesim.run(scenario, policy="mbp-auto", bound="none", jobs=1).results["payoff"]
    assert payoff.item() > 0.97 * look_ahead


@pytest.mark.parametrize("fleet", [5, 10])
def test_a_few_cars_among_thousands_of_riders_are_kept_busy(fleet):
    keys = {"fleet": fleet, "hours": 1.5, "warmup": 0.5}
    auto, nearest = (
        measured(ridesim.simulate(**keys, policy=name))["payoff"].sum()
        for name in ("mbp-auto", "nearest")
    )
    assert auto > 0.95 * nearest


def test_the_environment_can_take_its_advice():
    env = ridesim.DispatchEnv(city=random_town(1), fleet=12, hours=1, policy="mbp-auto")
    _, info = env.reset(seed=0)
    total, is_over = 0, False
    while not is_over:
        _, reward, ended, cut_off, info = env.step(info["advice"])
        total, is_over = total + reward, ended or cut_off
    assert total > 300


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, "as far as pays"),
        ({}, "weighs a minute's wait as 25%"),
        ({"serve": 0.9, "within": 300}, "the most riders picked up on time"),
        ({"policy": {"name": "mbp-auto", "reposition": {"longest_minutes": 15}}}, "at most 15"),
        ({"policy": ["mbp-auto", "nearest,reposition=fluid"]}, "Otherwise an idle car is moved"),
    ],
)
def test_the_report_says_what_it_assumes(keys, said):
    study = ridesim.run(**AUTO | keys, city=one_way(), fleet=20, hours=0.5, reps=1, jobs=1)
    assert said in " ".join(_assumptions(Focus(study)))
