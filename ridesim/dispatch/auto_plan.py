"""The plan behind `mbp-auto` and its moves. It knows of rides, waits and empty moves."""

from dataclasses import replace

import numpy as np

from ridesim.common.arrays import Floats, sum_by
from ridesim.dispatch.built_in import minute_payoff
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.live_plan import LivePlan
from ridesim.dispatch.queries import Riders, Rides
from ridesim.model.clock import HOUR, MINUTE
from ridesim.model.daily import Daily
from ridesim.planning.aim import aim_of
from ridesim.planning.coverage import Coverage, coverage_of, stock_terms
from ridesim.planning.knots import GAPS, KNOTS, later
from ridesim.planning.lessons import Factors, Samples, SeenDemand
from ridesim.planning.market import Market
from ridesim.planning.market_lists import MarketLists
from ridesim.planning.move_arcs import NO_ARCS, Moves
from ridesim.planning.outlook import Flows
from ridesim.planning.stocks import StockTerms
from ridesim.planning.surprises import Correction

_PICKUP_SOFTNESS = 0.25
_LUMPS = np.where(KNOTS[:-1] < 60, 1 / 24, 1 / 10)  # the far future needs less detail
_FIRST_ROUNDS = 8  # of the first search; each later one has one
_ZONE_STEPS = 1500  # of a round, times the zones,
_FEWEST_STEPS = 20  # within these limits
_MOST_STEPS = 80
_TOLERANCE = 0.1
_MOST_RIDES_A_MINUTE = 0.2  # of one car
_MOST_FALL = 2.0  # of V that a pickup is charged, or dear cars and their coverage feed each other
_NEW_MIND = 1.5  # a forecast that is corrected by this factor at once is planned for afresh
_FIRST_SURPLUS = 5.0  # a guess, which the first rounds mend
_STAYS_MINUTES = 10.0  # for about so long, the idle cars stay where they are now
_CHANCE_IF_BUSY = 0.3  # of the gaps that chance would leave: many riders let it even cars out
_MOVES_KNOT = 2  # when a car that is sent now is about to be of use


