"""Where trips begin and end, once coordinates that stand for an area are allowed for."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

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
    remarks = np.zeros(len(batch), np.uint8)
    if "origin_lon" not in batch.columns:
        origin, destination = places.of_batch(batch, layout)
        unknown_km = np.full(len(batch), np.nan)
        return Ends(origin, destination, np.empty((len(batch), 0)), unknown_km, remarks)

    written = coordinates(batch, layout)
    by_end = dict(zip(ENDS, np.hsplit(written, 2), strict=True))
    named = {
        end: places.of_labels(batch.columns[end], layout.tlc)
        for end in ENDS
        if end in batch.columns
    }
    for end, own in by_end.items():
        if (is_rounded := precision.is_rounded(own)).any():
            remarks[is_rounded] |= Remark.ROUNDED.value
            seeds = _seeds(wall_s, written, end)
            moved = _in_squares(own, is_rounded, precision.grid, seeds, places, named.get(end))
            cells = {f"{end}_lon": pa.array(moved[:, 0]), f"{end}_lat": pa.array(moved[:, 1])}
            batch = replace(batch, columns=batch.columns | cells)

    zones = places.of_batch(batch, layout)
    points = places.points(batch, layout, zones)
    for end, zone, kept in zip(ENDS, zones, np.hsplit(points, 2), strict=True):
        if (is_centre := precision.is_centre(by_end[end])).any():
            remarks[is_centre] |= Remark.CENTRE.value
            kept[is_centre] = np.nan
            zone[is_centre] = places.of_centres(*by_end[end][is_centre].T)
            if end in named:
                zone[:] = np.where(is_centre & (named[end] >= 0), named[end], zone)
    straight_km = np.where(remarks == 0, apart_km(*by_end.values()), np.nan)
    if precision.is_doubtful:
        remarks |= Remark.FEW_SPOTS.value
    return Ends(zones[0], zones[1], points, straight_km, remarks)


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
        "short: say --set spread_places=true. If they are docks or stops, say false.",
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
