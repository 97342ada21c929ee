"""The trips that were read, as columns."""

from enum import IntFlag, auto
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints


class Remark(IntFlag):
    """What a reader should be told of a trip that was kept."""

    NO_LENGTH = auto()  # the recorded duration is impossible, so the city's stands in
    NO_FARE = auto()  # likewise its fare
    CLOCK_CHANGE = auto()  # a clock change gave it another start or length
    CENTRE = auto()  # an end's coordinates are the centre of an area, so only its zone is kept
    ROUNDED = auto()  # its coordinates were rounded to a grid, and are moved within their square
    FEW_SPOTS = auto()  # its file's coordinates may be centres, and were taken as exact
    FROM_OUTSIDE = auto()  # it began outside the city, and a zone stands in for its origin
    TO_OUTSIDE = auto()  # likewise its destination
    BOOKED = auto()  # its request was not for a car at once, so its time is its pickup's
    WHEELCHAIR = auto()  # its rider asked for a car that takes one


class Trips(NamedTuple):
    """Usable trips, as columns. Times are seconds since 1970; what is not recorded is NaN.

    `remarks` has the sum of each trip's `Remark` flags. `points` has the longitude and latitude of
    both ends, or no columns if they are not kept. `vehicle` is a number for its id, and 0 for
    none. `until_arrival_s` and `until_pickup_s` count from the request.
    """

    true_s: Floats
    wall_s: Floats
    origin: Ints
    destination: Ints
    seconds: Floats
    fare: Floats
    km: Floats
    party: Floats
    vehicle: Ints
    until_arrival_s: Floats
    until_pickup_s: Floats
    remarks: Ints
    points: Floats

    @classmethod
    def empty(cls) -> "Trips":
        """No trips, in columns of the usual types."""
        return cls._make(np.empty(0) for _ in cls._fields)._replace(
            origin=np.empty(0, np.int32),
            destination=np.empty(0, np.int32),
            vehicle=np.empty(0, np.uint64),
            until_arrival_s=np.empty(0, np.float32),
            until_pickup_s=np.empty(0, np.float32),
            remarks=np.empty(0, np.uint16),
            points=np.empty((0, 0)),
        )

    def have(self, remark: Remark) -> Bools:
        """Which of the trips any of some remarks applies to."""
        return self.remarks & remark.value > 0

    def take(self, rows: Bools | Ints) -> "Trips":
        """Some of the trips."""
        return Trips._make(column[rows] for column in self)
