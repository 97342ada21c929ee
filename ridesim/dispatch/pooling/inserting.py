"""The pooling policies that answer each rider at once, by adding them to one car's stops."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ridesim.dispatch.built_in import BuiltIn, Positive, Share
from ridesim.dispatch.interface import Answer, Briefing, Offer
from ridesim.dispatch.matching.mbp import Mbp
from ridesim.dispatch.pooling.stops import find_insertions, km_between
from ridesim.dispatch.requests import Request
from ridesim.model.clock import MINUTE
from ridesim.model.tariff import driving_cost


@dataclass
class Insertion(BuiltIn):
    """Puts each rider in the car, and between the stops, that add the least driving."""

    pools = True

    def start(self, briefing: Briefing) -> None:
        """Keep the cars' stops."""
        self.pool = briefing.cars.pool()

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Search every car that could come in time."""
        count = find_insertions(self.pool, request.id, True)
        return Offer(None, None, None, self.pool.found[count - 1].car if count else None)


@dataclass
class MbpPool(Mbp):
    """Insertion that charges for a car's time and for where it ends up, and declines at a loss."""

    scale: Positive = 1.0
    target_utilization: Share = 0.95

    pools = True

    def start(self, briefing: Briefing) -> None:
        """Keep the cars' stops too."""
        super().start(briefing)
        self.pool = briefing.cars.pool()

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Score each car's cheapest insertion."""
        pool, car, best, work_s = self.pool, -1, -math.inf, 0.0
        second_price = max(self.time_price / MINUTE, self.least_price)
        # The payoff allows for the cost of the direct drive. An insertion adds more, or less.
        km = km_between(pool, request.origin_place, request.destination_place)
        direct = driving_cost(request.trip_seconds, km, pool.routes.per_second, pool.routes.per_km)
        second_cost = direct / request.trip_seconds if request.trip_seconds else 0.0
        for found in pool.found[: find_insertions(pool, request.id, False)]:
            score = request.payoff + direct - second_cost * (found.added_s - 2 * pool.stop_s)
            score += self.relocation(request, idle_cars, found) - second_price * found.added_s
            if score > best:
                car, best, work_s = found.car, score, found.added_s
        is_served = best >= 0 or (car >= 0 and self.time_price == 0 and request.payoff > 0)
        self.move_time_price(request.time_s, self.counted_work_s(request, work_s * is_served, True))
        return Offer(None, None, None, car if is_served else None)

    def relocation(self, request: Request, idle_cars: Sequence[int], found: Any) -> float:
        """What it is worth that the car's route would end in another zone."""
        if found.dropoff_at < self.pool.plans[found.car].stops:
            return 0.0
        left, reached = self.pool.cars.zone[found.car], request.destination
        return self.f[left, idle_cars[left]] - self.f[reached, idle_cars[reached]]
