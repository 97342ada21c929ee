"""Runs over every policy and lever, and a record of what became of each of their riders.

`python -m tests.engine.recorded_runs` writes the record anew. Do that only with a change that is
meant to alter rides, and say so in the upgrade notes.
"""

import functools
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import scipy

import ridesim
from ridesim.model.logs import REASONS
from tests.towns import listed, random_town, town_with_streets

FILE = Path(__file__).with_name("recorded_runs.parquet")
ON_ZONES = range(320)
WITH_EVERY_LEVER = range(320, 480)
AT_THE_KERB = range(480, 528)
NUMBERS = [*ON_ZONES, *WITH_EVERY_LEVER, *AT_THE_KERB]

POLICIES = [
    *("nearest", "random", "mbp", "mbp-plain", "backpressure", "udoa", "dmw", "batch"),
    *("mbp-batch", "mbp-pricing", "fixed-price", "mbp,congestion=log", "batch,batch_seconds=45"),
    *("fluid", "mbp-centered", "static-price"),
]
LEVERS = {
    "costs": [{"per_minute": 0.2, "per_km": 0.3, "per_ride": 0.5}],
    "delays": ["drawn", "expected"],
    "first_positions": ["even", "simplex"],
    "warmup_policy": ["nearest", "batch", "mbp"],
    "pricing": [{"willingness": "exponential"}, True],
    "dropoff_discount": [1.0],
    "waiting": [
        {"patience_seconds": 300},
        {"patience_seconds": 5},
        {"patience_seconds": 200, "patience": "exponential", "longest_pickup_seconds": 150},
    ],
    "reposition": [{"rule": "forecast"}, {"rule": "prices", "every_minutes": 1}],
    "shifts": [{"07:20": 0.4, "07:50": 0, "08:00": 1}, {"06:30": 1, "08:01": 0.5}],
}
POOLERS = ["insertion", "mbp-pool", "pool-batch"]
PLUGS = [{"zone": "b", "plugs": 2, "kw": 20}, {"zone": "d", "plugs": 1, "kw": 9}]
ELECTRIC = {"kwh_per_km": 0.3, "stations": PLUGS}
MORE_LEVERS = {
    "positions": ["streets"],
    "ahead_seconds": [60, 400],
    "charging": [
        ELECTRIC | {"battery_kwh": 1.5, "low": 0.3},
        ELECTRIC | {"battery_kwh": 4, "kwh_per_hour": 2, "rule": "price", "reserve": 0},
    ],
    "drivers": [{"accept": 0.6}, {"accept": "by-pay", "wanted_per_hour": 60, "per_minute": 0.5}],
    "waiting": [{"patience_seconds": 300, "order": "nearest"}],
    "reposition": [{"rule": "drift"}, {"rule": "fluid", "every_minutes": 2}],
    "traffic": [{"06:30": 2, "07:30": 0.6}],
}
POOLING = [
    {"seats": 1},
    {"seats": 4, "longest_delay_seconds": 900},
    {"seats": 3, "stop_seconds": 25, "share": 0.7, "discount": 0.2, "parties": [0.6, 0.3, 0, 0.1]},
]
KERB_LEVERS = {
    "response_seconds": [30, 90],
    "response_spread": [1],
    "boarding_seconds": [30],
    "alighting_seconds": [30, 90],
    "costs": [{"per_minute": 0.2, "per_km": 0.3, "per_wait_minute": 0.5}],
}


def keys_of(number):
    """A scenario with each lever on or off at random. Every other one is full of ties."""
    keys = _on_zones(number)
    if number in ON_ZONES:
        return keys
    rng = np.random.default_rng([number, 1])
    keys |= _some_of(MORE_LEVERS, rng)
    keys["fleet"] = min(keys["fleet"], 16)
    if number % 3 == 0:
        policy = rng.choice([*POOLERS, *POOLERS, "nearest", "batch"])
        keys |= {"pooling": POOLING[rng.integers(3)], "policy": str(policy)}
        keys.pop("delays", None)
    if "pooling" in keys and number in WITH_EVERY_LEVER:
        keys = {k: v for k, v in keys.items() if k not in ("ahead_seconds", "dropoff_discount")}
        keys["positions"] = "streets"
    has_docks = keys["city"].capacity is not None and "charging" not in keys
    if number in AT_THE_KERB:
        keys |= _some_of(KERB_LEVERS, rng)
    elif "pooling" in keys:
        has_docks = False
    keys["city"] = town_with_streets(number, 4, True, [5, 4, 6, 5] if has_docks else None)
    return keys


def _some_of(levers, rng):
    return {k: each[rng.integers(len(each))] for k, each in levers.items() if rng.random() < 0.45}


