"""Fit the response time, and how cars are given rides and moved, to a service's waits.

A wait is a response, and the rest: the time until a car is sent, and its drive. A run tells the
rest, so the next response to try can be worked out with no further run.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats
from ridesim.model.clock import MINUTE
from ridesim.scenario.riders.demand import around_one
from ridesim.study.calibration.figures import Side, pattern
from ridesim.study.calibration.trials import Trials

_QUANTILES = [0.1, 0.25, 0.5, 0.75, 0.9]
_SPREADS = np.arange(31) / 20
_MOST_ROUNDS = 6
_NEAR = 0.01  # of the mean wait
_NEAR_SPREAD = 0.075
_STEEPEST = 5.0  # seconds of wait for each of response, in a fleet near its limit
_LONGEST_S = 3600
_SAMPLE = 20_000
_CLEAR = 0.1  # of the misfit, by which a choice must beat all others to count as settled
_PER_LOST = 2.0  # what a share of riders lost adds to the misfit, since the record served them all


class Response(NamedTuple):
    """A response time's mean, and its standard deviation over that."""

    seconds: float
    spread: float

    def keys(self) -> dict[str, float]:
        """As a scenario has it."""
        return {"response_seconds": self.seconds, "response_spread": self.spread}


@dataclass(frozen=True)
class Target:
    """The waits to match.

    Attributes:
        log: The recorded rides; None if only a mean wait was given.
        fits_spread: Whether the spread is to be fitted too.
    """

    mean_s: float
    log: pd.DataFrame | None
    fits_spread: bool


class Choice(NamedTuple):
    """The values to try for a key. The first stays unless another's misfit is a `margin` lower."""

    values: Sequence[Any]
    margin: float = 0


class Fit(NamedTuple):
    """The keys that match the waits best, those choices that the records settle, and the runs."""

    keys: dict[str, Any]
    settled: set[str]
    side: Side


def fit_waits(
    trials: Trials,
    target: Target,
    first: Response,
    fixed: Mapping[str, Any],
    choices: Mapping[str, Choice],
) -> Fit:
    """Make each choice in turn with the `first` response, and then fit the response."""
    keys = {**fixed, **{key: choice.values[0] for key, choice in choices.items()}}
    side = trials.play(keys | first.keys(), "Playing the records")
    settled = set()
    for key, (values, margin) in choices.items():
        others = (keys | {key: value} | first.keys() for value in values[1:])
        sides = [side, *(trials.play(each, f"Choosing {key}") for each in others)]
        misfits = np.array([_misfit(each, target, first) for each in sides])
        chosen = 0 if misfits[0] * (1 - margin) <= misfits.min() else int(misfits.argmin())
        keys[key] = values[chosen]
        side = sides[chosen]
        if (misfits[chosen] < (1 - _CLEAR) * np.delete(misfits, chosen)).all():
            settled.add(key)
    rounds = {first: side}
    latest = first
    while len(rounds) < _MOST_ROUNDS:
        wanted = _next_response(rounds, target)
        is_near = abs(_gap_s(rounds[latest], target)) <= _NEAR * target.mean_s
        if wanted in rounds or (is_near and abs(wanted.spread - latest.spread) <= _NEAR_SPREAD):
            break
        doing = f"Fitting the response time, round {len(rounds)}"
        rounds[wanted] = trials.play(keys | wanted.keys(), doing)
        latest = wanted
    alike = [each for each in rounds if abs(each.spread - latest.spread) <= 2 * _NEAR_SPREAD]
    best = min(alike, key=lambda response: abs(_gap_s(rounds[response], target)))
    return Fit(keys | best.keys(), settled, rounds[best])


def _gap_s(side: Side, target: Target) -> float:
    """By how much the mean wait is too long. A fleet that serves nobody has no wait to fit."""
    return float(np.nan_to_num(side.log["wait_s"].mean() - target.mean_s))


def _next_response(rounds: Mapping[Response, Side], target: Target) -> Response:
    """A step of the secant method for the mean, and then the best spread for that."""
    *earlier, latest = rounds
    gap_s = _gap_s(rounds[latest], target)
    slope = 1.0
    if earlier and (step_s := latest.seconds - earlier[-1].seconds):
        slope = np.clip((gap_s - _gap_s(rounds[earlier[-1]], target)) / step_s, 1, _STEEPEST)
    seconds = round(np.clip(latest.seconds - gap_s / slope, 0, _LONGEST_S))
    if not (target.fits_spread and seconds and rounds[latest].log["wait_s"].count()):
        return Response(seconds, latest.spread)
    errors = _shape_errors(rounds[latest], target, latest, seconds)
    return Response(seconds, float(_SPREADS[errors.argmin()]))


def _shape_errors(side: Side, target: Target, played: Response, seconds: float) -> Floats:
    """For each spread, how far the waits' quantiles would be from the recorded ones."""
    assert target.log is not None
    rides = side.log.dropna(subset="wait_s")
    rest_s = np.resize((rides["wait_s"] - rides["response_s"]).to_numpy(), max(len(rides), _SAMPLE))
    rest_s = rest_s[:: len(rest_s) // _SAMPLE]

    def quantiles(response: Response) -> Floats:
        factors = around_one(response.spread, len(rest_s), np.random.default_rng(0))
        return np.quantile(rest_s + response.seconds * factors, _QUANTILES)

    # The two parts are not quite independent, and the run shows by how much that misleads.
    bias_s = rides["wait_s"].quantile(_QUANTILES).to_numpy() - quantiles(played)
    wanted_s = target.log["wait_s"].quantile(_QUANTILES).to_numpy()
    found_s = np.array([quantiles(Response(seconds, spread)) for spread in _SPREADS]) + bias_s
    relative = (found_s - wanted_s) / ((wanted_s + target.mean_s) / 2 + 1)
    return np.sqrt(np.mean(relative**2, axis=1))


def _misfit(side: Side, target: Target, played: Response) -> float:
    """How ill a run would suit the records, once the response was fitted to them."""
    assert target.log is not None
    if not side.log["wait_s"].count():
        return math.inf
    seconds = max(played.seconds - _gap_s(side, target), 0)
    shifted = side.log.assign(wait_s=side.log["wait_s"] + seconds - played.seconds)
    by_zone = np.nan_to_num(pattern(target.log, shifted, "zone").gap)
    lost = 1 - len(side.log) / side.requests
    of_waits = _shape_errors(side, target, played, seconds).min() + by_zone
    return of_waits + _empty_error(side.log, target.log) + _PER_LOST * lost


def _empty_error(log: pd.DataFrame, recorded: pd.DataFrame) -> float:
    """How far the time and the way between two rides are from the recorded; 0 with no ids."""

    def figures(rides: pd.DataFrame) -> Floats:
        return np.maximum([*rides["empty_s"].quantile(_QUANTILES), rides["apart_s"].mean()], MINUTE)

    *of_times, of_way = np.nan_to_num(np.log(figures(log) / figures(recorded)))
    return float(np.sqrt(np.mean(np.square(of_times))) + abs(of_way))
