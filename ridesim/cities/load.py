"""Read a city from its tables and matrices. docs/reference/files.md has the format."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ridesim.cities import made_up
from ridesim.cities.matrix_figures import LONGEST_S, NAMES, Figures, all_day, zones_named
from ridesim.cities.street_tables import read_street_tables
from ridesim.cities.tables import TABLES, About, Tables, ZoneRows, holds_a_city
from ridesim.common import limits
from ridesim.common.errors import InputError, listed
from ridesim.common.progress import log
from ridesim.files import bundled
from ridesim.files.whole_table import WholeTable
from ridesim.model.city import City
from ridesim.model.clock import format_clock
from ridesim.model.daily import Daily, joint_starts
from ridesim.model.zones import ZoneIndex


def load_city(city: str | os.PathLike[str] | Mapping[str, Any] | City) -> City:
    """Load a city.

    Args:
        city: The name of a bundled city, a city's folder, or a dict of its tables. A table is a
            DataFrame with a row for each pair of zones, or a square matrix: a list of rows, an
            array or a DataFrame, under a name that tells its unit, such as `travel_minutes`.

    Returns:
        The city, which can be given as the key `city` to any number of studies.
    """
    if isinstance(city, City):
        return city
    if isinstance(city, Mapping):
        tables = Tables.given(city)
    elif folder := city_folder(city):
        tables = Tables.of(folder)
    else:
        name = str(city).lower()
        tables = Tables(name, made_up.tables(name), About(source="Made up.", made_up=True))
    figures = _zones_and_figures(tables)
    zones = figures.zones
    index = ZoneIndex(zones)
    trip_seconds, of_rides = _travel(tables, figures)
    pickup_seconds = _pickup_seconds(tables, figures)
    demand = None
    rates = figures.demand() if "demand" in figures else None
    if "demand" in tables.sources:
        demand = tables.by_zone("demand", zones)
        rates = demand.daily("per_hour", unlisted=0)
    if rates:
        _check_demand(demand, rates, trip_seconds, pickup_seconds, zones)
        figures.check_rides(rates, trip_seconds)
    for figure in "fare", "km":
        if figure in figures:
            of_rides[figure] = figures.of_rides(figure, trip_seconds, rates)
    discounts = None
    if "dropoff" in tables.sources:
        discounts = tables.by_zone("dropoff", zones).daily("discount", -np.inf).values[0]
    streets = partial(read_street_tables, tables, zones)
    return City(
        name=tables.about.name or tables.name,
        zones=zones,
        trip_seconds=trip_seconds,
        pickup_seconds=pickup_seconds,
        fare=of_rides.get("fare"),
        km=of_rides.get("km"),
        move_seconds=of_rides.get("move_seconds"),
        demand_per_hour=rates,
        dropoff_discount=discounts,
        members=_members(tables, zones, index),
        timezone=tables.about.timezone,
        source=tables.about.source,
        fitted_to=tables.about.fitted_to,
        is_made_up=tables.about.made_up,
        currency=tables.about.currency,
        outlines=_outlines(tables, zones, index),
        streets=streets if tables.sources.keys() & {"nodes", "streets"} else None,
    )


def is_built_in(name: str) -> bool:
    """Whether a name is that of a bundled or a made-up city."""
    return name.lower() in bundled.cities() or name.lower().partition(":")[0] in made_up.CITIES


def city_folder(city: str | os.PathLike[str]) -> Path | None:
    """Where a city is; None for a made-up one. A user's folder comes before a built-in name."""
    path = Path(city).expanduser()
    named = [*bundled.cities(), *made_up.CITIES]
    if path.is_dir() and (not is_built_in(str(city)) or holds_a_city(path)):
        return path
    if is_built_in(str(city)):
        return bundled.cities().get(str(city).lower())
    what = "is a file, and a city is a folder of tables" if path.exists() else "does not exist"
    raise InputError(f"The city {city} {what}. Name a folder, or one of: {listed(named)}.")


def _zones_and_figures(tables: Tables) -> Figures:
    """The matrices, with the zones of the zones table, or else those that the others name."""
    zones = _zones(tables.read("zones")) if "zones" in tables.sources else None
    ids = [] if zones is None else list(zones.index)
    if zones is None and "travel" in tables.sources:
        ids = _zones_of_pairs(tables, "travel", "pickup")
    given = tables.read_matrices(ids)
    if not any(NAMES[name].figure == "travel" for name in given):
        tables.require("travel")
    if zones is not None:
        return Figures(given, zones)
    bare = [matrix.name for matrix in given.values() if not (matrix.labels or matrix.is_one_number)]
    if ids and bare and ids != [str(n + 1) for n in range(len(ids))]:
        log.warning("%s has no labels, so its zones are taken to be %s.", bare[0], listed(ids))
    ids = ids or zones_named(given.values()) or _zones_of_pairs(tables, "demand", "pickup")
    if not ids:
        raise InputError(f"The city {tables.name} has no zones. Give `zones`, or a demand matrix.")
    limits.check(len(ids), limits.ZONES, f"zones in {tables.name}", "Merge some of them.")
    return Figures(given, pd.DataFrame(index=pd.Index(ids, name="zone")))


