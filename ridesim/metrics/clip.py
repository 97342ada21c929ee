"""A few minutes of a run on streets, car by car, for the report to play back."""

from enum import IntEnum

import numpy as np

from ridesim.common.arrays import Ints
from ridesim.metrics.measure import Figures
from ridesim.model.clock import MINUTE
from ridesim.model.logs import Action, Logs
from ridesim.model.run_inputs import RunInputs

_CLIP_S = 20 * MINUTE
_MOST_CARS = 8_000
_MOST_RIDERS = 12_000


class Doing(IntEnum):
    """What a car is drawn as."""

    IDLE = 0
    TO_PICKUP = 1
    WITH_RIDER = 2
    POOLED = 3  # with two people or more aboard
    MOVING_EMPTY = 4
    CHARGING = 5  # or on its way to a plug, or in the queue
    OFF_DUTY = 6


_WHEN_EMPTY = {
    **dict.fromkeys([Action.MOVE, Action.RETURN, Action.DEPOT], Doing.MOVING_EMPTY),
    Action.OFF_DUTY: Doing.OFF_DUTY,
    **dict.fromkeys([Action.STATION, Action.QUEUE, Action.CHARGE], Doing.CHARGING),
}


def clip(inputs: RunInputs, logs: Logs, first_places: Ints) -> Figures:
    """The busiest stretch of the window. Times count from its beginning.

    Each car has a first leg of no length, which says where it stands until it next drives.
    """
    begin_s, seconds = _busiest(inputs)
    legs = logs.legs[(logs.legs["action"] != Action.CALLED_OFF) & (logs.legs["car"] < _MOST_CARS)]
    is_over = legs["start_s"] + legs["seconds"] <= begin_s
    place = np.array(first_places[:_MOST_CARS])
    to_come = legs[~is_over]
    # Where a car is named more than once, the last value stays.
    place[legs["car"][is_over]] = legs["destination"][is_over]
    place[to_come["car"][::-1]] = to_come["origin"][::-1]
    shown = to_come[to_come["start_s"] < begin_s + seconds]
    when_empty = np.array([_WHEN_EMPTY.get(stop, Doing.TO_PICKUP) for stop in Action])
    doing = np.where(
        shown["aboard"], Doing.WITH_RIDER + (shown["aboard"] > 1), when_empty[shown["action"]]
    )
    standing = np.zeros(len(place))
    drives = {
        "car": np.append(np.arange(len(place)), shown["car"]),
        "start_s": np.append(standing - np.inf, shown["start_s"] - begin_s),
        "end_s": np.append(standing - np.inf, shown["start_s"] + shown["seconds"] - begin_s),
        "doing": np.append(standing + Doing.IDLE, doing),
        "origin": np.append(place, shown["origin"]),
        "destination": np.append(place, shown["destination"]),
    }
    order = np.lexsort((drives["start_s"], drives["car"]))
    return {
        "clock_s": np.atleast_1d(inputs.window.clock_s(begin_s)),
        "seconds": np.array([seconds]),
        **{f"drives {name}": column[order] for name, column in drives.items()},
        **{
            f"riders {name}": column
            for name, column in _riders(inputs, logs, begin_s, seconds).items()
        },
    }


def _busiest(inputs: RunInputs) -> tuple[float, float]:
    window = inputs.window
    time_s = inputs.requests.time_s
    seconds = min(_CLIP_S, window.end_s - window.start_s)
    begins_s = np.arange(window.start_s, window.end_s - seconds + 1, 5 * MINUTE)
    requests = np.searchsorted(time_s, begins_s + seconds) - np.searchsorted(time_s, begins_s)
    return float(begins_s[requests.argmax()]), seconds


def _riders(inputs: RunInputs, logs: Logs, begin_s: float, seconds: float) -> Figures:
    """One who is served waits until the car comes. One who is lost is shown as they ask."""
    asked_s = inputs.requests.time_s
    served = logs.riders["car"] >= 0
    until_s = np.array(asked_s)
    pickup = logs.legs.take(logs.riders["pickup"][served])
    until_s[served] = pickup["start_s"] + pickup["seconds"]
    rows = np.flatnonzero((until_s >= begin_s - MINUTE) & (asked_s < begin_s + seconds))
    rows = rows[:: -(-len(rows) // _MOST_RIDERS) or 1]
    return {
        "place": inputs.requests.origin_place[rows] * 1.0,
        "asked_s": asked_s[rows] - begin_s,
        "until_s": until_s[rows] - begin_s,
        "served": served[rows] * 1.0,
    }
