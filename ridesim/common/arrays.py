"""The kinds of array that the project passes around, and a few helpers for them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def record_type(fields: list[Any], align: bool = False) -> np.dtype[Any]:
    """A dtype whose fields are also attributes, in plain Python as they are in compiled code."""
    return np.dtype((np.record, np.dtype(fields, align)))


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
