"""Putting a rider to the policy, and checking and carrying out its answer.

The policy is shown copies, and the facts are always read from the rider's own row.
"""

import math
from typing import Any

from ridesim.dispatch.interface import NOT_GIVEN
from ridesim.engine.asking import ask_rule, refuse, tell
from ridesim.engine.cars.fleet import can_dock, take
from ridesim.engine.cars.routes import add_leg, commit, make_room
from ridesim.engine.riders.pooled_offers import discount, settle_pooled, show_party
from ridesim.engine.riders.reach import (
    clock_of,
    drive_to,
    find_pickup,
    has_car_in_reach,
    is_in_reach,
    list_pickups,
    pickups_of,
    soonest_car,
)
from ridesim.engine.riders.refusals import (
    hide_refusers,
    is_held,
    is_hopeless,
    ride_km,
    says_no,
    show_refusers,
    was_refused,
    why_lost,
)
from ridesim.engine.state.world import SETTLED, Ask, Fault, Waits, World
from ridesim.jit.primitives import only_with
from ridesim.model.levers.drivers import Work
from ridesim.model.logs import NONE, Lost, Stop


def show(world: World, rider: int) -> None:
    """Fill in the request that the policy sees."""
    asked = world.asked
    request = world.question.request
    now_s = world.queue.now_s
    waited_s = now_s - asked.time_s[rider]
    clock_s = clock_of(world, rider)
    request.id = rider
    request.time_s = now_s
    request.clock_s = clock_s
    request.origin = asked.origin[rider]
    request.destination = asked.destination[rider]
    surcharge = world.riders[rider].price - asked.fare[rider]
    request.fare = asked.fare[rider]
    request.payoff = asked.payoff[rider] + surcharge
    request.trip_seconds = asked.expected_trip_s[rider]
    request.waited_seconds = waited_s
    request.had_car = world.riders[rider].pickup != NONE or was_refused(world, rider)
    request.is_new = world.riders[rider].car == Waits.FIRST_ANSWER and not request.had_car
    world.cars.time_s = now_s
    world.cars.clock_s = clock_s
    request.origin_place = asked.origin_place[rider]
    request.destination_place = asked.destination_place[rider]
    show_party(world, rider)
    if world.rules.pools:  # it is not asked for a zone
        world.scratch.pickup_count = 0
        request.pickups = world.scratch.shown_pickups[:0]
    elif world.fleet.ahead_s or world.fleet.on_streets:
        world.scratch.pickup_count = list_pickups(world, rider)
        request.pickups = world.scratch.shown_pickups[: world.scratch.pickup_count]
    else:
        first, end = pickups_of(world, rider)
        request.pickups = world.pickups.table[first:end]
    if len(world.secrets.first_ending):
        _show_dropoffs(world, rider, surcharge)


def refuses_price(world: World, rider: int) -> bool:
    """Tell a new rider their price, unless the policy will with its answer."""
    rules = world.rules
    own = world.riders[rider]
    own.price *= 1 - discount(world, rider)
    if not len(world.secrets.price_limit) or (rules.sets_prices and not rules.quotes):
        return False
    if rules.quotes:
        show(world, rider)
        ask_rule(world, Ask.QUOTE, rules.quote)
        own.price = world.question.price * (1 - discount(world, rider))
        if not math.isfinite(own.price):
            refuse(world, Fault.NOT_A_PRICE, rider)
    return own.price > world.secrets.price_limit[rider]


def offer(world: World, rider: int) -> int:
    """Put one rider to the policy. Gives SETTLED, or why they have no car."""
    if is_held(world, rider):
        return SETTLED
    outcome: int = Lost.NO_CAR_NEAR
    if not is_hopeless(world, rider):
        hidden = hide_refusers(world, rider)
        show(world, rider)
        ask_rule(world, Ask.CHOOSE, world.rules.choose)
        outcome = settle(world, rider)
        show_refusers(world, hidden)
    return outcome


def settle(world: World, rider: int) -> int:
    """Carry out the answer that the question holds. Gives SETTLED, or why the rider has no car."""
    answer = world.question
    fleet = world.fleet
    own = world.riders[rider]
    zone = answer.car_zone
    end = world.asked.destination[rider]
    pickup = find_pickup(world, rider, zone)
    ending = _find_ending(world, rider, answer.dropoff)
    fault = _fault(world, rider, pickup, ending)
    if fault != NONE:
        refuse(world, fault, rider)
    if world.is_halted:
        return SETTLED
    price = own.price if answer.price == NOT_GIVEN else answer.price
    if len(world.secrets.price_limit) and price > world.secrets.price_limit[rider]:
        own.price = price
        lose(world, rider, Lost.PRICE_REFUSED)
        return SETTLED
    if world.rules.pools:
        return _pool(world, rider, answer.car, price)
    if zone == NOT_GIVEN and not has_car_in_reach(world, rider):
        return Lost.NO_CAR_NEAR
    if not can_dock(fleet, zone, end if ending == NONE else answer.dropoff):
        return Lost.NO_DOCK
    if zone == NOT_GIVEN:
        return Lost.DECLINED
    car = soonest_car(world, rider, zone) if answer.car == NOT_GIVEN else answer.car
    if not is_in_reach(world, rider, pickup, car):
        return Lost.NO_CAR_NEAR
    if world.is_pooled:
        return _pool(world, rider, car, price)
    own.price = price
    _send(world, rider, car, pickup, ending)
    return SETTLED if own.car >= 0 or world.is_halted or is_held(world, rider) else Lost.DECLINED


