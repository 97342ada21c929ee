"""The riders of one replication: drawn at the city's rates, or taken from a record."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from ridesim.model.arrays import Floats, Ints
from ridesim.model.city import City, Payoff
from ridesim.model.clock import HOUR, MINUTE, Window, snap
from ridesim.model.daily import Daily, hours_by_period, steady_spans
from ridesim.model.requests import Arrivals, Requests

Delays = Literal["recorded", "expected", "drawn"]

_COPY_SPREAD_S = 5 * MINUTE


def expected_requests(rates: Daily, begin_s: float, end_s: float) -> Floats:
    """The mean number of requests from each zone over a stretch of time."""
    return hours_by_period(begin_s, end_s, rates.starts_s) @ rates.values.sum(axis=2)


def poisson(rates: Daily, window: Window, rng: np.random.Generator) -> Arrivals:
    """Draw a Poisson stream for every pair of zones, at rates that follow the time of day."""
    times: list[Floats] = [np.empty(0)]
    pairs: list[Ints] = [np.empty(0, np.int64)]
    for begin_s, end_s in steady_spans(window.begin_s, window.end_s, rates.starts_s):
        edges = np.cumsum(rates.at(begin_s))
        if count := rng.poisson(edges[-1] * (end_s - begin_s) / HOUR):
            times.append(np.sort(_uniform_times(begin_s, end_s, count, rng)))
            pairs.append(np.searchsorted(edges / edges[-1], rng.random(count), side="right"))
    origin, destination = np.divmod(np.concatenate(pairs), rates.values.shape[1])
    unknown = np.full(len(origin), np.nan)
    return Arrivals(np.concatenate(times), origin, destination, unknown, unknown)


def multiplied(
    recorded: Arrivals, multiplier: float, window: Window, rng: np.random.Generator
) -> Arrivals:
    """Thin a record at random, or add copies of its trips a few minutes from their originals."""
    if multiplier == 1:
        return recorded
    copies = np.floor(multiplier + rng.random(len(recorded))).astype(np.int64)
    rows = np.repeat(np.arange(len(recorded)), copies)
    arrivals = recorded.take(rows)
    # A copy stays in its original's part of the run, so the measured count scales exactly.
    measured = arrivals.time_s >= window.start_s
    low = np.where(measured, window.start_s, window.begin_s)
    high = np.where(measured, window.end_s, window.start_s)
    moved = _uniform_times(
        np.maximum(low, arrivals.time_s - _COPY_SPREAD_S),
        np.minimum(high, arrivals.time_s + _COPY_SPREAD_S),
        len(rows),
        rng,
    )
    time_s = np.where(np.diff(rows, prepend=-1) == 0, moved, arrivals.time_s)
    return replace(arrivals, time_s=time_s).take(np.argsort(time_s, kind="stable"))


def settle(
    arrivals: Arrivals,
    city: City,
    window: Window,
    payoff: Payoff,
    delays: Delays,
    spread: float,
    rng: np.random.Generator,
) -> Requests:
    """Give each arrival its payoff and its true delays. The city supplies what no record tells."""
    clock_s = window.clock_s(arrivals.time_s)
    trip = (clock_s, arrivals.origin, arrivals.destination)
    expected_s = city.trip_seconds.lookup(*trip)
    trip_s = expected_s
    pickup_factor: Floats = np.ones(len(arrivals))
    if delays == "recorded":
        trip_s = np.where(np.isnan(arrivals.recorded_s), expected_s, arrivals.recorded_s)
    elif delays == "drawn":
        trip_s = expected_s * around_one(spread, len(arrivals), rng)
        pickup_factor = around_one(spread, len(arrivals), rng)
    earned = arrivals.fare if payoff == "fare" else np.full(len(arrivals), np.nan)
    if np.isnan(earned).any():
        earned = np.where(np.isnan(earned), city.payoff(payoff).lookup(*trip), earned)
    return Requests(
        time_s=arrivals.time_s,
        clock_s=clock_s,
        origin=arrivals.origin,
        destination=arrivals.destination,
        payoff=earned,
        expected_trip_s=expected_s,
        trip_s=trip_s,
        pickup_factor=pickup_factor,
    )


def around_one(spread: float, shape: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Lognormal factors with mean 1 and standard deviation `spread`."""
    variance = math.log1p(spread**2)
    return rng.lognormal(-variance / 2, math.sqrt(variance), shape)


def _uniform_times(
    low_s: float | Floats, high_s: float | Floats, count: int, rng: np.random.Generator
) -> Floats:
    # Stop a hair short, or rounding could carry a time into the next period.
    return snap(low_s + rng.random(count) * np.maximum(high_s - low_s - 1e-5, 0))
