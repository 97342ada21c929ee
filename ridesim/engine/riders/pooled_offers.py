"""Carrying out answers under pooling. A policy that does not pool adds rides after all others."""

import math
from typing import Any

from ridesim.dispatch.interface import NOT_GIVEN
from ridesim.dispatch.pooling.stops import (
    cheapest_insertion,
    find_insertions,
    promised_stops,
    set_slack,
    time_route,
    want_insertion,
)
from ridesim.engine.callbacks import call_python, report_fault
from ridesim.engine.cars.battery import is_low, use_km
from ridesim.engine.cars.fleet import can_dock
from ridesim.engine.cars.stop_lists import assign, commit, cost_of, turn_off
from ridesim.engine.events import may_overflow
from ridesim.engine.riders.endings import trip_to
from ridesim.engine.riders.refusals import hold, is_held, says_no
from ridesim.engine.state.world import SETTLED, Callback, Fault, World
from ridesim.geo.travel import periods_at
from ridesim.jit.primitives import only_with
from ridesim.model.levers.drivers import Work
from ridesim.model.logs import NONE, Action, Lost
from ridesim.model.vehicles import return_s


@only_with("pool")
def admit(world: World, rider: int) -> None:
    """With pooling, make a new rider their promise."""
    if world.is_pooled:
        _promise(world, rider, NONE)


@only_with("pool")
def discount(world: World, rider: int) -> float:
    """The share that is taken off a rider's price."""
    may_share = world.rules.pools and world.visible.will_pool[rider] and world.pool.most_seats > 1
    return world.pool.discount if may_share else 0.0


@only_with("pool")
def settle_pooled(world: World, rider: int, car: int, ending: int, price: float) -> int:
    """Carry out the route that is wanted, or else add a rider to a car's.

    Gives SETTLED, or why the rider has no car.
    """
    own = world.riders[rider]
    quoted = own.price
    own.price = price
    if ending != NONE:
        _promise(world, rider, ending)
    outcome = _settle(world, rider, car)
    if outcome != SETTLED:
        own.price = quoted
    if ending != NONE and own.car == NONE:
        _promise(world, rider, NONE)
    return outcome


@only_with("pool")
def follow_wanted_routes(world: World) -> None:
    """Give each car the route that is wanted for it. They have all been found legal."""
    pool = world.pool
    if pool.wanted_count and may_overflow(world.queue):  # each turn leaves a void event behind
        call_python(world, Callback.MORE_EVENTS, NONE)
    first = 0
    count = pool.wanted_count
    pool.wanted_count = 0
    for end in range(1, count + 1):
        if end == count or pool.wanted[end].car != pool.wanted[first].car:
            if not (world.is_halted or time_route(pool, first, end)):
                _put_to_car(world, pool.wanted[first].car, pool.timed[: end - first])
            first = end


def _promise(world: World, rider: int, ending: int) -> None:
    """Set where a rider is to be taken, and by when."""
    party = world.pool.parties[rider]
    trip = trip_to(world, rider, ending)
    party.destination = trip.place
    party.dropoff_by_s = world.visible.time_s[rider] + trip.true_s + world.pool.longest_delay_s
    party.earned = trip.earned
    party.return_s = return_s(world.visible, rider)
    world.pool.searched = NONE


def _settle(world: World, rider: int, car: int) -> int:
    pool = world.pool
    if not pool.wanted_count and car != NOT_GIVEN and not _wants_insertion(world, rider, car):
        if not world.rules.pools:
            return Lost.NO_CAR_NEAR
        report_fault(world, Fault.NO_INSERTION, rider)
    follow_wanted_routes(world)
    if world.riders[rider].car != NONE or world.is_halted or is_held(world, rider):
        return SETTLED
    if pool.searched != rider or pool.searched_s != world.cars.time_s:
        find_insertions(pool, rider, True)
    if pool.found_count:
        return Lost.DECLINED
    has_dock = can_dock(world.fleet, NONE, world.visible.destination[rider])
    return Lost.NO_CAR_NEAR if has_dock else Lost.NO_DOCK


def _wants_insertion(world: World, rider: int, car: int) -> bool:
    pool = world.pool
    if not 0 <= car < len(pool.vehicles):
        return False
    when = periods_at(world.travel, world.cars.clock_s)
    first = 0 if world.rules.pools else promised_stops(pool, car)
    found = pool.found[-1]
    if not cheapest_insertion(pool, when, car, rider, first, math.inf, found):
        return False
    want_insertion(pool, rider, found)
    return True


