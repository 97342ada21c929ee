"""Runs over every policy and lever, each with a fingerprint of its rides.

`python -m tests.engine.recorded_runs` writes the fingerprints anew. Do that only with a change
that is meant to alter rides, and say so in the upgrade notes.
"""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import scipy

import ridesim
from tests.towns import listed, random_town

FILE = Path(__file__).with_name("recorded_runs.json")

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


def keys_of(number, policies=POLICIES):
    """A scenario with each lever on or off at random. Every other one is full of ties."""
    rng = np.random.default_rng(number)
    capacity = [None, None, [5, 4, 6, 5], [3, None, 4, None]][rng.integers(4)]
    keys = {
        "city": random_town(number, 4, rng.random() < 0.85, capacity=capacity),
        "policy": policies[number % len(policies)],
        "fleet": int(rng.integers(1, 17 if capacity else 60)),
        "start": "07:00",
        "hours": 2,
        "warmup": 1,
        "seed": number,
    }
    keys |= {k: each[rng.integers(len(each))] for k, each in LEVERS.items() if rng.random() < 0.45}
    if rng.random() < 0.5:
        times_s = np.sort([*rng.integers(-240, 150, 400) * 30, *[-600] * rng.choice([0, 90])])
        trips = [(t, *rng.choice(list("abcd"), 2), rng.integers(0, 20) * 30, 9) for t in times_s]
        keys |= {"trips": listed(*trips), "spread_times": False}
    return keys


def needs_solver(keys):
    """Whether a run rests on scipy's choice among equally good answers, which may change."""
    names = f"{keys['policy']} {keys.get('warmup_policy')} {keys.get('reposition')}"
    return any(name in names for name in ("fluid", "centered", "static", "batch", "forecast"))


def fingerprint(run):
    found = hashlib.sha256()
    for table in (
        run.rides.drop(columns="time"),
        run.moves,
        run.idle_cars,
        run.time_price.to_frame(),
    ):
        for _, column in table.items():
            if isinstance(column.dtype, pd.CategoricalDtype):
                column = column.cat.codes
            figures = column.astype(float).fillna(-1).to_numpy()
            found.update(np.round(figures * 1000 + 0.123).astype("<i8").tobytes())
    return found.hexdigest()[:10]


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
    runs = [
        fingerprint(ridesim.simulate(**keys_of(number), engine="simpy")) for number in range(320)
    ]
    FILE.write_text(json.dumps(libraries() | {"runs": " ".join(runs)}, indent=1) + "\n")
