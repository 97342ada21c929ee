"""How long a drive takes, how far it goes, and where a car is on its way. It is all compiled.

On streets a place is a junction, and a car can turn off at any. Otherwise it is a zone: a drive to
a rider follows the pickup table, any other the table of trips, and a car can turn only at the end.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.jit.structs import Struct, frozen
from ridesim.model.clock import MINUTE
from ridesim.model.routes import KM_A_STEP, traffic_between
from ridesim.model.run_inputs import RunInputs


class Travel(Struct):
    """A city's tables. Those that a run does not need have one cell."""

    is_constant = True

    on_streets: bool
    zone: Ints  # of each place
    # As in `Routes`:
    period_by_minute: Ints
    pace: Floats
    seconds: Floats
    seconds_from: Floats
    lengths: Ints
    next_place: Ints
    least_s: Floats
    least_from_s: Floats
    # By period, and the zones from and to. NaN marks a pair that is not listed.
    trip_starts_s: Floats
    trip_s: Floats
    move_s: Floats
    trip_km: Floats
    pickup_starts_s: Floats
    pickup_s: Floats
    pickup_km: Floats


class Periods(NamedTuple):
    """A time of day, as the period of each table. It is worked out once for many drives."""

    traffic: int
    trip: int
    pickup: int


def travel_of(inputs: RunInputs) -> Travel:
    """The tables of a run."""
    city = inputs.city
    routes = inputs.routes
    zones = len(city.zones)
    dtypes = dict.fromkeys(["seconds", "least_s", "least_from_s"], "f4")
    dtypes |= {"lengths": "u2", "next_place": "i2"}
    streets = {name: frozen(getattr(routes, name, [[0]]), dtypes[name]) for name in dtypes}
    trip_s = city.trip_seconds.values
    # A solo ride's pickup is read from the row of the `PickupTable` that it was chosen by.
    pickup_starts_s = inputs.pickups.starts_s if inputs.pooling and not routes else np.zeros(0)
    pickup_s = [city.pickup_seconds.at(start_s) for start_s in pickup_starts_s]
    pickup_km = [city.pickup_km(start_s) for start_s in pickup_starts_s]
    return Travel(
        on_streets=routes is not None,
        zone=frozen(inputs.zone_of, np.int64),
        period_by_minute=frozen(routes.period_by_minute if routes else [0], np.int64),
        pace=frozen(routes.pace if routes else np.ones((1, zones)), float),
        seconds_from=frozen(routes.seconds_from if routes and inputs.pooling else [[0]], "f4"),
        **streets,
        trip_starts_s=frozen(city.trip_seconds.starts_s, float),
        trip_s=frozen(trip_s, float),
        move_s=frozen(city.empty_seconds.values, float),
        trip_km=frozen(city.km.values if city.km else np.zeros((0, 1, 1)), float),
        pickup_starts_s=frozen(pickup_starts_s, float),
        pickup_s=frozen(pickup_s or [[[0]]], float),
        pickup_km=frozen(pickup_km or [[[0]]], float),
    )


def periods_at(travel: Travel, clock_s: float) -> Periods:
    """The periods that hold at a time of day."""
    if travel.on_streets:
        return Periods(travel.period_by_minute[int(clock_s / MINUTE)], 0, 0)
    trip = period_among(travel.trip_starts_s, clock_s)
    return Periods(0, trip, period_among(travel.pickup_starts_s, clock_s))


def period_among(starts_s: Floats, clock_s: float) -> int:
    """The last period to have started. The day's last runs on past midnight."""
    period = len(starts_s) - 1
    for at in range(len(starts_s)):
        if starts_s[at] <= clock_s:
            period = at
    return period


def traffic(travel: Travel, when: Periods, origin: Any, destination: Any) -> Any:
    """By how much traffic lengthens a drive on streets. The zones' tables hold it already."""
    return traffic_between(travel.pace, when.traffic, travel.zone[origin], travel.zone[destination])


def street_s(travel: Travel, when: Periods, origin: Any, destination: Any) -> Any:
    """The expected drive between junctions, or between arrays of them."""
    return travel.seconds[destination, origin] * traffic(travel, when, origin, destination)


def drive_s(travel: Travel, when: Periods, origin: int, destination: int, to_rider: bool) -> float:
    """The expected length of a drive; ∞ if it cannot be made."""
    if travel.on_streets:
        return street_s(travel, when, origin, destination)
    if to_rider:
        seconds = travel.pickup_s[when.pickup, origin, destination]
    else:
        seconds = travel.trip_s[when.trip, origin, destination]
    return math.inf if math.isnan(seconds) else seconds


def move_s(travel: Travel, when: Periods, origin: int, destination: int) -> float:
    """The same, for a car that drives empty to no rider."""
    if travel.on_streets:
        return street_s(travel, when, origin, destination)
    seconds = travel.move_s[when.trip, origin, destination]
    return math.inf if math.isnan(seconds) else seconds


def onward_s(travel: Travel, when: Periods, origin: int, destination: int, to_rider: bool) -> float:
    """The same, for a pooled search that tries many drives from one place: memory is nearer."""
    if travel.on_streets:
        return travel.seconds_from[origin, destination] * traffic(travel, when, origin, destination)
    return drive_s(travel, when, origin, destination, to_rider)


def drive_km(travel: Travel, when: Periods, origin: int, destination: int, to_rider: bool) -> float:
    """How far a drive goes; NaN if the city has no distances."""
    if travel.on_streets:
        return travel.lengths[destination, origin] * KM_A_STEP
    if to_rider:
        return travel.pickup_km[when.pickup, origin, destination]
    return travel.trip_km[when.trip, origin, destination] if len(travel.trip_km) else math.nan


def next_place(travel: Travel, place: int, goal: int) -> int:
    """The first place on the way at which a car could turn off."""
    return travel.next_place[goal, place] if travel.on_streets else goal


def usual_s(travel: Travel, place: int, goal: int) -> float:
    """What is left of a drive from such a place, before traffic. Between zones nothing is."""
    return travel.seconds[goal, place] if travel.on_streets else 0.0


def km_left(travel: Travel, place: int, goal: int) -> float:
    """Likewise its distance."""
    return travel.lengths[goal, place] * KM_A_STEP if travel.on_streets else 0.0


def first_street(travel: Travel, place: int, goal: int) -> tuple[int, float, float]:
    """The next junction on the way, with the seconds before traffic and the km to it."""
    there = travel.next_place[goal, place]
    steps = float(travel.lengths[goal, place]) - travel.lengths[goal, there]
    return there, travel.seconds[goal, place] - travel.seconds[goal, there], steps * KM_A_STEP
