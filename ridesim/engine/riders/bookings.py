"""Riders who ask ahead of time. They are promised a car or refused, and no policy is asked.

`cars/diary.py` keeps each promise with some car. A few minutes before that car must leave, the
best car is looked for once more, and the promise becomes firm.
"""

import math

from ridesim.dispatch.pooling.stops import seats_needed, set_slack
from ridesim.engine.callbacks import tell
from ridesim.engine.cars.battery import is_low, lacks_range
from ridesim.engine.cars.diary import (
    CHECK_S,
    HAIR_S,
    approach,
    best_car,
    can_do,
    expected_end_s,
    fetch_drive,
    hand_to,
    is_spoken_for,
    periods_of,
    strike,
)
from ridesim.engine.cars.fleet import can_dock, type_of
from ridesim.engine.cars.kinds import fits_no_vehicle
from ridesim.engine.cars.stop_lists import assign, commit
from ridesim.engine.events import Kind, schedule
from ridesim.engine.riders.endings import trip_to
from ridesim.engine.riders.offers import lose
from ridesim.engine.riders.pooled_offers import admit, discount
from ridesim.engine.riders.rides import add_ride, true_drive_s, true_response_s
from ridesim.engine.state.world import World
from ridesim.jit.primitives import only_with
from ridesim.model.logs import NONE, Lost
from ridesim.model.vehicles import return_s

_NOTICE_S = 240.0  # with which a promise becomes firm, beside the drive and the response


@only_with("diaries")
def is_booked(world: World, rider: int) -> bool:
    """Whether a rider asks ahead of time."""
    return world.diaries.is_on and not math.isnan(world.visible.booked_s[rider])


@only_with("diaries")
def book(world: World, rider: int) -> None:
    """Promise a rider a car at the usual fare, or refuse them."""
    diaries = world.diaries
    own = world.riders[rider]
    own.car = NONE
    own.pickup = NONE
    own.price = world.visible.fare[rider] * (1 - discount(world, rider))
    admit(world, rider)
    if fits_no_vehicle(world, rider):
        lose(world, rider, Lost.NO_SEAT)
        return
    if len(world.hidden.price_limit) and own.price > world.hidden.price_limit[rider]:
        lose(world, rider, Lost.PRICE_REFUSED)
        return
    diaries.bookings[rider].ends_s = expected_end_s(world, rider)
    # The first riders of a run booked before it began, when a car could still have set out.
    now_s = world.queue.now_s
    grace_s = now_s + diaries.patience_s - world.visible.time_s[rider]
    most_late_s = max(min(now_s - world.visible.booked_s[rider], grace_s), 0.0)
    car = best_car(world, rider, NONE, most_late_s + HAIR_S)
    if car == NONE:
        lose(world, rider, Lost.BOOKING_REFUSED)
        return
    late_s = approach(world, periods_of(world, rider), car, rider).late_s
    diaries.bookings[rider].ends_s += max(late_s, 0.0)
    hand_to(world, rider, car)
    tell(world, rider)
    if not diaries.is_checking:
        diaries.is_checking = True
        schedule(world.queue, 0.0, Kind.DIARY_CHECK, NONE)


@only_with("diaries")
def check_diaries(world: World) -> None:
    """See to each car's next promise."""
    diaries = world.diaries
    for rider in diaries.first:
        if rider != NONE:
            _see_to(world, rider)
    diaries.is_checking = diaries.count > 0
    if diaries.is_checking:
        schedule(world.queue, CHECK_S, Kind.DIARY_CHECK, NONE)


@only_with("diaries")
def fetch_if_due(world: World, car: int) -> None:
    """Send a car that is idle to its booked rider, if their promise is firm."""
    fleet = world.fleet
    if not (fleet.is_idle[car] and is_spoken_for(world, car)):
        return
    rider = world.diaries.first[car]
    booking = world.diaries.bookings[rider]
    terms = world.terms
    trip = trip_to(world, rider, NONE)
    expected_s, km = fetch_drive(world, periods_of(world, rider), fleet.place[car], rider)
    drive_s = true_drive_s(world, rider, expected_s)
    wanted_s = world.visible.time_s[rider] + HAIR_S
    # A car that is early stands for as long, whether it does so here or at the kerb.
    responded_s = max(booking.told_s + true_response_s(world, rider), world.queue.now_s)
    sets_out_s = max(wanted_s - drive_s, responded_s)
    kerb_s = terms.boarding_s + terms.alighting_s + return_s(world.visible, rider)
    free_s = sets_out_s + drive_s + trip.true_s + kerb_s
    if drive_s == math.inf or lacks_range(world, car, km + trip.km, free_s, trip.place):
        booking.is_firm = False
        return
    if not can_dock(fleet, fleet.zone[car], fleet.zone_of[trip.place]):
        return

    vehicle = fleet.vehicles[car]
    vehicle.ride_s = expected_s + trip.expected_s + kerb_s
    vehicle.responds_s = max(wanted_s - expected_s, booking.told_s + terms.response_s)
    strike(world, rider)
    add_ride(world, car, rider, trip, sets_out_s, drive_s, km)
    fleet.stops[car, 0].earliest_s = sets_out_s
    if world.is_pooled:
        _open_to_others(world, car, rider)
    commit(world, car, False)
    vehicle.is_low = world.is_pooled and is_low(world, car)
    assign(world, rider, car, trip.place, trip.earned)


def _see_to(world: World, rider: int) -> None:
    """Find a promise a better car if its own cannot keep it, or is soon to leave for it."""
    diaries = world.diaries
    booking = diaries.bookings[rider]
    when = periods_of(world, rider)
    left_s = world.visible.time_s[rider] - world.queue.now_s
    if -left_s > diaries.patience_s:
        strike(world, rider)
        lose(world, rider, Lost.GAVE_UP)
        return
    own = approach(world, when, booking.car, rider)
    is_able = can_do(world, booking.car, rider, own)
    notice_s = _NOTICE_S + world.terms.response_s
    is_due = booking.is_firm or left_s <= own.drive_s + notice_s
    would_fail = own.late_s > HAIR_S or not is_able
    if would_fail or is_due != booking.is_firm:
        car = best_car(world, rider, NONE, diaries.patience_s if is_due and would_fail else HAIR_S)
        is_able = car != NONE
        if is_able:
            hand_to(world, rider, car)
            own = approach(world, when, car, rider)
    booking.is_firm = is_able and left_s <= own.drive_s + notice_s
    fetch_if_due(world, booking.car)


def _open_to_others(world: World, car: int, rider: int) -> None:
    """Give a pooled car's two stops what an insertion reads. Others may join after the pickup."""
    party = world.pool.parties[rider]
    stops = world.fleet.stops[car, :2]
    party.pickup_by_s = stops[0].time_s
    party.dropoff_by_s = max(party.dropoff_by_s, stops[1].time_s)
    for stop in stops:
        stop.people = party.people
    stops[0].taken = seats_needed(party, type_of(world.fleet, car).seats)
    stops[1].taken = 0
    stops[0].latest_s = party.pickup_by_s
    stops[1].latest_s = party.dropoff_by_s
    set_slack(stops)
    world.fleet.vehicles[car].is_fetching = True
    world.pool.searched = NONE
