"""The keys that say when cars are on duty, and where their shifts begin and end."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from ridesim.common import limits
from ridesim.common.arrays import Ints
from ridesim.common.errors import InputError
from ridesim.files.settings import Settings, as_list
from ridesim.model.city import City
from ridesim.model.levers.roster import DailyShift, Roster
from ridesim.model.routes import Routes
from ridesim.scenario.keys.values import Clock
from ridesim.scenario.stations.placing import OUTSIDE, has_points, middle_of, places_of_points
from ridesim.scenario.zone_names import ZoneName, zone_called


class ShiftKeys(Settings):
    """So many cars that go on duty at one time of every day."""

    start: Clock
    hours: Annotated[float, Field(ge=0.1, le=24)]
    cars: Annotated[int, Field(ge=0, le=limits.CARS)]


_SHARES = TypeAdapter(dict[Clock, float])
_SHIFTS = TypeAdapter(list[ShiftKeys])


def _shifts(value: Any) -> dict[str, float] | list[ShiftKeys]:
    if isinstance(value, list | tuple) or (isinstance(value, Mapping) and "start" in value):
        shifts = _SHIFTS.validate_python(as_list(value))
        if shifts and not any(each.cars for each in shifts):
            raise ValueError("no shift has any cars. Give one some.")
        return shifts
    shares = _SHARES.validate_python({} if value is False else value)
    for start, share in shares.items():
        if not 0 <= share <= 1:
            raise ValueError(f"{start} = {share:g} must be a share of the fleet, from 0 to 1.")
    return shares


Shifts = Annotated[Any, PlainValidator(_shifts)]


def roster_of(shifts: Mapping[str, float] | Sequence[ShiftKeys]) -> Roster:
    """From either form of the key."""
    if isinstance(shifts, Mapping):
        return Roster.of(shifts)
    return Roster.of([DailyShift(**dict(each)) for each in shifts])


class Depot(Settings):
    """A zone, or a point."""

    zone: ZoneName | None = None
    lon: Annotated[float, Field(ge=-180, le=180)] | None = None
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    name: ZoneName | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_short_forms(cls, value: Any) -> Any:
        if isinstance(value, list | tuple) and len(value) == 2:
            return {"lon": value[0], "lat": value[1]}
        return {"zone": value} if isinstance(value, str | int) else value

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.zone is None and None in (self.lon, self.lat):
            raise ValueError("each depot needs a zone, or a lon and a lat.")
        return self

    def place(self, city: City, routes: Routes | None) -> int:
        """On streets, the junction nearest to its point, or in the middle of its zone."""
        has_point = None not in (self.lon, self.lat)
        if self.zone is not None and not (has_point and routes):
            zone = zone_called(self.zone, city, "depots")
            return middle_of(zone, routes) if routes else zone
        if not has_points(city, routes):
            raise InputError(f"depots: the zones of {city.name} have no coordinates. Name a zone.")
        place, _ = places_of_points(np.array([self.lon]), np.array([self.lat]), city, routes)
        if place[0] == OUTSIDE:
            raise InputError(
                f"depots: lon {self.lon:g}, lat {self.lat:g} is outside {city.name}. Check that "
                "they are not swapped, or name the zone by which its cars come in."
            )
        return int(place[0])


def _depots(value: Any) -> Any:
    depots = [] if value is False else as_list(value)
    is_one_point = len(depots) == 2 and all(isinstance(each, float) for each in depots)
    return [depots] if is_one_point else depots


Depots = Annotated[list[Depot], BeforeValidator(_depots)]


def depot_places(depots: Sequence[Depot], city: City, routes: Routes | None) -> Ints:
    """Where they are in a city."""
    if depots and city.capacity is not None:
        raise InputError("Depots cannot go with docks. Leave out the city's capacity column.")
    return np.array([each.place(city, routes) for each in depots], np.int64)
