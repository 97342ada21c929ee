"""What a run keeps for batteries, for drivers who choose, and for pooling."""

import math
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats, Ints, record_type, records
from ridesim.dispatch.pooling.stops import INSERTION, PARTY, WANTED, Pool
from ridesim.jit.primitives import AS_PYTHON
from ridesim.jit.structs import Struct, frozen
from ridesim.model.logs import NONE, VISIT
from ridesim.model.run_inputs import RunInputs
from ridesim.model.vehicles import STOP

CHECK_S = 300.0  # how often idle cars' batteries are looked at
MOST_REFUSALS = 100  # after which a rider is offered no more cars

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
    """The `ChargingTerms`, and each station's plugs and queue."""

    replaced = ("visits",)

    is_on: bool
    period_by_minute: Ints
    seconds: Floats
    km: Floats
    least_kwh: Floats  # with which a car may come free at each place
    stations: Any
    booked_s: Floats  # when each plug is expected to be free of all who are coming
    has_rule: bool
    sent: Ints  # by that rule: rows of a car, and a station or NONE
    sent_count: int
    visits: Any
    visit_count: int


class Refusals(Struct):
    """The `DriverTerms`, and which cars have said no to which riders."""

    replaced = ("log",)

    is_on: bool
    accept: float
    wanted_per_hour: float
    has_rule: bool
    decline_s: float
    share: float
    per_km: float
    per_second: float
    riders: Any
    log: Any
    count: int
    hidden: Ints  # the cars that are kept from the policy while it answers
    is_hiding: bool
    # An offer for a user's rule, and its answer:
    car: int
    pickup_s: float
    pay: float
    chance: float


def has_levers(inputs: RunInputs) -> bool:
    """Whether a run needs the larger engine. Only the compiler can leave code out."""
    return AS_PYTHON or bool(inputs.pooling or inputs.charging or inputs.drivers_choose)


def new_batteries(inputs: RunInputs, cars: int) -> Batteries:
    """The stations, with every plug free. Without charging there are none."""
    terms = inputs.charging
    begin_s = float(inputs.window.begin_s)
    stations = np.zeros(0, STATION)
    least_kwh: Floats = np.zeros(0)
    if terms:
        battery = terms.battery
        least_kwh = terms.to_plug_kwh + battery.reserve + battery.kwh_per_second * CHECK_S
        stations = records(STATION, {name: terms.stations[name] for name in ("kw", "place")})
        stations["soonest_s"] = begin_s
        stations["plugs"] = np.minimum(terms.stations["plugs"], cars)
        stations["first_queued"] = NONE
        stations["first_plug"] = np.cumsum(stations["plugs"]) - stations["plugs"]
    return Batteries(
        is_on=terms is not None,
        period_by_minute=frozen(terms.period_by_minute if terms else [], np.int64),
        seconds=frozen(terms.seconds if terms else [[[0]]], float),
        km=frozen(terms.km if terms else [[[0]]], float),
        least_kwh=frozen(least_kwh, float),
        stations=stations,
        booked_s=np.full(stations["plugs"].sum(), begin_s),
        sent=np.zeros((cars, 2), np.int64),
        visits=np.empty(cars + 1, VISIT),
    )


def new_refusals(inputs: RunInputs) -> Refusals:
    """The drivers' terms, and no refusals yet."""
    terms = inputs.drivers
    is_on = bool(inputs.charging or inputs.drivers_choose)
    numbers = "wanted_per_hour", "decline_s", "share", "per_km", "per_second"
    return Refusals(
        is_on=is_on,
        accept=terms.accept if terms else 1.0,
        has_rule=bool(terms and terms.rule),
        **{name: getattr(terms, name, 0.0) for name in numbers},
        riders=np.zeros(len(inputs.requests) if is_on else 0, REFUSED_RIDER),
        log=np.empty(1024, REFUSAL),
        hidden=np.zeros(MOST_REFUSALS + 1, np.int64),
    )


def new_pool(inputs: RunInputs, fleet: Any, **shared: Any) -> Pool:
    """The riders' promises, and room for the search. `shared` is the rest that `Pool` reads."""
    terms = inputs.pooling
    requests = inputs.requests
    parties = np.zeros(0, PARTY)
    if terms:
        promises = {
            "pickup_by_s": requests.time_s + inputs.longest_pickup_s,
            "origin": requests.origin_place,
            "people": requests.party,
            "will_pool": requests.will_pool,
        }
        parties = records(PARTY, promises)
    of_fleet = "types", "vehicles", "positions", "stops", "free_docks"
    cars, most_stops = fleet.stops.shape
    return Pool(
        **shared,
        **{name: getattr(fleet, name) for name in of_fleet},
        lightest=frozen(shared["travel"].pace.min(axis=1) ** 2),
        most_seats=fleet.types["seats"].max(),
        discount=terms.discount if terms else 0,
        parties=parties,
        longest_delay_s=terms.longest_delay_s if terms else 0,
        near=np.arange(cars + 1, dtype=np.int32),
        found=np.zeros(cars + 2, INSERTION),
        searched=NONE,
        searched_s=-math.inf,
        wanted=np.empty((cars + 1) * most_stops, WANTED),
        timed=np.zeros(most_stops, STOP),
    )
