"""The policies that are made of the scoring rule. docs/background/dispatchers.md compares them."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ridesim.dispatch.congestion import exponential, inverse_sqrt, linear, tabulate
from ridesim.dispatch.interface import Briefing, Request
from ridesim.dispatch.options import CongestionOption, Positive, Share
from ridesim.dispatch.scoring import Scoring, best_zone, largest_payoff, minute_payoff
from ridesim.model.clock import DAY, MINUTE


@dataclass
class MbpPlain(Scoring):
    """The paper's Algorithm 1, which takes no account of driving time.

    Attributes:
        scale: The weight of f, as a multiple of the largest expected payoff.
        congestion: The function f.
    """

    scale: Positive = 1.0
    congestion: CongestionOption = inverse_sqrt

    def start(self, briefing: Briefing) -> None:
        """Tabulate f, with queues normalised by the whole fleet."""
        fleet, zones = briefing.fleet, len(briefing.city.zones)
        unit = self.scale * largest_payoff(briefing)
        self.prepare(zones, unit * tabulate(self.congestion, fleet, zones, fleet))


@dataclass
class Mbp(Scoring):
    """Supply-aware MBP. It reads no demand rate, and decides the same in any currency.

    Attributes:
        scale: s, as a multiple of the payoff of a typical minute of driving.
        target_utilization: u, the share of the fleet that it aims to keep busy.
        price_minutes: τ. The larger it is, the more slowly the time price moves.
        congestion: The function f.
    """

    scale: Positive = 1.0
    target_utilization: Share = 0.95
    price_minutes: Positive = 1.0
    congestion: CongestionOption = inverse_sqrt

    def start(self, briefing: Briefing) -> None:
        """Tabulate f, with queues normalised by the cars that are meant to be free."""
        fleet, zones = briefing.fleet, len(briefing.city.zones)
        unit = self.scale * minute_payoff(briefing)
        busy = self.target_utilization * fleet
        f = unit * tabulate(self.congestion, fleet, zones, fleet - busy)
        self.prepare(zones, f, price_step=unit / (fleet * self.price_minutes), busy_target=busy)


@dataclass
class Backpressure(Mbp):
    """`mbp` with a linear f."""

    congestion: CongestionOption = field(default=linear, init=False)


@dataclass
class Udoa(Mbp):
    """`mbp` with the exponential f of Neely's utility-delay optimal algorithm.

    Attributes:
        omega: ω, the steepness of f.
        centre_share: q₀, the share of idle cars at which f is 0; an even share unless given.
    """

    congestion: CongestionOption = field(default=exponential, init=False)
    omega: Positive = 20.0
    centre_share: Positive | None = None

    def __post_init__(self) -> None:
        self.congestion = partial(exponential, omega=self.omega, centre=self.centre_share)


@dataclass
class Dmw(Backpressure):
    """Deficit MaxWeight (Jiang and Walrand 2009): backpressure on virtual queues.

    When the chosen zone is empty the rider is lost, but the queues carry on as if a car had
    left. That made-up car arrives when the real one would have, and stays in the city for good.
    """

    def start(self, briefing: Briefing) -> None:
        """Begin with no made-up car. Since f is linear, each one adds a constant to it."""
        super().start(briefing)
        self.slope = self.f[1] - self.f[0]
        self.made_up = [0] * len(briefing.city.zones)
        self.under_way = [(np.inf, 0)]

    def choose(self, request: Request, idle_cars: Sequence[int]) -> int | None:
        """Score the virtual queues, and serve if the chosen one holds a real car."""
        offsets = self.offsets[0]
        while self.under_way[0][0] <= request.time_s:
            zone = heapq.heappop(self.under_way)[1]
            self.made_up[zone] += 1
            offsets[zone] = self.slope * self.made_up[zone]
        zone = best_zone(self, request, idle_cars)
        if zone < 0 or idle_cars[zone]:
            return None if zone < 0 else zone
        self.made_up[zone] = max(0, self.made_up[zone] - 1)
        offsets[zone] = self.slope * self.made_up[zone]
        arrival_s = request.time_s + request.pickup_seconds[zone] + request.trip_seconds
        heapq.heappush(self.under_way, (arrival_s, request.destination))
        return None


@dataclass
class MbpCentered(Mbp):
    """`mbp` with the plan's zone prices added to f (section 7), so f need only correct them."""

    scale: Positive = 0.3
    target_utilization: Share = 0.98
    price_minutes: Positive = 5.0

    def start(self, briefing: Briefing) -> None:
        """Start from the plan's prices, the time price among them."""
        super().start(briefing)
        planner = briefing.planner
        plans = planner.plans(self.busy_target)
        self.centre(planner.period_by_minute(), np.array([plan.zone_prices for plan in plans]))
        self.period = self.period_by_minute[int(briefing.time_s % DAY / MINUTE)]
        self.time_price = plans[self.period].time_price
