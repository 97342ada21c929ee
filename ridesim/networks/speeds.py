"""How fast each link is driven, before the streets are fitted to trips."""

import re

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats, ratio
from ridesim.files.table import plain
from ridesim.model.clock import HOUR
from ridesim.networks.access import kinds
from ridesim.networks.links import Links
from ridesim.networks.nodes import KM_IN, as_numbers

_SLOWEST_KMH = 1
_FASTEST_KMH = 200
# Where no link of its kind has a speed.
_UNSIGNED_KMH = 40
_UNSIGNED_KMH_OF = {"motorway": 90, "freeway": 90, "trunk": 70, "living_street": 15}


def stated_kmh(links: Links) -> Floats:
    """The speeds that a file gives; NaN for none, or for one that no street has, such as 0."""
    tags = links.tags
    candidates = [
        ratio(links.km * HOUR, as_numbers(tags.texts("seconds"))),
        np.full(len(links), np.nan) if links.kmh is None else links.kmh,
        tags.map("kmh", _kmh, float),
        tags.map("mph", lambda text: _kmh(f"{text} mph"), float),
    ]
    found = np.full(len(links), np.nan)
    for kmh in candidates:
        is_sound = (kmh >= _SLOWEST_KMH) & (kmh <= _FASTEST_KMH)
        found = np.where(np.isnan(found) & is_sound, kmh, found)
    return found


def unitless_column(links: Links) -> str | None:
    """The column of speeds, if neither its name nor the format says what they are in."""
    column = str(links.tags.columns.get("kmh", ""))
    is_unitless = links.kmh is None and plain(column) in ("speed", "speedlimit", "freespeed")
    return column if is_unitless else None


def filled_kmh(links: Links, stated: Floats) -> Floats:
    """A link of unknown speed takes the mean of its kind."""
    kind = pd.Series(kinds(links.tags))
    kmh = pd.Series(stated)
    kmh = kmh.fillna(kmh.groupby(kind).transform("mean"))
    return kmh.fillna(kind.map(_UNSIGNED_KMH_OF)).fillna(_UNSIGNED_KMH).to_numpy(float)


def _kmh(text: str) -> float:
    """From `50`, `30 mph`, or a list of them."""
    figures = [float(each) for each in re.findall(r"-?[0-9]+(?:\.[0-9]+)?", text)]
    figures = [figure for figure in figures if figure > 0]
    if not figures:
        return np.nan
    unit = KM_IN["miles"] if "mph" in text else 1
    return unit * sum(figures) / len(figures)
