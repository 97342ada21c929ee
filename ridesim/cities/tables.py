"""Which tables a city has, in a folder or a dict, and which of them are matrices."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from ridesim.cities.matrices import Cells, Matrix
from ridesim.cities.matrix_figures import NAMES, TIMES
from ridesim.common import limits
from ridesim.common.errors import InputError, listed, nearest, suggest
from ridesim.common.progress import log
from ridesim.files.formats import SUFFIXES, open_table
from ridesim.files.settings import (
    Currency,
    Encoding,
    Settings,
    Timezone,
    check_version,
    checked,
    read_toml,
)
from ridesim.files.table import plain
from ridesim.files.whole_table import WholeTable
from ridesim.model.city import NEW_YORK, FittedTo
from ridesim.model.daily import Daily
from ridesim.model.zones import ZoneIndex

FORMAT_VERSION = 3  # which added matrices, may_stop to the nodes, and `fitted_to` and `made_up`

# The required and the optional columns of each table.
TABLES = {
    "zones": (("zone",), ("name", "borough", "lon", "lat", "capacity")),
    "travel": (("origin", "destination", "seconds"), ("fare", "km", "move_seconds", "start")),
    "pickup": (("car_zone", "rider_zone", "seconds"), ("start",)),
    "demand": (("origin", "destination", "per_hour"), ("start",)),
    "dropoff": (("destination", "dropoff_zone", "discount"), ()),
    "members": (("member", "zone"), ()),
    "outlines": (("zone", "wkt"), ()),
    "nodes": (("node", "lon", "lat", "zone"), ("pickups", "dropoffs", "may_stop")),
    "streets": (("from_node", "to_node", "seconds"), ("km",)),
    "traffic": (("zone", "factor"), ("start",)),
}
_WHOLE_WITHOUT_MATRICES = {"zones", "travel", "pickup"}
_READ_LATER = "nodes", "streets", "traffic"
_EVERY_NAME = list(dict.fromkeys([*TABLES, *NAMES]))


class About(Settings):
    """The keys of city.toml."""

    version: int = FORMAT_VERSION
    name: str | None = None
    timezone: Timezone = NEW_YORK
    source: str = ""
    fitted_to: FittedTo | None = None
    made_up: bool = False
    currency: Currency = ""
    encoding: Encoding | None = None
    decimal: Literal[".", ","] | None = None
    checksum: str | None = None


def _with_facts_of_source(about: About) -> About:
    """Formats 1 and 2 told where a city came from only in the sentence `source`."""
    facts: dict[str, Any] = {"made_up": about.source == "Made up."}
    built = r"Fitted to ([\d,]+) trips(?: of (\S{10})(?: to (\S{10}))?)?, from (.*)\."
    if found := re.fullmatch(built, about.source):
        trips, first, last, files = found.groups()
        dates = (first, last or first) if first else ()
        facts["fitted_to"] = FittedTo(int(trips.replace(",", "")), dates, tuple(files.split(", ")))
    return about.model_copy(update=facts)


def holds_a_city(folder: Path) -> bool:
    """Whether a folder has zones or travel times. Another may share a city's name by chance."""
    names = {file.name.lower().partition(".")[0] for file in folder.glob("*.*")}
    return "zones" in names or any(NAMES[name].figure == "travel" for name in names & NAMES.keys())


