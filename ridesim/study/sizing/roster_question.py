"""`size --shift-hours`: the roster that meets a target with least, or that earns most."""

import math
from collections.abc import Generator
from typing import Any

import pandas as pd

from ridesim.common.arrays import Ints
from ridesim.results.findings import Finding
from ridesim.results.study import share_name
from ridesim.scenario.experiment import Experiment, Trial
from ridesim.study.sizing.estimate import first_guess
from ridesim.study.sizing.question import Answer, Question, Steps
from ridesim.study.sizing.shifts import ShiftPlanner
from ridesim.study.tables import Group, RunTables

_FLAT_SHARES = 0.08, 0.2, 0.4, 0.6, 0.8, 1, 1.3  # of the fleet that the busiest hours call for
_USUAL_SHARE = 0.75  # of a flat fleet's budget, that a roster needs
_FRESH_RUNS = 5
_MOST_CHECKS = 4
_RAISE = 1.02  # of the budget, after a roster fails its check


class RosterQuestion(Question):
    """The size is a `ShiftPlanner`'s budget. The same question is first asked of flat fleets."""

    def __init__(self, experiment: Experiment, tables: RunTables, at: int, policy: int) -> None:
        super().__init__(experiment, tables, at, policy)
        self._flat = Question(experiment, tables, at, policy)
        self._groups: dict[int, Group] = {}
        self._starts: dict[Group, Ints] = {}
        self._rounds = 0

    def group(self, size: int) -> Group:
        """The runs of the best roster for a budget."""
        if size not in self._groups:
            self._groups[size] = self._group_of(self._planner.starts(size))
        return self._groups[size]

    def steps(self) -> Steps:
        """Find a roster, and then try it on seeds that the search has not seen."""
        flat = yield from self._flat.steps()
        if not flat.is_found:
            return flat
        yield from self._plan_from(flat.group.fleet)
        flat_budget = self._planner.budget_of_flat(flat.group.fleet)
        answer = yield from self._search(flat_budget)
        if not (answer.is_found and self._beats(answer.group, flat.group)):
            level = self._planner.level_starts(flat.group.fleet)
            if level is not None and not self._scenario.depots:  # where reliefs would add drives
                answer = flat
                self._starts[flat.group] = level
            elif not answer.is_found:
                return Answer(flat.group, note=Finding("no_shift_plan"))
        group = answer.group
        fresh = yield from self._on_fresh_seeds(group)
        for _ in range(_MOST_CHECKS - 1 if self._surely_misses(fresh) else 0):
            budget = max(
                (n for n, own in self._groups.items() if own == group), default=flat_budget
            )
            group = self.group(budget := math.ceil(_RAISE * budget))
            yield from self._simulate(budget)
            fresh = yield from self._on_fresh_seeds(group)
            if not self._surely_misses(fresh):
                break
        figures = {**answer.figures, **self._figures(group, flat.group), **fresh}
        note = answer.note if self._scenario.best else None
        if self._surely_misses(fresh):
            note = Finding("roster_misses", {"share": fresh["fresh_share"]})
        return Answer(group, note=note, figures=figures, shifts=self._table(group))

    def _plan_from(self, flat: int) -> Generator[list[Group], None, None]:
        """The most profitable flat fleet may be far too small for the busiest hours."""
        peak = max(flat, first_guess(self._experiment)) if self._scenario.best else flat
        fleets = sorted({min(max(1, round(share * peak)), self._most) for share in _FLAT_SHARES})
        yield [self._flat.group(fleet) for fleet in fleets]
        by_hour = {n: self._tables.detail(self._flat.group(n), "by_hour") for n in fleets}
        self._planner = ShiftPlanner(self._experiment, by_hour)
        if self._experiment.city.capacity is None:
            self._most = self._planner.budget_of_flat(2 * peak)
        else:
            self._most = self._planner.budget_of_flat(flat)

    def _search(self, flat_budget: int) -> Steps:
        least = 1
        if self._has_target:
            search = yield from self._smallest(math.ceil(_USUAL_SHARE * flat_budget))
            if not (search.answer and self._scenario.best):
                return self._answer(search)
            least = search.answer
        else:
            yield from self._simulate(flat_budget)
        return (yield from self._best(least))

    def _group_of(self, starts: Ints) -> Group:
        vehicles = int(self._planner.on_duty(starts).max())
        group = Group(self._at, vehicles, self._policy, Trial(self._planner.roster(starts)))
        self._starts[group] = starts
        return group

    def _mean(self, group: Group, name: str) -> float:
        return float(self._tables.replications(group)[name].mean())

    def _beats(self, roster: Group, flat: Group) -> bool:
        if self._scenario.best:
            return self._mean(roster, "payoff") >= self._mean(flat, "payoff")
        return self._mean(roster, "duty_hours") <= self._mean(flat, "duty_hours")

    def _on_fresh_seeds(self, group: Group) -> Generator[list[Group], None, dict[str, float]]:
        """The share served and the payoff, with their intervals."""
        replications = self._experiment.replications
        rounds = 1 if replications.days > 1 else math.ceil(_FRESH_RUNS / replications.count)
        first = self._rounds + 1
        self._rounds += rounds
        trials = (group.trial._replace(round=each) for each in range(first, first + rounds))
        yield (groups := [group._replace(trial=trial) for trial in trials])
        runs = pd.concat(map(self._tables.replications, groups))
        share = share_name(self._scenario.within)
        found = self._tables.summary(runs[[share, "payoff"]])
        figures = {f"fresh_{name.replace(share, 'share')}": each for name, each in found.items()}
        return figures | {"fresh_reps": rounds * replications.count}

    def _surely_misses(self, fresh: dict[str, float]) -> bool:
        high = fresh["fresh_share" if math.isnan(fresh["fresh_share_high"]) else "fresh_share_high"]
        return high < (self._scenario.serve or 0)

    def _figures(self, group: Group, flat: Group) -> dict[str, Any]:
        flat_hours = self._mean(flat, "duty_hours")
        return {
            "shift_count": int(self._starts[group].sum()),
            "flat_fleet": flat.fleet,
            "flat_duty_hours": flat_hours,
            "flat_payoff": self._mean(flat, "payoff"),
            "duty_hours_saved": flat_hours - self._mean(group, "duty_hours"),
            "scenario_keys": _as_toml(group),
        }

    def _table(self, group: Group) -> pd.DataFrame:
        planner = self._planner
        starts = self._starts[group]
        table = pd.DataFrame(
            {"hour": planner.hours, "starting": starts, "on_duty": planner.on_duty(starts)}
        )
        hourly = self._tables.detail(group, "by_hour").set_index("hour")
        shown = hourly.filter(["requests", "served_share", "on_time_share", "mean_wait_s"])
        return table.join(shown, on="hour")


def _as_toml(group: Group) -> str:
    roster = group.trial.roster
    lines = [f"fleet = {group.fleet}"]
    if roster.shifts:
        rows = (
            f'    {{ start = "{s.start}", hours = {s.hours}, cars = {s.cars} }},'
            for s in roster.shifts
        )
        lines += ["shifts = [", *rows, "]"]
    elif roster.shares:
        shares = ", ".join(f'"{start}" = {share}' for start, share in roster.shares)
        lines.append(f"shifts = {{ {shares} }}")
    return "\n".join(lines)
