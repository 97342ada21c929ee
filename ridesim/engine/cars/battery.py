"""What each car's battery holds. Distance is taken off as it is planned, and hours as they pass.

A car uses energy by the hour while it is on duty and not at a station. No car is given a drive that
would leave it unable to reach one. That is judged by the drive's true time, as if the driver knew.
"""

from ridesim.engine.cars.fleet import type_of
from ridesim.engine.state.world import World
from ridesim.jit.primitives import only_with


@only_with("batteries")
def use_km(world: World, car: int, km: float) -> None:
    """Take a distance off a car's battery, or give it back."""
    per_km = type_of(world.fleet, car).kwh_per_km
    if per_km:
        world.fleet.vehicles[car].kwh -= km * per_km


@only_with("batteries")
def use_hours(world: World, car: int, is_running: bool) -> None:
    """Take off the time since this was last done, if the car was running through it."""
    vehicle = world.fleet.vehicles[car]
    if is_running:
        vehicle.kwh -= (world.queue.now_s - vehicle.kwh_s) * type_of(
            world.fleet, car
        ).kwh_per_second
    vehicle.kwh_s = world.queue.now_s


def kwh_left(world: World, car: int, km: float, end_s: float) -> float:
    """What a car would hold at some time, after driving so much farther than is planned."""
    battery = type_of(world.fleet, car)
    vehicle = world.fleet.vehicles[car]
    driven = km * battery.kwh_per_km if battery.kwh_per_km else 0.0
    return vehicle.kwh - driven - (end_s - vehicle.kwh_s) * battery.kwh_per_second


@only_with("batteries")
def lacks_range(world: World, car: int, km: float, end_s: float, place: int) -> bool:
    """Whether a car would then be too low to go on from a place to a plug."""
    return world.batteries.is_on and kwh_left(world, car, km, end_s) < _least(world, car, place)


@only_with("batteries")
def is_low(world: World, car: int) -> bool:
    """Whether a car is to charge once it has made its stops."""
    if not world.batteries.is_on:
        return False
    battery = type_of(world.fleet, car)
    kwh = kwh_left(world, car, 0.0, max(world.fleet.free_s[car], world.queue.now_s))
    return kwh < min(max(battery.low, _least(world, car, world.fleet.place[car])), battery.target)


def _least(world: World, car: int, place: int) -> float:
    return world.batteries.least_kwh[world.fleet.vehicles[car].type, place]
