"""The policy that attains the true optimum of a small city without delays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ridesim.dispatch.built_in import BuiltIn
from ridesim.dispatch.interface import Answer, Briefing, Offer
from ridesim.dispatch.requests import Request
from ridesim.planning.optimum import optimum


@dataclass
class Optimal(BuiltIn):
    """Follows the dynamic program of a small city without delays, which nothing can beat."""

    def start(self, briefing: Briefing) -> None:
        """Solve the program, and sort its states by each zone's cars in turn."""
        best = optimum(briefing.planner, briefing.fleet)
        order = np.lexsort(best.states.T[::-1])
        self.states = np.ascontiguousarray(best.states[order].T, np.int64)
        self.values = best.values[order]

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Take the action whose payoff and next state are worth the most."""
        zone = -1
        end = -1
        best = self.value_after(idle_cars, 0, 0)
        best = 0.0 if math.isnan(best) else best
        for pickup in request.pickups:
            for other in range(-1, len(request.dropoffs)):
                dropoff = request.destination if other < 0 else request.dropoffs[other].zone
                payoff = request.payoff if other < 0 else request.dropoffs[other].payoff
                value = payoff + self.value_after(idle_cars, pickup.zone, dropoff)
                if idle_cars[pickup.zone] and value > best:
                    zone = pickup.zone
                    end = dropoff
                    best = value
        return None if zone < 0 else Offer(zone, end)

    def value_after(self, idle_cars: Sequence[int], taken: int, added: int) -> float:
        """The value of the state in which a car has changed zones; NaN if there is none such."""
        low = 0
        high = len(self.values)
        for zone in range(len(idle_cars)):
            cars = idle_cars[zone] - (zone == taken) + (zone == added)
            counts = self.states[zone]
            high = low + int(np.searchsorted(counts[low:high], cars + 1))
            low += int(np.searchsorted(counts[low:high], cars))
        return self.values[low] if low < high else math.nan
