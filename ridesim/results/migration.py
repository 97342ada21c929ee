"""Facts from the sentences and labels that older formats hold in their place.

No other module may read a fact out of prose. The patterns here match what released formats wrote,
so they must not follow later changes of wording.
"""

import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from ridesim.files.settings import as_list, merged, nested
from ridesim.results.facts import CityOrigin, PolicyFacts, Variant, WindowFacts, policy_facts
from ridesim.results.findings import Finding, Subject, Text
from ridesim.results.study import records
from ridesim.scenario.keys.scenario import PolicyKey
from ridesim.scenario.keys.values import as_share

_WINDOW = re.compile(r"(\S+) h from (?:(\S+) )?([\d:]+)(?:, after (\S+) h of warm-up)?")
_SENTENCE_END = re.compile(r"(?<=\.) (?=\D)")
_FLAG_OR_KEY = re.compile(r"(^|\s)--\w|`|\b[a-z]+\.[a-z_]{2,}\b|\b[a-z]+_[a-z_]+\b(?!\S*\.\w)")
_WARNING_CODES = {
    "Cars are stranded": "stranded_cars",
    "Riders are declined": "declined_beside_idle_cars",
    "Far cars are sent": "far_cars_sent",
    "are outside the city": "trips_outside_city",
    "The costs are above": "costs_above_fares",
    "The cars cost more": "wages_above_fares",
    "The fleet is far larger": "fleet_too_large",
    "The limit on empty moves": "move_limit_binds",
    "The run starts with": "starts_idle",
    "Drivers turn riders down": "drivers_decline",
    "The batteries run down": "batteries_run_down",
    "There are too few plugs": "too_few_plugs",
    "Rides are out of range": "out_of_range",
    "The forecast was fitted": "forecast_has_seen",
    "is outside the window": "event_outside_window",
}
_POLICY = TypeAdapter(PolicyKey)


def _city_origin(source: str) -> CityOrigin:
    if source == "Made up.":
        return CityOrigin("made up", source)
    summary = re.sub(r", from .*", ".", source)
    return CityOrigin("fitted" if source.startswith("Fitted") else "other", summary)


def migrated(about: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """The manifest of a study of format 1 or 2, with all that format 3 has."""
    about = _lacking_in_format_1(about) | dict(about)
    rows = records(tables["results"])
    warnings = [_finding(warning_code(text), text) for text in about["warnings"]]
    answer_notes = [
        _finding("other", row["note"], Subject(row["policy"], row["fleet"], {}))
        for row in rows
        if row.get("note")
    ]
    board = records(tables.get("leaderboard", pd.DataFrame()))
    # Only the built-in entrants have settings, and `nearest` is the one that has none.
    entrants = {row["policy"] for row in board if row["settings"] or row["policy"] == "nearest"}
    facts = {
        "city_origin": asdict(_city_origin(about["city_source"])),
        "variants": [asdict(variant) for variant in _variants(about, rows)],
        "entrants": sorted(entrants),
        "notes": [asdict(_finding("other", text)) for text in about["notes"]],
        "warnings": [asdict(warning) for warning in warnings],
        "answer_notes": [asdict(note) for note in answer_notes],
    }
    return about | {"warning_codes": [warning.code for warning in warnings], "facts": facts}


def _lacking_in_format_1(about: Mapping[str, Any]) -> dict[str, Any]:
    riders = [] if about["trips"] else ["which riders come"]
    return {
        "currency": "",
        "differ": [key for key in about["keys"] if key == "city"],
        "same_trips": True,
        "empty_moves": None,
        "chance": [*riders, "where cars start"],
        "separate_days": 0,
        "notes": [],
        "warnings": [],
    }


def warning_code(text: str) -> str:
    """The code of a warning that was saved without one."""
    return next((code for words, code in _WARNING_CODES.items() if words in text), "other")


def _finding(code: str, text: str, subject: Subject | None = None) -> Finding:
    """Any later sentence that names a flag or a key is taken for advice."""
    first, *others = _SENTENCE_END.split(text)
    advice = [each for each in others if _FLAG_OR_KEY.search(each)]
    sentences = [first, *(each for each in others if each not in advice)]
    return Finding(code, None, subject=subject, text=Text(sentences, advice))


def _variants(about: Mapping[str, Any], rows: list[dict[str, Any]]) -> list[Variant]:
    """Only the first variant's window was recorded, so all are given that."""
    scenario = about["scenario"]
    window = _window(about["window"])
    variants: dict[tuple[Any, ...], Variant] = {}
    for row in rows:
        values = {key: row[key] for key in about["keys"]}
        keys = _keys_in_force(scenario, values)
        changes = {key: value for key, value in keys.items() if value != scenario.get(key)}
        variant = variants.setdefault(tuple(values.values()), Variant(values, changes, window, {}))
        variant.policies[row["policy"]] = _policy(row["policy"], keys)
    return list(variants.values())


def _window(text: str) -> WindowFacts:
    match = _WINDOW.fullmatch(text)
    if not match:
        raise ValueError(f"{text!r} is no window.")
    hours, date, start, warmup_hours = match.groups()
    return WindowFacts(float(hours.replace(",", "")), start, date, float(warmup_hours or 0))


def _keys_in_force(scenario: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Cases were kept as they were typed, and swept values as the tables label them."""
    swept = {"payoff" if key == "payoff_kind" else key: value for key, value in values.items()}
    case = scenario.get("cases", {}).get(swept.pop("case", None), {})
    for key, label in swept.items():
        swept[key] = {str(value): value for value in scenario["sweep"][key]}.get(label, label)
    keys = merged(merged(scenario, nested(case)), nested(swept))
    return keys | {key: as_share(keys.get(key)) for key in ("serve", "zone_floor", "on_days")}


def _policy(label: str, keys: Mapping[str, Any]) -> PolicyFacts:
    """A label is either given in the scenario, or spells the policy out."""
    for entry in map(_POLICY.validate_python, as_list(keys["policy"])):
        if entry.get("label") == label:
            return policy_facts(entry, keys)
    return policy_facts(_POLICY.validate_python(label), keys)
