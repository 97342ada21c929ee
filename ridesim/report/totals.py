"""Charts of a study's totals."""

from typing import Any

import numpy as np

from ridesim.model.logs import REASONS
from ridesim.report import style
from ridesim.report.breakdowns import share_shown
from ridesim.report.focus import Focus
from ridesim.report.style import INK, MUTED, Chart
from ridesim.study.results import Study

_MOST_ROWS = 24
# Greys and hatches, since colours stand for policies.
_REASON_LOOKS = [
    ("#344054", ""),
    ("#98a2b3", ""),
    ("#e4e7ec", "////"),
    ("#e4e7ec", "...."),
    ("#fff", "xxxx"),
    ("#fff", "||||"),
    ("#98a2b3", "////"),
    ("#fff", "----"),
]


def comparison(study: Study, **where: Any) -> Chart:
    """Each policy's payoff with its interval, against the bound; in a search, its fleet."""
    if study.about["kind"] == "size":
        return _bars(study, where, "Cars needed", "fleet", "cars")
    return _bars(study, where, "Payoff", "payoff", f"payoff ({style.payoff_unit(study)})")


def service(study: Study, **where: Any) -> Chart:
    """The share of requests that each policy served, with its interval."""
    return _bars(study, where, "Service", "served_share", "requests served (%)")


def service_by_fleet(study: Study, **where: Any) -> Chart:
    """The share of requests served over fleet size, with any target marked."""
    name = share_shown(study.runs)
    chart = _by_fleet(Focus(study, **where), "Service over fleet size", name, 100)
    axes = chart.axes[0]
    axes.set_ylabel(f"requests {'served' if name == 'served_share' else 'on time'} (%)")
    if serve := study.about["scenario"].get("serve"):
        axes.axhline(100 * serve, color=INK, linestyle=":", label=f"target, {100 * serve:g}%")
    style.legend(chart, axes)
    return chart


def payoff_by_fleet(study: Study, **where: Any) -> Chart:
    """Payoff over fleet size, against the bound."""
    focus = Focus(study, **where)
    chart = _by_fleet(focus, "Payoff over fleet size", "payoff", 1)
    axes, runs = chart.axes[0], focus.within(study.runs)
    axes.set_ylabel(f"payoff ({style.payoff_unit(study)})")
    bound = (runs["payoff"] / runs["bound_share"]).groupby(runs["fleet"]).mean().dropna()
    if len(bound) and study.about["kind"] == "run":
        axes.plot(bound, "--", color=MUTED, linewidth=1.2, label=f"{study.about['bound']} bound")
    style.legend(chart, axes)
    return chart


def waits(study: Study, **where: Any) -> Chart:
    """The median, mean and 90th percentile of the wait from request to pickup."""
    focus = Focus(study, **where)
    minutes = focus.means()[["median_wait_s", "mean_wait_s", "p90_wait_s"]] / 60
    chart = style.new_chart("Waits of served riders", focus, 1.5 + 0.3 * len(minutes))
    axes = style.dress(chart.subplots(), "minutes from request to pickup", grid="x")
    rows, colours = range(len(minutes)), minutes.index.map(style.colours(study))
    axes.hlines(rows, minutes.min(axis=1), minutes.max(axis=1), colours, linewidth=2)
    for column, marker, label in zip(
        minutes, "oD>", ("median", "mean", "90th percentile"), strict=True
    ):
        axes.scatter(
            minutes[column], rows, 46, colours, marker=marker, edgecolors="white", zorder=3
        )
        axes.plot([], [], marker, color=MUTED, markersize=5, label=label)
    axes.set_xlim(left=0)
    style.rows_axis(axes, minutes.index)
    style.legend(chart, axes)
    return chart


