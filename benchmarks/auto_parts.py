"""What each part of `mbp-auto` adds: the change in its payoff when that part is left out."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from typing import Any
from unittest.mock import patch

import numpy as np

import ridesim
from benchmarks import services, tools
from benchmarks.services import Place
from ridesim.dispatch.auto_plan import AutoPlan
from ridesim.dispatch.matching import auto, car_scores
from ridesim.dispatch.moving import along_plan
from ridesim.planning.lessons import Factors
from ridesim.planning.stocks import StockTerms

_MORNING: dict[str, Any] = {
    "start": "07:00",
    "hours": 4,
    "warmup": 1,
}  # of Manhattan, whose whole day is slow


def _parts() -> dict[str, tuple[AbstractContextManager[Any], dict[str, Any]]]:
    """For each part, a patch and some keys that take it away."""

    def no_congestion(policy: Any) -> Any:
        return np.zeros(policy._plan.zones)

    def own_riders(plan: AutoPlan, *_: Any) -> StockTerms:
        return StockTerms.for_own_riders(plan.outlook.rates)

    return {
        "empty moves": (nullcontext(), {"reposition": "none"}),
        "coverage in the plan": (patch.object(AutoPlan, "_stock_terms", own_riders), {}),
        "congestion in the matching": (
            patch.object(auto.MbpAuto, "_congestion", no_congestion),
            {},
        ),
        "congestion in the moves": (patch.object(along_plan, "_PULL", 0.0), {}),
        "blending across borders": (patch.object(car_scores, "_BLEND_S", 1.0), {}),
        "learning times and fares": (patch.object(Factors, "learn"), {}),
    }


def main() -> None:
    """Print two rows for each city's service, and then those of some other uses."""
    if tools.has_data():
        rows = (row for place in chain(_services(), _others()) for row in _rows(place))
        tools.table(["without", *_parts()], rows)


def _services() -> Iterator[Place]:
    for name, keys, fleets in services.places():
        yield Place(name, keys | (_MORNING if name == "Manhattan" else {}), fleets[:2])


def _others() -> Iterator[Place]:
    keys: dict[str, Any] = {"trips": tools.weekday("a"), "zones": tools.ZONES, "bound": "none"}
    keys |= {"estimates.trips": [tools.weekday(name) for name in "bcd"], "reposition": "none"}
    yield Place("Manhattan's zones, no moves", keys | _MORNING, [4000])
    keys = {"city": "nyc", "trips": tools.DATA / "trips/green_tripdata_2015-12-01.csv.gz"}
    yield Place("green cabs, told of yellow too", keys | _MORNING | {"zones": tools.ZONES}, [600])
    scenario = tools.DATA / "instances/amod-shenzhen-downtown-west/scenario.toml"
    yield Place("Shenzhen", {"scenario": scenario, "bound": "none"}, [1768])


def _rows(place: Place) -> list[list[str]]:
    keys: dict[str, Any] = place.keys | {"policy": "mbp-auto", "fleet": place.fleets}
    keys["jobs"] = 1  # the patches hold in this process alone
    whole = ridesim.run(**keys).results["payoff"]
    changes = []
    for without, more in _parts().values():
        with without:
            changes.append(ridesim.run(**keys | more).results["payoff"] / whole - 1)
    return [
        [f"{place.name}, {fleet:,} cars", *(f"{each.iloc[at]:+.1%}" for each in changes)]
        for at, fleet in enumerate(place.fleets)
    ]
