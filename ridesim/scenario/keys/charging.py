"""The keys of an electric fleet, and the drives to its stations."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    Field,
    PlainValidator,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from ridesim.common import limits
from ridesim.common.arrays import Floats, Ints, ratio
from ridesim.common.errors import InputError, listed, suggest
from ridesim.dispatch.built_in import Positive
from ridesim.dispatch.charging import RULES, ChargingRule
from ridesim.dispatch.user_code import is_reference
from ridesim.files.settings import NotNegative, Settings, as_list, nested
from ridesim.model.city import City
from ridesim.model.clock import DAY, HOUR, MINUTE
from ridesim.model.levers.charging import Battery, ChargingTerms
from ridesim.model.routes import KM_A_STEP, Routes
from ridesim.scenario.keys.drivers import function_of
from ridesim.scenario.keys.values import by_clock, through_the_day
from ridesim.scenario.stations.placing import Placed, placed
from ridesim.scenario.stations.station import PlugType, Station, StationFile

_KM_A_DAY = 600  # more than a cab drives
Level = Annotated[float, Field(ge=0, le=1)]


def _stations(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    """Those of a file were checked as it was read, and keep its name and rows."""
    return value if isinstance(value, StationFile) else check(as_list(value))


def _rule(value: Any) -> Any:
    if callable(value) or value in list(RULES) or is_reference(str(value)):
        return value
    raise ValueError(f"{value!r} is no rule. {suggest(str(value), [*RULES, 'file.py:function'])}")


class Charging(Settings):
    """Batteries, stations, and when cars go to them. Levels are shares of the battery."""

    battery_kwh: Positive = 60
    kwh_per_km: NotNegative = 0.18
    kwh_per_hour: NotNegative = 0
    stations: Annotated[list[Station], WrapValidator(_stations)] = []
    plug_kw: dict[PlugType, NotNegative] = {}
    rule: Annotated[Any, PlainValidator(_rule)] = "low"
    reserve: Level = 0.02
    low: Level = 0.2
    target: Level = 0.9
    slows_from: Level = 0.8
    first_charge: Level | None = None
    price_per_kwh: Annotated[Any, PlainValidator(partial(by_clock, low=-1e9, high=1e9))] = 0.0

    @model_validator(mode="before")
    @classmethod
    def _with_inner_tables(cls, keys: Any) -> Any:
        return nested(keys) if isinstance(keys, Mapping) else keys

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.target <= max(self.low, self.reserve):
            raise ValueError(f"target ({self.target:g}) must be above low and reserve.")
        return self

    def check_plugs(self) -> None:
        """Refuse stations that are not given in full, as only `size --plugs` allows."""
        if not self.stations:
            raise InputError(
                "charging: cars need somewhere to charge. Give charging.stations: a file, or a "
                'list like [{ zone = "161", plugs = 20, kw = 50 }]. `size --plugs` can find them.'
            )
        if any(station.plugs is None for station in self.stations):
            raise InputError("charging.stations: each needs plugs, unless `size --plugs` is asked.")

    @property
    def is_users_code(self) -> bool:
        """Whether a function of the user's sends cars to charge."""
        return self.rule not in list(RULES)

    def own_rule(self) -> ChargingRule | None:
        """What sends cars to charge before they are low."""
        return function_of(self.rule, "charging.rule") if self.is_users_code else RULES[self.rule]

    def placed(self, city: City, routes: Routes | None) -> Placed:
        """The stations that are in a city, and what a reader should know of them.

        With none, every zone is a site for fast plugs.
        """
        places = len(routes.zone) if routes else len(city.zones) * len(city.trip_seconds.starts_s)

        def check_count(stations: int) -> None:
            mend = "Merge some stations."
            limits.check(places * stations, limits.STATION_CELLS, "places × stations", mend)

        stations = self.stations or [Station(zone=zone, type="dcfc") for zone in city.zones.index]
        found = placed(stations, self.plug_kw, city, routes, check_count)
        return found if self.stations else Placed(found.table, notes=[])

    def terms(self, city: City, routes: Routes | None) -> ChargingTerms:
        """All that is fixed about the fleet in a city."""
        if city.capacity is not None:
            raise InputError("Charging cannot go with docks. Leave out the city's capacity column.")
        if self.kwh_per_km and not (city.km or routes):
            raise InputError(
                f"charging.kwh_per_km needs distances, and {city.name} has none. Add a km column "
                "to its travel table; or set it to 0, and use charging.kwh_per_hour."
            )
        levels = (
            self.battery_kwh * n for n in (self.slows_from, self.reserve, self.low, self.target)
        )
        battery = Battery(
            *map(float, (self.battery_kwh, self.kwh_per_km, self.kwh_per_hour / HOUR, *levels))
        )
        found = self.placed(city, routes)
        stations = found.table
        limits.check(stations["plugs"].sum(), limits.PLUGS, "plugs", "Check charging.stations.")
        period_by_minute, seconds, km, slowest_s = _drives(
            stations["place"].to_numpy(), city, routes
        )
        kwh = np.where(
            np.isfinite(slowest_s),
            km * battery.kwh_per_km + np.nan_to_num(slowest_s, posinf=0) * battery.kwh_per_second,
            np.inf,
        )
        price = through_the_day(self.price_per_kwh)
        return ChargingTerms(
            battery, stations, period_by_minute, seconds, km, kwh.max(axis=0), price, found.notes
        )

    def first_kwh(self, battery_kwh: Floats, rng: np.random.Generator) -> Floats:
        """Unless told, cars are spread over the levels that they will go through in a day."""
        if self.first_charge is not None:
            return self.first_charge * battery_kwh
        a_day = _KM_A_DAY * self.kwh_per_km + 24 * self.kwh_per_hour
        spread = np.minimum((self.target - self.low) * battery_kwh, a_day)
        return self.target * battery_kwh - spread * rng.random(len(battery_kwh))


