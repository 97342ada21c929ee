"""How the report opens: the answer, what it rests on, and how far to trust it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ridesim.common.errors import counted
from ridesim.report.focus import Focus, every_variant
from ridesim.report.words.assumptions import assumptions
from ridesim.report.words.headline import headline
from ridesim.report.words.voice import PlainVoice, capital
from ridesim.study.explaining import wording
from ridesim.study.results import Study, records

_IS_TYPED = re.compile(r"(^|\s)--\w|`|\b[a-z]+\.[a-z_]{2,}\b|\b[a-z]+_[a-z_]+\b(?!\S*\.\w)")
_OF_WAITS = {
    "streets": "Real riders wait longer. A wait here is the drive alone: with as many idle cars as "
    "Uber has in Manhattan, the model's waits are two minutes or more too short.",
    "zones": "Waits are rough. A pickup takes the same time however many cars are near.",
}


@dataclass
class Opening:
    """Sentences, by where they go. Those that name flags or keys are all under `advice`."""

    answer: list[str]
    findings: list[str]
    warnings: list[str]
    rests_on: list[str]
    dispatchers: dict[str, str]
    trust: list[str]
    advice: list[str]


def opening(study: Study) -> Opening:
    """Two or three sentences of answer, and what a reader needs in order to weigh them."""
    voice, about, advice = PlainVoice(study), study.about, list[str]()

    def without_advice(texts: list[str]) -> list[str]:
        kept = []
        for text in texts:
            sentences = re.split(r"(?<=\.) (?=\D)", text)
            advice.extend(each for each in sentences if _IS_TYPED.search(each))
            kept.append(" ".join(each for each in sentences if not _IS_TYPED.search(each)))
        return [voice.sentence(text) for text in kept if text]

    variants, found = every_variant(study), headline(study, voice)
    hints = without_advice([line for line in found[1:] if " --" in line])
    found = found[:1] + [line for line in found[1:] if " --" not in line]
    if len(study.leaderboard):
        answer, found = _of_benchmark(variants, voice), []
    elif len(variants) > 1:
        answer = _over_variants(variants, voice)
    else:
        answer, found = [found[0], *_in_figures(variants[0], voice, found[0])], found[1:]
    if len(answer) < 3 and found and len(variants) == 1:
        answer.append(found.pop(0))
    warnings = without_advice(about.get("warnings", []))
    notes = without_advice(wording.notes(about, records(study.results)))
    return Opening(
        answer,
        found,
        warnings,
        list(_rests_on(variants, voice)),
        {voice.policy(label): voice.meaning(label) for label in study.results["policy"].unique()},
        [*_chance(study, voice), *_limits(study), *hints, *notes],
        advice,
    )


def _leader(focus: Focus) -> pd.Series:
    """The result that the answer is about: the best paid, or the smallest fleet."""
    rows, scenario = focus.results(), focus.scenario
    rows = rows[rows["policy"] != "hindsight"] if len(rows) > 1 else rows
    if focus.study.about["kind"] == "run" or scenario.get("best"):
        return rows.sort_values("payoff", ascending=False, kind="stable").iloc[0]
    return rows.sort_values("fleet", ascending=not scenario.get("pay"), kind="stable").iloc[0]


def _in_figures(focus: Focus, voice: PlainVoice, said: str) -> list[str]:
    """What the leading result comes to, beyond what has been said."""
    row, about = _leader(focus), focus.study.about
    if pd.isna(row["fleet"]) or not row["served"] or row["policy"] == "hindsight":
        return []
    when = "on an average day" if about.get("separate_days", 0) > 1 else f"in {_span(focus)}"
    earns = voice.earns(row["payoff"])
    earns = f" and {earns}{' after costs' * voice.has_costs}" * (earns not in said)
    waits = (
        f"riders wait {voice.seconds(row['mean_wait_s'])} on average, and 9 in 10 wait under "
        f"{voice.seconds(row['p90_wait_s'])}"
    )
    figures = (
        f"Under {voice.policy(row['policy'])}, the fleet carries {row['served']:,.0f} of "
        f"{row['requests']:,.0f} riders{earns} {when}"
    )
    return [f"{figures}; {waits}." if row["p90_wait_s"] else f"{figures}."]


def _span(focus: Focus) -> str:
    hours = float(focus.study.about["window"].split()[0].replace(",", ""))
    return f"{hours:,g} hour{'s' * (hours != 1)}" if hours <= 48 else counted(hours / 24, "day")


def _over_variants(variants: list[Focus], voice: PlainVoice) -> list[str]:
    """The two ends of each figure, each under the policy that does best there."""
    rows = pd.DataFrame([_leader(each) for each in variants]).reset_index(drop=True)
    keys, is_sizing = voice.about["keys"], voice.about["kind"] == "size"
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
        scenario, missed = variants[0].scenario, rows["fleet"].isna().sum()
        asked = "most profitable fleet" if scenario.get("best") else "fleet that is needed"
        asked = "largest fleet that pays enough" if scenario.get("pay") else asked
        if len({(bool(v.scenario.get("best")), bool(v.scenario.get("pay"))) for v in variants}) > 1:
            asked = "fleet that answers the question"
        first = f"{lead}, the {asked}{who} {runs('fleet', lambda n: counted(n, 'car'))}."
        others = [f"In {missed} of them, no fleet meets the target."] * bool(missed)
    else:
        cars = f" with {counted(rows['fleet'][0], 'car')}" * (rows["fleet"].nunique() == 1)
        served = runs("served_share", "{:.1%}".format)
        first = f"{lead}, the share of riders served{cars}{who} {served}."
        payoff = f"The {voice.payoff_name} {runs('payoff', voice.payoff)}."
        payoff = payoff.replace("fares earned runs", "fares earned run").replace(
            "earned is", "earned are"
        )
        others = [payoff] * (not voice.units_differ)
    waits = [f"The average wait {runs('mean_wait_s', voice.seconds)}."]
    return [first, *others, *waits * bool(rows["mean_wait_s"].any())]


def _of_benchmark(variants: list[Focus], voice: PlainVoice) -> list[str]:
    rows = pd.concat(each.results() for each in variants).nlargest(2, "payoff")
    best, second = records(rows)
    return [
        f"With {counted(best['fleet'], 'car')}, {voice.policy(best['policy'])} earns the most of "
        f"the {voice.study.results['policy'].nunique()} dispatchers: "
        f"{voice.payoff(best['payoff'])} on average.",
        f"{voice.policy(second['policy'])} comes next, with {voice.payoff(second['payoff'])}.",
    ]


def _rests_on(variants: list[Focus], voice: PlainVoice) -> Iterator[str]:
    about, trips = voice.about, voice.about["trips"]
    clock = re.search(r"from (?:(\S+) )?(\d\d:\d\d)", about["window"])
    start = (
        f"{clock[2]} on {clock[1]}" if clock and clock[1] else clock[2] if clock else "the start"
    )
    days = about.get("separate_days", 0)
    each = f"{days:,} days, each played by itself for " * (days > 1)
    differ = about.get("differ", about["keys"])
    first = " in the first variant; the others differ" * ("window" in differ)
    yield capital(f"{each}{_span(variants[0])} from {start}{first}.")
    if not about.get("same_trips", True):
        yield "Recorded trips, which are not the same in every variant."
    elif trips:
        left_out = ", ".join(f"{count:,} {reason}" for reason, count in trips["dropped"].items())
        yield f"{trips['kept']:,} recorded trips." + f" Left out: {left_out}." * bool(left_out)
    else:
        yield "Made-up riders, who come at random at the city's usual rates for each hour."
    if "city" not in differ:
        source = re.sub(r", from .*", ".", about["city_source"])
        zones = counted(len(voice.study.zones), "zone")
        yield f"{capital(about['city'])}, in {zones}. {source}".strip()
    settings = [list(assumptions(each)) for each in variants]
    yield from (line for line in settings[0] if all(line in each for each in settings))
    if len(variants) > 1 and not len(voice.study.leaderboard):
        yield "What each variant changes is under its name, below."


def _chance(study: Study, voice: PlainVoice) -> Iterator[str]:
    about, results = study.about, study.results
    days, reps = about.get("separate_days", 0), results["reps"].max()
    if results["payoff_low"].isna().all():
        runs = "It is one run" if reps == 1 else f"All {reps} runs came out the same"
        yield f"{runs}, so there is no margin to say how much is chance."
        return
    ends = results[["served_share_low", "served_share_high"]]
    reach = 100 * ends.sub(results["served_share"], axis=0).abs().fillna(0).max(axis=None)
    over = (
        f"{days} real days"
        if days > 1
        else f"{reps} runs, which differ in {wording.chance_in(about)}"
    )
    yield (
        f"Each figure is the average of {over}. With {about['confidence']:.0%} confidence, chance "
        f"moves no share served by more than {max(reach, 0.1):.1f} points."
    )
    if about["kind"] == "size" and not about["keys"]:
        for row in records(results.dropna(subset="fleet_low")):
            yield (
                f"Under {voice.policy(row['policy'])}, the true answer may be anywhere from "
                f"{row['fleet_low']:,.0f} to {row['fleet_high']:,.0f} cars."
            )
    if days <= 1:
        yield "That margin does not cover how one real day differs from the next."


def _limits(study: Study) -> Iterator[str]:
    about = study.about
    if about["city_source"] == "Made up.":
        yield "The city is made up, so the figures say nothing of any real one."
        return
    if about["trips"] or about["city_source"].startswith("Fitted"):
        yield "Records hold only the trips that happened, and miss the riders who found no cab."
    if study.results["mean_wait_s"].any():
        yield _OF_WAITS[about["scenario"].get("positions", "zones")]
