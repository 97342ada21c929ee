"""The answer of `size`, in sentences."""

from collections.abc import Iterator, Sequence

from ridesim.common.errors import counted
from ridesim.results.study import records
from ridesim.wording.columns import Row
from ridesim.wording.focus import Focus
from ridesim.wording.formatter import Formatter
from ridesim.wording.plans import of_given_fleet, of_roster


def sizing_answer(focus: Focus, formatter: Formatter) -> Iterator[str]:
    """What the policies need in one variant."""
    scenario = focus.scenario
    where = formatter.where(focus.variant)
    rows = records(focus.results().sort_values("fleet", kind="stable"))
    in_hindsight = [row for row in rows if focus.policies[row["policy"]].is_hindsight]
    found = [row for row in rows if row["fleet"] and row not in in_hindsight]
    failed = ", ".join(formatter.policy(row["policy"]) for row in rows if not row["fleet"])
    target = _target(scenario, formatter)
    if scenario.get("pay"):
        pays = f"an hour on duty pays {formatter.money(scenario['pay'])}{where}"
        yield from _largest_that_pays(found, failed, pays, formatter)
        return
    if scenario.get("plugs") or scenario.get("share_of"):
        yield from of_given_fleet(rows, scenario, target, where, formatter)
        return
    if planned := [row for row in found if row.get("shift_count")]:
        for row in planned:
            yield from of_roster(row, scenario, target, where, formatter)
    elif found and scenario.get("best"):
        yield from _most_profitable(found, target, where, formatter)
    elif found:
        parts = (_cars(row, formatter) for row in found)
        yield f"Serving {target}{where} takes {', and '.join(parts)}."
    if failed:
        yield f"No fleet {'does it' if found else f'serves {target}{where}'} under {failed}."
    for row in in_hindsight:
        cars = counted(row["fleet"], "car")
        yield f"With every trip known in advance, {cars} could serve them all{where}."


def _largest_that_pays(
    found: Sequence[Row], failed: str, pays: str, formatter: Formatter
) -> Iterator[str]:
    if not found:
        yield f"There is no fleet at which {pays}."
        return
    parts = (f"{_cars(row, formatter)}, which {_serves(row)}" for row in found)
    yield f"The largest fleet at which {pays} is {'; and '.join(parts)}."
    if failed:
        yield f"No fleet pays that much under {failed}."


def _most_profitable(
    found: Sequence[Row], target: str, where: str, formatter: Formatter
) -> Iterator[str]:
    found = sorted(found, key=lambda row: -row["payoff"])
    parts = (
        f"{_cars(row, formatter)}, which {formatter.earns(row['payoff'])}, and {_serves(row)}"
        for row in found
    )
    among = f" that serves {target}" if target else ""
    is_shared = formatter.pays_drivers and found[0].get("platform_take")
    whose = " for the platform and its drivers together" if is_shared else ""
    lead = f"The most profitable fleet{among}{whose}{where} is"
    if found[0]["payoff"] < 0:
        lead = f"No fleet{among}{where} makes a profit. The one that loses least is"
    yield f"{lead} {'; and '.join(parts)}."
    yield from (_shares(row, where, formatter) for row in found if row.get("platform_fleet"))


def _target(scenario: Row, formatter: Formatter) -> str:
    within = scenario.get("within")
    wait = scenario.get("wait")
    on_time = f" within {formatter.seconds(within)}" if within is not None else ""
    waits = f" with a mean wait of at most {formatter.seconds(wait)}" if wait is not None else ""
    on_days = f" on {days * 100:g}% of days" if (days := scenario.get("on_days")) else ""
    parts = []
    if serve := scenario.get("serve"):
        parts.append(f"{serve * 100:g}% of requests{on_time}{waits}{on_days}")
    if floor := scenario.get("zone_floor"):
        zones = f"{floor * 100:g}%{on_time} in every zone with enough riders"
        parts.append(zones if serve else zones + waits)
    return " and ".join(parts)


def _cars(row: Row, formatter: Formatter) -> str:
    low = row["fleet_low"]
    high = row["fleet_high"]
    sure = formatter.interval(f"{low:,.0f}", f"{high:,.0f}") if low else ""
    return f"{counted(row['fleet'], 'car')} under {formatter.policy(row['policy'])}{sure}"


def _serves(row: Row) -> str:
    return f"serves {row['served_share'] or 0:.1%} of requests"


def _shares(row: Row, where: str, formatter: Formatter) -> str:
    """How the money is split. No key says who bears the costs, so the sentence supposes it."""
    split = (
        f"With {counted(row['fleet'], 'car')} under {formatter.policy(row['policy'])}{where}, "
        f"drivers are paid {formatter.money(row['driver_pay'])} and the platform takes "
        f"{formatter.money(row['platform_take'])}. If the platform bears the costs, it "
        f"{formatter.nets(row['payoff'] - row['driver_pay'])}"
    )
    makes_money = row["platform_profit"] >= 0
    if row["platform_fleet"] == row["fleet"]:
        return f"{split}, and no fleet {'earns it more' if makes_money else 'makes it a profit'}."
    nets = formatter.nets(row["platform_profit"])
    own = f"{counted(row['platform_fleet'], 'car')}, where it {nets}"
    if makes_money:
        return f"{split}. It would do best with {own}."
    return f"{split}. No fleet makes it a profit: it would do best with {own}."
