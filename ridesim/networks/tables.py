"""A table of nodes with a table of edges, as in GMNS; or one table with a column of lines."""

import re
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ridesim.common.arrays import Bools
from ridesim.common.errors import InputError, listed
from ridesim.files.formats import SUFFIXES, open_table
from ridesim.files.table import Aliases, columns_called, plain
from ridesim.files.text import TextFile
from ridesim.files.whole_table import WholeTable
from ridesim.networks.layers import links_of
from ridesim.networks.links import TAGS, Links, Rows, Source, Tags
from ridesim.networks.nodes import Edges, Nodes, linked

_NODES = re.compile(r"(?i)nodes?|junctions?|vertices")
_EDGES = re.compile(r"(?i)links?|edges?|streets?|arcs?")
_LENGTHS = {  # with the unit that each name implies
    **dict.fromkeys(("lengthm", "metres", "meters", "distancem"), "metres"),
    **dict.fromkeys(("km", "lengthkm", "distancekm"), "km"),
    **dict.fromkeys(("miles", "lengthmi"), "miles"),
    **dict.fromkeys(("length", "distance")),
}
_NODE_COLUMNS = {
    "node_id": ("nodeid", "node", "nodeindex", "osmid", "id", "n"),
    "x": ("xcoord", "lon", "longitude", "lng", "long", "x", "posx"),
    "y": ("ycoord", "lat", "latitude", "y", "posy"),
    "may_stop": ("maystop",),
}
_SHAPE_COLUMNS = {
    "geometry": ("geometry", "wkt", "thegeom", "geom", "shape"),
    "geometry_id": ("geometryid",),
}
_EDGE_COLUMNS = {
    **_SHAPE_COLUMNS,
    "from_node": (
        *("fromnodeid", "fromnode", "from", "fromid", "u", "source", "startnode", "initnode"),
        *("anode", "a", "start", "tail"),
    ),
    "to_node": (
        *("tonodeid", "tonode", "to", "toid", "v", "target", "endnode", "termnode"),
        *("bnode", "b", "end", "head"),
    ),
    "length": tuple(_LENGTHS),
    "directed": ("directed",),
}
_CONFIG_COLUMNS = {"crs": ("crs",), "long_length": ("longlength",), "speed": ("speed",)}
_KNOWN = [*chain(*_NODE_COLUMNS.values(), *_EDGE_COLUMNS.values(), *_CONFIG_COLUMNS.values())]
_KNOWN += chain(*TAGS.values())
_UNITS = {
    **dict.fromkeys(("mile", "miles", "mi"), "miles"),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), "km"),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), "metres"),
    **dict.fromkeys(("ft", "foot", "feet"), "feet"),
}


def is_table(name: str) -> bool:
    """Whether a file is named as a table is."""
    return name.lower().endswith(SUFFIXES)


def read_tables(source: Source) -> Links:
    """The tables in a folder, or one table and the other that lies beside it."""
    path = source.path
    if path.is_dir():
        edges_path = _only(path, _EDGES, "edges")
    elif _NODES.search(path.name) and not _EDGES.search(path.name):
        edges_path = _only(path.parent, _EDGES, "edges", like=_NODES.sub("", path.name))
    else:
        edges_path = path
    folder = edges_path.parent
    table = open_table(edges_path, _KNOWN)
    found = columns_called(table.header, _EDGE_COLUMNS)
    tags = source.tag_columns(table.header)
    has_ends = "from_node" in found and "to_node" in found
    if "geometry" in found and not (has_ends and _tables_in(folder, _NODES)):
        lines = WholeTable(table, ["geometry"], called=tags | {"geometry": found["geometry"]})
        wkt = np.array([text or None for text in lines.texts("geometry")], object)
        shapes = shapely.from_wkt(wkt, on_invalid="ignore")
        return links_of(shapes, _tag_cells(lines, tags), None, source)
    edges = WholeTable(table, ["from_node", "to_node"], called=tags | found)
    nodes_path = _only(folder, _NODES, "nodes", like=_EDGES.sub("", edges_path.name))
    nodes = _read(nodes_path, _NODE_COLUMNS, required=["node_id", "x", "y"])
    config = _config(folder)
    points = Nodes(
        ids=nodes.texts("node_id"),
        x=nodes.numbers("x", -np.inf, may_lack=True),
        y=nodes.numbers("y", -np.inf, may_lack=True),
        crs=config.get("crs"),
    )
    tail = edges.texts("from_node")
    head = edges.texts("to_node")
    cells = _tag_cells(edges, tags)
    if "may_stop" in nodes:  # a city's own tables
        barred = points.ids[_says_no(nodes, "may_stop")]
        cells["motorroad"] = np.where(tail.isin(barred) | head.isin(barred), "yes", "no")
        tags["motorroad"] = "motorroad"
    if config.get("speed", "").lower() == "mph" and "kmh" in tags:
        tags["mph"] = tags.pop("kmh")
    unit_by_name = _LENGTHS[plain(found.get("length", "length"))]
    rows = Edges(
        tail=tail,
        head=head,
        tags=Tags(cells, tags),
        rows=Rows.DIRECTIONS if any(edges.texts("directed")) else Rows.EITHER,
        length=edges.numbers("length", -np.inf, may_lack=True),
        unit=unit_by_name or _UNITS.get(config.get("long_length", "").lower()),
        wkt=_wkt(edges, folder),
        is_undirected=_says_no(edges, "directed"),
    )
    return linked(points, rows, source)


