"""Recorded trips, ready to be played."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats
from ridesim.model.clock import HOUR, Window, snap
from ridesim.model.daily import Daily
from ridesim.model.requests import Arrivals
from ridesim.trips.trips import Remark, Trips


@dataclass(frozen=True, eq=False)
class Recording:
    """The trips that one run plays.

    Attributes:
        played: The trips that can fall in the window, and those of the time after it that was
            asked for, at their recorded times.
        rounding_s: The step to which each of those times was rounded; 0 if it is to be kept.
        hours_s: For one of several separate days, some whole hours of a usual day (first row),
            and when this day's clock shows them.
    """

    window: Window
    played: Arrivals
    rounding_s: Floats
    hours_s: Floats | None = None

    @property
    def arrivals(self) -> Arrivals:
        """The trips that can fall in the window or its warm-up."""
        return self.played.between(-math.inf, self.window.end_s)

    def own_times(self, usual_s: Floats) -> Floats:
        """When its clock shows what a usual day's does at some times."""
        return usual_s if self.hours_s is None else snap(np.interp(usual_s, *self.hours_s))


class Recorded(NamedTuple):
    """All that was read of a replay's days and those beside them, on one clock that never jumps.

    Attributes:
        time_s: When each trip was asked for.
        windows: That of each recording.
    """

    trips: Trips
    time_s: Floats
    windows: list[Window]


@dataclass(frozen=True, eq=False)
class Replay:
    """A scenario's trips, and the account of the rows that they came from.

    Attributes:
        window: That of the runs; for separate days, that of a usual day.
        recordings: One for each separate day, or else one in all.
        account: What became of the rows, and how many times are spread over which step.
        empty_days: The separate days that have no trips in the window, and are left out.
        remarks: How many of the trips that are played each remark applies to.
        earlier_trips: The recorded trips that would be under way when a run begins, and are not
            played; for separate days, the most of any. It is 0 if the warm-up outlasts nearly all.
        records: Only for a calibration.
    """

    window: Window
    recordings: list[Recording]
    account: dict[str, Any]
    empty_days: list[str]
    remarks: Counter[Remark]
    earlier_trips: int
    records: Recorded | None

    def rates(self, zones: int) -> Daily:
        """The trips' own demand by hour of the day, for judging how many cars they call for."""
        counts = np.zeros((24, zones, zones))
        minutes = np.zeros(24)
        for recording in self.recordings:
            window = recording.window
            arrivals = recording.arrivals
            hour = (window.clock_s(arrivals.time_s) // HOUR).astype(int)
            np.add.at(counts, (hour, arrivals.origin, arrivals.destination), 1.0)
            hour = (window.clock_s(np.arange(window.begin_s, window.end_s, 60)) // HOUR).astype(int)
            minutes += np.bincount(hour, minlength=24)
        return Daily(np.arange(24) * HOUR, counts / (np.maximum(minutes, 1) / 60)[:, None, None])
