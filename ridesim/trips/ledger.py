"""The account of every row that was read."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.files.table import Batch
from ridesim.model.clock import DAY
from ridesim.trips.trips import Remark

OTHER_DAYS = "on other days"
OUTSIDE_WINDOW = "outside the window"
REPEATED = "repeated"


class _FaultyRows(NamedTuple):
    """Some rows of a file that were dropped for one reason, with their times and fares."""

    reason: str
    file: str
    rows: Ints
    wall_s: Floats
    fare: Floats


@dataclass
class Ledger:
    """Accounts for every row: kept, or dropped for the first reason that applies to it.

    Attributes:
        remarks: How many of the kept trips each remark applies to.
    """

    kept: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    remarks: Counter[Remark] = field(default_factory=Counter)
    _kept_fares: float = 0
    _dropped_fares: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    @property
    def rows(self) -> int:
        """All rows but the headers and the blank ones."""
        return self.kept + self.dropped.total()

    @property
    def unknown(self) -> dict[str, int]:
        """The kept trips whose `length` or `fare` was nonsense, and is left to the city."""
        figures = {"length": Remark.NO_LENGTH, "fare": Remark.NO_FARE}
        return {name: self.remarks[each] for name, each in figures.items() if self.remarks[each]}

    @property
    def fare_shares(self) -> dict[str, float]:
        """By reason, the dropped rows' share of the fares of all the rows that were asked for."""
        total = self._kept_fares + sum(self._dropped_fares.values())
        return {reason: fares / total for reason, fares in self._dropped_fares.items() if fares}

    def keep(self, remarks: Ints, fare: Floats) -> None:
        """Count some trips as kept, given the remarks on each and its fare."""
        self.kept += len(remarks)
        self._kept_fares += _paid(fare)
        for remark in Remark:
            self.remarks[remark] += int(np.count_nonzero(remarks & remark.value))

    def drop(self, reason: str, count: int, example: str = "", fare: Floats | None = None) -> None:
        """Count rows under a reason, and any fares that are lost with them."""
        if count:
            self._dropped_fares[reason] += 0 if fare is None else _paid(fare)
            self.dropped[reason] += count
            self.examples[reason] = self.examples.get(reason) or example

    def sift(
        self,
        file: str,
        batch: Batch,
        faults: dict[str, Bools],
        wall_s: Floats | None = None,
        fare: Floats | None = None,
    ) -> Bools:
        """Count each faulty row under its first fault, and say which rows have none.

        `wall_s` gives the rows' times, once they are known to be on the days that are read.
        """
        keep = np.ones(len(batch), bool)
        for reason, faulty in faults.items():
            if (dropped := keep & faulty).any():
                rows = batch.rows[dropped]
                fares = np.zeros(len(rows)) if fare is None else fare[dropped]
                self.drop(reason, len(rows), f"{file}, row {rows[0]}", fares)
                keep &= ~dropped
                if wall_s is not None:
                    self._note(_FaultyRows(reason, file, rows, wall_s[dropped], fares))
        return keep

    def _note(self, rows: _FaultyRows) -> None:
        """Only a `WindowLedger` needs the rows themselves, which can be millions."""


@dataclass
class WindowLedger(Ledger):
    """The ledger of a replay, which reads whole days before it knows its window."""

    _faulty: list[_FaultyRows] = field(default_factory=list)

    def narrow(self, is_asked: Callable[[Floats], Bools], days: list[int]) -> None:
        """Hold faults only against the rows that were asked for, and begin the kept count anew.

        Args:
            is_asked: Says which of some wall-clock times were asked for.
            days: The days of the window.
        """
        self.kept = 0
        self.remarks.clear()
        self._kept_fares = 0
        self._dropped_fares.clear()
        for reason in {each.reason for each in self._faulty}:
            del self.dropped[reason], self.examples[reason]
        for each in self._faulty:
            asked = is_asked(each.wall_s)
            example = f"{each.file}, row {each.rows[asked.argmax()]}"
            self.drop(each.reason, int(asked.sum()), example, each.fare[asked])
            self.set_aside(each.wall_s[~asked], days)
        self._faulty = []

    def set_aside(self, wall_s: Floats, days: list[int]) -> None:
        """Count rows that were not asked for, given the days of the window."""
        on_the_days = int(np.isin(wall_s // DAY, days).sum())
        self.drop(OUTSIDE_WINDOW, on_the_days)
        self.drop(OTHER_DAYS, len(wall_s) - on_the_days)

    def _note(self, rows: _FaultyRows) -> None:
        self._faulty.append(rows)


def _paid(fare: Floats) -> float:
    """What some rows' riders paid. A refund is no ride, and takes nothing off."""
    return float(fare[(fare > 0) & np.isfinite(fare)].sum())


def share_in_words(share: float) -> str:
    """A share of the fares, which may be tiny."""
    if share < 0.0005:
        return "under 0.1%"
    return f"{share:.1%}" if share < 0.095 else f"{share:.0%}"


def dropped_in_words(dropped: Mapping[str, int], fare_shares: Mapping[str, float]) -> str:
    """The rows that were dropped for each reason, with their share of the fares."""
    shares = {why: f" ({share_in_words(each)} of the fares)" for why, each in fare_shares.items()}
    return ", ".join(f"{rows:,} {why}{shares.get(why, '')}" for why, rows in dropped.items())


def unknown_in_words(unknown: dict[str, int]) -> str | None:
    """Say which figures of kept trips are left to the city."""
    parts = [f"{count:,} with an impossible {figure}" for figure, count in unknown.items()]
    if not parts:
        return None
    return (
        f"Among the trips read are {' and '.join(parts)}. They did happen, so they are kept, with "
        "the city's usual figure in its place."
    )
