"""`size --policy hindsight`: the fewest cars for a run's trips, and the day that they then have."""

import math
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats, Ints, ratio, sum_by
from ridesim.model.logs import LEG, NONE, RIDER, Logs, Lost, Stop
from ridesim.model.run_inputs import RunInputs
from ridesim.planning.fewest_cars import Chains


def chained_logs(inputs: RunInputs, chains: Chains, fleet: int, sample_s: Floats) -> Logs:
    """The logs of cars that follow some chains. Each leaves for a rider at the last moment."""
    requests, rows, linked = inputs.requests, chains.rows, chains.following != NONE
    asked_s, origin = requests.time_s[rows], requests.origin_place[rows]
    legs = np.zeros(2 * len(rows), LEG)
    empty, trip = legs[::2], legs[1::2]
    trip["start_s"], trip["seconds"], trip["km"] = asked_s, requests.trip_s[rows], math.nan
    trip["origin"], trip["destination"] = origin, requests.destination_place[rows]
    empty["start_s"], empty["origin"], empty["destination"] = asked_s, origin, origin
    empty["start_s"][chains.following[linked]] -= chains.drive_s[linked]
    empty["origin"][chains.following[linked]] = trip["destination"][linked]
    empty["seconds"] = asked_s - empty["start_s"]
    empty["km"] = _km(inputs, empty, requests.clock_s[rows])
    empty["stop"], trip["stop"], trip["aboard"] = Stop.PICKUP, Stop.DROPOFF, 1
    empty["next"], trip["next"] = np.arange(1, len(legs), 2), NONE
    legs["rider"], legs["car"] = rows.repeat(2), _cars(chains).repeat(2)

    riders = np.zeros(len(requests), RIDER)
    riders["price"], riders["earned"], riders["car"] = requests.fare, requests.earned, Lost.DECLINED
    riders["car"][rows], riders["pickup"][rows] = trip["car"], np.arange(0, len(legs), 2)
    is_first = np.isin(np.arange(len(rows)), chains.following, invert=True)
    idle = _idle_cars(inputs, legs, origin[is_first], sample_s)
    no_prices = np.full(len(sample_s), math.nan), np.full(idle.shape, math.nan)
    return Logs(legs, riders, fleet, False, sample_s, idle, *no_prices)


def _cars(chains: Chains) -> Ints:
    """Each trip's chain, numbered in the order in which the chains begin."""
    cars, count = [NONE] * len(chains.rows), 0
    for at, following in enumerate(chains.following.tolist()):
        if cars[at] == NONE:
            cars[at], count = count, count + 1
        if following != NONE:
            cars[following] = cars[at]
    return np.array(cars, np.int64)


def _km(inputs: RunInputs, legs: Any, clock_s: Floats) -> Any:
    ends, table = (legs["origin"], legs["destination"]), inputs.city.km
    if inputs.routes:
        return inputs.routes.km(*ends)
    if table is None:
        return math.nan
    share = ratio(legs["seconds"], inputs.city.trip_seconds.lookup(clock_s, *ends), 0)
    return np.nan_to_num(table.lookup(clock_s, *ends) * share)


def _idle_cars(inputs: RunInputs, legs: Any, first_places: Ints, sample_s: Floats) -> Ints:
    """By sample and zone: the cars that have come, less those that have left."""
    zones, zone_of = len(inputs.city.zones), inputs.zone_of

    def by_then(time_s: Floats, place: Ints) -> Floats:
        cell = np.searchsorted(sample_s, time_s) * zones + zone_of[place]
        return sum_by(cell, None, (len(sample_s) + 1) * zones).reshape(-1, zones)[:-1].cumsum(0)

    came = by_then(legs["start_s"][1::2] + legs["seconds"][1::2], legs["destination"][1::2])
    left = by_then(legs["start_s"][::2], legs["origin"][::2])
    return np.maximum(sum_by(zone_of[first_places], None, zones) + came - left, 0).astype(np.int32)
