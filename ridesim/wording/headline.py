"""The answer, in sentences made from the results."""

from collections.abc import Iterator

import pandas as pd

from ridesim.common.errors import counted
from ridesim.results.findings import Advice, Finding, Subject, Text
from ridesim.results.study import Study, share_name
from ridesim.scenario.keys.fleets import middle
from ridesim.wording.breakdowns import day_name, share_shown
from ridesim.wording.columns import COLUMNS
from ridesim.wording.findings import worded
from ridesim.wording.focus import Focus, every_variant
from ridesim.wording.formatter import Formatter
from ridesim.wording.sensitivity import with_range
from ridesim.wording.sizing_answer import sizing_answer
from ridesim.wording.today import beside_today

_MOST_VARIANTS = 8
_WEAK_BASELINE = Finding(
    "weak_baseline",
    advice=[Advice("stronger_baseline", {"policy": "nearest,reposition=forecast"})],
    subject=Subject("nearest", None, {}),
)


def headline(study: Study, formatter: Formatter | None = None) -> list[str]:
    """The answer first, and then what else should be known at a glance."""
    focus = Focus(study)
    formatter = formatter or Formatter(study)
    if focus.facts.published:
        return _beside_the_paper(study, formatter)
    variants = every_variant(study)[:_MOST_VARIANTS]
    if focus.facts.is_sizing:
        lines = [line for each in variants for line in sizing_answer(each, formatter)]
        if len(study.sensitivity):
            lines[0] = with_range(lines[0], formatter)
    else:
        lines = [_winner(focus, formatter)]
        for more in _target, _against_base, _best_variant:
            lines += more(focus, formatter)
    if today := list(beside_today(_only_answer(focus), formatter)):
        lines.insert(1, " ".join(today))
    return [*lines, *_bookings(variants, formatter), *_worst_days(focus, formatter)]


def _bookings(variants: list[Focus], formatter: Formatter) -> Iterator[str]:
    """How they fared under the policy that earns most; and the others, beside a day with none."""
    without = [each for each in variants if "bookings" not in each.scenario]
    for focus in variants:
        means = focus.means().sort_values("payoff", ascending=False, kind="stable")
        if not len(means) or not means.iloc[0].get("booked", 0) > 0:
            continue
        policy = means.index[0]
        best = means.iloc[0]
        within = formatter.seconds(focus.scenario["bookings"]["within_seconds"])
        line = (
            f"Under {formatter.policy(policy)}{formatter.where(focus.variant)}, "
            f"{best['booked_on_time_share']:.1%} of the riders who book are picked up within "
            f"{within} of their time, and {best['lost_booking_refused'] / best['booked']:.1%} "
            "are refused."
        )
        if best["unbooked_served_share"] > 0:
            fared = _fared(best["unbooked_served_share"], best["unbooked_wait_s"], formatter)
            line += f" Of the others, {fared}."
            if len(without) == 1 and without[0].fleets.get(policy) == focus.fleets[policy]:
                base = without[0].means().loc[policy]
                fared = _fared(base["served_share"], base["mean_wait_s"], formatter)
                line += f" With no bookings, {fared}."
        yield line


def _fared(served: float, wait_s: float, formatter: Formatter) -> str:
    return f"{served:.1%} are served, and wait {formatter.seconds(round(wait_s, 0))} on average"


def _only_answer(focus: Focus) -> int | None:
    """The fleet that `size` found, if it was asked for just one."""
    results = focus.study.results
    in_hindsight = [label for label, policy in focus.policies.items() if policy.is_hindsight]
    fleets = results["fleet"][~results["policy"].isin(in_hindsight)]
    is_of_cars = not (focus.scenario.get("plugs") or focus.scenario.get("share_of"))
    is_one = focus.facts.is_sizing and is_of_cars and len(fleets) == fleets.count() == 1
    return int(fleets.iloc[0]) if is_one else None


def weak_baseline(formatter: Formatter) -> Iterator[Text]:
    """Much of what a policy gains on `nearest`, `nearest` would gain by rebalancing."""
    focus = Focus(formatter.study)
    means = focus.means()
    may_rebalance = focus.facts.empty_moves is not False  # None where it was not recorded
    if "nearest" not in means.index or may_rebalance or focus.facts.published:
        return
    per_car = means["payoff"] / pd.Series(focus.fleets)
    per_car = per_car.drop([label for label in focus.fleets if focus.policies[label].is_hindsight])
    can_move = means["utilization"].any() and len(focus.study.zones) > 1
    if can_move and per_car.max() > 1.02 * per_car["nearest"]:
        yield worded(_WEAK_BASELINE, formatter)


def _beside_the_paper(study: Study, formatter: Formatter) -> list[str]:
    ours = study.results.set_index(["policy", "fleet"])["bound_share"].to_dict()
    lines = []
    for fleet in study.results["fleet"].unique():
        shares = [
            f"{formatter.policy(row['policy'])} {ours[row['policy'], fleet]:.1%} "
            f"({row['bound_share']:.0%})"
            for row in formatter.facts.published
            if row["fleet"] == fleet
        ]
        lines.append(
            f"With {counted(fleet, 'car')}, each dispatcher earns this share of the best possible "
            f"(the figure in the paper by Kanoria and Qian is in brackets): {', '.join(shares)}."
        )
    return lines


