"""How the report opens: the answer, what it rests on, and how far to trust it."""

from collections.abc import Iterator
from dataclasses import dataclass

from ridesim.results.facts import Facts
from ridesim.results.findings import Advice, Finding
from ridesim.results.study import Study, records
from ridesim.wording import summary
from ridesim.wording.assumptions import rests_on
from ridesim.wording.findings import worded
from ridesim.wording.focus import every_variant
from ridesim.wording.formatter import PlainFormatter
from ridesim.wording.headline import weak_baseline
from ridesim.wording.leaderboard import caption
from ridesim.wording.plain_answer import plain_answer
from ridesim.wording.today import limits_of_today

_NO_CURRENCY = Finding("no_currency", advice=[Advice("name_currency", {"currency": "USD"})])


@dataclass
class Opening:
    """Sentences, by where they go. The flags and keys to try are all under `advice`."""

    answer: list[str]
    findings: list[str]
    warnings: list[str]
    rests_on: list[str]
    dispatchers: dict[str, str]
    trust: list[str]
    advice: list[str]


def opening(study: Study) -> Opening:
    """Two or three sentences of answer, and what a reader needs in order to weigh them."""
    formatter = PlainFormatter(study)
    facts = formatter.facts
    variants = every_variant(study)
    answer, findings = plain_answer(variants, formatter)
    warnings = [worded(warning, formatter) for warning in facts.warnings]
    notes = [*weak_baseline(formatter), *summary.notes(formatter)]
    if facts.payoff_kind == "fare" and not facts.currency and facts.city_origin.kind != "made up":
        notes.append(worded(_NO_CURRENCY, formatter))
    advice = (" ".join([t.sentences[0], *t.advice]) for t in (*warnings, *notes) if t.advice)
    labels = study.results["policy"].unique()
    return Opening(
        answer=answer,
        findings=findings,
        warnings=[" ".join(warning.sentences) for warning in warnings],
        rests_on=list(rests_on(variants, formatter)),
        dispatchers={formatter.policy(label): formatter.meaning(label) for label in labels},
        trust=[
            *limits_of_today(formatter),
            *_chance(formatter),
            *_limits(study, facts),
            *(" ".join(note.sentences) for note in notes),
        ],
        advice=list(dict.fromkeys(advice)),
    )


def results_caption(formatter: PlainFormatter) -> Iterator[str]:
    """How to read the report's main table."""
    facts = formatter.facts
    results = formatter.study.results
    if facts.entrants:
        yield caption(formatter.study)
    if formatter.is_profit:
        yield "Profit is what riders paid, less the costs above."
    if formatter.pays_drivers:
        yield (
            "What the fleet earns is the platform's and its drivers' together: their pay is not "
            "taken off."
        )
    if facts.bound == "hindsight":
        yield f"The best possible is {summary.BOUNDS[facts.bound]}."
    elif facts.bound:
        yield (
            "The best possible is what could be earned in the long run. A short run can earn more "
            "than that."
        )
    yield "A wait is from the request until the car comes, in seconds."
    if any((results[f"{n}_low"] < results[f"{n}_high"]).any() for n in ("payoff", "served_share")):
        yield (
            f"± is the margin of chance, at {facts.confidence:.0%} confidence; shaded bands in the "
            "charts are the same."
        )


def _chance(formatter: PlainFormatter) -> Iterator[str]:
    facts = formatter.facts
    results = formatter.study.results
    days = facts.separate_days
    reps = results["reps"].max()
    if results["payoff_low"].isna().all():
        runs = "It is one run" if reps == 1 else f"All {reps} runs came out the same"
        yield f"{runs}, so there is no margin to say how much is chance."
        return
    ends = results[["served_share_low", "served_share_high"]]
    reach = 100 * ends.sub(results["served_share"], axis=0).abs().fillna(0).max(axis=None)
    over = f"{days} real days" if days > 1 else f"{reps} runs, which differ in {formatter.chance}"
    yield (
        f"Each figure is the average of {over}. With {facts.confidence:.0%} confidence, each "
        f"share served is accurate to {max(reach, 0.1):.1f} percentage points."
    )
    if facts.is_sizing and not facts.keys:
        for row in records(results.dropna(subset="fleet_low")):
            yield (
                f"Under {formatter.policy(row['policy'])}, chance alone leaves a range of "
                f"{row['fleet_low']:,.0f} to {row['fleet_high']:,.0f} cars."
            )
    if days <= 1:
        yield "That margin does not cover how one real day differs from the next."


def _limits(study: Study, facts: Facts) -> Iterator[str]:
    if facts.city_origin.kind == "made up":
        yield "The city is made up, so the figures say nothing of any real one."
        return
    if facts.trips or facts.city_origin.kind == "fitted":
        yield "Records hold only the trips that happened, and miss the riders who found no cab."
    if study.results["mean_wait_s"].any() and not (facts.today or facts.calibration):
        yield " ".join(summary.limits_of_waits(facts))
