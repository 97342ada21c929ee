"""The same trips in two files. Within one file, two equal rows may well be two riders."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ridesim.common.arrays import Bools, Floats
from ridesim.model.clock import DAY, MINUTE
from ridesim.trips.trips import Trips

_NEARLY_ALL = 0.9
_BEYOND_CHANCE = 0.1


class Repeats:
    """Remembers the trips of earlier files, on the days that several files cover.

    Each trip of an earlier file accounts for one equal trip of a later one.
    """

    def __init__(self, shared_days: Collection[int], compared: Collection[str]) -> None:
        self._days = list(shared_days)
        self._compared = compared
        self._kept: list[pd.Series] = []  # the times of the trips, by their fingerprints
        self.next_file()

    def next_file(self) -> None:
        """Begin another file."""
        earlier = (
            pd.concat(self._kept) if self._kept else pd.Series([], np.array([], np.uint64), float)
        )
        self._unmatched = earlier.index.value_counts()
        self._earlier_s = np.sort(earlier.to_numpy())

    def among(self, trips: Trips) -> Bools:
        """Which of a batch's trips an earlier file had."""
        repeated = np.zeros(len(trips.true_s), bool)
        if not self._days or not (shared := np.isin(trips.wall_s // DAY, self._days)).any():
            return repeated
        figures = ("true_s", "origin", "destination", *self._compared)
        frame = pd.DataFrame({name: getattr(trips, name)[shared].round(2) for name in figures})
        prints = pd.util.hash_pandas_object(frame.fillna(-1) + 0.0, index=False)
        time_s = trips.true_s[shared]
        equal = np.zeros(len(frame), bool)
        if len(self._earlier_s):
            unmatched = self._unmatched.reindex(prints, fill_value=0).to_numpy()
            equal = prints.groupby(prints).cumcount().to_numpy() < unmatched
            if (share := self._share(time_s, equal)) < _NEARLY_ALL:
                # Two trips often agree in rough figures by chance, but seldom in exact lengths.
                exact = (trips.seconds[shared] % MINUTE > 0) & ("seconds" in self._compared)
                equal &= exact & ((time_s % MINUTE > 0) | (share > _BEYOND_CHANCE))
            self._unmatched = self._unmatched.sub(prints[equal].value_counts(), fill_value=0)
        self._kept.append(pd.Series(time_s[~equal], prints[~equal].to_numpy()))
        repeated[shared] = equal
        return repeated

    def _share(self, time_s: Floats, equal: Bools) -> float:
        """The share of the smaller side's trips that both have, over the time that both cover."""
        if not equal.any():
            return 0.0
        first_s = max(time_s.min(), self._earlier_s[0])
        last_s = min(time_s.max(), self._earlier_s[-1])
        sizes = (((s >= first_s) & (s <= last_s)).sum() for s in (time_s, self._earlier_s))
        return equal.sum() / min(sizes)
