"""The station files of NREL's HIVE, in which a charger's type stands for its power."""

from dataclasses import dataclass
from pathlib import Path

from ridesim.common.errors import InputError, listed
from ridesim.files.formats import open_table
from ridesim.files.table import Aliases
from ridesim.files.whole_table import WholeTable
from ridesim.scenario.stations.station import StationFile
from ridesim.scenario.stations.table import POINT, StationTable

COLUMNS: Aliases = {
    **POINT,
    "name": ("station_id",),
    "plugs": ("charger_count",),
    "type": ("charger_id", "charger_type"),
    "on_shift": ("on_shift_access", "on_shift"),
}

_CHARGER_COLUMNS = ["charger_id", "energy_type", "rate", "units"]
_KW_UNITS = ["kilowatts", "kilowatt", "kw"]


@dataclass(frozen=True)
class _Charger:
    kw: float | None  # None if it is not electric
    source: str = "HIVE's default"


_DEFAULTS = {
    "level_1": _Charger(3.3),
    "level_2": _Charger(7.2),
    "dcfc": _Charger(50.0),
    "gas_pump": _Charger(None),
}


def read(table: StationTable) -> StationFile:
    """The electric chargers that a car may use on duty. One of an unknown type gets no kW."""
    types = table.texts("type").str.casefold()
    table.require(types != "", "type", "must name a type of charger")
    chargers = _DEFAULTS | _chargers_near(table.path, set(types))
    other_fuels = [name for name in types.unique() if name in chargers and not chargers[name].kw]
    table.leave_out(types.isin(other_fuels), f"of other fuels ({listed(other_fuels)})")

    table.leave_out(
        ~table.flags("on_shift"),
        "for cars that are off shift (to use one, change its on_shift_access to true)",
    )

    types = table.texts("type").str.casefold()
    used = {name: chargers[name] for name in types.unique() if name in chargers}
    if used:
        powers = (f"{each.kw:g} kW for {name} ({each.source})" for name, each in used.items())
        table.notes.append(
            f"{table.name} gives no kW, so chargers have {listed(powers)}, unless "
            f"charging.plug_kw says otherwise, as in --set charging.plug_kw.{next(iter(used))}=22."
        )
    kw = types.map({name: each.kw for name, each in used.items()})
    plugs = table.plugs("plugs")
    return table.stations(
        table.points().assign(name=table.texts("name"), plugs=plugs, type=types, kw=kw)
    )


def _chargers_near(stations: Path | None, wanted: set[str]) -> dict[str, _Charger]:
    """From the tables of chargers beside a file, or in `../chargers`, where HIVE keeps them."""
    if stations is None:
        return {}
    beside = sorted(stations.parent.glob("*chargers*.csv"))
    apart = sorted(stations.resolve().parent.parent.glob("chargers/*.csv"))
    paths = [*filter(_lists_chargers, beside)] or [*filter(_lists_chargers, apart)]
    found: dict[str, _Charger] = {}
    for path in paths:
        for name, charger in _chargers_in(path):
            first = found.setdefault(name, charger)
            if name in wanted and first.kw != charger.kw:
                raise InputError(
                    f"{first.source} and {charger.source} differ on the charger {name!r}. Keep "
                    f"one of the two, in a file chargers.csv beside {stations}."
                )
    return found


def _lists_chargers(path: Path) -> bool:
    """A file of stations may well have `chargers` in its name too."""
    return open_table(path, _CHARGER_COLUMNS).position("rate") is not None


def _chargers_in(path: Path) -> list[tuple[str, _Charger]]:
    table = WholeTable(path, _CHARGER_COLUMNS)
    is_electric = table.texts("energy_type").str.casefold() == "electric"
    is_in_kw = table.texts("units").str.casefold().isin(_KW_UNITS)
    table.require(is_in_kw | ~is_electric, "units", "must be kilowatts")
    table.require(is_electric | ~is_in_kw, "energy_type", "must be electric, for a rate in kW")
    rates = table.numbers("rate")
    table.require(rates > 0, "rate", "must be above 0")
    rows = zip(table.texts("charger_id"), rates.tolist(), is_electric, table.rows, strict=True)
    return [
        (name.casefold(), _Charger(rate if electric else None, f"{path}, row {row}"))
        for name, rate, electric, row in rows
    ]
