"""The public function that lets a policy learn over many runs."""

from typing import Any

from ridesim.common.errors import InputError
from ridesim.common.progress import progress
from ridesim.dispatch.interface import Policy
from ridesim.scenario.file import ScenarioSource, load_scenario
from ridesim.scenario.loader import Loader
from ridesim.scenario.replications import FIRST_TRAINING_REP
from ridesim.study.runner import experiments_of
from ridesim.study.training import TrainingHistory, history_of, remember


def train(policy: Any, scenario: ScenarioSource = None, *, runs: int = 10, **keys: Any) -> Policy:
    """Play run after run with one copy of a policy, so that it can learn.

    `briefing.training` is true in these runs alone, and no study meets their random draws.

    Args:
        policy: A `Policy`, its class, or `file.py:Class`. What you give is left as it is.
        scenario: A TOML file, or the name of a bundled scenario.
        runs: How often to go through the scenario's cases, swept values and fleets.
        **keys: Scenario keys.

    Returns:
        The trained copy, which can be given as `policy` to any study.
    """
    if not isinstance(runs, int) or runs < 1:
        raise InputError(f"runs cannot be {runs!r}. Give a whole number, 1 or more.")
    if "reps" in keys:
        raise InputError("Training counts its runs with runs=, not reps=.")
    experiments = experiments_of(load_scenario(scenario, keys | {"policy": [policy]}), Loader())
    player = experiments[0].policies[0].for_one_run()
    learner = player.dispatcher
    if not (isinstance(learner, Policy) and player.is_users_code):
        raise InputError(
            f"{player.label} keeps nothing from one run to the next. Train a subclass of "
            "ridesim.Policy."
        )
    before = history_of(learner)
    for run in range(runs):
        progress("Training", run, runs)
        for experiment in experiments:
            for fleet in experiment.fleets:
                rep = FIRST_TRAINING_REP + before.runs + run
                experiment.simulation(experiment.policies[0], fleet, rep, player).play()
    days = before.days.union(*(experiment.dates for experiment in experiments))
    remember(learner, TrainingHistory(before.runs + runs, days))
    return learner
