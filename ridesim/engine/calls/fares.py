"""What riders have paid in each zone, which drifting drivers go by."""

import weakref
from typing import Any

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.engine.state.world import World
from ridesim.jit.compiler import compiled
from ridesim.model.logs import Stop


class FaresSoFar:
    """Adds up the prices of the rides in the log, by the zone of their pickups."""

    def __init__(self, world: World) -> None:
        self._world = weakref.proxy(world)
        self._legs = 0
        self._fares = np.zeros(len(world.fleet.available))
        self._is_counted = np.zeros(len(world.riders), bool)

    def __call__(self) -> Floats:
        """The sums until now."""
        world = self._world
        new = world.legs[self._legs : world.leg_count]
        self._legs = world.leg_count
        _add_fares(new, world.riders, world.fleet.zone_of, self._is_counted, self._fares)
        return self._fares.copy()


@compiled
def _add_fares(legs: Any, riders: Any, zone_of: Ints, is_counted: Bools, fares: Floats) -> None:
    """A rider whose pickup is called off, or whose car turns, has several, and counts once."""
    for leg in legs:
        if leg.stop == Stop.PICKUP and not is_counted[leg.rider]:
            is_counted[leg.rider] = True
            fares[zone_of[leg.destination]] += riders[leg.rider].price
