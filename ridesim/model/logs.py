"""What a run leaves: a log of the legs that cars drove, and one of the riders that it met."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from ridesim.common.arrays import Floats, Ints, record_type

NONE = -1  # no car, leg, place or rider


class Status(IntEnum):
    """How far a rider has come."""

    TO_COME = 0
    NEW = 1  # has yet to get a first answer
    IN_LINE = 2  # for a car to come free
    NEXT_BATCH = 3
    LAST_CHANCE = 4  # for another car than the one that was late
    SERVED = 5  # has been given a car
    LOST = 6


class Lost(IntEnum):
    """Why a request was not served."""

    NO_CAR_NEAR = 0
    DECLINED = 1
    PRICE_REFUSED = 2
    GAVE_UP = 3
    NO_DOCK = 4
    NO_SEAT = 5  # no kind of vehicle has room for the party, and all that they need
    OUT_OF_RANGE = 6  # no car in reach could have gone on to a plug
    DRIVERS_DECLINED = 7
    BOOKING_REFUSED = 8  # no car could be promised


REASONS = [reason.name.lower().replace("_", " ") for reason in Lost]


class Action(IntEnum):
    """What a car does at a stop, and so what the leg that it drives to get there is for."""

    PICKUP = 0
    DROPOFF = 1
    MOVE = 2  # nothing: it is rebalancing
    STATION = 3
    # Legs that end short of their stops:
    TURN = 4  # a pooled car turned off toward another stop
    CALLED_OFF = 5  # or did so before it had begun
    # Legs on which it stands:
    RESPONSE = 6  # until it sets off for a rider
    DWELL = 7  # while riders get in or out
    QUEUE = 8  # for a plug
    CHARGE = 9
    OFF_DUTY = 10
    # From outside the city to its edge, so the leg begins and ends at one place:
    RETURN = 11
    DEPOT = 12  # as a shift ends, or out from there as one begins


LEG = record_type(
    [
        ("start_s", "f8"),
        ("seconds", "f8"),  # the true ones
        ("km", "f8"),  # that of a ride is 0 where nothing needs it
        ("car", "i4"),
        ("rider", "i4"),
        ("origin", "i4"),  # a place
        ("destination", "i4"),
        ("action", "i2"),
        ("aboard", "i2"),  # how many people
    ]
)
RIDER = record_type(
    [
        ("price", "f8"),
        ("payoff", "f8"),  # the price, less the true costs of the stops that are planned for them
        ("car", "i4"),  # NONE unless served
        ("pickup", "i4"),  # the leg that ends there
        ("dropoff", "i4"),  # likewise
        ("destination", "i4"),  # the place to which they are taken
        ("status", "i1"),
        ("reason", "i1"),  # if lost
        ("was_called_off", "?"),  # taken off a late car
        ("is_shared", "?"),  # rode with another
    ]
)
VISIT = record_type(
    [
        ("arrived_s", "f8"),
        ("plugged_s", "f8"),
        ("left_s", "f8"),
        ("kwh_before", "f8"),
        ("kwh_after", "f8"),
        ("battery_kwh", "f8"),
        ("car", "i4"),
        ("station", "i4"),
    ]
)


@dataclass(eq=False)
class Logs:
    """The two logs, and the policy's prices and the idle cars at regular times."""

    legs: Any  # `LEG` records, each car's in the order in which it began them
    riders: Any  # a `RIDER` record for each request
    types: Ints  # of each car
    has_moves: bool  # whether any policy may have sent a car empty
    sample_s: Floats
    idle_cars: Ints  # [sample, zone]
    time_price: Floats  # [sample]
    zone_prices: Floats  # [sample, zone]
    visits: Any = None  # with charging: a `VISIT` record for each time that a car was plugged in
    first_kwh: Floats | None = None
    declines: Ints | None = None  # with drivers who choose: how many said no to each rider

    @property
    def cars(self) -> int:
        """How many there are."""
        return len(self.types)


def wait_of(to_pickup: Any, asked_s: Any) -> Any:
    """From the request until the car is there, for one leg or for an array of them."""
    return (to_pickup["start_s"] - asked_s) + to_pickup["seconds"]
