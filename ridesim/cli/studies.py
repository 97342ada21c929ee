"""A study's results on the terminal."""

from ridesim.cli.terminal import say, table
from ridesim.report.headline import headline
from ridesim.report.saving import PAGE
from ridesim.study import wording
from ridesim.study.results import Study, as_json, records


def show(study: Study, json: bool) -> None:
    """Print the study as tables, or as JSON."""
    if json:
        print(as_json(study))
        return
    about, rows = study.about, records(study.results)
    for line in wording.setting(about):
        say(line)
    _show(wording.results_sheet(about, rows))
    if about["kind"] == "run" and len(study.differences):
        say("Differences, on the same riders:")
        _show(wording.differences_sheet(about, rows, records(study.differences)))
    for line in *wording.footnotes(about, rows), "", *headline(study):
        say(line)
    if study.folder:
        say(f"Saved. Open the report: {study.folder / PAGE}")


def _show(sheet: wording.TextTable) -> None:
    table(sheet.header, sheet.rows, left=range(sheet.labels))
