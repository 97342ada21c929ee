"""Read an origin-destination matrix: find its labels and its numbers, or say why that fails."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from ridesim.common import limits
from ridesim.common.arrays import Floats
from ridesim.common.errors import InputError, counted, listed
from ridesim.common.progress import log
from ridesim.files.cells import AmbiguousError, durations, is_empty, label, numbers
from ridesim.files.grid import read_grid
from ridesim.files.table import plain
from ridesim.files.text import damaged
from ridesim.model.zones import ZoneIndex

_INFINITE = {"inf", "+inf", "infinity", "∞"}
_TOTAL = re.compile(r"(row|col|column|grand)?(totals?|sums?)|all|σ")
_NUMBER = re.compile(r"[-+−($€£¥₹\s]*[.,]?\d[-+\d.,:'’eE\s)$€£¥₹]*")
_PAIR_HEADS = {("from", "to"), ("o", "d"), ("source", "target"), ("orig", "dest")}
_NAMES_DESTINATIONS = re.compile(r"(?i)\s*(to|dest|destinations?|rider.?zone)(?![a-z])")
_NAMES_ORIGINS = re.compile(r"(?i)\s*(from|orig|origins?|car.?zone)\s*$")
_MOST_PAIR_COLUMNS = 6  # a table of pairs has no more
_ROUNDING = 0.005  # by which a printed total may miss the sum


@dataclass(frozen=True)
class Matrix:
    """A figure from each zone to each zone.

    Attributes:
        name: What messages call it.
        labels: The zones, in the order of both rows and columns; None if it does not name them.
        values: NaN for a blank, and infinite where it says so.
        heading: Its titles, notes and corner, which may tell the unit.
    """

    name: str
    labels: list[str] | None
    values: Floats
    heading: str = ""

    @property
    def is_one_number(self) -> bool:
        """Whether it is a single figure for every pair, however many zones there are."""
        return self.values.ndim == 0


@dataclass(frozen=True)
class Cells:
    """A rectangle of cells, among which there may still be labels.

    Attributes:
        name: What messages call it.
        body: The cells, as text, or as floats if that is how they came.
        numbers: The number of each row, for messages.
        top: The labels of the columns, once they are known.
        side: Those of the rows.
        heading: Its titles, notes and corner.
        decimal: The decimal mark of the text.
        may_hold_labels: Whether the first row and column may be labels, as in a file.
        has_gaps: Whether a row with no figure was passed over.
    """

    name: str
    body: np.ndarray
    numbers: Sequence[int]
    top: list[str] | None = None
    side: list[str] | None = None
    heading: str = ""
    decimal: str | None = "."
    may_hold_labels: bool = False
    has_gaps: bool = False

    @classmethod
    def of_file(cls, path: Path, encoding: str | None, decimal: str | None) -> Self:
        """The cells of a file, less its titles, notes and empty margins."""
        if path.suffix.lower() in (".parquet", ".pq"):
            try:
                return cls.of_frame(str(path), pd.read_parquet(path))
            except (pa.ArrowException, OSError) as error:
                raise damaged(path, error) from None
        grid = read_grid(path, encoding)
        filled = {number: row for number, row in grid.rows.items() if any(row)}
        remarks = _remarks(filled)
        rows = {number: row for number, row in filled.items() if number not in remarks}
        if not rows:
            raise InputError(f"{path} has no numbers. It needs a row and a column for each zone.")
        between = range(min(rows), max(rows))
        return cls(
            name=str(path),
            body=_rectangle(str(path), rows),
            numbers=list(rows),
            heading=" ".join(remarks.values()),
            decimal=decimal or grid.decimal,
            may_hold_labels=True,
            has_gaps=any(len(grid.rows[n]) > 1 for n in between if n not in rows),
        )

    @classmethod
    def of_frame(cls, name: str, frame: pd.DataFrame) -> Self:
        """The cells of a DataFrame. The positions that pandas gives by itself are not labels."""
        if frame.index.nlevels > 1 or frame.columns.nlevels > 1:
            raise InputError(
                f"{name} has several levels of labels. Keep one for the rows and one for the "
                "columns, or use reset_index() on a table with a row for each pair."
            )
        _check_rows_are_origins(name, str(frame.index.name), str(frame.columns.name))
        if not _is_labelled(frame.index) and frame.shape[1] == len(frame) + 1:
            first = [_label(cell) for cell in frame.iloc[:, 0]]
            if set(first) == {_label(cell) for cell in frame.columns[1:]}:  # as read_csv leaves it
                _check_rows_are_origins(name, str(frame.columns[0]))
                frame = frame.iloc[:, 1:].set_axis(first)
        top = [_label(cell) for cell in frame.columns]
        side = [_label(cell) for cell in frame.index]
        has_top = _is_labelled(frame.columns)
        has_side = _is_labelled(frame.index)
        if set(top) == set(side) and top != side:  # one of them was put in another order
            has_top = has_side = True
        return cls(
            name=name,
            body=_as_body(frame.to_numpy()),
            numbers=range(1, len(frame) + 1),
            top=top if has_top else None,
            side=side if has_side else None,
        )

    @classmethod
    def given(cls, name: str, value: Any) -> Self:
        """The cells of a DataFrame, an array or a list of rows."""
        if isinstance(value, pd.DataFrame):
            return cls.of_frame(name, value)
        if isinstance(value, np.ma.MaskedArray):
            value = value.tolist()
        if isinstance(value, list | tuple):
            _check_rows(name, value)
            value = np.array([list(row) for row in value], object)
        if not isinstance(value, np.ndarray):
            raise InputError(
                f"{name} is a {type(value).__name__}. Give a list of rows, an array or a DataFrame."
            )
        if value.ndim != 2:
            raise InputError(
                f"{name} has the shape {value.shape}, and needs a row and a column for each zone. "
                "Figures that change through the day go in a table with a `start` column."
            )
        return cls(name, _as_body(np.asarray(value)), range(1, len(value) + 1))

    def first_row(self) -> frozenset[str]:
        """The zones that the first row would name, if it were labels."""
        return frozenset(self.top or map(_label, self.body[:1].ravel())) - {""}

    def matrix(
        self, known: Collection[frozenset[str]], unit_s: float | None, columns: str
    ) -> Matrix:
        """Read the matrix.

        Args:
            known: Sets of zones that the city has elsewhere. A row that is one of them is labels.
            unit_s: For times, the seconds in their unit. A cell like 0:12:30 is put into it.
            columns: The header that it would need as a table of pairs, for messages.
        """
        cells = _labels_apart(self, known) if self.may_hold_labels else self
        cells = _without_totals(cells)
        as_pairs = f"A table with a row for each pair needs the header {columns}."
        if cells.top and not cells.side and tuple(map(plain, cells.top[:2])) in _PAIR_HEADS:
            raise InputError(f"{self.name} has the header {listed(cells.top)}. {as_pairs}")
        _check_square(cells, as_pairs)
        limits.check(len(cells.body), limits.ZONES, f"zones in {self.name}", "Merge some of them.")
        values = _values(cells, unit_s)
        if not cells.side and _lists_pairs(values):
            raise InputError(
                f"{self.name} is square, but its first two columns look like pairs of zones. "
                f"{as_pairs} If it is a matrix, label its rows and columns."
            )
        _check_labels(self.name, cells.side or [])
        _check_labels(self.name, cells.top or [])
        if cells.top and cells.side:
            values = values[:, _columns_of_rows(self.name, cells.side, cells.top)]
        _check_no_totals(cells, values)
        return Matrix(self.name, cells.side or cells.top, values, cells.heading)


def _is_figure(text: str) -> bool:
    """Whether text stands for a number, or for the lack of one."""
    return bool(_NUMBER.fullmatch(text)) or is_empty(text) or text.casefold() in _INFINITE


def _label(cell: object) -> str:
    """A label. numpy saves a zone's number as it does any other, like 1.000e+00."""
    text = label(cell)
    is_exponent = re.fullmatch(r"\d\.\d+[eE]\+?0?\d", text)
    return label(float(text)) if is_exponent else text


