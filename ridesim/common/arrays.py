"""The kinds of array that the project passes around, and a few helpers for them."""

from collections.abc import Mapping
from inspect import get_annotations
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


_CELLS: dict[Any, str] = {
    annotation: dtype
    for number, array, dtype in [(float, Floats, "f8"), (int, Ints, "i8"), (bool, Bools, "?")]
    for annotation in (number, array, array | None)
}


def record_type(fields: Any) -> np.dtype[Any]:
    """A dtype whose fields are also attributes, in plain Python as they are in compiled code."""
    return np.dtype((np.record, np.dtype(fields, align=True)))


def fields_of(schema: type) -> list[tuple[str, str]]:
    """The name and the dtype of each number, or array of numbers, that a class declares."""
    return [(name, _CELLS[kind]) for name, kind in get_annotations(schema).items()]


def records(dtype: np.dtype[Any], columns: Mapping[str, Any]) -> Any:
    """An array of records from its columns, of which the first has the full length."""
    rows = np.zeros(len(next(iter(columns.values()))), dtype)
    for name, column in columns.items():
        rows[name] = column
    return rows


def cells(array: NDArray[Any]) -> Any:
    """A view that reads and writes plain Python numbers, several times faster than numpy's."""
    return memoryview(array)  # type: ignore[arg-type,unused-ignore]


def numbered(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of the given sizes, each member's group and its place within it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def sum_by(group: Ints, values: Floats | None, groups: int) -> Floats:
    """The total of the values in each group; without values, the size of each."""
    return np.bincount(group, values, groups).astype(float, copy=False)


def ratio(top: Any, bottom: Any, otherwise: Any = np.nan) -> Floats:
    """Divide, with `otherwise` wherever the divisor is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.equal(bottom, 0), otherwise, np.divide(top, bottom))
