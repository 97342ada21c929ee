"""The engine's raw notes of a run, and the rides that they come to."""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ridesim.model.arrays import Floats, Ints
from ridesim.model.run_inputs import RunInputs


class Lost(IntEnum):
    """Why a request was not served. Negative, to stand where a car's number would."""

    NO_CAR_NEAR = -1
    DECLINED = -2
    PRICE_REFUSED = -3
    GAVE_UP = -4
    NO_DOCK = -5


class Move(NamedTuple):
    """A car sent empty to another zone."""

    car: int
    origin: int
    destination: int
    start_s: float
    seconds: float
    km: float
    cost: float


@dataclass(eq=False)
class Logs:
    """Notes on each request, and on the state at regular times."""

    car: Ints  # or a `Lost` reason
    link: Ints  # the pickup; any link where lost
    queued_s: Floats  # from the request until a car was sent
    dropoff: Ints
    trip_s: Floats
    price: Floats
    earned: Floats  # the price less any discount and the cost of the trip
    sample_s: Floats
    idle_cars: Ints  # [sample, zone]
    time_price: Floats  # [sample]
    zone_prices: Floats  # [sample, zone]
    on_duty: list[tuple[float, int]]  # from each time on, so many cars
    moves: list[Move] = field(default_factory=list)

    @classmethod
    def blank(cls, inputs: RunInputs, cars: int, sample_s: Floats) -> "Logs":
        """A record to fill in. What no dispatcher can change is shared with the requests."""
        requests, shape = inputs.requests, (len(sample_s), len(inputs.city.zones))
        terms: list[Any] = [requests.destination, requests.trip_s, requests.fare, requests.earned]
        if inputs.tariff.willingness or inputs.city.dropoff_discount is not None:
            terms = [column.copy() for column in terms]
        dropoff, trip_s, price, earned = terms
        return cls(
            car=np.full(len(requests), Lost.GAVE_UP, np.int32),
            link=np.zeros(len(requests), np.int32),
            queued_s=np.zeros(len(requests)),
            dropoff=dropoff,
            trip_s=trip_s,
            price=price,
            earned=earned,
            sample_s=sample_s,
            idle_cars=np.empty(shape, np.int32),
            time_price=np.full(len(sample_s), math.nan),
            zone_prices=np.full(shape, math.nan),
            on_duty=[(inputs.window.begin_s, cars)],
        )

    def move_columns(self) -> dict[str, Floats]:
        """The empty moves, by field."""
        table = np.array(self.moves, float).reshape(-1, len(Move._fields))
        return dict(zip(Move._fields, table.T, strict=True))


class Rides:
    """Some served requests, as columns. Waits and payoffs are defined here and nowhere else."""

    def __init__(self, inputs: RunInputs, record: Logs, rows: Ints) -> None:
        requests, links = inputs.requests, inputs.links
        link, queued_s = record.link.take(rows), record.queued_s.take(rows)
        self.rows, self.link = rows, link
        self.sent_s = requests.time_s.take(rows) + queued_s
        self.empty_s = links.seconds.take(link) * requests.pickup_factor.take(rows)
        self.empty_km = links.km.take(link)
        self.wait_s = queued_s + self.empty_s
        self.trip_s = record.trip_s.take(rows)
        self.price = record.price.take(rows)
        pickup_cost = inputs.tariff.driving_cost(self.empty_s, self.empty_km)
        self.payoff = record.earned.take(rows) - pickup_cost
