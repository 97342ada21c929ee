"""The empty moves that a plan may make. Of all pairs of zones, it tries only the most promising."""

from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints, sum_by
from ridesim.jit.compiler import compiled
from ridesim.model.clock import MINUTE
from ridesim.model.daily import period_at
from ridesim.planning.knots import GAPS, KNOTS, SPANS, between_knots, value_from
from ridesim.planning.planner import Planner

# Payoffs are in minutes of a typical ride's, as in the plan.
_TOLL = 0.02  # on each minute of a move, so that no car roams where driving is free
_FEWEST_ARCS = 2  # out of each zone and into it, at each knot
_MOST_ARCS = 10
_SMALL_LOSS = 0.5  # a further move is tried if it loses no more than this
_LEAST_GIVE = 2.0
_GIVE_A_CAR = 0.6  # for each of the cars that an average zone has
GIVE_MINUTES = 5.0  # the stretch of time whose moves that is for


class MoveArcs(NamedTuple):
    """Moves from a zone at a knot, to a zone at some `part` of the way past its `last_knot`.

    The plan sends `give` cars along one for each minute's payoff that it gains. So its flows
    change smoothly with the prices.
    """

    knot: Ints
    origin: Ints
    destination: Ints
    last_knot: Ints
    part: Floats
    cost: Floats
    give: Floats

    def gains(self, values: Floats) -> Floats:
        """What a car gains by each."""
        ended = values[self.last_knot, self.destination] * (1 - self.part)
        ended += values[self.last_knot + 1, self.destination] * self.part
        return ended - values[self.knot, self.origin] - self.cost

    def bend(self, values: Floats) -> Floats:
        """About how sharply they bend the plan's sum, by knot and zone."""
        zones = values.shape[1]
        give = 0.15 * self.give * np.exp(np.minimum(self.gains(values), 0) / _SMALL_LOSS)
        end = self.last_knot * zones + self.destination
        cells = np.concatenate([self.knot * zones + self.origin, end, end + zones])
        weights = np.concatenate([give, give * (1 - self.part), give * self.part])
        return sum_by(cells, weights, values.size).reshape(values.shape)


NO_ARCS = MoveArcs(*np.zeros((4, 0), np.int64), *np.zeros((3, 0)))


class Moves:
    """Every move's minutes and cost, by period. One that may not be made costs ∞."""

    def __init__(self, planner: Planner, unit: float, longest_s: float) -> None:
        city = planner.city
        seconds = city.empty_seconds.values
        cost = planner.tariff.driving_cost(seconds, city.km.values if city.km else 0) / unit
        is_allowed = (seconds <= longest_s) & ~np.eye(len(city.zones), dtype=bool)
        is_allowed &= np.isfinite(cost)
        self._starts_s = city.trip_seconds.starts_s
        self._minutes = np.where(is_allowed, seconds / MINUTE, 0).astype(np.float32)
        self._longest = int(self._minutes.max())
        self._cost = np.where(is_allowed, cost + _TOLL * self._minutes, np.inf).astype(np.float32)

    def gains(self, values: Floats, clock_s: float, age: float) -> Floats:
        """What each move would gain, if it began `age` minutes after the values' first knot."""
        period = int(period_at(self._starts_s, clock_s))
        return _gains_now(
            values, self._minutes[period], self._cost[period], self._longest, float(age)
        )

    def arcs(self, values: Floats, clock_s: float, fleet: int) -> MoveArcs:
        """The moves that gain most at these values."""
        periods = period_at(self._starts_s, clock_s + KNOTS * MINUTE)
        knot, origin, destination = _best(values, self._minutes, self._cost, self._longest, periods)
        cell = periods[knot], origin, destination
        last_knot, part = between_knots(KNOTS[knot] + self._minutes[cell])
        give = give_of(fleet, values.shape[1]) * np.maximum(SPANS[knot] / GIVE_MINUTES, 1)
        cost = self._cost[cell].astype(float)
        return MoveArcs(knot, origin, destination, last_knot, part, cost, give)


