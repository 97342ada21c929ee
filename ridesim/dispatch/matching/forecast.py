"""MBP around prices that look ahead, and are worked out again as the day goes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ridesim.dispatch.built_in import BuiltIn, Positive, Replanning, minute_payoff
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import Answer, Briefing, Offer
from ridesim.dispatch.matching.bursts import in_burst, new_watch, note_no_car
from ridesim.dispatch.matching.scoring import STREETS_F
from ridesim.dispatch.requests import Request
from ridesim.jit.structs import frozen
from ridesim.model.clock import DAY, MINUTE
from ridesim.planning.outlook import KNOTS, Outlook, value_at
from ridesim.planning.surprises import Surprises

_MOST_STRETCH = 4.0  # of a trip's expected time, whatever its fare
_FIRST_STEPS = 300  # of the first search for the prices
_STEPS = 40  # of each later one
_FEWEST_NEWS = 30  # riders between two searches,
_LONGEST_MINUTES = 20  # or else minutes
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
        steps = _STEPS if hasattr(self, "_outlook") else _FIRST_STEPS
        if steps == _FIRST_STEPS:
            self._outlook = Outlook(planner, unit)
            self.planned_s = float(briefing.time_s)
            self._surprises = Surprises(zones)
            self.values = self._outlook.values
            self.stocks = self._outlook.stocks[0]
            self.came = np.zeros(zones)  # riders since the last plan, by origin
            self.went = np.zeros(zones)  # and by destination
            self.has_forecast = np.zeros(zones, bool)
            self._planned_clock_s = briefing.cars.clock_s
            self.watch = new_watch(briefing)
        # The plan is a fluid. Chance leaves some cars idle, the more so in a small fleet.
        self.usable = briefing.fleet**0.5 / (briefing.fleet**0.5 + 2)
        self.f_weight = self.scale * unit * (STREETS_F if briefing.cars.on_streets else 1)
        self.cushion_cars = max(1.0, self.cushion * briefing.fleet / zones)
        self.pickup_price = _PICKUP_PRICE * unit / MINUTE
        self.usual_fare = frozen(planner.fares.values, float)
        self.fare_period_by_minute = planner.fares.period(np.arange(0, DAY, MINUTE))
        self._plan(briefing.cars, steps)

    def replan(self, cars: Cars) -> None:
        """Plan again, unless there is little new to go by."""
        is_old = cars.time_s - self.planned_s >= _LONGEST_MINUTES * MINUTE
        if cars.time_s > self.planned_s and (is_old or self.came.sum() >= _FEWEST_NEWS):
            self._plan(cars, _STEPS)

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Take the pickup and the drop-off with the best score, if that is at least 0."""
        self.came[request.origin] += request.is_new
        self.went[request.destination] += request.is_new and self.has_forecast[request.origin]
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

    def _plan(self, cars: Cars, steps: int) -> None:
        passed = (cars.time_s - self.planned_s) / MINUTE
        outlook = self._outlook
        forecast = outlook.rates(cars.clock_s - passed * MINUTE / 2) * passed
        forecast_to = outlook.destinations(self._planned_clock_s, self.came)
        self._surprises.note(passed, self.came, forecast, self.went, forecast_to)
        correction = self._surprises.correction()
        on = cars.on_duty  # one that is just coming back has no time yet, and is free now
        free_in = np.nan_to_num(np.maximum(cars.free_s[on] - cars.time_s, 0), posinf=0) / MINUTE
        # One thread: more only contend on vectors this short, and would change the rounding.
        with _threads().limit(limits=1):
            outlook.solve(cars.clock_s, passed, cars.zone[on], free_in, correction, steps)
        self.came[:] = self.went[:] = 0
        self.planned_s = float(cars.time_s)
        self._planned_clock_s = cars.clock_s
        rates = outlook.rates(cars.clock_s)
        self.has_forecast[:] = rates > 0
        fall = (self.values[1] - self.values[4]) / (KNOTS[4] - KNOTS[1])
        self.time_price = max(float(self.usable * np.average(fall, weights=rates + 1e-9)), 0.0)


@cache
def _threads() -> ThreadpoolController:
    import scipy.optimize  # noqa: F401 (its libraries must be loaded to be found)

    return ThreadpoolController()
