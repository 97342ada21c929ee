"""Which engine, and how many processes, repay the time that they take to start."""

from collections.abc import Sequence
from multiprocessing import current_process, parent_process
from threading import current_thread, main_thread

from ridesim.model.progress import log
from ridesim.scenario.experiment import Experiment
from ridesim.study.bounds import bound_kind
from ridesim.study.tables import Group

# Work is counted in requests on SimPy, which gets through about 100,000 a second.
_WORTH_COMPILING = 400_000
_WORTH_PROCESSES = 400_000
_COMPILED_WORK = 0.05
_HINDSIGHT_WORK = 400_000


def choose_engine(experiments: Sequence[Experiment], groups: Sequence[Group], repeats: int) -> None:
    """Set `compiled` on the experiments, for so many runs of each group."""
    engine, requests = experiments[0].scenario.engine, 0.0
    for group in groups:
        experiment = experiments[group.experiment]
        obstacle = experiment.why_not_compiled(experiment.policies[group.policy])
        requests += 0 if obstacle else repeats * experiment.replications.requests_by_zone.sum()
        if obstacle and engine == "compiled":
            log.warning("Some runs stay on SimPy, with the same results, since %s.", obstacle)
    for experiment in experiments:
        experiment.compiled = requests > _WORTH_COMPILING if engine == "auto" else engine != "simpy"


def jobs_worth_having(
    experiments: Sequence[Experiment], groups: Sequence[Group], repeats: int
) -> int:
    """As many as were asked for; or else every core, unless the study is over too soon."""
    from joblib import cpu_count

    work = 0.0
    for group in groups:
        experiment = experiments[group.experiment]
        policy = experiment.policies[group.policy]
        compiled = experiment.compiled and not experiment.why_not_compiled(policy)
        work += experiment.replications.requests_by_zone.sum() * (_COMPILED_WORK if compiled else 1)
        work += _HINDSIGHT_WORK * (bound_kind(experiment) == "hindsight")
    # Inside someone's pool the cores are in use already, and a daemon may start no process.
    in_a_pool = parent_process() is not None or current_thread() is not main_thread()
    usual = cpu_count() if repeats * work > _WORTH_PROCESSES and not in_a_pool else 1
    jobs = 1 if current_process().daemon else experiments[0].scenario.jobs or usual
    return min(jobs, repeats * len(groups))
