"""The baselines: two that look no further than the rider at hand, and one that sees all."""

from collections.abc import Sequence
from dataclasses import dataclass

from ridesim.common.errors import InputError
from ridesim.dispatch.built_in import BuiltIn
from ridesim.dispatch.interface import Answer, Briefing, Offer
from ridesim.dispatch.requests import Request


@dataclass
class Nearest(BuiltIn):
    """Sends the idle car with the shortest pickup, as any `Policy` does unless told otherwise."""


@dataclass
class Random(BuiltIn):
    """Draws any zone with an idle car, and any drop-off that the rider accepts."""

    is_random = True

    def start(self, briefing: Briefing) -> None:
        """Take the replication's random numbers."""
        self.rng = briefing.rng

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Draw both ends evenly."""
        zones = [pickup.zone for pickup in request.pickups if idle_cars[pickup.zone]]
        if not zones:
            return None
        zone = zones[int(self.rng.random() * len(zones))]
        other = int(self.rng.random() * (len(request.dropoffs) + 1)) - 1
        return Offer(zone, request.destination if other < 0 else request.dropoffs[other].zone)


@dataclass
class Hindsight(BuiltIn):
    """The fewest cars that knowing the future would allow. `size` works it out; none plays it."""

    def start(self, briefing: Briefing) -> None:
        """Refuse."""
        raise InputError("it gives a number of cars, so use it with `size`. `run` has --bound.")
