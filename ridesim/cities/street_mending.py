"""Making streets fit to drive on: all connected, and with somewhere to stop in every zone."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ridesim.common.arrays import Ints, ratio
from ridesim.common.errors import InputError, listed
from ridesim.geo.paths import main_part
from ridesim.geo.plane import Junctions, straight_km
from ridesim.model.streets import Streets
from ridesim.trips.places import centres_of

_FASTEST_KMH = 150
_DETOUR = 1.3  # of a drive over the straight line


def mended(streets: Streets, zones: pd.DataFrame, name: str) -> tuple[Streets, list[str]]:
    """The streets that cars can use, and what was done to them, in words."""
    kept = main_part(streets)
    notes = []
    if kept.sum() * 2 <= len(streets):
        raise InputError(
            f"The streets of {name} do not connect: at most {kept.sum():,} of {len(streets):,} "
            "junctions can be reached from one another. A two-way street needs a row for each "
            "direction, and lines must share a point where they meet."
        )
    if not kept.all():
        notes.append(
            f"{(~kept).sum():,} of {len(streets):,} junctions are left out, since a car could not "
            f"both reach and leave them: {listed(streets.ids[~kept], 3)}."
        )
    whole = streets
    streets = streets.among(kept)
    if not streets.may_stop.any():
        raise InputError(
            f"The streets of {name} have no junction where a car may stop. Add the streets that "
            "are not motorways."
        )
    if len(bare := np.setdiff1d(np.arange(len(zones)), streets.zone[streets.may_stop])):
        streets = _with_centres(streets, whole, zones, bare, name)
        notes.append(
            f"The streets do not reach zones {listed(zones.index[bare], 12)}. Each gets a junction "
            "at its centre, with a street to the nearest one."
        )
    return streets, notes


def doubts(streets: Streets, zones: pd.DataFrame) -> list[str]:
    """What looks like a slip in tables that were written by hand."""
    notes = []
    speed_kmh = ratio(streets.km.sum() * 3600, streets.seconds.sum(), 0)
    if speed_kmh > _FASTEST_KMH:
        notes.append(
            f"The streets are driven at {speed_kmh:,.0f} km an hour. "
            "Check that their times are in seconds."
        )
    centres = centres_of(zones)[streets.zone]
    if (np.abs(centres - np.column_stack([streets.lon, streets.lat])).max(axis=1) > 1).mean() > 0.5:
        notes.append(
            "The junctions are far from their zones. Check that lon and lat are not swapped."
        )
    return notes


def _with_centres(
    streets: Streets, whole: Streets, zones: pd.DataFrame, bare: Ints, name: str
) -> Streets:
    """Give each `bare` zone a junction: at its centre, or else amid the junctions that it lost."""
    lost = pd.DataFrame({"lon": whole.lon, "lat": whole.lat}).groupby(whole.zone).mean()
    centres = centres_of(zones)[bare]
    lon, lat = np.where(np.isnan(centres), lost.reindex(bare), centres).T
    if (unknown := np.isnan(lon + lat)).any():
        raise InputError(
            f"Zone {listed(zones.index[bare[unknown]])} of {name} has no junction. Add one to the "
            "nodes table, or give the zone a lon and a lat."
        )
    new = len(streets) + np.arange(len(bare))
    near = Junctions(streets).nearest(lon, lat, however_far=True)
    lon = np.append(streets.lon, lon)
    lat = np.append(streets.lat, lat)
    km = np.tile(_DETOUR * straight_km(lon, lat, new, near), 2)
    pace = ratio(streets.seconds.sum(), streets.km.sum(), 200)
    added = {
        "ids": np.array([f"centre of {zone}" for zone in zones.index[bare]], object),
        "zone": bare,
        "pickups": np.ones(len(bare)),
        "dropoffs": np.ones(len(bare)),
        "may_stop": np.ones(len(bare), bool),
        "tail": np.append(new, near),
        "head": np.append(near, new),
        "seconds": km * pace,
        "km": km,
    }
    arrays: dict[str, Any] = {
        name: np.append(getattr(streets, name), more) for name, more in added.items()
    }
    return replace(streets, lon=lon, lat=lat, **arrays)
