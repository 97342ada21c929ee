"""A study's results on the terminal."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ridesim.cli.terminal import number, say, table
from ridesim.study.bounds import MEANINGS
from ridesim.study.results import Study, as_json, records

Row = Mapping[str, Any]

_WHERE_THEY_APPLY = {
    "revenue": ("revenue", ",.0f"),
    "price": ("mean_price", ",.2f"),
    "refused": ("lost_price_refused", ",.0f"),
    "gave up": ("lost_gave_up", ",.0f"),
    "moves": ("empty_moves", ",.0f"),
    "no dock": ("lost_no_dock", ",.0f"),
}


def show(study: Study, json: bool) -> None:
    """Print the study as tables, or as JSON."""
    if json:
        print(as_json(study))
        return
    about, rows = study.about, records(study.results)
    _show_setting(about)
    swept = about["keys"]
    columns = _columns(about, rows)
    cells = [
        [*(str(row[key]) for key in swept), *(cell(row) for cell in columns.values())]
        for row in rows
    ]
    table([*swept, *columns], cells, left=range(len(swept) + 1))
    if about["kind"] == "run" and len(study.differences):
        _show_differences(study, swept, _form(rows))
    for row in rows:
        if row.get("note"):
            say(f"{row['policy']}: {row['note']}")
    if rows[0]["reps"] > 1:
        say(
            f"Means of {rows[0]['reps']} replications, ± their {about['confidence']:.0%} intervals."
        )
    else:
        say("One replication, so no intervals; --reps N gives them.")
    if about["bound"]:
        say(f"Bound: {MEANINGS[about['bound']]}.")
    if study.folder:
        say(f"Saved in {study.folder}")


def _columns(about: Row, rows: list[dict[str, Any]]) -> dict[str, Callable[[Row], str]]:
    """What to show of each row, by title."""
    columns: dict[str, Callable[[Row], str]] = {
        "policy": lambda row: row["policy"],
        "cars": _cars,
        "served": lambda row: _with_interval(row, "served_share", 100, ".1f", "%"),
        "payoff": lambda row: _with_interval(row, "payoff", 1, _form(rows)),
        "of bound": lambda row: number(row["bound_share"], ".1%"),
        "wait": lambda row: number(row["mean_wait_s"], ".0f") + " s",
        "p90": lambda row: number(row["p90_wait_s"], ".0f") + " s",
        "busy": lambda row: number(row["utilization"], ".0%"),
    }
    if not about["bound"]:
        del columns["of bound"]
    for title, (name, form) in _WHERE_THEY_APPLY.items():
        if about["pricing"] if "price" in name or name == "revenue" else any(r[name] for r in rows):
            columns[title] = partial(_figure, name, form)
    if any(row["lost_no_dock"] for row in rows):
        columns["no car"] = partial(_figure, "lost_no_car_near", ",.0f")
    return columns


def _show_setting(about: Row) -> None:
    scenario, trips = about["scenario"], about["trips"]
    say(f"{about['city']}, {about['window']}; payoff: {scenario['payoff']}")
    if trips:
        left_out = ", ".join(f"{count:,} {reason}" for reason, count in trips["dropped"].items())
        say(f"Replay of {trips['kept']:,} trips" + (left_out and f". Left out: {left_out}"))
    else:
        say("Requests drawn at the city's rates")
    if about["kind"] == "size" and "serve" in scenario:
        wait = f" with a mean wait of at most {scenario['wait']:g} s" if "wait" in scenario else ""
        say(f"The smallest fleet that serves {scenario['serve'] * 100:g}% of requests{wait}:")


def _show_differences(study: Study, swept: list[str], payoff_form: str) -> None:
    forms = {
        "served_share": (100, ".1f", " pt"),
        "payoff": (1, payoff_form, ""),
        "mean_wait_s": (1, ".0f", " s"),
    }
    lines: dict[tuple[str, ...], list[str]] = {}
    for row in records(study.differences):
        if row["metric"] in forms:
            factor, form, unit = forms[row["metric"]]
            key = (*(str(row[name]) for name in swept), row["policy"], f"{row['fleet']:,}")
            lines.setdefault(key, []).append(
                _with_interval(row, "difference", factor, form, unit, "+")
            )
    say(f"Against {study.differences['baseline'].iloc[0]}, on the same riders:")
    header = [*swept, "policy", "cars", "served", "payoff", "wait"]
    table(header, ([*key, *cells] for key, cells in lines.items()), left=range(len(swept) + 1))


def _with_interval(
    row: Row, name: str, factor: float, form: str, unit: str = "", sign: str = ""
) -> str:
    if row[name] is None:
        return "-"
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    reach = "" if low is None else f" ±{max(high - row[name], row[name] - low) * factor:{form}}"
    return f"{row[name] * factor:{sign}{form}}{unit}{reach}"


def _figure(name: str, form: str, row: Row) -> str:
    return number(row[name], form)


def _cars(row: Row) -> str:
    if row["fleet"] is None:
        return "none"
    ends = f" ({row['fleet_low']:,.0f} to {row['fleet_high']:,.0f})" if row.get("fleet_low") else ""
    return f"{row['fleet']:,}{ends}"


def _form(rows: list[dict[str, Any]]) -> str:
    return ",.0f" if max(abs(row["payoff"]) for row in rows) >= 1000 else ",.2f"
