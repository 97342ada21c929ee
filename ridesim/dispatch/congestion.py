"""Congestion functions: what a zone's share of the idle cars says about sparing one of them.

Each maps the normalised queue q̄ (the paper's equation 9) and the number of zones m to f(q̄),
and rises with q̄.
"""

import math
from collections.abc import Callable

import numpy as np

from ridesim.model.arrays import Floats

Congestion = Callable[[Floats, int], Floats]


def inverse_sqrt(share: Floats, zones: int) -> Floats:
    """The paper's equation 8: −√m / √q̄."""
    return -math.sqrt(zones) / np.sqrt(share)


def queue_shares(fleet: int, zones: int, free_cars: float) -> Floats:
    """The normalised queue q̄ of a zone with 0, 1, … `fleet` idle cars."""
    cushion = math.sqrt(free_cars)
    return (np.arange(fleet + 1) + cushion) / (free_cars + zones * cushion)
