"""Zone polygons: finding points in them, and telling which of them touch."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.common.errors import listed
from ridesim.files.text import existing
from ridesim.geo.shape_files import LON_LAT, read_polygons
from ridesim.geo.zone_ids import zone_table

_OUTLINE_M = 10
_BESIDE = 0.001  # degrees, which is more than any slack


@dataclass(frozen=True, eq=False)
class Shapes:
    """One shape for each zone, indexed by zone id, with `name` and `borough` where known.

    Attributes:
        slack_m: How far outside a shape a point may be, and still be in its zone.
    """

    zones: gpd.GeoDataFrame
    slack_m: float = 0

    @classmethod
    def from_outlines(cls, outlines: Mapping[str, str]) -> "Shapes":
        """The shapes that a city keeps. They were simplified, which leaves gaps between them."""
        geometry = gpd.GeoSeries.from_wkt(pd.Series(outlines), crs=LON_LAT)
        return cls(gpd.GeoDataFrame(geometry=geometry), slack_m=_OUTLINE_M + 1)

    @cached_property
    def metric(self) -> gpd.GeoSeries:
        """The shapes on a plane measured in metres."""
        return self.zones.geometry.to_crs(self.zones.estimate_utm_crs())

    @cached_property
    def centres(self) -> gpd.GeoSeries:
        """Each zone's centroid, or a point inside it where the centroid is not; in metres."""
        centroids = self.metric.centroid
        return centroids.where(centroids.within(self.metric), self.metric.representative_point())

    def centre_km(self) -> Floats:
        """The straight distance between each pair of centres."""
        points = self.centres.get_coordinates().to_numpy()
        return np.linalg.norm(points[:, None] - points, axis=2) / 1000

    def middle(self) -> tuple[float, float]:
        """The longitude and latitude of a point in the zone that is nearest the middle of all."""
        points = self.zones.geometry.representative_point().get_coordinates().to_numpy()
        lon, lat = points[np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()]
        return float(lon), float(lat)

    def table(self) -> pd.DataFrame:
        """A city's zones table: names, boroughs and centres, but no shapes."""
        centres = self.centres.to_crs(LON_LAT)
        names = self.zones.filter(["name", "borough"])
        return pd.DataFrame(names).assign(lon=centres.x.round(5), lat=centres.y.round(5))

    def outlines(self) -> dict[str, str]:
        """Each zone's shape as WKT in degrees, with no more detail than a map needs."""
        shapes = self.metric.simplify(_OUTLINE_M).to_crs(LON_LAT)
        return shapes.to_wkt(rounding_precision=5).to_dict()

    def merged(self, members: Mapping[str, str]) -> "Shapes":
        """One shape for each region, given each zone's region."""
        inside = self.zones.index.isin(list(members))
        zones = self.zones[inside].filter(["name", self.zones.geometry.name])
        zones = zones.set_index(pd.Index([members[zone] for zone in zones.index], name="zone"))
        joined = partial(listed, most=2) if "name" in zones else "first"
        return Shapes(zones.dissolve("zone", joined, sort=False))

    def borders(self, tolerance_m: float) -> Bools:
        """Which pairs of zones come within a tolerance of each other; each does of itself."""
        one, other = self.metric.sindex.query(self.metric, "dwithin", distance=tolerance_m)
        touching = np.zeros((len(self.zones),) * 2, bool)
        touching[one, other] = True
        return touching

    def locate(self, lon: Floats, lat: Floats) -> Ints:
        """The position of the zone that holds each point; -1 for none."""
        # Sorted by longitude, the points in a zone's bounding box are one slice and one mask.
        order = np.argsort(lon)
        x = lon[order]
        y = lat[order]
        found = np.full(len(x), -1, np.int32)
        for position, shape in enumerate(self.zones.geometry):
            west, south, east, north = shape.bounds
            band = slice(np.searchsorted(x, west), np.searchsorted(x, east, "right"))
            boxed = (y[band] >= south) & (y[band] <= north) & (found[band] < 0)
            rows = band.start + np.flatnonzero(boxed)
            shapely.prepare(shape)
            found[rows[shapely.intersects_xy(shape, x[rows], y[rows])]] = position
        found[order] = found.copy()
        if self.slack_m:
            west, south, east, north = self.zones.total_bounds + _BESIDE * np.array([-1, -1, 1, 1])
            is_beside = (found < 0) & (lon > west) & (lon < east) & (lat > south) & (lat < north)
            found[is_beside] = self.nearest(lon[is_beside], lat[is_beside], self.slack_m)
        return found

    def nearest(self, lon: Floats, lat: Floats, within_m: float) -> Ints:
        """The position of the zone that is nearest to each point; -1 if none is near."""
        points = gpd.GeoSeries.from_xy(lon, lat, crs=LON_LAT).to_crs(self.metric.crs)
        point, zone = self.metric.sindex.nearest(points, return_all=False, max_distance=within_m)
        found = np.full(len(lon), -1)
        found[point] = zone
        return found


def read_shapes(
    path: Path,
    id_column: str | None = None,
    in_use: Sequence[Collection[str]] = (),
    layer: str | None = None,
    encoding: str | None = None,
) -> Shapes:
    """Read a file of zones. Polygons with the same id make one zone.

    Args:
        path: The file.
        id_column: Its column of ids; unless given, the one that fits `in_use`.
        in_use: Sets of ids that the trips or the city use.
        layer: Which layer, if it has several.
        encoding: Its code page, if it is text.
    """
    frame = read_polygons(existing(path), layer, encoding)
    columns = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    table = zone_table(columns, path, id_column, in_use)
    zones = gpd.GeoDataFrame(table, geometry=frame.geometry.rename("geometry"))
    repeated = zones["zone"].duplicated().any()
    return Shapes(zones.dissolve("zone", sort=False) if repeated else zones.set_index("zone"))
