"""What an idle car is worth, by zone and time: the dual of the whole day's assignment problem.

Take any values V(zone, time) that are at least 0 and never rise with time. A car's values
telescope along its day, so no schedule earns more than

    Σ over cars of V(first zone, start) + Σ over requests of max(0, best gain − V(left) + V(ended))

That holds however V was found, so an unfinished search still gives a true bound. V is linear
between knots, which lets rides keep their exact times. The search smooths the max, and
minimises with L-BFGS on ever larger samples of the requests.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.planning.choices import Choices

_COMMON_STEP = 0.1  # how boldly the part of V that all zones share is searched


class Round(NamedTuple):
    """One stage of the search.

    Attributes:
        most_requests: The size of its sample.
        softness: How much the max is smoothed, as a share of the typical gain.
    """

    most_requests: int
    softness: float
    iterations: int


@dataclass(frozen=True, eq=False)
class CarValues:
    """V, by zone and knot. The knots divide a stretch evenly, and V is 0 from its end on."""

    begin_s: float
    end_s: float
    values: Floats

    def at(self, times_s: Floats) -> Floats:
        """V, by time and zone."""
        knots_s = np.linspace(self.begin_s, self.end_s, self.values.shape[1])
        return np.stack([np.interp(times_s, knots_s, zone) for zone in self.values], axis=1)

    def surplus(self, choices: Choices) -> float:
        """What the requests add to the bound."""
        if not len(choices.request):
            return 0.0
        scores = choices.gain + self.changes(choices) @ self.values.ravel()
        return float(np.maximum(np.maximum.reduceat(scores, _firsts(choices)), 0).sum())

    def changes(self, choices: Choices) -> Any:
        """The sparse matrix that takes the values to V(ended) − V(left) of each choice."""
        from scipy import sparse

        spans = self.values.shape[1] - 1
        columns = []
        weights = []
        ends = (choices.car_zone, choices.left_s, -1), (choices.end_zone, choices.ended_s, 1)
        for zone, time_s, sign in ends:
            along = np.minimum((time_s - self.begin_s) / (self.end_s - self.begin_s), 1) * spans
            knot = np.minimum(along.astype(np.int32), spans - 1)
            columns += [zone * (spans + 1) + knot + side for side in (0, 1)]
            weights += [sign * (1 + knot - along), sign * (along - knot)]
        cells = np.stack(weights, 1).ravel(), np.stack(columns, 1, dtype=np.int32).ravel()
        starts = np.arange(0, len(cells[0]) + 1, 4, dtype=np.int32)
        return sparse.csr_array((*cells, starts), shape=(len(choices.gain), self.values.size))


def search(
    choices_of: Callable[[Ints], Choices],
    requests: int,
    cars: Floats,
    start: CarValues,
    rounds: Sequence[Round],
) -> CarValues:
    """The values that make the bound least, near enough.

    Args:
        choices_of: The choices of the requests with the given numbers.
        requests: How many requests there are.
        cars: The cars that start in each zone.
        start: The stretch and the knots; its values are not read.
        rounds: The stages, each of which starts where the last one ended.
    """
    from scipy.optimize import minimize
    from threadpoolctl import threadpool_limits

    smoothed = None
    point = np.zeros(start.values[:, 1:].size + start.values.shape[1] - 1)
    for most, softness, iterations in rounds:
        rows = np.unique(np.linspace(0, requests - 1, min(requests, most)).astype(np.int64))
        choices = choices_of(rows)
        if choices.gain.any():
            smoothed = smoothed or _Smoothed(start, choices, requests / len(rows), cars)
            smoothed.take(choices, requests / len(rows), softness)
            # One thread: more only contend on vectors this short, and would change the rounding.
            with threadpool_limits(1):
                options = {"maxiter": iterations, "maxcor": 20}
                point = minimize(smoothed, point, jac=True, method="L-BFGS-B", options=options).x
            smoothed.settle_idle(point)
    if smoothed is None:
        return replace(start, values=start.values * 0)

    def bound(candidate: CarValues) -> float:
        surplus = candidate.surplus(choices) * requests / len(rows)
        return float(cars @ candidate.values[:, 0]) + surplus

    found = smoothed.unit * smoothed.values(point)
    return min((replace(start, values=values) for values in _never_rising(found)), key=bound)


def _never_rising(values: Floats) -> Iterator[Floats]:
    """Ways to iron out what rises are left: zone by zone, or by a fall that all zones share."""
    rises = np.maximum(np.diff(values), 0)
    for shared in 0, np.median(rises, axis=0), rises.max(axis=0):
        falls = np.append(np.broadcast_to(shared, rises.shape[1]), 0)
        backwards = values[:, ::-1] + np.cumsum(falls[::-1])
        yield np.maximum.accumulate(backwards, axis=1)[:, ::-1]


class _Smoothed:
    """The smoothed bound and its gradient, in coordinates in which L-BFGS makes quick progress.

    A point is each zone's own part of V, scaled by the traffic at its knot, and then the fall
    from knot to knot that all zones share. A rise in V is penalised, as in the method of
    multipliers: the multiplier is the cars that stand idle through it.
    """

    def __init__(self, grid: CarValues, choices: Choices, weight: float, cars: Floats) -> None:
        self._grid = grid
        self._cars = cars
        self.unit = float(np.abs(choices.gain[choices.gain != 0]).mean())
        per_choice = weight * len(_firsts(choices)) / len(choices.gain)
        traffic = per_choice * abs(grid.changes(choices)).sum(axis=0).reshape(grid.values.shape)
        self._stiffness = 1.5 * cars.mean()
        self._idle: Any = 0
        self._scale = ((traffic[:, :-1] + self._stiffness) / (traffic.mean() or 1)) ** -0.5

    def take(self, choices: Choices, weight: float, softness: float) -> None:
        self._changes = self._grid.changes(choices)
        self._gain = choices.gain / self.unit
        self._firsts = _firsts(choices)
        self._weight = weight
        self._softness = softness
        self._counts = np.diff(self._firsts, append=len(choices.gain))

    def settle_idle(self, point: Floats) -> None:
        self._idle = self._idle_at(self.values(point))

    def _idle_at(self, values: Floats) -> Floats:
        return np.maximum(self._idle + np.diff(values) * self._stiffness / self._softness, 0)

    def values(self, point: Floats) -> Floats:
        own, falls = np.split(point, [self._scale.size])
        common = np.cumsum(falls[::-1])[::-1] * _COMMON_STEP
        return np.pad(own.reshape(self._scale.shape) * self._scale + common, [(0, 0), (0, 1)])

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        values = self.values(point)
        softness = self._softness
        scores = (self._gain + self._changes @ values.ravel()) / softness
        top = np.maximum(np.maximum.reduceat(scores, self._firsts), 0)
        odds = np.exp(np.maximum(scores - top.repeat(self._counts), -30))
        total = np.add.reduceat(odds, self._firsts) + np.exp(-np.minimum(top, 30))
        taken = odds * (self._weight / total).repeat(self._counts)
        idle = self._idle_at(values)
        bound = self._weight * softness * (top + np.log(total)).sum()
        bound += np.square(idle).sum() * softness / self._stiffness / 2

        # The slope at a knot is the cars that come to it less those that leave.
        slope = (self._changes.T @ taken).reshape(values.shape)[:, :-1]
        slope += np.column_stack([self._cars, idle[:, :-1]]) - idle
        gradient = np.append(slope * self._scale, np.cumsum(slope.sum(axis=0)) * _COMMON_STEP)
        return bound + self._cars @ values[:, 0], gradient


def _firsts(choices: Choices) -> Ints:
    return np.flatnonzero(np.diff(choices.request, prepend=-1))
