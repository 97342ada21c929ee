"""Naming made zones after their main streets."""

from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd
import shapely

from ridesim.geo.shapes import Shapes

if TYPE_CHECKING:
    from ridesim.networks.junctions import Roads

_STREETS_IN_A_NAME = 2


def named_after_streets(shapes: Shapes, roads: "Roads") -> Shapes:
    """Put the longest named streets of each zone before its name: `Broadway, Wall Street, …`."""
    roads = roads.take(roads.may_stop)
    outlines = shapes.zones.geometry.to_numpy()
    zone, road = shapely.STRtree(roads.lines).query(outlines, "intersects")
    inside = shapely.intersection(roads.lines[road], outlines[zone])
    share = shapely.length(inside) / shapely.length(roads.lines[road]).clip(1e-12)
    table = pd.DataFrame({"zone": zone, "street": roads.name[road], "km": roads.km[road] * share})
    # osmnx writes a list for a street that changes its name.
    table = table[[street[:1] not in ("", "[") for street in table["street"]]]
    if table.empty:
        return shapes
    km = table.groupby(["zone", "street"])["km"].sum().sort_values(ascending=False, kind="stable")
    longest = km.reset_index().groupby("zone").head(_STREETS_IN_A_NAME)
    streets = longest.groupby("zone")["street"].agg(", ".join)
    names = [
        f"{streets[at]}, {name}" if at in streets else name
        for at, name in enumerate(shapes.zones["name"])
    ]
    return replace(shapes, zones=shapes.zones.assign(name=names))
