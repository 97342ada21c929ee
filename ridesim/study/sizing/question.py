"""What `size` asks of one policy, and the searches that answer it."""

import math
from collections.abc import Callable, Generator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ridesim.common import limits
from ridesim.common.errors import InputError, counted
from ridesim.planning.fewest_cars import fewest_cars
from ridesim.results.findings import Finding
from ridesim.scenario.experiment import Experiment
from ridesim.study.sizing.best import SMALL_FLEET, Gap, Means, most_taken, next_fleet, plausible_end
from ridesim.study.sizing.estimate import busy_cars, first_guess
from ridesim.study.sizing.hindsight import hindsight_note, is_hindsight
from ridesim.study.sizing.smallest import Search
from ridesim.study.sizing.target import Margin, Standing, floored_zones, standing
from ridesim.study.tables import Group, RunTables

_CARS_PER_REQUEST = 20  # past this, more cars change nothing
_FARTHEST = 4  # times a fleet that the answer is known to be near


class Answer(NamedTuple):
    """The fleet that answers a question; or if none `is_found`, the one that came nearest.

    Attributes:
        ends: Its confidence interval.
        figures: Further columns of the results.
        shifts: Its rows of the table of shifts.
        search: Those of the table of what was tried, if that was not fleets.
    """

    group: Group
    is_found: bool = True
    ends: tuple[float, float] = math.nan, math.nan
    note: Finding | None = None
    figures: Mapping[str, Any] = {}
    shifts: pd.DataFrame | None = None
    search: pd.DataFrame | None = None


Asking = Generator[list[Group], None, None]  # it yields the runs that it needs next
Steps = Generator[list[Group], None, Answer]  # likewise, and then returns


