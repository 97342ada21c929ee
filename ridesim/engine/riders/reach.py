"""Which cars are within a rider's reach, and how soon each would come.

In a city of zones that is the pickup table's to say. On streets the table lists only the zones
that could be in reach, and the times come from where the cars are.
"""

import math
from typing import Any

from ridesim.engine.cars.fleet import seconds_until_free
from ridesim.engine.cars.kinds import first_car_for, is_choosy
from ridesim.engine.clock import clock_of
from ridesim.engine.state.world import World
from ridesim.geo.travel import drive_km, periods_at, street_s
from ridesim.jit.primitives import prefetch
from ridesim.model.logs import NONE
from ridesim.model.routes import traffic_between
from ridesim.model.tariff import driving_cost

_PLACES_A_LINE = 16  # of the processor's cache
_LIKELY_NEAREST = 4  # zones


def pickups_of(world: World, rider: int) -> tuple[int, int]:
    """Where a rider's rows of the pickup table begin and end."""
    near = world.visible.neighbourhood[rider]
    return world.pickups.first[near], world.pickups.first[near + 1]


def find_pickup(world: World, rider: int, zone: int) -> int:
    """The row for a car from a zone; NONE if the zone may send none."""
    row_of = world.pickups.row_of[world.visible.neighbourhood[rider]]
    return row_of[zone] if 0 <= zone < len(row_of) else NONE


def soonest_car(world: World, rider: int, zone: int) -> int:
    """The car that a zone sends unless told; NONE if none may take them. It must have a car."""
    if not world.travel.on_streets:
        return first_car_for(world, rider, zone)
    when = periods_at(world.travel, clock_of(world, rider))
    traffic = traffic_between(world.travel.pace, when.traffic, zone, world.visible.origin[rider])
    return first_car_for(world, rider, _soonest_stand(world, rider, zone, traffic)[0])


def seconds_to(world: World, rider: int, pickup: int, place: int) -> float:
    """The expected drive from a place to a rider."""
    if not world.travel.on_streets:
        return world.pickups.table[pickup].seconds
    when = periods_at(world.travel, clock_of(world, rider))
    return street_s(world.travel, when, place, world.visible.origin_place[rider])


def least_to_zone_s(world: World, rider: int, place: int) -> float:
    """No drive from a place to a rider's zone is shorter than this."""
    travel = world.travel
    if not travel.on_streets:
        return 0.0
    when = periods_at(travel, clock_of(world, rider))
    origin = world.visible.origin[rider]
    traffic = traffic_between(travel.pace, when.traffic, travel.zone[place], origin)
    return travel.least_from_s[place, origin] * traffic


def drive_to(world: World, rider: int, pickup: int, place: int) -> tuple[float, float]:
    """That, and its kilometres."""
    travel = world.travel
    seconds = seconds_to(world, rider, pickup, place)
    if not travel.on_streets:
        return seconds, world.pickups.km[pickup]
    when = periods_at(travel, clock_of(world, rider))
    return seconds, drive_km(travel, when, place, world.visible.origin_place[rider], True)


def is_in_reach(world: World, rider: int, pickup: int, car: int) -> bool:
    """A rider's limit on the pickup covers the time until the car sets off."""
    if world.terms.shows_table:
        return True
    if car == NONE:
        return False
    busy_s = seconds_until_free(world.fleet, car, world.queue.now_s)
    drive_s = seconds_to(world, rider, pickup, world.fleet.place[car])
    return wait_s(world, busy_s, drive_s) <= world.terms.longest_pickup_s


def has_car_in_reach(world: World, rider: int) -> bool:
    """Whether any car could be sent."""
    first, end = pickups_of(world, rider)
    for pickup in range(first, end):
        zone = world.pickups.table[pickup].zone
        if world.fleet.available[zone] and is_in_reach(
            world, rider, pickup, soonest_car(world, rider, zone)
        ):
            return True
    return False


def list_pickups(world: World, rider: int) -> int:
    """Write each zone in reach to the scratch, with its soonest car's time, and give the count."""
    if world.travel.on_streets:
        return _list_on_streets(world, rider)
    fleet = world.fleet
    first, end = pickups_of(world, rider)
    count = 0
    for pickup in world.pickups.table[first:end]:
        car = first_car_for(world, rider, pickup.zone) if fleet.available[pickup.zone] else NONE
        if car == NONE and is_choosy(world, rider):
            continue
        busy_s = 0.0 if car == NONE else seconds_until_free(fleet, car, world.queue.now_s)
        count = _list(world, count, pickup.zone, busy_s, pickup.seconds, pickup.cost)
    return count


