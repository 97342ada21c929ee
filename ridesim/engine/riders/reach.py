"""Which cars are within a rider's reach, and how soon each would come.

In a city of zones that is the pickup table's to say. On streets the table lists only the zones
that could be in reach, and the times come from where the cars are.
"""

import math

from ridesim.engine.cars.fleet import first_car, seconds_until_free
from ridesim.engine.state.world import World
from ridesim.jit.primitives import prefetch
from ridesim.model.clock import DAY, MINUTE
from ridesim.model.logs import NONE
from ridesim.model.routes import KM_A_STEP
from ridesim.model.tariff import driving_cost

_PLACES_A_LINE = 16  # of the processor's cache


def clock_of(world: World, rider: int) -> float:
    """The time of day, by a rider's watch."""
    asked_s = world.asked.clock_s[rider]
    waited_s = world.queue.now_s - world.asked.time_s[rider]
    return (asked_s + waited_s) % DAY if waited_s else asked_s


def pickups_of(world: World, rider: int) -> tuple[int, int]:
    """Where a rider's rows of the pickup table begin and end."""
    near = world.asked.neighbourhood[rider]
    return world.pickups.first[near], world.pickups.first[near + 1]


def find_pickup(world: World, rider: int, zone: int) -> int:
    """The row for a car from a zone; NONE if the zone may send none."""
    first, end = pickups_of(world, rider)
    for pickup in range(first, end):
        if world.pickups.table[pickup].zone == zone:
            return pickup
    return NONE


def soonest_car(world: World, rider: int, zone: int) -> int:
    """The car that a zone sends unless told. The zone must have one."""
    if not world.fleet.on_streets:
        return first_car(world.fleet, zone)
    traffic = traffic_to(world, rider, zone)
    return first_car(world.fleet, _soonest_stand(world, rider, zone, traffic)[0])


def drive_to(world: World, rider: int, pickup: int, place: int) -> tuple[float, float]:
    """The expected seconds, and the kilometres, from a place to a rider."""
    if not world.fleet.on_streets:
        return world.pickups.table[pickup].seconds, world.pickups.km[pickup]
    routes = world.routes
    to = world.asked.origin_place[rider]
    seconds = routes.seconds[to, place] * traffic_to(world, rider, routes.zone[place])
    return seconds, routes.lengths[to, place] * KM_A_STEP


def is_in_reach(world: World, rider: int, pickup: int, car: int) -> bool:
    """A rider's limit on the pickup covers the time that a busy car needs to finish."""
    fleet = world.fleet
    if not (fleet.ahead_s or fleet.on_streets):
        return True
    busy_s = seconds_until_free(fleet, car, world.queue.now_s)
    return busy_s + drive_to(world, rider, pickup, fleet.place[car])[0] <= world.pickups.longest_s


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


def traffic_to(world: World, rider: int, zone: int) -> float:
    """How many times as long a drive from a zone to a rider takes now."""
    routes = world.routes
    period = _period(world, rider)
    return routes.pace[period, zone] * routes.pace[period, world.asked.origin[rider]]


def list_pickups(world: World, rider: int) -> int:
    """Write each zone in reach to the scratch, with its soonest car's time, and give the count."""
    fleet = world.fleet
    routes = world.routes
    count = 0
    first, end = pickups_of(world, rider)
    if not fleet.on_streets:
        for pickup in world.pickups.table[first:end]:
            busy_s = 0.0
            if fleet.available[pickup.zone]:
                busy_s = seconds_until_free(fleet, first_car(fleet, pickup.zone), world.queue.now_s)
            count = _list(world, count, pickup.zone, busy_s, pickup.seconds, pickup.cost)
        return count
    to = world.asked.origin_place[rider]
    pace = routes.pace[_period(world, rider)]
    own_pace = pace[world.asked.origin[rider]]
    least_s = routes.least_s[to]
    # Most of a run is spent waiting for the rider's row of the routes, so it is all sent for first.
    near = world.scratch.near_zones
    zones = 0
    for pickup in world.pickups.table[first:end]:
        zone = near[zones] = pickup.zone
        zones += (fleet.available[zone] > 0) & (
            least_s[zone] * (pace[zone] * own_pace) <= world.pickups.longest_s
        )
    for zone in near[:zones]:
        for place in range(
            fleet.first_stand[zone],
            fleet.first_stand[zone + 1] + _PLACES_A_LINE - 1,
            _PLACES_A_LINE,
        ):
            prefetch(routes.seconds[to], place)
    for zone in near[:zones]:
        traffic = pace[zone] * own_pace
        place, busy_s = _soonest_stand(world, rider, zone, traffic)
        drive_s = routes.seconds[to, place] * traffic
        km = routes.lengths[to, place] * KM_A_STEP if routes.per_km else 0.0
        cost = driving_cost(drive_s, km, routes.per_second, routes.per_km)
        count = _list(world, count, zone, busy_s, drive_s, cost)
    return count


def _period(world: World, rider: int) -> int:
    return world.routes.period_by_minute[int(clock_of(world, rider) / MINUTE)]


def _soonest_stand(world: World, rider: int, zone: int, traffic: float) -> tuple[int, float]:
    """The place in a zone whose first car would come soonest, and how long that car is busy."""
    fleet = world.fleet
    now_s = world.queue.now_s
    seconds = world.routes.seconds[world.asked.origin_place[rider]]
    first = fleet.first_stand[zone]
    best = first
    best_s = math.inf
    for at in range(first, first + fleet.stand_count[zone]):
        stand = fleet.stands[at]
        wait_s = max(stand.ready_s - now_s, 0.0) + seconds[stand.place] * traffic
        best = at if wait_s < best_s else best
        best_s = min(wait_s, best_s)
    return fleet.stands[best].place, max(fleet.stands[best].ready_s - now_s, 0.0)


def _list(world: World, count: int, zone: int, busy_s: float, drive_s: float, cost: float) -> int:
    """Put a pickup in its place, nearest first, unless it is too long."""
    shown = world.scratch.pickups
    at = count
    seconds = busy_s + drive_s
    if seconds > world.pickups.longest_s:
        return count
    while at and shown[at - 1].seconds > seconds:
        shown[at] = shown[at - 1]
        at -= 1
    own = shown[at]
    own.zone = zone
    own.seconds = seconds
    own.cost = cost
    own.busy_seconds = busy_s
    return count + 1
