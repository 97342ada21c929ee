"""What happens at each kind of event. Both schedulers call `handle`, and do nothing else."""

from ridesim.engine.callbacks import call_python
from ridesim.engine.cars.battery import is_low
from ridesim.engine.cars.charging import begin_checks, check_batteries, join_queue, unplug
from ridesim.engine.cars.diary import is_spoken_for
from ridesim.engine.cars.duty import change_shift, come_free
from ridesim.engine.cars.fleet import can_dock, list_nearly_free
from ridesim.engine.cars.kinds import fits_no_vehicle
from ridesim.engine.cars.moves import can_drive_on, drive_on, rebalance
from ridesim.engine.cars.stop_lists import call_off, end_leg_at, make_stop, set_out
from ridesim.engine.events import Kind, car_and_leg, schedule
from ridesim.engine.riders.batches import disband, gather, match_gathered
from ridesim.engine.riders.bookings import book, check_diaries, fetch_if_due, is_booked
from ridesim.engine.riders.offers import lose, offer, refuses_price
from ridesim.engine.riders.pooled_offers import admit
from ridesim.engine.riders.refusals import is_hopeless, release
from ridesim.engine.riders.waiting import offer_cars, offer_docks, wait_or_lose
from ridesim.engine.state.world import SETTLED, Callback, World
from ridesim.jit.primitives import only_with
from ridesim.model.logs import NONE, Action, Lost, Status
from ridesim.model.vehicles import State


def handle(world: World, kind: int, who: int) -> None:  # noqa: C901 (a branch for each kind)
    """Do all that follows from one event."""
    if kind == Kind.REQUEST:
        world.next_rider = who + 1
        if not is_booked(world, who):
            _on_request(world, who)
        _schedule_next_arrival(world)
    elif kind == Kind.STOP_REACHED:
        _on_stop_reached(world, who)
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
        call_python(world, Callback.SAMPLE, who)
        _schedule_next_arrival(world)
    elif kind == Kind.BOOKING:
        book(world, who)
        _schedule_next_arrival(world)
    elif kind == Kind.DIARY_CHECK:
        check_diaries(world)
    elif who == world.rules.shift:  # an earlier shift's ticks end with it
        _on_tick(world, kind)


def _on_request(world: World, rider: int) -> None:
    own = world.riders[rider]
    own.status = Status.NEW
    own.car = NONE
    own.price = world.visible.fare[rider]
    own.pickup = NONE
    admit(world, rider)
    if fits_no_vehicle(world, rider):
        lose(world, rider, Lost.NO_SEAT)
    elif refuses_price(world, rider):
        lose(world, rider, Lost.PRICE_REFUSED)
    elif world.rules.batch_seconds:
        gather(world, rider)
    else:
        outcome = offer(world, rider)
        if outcome != SETTLED:
            wait_or_lose(world, rider, outcome, Status.IN_LINE)


def _on_stop_reached(world: World, who: int) -> None:
    fleet = world.fleet
    car, leg = car_and_leg(who)
    vehicle = fleet.vehicles[car]
    if vehicle.leg != leg:
        return
    goal = vehicle.goal
    if (
        goal not in (NONE, fleet.place[car])
        and fleet.on_duty[car]
        and can_drive_on(world, car, goal)
    ):
        drive_on(world, car, goal)
        offer_cars(world, fleet.place[car])
        return
    vehicle.goal = NONE
    action = NONE
    if vehicle.stops:
        action = fleet.stops[car, 0].action
        make_stop(world, car)
    elif vehicle.state == State.CHARGING:
        unplug(world, car)
    if action == Action.STATION:
        join_queue(world, car)
    elif vehicle.stops:
        set_out(world, car)
    elif vehicle.leg != leg:  # its last rider is getting out, or it is on its way back
        end_leg_at(world, car, fleet.positions[car].leaves_s)
    else:
        come_free(world, car)
    if world.rules.observes and action == Action.DROPOFF:
        call_python(world, Callback.OBSERVE_DROPOFF, world.legs[leg].rider)
    fetch_if_due(world, car)
    if fleet.is_idle[car]:
        offer_cars(world, fleet.place[car])


def _on_nearly_free(world: World, who: int) -> None:
    """A car may be given one ride ahead, so not while it has more than one rider to see to."""
    fleet = world.fleet
    car, leg = car_and_leg(who)
    vehicle = fleet.vehicles[car]
    if (
        vehicle.leg != leg
        or fleet.is_available[car]
        or not fleet.on_duty[car]
        or is_low(world, car)
        or is_spoken_for(world, car)
        or vehicle.is_fetching
    ):
        return
    for stop in fleet.stops[car, : vehicle.stops]:
        if stop.rider != world.legs[leg].rider:
            return
    list_nearly_free(fleet, car)
    offer_cars(world, fleet.place[car])


