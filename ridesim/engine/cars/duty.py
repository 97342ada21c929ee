"""How a car comes free, and goes on and off duty. With depots, it does both at its own."""

import math

from ridesim.engine.cars.battery import lacks_range, use_hours
from ridesim.engine.cars.charging import charge_if_low, go_to_charge
from ridesim.engine.cars.fleet import park, set_state, unlist
from ridesim.engine.cars.moves import rebalance
from ridesim.engine.cars.stop_lists import add_stop, commit, stand
from ridesim.engine.clock import clock_now
from ridesim.engine.events import Kind, on_leg, schedule
from ridesim.engine.state.world import World
from ridesim.geo.travel import drive_km, move_s, periods_at
from ridesim.jit.primitives import only_with
from ridesim.model.logs import NONE, Action
from ridesim.model.vehicles import State


def come_free(world: World, car: int) -> None:
    """A car with no stops stands ready, goes to charge, or stands off duty. It keeps its dock."""
    fleet = world.fleet
    vehicle = fleet.vehicles[car]
    unlist(fleet, car)
    vehicle.leg = NONE
    fleet.zone[car] = fleet.zone_of[fleet.place[car]]  # a move may have been cut short of its goal
    if _pulls_in(world, car):
        return
    fleet.on_duty[car] = vehicle.turn != 0
    if fleet.on_duty[car]:
        park(fleet, car, world.queue.now_s)
        charge_if_low(world, car)
        _pull_out(world, car)
        return
    set_state(fleet, car, State.OFF_DUTY)
    fleet.free_s[car] = math.inf
    fleet.positions[car].leaves_s = world.queue.now_s
    stand(world, car, Action.OFF_DUTY, NONE, math.inf)
    use_hours(world, car, True)


def change_shift(world: World, shift: int) -> None:
    """Begin and end the cars' turns of duty. A busy one makes its stops before it leaves."""
    fleet = world.fleet
    now_s = world.queue.now_s
    for car in range(len(fleet.vehicles)):
        vehicle = fleet.vehicles[car]
        if vehicle.turn == world.turns[shift, car]:
            continue
        vehicle.turn = world.turns[shift, car]
        vehicle.is_changing = _has_depots(world)
        is_away = vehicle.is_changing and vehicle.state != State.OFF_DUTY
        fleet.on_duty[car] = vehicle.turn != 0 and not is_away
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


@only_with("depots")
def _has_depots(world: World) -> bool:
    return world.depots.is_on


@only_with("depots")
def _pulls_in(world: World, car: int) -> bool:
    """Send a car whose shift is over to its depot, by way of a plug if it must.

    One that cannot get there changes shifts where it is.
    """
    vehicle = world.fleet.vehicles[car]
    here = world.fleet.place[car]
    if not vehicle.is_changing or here == world.depots.home[car]:
        return False
    home = world.depots.home[car]
    when = periods_at(world.travel, clock_now(world))
    seconds = move_s(world.travel, when, here, home)
    km = drive_km(world.travel, when, here, home, False)
    arrives_s = world.queue.now_s + seconds
    if seconds == math.inf:
        return False
    if lacks_range(world, car, km, arrives_s, home):
        go_to_charge(world, car, NONE, False)
    else:
        add_stop(world, car, Action.DEPOT, NONE, home, arrives_s, seconds, km)
        commit(world, car, False)
    return vehicle.stops > 0


@only_with("depots")
def _pull_out(world: World, car: int) -> None:
    """A car that begins a shift drives to where it would start without depots."""
    fleet = world.fleet
    vehicle = fleet.vehicles[car]
    if not vehicle.is_changing:
        return
    vehicle.is_changing = False
    if fleet.is_idle[car] and fleet.place[car] != world.depots.post[car]:
        rebalance(world, car, world.depots.post[car], clock_now(world))
        if not fleet.is_idle[car]:
            world.legs[vehicle.leg].action = Action.DEPOT