def _zones_of_pairs(tables: Tables, *names: str) -> list[str]:
    """The zones that some tables name: sorted if all are numbers, or else as they first appear."""
    spellings: dict[str, str] = {}
    for name in names:
        if name not in tables.sources:
            continue
        table = tables.read(name)
        for column in TABLES[name][0][:2]:
            texts = table.texts(column)
            table.require(texts != "", column, "must be given")
            for zone in dict.fromkeys(texts):
                spellings.setdefault(zone.casefold().lstrip("0"), zone)
    ids = list(spellings.values())
    are_numbers = all(zone.isdecimal() for zone in ids)
    return sorted(ids, key=float) if are_numbers else ids


def _travel(tables: Tables, figures: Figures) -> tuple[Daily, dict[str, Daily]]:
    """The seconds of each ride, and any other figures that the same table gives."""
    if "travel" in figures:
        return figures.travel(), {}
    travel = tables.by_zone("travel", figures.zones)
    seconds = travel.daily("seconds", high=LONGEST_S)
    of_rides = {}
    for column, low in ("fare", -np.inf), ("km", 0), ("move_seconds", 0):
        if not np.isnan(travel.table.numbers(column, low, may_lack=True)).all():
            of_rides[column] = travel.daily(column, low)
    return seconds, of_rides


def _pickup_seconds(tables: Tables, figures: Figures) -> Daily:
    if "pickup" in figures:
        return figures.pickup()
    if "pickup" in tables.sources:
        return tables.by_zone("pickup", figures.zones).daily("seconds", high=LONGEST_S)
    log.warning(
        "The city has no pickup table, so a rider takes a car from their own zone, at once."
    )
    return all_day(np.where(np.eye(len(figures.zones)), 0.0, np.nan))


def _zones(table: WholeTable) -> pd.DataFrame:
    limits.check(len(table), limits.ZONES, f"zones in {table.name}", "Merge some of them.")
    ids = table.ids("zone").rename("zone")
    zones = pd.DataFrame({c: table.texts(c) for c in ("name", "borough") if c in table}, ids)
    for column, low, high in ("lon", -180, 180), ("lat", -90, 90), ("capacity", 1, np.inf):
        if column in table:
            zones[column] = table.numbers(column, low, high, may_lack=True)
    if "capacity" in zones:
        table.require(~(zones["capacity"].to_numpy() % 1 > 0), "capacity", "must be a whole number")
    return zones


def _members(tables: Tables, zones: pd.DataFrame, index: ZoneIndex) -> dict[str, str]:
    if "members" not in tables.sources:
        return {}
    table = tables.read("members")
    members = table.texts("member")
    table.require_unique(members, "member")
    return dict(zip(members, zones.index[table.zones("zone", index)], strict=True))


def _outlines(tables: Tables, zones: pd.DataFrame, index: ZoneIndex) -> dict[str, str]:
    if "outlines" not in tables.sources:
        return {}
    import shapely

    table = tables.read("outlines")
    at = table.zones("zone", index)
    texts = table.texts("wkt")
    table.require_unique(at, "zone")
    shapes = shapely.from_wkt(texts.to_numpy(object), on_invalid="ignore")
    in_degrees = (np.abs(shapely.bounds(shapes)) <= [180, 90, 180, 90]).all(axis=1)
    is_right = in_degrees & (shapely.get_dimensions(shapes) == 2)
    table.require(is_right, "wkt", "must be a polygon, in degrees of longitude and latitude")
    return dict(zip(zones.index[at], texts, strict=True))


def _check_demand(
    demand: ZoneRows | None, rates: Daily, travel: Daily, pickup: Daily, zones: pd.DataFrame
) -> None:
    """Every wanted ride needs a travel time, and should have somewhere to get a car from."""
    unreached = np.zeros(len(zones), bool)
    for start_s in joint_starts(rates, travel, pickup).tolist():
        wanted = rates.at(start_s) > 0
        unreached |= wanted.any(axis=1) & np.isnan(pickup.at(start_s)).all(axis=0)
        if (stuck := wanted & np.isnan(travel.at(start_s))).any():
            where = "The demand matrix"
            origin, destination = np.argwhere(stuck)[0]
            if demand:
                in_force = ~demand.is_timed | (demand.period == rates.period(start_s))
                at = np.argmax(in_force & stuck[tuple(demand.zones)])
                where = f"{demand.table.name}, row {demand.table.rows[at]}"
                origin, destination = demand.zones[:, at]
            when = f" at {format_clock(start_s)}" if len(travel.starts_s) > 1 else ""
            raise InputError(
                f"{where}: the travel table has no time "
                f"from {zones.index[origin]} to {zones.index[destination]}{when}. "
                "Add that pair there."
            )
    if unreached.any():
        log.warning(
            "No car may be sent to zone %s, which has riders. Add it to the pickup table as a "
            "rider_zone.",
            listed(zones.index[unreached]),
        )
