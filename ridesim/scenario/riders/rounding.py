"""Request times that a publisher rounded: telling them from exact ones, and spreading them out.

Played as they stand, they bring all the riders of a minute or a quarter hour at one instant.
"""

from dataclasses import replace

import numpy as np

from ridesim.common.arrays import Floats
from ridesim.model.requests import Arrivals
from ridesim.scenario.riders.demand import uniform_times
from ridesim.trips.keys import Auto

STEPS = {
    60: "minute",
    300: "five minutes",
    600: "ten minutes",
    900: "quarter hour",
    1200: "twenty minutes",
    1800: "half hour",
    3600: "hour",
}

# With fewer than these, a day is taken to be written by hand, and its equal times to be meant.
_LEAST_REPEATS = 25  # trips at another's very time
_LEAST_CROWDS = 4  # moments that several trips share
_LONGEST_UNSHOWN_S = 900  # when all trips are at one moment, and spreading is asked for


def rounding_s(time_s: Floats, day: Floats, spread_times: Auto) -> Floats:
    """The step to which each of some sorted times was rounded; 0 for an exact one.

    Each day is judged by itself, so that it plays the same whatever other days are read.
    """
    if not spread_times or not len(time_s):
        return np.zeros(len(time_s))
    days = np.split(time_s, np.flatnonzero(np.diff(day)) + 1)
    return np.concatenate([_rounding_s(times_s, spread_times is True) for times_s in days])


def _rounding_s(time_s: Floats, forced: bool) -> Floats:
    steps_s = np.zeros(len(time_s))
    finest_s = 1
    repeats_s = time_s[1:][np.diff(time_s) == 0]
    if not forced and (
        len(repeats_s) < _LEAST_REPEATS or len(set(repeats_s[repeats_s % 60 == 0])) < _LEAST_CROWDS
    ):
        return steps_s
    for step_s in STEPS:
        slot = np.floor(time_s / step_s)
        on_the_dot = time_s == slot * step_s
        firsts = np.flatnonzero(np.diff(slot, prepend=np.nan))
        shares = np.add.reduceat(on_the_dot, firsts) / np.diff(firsts, append=len(slot))
        # Rounding shows in most slots, where a true burst shows in one. It may touch only some
        # of the trips, as when one of two vendors rounds.
        by_chance = np.gcd(finest_s, step_s) / step_s
        beyond_chance = min(0.4 + 0.6 * by_chance, 0.05 + 5 * by_chance)
        shown = np.quantile(shares, 0.25, method="lower") > beyond_chance
        if shown and (len(firsts) > 1 or (forced and step_s <= _LONGEST_UNSHOWN_S)):
            steps_s[on_the_dot] = step_s
            finest_s = step_s
    return steps_s


def spread(arrivals: Arrivals, steps_s: Floats, rng: np.random.Generator) -> Arrivals:
    """Move each rounded time to a random moment of the step that it begins."""
    if not steps_s.any():
        return arrivals
    time_s = uniform_times(arrivals.time_s, arrivals.time_s + steps_s, len(arrivals), rng)
    return replace(arrivals, time_s=time_s).take(np.argsort(time_s, kind="stable"))
