"""The answer, in sentences made from the results."""

import pandas as pd

from ridesim.common.errors import counted
from ridesim.report.focus import Focus, every_variant
from ridesim.report.words.breakdowns import day_name, share_shown
from ridesim.report.words.sizing_answer import sizing_answer
from ridesim.report.words.voice import Voice
from ridesim.scenario.keys.fleets import middle
from ridesim.study.explaining.columns import FIGURES
from ridesim.study.results import Study
from ridesim.study.sizing.target import share_name

_MOST_VARIANTS = 8


def headline(study: Study, voice: Voice | None = None) -> list[str]:
    """The answer first, and then what else should be known at a glance."""
    focus = Focus(study)
    voice = voice or Voice(study)
    lines: list[str | None]
    if study.about.get("published"):
        return _beside_the_paper(study, voice)
    if study.about["kind"] == "size":
        variants = every_variant(study)[:_MOST_VARIANTS]
        lines = [line for each in variants for line in sizing_answer(each, voice)]
    else:
        lines = [_winner(focus, voice), _target(focus, voice), *_against_base(focus, voice)]
        lines.append(_best_variant(focus, voice))
    return list(filter(None, [*lines, *_worst_days(focus, voice), _weak_baseline(focus, voice)]))


def _beside_the_paper(study: Study, voice: Voice) -> list[str]:
    ours = study.results.set_index(["policy", "fleet"])["bound_share"].to_dict()
    lines = []
    for fleet in study.results["fleet"].unique():
        shares = [
            f"{voice.policy(row['policy'])} {ours[row['policy'], fleet]:.1%} "
            f"({row['bound_share']:.0%})"
            for row in study.about["published"]
            if row["fleet"] == fleet
        ]
        lines.append(
            f"With {counted(fleet, 'car')}, each dispatcher earns this share of the best possible "
            f"(the figure in the paper by Kanoria and Qian is in brackets): {', '.join(shares)}."
        )
    return lines


def _winner(focus: Focus, voice: Voice) -> str:
    means = focus.means().sort_values("payoff", ascending=False, kind="stable")
    best = means.index[0]
    served = means["served_share"]
    where = voice.where(focus.variant)
    lead = f"With {counted(focus.fleets[best], 'car')}{where}, {voice.policy(best)}"
    if len(means) == 1:
        earns = voice.earns(means["payoff"][best])
        return f"{lead} serves {served.fillna(0)[best]:.1%} of requests and {earns}."

    # The best against the baseline; if they are one, against the next best.
    gaps = pd.concat(rows for _, rows in focus.each(focus.study.differences))
    gaps = gaps[gaps["metric"] == "payoff"].set_index("policy")
    other = gaps["baseline"].iloc[0] if best in gaps.index else means.index[1]
    row, sign = (gaps.loc[best], 1) if best in gaps.index else (gaps.loc[other], -1)
    gap, *ends = (sign * row[f"difference{end}"] for end in ("", "_low", "_high"))
    base = means["payoff"][other]
    rival = voice.policy(other)

    def shown(amount: float) -> str:
        return f"{amount / base:.1%}" if base > 0 else voice.payoff(amount)

    sure = voice.interval(shown(min(ends)), shown(max(ends)))
    if not max(ends) - min(ends) > 1e-9 * abs(gap):
        is_alone = bool(focus.study.results["reps"].max() == 1)
        sure = voice.aside("one replication, so no interval") * is_alone
    if gap == 0:
        return f"{lead} and {rival} earn the same."
    if min(ends) <= 0:
        leads = f"{voice.policy(best)} leads by {shown(gap)}{sure}, which may be chance"
        return f"{lead} and {rival} cannot be told apart: {leads}."
    return (
        f"{lead} earns {shown(gap)} more than {rival}{sure}, and serves "
        f"{served[best]:.1%} of requests against {served[other]:.1%}."
    )


