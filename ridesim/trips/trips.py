"""The trips that were read, as columns."""

from typing import NamedTuple

from ridesim.common.arrays import Floats, Ints


class Trips(NamedTuple):
    """Usable trips, as columns. Times are seconds since 1970; what is not recorded is NaN.

    `points` has the longitude and latitude of both ends, or no columns if they are not kept.
    """

    true_s: Floats
    wall_s: Floats
    origin: Ints
    destination: Ints
    seconds: Floats
    fare: Floats
    km: Floats
    party: Floats
    points: Floats
