"""The baselines that look no further than the rider at hand."""

from collections.abc import Sequence
from dataclasses import dataclass

from ridesim.dispatch.interface import Answer, Briefing, Dispatcher, Offer, Request


@dataclass
class Nearest(Dispatcher):
    """Sends the idle car with the shortest pickup."""

    def car_zone(self, request: Request, idle_cars: Sequence[int]) -> int | None:
        """Take the first zone with a car, since they come nearest first."""
        for pickup in request.pickups:
            if idle_cars[pickup.zone]:
                return pickup.zone
        return None

    choose = car_zone


@dataclass
class Random(Dispatcher):
    """Replications any zone with an idle car, and any drop-off that the rider accepts."""

    def start(self, briefing: Briefing) -> None:
        """Take the replication's random numbers."""
        self.rng = briefing.rng

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Draw both ends evenly."""
        zones = [pickup.zone for pickup in request.pickups if idle_cars[pickup.zone]]
        ends = [request.destination, *(dropoff.zone for dropoff in request.dropoffs)]
        if not zones:
            return None
        return Offer(*(among[int(self.rng.random() * len(among))] for among in (zones, ends)))
