"""A static plan for each period of a run, solved when first asked for."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints, sum_by
from ridesim.model.city import City
from ridesim.model.clock import DAY, MINUTE, Window
from ridesim.model.daily import Daily, hours_by_period, joint_starts, period_at
from ridesim.model.logs import Logs
from ridesim.model.run_inputs import RunInputs
from ridesim.model.streets import Streets
from ridesim.model.tariff import Tariff
from ridesim.planning.market import Market
from ridesim.planning.static import SteadyPlan, solve

Result = TypeVar("Result")


class Service(NamedTuple):
    """What riders put up with, and any target for the fleet.

    Attributes:
        longest_pickup_s: From being given a car until it is there.
        patience_s: How long they wait to be given one, on average.
        counts_riders: Whether the target is a share of the riders, and not the payoff.
        within_s: The longest wait with which a rider counts toward that share.
        booked_share: Of the riders, who are promised a car whatever a policy would say.
    """

    longest_pickup_s: float = math.inf
    patience_s: float = 0
    counts_riders: bool = False
    within_s: float = math.inf
    response_spread: float = 0
    booked_share: float = 0


@dataclass(frozen=True, eq=False)
class Planner:
    """The plans of one city over one window. A period lasts while no table changes.

    Attributes:
        priced: Whether plans set prices, given riders who mind them.
        longest_move_s: The longest drive on which plans may send a car empty; 0 for none.
        on_duty: The share of the fleet that is on duty through the day, as 1 × 1 matrices.
        practise: Plays a policy with so many cars on the nth day at the planner's rates.
        streets: Those that cars drive on, if they do.
        service: What the riders put up with, and what the fleet is asked to achieve.
    """

    city: City
    tariff: Tariff
    window: Window
    priced: bool = False
    longest_move_s: float = 0
    on_duty: Daily | None = None
    practise: Callable[["Planner", Any, int, int], tuple[RunInputs, Logs]] | None = None
    streets: Streets | None = None
    service: Service = Service()  # noqa: RUF009 (a tuple cannot change)
    # Copies that differ in their levers share it, so those are part of every key.
    _solved: dict[Hashable, Any] = field(default_factory=dict)

    @cached_property
    def starts_s(self) -> Floats:
        """The time of day at which each period starts."""
        city = self.city
        tables = city.demand_per_hour, city.trip_seconds, city.pickup_seconds, self.on_duty
        return joint_starts(*filter(None, tables))

    @cached_property
    def measured_hours(self) -> dict[int, float]:
        """The hours of the measured window in each period that it touches, in its order."""
        return self._hours(self.window.start_s, self.window.end_s)

    @property
    def fares(self) -> Daily:
        """The usual fares, in the unit of the payoff."""
        return self.city.payoff(self.tariff.kind)

    def once(self, key: Hashable, work_out: Callable[[], Result]) -> Result:
        """Work something out, or recall it. Every run of a study asks for the same things."""
        if key not in self._solved:
            self._solved[key] = work_out()
        return self._solved[key]

    def plan(self, period: int, fleet: float | None = None) -> SteadyPlan:
        """A period's best plan for a fleet, with no more of it busy than it needs."""
        clock_s = float(self.starts_s[period])
        cars = None
        if fleet is not None:
            cars = fleet * (self.on_duty.at(clock_s).item() if self.on_duty else 1)
            cars = cars if cars < self.plan(period).busy_cars else None
        willingness = self.tariff.willingness if self.priced else None
        return self.once(
            (clock_s, cars, bool(willingness), self.longest_move_s),
            lambda: solve(self.market(period), cars, willingness, self.longest_move_s),
        )

    def schedule(self, begin_s: float, end_s: float) -> tuple[Ints, list[int]]:
        """Which of a stretch's periods holds at each minute of the day, and those periods."""
        periods = sorted(self._hours(begin_s, end_s))
        return period_at(self.starts_s[periods], np.arange(0, DAY, MINUTE)), periods

    def payoff(self, fleet: float | None = None) -> float:
        """What the plans earn over the measured window."""
        return sum(h * self.plan(p, fleet).payoff_per_hour for p, h in self.measured_hours.items())

    def fluid_fleet(self) -> float:
        """The fewest cars with which the plan of every measured period earns all that it can."""
        return max(self.plan(period).busy_cars for period in self.measured_hours)

    def market(self, period: int) -> Market:
        """The city during a period. Unpriced, it lacks the riders who refuse the usual fare."""
        market = Market.at(self.city, self.tariff, self.starts_s[period])
        buying = 1 if self.priced else max(self.tariff.buying_share, 1e-9)
        return replace(market, per_hour=market.per_hour * buying)

    def traps(self) -> Bools:
        """The zones that rides lead to, and from which no chain of rides leads back to the rest."""
        from scipy.sparse import csgraph

        zones = len(self.city.zones)
        moves = np.zeros((zones, zones), bool)
        demand = np.zeros(zones)
        for market in map(self.market, self.measured_hours):
            near, rides = np.zeros((2, zones, zones))
            near[market.car_zone, market.rider_zone] = 1
            rides[market.origin[market.legs.pair], market.legs.zone] = 1
            moves |= near @ rides > 0
            demand += sum_by(market.origin, market.per_hour, zones)
        groups = csgraph.connected_components(moves, connection="strong")[1]
        main = np.argmax(groups == np.bincount(groups, demand).argmax())
        reached, returning = (
            np.isin(np.arange(zones), csgraph.breadth_first_order(graph, main)[0])
            for graph in (moves, moves.T)
        )
        return reached & ~returning

    def _hours(self, begin_s: float, end_s: float) -> dict[int, float]:
        hours = sum(
            hours_by_period(low + shift_s, high + shift_s, self.starts_s)
            for low, high, shift_s in self.window.stretches(begin_s, end_s)
        )
        first = period_at(self.starts_s, self.window.clock_s(begin_s))
        order = np.roll(np.arange(len(self.starts_s)), -first).tolist()
        return {p: float(h) for p, h in zip(order, np.take(hours, order), strict=True) if h}
