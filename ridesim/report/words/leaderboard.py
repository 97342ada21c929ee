"""A benchmark's leaderboard as a table of text, in Markdown and in LaTeX."""

import re
from pathlib import Path

from ridesim.common.errors import counted
from ridesim.files.writing import write_text
from ridesim.scenario.keys.fleets import middle
from ridesim.study.explaining.wording import Row, TextTable, number, with_interval
from ridesim.study.results import Study, records

_LATEX = {"\\": r"\textbackslash{}", "±": r"$\pm$", "µ": r"$\mu$", "~": r"\~{}", "^": r"\^{}"}
_LATEX |= {"<": "$<$", ">": "$>$", "|": "$|$"} | {sign: "\\" + sign for sign in "&%$#_{}"}


def leaderboard_sheet(study: Study) -> TextTable:
    """A row for each policy, the best of each kind first."""
    board = study.leaderboard
    fleets = sorted(board["fleet"].unique())
    rows = {(r["policy"], r["fleet"]): r for r in records(board)}
    ranked = board[board["fleet"] == middle(fleets)].sort_values(
        ["case", "payoff_share"], ascending=[True, False]
    )
    name = "bound_share" if board["bound_share"].notna().any() else "payoff_share"

    def cells(row: Row) -> list[str]:
        shares = [
            with_interval(name, 100, ".1f", "%", rows[row["policy"], fleet]) for fleet in fleets
        ]
        gain = with_interval("against_mbp", 100, ".1f", "%", row, sign="+")
        waits = (number(row[wait], ".0f", " s") for wait in ("mean_wait_s", "p90_wait_s"))
        return [
            row["case"],
            row["policy"],
            *shares,
            "-" if row["policy"] == "mbp" else gain,
            number(row["served_share"], ".1%"),
            *waits,
            number(row["decision_us"], ",.1f"),
        ]

    header = [
        "kind",
        "policy",
        *(f"{fleet:,} cars" for fleet in fleets),
        "against mbp",
        "served",
        "wait",
        "p90",
        "µs a request",
    ]
    return TextTable(header, [cells(row) for row in records(ranked)], 2)


def caption(study: Study) -> str:
    """What the table's figures are."""
    about = study.about
    board = study.leaderboard
    fleets = sorted(board["fleet"].unique())
    days = about["separate_days"]
    over = (
        f"{counted(days, 'day')} not used for the forecast"
        if days
        else counted(study.results["reps"].max(), "drawn day")
    )
    if board["payoff_share_low"].notna().any():
        over += f", ± {about['confidence']:.0%} intervals" + " over runs of that day" * (days == 1)
    share = (
        "the hindsight bound for its kind" if board["bound_share"].notna().any() else "all fares"
    )
    return (
        f"The columns of cars give each policy's payoff as a share of {share}, over {over}. The "
        f"other columns are for {middle(fleets):,} cars. To compare across kinds, use the gain on "
        "mbp, which is taken day by day. The last column is a whole run's computing time on one "
        "core, engine included, divided by its number of requests."
    )


def as_markdown(study: Study) -> str:
    """The table and its caption."""
    sheet = leaderboard_sheet(study)
    aligned = ["---" if at < sheet.labels else "--:" for at in range(len(sheet.header))]
    lines = (
        " | ".join(re.sub(r"([\\|*_`<\[\]])", r"\\\1", " ".join(cell.split())) for cell in row)
        for row in (sheet.header, aligned, *sheet.rows)
    )
    return "".join(f"| {line} |\n" for line in lines) + f"\n{caption(study)}\n"


def as_latex(study: Study) -> str:
    """The same, for a paper that uses booktabs."""
    sheet = leaderboard_sheet(study)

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


def write_leaderboard(study: Study, folder: Path) -> None:
    """Save both."""
    write_text(as_markdown(study), folder / "leaderboard.md")
    write_text(as_latex(study), folder / "leaderboard.tex")


def _literal(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in text)
