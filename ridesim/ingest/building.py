"""Build a city from trip files and zone shapes."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from ridesim.ingest import fitting
from ridesim.ingest.cells import label
from ridesim.ingest.city_saving import check_replaceable, save_city
from ridesim.ingest.fitting import Sums
from ridesim.ingest.places import Places, ZoneIndex
from ridesim.ingest.reading import Reading, as_list
from ridesim.ingest.settings import checked
from ridesim.ingest.trips import TripReader, span_of
from ridesim.model import limits
from ridesim.model.arrays import Floats
from ridesim.model.city import NEW_YORK, City
from ridesim.model.clock import HOUR, MINUTE
from ridesim.model.daily import Daily
from ridesim.model.errors import InputError, listed, suggest
from ridesim.model.progress import log, progress

if TYPE_CHECKING:
    from ridesim.ingest.shapes import Shapes

_MINUTES_A_DAY = 1440
# Two random points in a square are 0.52 of its side apart, on average.
_WITHIN_ZONE = 0.52


def _divides_day(minutes: int) -> int:
    if minutes < 1 or _MINUTES_A_DAY % minutes:
        raise ValueError(f"{minutes} does not divide a day. Use 15, 30, 60, 120 or 1440, say.")
    return minutes


Labels = Annotated[list[str], BeforeValidator(lambda value: [*map(label, as_list(value))])]


class Building(Reading):
    """How a city is fitted. docs/guides/build-a-city.md describes each key."""

    borough: Labels = []
    without: Labels = []
    period_minutes: Annotated[int, AfterValidator(_divides_day)] = 60
    border_metres: Annotated[float, Field(ge=0)] = 15
    speed_kmh: Annotated[float, Field(gt=0)] = 12


def build_city(trips: Any, *, out: str | Path | None = None, **keys: Any) -> City:
    """Fit a city to recorded trips.

    Args:
        trips: A file, a folder, a DataFrame, or a list of them.
        out: The folder to write the city to, if any.
        **keys: `zones`, the file of shapes; and `borough`, `date`, `columns` and so on.
    """
    from ridesim.ingest.shapes import read_shapes

    building = checked(Building, {"trips": trips, **keys})
    if building.zones is None:
        raise InputError("Building a city needs the zone shapes. Add --zones FILE.")
    folder = None if out is None else Path(out).expanduser()
    if folder:
        check_replaceable(folder)
    everywhere = read_shapes(building.zones, building.zone_id)
    shapes = _chosen(everywhere, building)
    city = _fit(building, shapes, Places(shapes.zones, everywhere))
    if folder:
        city = replace(city, name=folder.resolve().name)
        save_city(city, folder)
    return city


def _chosen(shapes: "Shapes", building: Building) -> "Shapes":
    """The zones of the boroughs asked for, less their islands and those struck out."""
    zones, index = shapes.zones, ZoneIndex(shapes.zones)
    keep = np.ones(len(zones), bool)
    for zone in building.without:
        if (at := index.find(zone)) is None:
            raise InputError(
                f"{building.zones} has no zone {zone!r} to leave out. Check --without."
            )
        keep[at] = False
    if building.borough:
        if "borough" not in zones:
            raise InputError(f"{building.zones} has no borough column. Leave out --borough.")
        boroughs = zones["borough"].str.casefold()
        for name in building.borough:
            if name.casefold() not in set(boroughs):
                mend = suggest(name, sorted(set(zones["borough"])))
                raise InputError(f"{building.zones} has no borough {name!r}. {mend}")
        keep &= boroughs.isin([name.casefold() for name in building.borough]).to_numpy()
        # No car can be called from an island to the mainland, so it would only strand cars.
        joined = (shapes.borders(building.border_metres) & keep).sum(axis=1) > 1
        if (keep & joined).any() and (keep & ~joined).any():
            log.warning("Left out as islands: zones %s.", listed(zones.index[keep & ~joined]))
            keep &= joined
    if not keep.any():
        raise InputError("No zone is left. Check --without and --borough.")
    return replace(shapes, zones=zones[keep])


def _fit(building: Building, shapes: "Shapes", places: Places) -> City:
    zones, periods = len(places.zones), _MINUTES_A_DAY // building.period_minutes
    limits.check(zones, limits.ZONES, "zones", "Choose a --borough, or use larger zones.")
    mend = "Use longer periods, with --set period_minutes=N, or fewer zones."
    limits.check(periods * zones**2, limits.FITTED_CELLS, "cells (zones × zones × periods)", mend)

    reader = TripReader(building)
    days = reader.chosen_days()
    requests, seconds, fare = (Sums(periods, zones) for _ in range(3))
    km = Sums(1, zones)
    for trips in reader.batches(days, places):
        requests.add(trips, np.zeros(len(trips.origin)))
        seconds.add(trips, trips.seconds)
        fare.add(trips, trips.fare)
        km.add(trips, trips.km)
    reader.review(need_trips=True)

    progress("Fitting the city")
    straight_km = shapes.centre_km()
    np.fill_diagonal(straight_km, _WITHIN_ZONE * np.sqrt(shapes.metric.area.to_numpy()) / 1000)
    length = np.maximum(straight_km, 0.01)
    if not seconds.count.any():
        log.warning(
            "The trips have no durations, so cars are taken to cover %g km an hour. "
            "--set speed_kmh=N changes that.",
            building.speed_kmh,
        )
        seconds.count[:] = requests.count.sum()
        seconds.total[:] = seconds.count * length / building.speed_kmh * HOUR
    starts_s = np.arange(periods) * building.period_minutes * MINUTE

    def table(values: Floats, decimals: int) -> Daily:
        return Daily(starts_s, np.repeat(values.round(decimals), periods // len(values), axis=0))

    neighbours = shapes.borders(building.border_metres)
    kept = f"{reader.ledger.kept:,} trips" + (f" of {span_of(days)}" if reader.dated else "")
    return City(
        name="city",
        zones=shapes.table(),
        trip_seconds=table(fitting.fit_means(seconds, length), 0),
        pickup_seconds=table(fitting.fit_pickups(seconds, length, straight_km, neighbours), 0),
        fare=table(fitting.fit_means(fare, length), 2) if fare.count.any() else None,
        km=table(fitting.fit_means(km, length) if km.count.any() else length[None], 2),
        demand_per_hour=table(fitting.fit_rates(requests, _coverage(reader, days)), 6),
        timezone=building.timezone or NEW_YORK,
        source=f"Fitted to {kept}, from {listed(Path(file.name).name for file in reader.files)}.",
    )


def _coverage(reader: TripReader, days: list[int]) -> Floats:
    hours = {hour for file in reader.files for hour in file.hours}
    covered = fitting.covered_hours(days, hours, reader.timezone)
    if not covered.all():
        log.warning(
            "The trips cover only %d hours of the day. The city has no demand in the others.",
            np.count_nonzero(covered),
        )
    return covered
