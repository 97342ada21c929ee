"""A file's cells as they lie, for a table that need not have a header."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

from ridesim.common.errors import InputError, listed
from ridesim.files.cells import decimal_mark
from ridesim.files.formats import cell_text, is_workbook, read_sheets, typed_decimal_mark
from ridesim.files.text import TextFile

_SEPARATORS = "\t;|,"  # the comma comes last, since it may be a decimal mark


@dataclass(frozen=True)
class Grid:
    """Rows of trimmed text, which may differ in length.

    Attributes:
        rows: By their numbers, as a spreadsheet would show them.
        decimal: The decimal mark that the cells show; None if that cannot be told.
    """

    rows: dict[int, list[str]]
    decimal: str | None


def read_grid(path: Path, encoding: str | None = None) -> Grid:
    """Read a spreadsheet, or text whose cells are parted by a separator or by spaces."""
    if is_workbook(path):
        return _sheet(path)
    text = TextFile(path, encoding).read()
    lines = ["" if line.startswith("#") else line for line in text.split("\n")]
    separator = _separator([line for line in lines if line.strip()])
    if separator == " ":
        lines = [line.strip() for line in lines]
    try:
        reader = csv.reader(
            io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True
        )
        rows = {number: [cell.strip() for cell in row] for number, row in enumerate(reader, 1)}
    except csv.Error:
        raise InputError(f"{path} is not a table. Give a CSV or Excel file.") from None
    return Grid(rows, decimal_mark((cell for row in rows.values() for cell in row), separator))


def _separator(lines: list[str]) -> str:
    """The first mark that at least half of the lines have. The rest may be titles and notes."""
    for mark in _SEPARATORS:
        if 2 * sum(mark in line for line in lines) >= len(lines):
            return mark
    return " "


def _sheet(path: Path) -> Grid:
    """The one sheet that has numbers."""
    sheets = read_sheets(path)
    # Numbers may have been typed as text.
    filled = [
        name
        for name, rows in sheets.items()
        if any(not isinstance(cell, str) or cell[:1].isdigit() for row in rows for cell in row)
    ]
    if len(filled) > 1:
        raise InputError(
            f"{path} has numbers on several sheets ({listed(filled)}). "
            "Save each sheet that you want as a file of its own."
        )
    cells = sheets[filled[0]] if filled else []
    rows = {
        number: [cell_text(cell).strip() for cell in row] for number, row in enumerate(cells, 1)
    }
    return Grid(rows, typed_decimal_mark(cells))