def give_of(fleet: int, zones: int) -> float:
    """The `give` of a move that begins now."""
    return _LEAST_GIVE + _GIVE_A_CAR * fleet / zones


def add_moves(values: Floats, arcs: MoveArcs, slope: Floats) -> float:
    """What the moves add to the plan's sum, and to its slope."""
    total = 0.0
    for at in range(len(arcs.knot)):
        knot = arcs.knot[at]
        last = arcs.last_knot[at]
        origin = arcs.origin[at]
        zone = arcs.destination[at]
        part = arcs.part[at]
        ended = values[last, zone] + part * (values[last + 1, zone] - values[last, zone])
        gain = ended - values[knot, origin] - arcs.cost[at]
        if gain > 0:
            cars = arcs.give[at] * gain
            total += cars * gain / 2
            slope[knot, origin] -= cars
            slope[last, zone] += cars * (1 - part)
            slope[last + 1, zone] += cars * part
    return total


def _gains(values: Floats, minutes: Floats, cost: Floats, longest: int, begin: float) -> Floats:
    """V is tabulated by the whole minute first, since there are many more moves than minutes."""
    zones = len(cost)
    by_minute = np.empty((zones, longest + 2))
    for zone in range(zones):
        knot = 0
        for minute in range(by_minute.shape[1]):
            by_minute[zone, minute], knot = value_from(values, zone, begin + minute, knot)
    gains = np.full((zones, zones), -np.inf)
    for origin in range(zones):
        for zone in range(zones):
            if cost[origin, zone] == np.inf:
                continue
            whole = int(minutes[origin, zone])
            step = by_minute[zone, whole + 1] - by_minute[zone, whole]
            there = by_minute[zone, whole] + (minutes[origin, zone] - whole) * step
            gains[origin, zone] = there - by_minute[origin, 0] - cost[origin, zone]
    return gains


_gains_now = compiled(_gains)


@compiled
def _best(
    values: Floats, minutes: Floats, cost: Floats, longest: int, periods: Ints
) -> tuple[Ints, Ints, Ints]:
    """The knot and the two zones of each move that is among the best from its zone, or to it."""
    zones = values.shape[1]
    found = np.empty((3, len(GAPS) * zones * 2 * _MOST_ARCS), np.int64)
    count = 0
    for knot in range(len(GAPS)):
        gains = _gains(values, minutes[periods[knot]], cost[periods[knot]], longest, KNOTS[knot])
        for line in range(2 * zones):
            is_way_out = line < zones
            own = line % zones
            row = gains[own, :] if is_way_out else gains[:, own]
            for other in _promising(row):
                found[0, count] = knot
                found[1, count] = own if is_way_out else other
                found[2, count] = other if is_way_out else own
                row[other] = -np.inf  # so that it is not listed twice
                count += 1
    return found[0, :count], found[1, :count], found[2, :count]


def _promising(gains: Floats) -> Ints:
    """Where the highest gains are. A few are always tried, or a zone's V would have no limit."""
    best = np.empty(_MOST_ARCS, np.int64)
    count = 0
    to_beat = -np.inf
    for at in range(len(gains)):
        if gains[at] > to_beat:
            count = min(count + 1, _MOST_ARCS)
            place = count - 1
            while place and gains[best[place - 1]] < gains[at]:
                best[place] = best[place - 1]
                place -= 1
            best[place] = at
            while count > _FEWEST_ARCS and gains[best[count - 1]] < -_SMALL_LOSS:
                count -= 1
            if count == _MOST_ARCS:
                to_beat = gains[best[-1]]
            elif count >= _FEWEST_ARCS:
                to_beat = min(gains[best[_FEWEST_ARCS - 1]], -_SMALL_LOSS)
    return best[:count]
