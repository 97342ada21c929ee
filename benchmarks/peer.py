"""ridehail and ridesim on the same grid of streets."""

from importlib.metadata import version
from importlib.util import find_spec

import numpy as np
import pandas as pd

from benchmarks import tools
from benchmarks.engine import runner
from benchmarks.on_streets import grid_streets

_BLOCKS, _CARS, _A_MINUTE, _MINUTES = 32, 5000, 200, 200


def ridehail() -> int:
    """A torus of blocks that take a minute each to drive."""
    from ridehail.config import RideHailConfig
    from ridehail.simulation import RideHailSimulation

    config = RideHailConfig(use_config_file=False)
    config.city_size.value, config.vehicle_count.value = _BLOCKS, _CARS
    config.base_demand.value, config.time_blocks.value = _A_MINUTE, _MINUTES
    config.mean_trip_distance.value, config.random_number_seed.value = _BLOCKS // 2, 1
    simulation = RideHailSimulation(config)
    for _ in range(_MINUTES):
        simulation.next_block()
    return simulation.next_trip_id


def grid() -> dict[str, pd.DataFrame]:
    """The same torus. Its zones, of 8 × 8 blocks, only group the junctions."""
    side = _BLOCKS // 8
    one, other = np.indices((side**2, side**2)).reshape(2, -1)
    apart = np.abs(np.array(np.divmod(one, side)) - np.divmod(other, side))
    blocks = 8 * np.minimum(apart, side - apart).sum(axis=0)
    pairs = pd.DataFrame({"origin": one, "destination": other})
    pickup = pd.DataFrame({"car_zone": one, "rider_zone": other, "seconds": 60 * (blocks + 1)})
    return grid_streets(_BLOCKS, 300, 60, 8, wraps=True) | {
        "zones": pd.DataFrame({"zone": range(side**2)}),
        "travel": pairs.assign(seconds=60 * blocks, fare=1),
        "pickup": pickup,
        "demand": pairs.assign(per_hour=60 * _A_MINUTE / len(pairs)),
    }


def main() -> None:
    """Print requests for each CPU second."""
    if not find_spec("ridehail"):
        print("Left out: ridehail is not installed. It needs Python 3.12.")
        return
    keys = {
        "city": grid(),
        "positions": "streets",
        # As in ridehail, a car comes from any distance, and a rider waits until one does.
        "waiting": {"longest_pickup_seconds": 86_400, "patience_seconds": 600},
        "policy": "nearest",
        "fleet": _CARS,
        "hours": _MINUTES / 60,
        "warmup": 0,
    }
    jobs = {
        f"ridehail {version('ridehail')}": ridehail,
        "ridesim on SimPy": runner("simpy", True, **keys),
        "ridesim compiled": runner("compiled", True, **keys),
    }
    speeds = tools.side_by_side(jobs, rounds=3)
    tools.table(["", "requests a second"], ([name, f"{s:,.0f}"] for name, s in speeds.items()))
