"""What an idle car is worth in each zone over the coming hours, given where the cars are now.

Demand is taken as a fluid. The best plan for it has a price V(zone, time), at which a ride is worth
serving if its payoff covers the fall in V from where it takes a car to where it leaves it. Those
prices minimise

    Σ over cars V(where and when it is free) + Σ over riders max(0, payoff − that fall) + stocks

The last term lets each zone keep some cars idle against chance, more of them the cheaper their
time. V is linear between knots, which are close at first and far apart later.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints, ratio, sum_by
from ridesim.jit.compiler import compiled
from ridesim.model.clock import HOUR, MINUTE
from ridesim.model.daily import period_at
from ridesim.planning.planner import Planner

KNOTS = np.array(
    [0, 5, 10, 15, 20, 30, 40, 55, 75, 100, 130, 170, 220, 280, 350, 430, 520.0]
)  # min
_GAPS = np.diff(KNOTS)
_SPANS = (np.append(_GAPS, 0) + np.append(0, _GAPS)) / 2  # the minutes that each knot stands for

# In minutes of a typical ride's payoff, and chosen on weekdays of 2016:
_RIDE_SOFTNESS = 2.0  # riders differ, so near the margin only some are served
_PICKUP_SOFTNESS = 0.45
_STOCK_WORTH = 0.5  # what a rider loses, on average, in a zone with no car
_LEAST_FALL = 0.01  # of V in a minute, below which a zone's stock grows no more
_STIFFNESS = 0.5  # of the fleet: how many more cars stand idle if V rises by one in a minute
_RARE = 0.002  # of a zone's riders: a destination with fewer is left out


class _Markets(NamedTuple):
    """Each period's rides and pickups, as lists by origin. Payoffs are in those minutes too."""

    first_ride: Ints  # [period, origin]
    destination: Ints
    share: Floats
    payoff: Floats
    minutes: Floats
    first_pickup: Ints
    car_zone: Ints  # nearest first
    pickup_minutes: Floats
    pickup_cost: Floats


class Correction(NamedTuple):
    """Factors on the forecast."""

    level: Floats  # of the riders, by knot and origin
    destinations: Floats  # of each zone's odds of being where a rider goes


class Outlook:
    """Works V out again and again, each time from where it last was.

    Attributes:
        values: V, by knot and zone, in the unit of the payoff.
        stocks: The idle cars that the plan expects in each zone, from each knot to the next.
    """

    def __init__(self, planner: Planner, unit: float) -> None:
        self._unit = unit
        self._starts_s = planner.starts_s
        zones = len(planner.city.zones)
        self._markets, self._rates = planner.once(
            ("outlook", unit), lambda: _markets(planner, unit)
        )
        self.values, self.stocks = np.zeros((2, len(KNOTS), zones))

    def rates(self, clock_s: Any) -> Floats:
        """The forecast of each zone's riders in a minute."""
        return self._rates[self._period(clock_s)]

    def destinations(self, clock_s: float, riders: Floats) -> Floats:
        """How many of some riders, given by origin, the forecast has go to each zone."""
        first = self._markets.first_ride[self._period(clock_s)]
        rides = slice(first[0], first[-1])
        going = self._markets.share[rides] * np.repeat(riders, np.diff(first))
        return sum_by(self._markets.destination[rides], going, len(riders))

    def solve(
        self, clock_s: float, passed: float, zone: Ints, free_in: Floats, by: Correction, steps: int
    ) -> None:
        """Bring the values up to date.

        Args:
            clock_s: The time of day.
            passed: The minutes since the last time.
            zone: Where each car on duty will be free.
            free_in: In how many minutes.
            by: What the forecast is corrected by.
            steps: Of the search.
        """
        from scipy.optimize import minimize

        zones = self.values.shape[1]
        knot, part = _between_knots(free_in)
        supply = sum_by(knot * zones + zone, 1 - part, self.values.size)
        supply = (supply + sum_by((knot + 1) * zones + zone, part, supply.size)).reshape(-1, zones)
        moments = (KNOTS - np.append(0, _GAPS) / 2)[:, None] + np.outer(
            _SPANS, np.arange(0.5, 6) / 6
        )
        rates = self.rates(clock_s + moments * MINUTE).mean(axis=1) * by.level
        riders = rates * _SPANS[:, None]
        stiffness = _STIFFNESS * max(len(zone), 1)
        knot, part = _between_knots(KNOTS + passed)
        begun = (
            self.values[knot] * (1 - part[:, None]) + self.values[knot + 1] * part[:, None]
        ) / self._unit
        begun -= begun[-1].mean()
        begun[-1] = 0

        # The search moves each value by itself, and also all those before a knot together.
        own = ((riders + stiffness / 30 / _SPANS[:, None] + 1) ** -0.5)[:-1]
        common = _GAPS / np.sqrt(riders.sum(axis=1)[:-1] + 1) / 30
        periods = self._period(clock_s + KNOTS * MINUTE)
        slope = np.empty_like(begun)
        markets = _leaning(self._markets, by.destinations)
        fixed = supply, periods, riders, _STOCK_WORTH * (rates + 0.01), stiffness, markets

        def values(point: Floats) -> Floats:
            found = begun.copy()
            falls = point[own.size :] * common
            found[:-1] += (
                point[: own.size].reshape(own.shape) * own + falls[::-1].cumsum()[::-1, None]
            )
            return found

        def bound(point: Floats) -> tuple[float, Floats]:
            total = _bound(values(point), *fixed, slope, self.stocks)
            return total, np.append(slope[:-1] * own, slope[:-1].sum(axis=1).cumsum() * common)

        options = {"maxiter": steps, "maxcor": 8, "ftol": 0}
        start = np.zeros(own.size + len(common))
        best = minimize(bound, start, jac=True, method="L-BFGS-B", options=options).x
        self.values[:] = values(best) * self._unit

    def _period(self, clock_s: Any) -> Ints:
        return period_at(self._starts_s, clock_s)


