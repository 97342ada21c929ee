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
from ridesim.study.sizing.shifts import SHARES_TRIED, ShiftPlanner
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
    """

    group: Group
    is_found: bool = True
    ends: tuple[float, float] = math.nan, math.nan
    note: Finding | None = None
    figures: Mapping[str, Any] = {}
    shifts: pd.DataFrame | None = None


Asking = Generator[list[Group], None, None]  # it yields the runs that it needs next
Steps = Generator[list[Group], None, Answer]  # likewise, and then returns


class Question:
    """What is asked of one policy in one experiment.

    If the answer is known to be `near` some fleet, the search starts there, and is rougher.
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
        self._tried: dict[int, Means] = {}  # the flat fleets
        self._has_target = bool(self._scenario.serve or self._scenario.zone_floor)
        requests = max(experiment.replications.usual_requests, 50)
        requests += sum(experiment.demand_changes.event_requests(experiment.window))
        self._most = min(limits.CARS, math.ceil(_CARS_PER_REQUEST * requests))
        if near:
            self._most = min(self._most, _FARTHEST * near + SMALL_FLEET)
        if experiment.city.capacity is not None:
            self._most = int(min(self._most, experiment.city.capacity.sum() - 1))

    def group(self, fleet: int) -> Group:
        """The runs of a flat fleet."""
        return Group(self._at, fleet, self._policy)

    def steps(self) -> Steps:
        """Work the answer out."""
        if self._is_hindsight:
            return (yield from self._in_hindsight())
        if self._scenario.pay:
            return (yield from self._largest_that_pays(self._scenario.pay))
        if self._scenario.best and not self._has_target:
            return (yield from self._best(1))
        guess = self._near or first_guess(self._experiment)
        flat = yield from self._smallest(self.group, guess, self._most)
        has_floor = self._scenario.zone_floor
        if has_floor and floored_zones(self._experiment, self._tables, flat.group).empty:
            raise InputError(
                f"No zone has {self._scenario.zone_floor_riders} requests, so --zone-floor would "
                "hold for none. Lengthen the window, or --set zone_floor_riders=N."
            )
        if flat.is_found and self._scenario.best:
            return (yield from self._best(flat.group.fleet))
        if flat.is_found and self._scenario.shift_hours:
            return (yield from self._shifts(flat.group))
        return flat

    def _simulate(self, *groups: Group) -> Asking:
        yield list(groups)
        for group in groups:
            if not group.shifts:
                self._tried[group.fleet] = self._tables.replications(group).mean().to_dict()

    def _meets_target(self, fleet: int) -> bool:
        if not self._has_target:
            return True
        return standing(self._experiment, self._tables, self.group(fleet)).whole.mean >= 0

    def _smallest(self, group_of: Callable[[int], Group], guess: int, most: int) -> Steps:
        # Replications keep the cores busy, if there are any. No answer may depend on the cores.
        in_pairs = self._experiment.replications.count == 1 and not self._near
        search = Search(guess, most, is_near=bool(self._near), in_pairs=in_pairs)
        while search.trying:
            groups = [group_of(fleet) for fleet in (search.trying, search.beside) if fleet]
            yield from self._simulate(*groups)
            search.tell(*(standing(self._experiment, self._tables, group) for group in groups))
        note = search.note(self._scenario.within)
        return Answer(group_of(search.closest), bool(search.answer), search.interval(), note)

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
                yield from self._simulate(self.group(fleet))

        if not self._tried:
            yield from self._simulate(self.group(self._busy_fleet()))
        yield from search(_payoff)
        figures = {}
        if any(m.get("driver_pay") and m.get("platform_take") for m in self._tried.values()):
            yield from search(_platform_profit)
            profits = eligible(_platform_profit)
            own_best = max(profits, key=profits.__getitem__)
            figures = {"platform_fleet": own_best, "platform_profit": profits[own_best]}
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
            yield from self._simulate(self.group(fleet))
            fleet = next_fleet(pay(), ceiling, 1, self._most)
        if not (pays := largest()):
            best = max(sorted(pay()), key=pay().__getitem__)
            why_not = Finding(
                "no_fleet_pays", {"target": target, "pay": pay()[best], "fleet": best}
            )
            return Answer(self.group(best), False, note=why_not)

        search = Search(math.ceil(1.3 * pays), max(self._most, pays + 1), above=pays)
        while search.trying:
            yield from self._simulate(group := self.group(search.trying))
            paid = self._tables.summary(self._tables.replications(group)[["pay_per_hour"]])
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
            yield from self._simulate(self.group(fleet))
        low, high = search.interval()
        note = None if self._meets_target(answer) else Finding("pay_misses_target")
        return Answer(self.group(answer), True, (min(low - 1, answer), max(high - 1, answer)), note)

    def _shifts(self, flat: Group) -> Steps:
        fleets = {min(max(1, round(share * flat.fleet)), self._most) for share in SHARES_TRIED}
        yield [self.group(fleet) for fleet in sorted(fleets)]
        by_hour = {fleet: self._tables.detail(self.group(fleet), "by_hour") for fleet in fleets}
        planner = ShiftPlanner(self._scenario, self._experiment.window, by_hour)
        starts_of: dict[Group, Any] = {}

        @cache
        def planned(shifts: int) -> Group:
            fleet, plan = planner.plan(starts := planner.starts(shifts))
            group = self.group(fleet)._replace(shifts=plan)
            starts_of[group] = starts
            return group

        flat_shifts = flat.fleet * planner.flat_shifts_a_car
        most = 2 * flat_shifts if self._experiment.city.capacity is None else flat_shifts
        answer = yield from self._smallest(planned, math.ceil(0.75 * flat_shifts), most)
        group = answer.group
        hours = self._duty_hours(group)
        flat_hours = self._duty_hours(flat)
        level = planner.level_starts(flat.fleet)
        if answer.is_found and not group.shifts and hours < flat_hours:
            flat = group  # it is a flat fleet too, which the first search missed
            flat_hours = hours
        elif level is not None and (not answer.is_found or hours > flat_hours):
            group = flat
            hours = flat_hours
            starts_of[flat] = level
        elif not answer.is_found:
            return Answer(flat, note=Finding("no_shift_plan"))
        starts = starts_of[group]
        hourly = self._tables.detail(group, "by_hour").set_index("hour")
        table = pd.DataFrame(
            {"hour": planner.hours, "starting": starts, "on_duty": planner.on_duty(starts)}
        )
        shown = hourly.filter(["requests", "served_share", "on_time_share", "mean_wait_s"])
        figures = {
            "shift_count": int(starts.sum()),
            "flat_fleet": flat.fleet,
            "flat_duty_hours": flat_hours,
            "duty_hours_saved": flat_hours - hours,
            "scenario_keys": _as_toml(group),
        }
        return Answer(group, figures=figures, shifts=table.join(shown, on="hour"))

    def _duty_hours(self, group: Group) -> float:
        return float(self._tables.replications(group)["duty_hours"].mean())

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


def _as_toml(group: Group) -> str:
    shares = ", ".join(f'"{start}" = {share}' for start, share in group.shifts)
    fleet = f"fleet = {group.fleet}"
    return f"{fleet}\nshifts = {{ {shares} }}" if shares else fleet
