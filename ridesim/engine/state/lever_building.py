"""The parts of the world that only pooling, charging and choosy drivers need."""

import math
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.pooling.stops import INSERTION, PARTY, PLAN, STOP, WANTED, Pool
from ridesim.engine.riders.refusals import MOST_REFUSALS
from ridesim.engine.state.levers import (
    CHECK_S,
    ELECTRIC_CAR,
    REFUSAL,
    REFUSED_RIDER,
    STATION,
    Batteries,
    Refusals,
)
from ridesim.engine.state.world import RouteTables
from ridesim.jit.primitives import AS_PYTHON
from ridesim.jit.structs import frozen
from ridesim.model.clock import DAY, MINUTE
from ridesim.model.levers.charging import Battery
from ridesim.model.levers.pooling import PoolingTerms
from ridesim.model.logs import NONE, VISIT
from ridesim.model.run_inputs import RunInputs

_SPARE_STOPS = 16  # of a route, beyond two for each seat


def has_levers(inputs: RunInputs) -> bool:
    """Whether a run needs the larger engine. Only the compiler can leave code out."""
    return AS_PYTHON or bool(inputs.pooling or inputs.charging or inputs.drivers_choose)


def lever_fields(
    inputs: RunInputs, cars: Cars, routes: RouteTables, riders: Any, first_kwh: Floats | None
) -> dict[str, Any]:
    """The fields that a plain run's world lacks. Those of a lever that is off are empty."""
    if not has_levers(inputs):
        return {}
    return _pooling(inputs, cars, routes, riders) | {
        "batteries": _batteries(inputs, cars, first_kwh),
        "refusals": _refusals(inputs),
    }


def _batteries(inputs: RunInputs, cars: Cars, first_kwh: Floats | None) -> Batteries:
    terms = inputs.charging
    count = len(cars.zone) * bool(inputs.charging)
    battery = terms.battery if terms else Battery(*[0.0] * len(Battery._fields))
    own = np.zeros(count, ELECTRIC_CAR)
    stations = np.zeros(len(terms.stations) if terms else 0, STATION)
    least_kwh: Floats = np.zeros(0)
    if terms and first_kwh is not None:
        least_kwh = terms.to_plug_kwh + battery.reserve + battery.kwh_per_second * CHECK_S
        own["kwh"] = np.minimum(np.maximum(first_kwh, least_kwh[cars.place]), battery.kwh)
        own["since_s"] = stations["soonest_s"] = inputs.window.begin_s
        stations["kw"] = terms.stations["kw"]
        stations["place"] = terms.stations["place"]
        stations["plugs"] = np.minimum(terms.stations["plugs"], count)
        stations["first_queued"] = NONE
        stations["first_plug"] = np.cumsum(stations["plugs"]) - stations["plugs"]
    return Batteries(
        is_on=terms is not None,
        full=battery.kwh,
        per_km=battery.kwh_per_km,
        per_second=battery.kwh_per_second,
        **{name: getattr(battery, name) for name in ("slows_from", "reserve", "low", "target")},
        period_by_minute=frozen(terms.period_by_minute if terms else [], np.int64),
        **{n: frozen(getattr(terms, n, np.zeros((1, 1, 1))), float) for n in ("seconds", "km")},
        least_kwh=frozen(least_kwh, float),
        cars=own,
        stations=stations,
        booked_s=np.full(stations["plugs"].sum(), float(inputs.window.begin_s)),
        has_rule=False,
        sent=np.zeros((count, 2), np.int64),
        sent_count=0,
        visits=np.empty(count + 1, VISIT),
        visit_count=0,
    )


def _refusals(inputs: RunInputs) -> Refusals:
    terms = inputs.drivers
    requests = inputs.requests
    km = inputs.city.km
    is_on = bool(inputs.charging or inputs.drivers_choose)
    numbers = ("wanted_per_hour", "decline_s", "share", "per_km", "per_second")
    return Refusals(
        is_on=is_on,
        accept=terms.accept if terms else 1.0,
        has_rule=bool(terms and terms.rule),
        **{name: getattr(terms, name, 0.0) for name in numbers},
        luck=frozen([] if requests.drivers_luck is None else requests.drivers_luck, np.int64),
        km=frozen(km.values if km else np.zeros((0, 1, 1)), float),
        km_period_by_minute=frozen(km.period(np.arange(0, DAY, MINUTE)) if km else [], np.int64),
        riders=np.zeros(len(requests) * is_on, REFUSED_RIDER),
        log=np.empty(1024, REFUSAL),
        count=0,
        hidden=np.zeros(MOST_REFUSALS + 1, np.int64),
        was_idle=np.zeros(MOST_REFUSALS + 1, bool),
        is_hiding=False,
        offer=np.zeros(3),
    )


def _pooling(inputs: RunInputs, cars: Cars, routes: RouteTables, riders: Any) -> dict[str, Any]:
    terms = inputs.pooling or PoolingTerms(1, 0, 0, 0)
    requests = inputs.requests
    count = len(cars.zone) * bool(inputs.pooling)
    most = 2 * terms.seats + _SPARE_STOPS
    parties = np.zeros(len(requests) * bool(inputs.pooling), PARTY)
    if requests.party is not None and requests.will_pool is not None:
        parties["pickup_by_s"] = requests.time_s + inputs.longest_pickup_s
        parties["dropoff_by_s"] = requests.time_s + requests.trip_s + terms.longest_delay_s
        parties["origin"] = requests.origin_place
        parties["destination"] = requests.destination_place
        parties["people"] = requests.party
        parties["seats"] = np.maximum(requests.party, terms.seats * ~requests.will_pool)
    plans = np.zeros(count, PLAN)
    plans["barred"] = NONE
    backward = inputs.routes.seconds_from if inputs.routes and inputs.pooling else np.zeros((1, 1))
    pool = Pool(
        cars=cars,
        routes=routes,
        seconds_from=frozen(backward, "f4"),
        lightest=frozen(routes.pace.min(axis=1) ** 2),
        seats=terms.seats,
        stop_s=float(terms.stop_s),
        discount=float(terms.discount),
        parties=frozen(parties),
        riders=riders,
        asked=0,
        plans=plans,
        stops=np.zeros((count, most), STOP),
        at=cars.place[:count].astype(np.int32),
        at_s=cars.free_s[:count].copy(),
        near=np.zeros(count + 1, np.int32),
        found=np.zeros(count + 2, INSERTION),
        found_count=0,
        searched=NONE,
        searched_s=-math.inf,
        wanted=np.empty((count + 1) * most, WANTED),
        wanted_count=0,
        timed=np.zeros(most, STOP),
        broken_at=0,
    )
    if inputs.pooling:
        vars(cars)["_pool"] = pool
    will_pool = np.zeros(len(requests), bool) if requests.will_pool is None else requests.will_pool
    return {"pool": pool, "will_pool": frozen(will_pool), "shared": np.zeros(len(parties), bool)}
