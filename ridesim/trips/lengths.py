"""Recorded trip times that are too short to be true. Such a time is unknown."""

from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Bools, Floats
from ridesim.model.clock import HOUR, MINUTE
from ridesim.trips import tlc
from ridesim.trips.ends import Ends
from ridesim.trips.places import Places

_FASTEST_KMH = 200
_NOWHERE_KM = 0.05  # how far a standing car's coordinates may wander
_NEAREST_ENDS = 0.25  # of the way between two zones' centres, that a trip is taken to cover


class Durations(NamedTuple):
    """What is known of one file's trip times.

    Attributes:
        step_s: To which they are rounded, if they come from rounded pickups and drop-offs.
        are_all_zero: Whether the sample has none above 0.
        are_tlcs: Whether they are from TLC's meters, which keep time better than distance.
    """

    step_s: float = 0
    are_all_zero: bool = False
    are_tlcs: bool = False

    def are_too_short(self, seconds: Floats, km: Floats, ends: Ends, places: Places) -> Bools:
        """Which times no car could have driven, or are a 0 that stands for a blank."""
        between_km = places.between_km(ends.origin, ends.destination)
        usual_s = places.usual_s(ends.origin, ends.destination)
        # Between rounded ends, a length of 0 is as true as the others, and evens them out.
        longest_s = seconds + self.step_s
        # Meters and GPS both slip, so the lesser distance is taken.
        least_km = np.fmin(km, ends.straight_km)
        least_km = np.where(np.isnan(least_km), between_km * _NEAREST_ENDS, least_km)
        is_too_fast = least_km > _NOWHERE_KM + longest_s / HOUR * _FASTEST_KMH

        # In a textbook's city, which is on no map, some trips may be meant to take no time.
        takes_time = places.is_on_a_map | ((usual_s > 0) & self.are_all_zero)
        most_km = np.fmax.reduce([km, ends.straight_km, between_km])
        has_moved = np.where(np.isnan(most_km), takes_time, most_km > _NOWHERE_KM)
        found = is_too_fast | ((longest_s == 0) & has_moved)
        if self.are_tlcs:
            found &= seconds < tlc.SHORTEST * MINUTE
        return found & (usual_s != 0)  # in a city without delays, no time is too short
