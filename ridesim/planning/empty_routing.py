"""Where to send cars that come free, if no rider is declined (Braverman, Dai, Liu and Ying 2019).

The steady plan picks which trips to serve. Here a zone's riders all find a car equally often,
wherever they are going, so the plan can choose only that share and the empty moves.
"""

import numpy as np

from ridesim.common.arrays import Floats, ratio, sum_by
from ridesim.model.clock import HOUR
from ridesim.planning.circulation import net_outflow, optimum
from ridesim.planning.market import Market

_TIE_BREAK = 1e-4  # of a busy hour's gain: of two equal plans, take the one with less driving


def move_shares(market: Market, cars: float, longest_move_s: float) -> Floats:
    """Of the cars that come free in each zone (rows), the share to send empty to each other zone.

    The variables are the share of each zone's riders who are served, and the cars an hour on each
    empty drive. As many cars leave each node as reach it: node z is where idle cars stand, and
    node zones + z is where they meet riders.
    """
    from scipy import sparse

    zones = market.zones
    pairs = len(market.origin)
    ride_gain = market.per_hour * (market.fare - market.legs.cost[:pairs])
    ride_hours = market.per_hour * market.legs.seconds[:pairs] / HOUR
    ride_ends = np.append(zones + market.origin, market.destination)
    rides = sparse.csr_array(
        (np.append(market.per_hour, -market.per_hour), (ride_ends, np.tile(market.origin, 2))),
        shape=(2 * zones + 1, zones),
    )

    may_move = (market.drive_seconds <= longest_move_s) & ~np.eye(zones, dtype=bool)
    one, other = np.nonzero(may_move)
    # Cars that no move can bring back are planned to return slowly, through one more node.
    # Otherwise a single such zone would leave no steady flow at all.
    every = np.arange(zones)
    hub = np.full(zones, 2 * zones)
    slow_s = np.full(2 * zones, np.nanmax(market.drive_seconds) + longest_move_s)
    tail = np.concatenate([one, market.car_zone, every, hub])
    head = np.concatenate([other, zones + market.rider_zone, hub, every])
    drive_s = np.concatenate([market.drive_seconds[may_move], market.pickup_seconds, slow_s])
    slow_cost = np.full(2 * zones, np.nanmax(market.drive_cost))
    drive_cost = np.concatenate([market.drive_cost[may_move], market.pickup_cost, slow_cost])
    count = len(tail)
    drives = net_outflow(tail, head, 2 * zones + 1)

    gain = np.append(sum_by(market.origin, ride_gain, zones), -drive_cost)
    busy = np.append(sum_by(market.origin, ride_hours, zones), drive_s / HOUR)
    ride_unit = float(ratio(np.abs(ride_gain).sum(), market.per_hour.sum(), 0)) or 1.0
    most = np.append(np.ones(zones), np.full(count, np.inf))
    best = optimum(
        _TIE_BREAK * busy - gain / ride_unit,
        sparse.hstack([rides, drives]),
        np.column_stack([np.zeros(len(most)), most]),
        A_ub=busy[None],
        b_ub=[cars],
    )

    flow = np.maximum(best.x[zones:], 0)
    leaving = sum_by(tail, flow, 2 * zones + 1)[:zones]
    moves = np.zeros((zones, zones))
    moves[may_move] = flow[: len(one)]
    return ratio(moves, leaving[:, None], 0)
