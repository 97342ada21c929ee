"""Write a city as a folder of tables."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

from ridesim.cities.street_tables import street_tables
from ridesim.cities.tables import FORMAT_VERSION, TABLES
from ridesim.common.errors import InputError
from ridesim.files.settings import read_toml
from ridesim.files.writing import drafted, write_table, write_text
from ridesim.model.city import City
from ridesim.model.clock import format_clock
from ridesim.model.daily import Daily
from ridesim.model.streets import Streets

_MOST_CSV_ROWS = 10_000  # past this nobody edits by hand, and Parquet is a tenth of the size


def save_city(city: City, folder: Path, more: Callable[[Path], None] | None = None) -> None:
    """Write the city, replacing only a folder that is empty or an unedited earlier build.

    `more` writes any other files into the folder that it is given.
    """
    check_replaceable(folder)
    travel = {"seconds": city.trip_seconds, "fare": city.fare, "km": city.km}
    travel["move_seconds"] = city.move_seconds
    tables = {
        "zones": city.zones.reset_index(),
        "travel": _rows(city, "travel", {name: t for name, t in travel.items() if t}),
        "pickup": _rows(city, "pickup", {"seconds": city.pickup_seconds}),
    }
    if city.demand_per_hour:
        tables["demand"] = _rows(city, "demand", {"per_hour": city.demand_per_hour})
    if city.members:
        tables["members"] = pd.DataFrame(city.members.items(), columns=TABLES["members"][0])
    if city.outlines:
        tables["outlines"] = pd.DataFrame(city.outlines.items(), columns=TABLES["outlines"][0])
    if isinstance(city.streets, Streets):
        tables |= street_tables(city.streets, city.zones.index)
    with drafted(folder) as draft:
        for name, rows in tables.items():
            is_large = len(rows) > _MOST_CSV_ROWS or name == "outlines"
            write_table(rows, draft / f"{name}.{'parquet' if is_large else 'csv'}")
        if more:
            more(draft)
        about = {"version": FORMAT_VERSION, "timezone": city.timezone, "source": city.source}
        if city.name != folder.resolve().name:
            about["name"] = city.name
        if city.currency:
            about["currency"] = city.currency
        if city.fitted_to:
            about["fitted_to"] = city.fitted_to._asdict()
        write_text(tomli_w.dumps(about | {"checksum": _checksum(draft)}), draft / "city.toml")


def check_replaceable(folder: Path) -> None:
    """Refuse a place where writing a city would lose something."""
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    toml = folder / "city.toml"
    if not toml.is_file() or read_toml(toml).get("checksum") != _checksum(folder):
        raise InputError(
            f"{folder} exists, and holds files that `city build` did not write or that were "
            "edited since. Choose another --out, or delete it first."
        )


def _checksum(folder: Path) -> str:
    digest = hashlib.sha256()
    for file in sorted(folder.rglob("*")):
        if file.is_file() and file != folder / "city.toml":
            digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest()[:16]


def _rows(city: City, table: str, figures: dict[str, Daily]) -> pd.DataFrame:
    """A row for each listed pair and start, or a single one for a pair that never changes."""
    first = next(iter(figures.values()))
    present = first.values > 0 if table == "demand" else np.isfinite(first.values)
    steady = np.logical_and.reduce(
        [(t.values == t.values[0]).all(axis=0) for t in figures.values()]
    )
    # A start that no row names would not end the period before it, so one pair names them all.
    if len(first.starts_s) > 1:
        witness = np.unravel_index(present.sum(axis=0).argmax(), steady.shape)
        present[:, *witness] = np.isfinite(first.values[:, *witness])
        steady[witness] = False
    present[1:, steady] = False
    one, other, period = np.nonzero(present.transpose(1, 2, 0))
    starts = [format_clock(start_s) for start_s in first.starts_s]
    names = TABLES[table][0]
    rows = pd.DataFrame(
        {
            names[0]: pd.Categorical.from_codes(one, city.zones.index),
            names[1]: pd.Categorical.from_codes(other, city.zones.index),
            "start": pd.Categorical.from_codes(np.where(steady[one, other], -1, period), starts),
            **{name: t.values[period, one, other] for name, t in figures.items()},
        }
    )
    if "seconds" in rows and not (rows["seconds"] % 1).any():
        rows["seconds"] = rows["seconds"].astype(np.int32)
    return rows if len(starts) > 1 else rows.drop(columns="start")
