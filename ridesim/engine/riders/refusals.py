"""The car that a policy chose may say no: for its driver, its battery or a booked ride.

The rider is then held for a moment, and put to the policy again without the cars that said no.
"""

import numpy as np

from ridesim.common.arrays import Ints
from ridesim.engine.callbacks import call_python
from ridesim.engine.cars.battery import lacks_range
from ridesim.engine.cars.diary import breaks_promise
from ridesim.engine.cars.fleet import list_nearly_free, park, unlist
from ridesim.engine.events import Kind, schedule
from ridesim.engine.riders.endings import trip_to
from ridesim.engine.state.levers import MOST_REFUSALS
from ridesim.engine.state.world import Callback, World
from ridesim.jit.primitives import only_with
from ridesim.model.levers.drivers import Work, chance_by_pay, driver_pay
from ridesim.model.logs import NONE, Lost
from ridesim.model.tariff import driving_cost
from ridesim.model.vehicles import State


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
    own = world.refusals.riders[rider]
    if own.declines:
        return Lost.DRIVERS_DECLINED
    return Lost.OUT_OF_RANGE if own.out_of_range else reason


@only_with("refusals")
def is_hopeless(world: World, rider: int) -> bool:
    """Whether a rider has been refused too often, or once for a ride that no battery could do."""
    if not was_refused(world, rider):
        return False
    if world.refusals.riders[rider].refusals >= MOST_REFUSALS:
        return True
    if not world.batteries.is_on or len(world.first_ending):
        return False
    trip = trip_to(world, rider, NONE)
    for kind, battery in enumerate(world.fleet.types):
        used = driving_cost(trip.true_s, trip.km, battery.kwh_per_second, battery.kwh_per_km)
        if battery.kwh - used >= world.batteries.least_kwh[kind, trip.place]:
            return False
    return True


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
    if has_refused(world, car, rider):  # a batch does not know
        if not refusals.is_hiding:
            hold(world, rider, 0.0)
        return True
    too_far = lacks_range(world, car, km, end_s, end)
    draw = _draw(world.hidden.driver_seed, rider, car)
    declines = not too_far and draw >= _chance(world, car, rider, pickup_s, work)
    expected_end_s = max(world.fleet.free_s[car], world.queue.now_s) + work.busy_s
    if not (too_far or declines or breaks_promise(world, car, expected_end_s, end)):
        return False
    if refusals.count == len(refusals.log):
        call_python(world, Callback.MORE_REFUSALS, NONE)
    if not world.is_halted:
        own = refusals.riders[rider]
        refusal = refusals.log[refusals.count]
        refusals.count += 1
        refusal.car = car
        refusal.earlier = own.last
        own.last = refusals.count
        own.refusals += 1
        own.declines += declines
        own.out_of_range += too_far
        hold(world, rider, refusals.decline_s if declines else 0.0)
    return True


def hold(world: World, rider: int, seconds: float) -> None:
    """Have a rider offered again after a while."""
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
            fleet.vehicles[car].barred = rider
            world.pool.searched = NONE
        if fleet.is_available[car]:
            refusals.hidden[count] = car
            count += 1
            unlist(fleet, car)
    return count


@only_with("refusals")
def show_refusers(world: World, count: int) -> None:
    """Put them back, behind the other cars."""
    refusals = world.refusals
    fleet = world.fleet
    refusals.is_hiding = False
    for at in range(count - 1, -1, -1):
        car = refusals.hidden[at]
        if fleet.vehicles[car].state == State.IDLE:
            park(fleet, car, fleet.free_s[car])
        else:
            list_nearly_free(fleet, car)


@only_with("refusals")
def has_refused(world: World, car: int, rider: int) -> bool:
    """Whether a car has said no to a rider."""
    log = world.refusals.log
    at = world.refusals.riders[rider].last if world.refusals.is_on else 0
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
    refusals.car = car
    refusals.pickup_s = pickup_s
    refusals.pay = pay
    call_python(world, Callback.ACCEPT, rider)
    return refusals.chance


def _draw(seeds: Ints, rider: int, car: int) -> float:
    """A number from 0 up to 1 that the seed fixes for each rider and car (Vigna's SplitMix64)."""
    if not len(seeds):
        return 0.0
    mixed = np.uint64(seeds[rider]) + np.uint64(car) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(mixed >> np.uint64(11)) / 2.0**53
