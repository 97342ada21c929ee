"""The riders of one replication: drawn at the city's rates, and given their fares and times."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.model.city import City
from ridesim.model.clock import HOUR, MINUTE, Window, snap
from ridesim.model.daily import Daily, steady_spans
from ridesim.model.pickups import PickupTable
from ridesim.model.requests import Arrivals, Requests, inside_ends
from ridesim.model.routes import Routes
from ridesim.model.tariff import Tariff


def poisson(rates: Daily, window: Window, rng: np.random.Generator) -> Arrivals:
    """Draw a Poisson stream for every pair of zones, at rates that follow the time of day."""
    times: list[Floats] = [np.empty(0)]
    pairs: list[Ints] = [np.empty(0, np.int64)]
    for begin_s, end_s in steady_spans(window.begin_s, window.end_s, rates.starts_s):
        counts = rng.poisson(rates.at(begin_s).ravel() * ((end_s - begin_s) / HOUR))
        pairs.append(rng.permutation(np.arange(len(counts)).repeat(counts)))
        times.append(np.sort(uniform_times(begin_s, end_s, len(pairs[-1]), rng)))
    pair = np.concatenate(pairs)
    zones = rates.values.shape[1]
    origin = pair // zones
    unknown = np.broadcast_to(np.nan, len(pair))
    return Arrivals(np.concatenate(times), origin, pair - origin * zones, unknown, unknown)


def placed(arrivals: Arrivals, routes: Routes, rng: np.random.Generator) -> Arrivals:
    """Put the riders who have only zones on their zones' junctions, by weight."""

    def places(zone: Ints, known: Ints | None, weights: Floats) -> Ints:
        found = np.full(len(zone), -1) if known is None else known.copy()
        found[found < 0] = routes.drawn(zone[found < 0], weights, rng)
        return found

    return replace(
        arrivals,
        origin_place=places(arrivals.origin, arrivals.origin_place, routes.pickups),
        destination_place=places(arrivals.destination, arrivals.destination_place, routes.dropoffs),
    )


def with_ends_apart(placed: Arrivals, given: Arrivals, routes: Routes) -> Arrivals:
    """Move each destination that was drawn on its own origin to the zone's next junction."""
    assert placed.destination_place is not None
    was_drawn = True if given.destination_place is None else given.destination_place < 0
    destination = placed.destination_place.copy()
    for row in np.flatnonzero(was_drawn & (destination == placed.origin_place)):
        zone = placed.destination[row]
        others = np.arange(*routes.first[zone : zone + 2])
        seconds = routes.seconds[others, destination[row]]
        if (usable := (seconds > 0) & (routes.dropoffs[others] > 0)).any():
            destination[row] = others[usable][seconds[usable].argmin()]
    return replace(placed, destination_place=destination)


def settle(
    arrivals: Arrivals,
    city: City,
    tariff: Tariff,
    pickups: PickupTable,
    window: Window,
    routes: Routes | None = None,
) -> Requests:
    """Give each arrival its fare and its times. The city supplies what no record tells."""
    clock_s = window.clock_s(arrivals.time_s)
    cell = city.trip_seconds.cell(clock_s, arrivals.origin, arrivals.destination)
    expected_s = city.trip_seconds.values.take(cell)
    fare = arrivals.fare
    origin, destination = (
        end.astype(np.int64, copy=False) for end in (arrivals.origin, arrivals.destination)
    )
    places: Any = origin, destination
    if (missing := np.isnan(fare) | (tariff.kind != "fare")).any():
        usual = city.payoff(tariff.kind).values.take(cell)
        fare = usual if missing.all() else np.where(missing, usual, fare)
    km = city.km.values.take(cell) if city.km and tariff.per_km else 0
    if routes:
        places = arrivals.origin_place, arrivals.destination_place
        expected_s = routes.ride_s(clock_s, *places)
        km = routes.km(*places) if tariff.per_km else 0
        fare = expected_s / MINUTE / city.slowed(clock_s) if tariff.kind == "minutes" else fare
    payoff = fare
    if np.any(tariff.per_ride) or tariff.per_minute or tariff.per_km:
        ride_cost = tariff.ride_cost(*inside_ends(origin, destination, arrivals.outside))
        payoff = fare - (ride_cost + tariff.driving_cost(expected_s, km))
    return Requests(
        time_s=arrivals.time_s,
        clock_s=clock_s,
        origin=origin,
        destination=destination,
        origin_place=places[0],
        destination_place=places[1],
        neighbourhood=pickups.neighbourhood(clock_s, arrivals.origin),
        fare=fare,
        payoff=payoff,
        expected_trip_s=expected_s,
        trip_s=expected_s,
        earned=payoff,
    )


def delayed(requests: Requests, trip_s: Floats, tariff: Tariff) -> Requests:
    """The same requests, with trips that truly take so long."""
    overrun = tariff.driving_cost(trip_s - requests.expected_trip_s, 0)
    return replace(requests, trip_s=trip_s, earned=requests.payoff - overrun)


def around_one(spread: float, shape: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Lognormal factors with mean 1 and standard deviation `spread`."""
    variance = math.log1p(spread**2)
    return rng.lognormal(-variance / 2, math.sqrt(variance), shape)


def uniform_times(
    low_s: float | Floats, high_s: float | Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Times drawn evenly between their bounds."""
    # Stop a hair short, or rounding could carry a time into the next period.
    return snap(low_s + rng.random(count) * np.maximum(high_s - low_s - 1e-5, 0))
