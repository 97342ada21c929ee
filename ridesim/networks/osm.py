"""OpenStreetMap: PBF, XML, and Overpass's JSON.

GDAL reads PBF. The text formats are read here, since GDAL finds no way that comes before its
nodes, which is how Overpass answers, and draws a straight street across a node that is missing.
"""

import json
import os
import re
from array import array
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np
import pandas as pd
import pyogrio
import shapely

from ridesim.common.errors import InputError
from ridesim.files.text import TextFile, open_bytes
from ridesim.files.writing import scratch_folder, write_scratch
from ridesim.networks.coordinates import in_degrees
from ridesim.networks.links import OSM_KEYS, Links, Rows, Source, Tags, drawn_km
from ridesim.networks.nodes import warn_of_missing

_LONGEST_HEADER = 65_536  # bytes, of a PBF's block
_BLOCK_SIZE = re.compile(rb"\x18([\x80-\xff]{0,4}[\x00-\x7f])\Z")  # its last field, a varint
_WORLD = -np.inf, -np.inf, np.inf, np.inf


def read_pbf(source: Source) -> Links:
    """Only the highways in the area are held. GDAL keeps its index of the nodes on disk."""
    with scratch_folder() as folder, _gdal_scratch(folder):
        path = source.path
        if path.suffix.lower() != ".pbf":
            path = folder / "streets.osm.pbf"
            with open_bytes(source.path) as stream:
                write_scratch(stream, path)
        _check_whole(path)
        layout = folder / "osmconf.ini"
        layout.write_text(_gdal_layout(_keys(source)), encoding="utf-8")
        options = {
            "layer": "lines",
            "where": "highway IS NOT NULL",
            "bbox": source.area.box if source.area else None,
            "CONFIG_FILE": str(layout),
        }
        try:
            frame = pyogrio.read_dataframe(path, **options)
        except (pyogrio.errors.DataLayerError, pyogrio.errors.DataSourceError):
            frame = []
        if not len(frame):  # the quick index takes only ids that are positive and in order
            frame = pyogrio.read_dataframe(path, **options, USE_CUSTOM_INDEXING="NO")
    return _links(frame.geometry.to_numpy(), pd.DataFrame(frame), source)


def read_xml(source: Source) -> Links:
    """Read as a stream, in any order."""
    elements = _XmlElements(source)
    parser = expat.ParserCreate()
    parser.StartElementHandler = elements.start
    parser.EndElementHandler = elements.end
    with open_bytes(source.path) as stream:
        parser.ParseFile(stream)
    return elements.links()


def read_overpass(source: Source) -> Links:
    """An answer with its nodes listed, or with `out geom`."""
    answer = json.loads(TextFile(source.path).read())
    if "error" in str(answer.get("remark")):
        raise InputError(
            f"{source.path} is only part of an answer ({str(answer['remark'])[:120].rstrip('.')}). "
            "Ask Overpass again, for a smaller area."
        )
    elements = _Elements(source)
    for element in answer["elements"]:
        if element["type"] == "node" and "lon" in element:
            elements.add_node(element["id"], element["lon"], element["lat"])
        elif element["type"] == "way":
            refs = element.get("nodes", [])
            elements.add_way(refs, element.get("tags", {}))
            for ref, point in zip(refs, element.get("geometry", []), strict=False):
                if point:
                    elements.add_node(ref, point["lon"], point["lat"])
    return elements.links()


