"""The smallest fleet that meets a service target."""

import math
from collections.abc import Generator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ridesim.model import limits
from ridesim.model.errors import InputError
from ridesim.study.experiment import Experiment
from ridesim.study.results import Study
from ridesim.study.runner import Out, Runner
from ridesim.study.scenario import Scenario
from ridesim.study.scenario_file import ScenarioSource, load_scenario
from ridesim.study.store import load_study
from ridesim.study.tables import Group

Summary = Mapping[str, float]

_TOLERANCE = 0.002  # of the fleet: finer than this, the runs' noise decides
_USUAL_ROUNDS = 8
_CARS_PER_REQUEST = 20  # past this, more cars change nothing


def size(scenario: ScenarioSource = None, *, out: Out = None, **keys: Any) -> Study:
    """Search for each policy's smallest fleet that meets `serve`, and `wait` if given.

    In the results, `fleet` is the answer and `note` says why there is none. The study's other
    tables cover every fleet that was tried.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        out: A folder to save the study in. If it holds part of this study, that is resumed.
        **keys: Scenario keys: `serve` is the share of requests, `wait` the longest mean wait in
            seconds.
    """
    loaded = load_scenario(scenario, keys)
    if loaded.serve is None and "serve" not in loaded.sweep:
        raise InputError("Say what share of requests the fleet must serve, as in --serve 0.95.")
    with Runner("size", loaded, out) as runner:
        searches = {
            (at, policy): Search(experiment)
            for at, experiment in enumerate(runner.experiments)
            for policy in range(len(experiment.policies))
        }
        if finished := runner.open([Group(e, 0, p) for e, p in searches], _USUAL_ROUNDS):
            return load_study(finished)
        # The searches go in step, so that there is work for every core.
        rounds = 0
        while groups := [Group(e, s.trying, p) for (e, p), s in searches.items() if s.trying]:
            rounds += 1
            runner.make(groups, f"Searching, round {rounds}", rides=False)
            for group in groups:
                searches[group.experiment, group.policy].tell(runner.gathering.summary(group))
        keys_of = {Group(e, s.closest, p): s for (e, p), s in searches.items()}
        runner.bound(list(keys_of))
        closest = runner.gathering.results(list(keys_of))
        return runner.finish(_answers(closest, list(keys_of.values())))


