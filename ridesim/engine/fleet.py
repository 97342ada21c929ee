"""Where the cars are."""

from array import array
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import simpy
from simpy.events import URGENT

from ridesim.model.arrays import Floats, Ints


class _Arrival(simpy.Event):
    """A timeout that ends a car's drive. It is urgent, so it comes before all else at its time."""

    def __init__(self, fleet: "Fleet", seconds: float, car: int, zone: int) -> None:
        self.env, self.callbacks, self._ok, self._value = fleet.env, [fleet.park], True, None
        self.car, self.zone = car, zone
        fleet.env.schedule(self, URGENT, seconds)


class Fleet:
    """The idle cars of each zone, longest idle first. A busy car is an event in SimPy's queue.

    Attributes:
        idle_cars: A live, read-only count for each zone.
        zone_of: Where each car is, or is bound for.
        free_docks: What is left of each zone's docks, counting cars on their way; None if no
            zone has a limit.
        on_idle: Told the zone whenever a car comes free.
        on_dock_free: Told the zone whenever a car leaves one that was full.
    """

    def __init__(
        self,
        env: simpy.Environment,
        first_zones: Ints,
        zones: int,
        capacity: Floats | None,
        on_duty: list[tuple[float, int]],
    ) -> None:
        self.env, self.zone_of = env, first_zones.tolist()
        self._queues: list[deque[int]] = [deque() for _ in range(zones)]
        for car, zone in enumerate(self.zone_of):
            self._queues[zone].append(car)
        self._counts = array("q", map(len, self._queues))
        self.idle_cars: Sequence[int] = memoryview(self._counts).toreadonly()
        self.free_docks: list[float] | None = None
        if capacity is not None:
            self.free_docks = (capacity - self._counts).tolist()
        self.on_idle: Callable[[int], None] | None = None
        self.on_dock_free: Callable[[int], None] | None = None
        self._shift, self._on_duty = len(first_zones), on_duty
        self._resting: set[int] = set()

    def send(self, zone: int, destination: int, seconds: float) -> int:
        """Send off the car that has been idle longest in a zone, and say which it is."""
        car = self._queues[zone].popleft()
        self._counts[zone] -= 1
        self.zone_of[car] = destination
        if self.free_docks:
            self.free_docks[zone] += 1
            self.free_docks[destination] -= 1
            if self.on_dock_free and zone != destination and self.free_docks[zone] == 1:
                self.on_dock_free(zone)
        _Arrival(self, seconds, car, destination)
        return car

    def can_dock(self, zone: int | None, destination: int) -> bool:
        """Whether a car from one zone would find a dock in another."""
        return not self.free_docks or self.free_docks[destination] > 0 or zone == destination

    def park(self, arrival: Any) -> None:
        """Make a car idle, or let it rest if its shift is over."""
        car, zone = arrival.car, arrival.zone
        if car >= self._shift:
            self._resting.add(car)
            self._note_duty()
            return
        self._queues[zone].append(car)
        self._counts[zone] += 1
        if self.on_idle:
            self.on_idle(zone)

    def change_shift(self, cars: int) -> None:
        """Have the first so many cars on duty. They come back where they stopped."""
        if cars == self._shift:
            return
        self._shift = cars
        for zone, queue in enumerate(self._queues):
            self._resting.update(car for car in queue if car >= cars)
            self._queues[zone] = deque(car for car in queue if car < cars)
            self._counts[zone] = len(self._queues[zone])
        for car in sorted(car for car in self._resting if car < cars):
            self._resting.remove(car)
            _Arrival(self, 0, car, self.zone_of[car])
        self._note_duty()

    def bound_for(self) -> Ints:
        """The cars on this shift that are in each zone or on their way there."""
        return np.bincount(self.zone_of[: self._shift], minlength=len(self._queues))

    def _note_duty(self) -> None:
        self._on_duty.append((self.env.now, len(self.zone_of) - len(self._resting)))
