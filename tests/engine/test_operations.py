"""Waiting, batches, empty moves, shifts, and the Gymnasium environment."""

import itertools

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim import simulate
from ridesim.dispatch.matching.batch import assign
from tests.towns import EIGHT, one_zone, play, random_town, town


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
        return f + sum(scores[row, zone] for row, zone in enumerate(zones) if zone >= 0)

    best = max(map(total, itertools.product([-1, 0, 1, 2], repeat=5)))
    possible = np.nonzero(np.isfinite(scores))
    f = np.tile(-1 / np.arange(4).clip(1), (3, 1))
    assert total(assign(5, *possible, scores[possible], idle, f)) == pytest.approx(best)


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


def test_riders_who_wait_when_the_record_ends_get_their_full_patience():
    trips = [(3000, "a", "a"), (3599, "a", "a")]
    for policy in "nearest", "batch":
        rides = play(trips, {"a": 1}, policy, waiting={"patience_seconds": 100}).rides
        assert rides["served"].all()
    # Drawn patience can outlast the riders who keep coming after the window.
    keys = {"waiting": {"patience_seconds": 80_000, "patience": "exponential"}}
    trips = [(0, "a", "a", 86_000), (1, "a", "a", 10_000), (2, "a", "a", 1)]
    sent_s = [play(trips, {"a": 1}, rep=rep, **keys).rides["sent_s"][2] for rep in range(40)]
    assert np.nanmax(sent_s) > EIGHT + 3600 + 86_400


DOCKS = town(
    {(a, b): (600, 10) for a in "abc" for b in "abc"},
    {(zone, zone): 60 for zone in "abc"},
    capacity=[5, 1, 5],
)


@pytest.mark.parametrize("policy", ["nearest", "mbp", "batch"])
def test_a_rider_kept_out_by_a_full_dock_goes_when_it_frees(policy):
    trips = [(0, "a", "b"), (10, "a", "b"), (100, "b", "c"), (100, "c", "b")]
    keys = {"city": DOCKS, "waiting": {"patience_seconds": 300}}
    keys |= {"options": {"scale": 0.001}} if policy == "mbp" else {}
    rides = play(trips, {"a": 2, "b": 1, "c": 1}, policy, **keys).rides
    assert rides["served"].sum() == 2
    assert rides["served"][2]
    assert rides["sent_s"].dropna().tolist() == [rides["sent_s"][2]] * 2
    assert rides["served"][0] or policy == "batch"  # the longest waiting goes first


def test_a_batch_wastes_no_car_on_a_rider_with_nowhere_to_dock():
    for trips in [(1, "a", "b"), (2, "a", "c")], [(1, "a", "c"), (2, "a", "b")]:
        rides = play(trips, {"a": 1, "b": 1}, "batch", city=DOCKS).rides
        assert rides["served"].equals(rides["destination"].eq("c").rename("served"))


@pytest.mark.parametrize("rule", ["forecast", "prices"])
def test_empty_moves_count_the_cars_on_their_way(rule):
    # A move takes five minutes, and moves are made every minute. The first round sends enough.
    city = town({("a", "b"): (300, 100), ("b", "a"): (300, 100)}, None, {("b", "a"): 30})
    keys = {"city": city, "reposition": {"rule": rule, "every_minutes": 1}, "hours": 0.08}
    moves = play([(280, "a", "b")], {"a": 100}, **keys).moves
    assert len(moves) == 10 if rule == "forecast" else len(moves) > 0
    assert (moves["start_s"] == EIGHT).all()


def test_empty_moves_count_the_cars_that_carry_riders():
    city = town({("a", "b"): (900, 10), ("b", "a"): (900, 10)}, None, {("b", "a"): 30})
    keys = {"city": city, "reposition": True, "warmup_policy": "nearest,reposition=none"}
    keys |= {"start": "08:01", "warmup": 1 / 60, "hours": 0.1}
    trips = [*[(0, "a", "b")] * 4, (70, "b", "a")]
    assert len(play(trips, {"a": 100}, **keys).moves) == 10 - 4


def test_a_policy_has_its_own_moves():
    keys = {"city": random_town(1), "fleet": 30, "reps": 2, "jobs": 1}
    table = {"name": "nearest", "label": "often", "reposition": {"every_minutes": 1}}
    policies = ["nearest", "nearest,reposition=forecast", "nearest,reposition=prices", table]
    own = ridesim.run(**keys, policy=policies).results
    shared = [False, True, {"rule": "prices"}, {"every_minutes": 1}]
    alone = [ridesim.run(**keys, policy="nearest", reposition=r).results.iloc[0] for r in shared]
    assert own["payoff"].tolist() == [result["payoff"] for result in alone]
    assert own["payoff"].is_unique
    # All are held against a bound that allows for the moves.
    bound = alone[1]["payoff"] / alone[1]["bound_share"]
    assert (own["payoff"] / own["bound_share"]).tolist() == pytest.approx([bound] * 4)
    still = ridesim.run(**keys, policy="nearest,reposition=none", reposition=True).results
    assert still["payoff"][0] == alone[0]["payoff"]


def test_a_users_option_called_reposition_stays_theirs():
    class Own(ridesim.Dispatcher):
        def __init__(self, reposition=False):
            assert reposition == "forecast"

        def choose(self, request, idle_cars):
            return None

    policy = {"name": Own, "reposition": "forecast"}
    assert simulate(city=random_town(1), policy=policy, fleet=30).moves.empty
