"""Today's figures, beside the answer of a study of a calibrated scenario."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ridesim.common.errors import counted, listed
from ridesim.model.clock import MINUTE
from ridesim.scenario.keys.today import Figures
from ridesim.wording.columns import CALIBRATED, one_of_each_topic
from ridesim.wording.formatter import Formatter


def today_rows(formatter: Formatter) -> dict[str, dict[str, Any]]:
    """Rows for the table of results, by their labels. Sums are given only if they compare."""
    facts = formatter.facts
    if not (today := facts.today):
        return {}
    is_alike = bool(facts.trips and facts.trips["kept"] == today.trips) and _has_its_window(
        formatter
    )
    other = "" if _has_its_window(formatter) else " (other hours)"
    rows = {}
    for label, figures in ("today, recorded", today.recorded), ("today, modelled", today.modelled):
        row = figures.model_dump() | {"on_time_share": _on_time(figures, formatter)}
        if not is_alike:
            row |= {"revenue": None, "duty_hours": None}
        is_all_fares = facts.payoff_kind == "fare" and not formatter.has_costs
        rows[label + other] = row | {"payoff": row["revenue"] if is_all_fares else None}
    return rows


def beside_today(fleet: int | None, formatter: Formatter) -> Iterator[str]:
    """How today's service does, and how a `fleet` that was found compares."""
    if not (today := formatter.facts.today) or not (cars := today.modelled.fleet):
        return
    has_roster = formatter.facts.scenario.get("shifts")
    figures = today.modelled
    does = [f"serves {figures.served_share or 0:.1%} of the riders"]
    if (on_time := _on_time(figures, formatter)) is not None:
        does = [f"picks up {on_time:.0%} on time"]
    if figures.mean_wait_s is not None:
        does.append(f"with a mean wait of {formatter.seconds(round(figures.mean_wait_s))}")
    has = "has about" if today.cars == "counted" else "is taken to have"
    when = "" if _has_its_window(formatter) else "over the calibration's hours "
    yield (
        f"Today the service {has} {counted(cars, 'car')}{' at its peak' if has_roster else ''}, "
        f"and as modelled {when}it {', '.join(does)}."
    )
    if fleet:
        change = f"{abs(fleet / cars - 1):.0%} {'more' if fleet > cars else 'fewer'} cars than"
        shape = ", on a roster of the same shape" if has_roster else ""
        yield f"So the answer is {change if fleet != cars else 'as many cars as'} today{shape}."
    if "served" in today.off:
        yield "Do not rely on this yet: the model loses trips that today's cars really served."


def limits_of_today(formatter: Formatter) -> Iterator[str]:
    """What the calibration could not settle, or found wrong."""
    if not (today := formatter.facts.today):
        return
    if today.cars == "assumed":
        yield "Today's cars were not counted: they come from an assumed occupancy."
    elif today.cars == "given":
        yield "Today's cars were not counted: those that were given are taken to be on duty."
    if not _has_its_window(formatter):
        yield (
            f"Today's figures and roster are those of {today.window}, so they do not compare "
            "with these. To compare, run the scenario in this window with no other change."
        )
    if today.recorded.mean_wait_s is None:
        but = " Only their mean was fitted, to a given figure." if today.waits == "fitted" else ""
        yield f"The records have no usable waits, so the model's waits were never checked.{but}"
    if off := [CALIBRATED[name].words for name in one_of_each_topic(today.off)]:
        yield f"The calibration found the model off on {listed(off, 20)}."


def _has_its_window(formatter: Formatter) -> bool:
    facts = formatter.facts
    return bool(facts.today and facts.window == facts.today.window and "window" not in facts.differ)


def _on_time(figures: Figures, formatter: Formatter) -> float | None:
    within_s = formatter.facts.scenario.get("within")
    shares = [0, *figures.within_minutes]
    if within_s is None or not 0 < within_s / MINUTE < len(shares) - 1 + 1e-9:
        return None
    return float(np.interp(within_s / MINUTE, range(len(shares)), shares))
