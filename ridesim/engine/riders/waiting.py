"""Riders who have no car yet, and are offered again as cars and docks come free."""

from ridesim.engine.cars.fleet import can_dock, first_car, seconds_until_free
from ridesim.engine.cars.kinds import first_car_for
from ridesim.engine.events import Kind, schedule
from ridesim.engine.heap import pop, push
from ridesim.engine.riders.endings import may_end_in
from ridesim.engine.riders.offers import is_screened_out, lose, offer
from ridesim.engine.riders.reach import (
    find_pickup,
    is_in_reach,
    least_to_zone_s,
    seconds_to,
    wait_s,
)
from ridesim.engine.state.world import World
from ridesim.model.logs import NONE, Lost, Status

_LINE, _RIDER = 0, 1  # the kinds of entry on the heap


def wait_or_lose(world: World, rider: int, reason: int, waits: int) -> None:
    """A rider's first answer was no. They wait if they have patience, and are lost if not."""
    patience_s = world.hidden.patience_s
    lines = world.lines
    if not len(patience_s):
        lose(world, rider, reason)
        return
    left_s = world.visible.time_s[rider] + patience_s[rider] - world.queue.now_s
    if left_s < 0:  # it ran out while they waited for their first batch
        lose(world, rider, Lost.GAVE_UP)
        return
    world.riders[rider].status = waits
    schedule(world.queue, left_s, Kind.PATIENCE_OVER, rider)
    if waits == Status.IN_LINE:
        origin = world.visible.origin[rider]
        lines.behind[rider] = NONE
        lines.behind[lines.last[origin]] = rider
        lines.last[origin] = rider


def offer_cars(world: World, place: int) -> None:
    """Offer a place's free cars to the riders within its reach, in the scenario's order."""
    if not len(world.hidden.patience_s):
        return
    _heap_lines(world, place)
    while first_car(world.fleet, place) != NONE and not world.is_halted:
        rider = _next_rider(world, place)
        if rider == NONE:
            return
        pickup = find_pickup(world, rider, world.fleet.zone_of[place])
        car = first_car_for(world, rider, place)
        if pickup == NONE or not is_in_reach(world, rider, pickup, car):
            continue
        if not is_screened_out(world, rider):
            offer(world, rider)


def offer_docks(world: World, zone: int) -> None:
    """Offer a zone that was full to the riders bound for it, longest waiting first."""
    lines = world.lines
    while lines.oldest < world.next_rider and world.riders[lines.oldest].status != Status.IN_LINE:
        lines.oldest += 1
    for rider in range(lines.oldest, world.next_rider):
        if not can_dock(world.fleet, NONE, zone):
            return
        if world.riders[rider].status == Status.IN_LINE and may_end_in(world, rider, zone):
            offer(world, rider)


def _heap_lines(world: World, place: int) -> None:
    """Put each line that a place's car might reach on the heap, as far ahead as any of its riders.

    So a line is looked into only if the car is still free when its turn comes.
    """
    lines = world.lines
    pickups = world.pickups
    zone = world.fleet.zone_of[place]
    car = first_car(world.fleet, place)
    lines.heaped = 0
    if car == NONE:
        return
    busy_s = seconds_until_free(world.fleet, car, world.queue.now_s)
    for origin in pickups.reached[pickups.first_reached[zone] : pickups.first_reached[zone + 1]]:
        head = len(world.riders) + origin
        if lines.behind[head] == NONE:
            continue
        lines.cursors[origin] = head
        rider = _next_in_line(world, origin)
        if rider == NONE:
            continue
        # If the clock has been changed between them, the two ends of a line meet other traffic.
        last = lines.last[origin]
        least_s = min(least_to_zone_s(world, rider, place), least_to_zone_s(world, last, place))
        if wait_s(world, busy_s, least_s) > world.terms.longest_pickup_s:
            continue
        if lines.nearest_first:
            push(lines, least_s, NONE, _LINE, origin)
        else:
            push(lines, 0.0, rider, _LINE, origin)


def _next_rider(world: World, place: int) -> int:
    """Who is next, of those who have not had their turn. Of two as near, it is who asked first."""
    lines = world.lines
    while lines.heaped:
        kind = lines.heap[0].kind
        who = int(lines.heap[0].who)
        pop(lines)
        if kind == _RIDER:
            return who
        if not lines.nearest_first:
            return _take_first(world, who)
        _heap_riders(world, who, place)
    return NONE


def _take_first(world: World, origin: int) -> int:
    """The first of a line, whose rest goes back on the heap."""
    first = _next_in_line(world, origin)
    world.lines.cursors[origin] = first
    second = _next_in_line(world, origin)
    if second != NONE:
        push(world.lines, 0.0, second, _LINE, origin)
    return first


def _heap_riders(world: World, origin: int, place: int) -> None:
    """Put a line's riders on the heap, by the drive to them."""
    rider = _next_in_line(world, origin)
    while rider != NONE:
        pickup = find_pickup(world, rider, world.fleet.zone_of[place])
        if pickup != NONE:
            push(world.lines, seconds_to(world, rider, pickup, place), rider, _RIDER, rider)
        world.lines.cursors[origin] = rider
        rider = _next_in_line(world, origin)


def _next_in_line(world: World, origin: int) -> int:
    """The rider behind a line's cursor. Those who have left it since are taken out on the way."""
    lines = world.lines
    ahead = lines.cursors[origin]
    rider = lines.behind[ahead]
    while rider != NONE and world.riders[rider].status != Status.IN_LINE:
        rider = lines.behind[ahead] = lines.behind[rider]
        if rider == NONE:
            lines.last[origin] = ahead
    return rider
