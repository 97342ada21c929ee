"""What a policy is told, and what it answers. docs/guides/own-dispatcher.md has examples."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Ints, fields_of, record_type
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.pooling.routes import Route
from ridesim.dispatch.requests import Batch, Request
from ridesim.jit.compiler import STAND_INS
from ridesim.jit.primitives import or_else
from ridesim.model.city import City
from ridesim.model.levers.kinds import VehicleType
from ridesim.planning.planner import Planner

SHORTEST_BATCH_S = 0.1
LONGEST_BATCH_S = 3600
NOT_GIVEN = -(2**62)  # stands for None in compiled code, where -1 must stay a wrong answer


@dataclass(slots=True)
class Offer:
    """An answer that says more than where the car comes from.

    Attributes:
        car_zone: One of the request's pickup zones; None to quote a price with no car behind it.
        dropoff: One of its other drop-off zones; the destination unless given.
        price: What the rider is asked to pay; the usual fare unless given.
        car: Which of that zone's cars; unless given, the longest idle, or on streets the soonest
            to come. A car may be named with no zone. Under a policy that pools, that asks for its
            cheapest insertion.
    """

    car_zone: int | None
    dropoff: int | None = None
    price: float | None = None
    car: int | None = None


class CompiledOffer(NamedTuple):
    """An `Offer` as compiled code has it."""

    car_zone: int
    dropoff: int
    price: float
    car: int


def _compiled_offer(
    car_zone: int | None,
    dropoff: int | None = None,
    price: float | None = None,
    car: int | None = None,
) -> CompiledOffer:
    return CompiledOffer(
        or_else(car_zone, NOT_GIVEN),
        or_else(dropoff, NOT_GIVEN),
        or_else(price, float(NOT_GIVEN)),
        or_else(car, NOT_GIVEN),
    )


STAND_INS[Offer] = _compiled_offer
NO_OFFER = CompiledOffer(NOT_GIVEN, NOT_GIVEN, float(NOT_GIVEN), NOT_GIVEN)
ANSWER = record_type(fields_of(CompiledOffer))


def write_answer(answer: Any, offer: CompiledOffer) -> None:
    """Fill in an `ANSWER` record."""
    answer.car_zone = offer.car_zone
    answer.dropoff = offer.dropoff
    answer.price = offer.price
    answer.car = offer.car


Answer = int | Offer | Route | None


@dataclass(frozen=True, slots=True)
class Event:
    """Something that has just happened to a rider.

    Attributes:
        kind: `served` when a car is given to them, and later `dropped off`; or why they were
            lost, such as `no car near`, `declined`, `gave up` or `price refused`. A rider
            who is promised a car for later is `booked` first.
        time_s: Now.
        request_id: The `id` of their request.
        origin: Where they were.
        destination: Where they were going; once served, where they are taken.
        price: What they were asked to pay.
        car: Their car; None if they were lost.
        payoff: Once dropped off, what the ride truly earned, less all its costs; else None.
    """

    kind: str
    time_s: float
    request_id: int
    origin: int
    destination: int
    price: float
    car: int | None = None
    payoff: float | None = None


@dataclass(frozen=True)
class Briefing:
    """What a policy knows when it takes over.

    Attributes:
        city: The zones and the expected times, fares and demand.
        fleet: The number of cars on duty.
        time_s: When it takes over.
        until_s: When it hands over, or the run ends.
        rng: The policy's own random numbers, seeded for this replication.
        cars: A live view of every car.
        longest_move_seconds: The longest drive on which it may send a car empty.
        training: Whether this run is one of `train`'s. In any other, the policy is being scored.
        per_wait_minute: What a minute of a served rider's wait costs. A request's `payoff` and its
            pickups' `cost` allow for it already.
        vehicles: The kinds of vehicle. Each has the scenario's `name`, `share`, `seats`,
            `battery_kwh`, `per_km`, `per_duty_hour` and `has`.
        needs: The features that riders may need, in the order of the bits of `Request.needs`.
    """

    city: City
    fleet: int
    time_s: float
    until_s: float
    rng: np.random.Generator
    planner: Planner  # for the built-in policies; not part of the public API
    cars: Cars
    longest_move_seconds: float = 0
    training: bool = False
    per_wait_minute: float = 0
    vehicles: Sequence[VehicleType] = ()
    needs: Sequence[str] = ()


class Dispatcher(ABC):
    """Decides which zone's car serves each request. Every run and shift gets a fresh copy.

    Attributes:
        time_price: What the dispatcher holds a minute of a car's time to be worth, if it keeps
            such a price. It is recorded over time.
    """

    time_price: float = math.nan

    def start(self, briefing: Briefing) -> None:  # noqa: B027 (most dispatchers need no set-up)
        """Get ready for a run, or for a shift of it.

        Args:
            briefing: The city, the fleet and the time.
        """

    @abstractmethod
    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Answer one rider.

        Args:
            request: The rider.
            idle_cars: How many cars are idle in each zone. It is live, and read-only.

        Returns:
            A zone of `request.pickups` that has an idle car, or None to say no. An `Offer` can
            set the price, the drop-off and the very car too.
        """

    def zone_prices(self, idle_cars: Sequence[int]) -> Sequence[float]:
        """Say how glad it would be to take a car from each zone, for the report's map.

        Args:
            idle_cars: How many cars are idle in each zone. It is live, and read-only.

        Returns:
            A number for each zone, which is high where cars pile up; NaN if it keeps none.
        """
        return [math.nan] * len(idle_cars)


