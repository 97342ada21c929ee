"""A vehicle is a row, with a type, a state and a list of the stops that it has yet to make."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

from ridesim.common.arrays import Floats, Ints, fields_of, record_type
from ridesim.model.levers.charging import Battery
from ridesim.model.logs import NONE, Action


class State(IntEnum):
    """What a vehicle is doing. With stops to make, it is what the last of them is for."""

    IDLE = 0
    SERVING = 1
    REBALANCING = 2
    CHARGING = 3  # or on its way to a plug, or in the queue
    OFF_DUTY = 4


class Lineup(NamedTuple):
    """Each car as a run begins. With `depots`, it stands at its own and drives to its place."""

    places: Ints
    types: Ints
    kwh: Floats | None = None
    depots: Ints | None = None


VEHICLE_TYPE = record_type([("seats", "i8"), ("has", "i8"), ("per_km", "f8"), *fields_of(Battery)])
# What policies see of it is kept apart, as the plain arrays of `Cars`.
VEHICLE = record_type(
    [
        ("state", "i1"),
        ("type", "i1"),
        ("is_low", "?"),  # whether it takes no more riders until it has charged
        ("is_fetching", "?"),  # a booked rider, until whose pickup nobody may be put before them
        ("turn", "i1"),  # of duty, as `Roster.turns` numbers them
        ("is_changing", "?"),  # shifts, for which it has yet to reach its depot
        ("stops", "i2"),  # how many are on its list
        ("aboard", "i2"),  # people
        ("taken", "i4"),  # seats: one who will not pool takes them all
        ("leg", "i4"),  # that it last began; NONE if it is idle
        ("behind", "i4"),  # the next car in its place's list, or in its station's queue
        ("goal", "i4"),  # of a move on streets, which it makes a junction at a time; else NONE
        ("barred", "i4"),  # a rider whom it has been found unable or unwilling to take
        # What a dispatcher expects of the last solo ride that it was given:
        ("ride_s", "f8"),  # its length, from setting off
        ("responds_s", "f8"),  # when the driver is ready to
        ("was_free_s", "f8"),  # when the car would have been free without it
        ("traffic", "f8"),  # on the way to its first stop
        ("kwh", "f8"),  # less all the distance of its stops, and its hours until `kwh_s`
        ("kwh_s", "f8"),
        ("station", "i8"),
    ]
)
# Where a vehicle could next set out from, as last worked out. It is kept apart from the row,
# since pooling reads every car's for every rider.
POSITION = record_type([("leaves_s", "f8"), ("place", "i8")])
STOP = record_type(
    [
        ("time_s", "f8"),  # when the car will truly get there
        ("drive_s", "f8"),  # from the stop before
        ("km", "f8"),
        ("dwell_s", "f8"),  # how long until it can leave, with any return from outside the city
        ("earliest_s", "f8"),  # when it may set out for it
        ("latest_s", "f8"),  # by when it must get there
        ("slack_s", "f8"),  # how much later it and all that follow could be
        ("rider", "i4"),
        ("place", "i4"),
        ("action", "i2"),
        ("people", "i2"),  # who get in or out
        ("taken", "i4"),  # seats, as the car leaves
    ]
)


def route_end_s(fleet: Any, car: int) -> float:
    """When a car will have left its last stop. `fleet` has `vehicles`, `stops` and `positions`."""
    count = fleet.vehicles[car].stops
    if not count:
        return fleet.positions[car].leaves_s
    last = fleet.stops[car, count - 1]
    return last.time_s + last.dwell_s


def earliest_s(now_s: float, response_s: float) -> float:
    """When a car may set out for a rider whom it is given now."""
    return now_s + response_s if response_s else -math.inf


def dwell_s(terms: Any, action: int, back_s: float) -> float:
    """How long a stop keeps a car. At a station, that is known only once it has a plug."""
    if action == Action.PICKUP:
        return terms.boarding_s
    return terms.alighting_s + back_s if action == Action.DROPOFF else 0.0


def return_s(visible: Any, rider: int) -> float:
    """How long a car drives back to the city after a rider's drop-off."""
    return visible.return_s[rider] if len(visible.return_s) and rider != NONE else 0.0
