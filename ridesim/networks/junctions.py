"""From the roads that cars may use to junctions, and the one-way streets between them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ridesim.common import limits
from ridesim.common.arrays import Bools, Floats, Ints, numbered
from ridesim.geo.plane import Plane
from ridesim.model.clock import HOUR
from ridesim.model.streets import Streets
from ridesim.networks.area import Area, in_metres
from ridesim.networks.links import Lines, drawn_km

_LONG_M = 300  # a longer street gets junctions along it. A city block does not
_SPACING_M = 200  # the most between those, while the limit on junctions allows
_CUT_ALREADY = 0.9  # the share of lines' ends that then meet another line's end


@dataclass(frozen=True, eq=False)
class Roads(Lines):
    """Links that cars may use. A one-way road is drawn in the direction that it is driven."""

    kmh: Floats
    is_two_way: Bools
    may_stop: Bools
    name: Any


def joined(roads: Roads) -> Roads:
    """Join roads that continue one another. OpenStreetMap cuts a way wherever any tag changes."""
    alike = pd.DataFrame({name: getattr(roads, name) for name in ("kmh", "is_two_way", "may_stop")})
    group = alike.assign(name=roads.name).groupby([*alike, "name"]).ngroup().to_numpy()
    order = np.argsort(group, kind="stable")
    models = roads.take(order[np.diff(group[order], prepend=-1) > 0])
    bundles = shapely.multilinestrings(roads.lines[order], indices=group[order])
    both = models.is_two_way
    bundles[both] = shapely.line_merge(bundles[both])
    bundles[~both] = shapely.line_merge(bundles[~both], directed=True)
    lines, model = shapely.get_parts(bundles, return_index=True)
    return replace(models.take(model), lines=lines, km=drawn_km(lines))


def noded(roads: Roads, may_be_cut: bool) -> Roads:
    """Cut lines where they share a point, and number their ends.

    Many layers are cut at every junction already. If this one `may_be_cut` so, and nearly all its
    lines end where another does, then two lines that share a point midway cross on a bridge.
    """
    points, line = shapely.get_coordinates(roads.lines, return_index=True)
    spots, spot = np.unique(points.round(7) @ [1, 1j], return_inverse=True)
    is_first = np.diff(line, prepend=-1) != 0
    is_last = np.diff(line, append=-1) != 0
    is_end = is_first | is_last
    ends = np.bincount(spot[is_end], minlength=len(spots))
    if may_be_cut and (ends[spot[is_end]] > 1).mean() > _CUT_ALREADY:
        is_junction = ends == 1  # a side street that would otherwise meet nothing
    else:
        steps = np.sort(np.column_stack([spot[~is_last], spot[~is_first]]), axis=1)
        steps = np.unique(steps[steps[:, 0] != steps[:, 1]], axis=0)
        is_junction = (ends > 0) | (np.bincount(steps.ravel(), minlength=len(spots)) > 2)
    cuts = np.flatnonzero(is_end | is_junction[spot])
    is_piece = line[cuts[:-1]] == line[cuts[1:]]
    start = cuts[:-1][is_piece]
    stop = cuts[1:][is_piece]
    piece, nth = numbered(stop - start + 1)
    lines = shapely.linestrings(points[start[piece] + nth], indices=piece)
    ends = np.column_stack([spot[start], spot[stop]])
    return replace(roads.take(line[start]), lines=lines, km=drawn_km(lines), ends=ends)


def ends_by_level(lines: Any, from_level: Any, to_level: Any) -> Ints:
    """Number lines' ends, which meet only if they are on one level, and not under an overpass."""
    tips = shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1]).ravel())
    spot = np.unique(tips.round(7) @ [1, 1j], return_inverse=True)[1]
    level = pd.Series(np.column_stack([from_level, to_level]).ravel())
    level = level.mask(level.isin(["", "*"]))
    level = level.fillna(level.groupby(spot).transform("first")).fillna("")
    ends = pd.DataFrame({"spot": spot, "level": level})
    return ends.groupby(["spot", "level"]).ngroup().to_numpy().reshape(-1, 2)


def streets_from(roads: Roads, area: Area | None) -> tuple[Streets, Bools]:
    """The streets of roads whose ends are numbered, and which junctions were added on long ones."""
    assert roads.ends is not None
    _, first, ends = np.unique(roads.ends.ravel(), return_index=True, return_inverse=True)
    tips = shapely.get_point(roads.lines[:, None], [0, -1]).ravel()
    points = shapely.get_coordinates(tips[first])
    ends = ends.reshape(-1, 2)
    plane = Plane.around(*points.T)
    # Drawn from the lower junction, the two directions of a street are cut at the same points.
    is_turned = ends[:, 0] > ends[:, 1]
    lines = in_metres(np.where(is_turned, shapely.reverse(roads.lines), roads.lines), plane)
    pieces = _pieces(roads, shapely.length(lines), area, len(points))

    road, nth = numbered(pieces)
    tail = ends[road, 0]
    head = ends[road, 1]
    inner = np.flatnonzero(nth > 0)
    cut = road[inner]
    steps = np.where(is_turned[cut], pieces[cut] - nth[inner], nth[inner])
    spots = shapely.line_interpolate_point(lines[cut], steps / pieces[cut], normalized=True)
    keys = np.column_stack([np.sort(ends[cut]), shapely.get_coordinates(spots).round(1)])
    added, number = np.unique(keys, axis=0, return_inverse=True)
    tail[inner] = len(points) + number.ravel()
    head[inner - 1] = tail[inner]
    lon, lat = np.hstack([points.T, plane.degrees(added[:, 2:])])

    may_stop = np.zeros(len(lon), bool)
    may_stop[tail[roads.may_stop[road]]] = True
    may_stop[head[roads.may_stop[road]]] = True
    km = (roads.km / pieces)[road]
    table = pd.DataFrame(
        {"tail": tail, "head": head, "seconds": km / roads.kmh[road] * HOUR, "km": km}
    )
    back = table[roads.is_two_way[road]].rename(columns={"tail": "head", "head": "tail"})
    table = pd.concat([table, back]).query("tail != head")
    table = table[~table.round(6).duplicated().to_numpy()]
    streets = Streets.plain(lon, lat, **{name: table[name].to_numpy() for name in table})
    return replace(streets, may_stop=may_stop), np.arange(len(lon)) >= len(points)


def _pieces(roads: Roads, metres: Floats, area: Area | None, junctions: int) -> Ints:
    """How many streets each road becomes."""
    pieces = np.ones(len(metres), np.int64)
    if area is None:
        return pieces
    long = np.flatnonzero((metres > _LONG_M) & roads.may_stop)
    long = long[area.touches(roads.lines[long])]
    room = max(limits.JUNCTIONS - limits.ZONES - junctions, 1)  # a zone may need one of its own
    spacing_m = max(_SPACING_M, metres[long].sum() / room)
    pieces[long] = np.ceil(metres[long] / spacing_m)
    return pieces