class Question:
    """What is asked of one policy in one experiment.

    Its searches are over a whole number, the `size`. Here that is a flat fleet's cars, and a
    subclass may make it shifts or plugs. If the answer is known to be `near` some size, the search
    starts there, and is rougher.
    """

    def __init__(
        self, experiment: Experiment, tables: RunTables, at: int, policy: int, near: int = 0
    ) -> None:
        self._near = near
        self._experiment = experiment
        self._scenario = experiment.scenario
        self._tables = tables
        self._at = at
        self._policy = policy
        self._is_hindsight = is_hindsight(experiment.policies[policy])
        self._tried: dict[int, Means] = {}  # by size
        self._has_target = bool(self._scenario.serve or self._scenario.zone_floor)
        requests = max(experiment.replications.usual_requests, 50)
        requests += sum(experiment.demand_changes.event_requests(experiment.window))
        self._most = min(limits.CARS, math.ceil(_CARS_PER_REQUEST * requests))
        if near:
            self._most = min(self._most, _FARTHEST * near + SMALL_FLEET)
        if experiment.city.capacity is not None:
            self._most = int(min(self._most, experiment.city.capacity.sum() - 1))

    def group(self, size: int) -> Group:
        """The runs of one size."""
        return Group(self._at, size, self._policy)

    def first_group(self) -> Group:
        """Runs like the first that it will ask for."""
        return Group(self._at, 0, self._policy)

    def steps(self) -> Steps:
        """Work the answer out."""
        if self._is_hindsight:
            return (yield from self._in_hindsight())
        if self._scenario.pay:
            return (yield from self._largest_that_pays(self._scenario.pay))
        if self._scenario.best and not self._has_target:
            return (yield from self._best(1))
        flat = self._answer(
            (yield from self._smallest(self._near or first_guess(self._experiment)))
        )
        has_floor = self._scenario.zone_floor
        if has_floor and floored_zones(self._experiment, self._tables, flat.group).empty:
            raise InputError(
                f"No zone has {self._scenario.zone_floor_riders} requests, so --zone-floor would "
                "hold for none. Lengthen the window, or --set zone_floor_riders=N."
            )
        if flat.is_found and self._scenario.best:
            return (yield from self._best(flat.group.fleet))
        return flat

    def _simulate(self, *sizes: int) -> Asking:
        yield [self.group(size) for size in sizes]
        for size in sizes:
            self._tried[size] = self._tables.replications(self.group(size)).mean().to_dict()

    def _standing(self, size: int) -> Standing:
        return standing(self._experiment, self._tables, self.group(size))

    def _meets_target(self, size: int) -> bool:
        return not self._has_target or self._standing(size).whole.mean >= 0

    def _smallest(self, guess: int) -> Generator[list[Group], None, Search]:
        # Replications keep the cores busy, if there are any. No answer may depend on the cores.
        in_pairs = self._experiment.replications.count == 1 and not self._near
        search = Search(guess, self._most, is_near=bool(self._near), in_pairs=in_pairs)
        while search.trying:
            sizes = list(filter(None, [search.trying, search.beside]))
            yield from self._simulate(*sizes)
            search.tell(*map(self._standing, sizes))
        return search

    def _answer(self, search: Search) -> Answer:
        note = search.note(self._scenario.within)
        return Answer(self.group(search.closest), bool(search.answer), search.interval(), note)

    def _best(self, least: int) -> Steps:
        """The highest payoff, of the fleets from `least` up that meet any target."""
        meets_target = cache(self._meets_target)

        def eligible(profit: Callable[[Means], float]) -> dict[int, float]:
            return {
                fleet: profit(means) if meets_target(fleet) else -math.inf
                for fleet, means in sorted(self._tried.items())
                if fleet >= least
            }

        def search(profit: Callable[[Means], float]) -> Asking:
            def ceiling(gap: Gap) -> float:
                smaller = self._tried.get(gap.below)
                least_costs = smaller["revenue"] - profit(smaller) if smaller else 0
                return most_taken("revenue", gap, self._tried) - least_costs

            while fleet := next_fleet(eligible(profit), ceiling, least, self._most):
                yield from self._simulate(fleet)

        if not self._tried:
            yield from self._simulate(self._busy_fleet())
        yield from search(_payoff)
        figures = dict[str, float]()
        if any(m.get("driver_pay") and m.get("platform_take") for m in self._tried.values()):
            yield from search(_platform_profit)
            profits = eligible(_platform_profit)
            own_best = max(profits, key=profits.__getitem__)
            figures["platform_fleet"] = self.group(own_best).fleet
            figures["platform_profit"] = profits[own_best]
        payoffs = eligible(_payoff)
        best = max(payoffs, key=payoffs.__getitem__)
        note = Finding("no_profit", {"has_target": self._has_target}) if payoffs[best] < 0 else None
        others = [fleet for fleet in payoffs if fleet != best and meets_target(fleet)]
        return Answer(self.group(best), True, self._within_chance(best, others), note, figures)

    def _within_chance(self, best: int, others: list[int]) -> tuple[float, float]:
        """The range of fleets whose payoff the runs cannot tell from the best one's."""

        def payoffs(fleet: int) -> pd.DataFrame:
            return self._tables.replications(self.group(fleet))[["payoff"]]

        if payoffs(best)["payoff"].nunique() == 1:
            return math.nan, math.nan
        gaps = {n: self._tables.summary(payoffs(n) - payoffs(best), clipped=False) for n in others}
        return plausible_end(best, gaps, -1), plausible_end(best, gaps, 1)

    def _busy_fleet(self) -> int:
        """About as many cars as the demand keeps busy."""
        return min(self._near or busy_cars(self._experiment), self._most)

    def _largest_that_pays(self, target: float) -> Steps:
        """Find any fleet that pays enough, then where that stops, and then look beyond."""

        def pay() -> dict[int, float]:
            """A fleet that is too small to have a car on duty pays nothing."""
            return {n: np.nan_to_num(means["pay_per_hour"]) for n, means in self._tried.items()}

        def largest() -> int:
            return max((fleet for fleet, paid in pay().items() if paid >= target), default=0)

        def ceiling(gap: Gap) -> float:
            """The most that a fleet in a gap could pay; or -inf, if that is not enough."""
            hours = self._tried[gap.below]["duty_hours"] if gap.below in self._tried else 0
            most = most_taken("driver_pay", gap, self._tried) / hours if hours else math.inf
            return most if most >= target else -math.inf

        fleet: int | None = self._busy_fleet()
        while fleet and not largest():
            yield from self._simulate(fleet)
            fleet = next_fleet(pay(), ceiling, 1, self._most)
        if not (pays := largest()):
            best = max(sorted(pay()), key=pay().__getitem__)
            why_not = Finding(
                "no_fleet_pays", {"target": target, "pay": pay()[best], "fleet": best}
            )
            return Answer(self.group(best), False, note=why_not)

        search = Search(math.ceil(1.3 * pays), max(self._most, pays + 1), above=pays)
        while search.trying:
            yield from self._simulate(search.trying)
            runs = self._tables.replications(self.group(search.trying))
            paid = self._tables.summary(runs[["pay_per_hour"]])
            ends = (
                1 - paid[f"pay_per_hour{end}"] / target - 1e-12 for end in ("", "_high", "_low")
            )
            margin = Margin(*ends)  # the search is for the smallest fleet that pays too little
            search.tell(Standing(margin, margin, margin.mean + 1))
        while True:
            answer = largest()
            # The answer so far counts as paying just the target, so any gap that might is tried.
            beyond = {n: -math.inf for n in self._tried if n > answer} | {answer: target}
            if not (fleet := next_fleet(beyond, ceiling, answer, self._most)):
                break
            yield from self._simulate(fleet)
        low, high = search.interval()
        note = None if self._meets_target(answer) else Finding("pay_misses_target")
        return Answer(self.group(answer), True, (min(low - 1, answer), max(high - 1, answer)), note)

    def _in_hindsight(self) -> Steps:
        """The answer is exact, and enough for every replication."""
        experiment = self._experiment
        replications = self._experiment.replications
        experiment.chains = [fewest_cars(replications.inputs(r)) for r in range(replications.count)]
        cars = max(1, *(chains.cars for chains in experiment.chains))
        if experiment.city.capacity is not None and cars >= experiment.city.capacity.sum():
            raise InputError(
                f"Serving every trip takes {counted(cars, 'car')}, and {experiment.city.name} has "
                f"only {counted(experiment.city.capacity.sum(), 'dock')}. Add docks, or leave "
                "hindsight out."
            )
        yield [group := self.group(cars)]
        return Answer(group, note=hindsight_note(experiment))


def _payoff(means: Means) -> float:
    return means["payoff"]


def _platform_profit(means: Means) -> float:
    """What is left to a platform that pays the drivers, and bears every cost too."""
    return means["payoff"] - means["driver_pay"]
