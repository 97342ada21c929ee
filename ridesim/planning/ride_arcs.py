"""The rides that a plan expects from each knot and zone, laid out once for a search's steps."""

import math
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.jit.compiler import compiled
from ridesim.planning.knots import GAPS, KNOTS, knot_before
from ridesim.planning.market_lists import MarketLists
from ridesim.planning.surprises import Correction

EVERY_RIDE = np.zeros(len(GAPS))
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly, however many are taken


class RideArcs(NamedTuple):
    """A cell is a knot and a zone, numbered knot by knot.

    Attributes:
        first: Each cell's first ride.
        end: The cell in which a ride ends, at some `part` of the way to the next knot.
        share: Of its own cell's riders.
    """

    first: Ints
    end: Ints
    part: Floats
    payoff: Floats
    share: Floats


@compiled
def ride_arcs(
    lists: MarketLists, by: Correction, periods: Ints, lumps: Floats, phase: float
) -> RideArcs:
    """List the rides. Most destinations are rare, so a few may stand for them all.

    Args:
        lists: The forecast.
        by: What it is corrected by.
        periods: That of each knot.
        lumps: By knot, the share of a zone's riders under which destinations are sampled evenly.
        phase: Another gives another sample, so that the errors of successive plans cancel.
    """
    zones = lists.rates.shape[1]
    most = 0
    for knot in range(len(GAPS)):
        most += lists.first_ride[periods[knot], zones] - lists.first_ride[periods[knot], 0]
    first = np.zeros(len(GAPS) * zones + 1, np.int64)
    arcs = RideArcs(
        first, np.empty(most, np.uint32), np.empty(most), np.empty(most), np.empty(most)
    )
    for cell in range(len(GAPS) * zones):
        knot = cell // zones
        start = (phase + cell) * _GOLDEN % 1
        first[cell + 1] = _list(arcs, lists, by, periods[knot], knot, cell, lumps[knot], start)
    return arcs


def _list(
    arcs: RideArcs,
    lists: MarketLists,
    by: Correction,
    period: int,
    knot: int,
    cell: int,
    lump: float,
    start: float,
) -> int:
    """Write one cell's rides, and give their end."""
    zones = lists.rates.shape[1]
    origin = cell % zones
    count = arcs.first[cell]
    pickup = lists.first_pickup[period, origin]
    if pickup == lists.first_pickup[period, origin + 1]:
        return count
    rides = range(lists.first_ride[period, origin], lists.first_ride[period, origin + 1])
    rare = 0.0
    for at in rides:
        rare += lists.share[at] if lists.share[at] < lump else 0.0
    step = rare / math.ceil(rare / lump) if rare else 0.0
    owed = start * step
    for at in rides:
        share = lists.share[at]
        if share < lump:
            owed += share
            share = owed // step * step if step else 0.0
            owed -= share
        if not share:
            continue
        zone = lists.destination[at]
        minutes = KNOTS[knot] + lists.pickup_minutes[pickup]
        minutes += lists.minutes[at] * by.ride_minutes[origin, zone]
        last, part = knot_before(minutes, knot)
        arcs.end[count] = last * zones + zone
        arcs.part[count] = part
        arcs.payoff[count] = lists.payoff[at] * by.fares[origin, zone]
        arcs.share[count] = share
        count += 1
    return count
