"""A layer of lines, such as a city's centrelines: GeoParquet, or any that GDAL reads."""

import re
import zipfile
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from ridesim.common.errors import InputError, counted, listed, suggest
from ridesim.files.text import TextFile, zip_members
from ridesim.files.writing import scratch_folder
from ridesim.networks.coordinates import box_in, in_degrees
from ridesim.networks.links import Links, Rows, Source, Tags, drawn_km

IN_A_ZIP = re.compile(r"(?i).*?\.(shp$|gpkg$|geojson$|gdb(?=/))")
_OF_STREETS = re.compile(r"(?i)(?<![a-z])(edge|link|road|street|lion|cent(er|re)line)")


def read_layer(source: Source) -> Links:
    """The file's layer of streets."""
    layers = _layers(source.path)
    name = _chosen(list(layers), source)
    return _read(*layers[name], source)


def read_geojson(source: Source) -> Links:
    """GDAL takes only UTF-8, unpacked."""
    with scratch_folder() as folder:
        copy = folder / "streets.json"
        with copy.open("wb") as file:
            file.writelines(TextFile(source.path).blocks())
        return _read(str(copy), None, source)


def read_geoparquet(source: Source) -> Links:
    """Read whole, and clipped afterwards."""
    frame = gpd.read_parquet(source.path)
    return links_of(frame.geometry.to_numpy(), frame, frame.crs, source)


def links_of(shapes: Any, cells: pd.DataFrame, crs: Any, source: Source) -> Links:
    """A link for each line among some shapes, which have a row of `cells` each."""
    parts, row = shapely.get_parts(shapes, return_index=True)
    is_line = shapely.get_num_points(parts) > 1
    if len(shapes) and not is_line.any():
        raise _no_lines(source)
    if others := len(shapes) - len(np.unique(row[is_line])):
        source.warn(f"{counted(others, 'row')} with no line left out.")
    lines = in_degrees(shapely.force_2d(parts[is_line]), crs, source)
    tags = Tags.of(pd.DataFrame(cells), source)[row[is_line]]
    return Links(lines, drawn_km(lines), None, tags, Rows.EITHER)


def _read(dataset: str, layer: str | None, source: Source) -> Links:
    about = pyogrio.read_info(dataset, layer)
    columns = list(source.tag_columns(about["fields"]).values())
    options = {"layer": layer, "columns": columns, "on_invalid": "ignore"}
    frame = pyogrio.read_dataframe(dataset, bbox=box_in(about["crs"], source), **options)
    if frame.empty:  # a few rows, to show where the streets are instead
        frame = pyogrio.read_dataframe(dataset, max_features=1000, **options)
    if frame.empty or not isinstance(frame, gpd.GeoDataFrame):
        raise _no_lines(source)
    return links_of(frame.geometry.to_numpy(), frame, about["crs"], source)


def _layers(path: Path) -> dict[str, tuple[str, str]]:
    """The dataset and the name in it of each layer that may hold lines."""
    datasets = [str(path.resolve())]
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            inside = {found[0] for name in zip_members(archive) if (found := IN_A_ZIP.match(name))}
        root = f"/vsizip/{path.resolve().as_posix()}"
        datasets = [f"{root}/{name}" for name in sorted(inside)] or datasets
    return {
        name: (dataset, name)
        for dataset in datasets
        for name, kind in pyogrio.list_layers(dataset)
        if re.search("Line|Curve|Unknown|Collection", str(kind))
    }


def _chosen(names: list[str], source: Source) -> str:
    if not names:
        raise _no_lines(source)
    if source.layer:
        if source.layer not in names:
            mend = suggest(source.layer, names)
            raise InputError(f"{source.path} has no layer {source.layer!r} of lines. {mend}")
        return source.layer
    likely = [name for name in names if _OF_STREETS.search(name)] or names
    if len(likely) > 1:
        source.warn(
            f"of the layers {listed(likely)}, the first is read. --set street_layer=NAME chooses "
            "another."
        )
    return likely[0]


def _no_lines(source: Source) -> InputError:
    return InputError(f"{source.path} holds no lines. Give a layer of streets.")