def _winner(focus: Focus, formatter: Formatter) -> str:
    means = focus.means().sort_values("payoff", ascending=False, kind="stable")
    best = means.index[0]
    served = means["served_share"]
    where = formatter.where(focus.variant)
    lead = f"With {counted(focus.fleets[best], 'car')}{where}, {formatter.policy(best)}"
    if len(means) == 1:
        earns = formatter.earns(means["payoff"][best])
        return f"{lead} serves {served.fillna(0)[best]:.1%} of requests and {earns}."

    # The best against the baseline; if they are one, against the next best.
    gaps = pd.concat(rows for _, rows in focus.each(focus.study.differences))
    gaps = gaps[gaps["metric"] == "payoff"].set_index("policy")
    is_baseline = best not in gaps.index
    other = means.index[1] if is_baseline else gaps["baseline"].iloc[0]
    columns = ["difference", "difference_low", "difference_high"]
    gap, *ends = -gaps.loc[other, columns] if is_baseline else gaps.loc[best, columns]
    base = means["payoff"][other]
    rival = formatter.policy(other)

    def shown(amount: float) -> str:
        return f"{amount / base:.1%}" if base > 0 else formatter.payoff(amount)

    sure = formatter.interval(shown(min(ends)), shown(max(ends)))
    if not max(ends) - min(ends) > 1e-9 * abs(gap):
        is_alone = focus.study.results["reps"].max() == 1
        sure = formatter.aside("one replication, so no interval") if is_alone else ""
    if gap == 0:
        return f"{lead} and {rival} earn the same."
    if min(ends) <= 0:
        leads = f"{formatter.policy(best)} leads by {shown(gap)}{sure}, which may be chance"
        return f"{lead} and {rival} cannot be told apart: {leads}."
    return (
        f"{lead} earns {shown(gap)} more than {rival}{sure}, and serves "
        f"{served[best]:.1%} of requests against {served[other]:.1%}."
    )


def _against_base(focus: Focus, formatter: Formatter) -> list[str]:
    """What each case does to the policy that is best in the first."""
    gaps = focus.study.case_differences
    keys = focus.facts.keys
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
            "payoff": formatter.payoff(gap["difference"]["payoff"], "+"),
        }
        for metric in by:
            if gap["difference_low"][metric] < 0 < gap["difference_high"][metric]:
                by[metric] += " (within chance)"
        served, wait, payoff = by.values()
        variant = formatter.variant(dict(zip(keys, values, strict=False)))
        lines.append(
            f"Against {formatter.base(values[-1])}, under {formatter.policy(policy)}: with "
            f"{variant}, the share served changes by {served}, the mean wait by {wait} and the "
            f"{formatter.payoff_name} by {payoff}."
        )
    return lines if len(lines) <= _MOST_VARIANTS else []


def _worst_days(focus: Focus, formatter: Formatter) -> Iterator[str]:
    by_day = focus.study.by_day
    if not len(by_day):
        return
    name = share_shown(focus.within(by_day))
    fewest = 2 if focus.facts.separate_days else 3  # a continuous window may end in parts of days
    for policy, days in focus.each(by_day):
        if days[name].count() < fewest or focus.policies[policy].is_hindsight:
            continue
        worst = days.loc[days[name].idxmin()]
        met = ""
        if serve := focus.scenario.get("serve"):
            met = f"; {(days[name] >= serve).sum()} of {len(days)} days reach {serve * 100:g}%"
        yield (
            f"The worst day under {formatter.policy(policy)} is {day_name(worst)}, with "
            f"{worst[name]:.1%} {COLUMNS[name].title}{met}."
        )


def _target(focus: Focus, formatter: Formatter) -> Iterator[str]:
    scenario = focus.scenario
    results = focus.within(focus.study.results)
    if (serve := scenario.get("serve")) is None:
        return
    enough = results[results[share_name(scenario.get("within"))] >= serve]
    fewest = enough.groupby("policy")["fleet"].min().map("{:,}".format)
    parts = [f"{fewest.get(p, 'none')} under {formatter.policy(p)}" for p in focus.fleets]
    on_time = " on time" if "within" in scenario else ""
    target = f"{serve * 100:g}%{on_time}{formatter.where(focus.variant)}"
    yield f"The smallest fleet tried that serves {target}: {', '.join(parts)}."


def _best_variant(focus: Focus, formatter: Formatter) -> Iterator[str]:
    keys = focus.facts.keys
    results = focus.study.results
    # Payoffs compare only in the same unit, on the same riders.
    is_comparable = focus.facts.payoff_kind and results["requests"].nunique() == 1
    if not keys or "case" in keys or not is_comparable:
        return
    rivals = results[results["fleet"].isin(focus.fleets.values())]
    best = rivals.loc[rivals["payoff"].idxmax()]
    yield (
        f"With that fleet, {formatter.policy(best['policy'])} earns the most with "
        f"{formatter.variant(best[keys].to_dict())}: {formatter.payoff(best['payoff'])}."
    )
