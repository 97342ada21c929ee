"""The answer, in sentences made from the results."""

from typing import Any

import pandas as pd

from ridesim.report.focus import Focus, in_words
from ridesim.study.results import Study, records
from ridesim.study.wording import chance_in


def headline(study: Study) -> list[str]:
    """The answer first, and then what else should be known at a glance."""
    focus = Focus(study)
    where = f" ({focus.variant_words})" if focus.variant else ""
    if study.about["kind"] == "size":
        lines: list[str | None] = [_cars_needed(focus, where)]
    else:
        lines = [_winner(focus, where), _target(focus), _best_variant(focus)]
    return list(filter(None, [*lines, _weak_baseline(focus)]))


def _winner(focus: Focus, where: str) -> str:
    means = focus.means().sort_values("payoff", ascending=False, kind="stable")
    best, served = means.index[0], means["served_share"]
    lead = f"With {focus.fleets[best]:,} cars{where}, "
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

    sure = f" ({_interval(focus)}: {shown(min(ends))} to {shown(max(ends))})"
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


def _interval(focus: Focus) -> str:
    """A replay's interval is narrow, since the riders never change; so it says what does."""
    about = focus.study.about
    over = f" for these very trips, over {chance_in(about)}" if about["trips"] else ""
    return f"{about['confidence']:.0%} interval{over}"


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
    serve, results = focus.study.about["scenario"].get("serve"), focus.within(focus.study.results)
    if serve is None:
        return None
    enough = results[results["served_share"] >= serve].groupby("policy")["fleet"].min()
    parts = [f"{enough[p]:,} under {p}" if p in enough else f"none under {p}" for p in focus.fleets]
    return f"The smallest fleet tried that serves {serve * 100:g}%: {', '.join(parts)}."


def _best_variant(focus: Focus) -> str | None:
    keys, results = focus.study.about["keys"], focus.study.results
    # Payoffs compare only in the same unit, on the same riders.
    if not keys or "payoff_kind" in keys or results["requests"].nunique() > 1:
        return None
    rivals = results[results["fleet"].isin(focus.fleets.values())]
    best = rivals.loc[rivals["payoff"].idxmax()]
    variant = in_words(best[keys].to_dict())
    return (
        f"With that fleet, {best['policy']} earns the most with {variant}: {best['payoff']:,.0f}."
    )


def _cars_needed(focus: Focus, where: str) -> str:
    scenario = focus.study.about["scenario"] | focus.variant
    target = f"{scenario['serve'] * 100:g}% of" if "serve" in scenario else "its share of"
    wait = f" with a mean wait of at most {scenario['wait']:g} s" if "wait" in scenario else ""
    rows = records(focus.within(focus.study.results).sort_values("fleet", kind="stable"))
    known = [f"{r['fleet']:,}" for r in rows if r["policy"] == "hindsight"]
    rows = [row for row in rows if row["policy"] != "hindsight"]
    least = (
        f"With every trip known in advance, {known[0]} cars could serve them all{where}."
        if known
        else ""
    )
    needed = _under_policies(rows, focus, f"{target} requests{wait}", where) if rows else ""
    return f"{needed} {least}".strip()


def _under_policies(rows: list[dict[str, Any]], focus: Focus, target: str, where: str) -> str:
    parts = [_fleet(row, _interval(focus)) for row in rows if row["fleet"]]
    failed = ", ".join(row["policy"] for row in rows if not row["fleet"])
    if not parts:
        return f"No fleet serves {target} under {failed}{where}."
    rest = f"; no fleet does it under {failed}" if failed else ""
    return f"Serving {target}{where} takes {', and '.join(parts)}{rest}."


def _fleet(row: dict[str, Any], interval: str) -> str:
    low, high = row["fleet_low"], row["fleet_high"]
    sure = f" ({interval}: {low:,.0f} to {high:,.0f})" if low else ""
    return f"{row['fleet']:,} cars under {row['policy']}{sure}"
