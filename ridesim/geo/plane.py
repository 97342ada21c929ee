"""Metres east and north of a city's middle, and the junction that is nearest to a point."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.model.streets import Streets

FARTHEST_M = 200  # from its junction that a trip's end may be
FARTHEST_RURAL_M = 400  # the same on a country road, whose houses stand back from it
_KM_A_DEGREE = 111.2
# On a country road, of so many junctions around, at most a few are crossings or dead ends.
_AROUND = 8
_FEW = 2


@dataclass(frozen=True)
class Plane:
    """A flat map that is true near its middle."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lon: Floats, lat: Floats) -> Self:
        """The plane for some points."""
        return cls(float(np.median(lon)), float(np.median(lat)))

    def metres(self, lon: Floats, lat: Floats) -> Floats:
        """A row of x and y for each point."""
        return np.column_stack([(lon - self.lon + 180) % 360 - 180, lat - self.lat]) * self._scale

    def degrees(self, points: Floats) -> tuple[Floats, Floats]:
        """The other way round."""
        lon, lat = (points / self._scale).T
        return (lon + self.lon + 180) % 360 - 180, lat + self.lat

    @property
    def _scale(self) -> Floats:
        """The metres in a degree of each, on the WGS 84 ellipsoid."""
        flattening = 1 - 0.00669438 * np.sin(np.radians(self.lat)) ** 2
        across = 111_319.49 / np.sqrt(flattening)
        return across * np.array([np.cos(np.radians(self.lat)), (1 - 0.00669438) / flattening])


class Junctions:
    """Finds the junctions of points, among those where a car may stop."""

    def __init__(self, streets: Streets) -> None:
        from scipy.spatial import KDTree

        self.zone = streets.zone
        self._plane = Plane.around(streets.lon, streets.lat)
        self._stops = np.flatnonzero(streets.may_stop)
        points = self._plane.metres(streets.lon, streets.lat)[self._stops]
        self._tree = KDTree(points)
        self._reach_m = np.full(len(points), FARTHEST_M)
        if len(points) >= _AROUND:
            around = self._stops[self._tree.query(points, k=_AROUND)[1]]
            is_rural = (streets.neighbours[around] != 2).sum(axis=1) <= _FEW
            self._reach_m[is_rural] = FARTHEST_RURAL_M

    def nearest(self, lon: Floats, lat: Floats, however_far: bool = False) -> Ints:
        """The nearest junction to each point; -1 if none is near, or the point is not known."""
        found = np.full(len(lon), -1)
        known = (np.abs(lon) <= 360) & (np.abs(lat) <= 90)
        points = self._plane.metres(lon[known], lat[known])
        bound_m = np.inf if however_far else FARTHEST_RURAL_M + 1
        apart_m, stop = self._tree.query(points, distance_upper_bound=bound_m)
        stop[np.isinf(apart_m)] = 0
        is_near = however_far | (apart_m <= self._reach_m[stop] + 1e-6)
        found[known] = np.where(is_near, self._stops[stop], -1)
        return found


def straight_km(lon: Floats, lat: Floats, one: Ints, other: Ints) -> Floats:
    """The distance between each of some pairs of points."""
    points = Plane.around(lon, lat).metres(lon, lat)
    return np.linalg.norm(points[one] - points[other], axis=1) / 1000


def apart_km(one: Floats, other: Floats) -> Floats:
    """Roughly how far apart some pairs of points are, given as rows of longitude and latitude."""
    east, north = ((other.clip(-360, 360) - one.clip(-360, 360) + 180) % 360 - 180).T
    return np.hypot(east * np.cos(np.radians(one[:, 1])), north) * _KM_A_DEGREE
