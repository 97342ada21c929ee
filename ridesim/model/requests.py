"""The riders of one run, as columns in order of time."""

from dataclasses import dataclass, replace

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Who asks for a ride, and when. What no record tells is NaN."""

    time_s: Floats
    origin: Ints
    destination: Ints
    recorded_s: Floats
    fare: Floats
    origin_place: Ints | None = None  # on streets; -1 until one is drawn
    destination_place: Ints | None = None
    party: Floats | None = None

    def __len__(self) -> int:
        return len(self.time_s)

    def take(self, rows: Ints | slice) -> "Arrivals":
        """The given rows, in the given order."""
        return replace(self, **{name: c[rows] for name, c in vars(self).items() if c is not None})

    def between(self, begin_s: float, end_s: float) -> "Arrivals":
        """Those who ask from one time until just before another."""
        return self.take(slice(*np.searchsorted(self.time_s, [begin_s, end_s])))


@dataclass(frozen=True, eq=False)
class Requests:
    """Arrivals with everything settled that a run needs, so every policy meets the same ones."""

    time_s: Floats
    clock_s: Floats
    origin: Ints
    destination: Ints
    origin_place: Ints  # a junction, or without streets the zone
    destination_place: Ints
    neighbourhood: Ints
    fare: Floats  # the usual one, in the unit of the payoff
    payoff: Floats  # the fare less the expected cost of the trip
    expected_trip_s: Floats
    # The future, which no dispatcher is shown:
    trip_s: Floats
    earned: Floats  # the fare less the true cost of the trip
    pickup_factor: Floats | None = None  # the true pickup time over the expected one
    price_limit: Floats | None = None
    patience_s: Floats | None = None
    drivers_luck: Ints | None = None  # with a car's number, it settles whether that driver accepts
    # With pooling, and known to all:
    party: Ints | None = None
    will_pool: Bools | None = None

    def __len__(self) -> int:
        return len(self.time_s)

    def take(self, rows: Ints | slice) -> "Requests":
        """The given rows, in the given order."""
        return replace(self, **{name: c[rows] for name, c in vars(self).items() if c is not None})

    def between(self, begin_s: float, end_s: float) -> "Requests":
        """Those who ask from one time until just before another."""
        return self.take(slice(*np.searchsorted(self.time_s, [begin_s, end_s])))

    def joined(self, *others: "Requests") -> "Requests":
        """These requests and some others, in order of time."""
        columns = {
            name: np.concatenate([column, *(getattr(each, name) for each in others)])
            for name, column in vars(self).items()
            if column is not None
        }
        joined = Requests(**columns)
        in_order = (np.diff(joined.time_s) >= 0).all()
        return joined if in_order else joined.take(np.argsort(joined.time_s, kind="stable"))
