"""Runs made on a Dask cluster, which makes a lost worker's runs again."""

import pickle
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from ridesim.common.errors import InputError
from ridesim.common.progress import log
from ridesim.common.version import exact_version
from ridesim.scenario.experiment import Experiment
from ridesim.study.workers.local import Done, Task, Work, in_order, packed, perform, unpacked

_THREAD = threading.local()


@contextmanager
def cluster(experiments: Sequence[Experiment], address: str) -> Iterator[Work]:
    """Run on the cluster whose scheduler is at an address."""
    client = _connect(address)
    ours = exact_version()
    perform_if_ours = _checking(ours)
    from distributed import KilledWorker

    def submit(task: Task) -> Any:
        return client.submit(perform_if_ours, shared, pickle.dumps(task), pure=False)

    def work(tasks: Iterable[Task]) -> Iterator[Done | InputError]:
        for done in in_order(submit, lambda: 4 * max(2, sum(client.nthreads().values())), tasks):
            if isinstance(done, str):
                raise InputError(
                    f"This is ridesim {ours}, and a worker at {address} has {done}, whose results "
                    "could differ. Install this very version on every worker, and restart them."
                )
            yield done

    with client, warnings.catch_warnings():
        if not client.nthreads():
            log.warning("The scheduler at %s has no workers yet. Waiting for one.", address)
        # As a task and not as scattered data, so that the scheduler can hand it out again.
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(bytes, packed(experiments), pure=False)
        try:
            yield work
        except (KilledWorker, ImportError, OSError, CancelledError) as error:
            raise InputError(
                f"The cluster at {address} failed ({type(error).__name__}: {error}). Check that it "
                "is up, and that every worker has enough memory."
            ) from None


def perform_on_worker(experiments: bytes, task: bytes) -> Done | InputError:
    """Make one run. Each thread unpacks its own experiments once, since they keep caches."""
    if getattr(_THREAD, "packed", None) != experiments:
        _THREAD.experiments = unpacked(experiments)
        _THREAD.packed = experiments
    return perform(_THREAD.experiments, pickle.loads(task))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install ridesim with its extra `cluster`."
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({str(error).splitlines()[0]}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None


def _checking(ours: str) -> Callable[[bytes, bytes], Any]:
    """A task that gives a worker's version in place of a run, if that is not ours.

    An inner function travels as code, so it runs whichever ridesim a worker has, or none. Its
    arguments travel as bytes, since a worker that cannot unpickle them dies.
    """

    def perform_if_ours(experiments: bytes, task: bytes) -> Any:
        try:
            from ridesim.common import version
            from ridesim.study.workers import cluster
        except ImportError as error:
            return "none" if error.name == "ridesim" else "another version"
        theirs = version.exact_version()
        return cluster.perform_on_worker(experiments, task) if theirs == ours else theirs

    return perform_if_ours
