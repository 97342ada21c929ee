"""The policies that match waiting riders to idle cars every few seconds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from ridesim.dispatch.built_in import BuiltIn, Share
from ridesim.dispatch.interface import LONGEST_BATCH_S, SHORTEST_BATCH_S, Answer, Offer
from ridesim.dispatch.matching.bursts import in_burst, note_no_car
from ridesim.dispatch.matching.mbp import Mbp
from ridesim.dispatch.requests import Batch
from ridesim.jit.compiler import compiled
from ridesim.model.arrays import Bools, Floats, Ints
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
        idle = np.asarray(idle_cars)
        rider, zone, seconds, *_ = possible_matches(requests.records, requests.all_pickups, idle)
        rider_worth = 1 + len(requests) * seconds.max(initial=0)
        scores = rider_worth - seconds
        return assign(len(requests), rider, zone, scores, idle, lambda zone, _: zone * 0.0)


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
        rider, zone, seconds, cost, busy_s = possible_matches(
            requests.records, requests.all_pickups, idle
        )
        least, seconds = self.least_price * seconds, seconds - busy_s
        scores = rides[rider] - (np.maximum(price * seconds, least) + cost)
        zones = assign(len(rides), rider, zone, scores, idle, lambda *at: self.f[at])
        bursting = _in_bursts(self.watch, requests.records)
        is_work = (zones[rider] == zone) & ~(bursting | requests.had_car)[rider]
        work_s = sum((seconds + trip_s[rider])[is_work].tolist())
        self.move_time_price(requests.time_s.item(0), work_s)
        if bursting.any():
            wanted = (bursting & (zones < 0))[rider] & (cost <= payoff[rider])
            _send_nearest_left(rider[wanted], zone[wanted], zones, idle)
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

    place_zone, cars_left = _places(zone, idle)
    reached, worth, gain = _worth(rider, zone, scores, place_zone, taking(place_zone, cars_left))
    rows, places = linear_sum_assignment(gain, maximize=True)
    answers = np.full(riders, -1)
    answers[reached[rows]] = np.where(worth[rows, places] >= 0, place_zone[places], -1)
    return answers


@compiled
def _places(zone: Ints, idle: Ints) -> tuple[Ints, Ints]:
    """Each place's zone, and the cars that the zone has left when it is taken."""
    counts = np.minimum(idle, np.bincount(zone, minlength=len(idle)))
    place_zone = np.repeat(np.arange(len(idle)), counts)
    taken = np.arange(len(place_zone)) - (np.cumsum(counts) - counts)[place_zone]
    return place_zone, idle[place_zone] - taken


@compiled
def _worth(
    rider: Ints, zone: Ints, scores: Floats, place_zone: Ints, added: Floats
) -> tuple[Ints, Floats, Floats]:
    """The riders who have a match; its worth by rider and place; and that or else 0."""
    reached = np.flatnonzero(np.bincount(rider))
    worth = np.full((len(reached), len(place_zone)), -np.inf)
    gain, rows = np.zeros_like(worth), np.searchsorted(reached, rider)
    firsts = np.searchsorted(place_zone, np.arange(zone.max() + 2 if len(zone) else 0))
    for at, row in enumerate(rows):
        for place in range(firsts[zone[at]], firsts[zone[at] + 1]):
            worth[row, place] = scores[at] + added[place]
            gain[row, place] = max(worth[row, place], 0.0)
    return reached, worth, gain


class _Matches(NamedTuple):
    """The pickups that could be made now."""

    rider: Ints
    zone: Ints
    seconds: Floats
    cost: Floats
    busy_s: Floats


@compiled
def possible_matches(requests: Any, pickups: Any, idle: Ints) -> _Matches:
    """Each pair of a rider and a zone in reach that has an idle car."""
    possible = np.flatnonzero(idle[pickups["zone"]])
    rider = np.repeat(np.arange(len(requests)), requests["pickups"])[possible]
    return _Matches(
        rider,
        pickups["zone"][possible],
        pickups["seconds"][possible],
        pickups["cost"][possible],
        pickups["busy_seconds"][possible],
    )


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
