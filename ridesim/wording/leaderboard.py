"""A benchmark's leaderboard as a table of text, in Markdown and in LaTeX."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ridesim.common.errors import counted, listed
from ridesim.results.facts import Facts
from ridesim.results.study import Study, records
from ridesim.scenario.keys.fleets import middle
from ridesim.scenario.keys.scenario import MACHINERY, Scenario, flattened
from ridesim.scenario.paths import with_paths
from ridesim.trips.keys import Replaying
from ridesim.wording.columns import Row
from ridesim.wording.formatter import Formatter, capital
from ridesim.wording.tables import PERCENT, Cells, TextTable, plain_cells, text_table, with_interval

_LATEX = {"\\": r"\textbackslash{}", "±": r"$\pm$", "µ": r"$\mu$", "~": r"\~{}", "^": r"\^{}"}
_LATEX |= {"<": "$<$", ">": "$>$", "|": "$|$"} | {sign: "\\" + sign for sign in "&%$#_{}"}
# The caption gives these in words, or they change no figure of the table.
_NOT_LISTED = {
    *MACHINERY,
    *Replaying.model_fields,
    *("city", "positions", "start", "hours", "warmup", "days", "policy", "fleet", "reps", "seed"),
    *("confidence", "baseline", "bound", "cases", "today", "preset", "payoff", "currency"),
    *("sample_minutes", "keep_rides", "keep_legs"),
    *("estimates.trips", "estimates.date", "estimates.weekday", "estimates.noise"),
    "waiting.patience_seconds",
}
_MOST_VALUES = 4  # of a table of keys, beyond which it is only named
_EARNED = {"fare": "fares", "minutes": "trip minutes", "rides": "rides"}


def leaderboard_table(formatter: Formatter) -> TextTable:
    """A row for each policy, the best first. A saved benchmark repeats it to the digit."""
    board = formatter.study.leaderboard
    fleets = sorted(board["fleet"].unique())
    rows = {(r["policy"], r["fleet"]): r for r in records(board)}
    name = "bound_share" if _has_one_bound(formatter.study) else "payoff_share"
    ranked = board[board["fleet"] == middle(fleets)].sort_values(
        name, ascending=False, kind="stable"
    )

    def share(fleet: int, row: Row) -> str:
        return with_interval(name, PERCENT, rows[row["policy"], fleet])

    def gain(row: Row) -> str:
        return "-" if row["policy"] == "mbp" else with_interval("against_mbp", PERCENT, row, "+")

    figures: Cells = {
        **{f"{fleet:,} cars": partial(share, fleet) for fleet in fleets},
        "against_mbp": gain,
        **plain_cells(["served_share", "mean_wait_s", "p90_wait_s"]),
    }
    return text_table(formatter, records(ranked), ["policy"], figures)


def caption(study: Study) -> str:
    """What was played, and what the table's figures are."""
    facts = study._facts
    board = study.leaderboard
    city = f"{capital(facts.city)}, " + (
        "on streets" if facts.on_streets else f"in {counted(len(study.zones), 'zone')}"
    )
    window = facts.variants[0].window
    hours = f"{window.hours:g} h from {window.start}"
    if window.warmup_hours:
        hours += f" after {window.warmup_hours:g} h of warm-up"
    earned = _EARNED[facts.scenario["payoff"]]
    share = f"all the {earned} on offer"
    if _has_one_bound(study):
        share = "one hindsight bound, which allows all that any of these policies may do"
    fleets = sorted(board["fleet"].unique())
    columns, others = "The column of cars gives", "The"
    if len(fleets) > 1:
        columns = "The columns of cars give"
        others = f"The other columns are for {middle(fleets):,} cars. The"
    intervals = ""
    if board["payoff_share_low"].notna().any():
        over = "runs of that day" if facts.separate_days == 1 else "days"
        intervals = f" ± is a {facts.confidence:.0%} interval over {over}."
    return (
        f"{city}, {hours}, {_days(study)}. {' '.join(_model(facts))} {columns} each policy's "
        f"payoff ({earned}, less any costs) as a share of {share}. {others} gain on mbp is taken "
        f"day by day.{intervals}"
    )


