"""Waiting, batches, empty moves, shifts, and the Gymnasium environment."""

import itertools

import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import ridesim
from ridesim import simulate
from ridesim.dispatch.batch import assign
from tests.test_engine import EIGHT, play
from tests.towns import one_zone, random_town, town


def test_a_freed_car_goes_to_the_rider_who_has_waited_longest():
    trips = [(0, "a", "a"), (100, "a", "a"), (200, "b", "c"), (400, "a", "a"), (500, "c", "a")]
    rides = play(trips, {"a": 1}, waiting={"patience_seconds": 460}).rides
    assert rides["reason"].astype(object).fillna("").tolist() == [
        "",
        "gave up",
        "",
        *["gave up"] * 2,
    ]
    assert (rides["sent_s"][2] - EIGHT, rides["wait_s"][2]) == (660, 460 + 200)


def test_a_rider_refuses_too_long_a_pickup():
    for longest, served in (199, False), (200, True):
        run = play([(0, "b", "c")], {"a": 1}, waiting={"longest_pickup_seconds": longest})
        assert run.rides["served"].item() == served


def test_patient_riders_make_a_queue_with_a_known_wait():
    # Pollaczek and Khinchine: one car, busy 60% of the time for 1,200 s, queues riders for 900 s.
    keys = {"policy": "nearest", "fleet": 1, "hours": 5000, "waiting": {"patience_seconds": 86_400}}
    result = ridesim.run(city=one_zone(1.8), **keys).results.iloc[0]
    assert (result["served_share"], result["mean_wait_s"]) == pytest.approx((1, 1020), rel=0.05)


def test_drawn_patience_is_exponential():
    trips = [(0, "a", "a"), (330, "a", "a")]
    keys = {"waiting": {"patience_seconds": 330, "patience": "exponential"}}
    served = [play(trips, {"a": 1}, rep=rep, **keys).rides["served"][1] for rep in range(200)]
    assert np.mean(served) == pytest.approx(np.exp(-1), abs=0.1)


def test_a_batch_serves_the_rider_whom_nearest_strands():
    trips, cars = [(1, "b", "a"), (2, "c", "a")], {"a": 1, "c": 1}
    assert play(trips, cars).rides["served"].tolist() == [True, False]
    rides = play(trips, cars, "batch").rides
    assert (rides["car_zone"].tolist(), rides["wait_s"].tolist()) == (["a", "c"], [209, 68])


@pytest.mark.parametrize("seed", range(20))
def test_a_matching_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    scores = np.where(rng.random((5, 3)) < 0.6, rng.normal(1, 2, (5, 3)), -np.inf)
    idle = rng.integers(0, 4, 3)

    def total(zones):
        taken = [list(zones).count(zone) for zone in range(3)]
        if (taken > idle).any():
            return -np.inf
        f = sum(-1 / (idle[zone] - n) for zone in range(3) for n in range(taken[zone]))
        return f + sum(scores[row, zone] for row, zone in enumerate(zones) if zone is not None)

    best = max(map(total, itertools.product([None, 0, 1, 2], repeat=5)))
    assert total(assign(scores, idle, lambda zone, left: -1 / left)) == pytest.approx(best)


@pytest.mark.parametrize("rule", ["forecast", "prices"])
@pytest.mark.parametrize("policy", ["nearest", "mbp"])
def test_empty_moves_bring_cars_back_and_are_paid_for(rule, policy):
    city = town({("a", "b"): (300, 10), ("b", "a"): (240, 10)}, None, {("a", "b"): 60})
    keys = {"city": city, "policy": policy, "fleet": 40, "hours": 10, "warmup": 0}
    keys |= {"costs": {"per_minute": 0.1}}
    assert simulate(**keys).rides["served"].sum() <= 40
    keys |= {"reposition": {"rule": rule, "every_minutes": 1}}
    run, result = simulate(**keys), ridesim.run(**keys, reps=1).results.iloc[0]
    assert result["served_share"] > 0.3  # three times as many
    assert result["empty_moves"] == len(run.moves) > 150
    assert result["payoff"] == pytest.approx(
        9.5 * result["served"] - run.moves["seconds"].sum() / 600
    )
    assert result["empty_hours"] == pytest.approx(len(run.moves) * 240 / 3600, rel=0.02)
    assert result["payoff"] / result["bound_share"] == pytest.approx(600 * 9.1)


def test_a_car_leaves_only_when_its_ride_is_over():
    trips = [(0, "a", "a"), (0, "a", "c"), (700, "c", "a"), (1800, "c", "a")]
    keys = {"shifts": {"08:05": 0.5, "08:30": 1}, "fleet": 2, "first_positions": {"a": 1}}
    rides = play(trips, {"a": 2}, shifts=keys["shifts"]).rides
    assert rides["car"].tolist() == [0, 1, pd.NA, 1]
    assert rides["dropoff_s"][1] == EIGHT + 660


def test_duty_hours_follow_the_shifts():
    keys = {"policy": "mbp", "fleet": 40, "start": "00:00", "hours": 48, "warmup": 0, "reps": 1}
    study = ridesim.run(city=one_zone(), shifts={"06:00": 1, "22:00": 0.25}, **keys)
    on_duty = study.by_hour.set_index("hour")["duty_hours"] / 2
    assert on_duty[[3, 6, 21, 23]].tolist() == pytest.approx([10, 40, 40, 10])
    assert 10 < on_duty[22] < 20
    result = study.results.iloc[0]
    assert result["payoff"] / result["bound_share"] == pytest.approx(2 * (16 * 600 + 8 * 300))


@pytest.mark.filterwarnings("ignore:.*(render modes|Box observation space)")
def test_the_environment_passes_gymnasiums_checker():
    check_env(ridesim.DispatchEnv(city=random_town(0), fleet=8))


@pytest.mark.parametrize(
    "levers",
    [
        {},
        {"warmup_policy": "fluid", "costs": {"per_km": 0.5}, "waiting": {"patience_seconds": 200}},
        {"reposition": True, "costs": {"per_minute": 0.1}, "shifts": {"0:00": 1, "8:00": 0.5}},
    ],
)
def test_the_environment_driven_by_a_policy_gives_its_result(levers):
    keys = {"city": random_town(0), "policy": "mbp", "fleet": 16, **levers}
    env, earned, over = ridesim.DispatchEnv(**keys), 0, False
    observation, info = env.reset(seed=1)
    while not over:
        assert observation["action_mask"][info["advice"]]
        observation, reward, over, _, info = env.step(info["advice"])
        earned += reward
    assert earned == pytest.approx(ridesim.run(**keys, reps=2).runs["payoff"][1])
    pd.testing.assert_frame_equal(env.run.rides, simulate(**keys, rep=1).rides)
