"""Whether a sample of a real day, with `demand_multiplier`, plays like the larger real sample."""

import logging
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ridesim
from benchmarks import tools

_MORNING = {"start": "07:00", "hours": 2, "warmup": 1}
_STREETS: dict[str, Any] = {"city": tools.STREET_CITY, "positions": "streets"}
_COLUMNS = ["km over direct km", "pooled, served", "`nearest`", "`mbp`", "`nearest` on zones"]


class _Trial(NamedTuple):
    day: str
    share: float
    multiplier: float
    samples: int
    window: dict[str, Any]


_TRIALS = [
    _Trial("2015-12-01", 0.01, 4, 6, {}),
    _Trial("2016, weekday b", 0.01, 4, 6, {}),
    _Trial("2016, weekday c", 0.05, 1.6, 3, {}),
    _Trial("2016, weekday d", 0.25, 4, 1, _MORNING),
]


def main() -> None:
    """Print each larger real sample above the scaled smaller one."""
    if not tools.has_data():
        return
    logging.disable(logging.WARNING)
    tools.table(["day", "riders", *_COLUMNS], (row for trial in _TRIALS for row in _rows(trial)))


def _rows(trial: _Trial) -> Iterator[list[str]]:
    trips = pd.read_csv(tools.weekday(trial.day[-1]) if "weekday" in trial.day else tools.DAY)
    whole = trial.share * trial.multiplier
    for share, multiplier in (whole, 1), (trial.share, trial.multiplier):
        runs = []
        for seed in range(trial.samples):
            sample = trips[np.random.default_rng(seed).random(len(trips)) < share]
            keys = {"trips": sample, "demand_multiplier": multiplier, "seed": seed, "jobs": 1}
            runs.append(_figures(keys | trial.window, whole))
        ratio, pooled, *others = np.mean(runs, axis=0)
        pairs = [f"{served:.1%}, {wait_s:.0f} s" for served, wait_s in np.reshape(others, (-1, 2))]
        riders = f"{share:.0%}" if multiplier == 1 else f"{share:.0%} × {multiplier:g}"
        day = f"{trial.day}, 07:00 to 09:00" if trial.window else trial.day
        yield [day, riders, f"{ratio:.2f}", f"{pooled:.1%}", *pairs]


def _figures(keys: dict[str, Any], whole: float) -> list[float]:
    """With 4,000 pooled cars, or 6,000 others, for a whole day's riders."""
    pooled = ridesim.run(**keys, **_STREETS, policy="insertion", fleet=round(4000 * whole)).results
    keys = keys | {"fleet": round(6000 * whole)}
    streets = ridesim.run(**keys, **_STREETS, policy=["nearest", "mbp"]).results
    zones = ridesim.run(**keys, zones=tools.ZONES, policy="nearest").results
    alone = pd.concat([streets, zones])[["served_share", "mean_wait_s"]]
    return [*pooled.loc[0, ["distance_ratio", "served_share"]], *alone.to_numpy().ravel()]
