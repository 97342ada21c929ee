"""A car follows a route of legs, each to a stop.

A ride is two legs, and an empty move one. A car that is still busy drives them after its others.
A pooled car has a list of stops instead, and each of its legs is logged as it begins.
"""

import math

from ridesim.engine.asking import ask_python
from ridesim.engine.cars.battery import lacks_range, use_hours, use_km
from ridesim.engine.cars.fleet import list_nearly_free, seconds_until_free, take
from ridesim.engine.events import Kind, schedule
from ridesim.engine.state.world import Ask, Fleet, World
from ridesim.model.logs import NONE, Stop
from ridesim.model.routes import KM_A_STEP

_LONGEST_LATE_S = 300.0  # that a rider waits for a busy car to set out, beyond what was expected


def add_leg(
    world: World, car: int, stop: int, rider: int, place: int, seconds: float, km: float
) -> int:
    """Add a leg to the end of a car's route, and give its number."""
    fleet = world.fleet
    at = world.leg_count
    own = fleet.cars[car]
    leg = world.legs[at]
    world.leg_count += 1
    leg.car = car
    leg.rider = rider
    leg.stop = stop
    leg.next = NONE
    leg.start_s = world.queue.now_s
    leg.seconds = seconds
    leg.km = km
    leg.aboard = stop == Stop.DROPOFF
    use_km(world, car, km)
    leg.origin = fleet.place[car]
    leg.destination = place
    if own.leg == NONE:
        own.leg = at
    else:
        world.legs[own.last_leg].next = at
    own.last_leg = at
    own.goal = NONE
    _end_route_at(fleet, car, place)
    return at


def make_room(world: World, legs: int) -> bool:
    """See that the log can take so many more legs. It cannot once the run is halted."""
    if world.leg_count + legs > len(world.legs):
        ask_python(world, Ask.MORE_LEGS, legs)
    return not world.is_halted


def commit(world: World, car: int, first_leg: int, expected_s: float) -> None:
    """Hold a dock at the end of a car's new legs, and set it off unless it is still busy."""
    fleet = world.fleet
    own = world.fleet.cars[car]
    if fleet.zone[car] != fleet.zone_of[world.legs[first_leg].origin]:
        fleet.free_docks[fleet.zone[car]] -= 1
    own.next_ride_s = expected_s
    if own.leg == first_leg:
        set_out(world, car)
    else:
        own.due_s = fleet.free_s[car]
        busy_s = seconds_until_free(fleet, car, world.queue.now_s)
        fleet.free_s[car] = world.queue.now_s + busy_s + expected_s
        fleet.is_moving[car] = False
        if fleet.ahead_s:
            schedule(world.queue, busy_s + _LONGEST_LATE_S, Kind.CAR_LATE, first_leg)


def call_off(world: World, car: int) -> None:
    """Take back the ride that a car has not yet set out on."""
    fleet = world.fleet
    own = world.fleet.cars[car]
    present = world.legs[own.leg]
    at = present.next
    present.next = NONE
    own.last_leg = own.leg
    while at != NONE:
        leg = world.legs[at]
        use_km(world, car, -leg.km)
        at = leg.next
        leg.stop = Stop.CALLED_OFF
        leg.seconds = 0.0
    if fleet.zone[car] != fleet.zone_of[present.destination]:
        _free_dock(world, fleet.zone[car])
    _end_route_at(fleet, car, present.destination)
    fleet.free_s[car] = own.due_s
    fleet.is_moving[car] = present.stop == Stop.MOVE


def set_out(world: World, car: int) -> None:
    """Drive to the next stop at which something can be decided. Nothing is at a pickup."""
    fleet = world.fleet
    queue = world.queue
    own = world.fleet.cars[car]
    leg = world.legs[own.leg]
    seconds = 0.0
    left = fleet.zone_of[leg.origin]
    while True:
        leg.start_s = queue.now_s + seconds
        seconds += leg.seconds
        if leg.stop != Stop.PICKUP:
            break
        own.leg = leg.next
        leg = world.legs[own.leg]
    fleet.free_s[car] = queue.now_s + own.next_ride_s
    fleet.is_moving[car] = leg.stop == Stop.MOVE
    if left != fleet.zone_of[leg.destination]:
        _free_dock(world, left)
    schedule(queue, seconds, Kind.STOP_REACHED, car)
    if fleet.ahead_s and not (leg.stop == Stop.MOVE and world.routes.can_turn):
        schedule(queue, max(own.next_ride_s - fleet.ahead_s, 0.0), Kind.NEARLY_FREE, own.leg)


