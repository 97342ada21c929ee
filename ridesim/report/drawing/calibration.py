"""Charts of a calibration: the records in black, and the model in blue."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ridesim.model.clock import HOUR, MINUTE, format_clock
from ridesim.report.drawing import style
from ridesim.report.drawing.style import INK, MUTED, Chart
from ridesim.results.study import Study
from ridesim.wording.calibration import of_days, totals
from ridesim.wording.columns import CALIBRATED, CAR_STATES

_COLOURS = {"observed": INK, "modelled": "#0072B2"}
_STATES = {
    "occupied_share": "loaded_cars",
    "boarding_share": "dwell_cars",
    "pickup_share": "pickup_cars",
    "idle_share": "idle_cars",
}
FEWEST_RIDERS = 30  # of a zone that is drawn


def rows_of(study: Study, figure: str, by: str) -> pd.DataFrame:
    """A figure's rows by `hour` or by `zone`."""
    table = of_days(study)
    return table[(table["figure"] == figure) & table[by].notna()]


def observed_cars(study: Study) -> Chart:
    """The cars on duty, hour by hour."""
    chart, axes = _hourly_chart(study, "Cars on duty", "cars")
    _plot(axes, study, "cars")
    return _finished(chart, axes)


def observed_served(study: Study) -> Chart:
    """The riders served, hour by hour."""
    chart, axes = _hourly_chart(study, "Riders served", "riders")
    _plot(axes, study, "served")
    return _finished(chart, axes)


def observed_waits(study: Study) -> Chart:
    """The median and the 90th percentile of the wait, hour by hour."""
    chart, axes = _hourly_chart(study, "Waits", "minutes")
    _plot(axes, study, "median_wait_s", MINUTE, ", median")
    _plot(axes, study, "p90_wait_s", MINUTE, ", 9 in 10 under", "--")
    return _finished(chart, axes)


def observed_zones(study: Study) -> Chart:
    """Each zone's mean wait in the model, against that in the records."""
    rows = rows_of(study, "mean_wait_s", "zone").query("riders >= @FEWEST_RIDERS")
    chart = style.new_chart("Waits by zone", _note(study))
    axes = style.dress(chart.subplots(), "observed mean, minutes", "modelled", grid="both")
    minutes = rows[list(_COLOURS)] / MINUTE
    most = 1.05 * minutes.max(axis=None)
    sizes = 6 + 60 * rows["riders"] / rows["riders"].max()
    look = {"color": _COLOURS["modelled"], "alpha": 0.6, "linewidth": 0}
    axes.scatter(minutes["observed"], minutes["modelled"], sizes, label="a zone", **look)  # type: ignore[arg-type]
    axes.plot([0, most], [0, most], color=MUTED, linewidth=1, label="they agree")
    axes.set(xlim=(0, most), ylim=(0, most))
    style.legend(chart, axes)
    return chart


def observed_time(study: Study) -> Chart:
    """The cars' time in each state. What the records do not tell apart is left blank."""
    shares = totals(study).set_index("figure").reindex(list(_STATES))[list(_COLOURS)] * 100
    shares = shares.dropna(how="all").dropna(axis=1, how="all")
    chart = style.new_chart("The cars' time", _note(study))
    axes = style.dress(chart.subplots(), "time on duty, %", grid="x")
    so_far = np.zeros(shares.shape[1])
    for name, share in shares.fillna(0).iterrows():
        label = CALIBRATED[name].words.removeprefix("time ")
        colour = CAR_STATES[_STATES[name]].colour
        axes.barh(range(len(share)), share, 0.62, so_far, color=colour, label=label)
        so_far = so_far + share.to_numpy()
    axes.set_xlim(0, 100)
    style.rows_axis(axes, shares.columns)
    style.legend(chart, axes)
    return chart


def _note(study: Study) -> str:
    return "on the days that were left out" if of_days(study)["days"].iloc[0] != "fitted" else ""


def _hourly_chart(study: Study, title: str, label: str) -> tuple[Chart, Axes]:
    chart = style.new_chart(title, _note(study))
    axes = style.dress(chart.subplots(), "hour from", label)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 3, 4, 6, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda hour, _: format_clock(hour * HOUR)))
    return chart, axes


def _plot(
    axes: Axes, study: Study, figure: str, unit: float = 1, words: str = "", line: str = "o-"
) -> None:
    rows = rows_of(study, figure, "hour")
    first = study.timeline["clock_s"].iloc[0] // HOUR  # the window may cross midnight
    rows = rows.set_index((rows["hour"].astype(int) - first) % 24 + first).sort_index()
    for side, colour in _COLOURS.items():
        if rows[side].notna().any():
            values = rows[side] / unit
            axes.plot(values, line, color=colour, markersize=3, linewidth=1.3, label=side + words)


def _finished(chart: Chart, axes: Axes) -> Chart:
    axes.set_ylim(0, 1.1 * axes.dataLim.ymax or 1)
    style.legend(chart, axes)
    return chart
