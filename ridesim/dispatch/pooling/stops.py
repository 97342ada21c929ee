"""Each pooled car's stops, and what it would take to add a rider to them. It is all compiled.

A drive between two stops keeps the time that it had when it was planned, whatever the traffic does
later. So planned times are true ones, and a promise that a route keeps is kept.
"""

import math
from enum import IntEnum
from typing import Any

from ridesim.common.arrays import Floats, Ints, record_type
from ridesim.jit.structs import Struct
from ridesim.model.clock import MINUTE
from ridesim.model.logs import NONE, Lost
from ridesim.model.routes import KM_A_STEP

HAIR_S = 1e-7  # or rounding could break a promise that is kept to the second
_WORST_REASON = int(min(Lost))

STOP = record_type(
    [
        ("time_s", "f8"),  # when the car gets there
        ("latest_s", "f8"),  # as promised
        ("slack_s", "f8"),  # how much later it and all that follow could be
        ("rider", "i4"),
        ("place", "i4"),
        ("zone", "i4"),
        ("taken", "i2"),  # seats, as the car leaves
        ("is_pickup", "i2"),
    ]
)
PLAN = record_type(
    [
        ("traffic", "f8"),  # on the way to its first stop
        ("stops", "i4"),
        ("taken", "i4"),  # seats
        ("aboard", "i4"),  # people; one who rides alone takes every seat
        ("is_busy", "i4"),  # whether it has stops, or still stands at its last
        ("void_arrivals", "i4"),  # ends of moves and stands that a new route has overtaken
        ("barred", "i4"),  # a rider whom it has been found unable or unwilling to take
        ("is_low", "i8"),  # whether it takes no more riders until it has charged
    ]
)
PARTY = record_type(
    [
        ("pickup_by_s", "f8"),
        ("dropoff_by_s", "f8"),
        ("origin", "i4"),
        ("destination", "i4"),
        ("seats", "i4"),
        ("people", "i4"),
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
WANTED = record_type([("car", "i4"), ("rider", "i4"), ("is_pickup", "i4")])


class Broken(IntEnum):
    """What can be wrong with a route that lists the right stops."""

    NOTHING = 0
    NOT_ON_DUTY = 1
    TOO_MANY_STOPS = 2
    SEATS = 3
    LATE = 4


class Pool(Struct):
    """The pooled cars and their riders.

    Attributes:
        at: The junction at which each car could next turn off, as last worked out.
        at_s: When it leaves there.
        found: The insertions of the last search, for the rider `searched` at `searched_s`.
        wanted: Routes that a policy has answered with, one after another.
        timed: The stops of the route that was last checked, of which `broken_at` is at fault.
    """

    cars: Any
    routes: Any
    seconds_from: Floats
    lightest: Floats  # the least traffic of each period
    seats: int
    stop_s: float
    discount: float
    parties: Any
    riders: Any  # the log
    asked: int  # riders so far
    plans: Any
    stops: Any  # [car, stop]
    at: Ints
    at_s: Floats
    near: Ints
    found: Any
    found_count: int
    searched: int
    searched_s: float
    wanted: Any
    wanted_count: int
    timed: Any
    broken_at: int


def is_waiting(pool: Pool, rider: int) -> bool:
    """Whether a rider has asked, and has neither a car nor gone."""
    return 0 <= rider < pool.asked and pool.riders[rider]["car"] < _WORST_REASON


def locate(pool: Pool, car: int) -> bool:
    """Bring a car's `at` and `at_s` up to date, and say whether it may take a rider."""
    cars = pool.cars
    plan = pool.plans[car]
    routes = pool.routes
    if plan.stops:
        first = pool.stops[car, 0]
        at = pool.at[car]
        while pool.at_s[car] < cars.time_s and at != first.place:
            at = pool.at[car] = routes.next_place[first.place, at]
            pool.at_s[car] = first.time_s - routes.seconds[first.place, at] * plan.traffic
    elif not plan.is_busy:
        if not cars.is_available[car]:
            return False
        pool.at[car] = cars.place[car]
        pool.at_s[car] = max(cars.free_s[car], cars.time_s)
    return cars.on_duty[car] and not (plan.is_busy and plan.is_low)


def pace_now(pool: Pool) -> Floats:
    """The square root of each zone's traffic."""
    return pool.routes.pace[pool.routes.period_by_minute[int(pool.cars.clock_s / MINUTE)]]


def drive_s(pool: Pool, origin: int, destination: int) -> float:
    """A drive that is planned now."""
    routes = pool.routes
    pace = pace_now(pool)
    traffic = pace[routes.zone[origin]] * pace[routes.zone[destination]]
    return routes.seconds[destination, origin] * traffic


def km_between(pool: Pool, origin: int, destination: int) -> float:
    """How far a drive goes."""
    return pool.routes.lengths[destination, origin] * KM_A_STEP


def find_insertions(pool: Pool, rider: int, least_only: bool) -> int:
    """List each car's cheapest insertion in `found`, and give the count.

    With `least_only`, each that is listed beats all before it, and so the last is the cheapest.
    """
    party = pool.parties[rider]
    routes = pool.routes
    near = pool.near
    cars = 0
    to_origin = routes.seconds[party.origin]
    at = pool.at
    at_s = pool.at_s
    lightest = pool.lightest[routes.period_by_minute[int(pool.cars.clock_s / MINUTE)]]
    # A car can be no nearer than if it had driven straight here from where it was last seen.
    latest_s = party.pickup_by_s + HAIR_S
    for car in range(len(at) if latest_s >= pool.cars.time_s else 0):
        near[cars] = car
        cars += at_s[car] + to_origin[at[car]] * lightest <= latest_s
    count = 0
    most_s = math.inf
    for car in near[:cars]:
        found = pool.found[count]
        if locate(pool, car) and cheapest_insertion(pool, car, rider, most_s, found):
            count = count + 1
            most_s = found.added_s if least_only else math.inf
    pool.found_count = count
    pool.searched = rider
    pool.searched_s = pool.cars.time_s
    return count


def cheapest_insertion(pool: Pool, car: int, rider: int, most_s: float, found: Any) -> bool:
    """Find where among a located car's stops a rider could go, adding less than so much."""
    party = pool.parties[rider]
    plan = pool.plans[car]
    routes = pool.routes
    pace = pace_now(pool)
    to_origin = routes.seconds[party.origin]
    origin_pace = pace[routes.zone[party.origin]]
    stops = pool.stops[car]
    room = pool.seats - party.seats
    if plan.stops + 2 > len(stops) or plan.barred == rider:
        return False
    place = pool.at[car]
    leaves_s = pool.at_s[car]
    taken = plan.taken
    zone = routes.zone[place]
    found.added_s = most_s
    for at in range(plan.stops + 1):
        pickup_s = leaves_s + to_origin[place] * (pace[zone] * origin_pace)
        if pickup_s > party.pickup_by_s + HAIR_S:
            break  # going by way of more stops would be no sooner
        if taken <= room:
            _place_dropoff(pool, car, rider, at, pickup_s, found)
        stop = stops[at]
        place = stop.place
        zone = stop.zone
        leaves_s = stop.time_s + pool.stop_s
        taken = stop.taken
    found.car = car
    return found.added_s < most_s


def _place_dropoff(pool: Pool, car: int, rider: int, at: int, pickup_s: float, found: Any) -> None:
    """Try each place for the drop-off, after a pickup before one of the stops."""
    party = pool.parties[rider]
    routes = pool.routes
    pace = pace_now(pool)
    stops = pool.stops[car]
    count = pool.plans[car].stops
    stop_s = pool.stop_s
    end_pace = pace[routes.zone[party.destination]]
    to_end = routes.seconds[party.destination]
    from_end = pool.seconds_from[party.destination]
    place = party.origin
    zone = routes.zone[party.origin]
    leaves_s = pickup_s + stop_s
    later_s = 0.0  # by how much the pickup puts the next stops off
    if at < count:
        onward_s = pool.seconds_from[place, stops[at].place] * (pace[zone] * pace[stops[at].zone])
        later_s = leaves_s + onward_s - stops[at].time_s
        if later_s > stops[at].slack_s + HAIR_S or later_s >= found.added_s:
            return
    for end in range(at, count + 1):
        dropoff_s = leaves_s + to_end[place] * (pace[zone] * end_pace)
        stop = stops[end]
        if dropoff_s > party.dropoff_by_s + HAIR_S:
            return
        if end < count:
            onward_s = from_end[stop.place] * (end_pace * pace[stop.zone])
            added_s = dropoff_s + stop_s + onward_s - stop.time_s
            slack_s = stop.slack_s
        else:
            added_s = dropoff_s + stop_s - route_end_s(pool, car)
            slack_s = math.inf
        if added_s < found.added_s and added_s <= slack_s + HAIR_S:
            found.pickup_at = at
            found.dropoff_at = end
            found.added_s = added_s
            found.pickup_s = pickup_s
            found.dropoff_s = dropoff_s
        if stop.taken + party.seats > pool.seats:
            return
        place = stop.place
        zone = stop.zone
        leaves_s = stop.time_s + later_s + stop_s


def route_end_s(pool: Pool, car: int) -> float:
    """When a located car will be free."""
    count = pool.plans[car].stops
    return pool.stops[car, count - 1].time_s + pool.stop_s if count else pool.at_s[car]


def want_insertion(pool: Pool, rider: int, insertion: Any) -> None:
    """Write a car's route with a rider put in to `wanted`."""
    car = insertion.car
    count = 0
    for at in range(pool.plans[car].stops + 1):
        for is_pickup in 1, 0:
            if at == (insertion.pickup_at if is_pickup else insertion.dropoff_at):
                count = _want(pool, count, car, rider, is_pickup)
        if at < pool.plans[car].stops:
            stop = pool.stops[car, at]
            count = _want(pool, count, car, stop.rider, stop.is_pickup)
    pool.wanted_count = count


def _want(pool: Pool, count: int, car: int, rider: int, is_pickup: int) -> int:
    wanted = pool.wanted[count]
    wanted.car = car
    wanted.rider = rider
    wanted.is_pickup = is_pickup
    return count + 1


def time_route(pool: Pool, first: int, end: int) -> int:
    """Work a stretch of `wanted` out into `timed`, and say which promise it breaks, if any."""
    car = pool.wanted[first].car
    routes = pool.routes
    if not locate(pool, car):
        return Broken.NOT_ON_DUTY
    if end - first > pool.stops.shape[1]:
        return Broken.TOO_MANY_STOPS
    place = pool.at[car]
    leaves_s = pool.at_s[car]
    taken = pool.plans[car].taken
    before = NONE
    for at in range(end - first):
        wanted = pool.wanted[first + at]
        stop = pool.timed[at]
        party = pool.parties[wanted.rider]
        known = _position(pool, car, wanted)
        stop.rider = wanted.rider
        stop.is_pickup = wanted.is_pickup
        stop.place = party.origin if stop.is_pickup else party.destination
        stop.latest_s = party.pickup_by_s if stop.is_pickup else party.dropoff_by_s
        if known == before + 1:
            stop.time_s = pool.stops[car, known].time_s + (
                leaves_s - leaves_for_s(pool, car, known)
            )
        else:
            stop.time_s = leaves_s + drive_s(pool, place, stop.place)
        taken += party.seats if stop.is_pickup else -party.seats
        stop.zone = routes.zone[stop.place]
        stop.taken = taken
        pool.broken_at = at
        if taken > pool.seats or stop.time_s > stop.latest_s + 10 * HAIR_S:
            return Broken.SEATS if taken > pool.seats else Broken.LATE
        place = stop.place
        leaves_s = stop.time_s + pool.stop_s
        before = known
    slack_s = math.inf
    for stop in pool.timed[: end - first][::-1]:
        slack_s = stop.slack_s = min(slack_s, stop.latest_s - stop.time_s)
    return Broken.NOTHING


def leaves_for_s(pool: Pool, car: int, at: int) -> float:
    """When a located car is to set out for one of its stops."""
    return pool.stops[car, at - 1].time_s + pool.stop_s if at else pool.at_s[car]


def _position(pool: Pool, car: int, wanted: Any) -> int:
    """Where a stop is in a car's present route; far from any if it is new."""
    for at in range(pool.plans[car].stops):
        stop = pool.stops[car, at]
        if stop.rider == wanted.rider and stop.is_pickup == wanted.is_pickup:
            return at
    return -9