class _Elements:
    """Nodes and highways, held compactly. Of a node outside the area, only the id is kept."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._box = source.area.box if source.area else _WORLD
        self._keys = _keys(source)
        self._ids = array("q")
        self._points = array("d")
        self._far_ids = array("q")
        self._refs = array("q")
        self._sizes = array("q")
        self._tags: list[tuple[Any, ...]] = []

    def add_node(self, node: Any, lon: Any, lat: Any) -> None:
        west, south, east, north = self._box
        if west <= float(lon) <= east and south <= float(lat) <= north:
            self._ids.append(int(node))
            self._points.extend((float(lon), float(lat)))
        else:
            self._far_ids.append(int(node))

    def add_way(self, refs: list[Any], tags: Mapping[str, Any]) -> None:
        if "highway" in tags:
            self._refs.extend(map(int, refs))
            self._sizes.append(len(refs))
            self._tags.append(tuple(map(tags.get, self._keys)))

    def links(self) -> Links:
        """A line for each unbroken run of a way's nodes."""
        refs = np.asarray(self._refs)
        ids, first = np.unique(self._ids, return_index=True)
        node = pd.Index(ids).get_indexer(refs)
        warn_of_missing(self._missing(refs[node < 0]), self._source)
        way = np.repeat(np.arange(len(self._sizes)), self._sizes)
        run = np.cumsum((np.diff(way, prepend=-1) > 0) | (node < 0))
        kept = np.flatnonzero(node >= 0)
        kept = kept[np.bincount(run[kept])[run[kept]] > 1]
        _, starts, line = np.unique(run[kept], return_index=True, return_inverse=True)
        points = np.reshape(self._points, (-1, 2))[first[node[kept]]]
        lines = shapely.linestrings(points, indices=line) if len(kept) else np.empty(0, object)
        cells = pd.DataFrame([self._tags[at] for at in way[kept[starts]]], columns=self._keys)
        return _links(lines, cells, self._source)

    def _missing(self, refs: Any) -> Any:
        far_ids = np.asarray(self._far_ids)
        far_ids.sort()  # in place, since a state has tens of millions
        is_far = np.searchsorted(far_ids, refs, "right") > np.searchsorted(far_ids, refs)
        return np.unique(refs[~is_far])


class _XmlElements(_Elements):
    """The same, gathered from the parser's events."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._way: dict[str, str] = {}
        self._way_refs: list[str] = []
        self._way_tags: dict[str, str] = {}

    def start(self, name: str, values: dict[str, str]) -> None:
        if name == "node" and "lon" in values:
            self.add_node(values["id"], values["lon"], values["lat"])
        elif name == "way":
            self._way = values
            self._way_refs = []
            self._way_tags = {}
        elif name == "nd" and "ref" in values:
            self._way_refs.append(values["ref"])
            if "lon" in values:
                self.add_node(values["ref"], values["lon"], values["lat"])
        elif name == "tag" and values["k"] in self._keys:
            self._way_tags[values["k"]] = values["v"]

    def end(self, name: str) -> None:
        if name != "way":
            return
        if self._way.get("action") != "delete" and self._way.get("visible") != "false":
            self.add_way(self._way_refs, self._way_tags)


def _keys(source: Source) -> list[str]:
    return list(dict.fromkeys([*OSM_KEYS, source.oneway_column or "oneway"]))


def _links(lines: Any, cells: pd.DataFrame, source: Source) -> Links:
    lines = in_degrees(lines, None, Source(source.path))
    return Links(lines, drawn_km(lines), None, Tags.of(cells, source), Rows.STREETS)


def _check_whole(path: Path) -> None:
    """Walk from block to block of a PBF. GDAL takes one that is cut short for a smaller map."""
    size = path.stat().st_size
    with path.open("rb") as file:
        while file.tell() < size:
            header = file.read(min(int.from_bytes(file.read(4)), _LONGEST_HEADER))
            if not (found := _BLOCK_SIZE.search(header)):
                raise EOFError("a block has no size")
            block_bytes = sum((byte & 0x7F) << 7 * at for at, byte in enumerate(found[1]))
            if file.seek(block_bytes, os.SEEK_CUR) > size:
                raise EOFError("its last block is cut short")


def _gdal_layout(keys: list[str]) -> str:
    """GDAL's osmconf.ini: a column for each tag that is read, and nothing else."""
    lines = ["closed_ways_are_polygons=building"]
    for layer in "points", "lines", "multipolygons", "multilinestrings", "other_relations":
        lines += [f"[{layer}]", "osm_id=no", "other_tags=no"]
        if layer == "lines":
            lines.append(f"attributes={','.join(keys)}")
    return "\n".join(lines) + "\n"


@contextmanager
def _gdal_scratch(folder: Path) -> Iterator[None]:
    """Left alone, GDAL writes its index in the working folder."""
    before = pyogrio.get_gdal_config_option("CPL_TMPDIR")
    pyogrio.set_gdal_config_options({"CPL_TMPDIR": str(folder)})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({"CPL_TMPDIR": before})
