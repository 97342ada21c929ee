"""What every reader is asked, and the table of links that it answers with."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyproj
import shapely

from ridesim.common.arrays import Bools, Floats, Ints, sum_by
from ridesim.common.errors import InputError, suggest
from ridesim.common.progress import log
from ridesim.files.cells import is_empty, label
from ridesim.files.table import columns_called
from ridesim.networks.area import Area

# The columns that are read, each under all its usual names. Case and punctuation do not count.
TAGS = {
    "name": ("name", "streetname", "stname", "street", "fullname", "osmwayname"),
    "highway": ("highway", "osmwayhighway", "fclass"),
    "kind": ("facilitytype", "linktypename", "roadtype", "roadclass", "class", "type", "linktype"),
    "oneway": ("oneway", "trafdir", "dirtravel", "isoneway"),
    "junction": ("junction",),
    "tunnel": ("tunnel",),
    "motorroad": ("motorroad",),
    "area": ("area",),
    "access": ("access", "osmwayaccess"),
    "vehicle": ("vehicle",),
    "motor_vehicle": ("motorvehicle", "motorvehi"),  # a shapefile cuts names short
    "motorcar": ("motorcar",),
    "modes": ("modes", "alloweduses"),
    "rw_type": ("rwtype",),
    "status": ("status",),
    "feature_type": ("featuretyp",),
    "mtfcc": ("mtfcc",),
    "nonped": ("nonped",),
    "from_level": ("nodelevelf", "frmlvlco", "fromlevelcode"),
    "to_level": ("nodelevelt", "tolvlco", "tolevelcode"),
    "other_tags": ("othertags",),
    "kmh": ("speedkph", "speedkmh", "kph", "kmh", "maxspeed", "freespeed", "speedlimit", "speed"),
    "mph": ("speedmph", "mph", "postedspeed", "postedspe"),
    "seconds": ("traveltime", "seconds", "traveltimes"),
}
# OpenStreetMap's keys that are read. `TAGS` has each among its names.
OSM_KEYS = (
    *("name", "highway", "oneway", "junction", "tunnel", "motorroad", "area", "maxspeed"),
    *("access", "vehicle", "motor_vehicle", "motorcar"),
)


@dataclass(frozen=True)
class Source:
    """A file or folder of streets, and the keys that say how to read it."""

    path: Path
    area: Area | None = None
    crs: str | None = None
    layer: str | None = None
    oneway_column: str | None = None

    def warn(self, message: str) -> None:
        """Say something of the file, under its name."""
        log.warning("%s: %s", self.path.name, message)

    def tag_columns(self, header: Collection[Any]) -> dict[str, Any]:
        """Which of a file's columns gives each tag."""
        found = columns_called(header, TAGS)
        if self.oneway_column:
            named = columns_called(header, {"oneway": [self.oneway_column]})
            if not named:
                mend = suggest(self.oneway_column, map(str, header))
                raise InputError(f"{self.path} has no column {self.oneway_column!r}. {mend}")
            found |= named
        return found


class Tags:
    """What a file says of each link, as text. A tag that it lacks is empty."""

    def __init__(self, cells: pd.DataFrame, columns: dict[str, Any]) -> None:
        self.columns = columns
        self._cells = cells[list(dict.fromkeys(columns.values()))]

    @classmethod
    def of(cls, cells: pd.DataFrame, source: Source) -> Self:
        """The tags among a table's columns."""
        columns = source.tag_columns(cells.columns)
        if "other_tags" in columns:  # where GDAL, and so QGIS, packs all but two of OSM's keys
            packed = cells[columns["other_tags"]].astype("string")
            for tag, key in columns_called(OSM_KEYS, TAGS).items():
                if tag not in (*columns, "name", "highway"):
                    cells = cells.assign(**{key: packed.str.extract(f'"{key}"=>"([^"]*)"')[0]})
                    columns[tag] = key
        return cls(cells, columns)

    def __contains__(self, tag: str) -> bool:
        return tag in self.columns

    def __getitem__(self, rows: Any) -> "Tags":
        return Tags(self._cells.iloc[rows], self.columns)

    def written(self, tag: str) -> pd.Categorical:
        """A tag as the file spells it."""
        if tag not in self:
            return pd.Categorical.from_codes(np.zeros(len(self._cells), int), [""])
        cells = self._cells[self.columns[tag]]
        codes, values = pd.factorize(cells.astype(str).where(cells.notna(), ""))
        texts = ["" if is_empty(text.strip()) else label(text) for text in values]
        return pd.Categorical(texts)[codes]

    def map(self, tag: str, rule: Callable[[str], Any], dtype: Any = object) -> Any:
        """A function of each link's tag in lower case, worked out once for each value."""
        written = self.written(tag)
        results = [rule(text.casefold()) for text in written.categories]
        return np.array(results, dtype)[written.codes]

    def texts(self, tag: str) -> Any:
        """A tag in lower case."""
        return self.map(tag, str)

    def among(self, tag: str, *values: str) -> Bools:
        """Which links have one of some values."""
        return self.map(tag, lambda text: text in values, bool)


class Rows(Enum):
    """What a row of a file stands for."""

    STREETS = auto()  # which run both ways unless a tag says otherwise
    DIRECTIONS = auto()
    EITHER = auto()  # the format does not say


@dataclass(frozen=True, eq=False)
class Lines:
    """A table with a row for each line. Its columns are the fields that are arrays or `Tags`.

    Attributes:
        lines: Their shapes, in longitude and latitude.
        km: Their lengths: as stated, or else as drawn.
        ends: The numbers of each one's two nodes. Without them, lines meet at shared points.
    """

    lines: Any
    km: Floats
    ends: Ints | None

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Bools | Ints) -> Self:
        """Some of the rows."""
        columns: dict[str, Any] = {
            name: value[rows]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray | Tags)
        }
        return replace(self, **columns)


@dataclass(frozen=True, eq=False)
class Links(Lines):
    """All the links of a file, whoever may use them.

    Attributes:
        kmh: Their speeds, where the format fixes the unit. It comes before the tags.
        is_undirected: Links that a file of directions marks as running both ways.
    """

    tags: Tags
    rows: Rows
    kmh: Floats | None = None
    is_undirected: Bools | None = None


def drawn_km(lines: Any) -> Floats:
    """The lengths of lines that are in longitude and latitude."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    metres = pyproj.Geod(ellps="WGS84").inv(*points[:-1].T, *points[1:].T)[2]
    is_step = line[:-1] == line[1:]
    return sum_by(line[1:][is_step], metres[is_step], len(lines)) / 1000


def has_twin(lines: Any, same_shape: bool = False) -> Bools:
    """Which lines have another that runs back between the same two points."""
    start = shapely.get_coordinates(shapely.get_point(lines, 0)).round(7)
    end = shapely.get_coordinates(shapely.get_point(lines, -1)).round(7)
    shape = shapely.bounds(lines).round(7) if same_shape else np.empty((len(lines), 0))
    there = pd.MultiIndex.from_arrays([*start.T, *end.T, *shape.T])
    back = pd.MultiIndex.from_arrays([*end.T, *start.T, *shape.T])
    return back.isin(there) & (start != end).any(axis=1)
