"""Both engines on a whole Manhattan day, beside SimPy with nothing to do."""

from collections.abc import Callable, Generator
from functools import partial
from itertools import count
from typing import Any

import numpy as np
import simpy

from benchmarks import tools
from ridesim.api.runs import single_experiment
from ridesim.study.workers import Task, perform

Process = Generator[simpy.Event, Any, None]

_REQUESTS = 311_000
DRAWN_DAY = {"start": "00:00", "hours": 24, "warmup": 0}


def bare(processes: bool) -> int:
    """Two timeouts for each request and no dispatcher, with a process for each ride or not."""
    env, rng = simpy.Environment(), np.random.default_rng(0)
    gaps, trips = (rng.exponential(mean, _REQUESTS).tolist() for mean in (86_400 / _REQUESTS, 900))

    def ride(seconds: float) -> Process:
        yield env.timeout(seconds)

    def riders() -> Process:
        for gap, trip in zip(gaps, trips, strict=True):
            yield env.timeout(gap)
            if processes:
                env.process(ride(trip))
            else:
                env.timeout(trip).callbacks.append(id)  # type: ignore[arg-type]

    env.process(riders())
    env.run()
    return _REQUESTS


def runner(compiled: bool, whole: bool = False, **keys: Any) -> Callable[[], int]:
    """A job that makes one run; if `whole`, with new demand and all its figures."""
    experiment, reps = single_experiment(None, {"policy": "mbp", "fleet": 5000} | keys, 0), count()
    experiment.compiled = compiled

    def job() -> int:
        rep = next(reps) if whole else 0
        if whole:
            perform([experiment], Task(0, 0, experiment.fleets[0], rep))
        else:
            experiment.simulate(experiment.policies[0], experiment.fleets[0], rep)
        return len(experiment.replications.inputs(rep).requests)

    return job


def main() -> None:
    """Print requests for each CPU second."""
    day: dict[str, Any] = (
        {"trips": tools.DAY, "zones": tools.ZONES} if tools.has_data() else DRAWN_DAY
    )
    drawn: dict[str, Any] = DRAWN_DAY
    tenfold = drawn | {"demand_multiplier": 10, "fleet": 50_000}
    jobs: dict[str, Callable[[], int]] = {
        "bare SimPy, a process for each ride": partial(bare, True),
        "bare SimPy, a callback for each ride": partial(bare, False),
        "SimPy, `nearest`": runner(False, **day, policy="nearest"),
        "SimPy, `mbp`": runner(False, **day),
        "SimPy, `mbp`, 50,000 cars": runner(False, **day, fleet=50_000),
        "compiled, `mbp`": runner(True, **day),
        "compiled, `mbp`, with drawn demand and metrics": runner(True, True, **drawn),
        "the same, ten times the demand and the fleet": runner(True, True, **tenfold),
    }
    speeds = tools.side_by_side(jobs)
    bares = list(speeds.values())[:2]
    rows = ([n, f"{s:,.0f}", *(f"{s / bare:.2f}" for bare in bares)] for n, s in speeds.items())
    tools.table(["", "requests a second", "× bare, process", "× bare, callback"], rows)
