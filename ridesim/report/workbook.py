"""A study as an Excel workbook: the answer, and then a sheet for each table."""

import io
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from ridesim.files.writing import write_bytes
from ridesim.model.clock import format_clock
from ridesim.results.study import Study
from ridesim.wording.columns import CALIBRATED, SHARE
from ridesim.wording.focus import every_variant
from ridesim.wording.formatter import PlainFormatter
from ridesim.wording.opening import opening

_SHEETS = {
    "results": "Results",
    "calibration": "Observed and modelled",
    "sensitivity": "Sensitivity",
    "leaderboard": "Leaderboard",
    "differences": "Between dispatchers",
    "case_differences": "Between cases",
    "shifts": "Shifts",
    "by_day": "By day",
    "by_hour": "By hour",
    "by_borough": "By borough",
    "by_zone": "By zone",
    "by_station": "By station",
    "by_vehicle": "By kind of vehicle",
    "by_need": "By need",
    "search": "What was tried",
    "timeline": "Over time",
    "runs": "Every run",
    "zones": "Zones",
}
_FIRST = "zone", "name", "borough"
_ON_THE_FIRST_SHEET = (
    *("policy", "fleet", "plugs", "vehicle_share", "requests", "served_share", "on_time_share"),
    *("booked_on_time_share", "payoff", "mean_wait_s", "p90_wait_s", "driver_pay"),
    *("platform_take", "pay_per_hour", "duty_hours"),
)
_EVEN_IF_ZERO = "hour", "rep", "station", "served", "served_share", "on_time_share", "payoff"
_WITH_INTERVALS = "results", "leaderboard", "differences", "case_differences"
_MOST_CELLS = 300_000  # in a sheet: more take long to write, and nobody reads them there
_LONGEST_TEXT = 32_767
_TEXT_COLUMNS = 8  # that a sentence spans


def write_workbook(study: Study, path: Path) -> None:
    """Text is always written as text, so that no name can be taken for a formula."""
    formatter = PlainFormatter(study)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        _answer(book, study, formatter)
        for name, title in _SHEETS.items():
            if len(table := _tidied(study, name, formatter)):
                sheet = book.add_worksheet(title)
                most = _MOST_CELLS // table.shape[1]
                _write(book, sheet, table[:most], formatter)
                sheet.freeze_panes(1, 0)
                sheet.autofilter(0, 0, min(most, len(table)), table.shape[1] - 1)
                if len(table) > most:
                    cut = (
                        f"These are the first {most:,} of {len(table):,} rows. {name}.csv has all."
                    )
                    sheet.write_string(most + 2, 0, cut)
    write_bytes(content.getvalue(), path)


