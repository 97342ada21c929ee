"""The policy that follows the static plan, blind to where cars are (Banerjee et al. 2021)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ridesim.dispatch.built_in import BuiltIn
from ridesim.dispatch.interface import Answer, Briefing, Offer
from ridesim.dispatch.requests import Request
from ridesim.model.clock import MINUTE


@dataclass
class Fluid(BuiltIn):
    """Draws the pickup zone with the plan's probabilities, whatever cars are there.

    Attributes:
        target_utilization: The share of the fleet that the plan may keep busy.
    """

    target_utilization: Annotated[float, Field(gt=0, le=1)] = 1.0

    reads_demand = True
    is_random = True

    def start(self, briefing: Briefing) -> None:
        """Plan every period for this fleet."""
        cars = self.target_utilization * briefing.fleet
        self.period_by_minute, periods = briefing.planner.schedule(
            briefing.time_s, briefing.until_s
        )
        plans = [briefing.planner.plan(period, cars) for period in periods]
        self.served_share = np.array([plan.served_share for plan in plans])
        self.pickup_share = np.array([plan.pickup_share for plan in plans])
        self.zones = len(briefing.city.zones)
        self.rng = briefing.rng
        # Few rides are diverted, so their shares are listed and not tabulated.
        shares = {
            self.diversion(period, *zones): share
            for period, plan in enumerate(plans)
            for zones, share in plan.diverted_share.items()
        }
        self.diversions = np.array(sorted(shares), np.int64)
        self.diverted_shares = np.array([shares[key] for key in self.diversions.tolist()], float)

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Draw the car's zone, and then the drop-off if there is a choice."""
        period = self.period_by_minute[int(request.clock_s / MINUTE)]
        return Offer(self.car_zone(request, idle_cars, period), self.dropoff_zone(request, period))

    def car_zone(self, request: Request, idle_cars: Sequence[int], period: int) -> int | None:
        """One draw settles both whether to serve and from where."""
        served = self.served_share[period, request.origin, request.destination]
        draw = self.rng.random()
        for pickup in request.pickups:
            draw -= served * self.pickup_share[period, pickup.zone, request.origin]
            if draw < 0:
                return pickup.zone if idle_cars[pickup.zone] else None
        return None

    def dropoff_zone(self, request: Request, period: int) -> int:
        """The destination, unless the draw falls on a diversion."""
        draw = self.rng.random() if len(request.dropoffs) else 0.0
        for end in request.dropoffs:
            key = self.diversion(period, request.origin, request.destination, end.zone)
            at = np.searchsorted(self.diversions, key)
            if at < len(self.diversions) and self.diversions[at] == key:
                draw -= self.diverted_shares[at]
            if draw < 0:
                return end.zone
        return request.destination

    def diversion(self, period: int, origin: int, destination: int, dropoff: int) -> int:
        """One number for all four."""
        return ((period * self.zones + origin) * self.zones + destination) * self.zones + dropoff
