"""Carrying out answers under pooling. A policy that does not pool gives each rider an idle car."""

import math

from ridesim.dispatch.interface import NOT_GIVEN
from ridesim.dispatch.pooling.stops import (
    cheapest_insertion,
    find_insertions,
    locate,
    time_route,
    want_insertion,
)
from ridesim.engine.asking import refuse
from ridesim.engine.pooled import follow_timed_route
from ridesim.engine.state import SETTLED, Fault, World
from ridesim.jit.primitives import only_with
from ridesim.model.logs import Lost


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
        request.party, request.will_pool = world.pool.parties[rider].people, world.will_pool[rider]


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
    if world.riders[rider].car >= 0 or world.is_halted:
        return SETTLED
    if pool.searched != rider or pool.searched_s != world.cars.time_s:
        find_insertions(pool, rider, True)
    return Lost.DECLINED if pool.found_count else Lost.NO_CAR_NEAR


@only_with("pool")
def follow_wanted_routes(world: World) -> None:
    """Give each car the route that is wanted for it. They have all been found legal."""
    pool, first = world.pool, 0
    count, pool.wanted_count = pool.wanted_count, 0
    for end in range(1, count + 1):
        if end == count or pool.wanted[end].car != pool.wanted[first].car:
            if not (world.is_halted or time_route(pool, first, end)):
                follow_timed_route(world, pool.wanted[first].car, end - first)
            first = end
