"""What it would take to add a rider to a car's list of stops. It is all compiled.

A drive between two stops keeps the time that it had when it was planned, whatever the traffic does
later. So planned times are true ones, and a promise that a route keeps is kept.
"""

import math
from enum import IntEnum
from typing import Any

from ridesim.common.arrays import Floats, Ints, record_type
from ridesim.geo.travel import (
    Periods,
    Travel,
    drive_km,
    drive_s,
    km_left,
    next_place,
    onward_s,
    periods_at,
    usual_s,
)
from ridesim.jit.primitives import prefetch
from ridesim.jit.structs import Struct
from ridesim.model.levers.kinds import fits
from ridesim.model.logs import NONE, Action
from ridesim.model.vehicles import State, dwell_s, earliest_s, route_end_s

HAIR_S = 1e-7  # or rounding could break a promise that is kept to the second
_CARS_AHEAD = 4  # whose rows are sent for, since a large fleet's do not fit in the cache
_USUAL_STOPS = 4
_NEW = -9  # as a stop's position in a car's list: it follows no other

PARTY = record_type(
    [
        ("pickup_by_s", "f8"),
        ("dropoff_by_s", "f8"),
        ("earned", "f8"),  # at the usual fare, before the cost of any drive
        ("return_s", "f8"),  # from outside the city
        ("needs", "i8"),
        ("origin", "i4"),
        ("destination", "i4"),
        ("people", "i4"),
        ("will_pool", "?"),
    ]
)
INSERTION = record_type(
    [
        ("car", "i8"),
        ("pickup_at", "i8"),  # before this one of the car's present stops
        ("dropoff_at", "i8"),
        ("added_s", "f8"),  # how much later the route ends
        ("pickup_s", "f8"),
        ("dropoff_s", "f8"),
    ]
)
WANTED = record_type([("car", "i4"), ("rider", "i4"), ("action", "i4")])


class Broken(IntEnum):
    """What can be wrong with a route that lists the right stops."""

    NOTHING = 0
    NOT_ON_DUTY = 1
    TOO_MANY_STOPS = 2
    SEATS = 3
    LATE = 4
    NO_DOCK = 5
    NEEDS = 6


class Pool(Struct):
    """The fleet's own arrays, the riders' promises, and room for the search.

    Attributes:
        found: The insertions of the last search, for the rider `searched` at `searched_s`.
        wanted: Routes that a policy has answered with, one after another.
        timed: The stops of the route that was last checked, of which `broken_at` is at fault.
    """

    cars: Any
    travel: Travel
    terms: Any
    types: Any
    vehicles: Any
    positions: Any
    stops: Any
    free_docks: Floats
    lightest: Floats  # the least traffic of each period
    most_seats: int
    discount: float
    longest_delay_s: float
    parties: Any
    riders: Any  # the log
    near: Ints
    found: Any
    found_count: int
    searched: int
    searched_s: float
    wanted: Any
    wanted_count: int
    timed: Any
    broken_at: int


def promised_stops(pool: Pool, car: int) -> int:
    """How many riders' stops a car has. The end of an empty move gives way to any."""
    vehicle = pool.vehicles[car]
    return vehicle.stops if vehicle.state == State.SERVING else 0


def seats_of(pool: Pool, car: int) -> int:
    """How many a car has."""
    return pool.types[pool.vehicles[car].type].seats


def seats_needed(party: Any, seats: int) -> int:
    """How many of a car's seats a party takes."""
    return party.people if party.will_pool else max(party.people, seats)


def may_take_riders(pool: Pool, car: int) -> bool:
    """Whether a car's list of stops may be changed."""
    vehicle = pool.vehicles[car]
    if vehicle.state != State.SERVING:
        return pool.cars.is_available[car] and pool.cars.on_duty[car]
    return pool.cars.on_duty[car] and not (vehicle.is_low or vehicle.is_fetching)


def meets_needs(pool: Pool, car: int, party: Any) -> bool:
    """Whether a car has what a party needs. Its seats are counted along the route."""
    own = pool.types[pool.vehicles[car].type]
    return fits(own.has, own.seats, party.needs, 1)


def may_end_at(pool: Pool, car: int, place: int) -> bool:
    """A car holds a dock in the zone where its list ends, and needs none at its other stops."""
    zone = pool.travel.zone[place]
    return pool.free_docks[zone] > 0 or zone == pool.travel.zone[pool.cars.place[car]]


def locate(pool: Pool, car: int) -> None:
    """Bring the position of a car that may take riders up to date."""
    vehicle = pool.vehicles[car]
    position = pool.positions[car]
    now_s = pool.cars.time_s
    if vehicle.state != State.SERVING:
        position.place = pool.cars.place[car]
        position.leaves_s = max(pool.cars.free_s[car], now_s)
        return
    first = pool.stops[car, 0]
    is_on_its_way = vehicle.stops > 0
    while is_on_its_way and position.leaves_s < now_s:
        position.place = next_place(pool.travel, position.place, first.place)
        left_s = usual_s(pool.travel, position.place, first.place) * vehicle.traffic
        position.leaves_s = first.time_s - left_s
        is_on_its_way = position.place != first.place


