"""The two or three sentences with which the report opens."""

from typing import Any

import numpy as np
import pandas as pd

from ridesim.common.errors import counted
from ridesim.report.focus import Focus
from ridesim.report.words.assumptions import span
from ridesim.report.words.voice import PlainVoice
from ridesim.study.benchmark.entrants import GRIDS
from ridesim.study.explaining.wording import Row
from ridesim.study.results import records


def plain_answer(
    variants: list[Focus], found: list[str], voice: PlainVoice
) -> tuple[list[str], list[str]]:
    """The answer, and those of the terminal's sentences that it has not used."""
    if len(voice.study.leaderboard):
        return _of_benchmark(variants, voice), []
    if voice.about.get("published"):
        return found, []
    if len(variants) == 1:
        answer = [found[0], *_in_figures(variants[0], voice, found[0])]
        return answer + found[1:2], found[2:]
    answer = _over_variants(variants, voice)
    if voice.about["kind"] == "run" and voice.about["keys"] == ["case"]:
        base = next((v for v in variants if v.variant["case"].lower() == "base"), variants[0])
        row = _leader(base)
        earns = voice.earns(row["payoff"])
        lead = (
            f"In the case {base.variant['case']}, a fleet of {row['fleet']:,} under "
            f"{voice.policy(row['policy'])} serves {np.nan_to_num(row['served_share']):.1%} of "
            f"riders, and {earns} {_when(base)}."
        )
        return [lead, *answer[:2]], found[len(base.fleets) == 1 and base is variants[0] :]
    return answer, found


def _when(focus: Focus) -> str:
    return f"in {span(focus)}" + " on an average day" * (
        focus.study.about.get("separate_days", 0) > 1
    )


def _leader(focus: Focus) -> pd.Series:
    """The result that the answer is about: the best paid, or the smallest fleet."""
    rows = focus.results()
    scenario = focus.scenario
    played = rows[[not focus.voice.is_hindsight(policy) for policy in rows["policy"]]]
    rows = played if len(played) else rows
    if focus.study.about["kind"] == "run" or scenario.get("best"):
        return rows.sort_values("payoff", ascending=False, kind="stable").iloc[0]
    return rows.sort_values("fleet", ascending=not scenario.get("pay"), kind="stable").iloc[0]


def _in_figures(focus: Focus, voice: PlainVoice, said: str) -> list[str]:
    """What the leading result comes to, beyond what has been said."""
    row = _leader(focus)
    if pd.isna(row["fleet"]) or not row["served"] or voice.is_hindsight(row["policy"]):
        return []
    earns = voice.earns(row["payoff"])
    earns = "" if earns in said else f" and {earns}"
    waits = (
        f"riders wait {voice.seconds(row['mean_wait_s'])} on average, and 9 in 10 wait under "
        f"{voice.seconds(row['p90_wait_s'])}"
    )
    figures = (
        f"Under {voice.policy(row['policy'])}, the fleet carries {row['served']:,.0f} of "
        f"{row['requests']:,.0f} riders{earns} {_when(focus)}"
    )
    return [f"{figures}; {waits}." if row["p90_wait_s"] else f"{figures}."]


def _over_variants(variants: list[Focus], voice: PlainVoice) -> list[str]:
    """The two ends of each figure, each under the policy that does best there."""
    rows = pd.DataFrame([_leader(each) for each in variants]).reset_index(drop=True)
    keys = voice.about["keys"]
    is_sizing = voice.about["kind"] == "size"
    one_policy = rows["policy"].nunique() == 1

    def runs(name: str, form: Any) -> str:
        figures = rows[name].astype("Float64").astype(float)
        if figures.isna().all():
            return "is unknown"
        ends = [rows.loc[at] for at in (figures.idxmin(), figures.idxmax())]
        if form(figures.min()) == form(figures.max()):
            return f"is {form(figures.min())}" + " throughout" * bool(figures.notna().all())
        under = ["" if one_policy else f", under {voice.policy(end['policy'])}" for end in ends]
        low, high = (
            f"{form(end[name])} ({voice.variant(end[keys].to_dict())}{who})"
            for end, who in zip(ends, under, strict=True)
        )
        return f"runs from {low} to {high}"

    lead = f"Over the {len(rows)} {'cases' if keys == ['case'] else 'variants'}"
    who = f" under {voice.policy(rows['policy'][0])}" * one_policy
    if is_sizing:
        if rows["fleet"].isna().all():
            return [f"{lead}, no fleet meets the target."]
        scenario = variants[0].scenario
        missed = rows["fleet"].isna().sum()
        asked = "most profitable fleet" if scenario.get("best") else "fleet that is needed"
        asked = "largest fleet that pays enough" if scenario.get("pay") else asked
        if len({(bool(v.scenario.get("best")), bool(v.scenario.get("pay"))) for v in variants}) > 1:
            asked = "fleet that answers the question"
        first = f"{lead}, the {asked}{who} {runs('fleet', lambda n: counted(n, 'car'))}."
        others = [f"In {missed} of them, no fleet meets the target."] if missed else []
        asks_best = pd.Series([bool(each.scenario.get("best")) for each in variants])
        if losing := (asks_best & rows["fleet"].notna() & (rows["payoff"] < 0)).sum():
            others.append(f"In {losing} of them no fleet makes a profit, and that one loses least.")
        if asks_best.any() and voice.pays_drivers:
            others.append("Profit here is the platform's and its drivers' together.")
    else:
        cars = f" with {counted(rows['fleet'][0], 'car')}" * (rows["fleet"].nunique() == 1)
        served = runs("served_share", "{:.1%}".format)
        first = f"{lead}, the share of riders served{cars}{who} {served}."
        payoff = f"The {voice.payoff_name} {runs('payoff', voice.payoff)}."
        payoff = payoff.replace("fares earned runs", "fares earned run").replace(
            "earned is", "earned are"
        )
        others = [payoff] * (not voice.units_differ)
    waits = [f"The average wait{who} {runs('mean_wait_s', voice.seconds)}."]
    return [first, *others, *waits * bool(rows["mean_wait_s"].any())]


def _of_benchmark(variants: list[Focus], voice: PlainVoice) -> list[str]:
    """How the user's first policy did, and then which did best."""
    board = pd.concat(rows for each in variants for _, rows in each.each(voice.study.leaderboard))
    rows = records(board.sort_values("payoff_share", ascending=False, kind="stable"))
    best = rows[0]
    cars = counted(rows[0]["fleet"], "car")

    def gain(row: Row) -> str:
        if row["against_mbp"] is None or row["policy"] == "mbp":
            return ""
        margin = (row["against_mbp_high"] or row["against_mbp"]) - row["against_mbp"]
        more = f"{abs(row['against_mbp']):.1%} {'more' if row['against_mbp'] >= 0 else 'less'}"
        return f", with {more} than MBP" + f", give or take {margin:.1%}" * bool(margin)

    leads = (
        f"{voice.policy(best['policy'])} earns the most of the {len(rows)} dispatchers{gain(best)}."
    )
    for place, row in enumerate(rows[1:], 2):
        if row["policy"] not in GRIDS and best["policy"] in GRIDS:
            own = f"{voice.policy(row['policy'])} comes in at number {place} by earnings{gain(row)}"
            return [f"With {cars}, {own}.", leads]
    return [
        f"With {cars}, {leads}",
        *_in_figures(next(v for v in variants if best["policy"] in v.fleets), voice, ""),
    ]
