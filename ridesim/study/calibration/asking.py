"""What a calibration is asked for, and what its files can settle."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ridesim.cities.build import Building
from ridesim.cities.load import load_city
from ridesim.common import limits
from ridesim.common.errors import InputError
from ridesim.dispatch.built_in import Positive
from ridesim.files.settings import Settings, checked, nested
from ridesim.model.city import City
from ridesim.scenario.keys.values import Share
from ridesim.trips.columns.layout import STARTS
from ridesim.trips.keys import Reading
from ridesim.trips.reader import TripReader

_OF_BUILDING = Building.model_fields.keys() - Reading.model_fields.keys() - {"currency"}
_WHAT_IFS = {
    *("cases", "sweep", "baseline", "days", "today", "sensitivity", "steady", "traffic", "events"),
    *("demand_multiplier", "demand_by_zone", "demand_by_time", "serve", "zone_floor", "on_days"),
    *("best", "pay", "shift_hours"),
}
_BOOKED_AFTER_MINUTES = 30
_SHORTEST_WAIT_S = 20
_ONE_STRETCH_HOURS = 30  # a record so short is played as one, even if it crosses midnight
_WHOLE_DAY = 0.5  # of the usual rows, below which a first or last day is only part of one
_LEFT_OUT = 1 / 3  # of the days
NEEDS_CARS = (
    "Give the cars on duty with --fleet N; or with --occupancy, the share of their time with a "
    "rider, which is about 0.55 for Uber in New York and 0.68 for its cabs."
)


class Options(Settings):
    """The keys that only a calibration has. docs/guides/calibrate.md describes them."""

    fleet: Annotated[int, Field(ge=1, le=limits.CARS)] | None = None
    occupancy: Annotated[Share, Field(lt=1)] | None = None
    wait: Annotated[float, Field(gt=0, le=3600)] | None = None
    off_duty_minutes: Positive = 60


@dataclass(frozen=True)
class Asked:
    """The user's keys, and what a first look at the files shows.

    Attributes:
        keys: The scenario's own.
        building: Those for building a city.
        city: The one that was given, if any.
        has_waits: Whether the files have a request's time beside its pickup's.
        dates: The range of the whole days, if there are several, or some are only parts.
        fitted_dates: That of the earlier days, if the later ones are left out to check on.
    """

    options: Options
    keys: dict[str, Any]
    building: dict[str, Any]
    city: City | None
    has_waits: bool
    dates: str | None
    fitted_dates: str | None


def asked_of(given: Mapping[str, Any]) -> Asked:
    """Sort the keys, and refuse at once what could not be calibrated."""
    keys = nested({key: value for key, value in given.items() if value is not None})
    for key in sorted(keys.keys() & _WHAT_IFS):
        raise InputError(
            f"calibrate models the service as it was, so leave out {key}. Give that to `run` or "
            "`size`, with the scenario that it writes."
        )
    options = checked(Options, {key: keys.pop(key) for key in Options.model_fields if key in keys})
    if options.wait and options.wait < _SHORTEST_WAIT_S:
        minutes = f"{options.wait:g} minutes, write {options.wait * 60:g}"
        raise InputError(f"--wait is in seconds. For {minutes}.")
    if options.occupancy and (options.fleet or "shifts" in keys):
        raise InputError("--occupancy sets the cars of each hour. Leave out --fleet and shifts.")
    if keys.get("shifts") and not options.fleet:
        raise InputError("shifts are shares of a fleet, so give --fleet N too.")
    building = {key: keys.pop(key) for key in _OF_BUILDING & keys.keys()}
    if building and "city" in keys:
        raise InputError(f"{min(building)} is for building a city. Leave it or --city out.")
    reading = {key: keys[key] for key in Reading.model_fields if key in keys}
    reading.setdefault("max_wait_minutes", _BOOKED_AFTER_MINUTES)
    city = load_city(keys["city"]) if "city" in keys else None
    reader = TripReader(checked(Reading, reading), city, for_building=not city, reads_service=True)
    days = reader.chosen_days()
    layouts = [file.layout for file in reader.files]
    if not (options.fleet or options.occupancy or any("vehicle" in e.positions for e in layouts)):
        raise InputError(
            f"{reader.name} has no vehicle ids. {NEEDS_CARS} If a column has them, say "
            "--set columns.vehicle=NAME."
        )
    if not (city or reader.shapes or all(each.points for each in layouts)):
        raise InputError(
            f"{reader.name} names zones and has no coordinates. Add --zones FILE to build its "
            "city, or --city to use one, such as nyc."
        )
    has_waits = any(all(start in each.positions for start in STARTS) for each in layouts)
    if has_waits:
        keys["max_wait_minutes"] = reading["max_wait_minutes"]
    dates, fitted_dates = _dates(reader, days)
    return Asked(options, keys, reading | building, city, has_waits, dates, fitted_dates)


def _dates(reader: TripReader, days: list[int]) -> tuple[str | None, str | None]:
    hours = [hour for file in reader.files for hour in file.hours if hour // 24 in days]
    is_one_night = len(days) == 2 and max(hours) - min(hours) < _ONE_STRETCH_HOURS
    if len(days) == 1 or not reader.dated or (is_one_night and len(set(hours)) > np.ptp(hours) / 2):
        return None, None
    rows = sum((file.days for file in reader.files), Counter[int]())
    least = _WHOLE_DAY * np.median([rows[day] for day in days])
    whole = [day for day in days if rows[day] >= least]
    days = [day for day in days if whole[0] <= day <= whole[-1]]
    fitted = days[: -max(1, round(_LEFT_OUT * len(days)))]
    return _as_key(days), _as_key(fitted) if fitted else None


def _as_key(days: list[int]) -> str:
    return "..".join(str(np.datetime64(day, "D")) for day in sorted({days[0], days[-1]}))
