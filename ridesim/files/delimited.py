"""CSV and its relatives, with whatever separator, title lines and ragged rows they come with."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Container, Iterator, Mapping
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ridesim.common.arrays import Ints
from ridesim.common.errors import InputError
from ridesim.files.cells import blank, decimal_mark
from ridesim.files.table import SAMPLE_ROWS, Batch, Table, find_header, text_columns
from ridesim.files.text import TextFile

_SEPARATORS = ",;\t|"
_SPACE_BEFORE_QUOTE = re.compile(rb'([,;|]) +"')

TRUNCATED = "it stops short, so the file looks truncated"
_TOO_WIDE = "it has more cells than the header; put quotes around text that holds a separator"

csv.field_size_limit(max(csv.field_size_limit(), 1 << 30))  # a cell may hold a whole polygon


class DelimitedTable(Table):
    """A text table. Arrow parses the regular rows; the odd ones are mended or set aside."""

    def __init__(self, path: Path, known: Collection[str], encoding: str | None) -> None:
        self.name = str(path)
        self._file = TextFile(path, encoding)
        with closing(self._file.blocks(1 << 18)) as blocks:  # type: ignore[type-var]
            sample = next(blocks, b"").decode()
        if not sample.strip():
            raise InputError(f"{path} is empty. It needs a header and a row for each record.")
        if "\0" in sample:
            raise InputError(f"{path} is not a table. Give a CSV, Parquet or Excel file.")
        trials = {mark: self._split(sample, mark) for mark in _SEPARATORS}
        self._separator = max(trials, key=lambda mark: _tableness(trials[mark], known))
        rows = trials[self._separator] or [[]]
        self._rows_above = self._take_header(rows, known)
        body = self._body = [row for row in rows[self._rows_above :] if row]
        # Some of TLC's files end every row with empty cells that the header does not name.
        usual = Counter(map(len, body)).most_common(1)[0][0] if body else 0
        self._width = max(usual, len(self.header))
        self._fewest_cells = min(map(len, body[:-1]), default=0)
        self._padded_quotes = bool(_SPACE_BEFORE_QUOTE.search(sample.encode()))
        self.decimal = decimal_mark((cell for row in body for cell in row), self._separator)

    def sample(self) -> list[pa.Array]:
        """The first rows."""
        return text_columns(self._body, len(self.header))

    def batches(self, columns: Mapping[str, int], skip: Container[int] = ()) -> Iterator[Batch]:
        """Read a block of lines at a time."""
        first_row = 1
        for part, block in enumerate(self._file.blocks()):
            if part in skip:
                first_row += block.count(b"\n")
                continue
            if self._padded_quotes:
                block = _SPACE_BEFORE_QUOTE.sub(rb'\1"', block)
            batch, count = self._batch(part, block, first_row, columns)
            first_row += count
            yield batch

    def _batch(
        self, part: int, block: bytes, first_row: int, columns: Mapping[str, int]
    ) -> tuple[Batch, int]:
        unnamed = range(len(self.header), self._width)
        cells, rows, broken = self._parse(block, first_row, {*columns.values(), *unnamed})
        count = len(rows) + len(broken)
        lines = block.count(b"\n")
        if not block.endswith(b"\n"):
            lines += 1
        if count < lines:
            self._check_quotes(block.decode(), first_row)
        keep = rows > self._rows_above
        for at in unnamed:
            spilled = keep & ~blank(cells[at])
            broken |= dict.fromkeys(rows[spilled].tolist(), _TOO_WIDE)
            keep &= ~spilled
        if self._all_blank(cells, keep).any():
            keep &= ~self._all_blank(self._parse(block, first_row, range(self._width))[0], keep)
        named = {name: cells[at] for name, at in columns.items()}
        broken = {row: why for row, why in sorted(broken.items()) if row > self._rows_above}
        return Batch(part, rows, named, broken).where(keep), count

    def _check_quotes(self, text: str, first_row: int) -> None:
        """Some cell runs over several lines. Refuse it if it has swallowed other rows."""
        lines = text.split("\n")
        done = 0
        reader = csv.reader(io.StringIO(text), delimiter=self._separator)
        for row, _ in enumerate(reader, first_row):
            own = lines[done : reader.line_num]
            done = reader.line_num
            if len(own) > 1 and self._is_stray_quote(own):
                raise InputError(
                    f'{self.name}, line {row}: a quote (") opens and does not close in its row, so '
                    "the rows below it would be lost. Close or remove it."
                )

    def _is_stray_quote(self, lines: list[str]) -> bool:
        marks = [line.count(self._separator) for line in lines if line.strip()]
        if len(marks) > 1 and set(marks) == {len(self.header) - 1} != {0}:
            return True  # each line is a whole row by itself
        try:
            next(csv.reader(lines, delimiter=self._separator, strict=True))
        except csv.Error:
            return True
        return False

    def _parse(
        self, block: bytes, first_row: int, wanted: Collection[int]
    ) -> tuple[dict[int, pa.Array], Ints, dict[int, str]]:
        """The wanted columns, their row numbers, and the rows that could not be mended."""
        odd: dict[int, str] = {}

        def set_aside(row: Any) -> str:
            odd[first_row + row.number - 1] = row.text
            return "skip"

        names = [str(at) for at in range(self._width)]
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(block) + 1, column_names=names
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self._separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=[names[at] for at in wanted],
            ),
        )
        rows = np.arange(first_row, first_row + len(table) + len(odd))
        cells = {at: table[names[at]].combine_chunks() for at in wanted}
        if not odd:
            return cells, rows, {}
        mended, broken = self._mend(odd, None if block.endswith(b"\n") else int(rows[-1]))
        rows = np.array([*np.setdiff1d(rows, list(odd)), *mended], np.int64)
        order = np.argsort(rows)
        for at in wanted:
            extra = pa.array([row[at] for row in mended.values()], pa.string())
            cells[at] = pa.concat_arrays([cells[at], extra]).take(order)
        return cells, rows[order], broken

    def _mend(
        self, odd: Mapping[int, str], unfinished: int | None
    ) -> tuple[dict[int, list[str]], dict[int, str]]:
        """Pad short rows and trim empty tails, as a spreadsheet would."""
        mended = {}
        broken = {}
        for row, text in odd.items():
            cells = next(iter(self._split(text, self._separator)), [])
            if text.startswith("#"):
                cells = []
            if any(cell.strip() for cell in cells[self._width :]):
                broken[row] = _TOO_WIDE
            elif row == unfinished and len(cells) < self._fewest_cells and "".join(cells).strip():
                broken[row] = TRUNCATED
            else:
                mended[row] = cells + [""] * (self._width - len(cells))
        return mended, broken

    def _split(self, text: str, separator: str) -> list[list[str]]:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, SAMPLE_ROWS))
        except csv.Error:
            if not rows:
                raise InputError(f"{self.name} has no rows that a table would have.") from None
        return rows

    @staticmethod
    def _all_blank(cells: Mapping[int, pa.Array], among: np.ndarray) -> np.ndarray:
        for column in cells.values():
            if not among.any():
                break
            among = among & blank(column)
        return among


def _tableness(rows: list[list[str]], known: Collection[str]) -> tuple[int, int]:
    """How well a separator splits a file: by the names that it finds, or else into wide rows."""
    widths = Counter(len(row) for row in rows if row)
    return find_header(rows, known)[0], widths.most_common(1)[0][0] if widths else 0
