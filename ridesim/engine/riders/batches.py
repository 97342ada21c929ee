"""Riders who gather, and are put to the policy together."""

from ridesim.dispatch.interface import NO_OFFER, write_answer
from ridesim.engine.callbacks import call_python
from ridesim.engine.cars.fleet import can_dock
from ridesim.engine.cars.kinds import is_choosy
from ridesim.engine.riders.endings import other_endings
from ridesim.engine.riders.offers import lose, settle, show
from ridesim.engine.riders.pooled_offers import follow_wanted_routes
from ridesim.engine.riders.reach import find_pickup
from ridesim.engine.riders.refusals import is_held, is_hopeless
from ridesim.engine.riders.waiting import wait_or_lose
from ridesim.engine.state.world import SETTLED, Callback, World
from ridesim.model.logs import NONE, Lost, Status


def gather(world: World, rider: int) -> None:
    """Keep a new rider for the next batch, which they wait for however impatient."""
    world.lines.gathered[world.lines.gathered_count] = rider
    world.lines.gathered_count += 1


def match_gathered(world: World) -> None:
    """Put everyone who is waiting to the policy.

    One who has nowhere to dock is held back, or they would be matched to a car that another could
    use. Their turn comes if the others' rides free a dock.
    """
    lines = world.lines
    question = world.question
    _forget_those_gone(world)
    lines.is_matched[: lines.gathered_count] = False
    while _show_batch(world):
        call_python(world, Callback.MATCH, NONE)
        follow_wanted_routes(world)
        # The choosy come first, or another might be sent the one car of a zone that fits them.
        for choosy_first in True, False:
            for at in range(world.scratch.batch_count):
                rider = world.scratch.batch[at].id
                if is_choosy(world, rider) == choosy_first:
                    question.answer[0] = world.scratch.answers[at]
                    _settle(world, rider)
    for at in range(lines.gathered_count):
        if not lines.is_matched[at]:
            write_answer(question.answer[0], NO_OFFER)
            _settle(world, lines.gathered[at])


def disband(world: World) -> None:
    """No batch is to come, since the policy that gathered them has handed over."""
    lines = world.lines
    for rider in lines.gathered[: lines.gathered_count]:
        if world.riders[rider].status == Status.NEW:
            lose(world, rider, Lost.GAVE_UP)
    lines.gathered_count = 0


def _settle(world: World, rider: int) -> None:
    is_settled = world.riders[rider].status == Status.SERVED or is_held(world, rider)
    outcome = SETTLED if is_settled else settle(world, rider)
    if outcome != SETTLED and world.riders[rider].status == Status.NEW:
        wait_or_lose(world, rider, outcome, Status.NEXT_BATCH)


def _forget_those_gone(world: World) -> None:
    lines = world.lines
    kept = 0
    for rider in lines.gathered[: lines.gathered_count]:
        if world.riders[rider].status in (Status.NEW, Status.NEXT_BATCH):
            lines.gathered[kept] = rider
            kept += 1
    lines.gathered_count = kept


def _show_batch(world: World) -> bool:
    """Copy out the riders whose turn it is, and say whether there are any."""
    lines = world.lines
    scratch = world.scratch
    request = world.question.request
    if lines.gathered_count > len(scratch.batch):
        call_python(world, Callback.MORE_BATCH, lines.gathered_count)
    count = 0
    pickups = 0
    dropoffs = 0
    for at in range(0 if world.is_halted else lines.gathered_count):
        if lines.is_matched[at] or not _has_turn(world, lines.gathered[at]):
            continue
        show(world, lines.gathered[at])
        lines.is_matched[at] = True
        scratch.batch[count] = world.question.as_record[0]
        for pickup in request.pickups:
            scratch.batch_pickups[pickups] = pickup
            pickups += 1
        for dropoff in request.dropoffs:
            scratch.batch_dropoffs[dropoffs] = dropoff
            dropoffs += 1
        count += 1
    scratch.batch_count = count
    scratch.pickup_count = pickups
    scratch.dropoff_count = dropoffs
    return count > 0


def _has_turn(world: World, rider: int) -> bool:
    if is_held(world, rider) or is_hopeless(world, rider):
        return False
    if world.rules.pools:  # a rider may get out on the way to a zone that has a dock
        return True
    fleet = world.fleet
    end = world.visible.destination[rider]
    if can_dock(fleet, NONE, end) or (
        fleet.available[end] and find_pickup(world, rider, end) != NONE
    ):
        return True
    for ending in other_endings(world, rider):
        if can_dock(fleet, NONE, world.endings[ending].zone):
            return True
    return False
