"""A city's `nodes`, `streets` and `traffic` tables, to `Streets` and back."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ridesim.common import limits
from ridesim.common.arrays import Bools
from ridesim.files.whole_table import WholeTable
from ridesim.geo.plane import straight_km
from ridesim.model.clock import format_clock
from ridesim.model.daily import Daily
from ridesim.model.streets import Streets
from ridesim.model.zones import ZoneIndex

_LONGEST_S = 1e6


def read_street_tables(
    read: Callable[[str], WholeTable], zones: pd.DataFrame, has_traffic: bool
) -> Streets:
    """Read and check the tables. They need not connect."""
    nodes = read("nodes")
    index = ZoneIndex(zones)
    limits.check(
        len(nodes.rows), limits.JUNCTIONS, f"junctions in {nodes.name}", limits.FEWER_JUNCTIONS
    )
    ids = pd.Index(nodes.texts("node"))
    nodes.require(ids != "", "node", "must be given")
    nodes.require_unique(pd.factorize(ids)[0], "node")
    lon = nodes.numbers("lon", -180, 180)
    lat = nodes.numbers("lat", -90, 90)
    may_stop = _may_stop(nodes)
    pickups, dropoffs = (
        np.nan_to_num(nodes.numbers(name, high=1e15, may_lack=True))
        if name in nodes
        else np.ones(len(ids))
        for name in ("pickups", "dropoffs")
    )
    streets = read("streets")
    ends = []
    for column in "from_node", "to_node":
        ends.append(ids.get_indexer(streets.texts(column)))
        streets.require(ends[-1] >= 0, column, "is not one of the nodes; mend it, or add it")
    km = streets.numbers("km", high=1e4, may_lack=True) if "km" in streets else np.nan
    return Streets(
        ids=ids.to_numpy(object),
        lon=lon,
        lat=lat,
        zone=nodes.zones("zone", index),
        pickups=pickups * may_stop,
        dropoffs=dropoffs * may_stop,
        may_stop=may_stop,
        tail=ends[0],
        head=ends[1],
        seconds=streets.numbers("seconds", high=_LONGEST_S),
        km=np.where(np.isnan(km), straight_km(lon, lat, *ends), km),
        traffic=_traffic(read("traffic"), index, len(zones)) if has_traffic else None,
    )


def street_tables(streets: Streets, zones: pd.Index) -> dict[str, pd.DataFrame]:
    """The tables to write."""
    nodes = {
        "node": streets.ids,
        "lon": streets.lon,
        "lat": streets.lat,
        "zone": zones[streets.zone],
    }
    if np.ptp(streets.pickups) or np.ptp(streets.dropoffs):
        nodes |= {"pickups": streets.pickups, "dropoffs": streets.dropoffs}
    if not streets.may_stop.all():
        nodes["may_stop"] = streets.may_stop.astype(int)
    ends = {"from_node": streets.ids[streets.tail], "to_node": streets.ids[streets.head]}
    tables = {
        "nodes": pd.DataFrame(nodes),
        "streets": pd.DataFrame(ends | {"seconds": streets.seconds, "km": streets.km}),
    }
    if traffic := streets.traffic:
        rows = pd.MultiIndex.from_product(
            [map(format_clock, traffic.starts_s), zones], names=["start", "zone"]
        )
        tables["traffic"] = pd.DataFrame({"factor": traffic.values.ravel()}, rows).reset_index()
    return tables


def _may_stop(nodes: WholeTable) -> Bools:
    if "may_stop" not in nodes:
        return np.ones(len(nodes.rows), bool)
    said = pd.Index(nodes.texts("may_stop")).str.lower()
    is_barred = said.isin(["0", "false", "no"])
    nodes.require(is_barred | said.isin(["", "1", "true", "yes"]), "may_stop", "must be 1 or 0")
    return ~is_barred


def _traffic(table: WholeTable, index: ZoneIndex, zones: int) -> Daily:
    zone = table.zones("zone", index)
    start_s = table.starts_s()
    factor = table.numbers("factor", 0.01, 100)
    timed = np.isfinite(start_s)
    if timed.any():
        table.require(~(start_s % 60 > 0), "start", "must be a whole minute")
    starts_s = np.unique(start_s[timed]) if timed.any() else np.zeros(1)
    period = np.searchsorted(starts_s, start_s)  # past the end if all day
    table.require_unique(period * zones + zone, "zone and start")
    factors = np.ones((len(starts_s), zones, 1))
    factors[:, zone[~timed], 0] = factor[~timed]
    factors[period[timed], zone[timed], 0] = factor[timed]
    return Daily(starts_s, factors)
