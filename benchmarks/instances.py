"""Our dispatchers on researchers' own instances, and `mbp-auto` with a wrong forecast."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ridesim
from benchmarks import tools
from ridesim.common.arrays import Floats, Ints
from ridesim.dispatch.moving.rules import ZoneMover
from ridesim.dispatch.moving.transport import transport

_INSTANCES = tools.DATA / "instances"
_AMOD = ["amod-nyc-brooklyn", "amod-san-francisco", "amod-shenzhen-downtown-west"]
_NETWORKS = ["braverman-2", "braverman-9", "feng-5"]
_POLICIES = [
    "nearest,reposition=none",
    "nearest,reposition=forecast",
    "nearest,reposition=fluid",
    "mbp-forecast,reposition=fluid",
    "mbp-auto",
]


@dataclass
class EvenSpread(ZoneMover):
    """RL4AMOD's baseline: as many idle cars in every zone, by the least driving."""

    horizon_s: float = 0
    buying_share: float = 1

    def trips(self, cars: ridesim.Cars, seconds: Floats) -> tuple[Ints, Ints]:
        """The odd cars stay where they are."""
        idle = self.count(cars, cars.is_idle)
        wanted = idle.sum() // self.zones
        return transport(idle - wanted, wanted - idle, seconds)


def main() -> None:
    """Print a row for each dispatcher, and then one for each forecast."""
    if not tools.has_data():
        return
    for names, metric in (_AMOD, "payoff"), (_NETWORKS, "served_share"):
        columns = [_scores(_INSTANCES / name, _POLICIES, metric) for name in names]
        tools.table(["policy", *names], zip(_POLICIES, *columns, strict=True))
    with tempfile.TemporaryDirectory() as folder:
        ridesim.build_city(_INSTANCES / "rl4amod/scenario_nyc_brooklyn.json", out=folder)
        even = {"name": "nearest", "reposition": EvenSpread, "label": "an even spread"}
        scores = _scores(Path(folder), [even, *_POLICIES], "payoff")
        names = ["an even spread", *_POLICIES]
        tools.table(["policy", "Brooklyn, every step"], zip(names, scores, strict=True))

    day: dict[str, Any] = {"trips": tools.weekday("a"), "zones": tools.ZONES, "fleet": 4000}
    day |= {"estimates.trips": [tools.weekday(name) for name in "bcd"], "bound": "none"}
    usual = ridesim.run(**day, policy="mbp-forecast").results["payoff"].item()
    told: dict[str, dict[str, Any]] = {
        "weekdays b, c and d": {},
        "the same, 30% too low": {"estimates.multiplier": 0.7},
        "the same, 30% too high": {"estimates.multiplier": 1.3},
        "the same, each pair of zones off by 30%": {"estimates.noise": 0.3},
    }
    results = ridesim.run(**day, policy="mbp-auto", reposition="none", cases=told).results
    tools.table(
        ["`mbp-auto` is told", "its payoff, against `mbp-forecast`'s"],
        ([row.case, f"{row.payoff / usual - 1:+.2%}"] for row in results.itertuples()),
    )


def _scores(folder: Path, policies: Sequence[Any], metric: str) -> list[str]:
    results = ridesim.run(folder / "scenario.toml", policy=policies, bound="none").results
    half = results[f"{metric}_high"] - results[metric]
    if metric == "payoff":
        return [f"{mean:,.0f} ±{h:,.0f}" for mean, h in zip(results[metric], half, strict=True)]
    return [f"{mean:.1%} ±{100 * h:.1f}" for mean, h in zip(results[metric], half, strict=True)]
