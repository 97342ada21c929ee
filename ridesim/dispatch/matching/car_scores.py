"""`mbp-auto`'s score for a rider and a car, in minutes of a typical ride's payoff.

score = what the ride earns − what the pickup and the wait cost
        + V(where and when the ride ends) − V(where and when the car is free) + f(the car's zone)
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.jit.compiler import compiled
from ridesim.model.clock import MINUTE
from ridesim.model.routes import Routes
from ridesim.planning.knots import value_at

_BLEND_S = 130.0  # of driving, which cuts a zone's part in a junction's value to about a third
_LEAST_PART = 0.05
_LATE_SHARE = 0.1  # of a rider who is picked up on time, that a late one counts for
_ZONES_A_RIDER = 4  # whose cars are looked at
_SPARE_CARS = 2  # of each, beyond one for each rider who looks there
_SLACK = 1.0  # by which another car of a zone may beat its soonest


class Blend(NamedTuple):
    """A sparse matrix that takes figures by zone to figures by spot: each zone, then each junction.

    A junction's value is a mean over the zones near it. With a step at each border, a car would be
    fetched from farther off for standing just across one.
    """

    first: Ints
    zone: Ints
    part: Floats
    first_place: int  # the spot of place 0

    @classmethod
    def of(cls, zones: int, routes: Routes | None) -> "Blend":
        """Without streets, a place is its zone."""
        parts = np.eye(zones)
        if routes:
            parts = np.vstack([parts, np.exp(-routes.least_s / _BLEND_S)])
        parts[parts < _LEAST_PART] = 0
        spot, zone = np.nonzero(parts)
        part = parts[spot, zone] / parts.sum(axis=1)[spot]
        first = np.searchsorted(spot, np.arange(len(parts) + 1))
        return cls(first, np.ascontiguousarray(zone), part, zones if routes else 0)

    def by_spot(self, values: Floats) -> Floats:
        """Blend some figures that are by knot and zone."""
        from scipy import sparse

        return np.ascontiguousarray(
            (sparse.csr_array((self.part, self.zone, self.first)) @ values.T).T
        )


class Prices(NamedTuple):
    """What riders and cars are scored by, at one moment.

    Attributes:
        values: V, by knot and spot.
        age: The minutes since it was worked out.
        congestion: MBP's f, by zone.
        cost: The weight of a pickup's `cost`.
        per_second: What a second of waiting costs besides.
        within_s: The longest wait that is on time.
        response_s: The mean response, which a pickup's seconds allow for.
        response_sigma: The standard deviation of its logarithm.
    """

    values: Floats
    age: float
    blend: Blend
    congestion: Floats
    cost: float
    per_second: float
    within_s: float
    response_s: float
    response_sigma: float


class Rides(NamedTuple):
    """What each rider of a batch asks for."""

    earns: Floats
    seconds: Floats
    end: Ints  # a spot
    waited_s: Floats


@compiled
def congestion(zone: Ints, is_idle: Bools, planned: Floats, cushion: float) -> Floats:
    """MBP's f by zone, given each car's zone. It is 0 where as many are idle as were planned."""
    f = np.zeros(len(planned))
    for car in range(len(zone)):
        f[zone[car]] += is_idle[car]
    for at, idle in enumerate(f):
        f[at] = math.log((max(idle - 0.5, 0) + cushion) / (planned[at] + cushion))
    return f


@compiled
def shortlist(
    rides: Rides, rider: Ints, pickups: Any, available: Ints, prices: Prices
) -> tuple[Ints, Ints, Ints]:
    """Each rider's few best zones, by their soonest cars, and how many cars to list in each."""
    chosen = np.empty(len(pickups), np.int64)
    scores = np.full(len(pickups), -np.inf)
    count = 0
    first = 0
    for at in range(len(pickups)):
        zone = pickups[at].zone
        if available[zone]:
            scores[at] = _score(rides, rider[at], pickups[at], zone, prices)
        if at + 1 < len(pickups) and rider[at + 1] == rider[at]:
            continue
        for turn in range(_ZONES_A_RIDER):
            best = first + int(scores[first : at + 1].argmax())
            if turn == 1 and scores[first] > -_SLACK:
                best = first  # the nearest is always tried, since blending may favour it
            if scores[best] < -_SLACK:
                break
            scores[best] = -np.inf
            chosen[count] = best
            count += 1
        first = at + 1
    zones = np.empty(count, np.int64)
    riders = np.empty(count, np.int64)
    most = np.empty(count, np.int64)
    asking = np.zeros(len(available), np.int64)
    for at in range(count):
        riders[at] = rider[chosen[at]]
        zones[at] = pickups[chosen[at]].zone
        asking[zones[at]] += 1
    for at in range(count):
        most[at] = asking[zones[at]] + _SPARE_CARS
    return riders, zones, most


@compiled
def car_scores(rides: Rides, rider: Ints, found: Any, place: Ints, prices: Prices) -> Floats:
    """The score of each `CAR_PICKUP`, given the rider of each pair and the place of each car."""
    scores = np.empty(len(found))
    for at in range(len(found)):
        spot = prices.blend.first_place + place[found[at].car]
        scores[at] = _score(rides, rider[found[at].pair], found[at], spot, prices)
    return scores


def _chance_on_time(left_s: float, pickup: Any, prices: Prices) -> float:
    """Where responses vary, a nearer car leaves more room for a slow one."""
    if not prices.response_sigma or left_s == math.inf:
        return 1.0 if pickup.seconds <= left_s else 0.0
    room_s = left_s - (pickup.seconds - max(pickup.busy_seconds, prices.response_s))
    if room_s <= pickup.busy_seconds:
        return 0.0
    sigmas = math.log(room_s / prices.response_s) / prices.response_sigma
    return 0.5 * math.erfc(-(sigmas + prices.response_sigma / 2) / math.sqrt(2))


def _score(rides: Rides, rider: int, pickup: Any, spot: int, prices: Prices) -> float:
    late = 1 - _chance_on_time(prices.within_s - rides.waited_s[rider], pickup, prices)
    earned = rides.earns[rider] * (1 - late * (1 - _LATE_SHARE))
    earned -= pickup.cost * prices.cost + pickup.seconds * prices.per_second
    ends = prices.age + (pickup.seconds + rides.seconds[rider]) / MINUTE
    score = earned + value_at(prices.values, rides.end[rider], ends)
    score -= value_at(prices.values, spot, prices.age + pickup.busy_seconds / MINUTE)
    blend = prices.blend
    for at in range(blend.first[spot], blend.first[spot + 1]):
        score += blend.part[at] * prices.congestion[blend.zone[at]]
    return score
