"""`RebalanceEnv`."""

import gc
import weakref
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import ridesim
from ridesim import InputError, RebalanceEnv
from ridesim.engine.calls.policy import PolicyCalls
from ridesim.metrics.measure import measure
from tests.towns import EIGHT, listed, random_town, town, town_with_streets

TOWN = {"city": random_town(0), "fleet": 12, "hours": 1, "warmup": 0.25}
PLUGS = [{"zone": zone, "plugs": 1, "kw": 30} for zone in "ac"]
# Four zones in a row, four minutes apart. Riders are expected in a alone.
ROW = town(
    {(a, b): (240 * max(abs(ord(a) - ord(b)), 1), 10) for a in "abcd" for b in "abcd"},
    demand={("a", "b"): 30},
)


def played(env, act, seed=1):
    """An episode's observations and rewards."""
    observations, rewards, over = [env.reset(seed=seed)[0]], [], False
    while not over:
        observation, reward, over, cut_off, _ = env.step(act(observations[-1]))
        assert observation in env.observation_space
        assert not cut_off
        observations.append(observation)
        rewards.append(reward)
    return observations, rewards


def in_row(cars, trips=((1700, "d", "d"),), **keys):
    start = {"fleet": sum(cars.values()), "first_positions": cars, "start": "08:00", "warmup": 0}
    keys = {"city": ROW, "hours": 0.5, "spread_times": False} | start | keys
    return RebalanceEnv(trips=listed(*trips), **keys)


def first_moves(env, action):
    played(env, lambda seen: action if seen["clock_s"] == EIGHT else np.zeros(4))
    return sorted(env.run.moves["origin"].astype(str) + env.run.moves["destination"].astype(str))


@pytest.mark.filterwarnings("ignore:.*render modes")
def test_it_passes_gymnasiums_checker():
    check_env(RebalanceEnv(**TOWN))


@pytest.mark.parametrize("positions", ["zones", "streets"])
@pytest.mark.parametrize(
    "levers",
    [
        {"policy": "mbp", "pricing": True, "warmup_policy": "nearest,reposition=drift"},
        {"policy": "batch", "waiting": {"patience_seconds": 400}, "engine": "simpy"},
        {"shifts": {"0:00": 1, "7:32": 0.5}, "costs.per_duty_hour": 7, "depots": ["a"]},
        {"ahead_seconds": 300, "delays": "drawn", "delay_spread": 2, "fleet": 6, "hours": 3},
        {"policy": "insertion", "waiting": {"patience_seconds": 300}, "fleet": 6},
        {"bookings": {"share": 0.4, "lead_minutes": 20}, "drivers": {"accept": 0.7}},
        {"charging": {"battery_kwh": 4, "price_per_kwh": 2, "stations": PLUGS}},
    ],
    ids=lambda levers: ",".join(levers),
)
def test_the_rewards_add_up_to_the_payoff(levers, positions):
    keys = TOWN | {"city": town_with_streets(0, 4, True, None), "positions": positions}
    env = RebalanceEnv(**keys | {"costs.per_km": 0.5, "costs.per_minute": 0.1} | levers)
    rng = np.random.default_rng(0)
    _, rewards = played(env, lambda _: rng.random(4))
    assert len(env.run.moves)
    totals = measure(env.run._inputs, env.run._logs)["totals"]
    assert sum(rewards) == pytest.approx(totals["payoff"].item())


@pytest.mark.parametrize(
    "act", [lambda _: np.zeros(4), lambda _: -np.ones(4), lambda seen: seen["idle_cars"]]
)
def test_with_no_moves_an_episode_is_the_policys_own_run(act):
    keys = TOWN | {"policy": "mbp", "costs": {"per_km": 0.5, "per_duty_hour": 3}}
    env = RebalanceEnv(**keys)
    _, rewards = played(env, act)
    pd.testing.assert_frame_equal(env.run.rides, ridesim.simulate(**keys, rep=1).rides)
    assert sum(rewards) == pytest.approx(ridesim.run(**keys, reps=2, jobs=1).runs["payoff"][1])
    assert rewards[:3] == [0, 0, 0]  # the warm-up
    assert len(rewards) == 15


@pytest.mark.parametrize(
    ("cars", "action", "moves"),
    [
        ({"a": 2, "d": 2}, [1, 1, 1, 1], ["ab", "dc"]),
        ({"a": 4}, [-3, 0.3, 0.1, 0], ["ab", "ab", "ab", "ac"]),
        ({"a": 2}, [0, 1e308, 1e308, 0], ["ab", "ac"]),
        ({"c": 1, "d": 1}, [1, 1, 1, 1], []),
    ],
)
def test_cars_reach_their_shares_by_the_least_driving(cars, action, moves):
    assert first_moves(in_row(cars), action) == moves


def test_no_move_is_longer_than_the_scenario_allows():
    env = in_row({"a": 2}, reposition={"longest_minutes": 5})
    assert first_moves(env, [0, 1, 0, 1]) == ["ab"]


