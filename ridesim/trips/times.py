"""When each trip of a file was asked for, and how long it took."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ridesim.files.cells import distinct, durations
from ridesim.files.dates import DateOrder, Stamps, orders_shown, short_dates, stamps
from ridesim.files.table import Batch, Table
from ridesim.files.timezones import shortest_trips, to_true, to_wall
from ridesim.model.arrays import Bools, Floats
from ridesim.model.clock import DAY, MINUTE
from ridesim.model.errors import InputError
from ridesim.model.progress import log
from ridesim.trips.columns import Layout


class Timing(NamedTuple):
    """Request times in seconds since 1970, and lengths. NaN where not given or not readable."""

    true_s: Floats
    seconds: Floats
    unreadable: Bools  # a drop-off time or length that is there, but makes no sense


class TripTimes:
    """Reads one file's time columns.

    Attributes:
        columns: The positions of the columns that say when a trip was asked for.
        dated: Whether the times have dates. If not they fall on day `undated_day`, in UTC.
    """

    def __init__(
        self, table: Table, layout: Layout, order: DateOrder | None, timezone: str, undated_day: int
    ) -> None:
        self._table, self._undated_s = table, undated_day * DAY
        found = layout.positions
        self.columns: dict[str, int] = {
            name: found[name] for name in ("time", "pickup_time", "date") if name in found
        }
        self._order = order or self._date_order(layout.tlc)
        self.dated = True
        self._timezone = timezone

    def check(self, batch: Batch) -> None:
        """Learn from the first rows whether times have dates; refuse if they are no times."""
        read = self._stamps(batch, next(iter(self.columns)))
        self.dated = 2 * np.isfinite(read.day_s).sum() >= np.isfinite(read.clock_s).sum()
        if not self.dated:
            self._timezone = "UTC"
        name = next(iter(self.columns))
        if np.isnan(self.wall_s(batch)).all():
            codes, texts = distinct(batch.columns[name])
            raise InputError(
                f"{self._table.name}, row {batch.rows[0]}: {texts[codes[0]]!r} in column "
                f"{self._table.header[self.columns[name]]} is no time, nor are those below it. "
                "Write times like 2024-01-15 08:30:00 or 08:30."
            )

    def wall_s(self, batch: Batch) -> Floats:
        """The wall-clock time of each request."""
        wall_s = np.full(len(batch), np.nan)
        for name in [name for name in self.columns if name != "date"] or ["date"]:
            if np.isnan(wall_s).any():
                written_s, offset_s, _ = self._written(batch, name)
                if (stated := np.isfinite(offset_s)).any():
                    local_s = to_wall(written_s - offset_s, self._timezone)
                    written_s = np.where(stated & self.dated, local_s, written_s)
                wall_s = np.where(np.isnan(wall_s), written_s, wall_s)
        return wall_s

    def timing(self, batch: Batch) -> Timing:
        """The true time and length of each trip, clock changes allowed for."""
        readings = {
            name: self._readings(batch, name)
            for name in [name for name in self.columns if name != "date"] or ["date"]
        }
        asked, _ = next(iter(readings.values()))
        began, _ = readings.get("pickup_time", (asked, None))
        start_s, seconds = began[0], np.full(len(batch), np.nan)
        unreadable = np.zeros(len(batch), bool)
        if "dropoff_time" in batch.columns:
            ended, unreadable = self._readings(batch, "dropoff_time", after_s=began[0])
            start_s, seconds = shortest_trips(began, ended)
        for name, unit_s in ("seconds", 1.0), ("minutes", MINUTE):
            if name in batch.columns:
                seconds, unreadable = durations(batch.columns[name], self._table.decimal, unit_s)
        if asked is not began:
            asked_s = shortest_trips(asked, (start_s, start_s))[0]
            start_s = np.where(np.isnan(asked_s), start_s, asked_s)
        return Timing(start_s, seconds, unreadable)

    def _readings(
        self, batch: Batch, name: str, after_s: Floats | None = None
    ) -> tuple[tuple[Floats, Floats], Bools]:
        """A column's true times by both readings of the clock, and its unreadable cells."""
        written_s, offset_s, unreadable = self._written(batch, name, after_s)
        stated = np.isfinite(offset_s) & self.dated
        early, late = (
            np.where(stated, written_s - offset_s, to_true(written_s, self._timezone, late))
            for late in (False, True)
        )
        return (early, late), unreadable

    def _written(
        self, batch: Batch, name: str, after_s: Floats | None = None
    ) -> tuple[Floats, Floats, Bools]:
        """A column's times as written, their offsets, and its unreadable cells."""
        day_s, clock_s, offset_s, unreadable = self._stamps(batch, name)
        # A spreadsheet leaves out a time of exactly midnight.
        clock_s = np.where(np.isfinite(day_s) & np.isnan(clock_s), 0, clock_s)
        if after_s is not None and np.isnan(day_s).any():
            # A drop-off with no date is on the day of its pickup, or just past midnight.
            began_s = to_wall(after_s, self._timezone)
            same_day_s = np.round((began_s - clock_s) / DAY + 0.25) * DAY
            day_s = np.where(np.isnan(day_s), same_day_s, day_s)
        elif not self.dated:
            day_s = np.where(np.isnan(day_s), self._undated_s, np.nan)
        return day_s + clock_s, offset_s, unreadable

    def _stamps(self, batch: Batch, name: str) -> Stamps:
        read = stamps(batch.columns[name], self._order, self._table.decimal)
        if "date" in batch.columns and name not in ("date", "dropoff_time"):
            day_s = stamps(batch.columns["date"], self._order, self._table.decimal).day_s
            return read._replace(day_s=np.where(np.isnan(read.day_s), day_s, read.day_s))
        return read

    def _date_order(self, tlc: bool) -> DateOrder | None:
        """The order of day and month that the file proves, or that custom makes safe."""
        dates = sorted(self._short_dates())
        shown = orders_shown(dates)
        if len(shown) > 1:
            raise InputError(
                f"{self._table.name} has dates with the month first ({shown['mdy']}) and with the "
                f"day first ({shown['dmy']}). Make them alike, or choose with --set date_order=dmy."
            )
        if shown or not dates:
            return next(iter(shown), None)
        customary: DateOrder | None = None
        if "." in dates[0]:
            customary = "dmy"
        elif tlc and self._has_am_pm():
            customary = "mdy"  # as NYC Open Data exports them
        if customary:
            log.warning(
                "%s does not show whether %s has the day or the month first; it is read as %s. "
                "--set date_order=mdy or dmy settles it.",
                *(self._table.name, dates[0], customary),
            )
        return customary

    def _short_dates(self) -> Iterator[str]:
        for batch in self._table.batches(self.columns):
            dates = {date for cells in batch.columns.values() for date in short_dates(cells)}
            if len(batch) and not dates:
                return
            yield from dates

    def _has_am_pm(self) -> bool:
        cells = next(iter(next(self._table.batches(self.columns)).columns.values()))
        return any(text.upper().endswith((" AM", " PM")) for text in distinct(cells[:100])[1])
