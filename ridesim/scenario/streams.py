"""The random streams of a replication, which are apart so that one draw never shifts another."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np


class Stream(IntEnum):
    """The separate random streams of a replication. Never renumber them: results depend on it."""

    ARRIVALS = 0
    DELAYS = 1
    POSITIONS = 2
    DISPATCHER = 3
    WARMUP_DISPATCHER = 4
    ESTIMATES = 5
    PRICE_LIMITS = 6
    PATIENCE = 7
    SPREAD_TIMES = 8
    RIDERS_JUNCTIONS = 9
    CARS_JUNCTIONS = 10
    MOVES_JUNCTIONS = 11
    RIDERS_LEFT_OUT = 12
    PARTIES = 13
    WILL_POOL = 14
    DRIVERS = 15
    FIRST_CHARGE = 16
    RESPONSES = 17
    NEEDS = 18
    BOOKINGS = 19


@dataclass(frozen=True)
class Streams:
    """Those of one replication, or of some of its riders."""

    seed: int
    rep: int
    whose: tuple[int, ...] = ()

    def __call__(self, stream: Stream) -> np.random.Generator:
        """One stream, from its start."""
        key = self.rep, int(stream), *self.whose
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def of(self, *whose: int) -> Self:
        """The streams of some riders apart."""
        return replace(self, whose=(*self.whose, *whose))