def _is_labelled(axis: pd.Index) -> bool:
    is_positions = isinstance(axis, pd.RangeIndex) and axis.equals(pd.RangeIndex(len(axis)))
    return axis.name is not None or not is_positions


def _as_body(cells: np.ndarray) -> np.ndarray:
    if cells.dtype.kind in "iuf":
        return cells.astype(float)
    if cells.dtype.kind == "m":
        cells = pd.DataFrame(cells).to_numpy(object)
    texts = ["" if cell is pd.NA else str(cell).strip() for cell in cells.ravel()]
    return np.array(texts, object).reshape(cells.shape)


def _check_rows_are_origins(name: str, of_rows: str, of_columns: str = "") -> None:
    """A corner, or a DataFrame's names for its axes, may show that it is the wrong way round."""
    if _NAMES_DESTINATIONS.match(of_rows) or _NAMES_ORIGINS.match(of_columns):
        raise InputError(
            f"{name} seems to have a row for each destination, and needs one for each origin. "
            "Transpose it; or if its rows are origins, name them `from`."
        )


def _check_rows(name: str, rows: Sequence[Any]) -> None:
    for number, row in enumerate(rows, 1):
        is_row = isinstance(row, list | tuple | pd.Series) or getattr(row, "ndim", 0) == 1
        if not is_row:
            raise InputError(
                f"{name}, row {number}: {row!r:.40} is not a list. Give a list of rows, each with "
                "a number for every zone."
            )
        if len(row) != len(rows[0]):
            _refuse_ragged(name, number, len(row), len(rows[0]))


