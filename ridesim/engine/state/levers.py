"""What a run keeps for batteries and for drivers who choose."""

from typing import Any

from ridesim.common.arrays import Bools, Floats, Ints, record_type
from ridesim.jit.structs import Struct

CHECK_S = 300.0  # how often idle cars' batteries are looked at
STATION = record_type(
    [
        ("kw", "f8"),
        ("soonest_s", "f8"),  # when a car that set out now could expect a plug
        ("place", "i8"),
        ("first_plug", "i8"),
        ("plugs", "i8"),
        ("in_use", "i8"),
        ("visitors", "i8"),  # there, or on their way
        ("first_queued", "i8"),
        ("last_queued", "i8"),
    ]
)
ELECTRIC_CAR = record_type(
    [
        ("kwh", "f8"),  # less all the distance of its route, and its hours until `since_s`
        ("since_s", "f8"),
        ("arrived_s", "f8"),
        ("station", "i8"),
        ("behind", "i8"),  # in that station's queue
    ]
)
REFUSAL = record_type([("car", "i4"), ("earlier", "i4")])
REFUSED_RIDER = record_type(
    [
        ("last", "i4"),  # of their refusals, plus one
        ("declines", "i4"),
        ("refusals", "i4"),  # by drivers or for range
        ("is_held", "i4"),  # whether they are between two offers
    ]
)


class Batteries(Struct):
    """The `ChargingTerms`, each car's charge, and each station's plugs and queue."""

    is_on: bool
    full: float
    per_km: float
    per_second: float
    slows_from: float
    reserve: float
    low: float
    target: float
    period_by_minute: Ints
    seconds: Floats
    km: Floats
    least_kwh: Floats  # with which a car may come free at each place
    cars: Any
    stations: Any
    booked_s: Floats  # when each plug is expected to be free of all who are coming
    has_rule: bool
    sent: Ints  # by that rule: rows of a car, and a station or NONE
    sent_count: int
    visits: Any
    visit_count: int


class Refusals(Struct):
    """The `DriverTerms`, and which cars have said no to which riders."""

    is_on: bool
    accept: float
    wanted_per_hour: float
    has_rule: bool
    decline_s: float
    share: float
    per_km: float
    per_second: float
    luck: Ints
    km: Floats  # of rides between zones, by period
    km_period_by_minute: Ints
    riders: Any
    log: Any
    count: int
    hidden: Ints  # the cars that are kept from the policy while it answers
    was_idle: Bools
    is_hiding: bool
    offer: Floats  # for a user's rule: the car, the pickup's seconds and the pay; then its answer
