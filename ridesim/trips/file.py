"""One trip file: which days it covers, and which of its rows are usable trips."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridesim.files.cells import AmbiguousError, numbers
from ridesim.files.delimited import TRUNCATED
from ridesim.files.formats import open_table
from ridesim.files.table import Batch
from ridesim.model.arrays import Bools, Floats, Ints
from ridesim.model.clock import DAY, MINUTE
from ridesim.model.errors import InputError
from ridesim.model.progress import log
from ridesim.trips import places as place
from ridesim.trips.columns import known_names, recognise
from ridesim.trips.keys import Reading
from ridesim.trips.places import Places
from ridesim.trips.strays import stray_days
from ridesim.trips.times import TripTimes

OTHER_DAYS = "on other days"
NEEDS_SHAPES = "Add --zones FILE, or get New York's with `ridesim fetch zones`."

_KM_PER_MILE = 1.609344
_NO_DAY = -(10**9)
_PLACE_FAULTS = {
    place.MISSING: "no location",
    place.UNKNOWN: "unknown zone",
    place.OFF_THE_MAP: "outside every zone",
    place.ELSEWHERE: "outside the city",
}


class Trips(NamedTuple):
    """Usable trips, as columns. Times are seconds since 1970; what is not recorded is NaN."""

    true_s: Floats
    wall_s: Floats
    origin: Ints
    destination: Ints
    seconds: Floats
    fare: Floats
    km: Floats


@dataclass
class Ledger:
    """Accounts for every row: kept, or dropped for the first reason that applies to it."""

    kept: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        """All rows but the headers and the blank ones."""
        return self.kept + self.dropped.total()

    def drop(self, reason: str, count: int, example: str = "") -> None:
        """Count rows under a reason."""
        if count:
            self.dropped[reason] += count
            self.examples[reason] = self.examples.get(reason) or example


class TripFile:
    """A file that has been skimmed for its dates, and can then be read in batches.

    Attributes:
        days: The days that it really covers, counted from 1970.
        hours: The wall-clock hours in which it has a request, counted from 1970.
    """

    def __init__(
        self, source: Path | pd.DataFrame, reading: Reading, timezone: str, undated_day: int
    ) -> None:
        self._reading = reading
        self._table = open_table(source, known_names(reading.columns), reading.encoding)
        self._table.decimal = reading.decimal or self._table.decimal
        self.name = self._table.name
        self.layout = recognise(self._table, reading.columns)
        self._times = TripTimes(self._table, self.layout, reading.date_order, timezone, undated_day)
        self._rows_by_part: dict[int, Counter[int]] = defaultdict(Counter)
        with self._settling():
            hours = self._skim()
        rows_by_day = sum(self._rows_by_part.values(), Counter[int]())
        del rows_by_day[_NO_DAY]
        name, tlc = Path(self.name).name, self.layout.tlc
        self._strays = stray_days(rows_by_day, name, tlc) if self.dated else set()
        self.days = rows_by_day.keys() - self._strays
        self.hours = {hour for hour in hours if hour // 24 in self.days}

    @property
    def dated(self) -> bool:
        """Whether its times have dates."""
        return self._times.dated

    def trips(self, days: Collection[int], places: Places, ledger: Ledger) -> Iterator[Trips]:
        """The usable trips of the given days. Parts that hold none of them are not read."""
        if self.layout.coordinates and places.shapes is None:
            raise InputError(
                f"{self.name} gives coordinates, so it needs the zone shapes. {NEEDS_SHAPES}"
            )
        wanted = self.days & set(days)
        skip = {p for p, rows in self._rows_by_part.items() if not rows.keys() & {*wanted, _NO_DAY}}
        for part in skip:
            for day, rows in self._rows_by_part[part].items():
                ledger.drop("stray date" if day in self._strays else OTHER_DAYS, rows)
        with self._settling():
            for batch in self._table.batches(self.layout.positions, skip):
                yield self._clean(batch, wanted, places, ledger)

    def _skim(self) -> set[int]:
        """Count the rows of each day, reading the time columns alone."""
        hours: set[int] = set()
        for batch in self._table.batches(self._times.columns):
            if len(batch) and not hours:
                self._times.check(batch)
            hour = np.nan_to_num(np.floor(self._times.wall_s(batch) / 3600), nan=_NO_DAY * 24)
            for value, rows in pd.Series(hour).value_counts().items():
                hours.add(int(value))
                self._rows_by_part[batch.part][int(value) // 24] += rows
            if batch.broken:
                self._rows_by_part[batch.part][_NO_DAY] += len(batch.broken)
        return hours

    def _clean(self, batch: Batch, days: Collection[int], places: Places, ledger: Ledger) -> Trips:
        for row, why in batch.broken.items():
            ledger.drop("broken row", 1, f"{self.name}, row {row}")
            if why == TRUNCATED:
                log.warning("%s, row %d: %s. Later trips may be missing.", self.name, row, why)
        wall_s = self._times.wall_s(batch)
        day = np.floor(wall_s / DAY)
        faults = {
            "unreadable time": np.isnan(wall_s),
            "stray date": np.isin(day, list(self._strays)),
            OTHER_DAYS: ~np.isin(day, list(days)),
        }
        keep = self._sift(batch, faults, ledger)
        batch, wall_s = batch.where(keep), wall_s[keep]

        true_s, seconds, bad_length = self._times.timing(batch)
        origin, destination = (self._zones(batch, end, places) for end in ("origin", "destination"))
        fare, bad_fare = self._numbers(batch, "fare")
        km = np.fmax(self._numbers(batch, "km")[0], self._numbers(batch, "miles")[0] * _KM_PER_MILE)
        worst_end = np.minimum(origin, destination)
        faults = {reason: worst_end == code for code, reason in _PLACE_FAULTS.items()}
        faults |= {"unreadable trip time": bad_length, "unreadable fare": bad_fare}
        keep = self._sift(batch, faults | self._out_of_bounds(seconds, fare), ledger)
        ledger.kept += int(keep.sum())
        km = np.where((km > 0) & (km < 1000), km, np.nan)
        trips = Trips(true_s, wall_s, origin, destination, seconds, fare, km)
        return Trips._make(column[keep] for column in trips)

    def _out_of_bounds(self, seconds: Floats, fare: Floats) -> dict[str, Bools]:
        """TLC's meters need cleaning after. A user's own list loses only the impossible."""
        reading, tlc = self._reading, self.layout.tlc
        shortest, longest, dearest = (
            usual if given is None else given
            for given, usual in zip(
                (reading.min_minutes, reading.max_minutes, reading.max_fare),
                (1, 180, 300) if tlc else (0, DAY / MINUTE, np.inf),
                strict=True,
            )
        )
        return {
            "too short": seconds < shortest * MINUTE,
            "too long": seconds > longest * MINUTE,
            "fare too low": fare <= 0 if tlc else fare < 0,
            "fare too high": fare >= dearest,
        }

    def _sift(self, batch: Batch, faults: dict[str, Bools], ledger: Ledger) -> Bools:
        keep = np.ones(len(batch), bool)
        for reason, faulty in faults.items():
            if (dropped := keep & faulty).any():
                first = batch.rows[dropped.argmax()]
                ledger.drop(reason, int(dropped.sum()), f"{self.name}, row {first}")
                keep &= ~dropped
        return keep

    def _zones(self, batch: Batch, end: str, places: Places) -> Ints:
        if not self.layout.coordinates:
            return places.of_labels(batch.columns[end], self.layout.tlc)
        return places.of_points(*(self._numbers(batch, f"{end}_{x}")[0] for x in ("lon", "lat")))

    def _numbers(self, batch: Batch, name: str) -> tuple[Floats, Bools]:
        if name in batch.columns:
            return numbers(batch.columns[name], self._table.decimal)
        return np.full(len(batch), np.nan), np.zeros(len(batch), bool)

    @contextmanager
    def _settling(self) -> Iterator[None]:
        """Name the option that settles a cell with two readings."""
        try:
            yield
        except AmbiguousError as doubt:
            raise InputError(f"{self.name}: {doubt}") from None
