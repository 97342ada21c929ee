"""Where runs are made: here, on this machine's cores, or on a Dask cluster.

A run depends on its task alone and results come back in the order asked, so a study is the same
wherever it runs. Workers get all they need by message; they share no disk.
"""

import io
import os
import pickle
import threading
import warnings
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from ridesim.model.errors import InputError
from ridesim.model.progress import log
from ridesim.model.run import Run
from ridesim.study import inbox
from ridesim.study.bounds import bound
from ridesim.study.experiment import Experiment
from ridesim.study.metrics import Outcome, measure

BOUND = -1


class Task(NamedTuple):
    """One run, by its positions in the study; or with the policy `BOUND`, a bound on runs."""

    experiment: int
    policy: int
    fleet: int
    rep: int
    keep_rides: bool = False


class Done(NamedTuple):
    """A run's figures, and its rides as Parquet if they were asked for."""

    outcome: Outcome
    rides: bytes | None = None


# A fault travels as a value, so that the runs before it still arrive.
Work = Callable[[Iterable[Task]], Iterator[Done | InputError]]


def perform(experiments: Sequence[Experiment], task: Task) -> Done | InputError:
    """Make one run and measure it."""
    # Freeing one large block makes glibc keep the run's arrays for the next, which saves a sixth.
    np.empty(31 << 20, np.uint8)
    experiment = experiments[task.experiment]
    try:
        if task.policy == BOUND:
            return Done({"bound": bound(experiment, task.fleet, task.rep)})
        record = experiment.simulate(experiment.policies[task.policy], task.fleet, task.rep)
    except InputError as fault:
        return fault
    stage = experiment.draws.stage(task.rep)
    outcome = measure(stage, record)
    if not task.keep_rides:
        return Done(outcome)
    file = io.BytesIO()
    Run(stage, record).rides.reset_index().to_parquet(file)
    return Done(outcome, file.getvalue())


@contextmanager
def here(experiments: Sequence[Experiment]) -> Iterator[Work]:
    """Run in this process."""
    yield lambda tasks: (perform(experiments, task) for task in tasks)


@contextmanager
def processes(experiments: Sequence[Experiment], jobs: int) -> Iterator[Work]:
    """Run in worker processes, each of which gets the experiments once."""
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    start = {"initializer": inbox.receive, "initargs": (_packed(experiments), os.getpid())}
    parallel = Parallel(jobs, return_as="generator", batch_size=1, max_nbytes=None, **start)
    try:
        with warnings.catch_warnings(), parallel, ExitStack() as rounds:
            warnings.filterwarnings("ignore", module="joblib")  # about tasks left when stopping
            each = delayed(_perform_received)
            yield lambda tasks: rounds.enter_context(closing(parallel(map(each, tasks))))
    except TerminatedWorkerError:
        raise InputError(
            "A worker process died, most likely for want of memory. Try fewer --jobs."
        ) from None


@contextmanager
def cluster(experiments: Sequence[Experiment], address: str) -> Iterator[Work]:
    """Run on a Dask cluster, which makes a lost worker's runs again."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install ridesim with its extra `cluster`."
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({str(error).splitlines()[0]}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None

    def work(tasks: Iterable[Task]) -> Iterator[Done | InputError]:
        waiting: deque[Any] = deque()
        for task in tasks:
            waiting.append(client.submit(_perform_shared, shared, tuple(task), pure=False))
            if len(waiting) > 4 * max(2, sum(client.nthreads().values())):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

    with client, warnings.catch_warnings():
        if not client.nthreads():
            log.warning("The scheduler at %s has no workers yet. Waiting for one.", address)
        # As a task and not as scattered data, so that the scheduler can hand it out again.
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(_Unpacked, _packed(experiments), pure=False)
        try:
            yield work
        except (KilledWorker, ImportError, OSError, CancelledError) as error:
            raise InputError(
                f"The cluster at {address} failed ({type(error).__name__}: {error}). Check that it "
                "is up, and that every worker has this version of ridesim and enough memory."
            ) from None


class _Unpacked(threading.local):
    """Each thread of a Dask worker unpacks its own experiments, since they keep caches."""

    def __init__(self, packed: bytes) -> None:
        self.packed = packed
        self.experiments: Sequence[Experiment] = _unpacked(packed)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Unpacked, (self.packed,)


def _perform_shared(shared: _Unpacked, task: tuple[Any, ...]) -> Done | InputError:
    return perform(shared.experiments, Task(*task))


def _packed(experiments: Sequence[Experiment]) -> bytes:
    try:
        return zlib.compress(cloudpickle.dumps(experiments), level=1)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"A policy cannot be sent to other processes ({error}). "
            "Open files and connections in its start method, or use --jobs 1."
        ) from None


def _unpacked(packed: bytes) -> Sequence[Experiment]:
    return pickle.loads(zlib.decompress(packed))


@cache
def _received() -> Sequence[Experiment]:
    return _unpacked(inbox.packed)


def _perform_received(task: Task) -> Done | InputError:
    return perform(_received(), task)