def _refuse_ragged(name: str, number: int, length: int, usual: int) -> NoReturn:
    raise InputError(
        f"{name}, row {number}: has {counted(length, 'cell')}, and another row has {usual}. "
        "Give every row a cell for each zone, with NaN where there is no figure."
    )


def _remarks(rows: dict[int, list[str]]) -> dict[int, str]:
    """Titles and notes: rows with words in a single cell, which no other row has as a label."""
    uses = Counter(cell for row in rows.values() for cell in row)
    if max(map(len, rows.values()), default=0) == 1:  # a single zone
        return {}
    texts = {number: [cell for cell in row if cell] for number, row in rows.items()}
    return {
        number: cells[0]
        for number, cells in texts.items()
        if len(cells) == 1 and not _is_figure(cells[0]) and uses[cells[0]] == 1
    }


def _rectangle(name: str, rows: dict[int, list[str]]) -> np.ndarray:
    """The rows, less the empty columns at either side."""
    first, *others = rows.values()
    is_one_short = {len(row) for row in others} == {len(first) + 1} == {len(others) + 1}
    if is_one_short and set(first) == {row[0] for row in others}:  # as R writes, with no corner
        rows = rows | {min(rows): ["", *first]}
    used = [at for row in rows.values() for at, cell in enumerate(row) if cell]
    left = min(used)
    right = max(used) + 1
    longest = max(rows, key=lambda number: len(rows[number]))
    for number, row in rows.items():
        if len(row) < right:
            usual = Counter(map(len, rows.values())).most_common(1)[0][0]
            if usual == len(row):
                _refuse_ragged(name, longest, len(rows[longest]), usual)
            _refuse_ragged(name, number, len(row), right)
    return np.array([row[left:right] for row in rows.values()], object)


def _labels_apart(cells: Cells, known: Collection[frozenset[str]]) -> Cells:
    """Take a file's first row and column as labels, where that is what they are."""
    body = cells.body
    height, width = body.shape
    corner = body[0, 0]
    top = [_label(cell) for cell in body[0]]
    side = [_label(cell) for cell in body[:, 0]]
    has_words_on_top = _are_words(top[1:])
    has_words_at_side = _are_words(side[1:])
    if has_words_on_top:
        has_top = True
        has_side = has_words_at_side or not corner or bool(set(top[1:]) & set(side[1:]))
    elif has_words_at_side:
        has_top = not corner or width == height
        has_side = True
    elif not _is_figure(corner):
        has_top = True
        has_side = width > 1
    elif not corner:
        has_top = has_side = _has_numbers_as_labels(cells, top[1:], side[1:], known)
    else:
        has_top = height == width + 1 and _are_zones(top, known) and not _ends_in_sums(body)
        has_side = False
    if not has_top and not has_side:
        _check_first_row(cells, top, side)
    if has_top and has_side:
        _check_rows_are_origins(cells.name, corner)
    first_row = int(has_top)
    first_column = int(has_side)
    return replace(
        cells,
        body=body[first_row:, first_column:],
        numbers=cells.numbers[first_row:],
        top=top[first_column:] if has_top else None,
        side=side[first_row:] if has_side else None,
        heading=f"{cells.heading} {corner}" if has_top and has_side else cells.heading,
    )


