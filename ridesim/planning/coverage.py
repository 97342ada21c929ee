"""What idle cars are worth for the riders whom they could reach.

With n idle cars expected within some drive of a rider, the chance that none is there is taken as
1 / (1 + n), as in a single queue. So the first car in a neighbourhood is worth far more than the
tenth. If a ring has no car, the pickup is that much longer. If none is in reach, the rider is lost.
"""

from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats
from ridesim.jit.compiler import compiled
from ridesim.planning.reach import Neighbours, within_rings
from ridesim.planning.stocks import LEAST_FALL

_STAY_MINUTES = 30.0  # the longest that a car is taken to stand where it is sent
_LEAST_STOCK = 0.15  # from which a zone's stock is taken to grow
_BUSY_MINUTES = 0.5  # where so many minutes bring many riders, a plan reaches them all


class Coverage(NamedTuple):
    """What is at stake at one moment, around each origin (rows) in each ring (columns).

    Attributes:
        stakes: What its riders of a minute lose if the ring has no car.
        riders: The riders of a minute who draw on the ring's cars.
        coming: The cars that come free there in time for a rider. They count as idle ones do.
    """

    near: Neighbours
    stakes: Floats
    riders: Floats
    coming: Floats


@compiled
def coverage_of(
    near: Neighbours,
    ring_minutes: Floats,
    notice_minutes: Floats,
    rates: Floats,
    surplus: Floats,
    minute_cost: Floats,
) -> Coverage:
    """Work out the stakes.

    Args:
        near: The neighbours.
        ring_minutes: How far out the rings go.
        notice_minutes: For each of them and for the whole reach, how soon a car must come free.
        rates: Each zone's riders in a minute.
        surplus: What one of them is worth, with a car at their door.
        minute_cost: What a minute of their pickup takes off that.
    """
    riders = within_rings(near, rates)
    stakes = np.empty_like(riders)
    coming = np.empty_like(riders)
    for origin in range(len(rates)):
        lost = 0.0
        for ring in range(len(notice_minutes)):
            so_far = surplus[origin]
            if ring < len(ring_minutes):
                so_far = min(minute_cost[origin] * ring_minutes[ring], so_far)
            stakes[origin, ring] = rates[origin] * (so_far - lost)
            lost = so_far
            # Cars come free about as fast as riders take them.
            coming[origin, ring] = riders[origin, ring] * notice_minutes[ring]
    return Coverage(near, stakes, riders, coming)


@compiled
def stock_terms(coverage: Coverage, stocks: Floats) -> tuple[Floats, Floats, Floats]:
    """One knot's `StockTerms`, which match the coverage where the stocks are about as given.

    Zones that share riders are taken to grow together, or each would fill the same gap. A stock
    that covers nothing stays as it is while time is free.
    """
    near = coverage.near
    cars = within_rings(near, stocks)
    growth = within_rings(near, stocks + _LEAST_STOCK)
    worth = np.empty(len(stocks))
    pad = np.empty(len(stocks))
    reached = np.empty(len(stocks))
    for zone in range(len(stocks)):
        grown = stocks[zone] + _LEAST_STOCK
        slope = LEAST_FALL
        bend = LEAST_FALL * grown / (stocks[zone] + 1)
        for pair in range(near.first[zone], near.first[zone + 1]):
            origin = near.origin[pair]
            for ring in range(cars.shape[1] if coverage.stakes[origin].any() else 0):
                empty = 1 / (1 + coverage.coming[origin, ring] + cars[origin, ring])
                saved = near.share[pair, ring] * coverage.stakes[origin, ring] * empty * empty
                slope += saved
                bend += saved * growth[origin, ring] * empty
        pad[zone] = max(grown * slope / bend - stocks[zone], _LEAST_STOCK / 3)
        worth[zone] = slope * (stocks[zone] + pad[zone]) ** 2
        busy = _BUSY_MINUTES * coverage.riders[zone, -1]
        reached[zone] = 1 - 1 / (1 + coverage.coming[zone, -1] + cars[zone, -1] + busy)
    return worth, pad, reached


def car_worth(coverage: Coverage, cars: Floats, zone: int, more: float) -> float:
    """What a further car in a zone saves its riders, until one of them takes it.

    `cars` are the idle ones within each ring, and the zone is taken to have some `more`.
    """
    near = coverage.near
    total = 0.0
    for pair in range(near.first[zone], near.first[zone + 1]):
        origin = near.origin[pair]
        for ring in range(cars.shape[1]):
            at_stake = near.share[pair, ring] * coverage.stakes[origin, ring]
            if at_stake:
                near_by = 1 + coverage.coming[origin, ring] + cars[origin, ring]
                near_by += near.share[pair, ring] * more
                stay = 1 / (1 / _STAY_MINUTES + coverage.riders[origin, ring] / near_by)
                total += stay * at_stake / near_by**2
    return total


@compiled
def car_worths(coverage: Coverage, cars: Floats, more: float) -> Floats:
    """That for every zone, given each one's cars."""
    sums = within_rings(coverage.near, cars)
    worths = np.empty(len(cars))
    for zone in range(len(cars)):
        worths[zone] = car_worth(coverage, sums, zone, more)
    return worths