def move_empty(world: World, car: int, place: int, seconds: float, km: float) -> None:
    """Send an idle car to another zone."""
    fleet = world.fleet
    own = world.fleet.cars[car]
    here = world.fleet.place[car]
    if lacks_range(world, car, km, world.queue.now_s + seconds, place) or not make_room(world, 1):
        return
    if world.routes.can_turn and seconds:
        own.traffic = seconds / world.routes.seconds[place, here]
        if can_drive_on(world, car, place):
            take(fleet, car)
            add_leg(world, car, Stop.MOVE, NONE, here, 0.0, 0.0)
            own.goal = place
            drive_on(world, car)
    else:
        take(fleet, car)
        commit(world, car, add_leg(world, car, Stop.MOVE, NONE, place, seconds, km), seconds)


def drive_on(world: World, car: int) -> None:
    """Lengthen a move on streets by one junction. The car can be given a ride from there."""
    fleet = world.fleet
    own = world.fleet.cars[car]
    leg = world.legs[own.leg]
    (there, seconds, km) = _next_street(world, car, own.goal)
    leg.destination = there
    leg.seconds = leg.seconds + seconds
    leg.km = leg.km + km
    use_km(world, car, km)
    take(fleet, car)
    fleet.place[car] = there
    fleet.zone[car] = fleet.zone_of[own.goal]
    fleet.free_s[car] = world.queue.now_s + seconds
    fleet.is_moving[car] = True
    list_nearly_free(fleet, car)
    schedule(world.queue, seconds, Kind.STOP_REACHED, car)


def can_drive_on(world: World, car: int, goal: int) -> bool:
    """A move may be cut short at any junction, so a plug must be in range from each."""
    there, seconds, km = _next_street(world, car, goal)
    return not lacks_range(world, car, km, world.queue.now_s + seconds, there)


def _next_street(world: World, car: int, goal: int) -> tuple[int, float, float]:
    routes = world.routes
    here = world.fleet.place[car]
    there = routes.next_place[goal, here]
    seconds = (routes.seconds[goal, here] - routes.seconds[goal, there]) * world.fleet.cars[
        car
    ].traffic
    return (
        there,
        seconds,
        (float(routes.lengths[goal, here]) - routes.lengths[goal, there]) * KM_A_STEP,
    )


def go_off_duty(world: World, car: int) -> None:
    """Let a car that has no route stand until its next shift. It keeps its dock."""
    if make_room(world, 1):
        take(world.fleet, car)
        add_leg(world, car, Stop.OFF_DUTY, NONE, world.fleet.place[car], math.inf, 0.0)
        world.fleet.free_s[car] = math.inf
        use_hours(world, car, True)


def change_shift(world: World, cars: int) -> None:
    """Have the first so many cars on duty. A busy one finishes its route before it leaves."""
    fleet = world.fleet
    before = world.fleet.on_shift
    fleet.on_shift = cars
    for car in range(min(cars, before), max(cars, before)):
        fleet.on_duty[car] = car < cars
        at = fleet.cars[car].leg
        if car >= cars and at == NONE:
            go_off_duty(world, car)
        elif car >= cars:
            take(fleet, car)
        elif world.legs[at].seconds == math.inf:
            world.legs[at].seconds = world.queue.now_s - world.legs[at].start_s
            schedule(world.queue, 0.0, Kind.STOP_REACHED, car)
            use_hours(world, car, False)


def _end_route_at(fleet: Fleet, car: int, place: int) -> None:
    fleet.place[car] = place
    fleet.zone[car] = fleet.zone_of[place]


def _free_dock(world: World, zone: int) -> None:
    world.fleet.free_docks[zone] += 1
    if world.fleet.free_docks[zone] == 1 and len(world.secrets.patience_s):
        schedule(world.queue, 0.0, Kind.DOCK_FREED, zone)
