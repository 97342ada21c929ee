"""Where the cars are."""

from array import array
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import simpy

from ridesim.model.arrays import Floats, Ints

Placement = Literal["demand", "even", "simplex"]


class Fleet:
    """The idle cars of each zone, longest idle first. A busy car is an event in SimPy's queue."""

    def __init__(self, first_zones: Ints, zones: int) -> None:
        self._queues: list[deque[int]] = [deque() for _ in range(zones)]
        for car, zone in enumerate(first_zones.tolist()):
            self._queues[zone].append(car)
        self._counts = array("q", map(len, self._queues))
        self.idle_cars: Sequence[int] = memoryview(self._counts).toreadonly()

    def take(self, zone: int) -> int:
        """Take the car that has been idle longest in a zone."""
        car = self._queues[zone].popleft()
        self._counts[zone] -= 1
        return car

    def park(self, ride_ended: simpy.Event) -> None:
        """Make a car idle. The event's value is the car and its zone."""
        car, zone = ride_ended.value  # type: ignore[misc]
        self._queues[zone].append(car)
        self._counts[zone] += 1


def first_zones(
    placement: Placement | Mapping[int, float], cars: int, demand: Floats, rng: np.random.Generator
) -> Ints:
    """The zone in which each car starts, given each zone's weight of requests.

    Drawn placements give a larger fleet the smaller one's places and then some, so that
    results change smoothly with the fleet.
    """
    zones = len(demand)
    if isinstance(placement, Mapping):
        return _apportion(np.array([placement.get(zone, 0.0) for zone in range(zones)]), cars)
    if placement == "even":
        return np.arange(cars) % zones
    # Uniform shares, then a draw for each car, make every split of the fleet equally likely.
    weights = rng.dirichlet(np.ones(zones)) if placement == "simplex" else demand
    edges = np.cumsum(weights)
    return np.searchsorted(edges / edges[-1], rng.random(cars), side="right")


def _apportion(weights: Floats, cars: int) -> Ints:
    """Share cars out in proportion, the odd ones to the largest remainders."""
    exact = weights * cars / weights.sum()
    counts = np.floor(exact).astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: cars - counts.sum()]] += 1
    return np.repeat(np.arange(len(weights)), counts)
