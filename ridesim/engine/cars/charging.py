"""A visit to a station, which is a route of three legs: the drive, the queue and the charge."""

import math

from ridesim.engine.asking import ask_python
from ridesim.engine.cars.battery import is_low, kwh_left, use_hours
from ridesim.engine.cars.fleet import take
from ridesim.engine.cars.routes import add_leg, make_room
from ridesim.engine.events import Kind, schedule
from ridesim.engine.state.levers import CHECK_S
from ridesim.engine.state.world import Ask, World
from ridesim.jit.primitives import only_with
from ridesim.model.clock import DAY, MINUTE
from ridesim.model.levers.charging import seconds_to
from ridesim.model.logs import NONE, Stop


@only_with("batteries")
def begin_checks(world: World, shift: int) -> None:
    """Look at the idle cars as a shift begins, and then every few minutes."""
    if world.batteries.is_on:
        schedule(world.queue, 0.0, Kind.BATTERY_CHECK, shift)


@only_with("batteries")
def check_batteries(world: World) -> None:
    """Send the idle cars that have run low, and then any that the charging rule names."""
    batteries = world.batteries
    fleet = world.fleet
    for car in range(fleet.on_shift):
        if fleet.is_idle[car]:
            charge_if_low(world, car)
    if batteries.has_rule:
        ask_python(world, Ask.CHARGE, NONE)
        for at in range(0 if world.is_halted else batteries.sent_count):
            _send(world, batteries.sent[at, 0], batteries.sent[at, 1], True)
    if world.queue.now_s < world.rules.until_s:
        schedule(world.queue, CHECK_S, Kind.BATTERY_CHECK, world.rules.shift)


@only_with("batteries")
def charge_if_low(world: World, car: int) -> None:
    """Send an idle car to charge, if it is low."""
    if is_low(world, car):
        _send(world, car, NONE, False)


@only_with("batteries")
def visit_goes_on(world: World, car: int) -> bool:
    """Take a car that has reached a stop on to the next part of its visit, if there is one."""
    batteries = world.batteries
    fleet = world.fleet
    if not fleet.is_charging[car] or not make_room(world, 2):
        return world.is_halted
    own = batteries.cars[car]
    now_s = world.queue.now_s
    station = batteries.stations[own.station]
    has_arrived = world.legs[fleet.cars[car].leg].stop == Stop.STATION
    use_hours(world, car, has_arrived)
    if has_arrived:
        own.arrived_s = now_s
        own.behind = NONE
        _begin_leg(world, car, Stop.QUEUE, station.place, 0.0, 0.0)
        if station.first_queued == NONE:
            station.first_queued = car
        else:
            batteries.cars[station.last_queued].behind = car
        station.last_queued = car
    else:
        station.in_use -= 1
        station.visitors -= 1
        fleet.is_charging[car] = False
        if not station.visitors:  # the bookings were estimates
            batteries.booked_s[station.first_plug : station.first_plug + station.plugs] = now_s
            station.soonest_s = now_s
    if station.first_queued != NONE and station.in_use < station.plugs:
        _plug_in(world, own.station)
    return has_arrived


def _send(world: World, car: int, wanted: int, is_early: bool) -> None:
    """Send an idle car to a station, or to the one at which it would be done soonest.

    A car that goes early does so only if it can get there; and, unless the station was named, find
    a plug free.
    """
    batteries = world.batteries
    now_s = world.queue.now_s
    minute = int(_clock_s(world) / MINUTE)
    best = NONE
    best_s = math.inf
    nearest = NONE
    most_kwh = -math.inf
    for at in range(len(batteries.stations)):
        seconds, km = _drive(world, car, at, minute)
        if seconds == math.inf or wanted not in (NONE, at):
            continue
        kwh = kwh_left(world, car, km, now_s + seconds)
        station = batteries.stations[at]
        done_s = max(now_s + seconds, station.soonest_s)
        if kwh >= batteries.reserve and done_s < best_s:
            done_s += _charging_s(world, min(kwh, batteries.target), station.kw)
            best, best_s = (at, done_s) if done_s < best_s else (best, best_s)
        if kwh > most_kwh:
            nearest = at
            most_kwh = kwh
    best = nearest if best == NONE and not is_early else best
    if best == NONE or not make_room(world, 1):
        return
    station = batteries.stations[best]
    (seconds, km) = _drive(world, car, best, minute)
    kwh = kwh_left(world, car, km, now_s + seconds)
    would_queue = wanted == NONE and station.soonest_s > now_s + seconds
    if kwh >= batteries.target or (is_early and would_queue):
        return
    take(world.fleet, car)
    _begin_leg(world, car, Stop.STATION, station.place, seconds, km)
    schedule(world.queue, seconds, Kind.STOP_REACHED, car)
    batteries.cars[car].station = best
    world.fleet.is_charging[car] = True
    station.visitors += 1
    booked_s = batteries.booked_s[station.first_plug : station.first_plug + station.plugs]
    done_s = max(now_s + seconds, station.soonest_s) + _charging_s(world, kwh, station.kw)
    booked_s[booked_s.argmin()] = world.fleet.free_s[car] = done_s
    station.soonest_s = booked_s.min()


def _drive(world: World, car: int, station: int, minute: int) -> tuple[float, float]:
    batteries = world.batteries
    routes = world.routes
    here = world.fleet.place[car]
    period = batteries.period_by_minute[minute]
    seconds = batteries.seconds[period, here, station]
    if world.fleet.on_streets:
        pace = routes.pace[routes.period_by_minute[minute]]
        seconds *= pace[routes.zone[here]] * pace[routes.zone[batteries.stations[station].place]]
    return seconds, batteries.km[period, here, station]


def _clock_s(world: World) -> float:
    """The time of day, by the watch of the last rider."""
    asked = world.asked
    rider = max(world.next_rider - 1, 0)
    lead_s = asked.clock_s[rider] - asked.time_s[rider] if len(asked.time_s) else 0.0
    return min((world.queue.now_s + lead_s) % DAY, DAY - 1)


def _plug_in(world: World, at: int) -> None:
    batteries = world.batteries
    now_s = world.queue.now_s
    station = world.batteries.stations[at]
    if batteries.visit_count == len(batteries.visits):
        ask_python(world, Ask.MORE_VISITS, NONE)
        if world.is_halted:
            return
    car = station.first_queued
    own = batteries.cars[car]
    visit = batteries.visits[batteries.visit_count]
    station.first_queued = own.behind
    station.in_use = station.in_use + 1
    batteries.visit_count += 1
    seconds = _charging_s(world, own.kwh, station.kw)
    visit.car = car
    visit.station = at
    visit.kwh_before = own.kwh
    visit.kwh_after = batteries.target
    visit.arrived_s = own.arrived_s
    visit.plugged_s = now_s
    visit.left_s = now_s + seconds
    world.legs[world.fleet.cars[car].leg].seconds = now_s - own.arrived_s
    _begin_leg(world, car, Stop.CHARGE, station.place, seconds, 0.0)
    own.kwh = batteries.target
    world.fleet.free_s[car] = now_s + seconds
    schedule(world.queue, seconds, Kind.STOP_REACHED, car)


def _charging_s(world: World, kwh: float, kw: float) -> float:
    full = world.batteries.full
    slows_from = world.batteries.slows_from
    return seconds_to(world.batteries.target, kw, full, slows_from) - seconds_to(
        kwh, kw, full, slows_from
    )


def _begin_leg(world: World, car: int, stop: int, place: int, seconds: float, km: float) -> None:
    world.fleet.cars[car].leg = NONE
    add_leg(world, car, stop, NONE, place, seconds, km)
