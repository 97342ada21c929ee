"""Every pickup that a city allows, as one flat table that the engine and the bounds read."""

from dataclasses import dataclass

import numpy as np

from ridesim.common import limits
from ridesim.common.arrays import Floats, Ints, numbered
from ridesim.model.city import City
from ridesim.model.daily import joint_starts, period_at
from ridesim.model.tariff import Tariff


@dataclass(frozen=True, eq=False)
class PickupTable:
    """A pickup is a drive from a car's zone to a rider's, during one period of the day.

    The pickups of one period and rider's zone make a neighbourhood. Those of neighbourhood n
    run from `first[n]` to `first[n + 1]`, nearest first.
    """

    starts_s: Floats
    first: Ints
    zone: Ints
    seconds: Floats
    km: Floats
    cost: Floats

    @classmethod
    def of(cls, city: City, tariff: Tariff) -> "PickupTable":
        """List a city's pickups."""
        starts_s = joint_starts(city.pickup_seconds, city.trip_seconds)
        zones = len(city.zones)
        pairs = np.isfinite(city.pickup_seconds.values).sum(axis=(1, 2)).max()
        what = "pickups (pairs × periods)"
        mend = "List only the nearer pairs."
        limits.check(pairs * len(starts_s), limits.PICKUPS, what, mend)
        parts = []
        for period, start_s in enumerate(starts_s.tolist()):
            seconds = city.pickup_seconds.at(start_s)
            car, rider = np.nonzero(np.isfinite(seconds))
            km = city.pickup_km(start_s)[car, rider]
            parts.append((period * zones + rider, car, seconds[car, rider], km))
        neighbourhood, car, seconds, km = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort((seconds, neighbourhood))
        first = np.searchsorted(neighbourhood[order], np.arange(len(starts_s) * zones + 1))
        seconds = seconds[order]
        km = km[order]
        return cls(starts_s, first, car[order], seconds, km, tariff.driving_cost(seconds, km))

    @classmethod
    def at_best(cls, seconds: Floats, longest_s: float) -> "PickupTable":
        """For streets: the zones from which a car could ever come in time, and no costs.

        Args:
            seconds: The least that a pickup can take, by the rider's zone and the car's.
            longest_s: The most that it may.
        """
        rider, car = np.nonzero(seconds <= longest_s)
        order = np.lexsort((seconds[rider, car], rider))
        first = np.searchsorted(rider, np.arange(len(seconds) + 1))
        free = np.zeros(len(car))
        return cls(np.zeros(1), first, car[order], seconds[rider, car][order], free, free)

    def neighbourhood(self, clock_s: Floats, origin: Ints) -> Ints:
        """The neighbourhood of each rider."""
        zones = (len(self.first) - 1) // len(self.starts_s)
        return period_at(self.starts_s, clock_s) * zones + origin

    def expand(self, neighbourhood: Ints) -> tuple[Ints, Ints]:
        """Every pickup of each of many neighbourhoods: whose it is, and its number."""
        whose, within = numbered(np.diff(self.first)[neighbourhood])
        return whose, self.first[neighbourhood][whose] + within
