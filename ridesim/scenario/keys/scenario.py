"""Every key of a scenario. docs/reference/scenario.md describes them."""

import datetime as dt
import math
import os
import re
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
import pandas as pd
from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from ridesim.cities.load import load_city
from ridesim.common import limits
from ridesim.dispatch.built_in import Positive
from ridesim.files.settings import Currency, NotNegative, Settings, as_list, typed_value
from ridesim.files.text import unless_utf8
from ridesim.files.whole_table import WholeTable
from ridesim.model.city import City, Payoff
from ridesim.model.levers.kinds import Kinds, VehicleType
from ridesim.model.tariff import ServiceTimes
from ridesim.planning.planner import Service
from ridesim.scenario.keys.charging import Charging
from ridesim.scenario.keys.drivers import Drivers
from ridesim.scenario.keys.duty import Depots, Shifts, roster_of
from ridesim.scenario.keys.fleets import checked_fleet
from ridesim.scenario.keys.kinds import (
    WHEELCHAIR,
    Needs,
    Vehicles,
    check_needs,
    sought_type,
    types_of,
)
from ridesim.scenario.keys.levers import (
    Bookings,
    Costs,
    Parties,
    Pooling,
    Pricing,
    Waiting,
    switched,
)
from ridesim.scenario.keys.moving import Reposition, rule_or_table
from ridesim.scenario.keys.sensitivity import Sensitivity
from ridesim.scenario.keys.today import Today
from ridesim.scenario.keys.values import Clock, Count, Share, by_clock
from ridesim.scenario.placement import Placement
from ridesim.scenario.stations.reading import read_stations
from ridesim.scenario.zone_names import ZoneName
from ridesim.trips.keys import AutoKey, Replaying, TripSource

# Keys that say where and how a study runs, and change none of its results.
MACHINERY = frozenset({"jobs", "scheduler", "engine", "description"})
_LONGEST_DRIVE_S = 600.0  # on streets; between zones, the pickup table says what is in reach


def flattened(table: Mapping[str, Any]) -> dict[str, Any]:
    """Nested tables as dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = flattened(value) if isinstance(value, Mapping) else {"": value}
        flat |= {f"{key}.{name}".rstrip("."): each for name, each in inner.items()}
    return flat


def _city(value: Any) -> str | City:
    if isinstance(value, Mapping):
        return load_city(value)
    if isinstance(value, str | os.PathLike | City):
        return value if isinstance(value, City) else str(value)
    raise ValueError(f"{value!r} is neither the name of a bundled city nor a folder.")


def _policy(value: Any) -> dict[str, Any]:
    """A policy as a table. As text it is `name,option=value,label=text`."""
    if isinstance(value, Mapping):
        if "name" not in value:
            raise ValueError(f'{dict(value)} needs a name, as in {{ name = "mbp" }}.')
        return dict(value)
    if not isinstance(value, str):
        return {"name": value}
    name, *options = re.split(r"[,:]\s*(?=\w+\s*=)", value.strip())
    pairs = (option.partition("=")[::2] for option in options)
    return {"name": name} | {key.strip(): typed_value(text) for key, text in pairs}


def _cars_by_zone(source: Path | pd.DataFrame, encoding: str | None) -> dict[str, float]:
    """A table with a `zone` and its `cars` in each row, or with a row for each car."""
    table = WholeTable(source, ["zone"], ["cars"], unless_utf8(source, encoding))
    cars = defaultdict[str, float](float)
    if "cars" not in table and table.unread and len(set(table.texts("zone"))) == len(table.rows):
        raise ValueError(f"{table.name} has no column 'cars'. Rename {table.unread[-1]!r}.")
    counts = table.numbers("cars") if "cars" in table else np.ones(len(table.rows))
    for zone, count in zip(table.texts("zone"), counts.tolist(), strict=True):
        cars[zone] += count
    return dict(cars)


def _placement(value: Any, keys: ValidationInfo) -> Placement | dict[str, float]:
    if isinstance(value, pd.DataFrame):
        value = _cars_by_zone(value, None)
    elif isinstance(value, str | os.PathLike) and Path(value).suffix:
        value = _cars_by_zone(Path(value), keys.data.get("encoding"))
    if isinstance(value, Mapping):
        cars = list(value.values())
        if all(isinstance(n, int | float) and 0 <= n < 1e12 for n in cars) and sum(cars) > 0:
            return {str(zone): n for zone, n in value.items()}
    elif value in get_args(Placement):
        return value
    raise ValueError(
        f"{value!r} is none of demand, even, simplex, or a table or file of zones and their cars."
    )


def _charging(value: Any, keys: ValidationInfo) -> Any:
    """Its file of stations is read here, where the scenario's `encoding` is known."""
    if not isinstance(value, Mapping) or "stations" not in value:
        return switched(value)
    return {**value, "stations": read_stations(value["stations"], keys.data.get("encoding"))}


