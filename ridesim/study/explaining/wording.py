"""A study in words and rounded figures, as the terminal, a notebook and the report all show it."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from ridesim.study.explaining.columns import FIGURES

Row = Mapping[str, Any]

_BOUNDS = {
    "steady": "the steady-state plan for each fleet. A short window can pass it",
    "hindsight": "what no dispatcher could beat on the same riders, even knowing them beforehand",
    "optimum": "the best long-run payoff of any dispatcher. A short window can pass it",
}
_IN_BALANCE = 0.02
_IF_ANY = (
    *("lost_gave_up", "empty_moves", "lost_no_dock", "lost_no_seat", "lost_out_of_range"),
    *("lost_drivers_declined", "declined_offers"),
)
_OF_LEVERS = (
    *("shared_share", "mean_detour_s", "kwh_charged", "charger_wait_s", "pay_per_hour"),
    *("platform_take", "distance_ratio"),
)


class TextTable(NamedTuple):
    """A table of text, whose first `labels` columns are names and the rest figures."""

    header: list[str]
    rows: list[list[str]]
    labels: int

    def frame(self) -> pd.DataFrame:
        """The same, for pandas to lay out."""
        return pd.DataFrame(self.rows, columns=self.header)


def number(value: Any, form: str, unit: str = "") -> str:
    """A figure, or a dash where there is none."""
    return "-" if value is None or math.isnan(value) else format(value, form) + unit


def setting(about: Row) -> list[str]:
    """What was simulated."""
    trips = about["trips"]
    keys = about["keys"]
    city = "Several cities" if "city" in about.get("differ", keys) else about["city"]
    city += " on streets" * (about["scenario"].get("positions") == "streets")
    demand = "Requests drawn at the city's rates"
    if trips:
        left_out = ", ".join(f"{count:,} {reason}" for reason, count in trips["dropped"].items())
        demand = f"Replay of {trips['kept']:,} trips" + (left_out and f". Left out: {left_out}")
    if not about.get("same_trips", True):
        demand = "The variants do not all replay the same trips"
    first = " in the first variant" * ("window" in about.get("differ", ()))
    days = f"{count:,} separate days, each " if (count := about.get("separate_days", 0)) > 1 else ""
    return [f"{city}, {days}{about['window']}{first}", demand]


def footnotes(about: Row, rows: Sequence[Row]) -> list[str]:
    """How to read the figures."""
    moves = " It allows for empty moves." * about.get("empty_moves", False)
    if on_streets := about["scenario"].get("positions") == "streets":
        moves = " On streets it takes every pickup to be instant, so it is loose."
    return [
        _legend(about, rows),
        *_sureness(about, rows),
        *([f"Bound: {_BOUNDS[about['bound']]}.{moves}"] if about["bound"] else []),
        *["Waits leave out the time that a driver takes to accept a ride and to pull over."]
        * on_streets,
        *notes(about, rows),
    ]


def payoff_kind(about: Row) -> str | None:
    """What the payoff counts; None if the variants differ in that, or in their currency."""
    scenario = about["scenario"]
    kinds = {case.get("payoff", scenario["payoff"]) for case in scenario.get("cases", {}).values()}
    if len(kinds) > 1 or "payoff_kind" in about["keys"] or "currency" in about.get("differ", ()):
        return None
    return next(iter(kinds), scenario["payoff"])


def _legend(about: Row, rows: Sequence[Row]) -> str:
    currency = about.get("currency")
    kind = payoff_kind(about)
    earned = {
        "fare": "fares earned" + f" in {currency}" * bool(currency),
        "minutes": "minutes of trips",
        "rides": "rides",
    }
    meanings = {
        f"payoff: {earned.get(str(kind))}, less any costs.": kind,
        "Drivers' pay is not taken off it.": any(row.get("platform_take") for row in rows),
        "p90: 9 riders in 10 waited less.": any(row["p90_wait_s"] for row in rows),
        "busy: the cars' time spent driving.": any(row["utilization"] for row in rows),
    }
    return " ".join(text for text, is_shown in meanings.items() if is_shown)


def notes(about: Row, rows: Sequence[Row]) -> list[str]:
    """What else should be known of this one study."""
    return [
        *(f"{row['policy']}: {row['note']}" for row in rows if row.get("note")),
        *["With pooling, every ride takes the streets' time and not its recorded one."]
        * bool("shared_share" in rows[0] and about["trips"]),
        *_energy_balance(about, rows),
        *about.get("notes", ()),
    ]


def _energy_balance(about: Row, rows: Sequence[Row]) -> list[str]:
    """A fleet that runs its batteries down does better than it could keep up."""
    electric = [row for row in rows if row.get("kwh_used")]
    if not electric:
        return []
    gaps = [row["kwh_charged"] / row["kwh_used"] - 1 for row in electric]
    gap = min(gaps) if min(gaps) <= -_IN_BALANCE else max(gaps)  # a surplus must hide no deficit
    if abs(gap) < _IN_BALANCE:
        return [f"The cars charge what they use, to within {_IN_BALANCE:.0%}."]
    row = electric[gaps.index(gap)]
    called = ", ".join(str(row[key]) for key in ("policy", *about["keys"]))
    return [
        f"The batteries go from {row['first_charge']:.1%} charged to {row['last_charge']:.1%} "
        f"under {called}: the cars charge {abs(gap):.0%} {'less' if gap < 0 else 'more'} than "
        "they use."
    ]


def warnings(about: Row) -> list[str]:
    """The likely causes of a silly answer."""
    return [f"Warning: {text}" for text in about.get("warnings", ())]


def chance_in(about: Row) -> str:
    """What differs between replications. A study saved by release 0.1 does not list it."""
    usual = ["where cars start"] if about["trips"] else ["which riders come", "where cars start"]
    *first, last = about.get("chance", usual) or ["nothing"]
    return f"{', '.join(first)} and {last}" if first else last


def interval_words(about: Row) -> str:
    """A replay's interval is narrow if the riders never change; so it says what does."""
    over = f" for these very trips, over {chance_in(about)}" if about["trips"] else ""
    over = " over days" if about.get("separate_days", 0) > 1 else over
    return f"{about['confidence']:.0%} interval{over}"


