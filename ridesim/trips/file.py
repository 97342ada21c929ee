"""One trip file: which days it covers, and which of its rows are usable trips."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ridesim.common import limits
from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.common.errors import InputError
from ridesim.common.progress import log
from ridesim.files.cells import AmbiguousError, distinct, is_empty, labels, numbers
from ridesim.files.delimited import TRUNCATED
from ridesim.files.formats import open_table
from ridesim.files.table import Batch
from ridesim.model.clock import DAY, HOUR, MINUTE
from ridesim.trips import tlc
from ridesim.trips.columns import names, units
from ridesim.trips.columns.meanings import no_time_of_day, recognise
from ridesim.trips.ends import ends_of
from ridesim.trips.keys import Reading
from ridesim.trips.ledger import OTHER_DAYS, REPEATED, Ledger
from ridesim.trips.lengths import Durations
from ridesim.trips.marks import marked
from ridesim.trips.outside import with_stand_ins
from ridesim.trips.places import FAULTS, Places, coordinates
from ridesim.trips.precision import Precision, precision_of
from ridesim.trips.repeats import Repeats
from ridesim.trips.sources import Source
from ridesim.trips.strays import stray_days
from ridesim.trips.times import TripTimes
from ridesim.trips.trips import Remark, Trips

_NO_DAY = -(10**9)
_SAMPLED_TRIPS = 25_000  # whose coordinates are judged
_FEWER = "Check the column that counts them."
_NO_RIDE = re.compile(r"(?i)cancel|unfulfilled|fail|fare.?split|no.?show")


class _Bounds(NamedTuple):
    min_minutes: float
    max_minutes: float
    max_fare: float


_TLC_BOUNDS = _Bounds(tlc.SHORTEST, tlc.LONGEST, tlc.DEAREST)
_POSSIBLE = _Bounds(0, 1440, np.inf)  # any other list loses only what cannot be
_NO_BOUNDS = _Bounds(-np.inf, np.inf, np.inf)


class TripFile:
    """A file whose columns are known. `skim` finds its dates, and it can then be read in batches.

    Attributes:
        days: The days that it really covers, counted from 1970, with the rows of each.
        hours: The wall-clock hours in which it has a request, counted from 1970.
    """

    def __init__(self, source: Source, reading: Reading, reads_service: bool) -> None:
        self._reading = reading
        self._source = source
        self.name = source.name
        known = (*reading.columns.values(), *names.KNOWN)
        self._table = open_table(source.data, known, reading.encoding)
        self._table.name = self.name
        self._table.decimal = reading.decimal or self._table.decimal
        with self.settling():
            self.layout = recognise(self._table, reading, reads_service)
            minutes = reading.max_wait_minutes
            max_wait_s = None if minutes is None else minutes * MINUTE
            self.times = TripTimes(self.layout, reading.date_order, max_wait_s)
        self._rows_by_part: dict[int, Counter[int]] = defaultdict(Counter)
        self._strays: set[int] = set()
        self._sampled_points: list[Floats] = [np.empty((0, 4))]
        self._precision = Precision()
        self._durations = Durations()
        self.days = Counter[int]()
        self.hours: set[int] = set()

    def skim(self, timezone: str, undated_day: int, samples_points: bool) -> None:
        """Count the rows of each day, perhaps sample their coordinates, and settle the units."""
        points = self.layout.points if samples_points else None
        self.times.set_clock(timezone, undated_day)
        hours = set[int]()
        rows = 0
        past_midnight = False
        with self.settling():
            for batch in self._batches(self.times.columns | (points or {})):
                if points:
                    sampled = np.arange(len(batch)) % (len(batch) // _SAMPLED_TRIPS + 1) == 0
                    self._sampled_points.append(coordinates(batch.where(sampled), self.layout))
                if len(batch) and not rows:
                    self.times.check(batch)
                wall_s = self.times.wall_s(batch, note_moves=True)
                rows += len(batch)
                if "count" in batch.columns:
                    limits.check(rows, limits.REQUESTS, "trips", _FEWER)
                past_midnight = past_midnight or bool((wall_s % DAY > 0).any())
                hour = np.nan_to_num(np.floor(wall_s / HOUR), nan=_NO_DAY * 24)
                for value, count in pd.Series(hour).value_counts().items():
                    hours.add(int(value))
                    self._rows_by_part[batch.part][int(value) // 24] += count
                if batch.broken:
                    self._rows_by_part[batch.part][_NO_DAY] += len(batch.broken)
            start = self.times.start
            is_trusted = self.layout.tlc or start in self.layout.given
            if rows > 1 and self.times.dated and not (past_midnight or is_trusted):
                raise no_time_of_day(self.layout, start)
            self._settle_units(timezone)
        rows_by_day = sum(self._rows_by_part.values(), Counter[int]())
        del rows_by_day[_NO_DAY]
        if self.times.dated:
            self._strays = stray_days(rows_by_day, Path(self.name).name, self.layout.tlc)
        self.days = Counter({day: n for day, n in rows_by_day.items() if day not in self._strays})
        self.hours = {hour for hour in hours if hour // 24 in self.days}

    def trips(
        self, days: Collection[int], places: Places, ledger: Ledger, repeats: Repeats
    ) -> Iterator[Trips]:
        """The usable trips of the given days. Parts that hold none of them are not read."""
        wanted = self.days.keys() & set(days)
        skip = self._parts_without(wanted)
        for part in skip:
            for day, rows in self._rows_by_part[part].items():
                ledger.drop("stray date" if day in self._strays else OTHER_DAYS, rows)
        with self.settling():
            self.layout.positions |= places.choose(self.layout)
            if places.keeps_points:
                self._judge_points(places)
            for batch in self._batches(self.layout.positions, skip):
                batch, wall_s = self._on_days(batch, wanted, ledger)
                yield self._clean(batch, wall_s, places, ledger, repeats)

    def ends(self, days: Collection[int]) -> Iterator[Floats]:
        """The longitude and latitude of each end of the given days' rows, usable or not."""
        points = self.layout.points
        assert points
        wanted = self.days.keys() & set(days)
        with self.settling():
            for batch in self._batches(self.times.columns | points, self._parts_without(wanted)):
                is_wanted = np.isin(np.floor(self.times.wall_s(batch) / DAY), list(wanted))
                yield coordinates(batch.where(is_wanted), self.layout).reshape(-1, 2)

    def account(self) -> dict[str, Any]:
        """Which column was taken for each meaning, in which unit, and which were left."""
        layout = self.layout
        header = self._table.header
        read = [
            {"meaning": meaning, "column": header[at], "unit": self.times.unit(meaning)}
            for meaning, at in sorted(layout.positions.items(), key=lambda item: item[1])
        ]
        for column in read:
            if (meaning := column["meaning"]) in units.SECONDS or meaning in units.KM:
                column.update(meaning="distance" if meaning in units.KM else "length", unit=meaning)
        return {"read": read, "left": [header[at] for at in layout.left()]}

    @contextmanager
    def settling(self) -> Iterator[None]:
        """Turn a cell with two readings into an error that names this file."""
        try:
            yield
        except AmbiguousError as doubt:
            raise InputError(f"{self.name}: {doubt}") from None

    def _parts_without(self, days: set[int]) -> set[int]:
        sought = {*days, _NO_DAY}
        return {part for part, rows in self._rows_by_part.items() if not rows.keys() & sought}

    def _judge_points(self, places: Places) -> None:
        """The whole file is judged, so that a trip is read alike whichever days are asked for."""
        trips = np.vstack(self._sampled_points)
        points = trips[:: len(trips) // _SAMPLED_TRIPS + 1].reshape(-1, 2)
        self._precision = precision_of(points, self.layout, places, self._reading.spread_places)

    def _settle_units(self, timezone: str) -> None:
        layout = self.layout
        by_ends_s, ends_are_rounded = self.times.sampled_lengths()
        seconds = units.settle_length(layout, by_ends_s, ends_are_rounded)
        step_s = 0.0
        if ends_are_rounded and "dropoff_time" in layout.positions:
            step_s = float(np.gcd.reduce(seconds[seconds > 0].astype(np.int64)))
        self._durations = Durations(step_s, not (seconds > 0).any(), layout.tlc)
        units.settle_distance(layout, seconds)
        units.mention_unread(layout, timezone)
        if "count" in layout.positions.keys() - layout.given:
            layout.warn(
                f"each row is read as the number of trips that its column {layout.name('count')!r} "
                "gives, with any fare as that of one trip. If that is no count of trips, rename it."
            )
        for meaning, choices in tlc.COLUMNS.items():
            at = layout.find(choices) if layout.tlc else None
            if at is not None and layout.has_numbers(at):
                layout.positions[meaning] = at

    def _batches(self, columns: Mapping[str, int], skip: Container[int] = ()) -> Iterator[Batch]:
        """The table's batches, with a row that counts several trips repeated so many times."""
        if "count" not in self.layout.positions:
            yield from self._table.batches(columns, skip)
            return
        for batch in self._table.batches(
            {**columns, "count": self.layout.positions["count"]}, skip
        ):
            counts = self._numbers(batch, "count")[0]
            if (counts % 1 > 0).any():
                raise InputError(
                    f"{self.name}, row {batch.rows[(counts % 1 > 0).argmax()]}: "
                    f"{self.layout.name('count')!r} is no whole number of trips. Round it, or "
                    "give rates as a city's demand table."
                )
            counts = np.fmax(counts, 1)  # a row without trips is counted as dropped
            limits.check(counts.sum(), limits.REQUESTS, "trips", _FEWER)
            rows = np.arange(len(batch)).repeat(counts.astype(np.int64))
            cells = {name: column.take(rows) for name, column in batch.columns.items()}
            yield Batch(batch.part, batch.rows[rows], cells, batch.broken)

    def _on_days(self, batch: Batch, days: Collection[int], ledger: Ledger) -> tuple[Batch, Floats]:
        """The rows of the wanted days, and their times."""
        for row, why in batch.broken.items():
            ledger.drop("broken row", 1, f"{self.name}, row {row}")
            if why == TRUNCATED:
                log.warning("%s, row %d: %s. Later trips may be missing.", self.name, row, why)
        wall_s = self.times.wall_s(batch)
        day = np.floor(wall_s / DAY)
        faults = {
            "unreadable time": np.isnan(wall_s),
            "stray date": np.isin(day, list(self._strays)),
            OTHER_DAYS: ~np.isin(day, list(days)),
        }
        on_the_days = ledger.sift(self.name, batch, faults)
        faults = {}
        if "count" in batch.columns:
            faults["count of no trips"] = ~(self._numbers(batch, "count")[0] > 0)
        if "status" in batch.columns:
            codes, texts = distinct(batch.columns["status"])
            faults["not completed"] = np.array([bool(_NO_RIDE.search(t)) for t in texts])[codes]
        faults = {reason: faulty & on_the_days for reason, faulty in faults.items()}
        fare = self._credible(self._numbers(batch, "fare")[0]) if faults else None
        keep = on_the_days & ledger.sift(self.name, batch, faults, wall_s, fare)
        return batch.where(keep), wall_s[keep]

    def _clean(
        self, batch: Batch, wall_s: Floats, places: Places, ledger: Ledger, repeats: Repeats
    ) -> Trips:
        timing = self.times.timing(batch)
        seconds = timing.seconds
        ends = ends_of(batch, wall_s, self.layout, places, self._precision)
        if self._reading.keeps_outside:
            ends = with_stand_ins(ends, batch, self.layout, places)
        origin, destination, points, _, remarks = ends
        fare, bad_fare = self._numbers(batch, "fare")
        no_length, no_fare = self._unknown_figures(batch, wall_s, seconds, fare)
        seconds = np.where(no_length, np.nan, seconds)
        fare = np.where(no_fare, np.nan, fare)
        unit = next((unit for unit in units.KM if unit in batch.columns), "km")
        km = np.clip(self._numbers(batch, unit)[0], 0, 1e15) * units.KM[unit]
        km[~((km > 0) & (km < 1000))] = np.nan
        party = self._numbers(batch, "party")[0]
        worst_end = np.minimum(origin, destination)
        faults = {reason: worst_end == code for code, reason in FAULTS.items()}
        faults |= {"unreadable trip time": timing.unreadable, "unreadable fare": bad_fare}
        faults |= self._out_of_bounds(seconds, fare, self._usual_bounds)
        keep = ledger.sift(self.name, batch, faults, wall_s, self._credible(fare))
        too_quick = self._durations.are_too_short(seconds, km, ends, places)
        seconds = np.where(too_quick, np.nan, seconds)
        remarks[no_length | too_quick] |= Remark.NO_LENGTH.value
        remarks[no_fare] |= Remark.NO_FARE.value
        remarks[timing.is_booked] |= Remark.BOOKED.value
        remarks[marked(batch, "wheelchair", self.layout)] |= Remark.WHEELCHAIR.value
        if not self.layout.tlc:  # whose clock is known
            remarks[timing.at_clock_change] |= Remark.CLOCK_CHANGE.value
        trips = Trips(
            true_s=timing.true_s,
            wall_s=wall_s,
            origin=origin,
            destination=destination,
            seconds=seconds,
            fare=fare,
            km=km,
            party=party,
            vehicle=_vehicles(batch),
            until_arrival_s=timing.until_arrival_s.astype(np.float32),
            until_pickup_s=timing.until_pickup_s.astype(np.float32),
            remarks=remarks,
            points=points,
        ).take(keep)
        if (repeated := repeats.among(trips)).any():
            ledger.sift(self.name, batch.where(keep), {REPEATED: repeated}, trips.wall_s)
            trips = trips.take(~repeated)
        ledger.keep(trips.remarks, trips.fare)
        return trips

    def _unknown_figures(
        self, batch: Batch, wall_s: Floats, seconds: Floats, fare: Floats
    ) -> tuple[Bools, Bools]:
        """Which of TLC's lengths and fares to treat as unknown. The user's limits still apply."""
        if batch.columns.keys().isdisjoint(tlc.COLUMNS):
            return np.zeros(len(batch), bool), np.zeros(len(batch), bool)
        vendor, payment, miles = (self._numbers(batch, m)[0] for m in (*tlc.COLUMNS, "miles"))
        no_length, no_fare = tlc.unknown_figures(vendor, payment, wall_s, seconds, miles, fare)
        given = self._out_of_bounds(seconds, fare, _NO_BOUNDS)
        no_length = no_length & ~(given["too short"] | given["too long"])
        return no_length, no_fare & ~given["fare too high"]

    @property
    def _usual_bounds(self) -> _Bounds:
        return _TLC_BOUNDS if self.layout.tlc else _POSSIBLE

    def _credible(self, fare: Floats) -> Floats:
        """A fare that is too high to keep is too high to count among those that are lost."""
        return np.where(fare < self._bounds(self._usual_bounds).max_fare, fare, np.nan)

    def _bounds(self, usual: _Bounds) -> _Bounds:
        """The user's limits, and the `usual` ones where none is set."""
        given = self._reading.model_dump(include=set(_Bounds._fields), exclude_none=True)
        return usual._replace(**given)

    def _out_of_bounds(self, seconds: Floats, fare: Floats, usual: _Bounds) -> dict[str, Bools]:
        """The trips past each limit."""
        bounds = self._bounds(usual)
        return {
            "too short": seconds < bounds.min_minutes * MINUTE,
            "too long": seconds > bounds.max_minutes * MINUTE,
            "fare too low": fare <= 0 if self.layout.tlc else fare < 0,
            "fare too high": fare >= bounds.max_fare,
        }

    def _numbers(self, batch: Batch, name: str) -> tuple[Floats, Bools]:
        if name in batch.columns:
            return numbers(batch.columns[name], self._table.decimal)
        return np.full(len(batch), np.nan), np.zeros(len(batch), bool)


def _vehicles(batch: Batch) -> Ints:
    """A number for each trip's vehicle, which is the same in every file; 0 where it has none."""
    if "vehicle" not in batch.columns:
        return np.zeros(len(batch), np.uint64)
    codes, texts = labels(batch.columns["vehicle"])
    hashes = pd.util.hash_array(np.array(texts, object))
    hashes[[is_empty(text) for text in texts]] = 0
    return hashes[codes]
