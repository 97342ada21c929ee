"""The paper's claims, each tried on made-up networks without delays, with a chart in docs/."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ridesim
from benchmarks import tools
from ridesim.cities import made_up
from ridesim.model.clock import DAY, format_clock
from ridesim.report.drawing import style

_IMAGES = Path(__file__).parents[1] / "docs/images"
_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7"]
_MBP = {"name": "mbp-plain", "label": "MBP"}
_LONG: dict[str, Any] = {"hours": 1000, "warmup": 200, "reps": 3, "first_positions": "even"}


def gaps(study: ridesim.Study, index: str, columns: str = "policy") -> pd.DataFrame:
    """How far short of the bound each result falls, in per cent."""
    return 100 * (1 - study.results.pivot_table("bound_share", index, columns, sort=False))


def steady() -> pd.DataFrame:
    """The gap shrinks at least as 1/K, and `nearest` keeps its own."""
    fleets = [25, 50, 100, 200, 400]
    found = gaps(
        ridesim.run(city="network:5", policy=[_MBP, "nearest"], fleet=fleets, **_LONG), "fleet"
    )
    return found.assign(**{"1/K": found["MBP"].iloc[0] * fleets[0] / found.index})


def transient() -> pd.DataFrame:
    """From the worst start, the gap shrinks as K/T."""
    ratios, found = np.array([10, 20, 40, 80, 160]), {}
    worst = ridesim.plan(city="network:5").zones.set_index("zone")["zone_price"].idxmax()
    for fleet in 1000, 4000:
        keys: dict[str, Any] = {
            "fleet": fleet,
            "warmup": 0,
            "reps": 10,
            "first_positions": {worst: 1},
        }
        sweep = {"hours": (ratios * fleet / 3600).tolist()}
        study = ridesim.run(city="network:5", policy=_MBP, sweep=sweep, **keys)
        found[f"{fleet:,} cars"] = 100 * (1 - study.results["bound_share"].to_numpy())
    return pd.DataFrame(found | {"K/T": found["1,000 cars"][0] * ratios[0] / ratios}, ratios)


def varying() -> pd.DataFrame:
    """The loss grows as demand varies faster. Here every flow turns round so many times a day."""
    city, found = made_up.network(5), {}
    forth = city["demand"]
    back = forth.rename(columns={"origin": "destination", "destination": "origin"})
    for turns in 2, 8, 32, 96, 288:
        starts = map(format_clock, np.arange(turns) * DAY / turns)
        demand = pd.concat((back if n % 2 else forth).assign(start=s) for n, s in enumerate(starts))
        keys: dict[str, Any] = {
            "fleet": [200, 800],
            "hours": 24,
            "warmup": 24,
            "reps": 2,
            "bound": "hindsight",
        }
        study = ridesim.run(city=city | {"demand": demand}, policy=_MBP, **keys)
        found[turns] = gaps(study, "fleet")["MBP"].rename("{} cars".format)
    return pd.DataFrame(found).T


def slope() -> pd.DataFrame:
    """Linear backpressure fails when its slope is small, however many cars there are."""
    linear = [
        _MBP | {"congestion": "linear", "scale": s / 3, "label": f"slope {s}"} for s in (0.3, 1, 3)
    ]
    fleets = [10, 20, 40, 80]
    study = ridesim.run(city="three-zones", policy=[_MBP, *linear], fleet=fleets, **_LONG)
    return gaps(study, "fleet")


def wrong_rates() -> pd.DataFrame:
    """`fluid` suffers from wrong rates, and MBP never reads them."""
    keys: dict[str, Any] = _LONG | {
        "hours": 100,
        "reps": 10,
        "sweep": {"estimates.noise": [0.05, 0.1, 0.2, 0.4, 0.8]},
    }
    return gaps(
        ridesim.run(city="network:5", policy=[_MBP, "fluid"], fleet=400, **keys), "estimates.noise"
    )


def network_size() -> pd.DataFrame:
    """The gap over zones per car: the mean of the networks and fleets that have each ratio."""
    study = ridesim.run("paper-network-size")
    zones = study.results["city"].str.partition(":")[2].astype(int)
    study.results["ratio"] = zones / study.results["fleet"]
    found = gaps(study, "ratio").sort_index().iloc[1:]
    return found[["mbp-plain", "fluid", "mbp-plain,scale=0.25"]]


CLAIMS: Mapping[Any, tuple[str, str]] = {
    steady: ("The steady-state gap", "cars, K"),
    transient: ("The transient gap", "requests for each car, T/K"),
    varying: ("Demand that varies", "turns of the demand a day"),
    slope: ("Linear backpressure on three zones", "cars, K"),
    wrong_rates: ("Wrong estimates of demand", "relative error of each rate"),
    network_size: ("Network size", "zones for each car, m/K"),
}


def main() -> None:
    """Print each claim's gaps, and draw them."""
    for claim, (title, x_label) in CLAIMS.items():
        found, chart = claim(), style.new_chart(title)
        rows = ([f"{x:g}", *row.map("{:.2f}%".format)] for x, row in found.iterrows())
        tools.table([x_label, *found], rows)
        axes = chart.subplots(subplot_kw={"xscale": "log", "yscale": "log"})
        for colour, name in zip(_COLOURS, found, strict=False):
            look: Any = (
                {"color": style.MUTED, "ls": "--"}
                if "/" in name
                else {"color": colour, "marker": "o"}
            )
            axes.plot(found[name].where(found[name] > 0), label=name, markersize=4, **look)
        style.dress(axes, x_label, "gap to the bound (%)").minorticks_off()
        axes.set_xticks(found.index)
        low, high = axes.get_ylim()
        axes.set_yticks(
            [t for t in np.outer([0.01, 0.1, 1, 10], [1, 2, 5]).ravel() if low < t < high]
        )
        style.legend(chart, axes)
        chart.savefig(_IMAGES / f"claim-{claim.__name__.replace('_', '-')}.png")