def _are_words(texts: Sequence[str]) -> bool:
    """Whether a row or a column is labels. One slip among many numbers does not make it so."""
    words = [text for text in texts if not _is_figure(text)]
    if any(_TOTAL.fullmatch(plain(word)) for word in words):
        return True
    return 2 * len(words) > len(texts)


def _are_zones(labels: Sequence[str], known: Collection[frozenset[str]]) -> bool:
    """Whether some numbers are surely zones: they count up, or the city has them elsewhere."""
    counts = [frozenset(str(start + n) for n in range(len(labels))) for start in (0, 1)]
    return len(set(labels)) == len(labels) and frozenset(labels) in [*counts, *known]


def _has_numbers_as_labels(
    cells: Cells, top: list[str], side: list[str], known: Collection[frozenset[str]]
) -> bool:
    """Whether an empty corner lies between labels. If not, it begins a blank diagonal."""
    if any(cells.body.diagonal()) or _are_zones(top, known) or _are_zones(side, known):
        return True
    if set(top) != set(side) or len(set(top)) < len(top) or not all(map(str.isdigit, top)):
        return False
    raise InputError(
        f"{cells.name}: {listed(top)} in the first row and column could be zones or figures. "
        "Write `from` in the empty corner if they are zones, or NaN if they are figures."
    )


def _check_first_row(cells: Cells, top: list[str], side: list[str]) -> None:
    """Speak up if the first row of an unlabelled matrix counts 1, 2, 3, as a header would."""
    counting = [str(n + 1) for n in range(len(top))]
    is_square = len(cells.body) == len(top)
    if is_square and cells.has_gaps and top == counting:
        raise InputError(
            f"{cells.name} has an empty row, so {listed(top)} could be its header or its first "
            "zone's figures. Remove the empty row, or fill it with 0 or NaN if it is a zone's."
        )
    has_figure_for_corner = top[1:] == side[1:] == counting[:-1]
    if is_square and len(top) > 2 and (top == counting or has_figure_for_corner):
        log.warning(
            "%s: the first row, %s, is read as figures. If those are zones, put them in the first "
            "row and the first column, with an empty corner.",
            cells.name,
            listed(top),
        )


def _ends_in_sums(body: np.ndarray) -> bool:
    """Whether the last row of some cells is the sum of two or more rows above it."""
    try:
        values = np.where(body == "", "0", body).astype(float)
    except ValueError:
        return False
    return _is_last_a_sum(values)


def _is_last_a_sum(values: Floats) -> bool:
    finite = np.nan_to_num(values, posinf=0, neginf=0).clip(-1e15, 1e15)
    sums = finite[:-1].sum(axis=0)
    return len(values) > 2 and sums.any() and np.allclose(finite[-1], sums, _ROUNDING, 0)


def _without_totals(cells: Cells) -> Cells:
    """Leave out a last row and a last column that are labelled as totals."""
    if cells.side and len(cells.side) > 1 and _TOTAL.fullmatch(plain(cells.side[-1])):
        log.warning("%s: the row %r is left out, as a total.", cells.name, cells.side[-1])
        cells = replace(cells, body=cells.body[:-1], side=cells.side[:-1])
    if cells.top and len(cells.top) > 1 and _TOTAL.fullmatch(plain(cells.top[-1])):
        log.warning("%s: the column %r is left out, as a total.", cells.name, cells.top[-1])
        cells = replace(cells, body=cells.body[:, :-1], top=cells.top[:-1])
    return cells


