"""What the benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import NamedTuple

DATA = Path(os.environ.get("RIDESIM_DATA", "../shared/data"))
DAY = DATA / "trips/yellow_tripdata_2015-12-01.csv.gz"
STREET_CITY = DATA.parent / "cases/manhattan-streets"
ZONES = DATA / "zones/taxi_zones.zip"
STREETS = DATA / "streets/manhattan_drive_2022.graphml.gz"


class Cost(NamedTuple):
    """Wall-clock time, and the peak memory of the largest process."""

    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.gigabytes:.2f} GB"


def weekday(letter: str) -> Path:
    """One of four Manhattan weekdays of 2016."""
    return DATA / f"trips/manhattan_2016_weekday_{letter}.csv.gz"


def has_data() -> bool:
    """Whether the real files are there; says so if not."""
    if not DAY.exists():
        print(f"Left out: what needs the real files. Set RIDESIM_DATA; {DAY} is not there.\n")
    return DAY.exists()


def command(*arguments: object, tries: int = 1) -> Cost:
    """Run ridesim in a new process, and give the quickest try."""
    return min(python("-m", "ridesim", *arguments) for _ in range(tries))


def python(*arguments: object) -> Cost:
    """Run Python in a new process."""
    line, began = [sys.executable, *map(str, arguments)], time.perf_counter()
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, line)
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(time.perf_counter() - began, usage.ru_maxrss * unit / 1e9)


def side_by_side(jobs: Mapping[str, Callable[[], int]], rounds: int = 5) -> dict[str, float]:
    """Each job's best requests for a CPU second. They take turns, so a busy spell hits them all."""
    best = dict.fromkeys(jobs, 0.0)
    for _ in range(rounds):
        for name, job in jobs.items():
            began = time.process_time()
            best[name] = max(best[name], job() / (time.process_time() - began))
    return best


def table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table, a row as soon as it is measured."""
    names = list(header)
    head: list[Iterable[object]] = [names, ["---"] * len(names)]
    for line in chain(head, rows):
        print("|", " | ".join(map(str, line)), "|", flush=True)
    print()
