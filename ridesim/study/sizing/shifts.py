"""When shifts of one length should start.

Runs with flat fleets give one curve, of how well an hour's riders are served by so many cars for
so much work. All hours share it, so a roster follows the demand and not the runs' noise. An integer
program then spends a budget of shifts and vehicles so as to gain the most. That takes no account of
what one hour leaves to the next, so every roster is simulated before it is believed.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats, Ints, ratio
from ridesim.model.clock import HOUR, format_clock
from ridesim.model.levers.roster import DailyShift, Roster
from ridesim.results.study import share_name
from ridesim.scenario.experiment import Experiment

_VEHICLE_HOURS = 4.0  # of duty, that a vehicle counts for in a day
_TIE_BREAK = 0.002  # spare shifts go where riders are
_NEARLY_A_DAY = 20  # hours
_LEAST_LOAD = 0.05  # cars
_EXPONENTS = np.geomspace(0.01, 9, 30)  # of the curve, at which it is drawn as straight lines


class _Curve(NamedTuple):
    """The share of an hour's worth that is gained: top × (1 − exp(−x^shape)).

    x is the cars over `scale` × load^`pooling`. That is below 1 since a busy hour needs fewer spare
    cars for each that is at work.
    """

    top: float
    scale: float
    pooling: float
    shape: float

    @classmethod
    def fitted(cls, cars: Floats, load: Floats, share: Floats, weight: Floats) -> "_Curve":
        from scipy.optimize import least_squares

        def errors(figures: Floats) -> Floats:
            return (np.sqrt(weight) * (cls(*figures).share(cars, load) - share)).ravel()

        bounds = [0.01, 0.01, 0.2, 0.3], [10, 1000, 1, 6]
        return cls(*least_squares(errors, [1, 1, 0.9, 1.5], bounds=bounds).x)

    def share(self, cars: Floats, load: Floats) -> Floats:
        return -self.top * np.expm1(-((cars / self.cars_at(1, load)) ** self.shape))

    def cars_at(self, exponent: Floats | float, load: Floats) -> Floats:
        return self.scale * load**self.pooling * exponent ** (1 / self.shape)


class ShiftPlanner:
    """Plans the hours of a window. In a whole day, shifts run on past midnight.

    Args:
        experiment: Which gives the window, the length of a shift, and the target.
        by_hour: The hourly figures of some flat fleets.
    """

    def __init__(self, experiment: Experiment, by_hour: Mapping[int, pd.DataFrame]) -> None:
        window = experiment.window
        first = int(window.clock_s(window.start_s) // HOUR)
        count = min(int(np.ceil(window.end_s / HOUR) - window.start_s // HOUR), 24)
        warmup_hours = min(int(np.ceil((window.start_s - window.begin_s) / HOUR)), 24 - count)
        if count + warmup_hours == 24 and count >= _NEARLY_A_DAY:
            count = 24  # as when a replay of one day warms up in its first hour
            warmup_hours = 0
        self._warmup_hours = warmup_hours
        self.hours = (first + np.arange(count)) % 24
        self._length = length = experiment.scenario.shift_hours or 24
        self._has_depots = bool(experiment.scenario.depots)
        since = np.subtract.outer(np.arange(count), np.arange(count))
        if count == 24:
            covers = since % 24 < length
        else:  # no shift may start so late that it outlasts the window
            covers = ((since >= 0) & (since < length))[:, : max(count - length, 0) + 1]
        self._covers = covers.astype(int)  # by hour, and by the hour at which a shift starts
        self._vehicle = _VEHICLE_HOURS * count / 24 / length  # in shifts
        measured = {n: by_hour[n].set_index("hour").fillna(0) for n in by_hour}
        tables = {n: measured[n].reindex(self.hours).ffill().fillna(0) for n in by_hour}
        self._lines = np.array(_lines(experiment, tables)).T

    def budget_of_flat(self, cars: int) -> int:
        """What a flat fleet would take of a budget."""
        return math.ceil(cars * (math.ceil(len(self.hours) / self._length) + self._vehicle))

    def starts(self, budget: int) -> Ints:
        """The shifts that start at each of `hours`, for a budget that their vehicles share."""
        from scipy.optimize import LinearConstraint, milp

        hours, choices = self._covers.shape
        hour, height, slope = self._lines
        hour = hour.astype(int)
        # The unknowns are the starts, the vehicles, and each hour's gain.
        is_gain = np.arange(choices + 1 + hours) > choices
        under_lines = [-slope[:, None] * self._covers[hour], 0 * slope, np.eye(hours)[hour]]
        enough_vehicles = [self._covers, -np.ones(hours), np.zeros((hours, hours))]
        shifts = np.append(np.ones(choices), np.zeros(1 + hours))
        spent = shifts + self._vehicle * (np.arange(len(shifts)) == choices)
        limits = (
            LinearConstraint(np.column_stack(under_lines), ub=height),
            LinearConstraint(np.column_stack(enough_vehicles), ub=0),
            LinearConstraint(spent, ub=budget + self._vehicle),
            LinearConstraint(shifts, lb=1),
        )
        options = {"mip_rel_gap": 1e-5, "node_limit": 500}
        best = milp(-1.0 * is_gain, constraints=limits, integrality=~is_gain, options=options)
        return np.pad(np.round(best.x[:choices]).astype(np.int64), (0, hours - choices))

    def level_starts(self, cars: int) -> Ints | None:
        """The starts that keep a flat fleet on duty, if shifts of this length can."""
        starts = np.where(np.arange(len(self.hours)) % self._length, 0, cars)
        return starts if (self.on_duty(starts) == cars).all() else None

    def on_duty(self, starts: Ints) -> Ints:
        """The cars on duty in each of `hours`."""
        return self._covers @ starts[: self._covers.shape[1]]

    def roster(self, starts: Ints) -> Roster:
        """A warm-up has the first hour's cars. Only with depots does it matter who is relieved."""
        hours = self.hours.copy()
        hours[0] = (hours[0] - self._warmup_hours) % 24
        clocks = [format_clock(hour * HOUR) for hour in hours.tolist()]
        if self._has_depots:
            lengths = np.full(len(hours), self._length)
            lengths[0] += self._warmup_hours
            rows = zip(clocks, lengths.tolist(), starts.tolist(), strict=True)
            return Roster.of([DailyShift(*row) for row in rows if row[-1]])
        on_duty = self.on_duty(starts)
        shares = np.round(on_duty / on_duty.max(), len(str(on_duty.max())) + 1).tolist()
        changes = np.flatnonzero(on_duty != np.roll(on_duty, 1))
        return Roster.of({clocks[at]: shares[at] for at in changes})


