"""What a study says of itself: enough to understand it, repeat it and tell it from another."""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ridesim.common.version import exact_version
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.file import PATH_KEYS, anchored
from ridesim.scenario.keys.scenario import MACHINERY, Scenario
from ridesim.scenario.loader import Loader
from ridesim.scenario.streams import Stream
from ridesim.study.bounds import bound_kind, bound_note
from ridesim.study.explaining.notes import (
    add_note,
    chance,
    fleet_note,
    input_notes,
    unknown_note,
)
from ridesim.study.explaining.published import WHY_THEY_DIFFER, published
from ridesim.study.training import training_note

_LIBRARIES = ("ridesim", "simpy", "numpy", "pandas", "scipy", "numba")


def describe(kind: str, scenario: Scenario, experiments: Sequence[Experiment]) -> dict[str, Any]:
    """The part of a study's manifest that is known before any run."""
    first = experiments[0]
    facts: dict[str, set[Any]] = {
        "city": {each.inputs_used[0] for each in experiments},
        "window": {str(each.window) for each in experiments},
        "currency": {each.scenario.currency or each.city.currency for each in experiments},
    }
    differ = [name for name, values in facts.items() if len(values) > 1]
    about = {
        "kind": kind,
        "scenario": anchored(scenario.written(), Path.cwd()),  # so that it runs from any folder
        "keys": list(first.swept),
        "city": first.city.name,
        "city_source": first.city.source,
        "currency": "" if "currency" in differ else facts["currency"].pop(),
        "differ": differ,
        "window": str(first.window),
        "trips": first.replay and first.replay.account,
        "same_trips": len({e.replay and e.replay.account["kept"] for e in experiments}) == 1,
        "pricing": any(experiment.tariff.willingness for experiment in experiments),
        "members": dict(first.city.members),
        "bound": next(filter(None, map(bound_kind, experiments)), None),
        "empty_moves": any(experiment.longest_move_s for experiment in experiments),
        "chance": chance(experiments),
        "notes": [],
        "warnings": [],
        "separate_days": first.replications.days * (scenario.days == "separate"),
        "confidence": scenario.confidence,
        "seeds": {"seed": scenario.seed, "streams": {s.name.lower(): s.value for s in Stream}},
        "versions": {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
    }
    add_note(about, next(filter(None, map(unknown_note, experiments)), None))
    for experiment in experiments:
        for note in *input_notes(experiment), bound_note(experiment), training_note(experiment):
            add_note(about, note)
    if kind == "run" and (theirs := published(scenario, experiments)):
        about["published"] = theirs
        add_note(about, WHY_THEY_DIFFER)
    elif kind == "run":
        add_note(about, fleet_note(experiments))
    return about


def identify(
    about: dict[str, Any], experiments: Sequence[Experiment], loader: Loader
) -> dict[str, Any]:
    """The manifest with input hashes, and under `identity` what decides the results.

    Users' code decides them too. It is left out, since nothing can see all that it reads.
    """
    keys = {k: v for k, v in about["scenario"].items() if k not in (*MACHINERY, *PATH_KEYS)}
    identity = keys | {
        "command": about["kind"],
        "city or trips": [loader.digest(), [experiment.inputs_used for experiment in experiments]],
        "ridesim version": exact_version(),
    }
    return about | {"inputs": loader.file_hashes(), "identity": identity}
