"""Recorded trip times that are too short to be true. Such a time is unknown."""

from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Bools, Floats
from ridesim.model.clock import HOUR

_FASTEST_KMH = 200
_NOWHERE_KM = 0.05  # how far a standing car's coordinates may wander
_NEAREST_ENDS = 0.25  # of the way between two zones' centres, that a trip is taken to cover


class Distances(NamedTuple):
    """What shows how far some trips went, in km. Each is NaN where it shows nothing.

    Attributes:
        recorded: By the file's own column.
        straight: Between exact coordinates.
        between_zones: Between the centres of two different zones.
    """

    recorded: Floats
    straight: Floats
    between_zones: Floats


def too_quick(seconds: Floats, km: Distances) -> Bools:
    """Which times no car could have driven. Meters and GPS both slip, so the lesser is taken."""
    least_km = np.fmin(km.recorded, km.straight)
    least_km = np.where(np.isnan(least_km), km.between_zones * _NEAREST_ENDS, least_km)
    return least_km > _NOWHERE_KM + seconds / HOUR * _FASTEST_KMH


def blank_zeros(seconds: Floats, km: Distances, takes_time: Bools) -> Bools:
    """Which times of 0 stand for a blank.

    Args:
        seconds: The recorded times.
        km: How far the trips went.
        takes_time: Whether a trip between such zones does, for when nothing shows how far it went.
    """
    most_km = np.fmax.reduce(km)
    return (seconds == 0) & np.where(np.isnan(most_km), takes_time, most_km > _NOWHERE_KM)
