"""What every kind of table file has in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from ridesim.common.arrays import Ints
from ridesim.common.errors import InputError

Aliases = Mapping[str, Sequence[str]]  # the names that each meaning goes by, the usual one first

_HEADER_ROWS = 50  # how far down a header is looked for
SAMPLE_ROWS = 2000

_FIGURE = re.compile(r"[-+]?\d[-+\d.,:/ TZ]*(?:[AP]M|UTC)?")  # a number, a date or a time


@dataclass
class Batch:
    """Some rows of a table, blank ones left out.

    Attributes:
        part: Which piece of the file they come from. A piece can be skipped unread.
        rows: Their numbers, as a spreadsheet would show them.
        columns: The cells, under the names that the caller asked for.
        broken: The rows left out because their cells do not line up with the header, and why.
    """

    part: int
    rows: Ints
    columns: dict[str, pa.Array]
    broken: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, keep: np.ndarray) -> "Batch":
        """The rows that a mask keeps."""
        if keep.all():
            return self
        mask = pa.array(keep)
        columns = {name: cells.filter(mask) for name, cells in self.columns.items()}
        return Batch(self.part, self.rows[keep], columns, self.broken)


class Table(ABC):
    """A table that is read a batch at a time.

    Attributes:
        name: What messages call it.
        header: The column names as written; their numbers, from 1, if it has none.
        decimal: The decimal mark that its text uses; None if that cannot be told.
    """

    name: str
    header: list[str]
    decimal: str | None = "."
    has_header = True

    @abstractmethod
    def batches(self, columns: Mapping[str, int], skip: Container[int] = ()) -> Iterator[Batch]:
        """Read the columns at the given positions, but not the parts in `skip`."""

    @abstractmethod
    def sample(self) -> list[pa.Array]:
        """Some rows of every column, quickly, by which to judge what the columns hold."""

    def position(self, name: str) -> int | None:
        """Where a column is, whatever its case, spaces and punctuation."""
        found = self._positions.get(plain(name), [])
        if len(found) > 1:
            raise InputError(f"{self.name} has two columns called {name}. Remove or rename one.")
        return found[0] if found else None

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for at, written in enumerate(self.header):
            positions.setdefault(plain(written), []).append(at)
        return positions

    def _take_header(self, rows: Sequence[Sequence[str]], known: Collection[str]) -> int:
        """Find the header among the first rows, and give the position of the row below it."""
        names, at = find_header(rows, known)
        self.header = [name.strip() for name in rows[at]]
        figures = [cell for cell in self.header if _FIGURE.fullmatch(cell)]
        are_labels = self.header == [str(n) for n in range(len(self.header))]  # as pandas saves
        if names > 1 or are_labels or not figures or (names and len(figures) < 2):
            return at + 1
        # The row is figures, so the table begins with it.
        self.header = [str(n + 1) for n in range(len(self.header))]
        self.has_header = False
        return at


def text_columns(rows: Sequence[Sequence[str]], width: int) -> list[pa.Array]:
    """Rows of text as columns, with short rows padded."""
    return [
        pa.array([row[at] if at < len(row) else "" for row in rows], pa.string())
        for at in range(width)
    ]


@lru_cache(1 << 14)  # every trip file is searched for the same few thousand names
def plain(name: str) -> str:
    """A column name reduced to its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", name.casefold())


def columns_called(header: Iterable[Any], aliases: Aliases) -> dict[str, Any]:
    """The name that a header has for each meaning, among the meanings that it has at all."""
    written = {plain(str(name)): name for name in header}
    found = {}
    for meaning, names in aliases.items():
        if present := [name for name in map(plain, names) if name in written]:
            found[meaning] = written[present[0]]
    return found


@lru_cache(8)
def _plain_names(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(plain(name) for name in names if not name.isdigit())


def find_header(rows: Sequence[Sequence[str]], known: Collection[str]) -> tuple[int, int]:
    """How many known names the likeliest header row has, and its position.

    Where no name is known, it is the first of the widest rows, for the error to quote.
    """
    names = _plain_names(tuple(known))
    scores = [
        (len(names.intersection(map(plain, row))), sum(bool(cell.strip()) for cell in row))
        for row in rows[:_HEADER_ROWS]
    ]
    best = max(scores, default=(0, 0))
    return best[0], scores.index(best) if scores else 0
