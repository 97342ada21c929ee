"""What each car's battery holds. Distance is taken off as it is planned, and hours as they pass.

A car uses energy by the hour while it is on duty and not at a station. No car is given a drive that
would leave it unable to reach one. That is judged by the drive's true time, as if the driver knew.
"""

from ridesim.engine.state.world import World
from ridesim.jit.primitives import only_with


@only_with("batteries")
def use_km(world: World, car: int, km: float) -> None:
    """Take a distance off a car's battery, or give it back."""
    batteries = world.batteries
    if batteries.is_on and batteries.per_km:
        batteries.cars[car].kwh -= km * batteries.per_km


@only_with("batteries")
def use_hours(world: World, car: int, is_running: bool) -> None:
    """Take off the time since this was last done, if the car was running through it."""
    batteries = world.batteries
    if batteries.is_on:
        own = batteries.cars[car]
        own.kwh -= (world.queue.now_s - own.since_s) * batteries.per_second * is_running
        own.since_s = world.queue.now_s


def kwh_left(world: World, car: int, km: float, end_s: float) -> float:
    """What a car would hold at some time, after driving so much farther than is planned."""
    batteries = world.batteries
    own = world.batteries.cars[car]
    driven = km * batteries.per_km if batteries.per_km else 0.0
    return own.kwh - driven - (end_s - own.since_s) * batteries.per_second


@only_with("batteries")
def lacks_range(world: World, car: int, km: float, end_s: float, place: int) -> bool:
    """Whether a car would then be too low to go on from a place to a plug."""
    batteries = world.batteries
    return batteries.is_on and kwh_left(world, car, km, end_s) < batteries.least_kwh[place]


@only_with("batteries")
def is_low(world: World, car: int) -> bool:
    """Whether a car is to charge once its route is over."""
    batteries = world.batteries
    fleet = world.fleet
    if not batteries.is_on:
        return False
    kwh = kwh_left(world, car, 0.0, max(fleet.free_s[car], world.queue.now_s))
    return kwh < min(max(batteries.low, batteries.least_kwh[fleet.place[car]]), batteries.target)
