"""Dates and times, however they are spelled."""

import datetime as dt
import math
import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

import dateutil.parser
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ridesim.common.arrays import Bools, Floats
from ridesim.files.cells import AmbiguousError, distinct, durations, is_empty, is_text, numbers
from ridesim.files.timezones import named_offset_s, to_wall
from ridesim.model.clock import DAY, HOUR, MINUTE, parse_clock

DateOrder = Literal["mdy", "dmy", "ymd"]

EPOCH = dt.date(1970, 1, 1)

_PIECES = (
    r"(?i)^\s*(?P<date>.*?)(?:^|[\sT,_]+|:)"
    r"(?P<clock>\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?:[\s\x{202f}\x{a0}]*[ap]\.?m\.?)?)"
    r"\s*(?P<offset>[a-z]*\s*(?:[-+]\d{1,2}:?(?:\d\d)?(?:\s+[a-z]+)?)?)\s*$"
)
_SHORT_DATE = r"(?:^|\s)(?P<date>\d{1,2}[-/.] ?\d{1,2}[-/.] ?(?:\d{4}|\d{2}))(?:\D|$)"
USUAL_ORDERS: tuple[DateOrder, ...] = ("mdy", "dmy")
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([-+])(\d{1,2}):?(\d\d)?(?:\s+[a-z]+)?")
_SPREADSHEET_EPOCH_DAYS = 25_569
_LONGEST_S = 1e8  # for a time that counts from a start


class Spelling(NamedTuple):
    """How a column's times are written, as far as its cells do not show.

    Attributes:
        timezone: Where the file is from, if that is known. It settles what `CST` means.
        unit_s: For plain numbers that count from a start, how long one of them is.
        is_date: Whether it is known to hold dates, so that a whole number is a spreadsheet's day.
    """

    order: DateOrder | None = None
    decimal: str | None = "."
    timezone: str | None = None
    unit_s: float | None = None
    is_date: bool = False


class Stamps(NamedTuple):
    """A column of times.

    Attributes:
        day_s: The midnight of the date as written, in seconds since 1970; NaN if none.
        clock_s: The time of day as written; NaN if none.
        offset_s: The stated offset from UTC; NaN for wall-clock time.
        unreadable: Which cells hold something that is no time.
    """

    day_s: Floats
    clock_s: Floats
    offset_s: Floats
    unreadable: Bools


def stamps(cells: pa.Array, spelling: Spelling) -> Stamps:
    """Read a column of dates, times of day, or both."""
    if spelling.unit_s or pa.types.is_duration(cells.type):
        nothing = np.full(len(cells), np.nan)
        clock_s, unreadable = durations(cells, spelling.decimal, spelling.unit_s or 1)
        unreadable = unreadable | (clock_s < 0) | (clock_s > _LONGEST_S)
        return Stamps(nothing, np.where(unreadable, np.nan, clock_s), nothing, unreadable)
    if is_text(cells):
        cells = cells.cast(pa.string())
        try:
            cells = _iso(cells)
        except pa.ArrowInvalid:
            return _spelled(cells, spelling)
    kind = cells.type
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        since_1970 = cells.to_numpy(zero_copy_only=False).astype("M8[us]") - np.datetime64(0, "us")
        seconds = since_1970 / np.timedelta64(1, "s")
        if not getattr(kind, "tz", None):
            return _split(seconds, np.full(len(cells), np.nan))
        wall_s = to_wall(seconds, kind.tz)
        return _split(wall_s, np.round(wall_s - seconds))
    codes, texts = distinct(cells)
    return _spelled(pa.array(texts).take(codes), spelling)


def short_dates(cells: pa.Array) -> list[str]:
    """The distinct dates of a column that are written like 01/02/2024."""
    if not is_text(cells):
        return []
    found = pc.extract_regex(cells.cast(pa.string()), _SHORT_DATE)
    return [text for text in pc.struct_field(found, "date").unique().to_pylist() if text]


def orders_shown(dates: Iterable[str]) -> dict[DateOrder, str]:
    """The orders of day and month that these dates prove, each with a date that proves it."""
    shown: dict[DateOrder, str] = {}
    for text in dates:
        possible = [order for order in USUAL_ORDERS if not math.isnan(_day_s(text, order))]
        if len(possible) == 1:
            shown[possible[0]] = text
    return shown


def _iso(cells: pa.Array) -> pa.Array:
    """The quick way, for a column that is all ISO 8601 without offsets."""
    cells[:16].cast(pa.timestamp("us"))  # a failing cast is slow, so try a few cells first
    return cells.cast(pa.timestamp("us"))


def _split(seconds: Floats, offset_s: Floats) -> Stamps:
    day_s = np.floor(seconds / DAY) * DAY
    return Stamps(day_s, seconds - day_s, offset_s, np.zeros(len(seconds), bool))


