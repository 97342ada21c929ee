"""`size --sensitivity`: the same question again, with one assumption changed at a time."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ridesim.common.errors import InputError
from ridesim.dispatch.matching.auto import MbpAuto
from ridesim.dispatch.matching.baselines import Nearest
from ridesim.dispatch.moving.rules import TowardForecast
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.file import changed
from ridesim.scenario.keys.scenario import Scenario
from ridesim.study.runner import Runner
from ridesim.study.sizing.hindsight import is_hindsight
from ridesim.study.sizing.question import Answer, Question

_RESPONSE = 0.5, 1.5  # times the scenario's
_PATIENCE = 0.5, 2
_RESPONSE_IF_NONE_S = 120
_PATIENCE_IF_NONE_S = 300
_PLAIN = {
    "name": "nearest",
    "reposition": {"rule": "forecast", "horizon_minutes": 60, "longest_minutes": 60},
    "label": "nearest,reposition=forecast",
}


class _Change(NamedTuple):
    assumption: str
    value: float
    keys: Mapping[str, Any]


class Sensitivity:
    """The further questions of one study. Make it before any run."""

    def __init__(self, runner: Runner) -> None:
        scenario = runner.scenario
        own = runner.experiments[0]
        if len(runner.experiments) > 1 or scenario.shift_hours:
            raise InputError(
                "--sensitivity varies one answer. Leave out any cases, sweep and --shift-hours."
            )
        self._played = [at for at, policy in enumerate(own.policies) if not is_hindsight(policy)]
        if not self._played:
            raise InputError("--sensitivity needs a real dispatcher. Add --policy mbp-auto, say.")
        self._runner = runner
        self._changes = {
            runner.add_aside(changed(scenario, each.keys)): each for each in _changes(scenario)
        }
        rivals = _rivals(own, self._played[0]) if len(self._played) == 1 else []
        self._rivals = runner.add_aside(changed(scenario, {"policy": rivals})) if rivals else None

    def questions(self, answers: Sequence[Answer]) -> list[Question]:
        """Those to ask of the best answer's policy, and of its rivals; none if there is none."""
        if (best := self._best(answers)) is None:
            return []
        playing = self._runner.playing
        tables = self._runner.tables
        asked = [(at, best.group.policy) for at in self._changes]
        if self._rivals:
            asked += [(self._rivals, n) for n in range(len(playing[self._rivals].policies))]
        near = best.group.fleet
        return [Question(playing[at], tables, at, policy, near) for at, policy in asked]

    def table(self, answers: Sequence[Answer], further: Sequence[Answer]) -> pd.DataFrame:
        """`Study.sensitivity`, with the assumption that moves the answer most first."""
        if (best := self._best(answers)) is None:
            return pd.DataFrame()
        others = [answers[at] for at in self._played if answers[at] is not best]
        rows = []
        for answer in *further, *others:
            change = self._changes.get(answer.group.experiment)
            rows.append(
                {
                    "assumption": change.assumption if change else "dispatcher",
                    "value": change.value if change else None,
                    "policy": self._runner.tables.keys(answer.group)["policy"],
                    "fleet": answer.group.fleet if answer.is_found else None,
                    "answer": best.group.fleet,
                }
            )
        if not rows:
            return pd.DataFrame()
        table = pd.DataFrame(rows).astype({"value": float, "fleet": "Int64"})
        table["change"] = table["fleet"].astype(float) / table["answer"] - 1
        changes = table["change"].fillna(float("inf")).groupby(table["assumption"])
        reach = changes.transform("max").clip(lower=0) - changes.transform("min").clip(upper=0)
        return table.loc[reach.sort_values(ascending=False, kind="stable").index].reset_index(
            drop=True
        )

    def _best(self, answers: Sequence[Answer]) -> Answer | None:
        scenario = self._runner.scenario

        def merit(answer: Answer) -> float:
            if scenario.best:
                return self._runner.tables.replications(answer.group)["payoff"].mean()
            return answer.group.fleet if scenario.pay else -answer.group.fleet

        found = (answers[at] for at in self._played if answers[at].is_found)
        return max(found, key=merit, default=None)


def _changes(scenario: Scenario) -> Iterator[_Change]:
    ranges = scenario.sensitivity
    assert ranges
    for factor in ranges.demand:
        yield _Change("demand", factor, {"demand_multiplier": factor * scenario.demand_multiplier})
    for factor in ranges.traffic:
        usual = scenario.traffic
        is_table = isinstance(usual, Mapping)
        traffic = {at: factor * each for at, each in usual.items()} if is_table else factor * usual
        yield _Change("traffic", factor, {"traffic": traffic})
    response_s = _around(scenario.response_seconds, _RESPONSE, _RESPONSE_IF_NONE_S)
    if ranges.response_seconds is not None:
        response_s = ranges.response_seconds
    # A limit on the pickup counts the response, and would refuse every car if it stayed.
    limit_s = scenario.waiting.longest_pickup_seconds
    for seconds in response_s:
        keys = {"response_seconds": seconds}
        if limit_s is not None and seconds >= limit_s:
            keys["waiting.longest_pickup_seconds"] = limit_s + seconds - scenario.response_seconds
        yield _Change("response", seconds, keys)
    patience_s = _around(scenario.waiting.patience_seconds, _PATIENCE, _PATIENCE_IF_NONE_S)
    for seconds in patience_s if ranges.patience_seconds is None else ranges.patience_seconds:
        yield _Change("patience", seconds, {"waiting.patience_seconds": seconds})


def _around(seconds: float, factors: Sequence[float], if_none_s: float) -> list[float]:
    return [round(factor * seconds) for factor in factors] if seconds else [if_none_s]


def _rivals(experiment: Experiment, own: int) -> list[Any]:
    """For a study of one policy: the best that there is, and a plain one, unless it is either."""
    policy = experiment.policies[own]
    if policy.pools:
        return [name for name in ("insertion", "mbp-pool") if name != policy.label]
    moving = experiment.moving.get(policy)
    follows_forecast = moving and isinstance(moving.mover.dispatcher, TowardForecast)
    rivals = list[Any]()
    if not isinstance(policy.dispatcher, MbpAuto):
        rivals.append({"name": "mbp-auto", "reposition": True, "label": "mbp-auto"})
    is_plain = isinstance(policy.dispatcher, Nearest) and follows_forecast
    if not is_plain and (experiment.city.demand_per_hour or experiment.scenario.estimates.city):
        rivals.append(_PLAIN)
    return rivals
