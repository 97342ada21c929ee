"""The policies that set prices (the paper's section 5.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ridesim.dispatch.built_in import BuiltIn, Finite, Positive
from ridesim.dispatch.interface import Answer, Briefing, Offer, nearest_zone
from ridesim.dispatch.matching.mbp import Mbp
from ridesim.dispatch.requests import Request
from ridesim.model.clock import MINUTE
from ridesim.model.levers.willingness import Willingness, best_price


@dataclass
class MbpPricing(Mbp):
    """Algorithm 2: quotes the price that makes the most of a ride, given MBP's shadow prices.

    Attributes:
        ceiling: The highest price, as a multiple of the usual fare. 0 allows only rewards.
    """

    # A jump in v only thins the riders out here, so a small fleet does best on the paper's rule.
    price_minutes: Positive | None = 1.0
    ceiling: Finite | None = None

    sets_prices = True

    def start(self, briefing: Briefing) -> None:
        """Learn what riders would pay."""
        super().start(briefing)
        willingness = _willingness(briefing)
        self.unserved_weight = 1.0
        self.margins = willingness.margins
        self.quotes = willingness.quotes
        self.highest = math.inf if self.ceiling is None else self.ceiling
        self.fewest_buying = willingness.buying_at(self.highest)

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """The score without the fare is the margin that each buyer adds to their price."""
        trip = self.best_trip(request, idle_cars)
        best = self.best_pickup(request, idle_cars, trip)
        if best.score == -math.inf:
            return None
        margin = best.score / max(request.fare, 1e-12) - 1
        buying, multiple = best_price(self.margins, self.quotes, margin)
        work_s = max(buying, self.fewest_buying) * best.work_s
        has_car = best.zone >= 0 and idle_cars[best.zone] > 0
        self.move_time_price(request.time_s, self.counted_work_s(request, work_s, has_car))
        price = min(multiple, self.highest) * request.fare
        return Offer(best.zone if has_car else None, trip.zone, price)


@dataclass
class FixedPrice(BuiltIn):
    """Charges everyone the same multiple of the usual fare, and sends the nearest car.

    Attributes:
        multiple: That multiple.
    """

    multiple: Finite = 1.0

    sets_prices = True

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Quote the one price."""
        return Offer(nearest_zone(request, idle_cars), price=self.multiple * request.fare)


@dataclass
class StaticPrice(BuiltIn):
    """Charges the priced plan's price for each pair and period, and sends the nearest car."""

    sets_prices = True
    reads_demand = True

    def start(self, briefing: Briefing) -> None:
        """Plan every period for this fleet."""
        planner = replace(briefing.planner, priced=True)
        self.period_by_minute, periods = planner.schedule(briefing.time_s, briefing.until_s)
        served = [planner.plan(period, briefing.fleet).served_share for period in periods]
        self.multiples = _willingness(briefing).price_for(np.array(served))

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Quote the plan's price."""
        period = self.period_by_minute[int(request.clock_s / MINUTE)]
        price = self.multiples[period, request.origin, request.destination] * request.fare
        return Offer(nearest_zone(request, idle_cars), price=price)


def _willingness(briefing: Briefing) -> Willingness:
    """What riders would pay, which the paper takes the platform to know."""
    assert briefing.planner.tariff.willingness, "a scenario with such a policy has pricing"
    return briefing.planner.tariff.willingness
