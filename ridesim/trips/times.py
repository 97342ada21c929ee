"""When each trip of a file was asked for, and how long it took."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridesim.common.arrays import Bools, Floats
from ridesim.common.errors import InputError
from ridesim.common.progress import log
from ridesim.files.cells import distinct, durations, numbers
from ridesim.files.dates import DateOrder, Spelling, Stamps, orders_shown, short_dates, stamps
from ridesim.files.table import Batch
from ridesim.files.timezones import to_true, to_wall
from ridesim.model.clock import DAY, HOUR, MINUTE
from ridesim.trips.columns import names, units
from ridesim.trips.columns.layout import DATE_PARTS, STARTS, Layout
from ridesim.trips.marks import marked

_COUNTED = {1.0: "seconds", HOUR: "hours", DAY: "days"}
_ROUNDED_S = 5 * MINUTE  # ends on this grid do not give a trip's length


class Timing(NamedTuple):
    """Request times in seconds since 1970, and lengths. NaN where not given or not readable."""

    true_s: Floats
    seconds: Floats
    unreadable: Bools  # a drop-off time or length that is there, but makes no sense
    at_clock_change: Bools  # which moved the trip, or gave it another length
    until_arrival_s: Floats  # from the request
    until_pickup_s: Floats
    is_booked: Bools  # if so, it counts as asked for at its pickup


class _TimeColumn(NamedTuple):
    """A column's times, in seconds since 1970. Near a clock change they have two true values."""

    written_s: Floats
    early_s: Floats
    late_s: Floats
    unreadable: Bools

    @property
    def both(self) -> tuple[Floats, Floats]:
        """The two true values."""
        return self.early_s, self.late_s