def range_note(terms: ChargingTerms, largest_kwh: float, city: City, zone_of: Ints) -> str | None:
    """Name the zones that electric cars cannot serve."""
    if not len(zones := np.unique(zone_of[terms.strands(largest_kwh, slice(None))])):
        return None
    part = "part of " if len(zone_of) > len(city.zones) else ""
    return (
        f"No station can be reached on one charge from {part}zone "
        f"{listed(city.zones.index[zones])}. No car starts there, and rides that end there are "
        "lost as out of range. Add a station, or raise charging.battery_kwh."
    )


def _drives(place: Ints, city: City, routes: Routes | None) -> tuple[Ints, Floats, Floats, Floats]:
    """To each station: the period by minute, the seconds, the km, and the worst seconds."""
    minutes_s = np.arange(0, DAY, MINUTE)
    if routes:
        seconds = routes.seconds[place].T[None].astype(float)
        worst = routes.pace.max(axis=0)
        slowest_s = seconds * np.outer(worst[routes.zone], worst[routes.zone[place]])
        return (
            np.zeros(len(minutes_s), np.int64),
            seconds,
            routes.lengths[place].T[None] * KM_A_STEP,
            slowest_s,
        )
    starts_s = city.trip_seconds.starts_s
    own = (slice(None), place, np.arange(len(place)))
    seconds = city.empty_seconds.values[:, :, place]
    km = city.km.values[:, :, place] if city.km else seconds * 0
    # A station in a car's own zone is as far off as a rider there would be.
    within_s = np.nan_to_num(city.pickup_seconds.at(starts_s)[:, place, place])
    km[own] = km[own] * ratio(within_s, seconds[own], 0)
    seconds[own] = within_s
    seconds = np.nan_to_num(seconds, nan=math.inf)
    return city.trip_seconds.period(minutes_s), seconds, np.nan_to_num(km), seconds
