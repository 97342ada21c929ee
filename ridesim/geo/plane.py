"""Metres east and north of a city's middle, and the junction that is nearest to a point."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.model.streets import Streets

FARTHEST_M = 200  # from its junction that a trip's end may be
_KM_A_DEGREE = 111.2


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
    """Finds the junctions of points."""

    def __init__(self, streets: Streets) -> None:
        from scipy.spatial import KDTree

        self.zone, self._plane = streets.zone, Plane.around(streets.lon, streets.lat)
        self._tree = KDTree(self._plane.metres(streets.lon, streets.lat))

    def nearest(self, lon: Floats, lat: Floats, within_m: float = FARTHEST_M) -> Ints:
        """The nearest junction to each point; -1 if none is near, or the point is not known."""
        found, known = np.full(len(lon), -1), (np.abs(lon) <= 360) & (np.abs(lat) <= 90)
        points = self._plane.metres(lon[known], lat[known])
        apart_m, junction = self._tree.query(points, distance_upper_bound=within_m + 1e-6)
        found[known] = np.where(np.isfinite(apart_m), junction, -1)
        return found


def straight_km(lon: Floats, lat: Floats, one: Ints, other: Ints) -> Floats:
    """The distance between each of some pairs of points."""
    points = Plane.around(lon, lat).metres(lon, lat)
    return np.linalg.norm(points[one] - points[other], axis=1) / 1000


def apart_km(one: Floats, other: Floats) -> Floats:
    """Roughly how far apart some pairs of points are, given as rows of longitude and latitude."""
    east, north = ((other.clip(-360, 360) - one.clip(-360, 360) + 180) % 360 - 180).T
    return np.hypot(east * np.cos(np.radians(one[:, 1])), north) * _KM_A_DEGREE
