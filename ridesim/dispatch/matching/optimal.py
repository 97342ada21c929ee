"""The policy that attains the true optimum of a small city without delays."""

from collections.abc import Sequence
from dataclasses import dataclass

from ridesim.dispatch.interface import Answer, Briefing, Dispatcher, Offer, Request
from ridesim.planning.optimum import optimum


@dataclass
class Optimal(Dispatcher):
    """Follows the dynamic program of a small city without delays, which nothing can beat."""

    def start(self, briefing: Briefing) -> None:
        """Solve the program."""
        best = optimum(briefing.planner, briefing.fleet)
        self.values = dict(zip(map(tuple, best.states.tolist()), best.values.tolist(), strict=True))

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Take the action whose payoff and next state are worth the most."""
        ends = {request.destination: request.payoff} | {e.zone: e.payoff for e in request.dropoffs}
        answer, best = None, self.values.get(tuple(idle_cars), 0.0)
        for zone in (pickup.zone for pickup in request.pickups if idle_cars[pickup.zone]):
            for end, payoff in ends.items():
                after = list(idle_cars)
                after[zone] -= 1
                after[end] += 1
                value = self.values.get(tuple(after))
                if value is not None and payoff + value > best:
                    answer, best = Offer(zone, end), payoff + value
        return answer