def value_at(values: Floats, zone: int, minutes: float) -> float:
    """V in a zone, some minutes after it was worked out."""
    return _value_from(values, zone, minutes, 0)[0]


def _value_from(values: Floats, zone: int, minutes: float, knot: int) -> tuple[float, int, float]:
    """V, the knot before it, and how far it is to the next. It looks from a given knot on."""
    while knot < len(_GAPS) - 1 and KNOTS[knot + 1] < minutes:
        knot += 1
    part = min((minutes - KNOTS[knot]) / _GAPS[knot], 1.0)
    return values[knot, zone] + part * (values[knot + 1, zone] - values[knot, zone]), knot, part


def _between_knots(minutes: Floats) -> tuple[Ints, Floats]:
    knot = np.minimum(np.searchsorted(KNOTS, minutes, side="right") - 1, len(KNOTS) - 2)
    return knot, np.minimum((minutes - KNOTS[knot]) / _GAPS[knot], 1)


def _markets(planner: Planner, unit: float) -> tuple[_Markets, Floats]:
    """Every period's lists, and its riders in a minute by zone."""
    parts = []
    rates = []
    rides = 0
    pickups = 0
    for market in map(planner.market, range(len(planner.starts_s))):
        zones = np.arange(market.zones + 1)
        per_hour = sum_by(market.origin, market.per_hour, market.zones)
        kept = np.flatnonzero(market.per_hour > _RARE * per_hour[market.origin])
        origin = market.origin[kept]
        near = np.lexsort((market.pickup_seconds, market.rider_zone))
        parts.append(
            _Markets(
                first_ride=rides + np.searchsorted(origin, zones)[None],
                destination=market.destination[kept],
                share=ratio(
                    market.per_hour[kept],
                    sum_by(origin, market.per_hour[kept], market.zones)[origin],
                ),
                payoff=(market.fare[kept] - market.legs.cost[kept]) / unit,
                minutes=market.legs.seconds[kept] / MINUTE,
                first_pickup=pickups + np.searchsorted(market.rider_zone[near], zones)[None],
                car_zone=market.car_zone[near],
                pickup_minutes=market.pickup_seconds[near] / MINUTE,
                pickup_cost=market.pickup_cost[near] / unit,
            )
        )
        rates.append(per_hour * MINUTE / HOUR)
        rides += len(kept)
        pickups += len(near)
    return _Markets(*map(np.concatenate, zip(*parts, strict=True))), np.array(rates)


