"""`mbp-auto`'s plan: what it learns, what a car covers, and the moves that it tries."""

import numpy as np
import pytest

from ridesim.planning.coverage import car_worths, coverage_of
from ridesim.planning.knots import KNOTS
from ridesim.planning.lessons import Factors, Samples
from ridesim.planning.move_arcs import _best, _gains_now
from ridesim.planning.reach import Neighbours


def rides(seen, pair=(0, 1)):
    ends = (np.full(len(seen), zone) for zone in pair)
    return Samples(*ends, np.array(seen, float), np.full(len(seen), 100.0))


def test_a_pairs_own_rides_outweigh_the_citys():
    factors = Factors(2)
    factors.learn(0, rides([150] * 3000))
    factors.learn(0, rides([50] * 300, (1, 0)))
    city = (150 * 3000 + 50 * 300) / 330_000
    assert factors.by_pair == pytest.approx(np.array([[city, 1.5], [0.5, city]]), abs=0.01)


def test_rides_that_are_overdue_count_before_they_end():
    # Half take 50 s and half 150. After 140 s, only the quick ones are over.
    factors = Factors(2)
    factors.learn(0, rides([50] * 500), at_least=rides([140] * 500 + [10] * 500))
    assert factors.by_pair[0, 1] == pytest.approx(0.95, abs=0.01)


def test_one_faulty_record_teaches_little():
    factors = Factors(2)
    factors.learn(0, rides([100] * 99 + [1e6]))
    assert factors.by_pair[0, 1] == pytest.approx(1.03, abs=0.005)


def test_a_car_is_worth_the_riders_that_it_saves_while_it_stands():
    # One zone, whose riders are worth 10 and come every 100 minutes.
    near = Neighbours(np.array([0, 1]), np.array([0]), np.ones((1, 2)))
    coverage = coverage_of(near, np.zeros(1), np.zeros(2), *np.array([[0.01], [10], [0]]))
    first, tenth = (car_worths(coverage, np.array([cars]), 0.0)[0] for cars in (0.0, 9.0))
    assert first == pytest.approx(10 * 0.01 / (1 / 30 + 0.01))
    assert tenth < first / 50


def test_the_best_move_from_each_zone_and_to_it_is_tried():
    rng = np.random.default_rng(0)
    values = rng.normal(0, 3, (len(KNOTS), 30))
    minutes, cost = rng.uniform(1, 40, (2, 1, 30, 30)).astype(np.float32)
    knot, origin, destination = _best(values, minutes, cost, 40, np.zeros(len(KNOTS), np.int64))
    tried = list(zip(knot.tolist(), origin.tolist(), destination.tolist(), strict=True))
    assert len(set(tried)) == len(tried)
    there = [np.interp(10 + minutes[0, :, zone], KNOTS, values[:, zone]) for zone in range(30)]
    gains = np.transpose(there) - values[2][:, None] - cost[0]
    assert _gains_now(values, minutes[0], cost[0], 40, 10.0) == pytest.approx(gains, abs=1e-4)
    for zone in range(30):
        assert (2, zone, gains[zone].argmax()) in tried
        assert (2, gains[:, zone].argmax(), zone) in tried
