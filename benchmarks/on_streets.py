"""How fast a day on streets is, beside SimPy with nothing to do; and how large a city can be."""

import os
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import tools
from benchmarks.engine import bare, runner
from ridesim.study.workers.memory import keeping_freed_memory

_SIDE = 235  # 55,225 junctions
_DAY = "--positions streets --start 00:00 --hours 24 --warmup 0 --reps 1"


def main() -> None:
    """Print whole commands from an empty cache of routes, and then requests for each CPU second."""
    replay = ("--positions", "streets", "--city", tools.STREET_CITY, "--trips", tools.DAY)
    has_data, rows = tools.has_data(), []
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RIDESIM_CACHE"] = folder
        large = f"run {_DAY} --policy mbp --fleet 10000 --city".split()
        commands: dict[str, Any] = {
            "`ridesim run --positions streets`": ("run", "--positions", "streets"),
            "a drawn `nyc` day": (*large, "nyc"),
            f"a day on a grid of {_SIDE**2:,} junctions": (
                *large,
                _large_city(Path(folder, "grid")),
            ),
        }
        if has_data:
            commands["`size --policy hindsight`, 2015-12-01"] = (
                "size",
                "--policy",
                "hindsight",
                *replay,
            )
        tools.command("run")  # fills numba's cache
        rows = [
            [name, tools.command(*line), tools.command(*line)] for name, line in commands.items()
        ]
        tools.table(["", "the first time", "with its routes cached"], rows)
        if has_data:
            day: dict[str, Any] = {
                "city": tools.STREET_CITY,
                "positions": "streets",
                "trips": tools.DAY,
            }
            jobs = {"bare SimPy, a callback for each ride": partial(bare, False)}
            jobs |= {
                f"`{p}`": partial(runner("compiled", True, **day, policy=p))
                for p in ("mbp", "nearest")
            }
            with keeping_freed_memory():
                speeds = tools.side_by_side(jobs)
            least = next(iter(speeds.values()))
            tools.table(
                ["", "requests a second", "× bare"],
                ([n, f"{s:,.0f}", f"{s / least:.2f}"] for n, s in speeds.items()),
            )


def grid_streets(
    side: int, block_m: float, seconds: float, zone_side: int, wraps: bool = False
) -> dict[str, pd.DataFrame]:
    """A square grid of two-way streets, in square zones."""
    x, y = np.divmod(node := np.arange(side**2), side)
    zone = x // zone_side * -(-side // zone_side) + y // zone_side
    nodes = {"node": node, "lon": x * block_m / 111_320, "lat": y * block_m / 110_574, "zone": zone}
    one, other = np.tile(node, 2), np.append((x + 1) % side * side + y, x * side + (y + 1) % side)
    kept = (other > one) | wraps
    ends = {
        "from_node": np.append(one[kept], other[kept]),
        "to_node": np.append(other[kept], one[kept]),
    }
    return {"nodes": pd.DataFrame(nodes), "streets": pd.DataFrame(ends).assign(seconds=seconds)}


def _large_city(folder: Path) -> Path:
    """As many junctions as all New York has, and 400,000 trips a day that are mostly short."""
    tables, across = grid_streets(_SIDE, 120, 20, 15), 16
    one, other = np.indices((across**2,) * 2).reshape(2, -1)
    apart = np.abs(np.array(np.divmod(one, across)) - np.divmod(other, across)).sum(axis=0)
    pairs, pull = pd.DataFrame({"origin": one, "destination": other}), np.exp(-apart.astype(float))
    tables |= {
        "zones": pd.DataFrame({"zone": range(across**2)}),
        "travel": pairs.assign(seconds=300 * np.maximum(apart, 0.7), fare=5 + 3 * apart),
        "pickup": pd.DataFrame({"car_zone": one, "rider_zone": other, "seconds": 200})[apart <= 1],
        "demand": pairs.assign(per_hour=pull / pull.sum() * 400_000 / 24),
    }
    folder.mkdir()
    for name, table in tables.items():
        table.to_parquet(folder / f"{name}.parquet")
    return folder
