"""A static plan for each period of a run, solved when first asked for."""

import numpy as np

from ridesim.model.arrays import Bools, Floats, Ints
from ridesim.model.city import City, Payoff
from ridesim.model.clock import DAY, MINUTE, Window
from ridesim.model.daily import hours_by_period, joint_starts, period_at
from ridesim.planning.static import Market, SteadyPlan, solve


class Planner:
    """The plans of one city over one window. A period lasts while no table changes.

    Attributes:
        starts_s: The time of day at which each period that the window touches starts.
        measured_hours: How much of the measured window falls in each of them.
    """

    def __init__(self, city: City, payoff: Payoff, window: Window) -> None:
        self._city, self._payoff = city, payoff
        tables = filter(None, (city.demand_per_hour, city.trip_seconds, city.pickup_seconds))
        starts_s = joint_starts(*tables)
        begin_s, start_s, end_s = window.begin_s, window.start_s, window.end_s
        touched = hours_by_period(begin_s, end_s, starts_s) > 0
        self.starts_s: Floats = starts_s[touched]
        self.measured_hours: Floats = hours_by_period(start_s, end_s, starts_s)[touched]
        self._plans: dict[tuple[int, float | None], SteadyPlan] = {}

    def period_by_minute(self) -> Ints:
        """The period in force at each minute of the day."""
        return period_at(self.starts_s, np.arange(0, DAY, MINUTE))

    def plan(self, period: int, cars: float | None = None) -> SteadyPlan:
        """A period's best plan with at most `cars` busy, and no more of them than it needs."""
        if cars is not None and cars >= self.plan(period).busy_cars:
            cars = None
        if (period, cars) not in self._plans:
            self._plans[period, cars] = solve(self.market(period), cars)
        return self._plans[period, cars]

    def plans(self, cars: float | None = None) -> list[SteadyPlan]:
        """The plan of every period."""
        return [self.plan(period, cars) for period in range(len(self.starts_s))]

    @property
    def measured_periods(self) -> list[int]:
        """The periods that are not all warm-up."""
        return np.flatnonzero(self.measured_hours).tolist()

    def payoff(self, cars: float | None = None) -> float:
        """What the plans earn over the measured window."""
        hours = self.measured_hours
        return float(
            sum(hours[p] * self.plan(p, cars).payoff_per_hour for p in self.measured_periods)
        )

    def fluid_fleet(self) -> float:
        """The fewest cars with which the plan of every measured period earns all that it can."""
        return max(self.plan(period).busy_cars for period in self.measured_periods)

    def market(self, period: int) -> Market:
        """The city's tables during a period."""
        city, clock_s = self._city, self.starts_s[period]
        tables = city.demand(), city.payoff(self._payoff), city.trip_seconds, city.pickup_seconds
        return Market(*(table.at(clock_s) for table in tables))

    def traps(self) -> Bools:
        """The zones that rides lead to, and from which no chain of rides leads back to the rest."""
        from scipy.sparse import csgraph

        markets = [self.market(period) for period in self.measured_periods]
        moves = sum(np.isfinite(m.pickup_seconds) @ m.per_hour for m in markets)
        demand = sum(m.per_hour for m in markets)
        groups = csgraph.connected_components(np.greater(moves, 0), connection="strong")[1]
        main = np.argmax(groups == np.bincount(groups, np.sum(demand, axis=1)).argmax())
        reached, returning = (
            np.isin(np.arange(len(groups)), csgraph.breadth_first_order(graph, main)[0])
            for graph in (np.greater(moves, 0), np.greater(moves, 0).T)
        )
        return reached & ~returning
