"""The cars on duty in each hour of the day: counted from vehicle ids, or else inferred."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats, ratio, sum_by
from ridesim.model.clock import HOUR, Window, format_clock

_STRAYS = 0.002  # of the rides at each end of a record, which do not show that it covers their time
_COVERED = 0.75  # of an hour
_NO_WORK = 1e-6  # cars, which rounding errors may leave
_FEWEST_WITH_IDS = 0.5  # of the rides
_FEWEST_FOLLOWING = 0.2  # of those, that follow another ride of their vehicle


class Roster(NamedTuple):
    """The cars at the peak, and the share of them on duty in each hour."""

    fleet: int
    shares: Floats

    def keys(self) -> dict[str, Any]:
        """As a scenario has it."""
        shifts = {format_clock(h * HOUR): float(share) for h, share in enumerate(self.shares)}
        return {"fleet": self.fleet} | ({"shifts": shifts} if (self.shares < 1).any() else {})


@dataclass(frozen=True)
class Duty:
    """The stretches for which a log's vehicles were on duty.

    Attributes:
        weight: What each counts for. Above 1, it makes up for the rides that have no id.
        lead_s: For how long a vehicle is taken to look for its first ride.
    """

    begins_s: Floats
    ends_s: Floats
    weight: float
    vehicles: int
    lead_s: float

    def seconds(self, edges_s: Any) -> Floats:
        """The time on duty from each of some times to the next."""
        so_far_s = _until(self.ends_s, edges_s) - _until(self.begins_s, edges_s)
        return self.weight * np.diff(so_far_s)


def duty_of(log: pd.DataFrame, off_duty_s: float) -> Duty | None:
    """A vehicle is on duty through its rides and their shorter gaps. None if ids cannot tell.

    No record shows how long it looked for the first ride of a stretch, so that is the mean gap.
    A gap that either end of the record cuts off counts by the chance that it was no break.
    """
    own = log[log["vehicle"] != 0]
    gaps_s = own["empty_s"].dropna()
    if len(own) < _FEWEST_WITH_IDS * len(log) or len(gaps_s) <= _FEWEST_FOLLOWING * len(own):
        return None
    first_s, last_s = covered(log)
    lead_s = max(float(gaps_s.mean()), 0)
    done_s = own.groupby("vehicle")["ended_s"].cummax()
    idle_s = own["began_s"] - done_s.groupby(own["vehicle"]).shift()
    stretch = (~(idle_s <= off_duty_s)).cumsum()
    stretches = own.groupby(stretch).agg(
        vehicle=("vehicle", "first"), begin_s=("began_s", "min"), end_s=("ended_s", "max")
    )
    is_first = ~stretches["vehicle"].duplicated()
    is_last = ~stretches["vehicle"].duplicated(keep="last")
    breaks = (last_s - stretches["end_s"] > off_duty_s).sum()

    def on_duty_s(unseen_s: pd.Series) -> Floats:
        """How much of some times without a ride is likely to be a gap, and not a break."""
        longer_gaps = len(gaps_s) - np.searchsorted(np.sort(gaps_s), unseen_s)
        chance = ratio(longer_gaps, longer_gaps + breaks, 1)
        return np.where(unseen_s.between(0, off_duty_s), chance * unseen_s, 0)

    before_s = on_duty_s(stretches["begin_s"] - first_s) * is_first
    begins_s = stretches["begin_s"] - np.maximum(before_s, lead_s)
    ends_s = stretches["end_s"] + on_duty_s(last_s - stretches["end_s"]) * is_last
    weight = len(log) / len(own)
    return Duty(begins_s.to_numpy(), ends_s.to_numpy(), weight, int(is_first.sum()), lead_s)


def covered(log: pd.DataFrame) -> tuple[float, float]:
    """When a record begins and ends."""
    first_s, last_s = log["asked_s"].quantile([_STRAYS, 1 - _STRAYS], "nearest")
    return first_s, max(last_s, first_s + 1)


def counted_cars(log: pd.DataFrame, duty: Duty, windows: Sequence[Window]) -> Floats:
    """The mean cars on duty in each hour of the day, over some windows and their warm-ups."""
    edges_s = _hourly_edges(log, windows)
    return _by_hour(windows[0], edges_s, [duty.seconds(each) for each in edges_s])


def occupied_cars(log: pd.DataFrame, windows: Sequence[Window]) -> Floats:
    """The cars that the rides asked for in each hour of the day keep occupied."""
    edges_s = _hourly_edges(log, windows)
    rides_s = log["ended_s"] - log["began_s"]
    sums = [np.histogram(log["asked_s"], each, weights=rides_s)[0] for each in edges_s]
    return _by_hour(windows[0], edges_s, sums)


def roster_of(cars: Floats) -> Roster:
    """That of so many cars in each hour. Only an hour with no work at all has none."""
    cars = np.maximum(cars.round(), cars > _NO_WORK)
    fleet = max(int(cars.max()), 1)
    return Roster(fleet, (cars / fleet).round(4))


def _hourly_edges(log: pd.DataFrame, windows: Sequence[Window]) -> list[Floats]:
    """The part of each window that the record covers, cut at whole hours."""
    first_s, last_s = covered(log)
    edges_s = []
    for window in windows:
        begin_s, end_s = window.begin_s, window.end_s
        hours_s = np.arange(begin_s // HOUR, end_s / HOUR + 1) * HOUR
        edges_s.append(np.clip(np.clip(hours_s, begin_s, end_s), first_s, last_s))
    return edges_s


def _by_hour(clock: Window, edges_s: Sequence[Floats], car_seconds: Sequence[Floats]) -> Floats:
    """Mean cars. An hour that the record hardly covers gets those of the nearest that it does."""
    hour = np.concatenate([clock.clock_s(each[:-1]) // HOUR for each in edges_s]).astype(int)
    watched_s = sum_by(hour, np.concatenate([np.diff(each) for each in edges_s]), 24)
    cars = ratio(sum_by(hour, np.concatenate(car_seconds), 24), watched_s, 0)
    known = np.flatnonzero(watched_s >= min(_COVERED * HOUR, watched_s.max()))
    apart = np.abs((np.arange(24)[:, None] - known + 12) % 24 - 12)
    return cars[known[apart.argmin(axis=1)]]


def _until(times_s: Floats, edges_s: Any) -> Floats:
    """For each edge, the sum of the times, each cut off at that edge. They count from the first."""
    origin_s = edges_s[0]
    times_s = np.sort(times_s - origin_s)
    edges_s = np.asarray(edges_s) - origin_s
    before = np.searchsorted(times_s, edges_s)
    return np.append(0, np.cumsum(times_s))[before] + (len(times_s) - before) * edges_s
