"""Zone polygons: reading them, finding points in them, and telling which of them touch."""

import warnings
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ridesim.files.cells import label
from ridesim.files.table import plain
from ridesim.files.text import existing
from ridesim.model.arrays import Bools, Floats, Ints
from ridesim.model.errors import InputError, listed, suggest
from ridesim.model.progress import log

_ID_COLUMNS = ("LocationID", "zone_id", "zone", "id", "name")
_NAME_COLUMNS = ("name", "zone", "zone_name")
_BOROUGH_COLUMNS = ("borough", "boro_name")
_LON_LAT = "EPSG:4326"


@dataclass(frozen=True, eq=False)
class Shapes:
    """One shape for each zone, indexed by zone id, with `name` and `borough` where known."""

    zones: gpd.GeoDataFrame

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

    def table(self) -> pd.DataFrame:
        """A city's zones table: names and centres, but no shapes."""
        centres = self.centres.to_crs(_LON_LAT)
        names = self.zones.filter(["name"])
        return pd.DataFrame(names).assign(lon=centres.x.round(5), lat=centres.y.round(5))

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
        x, y = lon[order], lat[order]
        found = np.full(len(x), -1, np.int32)
        for position, shape in enumerate(self.zones.geometry):
            west, south, east, north = shape.bounds
            band = slice(np.searchsorted(x, west), np.searchsorted(x, east, "right"))
            boxed = (y[band] >= south) & (y[band] <= north) & (found[band] < 0)
            rows = band.start + np.flatnonzero(boxed)
            shapely.prepare(shape)
            found[rows[shapely.intersects_xy(shape, x[rows], y[rows])]] = position
        found[order] = found.copy()
        return found


def read_shapes(path: Path, id_column: str | None = None) -> Shapes:
    """Read any polygon file that geopandas can. Polygons with the same id make one zone."""
    frame = _polygons(existing(path))
    names = [str(name) for name in frame.columns if name != frame.geometry.name]
    id_name = _find(names, (id_column,) if id_column else _ID_COLUMNS)
    if id_name is None:
        mend = suggest(id_column, names) if id_column else f"It has: {listed(names, 12) or 'none'}."
        raise InputError(
            f"{path} has no column {id_column or 'of zone ids'}. {mend} "
            "Name the right one with --set zone_id=NAME."
        )
    ids = _without_tlc_repeats(frame, names, id_name)
    if (ids == "").any():
        raise InputError(
            f"{path}, shape {np.argmax(ids == '') + 1}: {id_name} is empty. Give every shape an "
            "id, or choose another column with --set zone_id=NAME."
        )
    zones = gpd.GeoDataFrame({"zone": ids}, geometry=frame.geometry)
    for meaning, choices in ("name", _NAME_COLUMNS), ("borough", _BOROUGH_COLUMNS):
        if column := _find([name for name in names if name != id_name], choices):
            zones[meaning] = frame[column].fillna("").map(label)
    zones = (
        zones.dissolve("zone", sort=False) if ids.duplicated().any() else zones.set_index("zone")
    )
    return Shapes(zones)


def _polygons(path: Path) -> gpd.GeoDataFrame:
    """The file's polygons, valid and in longitude and latitude."""
    try:
        with warnings.catch_warnings(action="ignore"):
            parquet = path.suffix.lower() in (".parquet", ".geoparquet")
            frame = gpd.read_parquet(path) if parquet else gpd.read_file(_inside_zip(path))
    except Exception as error:  # each of GDAL's drivers fails in its own way
        cause = str(error).split(";")[0].splitlines()[0]
        raise InputError(
            f"{path} cannot be read as zone shapes; it may be truncated ({cause}). "
            "Give a shapefile, its zip, GeoJSON or a GeoPackage."
        ) from None
    if not isinstance(frame, gpd.GeoDataFrame) or not frame.geom_type.str.contains("Polygon").any():
        raise InputError(f"{path} holds no polygons. Give a file of zone shapes.")
    usable = frame.geom_type.str.contains("Polygon", na=False) & ~frame.is_empty
    if not usable.all():
        numbers = listed(np.flatnonzero(~usable) + 1)
        log.warning("%s: shapes %s are left out, since they are no polygons.", path, numbers)
    frame = frame[usable]
    if frame.crs is None or frame.crs.is_geographic:
        if (np.abs(frame.total_bounds) > [180, 90, 180, 90]).any():
            raise InputError(
                f"{path} is not in longitude and latitude, and does not say what it is in. "
                "Keep its .prj file beside it, or save it with its coordinate system."
            )
        frame = frame.set_crs(frame.crs or _LON_LAT)
    frame = frame.to_crs(_LON_LAT)
    return frame.set_geometry(frame.geometry.make_valid())


def _inside_zip(path: Path) -> str:
    """GDAL does not look into a folder within a zip, which is how some downloads come."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            found = [n for n in archive.namelist() if n.endswith(".shp") and "__MACOSX" not in n]
        if len(found) == 1:
            return f"/vsizip/{path.resolve().as_posix()}/{found[0]}"
    return str(path.resolve())


def _find(names: list[str], choices: tuple[str, ...]) -> str | None:
    return next((n for choice in choices for n in names if plain(n) == plain(choice)), None)


def _without_tlc_repeats(frame: gpd.GeoDataFrame, names: list[str], id_name: str) -> pd.Series:
    """TLC's shapes repeat two ids. The trips use 57, 104 and 105, which are in OBJECTID."""
    ids = frame[id_name].map(label, na_action="ignore").fillna("").astype(str)
    if plain(id_name) == "locationid" and (serial := _find(names, ("OBJECTID",))):
        serials = frame[serial].map(label)
        if serials.is_unique and (serials == ids)[~ids.duplicated(keep=False)].all():
            return serials
    return ids
