"""The two or three sentences with which the report opens."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from ridesim.common.errors import counted
from ridesim.results.study import records
from ridesim.wording.assumptions import span
from ridesim.wording.calibration import verdict
from ridesim.wording.columns import Row
from ridesim.wording.focus import Focus
from ridesim.wording.formatter import PlainFormatter
from ridesim.wording.headline import headline

# What `size` may seek in place of a fleet: its column, its words and its format.
_OF_GIVEN_FLEET = {"plugs": ("number of plugs", "{:,.0f}"), "vehicle_share": ("share", "{:.1%}")}


def plain_answer(variants: list[Focus], formatter: PlainFormatter) -> tuple[list[str], list[str]]:
    """The answer, and those of the headline's sentences that it has not used."""
    facts = formatter.facts
    if facts.entrants:
        return _of_benchmark(variants, formatter), []
    if facts.calibration:
        return verdict(formatter), []
    lines = headline(formatter.study, formatter)
    if facts.published:
        return lines, []
    if len(variants) == 1:
        focus = variants[0]
        has_earnings = focus.scenario.get("best") if facts.is_sizing else len(focus.fleets) == 1
        figures = _in_figures(focus, with_earnings=not has_earnings)
        return [lines[0], *figures, *lines[1:2]], lines[2:]
    answer = list(_over_variants(variants, formatter))
    if facts.is_sizing or facts.keys != ["case"]:
        return answer, lines
    base = next((v for v in variants if v.variant["case"].lower() == "base"), variants[0])
    row = _leader(base)
    lead = (
        f"In the case {base.variant['case']}, a fleet of {row['fleet']:,} under "
        f"{formatter.policy(row['policy'])} serves {np.nan_to_num(row['served_share']):.1%} of "
        f"riders, and {formatter.earns(row['payoff'])} {_when(base)}."
    )
    if len(base.fleets) == 1 and base is variants[0]:
        lines = lines[1:]  # the headline's first sentence says the same
    return [lead, *answer[:2]], lines


def _when(focus: Focus) -> str:
    average = " on an average day" if focus.facts.separate_days > 1 else ""
    return f"in {span(focus)}{average}"


def _leader(focus: Focus) -> pd.Series:
    """The result that the answer is about: the best paid, or the smallest fleet."""
    rows = focus.results()
    scenario = focus.scenario
    played = rows[[not focus.policies[policy].is_hindsight for policy in rows["policy"]]]
    rows = played if len(played) else rows
    if not focus.facts.is_sizing or scenario.get("best"):
        return rows.sort_values("payoff", ascending=False, kind="stable").iloc[0]
    sought = next(name for name in (*_OF_GIVEN_FLEET, "fleet") if name in rows)
    return rows.sort_values(sought, ascending=not scenario.get("pay"), kind="stable").iloc[0]


def _in_figures(focus: Focus, with_earnings: bool) -> list[str]:
    """What the leading result comes to."""
    formatter = focus.formatter
    row = _leader(focus)
    if pd.isna(row["fleet"]) or not row["served"] or focus.policies[row["policy"]].is_hindsight:
        return []
    earns = f" and {formatter.earns(row['payoff'])}" if with_earnings else ""
    waits = (
        f"riders wait {formatter.seconds(row['mean_wait_s'])} on average, and 9 in 10 wait under "
        f"{formatter.seconds(row['p90_wait_s'])}"
    )
    figures = (
        f"Under {formatter.policy(row['policy'])}, the fleet carries {row['served']:,.0f} of "
        f"{row['requests']:,.0f} riders{earns} {_when(focus)}"
    )
    return [f"{figures}; {waits}." if row["p90_wait_s"] else f"{figures}."]


