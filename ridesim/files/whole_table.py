"""A small table, such as one of a city's, with checks that name its file, the row and the cause."""

import datetime as dt
from collections.abc import Sequence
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


class WholeTable:
    """A table read whole, whose columns are parsed as they are asked for."""

    def __init__(
        self,
        source: Path | pd.DataFrame | Table,
        required: Sequence[str],
        optional: Sequence[str] = (),
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        known = [*required, *optional]
        table = source if isinstance(source, Table) else open_table(source, known, encoding)
        is_frame = isinstance(table, FrameTable)
        self.name = f"The table of {listed(required)}" if is_frame else table.name
        if not table.has_header:
            raise InputError(f"{self.name} has no header. Add one, with {listed(required)}.")
        self._decimal = decimal or table.decimal
        found = {n: at for n in known if (at := table.position(n)) is not None}
        others = [name for at, name in enumerate(table.header) if name and at not in found.values()]
        self.unread = others
        for name in required:
            if name not in found:
                close = nearest(name, others)
                mend = f"Rename {close!r}." if close else f"It needs {listed(required)}."
                raise InputError(f"{self.name} has no column {name!r}. {mend}")
        for other in others:
            if meant := nearest(plain(other), set(optional) - found.keys(), cutoff=0.7):
                log.warning("%s: column %r is not read. Did you mean %r?", self.name, other, meant)

        batches = list(table.batches(found))
        for batch in batches:
            for row, why in batch.broken.items():
                raise InputError(f"{self.name}, row {row}: {why}.")
        if not sum(map(len, batches)):
            raise InputError(f"{self.name} has no rows below its header. Add at least one.")
        self.rows = np.concatenate([batch.rows for batch in batches])
        self._columns = {n: pa.concat_arrays([b.columns[n] for b in batches]) for n in found}

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def keep(self, wanted: Bools) -> None:
        """Drop the other rows, so that their cells are never judged."""
        self.rows = self.rows[wanted]
        self._columns = {n: cells.filter(pa.array(wanted)) for n, cells in self._columns.items()}

    def require(self, good: Bools, column: str, cause: str) -> None:
        """Refuse the table at the first row that is not good."""
        if not good.all():
            at = int(good.argmin())
            codes, texts = distinct(self._columns[column][at : at + 1])
            text = texts[codes[0]]
            cell = repr(text[:60] + "…" * (len(text) > 60)) if text else "(empty)"
            raise InputError(f"{self.name}, row {self.rows[at]}: {column} {cell} {cause}.")

    def require_unique(self, keys: Ints, what: str) -> None:
        """Refuse the table at the first row that repeats another's key."""
        order = np.argsort(keys, kind="stable")
        repeats = np.flatnonzero(np.diff(keys[order]) == 0)
        if len(repeats):
            at = repeats[order[repeats + 1].argmin()]
            raise InputError(
                f"{self.name}, row {self.rows[order[at + 1]]}: repeats the {what} of row "
                f"{self.rows[order[at]]}. Keep one of them."
            )

    def texts(self, column: str) -> list[str]:
        """A column of labels."""
        codes, texts = labels(self._columns[column])
        return [texts[code] for code in codes]

    def zones(self, column: str, index: ZoneIndex) -> Ints:
        """A column of zones, as positions."""
        codes, texts = labels(self._columns[column])
        found = np.array([index.find(text) for text in texts], float)[codes]
        self.require(np.isfinite(found), column, "is not one of the zones; mend it, or add it")
        return found.astype(np.int64)

    def numbers(
        self, column: str, low: float = 0, high: float = np.inf, may_lack: bool = False
    ) -> Floats:
        """A column of numbers within bounds."""
        parse = durations if column == "seconds" else numbers
        try:
            values, unreadable = parse(self._columns[column], self._decimal)
        except AmbiguousError as doubt:
            raise InputError(
                f"{self.name}, column {column}: {doubt} For a city's table it goes in "
                "city.toml; in any other, write numbers like 7400 or 7.4."
            ) from None
        self.require(~unreadable & (may_lack | ~np.isnan(values)), column, "must be a number")
        self.require(~(values < low), column, f"must be at least {low:g}")
        self.require(~(values > high), column, f"must be at most {high:g}")
        return values

    def starts_s(self) -> Floats:
        """When each row starts to hold; NaN for one that holds all day."""
        if "start" not in self:
            return np.full(len(self.rows), np.nan)
        cells = self._columns["start"]
        if pa.types.is_duration(cells.type):
            cells = pa.array(
                [v if v is None else str(dt.timedelta() + v) for v in cells.to_pylist()]
            )
        codes, texts = distinct(cells)
        starts_s = np.array([parse_clock(text) for text in texts], float)
        good = (starts_s < DAY) | np.array([is_empty(text) for text in texts])
        self.require(good[codes], "start", "must be a time of day from 00:00 to 23:59")
        return starts_s[codes]