def _against_base(focus: Focus, voice: Voice) -> list[str]:
    """What each case does to the policy that is best in the first."""
    gaps = focus.study.case_differences
    keys = focus.study.about["keys"]
    policy = focus.means()["payoff"].idxmax()
    if not len(gaps):
        return []
    gaps = gaps[gaps["policy"] == policy]
    lines = []
    for values, rows in gaps.groupby([*keys, "baseline"], sort=False):
        gap = rows[rows["fleet"] == middle(rows["fleet"].unique())].set_index("metric")
        if gap["difference"][["served_share", "mean_wait_s"]].isna().any():
            continue
        by = {
            "served_share": f"{100 * gap['difference']['served_share']:+z.1f} points",
            "mean_wait_s": f"{gap['difference']['mean_wait_s']:+z.0f} s",
            "payoff": voice.payoff(gap["difference"]["payoff"], "+"),
        }
        unsure = gap.index[(gap["difference_low"] < 0) & (gap["difference_high"] > 0)]
        served, wait, payoff = (text + " (within chance)" * (n in unsure) for n, text in by.items())
        variant = voice.variant(dict(zip(keys, values, strict=False)))
        lines.append(
            f"Against {voice.base(values[-1])}, under {voice.policy(policy)}: with {variant}, the "
            f"share served changes by {served}, the mean wait by {wait} and the "
            f"{voice.payoff_name} by {payoff}."
        )
    return lines if len(lines) <= _MOST_VARIANTS else []


def _worst_days(focus: Focus, voice: Voice) -> list[str]:
    study = focus.study
    lines = list[str]()
    if not len(study.by_day):
        return lines
    serve = focus.target
    name = share_shown(focus.within(study.by_day))
    how = FIGURES[name].title
    fewest = 2 if study.about.get("separate_days") else 3  # a continuous window may end in parts
    for policy, days in focus.each(study.by_day):
        if days[name].count() >= fewest and not voice.is_hindsight(policy):
            worst = days.loc[days[name].idxmin()]
            met = (
                serve
                and f"; {(days[name] >= serve).sum()} of {len(days)} days reach {serve * 100:g}%"
            )
            lines.append(
                f"The worst day under {voice.policy(policy)} is {day_name(worst)}, with "
                f"{worst[name]:.1%} {how}{met or ''}."
            )
    return lines


def _weak_baseline(focus: Focus, voice: Voice) -> str | None:
    """Much of what a policy gains on `nearest`, `nearest` would gain by moving its idle cars."""
    means = focus.means()
    if "nearest" not in means.index or focus.study.about.get("empty_moves", True):
        return None
    per_car = means["payoff"] / pd.Series(focus.fleets)
    per_car = per_car.drop(list(filter(voice.is_hindsight, per_car.index)))
    can_move = means["utilization"].any() and len(focus.study.zones) > 1
    if not can_move or per_car.max() <= 1.02 * per_car["nearest"]:
        return None
    return (
        f"Here {voice.policy('nearest')} never moves an empty car, so it is easy to beat. For a "
        "stronger baseline, add --policy nearest,reposition=forecast."
    )


def _target(focus: Focus, voice: Voice) -> str | None:
    scenario = focus.study.about["scenario"]
    results = focus.within(focus.study.results)
    if (serve := scenario.get("serve")) is None:
        return None
    enough = results[results[share_name(scenario.get("within"))] >= serve]
    fewest = enough.groupby("policy")["fleet"].min().map("{:,}".format)
    parts = [f"{fewest.get(p, 'none')} under {voice.policy(p)}" for p in focus.fleets]
    on_time = " on time" * ("within" in scenario)
    target = f"{serve * 100:g}%{on_time}{voice.where(focus.variant)}"
    return f"The smallest fleet tried that serves {target}: {', '.join(parts)}."


def _best_variant(focus: Focus, voice: Voice) -> str | None:
    keys = focus.study.about["keys"]
    results = focus.study.results
    # Payoffs compare only in the same unit, on the same riders.
    if not keys or voice.units_differ or results["requests"].nunique() > 1 or "case" in keys:
        return None
    rivals = results[results["fleet"].isin(focus.fleets.values())]
    best = rivals.loc[rivals["payoff"].idxmax()]
    return (
        f"With that fleet, {voice.policy(best['policy'])} earns the most with "
        f"{voice.variant(best[keys].to_dict())}: {voice.payoff(best['payoff'])}."
    )
