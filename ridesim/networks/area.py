"""The part of the world whose streets are wanted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ridesim.common.arrays import Bools
from ridesim.geo.plane import Plane

DETOUR_KM = 10  # around the zones, within which a drive may take a main road
_SIDE_STREETS_KM = 2  # the same for a side street


@dataclass(frozen=True, eq=False)
class Area:
    """A city's zones, as an array of shapes in longitude and latitude."""

    zones: Any

    @cached_property
    def box(self) -> tuple[float, ...]:
        """The west, south, east and north of all that is read."""
        return self.main_roads.bounds

    @cached_property
    def main_roads(self) -> Any:
        """The ground on which main roads are kept."""
        return self._around(DETOUR_KM)

    @cached_property
    def side_streets(self) -> Any:
        """The ground on which side streets are kept too."""
        return self._around(_SIDE_STREETS_KM)

    def touches(self, shapes: Any) -> Bools:
        """Which shapes are at least partly in a zone."""
        found = np.zeros(len(shapes), bool)
        found[shapely.STRtree(shapes).query(self.zones, "intersects")[1]] = True
        return found

    def _around(self, km: float) -> Any:
        hull = shapely.convex_hull(shapely.geometrycollections(self.zones))
        plane = Plane(hull.centroid.x, hull.centroid.y)
        around = in_lon_lat(in_metres(hull, plane).buffer(km * 1000), plane)
        if around.bounds[2] - around.bounds[0] > 180:  # it has wrapped round the date line
            around = shapely.box(-180, around.bounds[1], 180, around.bounds[3])
        shapely.prepare(around)
        return around


def in_metres(shapes: Any, plane: Plane) -> Any:
    """Shapes in longitude and latitude, on a plane."""
    return shapely.transform(shapes, lambda points: plane.metres(*points.T))


def in_lon_lat(shapes: Any, plane: Plane) -> Any:
    """The other way round."""
    return shapely.transform(shapes, lambda points: np.column_stack(plane.degrees(points)))
