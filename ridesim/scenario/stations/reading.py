"""Read a file of stations, in whichever layout its header shows."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ridesim.common.errors import InputError
from ridesim.files.formats import open_table
from ridesim.files.table import Aliases, Table, columns_called
from ridesim.files.text import unless_utf8
from ridesim.scenario.stations import afdc, fleetpy, hive
from ridesim.scenario.stations.station import StationFile
from ridesim.scenario.stations.table import POINT, StationTable


@dataclass(frozen=True)
class _Layout:
    columns: Aliases
    signs: Sequence[str]  # any of these columns shows that a table has this layout
    required: Sequence[str]
    read: Callable[[StationTable], StationFile]

    def fits(self, table: Table) -> bool:
        return not columns_called(table.header, self.columns).keys().isdisjoint(self.signs)


def _read_own(table: StationTable) -> StationFile:
    if "fuel" in table:
        afdc.leave_out_unusable(table)
    if "kw" not in table and "type" not in table:
        raise InputError(f"{table.name} needs a column kw, or a column type.")
    if "zone" not in table and not ("lon" in table and "lat" in table):
        raise InputError(f"{table.name} needs a column zone, or the columns lon and lat.")
    stations = table.points(may_lack="zone" in table).assign(
        zone=table.texts("zone"),
        name=table.texts("name"),
        plugs=table.plugs("plugs"),
        kw=table.numbers("kw", may_lack="type" in table),
        type=table.texts("type"),
    )
    table.require((stations["kw"] != 0).to_numpy(), "kw", "must be above 0")
    is_unused = (stations["plugs"] == 0).to_numpy()
    has_power = (stations["kw"].notna() | (stations["type"] != "")).to_numpy()
    table.require(has_power | is_unused, "type", "must be given where there is no kw")
    has_place = (stations[["lon", "lat"]].notna().all(axis=1) | (stations["zone"] != "")).to_numpy()
    table.require(has_place | is_unused, "zone", "must be given where there is no lon and lat")
    return table.stations(stations)


_OWN_COLUMNS = {
    **POINT,
    **{name: (name,) for name in ("plugs", "kw", "type", "zone", "name")},
    **{name: afdc.COLUMNS[name] for name in ("fuel", "status", "access", "id")},
}
_OWN = _Layout(_OWN_COLUMNS, ["plugs"], ["plugs"], _read_own)
_LAYOUTS = (
    _OWN,  # first, so that columns of plugs and kw that were added to another's list are obeyed
    _Layout(afdc.COLUMNS, ["fuel", "level_1", "level_2", "dcfc"], ["lon", "lat"], afdc.read),
    _Layout(hive.COLUMNS, ["plugs", "type"], ["plugs", "type", "lon", "lat"], hive.read),
    _Layout(fleetpy.COLUMNS, ["units", "node"], ["units"], fleetpy.read),
)
_KNOWN = [name for layout in _LAYOUTS for names in layout.columns.values() for name in names]


def read_stations(value: Any, encoding: str | None = None) -> Any:
    """The stations of a file or a DataFrame. A list stays as it is."""
    if not isinstance(value, str | os.PathLike | pd.DataFrame):
        return value
    source = value if isinstance(value, pd.DataFrame) else Path(value).expanduser()
    table = open_table(source, _KNOWN, unless_utf8(source, encoding))
    layout = next((each for each in _LAYOUTS if each.fits(table)), _OWN)
    path = source if isinstance(source, Path) else None
    return layout.read(StationTable(table, path, layout.columns, layout.required))
