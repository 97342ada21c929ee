"""Means and confidence intervals over replications, in memory that does not grow with them."""

import numpy as np
from scipy.special import stdtrit

from ridesim.common.arrays import ratio
from ridesim.metrics.measure import Figures

# A difference may take any value; these may not.
_AT_MOST_ONE = (
    "served_share",
    "on_time_share",
    "utilization",
    "occupied_share",
    "empty_share",
    "shared_share",
    "booked_on_time_share",
    "unbooked_served_share",
)
_ANY_SIGN = ("payoff", "price", "bound", "revenue", "cost", "take", "ride_charges")


class RunningMeans:
    """Welford's running mean and variance of each figure. A run that lacks one is passed over."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._count, self._mean, self._squares = np.zeros((3, 1, 1))

    def add(self, figures: Figures) -> None:
        """Take in one more run."""
        self._names = self._names or list(figures)
        values = np.array([figures[name] for name in self._names])
        known = ~np.isnan(values)
        self._count = self._count + known
        step = np.where(known, values - self._mean, 0)
        self._mean = self._mean + ratio(step, self._count, 0)
        self._squares = self._squares + step * np.where(known, values - self._mean, 0)

    def means(self) -> Figures:
        """Each mean."""
        return dict(zip(self._names, np.where(self._count > 0, self._mean, np.nan), strict=True))

    def summary(self, confidence: float, clipped: bool = True) -> Figures:
        """Each mean, with its Student's t interval as `NAME_low` and `NAME_high`.

        Runs that are alike in every figure are as one run, and give no interval.
        """
        columns = self.means()
        mean = np.array(list(columns.values()))
        error = np.sqrt(ratio(self._squares, self._count * (self._count - 1)))
        error = error if self._squares.any() else error * np.nan
        reach = error * stdtrit(np.maximum(self._count - 1, 1), (1 + confidence) / 2)
        for name, low, high in zip(self._names, mean - reach, mean + reach, strict=True):
            floor = 0 if clipped and not any(word in name for word in _ANY_SIGN) else -np.inf
            ceiling = 1 if clipped and name in _AT_MOST_ONE else np.inf
            columns |= {
                f"{name}_low": np.maximum(low, floor),
                f"{name}_high": np.minimum(high, ceiling),
            }
        return columns
