"""When shifts of one length should start.

Runs with flat fleets show how much each hour gains from more cars. An integer program shares a
number of shifts out so as to gain the most. That takes no account of what one hour leaves to the
next, so every plan is simulated before it is believed.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats, Ints
from ridesim.model.clock import HOUR, Window, format_clock
from ridesim.results.study import share_name
from ridesim.scenario.keys.scenario import Scenario
from ridesim.study.workers.local import ShiftPlan

SHARES_TRIED = 0.03, 0.08, 0.15, 0.25, 0.4, 0.55, 0.7, 0.85, 1, 1.15, 1.4  # of the flat fleet
_TIE_BREAK = 0.002  # spare shifts go where riders are


class ShiftPlanner:
    """Plans the hours of a window. In a whole day, shifts run on past midnight.

    Args:
        scenario: Which gives the length of a shift, and the target.
        window: What is measured.
        by_hour: The hourly figures of some flat fleets.
    """

    def __init__(
        self, scenario: Scenario, window: Window, by_hour: Mapping[int, pd.DataFrame]
    ) -> None:
        first = int(window.clock_s(window.start_s) // HOUR)
        count = min(int(np.ceil(window.end_s / HOUR) - window.start_s // HOUR), 24)
        self.hours = (first + np.arange(count)) % 24
        length = scenario.shift_hours or 24
        self._warmup_hours = min(int(np.ceil((window.start_s - window.begin_s) / HOUR)), 24 - count)
        since = np.subtract.outer(np.arange(count), np.arange(count))
        if count == 24:
            covers = since % 24 < length
        else:  # no shift may start so late that it outlasts the window
            covers = ((since >= 0) & (since < length))[:, : max(count - length, 0) + 1]
        self._covers = covers.astype(int)  # by hour, and by the hour at which a shift starts
        self._length = length
        self.flat_shifts_a_car = math.ceil(count / length)
        cars = np.array([0, *sorted(by_hour)])
        tables = [by_hour[n].set_index("hour").reindex(self.hours).fillna(0) for n in cars[1:]]
        gains = np.array([self.hours * 0, *(_gain(table, scenario) for table in tables)])
        cars = np.append(cars, 10 * cars[-1])
        gains = np.vstack([gains, gains.max(axis=0)])
        riders = tables[0]["requests"].to_numpy() + 1e-3
        gains += _TIE_BREAK * riders * np.log1p(np.outer(cars / cars[-2], riders.max() / riders))
        self._lines = [
            (hour, *line) for hour in range(count) for line in _hull(cars, gains[:, hour])
        ]

    def starts(self, shifts: int) -> Ints:
        """How many of so many shifts start at each of `hours`."""
        from scipy.optimize import LinearConstraint, milp

        hours, choices = self._covers.shape
        hour, height, slope = np.transpose(self._lines)
        hour = hour.astype(int)
        under_lines = np.hstack([-slope[:, None] * self._covers[hour], np.eye(hours)[hour]])
        is_start = np.arange(choices + hours) < choices
        limits = (
            LinearConstraint(under_lines, ub=height),
            LinearConstraint(is_start.astype(float), shifts, shifts),
        )
        best = milp(
            is_start - 1.0,
            constraints=limits,
            integrality=is_start,
            options={"mip_rel_gap": 1e-6, "node_limit": 2000},
        )
        return np.pad(np.round(best.x[:choices]).astype(np.int64), (0, hours - choices))

    def level_starts(self, cars: int) -> Ints | None:
        """The starts that keep a flat fleet on duty, if shifts of this length can."""
        starts = np.where(np.arange(len(self.hours)) % self._length, 0, cars)
        return starts if (self.on_duty(starts) == cars).all() else None

    def on_duty(self, starts: Ints) -> Ints:
        """The cars on duty in each of `hours`."""
        return self._covers @ starts[: self._covers.shape[1]]

    def plan(self, starts: Ints) -> tuple[int, ShiftPlan]:
        """The same as a scenario's `fleet` and `shifts`. A warm-up has the first hour's cars."""
        on_duty = self.on_duty(starts)
        hours = self.hours.copy()
        hours[0] = (hours[0] - self._warmup_hours) % 24
        fleet = int(on_duty.max())
        changes = on_duty != np.roll(on_duty, 1)
        digits = len(str(fleet)) + 1
        pairs = zip(hours[changes].tolist(), on_duty[changes].tolist(), strict=True)
        return fleet, tuple(
            sorted((format_clock(h * HOUR), round(n / fleet, digits)) for h, n in pairs)
        )


def _gain(by_hour: pd.DataFrame, scenario: Scenario) -> Floats:
    """The riders who count toward the target, less a charge for waits that are too long."""
    riders = by_hour["requests"] * by_hour[share_name(scenario.within)]
    if scenario.wait:
        riders *= 1 - (by_hour["mean_wait_s"] / scenario.wait - 1).clip(0, 1) / 2
    return riders.to_numpy()


def _hull(cars: Ints, gain: Floats) -> list[tuple[float, float]]:
    """The height and slope of each side of the least concave curve over some points."""
    from scipy.optimize import isotonic_regression

    slopes = isotonic_regression(
        np.diff(gain) / np.diff(cars), weights=np.diff(cars), increasing=False
    ).x
    heights = np.cumsum(slopes * np.diff(cars)) - slopes * cars[1:]
    return list(zip(heights.tolist(), slopes.tolist(), strict=True))
