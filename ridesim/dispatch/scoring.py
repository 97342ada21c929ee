"""The one scoring rule of Mirror Backpressure (Kanoria and Qian 2023, section 6.3.1.4).

    score(i) = payoff + f(i) − f(destination) − v·(pickup(i) + expected trip)

The best zone i serves if its score is at least 0 and it has a car. The time price v rises with
the work taken on and falls with the time that passes. Each policy of the family is this rule
with its own f and its own step for v.
"""

import math
from collections.abc import Sequence

import numpy as np

from ridesim.dispatch.interface import Briefing, Dispatcher, Request
from ridesim.model.arrays import Floats, Ints
from ridesim.model.clock import DAY, MINUTE


class Scoring(Dispatcher):
    """The rule's state. A subclass calls `prepare` when it starts."""

    def prepare(
        self, zones: int, congestion: Floats, price_step: float = 0, busy_target: float = 0
    ) -> None:
        """Take f for each count of idle cars, v's step for a minute of work, and u·K."""
        self.f: list[float] = congestion.tolist()
        self.price_step = float(price_step)
        self.busy_target = float(busy_target)
        self.last_s = math.inf
        self.time_price = 0.0
        self.centre(np.zeros(int(DAY / MINUTE), np.int64), np.zeros((1, zones)))

    def centre(self, period_by_minute: Ints, offsets: Floats) -> None:
        """Add a price for each period and zone to f."""
        self.period_by_minute: list[int] = period_by_minute.tolist()
        self.offsets: list[list[float]] = offsets.tolist()
        self.period = 0

    def choose(self, request: Request, idle_cars: Sequence[int]) -> int | None:
        """Serve from the best zone, if that is worthwhile and it has a car."""
        zone = best_zone(self, request, idle_cars)
        return zone if zone >= 0 and idle_cars[zone] else None

    def zone_prices(self, idle_cars: Sequence[int]) -> Sequence[float]:
        """The value of f in every zone."""
        offsets = self.offsets[self.period]
        return [self.f[idle_cars[zone]] + offsets[zone] for zone in range(len(idle_cars))]


def best_zone(rule: Scoring, request: Request, idle_cars: Sequence[int]) -> int:
    """The zone with the best score, or -1 if that is below 0. Moves the time price."""
    rule.period = rule.period_by_minute[int(request.clock_s / MINUTE)]
    f, offsets, second_price = rule.f, rule.offsets[rule.period], rule.time_price / MINUTE
    chosen, best, work_s = -1, -math.inf, 0.0
    for zone, pickup_s in request.pickup_seconds.items():
        value = f[idle_cars[zone]] + offsets[zone] - second_price * pickup_s
        if value > best:
            chosen, best, work_s = zone, value, pickup_s + request.trip_seconds
    best -= f[idle_cars[request.destination]] + offsets[request.destination]
    if request.payoff + best - second_price * request.trip_seconds < 0:
        chosen, work_s = -1, 0.0

    # Work counts even where the zone is empty: v prices the demand for time, not its use.
    excess_s = work_s - rule.busy_target * max(0.0, request.time_s - rule.last_s)
    rule.time_price = max(0.0, rule.time_price + rule.price_step * excess_s / MINUTE)
    rule.last_s = request.time_s
    return chosen


def largest_payoff(briefing: Briefing) -> float:
    """The largest expected payoff of any ride, by which the paper's theory scales them all."""
    return float(np.nanmax(np.abs(briefing.payoff.values))) or 1.0


def minute_payoff(briefing: Briefing) -> float:
    """The travel table's total payoff over its total minutes; the largest payoff if it has none."""
    minutes, payoff = briefing.city.trip_seconds.mean() / MINUTE, briefing.payoff.mean()
    return payoff / minutes if minutes > 0 and payoff > 0 else largest_payoff(briefing)
