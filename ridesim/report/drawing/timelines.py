"""Charts of a study through the day, and from day to day."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from ridesim.model.clock import HOUR
from ridesim.report.drawing import style
from ridesim.report.drawing.style import MUTED, STATES, Chart
from ridesim.report.focus import Focus
from ridesim.report.words.breakdowns import share_shown
from ridesim.report.words.voice import capital, with_unit
from ridesim.study.explaining.columns import FIGURES
from ridesim.study.results import Study

_DAILY_SWING = 1.5  # of the busiest hour over the quietest, where demand follows the clock
# What an average day can show, and the figures by hour from which it is worked out.
_FOLDED = "served_per_hour", "payoff_per_hour", "loaded_cars", "charging_cars"
_TOTALS = [
    "requests",
    "served",
    "payoff",
    "duty_hours",
    "empty_hours",
    "charging_hours",
    "queueing_hours",
]


def service_over_time(study: Study, **where: Any) -> Chart:
    """Draw the requests through the day, and how many each policy served.

    Args:
        study: The study to draw. One of many days is shown as its average day.
        **where: The `fleet`, `case` or swept value to show.
    """
    asking = {"requests_per_hour": "all who asked"}
    return lines(
        Focus(study, **where), "Riders served, by time", "riders an hour", "served_per_hour", asking
    )


def payoff_over_time(study: Study, **where: Any) -> Chart:
    """Draw the payoff for each hour through the day, beside the best possible.

    Args:
        study: The study to draw. One of many days is shown as its average day.
        **where: The `fleet`, `case` or swept value to show.
    """
    focus = Focus(study, **where)
    name = focus.voice.payoff_name
    unit = focus.voice.payoff_unit
    title = f"{capital(name)}, by time"
    label = f"{unit or name} an hour"
    return lines(focus, title, label, "payoff_per_hour", {"bound_per_hour": "best possible"})


def time_price(study: Study, **where: Any) -> Chart:
    """Draw what a minute of a car's time is worth, for the policies that keep such a price.

    Args:
        study: The study to draw.
        **where: The `fleet`, `case` or swept value to show.
    """
    focus = Focus(study, **where)
    label = with_unit("for a minute", focus.voice.money_unit)
    return lines(focus, "What a car's time is worth", label, "time_price")


def car_states(study: Study, **where: Any) -> Chart:
    """Draw what the cars were doing through the day, with a panel for each policy.

    Args:
        study: The study to draw. One of many days is shown as its average day.
        **where: The `fleet`, `case` or swept value to show.
    """
    focus = Focus(study, **where)
    return states_of(focus, list(focus.fleets))


def states_of(focus: Focus, policies: list[str]) -> Chart:
    """The same, for some of the policies."""
    times = {
        policy: rows for policy, rows in each_timeline(focus, "loaded_cars") if policy in policies
    }
    chart = style.new_chart("What the cars do", _note(focus, "loaded_cars"), 1.4 + 1.1 * len(times))
    panels = chart.subplots(len(times), sharex=True, sharey=True, squeeze=False)[:, 0]
    states = [
        s for s in STATES if s == "idle_cars" or any(s in t and t[s].any() for t in times.values())
    ]
    names, colours = zip(*(STATES[state] for state in states), strict=True)
    if is_folded(focus):  # the figures by hour do not tell a pickup from a move
        names = tuple(name.replace("to a pickup", "driving empty") for name in names)
    for axes, (policy, rows) in zip(panels, times.items(), strict=True):
        axes.stackplot(
            style.middles(rows), rows[states].T, colors=colours, labels=names, linewidth=0
        )
        style.dress(axes, y_label="cars").yaxis.set_major_locator(
            MaxNLocator(2 + (len(times) == 1))
        )
        axes.set_title(style.literal(focus.voice.policy(policy)), size=9, loc="left", pad=2)
    style.time_axis(axes, rows)
    style.legend(chart, axes)
    return chart


def service_by_day(focus: Focus) -> Chart:
    """Each day's share, with any target."""
    name = share_shown(focus.within(focus.study.by_day))
    colours = style.colours(focus.study)
    how = FIGURES[name].title
    chart = style.new_chart("Day by day", focus)
    axes = style.dress(chart.subplots(), "day", f"riders {how}, %")
    for policy, days in focus.each(focus.study.by_day):
        called = style.literal(focus.voice.policy(policy))
        axes.plot(
            days["day"],
            100 * days[name],
            "o-",
            color=colours[policy],
            markersize=4,
            linewidth=0.8,
            label=called,
        )
    style.mark_target(axes, focus.target)
    ticks = days[:: -(-len(days) // 6)]
    dates = pd.to_datetime(ticks.get("date_own", ticks["date"])).dt.strftime("%a\n%d %b")
    axes.set_xticks(ticks["day"], dates.fillna(ticks["day"].astype(str)))
    axes.set_xlabel("day" * bool(dates.isna().any()))
    style.legend(chart, axes)
    return chart


def lines(
    focus: Focus,
    title: str,
    label: str,
    name: str,
    references: Mapping[str, str] = {},
    factor: float = 1,
) -> Chart:
    """A column of the timeline for each policy, and dashed lines that hold for all."""
    chart = style.new_chart(title, _note(focus, name))
    colours = style.colours(focus.study)
    axes = style.dress(chart.subplots(), y_label=label)
    for policy, rows in each_timeline(focus, name):
        hours = style.middles(rows)
        colour = colours[policy]
        called = focus.voice.policy(policy)
        if rows[name].any():
            axes.plot(
                hours, factor * rows[name], color=colour, linewidth=1.6, label=style.literal(called)
            )
        if f"{name}_low" in rows:
            ends = (factor * rows[name + end] for end in ("_low", "_high"))
            axes.fill_between(hours, *ends, color=colour, alpha=0.15, linewidth=0)
    for column, called in references.items():
        if column in rows and rows[column].any():
            axes.plot(hours, rows[column], "--", color=MUTED, linewidth=1.2, label=called)
    low, high = axes.get_ylim()
    axes.set_ylim(min(0, low) if name == "payoff_per_hour" else 0, high + 0.04 * abs(high))
    style.time_axis(axes, rows)
    style.legend(chart, axes)
    return chart


def is_folded(focus: Focus) -> bool:
    """Whether a run has so many days of rush hours that only their average is legible."""
    _, times = next(focus.each(focus.study.timeline))
    requests = next(focus.each(focus.study.by_hour))[1]["requests"]
    return bool(
        style.hours_covered(times) > style.MANY_HOURS
        and requests.max() > _DAILY_SWING * requests.min()
    )


def each_timeline(focus: Focus, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each policy's timeline; or its average day, if it is folded and has the named column."""
    folds = is_folded(focus)
    for (policy, times), (_, by_hour) in zip(
        focus.each(focus.study.timeline), focus.each(focus.study.by_hour), strict=True
    ):
        yield policy, _average_day(by_hour, times) if folds and name in _FOLDED else times


def _average_day(by_hour: pd.DataFrame, times: pd.DataFrame) -> pd.DataFrame:
    hours = style.hours_covered(times)
    first_hour = times["clock_s"].iloc[0] / HOUR
    # How many times the run passed through each hour of the day.
    passes = (
        np.bincount((first_hour + np.arange(0, hours, 0.25)).astype(int) % 24, minlength=24) / 4
    )
    rows = by_hour.set_index("hour").reindex(range(24))
    each = rows.reindex(columns=_TOTALS).fillna(0).div(passes, axis=0)
    driving = each["duty_hours"] * rows["utilization"].fillna(0)
    return pd.DataFrame(
        {
            **dict.fromkeys(["time_s", "clock_s"], rows.index * HOUR),
            **{f"{name}_per_hour": each[name] for name in ("requests", "served", "payoff")},
            "loaded_cars": driving - each["empty_hours"],
            "pickup_cars": each["empty_hours"],
            "charging_cars": each["charging_hours"],
            "queueing_cars": each["queueing_hours"],
            "idle_cars": each["duty_hours"]
            - driving
            - each["charging_hours"]
            - each["queueing_hours"],
        }
    )


def _note(focus: Focus, name: str) -> str:
    is_average = focus.study.about.get("separate_days", 0) > 1 or (
        is_folded(focus) and name in _FOLDED
    )
    return "an average day; " * is_average + str(focus)
