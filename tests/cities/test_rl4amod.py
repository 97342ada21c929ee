"""RL4AMOD's files, and the keys that its rules need."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ridesim
from tests.towns import EIGHT, LINE, listed, tables, write


def files(**changes):
    """Three zones, in which most riders go from 0 to 1."""
    rng = np.random.default_rng(0)
    pairs = [(one, other) for one in range(3) for other in range(3)]
    demand = [
        {"time_stamp": minute, "origin": one, "destination": other}
        | {"demand": 1 if (one, other) == (0, 1) else 0.2, "travel_time": 3 + 4 * one}
        | {"price": int(rng.integers(5, 40))}
        for minute in range(480, 560)
        for one, other in pairs
    ]
    moves = [{"time_stamp": 8, "origin": a, "destination": b, "reb_time": 5} for a, b in pairs]
    cars = [{"hour": 8, "acc": 32}, {"hour": 12, "acc": 999}]
    content = {"nlat": 3, "nlon": 1, "demand": demand, "rebTime": moves, "totalAcc": cars}
    terms = {"town": {"demand_ratio": 2, "json_hr": 8, "beta": 0.5}}
    write("calibrated_parameters.json", json.dumps(terms))
    return write("scenario_town.json", json.dumps(content | changes))


class OneBack(ridesim.Policy):
    def start(self, briefing):
        pass

    def move(self, cars):
        return [(car, 0) for car in cars.idle() if cars.zone[car] == 1][:1]


def in_steps(episode):
    """The rules, a step at a time. A car is held for one step more than its drive is paid for."""
    arriving = np.zeros((40, 3), int)
    idle = np.full(3, 10)
    payoff = 0
    steps = (episode["time"] - episode["time"].min()).dt.total_seconds() // 180
    for step in range(20):
        idle += arriving[step]
        for ride in episode[steps == step].sort_values("fare", ascending=False).itertuples():
            if idle[ride.origin]:
                length = round((3 + 4 * ride.origin) / 3)
                idle[ride.origin] -= 1
                arriving[step + length + 1, ride.destination] += 1
                payoff += ride.fare - 0.5 * 3 * length
        if idle[1]:
            idle[1] -= 1
            arriving[step + 3, 0] += 1
            payoff -= 0.5 * 6
    return payoff


def test_an_episode_is_that_of_a_simulation_in_steps(cli):
    assert "ridesim run town/scenario.toml" in cli("city", "build", files(), "--out", "town")[1]
    episodes = pd.read_parquet("town/episodes.parquet")
    assert len(episodes) == pytest.approx(10 * 60 * 2 * 2.6, rel=0.05)
    policy = {"name": "nearest", "reposition": OneBack}
    runs = ridesim.run("town/scenario.toml", policy=policy, jobs=1).runs
    wanted = [in_steps(each) for _, each in episodes.groupby(episodes["time"].dt.date)]
    assert runs["payoff"].tolist() == pytest.approx(wanted, abs=0.05)


def test_brooklyn_is_that_of_an_independent_conversion(shared):
    instances = shared / "data/instances"
    ridesim.build_city(instances / "rl4amod/scenario_nyc_brooklyn.json", out="brooklyn")
    result = ridesim.run("brooklyn/scenario.toml", policy="nearest,reposition=none", jobs=1).results
    assert result["fleet"][0] == 1498
    assert result["payoff"][0] == pytest.approx(28_203, rel=0.02)  # on other draws


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"nlat": 2}, "beyond its 2"),
        ({"rebTime": []}, "at rebTime"),
        ({"demand": [{"origin": 0}]}, "at demand.0.time_stamp"),
        ({"rebTime": [{"time_stamp": 8, "origin": 0, "destination": 1, "reb_time": 5}]}, "0 to 2"),
    ],
)
def test_a_fault_in_the_file_is_named(changes, words):
    with pytest.raises(ridesim.InputError, match=words):
        ridesim.build_city(files(**changes))


def test_the_parameters_must_be_beside_it():
    path = files()
    Path("calibrated_parameters.json").unlink()
    with pytest.raises(ridesim.InputError, match="Copy it there"):
        ridesim.build_city(path)


def test_requests_of_one_moment_can_keep_the_files_order():
    trips = listed(*((60 * (n // 50), "a", "a", 60 + n, 5) for n in range(400)))
    keys = {"city": LINE, "trips": trips, "policy": "nearest", "fleet": 2000}
    for keep_order in True, False:
        rides = ridesim.simulate(**keys, keep_order=keep_order).rides
        lengths = (rides["dropoff_s"] - rides["pickup_s"]).round()
        assert lengths.is_monotonic_increasing == keep_order


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize("policy", ["nearest", "batch"])
def test_moves_can_follow_the_matching_of_their_moment(policy, engine):
    trips = listed((0, "b", "b"), (0, "b", "b"), (900, "c", "c"))
    keys = {"city": LINE, "trips": trips, "fleet": 2, "first_positions": {"b": 1}, "engine": engine}
    moving = {"rule": OneBack, "after_matching": True}
    run = ridesim.simulate(**keys, policy=policy, reposition=moving, keep_order=True)
    assert run.rides["served"].tolist()[:2] == [True, True]
    assert run.moves["start_s"].min() > EIGHT


def test_empty_moves_have_times_of_their_own():
    made = tables({(a, b): (600, 10) for a in "ab" for b in "ab"}, None, {("a", "b"): 60})
    made["travel"]["move_seconds"] = 240
    keys = {"city": made, "fleet": 30, "policy": "nearest", "costs": {"per_minute": 0.5}}
    run = ridesim.simulate(**keys, reposition=True, traffic=1.5)
    assert set(run.moves["seconds"]) == {360}
    assert set((run.rides["dropoff_s"] - run.rides["pickup_s"]).dropna().round()) == {900}
    plan = ridesim.plan(**keys, reposition=True)
    assert plan.fluid_fleet == pytest.approx(10 + 4)
    assert plan.payoff_per_hour == pytest.approx(60 * (10 - 0.5 * 14))


def test_hindsight_drives_the_whole_way_in_a_moves_own_time():
    made = tables({(a, b): (600, 10) for a in "ab" for b in "ab"})
    made["travel"] = made["travel"].assign(km=5, move_seconds=150)
    trips = listed((1, "a", "b"), (801, "a", "b"))
    result = ridesim.size(city=made, trips=trips, policy="hindsight", jobs=1).results.iloc[0]
    assert (result["fleet"], result["empty_km"]) == (1, 5)
