"""The solver behind every matching and the moves to the forecast, against scipy's."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from ridesim.dispatch.matching.assignment import assign
from ridesim.dispatch.moving.transport import transport
from ridesim.planning.best_flow import NO_TOLLS, best_flow


@pytest.mark.parametrize("has_tolls", [False, True])
@pytest.mark.parametrize("has_ties", [False, True])
def test_it_finds_the_total_that_a_dense_assignment_does(has_tolls, has_ties):
    rng = np.random.default_rng(0)
    for _ in range(300):
        supply, room = (rng.integers(0, rng.integers(2, 7), rng.integers(1, 12)) for _ in range(2))
        scores = rng.normal(1, 2, (len(supply), len(room)))
        tolls = np.concatenate([np.sort(rng.normal(size=n)) for n in room]) * has_tolls
        if has_ties:
            scores, tolls = scores.round(), tolls.round()
        scores[rng.random(scores.shape) < rng.random()] = -np.inf
        row, column = np.nonzero(np.isfinite(scores))
        arcs = row, column, scores[row, column]
        flow = best_flow(*arcs, supply, room, tolls if has_tolls else NO_TOLLS)

        taken = np.bincount(column, flow, len(room))
        assert (flow >= 0).all()
        assert (taken <= room).all()
        assert (np.bincount(row, flow, len(supply)) <= supply).all()
        is_paid = np.concatenate([np.arange(n) for n in room]) < taken.repeat(room)
        units = np.maximum(scores.repeat(supply, 0).repeat(room, 1) - tolls, 0)
        best = units[linear_sum_assignment(units, maximize=True)].sum()
        assert flow @ arcs[2] - tolls[is_paid].sum() == pytest.approx(best, abs=1e-9)


def test_of_riders_who_tie_the_first_has_the_car_even_for_nothing():
    zones = assign(3, np.arange(3), np.zeros(3, int), np.zeros(3), np.array([2]))
    assert zones.tolist() == [0, 0, -1]


def test_one_more_move_is_worth_a_longer_drive():
    seconds = np.full((4, 4), np.inf)
    seconds[0, 2], seconds[0, 3], seconds[1, 2] = 60, 900, 900
    spare = np.array([5.0, 3, -5, -2])
    moves = sorted(zip(*transport(spare, -spare, seconds), strict=True))
    assert moves == [(0, 2)] * 3 + [(0, 3)] * 2 + [(1, 2)] * 2