def _lines(
    experiment: Experiment, tables: Mapping[int, pd.DataFrame]
) -> list[tuple[int, float, float]]:
    """Each hour's gain by its cars, as the least of some lines: their hour, height and slope."""
    fleets = np.array(list(tables), float)[:, None]
    largest = tables[max(tables)]
    load = ratio(largest["occupied_share"] * max(tables), largest["served_share"], 0)
    load = np.maximum(load, _LEAST_LOAD)
    gains = np.array([_gain(experiment, table) for table in tables.values()])
    worth = largest["requests"].to_numpy()
    if experiment.scenario.best:
        worth = ratio(largest["revenue"], largest["served_share"], 0)
    worth = worth + 1e-9
    curve = _Curve.fitted(fleets, load, gains / worth, worth / worth.mean())
    lines = []
    for hour in range(len(load)):
        cars = curve.cars_at(_EXPONENTS, load[hour])
        cars = np.array([0, *cars, 10 * max(cars[-1], max(tables))])
        gain = curve.share(cars, load[hour]) + _TIE_BREAK * np.log1p(cars / load[hour])
        lines += [(hour, *line) for line in _hull(cars, gain * worth[hour] / worth.mean())]
    return lines


def _gain(experiment: Experiment, by_hour: pd.DataFrame) -> Floats:
    """The payoff before the cost of duty; or the riders who count, less a charge for long waits."""
    scenario = experiment.scenario
    if scenario.best:
        duty_cost = experiment.tariff.per_duty_hour * by_hour["duty_hours"]
        return (by_hour["payoff"] + duty_cost).to_numpy()
    riders = by_hour["requests"] * by_hour[share_name(scenario.within)]
    if scenario.wait:
        riders *= 1 - (by_hour["mean_wait_s"] / scenario.wait - 1).clip(0, 1) / 2
    return riders.to_numpy()


def _hull(cars: Floats, gain: Floats) -> list[tuple[float, float]]:
    """The height and slope of each side of the least concave curve over some points."""
    from scipy.optimize import isotonic_regression

    slopes = isotonic_regression(
        np.diff(gain) / np.diff(cars), weights=np.diff(cars), increasing=False
    ).x
    heights = np.cumsum(slopes * np.diff(cars)) - slopes * cars[1:]
    return list(zip(heights.tolist(), slopes.tolist(), strict=True))
