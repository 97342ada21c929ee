"""Riders who have no car yet, and are offered again as cars and docks come free."""

from ridesim.common.arrays import Ints
from ridesim.engine.cars.fleet import can_dock, first_car
from ridesim.engine.events import Kind, schedule
from ridesim.engine.heap import pop, push
from ridesim.engine.riders.endings import may_end_in
from ridesim.engine.riders.offers import lose, offer
from ridesim.engine.riders.reach import find_pickup, is_in_reach, seconds_to
from ridesim.engine.state.world import World
from ridesim.model.logs import NONE, Lost, Status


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
    pickups = world.pickups
    lines = world.lines
    zone = world.fleet.zone_of[place]
    origins = pickups.reached[pickups.first_reached[zone] : pickups.first_reached[zone + 1]]
    for origin in origins:
        lines.cursors[origin] = len(world.riders) + origin
    if lines.nearest_first:
        _sort_by_drive(world, origins, place)
    while first_car(world.fleet, place) != NONE and not world.is_halted:
        rider = _next_nearest(world) if lines.nearest_first else _next_longest(world, origins)
        if rider == NONE:
            return
        pickup = find_pickup(world, rider, zone)
        if pickup != NONE and is_in_reach(world, rider, pickup, first_car(world.fleet, place)):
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


def _next_longest(world: World, origins: Ints) -> int:
    """Who has waited longest in some lines, of those who have not had their turn."""
    longest = NONE
    for origin in origins:
        rider = _next_in_line(world, origin)
        if rider != NONE and (longest == NONE or rider < longest):
            longest = rider
    if longest != NONE:
        world.lines.cursors[world.visible.origin[longest]] = longest
    return longest


def _sort_by_drive(world: World, origins: Ints, place: int) -> None:
    """Put the riders of some lines on the heap. Of two as near, who asked first is ahead."""
    lines = world.lines
    lines.heaped = 0
    for origin in origins:
        rider = _next_in_line(world, origin)
        while rider != NONE:
            pickup = find_pickup(world, rider, world.fleet.zone_of[place])
            if pickup != NONE:
                push(lines, seconds_to(world, rider, pickup, place), rider, 0, rider)
            lines.cursors[origin] = rider
            rider = _next_in_line(world, origin)


def _next_nearest(world: World) -> int:
    lines = world.lines
    if not lines.heaped:
        return NONE
    rider = int(lines.heap[0].who)
    pop(lines)
    return rider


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