def _answer(book: Any, study: Study, formatter: PlainFormatter) -> None:
    sheet = book.add_worksheet("Answer")
    said = opening(study)
    row = 0
    sheet.hide_gridlines(2)

    def write(lines: list[str], size: int = 11, **look: Any) -> None:
        nonlocal row
        form = book.add_format({"text_wrap": True, "valign": "top", "font_size": size, **look})
        for line in lines:
            sheet.merge_range(row, 0, row, _TEXT_COLUMNS - 1, "", form)
            sheet.write_string(row, 0, line[:_LONGEST_TEXT], form)
            sheet.set_row(row, 1.45 * size * (len(line) * size // 1250 + 1))
            row += 1

    write(said.answer[:1], 14, bold=True)
    write(said.answer[1:])
    write(said.warnings, bg_color="#fffaeb")
    table = _tidied(study, "results", formatter).filter([*study._facts.keys, *_ON_THE_FIRST_SHEET])
    sheet.set_column(0, _TEXT_COLUMNS - 1, 14)
    _write(book, sheet, table, formatter, row + 1)
    row += len(table) + 2
    for title, lines in {
        "More findings": said.findings,
        "What it rests on": said.rests_on,
        "The dispatchers": [f"{name} {does}" for name, does in said.dispatchers.items()],
        "How far to trust it": said.trust,
    }.items():
        if lines:
            row += 1
            write([title], bold=True)
            write(lines)


def _tidied(study: Study, name: str, formatter: PlainFormatter) -> pd.DataFrame:
    """A table in plain words, with only the rows and columns that say something."""
    table = getattr(study, name).drop(columns="scenario_keys", errors="ignore")
    if not len(table):
        return table
    keys = [*study._facts.keys, "policy", "fleet"]
    if study._facts.is_sizing and name not in ("results", "runs", "zones", "sensitivity", "search"):
        table = pd.concat(rows for focus in every_variant(study) for _, rows in focus.each(table))
    if name == "calibration":
        words = table["figure"].map(lambda figure: CALIBRATED[figure].words)
        unit = table["figure"].str.endswith("_s").map({True: ", s", False: ""})
        agrees = table["agrees"].map({True: "yes", False: "no"})
        return table.assign(figure=words + unit, agrees=agrees)
    if "zone" in table and "name" not in table:  # a study of release 0.1
        table = table.merge(study.zones.filter(_FIRST), on="zone", how="left")
    if name not in _WITH_INTERVALS:
        table = table.drop(columns=table.filter(regex="_(low|high)$").columns.difference(keys))
    if "policy" in table:
        table = table.assign(policy=table["policy"].map(formatter.policy))
    if "baseline" in table:
        called = formatter.base if name == "case_differences" else formatter.policy
        table = table.assign(baseline=table["baseline"].map(called))
    if "metric" in table and len(table := table.dropna(subset="difference")):
        is_share = table["metric"].map(lambda metric: formatter.heading(metric).unit == SHARE)
        ends = table.filter(like="difference").mul(is_share.map({True: 100, False: 1}), axis=0)
        words = table["metric"].map(lambda metric: str(formatter.heading(metric)))
        table = table.assign(metric=words.where(~is_share, words + ", points"), **ends)
    if "clock_s" in table:
        table = table.assign(clock_s=table["clock_s"].map(format_clock))
    unused = [c for c in table if _is_empty(table[c], zero_too=c not in (*keys, *_EVEN_IF_ZERO))]
    table = table.drop(columns=unused)
    leading = keys if name == "by_station" else [*keys, *_FIRST]
    first = [c for c in leading if c in table]
    return table[first + [c for c in table if c not in first]]


def _is_empty(column: pd.Series, zero_too: bool) -> bool:
    values = column.dropna()
    return bool(values.isin(["", 0] if zero_too else [""]).all())


def _write(
    book: Any, sheet: Any, table: pd.DataFrame, formatter: PlainFormatter, top: int = 0
) -> None:
    head = {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#eef0f3", "bottom": 1}
    sheet.set_row(top, 48)
    for at, (name, column) in enumerate(table.items()):
        title = formatter.heading(name)
        is_number = column.dtype.kind in "iuf"
        if is_number:
            form = book.add_format({"num_format": _number_format(column, title.unit)})
            sheet.set_column(at, at, 14)
        else:
            form = book.add_format({"num_format": "@"})
            sheet.set_column(at, at, min(max(column.astype(str).str.len().max() + 2, 12), 44))
        align = "right" if is_number else "left"
        sheet.write_string(top, at, str(title), book.add_format(head | {"align": align}))
        write = sheet.write_number if is_number else sheet.write_string
        for row, value in enumerate(column.tolist(), top + 1):
            if not pd.isna(value) and value not in (float("inf"), -float("inf")):
                write(row, at, value if is_number else str(value)[:_LONGEST_TEXT], form)


def _number_format(column: pd.Series, unit: str) -> str:
    if unit == SHARE:
        return "0.0%"
    if column.name in ("lon", "lat"):
        return "0.00000"
    is_whole = not (column.dropna() % 1).any() or unit == "s"
    return "#,##0" if is_whole or column.abs().median() >= 100 else "#,##0.00"
