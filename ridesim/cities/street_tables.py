"""A city's `nodes`, `streets` and `traffic` tables, to `Streets` and back."""

import numpy as np
import pandas as pd

from ridesim.cities.tables import Tables, ZoneRows
from ridesim.common import limits
from ridesim.geo.plane import straight_km
from ridesim.model.clock import MINUTE, format_clock
from ridesim.model.daily import Daily
from ridesim.model.streets import Streets
from ridesim.model.zones import ZoneIndex

_LONGEST_S = 1e6


def read_street_tables(tables: Tables, zones: pd.DataFrame) -> Streets:
    """Read and check the tables. The streets need not connect."""
    nodes = tables.read("nodes")
    limits.check(len(nodes), limits.JUNCTIONS, f"junctions in {nodes.name}", limits.FEWER_JUNCTIONS)
    ids = nodes.ids("node")
    lon = nodes.numbers("lon", -180, 180)
    lat = nodes.numbers("lat", -90, 90)
    may_stop = nodes.flags("may_stop")
    pickups, dropoffs = (
        np.nan_to_num(nodes.numbers(name, high=1e15, may_lack=True))
        if name in nodes
        else np.ones(len(ids))
        for name in ("pickups", "dropoffs")
    )
    streets = tables.read("streets")
    ends = []
    for column in "from_node", "to_node":
        ends.append(ids.get_indexer(streets.texts(column)))
        streets.require(ends[-1] >= 0, column, "is not one of the nodes; mend it, or add it")
    km = streets.numbers("km", high=1e4, may_lack=True)
    return Streets(
        ids=ids.to_numpy(object),
        lon=lon,
        lat=lat,
        zone=nodes.zones("zone", ZoneIndex(zones)),
        pickups=pickups * may_stop,
        dropoffs=dropoffs * may_stop,
        may_stop=may_stop,
        tail=ends[0],
        head=ends[1],
        seconds=streets.numbers("seconds", high=_LONGEST_S),
        km=np.where(np.isnan(km), straight_km(lon, lat, *ends), km),
        traffic=_traffic(tables.by_zone("traffic", zones)) if "traffic" in tables.sources else None,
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


def _traffic(rows: ZoneRows) -> Daily:
    is_uneven = rows.table.starts_s() % MINUTE > 0
    rows.table.require(~is_uneven, "start", "must be a whole minute")
    return rows.daily("factor", 0.01, 100, unlisted=1)
