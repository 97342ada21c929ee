"""Where runs are made: here, or on this machine's cores.

A run depends on its task alone and results come back in the order asked, so a study is the same
wherever it runs. Workers get all they need by message; they share no disk.
"""

import io
import os
import pickle
import warnings
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any, NamedTuple

import cloudpickle

from ridesim.common.errors import InputError, is_out_of_memory
from ridesim.dispatch.built_in import Replanning
from ridesim.files.writing import scratch_folder
from ridesim.metrics.clip import clip
from ridesim.metrics.measure import Outcome, measure
from ridesim.metrics.run import Run
from ridesim.model.logs import Logs
from ridesim.model.run_inputs import RunInputs
from ridesim.scenario.experiment import NO_TRIAL, Experiment, Trial
from ridesim.study.bounds import bound
from ridesim.study.sizing.hindsight import chained_logs, is_hindsight
from ridesim.study.workers import start
from ridesim.study.workers.memory import keep_freed_memory

BOUND = -1

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_OF_LARGER_ENGINE = (
    *("pooling", "charging", "drivers who decline"),
    *("kinds of vehicle", "bookings", "depots"),
)


class Task(NamedTuple):
    """One run, by its positions in the study; or with the policy `BOUND`, a bound on runs."""

    experiment: int
    policy: int
    fleet: int
    rep: int
    keep_rides: bool = False
    trial: Trial = NO_TRIAL
    keep_clip: bool = False


class Done(NamedTuple):
    """A run's figures, and any files of its rides, by the endings of their names."""

    outcome: Outcome
    files: Mapping[str, bytes] = {}


# A fault travels as a value, so that the runs before it still arrive.
Work = Callable[[Iterable[Task]], Iterator[Done | InputError]]


def perform(experiments: Sequence[Experiment], task: Task) -> Done | InputError:
    """Make one run and measure it."""
    experiment = experiments[task.experiment]
    try:
        if task.policy == BOUND:
            return Done({"bound": bound(experiment, task.fleet, task.rep)})
        inputs, logs = _played(experiment, task)
        files = _files(experiment, Run(inputs, logs)) if task.keep_rides else {}
    except InputError as fault:
        if is_out_of_memory(fault):  # its cause would not travel with it
            raise MemoryError from fault
        return fault
    outcome = measure(inputs, logs, experiment.scenario.within)
    if task.keep_clip:
        lineup = experiment.replications.lineup(inputs, task.fleet, task.rep)
        outcome["clip"] = clip(inputs, logs, lineup.places)
    return Done(outcome, files)


def _played(experiment: Experiment, task: Task) -> tuple[RunInputs, Logs]:
    policy = experiment.policies[task.policy]
    if experiment.chains and is_hindsight(policy):
        inputs = experiment.replications.inputs(task.rep)
        chains = experiment.chains[task.rep]
        return inputs, chained_logs(inputs, chains, task.fleet, experiment.sample_times(task.rep))
    rep = task.rep + task.trial.round * experiment.replications.count
    simulation = experiment.simulation(policy, task.fleet, rep, trial=task.trial)
    return simulation.inputs, simulation.play()


def _files(experiment: Experiment, run: Run) -> dict[str, bytes]:
    rides = io.BytesIO()
    run.rides.reset_index().to_parquet(rides)
    files = {".parquet": rides.getvalue()}
    if kind := experiment.scenario.keep_legs:
        with scratch_folder() as folder:
            files[f".legs.{kind}"] = run.write_legs(folder / f"legs.{kind}").read_bytes()
    return files


@contextmanager
def here(experiments: Sequence[Experiment]) -> Iterator[Work]:
    """Run in this process."""
    yield lambda tasks: (perform(experiments, task) for task in tasks)


@contextmanager
def processes(experiments: Sequence[Experiment], jobs: int) -> Iterator[Work]:
    """Run in worker processes, each of which gets the experiments once.

    The pool is this study's own. joblib's is shared, and obeys whatever joblib call is around us.
    """
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor, cpu_count

    threads = str(max(1, cpu_count() // jobs))
    pool = ProcessPoolExecutor(
        jobs,
        initializer=start.receive,
        initargs=(packed(experiments), os.getpid()),
        env={name: os.environ.get(name, threads) for name in _THREAD_LIMITS},
    )
    try:
        with warnings.catch_warnings():
            # The pool replaces a worker that has grown, as by compiling. No run is lost.
            warnings.filterwarnings("ignore", "A worker stopped while")
            pool.submit(_compile_plans)
            _compile_engines(experiments)
            yield partial(in_order, partial(pool.submit, _perform_received), lambda: 4 * jobs)
    except BrokenProcessPool:
        raise InputError(
            "A worker process died. Either memory ran out, so try fewer --jobs; or compiled code "
            "crashed, so try --jobs 1 --engine simpy to see where."
        ) from None
    finally:
        # loky forgets the tasks that it kills, and prints a traceback if it then finds one queued.
        with suppress(AttributeError):
            pool._work_ids.queue.clear()
        pool.shutdown(kill_workers=True)


def _compile_engines(experiments: Sequence[Experiment]) -> None:
    """Compile each kind of engine once, and not in every worker."""
    for each in {e.levers.isdisjoint(_OF_LARGER_ENGINE): e for e in experiments}.values():
        each.simulation(each.policies[0], 1, 0).compile()


def _compile_plans() -> None:
    """Meanwhile a worker makes a first plan, whose code takes nearly as long. Runs tell faults."""
    experiment = _received()[0]
    for policy in experiment.policies:
        if isinstance(policy.dispatcher, Replanning) and not experiment.runs_users_code(policy):
            experiment.simulation(policy, 1, 0).start_policy()


def in_order(
    submit: Callable[[Task], Any], most_waiting: Callable[[], int], tasks: Iterable[Task]
) -> Iterator[Any]:
    """Keep the workers a few tasks ahead, so that few results are held at a time."""
    waiting: deque[Any] = deque()
    for task in tasks:
        waiting.append(submit(task))
        if len(waiting) > most_waiting():
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


def packed(experiments: Sequence[Experiment]) -> bytes:
    """The experiments as one message."""
    try:
        return zlib.compress(cloudpickle.dumps(experiments), level=1)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"A policy cannot be sent to other processes ({error}). "
            "Open files and connections in its start method, or use --jobs 1."
        ) from None


def unpacked(experiments: bytes) -> Sequence[Experiment]:
    """The experiments that a message holds."""
    return pickle.loads(zlib.decompress(experiments))


@cache
def _received() -> Sequence[Experiment]:
    keep_freed_memory()
    return unpacked(start.packed)


def _perform_received(task: Task) -> Done | InputError:
    return perform(_received(), task)