def timings(study: Study) -> str:
    """Each policy's speed. It stays out of the table, since it never repeats to the digit."""
    took = study.leaderboard.groupby("policy", sort=False)["decision_us"].first()
    each = "; ".join(f"{policy} {micros:,.1f}" for policy, micros in took.items())
    return f"Computing time in µs a request, engine included, which varies by run: {each}."


def _has_one_bound(study: Study) -> bool:
    """Release 0.2 had a case for each kind of policy, with a bound of its own."""
    return len(study._facts.variants) == 1 and bool(study.leaderboard["bound_share"].notna().any())


def _days(study: Study) -> str:
    """The days that were scored, and what the policies knew of them."""
    facts = study._facts
    noise = facts.scenario["estimates"].get("noise")
    error = f" in which each rate is off by about {noise:.0%}" if noise else ""
    if not facts.separate_days:
        drawn = counted(study.results["reps"].max(), "drawn day")
        told = f", with a forecast{error}" if error else ""
        return f"on {drawn} (seed {facts.scenario['seed']}){told}"
    dates = sorted(study.by_day["date"].dropna().unique()) if "date" in study.by_day else []
    which = f"{dates[0]} to {dates[-1]}" if len(dates) > _MOST_VALUES else listed(dates)
    days = counted(facts.separate_days, "recorded day") + (f" ({which})" if dates else "")
    return f"on {days}, with a forecast from other days{error}"


def _model(facts: Facts) -> Iterator[str]:
    """The rules. Every key that is not at its default is named, so a new one cannot be missed."""
    keys = with_paths(facts.scenario, lambda named: Path(named.path).name, Path())
    if preset := keys.get("preset"):
        yield f"The model is the preset {preset}."
    if patience := keys.get("waiting", {}).get("patience_seconds"):
        yield f"Riders wait up to {patience:g} s for a car to be sent."
    else:
        yield "A rider who is given no car is lost."
    usual = flattened(Scenario().written())
    others: list[str] = []
    for key in keys.keys() - _NOT_LISTED:
        own = flattened({key: keys[key]}).items()
        changes = {k: v for k, v in own if k not in _NOT_LISTED and usual.get(k) != v}
        if len(changes) > _MOST_VALUES or not all(map(_is_short, changes.values())):
            others.append(f"{key} as in its scenario")
        else:
            others += (
                f"{k}={v:g}" if isinstance(v, float) else f"{k}={v}" for k, v in changes.items()
            )
    yield f"Other keys: {', '.join(sorted(others))}." if others else "No other lever is on."


def _is_short(value: Any) -> bool:
    return not isinstance(value, list | dict)


def as_markdown(study: Study) -> str:
    """The table and its caption."""
    sheet = leaderboard_table(Formatter(study))
    aligned = ["---" if at < sheet.labels else "--:" for at in range(len(sheet.header))]
    lines = (
        " | ".join(re.sub(r"([\\|*_`<\[\]])", r"\\\1", " ".join(cell.split())) for cell in row)
        for row in (sheet.header, aligned, *sheet.rows)
    )
    return "".join(f"| {line} |\n" for line in lines) + f"\n{caption(study)}\n"


def as_latex(study: Study) -> str:
    """The same, for a paper that uses booktabs."""
    sheet = leaderboard_table(Formatter(study))

    def line(cells: list[str]) -> str:
        return " & ".join(map(_literal, cells)) + r" \\"

    columns = "l" * sheet.labels + "r" * (len(sheet.header) - sheet.labels)
    lines = [
        *(r"\begin{table*}", r"\centering\small", rf"\caption{{{_literal(caption(study))}}}"),
        *(rf"\begin{{tabular}}{{{columns}}}", r"\toprule", line(sheet.header), r"\midrule"),
        *map(line, sheet.rows),
        *(r"\bottomrule", r"\end{tabular}", r"\end{table*}"),
    ]
    return "\n".join(lines) + "\n"


def _literal(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in text)
