"""A visit to a station: a stop at which a car queues for a plug, and then stands on it."""

import math

from ridesim.engine.callbacks import call_python
from ridesim.engine.cars.battery import is_low, kwh_left, use_hours
from ridesim.engine.cars.diary import breaks_promise, is_spoken_for
from ridesim.engine.cars.fleet import type_of
from ridesim.engine.cars.stop_lists import add_stop, commit, stand
from ridesim.engine.clock import clock_now
from ridesim.engine.events import Kind, on_leg, schedule
from ridesim.engine.state.levers import CHECK_S
from ridesim.engine.state.world import Callback, World
from ridesim.geo.travel import periods_at, traffic
from ridesim.jit.primitives import only_with
from ridesim.model.clock import MINUTE
from ridesim.model.levers.charging import seconds_to
from ridesim.model.logs import NONE, Action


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
    for car in range(len(fleet.vehicles)):
        if fleet.is_idle[car]:
            charge_if_low(world, car)
    if batteries.has_rule:
        call_python(world, Callback.CHARGE, NONE)
        for at in range(0 if world.is_halted else batteries.sent_count):
            go_to_charge(world, batteries.sent[at, 0], batteries.sent[at, 1], True)
    if world.queue.now_s < world.rules.until_s:
        schedule(world.queue, CHECK_S, Kind.BATTERY_CHECK, world.rules.shift)


@only_with("batteries")
def charge_if_low(world: World, car: int) -> None:
    """Send an idle car to charge, if it is low. A booked ride that it can still do comes first."""
    if is_low(world, car) and not is_spoken_for(world, car):
        go_to_charge(world, car, NONE, False)


@only_with("batteries")
def join_queue(world: World, car: int) -> None:
    """A car has reached its station."""
    vehicle = world.fleet.vehicles[car]
    station = world.batteries.stations[vehicle.station]
    use_hours(world, car, True)
    stand(world, car, Action.QUEUE, NONE, 0.0)
    vehicle.behind = NONE
    if station.first_queued == NONE:
        station.first_queued = car
    else:
        world.fleet.vehicles[station.last_queued].behind = car
    station.last_queued = car
    _plug_in(world, vehicle.station)


@only_with("batteries")
def unplug(world: World, car: int) -> None:
    """A car has charged, and the next may."""
    batteries = world.batteries
    at = world.fleet.vehicles[car].station
    station = batteries.stations[at]
    use_hours(world, car, False)
    station.in_use -= 1
    station.visitors -= 1
    if not station.visitors:  # the bookings were estimates
        now_s = world.queue.now_s
        batteries.booked_s[station.first_plug : station.first_plug + station.plugs] = now_s
        station.soonest_s = now_s
    _plug_in(world, at)


def go_to_charge(world: World, car: int, wanted: int, is_early: bool) -> None:
    """Send an idle car to a station, or to the one at which it would be done soonest.

    A car that goes early does so only if it can get there and keep its promises; and, unless the
    station was named, find a plug free.
    """
    batteries = world.batteries
    now_s = world.queue.now_s
    best = _best_station(world, car, wanted, is_early)
    if best == NONE:
        return
    station = batteries.stations[best]
    seconds, km = _drive(world, car, best, clock_now(world))
    kwh = kwh_left(world, car, km, now_s + seconds)
    would_queue = wanted == NONE and station.soonest_s > now_s + seconds
    if kwh >= type_of(world.fleet, car).target or (is_early and would_queue):
        return
    done_s = max(now_s + seconds, station.soonest_s) + _charging_s(world, car, kwh, station.kw)
    if is_early and breaks_promise(world, car, done_s, station.place):
        return
    add_stop(world, car, Action.STATION, NONE, station.place, now_s + seconds, seconds, km)
    commit(world, car, False)
    vehicle = world.fleet.vehicles[car]
    vehicle.station = best
    station.visitors += 1
    world.fleet.free_s[car] = done_s
    booked_s = batteries.booked_s[station.first_plug : station.first_plug + station.plugs]
    booked_s[booked_s.argmin()] = world.fleet.free_s[car]
    station.soonest_s = booked_s.min()


def _best_station(world: World, car: int, wanted: int, is_early: bool) -> int:
    """One that must go, and can reach none with its reserve, goes to the nearest."""
    battery = type_of(world.fleet, car)
    now_s = world.queue.now_s
    clock_s = clock_now(world)
    best = NONE
    best_s = math.inf
    nearest = NONE
    most_kwh = -math.inf
    for at in range(len(world.batteries.stations)):
        seconds, km = _drive(world, car, at, clock_s)
        if seconds == math.inf or wanted not in (NONE, at):
            continue
        kwh = kwh_left(world, car, km, now_s + seconds)
        station = world.batteries.stations[at]
        done_s = max(now_s + seconds, station.soonest_s)
        if kwh >= battery.reserve and done_s < best_s:
            done_s += _charging_s(world, car, min(kwh, battery.target), station.kw)
            if done_s < best_s:
                best = at
                best_s = done_s
        if kwh > most_kwh:
            nearest = at
            most_kwh = kwh
    return nearest if best == NONE and not is_early else best


def _drive(world: World, car: int, station: int, clock_s: float) -> tuple[float, float]:
    batteries = world.batteries
    here = world.fleet.place[car]
    period = batteries.period_by_minute[int(clock_s / MINUTE)]
    seconds = batteries.seconds[period, here, station]
    if world.travel.on_streets:
        there = batteries.stations[station].place
        seconds *= traffic(world.travel, periods_at(world.travel, clock_s), here, there)
    return seconds, batteries.km[period, here, station]


def _plug_in(world: World, at: int) -> None:
    """Give the first car in a station's queue a plug, if there is one of each."""
    batteries = world.batteries
    now_s = world.queue.now_s
    station = batteries.stations[at]
    if batteries.visit_count == len(batteries.visits):
        call_python(world, Callback.MORE_VISITS, NONE)
    if station.first_queued == NONE or station.in_use == station.plugs or world.is_halted:
        return
    car = station.first_queued
    vehicle = world.fleet.vehicles[car]
    station.first_queued = vehicle.behind
    station.in_use += 1
    seconds = _charging_s(world, car, vehicle.kwh, station.kw)
    queued = world.legs[vehicle.leg]
    queued.seconds = now_s - queued.start_s
    visit = batteries.visits[batteries.visit_count]
    batteries.visit_count += 1
    visit.car = car
    visit.station = at
    visit.kwh_before = vehicle.kwh
    visit.kwh_after = type_of(world.fleet, car).target
    visit.battery_kwh = type_of(world.fleet, car).kwh
    visit.arrived_s = queued.start_s
    visit.plugged_s = now_s
    visit.left_s = now_s + seconds
    vehicle.kwh = visit.kwh_after
    world.fleet.free_s[car] = visit.left_s
    world.fleet.positions[car].leaves_s = now_s
    stand(world, car, Action.CHARGE, NONE, seconds)
    schedule(world.queue, seconds, Kind.STOP_REACHED, on_leg(car, vehicle.leg))


def _charging_s(world: World, car: int, kwh: float, kw: float) -> float:
    battery = type_of(world.fleet, car)
    from_empty_s = seconds_to(battery.target, kw, battery.kwh, battery.slows_from)
    return from_empty_s - seconds_to(kwh, kw, battery.kwh, battery.slows_from)
