"""The engine's rules, on cases small enough to work by hand."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim import Dispatcher, InputError, Offer, simulate
from tests.towns import listed, one_zone, play, random_tables, town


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


def test_the_same_seed_gives_the_same_results_in_any_process():
    command = [sys.executable, "-m", "ridesim", "run", "--hours", "0.2", "--reps", "2", "--json"]
    theirs = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    ours, other = (ridesim.run(hours=0.2, reps=2, seed=seed).results["payoff"] for seed in (0, 1))
    assert [row["payoff"] for row in theirs["results"]] == ours.tolist() != other.tolist()


def test_the_time_price_follows_its_formula():
    # s = 10 / 18 a minute. Each ride is 20 minutes of work, and the fleet of 100 does 95 a minute.
    trips = listed((0, "a", "a"), (6, "a", "a"))
    run = simulate(city=one_zone(), trips=trips, policy="mbp,price_minutes=1", fleet=100)
    assert run.time_price.iloc[-1] == pytest.approx(10 / 18 * (20 + 20 - 9.5) / 100)
