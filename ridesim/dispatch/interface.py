"""What a dispatcher is told, and what it answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ridesim.model.city import City, Payoff
from ridesim.model.daily import Daily
from ridesim.planning.planner import Planner


@dataclass(slots=True)
class Request:
    """One rider, as a dispatcher sees them. Zones are positions in `city.zones`.

    Attributes:
        time_s: Now, in seconds since the midnight that begins the first measured day.
        clock_s: The time of day, in seconds after midnight.
        origin: Where the rider is.
        destination: Where the rider is going.
        payoff: What serving the rider earns.
        trip_seconds: The expected length of the ride. The true one is not known yet.
        pickup_seconds: The expected drive from each zone that may send a car, nearest first.
    """

    time_s: float
    clock_s: float
    origin: int
    destination: int
    payoff: float
    trip_seconds: float
    pickup_seconds: Mapping[int, float]


@dataclass(frozen=True)
class Briefing:
    """What a dispatcher knows before the first request.

    Attributes:
        city: The zones and the expected times, fares and demand.
        fleet: The number of cars.
        time_s: When it takes over.
        payoff_kind: What a ride earns: `fare`, `minutes` or `rides`.
        rng: The dispatcher's own random numbers, seeded for this replication.
        planner: The static plans for the city's expected demand.
    """

    city: City
    fleet: int
    time_s: float
    payoff_kind: Payoff
    rng: np.random.Generator
    planner: Planner

    @property
    def payoff(self) -> Daily:
        """The expected payoff of a ride, by time of day, origin and destination."""
        return self.city.payoff(self.payoff_kind)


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
    def choose(self, request: Request, idle_cars: Sequence[int]) -> int | None:
        """Name a zone of `request.pickup_seconds` that has an idle car, or None to say no.

        `idle_cars` is a live, read-only count for each zone.
        """

    def zone_prices(self, idle_cars: Sequence[int]) -> Sequence[float]:
        """How glad it would be to take a car from each zone; NaN if it keeps no such prices."""
        return [math.nan] * len(idle_cars)
