"""The fleet as the compiled loop keeps it: in arrays, since it may not allocate."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba.extending import register_jitable

from ridesim.model.arrays import Floats, Ints

Function = TypeVar("Function", bound=Callable[..., Any])

_DRIVE = np.dtype([("end_s", float), ("row", np.int32), ("car", np.int32)])


def inline(function: Function) -> Function:
    """Compile without reference counts, which would take most of the time; nothing allocates."""
    return register_jitable(_nrt=False, forceinline=True)(function)


class Cars(NamedTuple):
    """Each zone's idle cars are a linked list, longest idle first. The busy ones are a heap."""

    idle: Ints
    free_docks: Floats
    front: Ints
    back: Ints
    behind: Ints
    zone_of: Ints
    drives: Any
    busy: Ints  # one number: the size of the heap


def first_cars(first_zones: Ints, zones: int, capacity: Floats | None) -> Cars:
    """Every car arrives in its first zone before anything else happens."""
    count = len(first_zones)
    docks = (np.inf if capacity is None else capacity) - np.bincount(first_zones, minlength=zones)
    idle, front, back = np.zeros((3, zones), np.int64)
    drives = np.zeros(count + 1, _DRIVE)
    drives["end_s"] = -np.inf
    drives["row"], drives["car"] = np.arange(-count, 1), np.arange(count + 1)
    behind, zone_of = np.zeros(count, np.int64), first_zones.astype(np.int64)
    return Cars(idle, docks, front, back, behind, zone_of, drives, np.array([count]))


@inline
def send(cars: Cars, zone: int, destination: int, end_s: float, row: int) -> int:
    """Send off the car that has been idle longest in a zone, and say which it is."""
    car = cars.front[zone]
    cars.front[zone], cars.zone_of[car] = cars.behind[car], destination
    cars.idle[zone] -= 1
    cars.free_docks[zone] += 1
    cars.free_docks[destination] -= 1
    _begin_drive(cars, end_s, row, car)
    return car


@inline
def park_until(cars: Cars, now: float) -> None:
    """Make idle every car whose drive has ended."""
    while cars.busy[0] and cars.drives[0].end_s <= now:
        _park(cars, _end_drive(cars))


@inline
def _park(cars: Cars, car: int) -> None:
    zone = cars.zone_of[car]
    if cars.idle[zone]:
        cars.behind[cars.back[zone]] = car
    else:
        cars.front[zone] = car
    cars.back[zone] = car
    cars.idle[zone] += 1


@inline
def _begin_drive(cars: Cars, end_s: float, row: int, car: int) -> None:
    """Push onto the heap. The row is the latest, so it comes after any equal end."""
    drives, at = cars.drives, cars.busy[0]
    cars.busy[0] += 1
    while at and drives[(at - 1) >> 1].end_s > end_s:
        drives[at] = drives[(at - 1) >> 1]
        at = (at - 1) >> 1
    drives[at].end_s, drives[at].row, drives[at].car = end_s, row, car


@inline
def _end_drive(cars: Cars) -> int:
    """Pop the heap, and give the car."""
    cars.busy[0] -= 1
    drives, count, car = cars.drives, cars.busy[0], cars.drives[0].car
    at, child = 0, 1
    while child < count:
        child += _sooner(drives[child + 1], drives[child])
        if not _sooner(drives[child], drives[count]):
            break
        drives[at] = drives[child]
        at, child = child, 2 * child + 1
    drives[at] = drives[count]
    return car


@inline
def _sooner(one: Any, other: Any) -> bool:
    return (one.end_s < other.end_s) | ((one.end_s == other.end_s) & (one.row < other.row))
