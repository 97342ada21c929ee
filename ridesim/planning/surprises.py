"""How the riders so far differ from the forecast, and how much of that is likely to last."""

from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, ratio
from ridesim.planning.knots import KNOTS

# How much of what has just been seen is expected to hold at each knot.
_CITY_HOLDS = 0.6 + 0.4 * np.exp(-KNOTS / 240)
_ZONE_HOLDS = np.exp(-KNOTS / 60)
_CITY_DOUBT = 30
_ZONE_DOUBT = 50
_MOST_LASTING = 2.0  # beyond this, a zone's extra riders are taken for a crowd that will pass


class Correction(NamedTuple):
    """Factors on the forecast."""

    level: Floats  # of the riders, by knot and origin
    destinations: Floats  # of each zone's odds of being where a rider goes
    fares: Floats  # by origin and destination
    ride_minutes: Floats


class _Tally:
    """Riders seen and expected in each zone, slowly forgotten."""

    def __init__(self, zones: int, memory_minutes: float) -> None:
        self.seen, self.expected = np.zeros((2, zones))
        self._memory_minutes = memory_minutes

    def add(self, minutes: float, seen: Floats, expected: Floats) -> None:
        kept = np.exp(-minutes / self._memory_minutes)
        self.seen = self.seen * kept + seen
        self.expected = self.expected * kept + expected


class Surprises:
    """Learns the city's level, each zone's lasting share of it, and its swings of the moment."""

    def __init__(self, zones: int) -> None:
        self._as_told = np.ones((zones, zones))
        self._city = _Tally(zones, 60)
        self._swings = _Tally(zones, 30)
        self._origins = _Tally(zones, 1440)
        self._destinations = _Tally(zones, 1440)

    def note(
        self, minutes: float, came: Floats, forecast: Floats, went: Floats, forecast_to: Floats
    ) -> None:
        """Count the riders of the last few minutes.

        Args:
            minutes: How many.
            came: The riders, by origin.
            forecast: Those that the forecast had.
            went: Those of them whose origin had a forecast, by destination.
            forecast_to: Where the forecast would have had these same riders go.
        """
        self._city.add(minutes, came, forecast)
        self._swings.add(minutes, came, forecast)
        if forecast.any():
            self._origins.add(minutes, came, ratio(forecast, forecast.sum()) * came.sum())
            self._destinations.add(minutes, went, forecast_to)

    def correction(self) -> Correction:
        """What to multiply the forecast by."""
        city = _level(self._city.seen.sum(), self._city.expected.sum(), _CITY_DOUBT)
        origins = _lasting(self._origins)
        swings = _level(self._swings.seen, self._swings.expected * city * origins, _ZONE_DOUBT)
        level = (city**_CITY_HOLDS)[:, None] * origins * swings ** _ZONE_HOLDS[:, None]
        return Correction(level, _lasting(self._destinations), self._as_told, self._as_told)


def _lasting(tally: _Tally) -> Floats:
    """Each zone's share of the riders, over its share of the forecast."""
    level = _level(tally.seen, tally.expected, _ZONE_DOUBT)
    weights = tally.expected + _ZONE_DOUBT
    for _ in range(8):  # what the cap takes from some zones goes back to the others
        level = np.minimum(level * weights.sum() / (level * weights).sum(), _MOST_LASTING)
    return level


def _level(seen: Floats, expected: Floats, doubt: float) -> Floats:
    """Seen over expected, where the forecast counts as `doubt` riders who bore it out."""
    return (seen + doubt) / (expected + doubt)
