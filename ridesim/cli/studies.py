"""A study's results on the terminal."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ridesim.cli import terminal
from ridesim.cli.terminal import say, table
from ridesim.common.errors import InputError, suggest
from ridesim.report.saving import PAGE, WORKBOOK
from ridesim.report.words.breakdowns import breakdowns, shift_plans
from ridesim.report.words.headline import headline
from ridesim.report.words.leaderboard import as_latex, as_markdown, caption, leaderboard_sheet
from ridesim.report.words.voice import Voice
from ridesim.study.explaining import wording
from ridesim.study.results import Study, as_json, records
from ridesim.study.workers.memory import keeping_freed_memory

_BREAKDOWNS = "zone", "borough", "day", "hour", "station"
_NEEDS = {
    "day": "they need --trips",
    "station": "they need a charging table",
    "borough": "the city's zones table has no borough column",
}


@contextmanager
def working(out: Path | None) -> Iterator[None]:
    """Show a study's progress, and let its runs reuse one another's memory."""
    with terminal.working(out), keeping_freed_memory():
        yield


def check_breakdowns(asked: list[str]) -> None:
    """Refuse one that there is not, before the study is made."""
    for what in set(asked) - set(_BREAKDOWNS):
        raise InputError(f"--by cannot be {what!r}. {suggest(what, _BREAKDOWNS)}")


def show(study: Study, json: bool, by: Sequence[str]) -> None:
    """Print the study as tables, or as JSON, with its figures `by` zone, borough, day and so on."""
    if json:
        print(as_json(study, by))
        return
    about = study.about
    rows = records(study.results)
    for line in wording.setting(about):
        say(line)
    _show(wording.results_sheet(about, rows))
    for title, gaps in {
        "Differences, on the same riders:": study.differences,
        "Against the base case:": study.case_differences,
    }.items():
        if about["kind"] == "run" and len(gaps):
            say(title)
            _show(wording.differences_sheet(about, rows, records(gaps)))
    _show_details(study, by)
    for line in *wording.footnotes(about, rows), "", *headline(study):
        say(line)
    for line in wording.warnings(about):
        say()
        say(line)
    if study.folder:
        say(f"Saved. Open {study.folder / PAGE}, or {WORKBOOK} beside it.")


def leaderboard_printer(form: str) -> Callable[[Study], None]:
    """What prints a benchmark in some form. It is asked for first, so that a slip costs no wait."""
    texts = {"markdown": as_markdown, "latex": as_latex, "json": as_json}
    if form not in (forms := ["text", *texts]):
        raise InputError(f"--format cannot be {form!r}. {suggest(form, forms)}")

    def print_text(study: Study) -> None:
        for line in texts[form](study).splitlines():
            say(line)
        for line in wording.warnings(study.about):
            print(line, file=sys.stderr)

    return _show_leaderboard if form == "text" else print_text


def _show_leaderboard(study: Study) -> None:
    for line in wording.setting(study.about):
        say(line)
    _show(leaderboard_sheet(study))
    for line in caption(study), *study.about["notes"], *wording.warnings(study.about):
        say(line)
    if study.folder:
        say(f"Saved in {study.folder}, with leaderboard.md and leaderboard.tex.")


def _show_details(study: Study, by: Sequence[str]) -> None:
    for title, sheet, keys in shift_plans(study, Voice(study)):
        say(title)
        _show(sheet)
        for line in "To play it, put this at the top of a scenario:", "", *keys.splitlines(), "":
            say(line)
    for what in by:
        for title, sheet in (found := list(breakdowns(study, what, Voice(study)))):
            say(title)
            _show(sheet)
        if not found:
            say(f"There are no figures by {what}: {_NEEDS[what]}.")


def _show(sheet: wording.TextTable) -> None:
    table(sheet.header, sheet.rows, left=range(sheet.labels))
