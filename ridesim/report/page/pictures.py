"""Which charts a study's page has, and what each means."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from ridesim.report.drawing import calibration, frontier, levers, sensitivity, timelines, totals
from ridesim.report.drawing.style import Chart
from ridesim.results.study import Study
from ridesim.study.drawings import MOST_POLICIES
from ridesim.wording.focus import Focus

_NEGLIGIBLE = 0.001  # of a fare, as the price of a minute


class Picture(NamedTuple):
    """A chart that is not drawn yet. Its `name` is that of its file."""

    name: str
    draw: Callable[[], Chart]
    caption: str


def overview(study: Study) -> Iterator[Picture]:
    """The charts with every policy and variant."""
    results = study.results
    keys = study._facts.keys
    is_sizing = study._facts.is_sizing
    if len(results.drop_duplicates([*keys, "policy"])) == 1:
        return  # a single bar says no more than the answer does
    if study._facts.entrants and results["mean_wait_s"].any():
        caption = "Up and to the left is better. No policy beats a ringed one on both."
        yield Picture("payoff_and_wait", partial(frontier.payoff_and_wait, study), caption)
    if not len(study.search):  # where every result has the same fleet
        caption = "The number of cars that the search found." if is_sizing else "More is better."
        yield Picture("comparison", partial(totals.comparison, study), caption)
    if not is_sizing or not study._facts.scenario.get("serve"):
        yield Picture("service", partial(totals.service, study), "Of all who asked for a ride.")
    if results["mean_wait_s"].any() and (keys or is_sizing):
        draw = partial(totals.side_by_side, study, "mean_wait_s")
        caption = "From the request until the car comes, of the riders who were served."
        yield Picture("mean_wait", draw, caption)


def checks(study: Study) -> Iterator[Picture]:
    """The charts of a calibration, or of an answer's sensitivity."""

    def picture(draw: Callable[[Study], Chart], caption: str) -> Picture:
        return Picture(draw.__name__, partial(draw, study), caption)

    if len(study.sensitivity):
        caption = "Each bar changes one assumption. Several together could move the answer further."
        yield picture(sensitivity.sensitivity, caption)
    if not len(study.calibration):
        return
    if len(calibration.rows_of(study, "served", "hour")) > 1:
        yield picture(calibration.observed_served, "The records hold only riders who were served.")
        caption = "A modelled car finishes its ride before it goes off duty."
        yield picture(calibration.observed_cars, caption)
        yield picture(calibration.observed_waits, "From the request until the car came.")
    zones = calibration.rows_of(study, "mean_wait_s", "zone").dropna(subset="observed")
    if (zones["riders"] >= calibration.FEWEST_RIDERS).sum() > 1:
        caption = "A larger dot has more riders. Above the line, the model's wait is too long."
        yield picture(calibration.observed_zones, caption)
    yield picture(calibration.observed_time, "What the records cannot tell apart is left blank.")


def details(focus: Focus) -> dict[str, list[Picture]]:
    """The charts of one variant, by heading; only those that apply to it."""
    sections = {
        "How many cars": _fleet(focus),
        "What was tried": _search(focus),
        "Money": _money(focus),
        "Shared rides": _pooling(focus),
        "Charging": _charging(focus),
        "What riders meet": _riders(focus),
        "Over time": _over_time(focus),
    }
    return {title: found for title, each in sections.items() if (found := list(each))}


def _of_study(draw: Callable[..., Chart], focus: Focus, caption: str) -> Picture:
    return Picture(draw.__name__, partial(draw, focus.study, **focus.variant), caption)


def _of_focus(draw: Callable[[Focus], Chart], focus: Focus, caption: str) -> Picture:
    return Picture(draw.__name__, partial(draw, focus), caption)


def _has(focus: Focus, metric: str) -> bool:
    return metric in focus.study.runs and bool(focus.within(focus.study.runs)[metric].any())


def _has_fleets(focus: Focus) -> bool:
    return bool(focus.within(focus.study.runs).groupby("policy")["fleet"].nunique().max() > 1)


