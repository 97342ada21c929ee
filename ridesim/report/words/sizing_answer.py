"""The answer of `size`, in sentences."""

from ridesim.common.errors import counted
from ridesim.report.focus import Focus
from ridesim.report.words.voice import Voice
from ridesim.study.explaining.wording import Row
from ridesim.study.results import records


def sizing_answer(focus: Focus, voice: Voice) -> list[str]:
    """What the policies need in one case."""
    scenario = focus.scenario
    where = voice.where(focus.variant)
    rows = records(focus.results().sort_values("fleet", kind="stable"))
    played = [row for row in rows if not voice.is_hindsight(row["policy"])]
    target = _target(scenario, voice)
    found = [row for row in played if row["fleet"]]
    failed = ", ".join(voice.policy(row["policy"]) for row in played if not row["fleet"])
    if scenario.get("pay"):
        pays = f"an hour on duty pays {voice.money(scenario['pay'])}{where}"
        if not found:
            return [f"There is no fleet at which {pays}."]
        parts = (f"{_cars(row, voice)}, which {_serves(row)}" for row in found)
        largest = f"The largest fleet at which {pays} is {'; and '.join(parts)}."
        return [largest, *[f"No fleet pays that much under {failed}."] * bool(failed)]
    sentences = []
    if scenario.get("best") and found:
        found.sort(key=lambda row: -row["payoff"])
        parts = (
            f"{_cars(row, voice)}, which {voice.earns(row['payoff'])}, and {_serves(row)}"
            for row in found
        )
        among = f" that serves {target}" if target else ""
        is_shared = voice.pays_drivers and found[0].get("platform_take")
        whose = " for the platform and its drivers together" if is_shared else ""
        lead = f"The most profitable fleet{among}{whose}{where} is"
        if found[0]["payoff"] < 0:
            lead = f"No fleet{among}{where} makes a profit. The one that loses least is"
        sentences.append(f"{lead} {'; and '.join(parts)}.")
        sentences += [_shares(row, where, voice) for row in found if row.get("platform_fleet")]
    elif found and found[0].get("shift_count"):
        planned = (row for row in found if row["shift_count"])
        sentences += [_shifts(row, scenario, f"{target}{where}", voice) for row in planned]
    elif found:
        parts = (_cars(row, voice) for row in found)
        sentences.append(f"Serving {target}{where} takes {', and '.join(parts)}.")
    if failed:
        sentences.append(
            f"No fleet {'does it' if found else f'serves {target}{where}'} under {failed}."
        )
    return sentences + [
        f"With every trip known in advance, {counted(row['fleet'], 'car')} could serve them "
        f"all{where}."
        for row in rows
        if row not in played
    ]


def _target(scenario: Row, voice: Voice) -> str:
    serve, floor, within, wait, days = map(
        scenario.get, ("serve", "zone_floor", "within", "wait", "on_days")
    )
    on_time = f" within {voice.seconds(within)}" if within is not None else ""
    waits = f" with a mean wait of at most {voice.seconds(wait)}" if wait is not None else ""
    on_days = f" on {_share(days)} of days" if days else ""
    parts = [
        serve and f"{_share(serve)} of requests{on_time}{waits}{on_days}",
        floor and f"{_share(floor)}{on_time} in every zone with enough riders{waits * (not serve)}",
    ]
    return " and ".join(filter(None, parts))


def _share(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value * 100:g}%"


def _cars(row: Row, voice: Voice) -> str:
    low = row["fleet_low"]
    high = row["fleet_high"]
    sure = voice.interval(f"{low:,.0f}", f"{high:,.0f}") if low else ""
    return f"{counted(row['fleet'], 'car')} under {voice.policy(row['policy'])}{sure}"


def _serves(row: Row) -> str:
    return f"serves {row['served_share'] or 0:.1%} of requests"


def _shares(row: Row, where: str, voice: Voice) -> str:
    """Whose the money is. No key says who bears the costs, so the platform's part has an if."""
    split = (
        f"With {counted(row['fleet'], 'car')} under {voice.policy(row['policy'])}{where}, drivers "
        f"are paid {voice.money(row['driver_pay'])} and the platform takes "
        f"{voice.money(row['platform_take'])}. If the platform bears the costs, it "
        f"{voice.nets(row['payoff'] - row['driver_pay'])}"
    )
    makes_money = row["platform_profit"] >= 0
    if row["platform_fleet"] == row["fleet"]:
        return f"{split}, and no fleet {'earns it more' if makes_money else 'makes it a profit'}."
    own = f"{counted(row['platform_fleet'], 'car')}, where it {voice.nets(row['platform_profit'])}"
    if makes_money:
        return f"{split}. It would do best with {own}."
    return f"{split}. No fleet makes it a profit: it would do best with {own}."


def _shifts(row: Row, scenario: Row, target: str, voice: Voice) -> str:
    saved = row["duty_hours_saved"]
    is_many_days = row["flat_duty_hours"] > 25 * row["flat_fleet"]
    against = f"{abs(saved) / row['flat_duty_hours']:.0%} {'fewer' if saved > 0 else 'more'} than"
    return (
        f"Serving {target} under {voice.policy(row['policy'])} takes {row['shift_count']:,.0f} "
        f"shifts a day, each of {counted(scenario['shift_hours'], 'hour')}, with at most "
        f"{counted(row['fleet'], 'car')} on duty. That is {row['duty_hours']:,.0f} duty hours"
        f"{' over all the days' * is_many_days}: {against if round(saved) else 'as many as'} a "
        f"flat fleet of {row['flat_fleet']:,.0f} cars."
    )
