"""MBP centred on prices that look ahead over the day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ridesim.dispatch.built_in import Positive
from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.matching.scoring import LARGE_FLEET, STREETS_F, Scoring, Trip, minute_payoff
from ridesim.dispatch.requests import Request
from ridesim.jit.structs import frozen
from ridesim.model import limits
from ridesim.model.clock import DAY, MINUTE
from ridesim.model.demand import expected_requests
from ridesim.planning.forecast import forecast_values

_MOST_STRETCH = 4.0  # of a trip's expected time, whatever its fare


@dataclass
class MbpForecast(Scoring):
    """Plans the hours ahead on the city's expected demand, and lets MBP correct the plan.

    The plan gives a car's worth V by zone and time. A ride must earn the fall in V from where
    and when it takes the car to where and when it leaves it. f keeps a stock of idle cars in
    each zone, in step with that zone's demand.

    Attributes:
        scale: The weight of f, as a multiple of the payoff of a typical minute of driving.
        cushion: The idle cars at which f flattens, as a share of a zone's part of the fleet.
        read_fare: Whether to expect a longer trip of a rider whose fare is above the usual.
            A metered fare tells of the traffic that the trip will meet, so this sees the future.
    """

    scale: Positive = 1.5
    cushion: Positive = 0.06
    read_fare: bool = False

    among_idle = True
    reads_demand = True

    def start(self, briefing: Briefing) -> None:
        """Look ahead, for at most a day: later days repeat it."""
        planner, city, fleet = briefing.planner, briefing.city, briefing.fleet
        limits.check(len(city.zones) * fleet, limits.PRICE_CELLS, "zones × cars", "Use fewer cars.")
        begin_s = float(planner.window.clock_s(briefing.time_s)) // MINUTE * MINUTE
        end_s = begin_s + min(briefing.until_s - briefing.time_s, DAY)
        values = planner.once(
            ("forecast", fleet, begin_s, end_s),
            lambda: forecast_values(city, planner.tariff, fleet, begin_s, end_s),
        )
        demand = expected_requests(city.demand(), 0, DAY)
        part = fleet * (demand + demand.mean() / 20) / demand.sum()
        stock = np.arange(fleet + 1) / part[:, None] + self.cushion
        weight = STREETS_F if briefing.cars.on_streets else 1
        self.prepare(briefing, self.scale * weight * minute_payoff(briefing) * np.log(stock))
        minutes_s = np.arange(0, DAY, MINUTE)
        ahead = np.minimum((minutes_s - begin_s) % DAY // MINUTE, len(values) - 2)
        self.centre(ahead.astype(np.int64), -values * _usable_share(fleet), begin_s)
        self.watch_for_bursts(briefing)
        self.usual_fare = frozen(planner.fares.values, float)
        self.fare_period_by_minute = planner.fares.period(minutes_s)

    def car_zone(self, request: Request, idle_cars: Sequence[int], trip: Trip) -> int | None:
        """Price the ride's time by how fast V falls at its destination, and score it."""
        minute, trip_s = int(request.clock_s / MINUTE), trip.seconds
        period, end = self.fare_period_by_minute[minute], trip.zone
        usual = self.usual_fare[period, request.origin, end]
        if self.read_fare and usual > 0:
            trip_s *= min(max(request.fare / usual, 1 / _MOST_STRETCH), _MOST_STRETCH)
        now = self.period_by_minute[minute]
        then = min(now + int(trip_s / MINUTE) + 2, len(self.offsets) - 1)
        self.time_price = (self.offsets[then, end] - self.offsets[now, end]) / (then - now)
        best = self.best_pickup(request, idle_cars, Trip(end, trip.payoff, trip_s))
        return best.zone if best.zone >= 0 and best.score >= 0 else None


def _usable_share(fleet: int) -> float:
    """The plan keeps every car busy. Chance leaves about √K of K idle, which makes time cheaper."""
    return min(1.0, (1 - fleet**-0.5) / (1 - LARGE_FLEET**-0.5))
