"""Plays some days of a record under a scenario, and sets the model's log beside the records'."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats, sum_by
from ridesim.common.progress import progress
from ridesim.metrics.car_time import car_time
from ridesim.model.clock import HOUR, Window
from ridesim.model.requests import Requests
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.file import changed
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.loader import Loader
from ridesim.study.calibration.figures import Side
from ridesim.study.calibration.roster import Duty, covered
from ridesim.study.calibration.service_log import Records, log_of


class Trials:
    """Some days of a scenario's replay, by their positions among its recordings.

    Each comes with its window in the records' time.

    Attributes:
        observed: What the records say of those days.
    """

    def __init__(
        self,
        scenario: Scenario,
        loader: Loader,
        days: Mapping[int, Window],
        records: Records,
        duty: Duty | None,
        off_duty_s: float,
    ) -> None:
        self._scenario = scenario
        self._loader = loader
        self._days = days
        self._log_terms = off_duty_s, records.step_s
        replications = Experiment(scenario, loader, {}).replications
        inputs = [replications.inputs(day * scenario.replications) for day in days]
        log = pd.concat(_measured(records.log, window) for window in days.values())
        self._edges_s = {day: _hours_s(window, records.log) for day, window in days.items()}
        self._watched_s = np.zeros(24)
        duty_s = np.zeros(24)
        for day, window in days.items():
            edges_s = self._edges_s[day]
            self._watched_s += _by_hour(window, edges_s, np.diff(edges_s))
            on_duty_s = duty.seconds(edges_s) if duty else np.diff(edges_s) * np.nan
            duty_s += _by_hour(window, edges_s, on_duty_s)
        true_s, expected_s = np.hstack([_drives_s(each.requests) for each in inputs])
        self._expected_drive_s = float(pd.Series(expected_s).mean())
        is_timed = (true_s != expected_s).any()
        true_drive_s = float(true_s.mean()) if is_timed else np.nan
        self.observed = Side(log, len(log), duty_s, self._watched_s, len(days), 1, true_drive_s)

    def play(self, keys: Mapping[str, Any], doing: str) -> Side:
        """Every replication of the days, with some keys changed."""
        experiment = Experiment(changed(self._scenario, keys), self._loader, {})
        plays = self._scenario.replications
        reps = [day * plays + rep for day in self._days for rep in range(plays)]
        parts = []
        requests = 0
        duty_s = np.zeros(24)
        for done, rep in enumerate(reps):
            progress(doing, done, len(reps))
            simulation = experiment.simulation(experiment.policies[0], experiment.fleets[0], rep)
            inputs = simulation.inputs
            window = inputs.window
            logs = simulation.play()
            parts.append(_measured(log_of(inputs, logs, *self._log_terms), window))
            requests += int(window.measures(inputs.requests.time_s).sum())
            day = rep // plays
            edges_s = self._edges_s[day] + (window.start_s - self._days[day].start_s)
            duty_s += _by_hour(window, edges_s, car_time(inputs, logs, edges_s)[0].on_duty_s)
        watched_s = self._watched_s * plays
        counts = len(self._days), plays
        return Side(pd.concat(parts), requests, duty_s, watched_s, *counts, self._expected_drive_s)


def _hours_s(window: Window, log: pd.DataFrame) -> Floats:
    """The measured part of a window, as far as a log covers it, cut at whole hours."""
    begin_s, end_s = np.clip(covered(log), window.start_s, window.end_s)
    if begin_s == end_s:
        begin_s, end_s = window.start_s, window.end_s
    return np.unique([begin_s, *np.arange(begin_s // HOUR + 1, end_s / HOUR) * HOUR, end_s])


def _measured(log: pd.DataFrame, window: Window) -> pd.DataFrame:
    return log[window.measures(log["asked_s"])]


def _by_hour(window: Window, edges_s: Floats, figures: Floats) -> Floats:
    return sum_by((window.clock_s(edges_s[:-1]) // HOUR).astype(int), figures, 24)


def _drives_s(requests: Requests) -> Floats:
    """The true and the expected length of each trip within the city."""
    is_inside = slice(None) if requests.outside is None else requests.outside == 0
    return np.array([requests.trip_s[is_inside], requests.expected_trip_s[is_inside]])
