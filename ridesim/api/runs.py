"""The public function that makes a single run, in full detail."""

from typing import Any

from ridesim.common.errors import InputError
from ridesim.metrics.run import Run
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.file import ScenarioSource, load_scenario
from ridesim.scenario.loader import Loader
from ridesim.study.explaining.notes import add_note, input_notes, unknown_note
from ridesim.study.sizing.checks import check_is_no_question


def simulate(scenario: ScenarioSource = None, *, rep: int = 0, **keys: Any) -> Run:
    """Make one run, with a row for every request. It is the very run that `run` would make.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        rep: Which replication, counted from 0.
        **keys: Scenario keys. Together with the file they must name one policy and one fleet.

    Returns:
        The run.
    """
    experiment = single_experiment(scenario, keys, rep)
    simulation = experiment.simulation(experiment.policies[0], experiment.fleets[0], rep)
    return Run(simulation.inputs, simulation.play())


def single_experiment(source: ScenarioSource, keys: dict[str, Any], rep: int) -> Experiment:
    """The experiment of a scenario that has one policy, one fleet and no sweep."""
    scenario = load_scenario(source, keys)
    if not isinstance(rep, int) or rep < 0:
        raise InputError(f"rep cannot be {rep!r}: replications are counted 0, 1, 2 and so on.")
    check_is_no_question(scenario)
    if len(scenario.policy) == 1 and not scenario.sweep and not scenario.cases:
        experiment = Experiment(scenario, Loader(), {})
        if len(experiment.fleets) == 1:
            for note in unknown_note(experiment), *input_notes(experiment):
                add_note({}, note)
            return experiment
    raise InputError(
        "A single run takes one policy, one fleet and no sweep or cases, as in policy='mbp', "
        "fleet=5000. `run` compares several."
    )