@dataclass
class Tables:
    """A city's tables, not yet read: those with named columns, and the matrices."""

    name: str
    sources: Mapping[str, Path | pd.DataFrame]
    about: About
    matrices: dict[str, Cells | Matrix] = field(default_factory=dict)

    @classmethod
    def given(cls, values: Mapping[str, Any]) -> Self:
        """The tables of a dict."""
        for name in values:
            if name not in _EVERY_NAME:
                raise InputError(f"A city has no table {name!r}. {suggest(str(name), _EVERY_NAME)}")
        values = {name: _as_table(name, value) for name, value in values.items()}
        return cls._sorted("city", values, About())

    @classmethod
    def of(cls, folder: Path) -> Self:
        """The tables in a folder."""
        toml = folder / "city.toml"
        keys = read_toml(toml) if toml.exists() else {}
        check_version(keys.get("version", FORMAT_VERSION), FORMAT_VERSION, toml)
        files: dict[str, Path] = {}
        others: dict[str, Path] = {}
        for file in sorted(folder.iterdir()):
            name, dot, suffix = file.name.lower().partition(".")
            if dot + suffix not in SUFFIXES:
                continue
            if name not in _EVERY_NAME:
                others[name] = file
            elif files.setdefault(name, file) != file:
                both = f"{files[name].name} and {file.name}"
                raise InputError(f"{folder} has the {name} table twice: {both}. Keep one.")
        _warn_of_near_names(others, files)
        files = {name: f.resolve() if name in _READ_LATER else f for name, f in files.items()}
        about = checked(About, keys, lambda _: f"{toml}: ")
        if about.version < 3:
            about = _with_facts_of_source(about)
        return cls._sorted(folder.resolve().name, files, about)

    @classmethod
    def _sorted(cls, city: str, values: Mapping[str, Any], about: About) -> Self:
        """Tell the matrices from the tables with named columns."""
        sources = {
            name: value
            for name, value in values.items()
            if name in TABLES and (name not in NAMES or _has_columns(value, name, about))
        }
        tables = cls(city, sources, about)
        for name, value in values.items():
            if name not in sources:
                tables._add_matrix(name, value)
        return tables

    def _add_matrix(self, name: str, value: Any) -> None:
        figure = NAMES[name].figure
        home = _home(figure)
        called = str(value) if isinstance(value, Path) else f"The {name} matrix"
        rivals = [other for other in self.matrices if NAMES[other].figure == figure]
        if rivals:
            raise InputError(f"Both {rivals[0]} and {name} give the city's {figure}. Keep one.")
        # Before matrices, a city's folder could hold any file of such a name. Those cities must
        # keep opening, so a file that the city can do without is passed over if it is at fault.
        is_file = isinstance(value, Path)
        is_extra = is_file and name not in TABLES and self.sources.keys() >= _WHOLE_WITHOUT_MATRICES
        if home in self.sources and (figure == home or figure in self.read(home)):
            fault = f"{called} gives what the {home} table has already"
            mend = "Keep one of them."
        elif _has_columns(value, home, self.about):
            fault = f"{called} has a row for each pair"
            mend = f"Name such a table {home}, with the columns {_header_of(figure)}."
            if (factor := NAMES[name].factor) != 1:
                mend += f" That is another unit, so multiply its figures by {factor:g}."
        elif not is_extra:
            self.matrices[name] = self._cells(called, figure, value)
            return
        elif self.about.version < 3:
            fault = f"{called} is in a city of format {self.about.version}, which has no matrices"
            mend = "To have it read, write version = 3 in city.toml."
        else:
            try:
                cells = self._cells(called, figure, value)
                zones = frozenset(self.read("zones").texts("zone"))
                self.matrices[name] = _matrix(name, cells, [zones])
                return
            except InputError as error:
                fault = f"{called} is no matrix"
                mend = str(error)
        if not (is_extra or (is_file and home in self.sources)):
            raise InputError(f"{fault}. {mend}")
        log.warning("%s, so it is not read. %s", fault, mend)

    def _cells(self, called: str, figure: str, value: Any) -> Cells | Matrix:
        if isinstance(value, Path):
            return Cells.of_file(value, self.about.encoding, self.about.decimal)
        if isinstance(value, Real) and not isinstance(value, bool) and figure != "demand":
            return Matrix(called, None, np.array(float(value)))
        return Cells.given(called, value)

    def read_matrices(self, zones: Sequence[str]) -> dict[str, Matrix]:
        """Read the matrices, by name, given any zones that the other tables name."""
        first_rows = Counter(c.first_row() for c in self.matrices.values() if isinstance(c, Cells))
        known = [frozenset(zones), *(row for row, count in first_rows.items() if count > 1)]
        return {name: _matrix(name, cells, known) for name, cells in self.matrices.items()}

    def read(self, name: str) -> WholeTable:
        """Read a table with named columns."""
        self.require(name)
        required, optional = TABLES[name]
        return WholeTable(
            self.sources[name], required, optional, self.about.encoding, self.about.decimal
        )

    def by_zone(self, name: str, zones: pd.DataFrame) -> "ZoneRows":
        """Read a table whose required columns are one or two zones, and then a figure."""
        return ZoneRows(self.read(name), TABLES[name][0][:-1], zones)

    def require(self, name: str) -> None:
        """Refuse a city that lacks a table."""
        if name not in self.sources:
            mend = f"Add {name}.csv, with {listed(TABLES[name][0])}"
            if name == "travel":
                mend += ", or a square matrix named travel_minutes"
            raise InputError(f"The city {self.name} has no {name} table. {mend}.")