class Policy(Dispatcher):
    """A dispatcher with a method for every decision. Define those that you want to make.

    Every run gets a fresh copy, which keeps its state through the run's shifts.

    Attributes:
        batch_seconds: The time between calls of `match`, if that is defined.
        sets_prices: Whether `choose` or `match` answers with prices. If not, a rider who refuses
            the fare, or the price that `quote` gives, is never put to them.
        pools: Whether it shares rides. `choose` then answers with a `Route`, and `match` with any
            number of them.
        compiled: Whether to compile `choose` and `quote` with numba.
    """

    batch_seconds: float = 10.0
    sets_prices: bool = False
    pools: bool = False
    compiled: bool = False

    def quote(self, request: Request, idle_cars: Sequence[int]) -> float:
        """Name the price that a new rider is asked, before a car is looked for.

        Args:
            request: The rider.
            idle_cars: How many cars are idle in each zone. It is live, and read-only.

        Returns:
            The price. Unless this is defined, the usual fare.
        """
        return request.fare

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        """Answer one rider at once.

        Args:
            request: The rider.
            idle_cars: How many cars are idle in each zone. It is live, and read-only.

        Returns:
            A zone, an `Offer`, a `Route` or None. Unless this is defined, the nearest zone that
            has a car.
        """
        return nearest_zone(request, idle_cars)

    def match(self, requests: Batch, idle_cars: Sequence[int]) -> Sequence[Answer] | Ints:
        """Answer all the waiting riders together. If this is defined, `choose` is not asked.

        Args:
            requests: The riders, the longest waiting first.
            idle_cars: How many cars are idle in each zone. It is live, and read-only.

        Returns:
            An answer for each rider, as from `choose`; or an array of zones, with -1 for no.
        """
        raise NotImplementedError

    def move(self, cars: Cars) -> Iterable[tuple[int, int]]:
        """Send idle cars to other zones. It is asked every few minutes.

        Args:
            cars: The whole fleet.

        Returns:
            Pairs of an idle car and the zone to send it to.
        """
        return ()

    def observe(self, event: Event) -> None:
        """Hear what has just happened to a rider.

        Args:
            event: What happened, and to whom.
        """


def defines(dispatcher: Dispatcher, part: str) -> bool:
    """Whether a policy makes one of the decisions that `Policy` leaves open."""
    is_policy = isinstance(dispatcher, Policy)
    return is_policy and getattr(type(dispatcher), part) is not getattr(Policy, part)


def nearest_zone(request: Request, idle_cars: Sequence[int]) -> int | None:
    """The first zone with a car, since they come nearest first."""
    for pickup in request.pickups:
        if idle_cars[pickup.zone]:
            return pickup.zone
    return None


def answer_one(
    dispatcher: Dispatcher, request: Request, idle_cars: Sequence[int], cars: Cars
) -> Answer:
    """A dispatcher's answer to one rider, even if it answers only batches."""
    if not (isinstance(dispatcher, Policy) and defines(dispatcher, "match")):
        return dispatcher.choose(request, idle_cars)
    with Batch.of(request, len(idle_cars), cars.queries()) as batch:
        answers = dispatcher.match(batch, idle_cars)
    if isinstance(answers, np.ndarray) and answers.dtype == ANSWER:
        return Offer(*(None if each == NOT_GIVEN else each for each in answers[0].tolist()))
    if isinstance(answers, np.ndarray):
        return None if answers[0] == -1 else int(answers[0])
    return next(iter(() if answers is None else answers), None) if dispatcher.pools else answers[0]