def list_least_pickups(world: World, rider: int) -> int:
    """On streets, write each zone that may have a car in reach, with the least that it could take.

    They are in the order of the pickup table.
    """
    travel = world.travel
    terms = world.terms
    period = periods_at(travel, clock_of(world, rider)).traffic
    origin = world.visible.origin[rider]
    least_s = travel.least_s[world.visible.origin_place[rider]]
    first, end = pickups_of(world, rider)
    count = 0
    for pickup in world.pickups.table[first:end]:
        zone = pickup.zone
        if not world.fleet.available[zone]:
            continue
        seconds = terms.response_s + least_s[zone] * traffic_between(
            travel.pace, period, zone, origin
        )
        own = world.scratch.pickups[count]
        own.zone = zone
        own.seconds = seconds
        own.cost = 0.0
        own.busy_seconds = terms.response_s
        count += seconds <= terms.longest_pickup_s
    return count


def _list_on_streets(world: World, rider: int) -> int:
    fleet = world.fleet
    travel = world.travel
    terms = world.terms
    when = periods_at(travel, clock_of(world, rider))
    origin = world.visible.origin[rider]
    to = world.visible.origin_place[rider]
    takes_nearest = world.rules.takes_nearest
    shown = world.scratch.pickups
    zones = list_least_pickups(world, rider)
    # Most of a run is spent waiting for the rider's row of the routes, so it is all sent for first.
    for least in shown[: min(zones, _LIKELY_NEAREST) if takes_nearest else zones]:
        beyond = fleet.first_stand[least.zone + 1] + _PLACES_A_LINE - 1
        for place in range(fleet.first_stand[least.zone], beyond, _PLACES_A_LINE):
            prefetch(travel.seconds[to], place)
    count = 0
    for least in shown[:zones]:  # the true ones are written over those that have been read
        zone = least.zone
        if takes_nearest and count and least.seconds >= shown[0].seconds:
            continue
        traffic = traffic_between(travel.pace, when.traffic, zone, origin)
        place, busy_s = _soonest_stand(world, rider, zone, traffic)
        drive_s = travel.seconds[to, place] * traffic
        km = drive_km(travel, when, place, to, True) if terms.per_km else 0.0
        cost = driving_cost(drive_s, km, terms.per_second, terms.per_km)
        count = _list(world, count, zone, busy_s, drive_s, cost)
    return count


def wait_s(world: World, busy_s: float, drive_s: float) -> float:
    """How soon a car is expected. Its driver responds while it is still busy."""
    return max(busy_s, world.terms.response_s) + drive_s


def _soonest_stand(world: World, rider: int, zone: int, traffic: float) -> tuple[int, float]:
    """The place in a zone whose first car would come soonest, and how long that car is busy."""
    fleet = world.fleet
    now_s = world.queue.now_s
    seconds = world.travel.seconds[world.visible.origin_place[rider]]
    first = fleet.first_stand[zone]
    best = first
    best_s = math.inf
    choosy = rider if is_choosy(world, rider) else NONE
    for at in range(first, first + fleet.stand_count[zone]):
        stand = fleet.stands[at]
        ready_s = _ready_s(world, stand, choosy)
        stand_s = wait_s(world, ready_s - now_s, seconds[stand.place] * traffic)
        best = at if stand_s < best_s else best
        best_s = min(stand_s, best_s)
    return fleet.stands[best].place, max(_ready_s(world, fleet.stands[best], choosy) - now_s, 0.0)


def _ready_s(world: World, stand: Any, choosy_rider: int) -> float:
    """When a stand's first car is free; or its first for a rider, and ∞ if it has none."""
    if choosy_rider == NONE:
        return stand.ready_s
    car = first_car_for(world, choosy_rider, stand.place)
    return math.inf if car == NONE else world.fleet.free_s[car]


def _list(world: World, count: int, zone: int, busy_s: float, drive_s: float, cost: float) -> int:
    """Put a pickup in its place, nearest first, unless it is too long."""
    shown = world.scratch.pickups
    at = count
    seconds = wait_s(world, busy_s, drive_s)
    if seconds > world.terms.longest_pickup_s:
        return count
    while at and shown[at - 1].seconds > seconds:
        shown[at] = shown[at - 1]
        at -= 1
    own = shown[at]
    own.zone = zone
    own.seconds = seconds
    own.cost = cost + world.terms.per_wait_second * seconds
    own.busy_seconds = busy_s
    return count + 1
