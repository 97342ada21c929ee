"""What a policy has been trained on, which it carries with it."""

from typing import NamedTuple

from ridesim.dispatch.interface import Dispatcher
from ridesim.results.findings import Finding, Subject
from ridesim.scenario.experiment import Experiment

_ATTRIBUTE = "_ridesim_training"


class TrainingHistory(NamedTuple):
    """The runs so far, so that more training meets new riders; and the days that were replayed."""

    runs: int = 0
    days: frozenset[str] = frozenset()


def history_of(policy: Dispatcher) -> TrainingHistory:
    """What a policy has been trained on."""
    return TrainingHistory(*getattr(policy, _ATTRIBUTE, ()))


def remember(policy: Dispatcher, history: TrainingHistory) -> None:
    """Keep it as a plain tuple, so that a pickled policy names no private module."""
    vars(policy)[_ATTRIBUTE] = tuple(history)


def training_note(experiment: Experiment) -> Finding | None:
    """That a policy is scored on days that it was trained on."""
    for policy in experiment.policies:
        if seen := history_of(policy.dispatcher).days & set(experiment.dates):
            subject = Subject(policy.label, None, {})
            return Finding("trained_on_these_days", {"days": sorted(seen)}, subject=subject)
    return None
