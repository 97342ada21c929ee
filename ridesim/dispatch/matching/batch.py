"""The policies that match waiting riders to idle cars every few seconds."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ridesim.dispatch.interface import Answer, Batching, Offer, Request
from ridesim.dispatch.matching.bursts import in_burst, note_no_car
from ridesim.dispatch.matching.mbp import Mbp
from ridesim.dispatch.matching.scoring import move_time_price, zone_price
from ridesim.dispatch.options import Share
from ridesim.model.arrays import Floats, Ints, numbered
from ridesim.model.clock import MINUTE

LONGEST_BATCH_S = 3600

Seconds = Annotated[float, Field(ge=0.1, le=LONGEST_BATCH_S)]


@dataclass
class Batch(Batching):
    """Serves as many waiting riders as it can, with the least pickup time in all.

    Attributes:
        batch_seconds: The time between matchings.
    """

    batch_seconds: Seconds = 10.0

    def match(self, requests: Sequence[Request], idle_cars: Sequence[int]) -> Sequence[Answer]:
        """One more rider outweighs any sum of pickup times."""
        seconds = _by_zone(requests, idle_cars, second_price=1, with_costs=False)
        rider_worth = 1 + len(requests) * seconds[np.isfinite(seconds)].max(initial=0)
        return assign(rider_worth - seconds, idle_cars, lambda zone, left: zone * 0.0)


@dataclass
class MbpBatch(Batching, Mbp):
    """The matching with the highest sum of MBP's scores. Each further car from a zone costs more.

    Attributes:
        batch_seconds: The time between matchings.
    """

    batch_seconds: Seconds = 10.0
    target_utilization: Share = 0.9  # lower than `mbp`'s, since only work that is done counts

    def match(self, requests: Sequence[Request], idle_cars: Sequence[int]) -> Sequence[Answer]:
        """Match, and then move the time price by the work taken on."""
        requests = [self.to_best_dropoff(r, idle_cars) if r.dropoffs else r for r in requests]
        price = self.now.time_price / MINUTE
        rides = [
            r.payoff - zone_price(self, r.destination, idle_cars) - price * r.trip_seconds
            for r in requests
        ]
        scores = np.array(rides)[:, None] - _by_zone(requests, idle_cars, price, with_costs=True)
        zones = assign(scores, idle_cars, lambda zone, left: self.f_table[zone, left])
        bursting = [in_burst(self.watch, request) for request in requests]
        work_s = sum(
            pickup.seconds + request.trip_seconds
            for zone, request, burst in zip(zones, requests, bursting, strict=True)
            if zone is not None and not burst
            for pickup in request.pickups
            if pickup.zone == zone
        )
        move_time_price(self, requests[0], work_s, has_car=True)
        if any(bursting):
            _serve_burst(requests, bursting, zones, idle_cars)
            for request, zone in zip(requests, zones, strict=True):
                if zone is None:
                    note_no_car(self.watch, request)
        pairs = zip(zones, requests, strict=True)
        return [Offer(zone, r.destination) if r.dropoffs else zone for zone, r in pairs]


def _serve_burst(
    requests: Sequence[Request],
    bursting: Sequence[bool],
    zones: list[int | None],
    idle_cars: Sequence[int],
) -> None:
    """Give the nearest of the cars that are left to the burst's riders who have none."""
    left = Counter[int | None](dict(enumerate(idle_cars))) - Counter(zones)
    for row, request in enumerate(requests):
        if bursting[row] and zones[row] is None:
            paying = (p.zone for p in request.pickups if left[p.zone] and p.cost <= request.payoff)
            zones[row] = next(paying, None)
            left[zones[row]] -= 1


def assign(
    scores: Floats, idle_cars: Sequence[int], taking: Callable[[Ints, Ints], Floats]
) -> list[int | None]:
    """The zone for each rider that gives the highest total, with no match that scores below 0.

    A zone stands for all its cars, with one place for each rider who could use it. So the
    problem's size depends on the riders, and not on the fleet.

    Args:
        scores: By rider and zone; −∞ where the zone cannot serve.
        idle_cars: By zone.
        taking: What it adds to take a car from each of some zones that have so many left.
    """
    from scipy.optimize import linear_sum_assignment

    idle, possible = np.asarray(idle_cars), np.isfinite(scores)
    riders = np.flatnonzero(possible.any(axis=1))
    zone, taken = numbered(np.minimum(idle, possible.sum(axis=0)))
    worth = scores[np.ix_(riders, zone)] + taking(zone, idle[zone] - taken)
    answers: list[int | None] = [None] * len(scores)
    for row, place in zip(*linear_sum_assignment(np.maximum(worth, 0), True), strict=True):
        if worth[row, place] >= 0:
            answers[riders[row]] = int(zone[place])
    return answers


def _by_zone(
    requests: Sequence[Request], idle_cars: Sequence[int], second_price: float, with_costs: bool
) -> Floats:
    """What each rider's pickup would take from each zone; ∞ where no car can come."""
    table = np.full((len(requests), len(idle_cars)), np.inf)
    rows: dict[int, int] = {}  # riders of one neighbourhood share their list of pickups
    same = [rows.setdefault(id(request.pickups), at) for at, request in enumerate(requests)]
    for row in rows.values():
        for pickup in requests[row].pickups:
            if idle_cars[pickup.zone]:
                table[row, pickup.zone] = second_price * pickup.seconds + with_costs * pickup.cost
    return table[same]
