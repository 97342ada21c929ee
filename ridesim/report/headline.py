"""The answer, in sentences made from the results."""

import pandas as pd

from ridesim.model.errors import counted
from ridesim.report.breakdowns import day_name, share_shown
from ridesim.report.focus import Focus, in_words
from ridesim.report.sizing_answer import sizing_answer
from ridesim.study.results import Study
from ridesim.study.sizing.target import share_name
from ridesim.study.wording import interval_words

_MOST_VARIANTS = 4


def headline(study: Study) -> list[str]:
    """The answer first, and then what else should be known at a glance."""
    focus = Focus(study)
    where = f" ({focus.variant_words})" if focus.variant else ""
    if study.about["kind"] == "size":
        keys = study.about["keys"]
        variants = study.results[keys].drop_duplicates().to_dict("records") if keys else [{}]
        lines: list[str | None] = [
            sizing_answer(Focus(study, **variant)) for variant in variants[:_MOST_VARIANTS]
        ]
    elif study.about.get("published"):
        return _beside_the_paper(study)
    else:
        lines = [_winner(focus, where), _target(focus), *_against_base(focus), _best_variant(focus)]
    return list(filter(None, [*lines, _worst_day(focus), _weak_baseline(focus)]))


def _beside_the_paper(study: Study) -> list[str]:
    ours, lines = study.results.set_index(["policy", "fleet"])["bound_share"].to_dict(), []
    for fleet in study.results["fleet"].unique():
        shares = [
            f"{row['policy']} {ours[row['policy'], fleet]:.1%} ({row['bound_share']:.0%})"
            for row in study.about["published"]
            if row["fleet"] == fleet
        ]
        lead = (
            f"With {counted(fleet, 'car')}, the shares of the bound, here (and in the paper), are"
        )
        lines.append(f"{lead}: {', '.join(shares)}.")
    return lines


def _winner(focus: Focus, where: str) -> str:
    means = focus.means().sort_values("payoff", ascending=False, kind="stable")
    best, served = means.index[0], means["served_share"]
    lead = f"With {counted(focus.fleets[best], 'car')}{where}, "
    if len(means) == 1:
        payoff = means["payoff"][best]
        return (
            f"{lead}{best} serves {served.fillna(0)[best]:.1%} of requests and earns {payoff:,.0f}."
        )

    # The best against the baseline; if they are one, against the next best.
    gaps = pd.concat(rows for _, rows in focus.each(focus.study.differences))
    gaps = gaps[gaps["metric"] == "payoff"].set_index("policy")
    other = gaps["baseline"].iloc[0] if best in gaps.index else means.index[1]
    row, sign = (gaps.loc[best], 1) if best in gaps.index else (gaps.loc[other], -1)
    gap, *ends = (sign * row[f"difference{end}"] for end in ("", "_low", "_high"))
    base = means["payoff"][other]

    def shown(amount: float) -> str:
        return f"{amount / base:.1%}" if base > 0 else f"{amount:,.2f}"

    sure = f" ({interval_words(focus.study.about)}: {shown(min(ends))} to {shown(max(ends))})"
    if not max(ends) - min(ends) > 1e-9 * abs(gap):
        sure = " (one replication, so no interval)" * bool(focus.study.results["reps"].max() == 1)
    if gap == 0:
        return f"{lead}{best} and {other} earn the same."
    if min(ends) <= 0:
        return f"{lead}{best} and {other} cannot be told apart: {best} leads by {shown(gap)}{sure}."
    return (
        f"{lead}{best} earns {shown(gap)} more than {other}{sure}, and serves "
        f"{served[best]:.1%} of requests against {served[other]:.1%}."
    )


def _against_base(focus: Focus) -> list[str]:
    """What each case does to the policy that is best in the first."""
    gaps, keys = focus.study.case_differences, focus.study.about["keys"]
    policy = focus.means()["payoff"].idxmax()
    if not len(gaps):
        return []
    gaps = gaps[gaps["policy"] == policy]
    gaps = gaps[gaps["fleet"] == focus.fleets[policy]] if gaps["fleet"].nunique() > 1 else gaps
    lines = []
    for values, rows in gaps.groupby([*keys, "baseline"], sort=False):
        gap = rows.set_index("metric")["difference"]
        if gap[["served_share", "mean_wait_s"]].isna().any():
            continue
        lines.append(
            f"Against {values[-1]}, {in_words(dict(zip(keys, values, strict=False)))} changes "
            f"{policy}'s share served by {100 * gap['served_share']:+.1f} points, its mean wait "
            f"by {gap['mean_wait_s']:+.0f} s and its payoff by {gap['payoff']:+,.0f}."
        )
    return lines if len(lines) <= _MOST_VARIANTS else []


def _worst_day(focus: Focus) -> str | None:
    study, parts = focus.study, []
    if not len(study.by_day):
        return None
    scenario, name = study.about["scenario"] | focus.variant, share_shown(study.by_day)
    for policy, days in focus.each(study.by_day):
        # The ends of a continuous window may be parts of days.
        if (
            days[name].count() < (2 if study.about.get("separate_days") else 3)
            or policy == "hindsight"
        ):
            continue
        worst, serve = days.loc[days[name].idxmin()], scenario.get("serve")
        how = "on time" if name == "on_time_share" else "served"
        met = (
            f"; {(days[name] >= serve).sum()} of {len(days)} days reach {serve * 100:g}%"
            if serve
            else ""
        )
        parts.append(
            f"The worst day under {policy} is {day_name(worst)}, with {worst[name]:.1%} {how}{met}."
        )
    return " ".join(parts)


def _weak_baseline(focus: Focus) -> str | None:
    """Much of what a policy gains on `nearest`, `nearest` would gain by moving its idle cars."""
    means = focus.means()
    if "nearest" not in means.index or focus.study.about.get("empty_moves", True):
        return None
    per_car = (means["payoff"] / pd.Series(focus.fleets)).drop("hindsight", errors="ignore")
    can_move = means["utilization"].any() and len(focus.study.zones) > 1
    if not can_move or per_car.max() <= 1.02 * per_car["nearest"]:
        return None
    return (
        "Here nearest never moves an empty car. For a stronger baseline, add "
        "--policy nearest,reposition=forecast."
    )


def _target(focus: Focus) -> str | None:
    scenario, results = focus.study.about["scenario"], focus.within(focus.study.results)
    if (serve := scenario.get("serve")) is None:
        return None
    on_time = " on time" * ("within" in scenario)
    enough = (
        results[results[share_name(scenario.get("within"))] >= serve]
        .groupby("policy")["fleet"]
        .min()
    )
    parts = [f"{enough[p]:,} under {p}" if p in enough else f"none under {p}" for p in focus.fleets]
    return f"The smallest fleet tried that serves {serve * 100:g}%{on_time}: {', '.join(parts)}."


def _best_variant(focus: Focus) -> str | None:
    keys, results = focus.study.about["keys"], focus.study.results
    # Payoffs compare only in the same unit, on the same riders.
    if not keys or "payoff_kind" in keys or results["requests"].nunique() > 1 or "case" in keys:
        return None
    rivals = results[results["fleet"].isin(focus.fleets.values())]
    best = rivals.loc[rivals["payoff"].idxmax()]
    variant = in_words(best[keys].to_dict())
    return (
        f"With that fleet, {best['policy']} earns the most with {variant}: {best['payoff']:,.0f}."
    )
