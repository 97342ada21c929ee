"""From a benchmark's file and keys to its scenario, its rivals and the user's own policies."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ridesim.common.errors import InputError
from ridesim.dispatch.catalogue import make_policy
from ridesim.files.settings import as_list, merged
from ridesim.scenario.file import ScenarioSource, changed, given_keys, load_scenario
from ridesim.scenario.keys.scenario import Scenario
from ridesim.study.benchmark.entrants import GRIDS, Setting, rivals, saved_rival
from ridesim.study.sizing.checks import check_is_no_question

AT_ONCE = "answers at once"
WITH_MORE = "batches or empty moves"

_DRAWN = {"estimates": {"noise": 0.3}, "reps": 3}
_FLEETS = ["0.6x", "0.75x", "1x"]
# With no files, a first table should come within a minute. Each fleet and day needs its own bound.
_FIRST_LOOK = {"fleet": "0.75x", "hours": 2}


class Entry(NamedTuple):
    """What a benchmark is asked. The scenario's own `policy` counts for nothing."""

    scenario: Scenario
    own: list[Setting]
    rivals: dict[str, Setting]


def entry_of(source: ScenarioSource, given: Mapping[str, Any], named: Sequence[Any]) -> Entry:
    """Rivals that are `named` replace those of a saved benchmark, as `policy` does the others."""
    given = {key: value for key, value in given.items() if value is not None}
    keys = given_keys(source, {key: value for key, value in given.items() if key != "policy"})
    if isinstance(cases := keys.get("cases"), dict) and AT_ONCE in cases:  # as release 0.2 saved it
        keys |= {"policy": [p for case in cases.values() for p in case["policy"]], "cases": {}}
    for key in "cases", "sweep", "baseline", "days":
        if key in given or (keys.pop(key, None) and key in ("cases", "sweep")):
            raise InputError(f"The benchmark sets {key} itself. Leave it out, or use `run`.")
    in_file = load_scenario(None, {"policy": keys["policy"]}).policy if "policy" in keys else []
    demand = {"days": "separate"} if as_list(keys.get("trips", [])) else _DRAWN
    has_files = source is not None or keys.keys() & {"trips", "city"}
    size = {"fleet": _FLEETS} if has_files or "all" in named else _FIRST_LOOK
    keys = merged({"bound": "hindsight", **size, **demand}, keys)
    asked = load_scenario(None, keys | ({"policy": given["policy"]} if "policy" in given else {}))
    check_is_no_question(asked)
    lacks_days = not asked.estimates.trips if asked.trips else "estimates.trips" in given
    if lacks_days:
        raise InputError("Give both --fit and --score, with different days; or neither.")

    saved = {each["label"]: setting for each in in_file if (setting := saved_rival(each))}
    # Any other scenario may list a rival by its bare name.
    listed = [e["name"] for e in in_file if len(e) == 1 and e["name"] in list(GRIDS)]
    own = [e for e in in_file if not saved_rival(e) and not (len(e) == 1 and e["name"] in listed)]
    if named:
        chosen = {name: saved.get(name, setting) for name, setting in rivals(named).items()}
    else:
        usual = rivals(["all"] if has_files and source is None else [])
        chosen = rivals([*(saved or usual), *listed]) | saved
    own = asked.policy if "policy" in given else own
    return Entry(_fair(asked, own), own, chosen)


def _fair(asked: Scenario, own: Sequence[Setting]) -> Scenario:
    """The scenario with what every entrant needs in order to meet the same riders fairly."""
    keys: dict[str, Any] = {}
    policies = [make_policy(entry, {}) for entry in own]
    for label in sorted(GRIDS.keys() & {each.label for each in policies}):
        raise InputError(
            f"{label} is in the benchmark already, as --rival {label}. Leave it out of --policy, "
            "or give it a label."
        )
    if asked.waiting.patience_seconds and "order" not in asked.waiting.model_fields_set:
        # Or `nearest` would send a freed car to whoever has waited longest, however far.
        keys["waiting.order"] = "nearest"
    # Riders who mind prices, or who will pool, must be the same for every entrant.
    if any(each.sets_prices for each in policies) and "pricing" not in asked.model_fields_set:
        keys["pricing"] = True
    if any(each.pools for each in policies) and "pooling" not in asked.model_fields_set:
        keys["pooling"] = True
    return changed(asked, keys)
