"""Which cars can be sent from each zone, and in which order."""

from typing import Any

from ridesim.engine.state import Fleet
from ridesim.model.logs import NONE


def park(fleet: Fleet, car: int, now_s: float) -> None:
    """Make a car idle, behind the others in its zone."""
    zone = fleet.zones[fleet.zone[car]]
    fleet.cars[car].behind = NONE
    if zone.idle:
        fleet.cars[zone.last_idle].behind = car
    else:
        zone.first_idle = car
    zone.last_idle = car
    zone.idle += 1
    fleet.available[fleet.zone[car]] += 1
    fleet.is_idle[car] = fleet.is_available[car] = True
    fleet.free_s[car], fleet.parked[car] = now_s, fleet.parkings
    fleet.parkings += 1


def list_nearly_free(fleet: Fleet, car: int) -> None:
    """Let a busy car be given its next ride, after those that are expected sooner."""
    zone, cars = fleet.zones[fleet.zone[car]], fleet.cars
    ahead, behind = NONE, zone.first_nearly_free
    while behind != NONE and fleet.free_s[behind] <= fleet.free_s[car]:
        ahead, behind = behind, cars[behind].behind
    if ahead == NONE:
        zone.first_nearly_free = car
    else:
        cars[ahead].behind = car
    cars[car].behind, fleet.is_available[car] = behind, True
    fleet.available[fleet.zone[car]] += 1


def take(fleet: Fleet, car: int) -> None:
    """Take a car off its zone's list, if it is on one."""
    zone, cars = fleet.zones[fleet.zone[car]], fleet.cars
    if fleet.is_idle[car]:
        zone.first_idle, ahead = _unlink(cars, zone.first_idle, car)
        zone.last_idle = ahead if zone.last_idle == car else zone.last_idle
        zone.idle -= 1
    elif fleet.is_available[car]:
        zone.first_nearly_free, _ = _unlink(cars, zone.first_nearly_free, car)
    else:
        return
    fleet.is_idle[car], fleet.is_available[car] = False, False
    fleet.available[fleet.zone[car]] -= 1


def first_car(fleet: Fleet, zone: int) -> int:
    """The car that a zone sends unless told: the one idle longest, or else the one due soonest."""
    own = fleet.zones[zone]
    return own.first_idle if own.idle else own.first_nearly_free


def seconds_until_free(fleet: Fleet, car: int, now_s: float) -> float:
    """How long a car is expected to stay busy."""
    return max(fleet.free_s[car] - now_s, 0.0)


def can_dock(fleet: Fleet, car_zone: int, destination: int) -> bool:
    """Whether a car from one zone would find a dock in another. It frees its own as it leaves."""
    return fleet.zones[destination].free_docks > 0 or car_zone == destination


def _unlink(cars: Any, first: int, car: int) -> tuple[int, int]:
    """Give a list's new first car, and the one that was ahead of the car taken out."""
    if first == car:
        return cars[car].behind, NONE
    ahead = first
    while cars[ahead].behind != car:
        ahead = cars[ahead].behind
    cars[ahead].behind = cars[car].behind
    return first, ahead
