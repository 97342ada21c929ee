"""What a run keeps for the levers that only the larger engine has."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats, Ints, record_type, records
from ridesim.dispatch.pooling.stops import INSERTION, PARTY, WANTED, Pool
from ridesim.jit.primitives import AS_PYTHON
from ridesim.jit.structs import Struct, frozen
from ridesim.model.logs import NONE, VISIT
from ridesim.model.run_inputs import RunInputs
from ridesim.model.vehicles import STOP, Lineup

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
        ("out_of_range", "i4"),
        ("refusals", "i4"),  # for either reason, or to keep a promise
        ("is_held", "i4"),  # whether they are between two offers
    ]
)
BOOKING = record_type(
    [
        ("ends_s", "f8"),  # by when its car should be free again
        ("told_s", "f8"),  # when its car was given the promise
        ("car", "i4"),  # that holds the promise; NONE before and after
        ("behind", "i4"),  # the next rider in that car's diary
        ("shift", "i4"),  # in which its time falls
        ("is_firm", "?"),  # so near that its car takes no ride that would spoil it
    ]
)


class Batteries(Struct):
    """The `ChargingTerms`, and each station's plugs and queue."""

    replaced = ("visits",)

    is_on: bool
    period_by_minute: Ints
    seconds: Floats
    km: Floats
    least_kwh: Floats  # with which a car may come free, by type and place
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


class Choosiness(Struct):
    """Whether some riders can go only in some cars."""

    is_constant = True

    is_on: bool
    fewest_seats: int


class Diaries(Struct):
    """The `BookingTerms`, and the promises that each car holds, in order of time."""

    is_on: bool
    patience_s: float
    doubt: float
    shifts_s: Floats
    bookings: Any  # a `BOOKING` for each rider
    first: Ints  # of each car's promises
    count: int  # in all
    is_checking: bool  # whether a check of them is scheduled


class Depots(Struct):
    """Where each car's shifts begin and end, and where it drives as one begins."""

    is_on: bool
    home: Ints
    post: Ints


def has_levers(inputs: RunInputs) -> bool:
    """Whether a run needs the larger engine. Only the compiler can leave code out."""
    levers = inputs.pooling, inputs.charging, inputs.drivers_choose, inputs.bookings
    return AS_PYTHON or any(levers) or inputs.has_depots or inputs.requests.party is not None


def new_levers(
    inputs: RunInputs, lineup: Lineup, shifts_s: Sequence[float], fleet: Any, **shared: Any
) -> dict[str, Any]:
    """The parts of the world that only the larger engine has. `shared` is for `Pool`."""
    seats = fleet.types["seats"]
    is_choosy = inputs.requests.party is not None
    return {
        "pool": _pool(inputs, fleet, **shared),
        "batteries": _batteries(inputs, fleet.types, len(lineup.places)),
        "refusals": _refusals(inputs),
        "kinds": Choosiness(is_on=is_choosy, fewest_seats=seats.min()),
        "diaries": _diaries(inputs, shifts_s, len(lineup.places)),
        "depots": Depots(
            is_on=lineup.depots is not None,
            home=frozen([] if lineup.depots is None else lineup.depots, np.int64),
            post=frozen(lineup.places, np.int64),
        ),
    }


def _diaries(inputs: RunInputs, shifts_s: Sequence[float], cars: int) -> Diaries:
    terms = inputs.bookings
    time_s = inputs.requests.time_s[: None if terms else 0]
    shift = np.maximum(np.searchsorted(shifts_s, time_s, side="right") - 1, 0)
    return Diaries(
        is_on=terms is not None,
        patience_s=terms.patience_s if terms else 0,
        doubt=terms.doubt if terms else 0,
        shifts_s=frozen(shifts_s, float),
        bookings=records(BOOKING, {"shift": shift, "car": NONE}),
        first=np.full(cars, NONE, np.int64),
    )


def _batteries(inputs: RunInputs, types: Any, cars: int) -> Batteries:
    """The stations, with every plug free. Without charging there are none."""
    terms = inputs.charging
    begin_s = float(inputs.window.begin_s)
    stations = np.zeros(0, STATION)
    least_kwh: Floats = np.zeros((0, 0))
    if terms:
        battery = types[:, None]
        least_kwh = terms.to_plug_kwh + battery["reserve"] + battery["kwh_per_second"] * CHECK_S
        least_kwh[types["kwh"] == 0] = -math.inf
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


def _refusals(inputs: RunInputs) -> Refusals:
    """The drivers' terms, and no refusals yet."""
    terms = inputs.drivers
    is_on = bool(inputs.charging or inputs.drivers_choose or inputs.bookings)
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


def _pool(inputs: RunInputs, fleet: Any, **shared: Any) -> Pool:
    """The riders' promises, and room for the search."""
    terms = inputs.pooling
    requests = inputs.requests
    parties = np.zeros(0, PARTY)
    if terms:
        promises = {
            "pickup_by_s": requests.time_s + inputs.longest_pickup_s,
            "origin": requests.origin_place,
            "people": requests.party,
            "will_pool": requests.will_pool,
            "needs": 0 if requests.needs is None else requests.needs,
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
