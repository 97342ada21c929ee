"""The scenario that a calibration writes, for a person to read and edit."""

from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w

from ridesim.scenario.file import FORMAT_VERSION
from ridesim.scenario.keys.today import Basis

_HEADINGS: dict[Basis, str] = {
    "counted": "Counted from the vehicle ids. `fleet` is the cars on duty at the peak.",
    "measured": "Measured in the records.",
    "fitted": "Fitted, so that the model's waits match.",
    "given": "Given.",
    "assumed": "Assumed: the records cannot settle these.",
}


def scenario_text(
    source: Mapping[str, Any],
    settings: Mapping[Basis, Mapping[str, Any]],
    today: Mapping[str, Any],
    inputs: Mapping[str, Any],
) -> str:
    """Where the trips are, each setting under how it came to be, today's figures, and hashes."""
    lines = ["# Written by `ridesim calibrate`. Any command takes it, and flags override it."]
    lines += _lines({"version": FORMAT_VERSION, **source})
    for basis, heading in _HEADINGS.items():
        if keys := settings.get(basis):
            lines += ["", f"# {heading}", *_lines(keys)]
    lines += ["", "# Studies show these beside their answers. They change no ride."]
    lines += _lines({"today": today})
    if inputs:
        lines += ["", "# The SHA-256 of the files that it was fitted with."]
        lines += _lines({"inputs": inputs})
    return "\n".join(lines) + "\n"


def _lines(keys: Mapping[str, Any], tables: str = "") -> Iterator[str]:
    """Tables are written as dotted keys, so that a line added anywhere means the same."""
    for key, value in keys.items():
        name = tables + _key(key)
        if value == []:
            continue
        if isinstance(value, Mapping) and value:
            yield from _lines(value, f"{name}.")
        else:
            yield f"{name} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_key(k)} = {_inline(each)}" for k, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"it": value}).removeprefix("it = ").strip()


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
