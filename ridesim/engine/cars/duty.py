"""What a car does with no rider: rebalance, come free, and go on and off duty."""

import math

from ridesim.engine.cars.battery import lacks_range, use_hours
from ridesim.engine.cars.charging import charge_if_low
from ridesim.engine.cars.fleet import list_nearly_free, park, set_state, unlist
from ridesim.engine.cars.stop_lists import add_stop, commit, end_route, log_leg, stand
from ridesim.engine.events import Kind, on_leg, schedule
from ridesim.engine.state.world import World
from ridesim.geo.travel import drive_km, drive_s, first_street, periods_at, usual_s
from ridesim.model.logs import NONE, Action
from ridesim.model.vehicles import State


def rebalance(world: World, car: int, place: int) -> None:
    """Send an idle car to another zone. It takes the expected time of a ride."""
    fleet = world.fleet
    vehicle = fleet.vehicles[car]
    now_s = world.queue.now_s
    when = periods_at(world.travel, world.cars.clock_s)
    seconds = drive_s(world.travel, when, fleet.place[car], place, False)
    km = drive_km(world.travel, when, fleet.place[car], place, False)
    if lacks_range(world, car, km, now_s + seconds, place):
        return
    if not (world.terms.can_turn and seconds):
        add_stop(world, car, Action.MOVE, NONE, place, now_s + seconds, seconds, km)
        commit(world, car, False)
        return
    vehicle.traffic = seconds / usual_s(world.travel, fleet.place[car], place)
    if can_drive_on(world, car, place):
        fleet.positions[car].leaves_s = now_s
        log_leg(world, car, Action.MOVE, NONE, fleet.place[car], 0.0, 0.0)
        drive_on(world, car, place)


def can_drive_on(world: World, car: int, goal: int) -> bool:
    """A move may be cut short at any junction, so a plug must be in range from each."""
    vehicle = world.fleet.vehicles[car]
    there, clear_s, km = first_street(world.travel, world.fleet.place[car], goal)
    return not lacks_range(world, car, km, world.queue.now_s + clear_s * vehicle.traffic, there)


def drive_on(world: World, car: int, goal: int) -> None:
    """Lengthen a move on streets by one junction. The car can be given a ride from there."""
    fleet = world.fleet
    vehicle = fleet.vehicles[car]
    there, clear_s, km = first_street(world.travel, fleet.place[car], goal)
    seconds = clear_s * vehicle.traffic
    leg = world.legs[vehicle.leg]
    leg.destination = there
    leg.seconds += seconds
    leg.km += km
    unlist(fleet, car)
    vehicle.stops = 0
    fleet.free_s[car] = world.queue.now_s + seconds
    add_stop(world, car, Action.MOVE, NONE, there, fleet.free_s[car], seconds, km)
    end_route(world, car)
    vehicle.goal = goal
    fleet.zone[car] = fleet.zone_of[goal]
    list_nearly_free(fleet, car)
    schedule(world.queue, seconds, Kind.STOP_REACHED, on_leg(car, vehicle.leg))


def come_free(world: World, car: int) -> None:
    """A car with no stops stands ready, goes to charge, or stands off duty. It keeps its dock."""
    fleet = world.fleet
    vehicle = fleet.vehicles[car]
    unlist(fleet, car)
    vehicle.leg = NONE
    fleet.zone[car] = fleet.zone_of[fleet.place[car]]  # a move may have been cut short of its goal
    if fleet.on_duty[car]:
        park(fleet, car, world.queue.now_s)
        charge_if_low(world, car)
        return
    set_state(fleet, car, State.OFF_DUTY)
    fleet.free_s[car] = math.inf
    fleet.positions[car].leaves_s = world.queue.now_s
    stand(world, car, Action.OFF_DUTY, NONE, math.inf)
    use_hours(world, car, True)


def change_shift(world: World, cars: int) -> None:
    """Have the first so many cars on duty. A busy one makes its stops before it leaves."""
    fleet = world.fleet
    now_s = world.queue.now_s
    before = fleet.on_shift
    fleet.on_shift = cars
    for car in range(min(cars, before), max(cars, before)):
        vehicle = fleet.vehicles[car]
        fleet.on_duty[car] = car < cars
        if fleet.is_idle[car]:
            come_free(world, car)
        elif not fleet.on_duty[car]:
            unlist(fleet, car)
        elif world.legs[vehicle.leg].seconds == math.inf:
            leg = world.legs[vehicle.leg]
            leg.seconds = now_s - leg.start_s
            fleet.positions[car].leaves_s = now_s
            schedule(world.queue, 0.0, Kind.STOP_REACHED, on_leg(car, vehicle.leg))
            use_hours(world, car, False)
