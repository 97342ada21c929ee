"""The booked rides that each car has been promised to, in order of time.

A car that holds a promise goes on working. If other work would make it late, the promise is handed
to another car; and if none can take it, that work is refused. So every promise always has a car.
"""

import math
from typing import NamedTuple

from ridesim.engine.cars.battery import lacks_range
from ridesim.engine.cars.kinds import is_unfit
from ridesim.engine.state.world import World
from ridesim.geo.travel import Periods, drive_km, drive_s, periods_at
from ridesim.jit.primitives import only_with
from ridesim.model.logs import NONE
from ridesim.model.vehicles import State, return_s

CHECK_S = 30.0  # how often each car's next promise is looked at
HAIR_S = 1e-7  # or rounding could make a car late, or early, that comes on the dot
_LATE_WEIGHT = 5.0  # of a second that a rider waits, against one that a car drives empty
_LONGEST_GAP_S = 600.0  # in a longer one, a car can do other work


class Approach(NamedTuple):
    """How a car would come to a booked rider, after all that it has to do before."""

    place: int
    drive_s: float
    late_s: float  # below 0 if it has time to spare; ∞ if it cannot come


@only_with("diaries")
def is_spoken_for(world: World, car: int) -> bool:
    """Whether a car is to go to a booked rider as soon as it is free."""
    rider = world.diaries.first[car]
    return rider != NONE and world.diaries.bookings[rider].is_firm


@only_with("diaries")
def breaks_promise(world: World, car: int, end_s: float, place: int) -> bool:
    """Whether a car may not do work that ends at some time and place.

    If it may, the promises that it would miss have been handed on.
    """
    diaries = world.diaries
    while diaries.first[car] != NONE:
        rider = diaries.first[car]
        end_with_doubt_s = end_s + diaries.doubt * (end_s - world.queue.now_s)
        if _is_in_time(world, end_with_doubt_s, place, rider):
            return False
        if diaries.bookings[rider].is_firm:
            return True
        other = best_car(world, rider, car, HAIR_S)
        if other == NONE:
            return True
        hand_to(world, rider, other)
    return False


def best_car(world: World, rider: int, barred: int, most_late_s: float) -> int:
    """The car that would waste least time on a booked ride; NONE if none can do it in time."""
    fleet = world.fleet
    when = periods_of(world, rider)
    wanted_s = world.visible.time_s[rider]
    turns = world.turns[max(world.diaries.bookings[rider].shift, world.rules.shift)]
    best = NONE
    least_s = math.inf
    for car in range(len(turns)):
        is_busy_then = wanted_s + most_late_s < fleet.free_s[car] < math.inf
        if is_busy_then or not turns[car] or car == barred:
            continue
        own = approach(world, when, car, rider)
        gap_s = min(max(-own.late_s, 0.0), _LONGEST_GAP_S)
        waste_s = own.drive_s + gap_s + _LATE_WEIGHT * max(own.late_s, 0.0)
        if waste_s < least_s and own.late_s <= most_late_s and can_do(world, car, rider, own):
            best = car
            least_s = waste_s
    return best


def approach(world: World, when: Periods, car: int, rider: int) -> Approach:
    """As far as can be told now. The car must be on duty at the rider's time."""
    fleet = world.fleet
    diaries = world.diaries
    booking = diaries.bookings[rider]
    now_s = world.queue.now_s
    place = fleet.place[car]
    ready_s = max(fleet.free_s[car], now_s) if fleet.free_s[car] < math.inf else now_s
    if diaries.doubt and not fleet.is_idle[car] and fleet.vehicles[car].state == State.SERVING:
        ready_s += diaries.doubt * fleet.vehicles[car].ride_s
    ahead = _promise_before(world, car, rider)
    if ahead != NONE:
        place = world.visible.destination_place[ahead]
        ready_s = max(ready_s, diaries.bookings[ahead].ends_s)
    begins_s = _turn_begins_s(world, car, booking.shift)
    if begins_s > ready_s:
        place = world.depots.home[car] if world.depots.is_on else place
        ready_s = begins_s
    if booking.car == car:
        ready_s = max(ready_s, booking.told_s + world.terms.response_s)
    else:
        ready_s = max(ready_s, now_s + max(world.terms.response_s, CHECK_S))
    seconds = fetch_drive(world, when, place, rider)[0]
    return Approach(place, seconds, ready_s + seconds - world.visible.time_s[rider])


