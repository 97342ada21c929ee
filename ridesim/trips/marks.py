"""The columns of a trip file that say yes or no, such as whether a ride was booked."""

import numpy as np

from ridesim.common.arrays import Bools
from ridesim.common.errors import InputError
from ridesim.files.cells import is_empty, labels
from ridesim.files.table import Batch
from ridesim.trips.columns.layout import Layout

_YES = {"y", "yes", "true", "t", "1", "1.0", "x"}
_NO = {"n", "no", "false", "f", "0", "0.0"}


def could_be_marks(at: int, layout: Layout) -> bool:
    """Whether a column ever says yes or no. One called `scheduled` may hold times."""
    words = {text.casefold() for text in layout.texts(at)}
    return not words or not words.isdisjoint(_YES | _NO)


def marked(batch: Batch, meaning: str, layout: Layout) -> Bools:
    """The rows that say yes. An empty cell says no, and so does a file without the column."""
    if meaning not in batch.columns:
        return np.zeros(len(batch), bool)
    codes, texts = labels(batch.columns[meaning])
    words = [text.casefold() for text in texts]
    is_clear = np.array([word in _YES | _NO or is_empty(word) for word in words], bool)[codes]
    if not is_clear.all():
        at = is_clear.argmin()
        raise InputError(
            f"{layout.table.name}, row {batch.rows[at]}: {texts[codes[at]][:40]!r} in column "
            f"{layout.name(meaning)!r} is neither yes nor no. Write Y and N, or 1 and 0; or name "
            f"another column with --set columns.{meaning}=NAME."
        )
    return np.array([word in _YES for word in words], bool)[codes]
