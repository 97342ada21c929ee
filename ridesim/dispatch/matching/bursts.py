"""Telling a burst of riders, such as a stadium letting out, from a lasting rise in demand.

MBP takes the latest riders as a sample of those to come, and saves cars for the best of them.
After a burst no more come, so it would turn riders away beside cars that then stand idle.

Each zone, and the city as a whole, counts the riders who come in excess of four times its recent
rate. A burst begins when that count is more than chance could explain. It ends when the riders
thin out, or after about half an hour, when their rate has become the recent one.
"""

import math
from typing import Any

import numpy as np

from ridesim.common.arrays import record_type
from ridesim.dispatch.built_in import largeness
from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.requests import Request
from ridesim.model.clock import MINUTE

_MEMORY_S = 30 * MINUTE  # of the recent rate
_TIMES_TO_BEGIN = 4.0  # the rise of a morning's rush stays under this
_TIMES_TO_GO_ON = 1.5
_EXCESS_RIDERS = 30.0
_SLACK_S = 2.0  # in a very busy city, that many share one second's time stamp

WATCH = record_type([("rate", "f8"), ("excess", "f8"), ("seen_s", "f8"), ("began_s", "f8")])


def new_watch(briefing: Briefing) -> Any:
    """A row for each zone and one for the city.

    Until it has seen the demand, it takes a large fleet to be there for a reason.
    """
    busy_cars = briefing.fleet * largeness(briefing.fleet)
    zones = len(briefing.city.zones)
    trip_s = briefing.city.trip_seconds.mean
    watch = np.zeros(zones + 1, WATCH)
    watch["rate"] = busy_cars / max(trip_s, 1)
    watch["rate"][:zones] /= math.sqrt(zones)  # any zone may be among the busiest
    watch["seen_s"] = watch["began_s"] = briefing.time_s
    return watch


def in_burst(watch: Any, request: Request) -> bool:
    """Count a rider, and say whether their zone or the city is in a burst. No rows is no watch."""
    if not len(watch):
        return False
    in_zone = excess_riders(watch[request.origin], request)
    return max(in_zone, excess_riders(watch[-1], request)) > _EXCESS_RIDERS


def note_no_car(watch: Any, request: Request) -> None:
    """A rider in a burst has no car in reach. Early on, that shows the first guess was too low.

    A fleet that is far too small looks like a burst until the recent rate is known.
    """
    if request.time_s < watch[-1]["began_s"] + _MEMORY_S:
        for row in watch[request.origin], watch[-1]:
            if row["excess"] > _EXCESS_RIDERS:
                row["rate"] = 2 * row["rate"]
                row["excess"] = 0.0


def excess_riders(row: Any, request: Request) -> float:
    """Add a new rider to a row of the watch, and give its count."""
    if not request.is_new:
        return row["excess"]
    asked_s = max(request.time_s - request.waited_seconds, row["seen_s"])
    rate = row["rate"] * math.exp((row["seen_s"] - asked_s) / _MEMORY_S)
    times = _TIMES_TO_GO_ON if row["excess"] > _EXCESS_RIDERS else _TIMES_TO_BEGIN
    excess = row["excess"] - times * (row["rate"] - rate) * _MEMORY_S
    # The ceiling lets a burst end soon after its last rider, however many there were.
    excess = min(max(excess, -rate * _SLACK_S) + 1, 2 * _EXCESS_RIDERS)
    row["rate"] = rate + 1 / _MEMORY_S
    row["excess"] = excess
    row["seen_s"] = asked_s
    return excess
