"""Telling the format of a file of streets, by its first bytes where they show it."""

import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pyarrow.parquet

from ridesim.common.errors import InputError, is_out_of_memory
from ridesim.files.text import open_bytes, zip_members
from ridesim.files.writing import scratch_folder, write_scratch
from ridesim.networks import layers, osm, tables
from ridesim.networks.graphml import read_graphml
from ridesim.networks.links import Links, Source
from ridesim.networks.matsim import read_matsim

_HEAD_BYTES = 65_536
_XML_ENDS_EARLY = 3, 5, 6  # expat's codes for an unclosed element, tag and character
_THOSE_READ = (
    "Give OpenStreetMap's PBF or XML, GraphML, a MATSim network, GMNS, tables of nodes and edges, "
    "or a layer of lines."
)
_EXPORT = "Export its links as a shapefile."
_NETCONVERT = "Convert it with SUMO: netconvert {} FILE --matsim-output network.xml."
_OSMIUM = "Convert it: osmium cat FILE -o streets.osm.pbf."


class _Format(NamedTuple):
    name: str
    read: Callable[[Source], Links]


class _Unread(NamedTuple):
    name: str
    mend: str


_BY_ROOT: dict[str, _Format | _Unread] = {
    "osm": _Format("OpenStreetMap XML", osm.read_xml),
    "graphml": _Format("GraphML", read_graphml),
    "network": _Format("a MATSim network", read_matsim),
    "net": _Unread("a SUMO network", _NETCONVERT.format("--sumo-net-file")),
    "opendrive": _Unread("OpenDRIVE", _NETCONVERT.format("--opendrive-files")),
    "osmchange": _Unread("a file of changes to OpenStreetMap", "Give a whole extract."),
    "gexf": _Unread("GEXF", "Save it as GraphML, with networkx.write_graphml."),
    "html": _Unread("a web page", "Download the file itself."),
}
_BY_SUFFIX = {
    ".o5m": _Unread("OpenStreetMap's o5m", _OSMIUM),
    ".opl": _Unread("OpenStreetMap's OPL", _OSMIUM),
    ".tntp": _Unread("a TNTP network", "Save its nodes and links as nodes.csv and edges.csv."),
    ".ver": _Unread("a Visum version", _EXPORT),
    ".inpx": _Unread("a Vissim network", _NETCONVERT.format("--vissim-file")),
    ".ang": _Unread("an Aimsun model", _EXPORT),
    ".dbd": _Unread("a TransCAD layer", _EXPORT),
    ".net": _Unread("a Visum, Cube or TransCAD network", _EXPORT),
    ".nwp": _Unread("an Emme network package", _EXPORT),
    ".dwg": _Unread("an AutoCAD drawing", _EXPORT),
    **dict.fromkeys(
        (".pkl", ".pickle", ".gpickle"),
        _Unread("a Python pickle", "Save the graph with osmnx.save_graphml."),
    ),
    **dict.fromkeys(
        (".mbtiles", ".pmtiles", ".mvt"),
        _Unread("map tiles, whose streets do not join", "Give an OpenStreetMap extract."),
    ),
}
_LAYER = _Format("a layer of lines", layers.read_layer)
_TABLES = _Format("tables of nodes and edges", tables.read_tables)
_LAYER_SUFFIXES = ".gpkg", ".shp", ".fgb", ".gdb", ".sqlite", ".kml", ".kmz", ".gml", ".tab", ".mif"


def read_links(source: Source) -> Links:
    """The links of a file in any format that is read. Any other is refused by its name."""
    name = "streets"
    try:
        found = _format_of(source.path)
        name = found.name
        if isinstance(found, _Unread):
            raise InputError(f"{source.path} is {name}, which is not read. {found.mend}")
        with warnings.catch_warnings(action="ignore"):
            return found.read(source)
    except InputError:
        raise
    except Exception as error:  # XML parsers, networkx and GDAL each fail in their own way
        if is_out_of_memory(error):
            raise
        raise InputError(
            f"{source.path} cannot be read as streets. It looks like {name}, but {_fault(error)}. "
            "Download or save it again."
        ) from None


def _fault(error: Exception) -> str:
    """What a parser's error shows to be wrong with a file."""
    if isinstance(error, EOFError) or getattr(error, "code", None) in _XML_ENDS_EARLY:
        return "is truncated"
    if isinstance(error, KeyError):
        return f"it lacks {error}"
    said = " ".join(str(error)[:80].split())
    return f"breaks that format's rules, as a truncated file would ({said})"


def _format_of(path: Path) -> _Format | _Unread:
    suffix = path.suffix.lower()
    if suffix in _LAYER_SUFFIXES:
        return _LAYER
    if path.is_dir():
        return _LAYER if any(path.glob("*.shp")) else _TABLES
    if suffix == ".zip" and (found := _format_of_zip(path)):
        return found
    if suffix in (".xlsx", ".xlsm", ".xls", ".ods"):
        return _TABLES
    return _format_of_content(path)


def _format_of_content(path: Path) -> _Format | _Unread:
    with open_bytes(path) as stream:
        head = stream.read(_HEAD_BYTES)
    if not head.strip():
        raise InputError(f"{path} is empty. Download or save it again.")
    if b"OSMHeader" in head[:32]:
        return _Format("OpenStreetMap PBF", osm.read_pbf)
    if head.startswith(b"PAR1"):
        is_layer = b"geo" in (pyarrow.parquet.read_schema(path).metadata or {})
        return _Format("GeoParquet", layers.read_geoparquet) if is_layer else _TABLES
    text = head.decode("ascii", "ignore").replace("\0", "").lstrip()  # of any Unicode encoding
    if known := _BY_SUFFIX.get(path.suffix.lower()):
        return known
    if text.startswith("<"):
        root = re.search(r"<(?:\w+:)?(\w+)", re.sub(r"(?s)<!--.*?-->", "", text))
        name = root[1] if root else ""
        return _BY_ROOT.get(name.lower(), _Unread(f"XML of <{name[:40]}>", _THOSE_READ))
    if text.startswith("{"):
        return _format_of_json(text)
    if tables.is_table(path.name):
        return _TABLES
    return _Unread(f"a {path.suffix or 'nameless'} file of an unknown kind", _THOSE_READ)


def _format_of_json(text: str) -> _Format | _Unread:
    if re.search(r'"elements"\s*:\s*\[', text):
        return _Format("an answer from Overpass", osm.read_overpass)
    if re.search(r'"multigraph"\s*:', text):
        return _Unread("networkx's node-link JSON", "Save it with networkx.write_graphml.")
    return _Format("GeoJSON", layers.read_geojson)


def _format_of_zip(path: Path) -> _Format | _Unread | None:
    """None for one packed file, which is judged by its content."""
    with zipfile.ZipFile(path) as archive:
        names = zip_members(archive)
    if any(layers.IN_A_ZIP.match(name) for name in names):
        return _LAYER
    if any(name.endswith("stop_times.txt") for name in names):
        return _Unread("a GTFS timetable", "It has no streets: give an OpenStreetMap extract.")
    if len(names) == 1:
        return None
    return _Format(_TABLES.name, _read_zipped) if any(map(tables.is_table, names)) else _LAYER


def _read_zipped(source: Source) -> Links:
    with scratch_folder() as scratch, zipfile.ZipFile(source.path) as archive:
        folder = scratch / source.path.name
        folder.mkdir()
        for name in zip_members(archive):
            if tables.is_table(name) or name.endswith("crs.info"):
                with archive.open(name) as stream:
                    write_scratch(stream, folder / PurePosixPath(name).name)
        return tables.read_tables(replace(source, path=folder))
