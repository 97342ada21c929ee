"""The parts of the world that only pooling needs."""

import math
from typing import Any

import numpy as np

from ridesim.dispatch.cars import Cars
from ridesim.dispatch.pooling.stops import INSERTION, PARTY, PLAN, STOP, WANTED, Pool
from ridesim.engine.state import RouteTables
from ridesim.jit.structs import frozen
from ridesim.model.logs import NONE
from ridesim.model.pooling import PoolingTerms
from ridesim.model.run_inputs import RunInputs

_SPARE_STOPS = 16  # of a route, beyond two for each seat


def lever_fields(inputs: RunInputs, cars: Cars, routes: RouteTables, riders: Any) -> dict[str, Any]:
    """The fields that a plain run's world lacks."""
    if not inputs.pooling:
        return {}
    return _pooling(inputs, cars, routes, riders)


def _pooling(inputs: RunInputs, cars: Cars, routes: RouteTables, riders: Any) -> dict[str, Any]:
    terms, requests = inputs.pooling or PoolingTerms(1, 0, 0, 0), inputs.requests
    count, most = len(cars.zone) * bool(inputs.pooling), 2 * terms.seats + _SPARE_STOPS
    parties = np.zeros(len(requests) * bool(inputs.pooling), PARTY)
    if requests.party is not None and requests.will_pool is not None:
        parties["pickup_by_s"] = requests.time_s + inputs.longest_pickup_s
        parties["dropoff_by_s"] = requests.time_s + requests.trip_s + terms.longest_delay_s
        parties["origin"], parties["destination"] = (
            requests.origin_place,
            requests.destination_place,
        )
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
