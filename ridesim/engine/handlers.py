"""What happens at each kind of event. Both schedulers call `handle`, and do nothing else."""

from ridesim.engine.asking import ask_python
from ridesim.engine.cars.battery import is_low
from ridesim.engine.cars.charging import begin_checks, charge_if_low, check_batteries, visit_goes_on
from ridesim.engine.cars.fleet import can_dock, list_nearly_free, park, take
from ridesim.engine.cars.pooled_routes import arrival_is_void, on_pooled_stop
from ridesim.engine.cars.routes import (
    call_off,
    can_drive_on,
    change_shift,
    drive_on,
    go_off_duty,
    move_empty,
    set_out,
)
from ridesim.engine.events import Kind, schedule
from ridesim.engine.riders.batches import disband, gather, match_gathered
from ridesim.engine.riders.offers import lose, offer, refuses_price
from ridesim.engine.riders.pooled_offers import has_seats
from ridesim.engine.riders.refusals import is_hopeless, release
from ridesim.engine.riders.waiting import offer_cars, offer_docks, wait_or_lose
from ridesim.engine.state.world import SETTLED, Ask, Waits, World
from ridesim.jit.primitives import only_with
from ridesim.model.logs import NONE, Lost, Stop


def handle(world: World, kind: int, who: int) -> None:  # noqa: C901 (a branch for each kind)
    """Do all that follows from one event."""
    if kind == Kind.REQUEST:
        _on_request(world, who)
    elif kind == Kind.STOP_REACHED:
        _on_stop_reached(world, who)
    elif kind == Kind.POOLED_STOP:
        on_pooled_stop(world, who)
    elif kind == Kind.NEARLY_FREE:
        _on_nearly_free(world, who)
    elif kind == Kind.CAR_LATE:
        _on_car_late(world, who)
    elif kind == Kind.DOCK_FREED:
        offer_docks(world, who)
    elif kind == Kind.PATIENCE_OVER:
        _on_patience_over(world, who)
    elif kind == Kind.NEXT_OFFER:
        _on_next_offer(world, who)
    elif kind == Kind.SHIFT:
        _on_shift(world, who)
    elif kind == Kind.SAMPLE:
        ask_python(world, Ask.SAMPLE, who)
        _schedule_next_arrival(world)
    elif who == world.rules.shift:  # an earlier shift's ticks end with it
        _on_tick(world, kind)


def _on_request(world: World, rider: int) -> None:
    own = world.riders[rider]
    own.car = Waits.FIRST_ANSWER
    own.price = world.asked.fare[rider]
    own.earned = 0.0
    own.pickup = NONE
    world.next_rider = rider + 1
    if world.is_pooled and not has_seats(world, rider):
        lose(world, rider, Lost.NO_SEAT)
    elif refuses_price(world, rider):
        lose(world, rider, Lost.PRICE_REFUSED)
    elif world.rules.batch_seconds:
        gather(world, rider)
    else:
        outcome = offer(world, rider)
        if outcome != SETTLED:
            wait_or_lose(world, rider, outcome, Waits.IN_LINE)
    _schedule_next_arrival(world)


def _on_stop_reached(world: World, car: int) -> None:
    fleet = world.fleet
    own = world.fleet.cars[car]
    if (world.is_pooled and arrival_is_void(world, car)) or visit_goes_on(world, car):
        return
    is_moving = own.goal not in (NONE, fleet.place[car]) and car < fleet.on_shift
    if is_moving and can_drive_on(world, car, own.goal):
        drive_on(world, car)
        offer_cars(world, fleet.place[car])
        return
    leg = own.leg  # which is long out of the cache, so it is read only if need be
    own.leg = NONE if leg == own.last_leg else world.legs[leg].next
    fleet.is_moving[car] = False
    if own.leg != NONE:
        set_out(world, car)
    elif car >= fleet.on_shift:
        go_off_duty(world, car)
    else:
        take(fleet, car)
        park(fleet, car, world.queue.now_s)
        charge_if_low(world, car)
    if world.rules.observes and world.legs[leg].stop == Stop.DROPOFF and not world.is_pooled:
        ask_python(world, Ask.OBSERVE_DROPOFF, world.legs[leg].rider)
    if fleet.is_idle[car]:
        offer_cars(world, fleet.place[car])


