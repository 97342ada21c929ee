"""What ridesim's own policies may ask of a run, beyond `Cars`. None of it is public."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from ridesim.common.arrays import Floats, Ints


class Riders(NamedTuple):
    """Some riders who have asked. `end` is the `first` to ask from next time."""

    end: int
    clock_s: Floats
    origin: Ints
    destination: Ints
    fare: Floats


class Rides(NamedTuple):
    """Some rides, with how long each has taken so far."""

    clock_s: Floats  # when their riders asked
    origin: Ints
    destination: Ints
    seconds: Floats
    expected_s: Floats


class Queries(ABC):
    """The engine answers these."""

    @abstractmethod
    def soonest_cars(self, rider: Ints, zone: Ints, most: Ints) -> Any:
        """For each pair of a request's id and a zone, up to so many cars that could be sent.

        They are `CAR_PICKUP` records, by pair and then soonest first. A car that has said no to
        the rider is left out.
        """

    @abstractmethod
    def riders_since(self, first: int) -> Riders:
        """The riders who have asked so far, from one id on."""

    @abstractmethod
    def rides_since(self, first: int, since_s: float) -> tuple[int, Rides, Rides]:
        """The rides from one row of the log on. A pooled run has none to learn from.

        It gives the row to ask from next time, the rides that have ended after `since_s`, and
        those that are under way.
        """

    @abstractmethod
    def bookings(self) -> Any:
        """As `Cars.bookings` gives them."""

    @abstractmethod
    def fares_so_far(self) -> Floats:
        """What the riders who were picked up in each zone have paid."""
