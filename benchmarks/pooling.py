"""Pooling on the real day: what each policy serves, how fast, and beside ridepy."""

import time
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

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


class _Demand(NamedTuple):
    """Two hours of a day on which `mbp-pool` was not tuned, after one of warm-up."""

    name: str
    trips: Path
    start: str
    multiplier: float
    fleets: list[int]  # scarce, middling and ample
    reps: int  # more where riders are few, or chance would hide a difference of 1%


_GREEN = tools.DATA / "trips/green_tripdata_2015-12-01.csv.gz"
_DEMANDS = [
    _Demand("1% of a morning", tools.weekday("c"), "08:00", 0.01, [10, 40, 150], 20),
    _Demand("3% of an evening", tools.weekday("d"), "17:00", 0.03, [25, 90, 300], 8),
    _Demand("10% of a midday", tools.weekday("a"), "11:00", 0.1, [70, 220, 600], 3),
    _Demand("30% of a night", tools.weekday("c"), "21:00", 0.3, [250, 700, 1600], 1),
    _Demand("all of a morning", tools.weekday("d"), "07:00", 1, [700, 1800, 4000], 1),
    _Demand("green cabs in Manhattan", _GREEN, "16:00", 1, [15, 50, 150], 4),
]
_DISCOUNT = 0.25
_MOST_BEHIND = 0.01


def main() -> None:
    """Print the shares served, the speeds, and the comparison."""
    if not tools.has_data():
        return
    header = "cars", "policy", "served", "without empty moves", "wait", "detour", "km ÷ direct"
    tools.table(header, (_row(cars, policy) for cars in (1000, 2000, 3000) for policy in _POLICIES))
    beside_insertion()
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


def beside_insertion() -> None:
    """The lead of `mbp-pool` over `insertion` on a grid of cases, and each case where it lags."""
    leads = dict[str, pd.DataFrame]()

    def row(demand: _Demand) -> list[str]:
        lead = leads[demand.name] = _leads(demand)
        spans = (
            f"{each.mean():+.1%} ({each.min():+.1%} to {each.max():+.1%})"
            for each in (lead["served"], lead["revenue"])
        )
        return [demand.name, ", ".join(f"{cars:,}" for cars in demand.fleets), *spans]

    tools.table(["demand", "cars", "riders", "fares"], map(row, _DEMANDS))
    header = "demand", "moves", "cars", "seats", "share pooling", "riders", "fares"
    lagging = (
        _measured_again(demand, case, lead)
        for demand in _DEMANDS
        for case, lead in leads[demand.name].iterrows()
        if lead.min() < -_MOST_BEHIND
    )
    tools.table([*header, "riders, again", "fares, again"], lagging)


def _measured_again(demand: _Demand, case: Any, lead: pd.Series) -> list[object]:
    """The worst of many cases is partly unlucky, so it gets new seeds, and ten times as many."""
    moves, cars, seats, share = case
    pooling = {"seats": seats, "share": share, "discount": _DISCOUNT}
    results = _results(
        demand, reposition=moves, fleet=cars, pooling=pooling, reps=10 * demand.reps, seed=2016
    )
    again = _lead(results.set_index("policy"))
    return [demand.name, *case, *(f"{each:+.1%}" for each in (*lead, *again))]


def _leads(demand: _Demand) -> pd.DataFrame:
    """The lead in each of 24 cases: with and without moves, by fleet, seats and share pooling."""
    sweep = {"pooling.seats": [2, 4], "pooling.share": [0.5, 1]}
    keys = {"fleet": demand.fleets, "reps": demand.reps, "pooling": {"discount": _DISCOUNT}}
    leads = {}
    for moves in True, False:
        results = _results(demand, **keys, sweep=sweep, reposition=moves)
        leads[moves] = _lead(results.set_index(["policy", "fleet", *sweep]))
    return pd.concat(leads)


def _results(demand: _Demand, **keys: Any) -> pd.DataFrame:
    return ridesim.run(
        "pooling",
        policy=["insertion", "mbp-pool"],
        trips=demand.trips,
        start=demand.start,
        hours=2,
        warmup=1,
        demand_multiplier=demand.multiplier,
        engine="compiled",
        jobs=1,
        **keys,
    ).results


def _lead(by_policy: pd.DataFrame) -> Any:
    """By what share `mbp-pool` has more riders, and more fares."""
    figures = by_policy[["served", "revenue"]]
    return figures.loc["mbp-pool"] / figures.loc["insertion"] - 1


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