class AutoPlan(LivePlan):
    """A `LivePlan` with empty moves, whose idle cars are worth the riders that they cover.

    What they cover depends on the plan itself. So each round takes it from the rounds before.

    Attributes:
        moves: Those that it may make; None if there are none.
        arcs: Those that its last search tried.
        coverage: Of the next few minutes.
        fleet: The cars on duty.
        held: The cars that were idle in each zone, or moving there, when it was made.
        stretch: How many times as long as a request says its ride turns out to take.
    """

    def __init__(self, briefing: Briefing) -> None:
        told = briefing.planner
        unit = minute_payoff(briefing)
        self.aim = told.once(("aim", unit), lambda: aim_of(told, unit))
        planner = self.aim.planner
        super().__init__(planner, self.aim.unit, briefing.cars, _PICKUP_SOFTNESS, _LUMPS)
        self.moves = None
        if longest_s := briefing.longest_move_seconds:
            self.moves = planner.once(longest_s, lambda: Moves(planner, self.unit, longest_s))
        self.arcs = NO_ARCS
        self.stretch = Factors(self.zones)
        self._minutes = Factors(self.zones)  # the same, against the city's table
        self._fares = Factors(self.zones)
        self._seen = SeenDemand(self.zones)
        self._expected = np.zeros(self.zones)
        self._level = 1.0
        self._has_new_mind = False
        self._next_leg = 0
        self._usual: Flows | None = None

    @property
    def knows_demand(self) -> bool:
        """Whether it has a forecast, or else has seen enough riders to make its own."""
        return bool(self.lists.rates.any())

    def learn(self, cars: Cars, riders: Riders, passed: float) -> Correction:
        """Learn the rides' times and fares too. A useless forecast gives way to what was seen."""
        by = super().learn(cars, riders, passed)
        planner = self.aim.planner
        self._seen.learn(passed, riders.origin, riders.destination, self._expected)
        rates = self.forecast.rates_at(cars.clock_s)
        self._expected = rates * by.level[0]
        level = float(np.average(by.level[0], weights=rates + 1e-9))
        had_own = self.lists is not self.forecast
        self.lists = self.forecast
        has_own = self._seen.is_enough and (self._seen.beats_forecast or not self.knows_demand)
        if has_own:
            self.lists = self._lists_of_seen(cars.clock_s)
            by = by._replace(level=np.ones_like(by.level), destinations=np.ones(self.zones))
            level = 1.0
        # After so large a change, one round would leave the values wrong for an hour.
        is_like_last = 1 / _NEW_MIND < level / self._level < _NEW_MIND
        self._has_new_mind = has_own != had_own or not is_like_last
        self._level = level
        if not planner.service.counts_riders:
            ends = riders.origin, riders.destination
            usual = planner.fares.lookup(riders.clock_s, *ends)
            self._fares.learn(passed, Samples(*ends, riders.fare, usual))
        self._next_leg, *rides = cars.queries().rides_since(self._next_leg, self.planned_s)
        self.stretch.learn(passed, *(_timed(each, each.expected_s) for each in rides))
        table = planner.city.trip_seconds
        listed = (table.lookup(each.clock_s, each.origin, each.destination) for each in rides)
        self._minutes.learn(passed, *map(_timed, rides, listed))
        return by._replace(fares=self._fares.by_pair, ride_minutes=self._minutes.by_pair)

    def minutes_until_free(self, cars: Cars) -> Floats:
        """A car that moves on streets is free at its next junction, but counts at its goal."""
        minutes = super().minutes_until_free(cars)
        here = cars.present_zone(slice(None))
        on_way = np.flatnonzero(cars.is_moving & (here != cars.zone))
        left_s = cars.drive_seconds(here[on_way], cars.zone[on_way])
        minutes[on_way] += np.nan_to_num(left_s) / MINUTE
        return minutes

    def search(self, cars: Cars, passed: float, is_first: bool) -> None:
        """Work out the values, and with them what the idle cars cover."""
        outlook = self.outlook
        idle = sum_by(cars.zone[cars.is_idle], None, self.zones)
        self.held = idle + sum_by(cars.zone[cars.is_moving], None, self.zones)
        self.fleet = int(cars.on_duty.sum())
        ones = np.ones_like(outlook.values)
        riders = outlook.rates.sum(axis=1, keepdims=True)
        if self._has_new_mind:
            is_first = True
            self._usual = None
            outlook.minute_values[:] = 0
        # A fleet far too small for the demand chooses among the best few of its riders.
        in_play = np.minimum(_MOST_RIDES_A_MINUTE * max(self.fleet, 1) / (riders + 1e-9), 1)
        usual = self._usual or Flows(ones * idle, ones * in_play, in_play * ones * _FIRST_SURPLUS)
        usual = self._usual = Flows(*(later(each, passed) for each in usual))
        usual.stocks[:] += (idle - usual.stocks) * np.exp(-(KNOTS + 2.5) / _STAYS_MINUTES)[:, None]
        steps = min(max(_ZONE_STEPS // self.zones, _FEWEST_STEPS), _MOST_STEPS)
        for _ in range(_FIRST_ROUNDS if is_first else 1):
            terms = self._stock_terms(cars.clock_s, usual)
            if self.moves:
                self.arcs = self.moves.arcs(outlook.minute_values, cars.clock_s, self.fleet)
            outlook.solve_with(terms, self.arcs, in_play, steps, _TOLERANCE)
            # Only half of each change is taken, or the rounds would swing.
            step = np.where(KNOTS[-1] > KNOTS, 0.5, 0)[:, None]
            riders_step = np.where(outlook.rates > 0, step, 0)
            usual.stocks[:] += step * (outlook.flows.stocks - usual.stocks)
            usual.served[:] += riders_step * (outlook.flows.served - usual.served)
            usual.surplus[:] += riders_step * (outlook.flows.surplus - usual.surplus)
        self.coverage = self._coverage(cars.clock_s, _MOVES_KNOT, usual)

    def _stock_terms(self, clock_s: float, usual: Flows) -> StockTerms:
        by_knot = [
            stock_terms(self._coverage(clock_s, knot, usual), stocks)
            for knot, stocks in enumerate(usual.stocks)
        ]
        return StockTerms(*map(np.array, zip(*by_knot, strict=True)))

    def _coverage(self, clock_s: float, knot: int, usual: Flows) -> Coverage:
        aim = self.aim
        rates = self.outlook.rates[knot]
        gap = min(knot, len(GAPS) - 1)
        values = self.outlook.minute_values
        fall = (values[gap] - values[gap + 1]) @ rates / (rates.sum() + 1e-9) / GAPS[gap]
        chance = (1 + _CHANCE_IF_BUSY * rates) / (1 + rates)
        minute_cost = (
            chance * usual.served[knot] * (aim.minute_cost + min(max(fall, 0), _MOST_FALL))
        )
        ring_minutes = aim.reach.ring_minutes
        # The plan's surplus is after a pickup of middling length.
        surplus = usual.surplus[knot] + minute_cost * np.median(ring_minutes)
        near = aim.reach.at(float(clock_s + KNOTS[knot] * MINUTE))
        return coverage_of(near, ring_minutes, aim.notice_minutes, rates, surplus, minute_cost)

    def _lists_of_seen(self, clock_s: float) -> MarketLists:
        planner = self.aim.planner
        has_way = np.isfinite(planner.city.trip_seconds.at(clock_s))
        per_hour = self._seen.per_minute() * has_way * (HOUR / MINUTE)
        city = replace(planner.city, demand_per_hour=Daily(np.zeros(1), per_hour[None]))
        return MarketLists.of([0.0], [Market.at(city, planner.tariff, clock_s)], self.unit)


def _timed(rides: Rides, expected_s: Floats) -> Samples:
    return Samples(rides.origin, rides.destination, rides.seconds, expected_s)
