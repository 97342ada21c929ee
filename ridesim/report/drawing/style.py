"""What every chart has in common."""

import io
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from ridesim.model.clock import HOUR, format_clock
from ridesim.results.study import Study

INK = "#1c2430"
MUTED = "#667085"
RULE = "#e4e7ec"
WIDTH = 4.3  # inches: narrow enough to be read on a phone

HEIGHT = 2.9
MANY_HOURS = 48  # past this, times of day are too many to read

# Okabe and Ito's colours, and Paul Tol's: both are safe for colour-blind readers. A second blue
# comes last.
_OWN = {
    "mbp": "#0072B2",
    "nearest": "#E69F00",
    "fluid": "#009E73",
    "udoa": "#CC79A7",
    "dmw": "#5D3A1A",
    "mbp-forecast": "#D55E00",
}
_PALETTE = [*_OWN.values(), "#999933", "#882255", "#777777", "#AA4499", "#44AA99", "#56B4E9"]


class Chart(Figure):
    """A matplotlib figure that shows in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()


def colours(study: Study) -> dict[str, str]:
    """One colour for each policy; the commonest keep theirs from study to study."""
    policies = study.results["policy"].unique().tolist()
    taken = {policy: _OWN[policy] for policy in policies if policy in _OWN}
    free = [colour for colour in _PALETTE if colour not in taken.values()]
    others = [policy for policy in policies if policy not in taken]
    # The first is most often the baseline, so it takes the baseline's colour.
    if not taken:
        free.insert(0, free.pop(1))
    return taken | {policy: free[at % len(free)] for at, policy in enumerate(others)}


def literal(text: object, most: int = 36) -> str:
    """A user's text, kept from being read as mathematics, and cut to fit."""
    shown = " ".join(str(text).split())
    shown = shown if len(shown) <= most else shown[: most - 1] + "…"
    if shown.startswith("_"):  # legends skip such labels
        shown = f" {shown}"
    return shown.replace("$", r"\$")


def new_chart(title: str, note: object = "", height: float = HEIGHT) -> Chart:
    """An empty chart with its title. It is at least `HEIGHT` high, so that two stand level."""
    height = max(height, HEIGHT)
    chart = Chart((WIDTH, height), dpi=130, layout="constrained")
    top = (0.52 if note else 0.34) / height
    chart.get_layout_engine().set(rect=(0, 0, 1, 1 - top))  # type: ignore[union-attr,call-arg]
    chart.text(0.01, 1 - 0.08 / height, title, size=11, weight="bold", color=INK, va="top")
    chart.text(0.01, 1 - 0.3 / height, literal(note, 68), size=8.5, color=MUTED, va="top")
    return chart


def dress(axes: Axes, x_label: str = "", y_label: str = "", grid: str = "y") -> Axes:
    """Label the axes, and quieten all but the data."""
    axes.set_xlabel(literal(x_label, 60), size=9, color=MUTED)
    axes.set_ylabel(literal(y_label), size=9, color=MUTED)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(RULE)
    axes.tick_params(length=0, labelsize=8.5, labelcolor=INK)
    axes.tick_params(axis="x", pad=6)
    if axes.get_xscale() == "linear":
        axes.locator_params(nbins=5)
    axes.grid(axis=grid, color=RULE, linewidth=0.7)  # type: ignore[arg-type]
    axes.set_axisbelow(True)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    return axes


def legend(chart: Chart, axes: Axes) -> None:
    """Name what is drawn, below the chart."""
    handles, labels = axes.get_legend_handles_labels()
    if not labels:
        return
    widths = np.array([len(label) + 6 for label in labels])  # in letters, of which 65 fit

    def fits(columns: int) -> bool:
        return sum(part.max() for part in np.array_split(widths, columns)) <= 65

    columns = max(filter(fits, range(1, len(labels) + 1)), default=1)
    look: dict[str, Any] = {"fontsize": 8.5, "handlelength": 1.4, "columnspacing": 1.2}
    chart.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False, **look)


def rows_axis(axes: Axes, labels: Iterable[object]) -> None:
    """One row for each label, from the top down."""
    shown = [literal(label) for label in labels]
    axes.set_yticks(range(len(shown)), shown)
    spare = max(0, 3 - len(shown)) / 2  # or one bar would fill the chart
    axes.set_ylim(len(shown) - 0.5 + spare, -0.5 - spare)


def time_axis(axes: Axes, timeline: pd.DataFrame) -> None:
    """Label an axis of `middles`: by the clock, or by hours gone for a long run."""
    time_s = timeline["time_s"].to_numpy()
    clock_s = timeline["clock_s"].to_numpy()
    first = time_s[0] / HOUR
    hours = np.ptp(time_s) / HOUR
    axes.set_xlim(first, first + hours_covered(timeline) + 1e-3)
    if hours > MANY_HOURS:
        step = 24 * np.ceil(hours / 24 / 7)
        axes.xaxis.set_major_locator(MultipleLocator(step, offset=first))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda hour, _: f"{hour - first:,.0f}"))
        axes.set_xlabel("hours from the start")
        return

    def clock(hour: float, _: Any) -> str:
        near = np.abs(time_s - hour * HOUR).argmin()
        return format_clock(clock_s[near] + hour * HOUR - time_s[near])

    step = next(step for step in (0.25, 0.5, 1, 2, 4, 8) if hours / step < 6 or step == 8)
    axes.xaxis.set_major_locator(MultipleLocator(step))
    axes.xaxis.set_major_formatter(FuncFormatter(clock))
    axes.set_xlabel("time of day")


def hours_covered(timeline: pd.DataFrame) -> float:
    """From the first sample to the end of the last one's stretch."""
    samples = len(timeline)
    return float(np.ptp(timeline["time_s"].to_numpy()) / HOUR * samples / max(samples - 1, 1))


def mark_target(axes: Axes, share: float | None) -> None:
    """A dotted line across an axis of per cents, if there is a target."""
    if share:
        axes.axhline(100 * share, color=INK, linestyle=":", label=f"target, {100 * share:g}%")


def rows_height(rows: int) -> float:
    """That of a chart with so many bars."""
    return 1.5 + 0.26 * rows


def middles(timeline: pd.DataFrame) -> pd.Series:
    """The middle of each sample's stretch, in hours."""
    return (timeline["time_s"] + timeline["time_s"].diff().bfill().fillna(0) / 2) / HOUR
