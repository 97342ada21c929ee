"""The list of the US Department of Energy's Alternative Fuels Data Center (AFDC)."""

import pandas as pd

from ridesim.common.errors import InputError, listed
from ridesim.files.table import Aliases
from ridesim.scenario.stations.station import USUAL_KW, StationFile
from ridesim.scenario.stations.table import StationTable

# Case and punctuation do not count, so the download's headers match most of the API's too.
COLUMNS: Aliases = {
    "lon": ("Longitude", "lon"),
    "lat": ("Latitude", "lat"),
    "name": ("Station Name",),
    "id": ("ID",),
    "fuel": ("Fuel Type Code",),
    "status": ("Status Code",),
    "access": ("Access Code", "Groups With Access Code"),
    "level_1": ("EV Level1 EVSE Num",),
    "level_2": ("EV Level2 EVSE Num",),
    "dcfc": ("EV DC Fast Count", "ev_dc_fast_num"),
}


def read(table: StationTable) -> StationFile:
    """The open, public, electric stations. The list counts plugs by level, and gives no kW."""
    if not any(level in table for level in USUAL_KW):
        counts = listed(COLUMNS[level][0] for level in USUAL_KW)
        raise InputError(f"{table.name} does not count plugs. It needs one of {counts}.")
    leave_out_unusable(table)
    sites = table.points().assign(name=table.texts("name"))
    levels = [
        sites.assign(type=level, plugs=table.plugs(level, may_lack=True)) for level in USUAL_KW
    ]
    return table.stations(pd.concat(levels))


def leave_out_unusable(table: StationTable) -> None:
    """Keep the open, public, electric stations, each once."""
    if "fuel" in table:
        fuel = table.texts("fuel").str.upper()
        table.require(fuel != "", "fuel", "must be a fuel's code, such as ELEC")
        is_other = fuel != "ELEC"
        table.leave_out(is_other, f"of other fuels ({listed(fuel[is_other].unique())})")
    if "status" in table:
        status = table.texts("status").str.upper()
        codes = "must be E (open), P (planned) or T (closed for a time)"
        table.require(status.isin(["E", "P", "T"]), "status", codes)
        table.leave_out(status != "E", "not open (status P or T)")
    is_private = table.texts("access").str.contains("private", case=False)
    table.leave_out(is_private, "with private access (to use one, change it to public)")
    # Downloads that overlap, once pasted together, would count a station's plugs twice.
    ids = table.texts("id")
    table.leave_out(ids.duplicated() & (ids != ""), "with the ID of an earlier row")
    has_no_point = table.points(may_lack=True).isna().any(axis=1).to_numpy()
    table.leave_out(has_no_point, "with no coordinates")
