"""How the report opens: the answer, what it rests on, and how far to trust it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ridesim.report.focus import every_variant
from ridesim.report.words.assumptions import rests_on
from ridesim.report.words.headline import headline
from ridesim.report.words.plain_answer import plain_answer
from ridesim.report.words.voice import PlainVoice
from ridesim.study.explaining import wording
from ridesim.study.results import Study, records

_IS_TYPED = re.compile(r"(^|\s)--\w|`|\b[a-z]+\.[a-z_]{2,}\b|\b[a-z]+_[a-z_]+\b(?!\S*\.\w)")
_NO_CURRENCY = "Money is in the fares' own currency. To name it, add --set currency=USD."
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
    voice = PlainVoice(study)
    about = study.about
    advice = list[str]()

    def without_advice(texts: list[str]) -> list[str]:
        kept = []
        for text in texts:
            sentences = re.split(r"(?<=\.) (?=\D)", text)
            if typed := [each for each in sentences if _IS_TYPED.search(each)]:
                advice.append(" ".join(dict.fromkeys([sentences[0], *typed])))  # with its cause
            kept.append(" ".join(each for each in sentences if not _IS_TYPED.search(each)))
        return [voice.sentence(text) for text in kept if text]

    variants = every_variant(study)
    found = headline(study, voice)
    hints = without_advice([line for line in found[1:] if " --" in line])
    found = found[:1] + [line for line in found[1:] if " --" not in line]
    answer, found = plain_answer(variants, found, voice)
    warnings = without_advice(about.get("warnings", []))
    notes = without_advice(wording.notes(about, records(study.results)))
    if (
        not voice.sign
        and wording.payoff_kind(about) == "fare"
        and about["city_source"] != "Made up."
    ):
        notes += without_advice([_NO_CURRENCY])
    return Opening(
        answer,
        found,
        warnings,
        list(rests_on(variants, voice)),
        {voice.policy(label): voice.meaning(label) for label in study.results["policy"].unique()},
        [*_chance(study, voice), *_limits(study), *hints, *notes],
        list(dict.fromkeys(advice)),
    )


def _chance(study: Study, voice: PlainVoice) -> Iterator[str]:
    about = study.about
    results = study.results
    days = about.get("separate_days", 0)
    reps = results["reps"].max()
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
        f"Each figure is the average of {over}. With {about['confidence']:.0%} confidence, each "
        f"share served is accurate to {max(reach, 0.1):.1f} percentage points."
    )
    if about["kind"] == "size" and not about["keys"]:
        for row in records(results.dropna(subset="fleet_low")):
            yield (
                f"Under {voice.policy(row['policy'])}, chance alone leaves a range of "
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
