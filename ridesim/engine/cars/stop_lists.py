"""A car follows its list of stops, and logs each leg as it begins it.

A ride adds two stops, and an empty move or a visit to a charger adds one. Pooling may also put
stops between others: `dispatch/pooling/stops.py` works out their times.
"""

import math
from typing import Any

from ridesim.engine.callbacks import call_python, tell
from ridesim.engine.cars.battery import use_km
from ridesim.engine.cars.fleet import set_state, type_of, unlist
from ridesim.engine.events import Kind, on_leg, schedule
from ridesim.engine.state.world import Callback, World
from ridesim.geo.travel import usual_s
from ridesim.model.logs import NONE, Action, Status
from ridesim.model.tariff import driving_cost
from ridesim.model.vehicles import State, dwell_s, return_s, route_end_s


def add_stop(
    world: World,
    car: int,
    action: int,
    rider: int,
    place: int,
    time_s: float,
    drive_s: float,
    km: float,
) -> None:
    """Add a stop to the end of a car's list. Its distance comes off the battery now."""
    vehicle = world.fleet.vehicles[car]
    stop = world.fleet.stops[car, vehicle.stops]
    vehicle.stops += 1
    stop.action = action
    stop.rider = rider
    stop.people = 1
    stop.place = place
    stop.time_s = time_s
    stop.drive_s = drive_s
    stop.km = km
    stop.dwell_s = dwell_s(world.terms, action, return_s(world.visible, rider))
    stop.earliest_s = -math.inf
    stop.latest_s = math.inf
    use_km(world, car, km)
    if rider != NONE:
        world.riders[rider].payoff -= cost_of(world, car, stop)


def cost_of(world: World, car: int, stop: Any) -> float:
    """What a stop costs its rider's payoff: the drive to it, and at a pickup their wait."""
    terms = world.terms
    cost = driving_cost(stop.drive_s, stop.km, terms.per_second, type_of(world.fleet, car).per_km)
    if stop.action == Action.PICKUP:
        cost += terms.per_wait_second * (stop.time_s - world.visible.time_s[stop.rider])
    return cost


def assign(world: World, rider: int, car: int, place: int, earned: float) -> None:
    """Note that a rider has a car. `earned` is at the usual fare, before the cost of the stops."""
    own = world.riders[rider]
    own.status = Status.SERVED
    own.car = car
    own.destination = place
    own.payoff += earned + (own.price - world.visible.fare[rider])
    tell(world, rider)


def commit(world: World, car: int, goes_on: bool) -> None:
    """Have a car follow its list, which has changed. It sets out, unless it goes on as it was."""
    fleet = world.fleet
    unlist(fleet, car)
    zone_before = fleet.zone_of[fleet.place[car]]
    end_route(world, car)
    if fleet.zone[car] != zone_before:
        fleet.free_docks[fleet.zone[car]] -= 1
        if world.is_pooled:  # it may never go there now; a solo car keeps that dock until it leaves
            _free_dock(world, zone_before)
    fleet.free_s[car] = route_end_s(fleet, car)
    if not goes_on:
        position = fleet.positions[car]
        position.leaves_s = max(position.leaves_s, world.queue.now_s)
        set_out(world, car)


def end_route(world: World, car: int) -> None:
    """Show where a car that is on no place's list will come free, and what it does until then."""
    fleet = world.fleet
    vehicle = fleet.vehicles[car]
    last = fleet.stops[car, vehicle.stops - 1]
    fleet.place[car] = last.place
    fleet.zone[car] = fleet.zone_of[last.place]
    vehicle.goal = NONE
    if last.action == Action.DROPOFF:
        set_state(fleet, car, State.SERVING)
    elif last.action in (Action.MOVE, Action.DEPOT):
        set_state(fleet, car, State.REBALANCING)
    else:
        set_state(fleet, car, State.CHARGING)


def call_off(world: World, car: int) -> None:
    """Take back the solo ride that a car has not yet set out on."""
    fleet = world.fleet
    vehicle = fleet.vehicles[car]
    for stop in fleet.stops[car, 1 : vehicle.stops]:
        use_km(world, car, -stop.km)
    vehicle.stops = 1
    docked = fleet.zone[car]
    end_route(world, car)
    if fleet.zone[car] != docked:
        _free_dock(world, docked)
    fleet.free_s[car] = vehicle.was_free_s


