"""Both schedulers on a whole Manhattan day, beside SimPy with nothing to do."""

from collections.abc import Callable, Generator, Sequence
from functools import partial
from itertools import count
from typing import Any

import numpy as np
import simpy

import ridesim
from benchmarks import tools
from ridesim.api.runs import single_experiment
from ridesim.study.workers.local import Task, perform
from ridesim.study.workers.memory import keeping_freed_memory

Process = Generator[simpy.Event, Any, None]

_REQUESTS = 311_000
DRAWN_DAY = {"start": "00:00", "hours": 24, "warmup": 0}
_LEVERS: dict[str, Any] = {
    "waiting": {"patience_seconds": 180},
    "shifts": {"01:00": 0.4, "06:00": 1},
}


class FirstCar(ridesim.Policy):
    """A user's own `nearest`."""

    compiled = True

    def choose(self, request: ridesim.Request, idle_cars: Sequence[int]) -> int | None:
        """Take the first zone with a car."""
        for pickup in request.pickups:
            if idle_cars[pickup.zone]:
                return pickup.zone
        return None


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


def runner(engine: str, whole: bool = False, **keys: Any) -> Callable[[], int]:
    """A job that makes one run; if `whole`, with new demand and all its figures."""
    keys = {"policy": "mbp", "fleet": 5000, "engine": engine} | keys
    experiment, reps = single_experiment(None, keys, 0), count()
    policy, fleet = experiment.policies[0], experiment.fleets[0]

    def job() -> int:
        rep = next(reps) if whole else 0
        if whole:
            perform([experiment], Task(0, 0, fleet, rep))
        else:
            experiment.simulation(policy, fleet, rep).play()
        return len(experiment.inputs(policy, rep).requests)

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
        "SimPy, `mbp`": runner("simpy", **day),
        "SimPy, a rule in plain Python": runner("simpy", **day, policy=FirstCar),
        "compiled, that rule compiled": runner("compiled", **day, policy=FirstCar),
        "compiled, `mbp`": runner("compiled", **day),
        "compiled, `mbp`, 50,000 cars": runner("compiled", **day, fleet=50_000),
        "compiled, `mbp`, with drawn demand and metrics": runner("compiled", True, **drawn),
        "the same, ten times the demand and the fleet": runner("compiled", True, **tenfold),
        "compiled, `mbp-pricing` with waiting and shifts": runner(
            "compiled", **day, **_LEVERS, policy="mbp-pricing"
        ),
        "compiled, `mbp-batch` with those and empty moves": runner(
            "compiled", **day, **_LEVERS, policy="mbp-batch", pricing=True, reposition=True
        ),
    }
    with keeping_freed_memory():  # as a study does
        speeds = tools.side_by_side(jobs)
    bares = list(speeds.values())[:2]
    rows = ([n, f"{s:,.0f}", *(f"{s / bare:.2f}" for bare in bares)] for n, s in speeds.items())
    tools.table(["", "requests a second", "× bare, process", "× bare, callback"], rows)
