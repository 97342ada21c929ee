"""The job that people run: a New York day on streets, with patient riders and empty moves."""

import time
from functools import partial
from typing import Any

import ridesim
from benchmarks import tools
from benchmarks.engine import DRAWN_DAY, bare, runner
from ridesim.study.workers.memory import keeping_freed_memory

_SERVICE: dict[str, Any] = {
    "positions": "streets",
    "waiting": {"patience_seconds": 300},
    "ahead_seconds": 120,
    "reposition": "forecast",
}
_DAY: dict[str, Any] = {"city": "nyc", "fleet": 14_000, "demand_multiplier": 1.6, **DRAWN_DAY}
_COMMAND = (
    "run --city nyc --positions streets --start 00:00 --hours 24 --warmup 0 --reps 1 --fleet 14000 "
    "--set demand_multiplier=1.6 --set waiting.patience_seconds=300 --set ahead_seconds=120 "
    "--set reposition=forecast --policy"
)
_GREEN = tools.DATA / "trips/green_tripdata_2024-03.parquet"


def main() -> None:
    """Print the day's speed under each policy, how it grows, and what thin demand costs."""
    _commands_and_runs()
    with keeping_freed_memory():
        _ten_times()
        if tools.has_data():
            _thin()


def _warm(policy: str, **keys: Any) -> None:
    """Have all that a policy needs compiled and loaded."""
    ridesim.simulate(policy=policy, fleet=100, hours=0.2, warmup=0, **keys)


def _commands_and_runs() -> None:
    policies = "nearest", "mbp", "batch", "mbp-auto"
    tools.command(*_COMMAND.replace("hours 24", "hours 0.1").split(), "nearest")
    costs = {policy: tools.command(*_COMMAND.split(), policy) for policy in policies}
    rows = []
    for policy in policies:
        _warm(policy, city="nyc", **_SERVICE)
        run = runner("compiled", policy=policy, **_DAY, **_SERVICE)
        with keeping_freed_memory():
            jobs: dict[str, Any] = {"bare": partial(bare, False), policy: run}
            speeds = tools.side_by_side(jobs, rounds=1 if policy == "mbp-auto" else 2)
        figures = f"{speeds[policy]:,.0f}", f"{speeds[policy] / speeds['bare']:.2f}"
        rows.append([f"`{policy}`", *figures, costs[policy]])
    tools.table(["", "requests a second", "× bare, callback", "whole command"], rows)


def _seconds(policy: str, **keys: Any) -> float:
    run = runner("compiled", policy=policy, **keys)
    began = time.process_time()
    run()
    return time.process_time() - began


def _ten_times() -> None:
    morning = {"start": "08:00", "hours": 3, "warmup": 0}
    pooled = {"positions": "streets", "pooling": True}
    rows = []
    for policy, cars, keys in (
        ("mbp-auto", 1500, _SERVICE),
        ("batch", 1500, _SERVICE),
        ("insertion", 600, pooled),
    ):
        _warm(policy, **keys)
        one, ten = (
            _seconds(policy, fleet=cars * n, demand_multiplier=0.3 * n, **morning, **keys)
            for n in (1, 10)
        )
        rows.append(
            [f"`{policy}`", f"{cars:,}", f"{one:.2f} s", f"{ten:.2f} s", f"{ten / one:.1f}"]
        )
    tools.table(["", "cars", "time", "with ten times both", "× as long"], rows)


def _thin() -> None:
    day = {"city": "nyc", "trips": _GREEN, "date": "2024-03-12", "fleet": 80}
    rows = []
    for policy in "mbp", "mbp-forecast", "mbp-auto":
        _warm(policy)
        rows.append(
            [f"`{policy}`", f"{_seconds(policy, **day, waiting=_SERVICE['waiting']):.2f} s"]
        )
    tools.table(["a green cab day", "time"], rows)
