"""The policies that match waiting riders to idle cars every few seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ridesim.common.arrays import Bools, Ints
from ridesim.dispatch.built_in import BatchSeconds, BuiltIn, Share
from ridesim.dispatch.interface import Answer, Offer
from ridesim.dispatch.matching.assignment import assign, possible_matches
from ridesim.dispatch.matching.bursts import in_burst, note_no_car
from ridesim.dispatch.matching.mbp import Mbp
from ridesim.dispatch.requests import Batch
from ridesim.jit.compiler import compiled
from ridesim.model.clock import MINUTE


@dataclass
class NearestBatch(BuiltIn):
    """Serves as many waiting riders as it can, with the least pickup time in all.

    Attributes:
        batch_seconds: The time between matchings.
    """

    batch_seconds: BatchSeconds = 10.0

    def match(self, requests: Batch, idle_cars: Sequence[int]) -> Ints:
        """One more rider outweighs any sum of pickup times."""
        idle = np.asarray(idle_cars)
        rider, zone, seconds, *_ = possible_matches(requests.records, requests.all_pickups, idle)
        rider_worth = 1 + len(requests) * seconds.max(initial=0)
        scores = rider_worth - seconds
        return assign(len(requests), rider, zone, scores, idle)


@dataclass
class MbpBatch(Mbp):
    """The matching with the highest sum of MBP's scores. Each further car from a zone costs more.

    Attributes:
        batch_seconds: The time between matchings.
    """

    batch_seconds: BatchSeconds = 10.0
    target_utilization: Share = 0.9  # lower than `mbp`'s, since only work that is done counts

    def match(self, requests: Batch, idle_cars: Sequence[int]) -> Sequence[Answer] | Ints:
        """Match, and then move the time price by the work taken on."""
        idle = np.asarray(idle_cars)
        price = self.time_price / MINUTE
        ends = requests.destination
        payoff = requests.payoff
        trip_s = requests.trip_seconds
        if has_dropoffs := requests.records["dropoffs"].any():
            trips = (self.best_trip(request, idle_cars) for request in requests)
            ends, payoff, trip_s = map(np.array, zip(*trips, strict=True))
        rides = payoff - self.f[ends, idle[ends]] - price * trip_s
        rider, zone, seconds, cost, busy_s = possible_matches(
            requests.records, requests.all_pickups, idle
        )
        least = self.least_price * seconds
        seconds = seconds - busy_s
        scores = rides[rider] - (np.maximum(price * seconds, least) + cost)
        zones = assign(len(rides), rider, zone, scores, idle, self.f)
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