def _sweep(value: Any) -> dict[str, list[Any]]:
    if not isinstance(value, Mapping):
        raise ValueError("it must be a table of keys, each with the list of values to try.")
    return {
        key: [*map(typed_value, values.split(","))] if isinstance(values, str) else as_list(values)
        for key, values in flattened(value).items()
    }


CityKey = Annotated[Any, PlainValidator(_city)]
PolicyKey = Annotated[dict[str, Any], PlainValidator(_policy)]
Seconds = Annotated[float, Field(ge=0, le=3600)]
FleetKey = Annotated[int | str, PlainValidator(checked_fleet)]


class ExtraRequests(Settings):
    """An event: so many requests from one zone, at random moments of a stretch of each day."""

    zone: ZoneName
    start: Clock
    minutes: Annotated[float, Field(ge=0, le=1440)]
    requests: Annotated[int, Field(ge=0, le=limits.REQUESTS)]
    destination: ZoneName | None = None


class Estimates(Settings):
    """How the demand that dispatchers are told of differs from the city's."""

    city: CityKey | None = None
    trips: Annotated[list[TripSource], BeforeValidator(as_list)] = []
    date: Any = None
    weekday: Any = None
    multiplier: Positive = 1
    noise: NotNegative = 0

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.trips and self.city is not None:
            raise ValueError("the forecast comes from trips or from a city. Leave one out.")
        if (self.date or self.weekday) and not self.trips:
            raise ValueError("date and weekday choose days of estimates.trips, so give that too.")
        return self


