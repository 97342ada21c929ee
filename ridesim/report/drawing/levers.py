"""Charts that only some studies have: shifts, profit, drivers' pay, pooling and charging."""

from typing import Any

import numpy as np
import pandas as pd

from ridesim.report.drawing import style
from ridesim.report.drawing.style import INK, MUTED, Chart
from ridesim.report.drawing.timelines import lines
from ridesim.report.drawing.totals import by_fleet, spreads
from ridesim.wording.focus import Focus

_LESSER_BARS = ("#c5cad3", None), ("#fff", "////"), ("#fff", "....")  # colour and hatch
_FARTHEST_SHOWN = 4  # times the answer


def shift_plan(focus: Focus, policy: str) -> Chart:
    """The cars on duty in each hour, of which some have just started."""
    hours = dict(focus.each(focus.study.shifts))[policy]
    colour = style.colours(focus.study)[policy]
    called = [focus.formatter.policy(policy), focus.formatter.variant(focus.variant)]
    chart = style.new_chart("When shifts start", ", ".join(filter(None, called)))
    axes = style.dress(chart.subplots(), "hour of the day", "cars")
    at = np.arange(len(hours))
    axes.bar(at, hours["on_duty"], 0.9, color=colour, alpha=0.3, label="on duty")
    axes.bar(at, hours["starting"], 0.9, color=colour, label="starting")
    flat = focus.results().set_index("policy")["flat_fleet"][policy]
    axes.axhline(flat, color=MUTED, linestyle="--", linewidth=1.2, label="without shifts")
    axes.set_xticks(at[::4], [f"{hour:02}:00" for hour in hours["hour"][::4]])
    style.legend(chart, axes)
    return chart


def search(focus: Focus) -> Chart:
    """The share of riders served, by the plugs or by the share of a kind of vehicle."""
    tried = focus.within(focus.study.search)
    results = focus.results().set_index("policy")
    sought = "plugs" if "plugs" in tried else "vehicle_share"
    how = "on time" if "within" in focus.scenario else "served"
    if sought == "plugs":
        chart = style.new_chart("Service, by the number of plugs", focus)
        axes = style.dress(chart.subplots(), "plugs", f"riders {how}, %")
    else:
        kind, need = results[["vehicle", "need"]].iloc[0]
        chart = style.new_chart("Service, by the mix of the fleet", focus)
        axes = style.dress(chart.subplots(), f"{kind} vehicles, % of the fleet", f"{need} {how}, %")
    factor = 1 if sought == "plugs" else 100
    for policy, rows in tried.groupby("policy", sort=False):
        colour = style.colours(focus.study)[str(policy)]
        answer = results[sought][policy]
        rows = rows[~(rows[sought] > _FARTHEST_SHOWN * answer)]
        x = factor * rows[sought]
        y = 100 * rows["share"]
        axes.plot(
            x, y, ".-", color=colour, label=style.literal(focus.formatter.policy(str(policy)))
        )
        ends = (100 * rows[f"share_{end}"].clip(0, 1) for end in ("low", "high"))
        axes.fill_between(x, *ends, color=colour, alpha=0.15, linewidth=0)
        is_answer = rows[sought] == answer
        axes.plot(x[is_answer], y[is_answer], "o", color=colour, fillstyle="none", markersize=11)
        if sought == "plugs":
            runs_down = (rows["last_charge"] < rows["first_charge"]) & (rows[sought] < answer)
            axes.plot(x[runs_down], y[runs_down], "x", color=INK, markersize=6)
    style.mark_target(axes, focus.scenario.get("serve"))
    style.legend(chart, axes)
    return chart


def profit(focus: Focus) -> Chart:
    """What riders pay, what that costs, and what is left."""
    means = focus.means()
    formatter = focus.formatter
    parts = pd.DataFrame(
        {"paid by riders": means["revenue"], "costs": means["revenue"] - means["payoff"]}
    )
    if formatter.pays_drivers:
        parts["drivers' pay"] = means["driver_pay"].fillna(0)
        parts["left for the platform"] = means["payoff"] - parts["drivers' pay"]
    else:
        parts["profit"] = means["payoff"]
    return _grouped(focus, "From fares to profit", parts, formatter.priced("in all"))


