"""The benchmark: users' policies beside the built-in ones, on days that nothing was fitted to."""

import math
import time
from collections.abc import Callable, Iterable, Sequence

import pandas as pd

from ridesim.common.errors import InputError
from ridesim.common.progress import progress
from ridesim.dispatch.named import NamedPolicy
from ridesim.results.findings import Finding
from ridesim.results.study import Study
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.file import changed
from ridesim.scenario.keys.fleets import middle
from ridesim.scenario.keys.scenario import Scenario
from ridesim.study.benchmark.asking import AT_ONCE, WITH_MORE, Entry
from ridesim.study.benchmark.entrants import BASELINE, GRIDS, Setting, in_words
from ridesim.study.comparing import groups_of
from ridesim.study.runner import Runner, Saving
from ridesim.study.tables import Group

_SHOWN = "bound_share", "payoff_share", "served_share", "mean_wait_s", "p90_wait_s"


def run_benchmark(
    entry: Entry, tune: bool, saving: Saving, report: Callable[[Study], Study]
) -> Study:
    """Score every entrant, after tuning the built-in ones if asked; and report on that."""
    settings = _tuned(entry.scenario, entry.rivals) if tune else entry.rivals
    rivals = [setting | {"label": label} for label, setting in settings.items()]
    # One experiment has one bound, which allows all that any of its policies may do. The user's
    # come first, since the report has maps of the first few.
    scenario = changed(entry.scenario, {"policy": [*entry.own, *rivals], "baseline": BASELINE})
    with Runner("run", scenario, saving) as runner:
        if seen := runner.experiments[0].seen_days:
            raise InputError(
                f"--fit and --score both have {seen}. Give them different files, or choose days "
                "with --date and --set estimates.date."
            )
        if seen := runner.experiments[0].days_of_the_city:
            runner.note(Finding("city_has_seen", {"days": seen}))
        runner.facts.entrants = list(settings)
        groups = groups_of(runner)
        if finished := runner.open(groups):
            return report(finished)
        runner.bound(groups)
        runner.make(groups)
        board = _leaderboard(runner, groups)
        board["settings"] = [in_words(settings.get(policy, {})) for policy in board["policy"]]
        results = runner.tables.results(groups)
        first = runner.experiments[0]
        for table in results, board:
            table.insert(0, "case", [_kind(first, first.policies[g.policy]) for g in groups])
        return report(runner.finish(results, groups, leaderboard=board))


def _kind(experiment: Experiment, policy: NamedPolicy) -> str:
    return WITH_MORE if policy.batch_seconds or policy in experiment.moving else AT_ONCE


def _tuned(scenario: Scenario, rivals: Iterable[str]) -> dict[str, Setting]:
    """Each rival's best setting at the middle fleet, on the fitting days or other drawn ones."""
    grids = {label: GRIDS[label] for label in rivals}
    policies = [
        each | {"label": f"{label} {at}"}
        for label, grid in grids.items()
        for at, each in enumerate(grid)
    ]
    keys = {"policy": policies, "seed": scenario.seed + 1, "bound": "none"}
    if scenario.trips:
        past = scenario.estimates
        keys |= {"trips": past.trips, "date": past.date, "weekday": past.weekday}
    with Runner("run", changed(scenario, keys), Saving()) as runner:
        fleet = middle(runner.experiments[0].fleets)
        groups = [each for each in groups_of(runner) if each.fleet == fleet]
        runner.open(groups)
        runner.make(groups, "Tuning")
        payoffs = runner.tables.results(groups).groupby("policy")["payoff"].mean()
    return {
        label: grid[int(payoffs[[f"{label} {at}" for at in range(len(grid))]].argmax())]
        for label, grid in grids.items()
    }


def _leaderboard(runner: Runner, groups: Sequence[Group]) -> pd.DataFrame:
    tables = runner.tables
    (experiment,) = runner.experiments
    rows = {}
    baseline = [policy.label for policy in experiment.policies].index(BASELINE)
    results = tables.results(groups).to_dict("records")
    seconds = dict[int, float]()
    for group, result in zip(groups, results, strict=True):
        own = tables.replications(group)["payoff"]
        theirs = tables.replications(Group(0, group.fleet, baseline))["payoff"]
        usual = theirs.mean() if theirs.mean() > 0 else math.nan  # a share of a loss would mislead
        gain = tables.summary(((own - theirs) / usual).to_frame("against_mbp"), clipped=False)
        if (key := group.policy) not in seconds:
            progress("Timing the policies", len(seconds), len(experiment.policies))
            seconds[key] = _seconds_a_request(experiment, key)
        shown = {name + end: result[name + end] for name in _SHOWN for end in ("", "_low", "_high")}
        rows[group] = pd.DataFrame([shown | gain | {"decision_us": seconds[key] * 1e6}])
    return tables.stacked(rows)


def _seconds_a_request(experiment: Experiment, which: int) -> float:
    """A run's CPU time for each request. A first run, not timed, compiles and fills caches."""
    policy = experiment.policies[which]
    fleet = middle(experiment.fleets)
    experiment.simulation(policy, fleet, 0).play()
    simulation = experiment.simulation(policy, fleet, 0)
    began = time.process_time()
    simulation.play()
    return (time.process_time() - began) / max(len(simulation.inputs.requests), 1)
