"""Empty moves. On streets a car makes one a junction at a time, and can be taken on its way."""

import math

from ridesim.engine.cars.battery import lacks_range
from ridesim.engine.cars.diary import breaks_promise, is_spoken_for
from ridesim.engine.cars.fleet import list_nearly_free, unlist
from ridesim.engine.cars.stop_lists import add_stop, commit, end_route, log_leg
from ridesim.engine.events import Kind, on_leg, schedule
from ridesim.engine.state.world import World
from ridesim.geo.travel import drive_km, first_street, move_s, periods_at, usual_s
from ridesim.model.logs import NONE, Action


def rebalance(world: World, car: int, place: int, clock_s: float) -> None:
    """Send an idle car to another zone. It takes its expected time."""
    fleet = world.fleet
    vehicle = fleet.vehicles[car]
    now_s = world.queue.now_s
    when = periods_at(world.travel, clock_s)
    seconds = move_s(world.travel, when, fleet.place[car], place)
    km = drive_km(world.travel, when, fleet.place[car], place, False)
    if lacks_range(world, car, km, now_s + seconds, place) or seconds == math.inf:
        return
    if breaks_promise(world, car, now_s + seconds, place):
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
    if is_spoken_for(world, car):
        return False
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
