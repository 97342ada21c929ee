"""The policies that are made of the scoring rule. docs/background/dispatchers.md compares them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ridesim.dispatch.built_in import (
    CongestionOption,
    Positive,
    Share,
    largeness,
    largest_payoff,
    minute_payoff,
)
from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.matching.congestion import exponential, inverse_sqrt, linear, tabulate
from ridesim.dispatch.matching.scoring import STREETS_F, Scoring, Trip
from ridesim.dispatch.requests import Request

_JUST_SHORT = 0.999


@dataclass
class MbpPlain(Scoring):
    """The paper's Algorithm 1, which takes no account of driving time.

    Attributes:
        scale: The weight of f, as a multiple of the largest expected payoff.
        congestion: The function f.
        always_serve: Serve from the best zone whatever its score.
    """

    scale: Positive = 1.0
    congestion: CongestionOption = inverse_sqrt
    always_serve: bool = False

    def start(self, briefing: Briefing) -> None:
        """Tabulate f, with queues normalised by the whole fleet."""
        unit = self.scale * largest_payoff(briefing)
        self.prepare(briefing, tabulate(self.congestion, briefing, briefing.fleet, unit))


@dataclass
class Mbp(Scoring):
    """Supply-aware MBP. It reads no demand rate, and decides the same in any currency.

    Attributes:
        scale: s, as a multiple of the payoff of a typical minute of driving.
        target_utilization: u, the share of the fleet that it aims to keep busy.
        price_minutes: τ. The larger it is, the more slowly the time price moves. Unless given,
            it grows as the fleet shrinks, so that one rider moves the price little.
        congestion: The function f.
    """

    scale: Positive = 1.0
    target_utilization: Share = 0.95
    price_minutes: Positive | None = None
    congestion: CongestionOption = inverse_sqrt

    def start(self, briefing: Briefing) -> None:
        """Tabulate f, with queues normalised by the cars that are meant to be free."""
        fleet = briefing.fleet
        unit = self.scale * minute_payoff(briefing)
        busy = self.target_utilization * fleet
        weight = STREETS_F if briefing.cars.on_streets else 1
        f = tabulate(self.congestion, briefing, fleet - busy, weight * unit)
        minutes = self.price_minutes or 1 / largeness(fleet)
        busy *= 1 - briefing.planner.service.booked_share  # whose work it is never shown
        self.prepare(briefing, f, price_step=unit / (fleet * minutes), busy_target=busy)
        self.unserved_weight = largeness(fleet) ** 0.5
        self.watch_for_bursts(briefing)


@dataclass
class Backpressure(Mbp):
    """`mbp` with a linear f.

    Attributes:
        slope: How steep f is: it is slope·m·q̄.
    """

    congestion: CongestionOption = field(default=linear, init=False)
    slope: Positive = 15.0

    def __post_init__(self) -> None:
        self.congestion = partial(linear, slope=self.slope)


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
    left. That made-up car joins the destination's queue, and stays in the city for good.
    """

    def start(self, briefing: Briefing) -> None:
        """Begin with no made-up car. Since f is linear, each one adds a constant to it."""
        super().start(briefing)
        self.slopes = np.diff(self.f[:, :2]).ravel()

    def car_zone(self, request: Request, idle_cars: Sequence[int], trip: Trip) -> int | None:
        """Score the virtual queues, and serve if the chosen one holds a real car."""
        zone, score, work_s = self.best_pickup(request, idle_cars, trip)
        has_car = zone >= 0 and idle_cars[zone] > 0
        zone = request.origin if zone < 0 else zone
        work_s = self.counted_work_s(request, work_s if score >= 0 else 0.0, has_car)
        self.move_time_price(request.time_s, work_s)
        if score < 0 or has_car:
            return None if score < 0 else zone
        if request.is_new:
            made_up = self.offsets[0]
            made_up[zone] = max(0.0, made_up[zone] - self.slopes[zone])
            made_up[trip.zone] += self.slopes[trip.zone]
        return None


@dataclass
class MbpCentered(Mbp):
    """`mbp` with the plan's zone prices added to f (section 7), so f need only correct them."""

    scale: Positive = 0.3
    target_utilization: Share = 0.98
    price_minutes: Positive | None = 5.0

    reads_demand = True

    def start(self, briefing: Briefing) -> None:
        """Start from the plan's prices, the time price among them."""
        super().start(briefing)
        planner = briefing.planner
        time_s = briefing.time_s
        by_minute, periods = planner.schedule(time_s, briefing.until_s)
        # With cars to spare a pickup is free, and the plan gives nearly every zone one price.
        # Held just short of what it needs, it tells them apart.
        needs = [_JUST_SHORT * planner.plan(period).busy_cars for period in periods]
        cars = np.minimum(self.busy_target, needs).tolist()
        plans = list(map(planner.plan, periods, cars))
        # A small fleet's f is too flat to outweigh them, and it would ask empty zones for ever.
        prices = np.array([plan.zone_prices for plan in plans]) * largeness(briefing.fleet) ** 0.5
        self.centre(by_minute, prices, float(planner.window.clock_s(time_s)))
        self.time_price = float(plans[self.period].time_price)
        if self.busy_target > needs[self.period]:
            # That price is too high with cars to spare, and a small fleet is slow to unlearn it.
            self.time_price *= largeness(briefing.fleet)
