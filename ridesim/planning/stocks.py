"""The idle cars that a plan keeps against chance: the more, the cheaper their time."""

import math
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats

LEAST_FALL = 0.01  # of V in a minute, below which a zone's stock grows no more
_OWN_WORTH = 0.5  # what a rider loses, on average, in a zone with no car


class StockTerms(NamedTuple):
    """What idle cars are good for, by knot and zone.

    With a stock of s cars, a zone loses `worth` / (s + `pad`) in a minute. A share of its riders
    is `reached` by any car.
    """

    worth: Floats
    pad: Floats
    reached: Floats

    @classmethod
    def for_own_riders(cls, rates: Floats) -> "StockTerms":
        """Where each zone's stock is for its own riders alone, of whom so many come in a minute."""
        ones = np.ones_like(rates)
        return cls(_OWN_WORTH * (rates + 0.01), ones, ones)


def best_stock(fall: float, worth: float, pad: float, stiffness: float) -> tuple[float, float]:
    """What the best stock gains, and its size, where each car loses `fall` in a minute.

    If V rises by one in a minute, `stiffness` more cars stand idle.
    """
    price = min(max(fall, 0.0) + LEAST_FALL, max(worth / pad**2, LEAST_FALL))
    stock = max(math.sqrt(worth / price) - pad, 0.0)
    gain = pad * price - 2 * math.sqrt(worth * price)
    if fall < 0:
        return gain - stock * fall + stiffness * fall * fall / 2, stock - stiffness * fall
    return gain, stock