class Scenario(Replaying):
    """What to simulate. A key that is None takes a value that suits a replay or drawn demand."""

    description: str = ""
    preset: str | None = None
    city: CityKey = "manhattan"
    positions: Literal["zones", "streets"] = "zones"
    start: Clock | None = None
    hours: Annotated[float, Field(gt=0, le=limits.HOURS)] | None = None
    warmup: Annotated[float, Field(ge=0, le=limits.HOURS)] | None = None
    days: Literal["continuous", "separate"] = "continuous"
    steady: bool = False
    spread_times: AutoKey = "auto"
    demand_multiplier: Positive = 1
    demand_by_zone: dict[ZoneName, Annotated[float, Field(ge=0, le=1000)]] = {}
    demand_by_time: Annotated[Any, PlainValidator(partial(by_clock, low=0, high=1000))] = 1.0
    events: Annotated[list[ExtraRequests], BeforeValidator(as_list)] = []
    traffic: Annotated[Any, PlainValidator(partial(by_clock, low=0.01, high=100))] = 1.0
    payoff: Payoff = "fare"
    currency: Currency | None = None
    delays: Literal["recorded", "expected", "drawn"] = "recorded"
    delay_spread: Annotated[float, Field(ge=0, le=10)] = 0.3

    policy: Annotated[list[PolicyKey], BeforeValidator(as_list), Field(min_length=1)] = [
        {"name": name} for name in ("nearest", "fluid", "mbp")
    ]
    options: dict[str, Any] = {}
    warmup_policy: PolicyKey | None = None
    estimates: Estimates = Estimates()
    fleet: Annotated[list[FleetKey], BeforeValidator(as_list), Field(min_length=1)] = ["1.05x"]
    first_positions: Annotated[Any, PlainValidator(_placement)] = "demand"

    costs: Costs = Costs()
    pricing: Annotated[Pricing | None, BeforeValidator(switched)] = None
    dropoff_discount: float | None = None
    waiting: Waiting = Waiting()
    ahead_seconds: Seconds = 0
    response_seconds: Seconds = 0
    response_spread: Annotated[float, Field(ge=0, le=10)] = 0
    boarding_seconds: Seconds | None = None
    alighting_seconds: Seconds | None = None
    reposition: Annotated[Reposition | None, BeforeValidator(rule_or_table)] = None
    pooling: Annotated[Pooling | None, BeforeValidator(switched)] = None
    charging: Annotated[Charging | None, BeforeValidator(_charging)] = None
    drivers: Annotated[Drivers | None, BeforeValidator(switched)] = None
    shifts: Shifts = {}
    depots: Depots = []
    vehicles: Vehicles = []
    needs: Needs = {}
    parties: Parties = None
    bookings: Annotated[Bookings | None, BeforeValidator(switched)] = None

    cases: dict[str, dict[str, Any]] = {}
    sweep: Annotated[dict[str, list[Any]], PlainValidator(_sweep)] = {}
    reps: Count | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    confidence: Annotated[Share, Field(lt=1)] = 0.95
    baseline: str | None = None
    bound: Literal["auto", "steady", "hindsight", "optimum", "none"] = "auto"
    within: NotNegative | None = None

    serve: Share | None = None
    wait: NotNegative | None = None
    zone_floor: Share | None = None
    zone_floor_riders: Count = 30
    on_days: Share | None = None
    best: bool = False
    pay: Positive | None = None
    shift_hours: Annotated[int, Field(ge=1, le=24)] | None = None
    plugs: bool = False
    share_of: str | None = None
    sensitivity: Annotated[Sensitivity | None, BeforeValidator(switched)] = None
    today: Annotated[Today | None, BeforeValidator(switched)] = None

    sample_minutes: Annotated[float, Field(ge=0.01)] | None = None
    keep_rides: Literal["first", "all", "none"] = "first"
    keep_legs: Literal["geojson", "parquet"] | None = None

    jobs: Count | None = None
    scheduler: str | None = None
    engine: Literal["auto", "simpy", "compiled"] = "auto"

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        for key in "date", "weekday":
            if getattr(self, key) and not self.trips:
                raise ValueError(f"--{key} chooses days of a trip file, so it needs --trips FILE.")
        if self.days == "separate" and not self.trips:
            raise ValueError("--days separate plays each date by itself, so it needs --trips FILE.")
        if self.days == "separate" and (self.hours or 0) > 24:
            raise ValueError("--days separate measures at most 24 hours of each. Lower --hours.")
        if self.on_days and self.days != "separate":
            raise ValueError("--on-days counts the dates of a replay. Add --days separate.")
        if self.steady and self.trips:
            raise ValueError("steady evens out drawn demand. Leave it out of a replay.")
        return self

    @model_validator(mode="after")
    def _whole_fleet(self) -> Self:
        check_needs(self.needs, self.vehicles)
        if self.share_of:
            sought_type(self.share_of, self.vehicles)
        if self.charging and not self.plugs:
            self.charging.check_plugs()
        if not (self.charging or self.plugs) and any(each.battery_kwh for each in self.vehicles):
            raise ValueError("vehicles with a battery_kwh need somewhere to charge. Give charging.")
        if self._follows_roster:
            vars(self)["fleet"] = [roster_of(self.shifts).vehicles]  # a default, so not "set"
        return self

    @property
    def _follows_roster(self) -> bool:
        """Whether the fleet is the vehicles that a list of shifts needs."""
        is_listed = isinstance(self.shifts, list) and len(self.shifts) > 0
        return is_listed and "fleet" not in self.model_fields_set

    @property
    def kinds(self) -> Kinds:
        """The kinds of vehicle, of which there is one unless more are given."""
        usual = VehicleType(
            seats=(self.pooling or Pooling()).seats,
            battery_kwh=float(self.charging.battery_kwh) if self.charging else 0.0,
            per_km=float(self.costs.per_km),
            per_duty_hour=float(self.costs.per_duty_hour),
        )
        recorded = [WHEELCHAIR] if WHEELCHAIR in self.optional_columns else []
        features = tuple(dict.fromkeys([*self.needs, *recorded]))
        return Kinds(types_of(self.vehicles, usual), features)

    @property
    def party_shares(self) -> Any:
        """Those of parties of 1, 2, 3 and so on; or `recorded`."""
        return self.parties or (self.pooling or Pooling()).parties

    @property
    def reads_parties(self) -> bool:
        """Where vehicles have seats, a record's parties are used unless others are given."""
        has_seats = any(each.seats for each in self.vehicles)
        return self.needs_parties or (has_seats and not self.parties and self.party_shares == [1])

    @property
    def optional_columns(self) -> tuple[str, ...]:
        """A column is read only where it would change a ride."""
        wanted = {
            "party": self.reads_parties,
            WHEELCHAIR: any(WHEELCHAIR in each.has for each in self.vehicles),
            "booked": self.bookings,
        }
        return tuple(meaning for meaning, is_wanted in wanted.items() if is_wanted)

    @property
    def longest_pickup_s(self) -> float:
        """The longest expected pickup that a rider accepts."""
        given = self.waiting.longest_pickup_seconds
        usual = (
            _LONGEST_DRIVE_S + self.response_seconds if self.positions == "streets" else math.inf
        )
        longest_s = usual if given is None else given
        if self.pooling:  # a rider's own boarding is part of their delay
            return min(longest_s, self.pooling.longest_delay_seconds - self.times.boarding_s)
        return longest_s

    @property
    def times(self) -> ServiceTimes:
        """`pooling.stop_seconds` stands for a dwell that is not given, but only in routes."""
        stop_s = self.pooling.stop_seconds if self.pooling else 0
        return ServiceTimes(
            ahead_s=self.ahead_seconds,
            response_s=self.response_seconds,
            boarding_s=stop_s if self.boarding_seconds is None else self.boarding_seconds,
            alighting_s=stop_s if self.alighting_seconds is None else self.alighting_seconds,
            planned_dwell_s=(self.boarding_seconds or 0) + (self.alighting_seconds or 0),
        )

    @property
    def service(self) -> Service:
        """With `best` or `pay`, a share of riders to serve is a side condition, and not the aim."""
        counts_riders = bool(self.serve or self.zone_floor) and not (self.best or self.pay)
        within_s = self.within if counts_riders and self.within is not None else math.inf
        spread = self.response_spread if self.response_seconds else 0
        return Service(
            self.longest_pickup_s, self.waiting.patience_seconds, counts_riders, within_s, spread
        )

    @property
    def needs_parties(self) -> bool:
        """Whether each trip's number of passengers must be read."""
        return self.party_shares == "recorded"

    @property
    def replications(self) -> int:
        """Of each date, where days are separate. A replay meets the same riders every time."""
        return self.reps or (1 if self.trips else 5)

    def written(self) -> dict[str, Any]:
        """The keys that have a value, as TOML and JSON can hold them."""
        own = (case.get("shifts") for case in self.cases.values())
        rosters = [self.shifts, *own, *self.sweep.get("shifts", ())]
        is_listed = any(isinstance(each, list | tuple) and len(each) for each in rosters)
        unsaid = {"fleet": None} if is_listed and "fleet" not in self.model_fields_set else {}
        return plain(dict(self) | {"reps": self.replications} | unsaid)


def plain(value: Any) -> Any:
    """Keys or a value as TOML and JSON can hold them. An object leaves only its name."""
    if isinstance(value, Settings | Mapping):
        return {str(key): plain(each) for key, each in dict(value).items() if each is not None}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Path | dt.date | dt.time):
        return str(value)
    if hasattr(value, "item") and not hasattr(value, "__len__"):  # a numpy scalar
        return value.item()
    return f"<{getattr(value, '__name__', type(value).__name__)}>"
