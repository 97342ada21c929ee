"""The ways in which requests could be served, by someone who knows how long each would take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.model.run_inputs import RunInputs


class Choices(NamedTuple):
    """Every way to serve some requests, in order of request."""

    request: Ints
    gain: Floats
    car_zone: Ints
    left_s: Floats
    end_zone: Ints
    ended_s: Floats


def list_choices(
    inputs: RunInputs,
    rows: Ints,
    steps: Sequence[tuple[float, float]] = ((0, 0),),
    delay_s: Floats | None = None,
    as_one_zone: bool = False,
) -> Choices:
    """Each drop-off, from each zone that may send a car, in each step of the rider's wait.

    Args:
        inputs: The run. Its unmeasured requests gain nothing.
        rows: The requests.
        steps: When a car's ride is taken to begin, and when it leaves, as shares of `delay_s`.
        delay_s: The longest that each request of the run can be held.
        as_one_zone: Whether to count every zone as one.
    """
    requests = inputs.requests
    pickups = inputs.pickups
    zones = 1 if as_one_zone else len(inputs.city.zones)
    endings = inputs.endings(rows)
    order = np.argsort(endings.row, kind="stable")
    whose, pickup = pickups.expand(requests.neighbourhood[endings.row[order]])
    ending = order[whose]
    row = endings.row[ending]
    empty_s = pickups.seconds[pickup]
    if requests.pickup_factor is not None:
        empty_s = empty_s * requests.pickup_factor[row]
    gain = endings.earned[ending] - inputs.tariff.driving_cost(empty_s, pickups.km[pickup])
    drawn_s = requests.response_s
    wait_s = empty_s + (inputs.tariff.times.response_s if drawn_s is None else drawn_s[row])
    gain -= inputs.tariff.waiting_cost(wait_s)
    busy_s = wait_s + endings.trip_s[ending] + inputs.tariff.times.dwell_s
    if requests.return_s is not None:
        busy_s += requests.return_s[row]
    if requests.price_limit is not None:
        gain += requests.price_limit[row] - requests.fare[row]
    time_s = requests.time_s[row]
    gain *= inputs.window.measures(time_s)
    held_s = time_s * 0 if delay_s is None else delay_s[row]
    early, late = (time_s[:, None] + np.outer(held_s, ends) for ends in np.transpose(steps))
    return Choices(
        request=row.repeat(len(steps)),
        gain=gain.repeat(len(steps)),
        car_zone=(pickups.zone[pickup] % zones).repeat(len(steps)),
        left_s=late.ravel(),
        end_zone=(endings.zone[ending] % zones).repeat(len(steps)),
        ended_s=(early + busy_s[:, None]).ravel(),
    )
