"""Where trips begin and end, once coordinates that stand for an area are allowed for."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.files.table import Batch
from ridesim.geo.plane import apart_km
from ridesim.trips.columns.layout import ENDS, Layout
from ridesim.trips.places import Places, coordinates
from ridesim.trips.precision import Precision
from ridesim.trips.trips import Remark

_DRAWS = 6  # for a point of a square that may be mostly water


class Ends(NamedTuple):
    """Where some trips begin and end.

    Attributes:
        origin: The zone's position, or a negative reason; likewise `destination`.
        points: As in `Trips`. The centre of an area is NaN, since it tells only the zone.
        straight_km: The distance between exact coordinates; NaN without them.
        remarks: As in `Trips`.
    """

    origin: Ints
    destination: Ints
    points: Floats
    straight_km: Floats
    remarks: Ints


def ends_of(
    batch: Batch, wall_s: Floats, layout: Layout, places: Places, precision: Precision
) -> Ends:
    """Place the ends of some trips. A rounded one moves to a random point of its square."""
    remarks = np.zeros(len(batch), np.uint16)
    named = {e: places.of_labels(batch.columns[e], layout.tlc) for e in ENDS if e in batch.columns}
    if "origin_lon" not in batch.columns:
        unknown_km = np.full(len(batch), np.nan)
        no_points = np.empty((len(batch), 0))
        return Ends(named["origin"], named["destination"], no_points, unknown_km, remarks)

    both = coordinates(batch, layout)
    zones = []
    kept_points = []
    for end, written in zip(ENDS, np.hsplit(both, 2), strict=True):
        by_id = named.get(end)
        points = written
        if (is_rounded := precision.is_rounded(written)).any():
            remarks[is_rounded] |= Remark.ROUNDED.value
            seeds = _seeds(wall_s, both, end)
            points = _in_squares(written, is_rounded, precision.grid, seeds, places, by_id)
        zone = places.of_end(by_id, points).copy()
        kept = places.kept_points(by_id, points)
        if (is_centre := precision.is_centre(written)).any():
            remarks[is_centre] |= Remark.CENTRE.value
            kept[is_centre] = np.nan
            zone[is_centre] = places.of_centres(*written[is_centre].T)
            if by_id is not None:
                zone = np.where(is_centre & (by_id >= 0), by_id, zone)
        zones.append(zone)
        kept_points.append(kept)
    straight_km = np.where(remarks == 0, apart_km(*np.hsplit(both, 2)), np.nan)
    if precision.is_doubtful:
        remarks |= Remark.FEW_SPOTS.value
    return Ends(zones[0], zones[1], np.hstack(kept_points), straight_km, remarks)


def spread_in_words(remarks: Counter[Remark]) -> list[str]:
    """Say what was made of coordinates that are not exact, or may not be."""
    keep = "--set spread_places=false takes them as exact."
    sentences = {
        Remark.CENTRE: "The coordinates of {:,} trips are the centres of zones or tracts, so "
        f"those riders were spread over their zones at random. {keep}",
        Remark.ROUNDED: "The coordinates of {:,} trips are rounded to a coarse grid, so those "
        f"riders were spread over its squares at random. {keep}",
        Remark.FEW_SPOTS: "The coordinates of {:,} trips fall on a few spots, and were taken as "
        "exact. If those are the centres of zones or tracts, waits on streets come out far too "
        "short: --set spread_places=true spreads the riders out. If they are docks or stops, "
        "--set spread_places=false removes this note.",
    }
    return [text.format(remarks[each]) for each, text in sentences.items() if remarks[each]]


def _seeds(wall_s: Floats, points: Floats, end: str) -> np.ndarray:
    """A number for one end of each trip, which is the same whatever other rows are read."""
    trips = pd.DataFrame(points).assign(time=wall_s, end=ENDS.index(end))
    prints = pd.util.hash_pandas_object(trips, index=False)
    return pd.util.hash_array(prints.to_numpy() + prints.groupby(prints).cumcount().to_numpy("u8"))


def _in_squares(
    points: Floats,
    is_rounded: Bools,
    step: float,
    seeds: np.ndarray,
    places: Places,
    named: Ints | None,
) -> Floats:
    """The points, with each rounded one moved within its square, and within any named zone."""
    moved = points.copy()
    rows = np.flatnonzero(is_rounded)
    wanted = np.full(len(points), -1) if named is None else named
    # A second draw for a point that is outside the city would draw the suburbs' riders in.
    is_inside = (places.of_points(*points.T) >= 0) | (wanted >= 0)
    for _ in range(_DRAWS):
        seeds = pd.util.hash_array(seeds)
        shares = seeds[rows].view(np.uint32).reshape(-1, 2) / 2**32
        drawn = points[rows] + (shares - 0.5) * step
        zone = places.of_points(*drawn.T)
        fits = (zone >= 0) & ((wanted[rows] < 0) | (zone == wanted[rows]))
        moved[rows[fits]] = drawn[fits]
        rows = rows[~fits & is_inside[rows]]
    return moved
