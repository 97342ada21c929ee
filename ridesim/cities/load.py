"""Read a city from its folder of tables. docs/reference/files.md has the format."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd

from ridesim.cities import made_up
from ridesim.cities.street_tables import read_street_tables
from ridesim.common import limits
from ridesim.common.arrays import Floats, Ints
from ridesim.common.errors import InputError, listed, suggest
from ridesim.common.progress import log
from ridesim.files import bundled
from ridesim.files.formats import SUFFIXES
from ridesim.files.settings import (
    Currency,
    Encoding,
    Settings,
    Timezone,
    check_version,
    checked,
    read_toml,
)
from ridesim.files.whole_table import WholeTable
from ridesim.model.city import NEW_YORK, City
from ridesim.model.clock import format_clock
from ridesim.model.daily import Daily, joint_starts
from ridesim.model.zones import ZoneIndex

FORMAT_VERSION = 3  # which added may_stop to the nodes

# The required and the optional columns of each table.
TABLES = {
    "zones": (("zone",), ("name", "borough", "lon", "lat", "capacity")),
    "travel": (("origin", "destination", "seconds"), ("fare", "km", "start")),
    "pickup": (("car_zone", "rider_zone", "seconds"), ("start",)),
    "demand": (("origin", "destination", "per_hour"), ("start",)),
    "dropoff": (("destination", "dropoff_zone", "discount"), ()),
    "members": (("member", "zone"), ()),
    "outlines": (("zone", "wkt"), ()),
    "nodes": (("node", "lon", "lat", "zone"), ("pickups", "dropoffs", "may_stop")),
    "streets": (("from_node", "to_node", "seconds"), ("km",)),
    "traffic": (("zone", "factor"), ("start",)),
}
_READ_LATER = "nodes", "streets", "traffic"
_LONGEST_S = 1e7


class About(Settings):
    """The keys of city.toml."""

    version: int = FORMAT_VERSION
    name: str | None = None
    timezone: Timezone = NEW_YORK
    source: str = ""
    currency: Currency = ""
    encoding: Encoding | None = None
    decimal: Literal[".", ","] | None = None
    checksum: str | None = None


def load_city(city: str | os.PathLike[str] | Mapping[str, pd.DataFrame] | City) -> City:
    """Load a city.

    Args:
        city: The name of a bundled city, a city's folder, or a dict of its tables as DataFrames.

    Returns:
        The city, which can be given as the key `city` to any number of studies.
    """
    if isinstance(city, City):
        return city
    if isinstance(city, Mapping):
        tables = _Tables.given(city)
    elif folder := city_folder(city):
        tables = _Tables.of(folder)
    else:
        name, frames = str(city).lower(), made_up.tables(str(city).lower())
        tables = _Tables(name, frames, About(source="Made up."))
    zones = _zones(tables.read("zones"))
    index = ZoneIndex(zones)
    travel, pickup = (_Pairs(tables.read(n), n, index, len(zones)) for n in ("travel", "pickup"))
    trip_seconds = travel.daily(travel.table.numbers("seconds", high=_LONGEST_S))
    pickup_seconds = pickup.daily(pickup.table.numbers("seconds", high=_LONGEST_S))
    rates = None
    if "demand" in tables.sources:
        demand = _Pairs(tables.read("demand"), "demand", index, len(zones))
        rates = demand.daily(demand.table.numbers("per_hour"), unlisted=0)
        _check_demand(demand, rates, trip_seconds, pickup_seconds, zones)
    discounts = None
    if "dropoff" in tables.sources:
        dropoff = _Pairs(tables.read("dropoff"), "dropoff", index, len(zones))
        discounts = dropoff.daily(dropoff.table.numbers("discount", low=-np.inf)).values[0]
    streets = partial(read_street_tables, tables.read, zones, "traffic" in tables.sources)
    return City(
        name=tables.about.name or tables.name,
        zones=zones,
        trip_seconds=trip_seconds,
        pickup_seconds=pickup_seconds,
        fare=travel.optional("fare", low=-np.inf),
        km=travel.optional("km", low=0),
        demand_per_hour=rates,
        dropoff_discount=discounts,
        members=_members(tables, zones, index),
        timezone=tables.about.timezone,
        source=tables.about.source,
        currency=tables.about.currency,
        outlines=_outlines(tables, zones, index),
        streets=streets if tables.sources.keys() & {"nodes", "streets"} else None,
    )


def is_built_in(name: str) -> bool:
    """Whether a name is that of a bundled or a made-up city."""
    return name.lower() in bundled.cities() or name.lower().partition(":")[0] in made_up.CITIES


def city_folder(city: str | os.PathLike[str]) -> Path | None:
    """Where a city is; None for a made-up one. A user's folder comes before a built-in name."""
    path, named = Path(city).expanduser(), [*bundled.cities(), *made_up.CITIES]
    if path.is_dir() and (not is_built_in(str(city)) or any(path.glob("[zZ]ones.*"))):
        return path
    if is_built_in(str(city)):
        return bundled.cities().get(str(city).lower())
    what = "is a file, and a city is a folder of tables" if path.exists() else "does not exist"
    raise InputError(f"The city {city} {what}. Name a folder, or one of: {listed(named)}.")


