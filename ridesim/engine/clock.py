"""The time of day, which a change of the clocks sets apart from the run's own time."""

from ridesim.engine.state.world import World
from ridesim.model.clock import DAY


def clock_of(world: World, rider: int) -> float:
    """It runs on from a rider's request, even if the clock has been changed since."""
    asked_s = world.visible.clock_s[rider]
    waited_s = world.queue.now_s - world.visible.time_s[rider]
    return (asked_s + waited_s) % DAY if waited_s else asked_s


def clock_now(world: World) -> float:
    """For what has no rider. The latest request shows whether the clock has been changed."""
    visible = world.visible
    rider = max(world.next_rider - 1, 0)
    lead_s = visible.clock_s[rider] - visible.time_s[rider] if len(visible.time_s) else 0.0
    return min((world.queue.now_s + lead_s) % DAY, DAY - 1)
