"""The making of one study: its inputs, its workers, its folder and the runs so far."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ridesim.common import limits
from ridesim.common.errors import InputError
from ridesim.common.progress import log, progress
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.file import variants
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.loader import Loader
from ridesim.study.bounds import bound, bound_kind, move_limit_note, solve_ahead
from ridesim.study.drawings import drawings, to_clip
from ridesim.study.explaining.about import describe, identify
from ridesim.study.explaining.diagnoses import diagnoses
from ridesim.study.explaining.notes import add_note
from ridesim.study.results import Study
from ridesim.study.store import USERS_RUN, Store, file_name, load_study, locked
from ridesim.study.tables import Group, RunTables
from ridesim.study.workers import local
from ridesim.study.workers.cluster import cluster
from ridesim.study.workers.jobs import jobs_worth_having
from ridesim.study.workers.local import BOUND, Task

_LARGER_ENGINE = {"pooling", "charging", "drivers who decline"}
Out = str | os.PathLike[str] | None


@dataclass(frozen=True)
class Saving:
    """Where a study is saved, and what may be taken from an earlier one there.

    Attributes:
        fresh: Take nothing, and replace any study.
        reuse: Take the runs of users' code too.
    """

    out: Out = None
    fresh: bool = False
    reuse: bool = False

    def __post_init__(self) -> None:
        if self.fresh and self.reuse:
            raise InputError("--fresh reuses no run, and --reuse every run. Give only one of them.")


class Runner(ExitStack):
    """Makes the runs that it is asked for, or finds them in the study's folder."""

    def __init__(self, kind: str, scenario: Scenario, saving: Saving) -> None:
        super().__init__()
        self.scenario = scenario
        self._loader = Loader()
        self.experiments = experiments_of(scenario, self._loader)
        self.tables = RunTables(self.experiments)
        self._about = describe(kind, scenario, self.experiments)
        self._saving = saving
        self._store: Store | None = None
        self._work: local.Work | None = None
        self._jobs = 1
        self._reused = 0
        self._is_sizing = kind == "size"

    def open(self, groups: Sequence[Group], rounds: int = 1) -> Study | None:
        """Get ready for some rounds of such groups. Returns the study if its folder has it."""
        reps = max(experiment.replications.count for experiment in self.experiments)
        mend = "Use fewer --reps, days, fleets or policies."
        limits.check(len(groups) * reps, limits.RUNS, "runs in a study", mend)
        self._jobs = jobs_worth_having(self.experiments, groups, rounds * reps)
        if self.scenario.keep_legs and (
            self._saving.out is None or rounds > 1 or self.scenario.keep_rides == "none"
        ):
            raise InputError("keep_legs saves legs beside the rides, so it needs `run --out DIR`.")
        if self._saving.out is None:
            return None
        self._about, folder = (
            identify(self._about, self.experiments, self._loader),
            Path(self._saving.out),
        )
        self.enter_context(locked(folder.expanduser()))
        store = self._store = Store(folder.expanduser(), self._about, self._saving.fresh)
        if not self._saving.reuse and any(map(self._is_users, groups)):
            if store.forget_users_runs() or store.finished:
                log.warning(
                    "The runs of your own code in %s are made again, since it or what it reads "
                    "may have changed. If neither has, --reuse keeps them.",
                    folder,
                )
            return None
        if not store.finished:
            return None
        study = load_study(store.folder)
        study.about["notes"] = [n for n in study.about["notes"] if not n.startswith("Reused ")]
        self._note_reuse(study, len(study.runs))
        return study

    def make(self, groups: Sequence[Group], doing: str = "Simulating", rides: bool = True) -> None:
        """Make every replication of those of these groups that are not made yet."""
        new = [group for group in dict.fromkeys(groups) if group not in self.tables]
        self._perform(list(self._tasks(new, rides)), doing)

    def bound(self, groups: Sequence[Group]) -> None:
        """Work out the bounds of these groups. Only hindsight's differs between replications."""
        slow = []
        for at, experiment in enumerate(self.experiments):
            fleets = list(dict.fromkeys(group.fleet for group in groups if group.experiment == at))
            if bound_kind(experiment) == "hindsight":
                reps = range(experiment.replications.count)
                slow += [Task(at, BOUND, fleet, rep) for rep in reps for fleet in fleets]
            elif bound_kind(experiment):
                progress("Planning", at, len(self.experiments))
                solve_ahead(experiment, fleets, self._jobs)
                if fleets:
                    add_note(self._about, move_limit_note(experiment, max(fleets)))
                for fleet in fleets:
                    task = Task(at, BOUND, fleet, 0)
                    self.tables.add(task, {"bound": bound(experiment, fleet, task.rep)})
        self._perform(slow, "Working out hindsight bounds")

    def _perform(self, tasks: Sequence[Task], doing: str) -> None:
        store = self._store
        fresh = [task for task in tasks if not (store and store.has(self._checkpoint(task)))]
        progress(doing, len(tasks) - len(fresh), len(tasks))
        results = self._workers()(fresh) if fresh else iter(())
        to_make = set(fresh)
        for count, task in enumerate(tasks, 1):
            if store and task not in to_make:
                self.tables.add(task, store.load(self._checkpoint(task)))
                self._reused += task.policy != BOUND
                continue
            if isinstance(done := next(results), InputError):
                raise done
            if store:
                for ending, content in done.files.items():
                    store.keep_rides(self._rides_name(task) + ending, content)
                store.keep(self._checkpoint(task), done.outcome)
            self.tables.add(task, done.outcome)
            progress(doing, count, len(tasks))

    def note(self, note: str) -> None:
        """Have something said with the results."""
        add_note(self._about, note)

    def finish(
        self,
        results: pd.DataFrame,
        answers: Sequence[Group],
        every_fleet: bool = False,
        **tables: pd.DataFrame,
    ) -> Study:
        """The study, which is saved if a folder was given.

        Args:
            results: A row for each of the answers.
            answers: The groups that the study is about.
            every_fleet: Whether to give details of all other groups too.
            **tables: Any that only this kind of study has.
        """
        failed = [g for g, fleet in zip(answers, results["fleet"], strict=True) if pd.isna(fleet)]
        for warning in diagnoses(self.experiments, self.tables, answers, failed, self._is_sizing):
            add_note(self._about, warning, "warnings")
        tables |= self.tables.tables(None if every_fleet else answers)
        clipped = to_clip(self.experiments, answers, self._is_sizing)
        parts: dict[str, Any] = {"_drawings": drawings(self.experiments, self.tables, clipped)}
        study = Study(results, about=self._about, **tables | parts)
        if self._store is None:
            return study
        self._note_reuse(study, self._reused)
        progress("Saving")
        self._store.finish(study)
        return replace(study, folder=self._store.folder)

    def _is_users(self, run: Group | Task) -> bool:
        experiment = self.experiments[run.experiment]
        policy = None if run.policy == BOUND else experiment.policies[run.policy]
        return experiment.runs_users_code(policy)

    def _note_reuse(self, study: Study, reused: int) -> None:
        study.about["reused_runs"] = reused
        if reused:
            add_note(
                study.about,
                f"Reused {reused:,} of the {len(study.runs):,} runs from {self._saving.out}. "
                "--fresh makes them all again.",
            )

    def _tasks(self, groups: Sequence[Group], rides: bool) -> Iterator[Task]:
        keep = self.scenario.keep_rides if self._store and rides else "none"
        # A search does not know yet which fleet will be its answer.
        clipped = groups if self._is_sizing else to_clip(self.experiments, groups, is_sizing=False)
        clipped = [group for group in clipped if self.experiments[group.experiment].streets]
        for experiment in sorted({group.experiment for group in groups}):
            own = [group for group in groups if group.experiment == experiment]
            for rep in range(self.experiments[experiment].replications.count):
                keep_rides = keep == "all" or (keep == "first" and rep == 0)
                for g in own:
                    keep_clip = rep == 0 and g in clipped
                    yield Task(experiment, g.policy, g.fleet, rep, keep_rides, g.shifts, keep_clip)

    def _workers(self) -> local.Work:
        if self._work is None:
            scenario = self.scenario
            experiments = self.experiments
            if scenario.scheduler:
                place = cluster(experiments, scenario.scheduler)
            elif self._jobs > 1:
                # Compile each kind of engine once, and not in every worker.
                for each in {e.levers.isdisjoint(_LARGER_ENGINE): e for e in experiments}.values():
                    each.simulation(each.policies[0], 1, 0).compile()
                place = local.processes(experiments, self._jobs)
            else:
                place = local.here(experiments)
            self._work = self.enter_context(place)
        return self._work

    def _checkpoint(self, task: Task) -> str:
        whose = [USERS_RUN] if self._is_users(task) else []
        plan = [hashlib.sha256(repr(task.shifts).encode()).hexdigest()[:16]] if task.shifts else []
        return file_name(task.experiment, task.policy, task.fleet, task.rep, *plan, *whose)

    def _rides_name(self, task: Task) -> str:
        experiment = self.experiments[task.experiment]
        names = [file_name(policy.label).lower() for policy in experiment.policies]
        label = experiment.policies[task.policy].label
        clash = [task.policy] if names.count(names[task.policy]) > 1 else []
        variant = [f"variant{task.experiment}"] if experiment.swept else []
        return file_name(*variant, label, *clash, task.fleet, f"rep{task.rep}")


def experiments_of(scenario: Scenario, loader: Loader) -> list[Experiment]:
    """An experiment for each case and combination of the swept values."""
    combinations = variants(scenario)
    mend = "Use fewer --reps, policies or swept values."
    runs = len(combinations) * len(scenario.policy) * scenario.replications
    limits.check(runs, limits.RUNS, "runs in a study", mend)
    return [Experiment(each, loader, columns) for columns, each in combinations]
