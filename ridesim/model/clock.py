"""Simulated time, in seconds since the midnight that begins the first measured day."""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ridesim.common.arrays import Bools, Floats

MINUTE = 60.0
HOUR = 3600.0
DAY = 86400.0

_MOST_SAMPLES = 2_000
_CLOCK = re.compile(
    r"(\d{1,3})(?:[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?\s?m\.?)?", re.IGNORECASE
)


def parse_clock(text: str) -> float | None:
    """Seconds after midnight of `8:30`, `08:30:15` or `8 pm`; None if it is no time of day."""
    match = _CLOCK.fullmatch(text.strip())
    if not match or not (match[2] or match[4]):
        return None
    hours = int(match[1])
    minutes = int(match[2] or 0)
    seconds = float((match[3] or "0").replace(",", "."))
    if minutes > 59 or seconds >= 60 or (match[4] and hours > 12):
        return None
    if match[4]:
        hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
    return hours * HOUR + minutes * MINUTE + seconds


def format_clock(seconds: float) -> str:
    """`HH:MM`, or `HH:MM:SS` where the seconds matter."""
    minutes, rest = divmod(round(seconds) % int(DAY), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")


def time_of_day(seconds: Any) -> Floats:
    """The seconds since midnight. numpy's remainder takes several times as long."""
    return seconds - np.floor(seconds / DAY) * DAY


def snap(time_s: Any) -> Floats:
    """Round times to 2⁻²⁰ s, so that adding the gaps between them gives them back exactly."""
    return np.round(np.multiply(time_s, 2.0**20)) / 2.0**20


@dataclass(frozen=True, eq=False)
class Window:
    """The stretch of time that a run covers, and what the wall clock shows during it.

    From simulated time `marks_s[k]` on, the wall clock runs on from `walls_s[k]`, in seconds
    since 1970. So a replay can cross a clock change, or skip the days that were not chosen.
    """

    begin_s: float  # the warm-up begins
    start_s: float  # measuring starts
    end_s: float
    marks_s: Floats = field(default_factory=lambda: np.zeros(1))
    walls_s: Floats = field(default_factory=lambda: np.zeros(1))
    dated: bool = False
    cooldown_s: float = 0  # unmeasured riders keep coming while measured ones may be waiting

    @property
    def close_s(self) -> float:
        """When riders stop coming."""
        return self.end_s + self.cooldown_s

    def measures(self, time_s: Any) -> Bools:
        """Whether what begins at each time is measured."""
        return (time_s >= self.start_s) & (time_s < self.end_s)

    @property
    def hours(self) -> float:
        """The length of the measured part."""
        return (self.end_s - self.start_s) / HOUR

    def wall_s(self, time_s: Any) -> Floats:
        """The wall-clock date and time, in seconds since 1970."""
        if len(self.marks_s) == 1:
            return time_s + (self.walls_s - self.marks_s)[0]
        mark = np.maximum(np.searchsorted(self.marks_s, time_s, side="right") - 1, 0)
        return time_s + (self.walls_s - self.marks_s)[mark]

    def clock_s(self, time_s: Any) -> Floats:
        """The time of day, in seconds after midnight."""
        return time_of_day(self.wall_s(time_s))

    def stretches(self, begin_s: float, end_s: float) -> list[tuple[float, float, float]]:
        """Cut a span where the time of day jumps. Each part comes with its clock's lead."""
        leads_s = (self.walls_s - self.marks_s) % DAY
        jumps_s = self.marks_s[1:][np.diff(leads_s) != 0]
        edges = [begin_s, *jumps_s[(jumps_s > begin_s) & (jumps_s < end_s)].tolist(), end_s]
        return [(low, high, float(self.wall_s(low) - low) % DAY) for low, high in pairwise(edges)]

    def sample_times(self, step_s: float) -> Floats:
        """When the state is noted: the edges, and regular times counted from the start."""
        step_s *= math.ceil((self.end_s - self.begin_s) / step_s / _MOST_SAMPLES)
        before = np.arange(self.start_s, self.begin_s, -step_s)
        after = np.arange(self.start_s, self.end_s, step_s)
        return np.unique(snap(np.concatenate([[self.begin_s, self.end_s], before, after])))

    def days(self) -> frozenset[str]:
        """The dates that are measured; none if the run has no dates."""
        times_s = np.append(np.arange(self.start_s, self.end_s, HOUR), self.end_s - 1e-3)
        days = np.unique(self.wall_s(times_s) // DAY).astype(np.int64).astype("M8[D]")
        return frozenset(map(str, days) if self.dated else ())

    def day_edges(self) -> Floats:
        """The start, each midnight that is measured, and the end."""
        midnights_s = self.marks_s[self.walls_s % DAY == 0]
        inside = midnights_s[(midnights_s > self.start_s) & (midnights_s < self.end_s)]
        return np.array([self.start_s, *inside, self.end_s])

    def date(self, time_s: float) -> str:
        """The date at a time."""
        return str(np.datetime64(int(self.wall_s(time_s) // DAY), "D"))

    def __str__(self) -> str:
        wall = float(self.wall_s(self.start_s))
        day = f"{self.date(self.start_s)} " if self.dated else ""
        warmup = (self.start_s - self.begin_s) / HOUR
        after = f", after {warmup:g} h of warm-up" if warmup else ""
        return f"{self.hours:,g} h from {day}{format_clock(wall)}{after}"
