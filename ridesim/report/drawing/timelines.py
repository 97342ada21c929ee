"""Charts of a study through the day, and from day to day."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from ridesim.model.clock import HOUR
from ridesim.report.drawing import style
from ridesim.report.drawing.style import MUTED, Chart
from ridesim.results.study import Study
from ridesim.wording.breakdowns import share_shown
from ridesim.wording.columns import CAR_STATES, COLUMNS
from ridesim.wording.focus import Focus
from ridesim.wording.formatter import capital

_DAILY_SWING = 1.5  # of the busiest hour over the quietest, where demand follows the clock
# The columns of the timeline that can be shown as an average day.
_FOLDED = "served_per_hour", "payoff_per_hour", "loaded_cars", "charging_cars"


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
    name = focus.formatter.payoff_name
    unit = focus.formatter.payoff_unit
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
    label = focus.formatter.priced("for a minute")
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
        state
        for state in CAR_STATES
        if state == "idle_cars" or any(state in t and t[state].any() for t in times.values())
    ]
    colours = [CAR_STATES[state].colour for state in states]
    legends = {state: CAR_STATES[state].legend for state in states}
    if is_folded(focus):  # the figures by hour do not tell a pickup from other deadhead driving
        legends["pickup_cars"] = "driving empty"
    names = [legends[state] for state in states]
    for axes, (policy, rows) in zip(panels, times.items(), strict=True):
        axes.stackplot(
            style.middles(rows), rows[states].T, colors=colours, labels=names, linewidth=0
        )
        style.dress(axes, y_label="cars")
        axes.yaxis.set_major_locator(MaxNLocator(3 if len(times) == 1 else 2))
        axes.set_title(style.literal(focus.formatter.policy(policy)), size=9, loc="left", pad=2)
    style.time_axis(axes, rows)
    style.legend(chart, axes)
    return chart


def service_by_day(focus: Focus) -> Chart:
    """Each day's share, with any target."""
    name = share_shown(focus.within(focus.study.by_day))
    colours = style.colours(focus.study)
    how = COLUMNS[name].title
    chart = style.new_chart("Day by day", focus)
    axes = style.dress(chart.subplots(), "day", f"riders {how}, %")
    for policy, days in focus.each(focus.study.by_day):
        called = style.literal(focus.formatter.policy(policy))
        look: dict[str, Any] = {"color": colours[policy], "markersize": 4, "linewidth": 0.8}
        axes.plot(days["day"], 100 * days[name], "o-", label=called, **look)
    style.mark_target(axes, focus.scenario.get("serve"))
    ticks = days[:: math.ceil(len(days) / 6)]
    dates = pd.to_datetime(ticks.get("date_own", ticks["date"])).dt.strftime("%a\n%d %b")
    axes.set_xticks(ticks["day"], dates.fillna(ticks["day"].astype(str)))
    axes.set_xlabel("day" if dates.isna().any() else "")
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
        called = style.literal(focus.formatter.policy(policy))
        if rows[name].any():
            axes.plot(hours, factor * rows[name], color=colour, linewidth=1.6, label=called)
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
    times = focus.first(focus.study.timeline)
    requests = focus.first(focus.study.by_hour)["requests"]
    return bool(
        style.hours_covered(times) > style.MANY_HOURS
        and requests.max() > _DAILY_SWING * requests.min()
    )


def each_timeline(focus: Focus, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each policy's timeline; or its average day, if it is folded and has the named column."""
    folds = is_folded(focus) and name in _FOLDED
    by_hour = dict(focus.each(focus.study.by_hour))
    for policy, times in focus.each(focus.study.timeline):
        yield policy, _average_day(by_hour[policy], times) if folds else times


def _average_day(by_hour: pd.DataFrame, times: pd.DataFrame) -> pd.DataFrame:
    hours = style.hours_covered(times)
    first_hour = times["clock_s"].iloc[0] / HOUR
    # How many times the run passed through each hour of the day.
    passes = (
        np.bincount((first_hour + np.arange(0, hours, 0.25)).astype(int) % 24, minlength=24) / 4
    )
    rows = by_hour.set_index("hour").reindex(range(24))

    def per_hour(total: str) -> pd.Series:
        return rows.reindex(columns=[total])[total].fillna(0) / passes

    day = pd.DataFrame(dict.fromkeys(["time_s", "clock_s"], rows.index * HOUR))
    for name in "requests", "served", "payoff":
        day[f"{name}_per_hour"] = per_hour(name)
    cars = {name: per_hour(state.hours) for name, state in CAR_STATES.items() if state.hours}
    at_work = per_hour("duty_hours") * rows["utilization"].fillna(0)
    cars["loaded_cars"] = at_work - cars["pickup_cars"] - cars["dwell_cars"]
    return day.assign(**cars, idle_cars=per_hour("duty_hours") - sum(cars.values()))


def _note(focus: Focus, name: str) -> str:
    is_average = focus.facts.separate_days > 1 or (is_folded(focus) and name in _FOLDED)
    return f"an average day; {focus}" if is_average else str(focus)
