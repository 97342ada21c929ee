"""The moments ahead at which a plan holds its figures. They are close at first, and then far."""

import numpy as np

from ridesim.common.arrays import Floats, Ints

# In minutes from now:
KNOTS = np.array([0, 5, 10, 15, 20, 30, 40, 55, 75, 100, 130, 170, 220, 280, 350, 430, 520.0])
GAPS = np.diff(KNOTS)
SPANS = (np.append(GAPS, 0) + np.append(0, GAPS)) / 2  # the minutes that each knot stands for


def value_at(values: Floats, zone: int, minutes: float) -> float:
    """A figure that is given by knot and zone, at some minutes ahead. It is linear in between."""
    return value_from(values, zone, minutes, 0)[0]


def value_from(values: Floats, zone: int, minutes: float, knot: int) -> tuple[float, int]:
    """That, and the knot before it. It looks from a given knot on."""
    knot, part = knot_before(minutes, knot)
    return values[knot, zone] + part * (values[knot + 1, zone] - values[knot, zone]), knot


def knot_before(minutes: float, knot: int) -> tuple[int, float]:
    """The knot before a moment, looking from a given one on, and how far it is to the next."""
    while knot < len(GAPS) - 1 and KNOTS[knot + 1] < minutes:
        knot += 1
    return knot, min((minutes - KNOTS[knot]) / GAPS[knot], 1.0)


def between_knots(minutes: Floats) -> tuple[Ints, Floats]:
    """The knot before each of some moments, and how far it is to the next."""
    knot = np.minimum(np.searchsorted(KNOTS, minutes, side="right") - 1, len(KNOTS) - 2)
    return knot, np.minimum((minutes - KNOTS[knot]) / GAPS[knot], 1)


def later(figures: Floats, minutes: float) -> Floats:
    """Figures by knot and zone, once some minutes have passed."""
    knot, part = between_knots(KNOTS + minutes)
    return figures[knot] * (1 - part[:, None]) + figures[knot + 1] * part[:, None]
