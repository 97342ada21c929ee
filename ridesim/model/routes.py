"""The quickest way between every two places of a city with streets."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.model.clock import MINUTE

KM_A_STEP = 0.01  # the unit of `Routes.lengths`
_NEIGHBOURS = 3  # places, by which the size of a place's surroundings is judged


def traffic_between(pace: Floats, period: Any, one_zone: Any, other_zone: Any) -> Any:
    """How many times as long a drive takes: the geometric mean of the traffic at its two ends."""
    return pace[period, one_zone] * pace[period, other_zone]


@dataclass(frozen=True, eq=False)
class Routes:
    """A place is a junction where cars may stop, or in a very large city a few that were merged.

    Places go zone by zone. No rider, standing car or station is anywhere else, so none is ever on
    a motorway.

    The tables are by where a drive ends and then where it begins, since the engine looks at many
    cars for one rider.

    Attributes:
        place_of: The place of each of the streets' junctions, or the nearest to it.
        seconds: The drive, before traffic.
        lengths: Its length, in steps.
        next_place: The first place on the way.
        least_s: By place and zone, the shortest drive to the place from anywhere in the zone.
        least_from_s: Likewise, from the place to anywhere in the zone.
        period_by_minute: The period of the traffic in each minute of the day.
        pace: By period and zone, the square root of the traffic.
    """

    place_of: Ints
    lon: Floats
    lat: Floats
    zone: Ints
    pickups: Floats
    dropoffs: Floats
    seconds: Floats
    lengths: Ints
    next_place: Ints
    least_s: Floats
    least_from_s: Floats
    period_by_minute: Ints
    pace: Floats

    @cached_property
    def first(self) -> Ints:
        """The first place of each zone, and then the number of places."""
        return np.searchsorted(self.zone, np.arange(self.pace.shape[1] + 1))

    def traffic(self, clock_s: Any, origin: Ints, destination: Ints) -> Floats:
        """How many times as long some drives take at the times of day when they begin."""
        period = self.period_by_minute[np.asarray(clock_s / MINUTE, np.int64)]
        return traffic_between(self.pace, period, self.zone[origin], self.zone[destination])

    def drive_s(self, clock_s: Any, origin: Ints, destination: Ints) -> Floats:
        """The expected lengths of some drives."""
        return self.seconds[destination, origin] * self.traffic(clock_s, origin, destination)

    def ride_s(self, clock_s: Floats, origin: Ints, destination: Ints) -> Floats:
        """The expected lengths of some rides. They are 0 only if no street takes any time.

        A place stands for its surroundings, so a rider whose two ends fall on one still goes
        somewhere: half of the way to the nearest other places. That is the usual rule for a
        trip within a zone.
        """
        seconds = self.seconds[destination, origin]
        still = seconds == 0
        places, which = np.unique(destination[still], return_inverse=True)
        seconds[still] = np.array([self._to_neighbours_s(place) / 2 for place in places])[which]
        return seconds * self.traffic(clock_s, origin, destination)

    def _to_neighbours_s(self, place: int) -> float:
        drives_s = self.seconds[place]
        nearest_s = np.sort(drives_s[drives_s > 0])[:_NEIGHBOURS]
        return float(nearest_s.mean()) if len(nearest_s) else 0.0

    def km(self, origin: Ints, destination: Ints) -> Floats:
        """How far they go."""
        return self.lengths[destination, origin] * KM_A_STEP

    def drawn(self, zone: Ints, weights: Floats, rng: np.random.Generator) -> Ints:
        """A place in each of some zones, by weight; evenly in a zone that has none."""
        totals = np.add.reduceat(weights, self.first[:-1])[self.zone]
        shares = np.where(totals > 0, weights, 1) / np.where(
            totals > 0, totals, np.diff(self.first)[self.zone]
        )
        place = np.searchsorted(np.cumsum(shares), zone + rng.random(len(zone)), side="right")
        return np.clip(place, self.first[zone], self.first[zone + 1] - 1)

    @property
    def least_between_zones_s(self) -> Floats:
        """The shortest drive to each zone (rows) from each (columns), in the lightest traffic."""
        lightest = self.pace.min(axis=0)
        return np.minimum.reduceat(self.least_s, self.first[:-1]) * np.outer(lightest, lightest)

    @cached_property
    def seconds_from(self) -> Floats:
        """`seconds` by where a drive begins. Pooling looks at many stops after one."""
        return np.ascontiguousarray(self.seconds.T)

    @cached_property
    def nearest_in(self) -> Ints:
        """By place and zone, the zone's place from which that place is soonest reached."""
        spans = zip(self.first[:-1], self.first[1:], strict=True)
        return np.column_stack([a + self.seconds[:, a:b].argmin(axis=1) for a, b in spans])
