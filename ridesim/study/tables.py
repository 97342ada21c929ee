"""Gather runs into a study's tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats, ratio
from ridesim.metrics.intervals import RunningMeans
from ridesim.metrics.measure import Figures, Outcome, frames
from ridesim.model.levers.kinds import Kinds
from ridesim.scenario.experiment import NO_TRIAL, Experiment, Trial
from ridesim.study.workers.local import BOUND, Task

_COMPARED = (
    *("served_share", "payoff", "bound_share", "mean_wait_s", "median_wait_s", "p90_wait_s"),
    *("utilization", "empty_share", "revenue", "mean_price", "on_time_share", "pay_per_hour"),
    "booked_on_time_share",
)
_MEAN_OF = {"served_share": "requests", "on_time_share": "requests", "mean_wait_s": "served"}
_DIFFERENCE_COLUMNS = ["baseline", "metric", "difference", "difference_low", "difference_high"]
_DETAILS = (
    *("by_hour", "by_day", "by_zone", "by_borough", "by_station", "by_vehicle", "by_need"),
    *("timeline", "playback"),
)


class Group(NamedTuple):
    """The runs that differ only in their replication."""

    experiment: int
    fleet: int
    policy: int
    trial: Trial = NO_TRIAL


class RunTables:
    """Takes in runs one at a time. Of each it keeps one row of totals; the rest is averaged.

    The runs of one separate day are not independent, so their mean counts as one replication.
    """

    def __init__(self, experiments: Sequence[Experiment]) -> None:
        self._experiments = experiments
        self._confidence = experiments[0].scenario.confidence
        self._totals: dict[Group, list[Floats]] = defaultdict(list)
        self._names: dict[int, list[str]] = {}
        self._details: dict[tuple[Group, str], RunningMeans] = defaultdict(RunningMeans)
        self._bounds: dict[Group, list[Figures]] = defaultdict(list)
        self._of_the_day: dict[tuple[Group, str], RunningMeans] = defaultdict(RunningMeans)
        self.clips: dict[Group, Figures] = {}

    def __contains__(self, group: Group) -> bool:
        return group in self._totals

    @property
    def groups(self) -> list[Group]:
        """All that have been run, in order."""
        return sorted(self._totals)

    def add(self, task: Task, outcome: Outcome) -> None:
        """Take in a run. A group's runs come in the order of their replications."""
        group = Group(task.experiment, task.fleet, task.policy, task.trial)
        if task.policy == BOUND:
            self._bounds[group].append(outcome["bound"])
            return
        self._names[task.experiment] = list(outcome["totals"])
        self._totals[group].append(np.concatenate(list(outcome["totals"].values())))
        if "clip" in outcome:
            self.clips[group] = outcome["clip"]
        runs_a_day = self._runs_a_day(group)
        for name in _DETAILS:
            figures = outcome[name]
            if self._pools_days(group, name):
                figures = figures | {
                    f"{n} total": np.nan_to_num(figures[n]) * figures[of]
                    for n, of in _MEAN_OF.items()
                    if n in figures
                }
            if runs_a_day == 1:
                self._details[group, name].add(figures)
                continue
            self._of_the_day[group, name].add(figures)
            if (task.rep + 1) % runs_a_day == 0:
                self._details[group, name].add(self._of_the_day.pop((group, name)).means())

    def replications(self, group: Group) -> pd.DataFrame:
        """A group's totals, without the bound: a row for each run, or for each separate day."""
        return self._by_replication(group, self._runs(group))

    def summary(self, rows: pd.DataFrame, clipped: bool = True) -> dict[str, float]:
        """The means and intervals of some replications."""
        means = RunningMeans()
        for row in rows.to_numpy():
            means.add(dict(zip(rows.columns, row[:, None], strict=True)))
        return {name: float(v[0]) for name, v in means.summary(self._confidence, clipped).items()}

    def results(self, groups: Sequence[Group]) -> pd.DataFrame:
        """A row of means and intervals for each group."""
        rows = {}
        for group in groups:
            runs = self._bounded_runs(group)
            means = self.summary(self._by_replication(group, runs))
            rows[group] = pd.DataFrame([{"reps": len(runs), **means}])
        return self.stacked(rows)

    def tables(self, groups: Sequence[Group]) -> dict[str, pd.DataFrame]:
        """The tables that every study has beside its results."""
        runs = {g: self._bounded_runs(g).rename_axis("rep").reset_index() for g in groups}
        zones = pd.concat([experiment.city.zones for experiment in self._experiments])
        return {
            "differences": self._differences(groups),
            "runs": self.stacked(runs),
            **{n: self.stacked({g: self.detail(g, n) for g in groups}) for n in _DETAILS},
            "zones": zones[~zones.index.duplicated()].reset_index(),
        }

    def difference(self, group: Group, other: Group, called: str) -> pd.DataFrame:
        """One group less another, paired by common random numbers: a row for each metric."""
        own = self._by_replication(group, self._bounded_runs(group))
        theirs = self._by_replication(other, self._bounded_runs(other))
        metrics = [name for name in _COMPARED if name in own and name in theirs]
        gap = self.summary((own - theirs)[metrics], clipped=False)
        rows = [[called, m, gap[m], gap[f"{m}_low"], gap[f"{m}_high"]] for m in metrics]
        return pd.DataFrame(rows, columns=_DIFFERENCE_COLUMNS)

    def keys(self, group: Group) -> dict[str, Any]:
        """The columns that tell a group's rows from the others'."""
        experiment = self._experiments[group.experiment]
        policy = experiment.policies[group.policy].label
        return {**experiment.swept, "policy": policy, "fleet": group.fleet}

    def _runs(self, group: Group) -> pd.DataFrame:
        return pd.DataFrame(self._totals[group], columns=self._names[group.experiment])

    def _runs_a_day(self, group: Group) -> int:
        replications = self._experiments[group.experiment].replications
        return replications.count // replications.days if replications.days > 1 else 1

    def _pools_days(self, group: Group, table: str) -> bool:
        """A zone may have one rider on one day and fifty on the next, so days differ in weight."""
        days = self._experiments[group.experiment].replications.days
        return days > 1 and table in ("by_zone", "by_borough", "by_hour", "by_need")

    def _by_replication(self, group: Group, runs: pd.DataFrame) -> pd.DataFrame:
        each = self._runs_a_day(group)
        return runs if each == 1 else runs.groupby(runs.index // each).mean()

    def _bounded_runs(self, group: Group) -> pd.DataFrame:
        runs = self._runs(group)
        bound = self._bound(group, "payoff").ravel()
        share = ratio(runs["payoff"], np.maximum(bound, 0))  # a share of a loss would mislead
        runs.insert(runs.columns.get_loc("payoff") + 1, "bound_share", share)
        return runs

    def _bound(self, group: Group, name: str) -> Floats:
        """A row for each replication, or one for them all."""
        bounds = self._bounds[group._replace(policy=BOUND)]
        return np.array([bound[name] for bound in bounds] or [np.full(1, np.nan)])

    def _differences(self, groups: Sequence[Group]) -> pd.DataFrame:
        """Each policy against the baseline with the same fleet and the same riders."""
        parts = {}
        known = set(groups)
        for group in groups:
            experiment = self._experiments[group.experiment]
            labels = [policy.label for policy in experiment.policies]
            baseline = experiment.scenario.baseline or labels[0]
            other = group._replace(policy=labels.index(baseline))
            if other != group and other in known:
                parts[group] = self.difference(group, other, baseline)
        if not parts:
            return pd.DataFrame(columns=[*self.keys(groups[0]), *_DIFFERENCE_COLUMNS])
        return self.stacked(parts)

    def detail(self, group: Group, name: str) -> pd.DataFrame:
        """A group's rows of one of the tables by hour, day, zone, borough or time."""
        experiment = self._experiments[group.experiment]
        window = experiment.window
        city = experiment.city
        zones = experiment.city.zones.index
        if name == "by_day":
            return self._by_day(group)
        figures = self._details[group, name].summary(self._confidence)
        figures = _over_all_days(figures) if self._pools_days(group, name) else figures
        time_s = experiment.measured_s
        if name == "by_hour":
            return pd.DataFrame({"hour": range(24), **figures}).query("duty_hours + requests > 0")
        if name == "by_zone":
            names = city.zones.filter(["name", "borough"]).to_dict("list")
            return pd.DataFrame({"zone": zones, **figures, **names})
        if name == "by_station":
            return self._by_station(group, figures)
        if name in ("by_vehicle", "by_need"):
            return _by_kind(experiment.scenario.kinds, name, figures)
        if name == "by_borough":
            rows = pd.DataFrame({"borough": pd.array(city.boroughs[0], "string"), **figures})
            return rows.query("requests > 0").sort_values("served_share", kind="stable")
        if name == "timeline":
            bound = np.broadcast_to(self._bound(group, "per_hour")[0], len(time_s) - 1)
            times = {"time_s": time_s[:-1], "clock_s": window.clock_s(time_s[:-1])}
            return pd.DataFrame({**times, **figures, "bound_per_hour": bound})
        frame_s = time_s[frames(len(time_s))].repeat(len(zones))
        where = {"time_s": frame_s, "zone": np.resize(zones, len(frame_s))}
        return pd.DataFrame(
            where | {name: figures[name] for name in ("idle_cars", "lost_per_hour")}
        )

    def _by_station(self, group: Group, figures: Figures) -> pd.DataFrame:
        terms = self._experiments[group.experiment].replications.charging
        stations = terms.stations.drop(columns="place") if terms else pd.DataFrame()
        rows = stations.rename_axis("station").reset_index().assign(**figures)
        return (
            rows.assign(plugs=group.trial.plugs).query("plugs > 0") if group.trial.plugs else rows
        )

    def _by_day(self, group: Group) -> pd.DataFrame:
        experiment = self._experiments[group.experiment]
        dates = experiment.dates
        if experiment.scenario.days == "separate":
            rows = self.replications(group).drop(columns="mean_time_price")
            rows = rows if experiment.replications.days > 1 else rows.mean().to_frame().T
        else:
            rows = pd.DataFrame(self._details[group, "by_day"].means())
        days = pd.to_datetime(pd.Series(dates, dtype=object).reindex(rows.index))
        labels = {
            "day": range(1, len(rows) + 1),
            "date": pd.array(days.dt.strftime("%Y-%m-%d"), "string"),
            "weekday": pd.array(days.dt.day_name(), "string"),
        }
        table = pd.DataFrame(labels).join(rows)
        return table if experiment.replay else table.head(0)

    def stacked(self, parts: Mapping[Group, pd.DataFrame]) -> pd.DataFrame:
        """Some groups' rows as one table, each with its keys."""
        keyed = []
        for group, part in parts.items():
            keys = self.keys(group)
            own = {key: f"{key}_own" for key in keys}  # a column may have a swept key's name
            keyed.append(pd.DataFrame(keys, part.index).join(part.rename(columns=own)))
        return pd.concat(keyed, ignore_index=True).copy()  # in one piece, however wide


def _by_kind(kinds: Kinds, table: str, figures: Figures) -> pd.DataFrame:
    if table == "by_need":
        rows = pd.DataFrame({"need": pd.array(kinds.need_names(), "string"), **figures})
        return rows.query("requests > 0")
    names = [each.name for each in kinds.types if each.name]
    return pd.DataFrame({"vehicle": pd.array(names, "string"), **figures})


def _over_all_days(figures: Figures) -> Figures:
    """Shares and waits over all the days' riders. Their intervals keep their widths."""
    found = {name: each for name, each in figures.items() if " total" not in name}
    for name in _MEAN_OF.keys() & figures.keys():
        shift = ratio(figures[f"{name} total"], figures[_MEAN_OF[name]]) - figures[name]
        most = 1 if name.endswith("share") else np.inf
        found |= {
            name + e: np.clip(figures[name + e] + shift, 0, most) for e in ("", "_low", "_high")
        }
    return found
