"""Build a city from trip files, and from zone shapes if there are any."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from ridesim.cities import fitting, regions, rl4amod
from ridesim.cities.fitting import Sums
from ridesim.cities.made_zones import make_zones, named_after_streets
from ridesim.cities.save import check_replaceable, save_city
from ridesim.cities.street_building import TripSample, built_streets
from ridesim.common import limits
from ridesim.common.arrays import Floats
from ridesim.common.errors import InputError, listed, suggest
from ridesim.common.progress import log, progress
from ridesim.download import cache
from ridesim.files.cells import label
from ridesim.files.settings import Currency, as_list, checked
from ridesim.files.timezones import is_in_the_us
from ridesim.geo.shapes import Shapes
from ridesim.geo.zone_routes import straight_routes, street_routes
from ridesim.model.city import City, FittedTo
from ridesim.model.clock import HOUR, MINUTE
from ridesim.model.daily import Daily
from ridesim.model.zones import ZoneIndex
from ridesim.networks.area import Area
from ridesim.networks.coordinates import known_system
from ridesim.networks.links import Source
from ridesim.networks.read import Network, file_of, read_network
from ridesim.trips.ends import spread_in_words
from ridesim.trips.keys import Reading
from ridesim.trips.ledger import OTHER_DAYS, Ledger, dropped_in_words, unknown_in_words
from ridesim.trips.places import NEEDS_SHAPES, Places
from ridesim.trips.reader import TripReader, span_of
from ridesim.trips.trips import Remark

_MINUTES_A_DAY = 1440


def _divides_day(minutes: int) -> int:
    if minutes < 1 or _MINUTES_A_DAY % minutes:
        raise ValueError(f"{minutes} does not divide a day. Use 15, 30, 60, 120 or 1440, say.")
    return minutes


def _coordinate_system(name: Any) -> str:
    if known_system(str(name)) is None:
        raise ValueError(f"{name!r} is not a coordinate system. Give a code like EPSG:25833.")
    return str(name)


Labels = Annotated[list[str], BeforeValidator(lambda value: [*map(label, as_list(value))])]


class Building(Reading):
    """How a city is fitted. docs/guides/build-a-city.md and street-files.md describe each key."""

    streets: str | Path | None = None
    street_layer: str | None = None
    oneway_column: str | None = None
    crs: Annotated[str, BeforeValidator(_coordinate_system)] | None = None
    borough: Labels = []
    without: Labels = []
    regions: Annotated[int | Path, Field(union_mode="left_to_right")] | None = None
    period_minutes: Annotated[int, AfterValidator(_divides_day)] = 60
    border_metres: Annotated[float, Field(ge=0)] = 15
    speed_kmh: Annotated[float, Field(gt=0)] = 12
    currency: Currency | None = None


def build_city(trips: Any, *, out: str | Path | None = None, **keys: Any) -> City:
    """Fit a city to recorded trips.

    Args:
        trips: A file, a folder, a DataFrame, or a list of them. Or one of RL4AMOD's scenario
            files, of which a city and a scenario are made.
        out: The folder to write the city to, if any.
        **keys: `zones`, the file of shapes, without which zones are made from the trips'
            coordinates; and the other keys for building a city and for reading trips, such as
            `borough`, `streets` and `date`.

    Returns:
        The city, with its demand, trip times, fares, pickup times and streets.
    """
    folder = None if out is None else Path(out).expanduser()
    if scenario_file := rl4amod.scenario_among(trips):
        return rl4amod.build(scenario_file, folder, keys)
    building = checked(Building, {"trips": trips, **keys})
    if folder:
        check_replaceable(folder)
    reader = TripReader(building, keeps_points=True, for_building=True)
    if everywhere := reader.shapes:
        file = str(building.zones or cache.fetched_zones())
    else:
        file = "The map made from the trips"
        everywhere = _made_zones(building, reader)
        if isinstance(building.regions, int):  # so many were made, and none need merging
            building = building.model_copy(update={"regions": None})
    shapes = _chosen(everywhere, building, file)
    members = _members(shapes, everywhere, building)
    shapes = shapes.merged(members) if members else shapes
    places = Places(shapes.zones, everywhere, members, keeps_points=True)
    city = replace(_fit(building, reader, shapes, places), members=members)
    if folder:
        city = replace(city, name=folder.resolve().name)
        save_city(city, folder)
    return city


def _made_zones(building: Building, reader: TripReader) -> Shapes:
    for file in reader.files:
        if not file.layout.points:
            raise InputError(
                f"{file.name} names zones and has no coordinates, so building a city needs the "
                f"zone shapes. {NEEDS_SHAPES}"
            )
    if building.borough:
        raise InputError(f"--borough needs zone shapes that name the boroughs. {NEEDS_SHAPES}")
    count = building.regions if isinstance(building.regions, int) else None
    return make_zones(reader.ends(reader.chosen_days()), count, reader.name)


def _chosen(shapes: Shapes, building: Building, file: str) -> Shapes:
    """The zones of the boroughs asked for, less their islands and those struck out."""
    zones = shapes.zones
    index = ZoneIndex(shapes.zones)
    keep = np.ones(len(zones), bool)
    for zone in building.without:
        if (at := index.find(zone)) is None:
            raise InputError(f"{file} has no zone {zone!r} to leave out. Check --without.")
        keep[at] = False
    if building.borough:
        if "borough" not in zones:
            raise InputError(f"{file} has no borough column. Leave out --borough.")
        boroughs = zones["borough"].str.casefold()
        for name in building.borough:
            if name.casefold() not in set(boroughs):
                mend = suggest(name, sorted(set(zones["borough"])))
                raise InputError(f"{file} has no borough {name!r}. {mend}")
        keep &= boroughs.isin([name.casefold() for name in building.borough]).to_numpy()
        # No car can be called from an island to the mainland, so it would only strand cars.
        joined = (shapes.borders(building.border_metres) & keep).sum(axis=1) > 1
        if (keep & joined).any() and (keep & ~joined).any():
            log.warning("Left out as islands: zones %s.", listed(zones.index[keep & ~joined]))
            keep &= joined
    if not keep.any():
        raise InputError("No zone is left. Check --without and --borough.")
    return replace(shapes, zones=zones[keep])


def _members(shapes: Shapes, everywhere: Shapes, building: Building) -> dict[str, str]:
    """The region of each zone, if they are to be merged."""
    if isinstance(building.regions, Path):
        return regions.by_table(shapes, everywhere, building.regions)
    if building.regions is None:
        return {}
    limits.check(len(shapes.zones), limits.MERGED_ZONES, "zones to merge", "Merge them by a table.")
    return regions.by_count(shapes, building.regions, building.border_metres)


def _network(building: Building, shapes: Shapes) -> Network | None:
    """Read the streets around the zones, if any are named, and say what was read."""
    if building.streets is None:
        return None
    path = file_of(building.streets)
    area = Area(shapes.zones.geometry.to_numpy())
    source = Source(path, area, building.crs, building.street_layer, building.oneway_column)
    network = read_network(source)
    log.warning("%s", network.account.in_words(path.name))
    return network


def _fit(building: Building, reader: TripReader, shapes: Shapes, places: Places) -> City:
    zones = len(places.zones)
    periods = _MINUTES_A_DAY // building.period_minutes
    limits.check(zones, limits.ZONES, "zones", "Choose a --borough, or merge into --regions.")
    mend = "Use longer periods, with --set period_minutes=N, or fewer zones."
    limits.check(periods * zones**2, limits.FITTED_CELLS, "cells (zones × zones × periods)", mend)

    if network := _network(building, shapes):
        real = network.streets
        routes = street_routes(shapes, real, network.is_added)
        if reader.shapes is None and not isinstance(building.regions, Path):  # they were made
            shapes = named_after_streets(shapes, network.roads)
    else:
        real = None
        routes = straight_routes(shapes)
    days = reader.chosen_days()
    requests, seconds, fare = (Sums(periods, zones) for _ in range(3))
    km = Sums(1, zones)
    sample = TripSample()
    for trips in reader.batches(days, places):
        requests.add(trips, np.zeros(len(trips.origin)))
        figures = (Remark.NO_LENGTH, seconds, trips.seconds), (Remark.NO_FARE, fare, trips.fare)
        for remark, sums, figure in figures:
            is_outlier = fitting.outliers(figure)
            sums.add(trips, np.where(is_outlier, np.nan, figure) if is_outlier.any() else figure)
            reader.ledger.remarks[remark] += int(is_outlier.sum())
        km.add(trips, trips.km)
        sample.add(trips)
    reader.review(need_trips=True)
    _mention_rows(reader.ledger)

    progress("Fitting the city")
    if not seconds.total.any():
        log.warning(
            "The trips have no durations, so cars are taken to cover %g km an hour. "
            "--set speed_kmh=N changes that.",
            building.speed_kmh,
        )
        seconds.count[:] = requests.count.sum()
        seconds.total[:] = seconds.count * routes.km / building.speed_kmh * HOUR
    starts_s = np.arange(periods) * building.period_minutes * MINUTE

    def table(values: Floats, decimals: int) -> Daily:
        return Daily(starts_s, np.repeat(values.round(decimals), periods // len(values), axis=0))

    neighbours = shapes.borders(building.border_metres)
    kept = f"{reader.ledger.kept:,} trips" + (f" of {span_of(days)}" if reader.dated else "")
    dates = np.array([min(days), max(days)] if reader.dated else [], "M8[D]").astype(str)
    files = [Path(file.name).name for file in reader.files]
    if building.streets:
        files.append(Path(building.streets).name)
    city = City(
        name="city",
        zones=shapes.table(),
        trip_seconds=table(fitting.fit_means(seconds, routes.relative_time), 0),
        pickup_seconds=table(fitting.fit_pickups(seconds, routes, neighbours), 0),
        fare=table(fitting.fit_means(fare, routes.km), 2) if fare.count.any() else None,
        km=table(fitting.fit_means(km, routes.km) if km.count.any() else routes.km[None], 2),
        demand_per_hour=table(fitting.fit_rates(requests, _coverage(reader, days)), 6),
        timezone=reader.clock.timezone,
        currency=_currency(building, reader.clock.timezone),
        outlines=shapes.outlines(),
        source=f"Fitted to {kept}, from {listed(files)}.",
        fitted_to=FittedTo(int(reader.ledger.kept), tuple(dates.tolist()), tuple(files)),
    )
    return replace(city, streets=built_streets(city, shapes, real, sample.trips()))


def _mention_rows(ledger: Ledger) -> None:
    if faulty := {why: rows for why, rows in ledger.dropped.most_common() if why != OTHER_DAYS}:
        log.info("The city is fitted without: %s.", dropped_in_words(faulty, ledger.fare_shares))
    if unknown := unknown_in_words(ledger.unknown):
        log.warning("%s", unknown)
    for sentence in spread_in_words(ledger.remarks):
        log.warning("%s", sentence)


def _currency(building: Building, timezone: str) -> str:
    """Files seldom say. Outside the United States, no currency is better than a wrong one."""
    if building.currency is not None:
        return building.currency
    return "USD" if is_in_the_us(timezone) else ""


def _coverage(reader: TripReader, days: list[int]) -> Floats:
    covered = reader.times_covered(days)
    if not covered.all():
        log.warning(
            "The trips cover only %d hours of the day. The city has no demand in the others.",
            np.count_nonzero(covered),
        )
    return covered
