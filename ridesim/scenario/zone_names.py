"""The zones that a scenario's keys name: by id, by name, or a whole borough at once."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from ridesim.common.arrays import Floats, Ints
from ridesim.common.errors import InputError, nearest
from ridesim.files.cells import label
from ridesim.model.city import City
from ridesim.model.zones import ZoneIndex

ZoneName = Annotated[str, BeforeValidator(label)]


def zones_called(name: str, city: City, key: str) -> Ints:
    """The zone that has an id or a name, or else the zones of the borough of that name."""
    if (at := ZoneIndex(city.zones).find(name)) is not None:
        return np.array([at])
    columns = city.zones.reindex(columns=["name", "borough"]).astype("string").fillna("")
    if name and (inside := columns["borough"].str.casefold() == name.casefold()).any():
        return np.flatnonzero(inside)
    close = nearest(name, [*city.zones.index, *columns.to_numpy().ravel()])
    mend = f"Did you mean {close!r}?" if close else "Use one of its ids or names."
    raise InputError(f"{key}: {city.name} has no zone {name!r}. {mend}")


def by_zone(figures: Mapping[str, float], city: City, key: str, otherwise: float) -> Floats:
    """A figure for every zone, from those of some zones and boroughs. A zone's own comes first."""
    found = np.full(len(city.zones), float(otherwise))
    named = [(zones_called(name, city, key), figure) for name, figure in figures.items()]
    for zones, figure in sorted(named, key=lambda each: -len(each[0])):
        found[zones] = figure
    return found


def zone_called(name: str, city: City, key: str) -> int:
    """The same, where it must be a single zone."""
    if len(zones := zones_called(name, city, key)) > 1:
        raise InputError(f"{key}: {name!r} is a borough. Name one of its zones.")
    return int(zones[0])