def sets_out_s(pool: Pool, car: int, at: int) -> float:
    """When a located car is to set out for one of its stops."""
    stops = pool.stops[car]
    leaves_s = stops[at - 1].time_s + stops[at - 1].dwell_s if at else pool.positions[car].leaves_s
    return max(leaves_s, stops[at].earliest_s)


def find_insertions(pool: Pool, rider: int, least_only: bool) -> int:
    """List each car's cheapest insertion in `found`, and give the count.

    With `least_only`, each that is listed beats all before it, and so the last is the cheapest.
    """
    when = periods_at(pool.travel, pool.cars.clock_s)
    count = 0
    most_s = math.inf
    near = pool.near[: _list_near(pool, when, rider)]
    for at, car in enumerate(near):
        coming = near[min(at + _CARS_AHEAD, len(near) - 1)]
        prefetch(pool.vehicles, coming)
        for stop in range(_USUAL_STOPS):
            prefetch(pool.stops[coming], stop)
        found = pool.found[count]
        if cheapest_insertion(pool, when, car, rider, 0, most_s, found):
            count += 1
            most_s = found.added_s if least_only else math.inf
    pool.found_count = count
    pool.searched = rider
    pool.searched_s = pool.cars.time_s
    return count


def _list_near(pool: Pool, when: Periods, rider: int) -> int:
    """A car can be no nearer than if it had driven straight here from where it was last seen."""
    latest_s = pool.parties[rider].pickup_by_s + HAIR_S
    if latest_s < pool.cars.time_s:
        return 0
    near = pool.near
    if not pool.travel.on_streets:
        return len(pool.vehicles)  # `near` lists them all
    to_origin = pool.travel.seconds[pool.parties[rider].origin]
    lightest = pool.lightest[when.traffic]
    positions = pool.positions
    count = 0
    for car in range(len(positions)):
        near[count] = car
        count += positions[car].leaves_s + to_origin[positions[car].place] * lightest <= latest_s
    return count


def cheapest_insertion(
    pool: Pool, when: Periods, car: int, rider: int, first: int, most_s: float, found: Any
) -> bool:
    """Find where a rider could go, after the `first` stops of a car, adding less than `most_s`."""
    party = pool.parties[rider]
    stops = pool.stops[car]
    count = promised_stops(pool, car)
    if not may_take_riders(pool, car) or pool.vehicles[car].barred == rider:
        return False
    if count + 2 > len(stops) or (party.needs and not meets_needs(pool, car, party)):
        return False
    locate(pool, car)
    travel = pool.travel
    seats = seats_of(pool, car)
    room = seats - seats_needed(party, seats)
    ready_s = earliest_s(pool.cars.time_s, pool.terms.response_s)
    latest_s = party.pickup_by_s + HAIR_S
    place = pool.positions[car].place
    leaves_s = pool.positions[car].leaves_s
    taken = pool.vehicles[car].taken
    found.added_s = most_s
    for at in range(count + 1):
        seconds = drive_s(travel, when, place, party.origin, True)
        if leaves_s + seconds > latest_s and travel.on_streets:
            break  # going by way of more stops would be no sooner
        pickup_s = max(leaves_s, ready_s) + seconds
        if at >= first and taken <= room and pickup_s <= latest_s:
            _place_dropoff(pool, when, car, party, room, at, pickup_s, found)
        place = stops[at].place
        leaves_s = stops[at].time_s + stops[at].dwell_s
        taken = stops[at].taken
    found.car = car
    return found.added_s < most_s


def _place_dropoff(
    pool: Pool, when: Periods, car: int, party: Any, room: int, at: int, pickup_s: float, found: Any
) -> None:
    """Try each place for the drop-off, after a pickup before one of the stops.

    On streets a further stop can only put the others off. The zones' tables need not be so.
    """
    can_give_up = pool.travel.on_streets
    stops = pool.stops[car]
    count = promised_stops(pool, car)
    place = party.origin
    leaves_s = pickup_s + pool.terms.boarding_s
    later_s = 0.0  # by how much the pickup puts the next stops off
    if at < count:
        later_s = _put_off_s(pool, when, place, leaves_s, stops[at])
        if can_give_up and (later_s > stops[at].slack_s + HAIR_S or later_s >= found.added_s):
            return
        if pool.terms.response_s:  # a later stop may have to wait for its own, and so gain nothing
            later_s = max(later_s, 0.0)
    for end in range(at, count + 1):
        stop = stops[end]
        dropoff_s = leaves_s + drive_s(pool.travel, when, place, party.destination, False)
        is_in_time = dropoff_s <= party.dropoff_by_s + HAIR_S
        if can_give_up and not is_in_time:
            return
        done_s = dropoff_s + dwell_s(pool.terms, Action.DROPOFF, party.return_s)
        if end < count:
            added_s = _put_off_s(pool, when, party.destination, done_s, stop)
            slack_s = stop.slack_s
        elif may_end_at(pool, car, party.destination):
            added_s = done_s - route_end_s(pool, car)
            slack_s = math.inf
        else:
            return
        if is_in_time and added_s < found.added_s and added_s <= slack_s + HAIR_S:
            found.pickup_at = at
            found.dropoff_at = end
            found.added_s = added_s
            found.pickup_s = pickup_s
            found.dropoff_s = dropoff_s
        if stop.taken > room or stop.time_s + later_s > stop.latest_s + 2 * HAIR_S:
            return
        place = stop.place
        leaves_s = stop.time_s + later_s + stop.dwell_s


