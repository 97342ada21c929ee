"""The policies that set prices (the paper's section 5.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ridesim.dispatch.interface import Answer, Briefing, Dispatcher, Offer, Request
from ridesim.dispatch.matching.mbp import Mbp
from ridesim.dispatch.matching.nearest import Nearest
from ridesim.dispatch.matching.scoring import best_pickup, move_time_price
from ridesim.dispatch.options import Finite, Positive
from ridesim.model.clock import MINUTE
from ridesim.model.willingness import Willingness


class Pricing(Dispatcher):
    """A dispatcher that needs riders who mind prices."""

    @staticmethod
    def willingness_in(briefing: Briefing) -> Willingness:
        """What riders would pay, which the paper takes the platform to know."""
        assert briefing.planner.tariff.willingness, "a scenario with such a policy has pricing"
        return briefing.planner.tariff.willingness


@dataclass
class MbpPricing(Mbp, Pricing):
    """Algorithm 2: quotes the price that makes the most of a ride, given MBP's shadow prices.

    Attributes:
        ceiling: The highest price, as a multiple of the usual fare. 0 allows only rewards.
    """

    # A jump in v only thins the riders out here, so a small fleet does best on the paper's rule.
    price_minutes: Positive | None = 1.0
    ceiling: Finite | None = None

    def start(self, briefing: Briefing) -> None:
        """Learn what riders would pay."""
        super().start(briefing)
        self.unserved_weight = 1.0
        self.willingness = self.willingness_in(briefing)
        self.highest = math.inf if self.ceiling is None else self.ceiling
        self.fewest_buying = self.willingness.buying_at(self.highest)

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """The score without the fare is the margin that each buyer adds to their price."""
        if request.dropoffs:
            request = self.to_best_dropoff(request, idle_cars)
        zone, score, work_s = best_pickup(self, request, idle_cars, request.trip_seconds)
        if zone < 0:
            return None
        buying, multiple = self.willingness.best(score / max(request.fare, 1e-12) - 1)
        move_time_price(
            self, request, max(buying, self.fewest_buying) * work_s, idle_cars[zone] > 0
        )
        price = min(multiple, self.highest) * request.fare
        return Offer(zone if idle_cars[zone] else None, request.destination, price)


@dataclass
class FixedPrice(Pricing):
    """Charges everyone the same multiple of the usual fare, and sends the nearest car.

    Attributes:
        multiple: That multiple.
    """

    multiple: Finite = 1.0

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Quote the one price."""
        return Offer(_NEAREST.car_zone(request, idle_cars), price=self.multiple * request.fare)


@dataclass
class StaticPrice(Pricing):
    """Charges the priced plan's price for each pair and period, and sends the nearest car."""

    def start(self, briefing: Briefing) -> None:
        """Plan every period for this fleet."""
        planner = replace(briefing.planner, priced=True)
        self.period_by_minute, periods = planner.schedule(briefing.time_s, briefing.until_s)
        plans = [planner.plan(period, briefing.fleet) for period in periods]
        willingness = self.willingness_in(briefing)
        self.multiples = [willingness.price_for(plan.served_share) for plan in plans]

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Quote the plan's price."""
        multiples = self.multiples[self.period_by_minute[int(request.clock_s / MINUTE)]]
        price = multiples.item(request.origin, request.destination) * request.fare
        return Offer(_NEAREST.car_zone(request, idle_cars), price=price)


_NEAREST = Nearest()
