"""What an idle car is worth in each zone over the coming hours, given where the cars are now.

Demand is taken as a fluid. The best plan for it has a price V(zone, time), at which a ride is worth
serving if its payoff covers the fall in V from where it takes a car to where it leaves it. Those
prices minimise

    Σ over cars V(where and when it is free) + Σ over riders max(0, payoff − that fall)
    + stocks + moves

The stocks let each zone keep some cars idle against chance, more of them the cheaper their time.
The moves take cars to wherever V is higher by more than the drive costs. All payoffs here are in
minutes of a typical ride's.
"""

import math
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints, sum_by
from ridesim.jit.compiler import compiled
from ridesim.model.clock import MINUTE
from ridesim.model.daily import period_at
from ridesim.planning.knots import GAPS, KNOTS, SPANS, between_knots, later
from ridesim.planning.market_lists import MarketLists
from ridesim.planning.move_arcs import NO_ARCS, MoveArcs, add_moves
from ridesim.planning.ride_arcs import RideArcs, ride_arcs
from ridesim.planning.search import Curvature, least
from ridesim.planning.stocks import StockTerms, best_stock
from ridesim.planning.surprises import Correction

# Chosen on weekdays of 2016:
_RIDE_SOFTNESS = 2.0  # riders differ, so near the margin only some are served
_STIFFNESS = 0.5  # of the fleet: how many more cars stand idle if V rises by one in a minute
_TOLERANCE = 1e-5


class Flows(NamedTuple):
    """What the plan does at its prices, by knot and zone.

    Attributes:
        stocks: The idle cars, from each knot to the next.
        served: The share that is worth serving of the riders who are reached.
        surplus: What such a rider pays, on average, above the fall in V; 0 if they are not served.
    """

    stocks: Floats
    served: Floats
    surplus: Floats


class _Problem(NamedTuple):
    supply: Floats
    periods: Ints
    riders: Floats
    terms: StockTerms
    stiffness: float
    softness: float
    lists: MarketLists
    rides: RideArcs
    arcs: MoveArcs


class Outlook:
    """Works V out again and again, each time from where it last was.

    Args:
        zones: How many there are.
        unit: What a minute of a typical ride pays.
        pickup_softness: A zone whose cars cost this much more sends about a third as many.
        lumps: As `ride_arcs` takes them.

    Attributes:
        values: V, by knot and zone, in the unit of the payoff.
        minute_values: The same, in minutes of a typical ride's.
        rates: The riders that it expects in a minute, by knot and origin.
    """

    def __init__(self, zones: int, unit: float, pickup_softness: float, lumps: Floats) -> None:
        self._lumps = lumps
        self._advances = 0
        self._unit = unit
        self._pickup_softness = pickup_softness
        self.values = np.zeros((len(KNOTS), zones))
        self.flows = Flows(*np.zeros((3, len(KNOTS), zones)))

    def advance(
        self,
        lists: MarketLists,
        by: Correction,
        clock_s: float,
        passed: float,
        zone: Ints,
        free_in: Floats,
    ) -> None:
        """Take in how things stand, before `solve`.

        Args:
            lists: The forecast.
            by: What it is corrected by.
            clock_s: The time of day.
            passed: The minutes since the last time.
            zone: Where each car on duty will be free.
            free_in: In how many minutes.
        """
        zones = self.values.shape[1]
        knot, part = between_knots(free_in)
        supply = sum_by(knot * zones + zone, 1 - part, self.values.size)
        supply += sum_by((knot + 1) * zones + zone, part, supply.size)
        sixths = np.outer(SPANS, np.arange(0.5, 6) / 6)
        moments = (KNOTS - np.append(0, GAPS) / 2)[:, None] + sixths
        self.rates = lists.rates_at(clock_s + moments * MINUTE).mean(axis=1) * by.level
        self.minute_values = later(self.values, passed) / self._unit
        self.minute_values -= self.minute_values[-1].mean()
        self.minute_values[-1] = 0
        periods = period_at(lists.starts_s, clock_s + KNOTS * MINUTE)
        self._advances += 1
        leaning = lists.leaning(by.destinations)
        self._problem = _Problem(
            supply=supply.reshape(-1, zones),
            periods=periods,
            riders=self.rates * SPANS[:, None],
            terms=StockTerms.for_own_riders(self.rates),
            stiffness=_STIFFNESS * max(len(zone), 1),
            softness=self._pickup_softness,
            lists=lists,
            rides=ride_arcs(leaning, by, periods, self._lumps, float(self._advances)),
            arcs=NO_ARCS,
        )

    def solve(self, steps: int) -> None:
        """Search for V with no moves, and with each zone's stock for its own riders."""
        problem = self._problem
        self._search(problem, Curvature.of_riders(problem.riders, problem.stiffness), steps)

    def solve_with(
        self, terms: StockTerms, arcs: MoveArcs, in_play: Floats, steps: int, tolerance: float
    ) -> None:
        """Search with other stocks, and with moves.

        Args:
            terms: Of the stocks.
            arcs: The moves.
            in_play: By knot, the most of the riders that the cars could serve.
            steps: The most to take.
            tolerance: The slope at which to stop sooner.
        """
        riders = self._problem.riders * terms.reached
        problem = self._problem._replace(riders=riders, terms=terms, arcs=arcs)
        values = self.minute_values
        curvature = Curvature.near(values, riders * in_play, terms, arcs.bend(values))
        self._search(problem, curvature, steps, tolerance)

    def _search(
        self, problem: _Problem, curvature: Curvature, steps: int, tolerance: float = _TOLERANCE
    ) -> None:
        def total(values: Floats, slope: Floats) -> float:
            return _bound(values, problem, slope, self.flows)

        self.minute_values = least(total, self.minute_values, curvature, steps, tolerance)
        self.values[:] = self.minute_values * self._unit


