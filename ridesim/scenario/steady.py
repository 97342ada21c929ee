"""A city whose tables hold still, as the paper's stationary experiments need."""

from dataclasses import replace

import numpy as np

from ridesim.common.arrays import Floats, ratio
from ridesim.model.city import City
from ridesim.model.clock import DAY, Window
from ridesim.model.daily import Daily, hours_by_period, joint_starts


def held_steady(city: City, window: Window) -> City:
    """The city with all its tables held."""
    demand = city.demand()
    return replace(
        city,
        demand_per_hour=held(demand, window),
        pickup_seconds=held(city.pickup_seconds, window),
        trip_seconds=held(city.trip_seconds, window, demand),
        move_seconds=city.move_seconds and held(city.move_seconds, window),
        fare=city.fare and held(city.fare, window, demand),
        km=city.km and held(city.km, window, demand),
        traffic=city.traffic and held(city.traffic, window),
    )


def held(table: Daily, window: Window, weights: Daily | None = None) -> Daily:
    """A table at its means over the measured window, and over the warm-up during that."""
    spans = [(window.start_s, window.end_s)]
    if window.begin_s < window.start_s and window.end_s - window.begin_s <= DAY:
        spans.append((window.begin_s, window.start_s))
    spans.sort(key=lambda span: span[0] % DAY)
    starts_s = np.array([begin_s % DAY for begin_s, _ in spans])
    return Daily(starts_s, np.array([_mean(table, weights, *span) for span in spans]))


def _mean(table: Daily, weights: Daily | None, begin_s: float, end_s: float) -> Floats:
    """Each pair's mean over the time that it is listed, by its weights where it has any."""
    starts_s = joint_starts(table, weights or table)
    values = table.values[table.period(starts_s)]
    hours = hours_by_period(begin_s, end_s, starts_s)[:, None, None] * np.isfinite(values)
    if weights:
        weighted = hours * weights.values[weights.period(starts_s)]
        hours = np.where(weighted.any(axis=0), weighted, hours)
    return ratio(np.nansum(hours * values, axis=0), hours.sum(axis=0))
