"""The benchmark: users' policies beside the built-in ones, on days that nothing was fitted to."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from ridesim.common.errors import InputError
from ridesim.common.progress import progress
from ridesim.dispatch.catalogue import make_policy
from ridesim.results.findings import Finding
from ridesim.results.study import Study
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.file import load_scenario
from ridesim.scenario.keys.fleets import middle
from ridesim.scenario.keys.moving import Reposition, moving_of
from ridesim.scenario.keys.scenario import Estimates
from ridesim.study.benchmark.entrants import GRIDS, TUNED, Setting, in_words
from ridesim.study.comparing import groups_of
from ridesim.study.runner import Runner, Saving
from ridesim.study.tables import Group

# A bound must allow for all that its policies may do, so each of these has its own.
_AT_ONCE = "answers at once"
_WITH_MORE = "batches or empty moves"
_BASELINE = "mbp"
_DRAWN = {"estimates.noise": 0.3, "reps": 3}
_FLEETS = ["0.6x", "0.75x", "1x"]
_SHOWN = "bound_share", "payoff_share", "served_share", "mean_wait_s", "p90_wait_s"


def run_benchmark(
    keys: Mapping[str, Any], tune: bool, saving: Saving, report: Callable[[Study], Study]
) -> Study:
    """Score every entrant, after tuning the built-in ones if asked; and report on that."""
    keys = {key: value for key, value in keys.items() if value is not None}
    for key in keys.keys() & {"cases", "sweep", "baseline", "days"}:
        raise InputError(f"The benchmark sets {key} itself. Leave it out, or use `run`.")
    demand = {"days": "separate"} if "trips" in keys else _DRAWN
    keys = {"fleet": _FLEETS, "bound": "hindsight", **demand, **keys}
    asked = load_scenario(None, keys)
    if asked.waiting.patience_seconds and "order" not in asked.waiting.model_fields_set:
        # Or `nearest` would send a freed car to whoever has waited longest, however far.
        keys |= {"waiting.order": "nearest"}
    own = asked.policy if "policy" in keys else []
    policies = [make_policy(entry, {}) for entry in own]
    # Riders who mind prices, or who will pool, must be the same for every entrant.
    if any(each.sets_prices for each in policies):
        keys.setdefault("pricing", True)
    if any(each.pools for each in policies):
        keys.setdefault("pooling", True)
    for label in GRIDS.keys() & {each.label for each in policies}:
        raise InputError(f"{label} is in the benchmark already. Leave it out, or give it a label.")
    chosen = _tuned(keys, asked.estimates) if tune else TUNED
    settings = {label: GRIDS[label][at] for label, at in chosen.items()}
    entries = [setting | {"label": label} for label, setting in settings.items()]
    cases: dict[str, dict[str, Any]] = {}
    for entry in *own, *entries:  # the report has maps of the first few
        cases.setdefault(_kind(entry, asked.reposition), {"policy": []})["policy"].append(entry)
    cases = dict(sorted(cases.items()))  # so that the baseline's is the first
    scenario = load_scenario(None, keys | {"policy": _BASELINE, "cases": cases})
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
        return report(runner.finish(runner.tables.results(groups), groups, leaderboard=board))


def _kind(entry: Setting, moves: Reposition | None) -> str:
    policy = make_policy(entry, {})
    return _WITH_MORE if policy.batch_seconds or moving_of(policy, moves, 1) else _AT_ONCE


def _tuned(keys: dict[str, Any], past: Estimates) -> dict[str, int]:
    """Each entrant's best setting at the middle fleet, on the fitting days or other drawn ones."""
    fitting = {key: value for key, value in keys.items() if key not in ("trips", "date", "weekday")}
    if "trips" in keys:
        fitting |= {"trips": past.trips, "date": past.date, "weekday": past.weekday}
    fitting |= {"seed": keys.get("seed", 0) + 1, "bound": "none"}
    policies = [
        each | {"label": f"{label} {at}"}
        for label, grid in GRIDS.items()
        for at, each in enumerate(grid)
    ]
    with Runner("run", load_scenario(None, fitting | {"policy": policies}), Saving()) as runner:
        fleet = middle(runner.experiments[0].fleets)
        groups = [each for each in groups_of(runner) if each.fleet == fleet]
        runner.open(groups)
        runner.make(groups, "Tuning")
        payoffs = runner.tables.results(groups).groupby("policy")["payoff"].mean()
    return {
        label: int(payoffs[[f"{label} {at}" for at in range(len(grid))]].argmax())
        for label, grid in GRIDS.items()
    }


def _leaderboard(runner: Runner, groups: Sequence[Group]) -> pd.DataFrame:
    tables = runner.tables
    experiments = runner.experiments
    rows = {}
    first = experiments[0]
    baseline = [policy.label for policy in first.policies].index(_BASELINE)
    results = tables.results(groups).to_dict("records")
    seconds = dict[tuple[int, int], float]()
    for group, result in zip(groups, results, strict=True):
        own = tables.replications(group)["payoff"]
        theirs = tables.replications(Group(0, group.fleet, baseline))["payoff"]
        usual = theirs.mean() if theirs.mean() > 0 else math.nan  # a share of a loss would mislead
        gain = tables.summary(((own - theirs) / usual).to_frame("against_mbp"), clipped=False)
        if (key := (group.experiment, group.policy)) not in seconds:
            progress("Timing the policies", len(seconds), sum(len(e.policies) for e in experiments))
            seconds[key] = _seconds_a_request(experiments[group.experiment], group.policy)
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
