"""The baseline that looks no further than the rider at hand."""

from collections.abc import Sequence
from dataclasses import dataclass

from ridesim.dispatch.interface import Dispatcher, Request


@dataclass
class Nearest(Dispatcher):
    """Sends the idle car with the shortest pickup."""

    def choose(self, request: Request, idle_cars: Sequence[int]) -> int | None:
        """Take the first zone with a car, since they come nearest first."""
        for zone in request.pickup_seconds:
            if idle_cars[zone]:
                return zone
        return None
