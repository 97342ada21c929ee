"""The one scoring rule of Mirror Backpressure (Kanoria and Qian 2023, section 6.3.1.4).

    score(i) = payoff − pickup cost(i) + f(i) − f(destination) − v·(pickup(i) + expected trip)

The best zone i serves if its score is at least 0 and it has a car. The time price v rises with
the work taken on and falls with the time that passes. Each policy of the family is this rule
with its own f and its own step for v. In a burst of riders, any ride that pays its costs is served.

`car_zone` and the functions here are also compiled, so they keep to the Python that numba takes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ridesim.dispatch.interface import Answer, Briefing, Dispatcher, Dropoff, Offer, Request
from ridesim.dispatch.matching.bursts import in_burst, new_watch, note_no_car
from ridesim.model.arrays import Floats, Ints, as_lists, cells
from ridesim.model.clock import DAY, MINUTE

LARGE_FLEET = 2_000  # from this many cars on, chance hardly matters and the paper's rule holds


@dataclass(slots=True)
class Moment:
    """What changes from one request to the next. Compiled, all else in a rule is frozen."""

    time_price: float = 0.0
    last_s: float = math.inf
    period: int = 0


class Scoring(Dispatcher):
    """The rule's state. A subclass calls `prepare` when it starts."""

    always_serve: bool = False  # whatever the score
    among_idle: bool = False  # pass over empty zones, where the paper loses the rider to them
    unserved_weight: float = 1.0  # how much of the work that finds no car still raises v

    @property
    def time_price(self) -> float:  # type: ignore[override]
        """The price v of a car-minute."""
        return self.now.time_price

    def prepare(self, congestion: Floats, price_step: float = 0, busy_target: float = 0) -> None:
        """Take f by zone and count of idle cars, v's step for a minute of work, and u·K."""
        self.f_table, self.f = congestion, as_lists(congestion)
        self.price_step = float(price_step)
        self.busy_target = float(busy_target)
        self.now = Moment()
        self.watch_table: Floats = np.zeros((0, 4))
        self.watch = self.watch_table.tolist()
        self.centre(np.zeros(int(DAY / MINUTE), np.int64), np.zeros((1, len(congestion))))

    def watch_for_bursts(self, briefing: Briefing) -> None:
        """Until it has seen the demand, it takes a large fleet to be there for a reason."""
        self.watch_table = new_watch(briefing, briefing.fleet * largeness(briefing.fleet))
        self.watch = self.watch_table.tolist()

    def centre(self, period_by_minute: Ints, offsets: Floats, time_s: float = 0) -> None:
        """Add a price for each period and zone to f."""
        self.period_by_minute = cells(period_by_minute)
        self.offsets_table, self.offsets = offsets, as_lists(offsets)
        self.now.period = self.period_by_minute[int(time_s % DAY / MINUTE)]

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Choose the best drop-off, if there is a choice, and then the best pickup."""
        if not request.dropoffs:
            return self.car_zone(request, idle_cars)
        request = self.to_best_dropoff(request, idle_cars)
        return Offer(self.car_zone(request, idle_cars), request.destination)

    def car_zone(self, request: Request, idle_cars: Sequence[int]) -> int | None:
        """Serve from the best zone, if that is worthwhile and it has a car."""
        zone, score, work_s = best_pickup(self, request, idle_cars, request.trip_seconds)
        worthwhile = zone >= 0 and (score >= 0 or self.always_serve)
        served = worthwhile and idle_cars[zone] > 0
        move_time_price(self, request, work_s if worthwhile else 0.0, served)
        return zone if served else None

    def to_best_dropoff(self, request: Request, idle_cars: Sequence[int]) -> Request:
        """The request as if it were for the drop-off with the best score."""
        price = self.now.time_price / MINUTE
        asked = Dropoff(request.destination, request.payoff, request.trip_seconds)
        best = max(
            (asked, *request.dropoffs),
            key=lambda end: (
                end.payoff - zone_price(self, end.zone, idle_cars) - price * end.trip_seconds
            ),
        )
        if best is asked:
            return request
        return replace(
            request, destination=best.zone, payoff=best.payoff, trip_seconds=best.trip_seconds
        )

    def zone_prices(self, idle_cars: Sequence[int]) -> Sequence[float]:
        """The value of f in every zone."""
        return [zone_price(self, zone, idle_cars) for zone in range(len(idle_cars))]


def zone_price(rule: Scoring, zone: int, idle_cars: Sequence[int]) -> float:
    """The value of f in a zone."""
    return rule.f[zone][idle_cars[zone]] + rule.offsets[rule.now.period][zone]


def best_pickup(
    rule: Scoring, request: Request, idle_cars: Sequence[int], trip_s: float
) -> tuple[int, float, float]:
    """The zone with the best score or else -1, that score, and the work that it is to v."""
    now = rule.now
    now.period = rule.period_by_minute[int(request.clock_s / MINUTE)]
    f, offsets, second_price = rule.f, rule.offsets[now.period], now.time_price / MINUTE
    burst = in_burst(rule.watch, request)
    chosen, best, pickup_s, pickup_cost = -1, -math.inf, 0.0, 0.0
    for pickup in request.pickups:
        zone = pickup.zone
        idle = idle_cars[zone]
        value = f[zone][idle] + offsets[zone] - second_price * pickup.seconds - pickup.cost
        if value > best and (idle or not (rule.among_idle or burst)):
            chosen, best, pickup_s, pickup_cost = zone, value, pickup.seconds, pickup.cost
    end = request.destination
    best -= f[end][idle_cars[end]] + offsets[end]
    score = request.payoff + best - second_price * trip_s
    if burst and chosen >= 0:
        return chosen, max(score, request.payoff - pickup_cost), 0.0
    if burst:
        note_no_car(rule.watch, request)
    return chosen, score, pickup_s + trip_s


def move_time_price(rule: Scoring, request: Request, work_s: float, has_car: bool) -> None:
    """Raise v by the work that is worth doing, and lower it by the time that has passed.

    A new rider's work counts even with no car to do it: v prices the demand for time, not its
    use. A small fleet often runs out of cars by chance alone, so there it counts for less. A
    waiting rider's work counts again only once it is done.
    """
    now = rule.now
    excess_s = work_s if has_car else work_s * rule.unserved_weight * request.is_new
    if request.time_s > now.last_s:
        excess_s -= rule.busy_target * (request.time_s - now.last_s)
    price = now.time_price + rule.price_step * excess_s / MINUTE
    now.time_price, now.last_s = price if price > 0 else 0.0, request.time_s


def largeness(fleet: int) -> float:
    """How near a fleet is to a large one, from 0 to 1."""
    return min(1.0, fleet / LARGE_FLEET)


def largest_payoff(briefing: Briefing) -> float:
    """The largest usual fare of any ride, by which the paper's theory scales them all."""
    return float(np.nanmax(np.abs(briefing.planner.fares.values))) or 1.0


def minute_payoff(briefing: Briefing) -> float:
    """The travel table's total fares over its total minutes; the largest fare if it has none."""
    minutes, fare = briefing.city.trip_seconds.mean / MINUTE, briefing.planner.fares.mean
    return fare / minutes if minutes > 0 and fare > 0 else largest_payoff(briefing)
