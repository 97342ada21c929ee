"""How well fitted streets predict trips that were held out, and how far a lattice is from them."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import ridesim
from benchmarks import tools
from ridesim.cities.street_building import streets_of
from ridesim.geo.plane import Junctions
from ridesim.geo.route_tables import routes_of

_MANHATTAN: dict[str, Any] = {"zones": tools.ZONES, "borough": "Manhattan", "without": 194}


def main() -> None:
    """Print the mean absolute errors, and then a day's results on both kinds of street."""
    if tools.has_data():
        logging.getLogger("ridesim").setLevel(logging.ERROR)
        tools.table(["fitted to", "zone table", "lattice", "real streets"], _errors())
        tools.table(["cars", "policy", "zones", "lattice", "real streets"], _answers())


def _errors() -> Iterator[list[str]]:
    day = pd.read_csv(tools.DAY)
    start, end = (pd.to_datetime(day[f"tpep_{n}_datetime"]) for n in ("pickup", "dropoff"))
    seconds, clock_s = (
        (end - start).dt.total_seconds().to_numpy(),
        start.dt.hour.to_numpy() * 3600.0,
    )
    points = [day[[f"{n}_longitude", f"{n}_latitude"]].to_numpy().T for n in ("pickup", "dropoff")]
    draw = np.random.default_rng(0).random(len(day))
    with_ids = ridesim.read_trips(day[draw < 0.5], zones=tools.ZONES).table
    for name, trips in (
        ("half the day", day[draw < 0.5]),
        ("a twentieth", day[draw < 0.05]),
        ("half, with zone ids only", with_ids),
    ):
        predicted = []
        for source in None, tools.STREETS:
            city = ridesim.build_city(trips, **_MANHATTAN, streets=source)
            streets = streets_of(city)[0]
            routes, ends = routes_of(streets), [Junctions(streets).nearest(*p) for p in points]
            drive_s = routes.drive_s(clock_s, *(routes.place_of[each] for each in ends))
            predicted.append(np.where(np.minimum(*ends) >= 0, drive_s, np.nan))
        predicted.insert(0, city.trip_seconds.lookup(clock_s, *(streets.zone[e] for e in ends)))
        scored = (
            (draw >= 0.5)
            & (seconds >= 60)
            & (seconds <= 10_800)
            & np.isfinite(predicted).all(axis=0)
        )
        yield [name, *(f"{np.abs(each - seconds)[scored].mean():.0f} s" for each in predicted)]


def _answers() -> Iterator[list[object]]:
    real = ridesim.build_city(tools.DAY, **_MANHATTAN, streets=tools.STREETS)
    keys: dict[str, Any] = {
        "trips": tools.DAY,
        "zones": tools.ZONES,
        "policy": ["nearest", "mbp"],
        "fleet": [4000, 6000, 8000],
    }
    cases: list[dict[str, Any]] = [
        {},
        {"positions": "streets"},
        {"positions": "streets", "city": real},
    ]
    for rows in zip(
        *(ridesim.run(**keys | case).results.itertuples() for case in cases), strict=True
    ):
        figures = (f"{row.served_share:.1%}, {row.mean_wait_s:.0f} s" for row in rows)
        yield [f"{rows[0].fleet:,}", f"`{rows[0].policy}`", *figures]
