"""The one scoring rule of Mirror Backpressure (Kanoria and Qian 2023, section 6.3.1.4).

    score(i) = payoff − pickup cost(i) + f(i) − f(destination) − v·(pickup(i) + expected trip)

The best zone i serves if its score is at least 0 and it has a car. The time price v rises with
the work taken on and falls with the time that passes. Each policy of the family is this rule
with its own f and its own step for v. In a burst of riders, any ride that pays its costs is served.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.dispatch.built_in import BuiltIn, minute_payoff
from ridesim.dispatch.interface import Answer, Briefing, Offer
from ridesim.dispatch.matching.bursts import WATCH, in_burst, new_watch, note_no_car
from ridesim.dispatch.requests import Request
from ridesim.model.clock import DAY, MINUTE

STREETS_F = 0.3  # of f's usual weight, since on streets a pickup's true time says more
_LEAST_PICKUP_PRICE = 0.1  # of a typical minute's payoff: it keeps pickups short when v is 0
_USUAL_PICKUP_S = 180.0  # the work that a rider on streets counts for, with no car in reach
_THE_RULE = (
    *("choose", "car_zone", "best_trip", "trip_score", "best_pickup"),
    *("counted_work_s", "move_time_price"),
)


class Trip(NamedTuple):
    """Where a ride is to end, its payoff, and its expected length."""

    zone: int
    payoff: float
    seconds: float


class BestPickup(NamedTuple):
    """The zone with the best score or else -1, that score, and the work that it is to v."""

    zone: int
    score: float
    work_s: float


def screens(policy: object) -> bool:
    """Whether a policy's `may_serve` speaks for its `choose`."""
    return all(getattr(type(policy), part, None) is getattr(Scoring, part) for part in _THE_RULE)