@dataclass
class _Tables:
    """A city's tables, not yet read."""

    name: str
    sources: Mapping[str, Path | pd.DataFrame]
    about: About

    @classmethod
    def given(cls, frames: Mapping[str, pd.DataFrame]) -> Self:
        for name, frame in frames.items():
            if name not in TABLES:
                raise InputError(f"A city has no table {name!r}. {suggest(str(name), TABLES)}")
            if not isinstance(frame, pd.DataFrame):
                raise InputError(f"The {name} table must be a DataFrame.")
        return cls("city", frames, About())

    @classmethod
    def of(cls, folder: Path) -> Self:
        toml = folder / "city.toml"
        keys = read_toml(toml) if toml.exists() else {}
        check_version(keys.get("version", FORMAT_VERSION), FORMAT_VERSION, toml)
        files: dict[str, Path] = {}
        for file in sorted(folder.iterdir()):
            name, dot, suffix = file.name.lower().partition(".")
            if name in TABLES and dot + suffix in SUFFIXES and files.setdefault(name, file) != file:
                both = f"{files[name].name} and {file.name}"
                raise InputError(f"{folder} has the {name} table twice: {both}. Keep one.")
        files = {name: f.resolve() if name in _READ_LATER else f for name, f in files.items()}
        return cls(folder.resolve().name, files, checked(About, keys, lambda _: f"{toml}: "))

    def read(self, name: str) -> WholeTable:
        required, optional = TABLES[name]
        if name not in self.sources:
            mend = f"Add {name}.csv, with {listed(required)}."
            raise InputError(f"The city {self.name} has no {name} table. {mend}")
        encoding, decimal = self.about.encoding, self.about.decimal
        return WholeTable(self.sources[name], required, optional, encoding, decimal)


def _zones(table: WholeTable) -> pd.DataFrame:
    ids = pd.Index(table.texts("zone"), name="zone")
    limits.check(len(ids), limits.ZONES, f"zones in {table.name}", "Merge some of them.")
    table.require(ids != "", "zone", "must be given")
    table.require_unique(pd.factorize(ids)[0], "zone")
    zones = pd.DataFrame({c: table.texts(c) for c in ("name", "borough") if c in table}, ids)
    for column, low, high in ("lon", -180, 180), ("lat", -90, 90), ("capacity", 1, np.inf):
        if column in table:
            zones[column] = table.numbers(column, low, high, may_lack=True)
    if "capacity" in zones:
        table.require(~(zones["capacity"].to_numpy() % 1 > 0), "capacity", "must be a whole number")
    return zones


