"""Putting a rider to the policy, and checking and carrying out its answer.

The policy is shown copies, and the facts are always read from the rider's own row.
"""

import math

from ridesim.dispatch.interface import NOT_GIVEN
from ridesim.engine.callbacks import ask_rule, report_fault, tell
from ridesim.engine.cars.fleet import can_dock, seconds_until_free
from ridesim.engine.cars.kinds import is_unfit, needs_of
from ridesim.engine.cars.stop_lists import assign, commit
from ridesim.engine.clock import clock_of
from ridesim.engine.events import Kind, schedule
from ridesim.engine.riders.endings import find_ending, km_outside, list_dropoffs, trip_to
from ridesim.engine.riders.pooled_offers import discount, settle_pooled
from ridesim.engine.riders.reach import (
    drive_to,
    find_pickup,
    has_car_in_reach,
    is_in_reach,
    list_least_pickups,
    list_pickups,
    pickups_of,
    soonest_car,
)
from ridesim.engine.riders.refusals import (
    hide_refusers,
    is_held,
    is_hopeless,
    says_no,
    show_refusers,
    was_refused,
    why_lost,
)
from ridesim.engine.riders.rides import add_ride, true_drive_s, true_response_s
from ridesim.engine.state.world import SETTLED, Callback, Fault, World
from ridesim.jit.primitives import call
from ridesim.model.levers.drivers import Work
from ridesim.model.logs import NONE, Lost, Status
from ridesim.model.vehicles import earliest_s, return_s, route_end_s

_LONGEST_LATE_S = 300.0  # that a rider waits for a busy car to set out, beyond what was expected


def show(world: World, rider: int) -> None:
    """Fill in the request that the policy sees."""
    request = world.question.request
    _describe(world, rider)
    if world.rules.pools:  # it is not asked for a zone
        request.pickups = world.scratch.shown_pickups[:0]
    elif world.terms.shows_table:
        first, end = pickups_of(world, rider)
        request.pickups = world.pickups.table[first:end]
    else:
        request.pickups = world.scratch.shown_pickups[: list_pickups(world, rider)]


def is_screened_out(world: World, rider: int) -> bool:
    """Whether the policy declines a waiting rider even with the best pickups that could be.

    One whom it has declined is offered again for each car that comes free, mostly in vain.
    """
    if not world.rules.may_serve or is_held(world, rider) or was_refused(world, rider):
        return False
    _describe(world, rider)
    world.question.request.pickups = world.scratch.shown_pickups[: list_least_pickups(world, rider)]
    call(world.rules.may_serve, world.rules.state, world.question_address)
    return world.question.is_answered


def _describe(world: World, rider: int) -> None:
    """All of the request but its pickups."""
    visible = world.visible
    terms = world.terms
    own = world.riders[rider]
    request = world.question.request
    request.id = rider
    request.time_s = world.queue.now_s
    request.clock_s = clock_of(world, rider)
    request.waited_seconds = request.time_s - visible.time_s[rider]
    request.origin = visible.origin[rider]
    request.destination = visible.destination[rider]
    request.origin_place = visible.origin_place[rider]
    request.destination_place = visible.destination_place[rider]
    request.fare = visible.fare[rider]
    extra_payoff = own.price - request.fare - terms.per_wait_second * request.waited_seconds
    dwell_s = 0.0 if world.rules.pools else terms.planned_dwell_s
    request.payoff = visible.payoff[rider] + extra_payoff
    request.trip_seconds = visible.expected_trip_s[rider] + dwell_s + return_s(visible, rider)
    request.had_car = own.was_called_off or was_refused(world, rider)
    request.is_new = own.status == Status.NEW and not request.had_car
    world.cars.time_s = request.time_s
    world.cars.clock_s = request.clock_s
    if len(visible.party):
        request.party = visible.party[rider]
        request.needs = needs_of(world, rider)
    if world.is_pooled:
        request.will_pool = visible.will_pool[rider]
    if len(world.first_ending):
        count = list_dropoffs(world, rider, extra_payoff, dwell_s)
        request.dropoffs = world.scratch.shown_dropoffs[:count]


def refuses_price(world: World, rider: int) -> bool:
    """Tell a new rider their price, unless the policy will with its answer."""
    rules = world.rules
    own = world.riders[rider]
    own.price *= 1 - discount(world, rider)
    if not len(world.hidden.price_limit) or (rules.sets_prices and not rules.quotes):
        return False
    if rules.quotes:
        show(world, rider)
        ask_rule(world, Callback.QUOTE, rules.quote)
        own.price = world.question.answer[0].price * (1 - discount(world, rider))
        if not math.isfinite(own.price):
            report_fault(world, Fault.NOT_A_PRICE, rider)
    return own.price > world.hidden.price_limit[rider]


def offer(world: World, rider: int) -> int:
    """Put one rider to the policy. Gives SETTLED, or why they have no car."""
    if is_held(world, rider):
        return SETTLED
    outcome: int = Lost.NO_CAR_NEAR
    if not is_hopeless(world, rider):
        hidden = hide_refusers(world, rider)
        show(world, rider)
        ask_rule(world, Callback.CHOOSE, world.rules.choose)
        outcome = settle(world, rider)
        show_refusers(world, hidden)
    return outcome


