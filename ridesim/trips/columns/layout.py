"""The columns of a trip file: those that are read, and what a sample shows of each."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from ridesim.common.progress import log
from ridesim.files.cells import AmbiguousError, distinct, is_empty, numbers
from ridesim.files.dates import Spelling, stamps
from ridesim.files.table import Batch, Table, plain
from ridesim.trips.columns import names

STARTS = ("time", "pickup_time")
DATE_PARTS = ("year", "month", "day")
ENDS = ("origin", "destination")

# `start_time_local`, `Start Time (US/Central)` and `start_time_utc` say which clock they are on.
LOCAL = re.compile(r"(?i)[\W_]*(local|\(\w+/\w+\)|(us_)?(central|eastern|pacific|mountain))\W*$")
UTC = re.compile(r"(?i)[\W_]*(utc|gmt)\W*$")


@dataclass
class Layout:
    """Where a file keeps each meaning.

    Attributes:
        positions: The columns that are read. Those of the places join once they are chosen.
        places: The ways in which it gives a trip's two ends, the most usual first.
        given: The meanings whose columns the user named.
    """

    table: Table
    given: frozenset[str]
    positions: dict[str, int] = field(default_factory=dict)
    places: list[dict[str, int]] = field(default_factory=list)

    @cached_property
    def tlc(self) -> bool:
        """Whether it is one of TLC's files."""
        return any(self.table.position(name) is not None for name in names.TLC_ONLY)

    @cached_property
    def sample(self) -> list[pa.Array]:
        """Some rows of every column."""
        return self.table.sample()

    @property
    def points(self) -> dict[str, int] | None:
        """The columns of coordinates, if it has them."""
        return next((way for way in self.places if "origin_lon" in way), None)

    @property
    def by_ids(self) -> list[dict[str, int]]:
        """Its other ways to give a trip's ends, which name zones."""
        return [way for way in self.places if way is not self.points]

    @property
    def start(self) -> str:
        """The meaning of the first column that says when a trip was asked for."""
        return next(meaning for meaning in STARTS if meaning in self.positions)

    def warn(self, message: str) -> None:
        """Say something of the file, under its name."""
        log.warning("%s: %s", self.table.name, message)

    def sampled(self, positions: Mapping[str, int]) -> Batch:
        """The sample of some columns, under their meanings."""
        columns = {meaning: self.sample[at] for meaning, at in positions.items()}
        return Batch(0, np.arange(len(self.sample[0])) + 1, columns)

    def name(self, meaning: str) -> str:
        """What the file calls the column that has a meaning."""
        return self.table.header[self.positions[meaning]]

    def is_named(self, meaning: str, choices: Iterable[str]) -> bool:
        """Whether the column that has a meaning bears one of some names."""
        return plain(self.name(meaning)) in map(plain, choices)

    def find(self, choices: Iterable[str]) -> int | None:
        """The position of the first column that has one of some names, and no meaning yet."""
        found = map(self.table.position, choices)
        return next((at for at in found if at not in (None, *self.positions.values())), None)

    def left(self) -> list[int]:
        """The named columns that are not read."""
        used = self.positions.values()
        return [at for at, name in enumerate(self.table.header) if name and at not in used]

    def clock(self, meaning: str) -> str | None:
        """`local` or `UTC`, where a time column's name says so."""
        name = self.name(meaning)
        if LOCAL.search(name):
            return "local"
        return "UTC" if UTC.search(name) else None

    def has_times(self, at: int, part: str) -> bool:
        """Whether most of a column's cells spell out a `day_s`, or a `clock_s`."""
        cells = self.sample[at]
        if self.has_numbers(at) and not pa.types.is_duration(cells.type):
            return False
        try:
            read = stamps(cells[:200], Spelling("mdy", timezone="UTC"))
            if read.unreadable.any():
                read = stamps(cells[:200], Spelling("dmy", timezone="UTC"))
        except AmbiguousError:  # only a time has a zone's name after it
            return True
        return bool(np.isfinite(getattr(read, part)).sum() > read.unreadable.sum())

    def has_numbers(self, at: int) -> bool:
        """Whether most of a column's cells that are not empty are plain numbers."""
        if pa.types.is_temporal(self.sample[at].type):
            return False
        values, unreadable = numbers(self.sample[at], self.table.decimal or ".")
        return bool(np.isfinite(values).sum() > unreadable.sum())

    def texts(self, at: int) -> set[str]:
        """The distinct values in a column's sample."""
        codes, texts = distinct(self.sample[at])
        return {texts[code] for code in np.unique(codes) if not is_empty(texts[code])}
