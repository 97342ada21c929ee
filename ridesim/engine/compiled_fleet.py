"""The fleet as the compiled loop keeps it: in arrays, since it may not allocate."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba.extending import register_jitable

from ridesim.model.arrays import Floats, Ints
from ridesim.model.run_inputs import RunInputs

Function = TypeVar("Function", bound=Callable[..., Any])

_REQUESTS_A_SLICE = 4
_DRIVE = np.dtype([("end_s", float), ("row", np.int32), ("car", np.int32)])


def inline(function: Function) -> Function:
    """Compile without reference counts, which would take most of the time; nothing allocates."""
    return register_jitable(_nrt=False, forceinline=True)(function)


class Cars(NamedTuple):
    """Every car is in one list, linked through `behind`, or else in the heap.

    Each zone has a list of its idle cars, longest idle first. Each short slice of time has a list
    of the cars that come free in it, which join the heap when it begins. So the heap stays small,
    and a request takes no longer with a larger fleet.
    """

    idle: Ints
    free_docks: Floats
    front: Ints
    back: Ints
    behind: Ints
    zone_of: Ints
    drive_of: Any
    due: Ints  # the first car of each slice, or -1
    begin_s: float
    slice_s: float
    heap: Any
    counts: Any  # the cars in the heap, and the slices that have begun


def first_cars(inputs: RunInputs, first_zones: Ints) -> Cars:
    """Every car arrives in its first zone, in order, before anything else happens."""
    count, zones, window = len(first_zones), len(inputs.city.zones), inputs.window
    capacity, slices = inputs.city.capacity, len(inputs.requests) // _REQUESTS_A_SLICE + 1
    docks = (np.inf if capacity is None else capacity) - np.bincount(first_zones, minlength=zones)
    idle, front, back = np.zeros((3, zones), np.int64)
    heap = np.zeros(count + 1, _DRIVE)
    heap["end_s"], heap["row"], heap["car"] = -np.inf, np.arange(-count, 1), np.arange(count + 1)
    return Cars(
        idle=idle,
        free_docks=docks,
        front=front,
        back=back,
        behind=np.zeros(count, np.int32),
        zone_of=first_zones.astype(np.int32),
        drive_of=np.zeros(count, _DRIVE),
        due=np.full(slices + 1, -1, np.int32),
        begin_s=float(window.begin_s),
        slice_s=(window.end_s - window.begin_s) / slices,
        heap=heap,
        counts=np.array([(count, 0)], [("heaped", np.int64), ("begun", np.int64)])[0],
    )


@inline
def send(cars: Cars, zone: int, destination: int, end_s: float, row: int) -> int:
    """Send off the car that has been idle longest in a zone, and say which it is."""
    car = cars.front[zone]
    cars.front[zone], cars.zone_of[car] = cars.behind[car], destination
    cars.idle[zone] -= 1
    cars.free_docks[zone] += 1
    cars.free_docks[destination] -= 1
    drive, due = cars.drive_of[car], _slice(cars, end_s)
    drive.end_s, drive.row, drive.car = end_s, row, car
    if due < cars.counts.begun:
        _push(cars, drive)
    else:
        cars.behind[car], cars.due[due] = cars.due[due], car
    return car


@inline
def park_until(cars: Cars, now: float) -> None:
    """Make idle every car whose drive has ended."""
    while cars.counts.begun <= _slice(cars, now):
        car = cars.due[cars.counts.begun]
        cars.counts.begun += 1
        while car >= 0:
            _push(cars, cars.drive_of[car])
            car = cars.behind[car]
    while cars.counts.heaped and cars.heap[0].end_s <= now:
        _park(cars, _pop(cars))


@inline
def _slice(cars: Cars, time_s: float) -> int:
    return int(min((time_s - cars.begin_s) / cars.slice_s, len(cars.due) - 1))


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
def _push(cars: Cars, drive: Any) -> None:
    heap, at = cars.heap, cars.counts.heaped
    cars.counts.heaped += 1
    while at and _sooner(drive, heap[(at - 1) >> 1]):
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at] = drive


@inline
def _pop(cars: Cars) -> int:
    cars.counts.heaped -= 1
    heap, last, car = cars.heap, cars.counts.heaped, cars.heap[0].car
    at, child = 0, 1
    while child < last:
        child += _sooner(heap[child + 1], heap[child])
        if not _sooner(heap[child], heap[last]):
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = heap[last]
    return car


@inline
def _sooner(one: Any, other: Any) -> bool:
    return (one.end_s < other.end_s) | ((one.end_s == other.end_s) & (one.row < other.row))