def losses(study: Study, **where: Any) -> Chart:
    """The share of requests that were lost, by reason."""
    focus = Focus(study, **where)
    means = focus.means()
    chart = style.new_chart("Why riders were lost", focus, 1.5 + 0.3 * len(means))
    axes = style.dress(chart.subplots(), "requests lost (%)", grid="x")
    so_far = means["requests"] * 0
    for reason, (colour, hatch) in zip(REASONS, _REASON_LOOKS, strict=False):
        share = 100 * means.get("lost_" + reason.replace(" ", "_"), 0) / means["requests"]
        if share.any() or reason == REASONS[0]:
            look: dict[str, Any] = {
                "color": colour,
                "hatch": hatch,
                "edgecolor": MUTED,
                "linewidth": 0.4,
            }
            axes.barh(range(len(means)), share, 0.62, so_far, label=reason, **look)
            so_far = so_far + share
    style.rows_axis(axes, means.index)
    style.legend(chart, axes)
    return chart


def _bars(study: Study, where: dict[str, Any], title: str, name: str, label: str) -> Chart:
    """A bar for each policy, and for each variant too if that is neither crowded nor unfair."""
    focus, rows, sizing = Focus(study, **where), study.results, study.about["kind"] == "size"
    rows = rows if sizing else rows[rows["fleet"].isin(focus.fleets.values())]
    unlike = focus.variant.keys() & {"city", "payoff_kind"}
    every_variant = not where and not unlike and len(rows) <= _MOST_ROWS
    rows = (rows if every_variant else focus.within(rows)).reset_index()
    keys = study.about["keys"] if every_variant else []
    note = "" if sizing else f"{rows['fleet'][0]:,} cars" if keys else focus
    chart = style.new_chart(title, note, 1.5 + 0.3 * len(rows))
    axes = style.dress(chart.subplots(), label, grid="x")
    factor, form = (100, "{:.1f}%") if name == "served_share" else (1, "{:,.0f}")
    value, low, high = (factor * rows[name + end].astype(float) for end in ("", "_low", "_high"))
    axes.barh(rows.index, value, 0.62, color=rows["policy"].map(style.colours(study)))
    if low.notna().any():
        interval = f"{study.about['confidence']:.0%} interval"
        axes.hlines(rows.index, low, high, color=INK, linewidth=1.6, label=interval)
    texts, beyond = value.map(form.format).replace("nan", "none"), np.fmax(value, high)
    if name == "payoff" and rows["bound_share"].notna().any():
        bound, ends = value / rows["bound_share"], (rows.index - 0.5, rows.index + 0.5)
        kind = f"{study.about['bound']} bound, and the share of it"
        axes.vlines(bound, *ends, color=MUTED, linestyle="--", linewidth=1.2, label=kind)
        texts, beyond = rows["bound_share"].map("{:.1%}".format), np.fmax(beyond, bound)
    beyond = beyond.fillna(0).clip(lower=0)
    for at, text in texts.items():
        axes.annotate(
            text, (beyond[at], at), (4, 0), textcoords="offset points", va="center", size=8.5
        )
    axes.set_xlim(min(0, value.fillna(0).min()), (1.32 if keys else 1.2) * beyond.max() or 1)
    axes.locator_params(axis="x", nbins=3 if keys else 4)
    style.rows_axis(axes, rows[[*keys, "policy"]].astype(str).agg(": ".join, axis=1))
    style.legend(chart, axes)
    return chart


def _by_fleet(focus: Focus, title: str, name: str, factor: float) -> Chart:
    study, chart = focus.study, style.new_chart(title, focus.variant_words)
    axes, colours = style.dress(chart.subplots(), "cars"), style.colours(study)
    for policy in focus.fleets:
        runs = focus.within(study.runs).query("policy == @policy")
        curve = factor * runs.groupby("fleet")[name].mean()
        axes.plot(curve, "o-", color=colours[policy], markersize=3.5, label=style.literal(policy))
        if study.about["kind"] == "run":
            rows = focus.within(study.results).query("policy == @policy").sort_values("fleet")
            ends = (factor * rows[name + end] for end in ("_low", "_high"))
            axes.fill_between(rows["fleet"], *ends, color=colours[policy], alpha=0.2, linewidth=0)
    return chart
