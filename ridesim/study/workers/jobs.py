"""How many processes repay the time that they take to start."""

from collections.abc import Sequence
from multiprocessing import current_process, parent_process
from threading import current_thread, main_thread

from ridesim.dispatch.built_in import Replanning
from ridesim.scenario.experiment import Experiment
from ridesim.study.bounds import bound_kind
from ridesim.study.tables import Group

# Rough seconds on one core. They decide only how a study is run, and nothing in its results.
_WORTH_PROCESSES_S = 5.0
_REQUEST_S = {"compiled": 3e-7, "simpy": 4e-6, "python": 8e-6}
_HINDSIGHT_S = 4.0
_PLANS_S = 0.4  # for each hour
_MOVES_S = 3e-4


def jobs_worth_having(
    experiments: Sequence[Experiment], groups: Sequence[Group], repeats: int
) -> int:
    """As many as were asked for; or else every core, unless the study is over too soon."""
    from joblib import cpu_count

    seconds = repeats * sum(_run_seconds(experiments[g.experiment], g.policy) for g in groups)
    # Inside someone's pool the cores are in use already, and a daemon may start no process.
    in_a_pool = parent_process() is not None or current_thread() is not main_thread()
    usual = cpu_count() if seconds > _WORTH_PROCESSES_S and not in_a_pool else 1
    jobs = 1 if current_process().daemon else experiments[0].scenario.jobs or usual
    return min(jobs, repeats * len(groups))


def _run_seconds(experiment: Experiment, which: int) -> float:
    policy = experiment.policies[which]
    pace = "simpy" if experiment.on_simpy(policy) else "compiled"
    if not policy.is_compiled or policy.batch_seconds or policy in experiment.moving:
        pace = "python"
    pace = "simpy" if experiment.streets and pace == "compiled" else pace
    requests = experiment.replications.usual_requests
    moving = experiment.moving.get(policy)
    window = experiment.window
    seconds = requests * _REQUEST_S[pace]
    if moving:
        seconds += _MOVES_S * (window.end_s - window.begin_s) / moving.every_s
    if bound_kind(experiment) == "hindsight":
        seconds += _HINDSIGHT_S
    if isinstance(policy.dispatcher, Replanning):
        seconds += _PLANS_S * window.hours
    return seconds
