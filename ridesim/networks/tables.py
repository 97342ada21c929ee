"""A table of nodes with a table of edges, as in GMNS; or one table with a column of lines."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from ridesim.common.arrays import Floats
from ridesim.common.errors import InputError, listed
from ridesim.files.cells import AmbiguousError, labels, numbers
from ridesim.files.formats import SUFFIXES, open_table
from ridesim.files.table import plain
from ridesim.files.text import TextFile
from ridesim.networks.layers import links_of
from ridesim.networks.links import TAGS, Links, Rows, Source, Tags
from ridesim.networks.nodes import KM_IN, Edges, Nodes, linked

_NODES = re.compile(r"(?i)nodes?|junctions?|vertices")
_EDGES = re.compile(r"(?i)links?|edges?|streets?|arcs?")
_LENGTHS = {  # with the unit that each name implies
    **dict.fromkeys(("lengthm", "metres", "meters", "distancem"), "metres"),
    **dict.fromkeys(("km", "lengthkm", "distancekm"), "km"),
    **dict.fromkeys(("miles", "lengthmi"), "miles"),
    **dict.fromkeys(("length", "distance")),
}
_COLUMNS = {
    "node_id": ("nodeid", "node", "nodeindex", "osmid", "id", "n"),
    "x": ("xcoord", "lon", "longitude", "lng", "long", "x", "posx"),
    "y": ("ycoord", "lat", "latitude", "y", "posy"),
    "from_node": (
        *("fromnodeid", "fromnode", "from", "fromid", "u", "source", "startnode", "initnode"),
        *("anode", "a", "start", "tail"),
    ),
    "to_node": (
        *("tonodeid", "tonode", "to", "toid", "v", "target", "endnode", "termnode"),
        *("bnode", "b", "end", "head"),
    ),
    "length": tuple(_LENGTHS),
    "geometry": ("geometry", "wkt", "thegeom", "geom", "shape"),
    "geometry_id": ("geometryid",),
    "directed": ("directed",),
    "may_stop": ("maystop",),
    "crs": ("crs",),
    "long_length": ("longlength",),
    "speed": ("speed",),
}
_UNITS = {
    "miles": ("mile", "miles", "mi"),
    "km": ("km", "kilometer", "kilometers", "kilometre", "kilometres"),
    "metres": ("m", "meter", "meters", "metre", "metres"),
    "feet": ("ft", "foot", "feet"),
}
_NO = "0", "false", "no", "f", "n"


class _Table:
    """A table read whole, whose columns are found by their usual names."""

    def __init__(self, path: Path) -> None:
        known = [name for names in (*_COLUMNS.values(), *TAGS.values()) for name in names]
        self._table = open_table(path, known)
        self.path = path
        self.header = [name for name in self._table.header if name]

    def find(self, column: str) -> str | None:
        names = {plain(name): name for name in self.header}
        return next((names[name] for name in _COLUMNS[column] if name in names), None)

    def require(self, column: str) -> str:
        if name := self.find(column):
            return name
        raise InputError(
            f"{self.path} has no column {column!r}. Rename one of {listed(self.header)}."
        )

    def texts(self, name: str) -> Any:
        codes, texts = labels(self._cells(name)[0])
        return np.array(texts, object)[codes]

    def optional(self, column: str) -> Any:
        name = self.find(column)
        return self.texts(name) if name else None

    def numbers(self, name: str, strict: bool = True) -> Floats:
        cells, rows = self._cells(name)
        try:
            values, is_unreadable = numbers(cells, self._table.decimal)
        except AmbiguousError:
            raise InputError(
                f"{self.path}: the decimal mark of column {name!r} cannot be told. Save it with "
                "commas between cells, and numbers like 7400 or 7.4."
            ) from None
        if strict and is_unreadable.any():
            at = int(is_unreadable.argmax())
            raise InputError(
                f"{self.path}, row {rows[at]}: {name} {str(cells[at])[:60]!r} must be a number."
            )
        return values

    def tag_cells(self, source: Source) -> pd.DataFrame:
        columns = source.tag_columns(self.header)
        cells = pd.DataFrame({name: self.texts(name) for name in columns.values()})
        for tag in columns.keys() & {"kmh", "mph", "seconds"}:  # which may have decimal commas
            values = self.numbers(columns[tag], strict=False)
            cells[columns[tag]] = cells[columns[tag]].where(np.isnan(values), values.astype(str))
        return cells.reindex(range(len(self._cells(self.header[0])[1])))

    def _cells(self, name: str) -> tuple[pa.Array, Any]:
        batches = list(self._table.batches({name: self._table.position(name) or 0}))
        for batch in batches:
            for row, why in batch.broken.items():
                raise InputError(f"{self.path}, row {row}: {why}.")
        if not sum(map(len, batches)):
            raise InputError(f"{self.path} has no rows below its header. Add at least one.")
        cells = pa.concat_arrays([batch.columns[name] for batch in batches])
        return cells, np.concatenate([batch.rows for batch in batches])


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
    edges = _Table(edges_path)
    folder = edges_path.parent
    has_ends = edges.find("from_node") and edges.find("to_node")
    if edges.find("geometry") and not (has_ends and _tables_in(folder, _NODES)):
        wkt = [text or None for text in edges.optional("geometry")]
        shapes = shapely.from_wkt(np.array(wkt, object), on_invalid="ignore")
        return links_of(shapes, edges.tag_cells(source), None, source)
    edges.require("from_node")
    nodes = _Table(_only(folder, _NODES, "nodes", like=_EDGES.sub("", edges_path.name)))
    config = _config(folder)
    points = Nodes(
        ids=nodes.texts(nodes.require("node_id")),
        x=nodes.numbers(nodes.require("x")),
        y=nodes.numbers(nodes.require("y")),
        crs=config.get("crs"),
    )
    return linked(points, _edges(edges, nodes, config, source), source)


def _edges(table: _Table, nodes: _Table, config: dict[str, str], source: Source) -> Edges:
    tail = table.texts(table.require("from_node"))
    head = table.texts(table.require("to_node"))
    cells = table.tag_cells(source)
    if (may_stop := nodes.optional("may_stop")) is not None:  # a city's own tables
        barred = nodes.optional("node_id")[_says_no(may_stop)]
        is_barred = pd.Index(tail).isin(barred) | pd.Index(head).isin(barred)
        cells["motorroad"] = np.where(is_barred, "yes", "no")
    columns = source.tag_columns(cells)
    if config.get("speed", "").lower() == "mph" and "kmh" in columns:
        columns["mph"] = columns.pop("kmh")
    length = table.find("length")
    stated = config.get("long_length", "").lower()
    unit = next((unit for unit in KM_IN if stated in _UNITS[unit]), None)
    edges = Edges(
        tail=tail,
        head=head,
        tags=Tags(cells, columns),
        rows=Rows.EITHER,
        length=table.numbers(length) if length else np.full(len(tail), np.nan),
        unit=_LENGTHS[plain(length or "length")] or unit,
        wkt=_wkt(table),
    )
    directed = table.optional("directed")
    if directed is None or not any(directed):
        return edges
    return replace(edges, rows=Rows.DIRECTIONS, is_undirected=_says_no(directed))


def _says_no(texts: Any) -> Any:
    return np.array([text.lower() in _NO for text in texts])


def _wkt(edges: _Table) -> Any:
    """GMNS has a link's shape in its own row, or in a table of shapes."""
    own = edges.optional("geometry")
    ids = edges.optional("geometry_id")
    paths = _tables_in(edges.path.parent, re.compile(r"(?i)^geometry\."))
    if ids is None or not paths:
        return own
    table = _Table(paths[0])
    keys = table.texts(table.require("geometry_id"))
    shapes = dict(zip(keys, table.texts(table.require("geometry")), strict=True))
    shared = np.array([shapes.get(each, "") for each in ids], object)
    return shared if own is None else np.where(own == "", shared, own)


def _config(folder: Path) -> dict[str, str]:
    """The coordinate system and units: GMNS's config.csv, or FleetPy's crs.info."""
    if (folder / "crs.info").is_file():
        return {"crs": TextFile(folder / "crs.info").read().strip()}
    if not (folder / "config.csv").is_file():
        return {}
    table = _Table(folder / "config.csv")
    keys = "crs", "long_length", "speed"
    return {key: table.optional(key)[0] for key in keys if table.find(key)}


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
