"""Between wall-clock time and true time, both in seconds since 1970."""

import datetime as dt
import zoneinfo
from collections.abc import Callable, Iterable
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats
from ridesim.files.cells import AmbiguousError
from ridesim.model.city import NEW_YORK
from ridesim.model.clock import DAY, HOUR

_STEP_S = 900.0  # clocks change on a quarter hour everywhere
_KNOWN_S = (0.0, 4e9)  # offsets are looked up between 1970 and 2096

# Abbreviations that mean one offset, in hours; and those that mean several, with an example.
_NAMES_BY_HOURS = {
    -10: "hst",
    -9: "akst",
    -8: "pst akdt",
    -7: "mst pdt",
    -6: "mdt",
    -5: "est cdt",
    -4: "edt",
    -3: "adt brt",
    0: "z utc gmt wet",
    1: "cet west wat",
    2: "cest eet sast",
    3: "eest eat msk",
    5: "pkt",
    7: "wib ict",
    8: "hkt sgt awst",
    9: "jst kst",
    10: "aest",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
_NAMED_HOURS = {name: hours for hours, names in _NAMES_BY_HOURS.items() for name in names.split()}
_SHARED_NAMES = {
    "cst": "America/Chicago",
    "ist": "Asia/Kolkata",
    "bst": "Europe/London",
    "ast": "America/Halifax",
}
# Of the zones that keep the same clock, the ones that most people know.
_WELL_KNOWN = (
    *("America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "Asia/Kolkata", "Australia/Sydney"),
)


def named_offset_s(name: str, timezone: str | None) -> float | None:
    """The offset from UTC that `EST` and the like stand for; None if it is no such name."""
    name = name.lower()
    if timezone:
        zone = zoneinfo.ZoneInfo(timezone)
        for moment in (dt.datetime(2020, month, 15, tzinfo=zone) for month in (1, 7)):
            if str(moment.tzname()).lower() == name:
                return (moment.utcoffset() or dt.timedelta()).total_seconds()
    if name in _SHARED_NAMES:
        raise AmbiguousError(
            f"{name.upper()} stands for several time zones. Say which, as in "
            f"--set timezone={_SHARED_NAMES[name]}."
        )
    return _NAMED_HOURS[name] * HOUR if name in _NAMED_HOURS else None


def zone_with(true_s: Floats, offset_s: Floats) -> str | None:
    """A time zone that had these offsets from UTC at these moments, if there is one."""
    hours = offset_s[0] / HOUR
    # These names have their signs the other way round.
    fixed = [f"Etc/GMT{-int(hours):+d}"] if hours in range(-12, 15) else []
    others = sorted(name for name in zoneinfo.available_timezones() if "/" in name)
    moments = [dt.datetime.fromtimestamp(s, dt.UTC) for s in np.clip(true_s, *_KNOWN_S)]
    offsets = [dt.timedelta(seconds=s) for s in offset_s]
    for name in NEW_YORK, *fixed, *_WELL_KNOWN, *others:
        zone = zoneinfo.ZoneInfo(name)
        if all(m.astimezone(zone).utcoffset() == o for m, o in zip(moments, offsets, strict=True)):
            return name
    return None


def is_in_the_us(timezone: str) -> bool:
    """Whether the time zone database puts a zone in the United States."""
    rows = (resources.files("tzdata.zoneinfo") / "zone.tab").read_text("utf-8").splitlines()
    return any(row.split("\t")[:3:2] == ["US", timezone] for row in rows)


def to_wall(true_s: Floats, timezone: str) -> Floats:
    """What the wall clock showed at each moment."""
    return _shifted(true_s, lambda times: times.tz_localize("UTC").tz_convert(timezone))


def to_true(wall_s: Floats, timezone: str, late: bool = False) -> Floats:
    """The moment of each wall-clock time.

    A time that a clock change repeats or skips has two readings: by the offset before the
    change, or with `late` by the one after it.
    """

    def convert(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        skipped = pd.Timedelta(hours=-1 if late else 1)
        summer = np.full(len(times), not late)
        return times.tz_localize(timezone, summer, skipped).tz_convert("UTC")

    return _shifted(wall_s, convert)


def hours_of(days: Iterable[int], timezone: str) -> Floats:
    """The true start of every hour of these days: 23 or 25 of them where the clock changes."""
    midnights = np.array(sorted(days)) * DAY
    begins = to_true(midnights, timezone)
    ends = to_true(midnights + DAY, timezone)
    return np.concatenate([np.arange(b, e, HOUR) for b, e in zip(begins, ends, strict=True)])


def _shifted(seconds: Floats, convert: Callable[[pd.DatetimeIndex], Any]) -> Floats:
    """Convert each distinct quarter hour once: there are few of them, and many times."""
    codes, steps = pd.factorize(np.nan_to_num(np.floor(np.clip(seconds, *_KNOWN_S) / _STEP_S)))
    times = pd.DatetimeIndex((steps * _STEP_S).astype("M8[s]"))
    shift_s = (convert(times).tz_localize(None) - times).total_seconds().to_numpy()
    return seconds + shift_s[codes]
