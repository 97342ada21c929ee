"""Run a scenario: the whole study, or a single run in full detail."""

from typing import Any

from ridesim.model.errors import InputError
from ridesim.model.run import Run
from ridesim.study.effort import choose_engine
from ridesim.study.experiment import Experiment
from ridesim.study.inputs import Inputs
from ridesim.study.notes import add_note, spread_note
from ridesim.study.results import Study
from ridesim.study.runner import Runner
from ridesim.study.scenario_file import ScenarioSource, load_scenario
from ridesim.study.tables import Group


def compare(runner: Runner) -> Study:
    """Simulate every policy × fleet × swept value × replication."""
    groups = [
        Group(at, fleet, policy)
        for at, experiment in enumerate(runner.experiments)
        for fleet in experiment.fleets
        for policy in range(len(experiment.policies))
    ]
    if finished := runner.open(groups):
        return finished
    runner.bound(groups)
    runner.make(groups)
    return runner.finish(runner.gathering.results(groups), groups)


def simulate(scenario: ScenarioSource = None, *, rep: int = 0, **keys: Any) -> Run:
    """Make one run, with a row for every request. It is the very run that `run` would make.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        rep: Which replication, counted from 0.
        **keys: Scenario keys. Together with the file they must name one policy and one fleet.
    """
    experiment = single_experiment(scenario, keys, rep)
    choose_engine([experiment], [Group(0, experiment.fleets[0], 0)], repeats=1)
    record = experiment.simulate(experiment.policies[0], experiment.fleets[0], rep)
    return Run(experiment.stage(experiment.policies[0], rep), record)


def single_experiment(source: ScenarioSource, keys: dict[str, Any], rep: int) -> Experiment:
    """The experiment of a scenario that has one policy, one fleet and no sweep."""
    scenario = load_scenario(source, keys)
    if not isinstance(rep, int) or rep < 0:
        raise InputError(f"rep cannot be {rep!r}: replications are counted 0, 1, 2 and so on.")
    if len(scenario.policy) == 1 and not scenario.sweep and not scenario.cases:
        experiment = Experiment(scenario, Inputs(), {})
        if len(experiment.fleets) == 1:
            add_note({}, spread_note(experiment))
            return experiment
    raise InputError(
        "A single run takes one policy, one fleet and no sweep or cases, as in policy='mbp', "
        "fleet=5000. `run` compares several."
    )