def _put_off_s(pool: Pool, when: Periods, place: int, leaves_s: float, stop: Any) -> float:
    """How much later a stop is reached by way of a new one."""
    seconds = onward_s(pool.travel, when, place, stop.place, stop.action == Action.PICKUP)
    return max(leaves_s, stop.earliest_s) + seconds - stop.time_s


def want_insertion(pool: Pool, rider: int, insertion: Any) -> None:
    """Write a car's route with a rider put in to `wanted`."""
    car = insertion.car
    count = promised_stops(pool, car)
    pool.wanted_count = 0
    for at in range(count + 1):
        if at == insertion.pickup_at:
            _want(pool, car, rider, Action.PICKUP)
        if at == insertion.dropoff_at:
            _want(pool, car, rider, Action.DROPOFF)
        if at < count:
            _want(pool, car, pool.stops[car, at].rider, pool.stops[car, at].action)


def _want(pool: Pool, car: int, rider: int, action: int) -> None:
    wanted = pool.wanted[pool.wanted_count]
    wanted.car = car
    wanted.rider = rider
    wanted.action = action
    pool.wanted_count += 1


def time_route(pool: Pool, first: int, end: int) -> int:
    """Work a stretch of `wanted` out into `timed`, and say which promise it breaks, if any."""
    car = pool.wanted[first].car
    if not may_take_riders(pool, car):
        return Broken.NOT_ON_DUTY
    if end - first > pool.stops.shape[1]:
        return Broken.TOO_MANY_STOPS
    locate(pool, car)
    _forget_what_is_driven(pool, car)
    when = periods_at(pool.travel, pool.cars.clock_s)
    seats = seats_of(pool, car)
    place = pool.positions[car].place
    leaves_s = pool.positions[car].leaves_s
    taken = pool.vehicles[car].taken
    before = NONE
    for at in range(end - first):
        stop = pool.timed[at]
        known = _describe(pool, car, pool.wanted[first + at], stop)
        is_pickup = stop.action == Action.PICKUP
        leaves_s = max(leaves_s, stop.earliest_s)
        if known == before + 1:
            old = pool.stops[car, known]
            stop.time_s = old.time_s + (leaves_s - sets_out_s(pool, car, known))
            stop.km = old.km
        else:
            stop.time_s = leaves_s + drive_s(pool.travel, when, place, stop.place, is_pickup)
            stop.km = drive_km(pool.travel, when, place, stop.place, is_pickup)
        stop.drive_s = stop.time_s - leaves_s
        needed = seats_needed(pool.parties[stop.rider], seats)
        taken += needed if is_pickup else -needed
        stop.taken = taken
        pool.broken_at = at
        if not meets_needs(pool, car, pool.parties[stop.rider]):
            return Broken.NEEDS
        if taken > seats:
            return Broken.SEATS
        if stop.time_s > stop.latest_s + 10 * HAIR_S:
            return Broken.LATE
        place = stop.place
        leaves_s = stop.time_s + stop.dwell_s
        before = known
    if not may_end_at(pool, car, place):
        return Broken.NO_DOCK
    set_slack(pool.timed[: end - first])
    return Broken.NOTHING


def set_slack(stops: Any) -> None:
    """Work out how much later each of a route's stops could be."""
    slack_s = math.inf
    for stop in stops[::-1]:
        slack_s = min(slack_s, stop.latest_s - stop.time_s)
        stop.slack_s = slack_s


def _describe(pool: Pool, car: int, wanted: Any, stop: Any) -> int:
    """Fill in what a wanted stop is, and give its position in the car's present list."""
    party = pool.parties[wanted.rider]
    stop.rider = wanted.rider
    stop.action = wanted.action
    stop.people = party.people
    stop.dwell_s = dwell_s(pool.terms, wanted.action, party.return_s)
    if wanted.action == Action.PICKUP:
        stop.place = party.origin
        stop.earliest_s = earliest_s(pool.cars.time_s, pool.terms.response_s)
        stop.latest_s = party.pickup_by_s
    else:
        stop.place = party.destination
        stop.earliest_s = -math.inf
        stop.latest_s = party.dropoff_by_s
    for at in range(promised_stops(pool, car)):
        old = pool.stops[car, at]
        if old.rider == wanted.rider and old.action == wanted.action:
            stop.earliest_s = old.earliest_s
            return at
    return _NEW


def _forget_what_is_driven(pool: Pool, car: int) -> None:
    """Leave a located car's first stop with only the drive that is left."""
    position = pool.positions[car]
    first = pool.stops[car, 0]
    left_s = first.time_s - position.leaves_s
    if promised_stops(pool, car) and (pool.travel.on_streets or left_s <= 0):
        first.drive_s = left_s
        first.km = km_left(pool.travel, position.place, first.place)
