"""A small table, such as one of a city's, with checks that name its file, the row and the cause."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.common.errors import InputError, listed, nearest
from ridesim.common.progress import log
from ridesim.files.cells import AmbiguousError, distinct, durations, is_empty, labels, numbers
from ridesim.files.formats import FrameTable, open_table
from ridesim.files.table import Table, plain
from ridesim.model.clock import DAY, parse_clock
from ridesim.model.zones import ZoneIndex

_Parser = Callable[[pa.Array, str | None], tuple[Floats, Bools]]


class WholeTable:
    """A table read whole, whose columns are parsed as they are asked for.

    `called` gives the file's own name for a column, where that may differ from the name by which
    it is asked for. Those columns are read too. A column that the table lacks counts as empty.

    Attributes:
        rows: The number of each row, as a spreadsheet would show it.
        unread: The names of the other columns.
    """

    def __init__(
        self,
        source: Path | pd.DataFrame | Table,
        required: Sequence[str],
        optional: Sequence[str] = (),
        encoding: str | None = None,
        decimal: str | None = None,
        called: Mapping[str, str] | None = None,
    ) -> None:
        known = [*required, *optional]
        self._called = {column: column for column in known} | dict(called or {})
        needed = listed(self._called[column] for column in required)
        table = source if isinstance(source, Table) else open_table(source, known, encoding)
        self.name = f"The table of {needed}" if isinstance(table, FrameTable) else table.name
        if not table.has_header:
            raise InputError(f"{self.name} has no header. Add one, with {needed}.")
        self._decimal = decimal or table.decimal
        positions = {column: table.position(name) for column, name in self._called.items()}
        found = {column: at for column, at in positions.items() if at is not None}
        self.unread = [n for at, n in enumerate(table.header) if n and at not in found.values()]
        for name in (self._called[column] for column in required if column not in found):
            close = nearest(name, self.unread)
            has = listed(filter(None, table.header))
            mend = f"Rename {close!r}." if close else f"It needs {needed}, and has {has}."
            raise InputError(f"{self.name} has no column {name!r}. {mend}")
        absent = [self._called[column] for column in optional if column not in found]
        for other in self.unread:
            if meant := nearest(plain(other), absent, cutoff=0.7):
                log.warning("%s: column %r is not read. Did you mean %r?", self.name, other, meant)

        batches = list(table.batches(found))
        for batch in batches:
            if batch.broken:
                row, why = min(batch.broken.items())
                raise InputError(f"{self.name}, row {row}: {why}.")
        if not sum(map(len, batches)):
            raise InputError(f"{self.name} has no rows below its header. Add at least one.")
        self.rows = np.concatenate([batch.rows for batch in batches])
        self._columns = {n: pa.concat_arrays([b.columns[n] for b in batches]) for n in found}

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def __len__(self) -> int:
        return len(self.rows)

    def keep(self, wanted: Bools) -> None:
        """Drop the other rows, so that their cells are never checked."""
        self.rows = self.rows[wanted]
        self._columns = {n: cells.filter(pa.array(wanted)) for n, cells in self._columns.items()}

    def require(self, good: Bools, column: str, cause: str) -> None:
        """Refuse the table at the first row that is not good."""
        if good.all():
            return
        at = int(good.argmin())
        codes, texts = distinct(self._cells(column)[at : at + 1])
        text = texts[codes[0]]
        if len(text) > 60:
            text = f"{text[:60]}…"
        cell = repr(text) if text else "(empty)"
        name = self._called[column]
        raise InputError(f"{self.name}, row {self.rows[at]}: {name} {cell} {cause}.")

    def require_unique(self, keys: Ints | pd.Index, what: str) -> None:
        """Refuse the table at the first row that repeats another's key."""
        if (is_repeat := pd.Index(keys).duplicated()).any():
            at = is_repeat.argmax()
            raise InputError(
                f"{self.name}, row {self.rows[at]}: repeats the {what} of row "
                f"{self.rows[np.argmax(keys == keys[at])]}. Keep one of them."
            )

    def texts(self, column: str) -> pd.Index:
        """A column of labels."""
        codes, texts = labels(self._cells(column))
        return pd.Index(texts)[codes]

    def ids(self, column: str) -> pd.Index:
        """A column of labels that tell the rows apart."""
        ids = self.texts(column)
        self.require(ids != "", column, "must be given")
        self.require_unique(ids, column)
        return ids

    def flags(self, column: str) -> Bools:
        """A column of true and false, in which an empty cell is true."""
        said = self.texts(column).str.casefold()
        is_true = said.isin(["", "1", "true", "yes"])
        is_false = said.isin(["0", "false", "no"])
        self.require(is_true | is_false, column, "must be true or false, or 1 or 0")
        return is_true

    def zones(self, column: str, index: ZoneIndex) -> Ints:
        """A column of zones, as positions."""
        codes, texts = labels(self._cells(column))
        found = np.array([index.find(text) for text in texts], float)[codes]
        self.require(np.isfinite(found), column, "is not one of the zones; mend it, or add it")
        return found.astype(np.int64)

    def parsed(self, column: str, parse: _Parser = numbers) -> tuple[Floats, Bools]:
        """A column's numbers, unchecked, and which of its cells are no numbers."""
        try:
            return parse(self._cells(column), self._decimal)
        except AmbiguousError as doubt:
            raise InputError(
                f"{self.name}, column {self._called[column]}: {doubt} For a city's table it goes "
                "in city.toml; in any other, write numbers like 7400 or 7.4."
            ) from None

    def numbers(
        self, column: str, low: float = 0, high: float = np.inf, may_lack: bool = False
    ) -> Floats:
        """A column of numbers within bounds. One of `seconds` may also have cells like 0:12:30."""
        values, unreadable = self.parsed(column, durations if column == "seconds" else numbers)
        if column in self and not may_lack:
            unreadable = np.isnan(values)
        self.require(~unreadable, column, "must be a number")
        self.require(~(values < low), column, f"must be at least {low:g}")
        self.require(~(values > high), column, f"must be at most {high:g}")
        return values

    def starts_s(self) -> Floats:
        """When each row starts to hold; NaN for one that holds all day."""
        cells = self._cells("start")
        if pa.types.is_duration(cells.type):
            cells = pa.array(
                [v if v is None else str(dt.timedelta() + v) for v in cells.to_pylist()]
            )
        codes, texts = distinct(cells)
        starts_s = np.array([parse_clock(text) for text in texts], float)
        good = (starts_s < DAY) | np.array([is_empty(text) for text in texts])
        self.require(good[codes], "start", "must be a time of day from 00:00 to 23:59")
        return starts_s[codes]

    def _cells(self, column: str) -> pa.Array:
        return self._columns[column] if column in self else pa.nulls(len(self))
