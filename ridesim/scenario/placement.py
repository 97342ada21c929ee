"""Where cars start."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints

Placement = Literal["demand", "even", "simplex"]

_GOLDEN_RATIO = (1 + 5**0.5) / 2


def first_zones(
    placement: Placement | Mapping[int, float], cars: int, demand: Floats, rng: np.random.Generator
) -> Ints:
    """The zone in which each car starts, given each zone's weight of requests.

    Drawn placements give a larger fleet the smaller one's places and then some, so that
    results change smoothly with the fleet.
    """
    zones = len(demand)
    if isinstance(placement, Mapping):
        return _dealt(np.array([placement.get(zone, 0.0) for zone in range(zones)]), cars)
    if placement == "even":
        return np.arange(cars) % zones
    # Uniform shares, then a draw for each car, make every split of the fleet equally likely.
    weights = rng.dirichlet(np.ones(zones)) if placement == "simplex" else demand
    edges = np.cumsum(weights)
    return np.searchsorted(edges / edges[-1], rng.random(cars), side="right")


def docked(zones: Ints, capacity: Floats) -> Ints:
    """The same start, but that cars without a dock go to the zones that have room."""
    order = np.argsort(zones, kind="stable")
    place_in_zone = np.arange(len(zones)) - np.searchsorted(zones[order], zones[order])
    extra = order[place_in_zone >= capacity[zones[order]]]
    room = np.clip(capacity - np.bincount(zones, minlength=len(capacity)), 0, len(zones))
    moved = zones.copy()
    moved[extra] = _dealt(room, len(extra))
    return moved


def mixed(places: Ints) -> Ints:
    """The same places, in an order of which any first part is spread like the whole.

    Shifts put the first so many cars on duty. Multiples of the golden ratio, less their whole
    parts, fill the unit interval evenly however few are taken.
    """
    turn = np.arange(len(places)) * _GOLDEN_RATIO % 1
    return np.sort(places)[np.argsort(turn)]


def at_stations(places: Ints, stranded: Bools, stations: Ints) -> Ints:
    """The same start, but that the stranded cars are dealt out to the stations' places."""
    moved = places.copy()
    moved[stranded] = np.resize(mixed(stations), stranded.sum())
    return moved


def apportioned(weights: Floats, total: int) -> Ints:
    """Share a whole number out in proportion, the odd ones to the largest remainders."""
    exact = weights * total / weights.sum()
    counts = np.floor(exact).astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return counts


def _dealt(weights: Floats, cars: int) -> Ints:
    return np.repeat(np.arange(len(weights)), apportioned(weights, cars))
