"""Where a study's zones are, as well as can be known."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ridesim.common.arrays import Floats
from ridesim.common.errors import InputError
from ridesim.download import cache
from ridesim.results.study import Study

Zones = str | Path | None

SIDE = 1000  # of a drawing on the page, in its own units
_DETAIL = 400  # outlines are simplified to about this many steps across the map


@dataclass(frozen=True, eq=False)
class Plane:
    """Zones on a plane whose longer side runs from 0 to 1.

    Attributes:
        rings: The outer outlines of each zone; empty without shapes.
        is_map: False if the zones are merely set out in rows.
    """

    centres: Floats
    rings: list[list[Floats]]
    size: Floats
    is_map: bool

    @cached_property
    def spacing(self) -> float:
        """The usual distance from a centre to the nearest other."""
        apart = np.linalg.norm(self.centres[:, None] - self.centres, axis=2)
        return float(np.median(np.where(apart > 0, apart, 1).min(axis=1)))

    @property
    def dot_width(self) -> float:
        """That of a zone without a shape."""
        return min(self.spacing * 1.15, 0.1) if self.is_map else self.spacing * 0.85

    def on_page(self, points: Floats) -> list[list[int]]:
        """Points in the units of an SVG drawing, whose y runs downward."""
        return np.round((points * [1, -1] + [0, self.size[1]]) * SIDE).astype(int).tolist()

    def svg_path(self, rings: list[Floats]) -> str:
        """Outlines in those units."""
        return "".join("M" + " ".join(f"{x},{y}" for x, y in self.on_page(r)) + "Z" for r in rings)

    def backdrop(self) -> list[Floats]:
        """The outlines to draw on: the zones' own, or else the ground around their centres."""
        if self.rings or not self.is_map:
            return [ring for zone in self.rings for ring in zone]
        reach = min(self.spacing, 0.045)
        ground = shapely.MultiPoint(self.centres).buffer(3 * reach).buffer(-2 * reach)
        parts = shapely.get_parts(ground.simplify(1 / _DETAIL / 4))
        return [shapely.get_coordinates(part.exterior) for part in parts]


def geometries(study: Study, ids: pd.Index, zones: Zones) -> Any:
    """Each zone's shape if there are shapes, or else its centre, or else None; in degrees."""
    table = study.zones.set_index("zone").reindex(index=ids, columns=["lon", "lat"]).astype(float)
    points = np.where(table.notna().all(axis=1), shapely.points(table.fillna(0).to_numpy()), None)
    scenario = study._facts.scenario
    if zones is not None:
        shapes = _shapes(study, Path(zones), ids)
        if shapely.is_missing(shapes).all():
            raise InputError(f"{zones} has none of this study's zones. Check --zones.")
        return np.where(shapely.is_missing(shapes), points, shapes)
    if (kept := study._drawings.get("outlines")) is not None:
        outlines = kept.set_index("zone")["wkt"].reindex(ids).astype(object)
        shapes = shapely.from_wkt(outlines.where(outlines.notna(), None).to_numpy())
        if not shapely.is_missing(shapes).all():
            return np.where(shapely.is_missing(shapes), points, shapes)
    # Shapes that nobody named now are used only if they lie where the city says that it is.
    for found in filter(None, [scenario.get("zones"), cache.fetched_zones()]):
        try:
            shapes = _shapes(study, Path(found), ids)
        except InputError:
            continue
        unplaced = shapely.is_missing(points) & (found == scenario.get("zones"))
        if (shapely.dwithin(shapes, points, 0.01) | (unplaced & ~shapely.is_missing(shapes))).all():
            return shapes
    return points


def plane(study: Study, ids: pd.Index, zones: Zones) -> Plane:
    """Lay the zones out for drawing."""
    found = geometries(study, ids, zones)
    if shapely.is_missing(found).any() or len(ids) == 1:
        row, column = np.divmod(np.arange(len(ids)), math.ceil(math.sqrt(len(ids) * 0.75)))
        size = np.array([column.max() + 2, row.max() + 1])
        centres = np.column_stack([column, row.max() - row]) + np.array([1, 0.5])
        return Plane(centres / size.max(), [], size / size.max(), is_map=False)
    west, south, east, north = shapely.total_bounds(found)
    stretch = np.array([math.cos(math.radians((south + north) / 2)), 1])
    extent = np.array([east - west, north - south]) * stretch
    margin = 0.05 * extent.max() or 1
    side = extent.max() + 2 * margin
    found = shapely.transform(found, lambda xy: ((xy - [west, south]) * stretch + margin) / side)
    rings = [
        [shapely.get_coordinates(ring) for ring in shapely.get_exterior_ring(parts) if ring]
        for parts in map(shapely.get_parts, shapely.simplify(found, 1 / _DETAIL))
    ]
    centres = shapely.get_coordinates(shapely.point_on_surface(found))
    return Plane(centres, rings if any(rings) else [], (extent + 2 * margin) / side, is_map=True)


def _shapes(study: Study, path: Path, ids: pd.Index) -> Any:
    from ridesim.geo.shapes import read_shapes

    keys = study._facts.scenario
    in_use = [list(study._facts.members or ids)]
    shapes = read_shapes(path, keys.get("zone_id"), in_use, keys.get("zone_layer"))
    if members := study._facts.members:
        shapes = shapes.merged(members)
    return shapes.zones.geometry.reindex(ids).to_numpy()
