"""Congestion functions: what a zone's share of the idle cars says about sparing one of them.

Each maps the normalised queue q̄ (the paper's equation 9) and the number of zones m to f(q̄),
and rises with q̄. Only differences of f between zones matter.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ridesim.dispatch.user_code import describe, is_reference, load
from ridesim.model.arrays import Floats
from ridesim.model.errors import InputError, suggest

Congestion = Callable[[Floats, int], Floats]


def inverse_sqrt(share: Floats, zones: int) -> Floats:
    """The paper's equation 8: −√m / √q̄."""
    return -math.sqrt(zones) / np.sqrt(share)


def log(share: Floats, zones: int) -> Floats:
    """(m / 2)·ln q̄, which is as steep as equation 8 where a zone has an even share."""
    return zones / 2 * np.log(share)


def linear(share: Floats, zones: int) -> Floats:
    """m·q̄, as in plain backpressure."""
    return zones * share


def exponential(
    share: Floats, zones: int, omega: float = 20, centre: float | None = None
) -> Floats:
    """ω·(exp(ω(q̄ − q₀)) − exp(ω(q₀ − q̄))), with q₀ = 1/m unless given (Neely 2006)."""
    centre = 1 / zones if centre is None else centre
    return 2 * omega * np.sinh(np.clip(omega * (share - centre), -600, 600))


BUILT_IN: dict[str, Congestion] = {
    "inverse-sqrt": inverse_sqrt,
    "log": log,
    "linear": linear,
    "exponential": exponential,
}


def congestion_function(value: Any) -> Congestion:
    """A built-in function by name, one from `file.py:name`, or the function itself."""
    if isinstance(value, str) and is_reference(value):
        value = load(value)
    if callable(value):
        return value
    name = str(value).replace("_", "-").replace("logarithm", "log")
    if name not in BUILT_IN:
        raise ValueError(f"{value!r} is no congestion function. {suggest(name, BUILT_IN)}")
    return BUILT_IN[name]


def tabulate(function: Congestion, fleet: int, zones: int, free_cars: float) -> Floats:
    """The value of f in a zone with 0, 1, … `fleet` idle cars."""
    cushion = math.sqrt(free_cars)
    shares = (np.arange(fleet + 1) + cushion) / (free_cars + zones * cushion)
    mend = "It must take an array of shares and the number of zones, and return an array."
    try:
        values = np.asarray(function(shares, zones), float)
    except Exception as error:
        raise InputError(f"The congestion function raised {describe(error)}. {mend}") from error
    if values.shape != shares.shape or not np.isfinite(values).all() or (np.diff(values) < 0).any():
        raise InputError(f"The congestion function must be finite and never fall. {mend}")
    return values
