"""A figure for each pair of zones that changes through the day."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats, Ints, sum_by
from ridesim.model.clock import DAY, HOUR, Window, time_of_day

_MANY = 5_000


@dataclass(frozen=True, eq=False)
class Daily:
    """Zone-by-zone matrices, each of which holds from its start until the next, every day.

    The arrays are read-only, because dispatchers are handed them. NaN marks an unlisted pair.
    """

    starts_s: Floats  # seconds after midnight, ascending
    values: Floats  # [period, from zone, to zone]

    def __post_init__(self) -> None:
        self.starts_s.flags.writeable = False
        self.values.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that the copy in a worker process is read-only too.
        return Daily, (self.starts_s, self.values)

    def period(self, clock_s: Any) -> Ints:
        """The period in force at a time of day."""
        return period_at(self.starts_s, clock_s)

    def at(self, clock_s: Any) -> Floats:
        """The matrix in force at a time of day."""
        return self.values[self.period(clock_s)]

    def lookup(self, clock_s: Floats, origin: Ints, destination: Ints) -> Floats:
        """The figure for each of many trips."""
        return self.values.take(self.cell(clock_s, origin, destination))

    def cell(self, clock_s: Floats, origin: Ints, destination: Ints) -> Ints:
        """Where each of many trips is in the flattened values, or in any table of these periods."""
        zones = self.values.shape[1]
        return (self.period(clock_s) * zones + origin) * zones + destination

    @cached_property
    def mean(self) -> float:
        """The mean over the listed pairs and the whole day."""
        lengths = np.diff(self.starts_s, append=self.starts_s[0] + DAY)
        pairs = np.isfinite(self.values).sum(axis=(1, 2))
        return float(lengths @ np.nansum(self.values, axis=(1, 2)) / (lengths @ pairs))

    @cached_property
    def row_sums(self) -> Floats:
        """The total from each zone, by period."""
        return self.values.sum(axis=2)

    def times(self, factor: Any) -> "Daily":
        """The same table with every figure multiplied: by a number, an array or another table."""
        if not isinstance(factor, Daily):
            return Daily(self.starts_s, self.values * factor)
        starts_s = joint_starts(self, factor)
        own, other = (table.values[table.period(starts_s)] for table in (self, factor))
        return Daily(starts_s, own * other)


def period_at(starts_s: Floats, clock_s: Any) -> Ints:
    """The last period to have started by a time of day. The day's last runs on past midnight."""
    if isinstance(clock_s, float):
        period: Any = starts_s.searchsorted(clock_s % DAY, "right") - 1
        return period % len(starts_s)
    periods = np.arange(-1, len(starts_s)) % len(starts_s)
    if np.ndim(clock_s) == 1 and len(clock_s) > _MANY:
        # A run's times rise all through each day, so it is quicker to look for the starts in them.
        midnights = np.flatnonzero(clock_s[1:] < clock_s[:-1]) + 1
        days = np.split(clock_s, midnights) if len(midnights) < len(clock_s) / _MANY else []
        if days and all(day[0] >= 0 and day[-1] < DAY for day in days):
            counts = [
                np.diff(day.searchsorted(starts_s), prepend=0, append=len(day)) for day in days
            ]
            return np.tile(periods, len(days)).repeat(np.concatenate(counts))
    return periods.take(np.searchsorted(starts_s, time_of_day(clock_s), side="right"))


def joint_starts(*tables: Daily) -> Floats:
    """The times of day at which any of the tables changes."""
    changing = [table.starts_s for table in tables if len(table.starts_s) > 1]
    return np.unique(np.concatenate(changing)) if changing else np.zeros(1)


def hours_by_period(begin_s: float, end_s: float, starts_s: Floats) -> Floats:
    """How much of a stretch of time falls in each daily period."""
    spans = np.array(steady_spans(begin_s, end_s, starts_s)).reshape(-1, 2)
    return sum_by(period_at(starts_s, spans[:, 0]), np.diff(spans)[:, 0] / HOUR, len(starts_s))


def steady_spans(begin_s: float, end_s: float, starts_s: Floats) -> list[tuple[float, float]]:
    """Cut a stretch of time at the given times of every day. A single start cuts nothing."""
    if len(starts_s) == 1:
        return [(begin_s, end_s)] if end_s > begin_s else []
    midnights = np.arange(begin_s // DAY, end_s // DAY + 1) * DAY
    cuts = np.add.outer(midnights, starts_s).ravel()
    edges = [begin_s, *cuts[(cuts > begin_s) & (cuts < end_s)].tolist(), end_s]
    return [(low, high) for low, high in pairwise(edges) if high > low]


def spans_of(
    table: Daily, window: Window, begin_s: float, end_s: float
) -> list[tuple[float, float, float]]:
    """Cut a span of a run wherever a table of one number changes. Each part has that number."""
    return [
        (low_s - lead_s, high_s - lead_s, table.at(low_s).item())
        for first_s, last_s, lead_s in window.stretches(begin_s, end_s)
        for low_s, high_s in steady_spans(first_s + lead_s, last_s + lead_s, table.starts_s)
    ]


def expected_requests(rates: Daily, begin_s: float, end_s: float) -> Floats:
    """The mean number of requests from each zone over a stretch of time."""
    return hours_by_period(begin_s, end_s, rates.starts_s) @ rates.row_sums
