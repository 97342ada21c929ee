"""MBP around prices that look ahead, and are worked out again as the day goes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ridesim.dispatch.built_in import BuiltIn, Positive, Replanning, minute_payoff
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import Answer, Briefing, Offer
from ridesim.dispatch.live_plan import LivePlan, usable_share
from ridesim.dispatch.matching.bursts import in_burst, new_watch, note_no_car
from ridesim.dispatch.matching.scoring import STREETS_F
from ridesim.dispatch.requests import Request
from ridesim.jit.structs import frozen
from ridesim.model.clock import DAY, MINUTE
from ridesim.planning.knots import value_at

_MOST_STRETCH = 4.0  # of a trip's expected time, whatever its fare
_PICKUP_SOFTNESS = 0.45
_PICKUP_PRICE = 0.05  # of a typical minute's payoff, on top of V: it keeps pickups short


@dataclass
class MbpForecast(BuiltIn, Replanning):
    """Prices each zone's cars by a plan for the hours ahead, made again every few minutes.

    A ride must earn the fall in a car's worth V, from where and when it takes the car to where and
    when it leaves it. Each plan starts from where the cars are and are going, and scales the
    forecast by the riders who have come so far. Between plans, MBP's f makes a car cheaper in a
    zone that has more idle ones than planned.

    Attributes:
        scale: The weight of f, as a multiple of the payoff of a typical minute of driving.
        cushion: The idle cars at which f flattens, as a share of a zone's even part of the fleet.
        read_fare: Whether to expect a longer trip of a rider whose fare is above the usual.
            A metered fare tells of the traffic that the trip will meet, so this sees the future.
    """

    scale: Positive = 1.0
    cushion: Positive = 0.015
    read_fare: bool = False

    reads_demand = True
    replan_seconds = 5 * MINUTE

    def start(self, briefing: Briefing) -> None:
        """Make a first plan. What an earlier shift has learned of the day's demand is kept."""
        planner = briefing.planner
        zones = len(briefing.city.zones)
        unit = minute_payoff(briefing)
        if not hasattr(self, "_plan"):
            self._plan = LivePlan(planner, unit, briefing.cars, _PICKUP_SOFTNESS)
            self.values = self._plan.outlook.values
            self.stocks = self._plan.outlook.flows.stocks[0]
            self.watch = new_watch(briefing)
        self.usable = usable_share(briefing.fleet)
        self.f_weight = self.scale * unit * (STREETS_F if briefing.cars.on_streets else 1)
        self.cushion_cars = max(1.0, self.cushion * briefing.fleet / zones)
        self.pickup_price = _PICKUP_PRICE * unit / MINUTE
        self.usual_fare = frozen(planner.fares.values, float)
        self.fare_period_by_minute = planner.fares.period(np.arange(0, DAY, MINUTE))
        self._update(briefing.cars)

    def replan(self, cars: Cars) -> None:
        """Plan again, unless there is little new to go by."""
        if self._plan.is_stale(cars):
            self._update(cars)

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Take the pickup and the drop-off with the best score, if that is at least 0."""
        zone = -1
        end = request.destination
        best = -math.inf
        gain = 0.0
        for other in range(-1, len(request.dropoffs)):
            dropoff = request.destination if other < 0 else request.dropoffs[other].zone
            payoff = request.payoff if other < 0 else request.dropoffs[other].payoff
            trip_s = request.trip_seconds if other < 0 else request.dropoffs[other].trip_seconds
            trip_s *= self.stretch(request)
            for pickup in request.pickups:
                if idle_cars[pickup.zone]:
                    score = payoff - pickup.cost - self.pickup_price * pickup.seconds
                    score += self.worth(dropoff, request.time_s + pickup.seconds + trip_s)
                    score -= self.worth(pickup.zone, request.time_s + pickup.busy_seconds)
                    score += self.spare(pickup.zone, idle_cars[pickup.zone] - 0.5)
                    if score > best:
                        zone = pickup.zone
                        end = dropoff
                        best = score
                        gain = payoff - pickup.cost
        burst = in_burst(self.watch, request)
        if burst and zone < 0:
            note_no_car(self.watch, request)
        return Offer(zone if zone >= 0 and (best >= 0 or (burst and gain >= 0)) else None, end)

    def worth(self, zone: int, time_s: float) -> float:
        """V."""
        return self.usable * value_at(self.values, zone, (time_s - self.planned_s) / MINUTE)

    def spare(self, zone: int, idle: float) -> float:
        """MBP's f, which is 0 where a zone has as many idle cars as planned."""
        return self.f_weight * math.log(
            (idle + self.cushion_cars) / (self.stocks[zone] + self.cushion_cars)
        )

    def stretch(self, request: Request) -> float:
        """How many times as long as usual the trip is taken to be."""
        if not self.read_fare:
            return 1.0
        period = self.fare_period_by_minute[int(request.clock_s / MINUTE)]
        usual = self.usual_fare[period, request.origin, request.destination]
        return (
            min(max(request.fare / usual, 1 / _MOST_STRETCH), _MOST_STRETCH) if usual > 0 else 1.0
        )

    def zone_prices(self, idle_cars: Sequence[int]) -> Sequence[float]:
        """How glad it is to take a car from each zone."""
        return [self.spare(z, n) - self.worth(z, self.planned_s) for z, n in enumerate(idle_cars)]

    def _update(self, cars: Cars) -> None:
        self._plan.update(cars)
        self.planned_s = self._plan.planned_s
        self.time_price = self.usable * self._plan.time_price(cars.clock_s)