def pay(focus: Focus) -> Chart:
    """The spread of pay over drivers."""
    marks = {
        "p10_pay_per_hour": "1 in 10 get less",
        "pay_per_hour": "average",
        "p90_pay_per_hour": "1 in 10 get more",
    }
    label = focus.formatter.priced("pay for an hour on duty")
    figures = focus.means()[list(marks)].rename(columns=marks)
    return spreads(focus, "What drivers earn", figures, label)


def pay_by_fleet(focus: Focus) -> Chart:
    """More cars share the same fares."""
    label = focus.formatter.priced("pay for an hour")
    chart, axes = by_fleet(focus, "Drivers' pay, by fleet", "pay_per_hour", label)
    if target := focus.scenario.get("pay"):
        called = style.literal(f"target, {focus.formatter.money(target)}")
        axes.axhline(target, color=INK, linestyle=":", label=called)
    style.legend(chart, axes)
    return chart


def riders_aboard(focus: Focus) -> Chart:
    """The people in the cars, beside the cars that there are."""
    chart = lines(focus, "People aboard", "people, in all cars", "riders_aboard")
    if len(fleets := set(focus.fleets.values())) == 1:
        cars = fleets.pop()
        _add_limit(chart, cars, "one in each car", chart.axes[0].get_ylim()[1])
    return chart


def distance(focus: Focus) -> Chart:
    """What the cars drove, beside what their riders would have driven alone."""
    names = {"direct_km": "riders' direct trips", "driven_km": "all that cars drove"}
    km = focus.means()[list(names)].rename(columns=names)
    return _grouped(focus, "Distance, against riding alone", km, "km")


def charge(focus: Focus) -> Chart:
    """The batteries through the day."""
    return lines(focus, "How full the batteries are", "average charge, %", "charge", factor=100)


def plugs(focus: Focus) -> Chart:
    """The cars that are charging, beside the plugs that there are."""
    chart = lines(focus, "Plugs in use", "cars charging", "charging_cars")
    count = focus.first(focus.study.by_station)["plugs"].sum()
    _add_limit(chart, count, f"all {count:,.0f} plugs")
    return chart


def _add_limit(chart: Chart, level: float, label: str, least_top: float = 0) -> None:
    """A dashed line across a finished chart, with room above it and a place in the legend."""
    axes = chart.axes[0]
    axes.axhline(level, color=MUTED, linestyle="--", linewidth=1.2, label=label)
    axes.set_ylim(0, max(least_top, 1.08 * level))
    chart.legends.clear()
    style.legend(chart, axes)


def _grouped(focus: Focus, title: str, figures: pd.DataFrame, label: str) -> Chart:
    """A few bars (columns) for each policy (rows). The last is the one that matters."""
    count = figures.shape[1]
    height = style.rows_height(len(figures) * max(7, 3 * count - 2) // 4)
    chart = style.new_chart(title, focus, height)
    axes = style.dress(chart.subplots(), label, grid="x")
    rows = np.arange(len(figures))
    for at, (name, column) in enumerate(figures.items()):
        where = rows + (at - (count - 1) / 2) * 0.8 / count
        colour, hatch = (INK, None) if at == count - 1 else _LESSER_BARS[at]
        look: dict[str, Any] = {"color": colour, "hatch": hatch, "edgecolor": MUTED}
        bars = axes.barh(where, column, 0.72 / count, label=name, linewidth=0.4, **look)
        axes.bar_label(bars, fmt="{:,.0f}", padding=3, size=8)
    axes.margins(x=0.3)
    axes.locator_params(axis="x", nbins=3)
    style.rows_axis(axes, map(focus.formatter.policy, figures.index))
    if count > 3:
        axes.set_ylim(len(figures) - 0.4, -0.6)  # so many labels need the whole height
    style.legend(chart, axes)
    return chart
