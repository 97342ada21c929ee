"""The search for the fleet that is best by some figure, such as its payoff.

It does not take the figure to have one peak. A small fleet's depends on where a few cars happen to
be, and on thin demand a large fleet may gain where a middling one loses. So it is a branch and
bound: each gap between the fleets tried is halved, until nothing in it could beat the best.
"""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

SMALL_FLEET = 50  # up to here, one car more or less is not too fine a step
_GROWTH = 1.4
_TOLERANCE = 0.01  # of the fleet, beside the best: the top is too flat for more to matter
_COARSE_TOLERANCE = 0.25  # elsewhere: a large fleet's figures have no narrow peaks

Means = Mapping[str, float]  # of a fleet's totals, over its replications


class Gap(NamedTuple):
    """The untried fleets between two others. An end may lie just outside the range searched."""

    below: int
    above: int


def next_fleet(
    values: Mapping[int, float], ceiling: Callable[[Gap], float], least: int, most: int
) -> int | None:
    """The fleet to simulate next; None once the search is over.

    Args:
        values: The figure of each fleet that was tried, from `least` up. There is at least one.
        ceiling: The most that the figure could be in a gap.
        least: The smallest fleet to try.
        most: The largest.
    """
    fleets = sorted(values)
    best = max(fleets, key=values.__getitem__)

    def is_open(gap: Gap) -> bool:
        width = gap.above - gap.below
        if width <= 1:
            return False
        is_small = gap.below < SMALL_FLEET
        if best in gap and width > _TOLERANCE * best:
            return True
        return (is_small or width > _COARSE_TOLERANCE * gap.below) and ceiling(gap) > values[best]

    gaps = [Gap(*ends) for ends in pairwise([least - 1, *fleets, most + 1])]
    gap = max(filter(is_open, gaps), key=ceiling, default=None)
    if gap is None:
        return None
    if gap.above > most:
        return min(math.ceil(gap.below * _GROWTH), most)
    return (gap.below + gap.above) // 2


def placement_noise(fleet: int) -> float:
    """The share by which a smaller fleet may outdo this one, if its cars are better placed."""
    return 1 / math.sqrt(fleet)


def most_taken(name: str, gap: Gap, tried: Mapping[int, Means]) -> float:
    """The most that a fleet in a gap could take in `revenue`, or in `driver_pay`.

    That is what the gap's ends take, plus noise; and no more than all riders would bring.
    """
    if gap.above not in tried:
        return _if_all_rode(name, tried[gap.below])
    at_the_ends = max(tried[end][name] for end in gap if end in tried)
    return min(at_the_ends * (1 + placement_noise(gap.above)), _if_all_rode(name, tried[gap.above]))


def _if_all_rode(name: str, means: Means) -> float:
    """The riders who were lost are taken to pay as the others did, or their usual fares if more."""
    if not means["revenue"] > 0:
        return math.inf
    factor = means["requests"] / means["served"]
    if means["payoff_share"]:
        usual_fares = means["payoff"] / means["payoff_share"]
        factor = max(factor, usual_fares / means["revenue"])
    return means[name] * factor


def plausible_end(best: int, gaps: Mapping[int, Mapping[str, float]], side: int) -> int:
    """The farthest fleet on one side that the runs cannot tell from the best.

    `gaps` has each other fleet's payoff less the best one's. Toward the next fleet beyond, which is
    surely worse, the payoff is taken to fall as a parabola does.
    """
    by_distance = {abs(n - best): gap for n, gap in gaps.items() if (n - best) * side > 0}
    farthest = max((d for d, gap in by_distance.items() if not gap["payoff_high"] < 0), default=0)
    if beyond := min((d for d in by_distance if d > farthest), default=None):
        gap = by_distance[beyond]
        share = math.sqrt((gap["payoff_high"] - gap["payoff"]) / -gap["payoff"])
        farthest = max(farthest, math.floor(beyond * share))
    return best + side * farthest
