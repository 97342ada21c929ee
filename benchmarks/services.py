"""A realistic service in three cities, each on days that no forecast or constant was fitted to."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

import ridesim
from benchmarks import tools

SERVICE: dict[str, Any] = {
    "positions": "streets",
    "waiting": {"patience_seconds": 300, "order": "nearest"},
    "ahead_seconds": 120,
    "response_seconds": 60,
    "boarding_seconds": 45,
    "costs": {"per_km": 0.3, "per_wait_minute": 0.3},
    "reposition": {"longest_minutes": 60},
    "bound": "none",
    "keep_rides": "none",
}
HOUR_AHEAD = {"rule": "forecast", "horizon_minutes": 60}


class Place(NamedTuple):
    """A city's riders, and fleets that are too few, about enough, and plenty."""

    name: str
    keys: dict[str, Any]
    fleets: list[int]


def places() -> Iterator[Place]:
    """Chicago's cabs, New York's green cabs, and Manhattan's yellow ones."""
    # There is one Chicago day. Half of its cabs make the city, and the other half are replayed.
    trips = pd.read_parquet(tools.DATA / "trips/chicago_taxi_2022-04-01.parquet")
    is_fitted = pd.factorize(trips["taxi_id"], sort=True)[0] % 2 == 1
    areas = tools.DATA / "zones/chicago_community_areas.geojson"
    city = ridesim.build_city(trips[is_fitted], zones=areas)
    keys: dict[str, Any] = {"city": city, "trips": trips[~is_fitted], "zones": areas}
    yield Place("Chicago", SERVICE | keys, [200, 320, 500])

    green = "trips/green_tripdata_{}.parquet"
    city = ridesim.build_city(
        tools.DATA / green.format("2024-01"), zones=tools.ZONES, weekday="mon,tue,wed,thu,fri"
    )
    keys = {"city": city, "trips": tools.DATA / green.format("2025-03"), "days": "separate"}
    keys["date"] = "2025-03-11..2025-03-13"
    yield Place("green cabs", SERVICE | keys, [45, 80, 160])

    keys = {"trips": tools.weekday("a"), "zones": tools.ZONES}
    keys["estimates.trips"] = [tools.weekday(name) for name in "bcd"]
    yield Place("Manhattan", SERVICE | keys, [3000, 4500, 6500])


def rival(name: str, moves: Any) -> dict[str, Any]:
    """A policy with some moves, labelled for a table."""
    rule = "`forecast` an hour ahead" if moves == HOUR_AHEAD else f"`{moves}`"
    return {"name": name, "reposition": moves, "label": f"`{name}`, {rule}"}
