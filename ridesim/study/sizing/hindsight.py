"""`size --policy hindsight`: the fewest cars for a run's trips, and the day that they then have."""

import math
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats, Ints, ratio, sum_by
from ridesim.dispatch.matching.baselines import Hindsight
from ridesim.dispatch.named import NamedPolicy
from ridesim.model.logs import LEG, NONE, RIDER, Action, Logs, Lost
from ridesim.model.run_inputs import RunInputs
from ridesim.planning.fewest_cars import Chains
from ridesim.results.findings import Advice, Finding
from ridesim.scenario.experiment import Experiment


def is_hindsight(policy: NamedPolicy) -> bool:
    """Whether a policy's result is worked out here, and not simulated."""
    return isinstance(policy.dispatcher, Hindsight)


def hindsight_note(experiment: Experiment) -> Finding:
    """What the answer is, and which parts of the scenario it takes no account of."""
    scenario = experiment.scenario
    city = experiment.city
    cars = [chains.cars for chains in experiment.chains]
    in_warmup = _peaks_in_warmup(experiment.replications.inputs(cars.index(max(cars))))
    levers = {
        "shifts": scenario.shifts,
        "prices": experiment.tariff.willingness,
        "drivers' refusals": scenario.drivers and scenario.drivers.accept != 1,
        "bookings": scenario.bookings,
        "depots": scenario.depots,
        "docks": city.capacity is not None,
        "other drop-offs": city.dropoff_discount is not None,
        "drivers' response": scenario.response_seconds,
        "delays on the way to a pickup": scenario.delays == "drawn",
    }
    values = {
        "peaks_in_warmup": in_warmup,
        "peaks_in_window": not in_warmup,
        "fewest": min(cars) if min(cars) < max(cars) else None,
        "left_out": [name for name, is_on in levers.items() if is_on],
    }
    advice = [Advice("shorten_warmup", {"warmup": None})] if in_warmup else []
    return Finding("hindsight", values, advice)


def _peaks_in_warmup(inputs: RunInputs) -> bool:
    """Whether more trips are under way before the window than ever in it, beyond chance."""
    requests = inputs.requests
    ends_s = np.sort(requests.time_s + requests.trip_s)
    times_s = np.append(requests.time_s, inputs.window.start_s)
    begun = np.searchsorted(requests.time_s, times_s, "right")
    under_way = begun - np.searchsorted(ends_s, times_s, "right")
    in_window = under_way[times_s >= inputs.window.start_s].max()
    return bool(under_way.max() > in_window + math.sqrt(in_window))


