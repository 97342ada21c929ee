"""Fitting the time of each street, and the traffic by period and zone, to some drives.

A drive is expected to take the sum of its streets' times, multiplied by the traffic at its ends.
Each round routes the drives anew, and then scales each street, zone and period by how the drives
that use it compare with that. Where drives are few, a street follows its zone, and a zone the
city.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints, ratio, sum_by
from ridesim.common.progress import progress
from ridesim.geo.paths import streets_driven
from ridesim.model.daily import Daily, period_at
from ridesim.model.streets import Streets

_STEPS = 15  # of scaling, in a round
_DRIVES_FOR_STREET = 5.0  # at so many, a figure is half its own and half borrowed
_DRIVES_FOR_AREA = 30.0
_ODDEST = 4.0  # times its expected length: a round trip, or a meter left running, counts as this
_FASTEST_KMH = 110


class Drives(NamedTuple):
    """Drives between junctions: when each began, and how long it took."""

    origin: Ints
    destination: Ints
    clock_s: Floats
    seconds: Floats


def fit_streets(streets: Streets, drives: Drives, starts_s: Floats, by_street: bool) -> Streets:
    """The streets with fitted times. Unless `by_street`, a zone's streets are scaled as one."""
    usable = (drives.origin != drives.destination) & np.isfinite(drives.seconds)
    drives = Drives._make(column[usable] for column in drives)
    if not drives.seconds.any():
        return replace(streets, seconds=streets.seconds * 0) if usable.any() else streets
    fit = _Fit(streets, drives, starts_s)
    rounds = 6 if by_street else 2
    for done in range(rounds):
        progress("Fitting the streets", done, rounds)
        driven = streets_driven(replace(streets, seconds=fit.seconds), *drives[:2])
        for step in range(_STEPS):
            fit.scale_traffic(driven @ fit.seconds, by_street)
            # New times bring quicker routes, so the last round only sets the level for them.
            if done < rounds - 1:
                fit.scale_streets(driven, by_street and done + step > 2)
    usual = fit.traffic.mean()  # so that the streets' own times are those of an average drive
    factors = (fit.of_period[:, None] * fit.of_area**2 / usual).clip(0.01, 100).round(3)
    traffic = Daily(starts_s, factors[:, :, None])
    return replace(streets, seconds=(fit.seconds * usual).round(1), traffic=traffic)


class _Fit:
    def __init__(self, streets: Streets, drives: Drives, starts_s: Floats) -> None:
        zones = streets.zone.max() + 1
        self._streets = streets
        self._true_s = drives.seconds
        self._period = period_at(starts_s, drives.clock_s)
        self._areas = [self._period * zones + streets.zone[end] for end in drives[:2]]
        self._zone = streets.zone[streets.tail]
        self._of_zone = np.ones(zones)
        self._of_street = np.ones(len(streets.tail))
        self.of_period: Floats = np.ones(len(starts_s))
        self.of_area = np.ones((len(starts_s), zones))
        self._is_level = False

    @property
    def seconds(self) -> Floats:
        return self._streets.seconds * self._of_zone[self._zone] * self._of_street

    @property
    def traffic(self) -> Floats:
        one, other = (self.of_area.take(area) for area in self._areas)
        return self.of_period[self._period] * one * other

    def scale_traffic(self, route_s: Floats, clipped: bool) -> None:
        """Scale each period, and then each zone in each period."""
        expected_s = route_s * self.traffic
        true_s = self._seen_s(expected_s, clipped and self._is_level)
        city = ratio(true_s.sum(), expected_s.sum(), 1)
        self._of_zone = self._of_zone * city
        self._is_level = True
        self.of_period = _scaled(self.of_period, self._period, true_s, expected_s * city)
        both = np.concatenate(self._areas)
        expected_s = np.tile(route_s * city * self.traffic, 2)
        # Each end takes half of the change, since the other end is scaled too.
        wanted = _scaled(self.of_area.ravel(), both, np.tile(true_s, 2), expected_s)
        self.of_area = np.sqrt(self.of_area * wanted.reshape(self.of_area.shape))

    def scale_streets(self, driven: Any, by_street: bool) -> None:
        """Share each drive's excess out among its streets, or among their zones."""
        seconds = self.seconds
        traffic = self.traffic
        expected_s = driven @ seconds * traffic
        excess = ratio(self._seen_s(expected_s, by_street), expected_s, 1)
        wanted = driven.T @ (traffic * excess)
        use = driven.T @ traffic
        zones = len(self._of_zone)
        drives_s = self._true_s.mean()
        top, bottom = (sum_by(self._zone, each * seconds, zones) for each in (wanted, use))
        city = np.average(self._of_zone, weights=bottom + 1e-9)
        prior_s = _DRIVES_FOR_STREET * drives_s
        of_zone = (self._of_zone * top + city * prior_s) / (bottom + prior_s)
        if by_street:
            change = (of_zone / self._of_zone)[self._zone]
            self._of_street = (self._of_street * wanted / change + _DRIVES_FOR_STREET) / (
                use + _DRIVES_FOR_STREET
            )
            least_s = self._streets.km * 3600 / _FASTEST_KMH
            self._of_street = np.fmax(
                self._of_street, ratio(least_s, self._streets.seconds * of_zone[self._zone], 0)
            )
        self._of_zone = of_zone

    def _seen_s(self, expected_s: Floats, clipped: bool) -> Floats:
        return np.minimum(self._true_s, expected_s * _ODDEST) if clipped else self._true_s


def _scaled(factors: Floats, group: Ints, true_s: Floats, expected_s: Floats) -> Floats:
    """Factors times the true over the expected time of their drives, drawn towards 1."""
    top, bottom = (sum_by(group, each, len(factors)) for each in (true_s, expected_s))
    prior_s = _DRIVES_FOR_AREA * true_s.mean()
    return (factors * top + prior_s) / (bottom + prior_s)