def settle(world: World, rider: int) -> int:
    """Carry out the answer that the question holds. Gives SETTLED, or why the rider has no car."""
    answer = world.question.answer[0]
    fleet = world.fleet
    own = world.riders[rider]
    _fill_in_zone(world)
    zone = answer.car_zone
    end = world.visible.destination[rider]
    pickup = find_pickup(world, rider, zone)
    ending = find_ending(world, rider, answer.dropoff)
    fault = _fault(world, rider, pickup, ending)
    if fault != NONE:
        report_fault(world, fault, rider)
    if world.is_halted:
        return SETTLED
    price = own.price if answer.price == NOT_GIVEN else answer.price
    if len(world.hidden.price_limit) and price > world.hidden.price_limit[rider]:
        own.price = price
        lose(world, rider, Lost.PRICE_REFUSED)
        return SETTLED
    if world.rules.pools:
        return settle_pooled(world, rider, answer.car, ending, price)
    has_dock = can_dock(fleet, zone, end if ending == NONE else answer.dropoff)
    if zone == NOT_GIVEN:
        return _why_no_car(world, rider, has_dock)
    if not has_dock:
        return Lost.NO_DOCK
    car = soonest_car(world, rider, zone) if answer.car == NOT_GIVEN else answer.car
    if not is_in_reach(world, rider, pickup, car):
        return Lost.NO_CAR_NEAR
    if world.is_pooled:
        return settle_pooled(world, rider, car, ending, price)
    own.price = price
    _send(world, rider, car, pickup, ending)
    return SETTLED if own.car != NONE or world.is_halted or is_held(world, rider) else Lost.DECLINED


def _why_no_car(world: World, rider: int, has_dock: bool) -> int:
    """A rider with patience waits whatever the reason, so no time is spent on finding it."""
    will_wait = len(world.hidden.patience_s) > 0 and not was_refused(world, rider)
    if not will_wait and not has_car_in_reach(world, rider):
        return Lost.NO_CAR_NEAR
    return Lost.DECLINED if has_dock else Lost.NO_DOCK


def lose(world: World, rider: int, reason: int) -> None:
    """Note that a rider has gone without a ride."""
    if was_refused(world, rider):
        reason = why_lost(world, rider, reason)
    world.riders[rider].status = Status.LOST
    world.riders[rider].reason = reason
    tell(world, rider)


def _send(world: World, rider: int, car: int, pickup: int, ending: int) -> None:
    """Add a solo ride to the end of a car's list, unless the car refuses it."""
    fleet = world.fleet
    terms = world.terms
    now_s = world.queue.now_s
    vehicle = fleet.vehicles[car]
    trip = trip_to(world, rider, ending)
    expected_drive_s, km = drive_to(world, rider, pickup, fleet.place[car])
    drive_s = true_drive_s(world, rider, expected_drive_s)
    ready_s = earliest_s(now_s, true_response_s(world, rider))
    sets_out_s = max(route_end_s(fleet, car), now_s, ready_s)
    dropoff_s = sets_out_s + (drive_s + terms.boarding_s + trip.true_s)
    busy_s = seconds_until_free(fleet, car, now_s)
    waits_s = max(busy_s, terms.response_s)
    loaded_s = trip.expected_s + terms.boarding_s + terms.alighting_s
    back_s = return_s(world.visible, rider)
    paid_km = trip.km - km_outside(world, rider)
    work = Work(waits_s - busy_s + expected_drive_s + loaded_s + back_s, loaded_s, paid_km)
    free_s = dropoff_s + terms.alighting_s + back_s
    if says_no(world, car, rider, expected_drive_s, work, km + trip.km, free_s, trip.place):
        return

    before = vehicle.stops
    add_ride(world, car, rider, trip, sets_out_s, drive_s, km)
    fleet.stops[car, before].earliest_s = ready_s
    vehicle.ride_s = expected_drive_s + loaded_s + back_s
    vehicle.responds_s = now_s + terms.response_s
    vehicle.was_free_s = fleet.free_s[car]
    commit(world, car, before > 0)
    if before:
        fleet.free_s[car] = now_s + waits_s + vehicle.ride_s
        if terms.ahead_s:
            schedule(world.queue, busy_s + _LONGEST_LATE_S, Kind.CAR_LATE, rider)
    assign(world, rider, car, trip.place, trip.earned)


def _fill_in_zone(world: World) -> None:
    """An answer may name a car alone."""
    answer = world.question.answer[0]
    fleet = world.fleet
    names_only_a_car = answer.car_zone == NOT_GIVEN and 0 <= answer.car < len(fleet.vehicles)
    if names_only_a_car and not world.rules.pools and fleet.is_available[answer.car]:
        answer.car_zone = fleet.zone_of[fleet.place[answer.car]]


def _fault(world: World, rider: int, pickup: int, ending: int) -> int:
    """What is illegal about the answer; NONE if nothing is."""
    answer = world.question.answer[0]
    if ending == NONE and answer.dropoff not in (NOT_GIVEN, world.visible.destination[rider]):
        return Fault.NOT_A_DROPOFF
    if answer.price != NOT_GIVEN:
        if not math.isfinite(answer.price):
            return Fault.NOT_A_PRICE
        if answer.price != world.visible.fare[rider] and not len(world.hidden.price_limit):
            return Fault.UNMINDED_PRICE
    return NONE if world.rules.pools else _fault_of_car(world, rider, pickup)


def _fault_of_car(world: World, rider: int, pickup: int) -> int:
    answer = world.question.answer[0]
    fleet = world.fleet
    if answer.car_zone != NOT_GIVEN:
        if pickup == NONE:
            return Fault.NOT_A_PICKUP
        if not fleet.available[answer.car_zone]:
            return Fault.NO_CAR
    if answer.car != NOT_GIVEN:
        car = answer.car
        if not (0 <= car < len(fleet.vehicles) and fleet.is_available[car]):
            return Fault.NOT_THAT_CAR
        if fleet.zone_of[fleet.place[car]] != answer.car_zone:
            return Fault.NOT_THAT_CAR
        if is_unfit(world, car, rider):
            return Fault.UNFIT_CAR
    return NONE
