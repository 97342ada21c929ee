"""The polygons in a file: any that GDAL reads, or a table with a column of WKT or WKB."""

import io
import json
import re
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ridesim.common.errors import InputError, listed, suggest
from ridesim.common.progress import log
from ridesim.files.cells import labels
from ridesim.files.formats import SUFFIXES, open_table
from ridesim.files.text import TextFile, zip_members

LON_LAT = "EPSG:4326"

_USUAL_COLUMNS = ("the_geom", "geometry", "geom", "wkt", "wkb", "shape", "zone", "name", "id")


def read_polygons(path: Path, layer: str | None, encoding: str | None) -> gpd.GeoDataFrame:
    """A file's polygons, valid and in longitude and latitude, with the columns beside them."""
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = _read(path, layer, encoding)
    except InputError:
        raise
    except Exception as error:  # each of GDAL's drivers fails in its own way
        cause = (str(error).split(";")[0].splitlines() or [type(error).__name__])[0]
        raise InputError(
            f"{path} cannot be read as zone shapes; it may be truncated ({cause}). "
            "Give a shapefile, its zip, GeoJSON, a GeoPackage, or a CSV with a column of WKT."
        ) from None
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(f"{path} holds no polygons. Give a file of zone shapes.")
    usable = frame.geom_type.isin(["Polygon", "MultiPolygon"]) & ~frame.is_empty
    if not usable.any():
        raise InputError(f"{path} holds no polygons. Give a file of zone shapes.")
    if not usable.all():
        numbers = listed(np.flatnonzero(~usable) + 1)
        log.warning("%s: shapes %s are left out, since they are no polygons.", path, numbers)
    frame = in_degrees(frame[usable], path)
    return frame.set_geometry(frame.geometry.make_valid())


def in_degrees(frame: gpd.GeoDataFrame, path: Path) -> gpd.GeoDataFrame:
    """A file's shapes in longitude and latitude."""
    if frame.crs is None or frame.crs.is_geographic:
        if (np.abs(frame.total_bounds) > [180, 90, 180, 90]).any():
            raise InputError(
                f"{path} is not in longitude and latitude, and does not say what it is in. "
                "Keep its .prj file beside it, or save it with its coordinate system."
            )
        frame = frame.set_crs(frame.crs or LON_LAT)
    return frame.to_crs(LON_LAT)


def _read(path: Path, layer: str | None, encoding: str | None) -> Any:
    name = path.name.lower()
    if name.endswith((".parquet", ".geoparquet")):
        try:
            return gpd.read_parquet(path)
        except ValueError:  # plain Parquet
            return _from_table(path, encoding)
    if name.endswith(SUFFIXES):
        return _from_table(path, encoding)
    if name.removesuffix(".gz").endswith((".json", ".geojson")):
        return _from_json(path, encoding)
    layers = _layers(path)
    if layer is None and len(layers) > 1:
        raise InputError(
            f"{path} has {len(layers)} layers of polygons: {listed(layers, 20)}. Choose one, as "
            f"in --set zone_layer={list(layers)[-1]}."
        )
    if layer is not None and layer not in layers:
        raise InputError(f"{path} has no layer {layer!r} of polygons. {suggest(layer, layers)}")
    return layers[layer or next(iter(layers))]() if layers else None


def _layers(path: Path) -> dict[str, Callable[[], Any]]:
    """How to read each layer that may hold polygons."""
    sources = [str(path.resolve())]
    if path.suffix.lower() == ".zip":
        # GDAL does not look into a folder within a zip, which is how some downloads come.
        with zipfile.ZipFile(path) as archive:
            inside = [n for n in zip_members(archive) if re.search(r"(?i)\.(shp|gpkg|geojson)$", n)]
        sources = [f"/vsizip/{path.resolve().as_posix()}/{name}" for name in inside] or sources
    layers: dict[str, Callable[[], Any]] = {}
    for source in sources:
        for name, kind in gpd.list_layers(source).to_numpy():
            if re.search("Polygon|Surface|Unknown|Collection", str(kind)):
                known_as = name if name not in layers else f"{name}-{len(layers) + 1}"
                layers[known_as] = partial(gpd.read_file, source, layer=name)
    return layers


def _from_json(path: Path, encoding: str | None) -> Any:
    """GDAL takes only UTF-8, and passes over a feature that is malformed."""
    text = TextFile(path, encoding).read()
    try:
        frame = gpd.read_file(io.BytesIO(text.encode()))
    except RuntimeError:
        json.loads(text)  # whose error names the line, as GDAL's does not
        raise
    try:
        features = len(json.loads(text)["features"])
    except (ValueError, LookupError, TypeError):  # TopoJSON, or a feature on each line
        return frame
    if features > len(frame):
        raise InputError(
            f"{path} has {features} features, of which only {len(frame)} can be read. Each needs "
            '"type": "Feature" and a "geometry".'
        )
    return frame


def _from_table(path: Path, encoding: str | None) -> Any:
    table = open_table(path, _USUAL_COLUMNS, encoding)
    names = {name or f"column {at + 1}": at for at, name in enumerate(table.header)}
    parts = []
    for batch in table.batches(names):
        for row, why in batch.broken.items():
            raise InputError(f"{path}, row {row}: {why}.")
        parts.append(pd.DataFrame({name: _values(c) for name, c in batch.columns.items()}))
    frame = pd.concat(parts, ignore_index=True)
    for name in frame:
        shapes, crs = _parsed(frame[name])
        if (shapely.get_dimensions(shapes) == 2).any():
            return gpd.GeoDataFrame(frame.drop(columns=name), geometry=shapes, crs=crs)
    return None


def _values(cells: Any) -> list[Any]:
    if "binary" in str(cells.type):
        return cells.to_pylist()
    codes, texts = labels(cells)
    return [texts[code] for code in codes]


def _parsed(cells: pd.Series) -> tuple[Any, int | None]:
    """The shapes that a column spells out, and the coordinate system that they name."""
    shapes = np.full(len(cells), None)
    systems = {0}
    for at, cell in enumerate(cells):
        if isinstance(cell, bytes) or re.fullmatch(r"(?i)(\\x|0x)?0[01][0-9a-f]{16,}", cell or ""):
            packed = cell if isinstance(cell, bytes) else re.sub(r"^.[xX]", "", cell)
            shapes[at] = shapely.from_wkb(packed, on_invalid="ignore")
            systems.add(max(0, shapely.get_srid(shapes[at])))
        elif match := re.fullmatch(r"(?is)(?:SRID=(\d+);)?\s*((?:multi)?polygon.*)", cell or ""):
            shapes[at] = shapely.from_wkt(match[2], on_invalid="ignore")
            systems.add(int(match[1] or 0))
        elif (cell or "").startswith("{"):
            shapes[at] = shapely.from_geojson(cell, on_invalid="ignore")
    return shapes, int(max(systems)) or None