def _check_no_totals(cells: Cells, values: Floats) -> None:
    if not (_is_last_a_sum(values) and _is_last_a_sum(values.T)):
        return
    cause = f"{cells.name}: the last row and column are the sums of the others."
    if not (cells.top or cells.side):
        raise InputError(f"{cause} Remove them, or label the rows and columns if they are a zone.")
    log.warning("%s They are read as a zone. Remove them if they are totals.", cause)


def _check_square(cells: Cells, as_pairs: str) -> None:
    height, width = cells.body.shape
    if height == width > 0:
        return
    mend = "Give it a row and a column for each zone, with no totals and none wholly blank."
    if cells.top and cells.side:
        if no_row := [zone for zone in cells.top if zone not in cells.side]:
            mend = f"Add a row for {listed(map(repr, no_row))}, or remove its column."
        elif no_column := [zone for zone in cells.side if zone not in cells.top]:
            mend = f"Add a column for {listed(map(repr, no_column))}, or remove its row."
    elif height == width + 1 and cells.may_hold_labels and not cells.top:
        mend += " If the first row is zones, put them in the first column too, after a corner."
    if width <= _MOST_PAIR_COLUMNS and not (cells.top and cells.side) and width > 2:
        mend += f" {as_pairs}"
    raise InputError(
        f"{cells.name} is not square: it has {counted(height, 'row')} and "
        f"{counted(width, 'column')} of figures. {mend}"
    )


def _values(cells: Cells, unit_s: float | None) -> Floats:
    if cells.body.dtype != object:
        return cells.body
    texts = [text.encode(errors="replace").decode() for text in cells.body.ravel()]
    is_infinite = np.array([text.casefold() in _INFINITE for text in texts])
    column = pa.array(texts, pa.string(), mask=is_infinite)
    try:
        values, unreadable = numbers(column, cells.decimal)
        if unit_s and unreadable.any():
            seconds, unreadable = durations(column, cells.decimal, unit_s)
            values = seconds / unit_s
    except AmbiguousError as doubt:
        raise InputError(f"{cells.name}: {doubt} It goes in city.toml.") from None
    if unreadable.any():
        at = int(unreadable.argmax())
        row, place = divmod(at, len(cells.body))
        where = f"under {cells.top[place]!r}" if cells.top else f"figure {place + 1}"
        raise InputError(
            f"{cells.name}, row {cells.numbers[row]}, {where}: {texts[at][:60]!r} must be a "
            "number. Write it with no unit, or leave it blank if there is none."
        )
    return np.where(is_infinite, np.inf, values).reshape(cells.body.shape)


def _lists_pairs(values: Floats) -> bool:
    """Whether rows are two numbered zones and their figures, and square only by chance."""
    if not 2 < len(values) <= _MOST_PAIR_COLUMNS or not np.nan_to_num(values.diagonal()).any():
        return False
    zones = set(values[:, :2].ravel())
    counts = [set(range(start, start + len(zones))) for start in (0, 1)]
    are_distinct = len({(row[0], row[1]) for row in values}) == len(values)
    return zones in counts and are_distinct and not set(values[:, 2]) & zones


def _check_labels(name: str, labels: Sequence[str]) -> None:
    if "" in labels:
        raise InputError(f"{name} has a row or a column with no label. Label it, or remove it.")
    for zone, count in Counter(labels).items():
        if count > 1:
            raise InputError(f"{name} has the label {zone!r} twice. Give each zone its own.")


def _columns_of_rows(name: str, side: list[str], top: list[str]) -> list[int]:
    """For each row, the column that has its label."""
    index = ZoneIndex(pd.DataFrame(index=top))
    found = [index.find(zone) for zone in side]
    columns = [at for at in dict.fromkeys(found) if at is not None]
    if len(columns) < len(side):
        spare = [zone for at, zone in enumerate(top) if at not in columns]
        lone = [zone for zone in side if zone not in top]
        raise InputError(
            f"{name} has a row for {listed(lone)} and a column for {listed(spare)}. Give the rows "
            "and the columns the same labels, or write NaN in the corner if there are no labels."
        )
    return columns
