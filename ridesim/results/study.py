"""The results of a study."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from ridesim.results.facts import Facts

_FACTS = TypeAdapter(Facts)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Tidy tables of means over replications. `NAME_low` and `NAME_high` bound a mean's interval.

    Most tables are keyed by `policy`, `fleet` and any case or swept keys.

    Attributes:
        results: The answer: a row for each policy and fleet.
        differences: Each policy less the baseline, run for run, by `metric`.
        runs: Every single run, by `rep`.
        by_hour: By `hour` of the day.
        by_zone: By the rider's `zone`.
        timeline: Rates, the cars' states and the time price, from each `time_s` to the next.
        playback: The idle cars and lost riders of each `zone` at up to 96 moments, `time_s`.
        zones: The city's zones.
        about: The resolved scenario, the window, the bound, versions, seeds and input hashes; and
            the `notes` and `warnings`, with a code for each warning in `warning_codes`.
        folder: Where the study is saved, if it is.
        by_day: By `date`, in a replay.
        by_borough: By the rider's `borough`, the worst served first, if the city has boroughs.
        by_station: By charging `station`.
        case_differences: Each case less the base case, run for run, by `metric`.
        leaderboard: After `benchmark`, each policy's share of the bound, and its gain on `mbp`.
        shifts: After `size` with `shift_hours`, the cars `starting` and `on_duty` at each `hour`.
        calibration: After `calibrate`, each `figure` as `observed` and as `modelled`.
        sensitivity: After `size` with `sensitivity`, the `fleet` at each `value` of each
            `assumption`.
        by_vehicle: By kind of `vehicle`, where the fleet has `vehicles`.
        by_need: By what riders `need`, likewise.
        search: After `size` with `plugs` or `share_of`, each number of `plugs` or `vehicle_share`
            that was tried, and the `share` of riders that it served.
    """

    results: pd.DataFrame
    differences: pd.DataFrame
    runs: pd.DataFrame
    by_hour: pd.DataFrame
    by_zone: pd.DataFrame
    timeline: pd.DataFrame
    playback: pd.DataFrame
    zones: pd.DataFrame
    about: dict[str, Any]
    folder: Path | None = None
    by_day: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_borough: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_station: pd.DataFrame = field(default_factory=pd.DataFrame)
    case_differences: pd.DataFrame = field(default_factory=pd.DataFrame)
    leaderboard: pd.DataFrame = field(default_factory=pd.DataFrame)
    shifts: pd.DataFrame = field(default_factory=pd.DataFrame)
    calibration: pd.DataFrame = field(default_factory=pd.DataFrame)
    sensitivity: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_vehicle: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_need: pd.DataFrame = field(default_factory=pd.DataFrame)
    search: pd.DataFrame = field(default_factory=pd.DataFrame)
    _drawings: dict[str, pd.DataFrame] = field(default_factory=dict)  # for the report alone

    @cached_property
    def _facts(self) -> Facts:
        return _FACTS.validate_python(self.about | self.about["facts"])

    def __repr__(self) -> str:
        from ridesim.wording.summary import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from ridesim.wording.summary import as_html

        return as_html(self)


TABLES = ["results", "differences", "runs", "by_hour", "by_zone", "timeline", "playback", "zones"]
# These are saved if they have rows.
OPTIONAL_TABLES = [
    "by_day",
    "by_borough",
    "by_station",
    "case_differences",
    "shifts",
    "leaderboard",
    "calibration",
    "sensitivity",
    "by_vehicle",
    "by_need",
    "search",
]
DRAWINGS = ["outlines", "places", "streets", "clips", "drives", "riders", "stations"]
_IN_JSON = "window", "bound", "confidence", "chance", "notes", "warnings", "warning_codes"


def as_json(study: Study, by: Sequence[str] = ()) -> str:
    """The results and differences, with each row's intervals under `ci`; and small tables."""
    results = []
    for row in records(study.results):
        names = [key.removesuffix("_low") for key in row if key.endswith("_low")]
        ends = {name: [row.pop(f"{name}_low"), row.pop(f"{name}_high")] for name in names}
        results.append(
            row | {"ci": {name: pair for name, pair in ends.items() if pair[0] is not None}}
        )
    told = {key: study.about[key] for key in _IN_JSON}
    told["reused_runs"] = study.about.get("reused_runs", 0)
    if today := study.about["scenario"].get("today"):
        told["today"] = today
    names = ["differences", *OPTIONAL_TABLES, *(f"by_{what}" for what in by)]
    tables = {name: records(getattr(study, name)) for name in names}
    if study._facts.is_sizing:  # keep the answers, and not every fleet that was tried
        keys = [*study._facts.keys, "policy", "fleet"]
        answers = [[row[key] for key in keys] for row in results]
        for name in set(names) - {"differences", "sensitivity", "search"}:
            tables[name] = [row for row in tables[name] if [row[key] for key in keys] in answers]
    return json.dumps({"results": results, **tables, **told}, indent=2)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows as JSON can hold them, with None for what is missing."""

    def plain(value: Any) -> Any:
        return None if value is pd.NA or (isinstance(value, float) and math.isnan(value)) else value

    return [{key: plain(value) for key, value in row.items()} for row in table.to_dict("records")]


def share_name(within_s: float | None) -> str:
    """The metric that `serve` is a target for."""
    return "served_share" if within_s is None else "on_time_share"
