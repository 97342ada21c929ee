"""Riders, as a policy sees them: one at a time, or as a batch."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, overload

import numpy as np

from ridesim.common.arrays import Floats, Ints, fields_of, record_type
from ridesim.common.errors import InputError
from ridesim.dispatch.queries import Queries
from ridesim.jit.structs import Struct, as_record


@dataclass(frozen=True, slots=True)
class Pickup:
    """A zone that may send a car, how soon that is expected to be there, and at what cost.

    `seconds` includes the driver's response, and `cost` that of the rider's wait.
    `busy_seconds` is the part of `seconds` in which the car is still to finish another drive.
    """

    zone: int
    seconds: float
    cost: float
    busy_seconds: float = 0.0


@dataclass(slots=True)
class Dropoff:
    """Another zone where a ride may end, and the payoff and expected length of the ride there."""

    zone: int
    payoff: float
    trip_seconds: float


@dataclass(slots=True)
class Request:
    """One rider, as a policy sees them. Zones are positions in `city.zones`.

    Attributes:
        time_s: Now, in seconds since the midnight that begins the first measured day.
        clock_s: The time of day, in seconds after midnight.
        origin: Where the rider is.
        destination: Where the rider is going.
        fare: The usual fare, in the unit of the payoff.
        payoff: That fare, or the price quoted, less the expected cost of the trip and that of the
            wait so far, but not that of the pickup.
        trip_seconds: The expected length of the ride. The true one is not known yet. It includes
            boarding and alighting, except for a policy that pools, whose routes do.
        pickups: The zones that may send a car, nearest first. Each has its `zone`, the `seconds`
            until the car is there, with the driver's response, and the `cost` of the drive and the
            wait. `busy_seconds` is the part of `seconds` in which it is still on another drive.
            Only cars that may take this rider count.
        dropoffs: The `zone`, `payoff` and `trip_seconds` of any other drop-offs on offer.
        is_new: False when a waiting rider is offered again.
        waited_seconds: How long ago the rider asked.
        id: The rider's number, which is their row in `Run.rides`.
        had_car: Whether they have just been taken off a car that was late, or whose driver said no.
        origin_place: The rider's junction on streets, and otherwise their zone.
        destination_place: Likewise.
        party: How many people ride. It is 1 without pooling or kinds of vehicle.
        will_pool: Whether they will share a car.
        needs: What their car must have: a bit for each of `Briefing.needs`, and 0 for nothing.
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
    id: int = 0
    had_car: bool = False
    origin_place: int = 0
    destination_place: int = 0
    party: int = 1
    will_pool: bool = False
    needs: int = 0


class ShownRequest(Struct):
    """A `Request` for compiled code, with arrays of records for its two lists."""

    __annotations__ = Request.__annotations__
    replaced = "pickups", "dropoffs"


# The three as records, which is how batches hold them. A request has the lengths of its lists.
PICKUP = record_type(fields_of(Pickup))
DROPOFF = record_type(fields_of(Dropoff))
REQUEST = as_record(ShownRequest(pickups=np.empty(0, PICKUP), dropoffs=np.empty(0, DROPOFF))).dtype
# A single car that could come for a rider. `pair` says which rider and zone were asked about.
# The rest is as in `Pickup`.
CAR_PICKUP = record_type([("pair", "i8"), ("car", "i8"), *fields_of(Pickup)[1:]])
LISTS_AT = [field.name for field in fields(Request)].index("pickups")


class Batch(Sequence[Request]):
    """The waiting riders, longest waiting first: a sequence of requests, and also their columns.

    Each number of a `Request`, such as `origin` or `payoff`, is here an array over the riders.
    """

    def __init__(
        self, riders: Any, pickups: Any, dropoffs: Any, zones: int, queries: Queries
    ) -> None:
        # The first two are for the built-in policies.
        self.records = riders
        self.all_pickups = pickups
        self._dropoffs = dropoffs
        self._zones = zones
        self._queries: Queries | None = queries

    @classmethod
    def of(cls, request: Request, zones: int, queries: Queries) -> "Batch":
        """A batch of one."""

        def records(items: Sequence[Any], kind: Any) -> Any:
            rows = ([getattr(item, name) for name in kind.names] for item in items)
            return np.array([tuple(_counted(value) for value in row) for row in rows], kind)

        lists = records(request.pickups, PICKUP), records(request.dropoffs, DROPOFF)
        return cls(records([request], REQUEST), *lists, zones, queries)

    def __enter__(self) -> "Batch":
        return self

    def __exit__(self, *_: object) -> None:
        """Once it is answered, the cars have moved on. A policy may keep it, but not the run."""
        self._queries = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_queries": None}

    def __len__(self) -> int:
        return len(self.records)

    @overload
    def __getitem__(self, at: int) -> Request: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[Request]: ...
    def __getitem__(self, at: int | slice) -> Request | Sequence[Request]:
        return self._requests[at]

    def __getattr__(self, name: str) -> Any:
        if name in ("pickups", "dropoffs") or name not in (REQUEST.names or ()):
            raise AttributeError(f"A batch has no column {name!r}")
        return self.records[name]

    @cached_property
    def pickup_seconds(self) -> Floats:
        """The expected drive to each rider (rows) from each zone (columns); ∞ if out of reach."""
        return self._by_zone("seconds", np.inf)

    @cached_property
    def pickup_cost(self) -> Floats:
        """The cost of those drives; 0 where there is none."""
        return self._by_zone("cost", 0.0)

    @cached_property
    def cars(self) -> Ints:
        """The cars that could be sent to any of the riders, by number."""
        return np.unique(self._car_pickups["car"])

    @cached_property
    def car_seconds(self) -> Floats:
        """How soon each of those `cars` (columns) could be with each rider (rows); ∞ if never."""
        return self._by_car("seconds", np.inf)

    @cached_property
    def car_cost(self) -> Floats:
        """The cost of those drives and waits; 0 where there is none."""
        return self._by_car("cost", 0.0)

    @cached_property
    def pickup_rider(self) -> Ints:
        """The position in the batch of the rider of each of `all_pickups`."""
        return np.arange(len(self)).repeat(self.records["pickups"])

    @cached_property
    def _car_pickups(self) -> Any:
        if self._queries is None:
            raise InputError("a batch's cars are known only during its match. Read them there")
        zone = np.array(self.all_pickups["zone"])
        every = np.full(len(zone), np.iinfo(np.int64).max)
        return self._queries.soonest_cars(self.records["id"][self.pickup_rider], zone, every)

    def _by_car(self, name: str, otherwise: float) -> Floats:
        found = self._car_pickups
        table = np.full((len(self), len(self.cars)), otherwise)
        column = np.searchsorted(self.cars, found["car"])
        table[self.pickup_rider[found["pair"]], column] = found[name]
        return table

    def _by_zone(self, name: str, otherwise: float) -> Floats:
        table = np.full((len(self), self._zones), otherwise)
        table[self.pickup_rider, self.all_pickups["zone"]] = self.all_pickups[name]
        return table

    @cached_property
    def _requests(self) -> list[Request]:
        pickups = (Pickup(*each) for each in self.all_pickups.tolist())
        dropoffs = (Dropoff(*each) for each in self._dropoffs.tolist())
        requests = [Request(*row) for row in self.records.tolist()]
        for request, counts in zip(
            requests, self.records[["pickups", "dropoffs"]].tolist(), strict=True
        ):
            request.pickups = [next(pickups) for _ in range(counts[0])]
            request.dropoffs = [next(dropoffs) for _ in range(counts[1])]
        return requests


def _counted(value: Any) -> Any:
    return len(value) if isinstance(value, Sequence) else value
