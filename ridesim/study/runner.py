"""The making of one study: its inputs, its workers, its folder and the runs so far."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ridesim.common import limits
from ridesim.common.errors import InputError
from ridesim.common.progress import log, progress
from ridesim.results.findings import Advice, Finding
from ridesim.results.study import Study
from ridesim.scenario.experiment import NO_TRIAL, Experiment
from ridesim.scenario.file import variants
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.loader import Loader
from ridesim.scenario.streams import Stream
from ridesim.study.bounds import bound, bound_kind, bound_note, move_limit_note, solve_ahead
from ridesim.study.drawings import drawings, to_clip
from ridesim.study.explaining.about import describe, identify
from ridesim.study.explaining.diagnoses import diagnoses
from ridesim.study.explaining.notes import (
    PAPERS_MODEL,
    add_note,
    fleet_note,
    input_notes,
    is_papers_model,
    unknown_note,
)
from ridesim.study.luggage import Luggage
from ridesim.study.sizing.hindsight import is_hindsight
from ridesim.study.store import USERS_RUN, ScenarioText, Store, file_name, load_study, locked
from ridesim.study.tables import Group, RunTables
from ridesim.study.training import training_note
from ridesim.study.workers import local
from ridesim.study.workers.cluster import cluster
from ridesim.study.workers.jobs import jobs_worth_having
from ridesim.study.workers.local import BOUND, Task
from ridesim.wording.findings import as_about

Out = str | os.PathLike[str] | None


@dataclass(frozen=True)
class Saving:
    """Where a study is saved, and what may be taken from an earlier one there.

    Attributes:
        fresh: Take nothing, and replace any study.
        reuse: Take the runs of users' code too.
        scenario_text: What writes its scenario, in place of every key.
    """

    out: Out = None
    fresh: bool = False
    reuse: bool = False
    scenario_text: ScenarioText | None = None

    def __post_init__(self) -> None:
        if self.fresh and self.reuse:
            raise InputError("--fresh reuses no run, and --reuse every run. Give only one of them.")


class Runner(ExitStack):
    """Makes the runs that it is asked for, or finds them in the study's folder.

    Attributes:
        experiments: The study's own.
        playing: Those, and then any others whose runs it needs but does not show.
    """

    def __init__(
        self, kind: str, scenario: Scenario, saving: Saving, loader: Loader | None = None
    ) -> None:
        super().__init__()
        self.scenario = scenario
        self._loader = loader or Loader()
        combinations = _variants(scenario)
        self.experiments = [Experiment(each, self._loader, swept) for swept, each in combinations]
        self.playing = list(self.experiments)
        self.tables = RunTables(self.playing)
        self.facts = describe(kind, scenario, [each for _, each in combinations], self.experiments)
        streams = {stream.name.lower(): stream.value for stream in Stream}
        # What `Study.about` records beside the facts, so that the study can be repeated.
        self._record: dict[str, Any] = {"seeds": {"seed": scenario.seed, "streams": streams}}
        self._notes: dict[str, Finding] = {}
        self._saving = saving
        self._store: Store | None = None
        self._work: local.Work | None = None
        self._jobs = 1
        self._reused = 0
        self._note_inputs()

    def add_aside(self, scenario: Scenario) -> int:
        """Before any run, take on a scenario that is no variant. Gives its place in `playing`."""
        self.playing.append(Experiment(scenario, self._loader, {}))
        return len(self.playing) - 1

    def open(self, groups: Sequence[Group], rounds: int = 1) -> Study | None:
        """Prepare to run about `rounds` times these groups. Returns the study if it is saved."""
        reps = max(experiment.replications.count for experiment in self.experiments)
        mend = "Use fewer --reps, days, fleets or policies."
        limits.check(len(groups) * reps, limits.RUNS, "runs in a study", mend)
        self._jobs = jobs_worth_having(self.playing, groups, rounds * reps)
        if self.scenario.keep_legs and (
            self._saving.out is None or rounds > 1 or self.scenario.keep_rides == "none"
        ):
            raise InputError("keep_legs saves legs beside the rides, so it needs `run --out DIR`.")
        if self._saving.out is None:
            return None
        folder = Path(self._saving.out)
        luggage = Luggage(self.facts.scenario, folder.expanduser())
        self._record |= identify(self.facts, self.experiments, self._loader, luggage)
        self.enter_context(locked(folder.expanduser()))
        about = as_about(self.facts) | self._record
        store = Store(
            folder.expanduser(), about, luggage, self._saving.fresh, self._saving.scenario_text
        )
        self._store = store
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
        notes = [note for note in study._facts.notes if note.code != "runs_reused"]
        reuse = self._reuse_note(len(study.runs), len(study.runs))
        self.note(reuse)
        about = as_about(replace(study._facts, notes=_in_order([*notes, reuse])))
        return replace(study, about=study.about | about | {"reused_runs": len(study.runs)})

    def make(self, groups: Sequence[Group], doing: str = "Simulating", rides: bool = True) -> None:
        """Make every replication of these groups, unless it is made already."""
        new = [group for group in dict.fromkeys(groups) if group not in self.tables]
        self._perform(list(self._tasks(new, rides)), doing)

    def bound(self, groups: Sequence[Group]) -> None:
        """Work out the bounds of these groups. Only hindsight's differs between replications."""
        # A bound is on what a dispatcher can do under the scenario's rules, which hindsight skips.
        groups = [
            group
            for group in groups
            if not is_hindsight(self.experiments[group.experiment].policies[group.policy])
        ]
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
                    self.note(move_limit_note(experiment, max(fleets)))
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
                if task.policy != BOUND and self._is_shown(task):
                    self._reused += 1
                continue
            if isinstance(done := next(results), InputError):
                raise done
            if store:
                for ending, content in done.files.items():
                    store.keep_rides(self._rides_name(task) + ending, content)
                store.keep(self._checkpoint(task), done.outcome)
            self.tables.add(task, done.outcome)
            progress(doing, count, len(tasks))

    def note(self, note: Finding | None) -> None:
        """Have something said with the results."""
        add_note(self._notes, note)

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
        is_sizing = self.facts.is_sizing
        warnings: dict[str, Finding] = {}
        for warning in diagnoses(self.experiments, self.tables, answers, failed, is_sizing):
            add_note(warnings, warning)
        tried = [group for group in self.tables.groups if self._is_shown(group)]
        tables |= self.tables.tables(tried if every_fleet else answers)
        if self._store:
            self._record["reused_runs"] = self._reused
        if self._reused:
            self.note(self._reuse_note(self._reused, len(tables["runs"])))
        facts = replace(
            self.facts, notes=_in_order(self._notes.values()), warnings=[*warnings.values()]
        )
        drawn = drawings(
            self.experiments, self.tables, to_clip(self.experiments, answers, is_sizing)
        )
        study = Study(results, about=as_about(facts) | self._record, _drawings=drawn, **tables)
        if self._store is None:
            return study
        progress("Saving")
        return self._store.finish(study)

    def _is_shown(self, run: Group | Task) -> bool:
        return run.experiment < len(self.experiments)

    def _is_users(self, run: Group | Task) -> bool:
        experiment = self.playing[run.experiment]
        policy = None if run.policy == BOUND else experiment.policies[run.policy]
        return experiment.runs_users_code(policy)

    def _note_inputs(self) -> None:
        self.note(next(filter(None, map(unknown_note, self.experiments)), None))
        for experiment in self.experiments:
            for note in *input_notes(experiment), bound_note(experiment), training_note(experiment):
                self.note(note)
        if not self.facts.published and all(map(is_papers_model, self.experiments)):
            self._notes["papers_model"] = PAPERS_MODEL  # true of most runs, so it is not logged
        if self.facts.published:
            self.note(Finding("unlike_the_paper"))
        elif not self.facts.is_sizing:
            self.note(fleet_note(self.experiments))

    def _reuse_note(self, reused: int, runs: int) -> Finding:
        values = {"reused": reused, "runs": runs, "folder": str(self._saving.out)}
        return Finding("runs_reused", values, [Advice("fresh", {"fresh": True})])

    def _tasks(self, groups: Sequence[Group], rides: bool) -> Iterator[Task]:
        keep = self.scenario.keep_rides if self._store and rides else "none"
        # A search does not know yet which fleet will be its answer.
        clipped = (
            groups if self.facts.is_sizing else to_clip(self.experiments, groups, is_sizing=False)
        )
        clipped = [g for g in clipped if self._is_shown(g) and self.playing[g.experiment].streets]
        for experiment in sorted({group.experiment for group in groups}):
            own = [group for group in groups if group.experiment == experiment]
            for rep in range(self.playing[experiment].replications.count):
                keep_rides = keep == "all" or (keep == "first" and rep == 0)
                for g in own:
                    keep_clip = rep == 0 and g in clipped and not g.trial.round
                    yield Task(experiment, g.policy, g.fleet, rep, keep_rides, g.trial, keep_clip)

    def _workers(self) -> local.Work:
        if self._work is None:
            scenario = self.scenario
            experiments = self.playing
            if scenario.scheduler:
                place = cluster(experiments, scenario.scheduler)
            elif self._jobs > 1:
                place = local.processes(experiments, self._jobs)
            else:
                place = local.here(experiments)
            self._work = self.enter_context(place)
        return self._work

    def _checkpoint(self, task: Task) -> str:
        whose = [USERS_RUN] if self._is_users(task) else []
        digest = hashlib.sha256(repr(task.trial).encode()).hexdigest()[:16]
        plan = [] if task.trial == NO_TRIAL else [digest]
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
    return [Experiment(each, loader, swept) for swept, each in _variants(scenario)]


def _in_order(notes: Iterable[Finding]) -> list[Finding]:
    """What is true of most runs comes after what is true of this one."""
    return sorted(notes, key=lambda note: note.code == PAPERS_MODEL.code)


def _variants(scenario: Scenario) -> list[tuple[dict[str, Any], Scenario]]:
    combinations = variants(scenario)
    mend = "Use fewer --reps, policies or swept values."
    runs = len(combinations) * len(scenario.policy) * scenario.replications
    limits.check(runs, limits.RUNS, "runs in a study", mend)
    return combinations
