"""Which cars may take a rider: those with room for their party, and with all that they need."""

from ridesim.engine.cars.fleet import first_car, next_car, type_of
from ridesim.engine.state.world import World
from ridesim.jit.primitives import only_with
from ridesim.model.levers.kinds import fits
from ridesim.model.logs import NONE


@only_with("kinds")
def is_choosy(world: World, rider: int) -> bool:
    """Whether some cars might not do for a rider."""
    if not world.kinds.is_on:
        return False
    return needs_of(world, rider) != 0 or world.visible.party[rider] > world.kinds.fewest_seats


@only_with("kinds")
def is_unfit(world: World, car: int, rider: int) -> bool:
    """Whether a car may not take a rider."""
    if not is_choosy(world, rider):
        return False
    own = type_of(world.fleet, car)
    return not fits(own.has, own.seats, needs_of(world, rider), world.visible.party[rider])


@only_with("kinds")
def fits_no_vehicle(world: World, rider: int) -> bool:
    """Whether no kind of vehicle may take a rider."""
    if not is_choosy(world, rider):
        return False
    for own in world.fleet.types:
        if fits(own.has, own.seats, needs_of(world, rider), world.visible.party[rider]):
            return False
    return True


def first_car_for(world: World, rider: int, place: int) -> int:
    """The first of a place's cars that may take a rider; NONE if it has none."""
    car = first_car(world.fleet, place)
    while car != NONE and is_unfit(world, car, rider):
        car = next_car(world.fleet, car)
    return car


def needs_of(world: World, rider: int) -> int:
    """The features that a rider needs, as bits."""
    return world.visible.needs[rider] if len(world.visible.needs) else 0
