"""The policies that match waiting riders to idle cars every few seconds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ridesim.dispatch.built_in import BuiltIn, Share
from ridesim.dispatch.interface import LONGEST_BATCH_S, SHORTEST_BATCH_S, Answer, Offer
from ridesim.dispatch.matching.bursts import in_burst, note_no_car
from ridesim.dispatch.matching.mbp import Mbp
from ridesim.dispatch.requests import Batch
from ridesim.jit.compiler import compiled
from ridesim.model.arrays import Bools, Floats, Ints, numbered
from ridesim.model.clock import MINUTE

Seconds = Annotated[float, Field(ge=SHORTEST_BATCH_S, le=LONGEST_BATCH_S)]


@dataclass
class NearestBatch(BuiltIn):
    """Serves as many waiting riders as it can, with the least pickup time in all.

    Attributes:
        batch_seconds: The time between matchings.
    """

    batch_seconds: Seconds = 10.0

    def match(self, requests: Batch, idle_cars: Sequence[int]) -> Ints:
        """One more rider outweighs any sum of pickup times."""
        idle, (rider, pickup) = np.asarray(idle_cars), _pickups_with_cars(requests, idle_cars)
        rider_worth = 1 + len(requests) * pickup["seconds"].max(initial=0)
        scores = rider_worth - pickup["seconds"]
        return assign(
            len(requests), rider, pickup["zone"], scores, idle, lambda zone, _: zone * 0.0
        )


@dataclass
class MbpBatch(Mbp):
    """The matching with the highest sum of MBP's scores. Each further car from a zone costs more.

    Attributes:
        batch_seconds: The time between matchings.
    """

    batch_seconds: Seconds = 10.0
    target_utilization: Share = 0.9  # lower than `mbp`'s, since only work that is done counts

    def match(self, requests: Batch, idle_cars: Sequence[int]) -> Sequence[Answer] | Ints:
        """Match, and then move the time price by the work taken on."""
        idle, price = np.asarray(idle_cars), self.time_price / MINUTE
        ends, payoff, trip_s = requests.destination, requests.payoff, requests.trip_seconds
        if has_dropoffs := requests.records["dropoffs"].any():
            trips = (self.best_trip(request, idle_cars) for request in requests)
            ends, payoff, trip_s = map(np.array, zip(*trips, strict=True))
        rides = payoff - self.f[ends, idle[ends]] - price * trip_s
        rider, pickup = _pickups_with_cars(requests, idle_cars)
        scores = rides[rider] - (price * pickup["seconds"] + pickup["cost"])
        zones = assign(len(rides), rider, pickup["zone"], scores, idle, lambda *at: self.f[at])
        bursting = _in_bursts(self.watch, requests.records)
        is_work = (zones[rider] == pickup["zone"]) & ~bursting[rider]
        work_s = sum((pickup["seconds"] + trip_s[rider])[is_work].tolist())
        self.move_time_price(requests.time_s.item(0), work_s)
        if bursting.any():
            wanted = (bursting & (zones < 0))[rider] & (pickup["cost"] <= payoff[rider])
            _send_nearest_left(rider[wanted], pickup["zone"][wanted], zones, idle)
            _note_no_cars(self.watch, requests.records[zones < 0])
        if not has_dropoffs:
            return zones
        return [Offer(None if z < 0 else z, end) for z, end in zip(zones, ends, strict=True)]


def assign(
    riders: int,
    rider: Ints,
    zone: Ints,
    scores: Floats,
    idle: Ints,
    taking: Callable[[Ints, Ints], Floats],
) -> Ints:
    """Each rider's zone, or -1, for the highest total with no match that scores below 0.

    A zone stands for all its cars, with one place for each rider who could use it. So the
    problem's size depends on the riders, and not on the fleet.

    Args:
        riders: How many there are.
        rider: The rider of each possible match.
        zone: Its zone.
        scores: Its score.
        idle: The idle cars by zone.
        taking: What it adds to take a car from each of some zones that have so many left.
    """
    from scipy.optimize import linear_sum_assignment

    answers, table = np.full(riders, -1), np.full((riders, len(idle)), -np.inf)
    table[rider, zone] = scores
    reached = np.flatnonzero(np.bincount(rider))
    zone, taken = numbered(np.minimum(idle, np.bincount(zone, minlength=len(idle))))
    worth = table.take(reached, 0).take(zone, 1) + taking(zone, idle[zone] - taken)
    rows, places = linear_sum_assignment(np.maximum(worth, 0), True)
    answers[reached[rows]] = np.where(worth[rows, places] >= 0, zone[places], -1)
    return answers


def _pickups_with_cars(requests: Batch, idle_cars: Sequence[int]) -> tuple[Ints, Any]:
    """The pickups that could be made now, and whose each is."""
    possible = np.flatnonzero(np.asarray(idle_cars)[requests.all_pickups["zone"]])
    return requests.pickup_riders[possible], requests.all_pickups.take(possible)


def _send_nearest_left(rider: Ints, zone: Ints, answers: Ints, idle: Ints) -> None:
    """Give each of some riders the first of their zones that still has a car."""
    left = idle - np.bincount(answers[answers >= 0], minlength=len(idle))
    for who, where in zip(rider.tolist(), zone.tolist(), strict=True):
        if answers[who] < 0 and left[where]:
            answers[who] = where
            left[where] -= 1


@compiled
def _in_bursts(watch: Any, requests: Any) -> Bools:
    bursting = np.empty(len(requests), np.bool_)
    for at, request in enumerate(requests):
        bursting[at] = in_burst(watch, request)
    return bursting


@compiled
def _note_no_cars(watch: Any, requests: Any) -> None:
    for request in requests:
        note_no_car(watch, request)
