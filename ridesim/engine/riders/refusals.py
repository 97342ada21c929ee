"""The car that a policy chose may say no: its driver declines, or its battery is too low.

The rider is then held for a moment, and put to the policy again without the cars that said no.
"""

import math

import numpy as np

from ridesim.common.arrays import Ints
from ridesim.engine.asking import ask_python
from ridesim.engine.cars.battery import lacks_range
from ridesim.engine.cars.fleet import list_nearly_free, park, take
from ridesim.engine.events import Kind, schedule
from ridesim.engine.state.world import Ask, Waits, World
from ridesim.jit.primitives import only_with
from ridesim.model.clock import MINUTE
from ridesim.model.levers.drivers import Work, chance_by_pay, driver_pay
from ridesim.model.logs import NONE, Lost
from ridesim.model.routes import KM_A_STEP
from ridesim.model.tariff import driving_cost

MOST_REFUSALS = 100  # after which a rider is offered no more cars


@only_with("refusals")
def is_held(world: World, rider: int) -> bool:
    """Whether a rider is between two offers."""
    return world.refusals.is_on and world.refusals.riders[rider].is_held > 0


@only_with("refusals")
def was_refused(world: World, rider: int) -> bool:
    """Whether any car has said no to a rider."""
    return world.refusals.is_on and world.refusals.riders[rider].refusals > 0


@only_with("refusals")
def why_lost(world: World, rider: int, reason: int) -> int:
    """For a rider who was refused, the reason to give if no other car comes."""
    if reason not in (Lost.NO_CAR_NEAR, Lost.DECLINED, Lost.GAVE_UP):
        return reason
    return Lost.DRIVERS_DECLINED if world.refusals.riders[rider].declines else Lost.OUT_OF_RANGE


@only_with("refusals")
def is_hopeless(world: World, rider: int) -> bool:
    """Whether a rider has been refused too often, or once for a ride that no battery could do."""
    if not was_refused(world, rider):
        return False
    batteries = world.batteries
    end = world.asked.destination_place[rider]
    if batteries.is_on and not len(world.secrets.first_ending):
        km = ride_km(world, rider, end)
        used = driving_cost(world.secrets.trip_s[rider], km, batteries.per_second, batteries.per_km)
        if batteries.full - used < batteries.least_kwh[end]:
            return True
    return world.refusals.riders[rider].refusals >= MOST_REFUSALS


@only_with("refusals")
def ride_km(world: World, rider: int, end: int) -> float:
    """How far it is from a rider to a place."""
    refusals = world.refusals
    origin = world.asked.origin_place[rider]
    if world.fleet.on_streets:
        return world.routes.lengths[end, origin] * KM_A_STEP
    if not refusals.km.size:
        return math.nan
    return refusals.km[
        refusals.km_period_by_minute[int(world.asked.clock_s[rider] / MINUTE)], origin, end
    ]


@only_with("refusals")
def says_no(
    world: World,
    car: int,
    rider: int,
    pickup_s: float,
    work: Work,
    km: float,
    end_s: float,
    end: int,
) -> bool:
    """Put a ride to a car, and hold the rider if it will not do.

    Args:
        world: The run.
        car: Whom it is put to.
        rider: Whose ride it is.
        pickup_s: The expected drive to them.
        work: What the driver weighs against the pay.
        km: All the distance that it adds.
        end_s: When the car would truly be free.
        end: And where.
    """
    refusals = world.refusals
    if not refusals.is_on:
        return False
    if _has_refused(world, car, rider):  # a batch does not know
        if not refusals.is_hiding:
            hold(world, rider, 0.0)
        return True
    too_far = lacks_range(world, car, km, end_s, end)
    luck = _luck(refusals.luck, rider, car)
    if not too_far and luck < _chance(world, car, rider, pickup_s, work):
        return False
    if refusals.count == len(refusals.log):
        ask_python(world, Ask.MORE_REFUSALS, NONE)
    if not world.is_halted:
        own = refusals.riders[rider]
        refusal = refusals.log[refusals.count]
        refusals.count += 1
        refusal.car = car
        refusal.earlier = own.last
        own.last = refusals.count
        own.refusals = own.refusals + 1
        own.declines = own.declines + (not too_far)
        hold(world, rider, 0.0 if too_far else refusals.decline_s)
    return True


def hold(world: World, rider: int, seconds: float) -> None:
    """Have a rider offered again after a while."""
    if world.riders[rider].car == Lost.GAVE_UP:  # they were just taken off a late car
        world.riders[rider].car = Waits.LAST_CHANCE
    world.refusals.riders[rider].is_held = True
    schedule(world.queue, seconds, Kind.NEXT_OFFER, rider)


@only_with("refusals")
def release(world: World, rider: int) -> None:
    """End a rider's hold."""
    world.refusals.riders[rider].is_held = False


@only_with("refusals")
def hide_refusers(world: World, rider: int) -> int:
    """Hide the cars that have said no to a rider from the policy, and give their count."""
    refusals = world.refusals
    fleet = world.fleet
    count = 0
    at = refusals.riders[rider].last if refusals.is_on else 0
    refusals.is_hiding = True
    while at:
        car = refusals.log[at - 1].car
        at = refusals.log[at - 1].earlier
        if world.is_pooled:
            world.pool.plans[car].barred = rider
            world.pool.searched = NONE
        if fleet.is_available[car]:
            refusals.hidden[count] = car
            refusals.was_idle[count] = fleet.is_idle[car]
            count += 1
            take(fleet, car)
    return count


@only_with("refusals")
def show_refusers(world: World, count: int) -> None:
    """Put them back, behind the other cars."""
    refusals = world.refusals
    fleet = world.fleet
    refusals.is_hiding = False
    for at in range(count - 1, -1, -1):
        car = refusals.hidden[at]
        if refusals.was_idle[at]:
            park(fleet, car, fleet.free_s[car])
        else:
            list_nearly_free(fleet, car)


def _has_refused(world: World, car: int, rider: int) -> bool:
    log = world.refusals.log
    at = world.refusals.riders[rider].last
    while at and log[at - 1].car != car:
        at = log[at - 1].earlier
    return at > 0


def _chance(world: World, car: int, rider: int, pickup_s: float, work: Work) -> float:
    refusals = world.refusals
    if not (refusals.wanted_per_hour or refusals.has_rule):
        return refusals.accept
    price = world.riders[rider].price
    pay = driver_pay(
        price, work.loaded_s, work.loaded_km, refusals.share, refusals.per_second, refusals.per_km
    )
    if not refusals.has_rule:
        return chance_by_pay(pay, work.busy_s, refusals.wanted_per_hour)
    refusals.offer[0] = car
    refusals.offer[1] = pickup_s
    refusals.offer[2] = pay
    ask_python(world, Ask.ACCEPT, rider)
    return refusals.offer[0]


def _luck(luck: Ints, rider: int, car: int) -> float:
    """A number from 0 up to 1 that the seed fixes for each rider and car (Vigna's SplitMix64)."""
    if not len(luck):
        return 0.0
    mixed = np.uint64(luck[rider]) + np.uint64(car) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(mixed >> np.uint64(11)) / 2.0**53