def set_out(world: World, car: int) -> None:
    """Drive to the next stop at which something can be decided."""
    fleet = world.fleet
    vehicle = fleet.vehicles[car]
    position = fleet.positions[car]
    first = fleet.stops[car, 0]
    if fleet.zone_of[position.place] != fleet.zone[car] and not world.is_pooled:
        _free_dock(world, fleet.zone_of[position.place])
    is_solo_ride = first.action == Action.PICKUP and not world.is_pooled
    if is_solo_ride:
        fleet.free_s[car] = max(position.leaves_s, vehicle.responds_s) + vehicle.ride_s
    if first.earliest_s > position.leaves_s:
        stand(world, car, Action.RESPONSE, first.rider, first.earliest_s - position.leaves_s)
    if is_solo_ride:  # nothing can change it, so its pickup needs no event
        log_leg(world, car, Action.PICKUP, first.rider, first.place, first.drive_s, first.km)
        make_stop(world, car)
        first = fleet.stops[car, 0]
    log_leg(world, car, first.action, first.rider, first.place, first.drive_s, first.km)
    if first.action == Action.DROPOFF:
        world.riders[first.rider].dropoff = vehicle.leg
    if world.is_pooled:
        clear_s = usual_s(world.travel, position.place, first.place)
        vehicle.traffic = first.drive_s / clear_s if clear_s else 1.0
    end_leg_at(world, car, first.time_s)


def end_leg_at(world: World, car: int, time_s: float) -> None:
    """Schedule the end of a car's leg, and the notice that it is nearly free."""
    queue = world.queue
    vehicle = world.fleet.vehicles[car]
    schedule(queue, max(time_s - queue.now_s, 0.0), Kind.STOP_REACHED, on_leg(car, vehicle.leg))
    if world.terms.ahead_s and vehicle.state != State.CHARGING:
        notice_s = world.fleet.free_s[car] - queue.now_s - world.terms.ahead_s
        schedule(queue, max(notice_s, 0.0), Kind.NEARLY_FREE, on_leg(car, vehicle.leg))


def make_stop(world: World, car: int) -> None:
    """Let riders in or out at a car's first stop, and strike it off the list."""
    fleet = world.fleet
    vehicle = fleet.vehicles[car]
    stops = fleet.stops[car]
    stop = stops[0]
    fleet.positions[car].place = stop.place
    fleet.positions[car].leaves_s = stop.time_s
    if stop.action == Action.PICKUP:
        world.riders[stop.rider].pickup = vehicle.leg
        vehicle.is_fetching = False
        if vehicle.aboard:
            for other in stops[: vehicle.stops]:
                rider = world.riders[other.rider]
                rider.is_shared |= rider.pickup != NONE
        vehicle.aboard += stop.people
    kerb_s = dwell_s(world.terms, stop.action, 0.0)
    if kerb_s:
        stand(world, car, Action.DWELL, stop.rider, kerb_s)
    if stop.action == Action.DROPOFF:
        vehicle.aboard -= stop.people
        back_s = return_s(world.visible, stop.rider)
        if back_s:
            stand(world, car, Action.RETURN, stop.rider, back_s)
    vehicle.taken = stop.taken
    vehicle.stops -= 1
    for at in range(vehicle.stops):
        stops[at] = stops[at + 1]


def turn_off(world: World, car: int) -> None:
    """End a located car's leg where it is, short of its first stop."""
    position = world.fleet.positions[car]
    leg = world.legs[world.fleet.vehicles[car].leg]
    leg.km -= world.fleet.stops[car, 0].km
    leg.seconds = position.leaves_s - leg.start_s
    leg.destination = position.place
    has_begun = leg.seconds > 0 or leg.destination != leg.origin
    leg.action = Action.TURN if has_begun else Action.CALLED_OFF


def stand(world: World, car: int, action: int, rider: int, seconds: float) -> None:
    """Keep a car where it is for a while."""
    position = world.fleet.positions[car]
    log_leg(world, car, action, rider, position.place, seconds, 0.0)
    position.leaves_s += seconds


def log_leg(
    world: World, car: int, action: int, rider: int, place: int, seconds: float, km: float
) -> None:
    """Begin a leg from a car's position. The log may move, so hold no leg across this call."""
    if world.leg_count == len(world.legs):
        call_python(world, Callback.MORE_LEGS, NONE)
    vehicle = world.fleet.vehicles[car]
    vehicle.leg = min(world.leg_count, len(world.legs) - 1)  # a halted run gets no more room
    world.leg_count = vehicle.leg + 1
    leg = world.legs[vehicle.leg]
    leg.car = car
    leg.rider = rider
    leg.action = action
    leg.aboard = vehicle.aboard
    leg.start_s = world.fleet.positions[car].leaves_s
    leg.seconds = seconds
    leg.km = km
    leg.origin = world.fleet.positions[car].place
    leg.destination = place


def _free_dock(world: World, zone: int) -> None:
    world.fleet.free_docks[zone] += 1
    if world.fleet.free_docks[zone] == 1 and len(world.hidden.patience_s):
        schedule(world.queue, 0.0, Kind.DOCK_FREED, zone)
