"""The smallest fleet that meets a service target."""

import math
from collections.abc import Generator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from ridesim.dispatch.matching.hindsight import Hindsight
from ridesim.model import limits
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.keys import Scenario
from ridesim.study.hindsight_fleet import HindsightSearch
from ridesim.study.results import Study
from ridesim.study.runner import Runner
from ridesim.study.tables import Group

Summary = Mapping[str, float]

_TOLERANCE = 0.002  # of the fleet: finer than this, the runs' noise decides
_PEAK_TOLERANCE = 0.05
_GROWTH = 1.3  # of the first step; each later one is larger
_USUAL_ROUNDS = 8
_CARS_PER_REQUEST = 20  # past this, more cars change nothing


def smallest_fleets(runner: Runner) -> Study:
    """Search for each policy's smallest fleet that meets the scenario's target."""
    experiments = runner.experiments
    pairs = [(at, p) for at, each in enumerate(experiments) for p in range(len(each.policies))]
    if finished := runner.open([Group(e, 0, p) for e, p in pairs], _USUAL_ROUNDS):
        return finished
    searches = {
        (e, p): _search_for(experiments[e], p, runner.scenario.replications) for e, p in pairs
    }
    # The searches go in step, so that there is work for every core.
    rounds = 0
    while groups := [Group(e, s.trying, p) for (e, p), s in searches.items() if s.trying]:
        rounds += 1
        runner.make(groups, f"Searching, round {rounds}", rides=False)
        for group in groups:
            searches[group.experiment, group.policy].tell(runner.tables.summary(group))
    keys_of = {Group(e, s.closest, p): s for (e, p), s in searches.items()}
    runner.bound(list(keys_of))
    closest = runner.tables.results(list(keys_of))
    answers = _answers(closest, list(keys_of.values()))
    varied = answers["fleet"].notna() & (answers["served_share_low"] < answers["served_share_high"])
    for policy in answers["policy"][varied & answers["fleet_low"].isna()]:
        runner.note(
            f"Under {policy}, more cars change so little beside chance that the fleet has no "
            "interval, and may be far off. Use more --reps."
        )
    return runner.finish(answers)


def _search_for(experiment: Experiment, policy: int, reps: int) -> "Search | HindsightSearch":
    is_hindsight = isinstance(experiment.policies[policy].dispatcher, Hindsight)
    return HindsightSearch(experiment, reps) if is_hindsight else Search(experiment)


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
        requests = experiment.replications.requests_by_zone.sum()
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
        """The answer; else the quickest fleet that serves enough, or the one that serves most."""
        if self.answer:
            return self.answer
        enough = [fleet for fleet in sorted(self._tried) if self._margin(fleet, waits=False) >= 0]
        return max(enough or sorted(self._tried), key=partial(self._margin, waits=bool(enough)))

    def note(self) -> str | None:
        """Why no fleet meets the target."""
        if self.answer:
            return None
        best, serve = self._tried[self.closest], self._scenario.serve or 0
        short = f"it serves at most {np.floor(best['served_share'] * 1e4) / 1e4:.2%}"
        if best["served_share"] >= serve:
            wait = f"a mean wait of {best['mean_wait_s']:.0f} s at best"
            short = f"it can serve {serve * 100:g}%, but with {wait}"
        return (
            f"No fleet meets the target: with up to {max(self._tried):,} cars {short}. The best "
            f"of the {len(self._tried)} fleets tried has {self.closest:,} cars."
        )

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
        # Where the curve is nearly flat, the fleets that were tried say more than its slope.
        misses = (f + 1 for f in self._tried if f < self.answer and self._margin(f, "_high") < 0)
        meets = (f for f in self._tried if f >= self.answer and self._margin(f, "_low") >= 0)
        low, high = max(1, math.ceil(low), *misses), min([math.ceil(high), *meets])
        if high - low > self.answer + 1:  # a slope says nothing of fleets that far off
            return math.nan, math.nan
        return min(self.answer, low), max(self.answer, high)

    def _search(self, guess: int) -> Generator[int, None, None]:
        # Serving comes first: under MBP, waits can lengthen as the fleet grows.
        enough = yield from self._smallest(0, guess, waits=False)
        if enough and self._margin(enough) < 0:
            enough = yield from self._smallest(enough, math.ceil(enough * _GROWTH), waits=True)
        self.answer = enough

    def _smallest(self, low: int, high: int, waits: bool) -> Generator[int, None, int | None]:
        """The smallest fleet above `low` that meets the target, starting from the guess `high`."""
        growth, high = _GROWTH, min(high, self._most)
        while True:
            yield from [high] if high not in self._tried else []
            yield from self._climb_peak(low, high, waits)
            if meeting := [f for f in self._tried if f > low and self._margin(f, waits=waits) >= 0]:
                below = max(f for f in (low, *self._tried) if f < min(meeting))
                return (yield from self._close_in(below, min(meeting), waits))
            if high == self._most:
                return None
            high, growth = min(math.ceil(high * growth), self._most), growth * _GROWTH**0.5

    def _climb_peak(self, low: int, high: int, waits: bool) -> Generator[int, None, None]:
        """More cars can do worse. Where they did, look on both sides of the best fleet so far."""
        margin = partial(self._margin, waits=waits)
        while True:
            fleets = sorted(fleet for fleet in self._tried if low <= fleet <= high)
            best = max(fleets, key=margin)
            if margin(best) >= 0 or margin(best) <= margin(high):
                return
            at = fleets.index(best)
            left = fleets[at - 1] if at else max(low, best // 2, 1)
            one, other = max((left, best), (best, fleets[at + 1]), key=lambda f: f[1] / f[0])
            if other - one < max(2, _PEAK_TOLERANCE * other):
                return
            yield min(max(round(math.sqrt(one * other)), one + 1), other - 1)

    def _close_in(self, low: int, high: int, waits: bool) -> Generator[int, None, int]:
        """Where the target is first met, between a fleet that misses it and one that meets it."""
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
    requests, window = experiment.replications.inputs(0).requests, experiment.window
    busy_s = requests.expected_trip_s.sum() + len(requests) * experiment.city.pickup_seconds.mean
    return max(1, math.ceil(1.5 * busy_s / (window.end_s - window.begin_s)))


def _answers(closest: pd.DataFrame, searches: list[Search | HindsightSearch]) -> pd.DataFrame:
    """The closest fleets' results; where that fleet misses the target, `fleet` is missing."""
    low, high = np.transpose([search.interval() for search in searches])
    return closest.assign(
        fleet=pd.array([search.answer for search in searches], "Int64"),
        fleet_low=low,
        fleet_high=high,
        note=pd.array([search.note() for search in searches], "string"),
    )
