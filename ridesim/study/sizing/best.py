"""The search for the fleet with the highest payoff."""

import math
from collections.abc import Callable, Generator, Mapping

_GROWTH = 1.4
_TOLERANCE = 0.01  # of the fleet: the top of the curve is too flat for more to matter
_GOLDEN = 0.382


def climb(
    payoff: Callable[[int], float], guess: int, least: int, most: int
) -> Generator[int, None, list[int]]:
    """Yield each fleet to simulate, and return all that were, the best first.

    It takes the payoff to rise and then fall. It steps outward until the best fleet has a worse
    one on each side, and then narrows the wider of the two gaps.
    """
    tried: list[int] = []
    fleet = min(max(guess, least), most)
    while True:
        yield fleet
        tried.append(fleet)
        best = max(sorted(tried), key=payoff)
        below = max((each for each in tried if each < best), default=None)
        above = min((each for each in tried if each > best), default=None)
        if above is None and best < most:
            fleet = min(math.ceil(best * _GROWTH), most)
        elif below is None and best > least:
            fleet = max(math.floor(best / _GROWTH), least)
        else:
            gap = max((below or best) - best, (above or best) - best, key=abs)
            if abs(gap) <= max(1, _TOLERANCE * best):
                return sorted(sorted(tried), key=payoff, reverse=True)
            fleet = best + round(math.copysign(max(1, _GOLDEN * abs(gap)), gap))


def plausible_end(best: int, gaps: Mapping[int, Mapping[str, float]], side: int) -> int:
    """The farthest fleet on one side that the runs cannot tell from the best.

    `gaps` has each other fleet's payoff less the best one's. Toward the nearest fleet that is
    surely worse, the payoff is taken to fall as a parabola does.
    """
    farthest = 0.0
    for fleet in sorted((n for n in gaps if (n - best) * side > 0), key=lambda n: abs(n - best)):
        gap, high = gaps[fleet]["payoff"], gaps[fleet]["payoff_high"]
        if high < 0:
            farthest = max(farthest, abs(fleet - best) * math.sqrt((high - gap) / -gap))
            break
        farthest = abs(fleet - best)
    return best + side * math.floor(farthest)
