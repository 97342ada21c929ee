"""How `mbp-auto` keeps the vehicles that few riders can do without: a soft trunk reservation.

Taking one away leaves its neighbourhood with fewer for the riders who can use no other. As in
`planning/coverage.py`, the chance that none of n cars is there for one is taken as 1 / (1 + n).
"""

from collections import Counter

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.requests import Batch
from ridesim.jit.compiler import compiled
from ridesim.model.levers.kinds import Kinds, fits
from ridesim.planning.reach import Neighbours, within_rings

_MOST_WEIGHT = 10.0  # the riders that one counts for, whom hardly any car may take
_RIDER_MINUTES = 15.0  # of a typical ride's payoff, that a rider is worth


class ScarceCars:
    """Riders are of one class if the same types may take them. It learns how common each is."""

    def __init__(self, briefing: Briefing) -> None:
        kinds = Kinds(tuple(briefing.vehicles), tuple(briefing.needs))
        self._has = kinds.column("has")
        self._seats = kinds.column("seats")
        self._shares = kinds.column("share")
        self._riders = 0
        self._choosy = Counter[tuple[bool, ...]]()

    def types_for(self, requests: Batch) -> Bools:
        """Which types (columns) may take each rider (rows). New riders are counted."""
        may_take = fits(self._has, self._seats, requests.needs[:, None], requests.party[:, None])
        is_new = requests.is_new
        self._riders += int(is_new.sum())
        self._choosy.update(map(tuple, may_take[is_new & ~may_take.all(axis=1)].tolist()))
        return may_take

    def weight(self, may_take: Bools) -> Floats:
        """How many others a rider counts for. It is 1 where every car would do."""
        return 1 + (_MOST_WEIGHT - 1) * (1 - may_take @ self._shares) ** 2

    def minute_costs(
        self, may_take: Bools, car: Ints, cars: Cars, near: Neighbours, rates: Floats
    ) -> Floats:
        """What choosy riders lose for each minute that a car is away, for pairs of rider and car.

        Args:
            may_take: The types that could take the rider of each pair.
            car: The car of each.
            cars: The fleet.
            near: Whose riders each zone's cars could reach.
            rates: Each zone's riders in a minute.
        """
        costs = np.zeros(len(car))
        for key, count in self._choosy.items():
            types = np.array(key)
            has_other_choice = may_take[:, ~types].any(axis=1)
            is_kept = types[cars.vehicle_type[car]] & has_other_choice
            if is_kept.any():
                lost = _lost_without(
                    near, rates, cars.zone, cars.is_available, cars.vehicle_type, types
                )
                worth = _RIDER_MINUTES * self.weight(types) * count / self._riders
                costs += is_kept * worth * lost[cars.zone[car]]
        return costs


@compiled
def _lost_without(
    near: Neighbours, rates: Floats, zone: Ints, is_available: Bools, kind: Ints, types: Bools
) -> Floats:
    """By zone, the riders of a minute who would find no car of some types, with one fewer there."""
    free = np.zeros(len(rates))
    for car in range(len(zone)):
        free[zone[car]] += is_available[car] & types[kind[car]]
    in_reach = within_rings(near, free)[:, -1]
    lost = np.zeros(len(rates))
    for own in range(len(rates)):
        for pair in range(near.first[own], near.first[own + 1]):
            origin = near.origin[pair]
            cars = max(in_reach[origin], near.share[pair, -1])
            lost[own] += rates[origin] * (1 / (1 + cars - near.share[pair, -1]) - 1 / (1 + cars))
    return lost