def _fleet(focus: Focus) -> Iterator[Picture]:
    if _has_fleets(focus):
        caption = (
            "Each dot is a fleet that was tried. Where the curve flattens, more cars add little."
        )
        yield _of_study(totals.service_by_fleet, focus, caption)
        caption = "For the same fleets."
        if focus.formatter.has_costs:
            caption += " Past the top of the curve, a car costs more than it brings in."
        yield _of_study(totals.payoff_by_fleet, focus, caption)
    plans = focus.each(focus.study.shifts) if len(focus.study.shifts) else ()
    for at, policy in enumerate(policy for policy, hours in plans if len(hours)):
        caption = "The dashed line is the fleet that is needed if every car works all day."
        yield Picture(f"shift_plan_{at + 1}", partial(levers.shift_plan, focus, policy), caption)


def _search(focus: Focus) -> Iterator[Picture]:
    if len(focus.study.search) and len(focus.within(focus.study.search)) > 1:
        caption = "Each dot was simulated, and the ring marks the answer."
        if "plugs" in focus.study.search:
            caption += " A cross leaves the batteries emptier than they began."
        yield _of_focus(levers.search, focus, caption)


def _money(focus: Focus) -> Iterator[Picture]:
    means = focus.means()
    if focus.formatter.is_profit and (means["revenue"] > means["payoff"] + 0.01).any():
        caption = "Profit is what riders paid, less the costs that this study counts."
        if focus.formatter.pays_drivers:
            caption = "The dark bar is the platform's profit, if it bears the costs."
        yield _of_focus(levers.profit, focus, caption)
    if _has(focus, "pay_per_hour"):
        caption = "Before the driver's own costs. The spread comes from luck."
        yield _of_focus(levers.pay, focus, caption)
        if _has_fleets(focus):
            yield _of_focus(levers.pay_by_fleet, focus, "More drivers share much the same fares.")


def _pooling(focus: Focus) -> Iterator[Picture]:
    if _has(focus, "driven_km"):
        caption = "Above the dashed line, the average car has more than one person aboard."
        yield _of_focus(levers.riders_aboard, focus, caption)
        caption = "If the dark bar is the shorter one, sharing saved driving."
        yield _of_focus(levers.distance, focus, caption)


def _charging(focus: Focus) -> Iterator[Picture]:
    if _has(focus, "first_charge"):
        caption = "A fleet that ends lower than it began could not keep this up day after day."
        yield _of_focus(levers.charge, focus, caption)
        yield _of_focus(levers.plugs, focus, "Near the dashed line, cars have to queue.")


def _riders(focus: Focus) -> Iterator[Picture]:
    means = focus.means()
    study = focus.study
    if means["mean_wait_s"].any():
        yield _of_study(totals.waits, focus, "Of the riders who were served.")
    if (means["served"] < means["requests"]).any():
        caption = "Of all who asked."
        if _has(focus, "lost_declined"):
            caption += " Turned down: a car was in reach, and was kept for other riders."
        yield _of_study(totals.losses, focus, caption)
    if len(study.by_day) and len(focus.first(study.by_day)) > 2:
        yield _of_focus(timelines.service_by_day, focus, "The same fleet on each recorded day.")


def _over_time(focus: Focus) -> Iterator[Picture]:
    if focus.within(focus.study.timeline)["time_s"].nunique() < 2:
        return
    caption = "The gap below the dashed line is the riders who were lost."
    yield _of_study(timelines.service_over_time, focus, caption)
    caption = "A ride counts at the time when it was asked for."
    yield _of_study(timelines.payoff_over_time, focus, caption)
    if _has(focus, "utilization"):
        first, *others = list(focus.fleets)[:MOST_POLICIES]
        caption = "If cars are idle while riders are lost, the cars are in the wrong places."
        yield Picture("car_states", partial(timelines.states_of, focus, [first]), caption)
        for at, policy in enumerate(others, 2):
            yield Picture(f"car_states_{at}", partial(timelines.states_of, focus, [policy]), "")
    means = focus.means()
    has_price = (means["mean_time_price"] > _NEGLIGIBLE * means["mean_price"].abs()).any()
    if has_price and not timelines.is_folded(focus):
        caption = "MBP wants a ride to earn this much a minute. It wants more when cars are scarce."
        yield _of_study(timelines.time_price, focus, caption)