def lose(world: World, rider: int, reason: int) -> None:
    """Note that a rider has gone without a ride."""
    if was_refused(world, rider):
        reason = why_lost(world, rider, reason)
    world.riders[rider].car = reason
    tell(world, rider)


def may_end_in(world: World, rider: int, zone: int) -> bool:
    """Whether a rider's ride may end in a zone."""
    return zone == world.asked.destination[rider] or _find_ending(world, rider, zone) != NONE


def other_endings(world: World, rider: int) -> Any:
    """The numbers of a rider's other drop-offs."""
    first = world.secrets.first_ending
    return range(first[rider], first[rider + 1]) if len(first) else range(0)


def _pool(world: World, rider: int, car: int, price: float) -> int:
    own = world.riders[rider]
    quoted = own.price
    own.price = price
    outcome = settle_pooled(world, rider, car)
    own.price = price if outcome == SETTLED else quoted
    return outcome


def _send(world: World, rider: int, car: int, pickup: int, ending: int) -> None:
    asked = world.asked
    secrets = world.secrets
    own = world.riders[rider]
    end = asked.destination_place[rider]
    expected_s = asked.expected_trip_s[rider]
    trip_s = secrets.trip_s[rider]
    earned = secrets.earned[rider]
    if ending != NONE:
        other = secrets.endings[ending]
        end = other.place
        expected_s = other.trip_seconds
        trip_s = other.trip_s
        earned = other.earned
    expected_pickup_s, km = drive_to(world, rider, pickup, world.fleet.place[car])
    pickup_s = expected_pickup_s
    if len(secrets.pickup_factor):
        pickup_s *= secrets.pickup_factor[rider]
    trip_km = ride_km(world, rider, end)
    free_s = _truly_free_s(world, car)
    end_s = free_s + pickup_s + trip_s
    work = Work(expected_pickup_s + expected_s, expected_s, trip_km)
    if says_no(world, car, rider, expected_pickup_s, work, km + trip_km, end_s, end):
        return
    if not make_room(world, 2):
        return
    take(world.fleet, car)
    origin = asked.origin_place[rider]
    own.pickup = add_leg(world, car, Stop.PICKUP, rider, origin, pickup_s, km)
    add_leg(world, car, Stop.DROPOFF, rider, end, trip_s, trip_km)
    own.car = car
    own.earned = earned + (own.price - asked.fare[rider])
    commit(world, car, own.pickup, expected_pickup_s + expected_s)
    tell(world, rider)


@only_with("batteries")
def _truly_free_s(world: World, car: int) -> float:
    leg = world.fleet.cars[car].leg
    return world.queue.now_s if leg == NONE else world.legs[leg].start_s + world.legs[leg].seconds


def _fault(world: World, rider: int, pickup: int, ending: int) -> int:
    """What is illegal about the answer; NONE if nothing is."""
    answer = world.question
    if ending == NONE and answer.dropoff not in (NOT_GIVEN, world.asked.destination[rider]):
        return Fault.NOT_A_DROPOFF
    if answer.price != NOT_GIVEN:
        if not math.isfinite(answer.price):
            return Fault.NOT_A_PRICE
        if answer.price != world.asked.fare[rider] and not len(world.secrets.price_limit):
            return Fault.UNMINDED_PRICE
    return NONE if world.rules.pools else _fault_of_car(world, pickup)


def _fault_of_car(world: World, pickup: int) -> int:
    answer = world.question
    fleet = world.fleet
    if answer.car_zone != NOT_GIVEN:
        if pickup == NONE:
            return Fault.NOT_A_PICKUP
        if not fleet.available[answer.car_zone]:
            return Fault.NO_CAR
    if answer.car != NOT_GIVEN:
        car = answer.car
        is_there = 0 <= car < len(fleet.cars) and fleet.zone_of[fleet.place[car]] == answer.car_zone
        if not (is_there and fleet.is_available[car]):
            return Fault.NOT_THAT_CAR
    return NONE


def _find_ending(world: World, rider: int, zone: int) -> int:
    for ending in other_endings(world, rider):
        if world.secrets.endings[ending].zone == zone:
            return ending
    return NONE


def _show_dropoffs(world: World, rider: int, surcharge: float) -> None:
    scratch = world.scratch
    count = 0
    for at in other_endings(world, rider):
        ending = world.secrets.endings[at]
        shown = scratch.dropoffs[count]
        if can_dock(world.fleet, NONE, ending.zone):
            shown.zone = ending.zone
            shown.trip_seconds = ending.trip_seconds
            shown.payoff = ending.payoff + surcharge
            count += 1
    world.question.request.dropoffs = scratch.shown_dropoffs[:count]
    scratch.dropoff_count = count
