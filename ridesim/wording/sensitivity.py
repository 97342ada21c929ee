"""How the answer of `size` moves with each assumption, in words and as a table."""

from typing import NamedTuple

from ridesim.common.errors import counted
from ridesim.results.study import records
from ridesim.wording.columns import Row
from ridesim.wording.formatter import Formatter, capital
from ridesim.wording.tables import TextTable

_NAMES = {
    "demand": "demand",
    "traffic": "traffic",
    "response": "response time",
    "patience": "patience",
    "dispatcher": "the dispatcher",
}


class Tried(NamedTuple):
    """One value of an assumption in words, and the fleet then; None if none was found."""

    words: str
    fleet: int | None


def by_assumption(formatter: Formatter) -> dict[str, list[Tried]]:
    """What was tried of each, under its name. The one that matters most is first."""
    found: dict[str, list[Tried]] = {}
    for row in records(formatter.study.sensitivity):
        tried = Tried(_value(row, formatter), row["fleet"])
        found.setdefault(_NAMES[row["assumption"]], []).append(tried)
    return found


def heading(name: str, formatter: Formatter) -> str:
    """An assumption's name, with its value in the scenario if that is a time."""
    keys = formatter.facts.scenario
    own_s = {
        _NAMES["response"]: keys["response_seconds"],
        _NAMES["patience"]: keys["waiting"]["patience_seconds"],
    }
    now = f", now {formatter.seconds(own_s[name])}" if name in own_s else ""
    return capital(name.removeprefix("the ")) + now


def answer_of(formatter: Formatter) -> int:
    """The fleet that the others are set against."""
    return int(formatter.study.sensitivity["answer"].iloc[0])


def policy_of(formatter: Formatter) -> str:
    """The label of the policy whose answer that is."""
    results = formatter.study.results
    table = formatter.study.sensitivity
    own = table.loc[table["assumption"] != "dispatcher", "policy"]
    return (
        own.iloc[0]
        if len(own)
        else results["policy"][results["fleet"] == answer_of(formatter)].iloc[0]
    )


def title(formatter: Formatter) -> str:
    """Of the table."""
    cars = counted(answer_of(formatter), "car")
    return f"One change at a time, from {cars} under {formatter.policy(policy_of(formatter))}:"


def table(formatter: Formatter) -> TextTable:
    """A row for each value that was tried."""
    answer = answer_of(formatter)
    rows = [
        [
            "" if at else heading(name, formatter),
            each.words,
            f"{each.fleet:,}" if each.fleet else "none found",
            f"{each.fleet / answer - 1:+z.0%}" if each.fleet else "-",
        ]
        for name, tried in by_assumption(formatter).items()
        for at, each in enumerate(tried)
    ]
    return TextTable(["Assumption", "Tried", "Cars", "Change"], rows, 2)


def with_range(answer: str, formatter: Formatter) -> str:
    """The answer's sentence, with the range and the assumption that matters most."""
    tried = by_assumption(formatter)
    fleets = [each.fleet for own in tried.values() for each in own if each.fleet]
    fleets.append(answer_of(formatter))
    most, own = next(iter(tried.items()))
    ends = [f"{f'{e.fleet:,}' if e.fleet else 'no fleet found'} with {e.words}" for e in own]
    is_open = any(each.fleet is None for each in own)
    reach = f"{min(fleets):,} to {max(fleets):,}"
    if is_open:  # no fleet is small enough to pay so well, or large enough to serve so many
        is_for_pay = formatter.facts.scenario.get("pay")
        reach = f"none to {max(fleets):,}" if is_for_pay else f"{reach} or more"
    return (
        f"{answer.removesuffix('.')}; as the assumptions change, that runs from {reach}, and "
        f"{most} matters most ({'; '.join(ends)})."
    )


def _value(row: Row, formatter: Formatter) -> str:
    value = row["value"]
    if row["assumption"] == "dispatcher":
        return formatter.policy(row["policy"])
    if row["assumption"] == "demand":
        return f"{abs(value - 1):.0%} {'more' if value >= 1 else 'fewer'} riders"
    if row["assumption"] == "traffic":
        return f"{abs(value - 1):.0%} {'longer' if value >= 1 else 'shorter'} drives"
    return formatter.seconds(value)
