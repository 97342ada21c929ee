"""What stands around the table of results: the setting, how to read it, notes and warnings."""

import html
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ridesim.results.facts import Facts
from ridesim.results.findings import Advice, Text
from ridesim.results.study import Study, records
from ridesim.trips.ledger import dropped_in_words
from ridesim.wording import calibration
from ridesim.wording.findings import worded
from ridesim.wording.formatter import Formatter
from ridesim.wording.tables import TextTable, results_table
from ridesim.wording.today import limits_of_today

BOUNDS = {
    "steady": "the steady-state plan for each fleet. A short window can pass it",
    "hindsight": "what no dispatcher could beat on the same riders, even knowing them beforehand",
    "optimum": "the best long-run payoff of any dispatcher. A short window can pass it",
}
_EARNED = {"fare": "fares earned", "minutes": "minutes of trips", "rides": "rides"}
_IN_BALANCE = 0.02
_MORE_REPS = Advice("more_replications", {"reps": "N"})


def as_text(study: Study) -> str:
    """A study as Python prints it."""
    formatter = Formatter(study, in_python=True)
    table, lines = _in_python(formatter)
    return "\n".join([table.frame().to_string(index=False), "", *lines, *warnings(formatter)])


def as_html(study: Study) -> str:
    """A study as a notebook shows it."""
    formatter = Formatter(study, in_python=True)
    sheet, lines = _in_python(formatter)
    table = sheet.frame().to_html(index=False)
    table += "".join(f"<p><b>{html.escape(text)}</b></p>" for text in warnings(formatter))
    return f"{table}<p><small>{html.escape(' '.join(lines))}</small></p>"


def _in_python(formatter: Formatter) -> tuple[TextTable, list[str]]:
    """The main table, and what goes below it."""
    if not formatter.facts.calibration:
        return results_table(formatter), list(footnotes(formatter))
    *_, (_, table) = calibration.tables(formatter)
    return table, [*calibration.settings(formatter), *calibration.verdict(formatter)]


def setting(facts: Facts) -> list[str]:
    """What was simulated: where and when, and then the demand."""
    city = "Several cities" if "city" in facts.differ else facts.city
    if facts.on_streets:
        city += " on streets"
    days = f"{facts.separate_days:,} separate days, each " if facts.separate_days > 1 else ""
    first = " in the first variant" if "window" in facts.differ else ""
    demand = "Requests drawn at the city's rates"
    if not facts.same_trips:
        demand = "The variants do not all replay the same trips"
    elif facts.trips:
        demand = f"Replay of {facts.trips['kept']:,} trips{left_out(facts.trips)}"
    return [f"{city}, {days}{facts.window}{first}", demand]


def left_out(account: Mapping[str, Any]) -> str:
    """What follows the count of a replay's trips: those partly outside, and the rows dropped."""
    outside = account.get("outside")  # older studies lack this, and the shares of the fares
    kept = f", {outside:,} of them with one end outside the city" if outside else ""
    dropped = dropped_in_words(account["dropped"], account.get("dropped_fare_share", {}))
    return f"{kept}. Left out: {dropped}" if dropped else kept


def footnotes(formatter: Formatter) -> Iterator[str]:
    """How to read the figures, and the study's notes."""
    facts = formatter.facts
    yield " ".join(_legend(formatter))
    yield from _sureness(formatter)
    if facts.bound:
        caveat = " It allows for empty moves." if facts.empty_moves else ""
        if facts.on_streets:
            caveat = " On streets it takes every pickup to be instant, so it is loose."
        yield f"Bound: {BOUNDS[facts.bound]}.{caveat}"
    if facts.on_streets and not (facts.today or facts.scenario.get("preset")):
        yield limits_of_waits(facts)[0]
    yield from limits_of_today(formatter)
    yield from map(str, notes(formatter))


def limits_of_waits(facts: Facts) -> list[str]:
    """How a simulated wait differs from a real one. The terminal gives the first sentence."""
    if not facts.on_streets:
        return ["Waits are rough.", "A pickup takes the same time however many cars are near."]
    if all(facts.scenario_of(variant).get("response_seconds") for variant in facts.variants):
        return ["Waits rest on the scenario's response time, as well as on the drive."]
    return [
        "With no response time given, waits leave out the time that a driver takes to set off.",
        "With as many idle cars as Uber has in Manhattan, they are two minutes or more too short.",
    ]


def notes(formatter: Formatter) -> Iterator[Text]:
    """What else should be known of this one study."""
    facts = formatter.facts
    for note in facts.answer_notes:
        assert note.subject
        text = worded(note, formatter)
        first, *others = text.sentences
        yield replace(
            text, sentences=[f"{formatter.policy(note.subject.policy)}: {first}", *others]
        )
    if "shared_share" in formatter.study.results and facts.trips:
        yield Text(["With pooling, every ride takes the streets' time and not its recorded one."])
    if balance := _energy_balance(formatter):
        yield Text([balance])
    yield from (worded(note, formatter) for note in facts.notes)


def warnings(formatter: Formatter) -> list[str]:
    """The likely causes of a silly answer."""
    return [f"Warning: {worded(warning, formatter)}" for warning in formatter.facts.warnings]


def _legend(formatter: Formatter) -> Iterator[str]:
    facts = formatter.facts
    results = formatter.study.results
    if kind := facts.payoff_kind:
        currency = f" in {facts.currency}" if kind == "fare" and facts.currency else ""
        yield f"payoff: {_EARNED[kind]}{currency}, less any costs."
    if "platform_take" in results and results["platform_take"].any():
        yield "Drivers' pay is not taken off it."
    if results["p90_wait_s"].any():
        yield "p90: 9 riders in 10 waited less."
    if results["utilization"].any():
        yield "busy: the cars' time at work, with a rider or without."


def _sureness(formatter: Formatter) -> Iterator[str]:
    results = formatter.study.results
    days = formatter.facts.separate_days
    reps = results["reps"].iloc[0]
    intervals = f"± their {formatter.facts.confidence:.0%} intervals"
    if reps == 1:
        yield f"One replication, so no intervals; {formatter.typed(_MORE_REPS)} gives them."
    elif results["payoff_low"].isna().all():
        yield f"All {reps} replications came out the same, so there are no intervals."
    elif days > 1:
        yield f"Means of {days} days, {intervals}."
        yield "The intervals cover how those days differ, and not error in the city's figures."
    else:
        yield f"Means of {reps} replications, {intervals}."
        yield f"The intervals cover chance in {formatter.chance}."
        yield "They do not cover how real days differ, or error in the city's figures."


def _energy_balance(formatter: Formatter) -> str | None:
    """A fleet that runs its batteries down does better than it could keep up."""
    results = formatter.study.results
    if "kwh_used" not in results or not (electric := records(results[results["kwh_used"] > 0])):
        return None
    gaps = [row["kwh_charged"] / row["kwh_used"] - 1 for row in electric]
    gap = min(gaps) if min(gaps) <= -_IN_BALANCE else max(gaps)  # a surplus must hide no deficit
    if abs(gap) < _IN_BALANCE:
        return f"The cars charge what they use, to within {_IN_BALANCE:.0%}."
    row = electric[gaps.index(gap)]
    called = [formatter.policy(row["policy"]), *(str(row[key]) for key in formatter.facts.keys)]
    return (
        f"The batteries go from {row['first_charge']:.1%} charged to {row['last_charge']:.1%} "
        f"under {', '.join(called)}: the cars charge {abs(gap):.0%} "
        f"{'less' if gap < 0 else 'more'} than they use."
    )
