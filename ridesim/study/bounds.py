"""What a run's payoff is held against."""

import numpy as np

from ridesim.model.arrays import Floats
from ridesim.model.daily import period_at
from ridesim.study.experiment import Experiment


def bound_kind(experiment: Experiment) -> str | None:
    """Which bound applies. A real day is far from steady, so a replay has none unless asked."""
    asked = experiment.scenario.bound
    if asked == "auto":
        return None if experiment.replay else "steady"
    return None if asked == "none" else asked


def bound_per_hour(experiment: Experiment, fleet: int, time_s: Floats) -> Floats:
    """The steady plan's payoff rate at each time; NaN if that is not the bound."""
    if bound_kind(experiment) != "steady":
        return np.full(len(time_s), np.nan)
    planner = experiment.planner
    periods, which = np.unique(
        period_at(planner.starts_s, experiment.window.clock_s(time_s)), return_inverse=True
    )
    return np.array([planner.plan(period, fleet).payoff_per_hour for period in periods.tolist()])[
        which
    ]
