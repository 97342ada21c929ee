"""Request times that a publisher rounded: telling them from exact ones, and spreading them out.

Played as they stand, they bring all the riders of a minute or a quarter hour at one instant.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from ridesim.model.arrays import Floats
from ridesim.model.demand import uniform_times
from ridesim.model.requests import Arrivals

SpreadTimes = bool | Literal["auto"]

STEPS = {
    60: "minute",
    300: "five minutes",
    600: "ten minutes",
    900: "quarter hour",
    1800: "half hour",
    3600: "hour",
}

_LEAST_REPEATS = 25  # a list with fewer trips at another's very time was written by hand
_LONGEST_UNSHOWN_S = 900  # when all trips are at one moment, and spreading is asked for


def rounding_s(time_s: Floats, spread_times: SpreadTimes) -> Floats:
    """The step to which each of some sorted times was rounded; 0 for an exact one."""
    steps_s, finest_s = np.zeros(len(time_s)), 1
    forced = spread_times is True
    if not spread_times or (not forced and np.sum(np.diff(time_s) == 0) < _LEAST_REPEATS):
        return steps_s
    for step_s in STEPS:
        slot = np.floor(time_s / step_s)
        on_the_dot = time_s == slot * step_s
        firsts = np.flatnonzero(np.diff(slot, prepend=np.nan))
        shares = np.add.reduceat(on_the_dot, firsts) / np.diff(firsts, append=len(slot))
        # Rounding shows in most slots, where a true burst shows in one. It may touch only some
        # of the trips, as when one of two vendors rounds.
        by_chance = np.gcd(finest_s, step_s) / step_s
        shown = np.quantile(shares, 0.25, method="lower") > by_chance + 0.4 * (1 - by_chance)
        if shown and (len(firsts) > 1 or (forced and step_s <= _LONGEST_UNSHOWN_S)):
            steps_s[on_the_dot], finest_s = step_s, step_s
    return steps_s


def spread(arrivals: Arrivals, steps_s: Floats, rng: np.random.Generator) -> Arrivals:
    """Move each rounded time to a random moment of the step that it begins."""
    if not steps_s.any():
        return arrivals
    time_s = uniform_times(arrivals.time_s, arrivals.time_s + steps_s, len(arrivals), rng)
    return replace(arrivals, time_s=time_s).take(np.argsort(time_s, kind="stable"))
