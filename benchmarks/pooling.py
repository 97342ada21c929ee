"""Pooling on the real day: what each policy serves, how fast, and beside ridepy."""

import time
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

import ridesim
from benchmarks import tools
from benchmarks.engine import bare, runner
from ridesim.api.runs import single_experiment
from ridesim.model.requests import Requests

_WAIT_S, _DELAY_S = 300, 600
_DAY: dict[str, Any] = {
    "city": tools.STREET_CITY,
    "positions": "streets",
    "trips": tools.DAY,
    "waiting": {"longest_pickup_seconds": _WAIT_S},
    "pooling": {"seats": 4, "longest_delay_seconds": _DELAY_S},
}
_POLICIES = "insertion", "pool-batch", "mbp-pool"
_PEER_CARS, _PEER_SHARE = 200, 0.1


def main() -> None:
    """Print the shares served, the speeds, and the comparison."""
    if not tools.has_data():
        return
    header = "cars", "policy", "served", "without empty moves", "wait", "detour", "km ÷ direct"
    tools.table(header, (_row(cars, policy) for cars in (1000, 2000, 3000) for policy in _POLICIES))
    jobs: dict[str, Any] = {"bare SimPy, a callback for each ride": partial(bare, False)}
    jobs |= {
        f"`{p}`": runner("compiled", True, **_DAY, policy=p, fleet=2000) for p in _POLICIES[::2]
    }
    speeds = tools.side_by_side(jobs, rounds=3)
    least = next(iter(speeds.values()))
    rows = ([name, f"{speed:,.0f}", f"{speed / least:.2f}"] for name, speed in speeds.items())
    tools.table(["", "requests a second", "× bare"], rows)
    flags = f"--positions streets --fleet 2000 --set waiting.longest_pickup_seconds={_WAIT_S}"
    line = "run", "--city", tools.STREET_CITY, "--trips", tools.DAY, *flags.split(), "--policy"
    tools.table(["whole command", ""], ([f"`{p}`", tools.command(*line, p)] for p in _POLICIES))
    beside_ridepy()


def _row(cars: int, policy: str) -> list[str]:
    both = [f"{policy},reposition=forecast", policy]
    moved, still = ridesim.run(**_DAY, policy=both, fleet=cars).results.to_dict("records")
    shares = (f"{row['served_share']:.1%}" for row in (moved, still))
    times = (f"{moved[name]:.0f} s" for name in ("mean_wait_s", "mean_detour_s"))
    return [f"{cars:,}", f"`{policy}`", *shares, *times, f"{moved['distance_ratio']:.2f}"]


def beside_ridepy() -> None:
    """The same cars and requests, on Manhattan with two-way streets, which ridepy's graph needs."""
    if not find_spec("ridepy"):
        print("Left out: ridepy is not installed. It needs Boost's graph library.")
        return
    tables = {file.stem: pd.read_csv(file) for file in tools.STREET_CITY.glob("*.csv")}
    ends = np.sort(tables["streets"][["from_node", "to_node"]].to_numpy())
    edges = tables["streets"]["seconds"].groupby([ends[:, 0], ends[:, 1]]).min()
    one_way = edges.rename_axis(["from_node", "to_node"]).reset_index()
    other_way = one_way.rename(columns={"from_node": "to_node", "to_node": "from_node"})
    tables["streets"] = pd.concat([one_way, other_way])
    keys: dict[str, Any] = _DAY | {"city": tables, "policy": "insertion", "fleet": _PEER_CARS}
    keys |= {"start": "08:00", "hours": 2, "demand_multiplier": _PEER_SHARE}
    experiment = single_experiment(None, keys, 0)
    inputs = experiment.replications.inputs(0)
    places = experiment.replications.first_places(_PEER_CARS, 0)
    assert experiment.streets
    assert inputs.routes
    number, streets = inputs.routes.place_of, experiment.streets
    once = streets.tail < streets.head
    graph = list(
        zip(number[streets.tail[once]].tolist(), number[streets.head[once]].tolist(), strict=True)
    )
    job = runner("compiled", **keys)
    rides, speed = ridesim.simulate(**keys).rides, tools.side_by_side({"": job}, 3)[""]
    served, theirs = _ridepy(
        graph, streets.seconds[once].tolist(), places.tolist(), inputs.requests
    )
    tools.table(
        [f"{len(rides):,} requests, {_PEER_CARS} cars", "served", "requests a second"],
        [
            [f"ridepy {version('ridepy')}, C++", f"{served:.1%}", f"{theirs:,.0f}"],
            ["ridesim", f"{rides['served'].mean():.1%}", f"{speed:,.0f}"],
        ],
    )


def _ridepy(
    edges: list[tuple[int, int]], seconds: list[float], places: list[int], requests: Requests
) -> tuple[float, float]:
    """The share that ridepy serves, and its requests for each CPU second."""
    from ridepy.data_structures_cython import TransportationRequest
    from ridepy.fleet_state import SlowSimpleFleetState
    from ridepy.util.dispatchers_cython import BruteForceTotalTravelTimeMinimizingDispatcher
    from ridepy.util.spaces_cython import Graph
    from ridepy.vehicle_state_cython import VehicleState

    space = Graph(sorted({node for edge in edges for node in edge}), edges, seconds)
    fleet = SlowSimpleFleetState(
        initial_locations=dict(enumerate(places)),
        vehicle_state_class=VehicleState,
        space=space,
        dispatcher=BruteForceTotalTravelTimeMinimizingDispatcher(space.loc_type),
        seat_capacities=4,
    )
    columns = requests.time_s, requests.origin_place, requests.destination_place, requests.trip_s
    asked = [
        TransportationRequest(n, t, origin, end, t, t + _WAIT_S, t, t + direct_s + _DELAY_S)
        for n, (t, origin, end, direct_s) in enumerate(
            zip(*(c.tolist() for c in columns), strict=True)
        )
    ]
    began = time.process_time()
    served = sum(event["event_type"] == "RequestAcceptanceEvent" for event in fleet.simulate(asked))
    return served / len(asked), len(asked) / (time.process_time() - began)
