"""What a run leaves: a log of the legs that cars drove, and one of the riders that it met.

Waits and payoffs are defined here and nowhere else, for one record or for an array of them.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from ridesim.common.arrays import Bools, Floats, Ints, record_type
from ridesim.model.tariff import driving_cost

NONE = -1  # no car, leg or rider


class Lost(IntEnum):
    """Why a request was not served. Negative, to stand where a car's number would."""

    NO_CAR_NEAR = -1
    DECLINED = -2
    PRICE_REFUSED = -3
    GAVE_UP = -4
    NO_DOCK = -5
    NO_SEAT = -6  # the party is larger than a car
    OUT_OF_RANGE = -7  # no car in reach could have gone on to a plug
    DRIVERS_DECLINED = -8


REASONS = [reason.name.lower().replace("_", " ") for reason in Lost]


class Stop(IntEnum):
    """What a leg ends in. A car's route is a list of legs, each to its stop."""

    PICKUP = 0
    DROPOFF = 1
    MOVE = 2  # the end of an empty move
    OFF_DUTY = 3  # it stands where it is until its next shift
    CALLED_OFF = 4  # it was never driven
    TURN = 5  # a pooled car turned off toward another stop
    STAND = 6  # it stood while riders got in or out
    STATION = 7  # the end of a drive to a charger
    QUEUE = 8  # it stood there for a plug
    CHARGE = 9


LEG = record_type(
    [
        ("start_s", "f8"),
        ("seconds", "f8"),  # the true ones
        ("km", "f8"),  # that of a ride is 0 where nothing needs it
        ("car", "i4"),
        ("rider", "i4"),
        ("origin", "i4"),  # a place
        ("destination", "i4"),
        ("stop", "i2"),
        ("aboard", "i2"),  # how many people
        ("next", "i4"),  # the leg that follows it; after a pickup, that to its rider's drop-off
    ]
)
RIDER = record_type(
    [
        ("price", "f8"),
        ("earned", "f8"),  # the price less any discount and the true cost of the trip
        ("car", "i4"),  # or a `Lost` reason
        ("pickup", "i4"),  # the leg
    ]
)


VISIT = record_type(
    [
        ("arrived_s", "f8"),
        ("plugged_s", "f8"),
        ("left_s", "f8"),
        ("kwh_before", "f8"),
        ("kwh_after", "f8"),
        ("car", "i4"),
        ("station", "i4"),
    ]
)


@dataclass(eq=False)
class Logs:
    """The two logs, and the policy's prices and the idle cars at regular times."""

    legs: Any  # `LEG` records, in the order in which they were planned
    riders: Any  # a `RIDER` record for each request
    cars: int
    has_moves: bool  # whether any policy may have sent a car empty
    sample_s: Floats
    idle_cars: Ints  # [sample, zone]
    time_price: Floats  # [sample]
    zone_prices: Floats  # [sample, zone]
    shared: Bools | None = None  # with pooling: whether each rider rode with another
    visits: Any = None  # with charging: a `VISIT` record for each time that a car was plugged in
    first_kwh: Floats | None = None
    declines: Ints | None = None  # with drivers who choose: how many said no to each rider


def wait_of(to_pickup: Any, asked_s: Any) -> Any:
    """From the request until the car is there."""
    return (to_pickup["start_s"] - asked_s) + to_pickup["seconds"]


def payoff_of(rider: Any, to_pickup: Any, per_second: float, per_km: float) -> Any:
    """What a ride earned, less the cost of its pickup."""
    return rider["earned"] - driving_cost(to_pickup["seconds"], to_pickup["km"], per_second, per_km)