def _spelled(cells: pa.Array, spelling: Spelling) -> Stamps:
    """Cut each cell into date, clock and offset, of which there are few distinct ones."""
    pieces = pc.extract_regex(cells, _PIECES)
    codes, dates = distinct(pc.coalesce(pc.struct_field(pieces, "date"), cells))
    counted = _counted(pa.array(dates), spelling)
    day_s = np.array([_day_s(text, spelling.order) for text in dates])
    unreadable = (np.isnan(day_s) & np.isnan(counted.day_s) & ~_empty(dates))[codes]
    day_s = np.where(np.isnan(day_s), counted.day_s, day_s)[codes]

    clock_codes, clocks = distinct(pc.struct_field(pieces, "clock"))
    clock_s = np.array([parse_clock(text) for text in clocks], float)
    unreadable |= (np.isnan(clock_s) & ~_empty(clocks))[clock_codes]
    clock_s = np.where(np.isnan(clock_s[clock_codes]), counted.clock_s[codes], clock_s[clock_codes])

    offset_codes, offsets = distinct(pc.struct_field(pieces, "offset"))
    stated = [_offset_s(text, spelling.timezone) for text in offsets]
    unreadable |= np.array([offset is None for offset in stated])[offset_codes]
    offset_s = np.fmax(np.array(stated, float)[offset_codes], counted.offset_s[codes])
    day_s[unreadable] = clock_s[unreadable] = np.nan
    return Stamps(day_s, clock_s, offset_s, unreadable)


def _counted(texts: pa.Array, spelling: Spelling) -> Stamps:
    """Times that are plain numbers: a spreadsheet's days, or Unix time in any unit."""
    count = numbers(texts, spelling.decimal or ".")[0]
    count = np.where(np.abs(count) < 1e19, count, np.nan)
    # A spreadsheet's times have fractions; whole numbers in that range could be any counter.
    are_days = spelling.is_date or (np.nan_to_num(count) % 1 != 0).any()
    days = (count > 36_526) & (count < 73_051) & are_days
    unix_s = count / np.select([count > 1e17, count > 1e14, count > 1e11], [1e9, 1e6, 1e3], 1)
    unix = (unix_s > 9e8) & (unix_s < 4e9)
    from_days = np.round((count - _SPREADSHEET_EPOCH_DAYS) * DAY)
    compact_s = _compact_s(count)
    unix &= np.isnan(compact_s)
    seconds = np.select([days, unix], [from_days, unix_s], compact_s)
    return _split(seconds, np.where(unix, 0, np.nan))


def _compact_s(count: Floats) -> Floats:
    """Times like 2024011608, 202401160830 and 20240116083000. As Unix time they are past 2033."""
    digits = np.select([count >= 1e13, count >= 1e11], [count, count * 100], count * 10_000)
    seconds = np.full(len(count), np.nan)
    likely = (digits > 2e13) & (digits < 2.1e13)
    if likely.any():
        texts = digits[likely].astype(np.int64).astype(str)
        times = pd.to_datetime(texts, format="%Y%m%d%H%M%S", errors="coerce")
        seconds[likely] = (times - pd.Timestamp(0)).total_seconds()
    return seconds


def _day_s(text: str, order: DateOrder | None) -> float:
    try:
        return (_date(text.strip(" ,'"), order) - EPOCH).total_seconds()
    except AmbiguousError:
        raise
    except (ValueError, ArithmeticError, LookupError):
        return math.nan


def _date(text: str, order: DateOrder | None) -> dt.date:
    if short := re.search(_SHORT_DATE, text):
        first, second, third = map(int, re.findall(r"\d+", short["date"]))
        if order is None and first != second and max(first, second) <= 12:
            raise AmbiguousError(
                f"{text!r} could have the day or the month first. "
                "Say which with --set date_order=dmy or --set date_order=mdy."
            )
        order = order or ("dmy" if first > 12 else "mdy")
        field = dict(zip(order, (first, second, third), strict=True))
        return dt.date(field["y"] + (2000 if field["y"] < 100 else 0), field["m"], field["d"])
    if re.fullmatch(r"[-+]?[\d.,]*", text) and not re.fullmatch(r"\d{8}|\d{4}(\.\d\d?){2}", text):
        raise ValueError(text)
    # Two different defaults show up a date that lacks its year, month or day.
    one, other = (
        dateutil.parser.parse(text, default=dt.datetime(y, y, y), ignoretz=True) for y in (1, 2)
    )
    if one != other or one.time() != dt.time():
        raise ValueError(text)
    return one.date()


def _offset_s(text: str, timezone: str | None) -> float | None:
    if match := _OFFSET.fullmatch(text.lower()):
        return (-1 if match[1] == "-" else 1) * (int(match[2]) * HOUR + int(match[3] or 0) * MINUTE)
    return named_offset_s(text, timezone) if text else math.nan


def _empty(texts: list[str]) -> Bools:
    return np.array([is_empty(text) for text in texts])
