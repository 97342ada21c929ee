"""From a scenario file and the keys that override it to checked scenarios."""

import itertools
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ridesim.common import limits
from ridesim.common.errors import InputError, listed, suggest
from ridesim.common.progress import log
from ridesim.dispatch.catalogue import BUILT_IN, option_names
from ridesim.files import bundled
from ridesim.files.settings import check_version, checked, merged, nested, read_toml
from ridesim.scenario.input_files import with_inputs_found
from ridesim.scenario.keys.scenario import MACHINERY, Scenario, flattened
from ridesim.scenario.paths import anchored

FORMAT_VERSION = 1

ScenarioSource = str | os.PathLike[str] | None

OPTIONS = sorted({name for kind in BUILT_IN.values() for name in option_names(kind)})
_OF_THE_STUDY = MACHINERY | {
    "preset",
    "today",
    "sensitivity",
    "sweep",
    "cases",
    "reps",
    "days",
    "confidence",
    "keep_rides",
    "keep_legs",
    "bound",
}
_OUTDATES = {"policy": "baseline", "shift_hours": "shifts"}
_UNSWEPT = _OF_THE_STUDY | {"policy", "fleet", "baseline"}


def load_scenario(source: ScenarioSource, overrides: Mapping[str, Any]) -> Scenario:
    """Read a file or a bundled scenario, if one is named, and lay the overrides on it."""
    overrides = _given(overrides)
    keys = given_keys(source, overrides)
    keys = _laid_on(preset_keys(keys.get("preset")), keys)
    return _checked(keys, "" if source is None else f"{source}: ", overrides)


