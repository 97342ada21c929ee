"""A run's drives as lines with times, for kepler.gl and QGIS."""

import json
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats, Ints, ratio
from ridesim.common.errors import InputError
from ridesim.files.writing import drafted
from ridesim.jit.compiler import compiled
from ridesim.model.logs import NONE, Action, Logs
from ridesim.model.run_inputs import RunInputs

_KINDS = {
    Action.PICKUP: "to pickup",
    Action.TURN: "to pickup",
    Action.DROPOFF: "with rider",
    Action.MOVE: "empty move",
    Action.STATION: "to charge",
    Action.DEPOT: "to or from depot",
}
_UNDATED_S = 1_577_836_800  # 2020-01-01: kepler.gl takes only times of ten digits


def write_legs(inputs: RunInputs, logs: Logs, path: Path, cars: int | None) -> None:
    """Write GeoJSON, whose points also have times, or GeoParquet. Times are the wall clock's."""
    if path.suffix.lower() not in (".geojson", ".parquet"):
        raise InputError(f"Cannot tell the format of {path}. End it in .geojson or .parquet.")
    legs = logs.legs[
        np.isin(logs.legs["action"], list(_KINDS))
        & (logs.legs["origin"] != logs.legs["destination"])
    ]
    legs = legs if cars is None else legs[legs["car"] < cars]
    points, leg, share = _lines(inputs, legs)
    start_s = inputs.window.wall_s(legs["start_s"]) + (0 if inputs.window.dated else _UNDATED_S)
    table = pd.DataFrame(
        {
            "car": legs["car"],
            "kind": pd.Series(np.where(legs["aboard"], Action.DROPOFF, legs["action"]))
            .map(_KINDS)
            .astype(str),
            "request": pd.arrays.IntegerArray(legs["rider"].copy(), legs["rider"] == NONE),
            "start": pd.to_datetime(np.round(start_s * 1000), unit="ms"),
            "end": pd.to_datetime(np.round((start_s + legs["seconds"]) * 1000), unit="ms"),
        }
    )
    if inputs.pooling:
        table["aboard"] = legs["aboard"]
    with drafted(path) as draft:
        if path.suffix.lower() == ".geojson":
            time_s = np.round(start_s[leg] + share * legs["seconds"][leg]).astype(np.int64)
            _write_geojson(
                table, points, time_s, np.searchsorted(leg, np.arange(len(legs) + 1)), draft
            )
        else:
            import geopandas as gpd
            import shapely

            lines = shapely.linestrings(points, indices=leg) if len(legs) else []
            gpd.GeoDataFrame(table, geometry=lines, crs="EPSG:4326").to_parquet(draft)


def _check_drawable(inputs: RunInputs) -> None:
    """Refuse a city that has no places on a map."""
    if not inputs.routes and inputs.city.zones.reindex(columns=["lon", "lat"]).isna().any(
        axis=None
    ):
        raise InputError(
            f"Legs cannot be drawn in {inputs.city.name}. Give its zones a lon and a lat."
        )


def _lines(inputs: RunInputs, legs: Any) -> tuple[Floats, Ints, Floats]:
    """Every point of every leg: where it is, whose it is, and the share of the drive by then."""
    _check_drawable(inputs)
    origin = legs["origin"].astype(np.int64)
    end = legs["destination"].astype(np.int64)
    if (routes := inputs.routes) is None:
        centres = inputs.city.zones[["lon", "lat"]].to_numpy()[
            np.column_stack([origin, end]).ravel()
        ]
        return centres, np.arange(len(legs)).repeat(2), np.tile([0.0, 1.0], len(legs))
    place, leg = places_along(routes.next_place, origin, end)
    left = ratio(routes.seconds[end[leg], place].astype(float), routes.seconds[end, origin][leg], 0)
    share = np.where(np.diff(leg, prepend=-1) > 0, 0, 1 - left)
    return np.column_stack([routes.lon, routes.lat]).round(6)[place], leg, share


@compiled
def places_along(next_place: Ints, origin: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Every place on the way of each drive, both ends included; and which drive it is of."""
    places = []
    legs = []
    for leg in range(len(origin)):
        place = origin[leg]
        places.append(place)
        legs.append(leg)
        while place != end[leg]:
            place = next_place[end[leg], place]
            places.append(place)
            legs.append(leg)
    return np.array(places), np.array(legs)


def _write_geojson(
    table: pd.DataFrame, points: Floats, time_s: Ints, first: Ints, path: Path
) -> None:
    """Each point is longitude, latitude, height and time, as kepler.gl's trip layer wants."""
    rows = table.to_json(orient="records", lines=True, date_format="iso").split("\n")
    with path.open("w", encoding="utf-8") as file:
        file.write('{"type":"FeatureCollection","features":[')
        for at, (low, high) in enumerate(pairwise(first.tolist())):
            steps = zip(points[low:high].tolist(), time_s[low:high].tolist(), strict=True)
            line = {"type": "LineString", "coordinates": [[*point, 0, s] for point, s in steps]}
            geometry = json.dumps(line, separators=(",", ":"))
            file.write(",\n" if at else "\n")
            file.write(f'{{"type":"Feature","properties":{rows[at]},"geometry":{geometry}}}')
        file.write("\n]}\n")
