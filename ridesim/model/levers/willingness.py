"""What riders would pay, and the price that makes the most of it (the paper's section 5.2)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats

STEPS = 2_400  # of the share that buys; a plan's coarser steps divide it

_BUYING = np.linspace(0, 1, STEPS + 1)


class Willingness:
    """The most that riders would pay, as multiples of the usual fare.

    Attributes:
        slopes: What each further step of buyers adds to revenue, r′(μ). Where r is not concave,
            these are the slopes of its concave hull.
        margins: The margin above which each further step is worth having.
        quotes: The price at which each number of steps of buyers buys.
    """

    def __init__(self, quantile: Callable[[Floats], Any]) -> None:
        from scipy.optimize import isotonic_regression

        # A share μ buys at F⁻¹(1 − μ). The ends are left out, since they may be infinite.
        prices = np.array(quantile(np.clip(1 - _BUYING, 1e-9, 1 - 1e-9)), float)
        if prices.shape != _BUYING.shape or not (np.diff(prices) <= 0).all():
            raise ValueError("it must give a number for each share, and never fall")
        self._prices = prices
        steps = np.diff(_BUYING * prices) * STEPS
        self.slopes: Floats = isotonic_regression(steps, increasing=False).x
        self.margins = -self.slopes
        self.quotes: Floats = np.append(np.nextafter(prices[0], np.inf), prices[1:])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """The limits of so many riders."""
        return self.price_for(rng.random(count))

    def price_for(self, buying: Any) -> Floats:
        """The price at which a given share of riders buys."""
        return np.interp(buying, _BUYING, self._prices)

    def buying_at(self, price: float) -> float:
        """The share of riders who buy at a price."""
        return float(np.mean(self._prices[1:] >= price))

    def surplus(self, margin: Floats) -> Floats:
        """The maximum of r(μ) + μ·margin."""
        step = np.searchsorted(self.margins, margin)
        return (np.append(0, np.cumsum(self.slopes))[step] + step * margin) / STEPS


def best_price(margins: Floats, quotes: Floats, margin: float) -> tuple[float, float]:
    """The share μ that maximises r(μ) + μ·margin, and its price, from a `Willingness`'s tables."""
    step = int(np.searchsorted(margins, margin))
    return step / STEPS, quotes[step]