class TripTimes:
    """Reads one file's time columns.

    Attributes:
        start: The meaning of the first column that says when a trip was asked for.
        columns: The positions of all of those.
        dated: Whether the times have dates. If not they fall on the day given to `set_clock`.
        moved: How many times were moved onto the local clock, by how many seconds.
    """

    def __init__(self, layout: Layout, order: DateOrder | None, max_wait_s: float | None) -> None:
        self._layout = layout
        self._max_wait_s = max_wait_s
        self._table = layout.table
        found = layout.positions
        self._starts = [meaning for meaning in STARTS if meaning in found]
        self.start = layout.start
        meanings = *self._starts, "date", *names.PARTS, "booked"  # which moves a trip to its pickup
        self.columns = {name: found[name] for name in meanings if name in found}
        self._unit_s = units.elapsed_unit_s(layout, self.start)
        self._spelling = Spelling(order or self._date_order(), self._table.decimal)
        self.dated = True
        self._timezone = "UTC"
        self._undated_s = 0.0
        self.moved = Counter[float]()

    def offsets(self) -> tuple[Floats, Floats]:
        """Some moments, and the offset from UTC stated for each: one for each day and offset."""
        parts = [np.empty((0, 2))]
        if np.isfinite(self._stamps(self._layout.sampled(self.columns), self.start).offset_s).any():
            for batch in self._table.batches(self.columns):
                written_s, offset_s, _ = self._written(batch, self.start)
                pairs = pd.DataFrame(
                    {"true_s": written_s - offset_s, "offset_s": offset_s}
                ).dropna()
                firsts = pairs.groupby([pairs["true_s"] // DAY, "offset_s"]).head(1)
                parts.append(firsts.to_numpy())
        true_s, offset_s = np.concatenate(parts).T
        return true_s, offset_s

    def set_clock(self, timezone: str, undated_day: int) -> None:
        """Say whose wall clock the times are on, and on which day if they have no dates."""
        self._spelling = self._spelling._replace(timezone=timezone)
        self._timezone = timezone
        self._undated_s = undated_day * DAY

    def unit(self, meaning: str) -> str:
        """How a column's times are counted, in words; nothing if it is no time column."""
        if meaning not in (*STARTS, "arrival_time", "dropoff_time"):
            return ""
        if self._unit_s:
            return f"{_COUNTED[self._unit_s]} since midnight"
        sample = self._layout.sampled({meaning: self._layout.positions[meaning]})
        offset_s = self._stamps(sample, meaning).offset_s
        if np.isnan(offset_s).all():
            return "local time"
        return "time with its offset" if np.nansum(np.abs(offset_s)) else "UTC"

    def check(self, batch: Batch) -> None:
        """Learn from the first rows whether times have dates; refuse if they are no times."""
        read = self._stamps(batch, self.start)
        self.dated = bool(2 * np.isfinite(read.day_s).sum() >= np.isfinite(read.clock_s).sum())
        if not self.dated:
            self._timezone = "UTC"
        if not self.dated and "date" in self.columns and self._layout.texts(self.columns["date"]):
            raise InputError(
                f"{self._table.name}: {self._layout.name('date')!r} holds no dates that can be "
                "read, so all trips would fall on one day. Write them like 2024-01-15, or rename "
                "the column if that is meant."
            )
        if np.isnan(self.wall_s(batch)).all():
            codes, texts = distinct(batch.columns[self.start])
            raise InputError(
                f"{self._table.name}, row {batch.rows[0]}: {texts[codes[0]][:40]!r} in column "
                f"{self._layout.name(self.start)} is no time, nor are those below it. "
                "Write times like 2024-01-15 08:30:00 or 08:30."
            )

    def wall_s(self, batch: Batch, note_moves: bool = False) -> Floats:
        """The wall-clock time of each request."""
        wall_s = np.full(len(batch), np.nan)
        tells_bookings = self._max_wait_s is not None or "booked" in batch.columns
        may_be_booked = tells_bookings and len(self._starts) > 1
        is_booked = self.timing(batch).is_booked if may_be_booked else False
        for name in self._starts:
            if (missing := np.isnan(wall_s) | is_booked).any():
                written_s, offset_s, _ = self._written(batch, name)
                if self.dated and (stated := np.isfinite(offset_s) & missing).any():
                    local_s = to_wall(written_s - offset_s, self._timezone)
                    if note_moves:
                        moves_s = pd.Series((local_s - written_s)[stated].round())
                        self.moved.update(moves_s[moves_s != 0].value_counts().to_dict())
                    written_s = np.where(stated, local_s, written_s)
                wall_s = np.where(missing, written_s, wall_s)
        return wall_s

    def timing(self, batch: Batch) -> Timing:
        """The true time and length of each trip, clock changes allowed for."""
        asked = self._read(batch, self.start)
        began = asked if len(self._starts) == 1 else self._read(batch, "pickup_time")
        start_s = began.early_s
        seconds = np.full(len(batch), np.nan)
        unreadable = np.zeros(len(batch), bool)
        changed = began.early_s > began.late_s  # an hour that the clock skipped
        if "dropoff_time" in batch.columns:
            ended = self._read(batch, "dropoff_time", after_s=began.early_s)
            start_s, seconds = _shortest_trips(began.both, ended.both)
            changed |= np.abs(ended.written_s - began.written_s - seconds) > 1
            unreadable = ended.unreadable
        for name, unit_s in units.SECONDS.items():
            if name in batch.columns:
                seconds, unreadable = durations(batch.columns[name], self._table.decimal, unit_s)
        until_arrival_s = np.full(len(batch), np.nan)
        until_pickup_s = np.full(len(batch), np.nan)
        is_booked = marked(batch, "booked", self._layout)
        if asked is not began:
            asked_s, until_pickup_s = _shortest_trips(asked.both, (start_s, start_s))
            if "arrival_time" in batch.columns:
                came = self._read(batch, "arrival_time", after_s=asked_s)
                until_arrival_s = _shortest_trips((asked_s, asked_s), came.both)[1]
            if self._max_wait_s is not None:
                is_booked |= (until_pickup_s < 0) | (until_pickup_s > self._max_wait_s)
            start_s = np.where(np.isnan(asked_s) | is_booked, start_s, asked_s)
        waits = until_arrival_s, until_pickup_s, is_booked
        return Timing(start_s, seconds, unreadable, changed, *waits)

    def sampled_lengths(self) -> tuple[Floats, bool]:
        """The sample's lengths by their ends, and whether those are too rounded to give them."""
        layout = self._layout
        ends = {m: at for m, at in layout.positions.items() if m.startswith("dropoff_")}
        sample = layout.sampled(self.columns | ends)
        self._check_order(sample)
        start_s, seconds, *_ = self.timing(sample)
        known = np.isfinite(seconds)
        if "dropoff_time" in ends and "pickup_time" not in self.columns and not layout.tlc:
            self._mention_unread_pickup(sample, start_s, seconds)
        on_grid = (
            known.any()
            and not layout.tlc
            and not (np.append(start_s[known], seconds[known]) % _ROUNDED_S).any()
        )
        # A short list may well have round times, but its trips take some time.
        return seconds, bool(on_grid and (np.mean(seconds[known] == 0) > 0.05 or known.sum() > 50))

    def _check_order(self, sample: Batch) -> None:
        """A `timestamp` may be when a row was written, and not when its ride was asked for."""
        layout = self._layout
        if len(self._starts) > 1 and "time" not in layout.given:
            asked, began = (self._read(sample, name).early_s for name in self._starts)
            if np.sum(asked > began + _ROUNDED_S) > len(sample) / 2:
                raise InputError(
                    f"{self._table.name}: {layout.name('time')!r} comes after the pickup, so it is "
                    "not when rides were asked for. Say "
                    f"--set columns.time={layout.name('pickup_time')!r}."
                )

    def _mention_unread_pickup(self, sample: Batch, start_s: Floats, seconds: Floats) -> None:
        """Point out an unread column that looks like the pickup. Lengths then include the wait."""
        layout = self._layout
        for at in layout.left():
            if layout.has_times(at, "clock_s"):
                columns = sample.columns | {self.start: layout.sample[at]}
                waited_s = self._read(Batch(0, sample.rows, columns), self.start).early_s - start_s
                if np.mean((waited_s > 0) & (waited_s < seconds)) > 0.5:
                    name = self._table.header[at]
                    layout.warn(
                        f"trips' lengths are counted from their requests. If {name!r} is when they "
                        f"began, say --set columns.pickup_time={name!r}."
                    )

    def _read(self, batch: Batch, name: str, after_s: Floats | None = None) -> _TimeColumn:
        written_s, offset_s, unreadable = self._written(batch, name, after_s)
        stated = np.isfinite(offset_s) & self.dated
        early_s, late_s = (
            np.where(stated, written_s - offset_s, to_true(written_s, self._timezone, late))
            for late in (False, True)
        )
        return _TimeColumn(written_s, early_s, late_s, unreadable)

    def _written(
        self, batch: Batch, name: str, after_s: Floats | None = None
    ) -> tuple[Floats, Floats, Bools]:
        """A column's times as written, their offsets, and its unreadable cells."""
        day_s, clock_s, offset_s, unreadable = self._stamps(batch, name)
        if after_s is not None and np.isnan(day_s).any():
            # A drop-off with no date is on the day of its pickup, or just past midnight.
            began_s = np.where(
                np.isnan(offset_s), to_wall(after_s, self._timezone), after_s + offset_s
            )
            same_day_s = np.round((began_s - clock_s) / DAY + 0.25) * DAY
            day_s = np.where(np.isnan(day_s), same_day_s, day_s)
        elif not self.dated:
            day_s = np.where(np.isnan(day_s), self._undated_s, np.nan)
        return day_s + clock_s, offset_s, unreadable

    def _stamps(self, batch: Batch, name: str) -> Stamps:
        counted = self._unit_s and self._layout.has_numbers(self._layout.positions[name])
        spelling = self._spelling._replace(unit_s=self._unit_s if counted else None)
        day_s, clock_s, offset_s, unreadable = stamps(batch.columns[name], spelling)
        # A spreadsheet leaves out a time of exactly midnight.
        clock_s = np.where(np.isfinite(day_s) & np.isnan(clock_s), 0, clock_s)
        date = "dropoff_date" if name == "dropoff_time" else "date"
        if date in batch.columns:
            dates = stamps(batch.columns[date], self._spelling._replace(is_date=True))
            # A spreadsheet gives a bare time of day the first day of its calendar.
            day_s = np.where(~(day_s > 0) & np.isfinite(dates.day_s), dates.day_s, day_s)
        if name == self.start:
            day_s, clock_s = self._with_parts(batch, day_s, clock_s)
        # Uber ends its local times in a Z, which is not meant.
        if clock := self._layout.clock(name):
            offset_s = offset_s * np.nan if clock == "local" else np.nan_to_num(offset_s)
        return Stamps(day_s, clock_s, offset_s, unreadable)

    def _with_parts(self, batch: Batch, day_s: Floats, clock_s: Floats) -> tuple[Floats, Floats]:
        """A date and a time of day, completed from the columns that hold a part of them."""
        columns = batch.columns
        decimal = self._table.decimal
        if "minute" in columns:
            clock_s = clock_s + numbers(columns["minute"], decimal)[0] * MINUTE
        if "am_pm" in columns:
            codes, texts = distinct(columns["am_pm"])
            halves = [{"a": 0, "p": 1}.get(text[:1].lower(), np.nan) for text in texts]
            half = np.array(halves)[codes]
            clock_s = np.where(np.isnan(half), clock_s, clock_s % (DAY / 2) + half * DAY / 2)
        if "year" in columns:
            parts = pd.DataFrame({p: numbers(columns[p], decimal)[0] for p in DATE_PARTS})
            dates = pd.to_datetime(parts.where(parts.abs() < 3000), errors="coerce")
            day_s = (dates - pd.Timestamp(0)).dt.total_seconds().to_numpy()
        return day_s, clock_s

    def _date_order(self) -> DateOrder | None:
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
        is_chicagos = self._layout.is_named(self.start, ["trip_start_timestamp"])
        if "." in dates[0]:
            customary = "dmy"
        elif (self._layout.tlc or is_chicagos) and self._has_am_pm():
            customary = "mdy"  # as New York's and Chicago's data portals export them
        if customary:
            log.warning(
                f"{self._table.name} does not show whether {dates[0]} has the day or the month "
                f"first; it is read as {customary}. --set date_order=mdy or dmy settles it."
            )
        return customary

    def _short_dates(self) -> Iterator[str]:
        sample = self._layout.sampled(self.columns).columns.values()
        if any(map(short_dates, sample)):
            for batch in self._table.batches(self.columns):
                yield from {date for cells in batch.columns.values() for date in short_dates(cells)}

    def _has_am_pm(self) -> bool:
        texts = self._layout.texts(self.columns[self.start])
        return any(text.upper().endswith((" AM", " PM")) for text in texts)


def _shortest_trips(
    starts: tuple[Floats, Floats], ends: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Each trip's start and length. At a clock change, its shortest reading of 0 s or more."""
    start_s = starts[0]
    length_s = ends[0] - starts[0]
    for start in starts:
        for end in ends:
            other_s = end - start
            better = (other_s >= 0) & ((other_s < length_s) | (length_s < 0))
            start_s = np.where(better, start, start_s)
            length_s = np.where(better, other_s, length_s)
    return start_s, length_s
