"""Which cars can be sent from each place, and in which order."""

import math
from typing import Any

from ridesim.engine.state.world import Fleet
from ridesim.jit.primitives import prefetch
from ridesim.model.logs import NONE
from ridesim.model.vehicles import State


def set_state(fleet: Fleet, car: int, state: int) -> None:
    """Change a vehicle's state, and what policies see of it."""
    fleet.vehicles[car].state = state
    fleet.is_moving[car] = state == State.REBALANCING
    fleet.is_charging[car] = state == State.CHARGING


def type_of(fleet: Fleet, car: int) -> Any:
    """A car's `VEHICLE_TYPE`. The figures of its battery are 0 if it has none."""
    return fleet.types[fleet.vehicles[car].type]


def park(fleet: Fleet, car: int, now_s: float) -> None:
    """Make a car idle, behind the others at its place."""
    vehicle = fleet.vehicles[car]
    place = fleet.places[fleet.place[car]]
    vehicle.behind = NONE
    if place.idle:
        fleet.vehicles[place.last_idle].behind = car
    else:
        place.first_idle = car
    place.last_idle = car
    place.idle += 1
    set_state(fleet, car, State.IDLE)
    fleet.is_idle[car] = True
    fleet.is_available[car] = True
    fleet.free_s[car] = now_s
    fleet.parked[car] = fleet.parkings
    fleet.parkings += 1
    _count(fleet, fleet.place[car], 1)


def list_nearly_free(fleet: Fleet, car: int) -> None:
    """Let a busy car be given its next ride, after those that are expected sooner."""
    vehicles = fleet.vehicles
    vehicle = vehicles[car]
    place = fleet.places[fleet.place[car]]
    ahead = NONE
    behind = place.first_nearly_free
    while behind != NONE and fleet.free_s[behind] <= fleet.free_s[car]:
        ahead = behind
        behind = vehicles[behind].behind
    if ahead == NONE:
        place.first_nearly_free = car
    else:
        vehicles[ahead].behind = car
    vehicle.behind = behind
    fleet.is_available[car] = True
    _count(fleet, fleet.place[car], 1)


def unlist(fleet: Fleet, car: int) -> None:
    """Take a car off its place's list, if it is on one."""
    if not fleet.is_available[car]:
        return
    place = fleet.places[fleet.place[car]]
    if fleet.is_idle[car]:
        place.first_idle, ahead = _unlink(fleet.vehicles, place.first_idle, car)
        place.last_idle = ahead if place.last_idle == car else place.last_idle
        place.idle -= 1
        prefetch_car(fleet, max(place.first_idle, 0))
    else:
        place.first_nearly_free, _ = _unlink(fleet.vehicles, place.first_nearly_free, car)
    fleet.is_idle[car] = False
    fleet.is_available[car] = False
    _count(fleet, fleet.place[car], -1)


def prefetch_car(fleet: Fleet, car: int) -> None:
    """Send for a car's rows, which are soon wanted. A large fleet's do not fit in the cache."""
    prefetch(fleet.vehicles, car)
    prefetch(fleet.positions, car)
    prefetch(fleet.stops[car], 0)
    prefetch(fleet.stops[car], 1)


def first_car(fleet: Fleet, place: int) -> int:
    """The car that a place sends unless told: idle longest, or else due soonest, or else NONE."""
    own = fleet.places[place]
    return own.first_idle if own.idle else own.first_nearly_free


def next_car(fleet: Fleet, car: int) -> int:
    """The car that its place would send after this one; NONE if there is none."""
    behind = fleet.vehicles[car].behind
    if behind == NONE and fleet.is_idle[car]:
        return fleet.places[fleet.place[car]].first_nearly_free
    return behind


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


def _unlink(vehicles: Any, first: int, car: int) -> tuple[int, int]:
    """Give a list's new first car, and the one that was ahead of the car taken out."""
    if first == car:
        return vehicles[car].behind, NONE
    ahead = first
    while vehicles[ahead].behind != car:
        ahead = vehicles[ahead].behind
    vehicles[ahead].behind = vehicles[car].behind
    return first, ahead
