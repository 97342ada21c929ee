"""The chart of payoff against waiting."""

from typing import Any

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats
from ridesim.common.errors import counted
from ridesim.report.drawing import style
from ridesim.report.drawing.style import INK, MUTED, Chart
from ridesim.results.study import Study
from ridesim.wording.focus import Focus
from ridesim.wording.formatter import capital

_LINE = 0.17  # inches, for a name


def payoff_and_wait(study: Study, **where: Any) -> Chart:
    """Draw each policy's payoff against its mean wait, and ring those that none beats on both.

    Args:
        study: A study with several policies, such as a benchmark.
        **where: The `fleet`, `case` or swept value to show.
    """
    focus = Focus(study, **where)
    rows = focus.results()
    if study._facts.entrants:  # release 0.2 spread them over two cases
        rows = study.results[study.results["fleet"] == rows["fleet"].iloc[0]]
    note = counted(rows["fleet"].iloc[0], "car") if study._facts.entrants else focus
    rows = rows.dropna(subset=["payoff", "mean_wait_s"]).sort_values("payoff", ignore_index=True)
    title = f"{capital(focus.formatter.payoff_name)} against waiting"
    chart = style.new_chart(title, note, 1.6 + _LINE * max(len(rows), 9))
    axes = style.dress(chart.subplots(), "mean wait, s", str(focus.formatter.heading("payoff")))
    wait, payoff = rows["mean_wait_s"], rows["payoff"]
    colours = rows["policy"].map(style.colours(study))
    axes.hlines(payoff, rows["mean_wait_s_low"], rows["mean_wait_s_high"], colours, linewidth=0.8)
    axes.vlines(wait, rows["payoff_low"], rows["payoff_high"], colours, linewidth=0.8)
    axes.scatter(wait, payoff, 22, colours, zorder=3)
    is_best = unbeaten(rows)
    ringed: dict[str, Any] = {"markersize": 10, "fillstyle": "none", "linewidth": 1, "color": INK}
    axes.plot(wait[is_best], payoff[is_best], "o-", label="none beats it on both", **ringed)
    axes.margins(0.1)
    # Names stand in a column, in the order of the payoffs, since dots may lie on one another.
    low, high = axes.get_ylim()
    heights = _apart(((payoff - low) / (high - low)).to_numpy(), 0.9 / max(len(rows), 10))
    leader = {"arrowstyle": "-", "color": MUTED, "linewidth": 0.4, "linestyle": ":"}
    for at, policy in enumerate(rows["policy"]):
        axes.annotate(
            style.literal(policy, 32),
            (wait[at], payoff[at]),
            (1.03, heights[at]),
            textcoords="axes fraction",
            arrowprops=leader | {"relpos": (0, 0.5), "shrinkB": 5},
            size=7,
            va="center",
            color=INK,
            weight="bold" if is_best[at] else "normal",
        )
    axes.locator_params(axis="x", nbins=4)
    style.legend(chart, axes)
    return chart


def unbeaten(rows: pd.DataFrame) -> pd.Series:
    """Whether no other row is as good on both payoff and wait, and better on one."""
    merits = np.column_stack([rows["payoff"], -rows["mean_wait_s"]])
    gaps = merits[None] - merits[:, None]
    return pd.Series(~((gaps >= 0).all(axis=2) & (gaps > 0).any(axis=2)).any(axis=1), rows.index)


def _apart(heights: Floats, gap: float) -> Floats:
    """Rising heights from 0 to 1, each moved just far enough to be a gap from the next."""
    steps = gap * np.arange(len(heights))
    return np.minimum(np.maximum.accumulate(heights - steps), 1 - steps.max(initial=0)) + steps
