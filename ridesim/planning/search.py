"""Finding the least of a plan's sum with L-BFGS, in coordinates in which that is quick."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats
from ridesim.jit.compiler import compiled
from ridesim.planning.knots import GAPS, SPANS
from ridesim.planning.stocks import LEAST_FALL, StockTerms

_RIDE_MINUTES = 30.0  # the scale on which a common fall in V moves the margin of a ride


class Curvature(NamedTuple):
    """About how sharply the sum bends. The better the guess, the fewer steps a search takes.

    Attributes:
        own: By knot and zone, as one value changes. The last knot's are fixed, and left out.
        link: Likewise, as it parts from the same zone's next value.
        common: By knot, as all zones' values fall faster until the next.
    """

    own: Floats
    link: Floats
    common: Floats

    @classmethod
    def of_riders(cls, riders: Floats, stiffness: float) -> "Curvature":
        """For a plan with small stocks and no moves, given the riders of each knot and zone."""
        own = (riders + stiffness / _RIDE_MINUTES / SPANS[:, None] + 1)[:-1]
        return cls(own, np.zeros_like(own), riders.sum(axis=1)[:-1] + 1)

    @classmethod
    def near(cls, values: Floats, riders: Floats, terms: StockTerms, moved: Floats) -> "Curvature":
        """For any plan, around some values. `moved` is the bend that its moves add."""
        riders = riders[:-1]
        fall = np.maximum(-np.diff(values, axis=0) / GAPS[:, None], 0)
        usual_fall = np.average(fall, axis=1, weights=riders + 1e-9)[:, None]
        price = np.maximum(fall, usual_fall / 2) + LEAST_FALL
        padded = np.sqrt(terms.worth[:-1] / price)
        has_stock = padded > terms.pad[:-1] / 2  # or soon may
        link = np.where(has_stock, padded / (2 * price), 0) / GAPS[:, None]
        own = riders + moved[:-1] + 0.6 * (1 + riders.mean(axis=1, keepdims=True))
        common = riders.sum(axis=1) / 9 + (link.sum(axis=1) * GAPS**2 + 30) / _RIDE_MINUTES**2
        return cls(own, link, common)


class _Coordinates(NamedTuple):
    """A step moves one value, and by `carry` its zone's earlier ones; or all before some knot."""

    own: Floats
    carry: Floats
    common: Floats


def least(
    total: Callable[[Floats, Floats], float],
    begun: Floats,
    curvature: Curvature,
    steps: int,
    tolerance: float,
) -> Floats:
    """The values at which a sum is least.

    Args:
        total: Gives the sum at some values, and fills in its slope.
        begun: The values to start from.
        curvature: The sum's.
        steps: The most to take.
        tolerance: The slope at which to stop sooner.
    """
    from scipy.optimize import minimize

    coordinates = _coordinates(curvature)
    slope = np.empty_like(begun)

    def at_point(point: Floats) -> tuple[float, Floats]:
        found = total(_values(point, begun, coordinates), slope)
        common = slope[:-1].sum(axis=1).cumsum() * coordinates.common
        return found, np.append(_carried(slope, coordinates.carry) * coordinates.own, common)

    options = {"maxiter": steps, "maxcor": 8, "ftol": 0, "gtol": tolerance}
    start = np.zeros(coordinates.own.size + len(GAPS))
    best = minimize(at_point, start, jac=True, method="L-BFGS-B", options=options).x
    return _values(best, begun, coordinates)


def _coordinates(curvature: Curvature) -> _Coordinates:
    """Each zone's values form a chain, whose Cholesky factor this is."""
    link = curvature.link
    pivot = curvature.own + link
    for knot in range(1, len(pivot)):
        pivot[knot] += link[knot - 1] * (1 - link[knot - 1] / pivot[knot - 1])
    common = GAPS / np.sqrt(curvature.common) / _RIDE_MINUTES
    return _Coordinates(pivot**-0.5, link / pivot, common)


@compiled
def _values(point: Floats, begun: Floats, coordinates: _Coordinates) -> Floats:
    knots, zones = coordinates.own.shape
    values = begun.copy()
    own = np.zeros(zones)
    common = 0.0
    for knot in range(knots - 1, -1, -1):
        common += point[knots * zones + knot] * coordinates.common[knot]
        for zone in range(zones):
            own[zone] *= coordinates.carry[knot, zone]
            own[zone] += point[knot * zones + zone] * coordinates.own[knot, zone]
            values[knot, zone] += own[zone] + common
    return values


@compiled
def _carried(slope: Floats, carry: Floats) -> Floats:
    carried = np.empty_like(carry)
    for zone in range(carry.shape[1]):
        earlier = 0.0
        for knot in range(len(carry)):
            carried[knot, zone] = slope[knot, zone] + earlier
            earlier = carry[knot, zone] * carried[knot, zone]
    return carried
