"""Mirror Backpressure (Kanoria and Qian 2023): one scoring rule, and the policies made of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ridesim.dispatch.congestion import inverse_sqrt, queue_shares
from ridesim.dispatch.interface import Briefing, Dispatcher, Request
from ridesim.model.arrays import Floats
from ridesim.model.clock import MINUTE

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Share = Annotated[float, Field(gt=0, lt=1)]


class Scoring(Dispatcher):
    """The rule that the whole family shares (section 6.3.1.4).

        score(i) = payoff + f(i) − f(destination) − v·(pickup(i) + expected trip)

    The best zone i serves if its score is at least 0 and it has a car. The time price v rises
    with the work taken on, and falls with the time that passes.
    """

    def _prepare(self, congestion: Floats, price_step: float = 0, busy_target: float = 0) -> None:
        """Take f for each count of idle cars, v's step for a minute of work, and u·K."""
        self._congestion: list[float] = congestion.tolist()
        self._price_step = price_step
        self._busy_target = busy_target
        self._last_s: float | None = None
        self.time_price = 0.0

    def choose(self, request: Request, idle_cars: Sequence[int]) -> int | None:
        """Score every zone near the rider, then move the time price."""
        congestion, second_price = self._congestion, self.time_price / MINUTE
        best_zone, best, best_pickup_s = -1, -math.inf, 0.0
        for zone, pickup_s in request.pickup_seconds.items():
            value = congestion[idle_cars[zone]] - second_price * pickup_s
            if value > best:
                best_zone, best, best_pickup_s = zone, value, pickup_s
        gain = best - congestion[idle_cars[request.destination]]
        worthwhile = request.payoff + gain - second_price * request.trip_seconds >= 0

        # Work counts even where the zone is empty: v prices the demand for time, not its use.
        work_s = best_pickup_s + request.trip_seconds if worthwhile else 0.0
        passed_s = 0.0 if self._last_s is None else request.time_s - self._last_s
        self._last_s = request.time_s
        excess = (work_s - self._busy_target * passed_s) / MINUTE
        self.time_price = max(0.0, self.time_price + self._price_step * excess)
        return best_zone if worthwhile and idle_cars[best_zone] else None


@dataclass
class Mbp(Scoring):
    """Supply-aware MBP. It reads no demand rate, and decides the same in any currency.

    Attributes:
        scale: s, as a multiple of the payoff of a typical minute of driving.
        target_utilization: u, the share of the fleet that it aims to keep busy.
        price_minutes: τ. The larger it is, the more slowly the time price moves.
    """

    scale: Positive = 1.0
    target_utilization: Share = 0.95
    price_minutes: Positive = 1.0

    def start(self, briefing: Briefing) -> None:
        """Tabulate f, with queues normalised by the cars that are meant to be free."""
        fleet, zones = briefing.fleet, len(briefing.city.zones)
        unit = self.scale * minute_payoff(briefing)
        shares = queue_shares(fleet, zones, (1 - self.target_utilization) * fleet)
        self._prepare(
            unit * inverse_sqrt(shares, zones),
            price_step=unit / (fleet * self.price_minutes),
            busy_target=self.target_utilization * fleet,
        )


@dataclass
class MbpPlain(Scoring):
    """The paper's Algorithm 1, which takes no account of driving time.

    Attributes:
        scale: The weight of f, as a multiple of the largest expected payoff.
    """

    scale: Positive = 1.0

    def start(self, briefing: Briefing) -> None:
        """Tabulate f, with queues normalised by the whole fleet."""
        fleet, zones = briefing.fleet, len(briefing.city.zones)
        unit = self.scale * largest_payoff(briefing)
        self._prepare(unit * inverse_sqrt(queue_shares(fleet, zones, fleet), zones))


def largest_payoff(briefing: Briefing) -> float:
    """The largest expected payoff of any ride, by which the paper's theory scales them all."""
    return float(np.nanmax(np.abs(briefing.payoff.values))) or 1.0


def minute_payoff(briefing: Briefing) -> float:
    """The travel table's total payoff over its total minutes; the largest payoff if it has none."""
    minutes, payoff = briefing.city.trip_seconds.mean() / MINUTE, briefing.payoff.mean()
    return payoff / minutes if minutes > 0 and payoff > 0 else largest_payoff(briefing)
