"""Making up zones' shortages of cars from other zones' spare ones, with the least driving."""

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.planning.best_flow import best_flow


def transport(spare: Floats, short: Floats, seconds: Floats) -> tuple[Ints, Ints]:
    """The two ends of each move. One more move is worth twice the longest drive."""
    givers = np.flatnonzero(spare > 0)
    takers = np.flatnonzero(short > 0)
    seconds = seconds[givers[:, None], takers]
    one, other = np.nonzero(np.isfinite(seconds))
    drives_s = seconds[one, other]
    worth = 1 + 2 * drives_s.max(initial=0) - drives_s
    cars = best_flow(one, other, worth, spare[givers].astype(int), short[takers].astype(int))
    return givers[one.repeat(cars)], takers[other.repeat(cars)]
