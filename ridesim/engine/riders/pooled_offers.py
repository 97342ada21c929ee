"""Carrying out answers under pooling. A policy that does not pool gives each rider an idle car."""

import math
from typing import Any

from ridesim.dispatch.interface import NOT_GIVEN
from ridesim.dispatch.pooling.stops import (
    cheapest_insertion,
    find_insertions,
    km_between,
    locate,
    time_route,
    want_insertion,
)
from ridesim.engine.asking import refuse
from ridesim.engine.cars.battery import is_low, use_km
from ridesim.engine.cars.pooled_routes import follow_timed_route
from ridesim.engine.riders.refusals import hold, is_held, says_no
from ridesim.engine.state.world import SETTLED, Fault, World
from ridesim.jit.primitives import only_with
from ridesim.model.levers.drivers import Work
from ridesim.model.logs import NONE, Lost


@only_with("pool")
def has_seats(world: World, rider: int) -> bool:
    """Note a new rider, and say whether their party fits in a car."""
    world.pool.asked = rider + 1
    return world.pool.parties[rider].seats <= world.pool.seats


@only_with("pool")
def show_party(world: World, rider: int) -> None:
    """Fill in the rest of the request that the policy sees."""
    request = world.question.request
    if world.is_pooled:
        request.party = world.pool.parties[rider].people
        request.will_pool = world.will_pool[rider]


@only_with("pool")
def discount(world: World, rider: int) -> float:
    """The share that is taken off a rider's price."""
    may_share = world.rules.pools and world.will_pool[rider] and world.pool.seats > 1
    return world.pool.discount if may_share else 0.0


@only_with("pool")
def settle_pooled(world: World, rider: int, car: int) -> int:
    """Carry out the route that is wanted, or else add a rider to a car's.

    Gives SETTLED, or why the rider has no car.
    """
    pool = world.pool
    if not pool.wanted_count and car != NOT_GIVEN:
        found = pool.found[-1]
        if (
            0 <= car < len(pool.plans)
            and locate(pool, car)
            and cheapest_insertion(pool, car, rider, math.inf, found)
        ):
            want_insertion(pool, rider, found)
        elif world.rules.pools:
            refuse(world, Fault.NO_INSERTION, rider)
        else:
            return Lost.NO_CAR_NEAR
    follow_wanted_routes(world)
    if world.riders[rider].car >= 0 or world.is_halted or is_held(world, rider):
        return SETTLED
    if pool.searched != rider or pool.searched_s != world.cars.time_s:
        find_insertions(pool, rider, True)
    return Lost.DECLINED if pool.found_count else Lost.NO_CAR_NEAR


@only_with("pool")
def follow_wanted_routes(world: World) -> None:
    """Give each car the route that is wanted for it. They have all been found legal."""
    pool = world.pool
    first = 0
    count = pool.wanted_count
    pool.wanted_count = 0
    for end in range(1, count + 1):
        if end == count or pool.wanted[end].car != pool.wanted[first].car:
            if not (world.is_halted or time_route(pool, first, end)):
                _put_to_car(world, pool.wanted[first].car, end - first)
            first = end


def _put_to_car(world: World, car: int, count: int) -> None:
    """Have a car follow the route that was just timed, unless it refuses any of its new riders."""
    pool = world.pool
    stops = world.pool.timed[:count]
    km = 0.0
    if world.batteries.is_on:
        km = _route_km(world, car, stops) - _route_km(
            world, car, pool.stops[car, : pool.plans[car].stops]
        )
    work = _added_work(world, car, stops) if world.refusals.is_on else Work(0.0, 0.0, 0.0)
    before = world.refusals.count
    end_s = stops[-1].time_s + pool.stop_s
    end = stops[-1].place
    refused = NONE
    for stop in stops:
        if refused == NONE and stop.is_pickup and world.riders[stop.rider].car < 0:
            pickup_s = stop.time_s - world.queue.now_s
            if says_no(world, car, stop.rider, pickup_s, work, km, end_s, end):
                refused = stop.rider
    if refused == NONE:
        use_km(world, car, km)
        follow_timed_route(world, car, count)
        pool.plans[car].is_low = is_low(world, car)
        return
    if world.refusals.count == before and world.refusals.is_hiding:
        return  # asking again would give the same route
    for stop in stops[:count]:  # the route's other new riders get another answer
        if (
            stop.is_pickup
            and stop.rider != refused
            and world.riders[stop.rider].car < 0
            and not is_held(world, stop.rider)
        ):
            hold(world, stop.rider, 0.0)


def _route_km(world: World, car: int, stops: Any) -> float:
    place = world.pool.at[car]
    km = 0.0
    for stop in stops:
        place, km = stop.place, km + km_between(world.pool, place, stop.place)
    return km


def _added_work(world: World, car: int, stops: Any) -> Work:
    """What a route adds to a car's present one, split evenly among its new riders."""
    joining = 0
    for stop in stops:
        if stop.is_pickup and world.riders[stop.rider].car < 0:
            joining += 1
    part = 1 / max(joining, 1)
    old = _work_of(world, car, world.pool.stops[car, : world.pool.plans[car].stops])
    new = _work_of(world, car, stops)
    return Work(
        part * (new.busy_s - old.busy_s),
        part * (new.loaded_s - old.loaded_s),
        part * (new.loaded_km - old.loaded_km),
    )


def _work_of(world: World, car: int, stops: Any) -> Work:
    pool = world.pool
    place = pool.at[car]
    leaves_s = pool.at_s[car]
    taken = pool.plans[car].taken
    loaded_s = len(stops) * pool.stop_s
    loaded_km = 0.0
    for stop in stops:
        if taken:
            loaded_s += stop.time_s - leaves_s
            loaded_km += km_between(pool, place, stop.place)
        place = stop.place
        leaves_s = stop.time_s + pool.stop_s
        taken = stop.taken
    return Work(leaves_s - pool.at_s[car], loaded_s, loaded_km)