def can_do(world: World, car: int, rider: int, own: Approach) -> bool:
    """Whether a car fits a booked rider, has the range, and would still make its next promise."""
    visible = world.visible
    if own.late_s == math.inf or is_unfit(world, car, rider):
        return False
    end = visible.destination_place[rider]
    ends_s = world.diaries.bookings[rider].ends_s + max(own.late_s, 0.0)
    ahead = _promise_before(world, car, rider)
    behind = world.diaries.first[car] if ahead == NONE else world.diaries.bookings[ahead].behind
    is_its_own = behind == rider
    if not is_its_own and behind != NONE and not _is_in_time(world, ends_s, end, behind):
        return False
    if not world.batteries.is_on:
        return True
    when = periods_of(world, rider)
    km = fetch_drive(world, when, own.place, rider)[1]
    km += drive_km(world.travel, when, visible.origin_place[rider], end, False)
    # A car can charge before a ride that is far off, so the hours until then do not count.
    busy_s = own.drive_s + ends_s - visible.time_s[rider]
    return not lacks_range(world, car, km, world.queue.now_s + busy_s, end)


def fetch_drive(world: World, when: Periods, place: int, rider: int) -> tuple[float, float]:
    """The seconds and km to a booked rider. Beyond the pickup table, a car drives as on a trip."""
    travel = world.travel
    origin = world.visible.origin_place[rider]
    if not travel.on_streets:
        pickup = world.pickups.row_of[world.visible.neighbourhood[rider], place]
        if pickup != NONE:
            return world.pickups.table[pickup].seconds, world.pickups.km[pickup]
    return drive_s(travel, when, place, origin, False), drive_km(travel, when, place, origin, False)


def expected_end_s(world: World, rider: int) -> float:
    """By when a car that picks a booked rider up on time should be free again."""
    terms = world.terms
    trip_s = world.visible.expected_trip_s[rider] * (1 + world.diaries.doubt)
    kerb_s = terms.boarding_s + terms.alighting_s
    return world.visible.time_s[rider] + trip_s + kerb_s + return_s(world.visible, rider)


def hand_to(world: World, rider: int, car: int) -> None:
    """Write a promise in a car's diary, and strike it from any other's."""
    diaries = world.diaries
    booking = diaries.bookings[rider]
    if booking.car == car:
        return
    strike(world, rider)
    ahead = _promise_before(world, car, rider)
    if ahead == NONE:
        booking.behind = diaries.first[car]
        diaries.first[car] = rider
    else:
        booking.behind = diaries.bookings[ahead].behind
        diaries.bookings[ahead].behind = rider
    booking.car = car
    booking.told_s = world.queue.now_s
    diaries.count += 1


def strike(world: World, rider: int) -> None:
    """Take a promise out of its car's diary, if it is in one."""
    diaries = world.diaries
    booking = diaries.bookings[rider]
    if booking.car == NONE:
        return
    ahead = _promise_before(world, booking.car, rider)
    if ahead == NONE:
        diaries.first[booking.car] = booking.behind
    else:
        diaries.bookings[ahead].behind = booking.behind
    booking.car = NONE
    booking.is_firm = False
    diaries.count -= 1


def _promise_before(world: World, car: int, rider: int) -> int:
    """The last of a car's promises before a rider's. Riders are numbered in order of time."""
    ahead = NONE
    behind = world.diaries.first[car]
    while behind != NONE and behind < rider:
        ahead = behind
        behind = world.diaries.bookings[behind].behind
    return ahead


def _turn_begins_s(world: World, car: int, shift: int) -> float:
    """When the turn of duty begins that a car has in some shift; -∞ if it is the present one."""
    turns = world.turns
    while shift > world.rules.shift and turns[shift - 1, car] == turns[shift, car]:
        shift -= 1
    return world.diaries.shifts_s[shift] if shift > world.rules.shift else -math.inf


def _is_in_time(world: World, leaves_s: float, place: int, rider: int) -> bool:
    seconds = fetch_drive(world, periods_of(world, rider), place, rider)[0]
    return leaves_s + seconds <= world.visible.time_s[rider] + HAIR_S


def periods_of(world: World, rider: int) -> Periods:
    """Those in which a booked rider's time falls."""
    return periods_at(world.travel, world.visible.clock_s[rider])