def _leaning(markets: _Markets, odds: Floats) -> _Markets:
    """The markets, with the odds of each destination multiplied."""
    sizes = np.diff(markets.first_ride).ravel()
    origin = np.repeat(np.arange(len(sizes)), sizes)
    weight = markets.share * odds[markets.destination]
    return markets._replace(share=ratio(weight, sum_by(origin, weight, len(sizes))[origin]))


@compiled
def _bound(
    values: Floats,
    supply: Floats,
    periods: Ints,
    riders: Floats,
    stock_worth: Floats,
    stiffness: float,
    markets: _Markets,
    slope: Floats,
    stocks: Floats,
) -> float:
    """The sum to be minimised. Its slope is the cars that come less those that go."""
    slope[:] = supply
    total = (values * supply).sum()
    odds = np.empty(values.shape[1])
    for knot in range(len(_GAPS)):
        for zone in range(values.shape[1]):
            fall = (values[knot, zone] - values[knot + 1, zone]) / _GAPS[knot]
            gain, stocks[knot, zone] = _stock(fall, stock_worth[knot, zone], stiffness)
            total += gain * _GAPS[knot]
            slope[knot, zone] -= stocks[knot, zone]
            slope[knot + 1, zone] += stocks[knot, zone]
            if riders[knot, zone]:
                total += _serve(
                    values, knot, periods[knot], zone, riders[knot, zone], markets, odds, slope
                )
    return total


def _stock(fall: float, worth: float, stiffness: float) -> tuple[float, float]:
    """The best stock s, where it is worth −worth / (s + 1) and costs s·fall; and what it gains."""
    price = min(max(fall, 0.0) + _LEAST_FALL, max(worth, _LEAST_FALL))
    stock = max(math.sqrt(worth / price) - 1, 0.0)
    gain = price - 2 * math.sqrt(worth * price)
    if fall < 0:
        return gain - stock * fall + stiffness * fall * fall / 2, stock - stiffness * fall
    return gain, stock


def _serve(
    values: Floats,
    knot: int,
    period: int,
    origin: int,
    riders: float,
    markets: _Markets,
    odds: Floats,
    slope: Floats,
) -> float:
    """What some riders from one zone add to the sum, and to its slope."""
    first = markets.first_pickup[period, origin]
    end = markets.first_pickup[period, origin + 1]
    if first == end:
        return 0.0
    # A car from farther off is taken to leave earlier, so that all reach the rider together.
    nearest = markets.pickup_minutes[first]
    least = math.inf
    for at in range(first, end):
        zone = markets.car_zone[at]
        early = (markets.pickup_minutes[at] - nearest) / _GAPS[knot]
        fall = values[knot, zone] - values[knot + 1, zone]
        odds[at - first] = values[knot, zone] + early * fall + markets.pickup_cost[at]
        least = min(least, odds[at - first])
    all_odds = 0.0
    for at in range(end - first):
        odds[at] = math.exp(max((least - odds[at]) / _PICKUP_SOFTNESS, -30.0))
        all_odds += odds[at]
    car = least - _PICKUP_SOFTNESS * math.log(all_odds)
    total = 0.0
    served = 0.0
    for at in range(markets.first_ride[period, origin], markets.first_ride[period, origin + 1]):
        zone = markets.destination[at]
        minutes = KNOTS[knot] + nearest + markets.minutes[at]
        ended, last, part = _value_from(values, zone, minutes, knot)
        margin = (markets.payoff[at] + ended - car) / _RIDE_SOFTNESS + 0.5
        if margin > 0:
            share = min(margin, 1.0)
            wanted = riders * markets.share[at]
            total += wanted * _RIDE_SOFTNESS * share * (margin - share / 2)
            served += wanted * share
            slope[last, zone] += wanted * share * (1 - part)
            slope[last + 1, zone] += wanted * share * part
    for at in range(first, end):
        zone = markets.car_zone[at]
        early = (markets.pickup_minutes[at] - nearest) / _GAPS[knot]
        taken = served * odds[at - first] / all_odds
        slope[knot, zone] -= taken * (1 + early)
        slope[knot + 1, zone] += taken * early
    return total
