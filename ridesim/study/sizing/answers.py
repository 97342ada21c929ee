"""`size`: a question for each policy, all asked in step so that there is work for every core."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ridesim.dispatch.named import NamedPolicy
from ridesim.model.clock import HOUR
from ridesim.results.findings import Advice, Finding, Subject
from ridesim.results.study import Study, records
from ridesim.scenario.experiment import NO_TRIAL, Experiment
from ridesim.study.runner import Runner
from ridesim.study.sizing.checks import check_question
from ridesim.study.sizing.plug_question import PlugQuestion
from ridesim.study.sizing.question import Answer, Question
from ridesim.study.sizing.roster_question import RosterQuestion
from ridesim.study.sizing.sensitivity import Sensitivity
from ridesim.study.sizing.share_question import ShareQuestion
from ridesim.study.tables import Group
from ridesim.wording.columns import Row
from ridesim.wording.findings import worded
from ridesim.wording.formatter import Names

_USUAL_ROUNDS = 8
_MOSTLY_IDLE = 0.15  # of their time, that cars drive


def size_fleets(runner: Runner) -> Study:
    """Answer the scenario's question for each policy, case and swept value."""
    questions = []
    for at, experiment in enumerate(runner.experiments):
        for which, policy in enumerate(experiment.policies):
            check_question(experiment, policy)
            questions.append(_kind_of_question(experiment)(experiment, runner.tables, at, which))
    sensitivity = Sensitivity(runner) if runner.scenario.sensitivity else None
    rounds = _USUAL_ROUNDS * len(runner.playing) // len(runner.experiments)
    if finished := runner.open([question.first_group() for question in questions], rounds):
        return finished
    answers = answered(runner, questions, "Searching")
    if sensitivity is None:
        return _finished(runner, answers)
    further = answered(runner, sensitivity.questions(answers), "Changing each assumption")
    return _finished(runner, answers, sensitivity=sensitivity.table(answers, further))


def _kind_of_question(experiment: Experiment) -> type[Question]:
    scenario = experiment.scenario
    if scenario.plugs:
        return PlugQuestion
    if scenario.share_of:
        return ShareQuestion
    return RosterQuestion if scenario.shift_hours else Question


def answered(runner: Runner, questions: list[Question], doing: str) -> list[Answer]:
    """In each round, make the runs that every open question needs next."""
    asking = dict(enumerate(question.steps() for question in questions))
    found = dict[int, Answer]()
    rounds = 0
    while asking:
        groups = list[Group]()
        rounds += 1
        for at, steps in list(asking.items()):
            try:
                groups += next(steps)
            except StopIteration as stop:
                found[at] = stop.value
                del asking[at]
        runner.make(groups, f"{doing}, round {rounds}", rides=False)
    return [found[at] for at in sorted(found)]


def _finished(runner: Runner, answers: list[Answer], **tables: pd.DataFrame) -> Study:
    groups = [answer.group for answer in answers]
    runner.bound(groups)
    results = runner.tables.results(groups).assign(
        fleet=pd.array([a.group.fleet if a.is_found else None for a in answers], "Int64"),
        fleet_low=[float(answer.ends[0]) for answer in answers],
        fleet_high=[float(answer.ends[1]) for answer in answers],
        note=pd.array([a.note and str(worded(a.note, Names())) for a in answers], "string"),
    )
    results = results.join(pd.DataFrame([dict(a.figures) for a in answers], results.index))
    tried_fleets = all(group.trial == NO_TRIAL for group in runner.tables.groups)
    for name in "shifts", "search":
        if parts := {a.group: getattr(a, name) for a in answers if getattr(a, name) is not None}:
            tables[name] = runner.tables.stacked(parts)
    for answer, row in zip(answers, records(results), strict=True):
        experiment = runner.experiments[answer.group.experiment]
        if answer.note:
            subject = Subject(row["policy"], row["fleet"], experiment.swept)
            runner.facts.answer_notes.append(replace(answer.note, subject=subject))
        if answer.is_found and tried_fleets:
            for note in _doubts(experiment, experiment.policies[answer.group.policy], row):
                runner.note(note)
    return runner.finish(results, groups, tried_fleets, **tables)


def _doubts(experiment: Experiment, policy: NamedPolicy, row: Row) -> Iterator[Finding]:
    """Why a fleet that was found may be far from the best answer."""
    if row["fleet_low"] is None and row["served_share_low"] != row["served_share_high"]:
        more = Advice("more_replications", {"reps": None})
        yield Finding("fleet_has_no_interval", {}, [more], Subject(policy.label, None, {}))
    moving = experiment.moving.get(policy)
    if moving and moving.longest_s < HOUR and 0 < (row["utilization"] or 0) < _MOSTLY_IDLE:
        longer = Advice("try", {"reposition.longest_minutes": 60})
        yield Finding("mostly_idle", advice=[longer, Advice("or_try", {"shift_hours": 8})])
