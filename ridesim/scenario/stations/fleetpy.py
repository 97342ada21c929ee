"""FleetPy's public charging stations and depots, which stand at the nodes of its own network."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ridesim.common import limits
from ridesim.common.arrays import Floats
from ridesim.common.errors import InputError
from ridesim.files.cells import is_empty
from ridesim.files.table import Aliases
from ridesim.files.whole_table import WholeTable
from ridesim.scenario.stations.station import StationFile
from ridesim.scenario.stations.table import POINT, StationTable

COLUMNS: Aliases = {
    **POINT,
    "name": ("charging_station_id",),
    "units": ("charging_units",),
    "node": ("node_index",),
}

_UNIT = re.compile(r"\s*([0-9]{1,6}(?:\.[0-9]+)?)\s*:\s*([0-9]{1,9})\s*")


def read(table: StationTable) -> StationFile:
    """A station for each power that a row has."""
    units = [charging_units(text) for text in table.texts("units")]
    table.require(
        np.array([each is not None for each in units]),
        "units",
        "must be kW:plugs, or several such, as in 11:4;50:2",
    )
    points = table.points() if "lon" in table and "lat" in table else _points_of_nodes(table)
    plugs = pd.DataFrame(
        [(at, kw, count) for at, each in enumerate(units) for kw, count in each or ()],
        columns=["at", "kw", "plugs"],
    )
    sites = points.assign(name=table.texts("name"))
    return table.stations(plugs.join(sites, on="at").set_index("at"))


def charging_units(text: str) -> list[tuple[float, int]] | None:
    """The kW and the plugs in a cell like `11:4;50:2`; None if it is not like that."""
    units = []
    for part in text.split(";"):
        if is_empty(part.strip()):
            continue
        if not (match := _UNIT.fullmatch(part)):
            return None
        kw = float(match[1])
        plugs = int(match[2])
        if (plugs and not kw) or plugs > limits.CARS:
            return None
        units.append((kw, plugs))
    return units


def _points_of_nodes(table: StationTable) -> pd.DataFrame:
    """A city numbers its junctions anew, so only FleetPy's own table can say where a node is."""
    path = _nodes_near(table.path) if table.path and "node" in table else None
    if path is None:
        raise InputError(
            f"{table.name} does not say where its stations are. For a column node_index, put the "
            "nodes.csv and crs.info of FleetPy's network beside the file. Or add lon and lat."
        )
    nodes = WholeTable(path, ["node_index", "pos_x", "pos_y"])
    ids = nodes.texts("node_index")
    nodes.require_unique(ids, "node_index")
    at = ids.get_indexer(table.texts("node"))
    table.require(at >= 0, "node", f"is not in {path}")
    x = nodes.numbers("pos_x", -np.inf)[at]
    y = nodes.numbers("pos_y", -np.inf)[at]
    lon, lat = _in_degrees(x, y, path.parent)
    is_on_earth = (np.abs(lon) <= 180) & (np.abs(lat) <= 90)
    table.require(is_on_earth, "node", f"is off the map. Check the crs.info beside {path}")
    return pd.DataFrame({"lon": lon.round(6), "lat": lat.round(6)})


def _nodes_near(stations: Path) -> Path | None:
    """Beside the file; or, from `infra/NAME/NETWORK`, in `networks/NETWORK/base`."""
    folder = stations.resolve().parent
    in_fleetpy = folder.parent.parent.parent / "networks" / folder.name / "base" / "nodes.csv"
    return next(filter(Path.is_file, [stations.with_name("nodes.csv"), in_fleetpy]), None)


def _in_degrees(x: Floats, y: Floats, folder: Path) -> Floats:
    """A row of longitudes, and one of latitudes."""
    import shapely  # these are slow to load

    from ridesim.networks.coordinates import known_system, to_degrees
    from ridesim.networks.tables import read_crs_info

    crs = read_crs_info(folder)
    if (system := known_system(crs)) is None:
        fault = "does not exist" if crs is None else f"holds {crs[:40]!r}"
        raise InputError(
            f"{folder / 'crs.info'} {fault}. It must name the coordinate system of pos_x and "
            "pos_y, as in EPSG:32632."
        )
    return shapely.get_coordinates(to_degrees(shapely.points(x, y), system)).T
