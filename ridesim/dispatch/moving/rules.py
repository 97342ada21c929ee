"""Rules for sending idle cars empty to other zones. Either works beside any dispatcher."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.matching.congestion import inverse_sqrt, tabulate
from ridesim.dispatch.matching.scoring import minute_payoff
from ridesim.model.arrays import Floats, Ints
from ridesim.model.clock import MINUTE
from ridesim.model.demand import expected_requests

_LEAST_TIME_PRICE = 0.25  # of a typical minute's payoff, or cars would roam for any small gain
_FREE_SHARE = 0.05  # as in `mbp`


@dataclass(frozen=True, eq=False)
class Outlook:
    """What a rule may know when it moves cars. Counts are by zone, and drives by pair.

    Attributes:
        carrying: The cars bringing riders to each zone.
        moving: The cars on their way there empty.
        seconds: The expected drive; ∞ where no move may be made.
    """

    clock_s: float
    idle: Ints
    carrying: Ints
    moving: Ints
    seconds: Floats
    cost: Floats
    time_price: float


Rule = Callable[[Outlook], Ints]  # how many cars to send, by pair


def toward_forecast(briefing: Briefing, horizon_s: float, buying_share: float) -> Rule:
    """Share the cars out as the coming demand is, by the least driving: a transport program."""
    rates = briefing.city.demand()

    def moves(now: Outlook) -> Ints:
        wanted = buying_share * expected_requests(rates, now.clock_s, now.clock_s + horizon_s)
        supply = now.idle + now.carrying + now.moving
        share = wanted * min(1, supply.sum() / max(wanted.sum(), 1e-9))
        spare = np.minimum(now.idle, np.floor(supply - share))
        return _transport(spare, np.round(share - supply), now.seconds)

    return moves


def down_prices(briefing: Briefing, horizon_s: float, buying_share: float) -> Rule:
    """Move a car wherever the fall in MBP's f pays for the drive, the best move first."""
    unit, zones = minute_payoff(briefing), np.arange(len(briefing.city.zones))
    f = tabulate(inverse_sqrt, briefing, _FREE_SHARE * briefing.fleet, unit)

    def moves(now: Outlook) -> Ints:
        time_price = np.fmax(now.time_price, _LEAST_TIME_PRICE * unit)
        toll = now.seconds * time_price / MINUTE + now.cost
        idle, held = now.idle.copy(), now.idle + now.moving
        sent = np.zeros(toll.shape, np.int64)
        while True:
            leaving = np.where(idle > 0, f[zones, np.clip(held - 1, 0, f.shape[1] - 1)], -math.inf)
            gain = leaving[:, None] - f[zones, np.minimum(held, f.shape[1] - 1)] - toll
            one, other = np.unravel_index(gain.argmax(), gain.shape)
            if gain[one, other] <= 0:
                return sent
            sent[one, other] += 1
            idle[one] -= 1
            held[[one, other]] += -1, 1

    return moves


RULES = {"forecast": toward_forecast, "prices": down_prices}


def _transport(spare: Floats, short: Floats, seconds: Floats) -> Ints:
    """Make up as much of the shortage as can be reached, with the least driving."""
    from scipy import sparse
    from scipy.optimize import linprog

    sent = np.zeros(seconds.shape, np.int64)
    one, other = pairs = np.nonzero(np.outer(spare > 0, short > 0) & np.isfinite(seconds))
    if len(one):
        cells = np.append(one, len(spare) + other), np.tile(np.arange(len(one)), 2)
        ends = sparse.csr_array((np.ones(2 * len(one)), cells), shape=(2 * len(spare), len(one)))
        cost = seconds[pairs] - (1 + 2 * seconds[pairs].max())
        # With whole numbers of cars at both ends, the simplex method's answer is whole too.
        best = linprog(cost, ends, np.maximum(np.append(spare, short), 0), method="highs-ds")
        sent[pairs] = np.round(best.x)
    return sent
