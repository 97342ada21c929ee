"""The account of every row that was read."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ridesim.common.arrays import Bools
from ridesim.files.table import Batch

OTHER_DAYS = "on other days"
REPEATED = "repeated"


@dataclass
class Ledger:
    """Accounts for every row: kept, or dropped for the first reason that applies to it.

    Attributes:
        unknown: The kept trips whose `fare` or `length` was nonsense, and is left to the city.
    """

    kept: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    unknown: Counter[str] = field(default_factory=Counter)

    @property
    def rows(self) -> int:
        """All rows but the headers and the blank ones."""
        return self.kept + self.dropped.total()

    def drop(self, reason: str, count: int, example: str = "") -> None:
        """Count rows under a reason."""
        if count:
            self.dropped[reason] += count
            self.examples[reason] = self.examples.get(reason) or example

    def sift(self, file: str, batch: Batch, faults: dict[str, Bools]) -> Bools:
        """Count each faulty row under its first fault, and say which rows have none."""
        keep = np.ones(len(batch), bool)
        for reason, faulty in faults.items():
            if (dropped := keep & faulty).any():
                self.drop(reason, int(dropped.sum()), f"{file}, row {batch.rows[dropped.argmax()]}")
                keep &= ~dropped
        return keep


def unknown_in_words(unknown: dict[str, int]) -> str | None:
    """Say which figures of kept trips are left to the city."""
    parts = [f"{count:,} with an impossible {figure}" for figure, count in unknown.items()]
    if not parts:
        return None
    return (
        f"Among the trips read are {' and '.join(parts)}. They did happen, so they are kept, with "
        "the city's usual figure in its place."
    )
