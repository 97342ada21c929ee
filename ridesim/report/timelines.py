"""Charts of a study through the day."""

from typing import Any

from matplotlib.colors import to_rgba

from ridesim.report import style
from ridesim.report.focus import Focus
from ridesim.report.style import INK, MUTED, RULE, Chart
from ridesim.study.results import Study

_STATES = {
    "loaded_cars": "with a rider",
    "pickup_cars": "to a pickup",
    "moving_cars": "moving empty",
}


def service_over_time(study: Study, **where: Any) -> Chart:
    """Requests, and those that each policy served."""
    title, unit = "Demand and service", "requests an hour"
    return _lines(
        Focus(study, **where), title, unit, "served_per_hour", {"requests_per_hour": "demand"}
    )


def payoff_over_time(study: Study, **where: Any) -> Chart:
    """The rate of payoff, against the bound's."""
    unit, bound = (
        f"{style.payoff_unit(study)} an hour",
        {"bound_per_hour": f"{study.about['bound']} bound"},
    )
    return _lines(Focus(study, **where), "Payoff over time", unit, "payoff_per_hour", bound)


def time_price(study: Study, **where: Any) -> Chart:
    """The shadow price of a car-minute, for the policies that keep one."""
    unit = f"{style.payoff_unit(study)} a car-minute"
    return _lines(Focus(study, **where), "The shadow price of time", unit, "time_price", {})


def car_states(study: Study, **where: Any) -> Chart:
    """What the cars were doing, with a panel for each policy."""
    focus, colours = Focus(study, **where), style.colours(study)
    chart = style.new_chart("What the cars do", focus, 1.3 + 0.8 * len(focus.fleets))
    panels = chart.subplots(len(focus.fleets), sharex=True, sharey=True, squeeze=False)[:, 0]
    states = {name: words for name, words in _STATES.items() if study.timeline[name].any()}
    for axes, (policy, rows) in zip(panels, focus.each(study.timeline), strict=True):
        shades = [to_rgba(colours[policy], alpha) for alpha in (1, 0.55, 0.3)[: len(states)]]
        axes.stackplot(style.middles(rows), rows[[*states, "idle_cars"]].T, colors=[*shades, RULE])
        style.dress(axes, y_label="cars").set_title(
            style.literal(policy), size=9, loc="left", pad=2
        )
    for words, alpha in zip(states.values(), (1, 0.55, 0.3), strict=False):
        axes.fill_between([], [], color=to_rgba(INK, alpha), linewidth=0, label=words)
    axes.fill_between([], [], color=RULE, label="idle")
    style.time_axis(axes, rows)
    style.legend(chart, axes)
    return chart


def _lines(focus: Focus, title: str, unit: str, name: str, references: dict[str, str]) -> Chart:
    chart, colours = style.new_chart(title, focus), style.colours(focus.study)
    axes = style.dress(chart.subplots(), y_label=unit)
    for policy, rows in focus.each(focus.study.timeline):
        if rows[name].any():
            hours, colour = style.middles(rows), colours[policy]
            axes.plot(hours, rows[name], color=colour, linewidth=1.6, label=style.literal(policy))
            ends = rows[f"{name}_low"], rows[f"{name}_high"]
            axes.fill_between(hours, *ends, color=colour, alpha=0.15, linewidth=0)
    for column, label in references.items():
        if rows[column].any():
            axes.plot(
                style.middles(rows), rows[column], "--", color=MUTED, linewidth=1.2, label=label
            )
    low, high = axes.get_ylim()
    axes.set_ylim(min(0, low) if name == "payoff_per_hour" else 0, high + 0.04 * abs(high))
    style.time_axis(axes, rows)
    style.legend(chart, axes)
    return chart
