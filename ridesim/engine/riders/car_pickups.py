"""The single cars that could come for some riders, where `reach` gives each zone's soonest."""

from typing import Any

import numpy as np

from ridesim.common.arrays import Ints
from ridesim.dispatch.requests import CAR_PICKUP
from ridesim.engine.cars.fleet import first_car, next_car, seconds_until_free, type_of
from ridesim.engine.cars.kinds import is_unfit
from ridesim.engine.clock import clock_of
from ridesim.engine.riders.endings import trip_to
from ridesim.engine.riders.reach import drive_to, find_pickup, wait_s
from ridesim.engine.riders.refusals import has_refused
from ridesim.engine.state.world import World
from ridesim.geo.travel import periods_at
from ridesim.model.logs import NONE
from ridesim.model.routes import traffic_between
from ridesim.model.tariff import driving_cost

world_at: Any = None  # compiled, it gives the world at an address


def soonest_cars(address: int, rider: Ints, zone: Ints, most: Ints) -> Any:
    """For each pair of a rider and a zone, so many of its cars, as `CAR_PICKUP` records."""
    world = world_at(address)
    found = np.empty(np.minimum(most, world.fleet.available[zone]).sum(), CAR_PICKUP)
    count = 0
    for pair in range(len(rider)):
        room = min(most[pair], world.fleet.available[zone[pair]])
        pickup = find_pickup(world, rider[pair], zone[pair])
        if not room or pickup == NONE:
            continue
        listed = _list_cars(world, rider[pair], pickup, found[count : count + room])
        for own in found[count : count + listed]:
            own.pair = pair
            _add_drive(world, rider[pair], pickup, own)
        count += listed
    return found[:count]


def _list_cars(world: World, rider: int, pickup: int, found: Any) -> int:
    """Fill in a zone's soonest cars, in order, and give their count."""
    fleet = world.fleet
    zone = world.pickups.table[pickup].zone
    if not fleet.on_streets:
        return _list_at(world, rider, zone, world.pickups.table[pickup].seconds, found, 0)
    travel = world.travel
    period = periods_at(travel, clock_of(world, rider)).traffic
    traffic = traffic_between(travel.pace, period, zone, world.visible.origin[rider])
    seconds = travel.seconds[world.visible.origin_place[rider]]
    first = fleet.first_stand[zone]
    count = 0
    for stand in fleet.stands[first : first + fleet.stand_count[zone]]:
        drive_s = seconds[stand.place] * traffic
        if _is_wanted(
            world, wait_s(world, stand.ready_s - world.queue.now_s, drive_s), found, count
        ):
            count = _list_at(world, rider, stand.place, drive_s, found, count)
    return count


def _list_at(world: World, rider: int, place: int, drive_s: float, found: Any, count: int) -> int:
    """Add a place's cars to the `count` that are found."""
    fleet = world.fleet
    car = first_car(fleet, place)
    while car != NONE:
        seconds = wait_s(world, seconds_until_free(fleet, car, world.queue.now_s), drive_s)
        if not _is_wanted(world, seconds, found, count):
            break  # nor are the cars behind it
        if not (has_refused(world, car, rider) or is_unfit(world, car, rider)):
            count = min(count + 1, len(found))
            _insert(found, count - 1, car, seconds)
        car = next_car(fleet, car)
    return count


def _is_wanted(world: World, seconds: float, found: Any, count: int) -> bool:
    is_outdone = count == len(found) and seconds >= found[count - 1].seconds
    return not is_outdone and seconds <= world.terms.longest_pickup_s


def _insert(found: Any, at: int, car: int, seconds: float) -> None:
    while at and found[at - 1].seconds > seconds:
        found[at].car = found[at - 1].car
        found[at].seconds = found[at - 1].seconds
        at -= 1
    found[at].car = car
    found[at].seconds = seconds


def _add_drive(world: World, rider: int, pickup: int, own: Any) -> None:
    terms = world.terms
    drive_s, km = drive_to(world, rider, pickup, world.fleet.place[own.car])
    own.busy_seconds = seconds_until_free(world.fleet, own.car, world.queue.now_s)
    own.cost = driving_cost(drive_s, km, terms.per_second, terms.per_km)
    own.cost += terms.per_wait_second * own.seconds
    # A rider's payoff allows for the fleet's mean cost of a km.
    dearer = type_of(world.fleet, own.car).per_km - terms.per_km
    if dearer:
        own.cost += dearer * (km + trip_to(world, rider, NONE).km)
