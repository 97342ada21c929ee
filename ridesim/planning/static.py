"""The static planning problem: the best steady flow of cars (equations 11 to 13, and 27).

The paper has a variable for each car zone, origin and destination. Nothing ties a pickup to
where the ride goes, so here pickups and rides are separate flows that meet at the origin. The
optimum is the same, and the program a sixth of the size.
"""

from dataclasses import dataclass

import numpy as np

from ridesim.common.arrays import Floats, ratio, sum_by
from ridesim.model.levers.willingness import Willingness
from ridesim.planning.circulation import Arcs, circulate
from ridesim.planning.market import Market

_PRICE_STEPS = 12  # revenue is taken to be linear within each


@dataclass(frozen=True, eq=False)
class SteadyPlan:
    """The best that a fleet could do if demand held steady and came as a fluid.

    Attributes:
        payoff_per_hour: The optimum, W.
        busy_cars: The cars that it keeps busy on average.
        served_share: The share of requests to serve, by origin and destination.
        pickup_share: Where to take cars from: by car zone, summing to 1 for each rider zone.
        diverted_share: The share of served riders to drop off elsewhere, by origin, destination
            and drop-off zone.
        zone_prices: The duals y of the flow balance: high where cars pile up, and 0 on average.
        time_price: The dual v of the fleet's size, for a car-minute.
    """

    payoff_per_hour: float
    busy_cars: float
    served_share: Floats
    pickup_share: Floats
    diverted_share: dict[tuple[int, int, int], float]
    zone_prices: Floats
    time_price: float


def solve(
    market: Market, cars: float | None, willingness: Willingness | None, longest_move_s: float
) -> SteadyPlan:
    """The best plan that keeps at most `cars` busy. With `willingness`, it sets prices too."""
    zones = market.zones
    pairs = len(market.origin)
    slopes = willingness.slopes.reshape(_PRICE_STEPS, -1).mean(1) if willingness else np.ones(1)
    nodes = 2 * zones + pairs * market.flexible
    best = circulate(_network(market, slopes, longest_move_s), nodes, cars)
    by_price, picked_up, legs, _ = best.flows
    rides = by_price.reshape(pairs, len(slopes)).sum(axis=1)

    payoff = best.gain
    if willingness:
        # The steps fall short of the true revenue. Adding the shortfall at the plan's shadow
        # prices gives the dual's value, which is a true bound.
        reduced = best.reduced_gains[0].reshape(pairs, len(slopes))
        margin = ratio(reduced[:, 0], market.fare, 0) - slopes[0]
        short = market.fare * willingness.surplus(margin) - np.maximum(reduced, 0).mean(axis=1)
        payoff += float(market.per_hour @ np.maximum(short, 0))

    served, pickups = np.zeros((2, zones, zones))
    served[market.origin, market.destination] = np.minimum(rides / market.per_hour, 1)
    pickups[market.car_zone, market.rider_zone] = picked_up
    prices = best.node_prices[:zones]
    weights = sum_by(market.origin, market.per_hour, zones)
    return SteadyPlan(
        payoff_per_hour=payoff,
        busy_cars=best.busy_cars,
        served_share=served,
        pickup_share=ratio(pickups, pickups.sum(axis=0), 0),
        diverted_share=_diverted(market, rides, legs),
        zone_prices=prices - ratio(prices @ weights, weights.sum(), 0),
        time_price=best.time_price,
    )


def _network(market: Market, slopes: Floats, longest_move_s: float) -> list[Arcs]:
    """Rides, pickups, legs and empty moves.

    Node z is where idle cars stand, and node zones + z where they meet riders. With flexible
    drop-off, each pair has a node too, at which its riders part for the zones that they accept.
    """
    zones = market.zones
    legs = market.legs
    steps = len(slopes)
    pair = np.repeat(np.arange(len(market.origin)), steps)
    meeting = zones + market.origin[pair]
    most = market.per_hour[pair] / steps
    revenue = np.outer(market.fare, slopes).ravel()
    pickups = Arcs(
        market.car_zone, zones + market.rider_zone, -market.pickup_cost, market.pickup_seconds
    )
    rides = Arcs(meeting, legs.zone[pair], revenue - legs.cost[pair], legs.seconds[pair], most)
    partings = Arcs(2 * zones + legs.pair, legs.zone, -legs.cost, legs.seconds)
    if market.flexible:
        rides = Arcs(meeting, 2 * zones + pair, revenue, 0, most)
    else:
        partings = Arcs(*[legs.pair[:0]] * 4)
    may_move = (market.drive_seconds <= longest_move_s) & (longest_move_s > 0)
    one, other = drive = np.nonzero(may_move)
    moves = Arcs(one, other, -market.drive_cost[drive], market.drive_seconds[drive])
    return [rides, pickups, partings, moves]


def _diverted(market: Market, rides: Floats, legs: Floats) -> dict[tuple[int, int, int], float]:
    used = len(rides) + np.flatnonzero(legs[len(rides) :] > 1e-9)
    pair = market.legs.pair[used]
    keys = np.transpose([market.origin[pair], market.destination[pair], market.legs.zone[used]])
    return dict(zip(map(tuple, keys.tolist()), (legs[used] / rides[pair]).tolist(), strict=True))