def _put_to_car(world: World, car: int, stops: Any) -> None:
    """Have a car follow the route that was just timed, unless it refuses any of its new riders."""
    if len(world.hidden.response_s):
        _respond(world, car, stops)
    old = world.fleet.stops[car, : promised_stops(world.pool, car)]
    km = _route_km(stops) - _route_km(old)
    work = _added_work(world, car, old, stops) if world.refusals.is_on else Work(0.0, 0.0, 0.0)
    before = world.refusals.count
    last = stops[-1]
    refused = NONE
    for stop in stops:
        if refused == NONE and _is_joining(world, stop):
            pickup_s = stop.time_s - world.queue.now_s
            free_s = last.time_s + last.dwell_s
            if says_no(world, car, stop.rider, pickup_s, work, km, free_s, last.place):
                refused = stop.rider
    if refused == NONE:
        use_km(world, car, km)
        _replace_stops(world, car, old, stops)
        world.fleet.vehicles[car].is_low = is_low(world, car)
        return
    if world.refusals.count == before and world.refusals.is_hiding:
        return  # asking again would give the same route
    for stop in stops:  # the route's other new riders get another answer
        if _is_joining(world, stop) and stop.rider != refused and not is_held(world, stop.rider):
            hold(world, stop.rider, 0.0)


def _respond(world: World, car: int, stops: Any) -> None:
    """Put true responses in place of the mean that was planned on, as far as promises allow."""
    leaves_s = world.fleet.positions[car].leaves_s
    for stop in stops:
        planned_s = stop.time_s - stop.drive_s
        if _is_joining(world, stop):
            ready_s = world.queue.now_s + world.hidden.response_s[stop.rider]
            stop.earliest_s = min(ready_s, planned_s + stop.slack_s)
        stop.time_s += max(leaves_s, stop.earliest_s) - planned_s
        leaves_s = stop.time_s + stop.dwell_s
    set_slack(stops)


def _replace_stops(world: World, car: int, old: Any, stops: Any) -> None:
    """Give a car another list of stops, and with it its new riders."""
    goes_on = len(old) > 0 and old[0].rider == stops[0].rider and old[0].action == stops[0].action
    if len(old) and not goes_on:
        turn_off(world, car)
    for stop in old:
        world.riders[stop.rider].payoff += cost_of(world, car, stop)
    own = world.fleet.stops[car, : len(stops)]
    for at in range(len(stops)):
        own[at] = stops[at]
        world.riders[stops[at].rider].payoff -= cost_of(world, car, stops[at])
    world.fleet.vehicles[car].stops = len(stops)
    world.pool.searched = NONE
    commit(world, car, goes_on)
    for stop in own:
        if _is_joining(world, stop):
            party = world.pool.parties[stop.rider]
            assign(world, stop.rider, car, party.destination, party.earned)


def _is_joining(world: World, stop: Any) -> bool:
    return stop.action == Action.PICKUP and world.riders[stop.rider].car == NONE


def _route_km(stops: Any) -> float:
    km = 0.0
    for stop in stops:
        km += stop.km
    return km


def _added_work(world: World, car: int, old: Any, stops: Any) -> Work:
    """What a route adds to a car's present one, split evenly among its new riders."""
    joining = 0
    for stop in stops:
        joining += _is_joining(world, stop)
    part = 1 / max(joining, 1)
    before = _work_of(world, car, old)
    after = _work_of(world, car, stops)
    return Work(
        part * (after.busy_s - before.busy_s),
        part * (after.loaded_s - before.loaded_s),
        part * (after.loaded_km - before.loaded_km),
    )


def _work_of(world: World, car: int, stops: Any) -> Work:
    begins_s = world.fleet.positions[car].leaves_s
    leaves_s = begins_s
    taken = world.fleet.vehicles[car].taken
    loaded_s = 0.0
    loaded_km = 0.0
    for stop in stops:
        if taken:
            loaded_s += stop.time_s - leaves_s
            loaded_km += stop.km
        loaded_s += stop.dwell_s
        leaves_s = stop.time_s + stop.dwell_s
        taken = stop.taken
    return Work(leaves_s - begins_s, loaded_s, loaded_km)