class ZoneRows:
    """A table whose rows are each for a zone or a pair of zones, from a start on or all day."""

    def __init__(self, table: WholeTable, columns: Sequence[str], zones: pd.DataFrame) -> None:
        self.table = table
        index = ZoneIndex(zones)
        self.zones = np.array([table.zones(column, index) for column in columns])
        starts_s = table.starts_s()
        self.is_timed = np.isfinite(starts_s)
        self.starts_s = np.unique(starts_s[self.is_timed]) if self.is_timed.any() else np.zeros(1)
        self._shape = (len(zones),) * len(columns)
        cells = len(self.starts_s) * math.prod(self._shape)
        what = f"cells (zones × zones × starts) in {table.name}"
        limits.check(cells, limits.TABLE_CELLS, what, "Use fewer starts or fewer zones.")
        self.period = np.searchsorted(self.starts_s, starts_s)  # past the end if all day
        keys = np.ravel_multi_index(
            (self.period, *self.zones), (len(self.starts_s) + 1, *self._shape)
        )
        table.require_unique(keys, f"{listed(columns)} and start")

    def daily(
        self, column: str, low: float = 0, high: float = np.inf, unlisted: float = np.nan
    ) -> Daily:
        """A column's figures by period. A row with a start overrides one for the whole day."""
        values = self.table.numbers(column, low, high)
        dense: Any = np.full((len(self.starts_s), *self._shape), float(unlisted))
        timed = self.is_timed
        dense[:, *self.zones[:, ~timed]] = values[~timed]
        dense[self.period[timed], *self.zones[:, timed]] = values[timed]
        return Daily(self.starts_s, np.atleast_3d(dense))


def _matrix(name: str, cells: Cells | Matrix, known: list[frozenset[str]]) -> Matrix:
    if isinstance(cells, Matrix):
        return cells
    figure, factor = NAMES[name]
    return cells.matrix(known, factor if figure in TIMES else None, _header_of(figure))


def _as_table(name: str, value: Any) -> Any:
    """A value of a city's dict, checked. The zones may be just a list of their labels."""
    if isinstance(value, Path):
        raise InputError(f"The {name} table is a path. Name its folder as the city, or read it in.")
    if name == "zones" and isinstance(value, list | tuple | range | np.ndarray | pd.Index):
        return pd.DataFrame({"zone": list(value)})
    if name not in NAMES and not isinstance(value, pd.DataFrame):
        raise InputError(f"The {name} table must be a DataFrame.")
    return value


def _home(figure: str) -> str:
    """The table that holds a figure where there is a row for each pair."""
    return figure if figure in TABLES else "travel"


def _header_of(figure: str) -> str:
    """The columns that give a figure in a table with a row for each pair."""
    required = TABLES[_home(figure)][0]
    return listed(required if figure in TABLES else [*required, figure])


def _has_columns(source: Any, table: str, about: About) -> bool:
    """Whether a table has a header of named columns. If not, it is a matrix."""
    if not isinstance(source, Path | pd.DataFrame):
        return False
    required, optional = TABLES[table]
    known = [*required, *optional, "origin", "destination"]
    corner, *names = map(plain, open_table(source, known, about.encoding).header or [""])
    # A matrix's corner may say `origin` or `seconds`, and a title above it `destination`.
    found = {plain(name) for name in known}.intersection(names)
    is_lone = not corner and not any(name not in found and name for name in names)
    return bool(found) and not (is_lone and len(found) == 1)


def _warn_of_near_names(others: Mapping[str, Path], files: Mapping[str, Path]) -> None:
    """A city can do without most figures, so a misnamed file would go unnoticed."""
    given = {NAMES[name].figure for name in files if name in NAMES}
    wanted = [name for name, meaning in NAMES.items() if meaning.figure not in given]
    for name, file in others.items():
        if meant := nearest(name, wanted if "zones" in files else [*wanted, "zones"], cutoff=0.7):
            log.warning("%s is not read. Did you mean to name it %s?", file, meant)
