"""Trips with one end outside the city, for which a zone stands in."""

from functools import cache

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats, Ints
from ridesim.files import bundled
from ridesim.files.cells import labels
from ridesim.files.table import Batch
from ridesim.geo.plane import Plane
from ridesim.model.zones import ZoneIndex
from ridesim.trips.columns.layout import ENDS, Layout
from ridesim.trips.ends import Ends
from ridesim.trips.places import Places, centres_of, coordinates
from ridesim.trips.trips import Remark

_FARTHEST_M = 300_000  # beyond this, coordinates are a fault and say nothing


def with_stand_ins(ends: Ends, batch: Batch, layout: Layout, places: Places) -> Ends:
    """Put each end that is outside the city in the zone nearest to it.

    Where the file does not say where that end is, it is put in the zone of the trip's other end.
    """
    zones = np.column_stack([ends.origin, ends.destination])
    is_outside = zones < 0
    points = ends.points.copy()
    remarks = ends.remarks.copy()
    for end, remark in enumerate([Remark.FROM_OUTSIDE, Remark.TO_OUTSIDE]):
        is_only_one = is_outside[:, end] & ~is_outside[:, 1 - end]
        if not is_only_one.any():
            continue
        where = _whereabouts(batch.where(is_only_one), end, layout, places)
        nearest = _nearest_zones(where, places.middles)
        zones[is_only_one, end] = np.where(nearest >= 0, nearest, zones[is_only_one, 1 - end])
        points[is_only_one, 2 * end : 2 * end + 2] = np.nan
        remarks[is_only_one] |= remark.value
    return Ends(zones[:, 0], zones[:, 1], points, ends.straight_km, remarks)


def _whereabouts(batch: Batch, end: int, layout: Layout, places: Places) -> Floats:
    """The longitude and latitude of one end of some trips: its own, or its zone's centre."""
    points = np.full((len(batch), 2), np.nan)
    if "origin_lon" in batch.columns:
        points = np.hsplit(coordinates(batch, layout), 2)[end]
    if ENDS[end] not in batch.columns or not (places.shapes or layout.tlc):
        return points
    known = places.shapes.table() if places.shapes else _new_yorks_zones()
    index = ZoneIndex(known)
    codes, texts = labels(batch.columns[ENDS[end]])
    rows = np.array([-1 if (at := index.find(text)) is None else at for text in texts])
    centres = np.vstack([centres_of(known), [np.nan, np.nan]])[rows[codes]]
    return np.where(np.isnan(points), centres, points)


@cache
def _new_yorks_zones() -> pd.DataFrame:
    return pd.read_csv(bundled.cities()["nyc"] / "zones.csv", dtype={"zone": str}, index_col="zone")


def _nearest_zones(points: Floats, middles: Floats) -> Ints:
    """The zone whose middle is nearest to each point; -1 where that cannot be told."""
    from scipy.spatial import KDTree

    found = np.full(len(points), -1)
    zones = np.flatnonzero(np.isfinite(middles).all(axis=1))
    is_known = (np.abs(points) <= (360, 90)).all(axis=1)
    if len(zones) and is_known.any():
        plane = Plane.around(*middles[zones].T)
        tree = KDTree(plane.metres(*middles[zones].T))
        apart_m, nearest = tree.query(plane.metres(*points[is_known].T))
        found[is_known] = np.where(apart_m <= _FARTHEST_M, zones[nearest], -1)
    return found
