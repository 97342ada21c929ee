"""The public function that reads trip files."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ridesim.cities.load import load_city
from ridesim.common.errors import InputError
from ridesim.files.settings import checked
from ridesim.files.writing import check_table_name, write_table
from ridesim.model.city import City
from ridesim.trips.keys import Reading
from ridesim.trips.reader import TripReader
from ridesim.trips.sources import named_sources


@dataclass(frozen=True, eq=False)
class TripRecord:
    """Trips read from files, and an account of every row.

    Attributes:
        table: The kept trips in order of `time`, with `origin`, `destination`, `seconds`, `fare`
            and `km`. For a list without dates, `time` is the time since its first midnight.
        rows: How many rows the files have. One that counts several trips is so many rows.
        dropped: How many of them were dropped, by reason.
        examples: The file and row at which each reason first applied.
        unknown: How many kept trips have a `fare`, or a `length`, that was nonsense and is NaN.
        columns: For each set of like `files`, the columns that were `read` and those `left`.
        timezone: The zone of the trips' wall clock; None if they have no dates.
        dropped_fare_share: By reason, the dropped rows' share of the chosen days' fares.
    """

    table: pd.DataFrame
    rows: int
    dropped: dict[str, int]
    examples: dict[str, str]
    unknown: dict[str, int] = field(default_factory=dict)
    columns: list[dict[str, Any]] = field(default_factory=list)
    timezone: str | None = None
    timezone_reason: str = ""
    dropped_fare_share: dict[str, float] = field(default_factory=dict)


def read_trips(
    trips: Any, *, city: str | Path | City | None = None, out: str | Path | None = None, **keys: Any
) -> TripRecord:
    """Read trip files into one clean table.

    Args:
        trips: A file, a folder, a DataFrame, or a list of them.
        city: Keep only the trips within this city.
        out: A .parquet or .csv file to write the table to.
        **keys: Scenario keys that say how to read: `zones`, `date`, `columns` and so on.

    Returns:
        The clean table, and an account of every row that was dropped.
    """
    reading = checked(Reading, {"trips": trips, **keys})
    if out is not None:
        check_table_name(Path(out))
        files = [source.resolve() for source in named_sources(reading) if isinstance(source, Path)]
        if Path(out).resolve() in files:
            raise InputError(f"{out} is one of the files being read. Choose another --out.")
    within = None if city is None else load_city(city)
    reader = TripReader(reading, within, reads_service=True)
    places = reader.places()
    chosen = reader.chosen_days() if reader.days else []
    kept = reader.read(chosen, places)
    reader.review(need_trips=False)
    microseconds = np.round(kept.true_s * 1e6).astype(np.int64)
    time = pd.Series(microseconds.astype("M8[us]" if reader.dated else "m8[us]"))
    if reader.dated:
        time = time.dt.tz_localize("UTC").dt.tz_convert(reader.timezone)
    table = pd.DataFrame(
        {
            "time": time,
            "origin": pd.Categorical.from_codes(kept.origin, places.zones),
            "destination": pd.Categorical.from_codes(kept.destination, places.zones),
            "seconds": kept.seconds,
            "fare": kept.fare,
            "km": kept.km.round(3),
        }
    )
    if out is not None:
        write_table(table, Path(out))
    ledger = reader.ledger
    return TripRecord(
        table,
        rows=ledger.rows,
        dropped=dict(ledger.dropped.most_common()),
        examples=ledger.examples,
        unknown=ledger.unknown,
        columns=reader.account(),
        timezone=reader.timezone if reader.dated else None,
        timezone_reason=reader.clock.reason,
        dropped_fare_share=ledger.fare_shares,
    )
