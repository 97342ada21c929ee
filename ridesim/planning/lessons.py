"""What a day teaches that its forecast lacked: how long rides take, what they pay, and where."""

import math
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints, ratio, sum_by

_MEMORY_MINUTES = 180.0
_LEVEL_MINUTES = 45.0  # the memory of how many riders come, which changes faster than where
_CITY_DOUBT = 10.0  # the rides that the usual figure counts as, against all that were seen
_PAIR_DOUBT = 3.0  # likewise, the city's factor against one pair of zones'
_MOST_FACTOR = 4.0  # of one ride, so that a faulty record teaches little
_RIDER_DOUBT = 30.0
_ANYWHERE = 0.02  # of the riders, whom either forecast expects from any zone
_FAR_BETTER = 0.2  # the log of the odds for each rider, by which a forecast is beaten


class Samples(NamedTuple):
    """A figure of some rides, and what was expected of each."""

    origin: Ints
    destination: Ints
    seen: Floats
    expected: Floats

    def where(self, kept: Bools) -> "Samples":
        """Some of them."""
        return Samples._make(each[kept] for each in self)


class Factors:
    """How many times the expected figure rides turn out to have, by pair of zones."""

    def __init__(self, zones: int) -> None:
        self._zones = zones
        self._sums = np.zeros((3, zones * zones))  # of the rides, the figure and what was expected
        self.by_pair: Floats = np.ones((zones, zones))

    def learn(self, minutes: float, known: Samples, at_least: Samples | None = None) -> None:
        """Take in the rides of the last few minutes.

        Rides that are under way count `at_least`, this once. Without them the quick ones, which
        end first, would make all rides seem short.
        """
        self._sums = self._sums * math.exp(-minutes / _MEMORY_MINUTES) + self._summed(known)
        sums = self._sums
        if at_least:
            usual = at_least.expected * self.by_pair[at_least.origin, at_least.destination]
            is_overdue = at_least.seen > usual
            sums = sums + self._summed(at_least.where(is_overdue))
        city = _between(1.0, sums.sum(axis=1), _CITY_DOUBT)
        self.by_pair = _between(city, sums, _PAIR_DOUBT).reshape(self._zones, self._zones)

    def _summed(self, samples: Samples) -> Floats:
        origin, destination, seen, expected = samples.where(samples.expected > 0)
        seen = np.clip(seen, expected / _MOST_FACTOR, expected * _MOST_FACTOR)
        pair = origin * self._zones + destination
        return np.array([sum_by(pair, each, self._zones**2) for each in (None, seen, expected)])


def _between(usual: Floats | float, sums: Floats, doubt: float) -> Floats:
    """What was seen over what was expected, drawn toward the usual where there were few rides."""
    rides, seen, expected = sums
    return usual + (ratio(seen, expected, 0) - usual) * rides / (rides + doubt)


class SeenDemand:
    """The riders of the last few hours, as a forecast for a day that has none, or a useless one."""

    def __init__(self, zones: int) -> None:
        self._pairs = np.zeros((zones, zones))
        self._riders = 0.0
        self._minutes = 0.0
        self._lead = 0.0  # the log of the odds by which it has beaten the forecast

    def learn(self, minutes: float, origin: Ints, destination: Ints, forecast: Floats) -> None:
        """Take in the riders of the last few minutes, and what was forecast for each zone."""
        kept = math.exp(-minutes / _MEMORY_MINUTES)
        own = _likelihood(self._pairs.sum(axis=1), origin)
        self._lead = self._lead * kept + own - _likelihood(forecast, origin)
        self._pairs *= kept
        np.add.at(self._pairs, (origin, destination), 1)
        kept = math.exp(-minutes / _LEVEL_MINUTES)
        self._riders = self._riders * kept + len(origin)
        self._minutes = self._minutes * kept + minutes

    @property
    def is_enough(self) -> bool:
        """Whether there are enough riders to plan on."""
        return bool(self._minutes > 0 and self._pairs.sum() >= _RIDER_DOUBT)

    @property
    def beats_forecast(self) -> bool:
        """Whether it has told far better than the forecast where riders would come."""
        return bool(self._lead > _FAR_BETTER * self._pairs.sum() + _RIDER_DOUBT)

    def per_minute(self) -> Floats:
        """The riders by origin and destination."""
        return self._pairs * (self._riders / self._minutes / self._pairs.sum())


def _likelihood(by_zone: Floats, origin: Ints) -> float:
    """The log of the chance that riders would come from these zones."""
    shares = ratio(by_zone, by_zone.sum(), 1 / len(by_zone))
    return float(np.log((1 - _ANYWHERE) * shares[origin] + _ANYWHERE / len(by_zone)).sum())
