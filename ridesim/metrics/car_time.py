"""How a run's cars spent their time, the drives that began in the warm-up included."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats
from ridesim.jit.compiler import compiled
from ridesim.model.clock import HOUR
from ridesim.model.logs import Action, Logs
from ridesim.model.run_inputs import RunInputs


class CarTime(NamedTuple):
    """Car-seconds in each of some spans of time."""

    pickup_s: Floats  # from being given a rider, so with the response
    loaded_s: Floats
    dwell_s: Floats  # the part of that at the kerb
    moving_s: Floats
    depot_s: Floats  # the part of that to and from depots
    on_duty_s: Floats
    people_s: Floats  # aboard
    queueing_s: Floats
    charging_s: Floats
    duty_cost: Floats  # what the time on duty costs


def car_time(
    inputs: RunInputs, logs: Logs, *cuts_s: Floats, types: Iterable[int] | None = None
) -> list[CarTime]:
    """For each list of times, the car-seconds from each to the next, of all `types` or of some."""
    edges_s = np.unique(np.concatenate(cuts_s))
    kinds = inputs.kinds.types
    table = np.zeros((len(CarTime._fields), len(edges_s)))
    for kind in range(len(kinds)) if types is None else types:
        is_own = logs.types == kind
        legs = logs.legs if len(kinds) == 1 else logs.legs[is_own[logs.legs["car"]]]
        table += _by_span(legs, int(is_own.sum()), kinds[kind].per_duty_hour, edges_s)
    return [CarTime(*sums_between(table, edges_s, cut_s)) for cut_s in cuts_s]


def _by_span(legs: Any, cars: int, per_duty_hour: float, edges_s: Floats) -> CarTime:
    seconds = np.zeros((len(Action) + 1, len(edges_s)))
    _add_legs(legs, edges_s, seconds)
    on_duty_s = np.maximum(np.append(cars * np.diff(edges_s), 0) - seconds[Action.OFF_DUTY], 0)
    return CarTime(
        pickup_s=seconds[[Action.PICKUP, Action.TURN, Action.RESPONSE]].sum(axis=0),
        loaded_s=seconds[Action.DROPOFF] + seconds[Action.DWELL],
        dwell_s=seconds[Action.DWELL],
        moving_s=seconds[[Action.MOVE, Action.STATION, Action.RETURN, Action.DEPOT]].sum(axis=0),
        depot_s=seconds[Action.DEPOT],
        on_duty_s=on_duty_s,
        people_s=seconds[-1],
        queueing_s=seconds[Action.QUEUE],
        charging_s=seconds[Action.CHARGE],
        duty_cost=on_duty_s * (per_duty_hour / HOUR),
    )


def sums_between(table: Any, edges_s: Floats, cut_s: Floats) -> Floats:
    """Add up a table that has a column from each edge on, from each cut to the next."""
    return np.add.reduceat(table, np.searchsorted(edges_s, cut_s), axis=1)[:, :-1]


@compiled
def _add_legs(legs: Any, edges_s: Floats, seconds: Floats) -> None:
    """Share each leg out among the spans that it crosses. The legs are nearly in order.

    There is a row for each action, and last one for the people aboard.
    """
    first = 0
    spans = len(edges_s) - 1
    for leg in legs:
        while first and edges_s[first] > leg.start_s:
            first -= 1
        while first < spans and edges_s[first + 1] <= leg.start_s:
            first += 1
        span = first
        row = Action.DROPOFF if leg.aboard and leg.action != Action.DWELL else leg.action
        end_s = leg.start_s + leg.seconds
        while span < spans and edges_s[span] < end_s:
            low_s = max(leg.start_s, edges_s[span])
            high_s = min(end_s, edges_s[span + 1])
            seconds[row, span] += high_s - low_s
            seconds[-1, span] += (high_s - low_s) * leg.aboard
            span += 1
