"""A study that sets policies, fleets and cases side by side."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import pandas as pd

from ridesim.results.findings import Finding
from ridesim.results.study import Study
from ridesim.scenario.experiment import Experiment
from ridesim.study.runner import Runner
from ridesim.study.sizing.checks import check_is_no_question
from ridesim.study.tables import Group
from ridesim.wording.formatter import Names


def groups_of(runner: Runner) -> list[Group]:
    """Every case and swept value × fleet × policy."""
    return [
        Group(at, fleet, policy)
        for at, experiment in enumerate(runner.experiments)
        for fleet in experiment.fleets
        for policy in range(len(experiment.policies))
    ]


def compare(runner: Runner) -> Study:
    """Simulate every replication of them all."""
    for experiment in runner.experiments:
        check_is_no_question(experiment.scenario)
    groups = groups_of(runner)
    if finished := runner.open(groups):
        return finished
    runner.bound(groups)
    runner.make(groups)
    against_base = case_differences(runner)
    return runner.finish(runner.tables.results(groups), groups, case_differences=against_base)


def case_differences(runner: Runner) -> pd.DataFrame:
    """Each case less the base case, run for run. With no cases, each swept value less the first."""
    experiments = runner.experiments
    tables = runner.tables
    parts = {}
    for at, own in enumerate(experiments):
        base_at = _base_of(own, experiments)
        if base_at == at:
            continue
        base = experiments[base_at]
        fleets = _paired(own.fleets, base.fleets)
        pairs = list(product(fleets, _paired(_labels(own), _labels(base))))
        if _riders(base) != _riders(own) or not pairs:
            if "case" in own.swept:
                values = {"case": own.swept["case"], "base": base.swept["case"]}
                values |= {"riders_differ": bool(pairs), "fleets_differ": not pairs}
                runner.note(Finding("case_not_compared", values))
            continue
        called = base.swept.get("case") or Names().label(base.swept)
        for (fleet, base_fleet), (policy, base_policy) in pairs:
            one = Group(at, fleet, _labels(own).index(policy))
            other = Group(base_at, base_fleet, _labels(base).index(base_policy))
            parts[one] = tables.difference(one, other, called)
    return tables.stacked(parts) if parts else pd.DataFrame()


def _base_of(own: Experiment, experiments: Sequence[Experiment]) -> int:
    """The case called base, or else the first, with the same swept values."""
    if "case" not in own.swept:
        return 0
    alike = [
        at for at, e in enumerate(experiments) if e.swept | {"case": 0} == own.swept | {"case": 0}
    ]
    return next((at for at in alike if experiments[at].swept["case"].lower() == "base"), alike[0])


def _riders(experiment: Experiment) -> tuple[Any, ...]:
    """What two experiments must share for their runs to be set side by side."""
    scenario = experiment.scenario
    trips = experiment.replay and experiment.replay.account["rows"]
    zones = list(experiment.city.zones.index)
    return zones, str(experiment.window), experiment.dates, trips, scenario.payoff, scenario.seed


def _paired(own: Sequence[Any], base: Sequence[Any]) -> list[tuple[Any, Any]]:
    """Pair the equal items. If there are none, pair lists of the same length by position."""
    if shared := [(each, each) for each in own if each in base]:
        return shared
    return list(zip(own, base, strict=True)) if len(own) == len(base) else []


def _labels(experiment: Experiment) -> list[str]:
    return [policy.label for policy in experiment.policies]
