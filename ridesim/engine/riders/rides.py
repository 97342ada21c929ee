"""The two stops of a ride that follows all of a car's others, with their true times."""

from ridesim.engine.cars.stop_lists import add_stop
from ridesim.engine.riders.endings import Trip
from ridesim.engine.state.world import World
from ridesim.model.logs import Action


def true_drive_s(world: World, rider: int, expected_s: float) -> float:
    """How long the drive to a rider truly takes."""
    factor = world.hidden.pickup_factor
    return expected_s * (factor[rider] if len(factor) else 1)


def true_response_s(world: World, rider: int) -> float:
    """How long a rider's driver truly takes to respond."""
    response_s = world.hidden.response_s
    return response_s[rider] if len(response_s) else world.terms.response_s


def add_ride(
    world: World, car: int, rider: int, trip: Trip, sets_out_s: float, drive_s: float, km: float
) -> None:
    """Add a pickup and a drop-off to a car's list, given the drive to the rider."""
    origin = world.visible.origin_place[rider]
    dropoff_s = sets_out_s + (drive_s + world.terms.boarding_s + trip.true_s)
    add_stop(world, car, Action.PICKUP, rider, origin, sets_out_s + drive_s, drive_s, km)
    add_stop(world, car, Action.DROPOFF, rider, trip.place, dropoff_s, trip.true_s, trip.km)
