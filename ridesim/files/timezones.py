"""Between wall-clock time and true time, both in seconds since 1970."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ridesim.model.arrays import Floats
from ridesim.model.clock import DAY, HOUR

_STEP_S = 900.0  # clocks change on a quarter hour everywhere
_KNOWN_S = (0.0, 4e9)  # offsets are looked up between 1970 and 2096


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


def shortest_trips(
    starts: tuple[Floats, Floats], ends: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Start and length by the shortest reading of each trip that does not run backwards."""
    start_s, length_s = starts[0], ends[0] - starts[0]
    for start in starts:
        for end in ends:
            other_s = end - start
            better = (other_s >= 0) & ((other_s < length_s) | (length_s < 0))
            start_s, length_s = (
                np.where(better, start, start_s),
                np.where(better, other_s, length_s),
            )
    return start_s, length_s


def hours_of(days: Iterable[int], timezone: str) -> Floats:
    """The true start of every hour of these days: 23 or 25 of them where the clock changes."""
    midnights = np.array(sorted(days)) * DAY
    begins, ends = to_true(midnights, timezone), to_true(midnights + DAY, timezone)
    return np.concatenate([np.arange(b, e, HOUR) for b, e in zip(begins, ends, strict=True)])


def _shifted(seconds: Floats, convert: Callable[[pd.DatetimeIndex], Any]) -> Floats:
    """Convert each distinct quarter hour once: there are few of them, and many times."""
    codes, steps = pd.factorize(np.nan_to_num(np.floor(np.clip(seconds, *_KNOWN_S) / _STEP_S)))
    times = pd.DatetimeIndex((steps * _STEP_S).astype("M8[s]"))
    shift_s = (convert(times).tz_localize(None) - times).total_seconds().to_numpy()
    return seconds + shift_s[codes]
