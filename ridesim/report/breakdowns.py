"""A study's figures by zone, borough, day or hour, and its plans of shifts, as tables of text."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ridesim.model.clock import HOUR
from ridesim.model.errors import counted
from ridesim.report.focus import Focus, in_words
from ridesim.study.results import Study, records
from ridesim.study.wording import TextTable, number

_COLUMNS = {
    "starting": ("starting", ",.0f", ""),
    "on_duty": ("on duty", ",.0f", ""),
    "requests": ("requests", ",.0f", ""),
    "served_share": ("served", ".1%", ""),
    "on_time_share": ("on time", ".1%", ""),
    "mean_wait_s": ("wait", ".0f", " s"),
    "plugs": ("plugs", ",.0f", ""),
    "visits": ("visits", ",.0f", ""),
    "kwh_charged": ("kWh", ",.0f", ""),
    "plug_use": ("in use", ".0%", ""),
    "charger_wait_s": ("plug wait", ",.0f", " s"),
    "peak_kw": ("peak kW", ",.0f", ""),
}


def breakdowns(study: Study, what: str, most: int | None = None) -> Iterator[tuple[str, TextTable]]:
    """A title and a table for each result. Zones and boroughs come worst first."""
    table, scenario = getattr(study, f"by_{what}"), study.about["scenario"]
    days = study.about.get("separate_days") or 1
    for called, rows in _each_result(study, table) if len(table) else ():
        title = f"By {what}, under {called}"
        if what in ("zone", "borough"):
            rows = rows.assign(requests=rows["requests"] * days)
            least = scenario.get("zone_floor_riders", 30) * (what == "zone")
            few = rows["requests"].between(1e-9, least - 1e-9).sum()
            rows = rows[rows["requests"] >= max(least - 1e-9, 1e-9)]
            rows = rows.sort_values(share_shown(rows), kind="stable")[:most]
            title += ", the worst first"
            title += f"; {few:,} zones with under {least} requests are left out" * bool(few)
        if what == "hour":  # in the window's order
            rows = rows.iloc[
                ((rows["hour"] - study.timeline["clock_s"].iloc[0] // HOUR) % 24).argsort()
            ]
        yield f"{title}:", _sheet(rows, _labels(study, rows, what))


def shift_plans(study: Study) -> Iterator[tuple[str, TextTable, str]]:
    """For each plan: a title, its hours, and the keys that play it."""
    if not len(study.shifts):
        return
    keys = study.results["scenario_keys"]
    for (called, rows), own in zip(_each_result(study, study.shifts), keys, strict=True):
        if len(rows):
            yield f"Shifts, under {called}:", _sheet(rows, _labels(study, rows, "hour")), own


def share_shown(rows: pd.DataFrame) -> str:
    """The share by which rows are ranked."""
    return (
        "on_time_share"
        if "on_time_share" in rows and rows["on_time_share"].notna().any()
        else "served_share"
    )


def day_name(row: Any) -> str:
    """A row of `by_day`, for a sentence."""
    return f"day {row['day']}" if pd.isna(row["date"]) else f"{row['weekday']} {row['date']}"


def _each_result(study: Study, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for result in records(study.results):
        variant = {key: result[key] for key in study.about["keys"]}
        focus = Focus(study, **variant)
        fleet, rows = result["fleet"] or focus.fleets[result["policy"]], focus.within(table)
        called = ", ".join(
            filter(None, [f"{result['policy']} with {counted(fleet, 'car')}", in_words(variant)])
        )
        yield called, rows[(rows["policy"] == result["policy"]) & (rows["fleet"] == fleet)]


def _labels(study: Study, rows: pd.DataFrame, what: str) -> dict[str, list[str]]:
    if what == "hour":
        return {"from": [f"{hour:02}:00" for hour in rows["hour"]]}
    if what == "day":
        return {"day": [day_name(row) for row in records(rows)]}
    if what == "station":
        names = (
            study.zones.set_index("zone")
            .get("name", pd.Series(dtype="string"))
            .reindex(rows["zone"])
            .fillna("")
        )
        return {
            "zone": rows["zone"].tolist(),
            "name": [a or b for a, b in zip(rows["name"], names, strict=True)],
        }
    if what == "zone":
        zones = study.zones.set_index("zone").filter(["name", "borough"]).reindex(rows["zone"])
        return zones.fillna("").reset_index().to_dict("list")
    return {"borough": rows["borough"].tolist()}


def _sheet(rows: pd.DataFrame, labels: dict[str, list[str]]) -> TextTable:
    shown = {name: how for name, how in _COLUMNS.items() if name in rows}
    figures = [[number(value, *how[1:]) for value in rows[name]] for name, how in shown.items()]
    cells = [list(map(str, row)) for row in zip(*labels.values(), *figures, strict=True)]
    return TextTable([*labels, *(how[0] for how in shown.values())], cells, len(labels))
