"""What a study says of itself: enough to understand it, repeat it and tell it from another."""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ridesim.dispatch.user_code import digest
from ridesim.study.bounds import bound_kind
from ridesim.study.draws import Stream
from ridesim.study.experiment import Experiment
from ridesim.study.inputs import Inputs
from ridesim.study.scenario import MACHINERY, Scenario
from ridesim.study.scenario_file import PATH_KEYS, anchored

_LIBRARIES = ("ridesim", "simpy", "numpy", "pandas", "scipy")


def describe(kind: str, scenario: Scenario, experiments: Sequence[Experiment]) -> dict[str, Any]:
    """The part of a study's manifest that costs nothing to work out."""
    first = experiments[0]
    replay = first.replay
    return {
        "kind": kind,
        "scenario": anchored(scenario.written(), Path.cwd()),  # so that it runs from any folder
        "keys": list(first.swept),
        "city": first.city.name,
        "city_source": first.city.source,
        "window": str(first.window),
        "trips": replay
        and {"rows": replay.rows, "kept": len(replay.arrivals), "dropped": replay.dropped},
        "pricing": any(experiment.tariff.willingness for experiment in experiments),
        "members": dict(first.city.members),
        "bound": bound_kind(first),
        "confidence": scenario.confidence,
        "seeds": {"seed": scenario.seed, "streams": {s.name.lower(): s.value for s in Stream}},
        "versions": {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
    }


def identify(
    about: dict[str, Any], experiments: Sequence[Experiment], inputs: Inputs
) -> dict[str, Any]:
    """The manifest with input hashes, and with all that decides the results under `identity`."""
    keys = {k: v for k, v in about["scenario"].items() if k not in (*MACHINERY, *PATH_KEYS)}
    identity = keys | {
        "command": about["kind"],
        "city or trips": inputs.digest(),
        "willingness to pay": digest([e.tariff.willingness for e in experiments]),
        "policy code": digest([(e.policies, e.warmup_policy) for e in experiments]),
        "ridesim version": about["versions"]["ridesim"],
    }
    return about | {"inputs": inputs.file_hashes(), "identity": identity}
