"""The riders of one run, as columns in order of time."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints


class Outside(IntEnum):
    """Which end of a trip is outside the city. A zone at its edge stands in for that end."""

    NEITHER = 0
    ORIGIN = 1
    DESTINATION = 2


def inside_ends(origin: Ints, destination: Ints, outside: Ints | None) -> tuple[Ints, Ints]:
    """The zones of some trips' ends, with the other end's in place of one outside the city."""
    if outside is None:
        return origin, destination
    return (
        np.where(outside == Outside.ORIGIN, destination, origin),
        np.where(outside == Outside.DESTINATION, origin, destination),
    )


@dataclass(frozen=True, eq=False)
class _Columns:
    """Arrays with an entry for each rider, or None."""

    time_s: Floats

    def __len__(self) -> int:
        return len(self.time_s)

    def take(self, rows: Ints | slice) -> Self:
        """The given rows, in the given order."""
        return replace(self, **{name: c[rows] for name, c in vars(self).items() if c is not None})

    def between(self, begin_s: float, end_s: float) -> Self:
        """Those who ask from one time until just before another."""
        return self.take(slice(*np.searchsorted(self.time_s, [begin_s, end_s])))


@dataclass(frozen=True, eq=False)
class Arrivals(_Columns):
    """Who asks for a ride, and when. What no record tells is NaN."""

    origin: Ints
    destination: Ints
    recorded_s: Floats
    fare: Floats
    origin_place: Ints | None = None  # on streets; -1 until one is drawn
    destination_place: Ints | None = None
    party: Floats | None = None
    outside: Ints | None = None  # an `Outside`, where such trips are kept
    wheelchair: Bools | None = None  # where the record is asked for it
    lead_s: Floats | None = None  # likewise: 0 unless booked, and NaN if it does not say how early


@dataclass(frozen=True, eq=False, kw_only=True)
class VisibleRiderData:
    """What a dispatcher may know of each rider, once they have asked."""

    time_s: Floats
    clock_s: Floats
    origin: Ints
    destination: Ints
    origin_place: Ints  # a junction, or without streets the zone
    destination_place: Ints
    neighbourhood: Ints  # in the `PickupTable`
    fare: Floats  # the usual one, in the unit of the payoff
    payoff: Floats  # the fare less the expected cost of the trip
    expected_trip_s: Floats
    party: Ints | None = None  # with pooling, or kinds of vehicle
    will_pool: Bools | None = None
    needs: Ints | None = None  # with kinds of vehicle: a bit for each feature
    booked_s: Floats | None = None  # when they asked to be picked up at `time_s`; NaN for at once
    # Where trips that leave the city are kept:
    return_s: Floats | None = None  # the empty drive back, after the drop-off
    outside_km: Floats | None = None  # all that is driven out there, with the rider or without


@dataclass(frozen=True, eq=False, kw_only=True)
class HiddenRiderData:
    """Each rider's random draws, which no dispatcher is shown. A lever that is off has None."""

    trip_s: Floats
    earned: Floats  # the fare less the true cost of the trip
    pickup_factor: Floats | None = None  # the true pickup time over the expected one
    response_s: Floats | None = None  # where it differs from the mean
    price_limit: Floats | None = None
    patience_s: Floats | None = None
    driver_seed: Ints | None = None  # with a car's number, it settles whether that driver accepts


@dataclass(frozen=True, eq=False, kw_only=True)
class Requests(VisibleRiderData, HiddenRiderData, _Columns):
    """Arrivals with all their draws made, so every policy meets the same: common random numbers."""

    outside: Ints | None = None

    @property
    def until_free_s(self) -> Floats:
        """How long each ride truly keeps a car driving, from its pickup."""
        return self.trip_s if self.return_s is None else self.trip_s + self.return_s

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