class Search:
    """One policy's search: grow the fleet until the target is met, then close in.

    Attributes:
        trying: The fleet to simulate next; None once the search is over.
        answer: The smallest fleet found to meet the target; None if none does.
    """

    def __init__(self, experiment: Experiment) -> None:
        self._scenario: Scenario = experiment.scenario
        self._tried: dict[int, Summary] = {}
        self.answer: int | None = None
        requests = experiment.draws.requests_by_zone.sum()
        self._most = min(limits.CARS, math.ceil(_CARS_PER_REQUEST * max(requests, 50)))
        if experiment.city.capacity is not None:
            self._most = int(min(self._most, experiment.city.capacity.sum() - 1))
        self._steps = self._search(min(_first_guess(experiment), self._most))
        self.trying: int | None = next(self._steps)

    def tell(self, summary: Summary) -> None:
        """Take the result for the fleet being tried."""
        assert self.trying is not None
        self._tried[self.trying] = summary
        self.trying = next(self._steps, None)

    @property
    def closest(self) -> int:
        """The answer, or else the fleet that came nearest to the target."""
        return self.answer or max(self._tried, key=self._margin)

    def note(self) -> str | None:
        """Why no fleet meets the target."""
        if self.answer:
            return None
        best = self._tried[self.closest]
        if best["served_share"] < (self._scenario.serve or 0):
            short = f"serves at most {np.floor(best['served_share'] * 1e4) / 1e4:.2%}"
        else:
            short = f"leaves a mean wait of {best['mean_wait_s']:.0f} s at best"
        return f"No fleet meets the target: with up to {max(self._tried):,} cars it {short}."

    def interval(self) -> tuple[float, float]:
        """The fleets at which the upper and lower ends of the runs' intervals meet the target."""
        if not self.answer or math.isnan(self._margin(self.answer, "_low")):
            return math.nan, math.nan
        # The slope over a stretch that is wide enough for noise not to matter.
        apart = [f for f in self._tried if abs(f - self.answer) >= max(1, 0.03 * self.answer)]
        other = min(apart or self._tried, key=lambda fleet: abs(fleet - (self.answer or 0)))
        rise = self._margin(other) - self._margin(self.answer)
        if other == self.answer or not (slope := rise / (other - self.answer)) > 0:
            return math.nan, math.nan
        low, high = (
            self.answer - self._margin(self.answer, end) / slope for end in ("_high", "_low")
        )
        return max(1, min(self.answer, math.ceil(low))), max(self.answer, math.ceil(high))

    def _search(self, guess: int) -> Generator[int, None, None]:
        # Serving comes first: under MBP, waits can lengthen as the fleet grows.
        enough = yield from self._smallest(0, guess, waits=False)
        if enough and self._margin(enough) < 0:
            enough = yield from self._smallest(enough, math.ceil(enough * 1.25), waits=True)
        self.answer = enough

    def _smallest(self, low: int, high: int, waits: bool) -> Generator[int, None, int | None]:
        """The smallest fleet above `low` that meets the target, starting from the guess `high`."""
        growth = 1.5
        while True:
            high = min(high, self._most)
            yield from [high] if high not in self._tried else []
            if self._margin(high, waits=waits) >= 0:
                break
            if high == self._most:
                return None
            low, high, growth = high, math.ceil(high * growth), growth * 1.25
        widths = [math.inf, math.inf]
        while high - low > (step := max(1, int(_TOLERANCE * high))):
            below = self._margin(low, waits=waits) if low else -(self._scenario.serve or 1)
            share = below / (below - self._margin(high, waits=waits))
            # Interpolate, but bisect when that has been creeping up on the answer from one side.
            if not 0 < share < 1 or high - low > widths[-2] / 2:
                share = 0.5
            widths.append(high - low)
            middle = min(max(round(low + share * (high - low)), low + step), high - 1)
            middle = min(middle, max(high - step, low + 1))
            yield from [middle] if middle not in self._tried else []
            low, high = (low, middle) if self._margin(middle, waits=waits) >= 0 else (middle, high)
        return high

    def _margin(self, fleet: int, end: str = "", waits: bool = True) -> float:
        """How far a fleet is above the target, by the mean or by one end of its interval."""
        summary, serve, wait = self._tried[fleet], self._scenario.serve or 0, self._scenario.wait
        margin = summary[f"served_share{end}"] - serve
        if waits and wait is not None and margin >= -1:
            wait_s = summary["mean_wait_s" + {"": "", "_low": "_high", "_high": "_low"}[end]]
            # A hair of slack, or a mean of equal waits could miss its own value by rounding.
            margin = min(margin, (wait + 1e-9 - wait_s) / max(wait, 1))
        return margin if end or not math.isnan(margin) else -1.0


def _first_guess(experiment: Experiment) -> int:
    """Little's law, with room for the peak: the cars that the demand keeps busy, and half again."""
    requests, window = experiment.draws.stage(0).requests, experiment.window
    busy_s = requests.expected_trip_s.sum() + len(requests) * experiment.city.pickup_seconds.mean
    return max(1, math.ceil(1.5 * busy_s / (window.end_s - window.begin_s)))


def _answers(closest: pd.DataFrame, searches: list[Search]) -> pd.DataFrame:
    """The closest fleets' results; where that fleet misses the target, `fleet` is missing."""
    low, high = np.transpose([search.interval() for search in searches])
    return closest.assign(
        fleet=pd.array([search.answer for search in searches], "Int64"),
        fleet_low=low,
        fleet_high=high,
        note=pd.array([search.note() for search in searches], "string"),
    )