@compiled
def _bound(values: Floats, problem: _Problem, slope: Floats, flows: Flows) -> float:
    """The sum to be minimised. Its slope is the cars that come less those that go."""
    slope[:] = problem.supply
    total = (values * problem.supply).sum()
    odds = np.empty(values.shape[1])
    worth = problem.terms.worth
    pad = problem.terms.pad
    stocks = flows.stocks
    for knot in range(len(GAPS)):
        for zone in range(values.shape[1]):
            fall = (values[knot, zone] - values[knot + 1, zone]) / GAPS[knot]
            gain, stock = best_stock(fall, worth[knot, zone], pad[knot, zone], problem.stiffness)
            stocks[knot, zone] = stock
            total += gain * GAPS[knot]
            slope[knot, zone] -= stock
            slope[knot + 1, zone] += stock
            if problem.riders[knot, zone]:
                total += _serve(values, knot, zone, problem, odds, slope, flows)
    return total + add_moves(values, problem.arcs, slope)


def _serve(
    values: Floats,
    knot: int,
    origin: int,
    problem: _Problem,
    odds: Floats,
    slope: Floats,
    flows: Flows,
) -> float:
    """What some riders from one zone add to the sum, and to its slope."""
    lists = problem.lists
    period = problem.periods[knot]
    riders = problem.riders[knot, origin]
    first = lists.first_pickup[period, origin]
    end = lists.first_pickup[period, origin + 1]
    if first == end:
        return 0.0
    # A car from farther off is taken to leave earlier, so that all reach the rider together.
    nearest = lists.pickup_minutes[first]
    cheapest = math.inf
    for at in range(first, end):
        zone = lists.car_zone[at]
        early = (lists.pickup_minutes[at] - nearest) / GAPS[knot]
        fall = values[knot, zone] - values[knot + 1, zone]
        odds[at - first] = values[knot, zone] + early * fall + lists.pickup_cost[at]
        cheapest = min(cheapest, odds[at - first])
    all_odds = 0.0
    for at in range(end - first):
        odds[at] = math.exp(max((cheapest - odds[at]) / problem.softness, -30.0))
        all_odds += odds[at]
    car = cheapest - problem.softness * math.log(all_odds)
    total = 0.0
    served = 0.0
    rides = problem.rides
    zones = values.shape[1]
    cell = knot * zones + origin
    for at in range(rides.first[cell], rides.first[cell + 1]):
        ends = rides.end[at]
        part = rides.part[at]
        ended = values.flat[ends] + part * (values.flat[ends + zones] - values.flat[ends])
        margin = (rides.payoff[at] + ended - car) / _RIDE_SOFTNESS + 0.5
        if margin > 0:
            share = min(margin, 1.0)
            wanted = riders * rides.share[at]
            total += wanted * _RIDE_SOFTNESS * share * (margin - share / 2)
            served += wanted * share
            slope.flat[ends] += wanted * share * (1 - part)
            slope.flat[ends + zones] += wanted * share * part
    for at in range(first, end):
        zone = lists.car_zone[at]
        early = (lists.pickup_minutes[at] - nearest) / GAPS[knot]
        taken = served * odds[at - first] / all_odds
        slope[knot, zone] -= taken * (1 + early)
        slope[knot + 1, zone] += taken * early
    flows.served[knot, origin] = served / riders
    flows.surplus[knot, origin] = total / riders
    return total