def _on_zones(number):
    rng = np.random.default_rng(number)
    capacity = [None, None, [5, 4, 6, 5], [3, None, 4, None]][rng.integers(4)]
    keys = {
        "city": random_town(number, 4, rng.random() < 0.85, capacity=capacity),
        "policy": POLICIES[number % len(POLICIES)],
        "fleet": int(rng.integers(1, 17 if capacity else 60)),
        "start": "07:00",
        "hours": 2,
        "warmup": 1,
        "seed": number,
    }
    keys |= _some_of(LEVERS, rng)
    if rng.random() < 0.5:
        times_s = np.sort([*rng.integers(-240, 150, 400) * 30, *[-600] * rng.choice([0, 90])])
        trips = [(t, *rng.choice(list("abcd"), 2), rng.integers(0, 20) * 30, 9) for t in times_s]
        keys |= {"trips": listed(*trips), "spread_times": False}
    return keys


def needs_solver(keys):
    """Whether a run rests on scipy's choice among equally good answers, which may change."""
    names = f"{keys['policy']} {keys.get('warmup_policy')} {keys.get('reposition')}"
    return any(name in names for name in ("fluid", "centered", "static", "pool-batch"))


def outcome(run):
    """A row for each rider, and a last one for the moves, charges, idle cars and prices.

    Whole rides would take megabytes, so the rest of each row is kept as a checksum.
    """
    rides = run.rides.drop(columns="time")
    reason = rides["reason"].cat.set_categories(REASONS).cat.codes
    car = rides["car"].astype(float).fillna(-1 - reason)
    rest = (
        run.moves,
        run.charges.drop(columns="battery_kwh"),
        run.idle_cars,
        run.time_price.to_frame(),
    )
    checksum = zlib.crc32(b"".join(_rounded(table).tobytes() for table in rest))
    return pd.DataFrame(
        {
            "car": np.append(car, 0).astype(np.int8),
            "wait_s": np.append(rides["wait_s"].fillna(0), checksum >> 8).astype(np.int32),
            "checksum": np.array([*map(zlib.crc32, _rounded(rides)), checksum]).astype(np.uint8),
        }
    )


def _rounded(table):
    """In thousandths, off the halves, so that a sum in another order changes nothing."""
    columns = [
        column.cat.codes if isinstance(column.dtype, pd.CategoricalDtype) else column
        for _, column in table.items()
    ]
    figures = np.column_stack([column.astype(float).fillna(-1) for column in columns])
    return np.round(figures * 1000 + 0.123).astype("<i8", order="C")


@functools.cache
def record():
    return pd.read_parquet(FILE)


def first_difference(number, **more):
    """Play a run, and describe the first ride that is not as recorded; None if all are."""
    keys = keys_of(number)
    run = ridesim.simulate(**keys | more)
    found = outcome(run).to_numpy()
    recorded = record().query("run == @number").drop(columns="run").to_numpy()
    shown = {key: value for key, value in keys.items() if key != "trips"}
    if len(found) != len(recorded):
        return f"Run {number} has {len(found) - 1} riders, and had {len(recorded) - 1}: {shown}"
    differs = (found != recorded).any(axis=1)
    if not differs.any():
        return None
    rider = differs.argmax()
    if rider == len(run.rides):
        return f"Run {number} has the same rides, but other moves, charges or prices: {shown}"
    car, wait_s, _ = recorded[rider]
    was = f"had car {car} after {wait_s} s" if car >= 0 else f"was lost as {REASONS[-1 - car]}"
    return f"In run {number}, rider {rider} {was}. Now:\n{run.rides.iloc[rider]}\n{shown}"


def comparable(numbers):
    """Those of some runs that these releases of numpy and scipy must repeat."""
    now = libraries()
    if now["numpy"] != record().attrs["numpy"]:
        return []
    is_same_solver = now["scipy"] == record().attrs["scipy"]
    return [number for number in numbers if is_same_solver or not needs_solver(keys_of(number))]


def libraries():
    """What the runs depend on besides ridesim: numpy's random numbers, and scipy's release."""
    rng = np.random.default_rng(0)
    draws = (
        rng.poisson(30, 9),
        rng.permutation(9),
        rng.lognormal(size=9),
        rng.dirichlet([1, 1]),
    )
    return {
        "numpy": round(float(np.concatenate(draws).cumsum().sum()), 6),
        "scipy": scipy.__version__,
    }


if __name__ == "__main__":
    runs = [outcome(ridesim.simulate(**keys_of(n))).assign(run=np.int16(n)) for n in NUMBERS]
    table = pd.concat(runs, ignore_index=True)
    table.attrs = libraries()
    table.to_parquet(FILE, compression="zstd", compression_level=19)
