"""What a new user waits for: compiling, starting, the first report, and sizing a real day."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import tools

_SMALLEST = "run --policy mbp --fleet 100 --hours 0.1 --warmup 0 --reps 1"
_PRESET = "run --preset ride-hail --fleet 5500 --reps 3"
_BARE_START = """
import numba, numpy, pandas

@numba.njit(cache=True)
def total(numbers):
    return numbers.sum()

total(numpy.ones(3))
"""


def main() -> None:
    """Print the time and memory of each command, beginning with nothing compiled."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        tools.table(["", "time, memory"], _rows(Path(folder)))


def _rows(folder: Path) -> Iterator[tuple[str, object]]:
    yield "the smallest run, which compiles the engine", tools.command(*_SMALLEST.split())
    (folder / "start.py").write_text(_BARE_START)
    # They take turns, so that a busy spell hits both.
    turns = [
        (tools.command(*_SMALLEST.split()), tools.python(folder / "start.py")) for _ in range(6)
    ]
    smallest, bare = map(min, zip(*turns, strict=True))
    times = smallest.seconds / bare.seconds
    yield "the same again", f"{smallest} ({times:.2f} times as long as starting numba and pandas)"
    yield "`make run` with no `--out`, which compiles `mbp-auto`", tools.command(*_PRESET.split())
    yield "the same again", tools.command(*_PRESET.split())
    yield "`make run`", tools.command(*_PRESET.split(), "--out", folder / "run")
    yield "`ridesim size --serve 0.95`", tools.command("size", "--serve", 0.95, tries=2)
    if not tools.has_data():
        return
    trips = tools.DATA / "trips/chicago_taxi_2022-04-01.parquet"
    zones = tools.DATA / "zones/chicago_community_areas.geojson"
    today = folder / "today"
    yield (
        "`calibrate`, a Chicago day",
        tools.command("calibrate", trips, "--zones", zones, "--out", today),
    )
    sizing = "size", today / "scenario.toml", "--serve", 0.9, "--within", 480
    yield "`size --serve 0.9 --within 480` on it", tools.command(*sizing)
    yield "the same with `--sensitivity`", tools.command(*sizing, "--sensitivity")
