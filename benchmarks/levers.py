"""What charging and drivers who choose add to the time of a Manhattan day."""

from typing import Any

from benchmarks import tools
from benchmarks.engine import DRAWN_DAY, runner
from ridesim.study.workers.memory import keeping_freed_memory

_CHARGING = {
    "battery_kwh": 50,
    "kwh_per_km": 0.14,
    "kwh_per_hour": 1,
    "stations": [{"zone": "Manhattan", "plugs": 10, "kw": 50}],
}
_LEVERS: dict[str, dict[str, Any]] = {
    "charging when low": {"charging": _CHARGING},
    "charging by price": {"charging": _CHARGING | {"rule": "price"}},
    "drivers who accept 80%": {"drivers": {"accept": 0.8, "commission": 0.25}},
    "drivers who drift": {"reposition": {"rule": "drift"}},
}


def main() -> None:
    """Print each day's CPU time over the plain day's."""
    columns = []
    for positions in "zones", "streets":
        day: dict[str, Any] = DRAWN_DAY | {"positions": positions}
        jobs = {name: runner("compiled", True, **day, **keys) for name, keys in _LEVERS.items()}
        jobs[""] = runner("compiled", True, **day)
        with keeping_freed_memory():
            speeds = tools.side_by_side(jobs, rounds=3)
        columns.append([f"{speeds[''] / speeds[name]:.1f}×" for name in _LEVERS])
    tools.table(["", "on zones", "on streets"], zip(_LEVERS, *columns, strict=True))
