"""Charts of a study's totals."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ridesim.common.errors import counted
from ridesim.report.drawing import style
from ridesim.report.drawing.style import INK, MUTED, Chart
from ridesim.results.study import Study
from ridesim.wording.breakdowns import share_shown
from ridesim.wording.columns import COLUMNS, LOSSES, SHARE, with_unit
from ridesim.wording.focus import Focus, every_variant
from ridesim.wording.formatter import PlainFormatter, capital

_MOST_BARS = 60
_BEYOND_THE_ANSWER = 3  # times its fleet, up to which a search that failed is drawn
# Greys and hatches, since colours stand for policies.
_REASON_LOOKS = {
    "lost_no_car_near": ("#344054", ""),
    "lost_declined": ("#98a2b3", ""),
    "lost_price_refused": ("#e4e7ec", "////"),
    "lost_gave_up": ("#e4e7ec", "...."),
    "lost_no_dock": ("#fff", "xxxx"),
    "lost_no_seat": ("#fff", "||||"),
    "lost_out_of_range": ("#98a2b3", "////"),
    "lost_drivers_declined": ("#fff", "----"),
}


def comparison(study: Study, **where: Any) -> Chart:
    """Draw each policy's payoff beside the best possible; or after `size`, the cars that it needs.

    Args:
        study: The study to draw.
        **where: The `fleet`, `case` or swept value to show. Unless given, every variant.
    """
    return side_by_side(study, "fleet" if study._facts.is_sizing else "payoff", **where)


def service(study: Study, **where: Any) -> Chart:
    """Draw the share of requests that each policy served.

    Args:
        study: The study to draw.
        **where: The `fleet`, `case` or swept value to show. Unless given, every variant.
    """
    return side_by_side(study, "served_share", **where)


def service_by_fleet(study: Study, **where: Any) -> Chart:
    """Draw the share of requests served against the number of cars, with any target.

    Args:
        study: A study with several fleets.
        **where: The `case` or swept value to show; the first unless given.
    """
    focus = Focus(study, **where)
    name = share_shown(focus.within(study.runs))
    how = COLUMNS[name].title
    chart, axes = by_fleet(focus, f"Riders {how}, by fleet", name, f"riders {how}, %", 100)
    style.mark_target(axes, focus.scenario.get("serve"))
    style.legend(chart, axes)
    return chart


def payoff_by_fleet(study: Study, **where: Any) -> Chart:
    """Draw the payoff against the number of cars, beside the best possible.

    Args:
        study: A study with several fleets.
        **where: The `case` or swept value to show; the first unless given.
    """
    focus = Focus(study, **where)
    title = f"{capital(focus.formatter.payoff_name)}, by fleet"
    runs = focus.within(study.runs)
    chart, axes = by_fleet(focus, title, "payoff", str(focus.formatter.heading("payoff")))
    bound = (runs["payoff"] / runs["bound_share"]).groupby(runs["fleet"]).mean().dropna()
    if len(bound) and not study._facts.is_sizing:
        axes.plot(bound, "--", color=MUTED, linewidth=1.2, label="best possible")
    if focus.scenario.get("best"):
        # With a target for service, that need not be the top of the curve.
        answers = focus.results().dropna(subset="fleet")
        best = answers.set_index(answers["fleet"].astype(int))["payoff"]
        axes.plot(best, "o", color=INK, markersize=9, fillstyle="none", label="best")
    style.legend(chart, axes)
    return chart


def waits(study: Study, **where: Any) -> Chart:
    """Draw the median, the mean and the 90th percentile of the wait from request to pickup.

    Args:
        study: The study to draw.
        **where: The `fleet`, `case` or swept value to show.
    """
    focus = Focus(study, **where)
    marks = {
        "median_wait_s": "half waited under",
        "mean_wait_s": "average",
        "p90_wait_s": "9 in 10 under",
    }
    minutes = focus.means()[list(marks)].rename(columns=marks) / 60
    return spreads(focus, "How long riders wait", minutes, "minutes from request to pickup")


def losses(study: Study, **where: Any) -> Chart:
    """Draw the share of requests that were lost, by reason.

    Args:
        study: The study to draw.
        **where: The `fleet`, `case` or swept value to show.
    """
    focus = Focus(study, **where)
    means = focus.means()
    chart = style.new_chart("Why riders were lost", focus, style.rows_height(len(means)))
    axes = style.dress(chart.subplots(), "riders lost, %", grid="x")
    so_far = means["requests"] * 0
    for reason, (colour, hatch) in _REASON_LOOKS.items():
        share = 100 * means.get(reason, 0) / means["requests"]
        if share.any() or reason == "lost_no_car_near":
            label = LOSSES[reason].reason
            look: dict[str, Any] = {"color": colour, "hatch": hatch, "edgecolor": MUTED}
            axes.barh(range(len(means)), share, 0.62, so_far, label=label, linewidth=0.4, **look)
            so_far = so_far + share
    style.rows_axis(axes, map(focus.formatter.policy, means.index))
    style.legend(chart, axes)
    return chart


def spreads(focus: Focus, title: str, figures: pd.DataFrame, label: str) -> Chart:
    """A line for each policy (rows) through a low, a middle and a high figure (columns)."""
    chart = style.new_chart(title, focus, style.rows_height(len(figures)))
    axes = style.dress(chart.subplots(), label, grid="x")
    rows = range(len(figures))
    colours = figures.index.map(style.colours(focus.study))
    axes.hlines(rows, figures.min(axis=1), figures.max(axis=1), colours, linewidth=2)
    for (name, column), marker in zip(figures.items(), "oD>", strict=True):
        axes.scatter(column, rows, 46, colours, marker=marker, edgecolors="white", zorder=3)
        axes.plot([], [], marker, color=MUTED, markersize=5, label=name)
    axes.set_xlim(left=0)
    style.rows_axis(axes, map(focus.formatter.policy, figures.index))
    style.legend(chart, axes)
    return chart


def by_fleet(
    focus: Focus, title: str, name: str, label: str, factor: float = 1
) -> tuple[Chart, Axes]:
    """A curve for each policy, through every fleet that was tried."""
    study = focus.study
    formatter = focus.formatter
    tried = focus.within(study.runs)
    most = _most_worth_drawing(focus)
    notes = [formatter.variant(focus.variant)] if focus.variant else []
    if (tried["fleet"] > most).any():
        notes.append(f"fleets of over {most:,} cars are left out")
    chart = style.new_chart(title, "; ".join(notes))
    axes = style.dress(chart.subplots(), "cars", label)
    colours = style.colours(study)
    for policy in focus.fleets:
        runs = tried[(tried["policy"] == policy) & (tried["fleet"] <= most)]
        called = formatter.policy(policy)
        curve = factor * runs.groupby("fleet")[name].mean()
        axes.plot(curve, "o-", color=colours[policy], markersize=3.5, label=style.literal(called))
        if not study._facts.is_sizing:
            rows = focus.within(study.results).query("policy == @policy").sort_values("fleet")
            ends = (factor * rows[name + end] for end in ("_low", "_high"))
            axes.fill_between(rows["fleet"], *ends, color=colours[policy], alpha=0.2, linewidth=0)
    return chart, axes


def _most_worth_drawing(focus: Focus) -> int:
    """A search that fails goes on to huge fleets, which would squeeze the others into a corner."""
    runs = focus.within(focus.study.runs)
    answers = focus.results()["fleet"]
    if answers.notna().all():
        return int(runs["fleet"].max())
    if answers.notna().any():
        return _BEYOND_THE_ANSWER * int(answers.max())
    shares = runs.groupby("fleet")[share_shown(runs)].mean().fillna(0)
    levels_off = shares.index[shares >= shares.max() - 0.01].min()
    return _BEYOND_THE_ANSWER * int(levels_off)


def side_by_side(study: Study, name: str, **where: Any) -> Chart:
    """One figure for each policy and variant: curves over a swept number, or else bars."""
    keys = study._facts.keys
    formatter = PlainFormatter(study)
    in_other_units = name == "payoff" and not formatter.facts.payoff_kind
    variants = [Focus(study, **where)] if where or in_other_units else every_variant(study)
    rows = pd.concat((each.results() for each in variants), ignore_index=True)
    words, unit = formatter.heading(name)
    title = {"fleet": "The fleet", "served_share": "Riders served"}.get(name, words)
    for end in "", "_low", "_high":
        rows[f"value{end}"] = rows[name + end].astype(float) * (100 if unit == SHARE else 1)
    note = ""
    if name != "fleet" and len(variants) == 1:
        note = str(variants[0])
    elif name != "fleet" and rows["fleet"].notna().all() and rows["fleet"].nunique() == 1:
        note = counted(rows["fleet"][0], "car")
    label = "cars" if name == "fleet" else with_unit(words.lower(), unit)
    if len(keys) == 1 and len(variants) > 2 and rows[keys[0]].dtype.kind in "if":
        return _curves(style.new_chart(title, note), rows, keys[0], label, formatter)
    if len(rows) > _MOST_BARS:
        note = f"the first {_MOST_BARS} of {len(rows)} results"
        rows = rows[:_MOST_BARS].copy()
    chart = style.new_chart(title, note, style.rows_height(len(rows)))
    axes = style.dress(chart.subplots(), label, grid="x")
    _bars(axes, rows, "{:.1f}%" if unit == SHARE else "{:,.0f}", name == "payoff", study)
    _name_the_bars(axes, rows, keys if len(variants) > 1 else [], formatter)
    style.legend(chart, axes)
    return chart


def _curves(
    chart: Chart, rows: pd.DataFrame, key: str, label: str, formatter: PlainFormatter
) -> Chart:
    axes = style.dress(chart.subplots(), formatter.key(key), label)
    colours = style.colours(formatter.study)
    for policy, own in rows.sort_values(key).groupby("policy", sort=False):
        called = style.literal(formatter.policy(policy))
        colour = colours[policy]
        axes.plot(own[key], own["value"], "o-", color=colour, markersize=3.5, label=called)
        axes.fill_between(
            own[key], own["value_low"], own["value_high"], color=colour, alpha=0.2, linewidth=0
        )
    style.legend(chart, axes)
    return chart


def _bars(axes: Axes, rows: pd.DataFrame, form: str, with_bound: bool, study: Study) -> None:
    value, low, high = (rows[f"value{end}"] for end in ("", "_low", "_high"))
    axes.barh(rows.index, value, 0.68, color=rows["policy"].map(style.colours(study)))
    if low.notna().any():
        axes.hlines(rows.index, low, high, color=INK, linewidth=1.6, label="margin of chance")
    texts = value.map(form.format).where(value.notna(), "none")
    beyond = np.fmax(value, high)
    if with_bound and rows["bound_share"].notna().any():
        bound = value / rows["bound_share"]
        ends = (rows.index - 0.5, rows.index + 0.5)
        called = "best possible, and share of it"
        axes.vlines(bound, *ends, color=MUTED, linestyle="--", linewidth=1.2, label=called)
        texts = rows["bound_share"].map("{:.1%}".format).where(bound.notna(), texts)
        beyond = np.fmax(beyond, bound)
    beyond = beyond.fillna(0).clip(lower=0)
    for at, text in texts.items():
        axes.annotate(
            text, (beyond[at], at), (4, 0), textcoords="offset points", va="center", size=8.5
        )
    least = min(0, np.fmin(value, low).fillna(0).min())
    axes.set_xlim(least, beyond.max() + 0.3 * (beyond.max() - least) or 1)
    axes.locator_params(axis="x", nbins=3)


def _name_the_bars(
    axes: Axes, rows: pd.DataFrame, keys: list[str], formatter: PlainFormatter
) -> None:
    """With several variants, each is named at its first bar, and the legend has the policies."""
    if not keys or formatter.facts.entrants:
        style.rows_axis(axes, rows["policy"].map(formatter.policy))
        return
    firsts = ~rows.duplicated(keys)
    names = [formatter.variant(variant) for variant in rows[keys].to_dict("records")]
    style.rows_axis(axes, pd.Series(names).where(firsts, ""))
    if not firsts.all():
        for at in rows.index[firsts][1:]:
            axes.axhline(at - 0.5, color=style.RULE, linewidth=1)
    for policy in rows["policy"].unique():
        called = style.literal(formatter.policy(policy))
        colour = style.colours(formatter.study)[policy]
        axes.fill_between([], [], color=colour, linewidth=0, label=called)
