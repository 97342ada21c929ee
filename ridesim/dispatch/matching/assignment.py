"""The best assignment of a batch of riders to the zones that have cars for them, or to cars."""

from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.jit.compiler import compiled
from ridesim.planning.best_flow import NO_TOLLS, best_flow


def assign(
    riders: int, rider: Ints, zone: Ints, scores: Floats, idle: Ints, f: Floats | None = None
) -> Ints:
    """Each rider's zone, or -1, for the highest total with no match that scores below 0.

    A zone stands for all its cars. So the problem's size depends on the riders, and not on the
    fleet.

    Args:
        riders: How many there are.
        rider: The rider of each possible match, in order.
        zone: Its zone.
        scores: Its score.
        idle: The idle cars by zone.
        f: By zone and the cars that it has left, the score added for taking one.
    """
    room, tolls = (idle, NO_TOLLS) if f is None else _slots(zone, idle, f)
    made = best_flow(rider, zone, scores, np.ones(riders, np.int64), room, tolls) > 0
    answers = np.full(riders, -1)
    answers[rider[made]] = zone[made]
    return answers


def assign_cars(rider: Ints, car: Ints, scores: Floats) -> tuple[Ints, Ints]:
    """Of some scored pairs of a rider and a car, those with the highest total and none below 0.

    The pairs are in order of rider.
    """
    cars, column = _numbered(car)
    ones = np.ones(max(rider.max(initial=0) + 1, cars), np.int64)
    made = best_flow(rider, column, scores, ones, ones[:cars]) > 0
    return rider[made], car[made]


@compiled
def _numbered(car: Ints) -> tuple[int, Ints]:
    """How many different cars there are, and a number for each from 0."""
    highest = 0
    for own in car:
        highest = max(highest, own)
    number = np.empty(highest + 1, np.int64)
    for own in car:
        number[own] = -1
    column = np.empty(len(car), np.int64)
    count = 0
    for at, own in enumerate(car):
        if number[own] < 0:
            number[own] = count
            count += 1
        column[at] = number[own]
    return count, column


@compiled
def _slots(zone: Ints, idle: Ints, f: Floats) -> tuple[Ints, Floats]:
    """How many of each zone's cars the riders could use, and the toll for taking each in turn."""
    room = np.zeros(len(idle), np.int64)
    for own in zone:
        room[own] = min(room[own] + 1, idle[own])
    tolls = np.empty(len(zone))
    count = 0
    for own in range(len(idle)):
        for taken in range(room[own]):
            tolls[count] = -f[own, idle[own] - taken]
            count += 1
    return room, tolls[:count]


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
