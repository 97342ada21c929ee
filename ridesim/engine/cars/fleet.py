"""Which cars can be sent from each place, and in which order."""

import math
from typing import Any

from ridesim.engine.state.world import Fleet
from ridesim.model.logs import NONE


def park(fleet: Fleet, car: int, now_s: float) -> None:
    """Make a car idle, behind the others at its place."""
    place = fleet.places[fleet.place[car]]
    fleet.cars[car].behind = NONE
    if place.idle:
        fleet.cars[place.last_idle].behind = car
    else:
        place.first_idle = car
    place.last_idle = car
    place.idle += 1
    fleet.is_idle[car] = fleet.is_available[car] = True
    fleet.free_s[car] = now_s
    fleet.parked[car] = fleet.parkings
    fleet.parkings += 1
    _count(fleet, fleet.place[car], 1)


def list_nearly_free(fleet: Fleet, car: int) -> None:
    """Let a busy car be given its next ride, after those that are expected sooner."""
    place = fleet.places[fleet.place[car]]
    cars = fleet.cars
    ahead = NONE
    behind = place.first_nearly_free
    while behind != NONE and fleet.free_s[behind] <= fleet.free_s[car]:
        ahead = behind
        behind = cars[behind].behind
    if ahead == NONE:
        place.first_nearly_free = car
    else:
        cars[ahead].behind = car
    cars[car].behind = behind
    fleet.is_available[car] = True
    _count(fleet, fleet.place[car], 1)


def take(fleet: Fleet, car: int) -> None:
    """Take a car off its place's list, if it is on one."""
    place = fleet.places[fleet.place[car]]
    cars = fleet.cars
    if fleet.is_idle[car]:
        place.first_idle, ahead = _unlink(cars, place.first_idle, car)
        place.last_idle = ahead if place.last_idle == car else place.last_idle
        place.idle -= 1
    elif fleet.is_available[car]:
        place.first_nearly_free, _ = _unlink(cars, place.first_nearly_free, car)
    else:
        return
    fleet.is_idle[car] = fleet.is_available[car] = False
    _count(fleet, fleet.place[car], -1)


def first_car(fleet: Fleet, place: int) -> int:
    """The car that a place sends unless told: idle longest, or else due soonest, or else NONE."""
    own = fleet.places[place]
    return own.first_idle if own.idle else own.first_nearly_free


def seconds_until_free(fleet: Fleet, car: int, now_s: float) -> float:
    """How long a car is expected to stay busy."""
    return max(fleet.free_s[car] - now_s, 0.0)


def can_dock(fleet: Fleet, car_zone: int, destination: int) -> bool:
    """Whether a car from one zone would find a dock in another. It frees its own as it leaves."""
    return fleet.free_docks[destination] > 0 or car_zone == destination


def _count(fleet: Fleet, place: int, change: int) -> None:
    """Bring a zone's count, and on streets its stands, up to date with a change at a place."""
    zone = fleet.zone_of[place]
    fleet.available[zone] += change
    if not fleet.on_streets:
        return
    own = fleet.places[place]
    car = first_car(fleet, place)
    end = fleet.first_stand[zone] + fleet.stand_count[zone]
    if car == NONE:
        fleet.stands[own.stand] = fleet.stands[end - 1]
        fleet.places[fleet.stands[own.stand].place].stand = own.stand
        own.stand = NONE
        fleet.stand_count[zone] -= 1
        return
    if own.stand == NONE:
        own.stand = end
        fleet.stands[end].place = place
        fleet.stand_count[zone] += 1
    fleet.stands[own.stand].ready_s = -math.inf if own.idle else fleet.free_s[car]


def _unlink(cars: Any, first: int, car: int) -> tuple[int, int]:
    """Give a list's new first car, and the one that was ahead of the car taken out."""
    if first == car:
        return cars[car].behind, NONE
    ahead = first
    while cars[ahead].behind != car:
        ahead = cars[ahead].behind
    cars[ahead].behind = cars[car].behind
    return first, ahead