def _sureness(about: Row, rows: Sequence[Row]) -> list[str]:
    reps = rows[0]["reps"]
    if reps == 1:
        return ["One replication, so no intervals; --reps N gives them."]
    if all(row["payoff_low"] is None for row in rows):
        return [f"All {reps} replications came out the same, so there are no intervals."]
    if (days := about.get("separate_days", 0)) > 1:
        return [
            f"Means of {days} days, ± their {about['confidence']:.0%} intervals.",
            "The intervals cover how those days differ, and not error in the city's figures.",
        ]
    return [
        f"Means of {reps} replications, ± their {about['confidence']:.0%} intervals.",
        f"The intervals cover chance in {chance_in(about)}.",
        "They do not cover how real days differ, or error in the city's figures.",
    ]


def results_sheet(about: Row, rows: Sequence[Row]) -> TextTable:
    """A row for each policy and fleet, with the columns that say something in this study."""
    columns: dict[str, Callable[[Row], str]] = {
        "cars": _cars,
        "served": partial(with_interval, "served_share", 100, ".1f", "%"),
    }
    if "on_time_share" in rows[0]:
        columns["on time"] = partial(with_interval, "on_time_share", 100, ".1f", "%")
    columns["payoff"] = partial(with_interval, "payoff", 1, _payoff_form(rows), "")
    shown = ["bound_share"] if about["bound"] else []
    if theirs := {(r["policy"], r["fleet"]): r["bound_share"] for r in about.get("published", ())}:
        rows = [{**row, "published": theirs.get((row["policy"], row["fleet"]))} for row in rows]
        shown.append("published")
    if any(row["p90_wait_s"] for row in rows):
        shown += ["mean_wait_s", "p90_wait_s"]
    if any(row["utilization"] for row in rows):
        shown.append("utilization")
    shown += [name for name in _OF_LEVERS if name in rows[0]]
    if about["pricing"]:
        shown += ["mean_price", "revenue", "lost_price_refused"]
    shown += [name for name in _IF_ANY if any(row.get(name) for row in rows)]
    if "shift_count" in rows[0] or about["scenario"]["costs"].get("per_duty_hour"):
        shown.append("duty_hours")
    if "lost_no_dock" in shown:
        shown.append("lost_no_car_near")
    columns |= {FIGURES[name].title: partial(_figure, name) for name in shown}
    keys = [*about["keys"], "policy"]
    cells = [
        [str(row[key]) for key in keys] + [cell(row) for cell in columns.values()] for row in rows
    ]
    return TextTable([*keys, *columns], cells, len(keys))


def differences_sheet(about: Row, results: Sequence[Row], differences: Sequence[Row]) -> TextTable:
    """Each policy less its baseline, or each case less the base, on the same riders."""
    forms = {
        "served_share": ("served", 100, ".1f", " pt"),
        "on_time_share": ("on time", 100, ".1f", " pt"),
        "payoff": ("payoff", 1, _payoff_form(results), ""),
        "mean_wait_s": ("wait", 1, ".0f", " s"),
    }
    keys = [*about["keys"], "policy", "baseline"]
    lines = dict[tuple[str, ...], dict[str, str]]()
    for row in differences:
        if how := forms.get(row["metric"]):
            line = lines.setdefault((*(str(row[key]) for key in keys), f"{row['fleet']:,}"), {})
            line[how[0]] = with_interval("difference", *how[1:], row, sign="+")
    titles = [title for title, *_ in forms.values() if any(title in n for n in lines.values())]
    cells = [[*key, *(line.get(title, "-") for title in titles)] for key, line in lines.items()]
    return TextTable([*keys[:-1], "against", "cars", *titles], cells, len(keys))


def with_interval(name: str, factor: float, form: str, unit: str, row: Row, sign: str = "") -> str:
    """A mean, ± the longer side of its interval."""
    if row[name] is None:
        return "-"
    low = row[f"{name}_low"]
    high = row[f"{name}_high"]
    reach = "" if low == high else f" ±{max(high - row[name], row[name] - low) * factor:{form}}"
    return f"{row[name] * factor:{sign}{form}}{unit}{reach}"


def _figure(name: str, row: Row) -> str:
    return number(row[name], FIGURES[name].form, FIGURES[name].unit)


def _cars(row: Row) -> str:
    if row["fleet"] is None:
        return "none"
    ends = f" ({row['fleet_low']:,.0f} to {row['fleet_high']:,.0f})" if row.get("fleet_low") else ""
    return f"{row['fleet']:,}{ends}"


def _payoff_form(rows: Sequence[Row]) -> str:
    return ",.0f" if max(abs(row["payoff"]) for row in rows) >= 1000 else ",.2f"
