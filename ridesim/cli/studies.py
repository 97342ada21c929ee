"""A study's results on the terminal."""

from collections.abc import Callable, Mapping
from typing import Any

from ridesim.cli.terminal import number, say, table
from ridesim.study.results import Study, as_json, records

_BOUNDS = {
    "steady": "Bound: the steady-state plan for each fleet. A short window can pass it.",
}


def show(study: Study, json: bool) -> None:
    """Print the study as tables, or as JSON."""
    if json:
        print(as_json(study))
        return
    about, rows = study.about, records(study.results)
    _show_setting(about)
    swept = list(about["scenario"]["sweep"])
    columns: dict[str, Callable[[Mapping[str, Any]], str]] = {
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
        say(_BOUNDS[about["bound"]])
    if study.folder:
        say(f"Saved in {study.folder}")


def _show_setting(about: Mapping[str, Any]) -> None:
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
    row: Mapping[str, Any], name: str, factor: float, form: str, unit: str = "", sign: str = ""
) -> str:
    if row[name] is None:
        return "-"
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    reach = "" if low is None else f" ±{max(high - row[name], row[name] - low) * factor:{form}}"
    return f"{row[name] * factor:{sign}{form}}{unit}{reach}"


def _cars(row: Mapping[str, Any]) -> str:
    if row["fleet"] is None:
        return "none"
    ends = f" ({row['fleet_low']:,.0f} to {row['fleet_high']:,.0f})" if row.get("fleet_low") else ""
    return f"{row['fleet']:,}{ends}"


def _form(rows: list[dict[str, Any]]) -> str:
    return ",.0f" if max(abs(row["payoff"]) for row in rows) >= 1000 else ",.2f"
