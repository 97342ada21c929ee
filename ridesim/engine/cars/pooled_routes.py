"""Cars that share rides. Their stops can be changed on the way, so a leg is logged as it begins.

`dispatch/pooling/stops.py` works out the times. Each leg's cost falls on the rider whose stop it
was driven toward.
"""

from ridesim.dispatch.pooling.stops import km_between, route_end_s
from ridesim.engine.asking import ask_python, tell
from ridesim.engine.cars.fleet import take
from ridesim.engine.cars.routes import make_room
from ridesim.engine.events import Kind, schedule
from ridesim.engine.state.world import Ask, World
from ridesim.jit.primitives import only_with
from ridesim.model.logs import NONE, Stop
from ridesim.model.tariff import driving_cost


def follow_timed_route(world: World, car: int, count: int) -> None:
    """Give a car the route that has just been timed, and with it its new riders."""
    pool = world.pool
    fleet = world.fleet
    plan = pool.plans[car]
    stops = pool.stops[car]
    first = pool.timed[0]
    if not make_room(world, 1):
        return
    goes_on = (
        plan.stops > 0 and stops[0].rider == first.rider and stops[0].is_pickup == first.is_pickup
    )
    if plan.stops and not goes_on:
        _turn_off(world, car)
    elif not plan.stops and not fleet.is_idle[car]:
        plan.void_arrivals += 1
    for at in range(count):
        stops[at] = pool.timed[at]
    take(fleet, car)
    plan.stops = count
    plan.is_busy = True
    fleet.cars[car].goal = NONE
    fleet.place[car] = stops[count - 1].place
    fleet.zone[car] = stops[count - 1].zone
    fleet.free_s[car] = route_end_s(pool, car)
    fleet.is_moving[car] = False
    pool.searched = NONE
    if not goes_on:
        _set_out(world, car)
    for stop in stops[:count]:
        if stop.is_pickup and world.riders[stop.rider].car < 0:
            _take_on(world, car, stop.rider)


@only_with("pool")
def on_pooled_stop(world: World, leg: int) -> None:
    """Let a rider in or out, stand for a while, and go on."""
    pool = world.pool
    car = world.legs[leg].car
    if world.fleet.cars[car].leg != leg or not make_room(world, 2):
        return
    plan = pool.plans[car]
    stops = pool.stops[car]
    rider = stops[0].rider
    is_pickup = stops[0].is_pickup
    time_s = stops[0].time_s
    people = pool.parties[rider].people
    own = world.riders[rider]
    pool.at[car] = stops[0].place
    pool.at_s[car] = time_s + pool.stop_s
    plan.taken = stops[0].taken
    plan.stops -= 1
    for at in range(plan.stops):
        stops[at] = stops[at + 1]
    if is_pickup:
        own.pickup = leg
        plan.aboard = plan.aboard + people
    else:
        world.legs[own.pickup].next = leg
        _deduct_leg_cost(world, leg)
    if pool.stop_s:
        _log(world, car, Stop.STAND, rider, pool.at[car], time_s, pool.stop_s)
    plan.aboard -= 0 if is_pickup else people
    if plan.stops:
        _set_out(world, car)
    else:
        schedule(world.queue, pool.stop_s, Kind.STOP_REACHED, car)
    if is_pickup and plan.aboard > people:
        for stop in stops[: plan.stops]:
            world.shared[stop.rider] |= world.riders[stop.rider].pickup != NONE
    if world.rules.observes and not is_pickup:
        ask_python(world, Ask.OBSERVE_DROPOFF, rider)


@only_with("pool")
def arrival_is_void(world: World, car: int) -> bool:
    """Whether a car that was to come free now has been given a route meanwhile."""
    plan = world.pool.plans[car]
    if plan.void_arrivals:
        plan.void_arrivals -= 1
        return True
    plan.is_busy = False
    return False


def _take_on(world: World, car: int, rider: int) -> None:
    """Add back the direct drive's cost, since each leg's true cost is deducted as it is driven."""
    own = world.riders[rider]
    routes = world.routes
    party = world.pool.parties[rider]
    km = km_between(world.pool, party.origin, party.destination)
    seconds = world.secrets.trip_s[rider]
    own.car = car
    own.earned = world.secrets.earned[rider] + (own.price - world.asked.fare[rider])
    own.earned += driving_cost(seconds, km, routes.per_second, routes.per_km)
    tell(world, rider)


def _set_out(world: World, car: int) -> None:
    pool = world.pool
    first = pool.stops[car, 0]
    leaves_s = pool.at_s[car]
    seconds = first.time_s - leaves_s
    usual_s = world.routes.seconds[first.place, pool.at[car]]
    pool.plans[car].traffic = seconds / usual_s if usual_s else 1.0
    stop = Stop.PICKUP if first.is_pickup else Stop.DROPOFF
    leg = _log(world, car, stop, first.rider, first.place, leaves_s, seconds)
    schedule(world.queue, max(first.time_s - world.queue.now_s, 0.0), Kind.POOLED_STOP, leg)


def _turn_off(world: World, car: int) -> None:
    """End a car's leg at its next junction."""
    pool = world.pool
    at = world.fleet.cars[car].leg
    leg = world.legs[at]
    leg.km -= km_between(pool, pool.at[car], leg.destination)
    leg.stop = Stop.CALLED_OFF if pool.at[car] == leg.origin else Stop.TURN
    leg.destination = pool.at[car]
    leg.seconds = pool.at_s[car] - leg.start_s
    _deduct_leg_cost(world, at)


def _deduct_leg_cost(world: World, at: int) -> None:
    leg = world.legs[at]
    routes = world.routes
    world.riders[leg.rider].earned -= driving_cost(
        leg.seconds, leg.km, routes.per_second, routes.per_km
    )


def _log(
    world: World, car: int, stop: int, rider: int, place: int, start_s: float, seconds: float
) -> int:
    pool = world.pool
    own = world.fleet.cars[car]
    at = world.leg_count
    leg = world.legs[at]
    world.leg_count += 1
    leg.car = car
    leg.rider = rider
    leg.stop = stop
    leg.next = NONE
    leg.aboard = pool.plans[car].aboard
    leg.start_s = start_s
    leg.seconds = seconds
    leg.km = km_between(pool, pool.at[car], place)
    leg.origin = pool.at[car]
    leg.destination = place
    own.leg = at
    own.last_leg = at
    return at
