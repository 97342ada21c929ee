"""Open any table, whatever its file is called."""

import datetime as dt
import zipfile
from collections.abc import Collection, Container, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from ridesim.common.errors import InputError
from ridesim.files.cells import decimal_mark
from ridesim.files.delimited import DelimitedTable
from ridesim.files.table import SAMPLE_ROWS, Batch, Table, find_header, text_columns
from ridesim.files.text import ZIP_MAGIC, damaged, existing, first_bytes

_PACKED = ("", ".gz", ".bz2", ".xz", ".zst", ".zip")
SUFFIXES = (
    *(f".{text}{packed}" for text in ("csv", "tsv", "txt") for packed in _PACKED),
    *(".parquet", ".pq", ".xlsx", ".xlsm", ".xls", ".ods"),
)

_BATCH_ROWS = 1 << 19


def open_table(
    source: Path | pd.DataFrame, known: Collection[str], encoding: str | None = None
) -> Table:
    """Open a table by what its first bytes show. `known` column names help to find the header."""
    if isinstance(source, pd.DataFrame):
        return FrameTable(source)
    path = existing(source)
    if not path.is_file():
        raise InputError(f"{path} is not a plain file. Save the table to a file and name that.")
    if first_bytes(path).startswith(b"PAR1"):
        return ParquetTable(path)
    if is_workbook(path):
        return SheetTable(path, known)
    return DelimitedTable(path, known, encoding)


class ParquetTable(Table):
    """A Parquet file, whose parts are its row groups."""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._path = path
        with self._opened() as file:
            self.header = file.schema_arrow.names

    def sample(self) -> list[pa.Array]:
        """The first rows."""
        with self._opened() as file:
            first = next(file.iter_batches(SAMPLE_ROWS), None)
        return first.columns if first else text_columns([], len(self.header))

    def batches(self, columns: Mapping[str, int], skip: Container[int] = ()) -> Iterator[Batch]:
        """Read only the given columns."""
        names = sorted({self.header[at] for at in columns.values()})
        row = 1
        with self._opened() as file:
            for part in range(file.num_row_groups):
                if part in skip:
                    row += file.metadata.row_group(part).num_rows
                    continue
                for cells in file.iter_batches(_BATCH_ROWS, [part], names):
                    named = {name: cells[self.header[at]] for name, at in columns.items()}
                    yield Batch(part, np.arange(row, row + len(cells)), named)
                    row += len(cells)

    @contextmanager
    def _opened(self) -> Iterator[pyarrow.parquet.ParquetFile]:
        try:
            with pyarrow.parquet.ParquetFile(self._path) as file:
                yield file
        except (pa.ArrowException, OSError) as error:
            raise damaged(self._path, error) from None


class FrameTable(Table):
    """A DataFrame that a program hands over."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame.reset_index() if frame.index.name not in (None, *frame) else frame
        self.name = "the DataFrame"
        self.header = [str(name) for name in self._frame.columns]

    def sample(self) -> list[pa.Array]:
        """Rows from all over it."""
        rows = self._frame.iloc[:: len(self._frame) // SAMPLE_ROWS + 1]
        return [_arrow(rows.iloc[:, at]) for at in range(len(self.header))]

    def batches(self, columns: Mapping[str, int], skip: Container[int] = ()) -> Iterator[Batch]:
        """Give the whole frame at once."""
        if 0 not in skip:
            named = {name: _arrow(self._frame.iloc[:, at]) for name, at in columns.items()}
            yield Batch(0, np.arange(1, len(self._frame) + 1), named)


def read_sheets(path: Path) -> dict[str, list[list[Any]]]:
    """The rows of cells of each sheet of a workbook."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        return {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except CalamineError as error:
        raise damaged(path, error) from None


class SheetTable(Table):
    """The sheet of a workbook that looks most like the table wanted."""

    def __init__(self, path: Path, known: Collection[str]) -> None:
        sheets = read_sheets(path)
        texts = {name: [list(map(cell_text, row)) for row in rows] for name, rows in sheets.items()}
        scores = {name: find_header(rows, known)[0] for name, rows in texts.items()}
        title, *rivals = (name for name in scores if scores[name] == max(scores.values()))
        if rivals and scores[title]:
            raise InputError(
                f"{path} has such a table on several sheets ({title}, {', '.join(rivals)}). "
                "Save each sheet that you want as a file of its own."
            )
        self.name = str(path)
        rows = texts[title] or [[]]
        at = self._take_header(rows, known)
        self._rows = {n: row for n, row in enumerate(rows, 1) if n > at and "".join(row).strip()}
        self.decimal = typed_decimal_mark(sheets[title][at:SAMPLE_ROWS])

    def sample(self) -> list[pa.Array]:
        """The first rows."""
        return text_columns(list(self._rows.values())[:SAMPLE_ROWS], len(self.header))

    def batches(self, columns: Mapping[str, int], skip: Container[int] = ()) -> Iterator[Batch]:
        """Give the whole sheet at once, as text."""
        if 0 not in skip:
            named = {
                name: pa.array([row[at] for row in self._rows.values()], pa.string())
                for name, at in columns.items()
            }
            yield Batch(0, np.array(list(self._rows), np.int64), named)


def is_workbook(path: Path) -> bool:
    """Whether a file is a spreadsheet: an .xls, or a zip that holds an .xlsx's or .ods's parts."""
    magic = first_bytes(path)
    if not magic.startswith(ZIP_MAGIC):
        return magic.startswith(b"\xd0\xcf\x11\xe0")
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"xl/workbook.xml", "content.xml"}.isdisjoint(archive.namelist())
    except zipfile.BadZipFile:
        raise damaged(path, EOFError()) from None


def typed_decimal_mark(rows: list[list[Any]]) -> str | None:
    """The decimal mark of those numbers of a sheet that were typed as text."""
    return decimal_mark((cell for row in rows for cell in row if isinstance(cell, str)), "\t")


def cell_text(cell: Any) -> str:
    """A workbook's cell as a CSV would have it."""
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, float) and cell == round(cell, 3) != round(cell, 2):
        return f"{cell:.4f}"  # so that 1.234 cannot be taken for a thousand and more
    return str(cell)


def _arrow(column: pd.Series) -> pa.Array:
    try:
        cells = pa.array(column, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):  # mixed types, or shapes
        cells = pa.array(column.astype("string"), from_pandas=True)
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
