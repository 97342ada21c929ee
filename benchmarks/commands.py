"""Whole commands, from start to exit."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import tools

_DAY = "--start 00:00 --hours 24 --warmup 0"
_GRID = f"run {_DAY} --fleet 3000:7500:500 --reps 10"
_SMALLEST = "run --policy mbp --fleet 100 --hours 0.1 --warmup 0 --reps 1"
_PRESET = "run --preset ride-hail --fleet 5500 --reps 3"
_BARE_START = """
import numba, numpy, pandas

@numba.njit(cache=True)
def total(numbers):
    return numbers.sum()

total(numpy.ones(3))
"""
_LEVERS = (
    "--set waiting.patience_seconds=180 --set waiting.longest_pickup_seconds=600 "
    "--set reposition=true --set shifts.01:00=0.4 --set shifts.06:00=1 --set costs.per_km=0.2"
)


def main() -> None:
    """Print the time and memory of each."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        tools.table(["", "time, memory"], _rows(tools.has_data()))


def _bare_start_s() -> float:
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "start.py")
        script.write_text(_BARE_START)
        return min(tools.python(script).seconds for _ in range(5))


def _chicago() -> Iterator[tuple[str, object]]:
    trips = tools.DATA / "trips/chicago_taxi_2022-04-01.parquet"
    zones = tools.DATA / "zones/chicago_community_areas.geojson"
    with tempfile.TemporaryDirectory() as folder:
        cost = tools.command("calibrate", trips, "--zones", zones, "--out", folder, tries=2)
        yield "`calibrate`, a Chicago day", cost
        sizing = "size", Path(folder, "scenario.toml"), "--serve", 0.9, "--within", 480
        yield "`size` on it", tools.command(*sizing)
        yield "the same with `--sensitivity`", tools.command(*sizing, "--sensitivity")


def _rows(has_data: bool) -> Iterator[tuple[str, object]]:
    yield "`ridesim --help`", tools.command("--help", tries=5)
    yield "the first `ridesim run`, which compiles", tools.command("run")
    yield "`ridesim run`", tools.command("run", tries=2)
    smallest = tools.command(*_SMALLEST.split(), tries=5)
    times = smallest.seconds / _bare_start_s()
    yield "the smallest run", f"{smallest} ({times:.2f} times as long as starting numba and pandas)"
    yield "`ridesim size --serve 0.95`", tools.command("size", "--serve", 0.95)
    yield "the first `make run`, which compiles `mbp-auto`", tools.command(*_PRESET.split())
    yield "`make run` without `--out`", tools.command(*_PRESET.split())
    with tempfile.TemporaryDirectory() as folder:
        yield "`make run`", tools.command(*_PRESET.split(), "--out", folder)
    for city in "manhattan", "nyc":
        yield (
            f"the plan of a whole `{city}` day",
            tools.command(*f"plan --city {city} {_DAY}".split(), tries=2),
        )
    for scenario in "paper-excess", "paper-scarce":
        yield f"`{scenario}`", tools.command("run", scenario)
    one, two = (tools.command(*_GRID.split(), "--jobs", jobs) for jobs in (1, 2))
    yield "10 fleets × 3 policies × 10 days, one job", one
    yield "the same, two jobs", f"{two} ({one.seconds / two.seconds:.2f} times as fast)"
    line = f"run {_DAY} --policy mbp --fleet 50000 --set demand_multiplier=10 --jobs 1"
    yield "5 days with ten times the demand and the fleet", tools.command(*line.split())
    line = f"run {_DAY} --policy mbp-batch --fleet 5000 --reps 1 --bound none {_LEVERS}"
    yield (
        "a day with waiting, batches, empty moves and shifts",
        tools.command(*line.split(), tries=2),
    )
    if has_data:
        yield from _chicago()
        replay = (
            "run",
            "--trips",
            tools.DAY,
            "--zones",
            tools.ZONES,
            "--policy",
            "mbp",
            "--fleet",
            5000,
        )
        yield (
            "reading and replaying 2015-12-01, two policies",
            tools.command(*replay, "--policy", "nearest"),
        )
        yield (
            "the same day, `mbp` and the hindsight bound",
            tools.command(*replay, "--bound", "hindsight"),
        )