def test_a_step_shows_the_past_and_the_forecast_and_pays_its_own_period():
    trips = (10, "a", "d"), (20, "b", "a"), (310, "a", "b"), (320, "c", "c")
    keys = {"reposition": {"horizon_minutes": 6}, "costs": {"per_minute": 0.25}}
    env = in_row({"a": 2, "c": 1}, trips, estimates={"multiplier": 2}, **keys)
    seen, rewards = played(env, lambda _: np.zeros(4))
    assert {name: each.tolist() for name, each in seen[1].items()} == {
        "idle_cars": [1, 0, 1, 0],
        "arriving_cars": [0, 0, 0, 0],  # the first ride ends beyond the horizon
        "recent_requests": [1, 1, 0, 0],
        "forecast_requests": [6, 0, 0, 0],
        "clock_s": [EIGHT + 300],
        "seconds_left": [1500],
    }
    assert seen[2]["arriving_cars"].tolist() == [0, 0, 0, 1]
    assert seen[2]["recent_requests"].tolist() == [1, 0, 1, 0]
    assert rewards == [7, 18, 0, 0, 0, 0]


def test_a_city_without_a_demand_table_has_no_forecast():
    env = in_row({"a": 1}, [(5, "a", "b")], city=town({("a", "b"): (60, 1), ("b", "a"): (60, 1)}))
    seen, _ = played(env, lambda _: np.ones(2))
    assert not np.any([each["forecast_requests"] for each in seen])


def test_a_forecast_that_is_far_off_stays_within_the_bounds():
    env = RebalanceEnv(**TOWN, demand_multiplier=5, estimates={"noise": 3})
    high = env.observation_space["forecast_requests"].high
    forecasts = [env.reset(seed=seed)[0]["forecast_requests"] for seed in range(40)]
    assert 0 <= high[0] - np.max(forecasts) < 1


class MovesAll(ridesim.Policy):
    def move(self, cars):
        return [(car, 0) for car in cars.idle()]


@pytest.mark.parametrize(
    "keys",
    [
        {"policy": MovesAll},
        {"policy": "mbp-auto"},
        {"policy": "nearest,reposition=forecast"},
        {"policy": "nearest,reposition=none"},
        {"reposition": False},
    ],
)
def test_the_agent_takes_the_place_of_any_other_mover(keys):
    assert first_moves(in_row({"b": 3}, **keys), [0, 2, 1, 0]) == ["bc"]


def test_no_request_calls_python(monkeypatch):
    monkeypatch.delattr(PolicyCalls, "_request")
    assert sum(played(RebalanceEnv(**TOWN, policy="mbp"), lambda _: np.ones(4))[1]) > 0


def test_a_scenario_file_need_not_name_a_policy(tmp_path):
    file = Path(tmp_path, "scenario.toml")
    file.write_text('version = 1\ncity = "three-zones"\nfleet = 5\nhours = 0.25\nwarmup = 0')
    assert len(played(RebalanceEnv(file), lambda _: np.ones(3))[1]) == 3


@pytest.mark.parametrize(
    ("action", "said"),
    [
        ([1, 1], r"shape \(2,\)"),
        (np.ones((1, 4)), r"shape \(1, 4\)"),
        (None, r"shape \(\)"),
        ([1, np.nan, 1, 1], "nan at position 1"),
        ([1, 1, 1, np.inf], "inf at position 3"),
        ({"a": 1}, "not an array of numbers"),
    ],
)
def test_a_bad_action_is_refused_and_the_episode_goes_on(action, said):
    env = RebalanceEnv(**TOWN)
    env.reset(seed=0)
    with pytest.raises(InputError, match=f"{said}. Give a share for each of the 4 zones"):
        env.step(action)
    assert env.step(np.ones(4))[0]["seconds_left"] == 4200


def test_calls_out_of_turn_are_refused():
    env = RebalanceEnv(**TOWN)
    with pytest.raises(InputError, match="seed cannot be -1"):
        env.reset(seed=-1)
    env.reset(seed=np.int64(2))
    env.close()
    with pytest.raises(InputError, match="Call reset"):
        env.step(np.ones(4))
    with pytest.raises(InputError, match="not over"):
        env.run  # noqa: B018


def test_an_episode_that_is_given_up_is_freed():
    env = RebalanceEnv(**TOWN)
    env.reset(seed=0)
    first = weakref.ref(env._simulation)
    env.reset(seed=1)
    gc.collect()
    assert first() is None


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_copies_in_a_vector_environment_play_as_they_would_alone(mode):
    alone = [played(RebalanceEnv(**TOWN), lambda _: np.ones(4), seed)[1] for seed in (5, 6)]
    copies = gymnasium.make_vec("ridesim/Rebalance-v0", 2, mode, **TOWN)
    copies.reset(seed=5)
    rewards = [copies.step(np.ones((2, 4)))[1] for _ in range(20)]  # into a second episode
    copies.close()
    assert np.transpose(rewards[:15]).tolist() == alone
    assert alone[0] != alone[1]
