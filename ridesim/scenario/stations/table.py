"""What every layout of a station file needs: its columns, and an account of the rows left out."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ridesim.common import limits
from ridesim.common.arrays import Bools, Floats
from ridesim.common.errors import InputError, counted
from ridesim.files.table import Aliases, Table, columns_called
from ridesim.files.whole_table import WholeTable
from ridesim.scenario.stations.station import Station, StationFile

POINT: Aliases = {"lon": ("lon", "longitude", "lng"), "lat": ("lat", "latitude")}


class StationTable(WholeTable):
    """A table of stations, whose columns are asked for by their meaning.

    Attributes:
        path: Its file; None for a DataFrame.
        notes: What a reader should know of how it was read.
    """

    def __init__(
        self, table: Table, path: Path | None, aliases: Aliases, required: Sequence[str]
    ) -> None:
        usual = {meaning: names[0] for meaning, names in aliases.items()}
        called = usual | columns_called(table.header, aliases)
        super().__init__(table, required, optional=list(aliases), called=called)
        if path is None:
            self.name = "The table of stations"
        self.path = path
        self.notes: list[str] = []
        self._left_out: list[str] = []

    def plugs(self, meaning: str, may_lack: bool = False) -> Floats:
        """A column that counts plugs. An empty cell is none."""
        plugs = np.nan_to_num(self.numbers(meaning, may_lack=may_lack))
        self.require(plugs % 1 == 0, meaning, "must be a whole number")
        self.require(plugs <= limits.CARS, meaning, f"must be at most {limits.CARS:,}")
        return plugs

    def points(self, may_lack: bool = False) -> pd.DataFrame:
        """The `lon` and `lat` of each row."""
        points = {}
        for axis, most in ("lon", 180), ("lat", 90):
            points[axis] = self.numbers(axis, -np.inf, may_lack=may_lack)
            cause = (
                f"must be in degrees, from -{most} to {most}. "
                "Check that lon and lat are not swapped, or in metres"
            )
            self.require(~(np.abs(points[axis]) > most), axis, cause)
        return pd.DataFrame(points)

    def leave_out(self, unwanted: Bools, why: str) -> None:
        """Drop some rows, and count them. It is an error if they were the last."""
        if not unwanted.any():
            return
        self._left_out.append(f"{counted(unwanted.sum(), 'row')} {why}")
        if unwanted.all():
            raise InputError(
                f"{self.name} has no station that cars can use: it has {'; '.join(self._left_out)}."
            )
        self.keep(~unwanted)

    def stations(self, plugs: pd.DataFrame) -> StationFile:
        """The stations, from a frame of their keys that is indexed by position in the table."""
        plugs = plugs[plugs["plugs"] > 0].sort_index(kind="stable")
        rows = self.rows[plugs.index.to_numpy(int)].tolist()
        self.leave_out(~np.isin(np.arange(len(self)), plugs.index), "with no plugs")
        stations = [
            Station(**{str(key): v for key, v in keys.items() if not pd.isna(v) and v != ""})
            for keys in plugs.to_dict("records")
        ]
        notes = self.notes
        if self._left_out:
            notes = [f"{self.name}: left out {'; '.join(self._left_out)}.", *notes]
        return StationFile(stations, self.name, rows, notes)