class Scoring(BuiltIn):
    """The rule and its state. A subclass calls `prepare` when it starts."""

    always_serve: bool = False  # whatever the score
    unserved_weight: float = 1.0  # how much of the work that finds no car still raises v

    def prepare(
        self, briefing: Briefing, congestion: Floats, price_step: float = 0, busy_target: float = 0
    ) -> None:
        """Take f by zone and count of idle cars, v's step for a minute of work, and u·K."""
        self.f = congestion
        self.price_step = float(price_step)
        self.busy_target = float(busy_target)
        self.time_price = 0.0
        self.last_s = math.inf
        self.watch = np.zeros(0, WATCH)
        self.on_streets = briefing.cars.on_streets
        self.least_price = 0.0
        if self.on_streets:
            self.least_price = _LEAST_PICKUP_PRICE * minute_payoff(briefing) / MINUTE
        self.centre(np.zeros(int(DAY / MINUTE), np.int64), np.zeros((1, len(congestion))))

    def watch_for_bursts(self, briefing: Briefing) -> None:
        """From now on, serve every ride that pays its costs while a burst lasts."""
        self.watch = new_watch(briefing)

    def centre(self, period_by_minute: Ints, offsets: Floats, clock_s: float = 0) -> None:
        """Add a price for each period and zone to f."""
        self.period_by_minute = period_by_minute
        self.offsets = np.ascontiguousarray(offsets)
        self.period = int(period_by_minute[int(clock_s / MINUTE)])

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Choose the best drop-off, if there is a choice, and then the best pickup."""
        trip = self.best_trip(request, idle_cars)
        return Offer(self.car_zone(request, idle_cars, trip), trip.zone)

    def may_serve(self, request: Request, idle_cars: Sequence[int]) -> bool:
        """Say no to a waiting rider, as `choose` would, unless the best pickups might pay.

        The request has only the least that each pickup could take, which is far quicker to list.
        """
        best = self.best_pickup(request, idle_cars, self.best_trip(request, idle_cars))
        if best.zone >= 0 and (best.score >= 0 or self.always_serve):
            return True
        self.move_time_price(request.time_s, 0.0)
        return False

    def car_zone(self, request: Request, idle_cars: Sequence[int], trip: Trip) -> int | None:
        """Serve from the best zone, if that is worthwhile and it has a car."""
        best = self.best_pickup(request, idle_cars, trip)
        worthwhile = best.score >= 0 or (self.always_serve and best.zone >= 0)
        served = worthwhile and best.zone >= 0 and idle_cars[best.zone] > 0
        work_s = best.work_s if worthwhile else 0.0
        self.move_time_price(request.time_s, self.counted_work_s(request, work_s, served))
        return best.zone if served else None

    def best_trip(self, request: Request, idle_cars: Sequence[int]) -> Trip:
        """The trip to the drop-off with the best score."""
        best = Trip(request.destination, request.payoff, request.trip_seconds)
        for dropoff in request.dropoffs:
            trip = Trip(dropoff.zone, dropoff.payoff, dropoff.trip_seconds)
            if self.trip_score(trip, idle_cars) > self.trip_score(best, idle_cars):
                best = trip
        return best

    def trip_score(self, trip: Trip, idle_cars: Sequence[int]) -> float:
        """The part of a score that does not depend on the pickup."""
        price = self.f[trip.zone, idle_cars[trip.zone]] + self.offsets[self.period, trip.zone]
        return trip.payoff - price - self.time_price / MINUTE * trip.seconds

    def best_pickup(self, request: Request, idle_cars: Sequence[int], trip: Trip) -> BestPickup:
        """Score every zone that may send a car."""
        self.period = self.period_by_minute[int(request.clock_s / MINUTE)]
        f = self.f
        offsets = self.offsets[self.period]
        second_price = self.time_price / MINUTE
        burst = in_burst(self.watch, request)
        chosen = -1
        best = -math.inf
        pickup_s = 0.0
        pickup_cost = 0.0
        for pickup in request.pickups:
            zone = pickup.zone
            idle = idle_cars[zone]
            drive_s = pickup.seconds - pickup.busy_seconds  # the rest is another ride's
            time_cost = max(second_price * drive_s, self.least_price * pickup.seconds)
            value = f[zone, idle] + offsets[zone] - time_cost - pickup.cost
            if value > best and (idle or not burst):
                chosen = zone
                best = value
                pickup_s = drive_s
                pickup_cost = pickup.cost
        if chosen < 0 and self.on_streets and not burst:
            here = request.origin
            pickup_s = _USUAL_PICKUP_S
            best = (
                f[here, idle_cars[here]]
                + offsets[here]
                - max(second_price, self.least_price) * pickup_s
            )
        best -= f[trip.zone, idle_cars[trip.zone]] + offsets[trip.zone]
        score = trip.payoff + best - second_price * trip.seconds
        if burst and chosen >= 0:
            return BestPickup(chosen, max(score, trip.payoff - pickup_cost), 0.0)
        if burst:
            note_no_car(self.watch, request)
        return BestPickup(chosen, score, pickup_s + trip.seconds)

    def counted_work_s(self, request: Request, work_s: float, has_car: bool) -> float:
        """A new rider's work counts even with no car to do it: v prices the demand for time.

        A small fleet often runs out of cars by chance alone, so there it counts for less. A
        waiting rider's work counts again only once it is done.
        """
        if request.had_car:  # it was counted then
            return 0.0
        if has_car:
            return work_s
        return work_s * self.unserved_weight if request.is_new else 0.0

    def move_time_price(self, time_s: float, work_s: float) -> None:
        """Raise v by the work that is worth doing, and lower it by the time that has passed."""
        if time_s > self.last_s:
            work_s -= self.busy_target * (time_s - self.last_s)
        price = self.time_price + self.price_step * work_s / MINUTE
        self.time_price = price if price > 0 else 0.0
        self.last_s = time_s

    def zone_prices(self, idle_cars: Sequence[int]) -> Sequence[float]:
        """The value of f in every zone."""
        return self.f[np.arange(len(idle_cars)), idle_cars] + self.offsets[self.period]