def _over_variants(variants: list[Focus], formatter: PlainFormatter) -> Iterator[str]:
    """The two ends of each figure, each under the policy that does best there."""
    rows = pd.DataFrame([_leader(each) for each in variants]).reset_index(drop=True)
    facts = formatter.facts
    one_policy = rows["policy"].nunique() == 1

    def extent(name: str, form: Callable[[float], str], is_plural: bool = False) -> str:
        figures = rows[name].astype("Float64").astype(float)
        be = "are" if is_plural else "is"
        if figures.isna().all():
            return f"{be} unknown"
        if (only := form(figures.min())) == form(figures.max()):
            return f"{be} {only} throughout" if figures.notna().all() else f"{be} {only}"
        ends = []
        for row in rows.loc[figures.idxmin()], rows.loc[figures.idxmax()]:
            under = "" if one_policy else f", under {formatter.policy(row['policy'])}"
            ends.append(
                f"{form(row[name])} ({formatter.variant(row[facts.keys].to_dict())}{under})"
            )
        return f"{'run' if is_plural else 'runs'} from {ends[0]} to {ends[1]}"

    lead = f"Over the {len(rows)} {'cases' if facts.keys == ['case'] else 'variants'}"
    who = f" under {formatter.policy(rows['policy'][0])}" if one_policy else ""
    if rows["fleet"].isna().all():
        yield f"{lead}, no fleet meets the target."
        return
    if sought := next((name for name in _OF_GIVEN_FLEET if name in rows), None):
        words, form = _OF_GIVEN_FLEET[sought]
        yield f"{lead}, the {words} that is needed{who} {extent(sought, form.format)}."
    elif facts.is_sizing:
        fleets = extent("fleet", lambda fleet: counted(fleet, "car"))
        yield f"{lead}, the {_sought(variants)}{who} {fleets}."
        yield from _sizing_caveats(variants, rows, formatter)
    else:
        cars = f" with {counted(rows['fleet'][0], 'car')}" if rows["fleet"].nunique() == 1 else ""
        served = extent("served_share", "{:.1%}".format)
        yield f"{lead}, the share of riders served{cars}{who} {served}."
        if facts.payoff_kind:
            payoffs = extent("payoff", formatter.payoff, is_plural=not formatter.has_costs)
            yield f"The {formatter.payoff_name} {payoffs}."
    if rows["mean_wait_s"].any():
        yield f"The average wait{who} {extent('mean_wait_s', formatter.seconds)}."


def _sought(variants: list[Focus]) -> str:
    """The fleet that the variants ask for."""
    sought = set()
    for focus in variants:
        if focus.scenario.get("pay"):
            sought.add("largest fleet that pays enough")
        elif focus.scenario.get("best"):
            sought.add("most profitable fleet")
        else:
            sought.add("fleet that is needed")
    return sought.pop() if len(sought) == 1 else "fleet that answers the question"


def _sizing_caveats(
    variants: list[Focus], rows: pd.DataFrame, formatter: PlainFormatter
) -> Iterator[str]:
    if missed := rows["fleet"].isna().sum():
        yield f"In {missed} of them, no fleet meets the target."
    asks_best = pd.Series([bool(each.scenario.get("best")) for each in variants])
    if losing := (asks_best & rows["fleet"].notna() & (rows["payoff"] < 0)).sum():
        yield f"In {losing} of them no fleet makes a profit, and that one loses least."
    if asks_best.any() and formatter.pays_drivers:
        yield "Profit here is the platform's and its drivers' together."


def _of_benchmark(variants: list[Focus], formatter: PlainFormatter) -> list[str]:
    """How the user's first policy did, and then which did best."""
    board = pd.concat(
        rows for each in variants for _, rows in each.each(formatter.study.leaderboard)
    )
    rows = records(board.sort_values("payoff_share", ascending=False, kind="stable"))
    best = rows[0]
    entrants = formatter.facts.entrants
    cars = counted(rows[0]["fleet"], "car")

    def gain(row: Row) -> str:
        if row["against_mbp"] is None or row["policy"] == "mbp":
            return ""
        margin = (row["against_mbp_high"] or row["against_mbp"]) - row["against_mbp"]
        more = f"{abs(row['against_mbp']):.1%} {'more' if row['against_mbp'] >= 0 else 'less'}"
        sure = f", give or take {margin:.1%}" if margin else ""
        return f", with {more} than mbp{sure}"

    leader = formatter.policy(best["policy"])
    leads = f"{leader} earns the most of the {len(rows)} dispatchers{gain(best)}."
    for place, row in enumerate(rows[1:], 2):
        if row["policy"] not in entrants and best["policy"] in entrants:
            name = formatter.policy(row["policy"])
            own = f"{name} comes in at number {place} by earnings{gain(row)}"
            return [f"With {cars}, {own}.", leads]
    its_variant = next(focus for focus in variants if best["policy"] in focus.fleets)
    return [f"With {cars}, {leads}", *_in_figures(its_variant, with_earnings=True)]
