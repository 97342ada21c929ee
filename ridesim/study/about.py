"""What a study says of itself: enough to understand it, repeat it and tell it from another."""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ridesim.dispatch.user_code import digest, is_reference
from ridesim.ingest import bundled
from ridesim.study.bounds import bound_kind
from ridesim.study.experiment import Experiment, Stream
from ridesim.study.inputs import Inputs
from ridesim.study.scenario import MACHINERY, Scenario

_LIBRARIES = ("ridesim", "simpy", "numpy", "pandas", "scipy")
_PATH_KEYS = ("city", "trips", "zones")


def describe(kind: str, scenario: Scenario, experiments: Sequence[Experiment]) -> dict[str, Any]:
    """The part of a study's manifest that costs nothing to work out."""
    first = experiments[0]
    replay = first.replay
    return {
        "kind": kind,
        "scenario": _absolute(scenario.written()),
        "city": first.city.name,
        "city_source": first.city.source,
        "window": str(first.window),
        "trips": replay
        and {"rows": replay.rows, "kept": len(replay.arrivals), "dropped": replay.dropped},
        "bound": bound_kind(first),
        "confidence": scenario.confidence,
        "seeds": {"seed": scenario.seed, "streams": {s.name.lower(): s.value for s in Stream}},
        "versions": {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
    }


def identify(
    about: dict[str, Any], experiments: Sequence[Experiment], inputs: Inputs
) -> dict[str, Any]:
    """The manifest with input hashes, and with all that decides the results under `identity`."""
    keys = {k: v for k, v in about["scenario"].items() if k not in (*MACHINERY, *_PATH_KEYS)}
    identity = keys | {
        "command": about["kind"],
        "city or trips": inputs.digest(),
        "policy code": digest([(e.policies, e.warmup_policy) for e in experiments]),
        "ridesim version": about["versions"]["ridesim"],
    }
    return about | {"inputs": inputs.file_hashes(), "identity": identity}


def _absolute(value: Any, key: str = "") -> Any:
    """Make paths absolute, so that the saved scenario runs from any folder."""
    if isinstance(value, dict):
        return value if key == "columns" else {k: _absolute(v, k) for k, v in value.items()}
    if isinstance(value, list):
        return [_absolute(each, key) for each in value]
    if not isinstance(value, str) or value.startswith("<") or key in ("description", "label"):
        return value
    if key.endswith("city") and value.lower() in bundled.cities():
        return value
    is_path = key.rpartition(".")[2] in _PATH_KEYS or is_reference(value)
    return str(Path(value).expanduser().resolve()) if is_path else value
