"""The policy that follows the static plan with its eyes shut (Banerjee et al. 2021)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ridesim.dispatch.interface import Answer, Briefing, Dispatcher, Offer, Request
from ridesim.model.arrays import cells
from ridesim.model.clock import MINUTE


@dataclass
class Fluid(Dispatcher):
    """Replications the pickup zone with the plan's probabilities, whatever cars are there.

    Attributes:
        target_utilization: The share of the fleet that the plan may keep busy.
    """

    target_utilization: Annotated[float, Field(gt=0, le=1)] = 1.0

    def start(self, briefing: Briefing) -> None:
        """Plan every period for this fleet."""
        cars = self.target_utilization * briefing.fleet
        by_minute, periods = briefing.planner.schedule(briefing.time_s, briefing.until_s)
        self.plans = [briefing.planner.plan(period, cars) for period in periods]
        self.period_by_minute = cells(by_minute)
        self.served_share = cells(np.array([plan.served_share for plan in self.plans]))
        self.pickup_share = cells(np.array([plan.pickup_share for plan in self.plans]))
        self.rng = briefing.rng

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Draw the car's zone, and then the drop-off if there is a choice."""
        zone = self.car_zone(request, idle_cars)
        if request.dropoffs:
            plan = self.plans[self.period_by_minute[int(request.clock_s / MINUTE)]]
            draw = self.rng.random()
            for end in request.dropoffs:
                draw -= plan.diverted_share.get((request.origin, request.destination, end.zone), 0)
                if draw < 0:
                    return Offer(zone, end.zone)
        return zone

    def car_zone(self, request: Request, idle_cars: Sequence[int]) -> int | None:
        """One draw settles both whether to serve and from where."""
        period = self.period_by_minute[int(request.clock_s / MINUTE)]
        served = self.served_share[period, request.origin, request.destination]
        draw = self.rng.random()
        for pickup in request.pickups:
            draw -= served * self.pickup_share[period, pickup.zone, request.origin]
            if draw < 0:
                return pickup.zone if idle_cars[pickup.zone] else None
        return None
