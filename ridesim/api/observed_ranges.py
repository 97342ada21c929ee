"""How large the figures that an environment shows can be, in one scenario."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats
from ridesim.model.clock import HOUR, MINUTE
from ridesim.model.daily import Daily
from ridesim.model.routes import KM_A_STEP
from ridesim.model.run_inputs import RunInputs
from ridesim.scenario.changes import cooldown_s, longest_cooldown_s
from ridesim.scenario.experiment import Experiment

_SPARE_REQUESTS = 20  # for a quiet zone, where chance can more than double the count


class RequestRanges(NamedTuple):
    """The extremes of what a policy is shown of a request."""

    pickup_s: float
    trip_s: float
    least_payoff: float
    most_payoff: float


def request_ranges(experiment: Experiment) -> RequestRanges:
    """From the city's tables, and from a replay's records, which may go beyond them."""
    tariff = experiment.tariff
    times = tariff.times
    city = experiment.city
    trips_s = [0.0]
    payoffs = [0.0]
    for inputs in _each_day(experiment):
        requests = inputs.requests
        back_s = 0 if requests.return_s is None else requests.return_s
        trips_s.append((requests.expected_trip_s + back_s).max(initial=0))
        payoffs += [requests.payoff.min(initial=0), requests.payoff.max(initial=0)]
    ride_s = _extremes(city.trip_seconds)[1]
    km = _extremes(city.km)[1]
    pickup_s = inputs.pickups.seconds.max(initial=0)
    fares = [*_extremes(city.fare if tariff.kind == "fare" else city.payoff(tariff.kind))]
    if routes := inputs.routes:
        ride_s = pickup_s = float(routes.seconds.max() * routes.pace.max() ** 2)
        km = float(routes.lengths.max()) * KM_A_STEP
        if tariff.kind == "minutes":
            fares.append(ride_s / MINUTE / (city.traffic.values.min() if city.traffic else 1))
    if experiment.replay and tariff.kind == "fare":  # any of which may go with the cheapest drive
        fares += [_extremes(each.played.fare)[1] for each in experiment.replay.recordings]
    cost = tariff.driving_cost(ride_s, km) + max(np.max(tariff.per_ride), 0)
    waiting_cost = tariff.waiting_cost(longest_cooldown_s(experiment.scenario))
    busy_s = max(times.response_s, times.ahead_s)
    if routes:  # a moving car can be sent from its next junction
        busy_s = max(busy_s, ride_s * bool(experiment.moving))
    return RequestRanges(
        pickup_s=min(busy_s + pickup_s, inputs.longest_pickup_s),
        trip_s=max(ride_s, *trips_s) + times.planned_dwell_s,
        least_payoff=min(min(fares) - cost, *payoffs) - waiting_cost,
        most_payoff=max(max(fares) - min(float(np.min(tariff.per_ride)), 0), *payoffs),
    )


def most_requests(experiment: Experiment, span_s: float) -> float:
    """Over twice the most that one zone has, or is told to expect, in so long.

    Drawn demand has no true limit, but chance all but never takes it this far.
    """
    told = experiment.told(0).city.demand_per_hour
    most = told.row_sums.max() * span_s / HOUR if told else 0.0
    for inputs in _each_day(experiment):
        requests = inputs.requests
        for zone in range(len(inputs.city.zones)):
            time_s = requests.time_s[requests.origin == zone]
            counts = time_s.searchsorted(time_s + span_s, "right") - np.arange(len(time_s))
            most = max(most, counts.max(initial=0))
    return 2 * most + _SPARE_REQUESTS


def longest_episode_s(experiment: Experiment) -> float:
    """With the warm-up. One of several separate days may have a change of the clocks."""
    recordings = experiment.replay.recordings if experiment.replay else []
    windows = [experiment.window, *(each.window for each in recordings)]
    return max(window.end_s - window.begin_s for window in windows)


def _each_day(experiment: Experiment) -> Iterator[RunInputs]:
    replications = experiment.replications
    after_s = cooldown_s(experiment.scenario, experiment.policies[0])
    return (replications.inputs(rep, after_s) for rep in replications.first_of_each_day)


def _extremes(table: Daily | Floats | None) -> tuple[float, float]:
    values = table.values if isinstance(table, Daily) else np.zeros(1) if table is None else table
    return float(np.nanmin(values, initial=0)), float(np.nanmax(values, initial=0))
