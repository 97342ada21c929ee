"""A city's junctions, and the one-way streets between them."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.model.daily import Daily

_OF_JUNCTIONS = "ids", "lon", "lat", "zone", "pickups", "dropoffs", "may_stop"


@dataclass(frozen=True, eq=False)
class Streets:
    """The first seven arrays have an entry for each junction, and the next four for each street.

    Attributes:
        zone: The junction's position in the city's zones.
        pickups: The weight by which a zone's riders fall on it; likewise `dropoffs`.
        may_stop: False on a motorway, where cars only pass through.
        tail: The junction that a street leaves; `head` is the one that it leads to.
        traffic: By period and zone, how many times as long driving takes; None if never. A drive
            takes the geometric mean of the factors at its two ends.
    """

    ids: Any
    lon: Floats
    lat: Floats
    zone: Ints
    pickups: Floats
    dropoffs: Floats
    may_stop: Bools
    tail: Ints
    head: Ints
    seconds: Floats
    km: Floats
    traffic: Daily | None = None

    @classmethod
    def plain(
        cls, lon: Floats, lat: Floats, tail: Ints, head: Ints, seconds: Floats, km: Floats
    ) -> Self:
        """Streets whose junctions are numbered, and all alike."""
        ids = np.arange(len(lon))
        ones = np.ones(len(lon))
        return cls(ids, lon, lat, ids * 0, ones, ones, ones > 0, tail, head, seconds, km)

    def __len__(self) -> int:
        return len(self.lon)

    def among(self, kept: Bools) -> Self:
        """Some of the junctions, and the streets between them."""
        number = np.cumsum(kept) - 1
        joins = kept[self.tail] & kept[self.head]
        return replace(
            self,
            **{name: getattr(self, name)[kept] for name in _OF_JUNCTIONS},
            tail=number[self.tail[joins]],
            head=number[self.head[joins]],
            seconds=self.seconds[joins],
            km=self.km[joins],
        )

    @cached_property
    def neighbours(self) -> Ints:
        """How many other junctions each has a street to or from."""
        ends = np.sort(np.column_stack([self.tail, self.head]), axis=1)
        pairs = np.unique(ends[self.tail != self.head], axis=0)
        return np.bincount(pairs.ravel(), minlength=len(self))

    @cached_property
    def digest(self) -> str:
        """A fingerprint of all that routes depend on."""
        found = hashlib.sha256()
        for name in *_OF_JUNCTIONS[1:], "tail", "head", "seconds", "km":
            if name == "may_stop" and self.may_stop.all():
                continue  # as in the studies that were saved before there was such a column
            found.update(np.ascontiguousarray(getattr(self, name), float).data)
        return found.hexdigest()[:20]
