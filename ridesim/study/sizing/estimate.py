"""Where a search for a fleet starts: what the rides' time alone would call for, with no run."""

import math

import numpy as np

from ridesim.common.arrays import Floats, ratio, sum_by
from ridesim.model.clock import HOUR
from ridesim.scenario.experiment import Experiment

_ROOM = 1.15  # for the cars that are in the wrong place


def busy_cars(experiment: Experiment) -> int:
    """Little's law: the cars that the demand keeps busy on average."""
    return max(1, round(_by_hour(experiment)[0].mean()))


def first_guess(experiment: Experiment) -> int:
    """About the fleet whose cars on duty have time for the target's share of each hour's work."""
    busy, on_duty = _by_hour(experiment)
    needed = ratio(busy, on_duty, np.inf)
    hours = np.argsort(needed)[: np.count_nonzero(on_duty)]
    # With the fleet that one hour needs, all the easier hours' work is done, and part of the rest.
    harder_duty = on_duty.sum() - on_duty[hours].cumsum()
    done = busy[hours].cumsum() + needed[hours] * harder_duty
    wanted = (experiment.scenario.serve or 1) * busy.sum()
    fleet = np.interp(wanted, np.append(0, done), np.append(0, needed[hours]))
    return max(1, math.ceil(_ROOM * fleet))


def _by_hour(experiment: Experiment) -> tuple[Floats, Floats]:
    """For each hour or so, the cars that its requests keep busy, and the fleet's share on duty."""
    inputs = experiment.replications.inputs(0)
    requests = inputs.requests
    window = inputs.window
    times = experiment.tariff.times
    hours = math.ceil((window.end_s - window.begin_s) / HOUR)
    hour_s = (window.end_s - window.begin_s) / hours
    hour = ((requests.time_s - window.begin_s) // hour_s).astype(int).clip(0, hours)
    empty_s = experiment.city.pickup_seconds.mean + times.standing_response_s + times.dwell_s
    busy = sum_by(hour, requests.expected_trip_s + empty_s, hours + 1)[:hours] / hour_s
    if (on_duty := experiment.roster.on_duty) is None:
        return busy, np.ones(hours)
    middles_s = window.clock_s(window.begin_s + (np.arange(hours) + 0.5) * hour_s)
    return busy, on_duty.at(middles_s).ravel()