def _on_patience_over(world: World, rider: int) -> None:
    if world.riders[rider].status in (Status.IN_LINE, Status.NEXT_BATCH):
        lose(world, rider, Lost.GAVE_UP)


@only_with("refusals")
def _on_next_offer(world: World, rider: int) -> None:
    release(world, rider)
    status = world.riders[rider].status
    if status >= Status.SERVED:
        return
    outcome = offer(world, rider)
    if outcome == SETTLED:
        return
    if status == Status.LAST_CHANCE:
        lose(world, rider, Lost.GAVE_UP)
    elif is_hopeless(world, rider):
        lose(world, rider, outcome)
    elif status == Status.NEW:
        waits = Status.NEXT_BATCH if world.rules.batch_seconds else Status.IN_LINE
        wait_or_lose(world, rider, outcome, waits)


def _on_car_late(world: World, rider: int) -> None:
    """A rider does not wait for ever for a car that is still on its last ride.

    They are offered once more. If the next car is late too, they give up.
    """
    own = world.riders[rider]
    if own.pickup != NONE:  # it has set out
        return
    call_off(world, own.car)
    own.status = Status.LAST_CHANCE
    own.car = NONE
    own.payoff = 0.0
    is_second_time = own.was_called_off
    own.was_called_off = True
    if is_second_time or offer(world, rider) != SETTLED:
        lose(world, rider, Lost.GAVE_UP)


def _on_shift(world: World, shift: int) -> None:
    rules = world.rules
    change_shift(world, shift)
    call_python(world, Callback.START_SHIFT, shift)
    begin_checks(world, shift)
    if rules.plans_every_s:
        schedule(world.queue, rules.plans_every_s, Kind.REPLAN, shift)
    if rules.moves_every_s:
        first = Kind.LAST_MOVES if rules.moves_last else Kind.FIRST_MOVES
        schedule(world.queue, 0.0, first, shift)
    if rules.batch_seconds:
        schedule(world.queue, 0.0, Kind.FIRST_BATCH, shift)
    else:
        disband(world)
    _schedule_next_arrival(world)


def _on_tick(world: World, kind: int) -> None:
    rules = world.rules
    queue = world.queue
    if kind in (Kind.FIRST_BATCH, Kind.BATCH):
        match_gathered(world)
        if queue.now_s < rules.until_s or world.lines.gathered_count:
            schedule(queue, rules.batch_seconds, Kind.BATCH, rules.shift)
    elif kind == Kind.BATTERY_CHECK:
        check_batteries(world)
    elif kind == Kind.REPLAN:
        if queue.now_s < rules.until_s:
            call_python(world, Callback.REPLAN, NONE)
            schedule(queue, rules.plans_every_s, Kind.REPLAN, rules.shift)
    elif kind == Kind.MOVES:
        _make_moves(world)
        schedule(queue, rules.moves_every_s, Kind.MOVES_DUE, rules.shift)
    elif kind == Kind.LAST_MOVES:
        _match_and_move(world)
    elif queue.now_s < rules.until_s:
        # Cars are moved once all else that is due at this moment has happened.
        schedule(queue, 0.0, Kind.MOVES, rules.shift)


def _match_and_move(world: World) -> None:
    rules = world.rules
    if world.queue.now_s >= rules.until_s:
        return
    if rules.batch_seconds:
        match_gathered(world)
    _make_moves(world)
    schedule(world.queue, rules.moves_every_s, Kind.LAST_MOVES, rules.shift)


def _make_moves(world: World) -> None:
    scratch = world.scratch
    call_python(world, Callback.MOVE, NONE)
    for move in range(scratch.move_count):
        place = scratch.moves[move, 1]
        if can_dock(world.fleet, NONE, world.fleet.zone_of[place]):
            rebalance(world, scratch.moves[move, 0], place, world.cars.clock_s)


def _schedule_next_arrival(world: World) -> None:
    """Riders, shifts, samples and bookings are known beforehand, and each schedules the next."""
    queue = world.queue
    time_s = world.visible.time_s
    rider = world.next_rider
    if world.next_mark < len(world.marks):
        mark = world.marks[world.next_mark]
        if rider == len(time_s) or mark.time_s <= time_s[rider]:
            world.next_mark += 1
            schedule(queue, max(mark.time_s - queue.now_s, 0.0), mark.kind, mark.who)
            return
    if rider < len(time_s):
        schedule(queue, max(time_s[rider] - queue.now_s, 0.0), Kind.REQUEST, rider)
