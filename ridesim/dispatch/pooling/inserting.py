"""The pooling policies that answer each rider at once, by adding them to one car's stops."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ridesim.dispatch.built_in import BuiltIn, Positive
from ridesim.dispatch.interface import Answer, Briefing, Offer
from ridesim.dispatch.pooling.stops import find_insertions, km_between
from ridesim.dispatch.requests import Request
from ridesim.dispatch.scales import minute_payoff
from ridesim.model.clock import MINUTE
from ridesim.model.tariff import driving_cost

# Chosen on a weekday of 2016.
_LAST_CAR_S = 7000.0  # what a car is worth in a zone that has no other, in driving time
_SEAT_SHARE = 0.3  # of a car's time, for each second that a rider is aboard on a detour
_MEMORY_S = 6 * MINUTE
_FIRST_STOCK = 5.0
_DOUBTED_RIDERS = 30
_LEAST_PRICE = 0.1  # of a typical minute's payoff: it sets time against costs when cars are many
_RECENT = np.dtype([("level", "f8"), ("riders", "f8"), ("seen_s", "f8")])
_PAYOFF, _NO_CAR = 0, 1  # what is remembered of the whole city's recent riders


@dataclass
class Insertion(BuiltIn):
    """Puts each rider in the car, and between the stops, that add the least driving."""

    pools = True

    def start(self, briefing: Briefing) -> None:
        """Keep the cars' stops."""
        self.pool = briefing.cars.pool()

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Search every car that could come in time."""
        count = find_insertions(self.pool, request.id, True)
        return Offer(None, None, None, self.pool.found[count - 1].car if count else None)


@dataclass
class MbpPool(BuiltIn):
    """Insertion that charges for a car's time and for where it ends up, and declines at a loss.

    It is MBP's rule, with two measures changed, since pooled cars are seldom idle even when they
    have room. A zone's stock is the number of cars that could take its recent riders. The price of
    a car's time follows the share of recent riders whom no car could take.

    Attributes:
        scale: The weight of the zone prices.
        scarcity_price: How steeply that price rises with that share. It never passes the payoff of
            a typical minute.
        evenness: How far it takes every rider to be worth the usual payoff, and not their own.
            With more, it serves more riders and shorter rides.
    """

    scale: Positive = 1.0
    scarcity_price: Positive = 16.0
    evenness: Annotated[float, Field(ge=0, le=1)] = 0.7

    pools = True

    def start(self, briefing: Briefing) -> None:
        """Begin with cars to spare, unless an earlier shift has learned otherwise."""
        self.pool, self.unit = briefing.cars.pool(), minute_payoff(briefing)
        zones = len(briefing.city.zones)
        if not hasattr(self, "stocks"):
            self.stocks: Any = np.zeros(zones, _RECENT)
            self.recent = np.zeros(2, _RECENT)
            self.time_price = 0.0
            self.stocks["seen_s"] = self.recent["seen_s"] = briefing.time_s
            self.stocks["level"] = _FIRST_STOCK

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Find the insertion that takes least of the fleet's time, and see whether it pays."""
        pool = self.pool
        count = find_insertions(pool, request.id, False)
        if request.is_new:
            _note(self.recent[_PAYOFF], request.time_s, request.payoff, 0)
            _note(self.stocks[request.origin], request.time_s, count, 0)
            _note(self.recent[_NO_CAR], request.time_s, count == 0, _DOUBTED_RIDERS)
            scarcity = self.scarcity_price * self.recent[_NO_CAR].level
            self.time_price = self.unit * scarcity / (1 + scarcity)
        # The payoff allows for the cost of the direct drive. An insertion adds more, or less.
        km = km_between(pool, request.origin_place, request.destination_place)
        direct = driving_cost(request.trip_seconds, km, pool.routes.per_second, pool.routes.per_km)
        second_cost = direct / request.trip_seconds if request.trip_seconds else 0.0
        second_price, car, best = self.time_price / MINUTE, -1, -math.inf
        payoff = request.payoff + self.evenness * (self.recent[_PAYOFF].level - request.payoff)
        for found in pool.found[:count]:
            gain = payoff + direct - second_cost * (found.added_s - 2 * pool.stop_s)
            seconds = self.fleet_seconds(request, found)
            score = gain - max(second_price, _LEAST_PRICE * self.unit / MINUTE) * seconds
            if score > best and gain >= second_price * seconds:
                car, best = found.car, score
        return Offer(None, None, None, car if car >= 0 else None)

    def fleet_seconds(self, request: Request, found: Any) -> float:
        """The time that an insertion adds, with that of a seat and of moving the route's end."""
        detour_s = found.dropoff_s - found.pickup_s - request.trip_seconds
        seconds = found.added_s + _SEAT_SHARE * detour_s
        if found.dropoff_at < self.pool.plans[found.car].stops:
            return seconds
        left = self.stocks[self.pool.cars.zone[found.car]]
        reached = self.stocks[request.destination]
        return seconds + self.scale * _LAST_CAR_S * (_worth(left.level) - _worth(reached.level))

    def zone_prices(self, idle_cars: Sequence[int]) -> Sequence[float]:
        """The value of f in every zone."""
        price = max(self.time_price, _LEAST_PRICE * self.unit) / MINUTE
        return -price * self.scale * _LAST_CAR_S * _worth(self.stocks["level"])


def _worth(stock: Any) -> Any:
    """MBP's inverse square root."""
    return 1 / np.sqrt(stock + 1)


def _note(recent: Any, time_s: float, value: float, doubted: float) -> None:
    """Add to a mean that forgets. So many riders who are `doubted` keep one from moving it far."""
    recent.riders = recent.riders * math.exp((recent.seen_s - time_s) / _MEMORY_S) + 1
    recent.level += (value - recent.level) / (recent.riders + doubted)
    recent.seen_s = time_s