def _members(tables: _Tables, zones: pd.DataFrame, index: ZoneIndex) -> dict[str, str]:
    if "members" not in tables.sources:
        return {}
    table = tables.read("members")
    members = table.texts("member")
    table.require_unique(pd.factorize(pd.Index(members))[0], "member")
    return dict(zip(members, zones.index[table.zones("zone", index)], strict=True))


def _outlines(tables: _Tables, zones: pd.DataFrame, index: ZoneIndex) -> dict[str, str]:
    if "outlines" not in tables.sources:
        return {}
    import shapely

    table = tables.read("outlines")
    at, texts = table.zones("zone", index), table.texts("wkt")
    table.require_unique(at, "zone")
    shapes = shapely.from_wkt(texts, on_invalid="ignore")
    in_degrees = (np.abs(shapely.bounds(shapes)) <= [180, 90, 180, 90]).all(axis=1)
    is_right = in_degrees & (shapely.get_dimensions(shapes) == 2)
    table.require(is_right, "wkt", "must be a polygon, in degrees of longitude and latitude")
    return dict(zip(zones.index[at], texts, strict=True))


@dataclass
class _Pairs:
    """A table whose rows are keyed by two zones and perhaps a start."""

    table: WholeTable
    kind: str
    index: ZoneIndex
    zones: int

    def __post_init__(self) -> None:
        table, (first, second, _) = self.table, TABLES[self.kind][0]
        self.one, self.other = table.zones(first, self.index), table.zones(second, self.index)
        starts_s = table.starts_s()
        self.timed = np.isfinite(starts_s)
        self.starts_s: Floats = np.unique(starts_s[self.timed]) if self.timed.any() else np.zeros(1)
        cells = len(self.starts_s) * self.zones**2
        what = f"cells (zones × zones × starts) in {table.name}"
        limits.check(cells, limits.TABLE_CELLS, what, "Use fewer starts or fewer zones.")
        self.period: Ints = np.searchsorted(self.starts_s, starts_s)  # past the end if all day
        keys = (self.period * self.zones + self.one) * self.zones + self.other
        table.require_unique(keys, f"{first}, {second} and start")

    def daily(self, values: Floats, unlisted: float = np.nan) -> Daily:
        dense = np.full((len(self.starts_s), self.zones, self.zones), float(unlisted))
        timed, all_day = self.timed, ~self.timed
        dense[:, self.one[all_day], self.other[all_day]] = values[all_day]
        dense[self.period[timed], self.one[timed], self.other[timed]] = values[timed]
        return Daily(self.starts_s, dense)

    def optional(self, column: str, low: float) -> Daily | None:
        if (
            column not in self.table
            or np.isnan(self.table.numbers(column, low, may_lack=True)).all()
        ):
            return None
        return self.daily(self.table.numbers(column, low))


def _check_demand(
    demand: _Pairs, rates: Daily, travel: Daily, pickup: Daily, zones: pd.DataFrame
) -> None:
    """Every wanted ride needs a travel time, and should have somewhere to get a car from."""
    unreached = np.zeros(len(zones), bool)
    for start_s in joint_starts(rates, travel, pickup).tolist():
        wanted = rates.at(start_s) > 0
        unreached |= wanted.any(axis=1) & np.isnan(pickup.at(start_s)).all(axis=0)
        if (stuck := wanted & np.isnan(travel.at(start_s))).any():
            in_force = ~demand.timed | (demand.period == rates.period(start_s))
            at = np.argmax(in_force & stuck[demand.one, demand.other])
            when = f" at {format_clock(start_s)}" if len(travel.starts_s) > 1 else ""
            raise InputError(
                f"{demand.table.name}, row {demand.table.rows[at]}: the travel table has no time "
                f"from {zones.index[demand.one[at]]} to {zones.index[demand.other[at]]}{when}. "
                "Add that pair there."
            )
    if unreached.any():
        log.warning(
            "No car may be sent to zone %s, which has riders. Add it to the pickup table as a "
            "rider_zone.",
            listed(zones.index[unreached]),
        )
