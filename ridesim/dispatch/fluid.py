"""The policy that follows the static plan with its eyes shut (Banerjee et al. 2021)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ridesim.dispatch.interface import Briefing, Dispatcher, Request
from ridesim.model.clock import MINUTE


@dataclass
class Fluid(Dispatcher):
    """Draws the pickup zone with the plan's probabilities, whatever cars are there.

    Attributes:
        target_utilization: The share of the fleet that the plan may keep busy.
    """

    target_utilization: Annotated[float, Field(gt=0, le=1)] = 1.0

    def start(self, briefing: Briefing) -> None:
        """Plan every period for this fleet."""
        plans = briefing.planner.plans(self.target_utilization * briefing.fleet)
        self.period_by_minute: list[int] = briefing.planner.period_by_minute().tolist()
        self.served_share = np.array([plan.served_share for plan in plans])
        self.pickup_share = np.array([plan.pickup_share for plan in plans])
        self.rng = briefing.rng

    def choose(self, request: Request, idle_cars: Sequence[int]) -> int | None:
        """One draw settles both whether to serve and from where."""
        period = self.period_by_minute[int(request.clock_s / MINUTE)]
        served = self.served_share[period, request.origin, request.destination]
        draw = self.rng.random()
        for zone in request.pickup_seconds:
            draw -= served * self.pickup_share[period, zone, request.origin]
            if draw < 0:
                return zone if idle_cars[zone] else None
        return None
