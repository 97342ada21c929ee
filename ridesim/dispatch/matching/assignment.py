"""The best assignment of a batch of riders to the zones that have cars for them, or to cars."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.jit.compiler import compiled


def assign(
    riders: int,
    rider: Ints,
    zone: Ints,
    scores: Floats,
    idle: Ints,
    taking: Callable[[Ints, Ints], Floats] = lambda zone, left: zone * 0.0,
) -> Ints:
    """Each rider's zone, or -1, for the highest total with no match that scores below 0.

    A zone stands for all its cars, with one slot for each rider who could use it. So the
    problem's size depends on the riders, and not on the fleet.

    Args:
        riders: How many there are.
        rider: The rider of each possible match.
        zone: Its zone.
        scores: Its score.
        idle: The idle cars by zone.
        taking: Given zones and the cars that they have left, the score added for taking one.
    """
    from scipy.optimize import linear_sum_assignment

    slot_zone, cars_left = _slots(zone, idle)
    reached, worth, gain = _worth(rider, zone, scores, slot_zone, taking(slot_zone, cars_left))
    rows, slots = linear_sum_assignment(gain, maximize=True)
    answers = np.full(riders, -1)
    answers[reached[rows]] = np.where(worth[rows, slots] >= 0, slot_zone[slots], -1)
    return answers


def assign_cars(rider: Ints, car: Ints, scores: Floats) -> tuple[Ints, Ints]:
    """Of some scored pairs of a rider and a car, those with the highest total and none below 0."""
    from scipy.optimize import linear_sum_assignment

    gains = scores > 0
    riders, row = np.unique(rider[gains], return_inverse=True)
    cars, column = np.unique(car[gains], return_inverse=True)
    table = np.zeros((len(riders), len(cars)))
    table[row, column] = scores[gains]
    row, column = linear_sum_assignment(table, maximize=True)
    made = table[row, column] > 0
    return riders[row[made]], cars[column[made]]


@compiled
def _slots(zone: Ints, idle: Ints) -> tuple[Ints, Ints]:
    """Each slot's zone, and the cars that the zone has left when it is taken."""
    counts = np.minimum(idle, np.bincount(zone, minlength=len(idle)))
    slot_zone = np.repeat(np.arange(len(idle)), counts)
    taken = np.arange(len(slot_zone)) - (np.cumsum(counts) - counts)[slot_zone]
    return slot_zone, idle[slot_zone] - taken


@compiled
def _worth(
    rider: Ints, zone: Ints, scores: Floats, slot_zone: Ints, added: Floats
) -> tuple[Ints, Floats, Floats]:
    """The riders who have a match; its worth by rider and slot; and that or else 0."""
    reached = np.flatnonzero(np.bincount(rider))
    worth = np.full((len(reached), len(slot_zone)), -np.inf)
    gain = np.zeros_like(worth)
    rows = np.searchsorted(reached, rider)
    firsts = np.searchsorted(slot_zone, np.arange(zone.max() + 2 if len(zone) else 0))
    for at, row in enumerate(rows):
        for slot in range(firsts[zone[at]], firsts[zone[at] + 1]):
            worth[row, slot] = scores[at] + added[slot]
            gain[row, slot] = max(worth[row, slot], 0.0)
    return reached, worth, gain


class _Matches(NamedTuple):
    """The pickups that could be made now."""

    rider: Ints
    zone: Ints
    seconds: Floats
    cost: Floats
    busy_s: Floats


@compiled
def possible_matches(requests: Any, pickups: Any, idle: Ints) -> _Matches:
    """Each pair of a rider and a zone in reach that has an idle car."""
    possible = np.flatnonzero(idle[pickups["zone"]])
    rider = np.repeat(np.arange(len(requests)), requests["pickups"])[possible]
    return _Matches(
        rider,
        pickups["zone"][possible],
        pickups["seconds"][possible],
        pickups["cost"][possible],
        pickups["busy_seconds"][possible],
    )
