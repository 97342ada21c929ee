"""What a dispatcher is told, and what it answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ridesim.model.city import City
from ridesim.planning.planner import Planner


@dataclass(frozen=True, slots=True)
class Pickup:
    """A zone that may send a car, and the expected length and cost of its drive to the rider."""

    zone: int
    seconds: float
    cost: float


@dataclass(slots=True)
class Dropoff:
    """Another zone where a ride may end, and the payoff and expected length of the ride there."""

    zone: int
    payoff: float
    trip_seconds: float


@dataclass(slots=True)
class Request:
    """One rider, as a dispatcher sees them. Zones are positions in `city.zones`.

    Attributes:
        time_s: Now, in seconds since the midnight that begins the first measured day.
        clock_s: The time of day, in seconds after midnight.
        origin: Where the rider is.
        destination: Where the rider is going.
        fare: The usual fare, in the unit of the payoff.
        payoff: That fare less the expected cost of the trip, but not that of the pickup.
        trip_seconds: The expected length of the ride. The true one is not known yet.
        pickups: The `zone`, `seconds` and `cost` of each possible pickup, nearest first.
        dropoffs: The `zone`, `payoff` and `trip_seconds` of any other drop-offs on offer.
        is_new: False when a waiting rider is offered again.
        waited_seconds: How long ago the rider asked.
    """

    time_s: float
    clock_s: float
    origin: int
    destination: int
    fare: float
    payoff: float
    trip_seconds: float
    pickups: Sequence[Pickup]
    dropoffs: Sequence[Dropoff] = ()
    is_new: bool = True
    waited_seconds: float = 0.0


@dataclass(slots=True)
class Offer:
    """An answer that says more than where the car comes from.

    Attributes:
        car_zone: One of the request's pickup zones; None to quote a price with no car behind it.
        dropoff: One of its other drop-off zones; the destination unless given.
        price: What the rider is asked to pay; the usual fare unless given.
    """

    car_zone: int | None
    dropoff: int | None = None
    price: float | None = None


Answer = int | Offer | None


@dataclass(frozen=True)
class Briefing:
    """What a dispatcher knows before the first request.

    Attributes:
        city: The zones and the expected times, fares and demand.
        fleet: The number of cars on duty.
        time_s: When it takes over.
        until_s: When it hands over, or the run ends.
        rng: The dispatcher's own random numbers, seeded for this replication.
    """

    city: City
    fleet: int
    time_s: float
    until_s: float
    rng: np.random.Generator
    planner: Planner  # for the built-in policies; not part of the public API


class Dispatcher(ABC):
    """Decides which zone's car serves each request. Every run gets a fresh copy.

    Attributes:
        time_price: What the dispatcher holds a minute of a car's time to be worth, if it keeps
            such a price. It is recorded over time.
    """

    time_price: float = math.nan

    def start(self, briefing: Briefing) -> None:  # noqa: B027 (most dispatchers need no set-up)
        """Get ready for a run."""

    @abstractmethod
    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Name a zone of `request.pickups` that has an idle car, or None to say no.

        `idle_cars` is a live, read-only count for each zone. An `Offer` can set the price and
        the drop-off too.
        """

    def zone_prices(self, idle_cars: Sequence[int]) -> Sequence[float]:
        """How glad it would be to take a car from each zone; NaN if it keeps no such prices."""
        return [math.nan] * len(idle_cars)


class Batching(Dispatcher):
    """A dispatcher that lets riders gather, and answers them together every few seconds."""

    batch_seconds: float

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Answer a batch of one."""
        return self.match([request], idle_cars)[0]

    @abstractmethod
    def match(self, requests: Sequence[Request], idle_cars: Sequence[int]) -> Sequence[Answer]:
        """An answer for each waiting rider."""
