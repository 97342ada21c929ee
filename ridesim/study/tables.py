"""Gather runs into a study's tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ridesim.metrics.intervals import RunningMeans
from ridesim.metrics.measure import Figures, Outcome, frames
from ridesim.model.arrays import Floats, ratio
from ridesim.scenario.experiment import Experiment
from ridesim.study.workers import BOUND, Task

_COMPARED = (
    *("served_share", "payoff", "bound_share", "mean_wait_s", "median_wait_s", "p90_wait_s"),
    *("utilization", "empty_share", "revenue", "mean_price"),
)
_DIFFERENCE_COLUMNS = ["baseline", "metric", "difference", "difference_low", "difference_high"]
_DETAILS = ("by_hour", "by_zone", "timeline", "playback")


class Group(NamedTuple):
    """The runs that differ only in their replication."""

    experiment: int
    fleet: int
    policy: int


class RunTables:
    """Takes in runs one at a time. Of each it keeps one row of totals; the rest is averaged."""

    def __init__(self, experiments: Sequence[Experiment]) -> None:
        self._experiments = experiments
        self._confidence = experiments[0].scenario.confidence
        self._totals: dict[Group, list[Floats]] = defaultdict(list)
        self._names: dict[int, list[str]] = {}
        self._details: dict[tuple[Group, str], RunningMeans] = defaultdict(RunningMeans)
        self._bounds: dict[Group, list[Figures]] = defaultdict(list)

    def add(self, task: Task, outcome: Outcome) -> None:
        """Take in a run. A group's runs come in the order of their replications."""
        group = Group(task.experiment, task.fleet, task.policy)
        if task.policy == BOUND:
            self._bounds[group].append(outcome["bound"])
            return
        self._names[task.experiment] = list(outcome["totals"])
        self._totals[group].append(np.concatenate(list(outcome["totals"].values())))
        for name in _DETAILS:
            self._details[group, name].add(outcome[name])

    def summary(self, group: Group) -> dict[str, float]:
        """A group's means and intervals so far, without the bound."""
        return self._summary(self._runs(group))

    def results(self, groups: Sequence[Group]) -> pd.DataFrame:
        """A row of means and intervals for each group."""
        runs = {group: self._bounded_runs(group) for group in groups}
        rows = {group: {"reps": len(own), **self._summary(own)} for group, own in runs.items()}
        return self._stacked({group: pd.DataFrame([row]) for group, row in rows.items()})

    def tables(self, groups: Sequence[Group] | None = None) -> dict[str, pd.DataFrame]:
        """Every table of a study but its results, for the given groups or for all."""
        groups = sorted(self._totals) if groups is None else groups
        runs = {group: self._bounded_runs(group) for group in groups}
        zones = pd.concat([experiment.city.zones for experiment in self._experiments])
        return {
            "differences": self._differences(runs),
            "runs": self._stacked({g: r.rename_axis("rep").reset_index() for g, r in runs.items()}),
            **{n: self._stacked({g: self._detail(g, n) for g in groups}) for n in _DETAILS},
            "zones": zones[~zones.index.duplicated()].reset_index(),
        }

    def keys(self, group: Group) -> dict[str, Any]:
        """The columns that tell a group's rows from the others'."""
        experiment = self._experiments[group.experiment]
        policy = experiment.policies[group.policy].label
        return {**experiment.swept, "policy": policy, "fleet": group.fleet}

    def _runs(self, group: Group) -> pd.DataFrame:
        return pd.DataFrame(self._totals[group], columns=self._names[group.experiment])

    def _bounded_runs(self, group: Group) -> pd.DataFrame:
        runs, bound = self._runs(group), self._bound(group, "payoff").ravel()
        runs.insert(runs.columns.get_loc("payoff") + 1, "bound_share", ratio(runs["payoff"], bound))
        return runs

    def _bound(self, group: Group, name: str) -> Floats:
        """A row for each replication, or one for them all."""
        bounds = self._bounds[group._replace(policy=BOUND)]
        return np.array([bound[name] for bound in bounds] or [np.full(1, np.nan)])

    def _summary(self, runs: pd.DataFrame, clipped: bool = True) -> dict[str, float]:
        means = RunningMeans()
        for row in runs.to_numpy():
            means.add(dict(zip(runs.columns, row[:, None], strict=True)))
        return {name: float(v[0]) for name, v in means.summary(self._confidence, clipped).items()}

    def _differences(self, runs: Mapping[Group, pd.DataFrame]) -> pd.DataFrame:
        """Each policy against the baseline with the same fleet and the same riders."""
        parts = {}
        for group, own in runs.items():
            experiment = self._experiments[group.experiment]
            labels = [policy.label for policy in experiment.policies]
            baseline = experiment.scenario.baseline or labels[0]
            other = group._replace(policy=labels.index(baseline))
            if other != group and other in runs:
                gap = self._summary((own - runs[other])[list(_COMPARED)], clipped=False)
                rows = [[baseline, m, gap[m], gap[f"{m}_low"], gap[f"{m}_high"]] for m in _COMPARED]
                parts[group] = pd.DataFrame(rows, columns=_DIFFERENCE_COLUMNS)
        if not parts:
            return pd.DataFrame(columns=[*self.keys(next(iter(runs))), *_DIFFERENCE_COLUMNS])
        return self._stacked(parts)

    def _detail(self, group: Group, name: str) -> pd.DataFrame:
        experiment = self._experiments[group.experiment]
        window, zones = experiment.window, experiment.city.zones.index
        figures = self._details[group, name].summary(self._confidence)
        time_s = experiment.measured_s
        if name == "by_hour":
            return pd.DataFrame({"hour": range(24), **figures}).query("duty_hours + requests > 0")
        if name == "by_zone":
            return pd.DataFrame({"zone": zones, **figures})
        if name == "timeline":
            bound = np.broadcast_to(self._bound(group, "per_hour")[0], len(time_s) - 1)
            times = {"time_s": time_s[:-1], "clock_s": window.clock_s(time_s[:-1])}
            return pd.DataFrame({**times, **figures, "bound_per_hour": bound})
        frame_s = time_s[frames(len(time_s))].repeat(len(zones))
        where = {"time_s": frame_s, "zone": np.resize(zones, len(frame_s))}
        return pd.DataFrame(
            where | {name: figures[name] for name in ("idle_cars", "lost_per_hour")}
        )

    def _stacked(self, parts: Mapping[Group, pd.DataFrame]) -> pd.DataFrame:
        keyed = [pd.DataFrame(self.keys(g), part.index).join(part) for g, part in parts.items()]
        return pd.concat(keyed, ignore_index=True)
