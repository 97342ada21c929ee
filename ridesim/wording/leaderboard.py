"""A benchmark's leaderboard as a table of text, in Markdown and in LaTeX."""

import re
from functools import partial

from ridesim.common.errors import counted
from ridesim.results.study import Study, records
from ridesim.scenario.keys.fleets import middle
from ridesim.wording.columns import Row
from ridesim.wording.formatter import Formatter
from ridesim.wording.tables import PERCENT, Cells, TextTable, plain_cells, text_table, with_interval

_LATEX = {"\\": r"\textbackslash{}", "±": r"$\pm$", "µ": r"$\mu$", "~": r"\~{}", "^": r"\^{}"}
_LATEX |= {"<": "$<$", ">": "$>$", "|": "$|$"} | {sign: "\\" + sign for sign in "&%$#_{}"}


def leaderboard_table(formatter: Formatter) -> TextTable:
    """A row for each policy, the best of each kind first."""
    board = formatter.study.leaderboard
    fleets = sorted(board["fleet"].unique())
    rows = {(r["policy"], r["fleet"]): r for r in records(board)}
    ranked = board[board["fleet"] == middle(fleets)].sort_values(
        ["case", "payoff_share"], ascending=[True, False]
    )
    name = "bound_share" if board["bound_share"].notna().any() else "payoff_share"

    def share(fleet: int, row: Row) -> str:
        return with_interval(name, PERCENT, rows[row["policy"], fleet])

    def gain(row: Row) -> str:
        return "-" if row["policy"] == "mbp" else with_interval("against_mbp", PERCENT, row, "+")

    figures: Cells = {
        **{f"{fleet:,} cars": partial(share, fleet) for fleet in fleets},
        "against_mbp": gain,
        **plain_cells(["served_share", "mean_wait_s", "p90_wait_s", "decision_us"]),
    }
    kinds = records(ranked.rename(columns={"case": "kind"}))
    return text_table(formatter, kinds, ["kind", "policy"], figures)


def caption(study: Study) -> str:
    """What the table's figures are."""
    facts = study._facts
    board = study.leaderboard
    fleets = sorted(board["fleet"].unique())
    days = facts.separate_days
    over = counted(study.results["reps"].max(), "drawn day")
    if days:
        over = f"{counted(days, 'day')} not used for the forecast"
    if board["payoff_share_low"].notna().any():
        over += f", ± {facts.confidence:.0%} intervals"
        if days == 1:
            over += " over runs of that day"
    has_bound = board["bound_share"].notna().any()
    share = "the hindsight bound for its kind" if has_bound else "all fares"
    return (
        f"The columns of cars give each policy's payoff as a share of {share}, over {over}. The "
        f"other columns are for {middle(fleets):,} cars. To compare across kinds, use the gain on "
        "mbp, which is taken day by day. The last column is a whole run's computing time on one "
        "core, engine included, divided by its number of requests."
    )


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
