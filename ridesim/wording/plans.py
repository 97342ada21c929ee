"""The answers of `size` that are more than a number of cars: a roster, plugs, or a mix."""

from collections.abc import Callable, Iterator, Sequence

from ridesim.common.errors import counted
from ridesim.model.levers.kinds import LARGE_PARTY
from ridesim.wording.columns import Row
from ridesim.wording.formatter import Formatter


def of_roster(
    row: Row, scenario: Row, target: str, where: str, formatter: Formatter
) -> Iterator[str]:
    """The roster; it beside a flat fleet; and how it did on fresh seeds."""
    under = f"{where} under {formatter.policy(row['policy'])}"
    roster = (
        f"{counted(row['shift_count'], 'shift')} a day, each of "
        f"{counted(scenario['shift_hours'], 'hour')}, and {counted(row['fleet'], 'vehicle')}"
    )
    over = " over all the days" if row["flat_duty_hours"] > 25 * row["flat_fleet"] else ""
    hours = f"{row['duty_hours']:,.0f} duty hours{over}"
    flat = f"flat fleet of {counted(row['flat_fleet'], 'car')}"
    if scenario.get("best"):
        among = f" that serves {target}" if target else ""
        yield (
            f"The most profitable roster{among}{under} has {roster}. It "
            f"{formatter.earns(row['payoff'])}, and serves {row['served_share'] or 0:.1%} of "
            "requests."
        )
        flat_earns = formatter.nets(row["flat_payoff"])
        beside = f"That is {hours}. The best {flat}, on duty all day, {flat_earns}."
    else:
        yield f"Serving {target}{under} takes {roster}."
        vehicles = _against(row["fleet"], row["flat_fleet"])
        fewer = _against(row["duty_hours"], row["flat_duty_hours"])
        beside = f"That is {hours}. Beside a {flat}, it has {fewer} hours, and {vehicles} vehicles."
    yield f"{beside} {_on_fresh_seeds(row, scenario, formatter)}".strip()


def of_given_fleet(
    rows: Sequence[Row], scenario: Row, target: str, where: str, formatter: Formatter
) -> Iterator[str]:
    """The plugs, or the share of one kind of vehicle, that each policy needs."""
    sought = "plugs" if scenario.get("plugs") else "vehicle_share"
    found = sorted((row for row in rows if row["fleet"]), key=lambda row: row[sought])
    for row in found:
        words = _plugs if sought == "plugs" else _share
        yield words(row, target, f"{where} under {formatter.policy(row['policy'])}", formatter)
    if failed := ", ".join(formatter.policy(row["policy"]) for row in rows if not row["fleet"]):
        what = "number of plugs" if sought == "plugs" else f"share of {rows[0]['vehicle']} vehicles"
        yield f"No {what} lets this fleet meet the target{where} under {failed}."


def _plugs(row: Row, target: str, under: str, formatter: Formatter) -> str:
    sure = _interval(row, "plugs", "{:,.0f}".format, formatter)
    return (
        f"Serving {target} with {counted(row['fleet'], 'car')}{under} takes "
        f"{counted(row['plugs'], 'plug')} at {counted(row['sites'], 'site')}{sure}. The batteries "
        f"go from {row['first_charge']:.0%} to {row['last_charge']:.0%}."
    )


def _share(row: Row, target: str, under: str, formatter: Formatter) -> str:
    sure = _interval(row, "vehicle_share", "{:.1%}".format, formatter)
    riders = "large parties" if row["need"] == LARGE_PARTY else f"{row['need']} riders"
    return (
        f"For {riders}, serving {target}{under} takes {row['vehicle_cars']:,.0f} {row['vehicle']} "
        f"vehicles among the {row['fleet']:,}: {row['vehicle_share']:.1%} of the fleet{sure}."
    )


def _interval(row: Row, name: str, form: Callable[[float], str], formatter: Formatter) -> str:
    low = row[f"{name}_low"]
    return "" if low is None else formatter.interval(form(low), form(row[f"{name}_high"]))


def _against(figure: float, flat: float) -> str:
    change = figure / flat - 1
    if abs(change) < 0.005:
        return "about as many"
    return f"{abs(change):.0%} {'more' if change > 0 else 'fewer'}"


def _on_fresh_seeds(row: Row, scenario: Row, formatter: Formatter) -> str:
    """A study of an earlier release has no such check."""
    if not row.get("fresh_reps"):
        return ""
    name = "fresh_payoff" if scenario.get("best") else "fresh_share"
    form: Callable[[float], str] = formatter.payoff if scenario.get("best") else "{:.1%}".format
    does = f"serves {form(row[name] or 0)}{' on time' if 'within' in scenario else ''}"
    if scenario.get("best"):
        does = formatter.nets(row[name])
    sure = ""
    if row[f"{name}_low"] is not None:
        ends = f"{form(row[f'{name}_low'])} to {form(row[f'{name}_high'])}"
        sure = f" ({formatter.facts.confidence:.0%} interval: {ends})"
    return f"In {counted(row['fresh_reps'], 'run')} on fresh seeds, the roster {does}{sure}."