def _on_nearly_free(world: World, leg: int) -> None:
    fleet = world.fleet
    car = world.legs[leg].car
    has_not_come = fleet.cars[car].leg == leg
    if has_not_come and car < fleet.on_shift and not is_low(world, car):
        list_nearly_free(fleet, car)
        offer_cars(world, fleet.place[car])


def _on_patience_over(world: World, rider: int) -> None:
    if world.riders[rider].car in (Waits.IN_LINE, Waits.NEXT_BATCH):
        lose(world, rider, Lost.GAVE_UP)


@only_with("refusals")
def _on_next_offer(world: World, rider: int) -> None:
    release(world, rider)
    waits = world.riders[rider].car
    if waits > Waits.FIRST_ANSWER:  # they have given up
        return
    outcome = offer(world, rider)
    if outcome != SETTLED and waits == Waits.LAST_CHANCE:
        lose(world, rider, Lost.GAVE_UP)
    elif outcome != SETTLED and is_hopeless(world, rider):
        lose(world, rider, outcome)
    elif outcome != SETTLED and waits == Waits.FIRST_ANSWER:
        wait_or_lose(
            world, rider, outcome, Waits.NEXT_BATCH if world.rules.batch_seconds else Waits.IN_LINE
        )


def _on_car_late(world: World, pickup: int) -> None:
    """A rider does not wait for ever for a car that is still on its last ride.

    They are offered once more. If the next car is late too, they give up.
    """
    car = world.legs[pickup].car
    rider = world.legs[pickup].rider
    present = world.fleet.cars[car].leg
    if present != NONE and world.legs[present].next == pickup:
        call_off(world, car)
        world.riders[rider].car = Lost.GAVE_UP
        is_second_time = world.lines.was_called_off[rider]
        world.lines.was_called_off[rider] = True
        if is_second_time or offer(world, rider) != SETTLED:
            lose(world, rider, Lost.GAVE_UP)


def _on_shift(world: World, shift: int) -> None:
    rules = world.rules
    change_shift(world, world.shift_cars[shift])
    ask_python(world, Ask.START_SHIFT, shift)
    begin_checks(world, shift)
    if rules.plans_every_s:
        schedule(world.queue, rules.plans_every_s, Kind.REPLAN, shift)
    if rules.moves_every_s:
        schedule(world.queue, 0.0, Kind.FIRST_MOVES, shift)
    if rules.batch_seconds:
        schedule(world.queue, 0.0, Kind.FIRST_BATCH, shift)
    else:
        disband(world)
    _schedule_next_arrival(world)


def _on_tick(world: World, kind: int) -> None:
    rules = world.rules
    queue = world.queue
    scratch = world.scratch
    if kind in (Kind.FIRST_BATCH, Kind.BATCH):
        match_gathered(world)
        if queue.now_s < rules.until_s or world.lines.gathered_count:
            schedule(queue, rules.batch_seconds, Kind.BATCH, rules.shift)
    elif kind == Kind.BATTERY_CHECK:
        check_batteries(world)
    elif kind == Kind.REPLAN:
        if queue.now_s < rules.until_s:
            ask_python(world, Ask.REPLAN, NONE)
            schedule(queue, rules.plans_every_s, Kind.REPLAN, rules.shift)
    elif kind == Kind.MOVES:
        ask_python(world, Ask.MOVE, NONE)
        for move in scratch.moves[: scratch.move_count]:
            if can_dock(world.fleet, NONE, world.fleet.zone_of[move.place]):
                move_empty(world, move.car, move.place, move.seconds, move.km)
        schedule(queue, rules.moves_every_s, Kind.MOVES_DUE, rules.shift)
    elif queue.now_s < rules.until_s:
        # Cars are moved once all else that is due at this moment has happened.
        schedule(queue, 0.0, Kind.MOVES, rules.shift)


def _schedule_next_arrival(world: World) -> None:
    """Riders, shifts and samples are known beforehand, and each schedules the next."""
    queue = world.queue
    time_s = world.asked.time_s
    rider = world.next_rider
    if world.next_mark < len(world.marks):
        mark = world.marks[world.next_mark]
        if rider == len(time_s) or mark.time_s <= time_s[rider]:
            world.next_mark += 1
            schedule(queue, max(mark.time_s - queue.now_s, 0.0), mark.kind, mark.who)
            return
    if rider < len(time_s):
        schedule(queue, max(time_s[rider] - queue.now_s, 0.0), Kind.REQUEST, rider)
