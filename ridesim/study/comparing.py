"""A study that sets policies and fleets side by side."""

from ridesim.study.results import Study
from ridesim.study.runner import Runner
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
    return runner.finish(runner.tables.results(groups), groups)
