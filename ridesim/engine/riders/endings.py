"""Where a ride may end: at the rider's destination, or at another drop-off that they accept."""

from typing import Any, NamedTuple

from ridesim.engine.cars.fleet import can_dock
from ridesim.engine.state.world import World
from ridesim.geo.travel import drive_km, periods_at
from ridesim.model.logs import NONE
from ridesim.model.tariff import driving_cost


class Trip(NamedTuple):
    """The direct drive to one ending, and what the ride earns at the usual fare before that."""

    place: int
    expected_s: float
    true_s: float
    km: float
    earned: float


def trip_to(world: World, rider: int, ending: int) -> Trip:
    """The trip to one of a rider's other drop-offs, or with NONE to their destination."""
    place = world.visible.destination_place[rider]
    expected_s = world.visible.expected_trip_s[rider]
    true_s = world.hidden.trip_s[rider]
    earned = world.hidden.earned[rider]
    if ending != NONE:
        other = world.endings[ending]
        place = other.place
        expected_s = other.expected_trip_s
        true_s = other.trip_s
        earned = other.earned
    km = 0.0
    if world.terms.counts_km:
        when = periods_at(world.travel, world.visible.clock_s[rider])
        km = drive_km(world.travel, when, world.visible.origin_place[rider], place, False)
        km += km_outside(world, rider)
    # Each stop bears the cost of the drive to it, so that of the direct drive is given back.
    earned += driving_cost(true_s, km, world.terms.per_second, world.terms.per_km)
    return Trip(place, expected_s, true_s, km, earned)


def km_outside(world: World, rider: int) -> float:
    """The part of a trip's km that is outside the city. A pooled route has only the city's."""
    if world.terms.counts_km and len(world.visible.outside_km) and not world.is_pooled:
        return world.visible.outside_km[rider]
    return 0.0


def other_endings(world: World, rider: int) -> Any:
    """The numbers of a rider's other drop-offs."""
    first = world.first_ending
    return range(first[rider], first[rider + 1]) if len(first) else range(0)


def find_ending(world: World, rider: int, zone: int) -> int:
    """A rider's other drop-off in a zone; NONE if they have none there."""
    for ending in other_endings(world, rider):
        if world.endings[ending].zone == zone:
            return ending
    return NONE


def may_end_in(world: World, rider: int, zone: int) -> bool:
    """Whether a rider's ride may end in a zone."""
    return zone == world.visible.destination[rider] or find_ending(world, rider, zone) != NONE


def list_dropoffs(world: World, rider: int, extra_payoff: float, dwell_s: float) -> int:
    """Write the other drop-offs that have a dock to the scratch, and give the count."""
    count = 0
    for at in other_endings(world, rider):
        ending = world.endings[at]
        if can_dock(world.fleet, NONE, ending.zone):
            shown = world.scratch.dropoffs[count]
            shown.zone = ending.zone
            shown.trip_seconds = ending.expected_trip_s + dwell_s
            shown.payoff = ending.payoff + extra_payoff
            count += 1
    return count
