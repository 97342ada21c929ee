"""How a run's cars spent their time, the drives that began in the warm-up included."""

from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats
from ridesim.jit.compiler import compiled
from ridesim.model.logs import Action, Logs


class CarTime(NamedTuple):
    """Car-seconds in each of some spans of time."""

    pickup_s: Floats  # from being given a rider, so with the response
    loaded_s: Floats
    dwell_s: Floats  # the part of that at the kerb
    moving_s: Floats
    on_duty_s: Floats
    people_s: Floats  # aboard
    queueing_s: Floats
    charging_s: Floats


def car_time(logs: Logs, *cuts_s: Floats) -> list[CarTime]:
    """For each list of times, the car-seconds from each time to the next."""
    edges_s = np.unique(np.concatenate(cuts_s))
    seconds = np.zeros((len(Action) + 1, len(edges_s)))
    _add_legs(logs.legs, edges_s, seconds)
    table = CarTime(
        pickup_s=seconds[[Action.PICKUP, Action.TURN, Action.RESPONSE]].sum(axis=0),
        loaded_s=seconds[Action.DROPOFF] + seconds[Action.DWELL],
        dwell_s=seconds[Action.DWELL],
        moving_s=seconds[[Action.MOVE, Action.STATION, Action.RETURN]].sum(axis=0),
        on_duty_s=np.maximum(
            np.append(logs.cars * np.diff(edges_s), 0) - seconds[Action.OFF_DUTY], 0
        ),
        people_s=seconds[-1],
        queueing_s=seconds[Action.QUEUE],
        charging_s=seconds[Action.CHARGE],
    )
    return [CarTime(*sums_between(table, edges_s, cut_s)) for cut_s in cuts_s]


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
