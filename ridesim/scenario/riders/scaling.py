"""The riders who are added to a record, so that it plays like a larger sample of the same demand.

Each is modelled on a recorded trip. An exact copy would be a perfect partner for pooling, and a
rival for the same car, so the copies are moved apart (a smoothed bootstrap):

- Each zone's trips are cut into blocks of whole hours, which are longer where the trips are few.
  A trip and its copies are spaced evenly round their block.
- On streets, a copy's ends move to those of nearby recorded trips in the same two zones. They move
  farther where a block has few trips, or too little time to keep the copies apart.

The copies trade their times among themselves, so each hour and each pair of zones keeps its share.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints, numbered, ratio
from ridesim.geo.plane import Plane
from ridesim.model.city import City
from ridesim.model.clock import HOUR, MINUTE, Window
from ridesim.model.daily import Daily, spans_of
from ridesim.model.requests import Arrivals
from ridesim.model.routes import Routes
from ridesim.scenario.riders.demand import uniform_times

# These were chosen on samples of the yellow cabs' day. `python -m benchmarks scaling` tries others.
_BLOCK_TRIPS = 16  # of one zone, for which a block takes in more hours
_FEWEST_TRIPS = 4  # of one zone, short of which its hours without a trip say nothing
_TRIES = 4  # pairs of ends, of which a copy takes the one that best keeps its length
_NEAR_MOMENTS = 50  # recorded ones on each side, over which a new moment is spread
_LEAST_SPREAD_S = 5 * MINUTE


class _Blocks(NamedTuple):
    """For each recorded trip, its block: the first of its hours, the one after, and its trips."""

    first: Ints
    stop: Ints
    trips: Ints


@dataclass(frozen=True, eq=False)
class Scaling:
    """The recorded trips of a window, on which more riders can be modelled."""

    record: Arrivals
    window: Window
    city: City
    routes: Routes | None

    def added(
        self, each: Floats, rng: np.random.Generator, factor: Daily | None = None, taken: int = 1
    ) -> Arrivals:
        """More riders, in order of time.

        Args:
            each: How many to add for each recorded trip, on average.
            rng: Their stream.
            factor: The table that `each` follows, if any. Its periods get what they are due.
            taken: How many riders each trip stands for already, from whom these keep apart.
        """
        counts = _whole_numbers(each, self.record.origin, rng)
        rows, nth = numbered(counts)
        models = self.record.take(rows)
        if not len(models):
            return models
        periods_s = self._periods_s(factor)
        hours_s = self._hours_s(periods_s)
        # Trading times across periods would take riders to where their zone is due none.
        by_zone = factor is not None and np.ptp(factor.values, axis=1).any()
        walls_s = periods_s if by_zone else periods_s[:1]
        blocks = self._blocks(hours_s, walls_s)

        riders = taken + counts[rows]
        turn = _halving(taken + nth) + rng.uniform(-0.25, 0.25, len(rows)) / riders
        order = np.argsort(self._turned(rows, turn, each, hours_s, blocks), kind="stable")
        time_s = np.empty(len(rows))
        time_s[order] = np.sort(self._moments_s(rows, hours_s, rng))
        copies = replace(models, time_s=self._drivable_s(models, time_s))

        block_hours = (hours_s[blocks.stop] - hours_s[blocks.first]) / HOUR
        # An end may pass one of its block's trips for each rider an hour who has the same model.
        reach = riders / (block_hours * blocks.trips)[rows]
        copies = self._with_new_ends(copies, rows, np.minimum(reach, 1), rng)
        copies = self._with_new_figures(copies, rows)
        return copies.take(np.argsort(copies.time_s, kind="stable"))

    def _periods_s(self, factor: Daily | None) -> Floats:
        """When each of a factor's periods begins in the window."""
        window = self.window
        if factor is None:
            return np.array([window.begin_s])
        plain = Daily(factor.starts_s, factor.values[:, :1])
        spans = spans_of(plain, window, window.begin_s, window.end_s)
        return np.array([window.begin_s, *(begin_s for begin_s, _, _ in spans[1:])])

    def _hours_s(self, periods_s: Floats) -> Floats:
        """The edges of the window's hours, which are also cut at its start and at some periods."""
        window = self.window
        whole_s = np.arange(np.ceil(window.begin_s / HOUR) * HOUR, window.end_s, HOUR)
        return np.unique([*whole_s, *periods_s, window.start_s, window.end_s])

    def _blocks(self, hours_s: Floats, walls_s: Floats) -> _Blocks:
        """Share each zone's hours out into blocks that cross none of some walls."""
        record = self.record
        # A block takes whole hours of the clock, though `hours_s` may cut them.
        edges_s = np.unique([*hours_s[hours_s % HOUR == 0], *walls_s, hours_s[-1]])
        hours = len(edges_s) - 1
        hour = np.searchsorted(edges_s, record.time_s, "right") - 1
        cells, cell, trips = np.unique(
            record.origin.astype(np.int64) * hours + hour, return_inverse=True, return_counts=True
        )
        zone, hour = np.divmod(cells, hours)
        part = np.searchsorted(walls_s, edges_s[hour], "right") - 1
        row = _run_numbers(zone, part)  # a zone's hours between two walls
        total = np.bincount(row, trips)
        middle = np.cumsum(trips) - trips / 2 - (np.cumsum(total) - total)[row]
        block = _run_numbers(row, np.floor(middle * (total // _BLOCK_TRIPS / total)[row]))

        firsts = np.flatnonzero(np.diff(block, prepend=-1))
        lasts = np.append(firsts[1:], len(block)) - 1
        is_rare = total[row[firsts]] < _FEWEST_TRIPS
        next_wall_s = np.append(walls_s[1:], hours_s[-1])
        begin_s = np.where(is_rare, walls_s[part[firsts]], edges_s[hour[firsts]])
        end_s = np.where(is_rare, next_wall_s[part[firsts]], edges_s[hour[lasts] + 1])
        own = block[cell]
        return _Blocks(
            first=np.searchsorted(hours_s, begin_s)[own],
            stop=np.searchsorted(hours_s, end_s)[own],
            trips=np.bincount(own)[own],
        )

    def _turned(
        self, rows: Ints, turn: Floats, each: Floats, hours_s: Floats, blocks: _Blocks
    ) -> Floats:
        """Some trips' places in the line of added riders, after part of a turn of their blocks."""
        before = np.append(0, np.cumsum(each))
        edges = before[np.searchsorted(self.record.time_s, hours_s)]
        low = edges[blocks.first[rows]]
        length = edges[blocks.stop[rows]] - low
        own = before[rows] + each[rows] / 2
        return low + (own - low + turn * length) % length

    def _moments_s(self, rows: Ints, hours_s: Floats, rng: np.random.Generator) -> Floats:
        """A new moment near that of each of some trips, and in its hour."""
        time_s = self.record.time_s
        earlier_s = time_s.take(rows - _NEAR_MOMENTS, mode="clip")
        later_s = time_s.take(rows + _NEAR_MOMENTS, mode="clip")
        spread_s = np.maximum((later_s - earlier_s) / 2, _LEAST_SPREAD_S)
        hour = (np.searchsorted(hours_s, time_s, "right") - 1)[rows]
        low_s = hours_s[hour]
        moved_s = uniform_times(time_s[rows] - spread_s, time_s[rows] + spread_s, len(rows), rng)
        # Stop a hair short, as `uniform_times` does.
        length_s = np.maximum(hours_s[hour + 1] - low_s - 2.0**-16, 2.0**-20)
        return low_s + _reflected(moved_s - low_s, length_s)

    def _drivable_s(self, models: Arrivals, time_s: Floats) -> Floats:
        """Some new times, but the recorded one where the city has no such trip at the new."""
        trips = self.window.clock_s(time_s), models.origin, models.destination
        return np.where(np.isfinite(self.city.trip_seconds.lookup(*trips)), time_s, models.time_s)

    def _with_new_ends(
        self, copies: Arrivals, rows: Ints, reach: Floats, rng: np.random.Generator
    ) -> Arrivals:
        """Move each end past up to a share, `reach`, of its zone's recorded ends."""
        record = self.record
        routes = self.routes
        if routes is None or record.origin_place is None or record.destination_place is None:
            return copies
        is_placed = (record.origin_place >= 0) & (record.destination_place >= 0)
        moving = np.flatnonzero(is_placed[rows])  # the others get their junctions by weight
        models = (np.cumsum(is_placed) - 1)[rows[moving]]
        along = _along_a_curve(routes)
        starts = _Ends(record.origin[is_placed], record.origin_place[is_placed], along, rng)
        ends = _Ends(record.destination[is_placed], record.destination_place[is_placed], along, rng)

        origin = record.origin_place[rows]
        destination = record.destination_place[rows]
        km = routes.km(origin[moving], destination[moving])
        least_gap = np.full(len(moving), np.inf)
        for _ in range(_TRIES):
            start = starts.near(models, reach[moving], rng)
            end = ends.near(models, reach[moving], rng)
            gap = np.abs(routes.km(start, end) - km)
            better = (gap < least_gap) & ((start != end) | (km == 0))
            least_gap[better] = gap[better]
            origin[moving[better]] = start[better]
            destination[moving[better]] = end[better]
        return replace(copies, origin_place=origin, destination_place=destination)

    def _with_new_figures(self, copies: Arrivals, rows: Ints) -> Arrivals:
        """A copy's time follows its expected drive, and its fare its km, as the record's do."""
        record = self.record
        was_s, was_km = self._expected(record)
        now_s, now_km = self._expected(copies)
        return replace(
            copies,
            recorded_s=_followed(record.recorded_s, was_s, rows, now_s),
            fare=_followed(record.fare, was_km, rows, now_km),
        )

    def _expected(self, trips: Arrivals) -> tuple[Floats, Floats]:
        """Some trips' seconds without the scenario's traffic, and any km between junctions."""
        clock_s = self.window.clock_s(trips.time_s)
        seconds = self.city.trip_seconds.lookup(clock_s, trips.origin, trips.destination)
        km = np.full(len(trips), np.nan)
        origin = trips.origin_place
        destination = trips.destination_place
        if self.routes and origin is not None and destination is not None:
            placed = (origin >= 0) & (destination >= 0)
            ends = origin[placed], destination[placed]
            seconds[placed] = self.routes.drive_s(clock_s[placed], *ends)
            km[placed] = self.routes.km(*ends)
        return seconds / self.city.slowed(clock_s), km


class _Ends:
    """One end of each of some trips, lined up zone by zone so that neighbours are near."""

    def __init__(self, zone: Ints, place: Ints, along: Ints, rng: np.random.Generator) -> None:
        order = np.lexsort((rng.random(len(zone)), along[place], zone))
        sizes = np.bincount(zone)
        self._places = place[order]
        self._first = (np.cumsum(sizes) - sizes)[zone]
        self._size = sizes[zone]
        self._rank = np.argsort(order) - self._first + 0.5

    def near(self, trips: Ints, reach: Floats, rng: np.random.Generator) -> Ints:
        """The place of a neighbour of each of some trips' ends. Every end is as often chosen."""
        size = self._size[trips]
        rank = self._rank[trips] + reach * size * rng.uniform(-1, 1, len(trips))
        chosen = np.minimum(_reflected(rank, size).astype(np.int64), size - 1)
        return self._places[self._first[trips] + chosen]


def _along_a_curve(routes: Routes) -> Ints:
    """Each place's position in an order that keeps near places together: a k-d tree's."""
    from scipy.spatial import KDTree

    points = Plane.around(routes.lon, routes.lat).metres(routes.lon, routes.lat)
    return np.argsort(KDTree(points, leafsize=1).indices)


def _whole_numbers(each: Floats, zone: Ints, rng: np.random.Generator) -> Ints:
    """Round at random, carrying the remainders on, so that every zone's total is right to one."""
    order = np.argsort(zone, kind="stable")
    whole, rest = np.divmod(each[order], 1)
    counts = np.empty(len(each), np.int64)
    counts[order] = whole + np.diff(np.floor(np.cumsum(rest) + rng.random()), prepend=0)
    return counts


def _followed(recorded: Floats, was: Floats, rows: Ints, now: Floats) -> Floats:
    """Some rows' figures, moved along the record's own straight line of them on a measure."""
    known = np.isfinite(recorded) & np.isfinite(was)
    if not known.any():
        return recorded[rows]
    deviation = was[known] - was[known].mean()
    has_spread = np.ptp(was[known]) > 0
    slope = (deviation * recorded[known]).sum() / (deviation**2).sum() if has_spread else 0
    change = np.nan_to_num(max(slope, 0) * (now - was[rows]))
    # One that lies far below the line shrinks in proportion, and never to nothing.
    least_share = np.clip(np.nan_to_num(ratio(now, was[rows]), nan=1), 0.1, 1)
    return recorded[rows] + np.maximum(change, np.abs(recorded[rows]) * (least_share - 1))


def _halving(numbers: Ints) -> Floats:
    """1/2, 1/4, 3/4, 1/8, ... for 1, 2, 3, 4, ...: each halves a widest gap (van der Corput)."""
    every = np.arange(numbers.max() + 1)
    bits = range(int(numbers.max()).bit_length())
    return np.sum([(every >> bit & 1) / 2 ** (bit + 1) for bit in bits], axis=0)[numbers]


def _reflected(values: Floats, length: Floats | Ints) -> Floats:
    """Values turned back at 0 and at a length, which keeps an even spread even."""
    return np.abs(values - 2 * length * np.round(values / (2 * length)))


def _run_numbers(one: Ints, other: Ints | Floats) -> Ints:
    """Number the runs of rows in which neither of two columns changes."""
    return np.append(0, np.cumsum((np.diff(one) != 0) | (np.diff(other) != 0)))