def given_keys(source: ScenarioSource, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a file and of the overrides, unchecked, and without those of a preset."""
    overrides = _given(overrides)
    path = None if source is None else _find(source)
    written = _read(path) if path else {}
    inputs = written.pop("inputs") if isinstance(written.get("inputs"), dict) else None
    # What the file says about something that has been overridden no longer applies.
    settled = flattened(overrides)

    def unsettled(table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        kept = flattened(_tables(table)).items()
        return {key: value for key, value in kept if key not in settled}

    if "sweep" in written:
        written["sweep"] = unsettled(written["sweep"])
    if isinstance(written.get("cases"), dict):
        written["cases"] = {name: unsettled(case) for name, case in written["cases"].items()}
    keys = _laid_on(written, overrides)
    preset = preset_keys(keys.get("preset"))
    if keys.get("preset") != written.get("preset"):
        own = flattened(written)
        kept = [k for k, v in flattened(preset).items() if k not in settled and own.get(k, v) != v]
        if kept:
            log.warning("%s keeps its own %s, in place of the preset's.", source, listed(kept))
    return with_inputs_found(keys, inputs, path) if path and inputs else keys


def _given(overrides: Mapping[str, Any]) -> dict[str, Any]:
    return _tables({key: value for key, value in overrides.items() if value is not None})


def preset_keys(name: Any) -> dict[str, Any]:
    """The keys that a preset stands for; none for None."""
    if name is None:
        return {}
    presets = bundled.presets()
    if not isinstance(name, str) or name not in presets:
        raise InputError(f"There is no preset {name!r}. {suggest(str(name), presets)}")
    return {key: value for key, value in _read(presets[name]).items() if key != "description"}


def _laid_on(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Some keys in place of others. A key that makes sense only beside a replaced one goes too."""
    outdated = {old for new, old in _OUTDATES.items() if new in over}
    return merged({key: value for key, value in under.items() if key not in outdated}, over)


def variants(scenario: Scenario) -> list[tuple[dict[str, Any], Scenario]]:
    """Every case with every combination of the swept values: its columns, and its scenario."""
    sweep = {key: _labelled(values) for key, values in scenario.sweep.items()}
    for key, values in scenario.sweep.items():
        if key in _UNSWEPT or not values or len(sweep[key]) < len(values):
            mend = "Give it as a key of its own." if key in _UNSWEPT else "List distinct values."
            raise InputError(f"sweep: {key} cannot be swept over {values}. {mend}")
    limits.check(math.prod(map(len, sweep.values())), limits.RUNS, "combinations", "Sweep fewer.")
    base = _own_keys(scenario)
    is_presets_baseline = scenario.baseline == preset_keys(scenario.preset).get("baseline")
    combinations = [
        dict(zip(sweep, each, strict=True)) for each in itertools.product(*sweep.values())
    ]
    found = []
    for name, case in (scenario.cases or {"": {}}).items():
        if key := min(case.keys() & _OF_THE_STUDY, default=""):
            raise InputError(f"cases.{name}: {key} holds for the whole study. Move it to the top.")
        keys = _laid_on(base, _tables(case))
        if scenario.baseline and not is_presets_baseline:
            keys.setdefault("baseline", scenario.baseline)
        named = {"case": name} if scenario.cases else {}
        _checked(keys, f"cases.{name}: ", {})
        for labels in combinations:
            swept = {key: sweep[key][label] for key, label in labels.items()}
            # The results have a column called payoff already.
            columns = {"payoff_kind" if key == "payoff" else key: v for key, v in labels.items()}
            found.append((named | columns, _checked(merged(keys, _tables(swept)), "sweep: ", {})))
    return found


def changed(scenario: Scenario, keys: Mapping[str, Any]) -> Scenario:
    """A scenario with some other keys, and without its cases or sweep."""
    return _checked(_laid_on(_own_keys(scenario), _tables(keys)), "", {})


def _own_keys(scenario: Scenario) -> dict[str, Any]:
    return {key: getattr(scenario, key) for key in scenario.model_fields_set - {"sweep", "cases"}}


def _labelled(values: list[Any]) -> dict[Any, Any]:
    """Swept values by what a table calls them. Objects that print alike are numbered."""
    if all(isinstance(value, int | float) for value in values):
        return {value: value for value in values}
    names = [_name(value) for value in values]
    labelled = {}
    for number, (name, value) in enumerate(zip(names, values, strict=True), 1):
        is_clear = isinstance(value, str | int | float) or names.count(name) == 1
        labelled[name if is_clear else f"{name} {number}"] = value
    return labelled


def _name(value: Any) -> str:
    text = str(getattr(value, "__name__", value))
    return type(value).__name__ if "\n" in text or " at 0x" in text else text


def _tables(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys as tables. A dispatcher's option may stand without `options.`."""
    return nested({f"options.{key}" if key in OPTIONS else key: v for key, v in keys.items()})


def _checked(keys: Mapping[str, Any], source: str, overrides: Mapping[str, Any]) -> Scenario:
    also = [f"options.{name}" for name in OPTIONS]
    return checked(Scenario, keys, lambda key: "" if key in overrides else source, also)


def _find(source: str | os.PathLike[str]) -> Path:
    path = Path(source).expanduser()
    named = bundled.scenarios()
    if path.is_file():
        if path.suffix.lower() in (".csv", ".gz", ".parquet", ".xlsx"):
            raise InputError(f"{path} is not a scenario. To replay it, write --trips {path}.")
        return path
    if str(source) in named:
        return named[str(source)]
    mend = "Check the path." if path.suffix else suggest(str(source), named)
    if (path / "scenario.toml").is_file():
        mend = f"That is a folder, so write {path / 'scenario.toml'}."
    raise InputError(f"There is no scenario file or bundled scenario {str(source)!r}. {mend}")


def _read(path: Path) -> dict[str, Any]:
    if not (keys := read_toml(path)):
        raise InputError(f"{path} is empty. Give it keys, as in fleet = 5000, or leave it out.")
    check_version(keys.pop("version", FORMAT_VERSION), FORMAT_VERSION, path)
    inputs = {"inputs": keys.pop("inputs")} if "inputs" in keys else {}  # its keys are paths
    return _tables(anchored(keys, path.parent)) | inputs
