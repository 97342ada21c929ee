"""Congestion functions: what a zone's share of the idle cars says about sparing one of them.

Each maps the normalised queue q̄ (the paper's equation 9) and the number of zones m to f(q̄),
and rises with q̄. Only differences of f between zones matter.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ridesim.common import limits
from ridesim.common.arrays import Floats, ratio
from ridesim.common.errors import InputError, suggest
from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.user_code import describe, is_reference, load
from ridesim.planning.optimum import optimum

Congestion = Callable[[Floats, int], Floats]


def inverse_sqrt(share: Floats, zones: int) -> Floats:
    """The paper's equation 8: −√m / √q̄."""
    return -math.sqrt(zones) / np.sqrt(share)


def log(share: Floats, zones: int) -> Floats:
    """(m / 2)·ln q̄, which is as steep as equation 8 where a zone has an even share."""
    return zones / 2 * np.log(share)


def linear(share: Floats, zones: int, slope: float = 1) -> Floats:
    """m·q̄, as in plain backpressure."""
    return slope * zones * share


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
OPTIMAL = "optimal"  # the value differences of the true optimum


def congestion_function(value: Any) -> Congestion | str:
    """A built-in function by name, one from `file.py:name`, or the function itself."""
    if isinstance(value, str) and is_reference(value):
        value = load(value)
    if callable(value):
        return value
    name = str(value).replace("_", "-").replace("logarithm", "log")
    if name not in (names := [*BUILT_IN, OPTIMAL]):
        raise ValueError(f"{value!r} is no congestion function. {suggest(name, names)}")
    return BUILT_IN.get(name, name)


def is_users_function(function: Any) -> bool:
    """Whether a policy's f is code that ridesim did not write."""
    return callable(function) and getattr(function, "func", function) not in BUILT_IN.values()


def tabulate(function: Congestion | str, briefing: Briefing, free: float, unit: float) -> Floats:
    """The value of f by zone and idle cars, in units of payoff, with `free` cars in mind."""
    fleet = briefing.fleet
    zones = len(briefing.city.zones)
    capacity = briefing.city.capacity
    if isinstance(function, str):
        return optimum(briefing.planner, fleet).congestion()
    checked = partial(_checked, function, zones)
    if capacity is not None and (capacity < fleet).any():
        return unit * with_docks(checked, fleet, capacity)
    cushion = math.sqrt(free)
    shares = (np.arange(fleet + 1) + cushion) / (free + zones * cushion)
    return np.broadcast_to(unit * checked(shares), (zones, fleet + 1))


def with_docks(h: Callable[[Floats], Floats], fleet: int, capacity: Floats) -> Floats:
    """Equations 23 and 24: f rises as steeply near a full zone as it falls near an empty one.

    Note 7's constants give every zone the same f when empty, and the same at its even share.
    """
    room = np.minimum(capacity / fleet, 1)
    cushion = math.sqrt(fleet)
    padded = fleet + room.sum() * cushion
    counts = np.arange(min(fleet, capacity.max()) + 1)
    limits.check(len(room) * len(counts), limits.PRICE_CELLS, "zones × cars", "Use fewer cars.")
    fullness = (np.minimum(counts / room[:, None], fleet) + cushion) / padded  # q̄ / d̄

    def h_b(share: Floats) -> Floats:
        return h(share) - h(1 - share)

    anchors = np.array([cushion / padded, 1 / room.sum()])
    stretch = ratio(np.diff(h(anchors)), np.diff(h_b(anchors)), 1)  # C_b
    shift = h(anchors)[1] - stretch * h_b(anchors)[1]  # −C_b·D_b
    rows = zip(fullness, room, strict=True)
    return np.array([stretch * h_b(row) + shift if part < 1 else h(row) for row, part in rows])


def _checked(function: Congestion, zones: int, shares: Floats) -> Floats:
    mend = "It must take an array of shares and the number of zones, and return an array."
    try:
        values = np.asarray(function(shares, zones), float)
    except Exception as error:
        raise InputError(f"The congestion function raised {describe(error)}. {mend}") from error
    sound = values.shape == shares.shape and np.isfinite(values).all()
    if not sound or (np.diff(values) * np.diff(shares) < 0).any():
        raise InputError(f"The congestion function must be finite and never fall. {mend}")
    return values
