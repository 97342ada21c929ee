"""Estimate a city's tables from sums over its trips.

A cell with enough trips gets their mean. One with few is shrunk towards a prior: for a period,
its pair's all-day mean; for a pair, a curve of the figure over route length.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ridesim.common.arrays import Bools, Floats, ratio
from ridesim.model.city import City
from ridesim.model.clock import DAY
from ridesim.model.daily import Daily
from ridesim.trips.trips import Trips

if TYPE_CHECKING:  # geopandas is slow to import, and most runs need none
    from ridesim.geo.zone_routes import ZoneRoutes

# The number of trips from which a figure is not shrunk at all.
_ENOUGH_FOR_PAIR = 5
_ENOUGH_FOR_PAIR_AND_PERIOD = 10
_ENOUGH_FOR_ZONE_OR_PERIOD = 30

_OUTLIER_MEDIANS = 40
_LOCAL_KM = 5.0  # longer trips take highways, and say little about the pace of a pickup
_LEAST_PICKUP_S = 120.0


class Sums:
    """The count and the total of a figure, by period of the day, origin and destination."""

    def __init__(self, periods: int, zones: int) -> None:
        self.count = np.zeros((periods, zones, zones))
        self.total = np.zeros_like(self.count)

    def add(self, trips: Trips, figure: Floats) -> None:
        """Take in the trips that have the figure."""
        periods, zones, _ = self.count.shape
        period = (trips.wall_s % DAY // (DAY / periods)).astype(np.int64)
        known = np.isfinite(figure)
        cells = ((period * zones + trips.origin) * zones + trips.destination)[known]
        np.add.at(self.count.reshape(-1), cells, 1.0)
        np.add.at(self.total.reshape(-1), cells, figure[known])

    def period_factors(self) -> Floats:
        """How each period compares with the same trips at their pairs' all-day means."""
        usual = self.count * ratio(self.total.sum(0), self.count.sum(0), 0)
        return _factor(self.total, usual, self.count, axis=(1, 2))


def outliers(figure: Floats) -> Bools:
    """Which of some trips' figures are so far above the usual that they would swamp a mean."""
    sample = figure[:: len(figure) // 2000 + 1]
    sample = sample[sample > 0]
    return figure > (_OUTLIER_MEDIANS * np.median(sample) if len(sample) >= 100 else np.inf)


def fit_means(sums: Sums, length: Floats) -> Floats:
    """The expected figure for every period and pair, given some measure of each route's length."""
    factors = sums.period_factors()
    count = sums.count.sum(0)
    all_day = ratio(sums.total.sum(0), (sums.count * factors).sum(0), 0)
    all_day = _shrunk(all_day, count, _by_length(all_day, count, length), _ENOUGH_FOR_PAIR)
    # A pair that nobody rode gets one figure for the whole day, which keeps big cities small.
    prior = all_day * np.where(count > 0, factors, 1)
    own = ratio(sums.total, sums.count, 0)
    return _shrunk(own, sums.count, prior, _ENOUGH_FOR_PAIR_AND_PERIOD)


def fit_pickups(seconds: Sums, routes: "ZoneRoutes", neighbours: Bools) -> Floats:
    """The drive between neighbours' centres, at the pace of short trips around the rider's zone."""
    km, length = routes
    between = ~np.eye(len(length), dtype=bool)
    count = seconds.count.sum(0)
    used = next((m for m in (between & (km <= _LOCAL_KM), between) if count[m].any()), ~between)
    count = count * used
    total = seconds.total.sum(0) * used
    pace = total.sum() / (count * length).sum()
    usual = count * length * pace
    local = _factor(total + total.T, usual + usual.T, count + count.T, axis=0)
    drive_s = length * between * pace * local * seconds.period_factors()
    return np.where(neighbours, np.maximum(drive_s, _LEAST_PICKUP_S), np.nan)


def fit_rates(requests: Sums, times_covered: Floats) -> Floats:
    """Requests per hour: the count of each period over the hours for which it was watched."""
    periods = len(requests.count)
    hours = np.repeat(times_covered, 60).reshape(periods, -1).sum(1) / 60
    return ratio(requests.count, hours[:, None, None], 0)


def _by_length(mean: Floats, count: Floats, length: Floats) -> Floats:
    """A power of the route's length through the pairs' means, adjusted for each end's zone."""
    seen = mean > 0
    x = np.log(length[seen])
    weights = np.sqrt(count[seen])
    power = 1.0
    if seen.any() and np.ptp(x) > 0.1:
        power = np.clip(np.polyfit(x, np.log(mean[seen]), 1, w=np.sqrt(weights))[0], 0.3, 1)
    curve = length**power
    evidence = np.sqrt(count)  # so that the busiest pairs do not rule
    curve = curve * (evidence * mean).sum() / (evidence * curve).sum()
    for axis in 1, 0:
        curve = curve * _factor(evidence * mean, evidence * curve, count, axis)
    return curve


def _factor(actual: Floats, usual: Floats, count: Floats, axis: int | tuple[int, ...]) -> Floats:
    """Actual over usual along an axis, drawn towards 1 where there are few trips."""
    top, bottom, trips = (each.sum(axis, keepdims=True) for each in (actual, usual, count))
    return _shrunk(ratio(top, bottom, 1), trips, np.ones(1), _ENOUGH_FOR_ZONE_OR_PERIOD)


def _shrunk(own: Floats, count: Floats, prior: Floats, enough: int) -> Floats:
    weight = np.minimum(count / enough, 1)
    return weight * own + (1 - weight) * prior


def with_demand(city: City, rates: Daily | None, multiplier: float = 1) -> City:
    """The city with other rates, less any for a pair that it cannot always drive."""
    if rates is None or (rates is city.demand_per_hour and multiplier == 1):
        return city
    if rates is not city.demand_per_hour:
        rates = rates.times(np.isfinite(city.trip_seconds.values).all(axis=0))
    return replace(city, demand_per_hour=rates.times(multiplier))