def read_crs_info(folder: Path) -> str | None:
    """The coordinate system that FleetPy keeps beside its nodes, if there is such a file."""
    path = folder / "crs.info"
    return TextFile(path).read().strip() if path.is_file() else None


def _read(path: Path, aliases: Aliases, required: list[str]) -> WholeTable:
    table = open_table(path, _KNOWN)
    return WholeTable(table, required, called=columns_called(table.header, aliases))


def _tag_cells(table: WholeTable, tags: dict[str, str]) -> pd.DataFrame:
    """The columns of tags, under the file's names, with any decimal commas made points."""
    cells = {name: table.texts(tag) for tag, name in tags.items()}
    for tag in tags.keys() & {"kmh", "mph", "seconds"}:
        values, _ = table.parsed(tag)
        cells[tags[tag]] = table.texts(tag).where(np.isnan(values), values.astype(str))
    return pd.DataFrame(cells, range(len(table)))


def _says_no(table: WholeTable, column: str) -> Bools:
    return table.texts(column).str.lower().isin(["0", "false", "no", "f", "n"])


def _wkt(edges: WholeTable, folder: Path) -> Any:
    """GMNS has a link's shape in its own row, or in a table of shapes."""
    own = edges.texts("geometry")
    paths = _tables_in(folder, re.compile(r"(?i)^geometry\."))
    if "geometry_id" not in edges or not paths:
        return own if "geometry" in edges else None
    table = _read(paths[0], _SHAPE_COLUMNS, required=["geometry_id", "geometry"])
    shapes = dict(zip(table.texts("geometry_id"), table.texts("geometry"), strict=True))
    return own.where(own != "", [shapes.get(each, "") for each in edges.texts("geometry_id")])


def _config(folder: Path) -> dict[str, str]:
    """The coordinate system and units: FleetPy's crs.info, or GMNS's config.csv."""
    if (crs := read_crs_info(folder)) is not None:
        return {"crs": crs}
    if not (folder / "config.csv").is_file():
        return {}
    table = open_table(folder / "config.csv", _KNOWN)
    if not (found := columns_called(table.header, _CONFIG_COLUMNS)):
        return {}
    config = WholeTable(table, [], called=found)
    return {key: config.texts(key)[0] for key in found}


def _tables_in(folder: Path, pattern: re.Pattern[str]) -> list[Path]:
    return sorted(p for p in folder.iterdir() if is_table(p.name) and pattern.search(p.name))


def _only(folder: Path, pattern: re.Pattern[str], what: str, like: str | None = None) -> Path:
    """The one table of nodes or of edges: that named like the other, or else the plainest."""
    found = _tables_in(folder, pattern)
    if what == "nodes":
        found = [path for path in found if not _EDGES.search(path.name)] or found
    alike = [path for path in found if pattern.sub("", path.name) == like]
    plainest = [path for path in found if pattern.fullmatch(path.name.partition(".")[0])]
    found = alike or plainest or found
    if not found:
        raise InputError(
            f"{folder} has no table of {what}. Put nodes.csv and edges.csv, or GMNS's node.csv "
            "and link.csv, in one folder."
        )
    if len(found) > 1:
        names = listed(path.name for path in found)
        raise InputError(f"{folder} has several tables of {what}: {names}. Keep one there.")
    return found[0]
