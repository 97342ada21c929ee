"""Read a street network from GraphML, OpenStreetMap XML or a layer of lines."""

import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import osmnx as ox

from ridesim.common import limits
from ridesim.common.errors import InputError
from ridesim.common.progress import progress
from ridesim.files.text import existing, open_bytes
from ridesim.geo.shape_files import LON_LAT
from ridesim.geo.street_lines import read_lines
from ridesim.model.streets import Streets

_DRIVABLE = re.compile(
    r"motorway|trunk|primary|secondary|tertiary|residential|unclassified|living_street|road"
)
_LAYERS = ".parquet", ".geoparquet", ".geojson", ".json", ".gpkg", ".shp", ".zip", ".fgb"
_UNSIGNED_KMH = 40  # where no street of its kind has a speed limit


def read_streets(source: str | Path) -> Streets:
    """Read a file of streets, or fetch a place's streets by name."""
    path = Path(source).expanduser()
    # A mistyped file name must not be sent off as the name of a place.
    if not path.exists() and not re.search(r"[/\\]|\.\w+$", str(source)):
        from ridesim.download.fetch import fetch

        path = fetch("streets", str(source))
    progress(f"Reading {path.name}")
    try:
        with warnings.catch_warnings(action="ignore"):
            streets = _read(existing(path))
    except InputError:
        raise
    except Exception as error:  # XML parsers, networkx and osmnx each fail in their own way
        raise InputError(
            f"{path} cannot be read as streets; it may be truncated ({str(error)[:80]}). "
            "Give GraphML as osmnx saves it, OpenStreetMap XML, or a layer of lines."
        ) from None
    limits.check(len(streets), limits.JUNCTIONS, f"junctions in {path}", limits.FEWER_JUNCTIONS)
    return streets


def _read(path: Path) -> Streets:
    is_xml = re.search(r"(?i)\.(graphml|osm|xml)\b", path.name)
    if not is_xml and path.suffix.lower() in _LAYERS:
        return read_lines(path)
    return _links(_drivable(_graph(path)))


def _graph(path: Path) -> Any:
    with tempfile.TemporaryDirectory() as folder, open_bytes(path) as packed:
        unpacked = Path(folder, "streets.xml")
        with unpacked.open("wb") as file:
            head = packed.read(4096)
            file.write(head)
            shutil.copyfileobj(packed, file)
        if b"<osm" in head:
            graph = ox.graph_from_xml(unpacked, simplify=False, retain_all=True)
            graph.graph["has_bends"] = True
            return graph
        return ox.load_graphml(unpacked)


def _drivable(graph: Any) -> Any:
    """A raw extract has footpaths, railways and the outlines of buildings too."""
    links = graph.edges(keys=True, data="highway")
    if any(kind for *_, kind in links):
        graph.remove_edges_from([link for *link, kind in links if not _DRIVABLE.search(str(kind))])
    graph.remove_nodes_from([node for node, streets in graph.degree() if not streets])
    # Raw OpenStreetMap data has a node at every bend.
    return ox.simplify_graph(graph) if graph.graph.get("has_bends") else graph


def _links(graph: Any) -> Streets:
    if not graph.number_of_edges():
        raise ValueError("it has no street that cars can drive and return by")
    if any(seconds is None for *_, seconds in graph.edges(data="travel_time")):
        for *_, tags in graph.edges(data=True):
            tags.setdefault("highway", "road")
        ox.add_edge_travel_times(ox.add_edge_speeds(graph, fallback=_UNSIGNED_KMH))
    position = {node: at for at, node in enumerate(graph)}
    x, y = np.transpose([(tags["x"], tags["y"]) for tags in graph.nodes.values()])
    tail, head, metres, seconds = np.transpose(
        [
            (position[one], position[other], tags["length"], tags["travel_time"])
            for one, other, tags in graph.edges(data=True)
        ]
    )
    junctions = gpd.GeoSeries.from_xy(x, y, crs=graph.graph.get("crs", LON_LAT))
    lon, lat = junctions.to_crs(LON_LAT).get_coordinates().to_numpy().T
    return Streets.plain(lon, lat, tail.astype(int), head.astype(int), seconds, metres / 1000)
