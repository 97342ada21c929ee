"""A study's results on the terminal."""

import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ridesim.cli import terminal
from ridesim.cli.terminal import say, table
from ridesim.common.errors import InputError, suggest
from ridesim.report.saving import PAGE, WORKBOOK
from ridesim.results.study import Study, as_json
from ridesim.study.workers.memory import keeping_freed_memory
from ridesim.wording import calibration, sensitivity, summary
from ridesim.wording.breakdowns import breakdowns, plug_plans, shift_plans
from ridesim.wording.findings import worded
from ridesim.wording.formatter import Formatter
from ridesim.wording.headline import headline, weak_baseline
from ridesim.wording.leaderboard import as_latex, as_markdown, caption, leaderboard_table, timings
from ridesim.wording.tables import TextTable, differences_table, kinds_tables, results_table

_ALWAYS_SHOWN = "vehicle", "need"
_BREAKDOWNS = "zone", "borough", "day", "hour", "station", *_ALWAYS_SHOWN
OF_A_CALIBRATION = "hour", "zone"
_NEEDS = {
    "day": "they need --trips",
    "station": "they need a charging table",
    "vehicle": "they need vehicles",
    "need": "they need vehicles and needs",
    "borough": "the city's zones table has no borough column",
}


@contextmanager
def working(out: Path | None) -> Iterator[None]:
    """Show a study's progress, and let its runs reuse one another's memory."""
    with terminal.working(out), keeping_freed_memory():
        yield


def check_breakdowns(asked: list[str], known: Sequence[str] = _BREAKDOWNS) -> None:
    """Refuse one that there is not, before the study is made."""
    for what in set(asked) - set(known):
        raise InputError(f"--by cannot be {what!r}. {suggest(what, known)}")


def show(study: Study, json: bool, by: Sequence[str]) -> None:
    """Print the study as tables, or as JSON, with its figures `by` zone, borough, day and so on."""
    if json:
        print(as_json(study, by))
        return
    formatter = Formatter(study)
    say(*summary.setting(formatter.facts))
    _show(results_table(formatter))
    if len(study.differences) and not formatter.facts.is_sizing:
        say("Differences, on the same riders:")
        _show(differences_table(formatter))
    if len(study.case_differences):
        say("Against the base case:")
        _show(differences_table(formatter, between_cases=True))
    if len(study.sensitivity):
        say(sensitivity.title(formatter))
        _show(sensitivity.table(formatter))
    _show_details(formatter, by)
    say(*summary.footnotes(formatter), "", *headline(study), *map(str, weak_baseline(formatter)))
    for line in summary.warnings(formatter):
        say("", line)
    if study.folder:
        say(f"Saved. Open {study.folder / PAGE}, or {WORKBOOK} beside it.")


def show_calibration(study: Study, json: bool, by: Sequence[str]) -> None:
    """Print how the scenario was fitted, observed beside modelled, and the verdict."""
    if json:
        print(as_json(study))
        return
    formatter = Formatter(study)
    say(*summary.setting(formatter.facts), "", *calibration.settings(formatter))
    tables = [*calibration.tables(formatter)]
    for title, sheet in *tables, *(calibration.breakdown(formatter, what) for what in by):
        say(*(["", title] if sheet is tables[0][1] else [title]))
        _show(sheet)
    say(*calibration.legend(formatter), *map(str, summary.notes(formatter)), "")
    say(*calibration.verdict(formatter))
    for line in summary.warnings(formatter):
        say("", line)
    assert study.folder
    scenario = shlex.quote(str(study.folder / "scenario.toml"))
    say("", f"Wrote {scenario}. Open {study.folder / PAGE} for the charts.")
    if calibration.can_size(study):
        say(f"Next: ridesim size {scenario} --serve 0.9 --within 480 --sensitivity")


def leaderboard_printer(form: str) -> Callable[[Study], None]:
    """What prints a benchmark in some form. It is asked for first, so that a slip costs no wait."""
    texts = {"markdown": as_markdown, "latex": as_latex, "json": as_json}
    if form not in (forms := ["text", *texts]):
        raise InputError(f"--format cannot be {form!r}. {suggest(form, forms)}")

    def print_text(study: Study) -> None:
        say(*texts[form](study).splitlines())
        for line in summary.warnings(Formatter(study)):
            print(line, file=sys.stderr)

    return _show_leaderboard if form == "text" else print_text


def _show_leaderboard(study: Study) -> None:
    formatter = Formatter(study)
    say(*summary.setting(formatter.facts))
    _show(leaderboard_table(formatter))
    notes = (str(worded(note, formatter)) for note in formatter.facts.notes)
    say(caption(study), timings(study), *notes, *summary.warnings(formatter))
    if study.folder:
        say(f"Saved in {study.folder}, with leaderboard.md and leaderboard.tex.")


def _show_details(formatter: Formatter, by: Sequence[str]) -> None:
    for title, sheet in kinds_tables(formatter):
        say(title)
        _show(sheet)
    for title, sheet, keys in *shift_plans(formatter), *plug_plans(formatter):
        say(title)
        _show(sheet)
        say(
            "To play it, give the scenario these keys, in place of its own:",
            "",
            *keys.splitlines(),
            "",
        )
    for what in by:
        if what in _ALWAYS_SHOWN and len(getattr(formatter.study, f"by_{what}")):
            continue
        found = list(breakdowns(what, formatter))
        for title, sheet in found:
            say(title)
            _show(sheet)
        if not found:
            say(f"There are no figures by {what}: {_NEEDS[what]}.")


def _show(sheet: TextTable) -> None:
    table(sheet.header, sheet.rows, left=range(sheet.labels))
