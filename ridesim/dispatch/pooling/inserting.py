"""The pooling policies that answer each rider at once, by adding them to one car's stops."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ridesim.common.arrays import record_type
from ridesim.dispatch.built_in import BuiltIn, Positive, minute_payoff
from ridesim.dispatch.interface import Answer, Briefing, Offer
from ridesim.dispatch.pooling.stops import find_insertions, promised_stops
from ridesim.dispatch.requests import Request
from ridesim.geo.travel import drive_km, periods_at
from ridesim.model.clock import HOUR, MINUTE
from ridesim.model.tariff import driving_cost

# Chosen on Manhattan's drawn mornings and on one weekday of 2016, at 1% to 100% of the demand.
_LAST_CAR_S = 2500.0  # what a car is worth in a busy zone that has no other, in driving time
_LAST_CAR_RIDES = 2.5  # or so many of the city's usual drives, in a town where that is less
_SMALL_FLEET = 10  # cars. With fewer, chance alone loses riders, so prices count for less
_HALF_BUSY = 50 / HOUR  # riders a second, in a zone where a car is worth half of that
_DETOUR_SHARE = 0.8  # of a car's time, for each second that a rider is aboard on a detour
_WAIT_SHARE = 0.25  # likewise, for each second that a rider's seat is kept for them
_EARNINGS_SHARE = 0.55  # one more car would earn less than the average car does
_LEAST_PRICE = 0.1  # of a typical minute's payoff: it sets time against costs when cars are many
_CARS_MEMORY_S = 4 * MINUTE
_DEMAND_MEMORY_S = 30 * MINUTE
_FIRST_STOCK = 5.0
_DOUBTED_RIDERS = 30
_RECENT = record_type([("level", "f8"), ("riders", "f8"), ("seen_s", "f8")])
# What is remembered of the whole city's recent riders:
_PAYOFF = 0
_NO_CAR = 1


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

    Where demand is thin, riders are lost because cars are far away, and time that is saved would
    not be used. So that price is held below what cars have lately earned, and a car counts for
    little in a zone that has few riders.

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
        self.pool = briefing.cars.pool()
        self.unit = minute_payoff(briefing)
        self.fleet = max(briefing.fleet, 1)
        self.weight = min(self.fleet / _SMALL_FLEET, 1.0)
        last_car_s = min(_LAST_CAR_S, _LAST_CAR_RIDES * briefing.city.trip_seconds.mean)
        self.last_car_s = self.scale * self.weight * last_car_s
        if hasattr(self, "stocks"):
            return
        zones = len(briefing.city.zones)
        self.stocks: Any = np.zeros(zones, _RECENT)
        self.recent = np.zeros(2, _RECENT)
        self.stocks["seen_s"] = self.recent["seen_s"] = briefing.time_s
        self.stocks["level"] = _FIRST_STOCK
        self.time_price = 0.0
        # Totals that fade alike, so that each of the first two, over the third, is a recent rate.
        self.riders_by_zone = np.zeros(zones)
        self.earned_per_car = 0.0
        self.watched_s = float(MINUTE)
        self.faded_s = float(briefing.time_s)

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Find the insertion that takes least of the fleet's time, and see whether it pays."""
        pool = self.pool
        count = find_insertions(pool, request.id, False)
        self.fade_totals(request.time_s)
        if request.is_new:
            self.note_rider(request, count)
        # The payoff allows for the cost of the direct drive. An insertion adds more, or less.
        terms = pool.terms
        when = periods_at(pool.travel, request.clock_s)
        km = drive_km(pool.travel, when, request.origin_place, request.destination_place, False)
        direct = driving_cost(request.trip_seconds, km, terms.per_second, terms.per_km)
        dwell_s = terms.boarding_s + terms.alighting_s
        second_cost = direct / request.trip_seconds if request.trip_seconds else 0.0
        second_price = self.time_price / MINUTE
        payoff = request.payoff + self.evenness * (self.recent[_PAYOFF].level - request.payoff)
        car = -1
        best = -math.inf
        for found in pool.found[:count]:
            gain = payoff + direct - second_cost * (found.added_s - dwell_s)
            gain -= terms.per_wait_second * (found.pickup_s - request.time_s)
            seconds = self.fleet_seconds(request, found)
            score = gain - max(second_price, _LEAST_PRICE * self.unit / MINUTE) * seconds
            if score > best and gain >= second_price * seconds:
                car = found.car
                best = score
        if car >= 0 and not request.had_car:
            self.earned_per_car += max(request.payoff, 0.0) / self.fleet
        return Offer(None, None, None, car if car >= 0 else None)

    def fade_totals(self, time_s: float) -> None:
        """Let the past count for less, by the time that has gone by."""
        kept = math.exp((self.faded_s - time_s) / _DEMAND_MEMORY_S)
        for zone in range(len(self.riders_by_zone)):
            self.riders_by_zone[zone] *= kept
        self.earned_per_car *= kept
        self.watched_s = kept * self.watched_s + (1 - kept) * _DEMAND_MEMORY_S
        self.faded_s = time_s

    def note_rider(self, request: Request, cars: int) -> None:
        """Learn from a new rider whom so many cars could take, and price a car's time anew."""
        time_s = request.time_s
        self.riders_by_zone[request.origin] += 1
        _note(self.recent[_PAYOFF], time_s, request.payoff, _DEMAND_MEMORY_S, 0)
        _note(self.stocks[request.origin], time_s, cars, _CARS_MEMORY_S, 0)
        _note(self.recent[_NO_CAR], time_s, cars == 0, _CARS_MEMORY_S, _DOUBTED_RIDERS)
        earned_per_minute = self.earned_per_car / self.watched_s * MINUTE
        highest_price = min(self.unit, _EARNINGS_SHARE * earned_per_minute)
        scarcity = self.scarcity_price * self.recent[_NO_CAR].level
        self.time_price = self.weight * highest_price * scarcity / (1 + scarcity)

    def fleet_seconds(self, request: Request, found: Any) -> float:
        """The time that an insertion adds, with that of a seat and of moving the route's end."""
        wait_s = found.pickup_s - request.time_s
        detour_s = found.dropoff_s - found.pickup_s - request.trip_seconds
        seconds = found.added_s + _WAIT_SHARE * wait_s + _DETOUR_SHARE * detour_s
        if found.dropoff_at < promised_stops(self.pool, found.car):
            return seconds
        old_end = self.pool.cars.zone[found.car]
        return seconds + self.car_worth_s(old_end) - self.car_worth_s(request.destination)

    def car_worth_s(self, zone: int) -> float:
        """What a car is worth in a zone: MBP's inverse square root, as far as it has riders."""
        rate = self.riders_by_zone[zone] / self.watched_s
        busyness = rate / (rate + _HALF_BUSY)
        return self.last_car_s * busyness / math.sqrt(self.stocks[zone]["level"] + 1)

    def zone_prices(self, idle_cars: Sequence[int]) -> Sequence[float]:
        """The value of f in every zone."""
        price = max(self.time_price, _LEAST_PRICE * self.unit) / MINUTE
        return [-price * self.car_worth_s(zone) for zone in range(len(self.stocks))]


def _note(recent: Any, time_s: float, value: float, memory_s: float, doubted: float) -> None:
    """Add to a mean that forgets. So many riders who are `doubted` keep one from moving it far."""
    recent.riders = recent.riders * math.exp((recent.seen_s - time_s) / memory_s) + 1
    recent.level += (value - recent.level) / (recent.riders + doubted)
    recent.seen_s = time_s
