"""The answer of `size`, in sentences."""

from ridesim.model.errors import counted
from ridesim.report.focus import Focus
from ridesim.study.results import records
from ridesim.study.wording import Row, interval_words


def sizing_answer(focus: Focus) -> str:
    """What the policies need in one case."""
    about, where = focus.study.about, f" ({focus.variant_words})" if focus.variant else ""
    case = about["scenario"].get("cases", {}).get(focus.variant.get("case"), {})
    scenario = about["scenario"] | case | focus.variant
    rows = records(focus.within(focus.study.results).sort_values("fleet", kind="stable"))
    played, target = [row for row in rows if row["policy"] != "hindsight"], _target(scenario)
    found = [row for row in played if row["fleet"]]
    failed = ", ".join(row["policy"] for row in played if not row["fleet"])
    sentences = []
    if scenario.get("pay"):
        parts = (
            f"{_cars(row, about)}, which serves {row['served_share'] or 0:.1%} of requests"
            for row in found
        )
        pays = f"a duty hour pays {scenario['pay']:g}{where}"
        sentences += [f"The largest fleet at which {pays} is {'; and '.join(parts)}."] * bool(found)
        sentences += [
            f"At no fleet does it under {failed}."
            if found
            else f"There is no fleet at which {pays}."
        ] * bool(failed)
        return " ".join(sentences)
    if scenario.get("best") and found:
        found.sort(key=lambda row: -row["payoff"])
        parts = (f"{_cars(row, about)}, which {_earns(row)}" for row in found)
        among = f" that serves {target}" * bool(target)
        sentences.append(f"The most profitable fleet{among}{where} is {'; and '.join(parts)}.")
    elif found and found[0].get("shift_count"):
        sentences += [
            _shifts(row, scenario, f"{target}{where}") for row in found if row["shift_count"]
        ]
    elif found:
        parts = (_cars(row, about) for row in found)
        sentences.append(f"Serving {target}{where} takes {', and '.join(parts)}.")
    if failed:
        sentences.append(
            f"No fleet {'does it' if found else f'serves {target}{where}'} under {failed}."
        )
    sentences += [
        f"With every trip known in advance, {row['fleet']:,} cars could serve them all{where}."
        for row in rows
        if row not in played
    ]
    return " ".join(sentences)


def _target(scenario: Row) -> str:
    serve, floor, within, wait, days = map(
        scenario.get, ("serve", "zone_floor", "within", "wait", "on_days")
    )
    on_time = f" within {within:g} s" if within is not None else ""
    waits = f" with a mean wait of at most {wait:g} s" if wait is not None else ""
    parts = [
        serve
        and f"{_share(serve)} of requests{on_time}{waits}"
        + (f" on {_share(days)} of days" if days else ""),
        floor
        and f"{_share(floor)}{on_time} in every zone with enough riders" + waits * (not serve),
    ]
    return ", and ".join(filter(None, parts))


def _share(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value * 100:g}%"


def _cars(row: Row, about: Row) -> str:
    low, high = row["fleet_low"], row["fleet_high"]
    sure = f" ({interval_words(about)}: {low:,.0f} to {high:,.0f})" if low else ""
    return f"{counted(row['fleet'], 'car')} under {row['policy']}{sure}"


def _earns(row: Row) -> str:
    payoff = f"{'earns' if row['payoff'] >= 0 else 'loses'} {abs(row['payoff']):,.0f}"
    return f"{payoff} after costs and serves {row['served_share'] or 0:.1%} of requests"


def _shifts(row: Row, scenario: Row, target: str) -> str:
    saved = row["duty_hours_saved"]
    return (
        f"Serving {target} under {row['policy']} takes {row['shift_count']:,.0f} shifts of "
        f"{counted(scenario['shift_hours'], 'hour')} a day, with at most "
        f"{counted(row['fleet'], 'car')} on duty. That is {row['duty_hours']:,.0f} duty hours"
        f"{' over all the days' * (row['flat_duty_hours'] > 25 * row['flat_fleet'])}: "
        f"{abs(saved):,.0f} "
        f"({abs(saved) / row['flat_duty_hours']:.0%}) {'fewer' if saved >= 0 else 'more'} than a "
        f"flat fleet of {row['flat_fleet']:,.0f} cars."
    )
