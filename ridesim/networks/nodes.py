"""Links from a table of nodes and a table of the edges between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ridesim.common.arrays import Bools, Floats
from ridesim.common.errors import InputError, counted, listed
from ridesim.common.progress import log
from ridesim.networks.coordinates import in_degrees
from ridesim.networks.links import Links, Rows, Source, Tags, drawn_km

KM_IN = {"metres": 0.001, "km": 1.0, "feet": 0.0003048, "miles": 1.609344}
# A unit fits if it makes the median link between so many times as long as it is drawn.
_SHORTEST = 0.8
_LONGEST = 1.28  # past this, a length in km could as well be one in miles


@dataclass(frozen=True, eq=False)
class Nodes:
    """A file's nodes, in its own coordinates, and the system that it names for them."""

    ids: Any
    x: Floats
    y: Floats
    crs: Any


@dataclass(frozen=True, eq=False)
class Edges:
    """A file's edges. See `Links`.

    Attributes:
        tail: The id of the node that each leaves; `head` is the one that it leads to.
        length: NaN where it is not stated.
        unit: The key of `KM_IN` that the file gives for its lengths, if any.
        wkt: Their shapes as text, drawn in either direction; None for a straight one.
    """

    tail: Any
    head: Any
    tags: Tags
    rows: Rows
    length: Floats
    unit: str | None
    wkt: Any = None
    kmh: Floats | None = None
    is_undirected: Bools | None = None


def as_numbers(cells: Any) -> Floats:
    """Numbers that a program wrote; NaN for anything else."""
    values = pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce").to_numpy(float)
    return np.where(np.isfinite(values), values, np.nan)


def linked(nodes: Nodes, edges: Edges, source: Source) -> Links:
    """The edges whose two nodes are known."""
    table = pd.DataFrame({"id": nodes.ids, "x": nodes.x, "y": nodes.y}).dropna().drop_duplicates()
    ids = pd.Index(table["id"])
    if ids.has_duplicates:
        twice = ids[ids.duplicated()][0]
        raise InputError(f"{source.path} has node {twice} in two places. Keep one of them.")
    named = np.column_stack([np.asarray(edges.tail, object), np.asarray(edges.head, object)])
    ends = ids.get_indexer(named.ravel()).reshape(-1, 2)
    known = (ends >= 0).all(axis=1)
    if not known.any():
        raise InputError(
            f"{source.path} has no link between two nodes with coordinates. Each node needs an "
            "id, an x and a y, and each link the ids of two nodes."
        )
    warn_of_missing(pd.unique(named[ends < 0]), source)
    points = table[["x", "y"]].to_numpy()[ends[known]]
    lines = shapely.linestrings(points)
    if edges.wkt is not None:
        lines = _shaped(lines, np.asarray(edges.wkt, object)[known], source)
    lines = in_degrees(lines, nodes.crs, source)
    return Links(
        lines=lines,
        tags=edges.tags[known],
        rows=edges.rows,
        km=_km(edges.length[known], edges.unit, drawn_km(lines), source),
        ends=ends[known],
        kmh=None if edges.kmh is None else edges.kmh[known],
        is_undirected=None if edges.is_undirected is None else edges.is_undirected[known],
    )


def warn_of_missing(ids: Any, source: Source) -> None:
    """Name the nodes that links lead to and that the file lacks, as a clipped one does."""
    if len(ids):
        log.warning(
            f"{source.path.name} lacks the coordinates of {counted(len(ids), 'node')} "
            f"({listed(ids, 3)}). The links that lead there are left out."
        )


def _shaped(straight: Any, wkt: Any, source: Source) -> Any:
    """Each link's own shape if it has one, from its first node to its second."""
    texts = np.array([text if isinstance(text, str) and text else None for text in wkt], object)
    shapes = shapely.force_2d(shapely.from_wkt(texts, on_invalid="ignore"))
    in_parts = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
    shapes[in_parts] = shapely.line_merge(shapes[in_parts])
    start = shapely.get_point(straight, 0)
    to_first = shapely.distance(start, shapely.get_point(shapes, 0))
    to_last = shapely.distance(start, shapely.get_point(shapes, -1))
    shapes = np.where(to_last < to_first, shapely.reverse(shapes), shapes)
    # A shape that is far from its node is in some other coordinates.
    fits = np.fmin(to_first, to_last) <= shapely.length(shapes)
    if misfits := int((pd.notna(texts) & ~fits).sum()):
        source.warn(
            f"the geometry of {counted(misfits, 'link')} is not a line between its nodes, and is "
            "taken as straight."
        )
    ends = shapely.get_coordinates(straight).reshape(-1, 2, 2)
    points, line = shapely.get_coordinates(np.where(fits, shapes, straight), return_index=True)
    points[np.diff(line, prepend=-1) > 0] = ends[:, 0]
    points[np.diff(line, append=len(ends)) > 0] = ends[:, 1]
    return shapely.linestrings(points, indices=line)


def _km(length: Floats, unit: str | None, drawn: Floats, source: Source) -> Floats:
    """The stated lengths, in the unit that the coordinates bear out."""
    is_stated = length > 0
    if not (both := is_stated & (drawn > 0)).any():
        return drawn
    usual = np.median(length[both] / drawn[both])
    stretch = {name: usual * km for name, km in KM_IN.items()}
    fitting = [name for name in KM_IN if _SHORTEST <= stretch[name] <= _LONGEST]
    if unit and not fitting and 1 / 3 < stretch[unit] < 3:  # winding, or drawn only roughly
        fitting = [unit]
    if not fitting:
        source.warn(
            f"the lengths do not fit the coordinates in any of {listed(KM_IN)}, so links are "
            "measured as drawn. Check the key `crs`."
        )
        return drawn
    found = unit if unit in fitting else fitting[0]
    if unit and found != unit:
        log.warning(
            f"{source.path.name} says that its lengths are in {unit}. Its coordinates show "
            f"{found}, which is how they are read."
        )
    km = length * KM_IN[found]
    # Models bar a link by giving it a length that no street has.
    return np.where(is_stated & (km < drawn * 100 + 10), km, drawn)