def chained_logs(inputs: RunInputs, chains: Chains, fleet: int, sample_s: Floats) -> Logs:
    """The logs of cars that follow some chains. Each leaves for a rider at the last moment."""
    requests = inputs.requests
    rows = chains.rows
    linked = chains.following != NONE
    asked_s = requests.time_s[rows]
    origin = requests.origin_place[rows]
    legs = np.zeros(2 * len(rows), LEG)
    empty = legs[::2]
    trip = legs[1::2]
    times = inputs.tariff.times
    trip["start_s"] = asked_s + times.boarding_s
    trip["seconds"] = requests.trip_s[rows]
    trip["km"] = math.nan
    trip["origin"] = origin
    trip["destination"] = requests.destination_place[rows]
    empty["start_s"] = asked_s
    empty["origin"] = origin
    empty["destination"] = origin
    empty["start_s"][chains.following[linked]] -= chains.drive_s[linked]
    empty["origin"][chains.following[linked]] = trip["destination"][linked]
    empty["seconds"] = asked_s - empty["start_s"]
    empty["km"] = _km(inputs, empty, requests.clock_s[rows])
    empty["action"] = Action.PICKUP
    trip["action"] = Action.DROPOFF
    trip["aboard"] = 1
    legs["rider"] = rows.repeat(2)
    legs["car"] = _cars(chains).repeat(2)

    riders = np.zeros(len(requests), RIDER)
    riders["price"] = requests.fare
    riders["car"] = NONE
    riders["reason"] = Lost.DECLINED
    riders["car"][rows] = trip["car"]
    riders["pickup"][rows] = np.arange(0, len(legs), 2)
    riders["dropoff"][rows] = np.arange(1, len(legs), 2)
    pickup_cost = inputs.tariff.driving_cost(empty["seconds"], empty["km"])
    riders["payoff"][rows] = requests.earned[rows] - pickup_cost
    is_first = np.isin(np.arange(len(rows)), chains.following, invert=True)
    idle = _idle_cars(inputs, legs, origin[is_first], sample_s)
    if times.dwell_s:
        boarding = _dwells(trip, asked_s, "origin", times.boarding_s)
        alighting = _dwells(
            trip, trip["start_s"] + trip["seconds"], "destination", times.alighting_s
        )
        legs = np.concatenate([legs, boarding, alighting])
    if requests.return_s is not None:
        done_s = trip["start_s"] + trip["seconds"] + times.alighting_s
        returns = _dwells(trip, done_s, "destination", requests.return_s[rows])
        returns["action"] = Action.RETURN
        returns["aboard"] = 0
        legs = np.concatenate([legs, returns])
    no_prices = np.full(len(sample_s), math.nan), np.full(idle.shape, math.nan)
    return Logs(legs, riders, np.zeros(fleet, np.int64), False, sample_s, idle, *no_prices)


def _dwells(trips: Any, start_s: Floats, end: str, seconds: float | Floats) -> Any:
    """The legs on which cars stand at one end of some trips."""
    legs = trips.copy()
    legs["action"] = Action.DWELL
    legs["start_s"] = start_s
    legs["seconds"] = seconds
    legs["km"] = 0
    legs["origin"] = legs["destination"] = trips[end]
    return legs


def _cars(chains: Chains) -> Ints:
    """Each trip's chain, numbered in the order in which the chains begin."""
    cars = [NONE] * len(chains.rows)
    count = 0
    for at, following in enumerate(chains.following.tolist()):
        if cars[at] == NONE:
            cars[at] = count
            count += 1
        if following != NONE:
            cars[following] = cars[at]
    return np.array(cars, np.int64)


def _km(inputs: RunInputs, legs: Any, clock_s: Floats) -> Any:
    ends = (legs["origin"], legs["destination"])
    table = inputs.city.km
    if inputs.routes:
        return inputs.routes.km(*ends)
    if table is None:
        return math.nan
    share = ratio(legs["seconds"], inputs.city.trip_seconds.lookup(clock_s, *ends), 0)
    if inputs.city.move_seconds:  # a drive that is no pickup goes the whole way, in its own time
        is_far = np.isnan(inputs.city.pickup_seconds.lookup(clock_s, *ends))
        share = np.where(is_far, 1, share)
    return np.nan_to_num(table.lookup(clock_s, *ends) * share)


def _idle_cars(inputs: RunInputs, legs: Any, first_places: Ints, sample_s: Floats) -> Ints:
    """By sample and zone: the cars that have come, less those that have left."""
    zones = len(inputs.city.zones)
    zone_of = inputs.zone_of

    def by_then(time_s: Floats, place: Ints) -> Floats:
        cell = np.searchsorted(sample_s, time_s) * zones + zone_of[place]
        return sum_by(cell, None, (len(sample_s) + 1) * zones).reshape(-1, zones)[:-1].cumsum(0)

    trips = legs[1::2]
    driving_s = inputs.requests.until_free_s[trips["rider"]]
    free_s = trips["start_s"] + driving_s + inputs.tariff.times.alighting_s
    came = by_then(free_s, trips["destination"])
    left = by_then(legs["start_s"][::2], legs["origin"][::2])
    return np.maximum(sum_by(zone_of[first_places], None, zones) + came - left, 0).astype(np.int32)
