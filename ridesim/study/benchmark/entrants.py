"""The built-in policies of the benchmark, each with the six settings that tuning tries."""

from collections.abc import Iterable
from itertools import product
from typing import Any

from ridesim.common.errors import InputError, nearest

Setting = dict[str, Any]

BASELINE = "mbp"
_USUAL = "nearest", "mbp", "mbp-auto", "nearest, moves to the forecast"


def _combinations(values: dict[str, list[Any]]) -> list[Setting]:
    return [dict(zip(values, each, strict=True)) for each in product(*values.values())]


def _grid(name: str, **options: list[Any]) -> list[Setting]:
    return _combinations({"name": [name], **options})


def _moves(rule: str, **keys: list[Any]) -> list[Setting]:
    return _grid("nearest", reposition=_combinations({"rule": [rule], **keys}))


GRIDS: dict[str, list[Setting]] = {
    "nearest": _grid("nearest"),
    "fluid": _grid("fluid", target_utilization=[0.8, 0.85, 0.9, 0.94, 0.97, 1]),
    "backpressure": _grid("backpressure", slope=[8, 15, 30], target_utilization=[0.95, 0.97]),
    "mbp": _grid("mbp", scale=[0.5, 1, 2], target_utilization=[0.95, 0.97]),
    "mbp-centered": _grid("mbp-centered", scale=[0.15, 0.3, 0.6], target_utilization=[0.96, 0.98]),
    "mbp-forecast": _grid("mbp-forecast", scale=[0.5, 1, 2], cushion=[0.015, 0.05]),
    "batch": _grid("batch", batch_seconds=[2, 5, 10, 20, 40, 80]),
    "mbp-batch": _grid("mbp-batch", batch_seconds=[5, 20], target_utilization=[0.9, 0.93, 0.96]),
    "value-batch": _grid("value-batch", discount=[0.9, 0.97], ride_bonus=[3, 5, 10]),
    "mbp-auto": _grid("mbp-auto"),  # it has nothing to tune
    "nearest, moves to the forecast": _moves(
        "forecast", every_minutes=[1, 5], horizon_minutes=[10, 20, 40]
    ),
    "nearest, look-ahead fluid moves": _moves(
        "fluid", every_minutes=[1, 5], horizon_minutes=[15, 30, 60]
    ),
    "nearest, drifting drivers": _moves(
        "drift", every_minutes=[5, 10], horizon_minutes=[10, 20, 40]
    ),
}

# Which of its settings, counted from 0, did best on two Manhattan weekdays of 2016 with 4,000 cars.
TUNED = {
    "nearest": 0,
    "fluid": 5,
    "backpressure": 3,
    "mbp": 1,
    "mbp-centered": 3,
    "mbp-forecast": 2,
    "batch": 5,
    "mbp-batch": 2,
    "value-batch": 4,
    "mbp-auto": 0,
    "nearest, moves to the forecast": 5,
    "nearest, look-ahead fluid moves": 2,
    "nearest, drifting drivers": 0,
}


def rivals(names: Iterable[Any]) -> dict[str, Setting]:
    """The tuned settings of those that are named, or else of the usual ones; and the baseline's."""
    asked = [str(name).strip() for name in names] or _USUAL
    for name in asked:
        if name not in (*GRIDS, "all"):
            choices = ", ".join(map(repr, ["all", *GRIDS]))
            close = nearest(name, GRIDS)
            mend = f"Did you mean {close!r}?" if close else f"Choose from {choices}."
            raise InputError(f"There is no rival {name!r}. {mend} Enter any other with --policy.")
    return {
        name: grid[TUNED[name]]
        for name, grid in GRIDS.items()
        if name in (*asked, BASELINE) or "all" in asked
    }


def saved_rival(entry: Setting) -> Setting | None:
    """The setting of a rival, if this is its entry in the scenario that a benchmark saved."""
    grid = GRIDS.get(str(entry.get("label")))
    is_rival = grid and entry["name"] == grid[0]["name"]
    return {key: value for key, value in entry.items() if key != "label"} if is_rival else None


def in_words(setting: Setting) -> str:
    """A setting's options."""
    moves = setting.get("reposition")
    options = setting | (moves if isinstance(moves, dict) else {})
    return ", ".join(f"{k}={v:g}" for k, v in options.items() if isinstance(v, int | float))
