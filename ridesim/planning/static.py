"""The static planning problem: the best steady flow of cars (equations 11 to 13, and 27).

The paper has a variable for each car zone, origin and destination. Nothing ties a pickup to
where the ride goes, so here pickups and rides are separate flows that meet at the origin. The
optimum is the same, and the program a sixth of the size.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ridesim.model.arrays import Floats, ratio
from ridesim.model.clock import HOUR, MINUTE


@dataclass(frozen=True, eq=False)
class Market:
    """A city at one time of day, as zone-by-zone matrices."""

    per_hour: Floats
    payoff: Floats
    trip_seconds: Floats
    pickup_seconds: Floats


@dataclass(frozen=True, eq=False)
class SteadyPlan:
    """The best that a fleet could do if demand held steady and came as a fluid.

    Attributes:
        payoff_per_hour: The optimum, W.
        busy_cars: The cars that it keeps busy on average.
        served_share: The share of requests to serve, by origin and destination.
        pickup_share: Where to take cars from: by car zone, summing to 1 for each rider zone.
        zone_prices: The duals y of the flow balance: high where cars pile up, and 0 on average.
        time_price: The dual v of the fleet's size, for a car-minute.
    """

    payoff_per_hour: float
    busy_cars: float
    served_share: Floats
    pickup_share: Floats
    zone_prices: Floats
    time_price: float


def solve(market: Market, cars: float | None = None) -> SteadyPlan:
    """The best plan that keeps at most `cars` busy; without a limit, the least busy of the best."""
    from scipy import sparse

    zones = len(market.per_hour)
    origin, destination = np.nonzero(market.per_hour)
    car_zone, rider_zone = np.nonzero(np.isfinite(market.pickup_seconds))
    rides, flows = len(origin), len(origin) + len(car_zone)
    wanted = market.per_hour[origin, destination]
    payoff = np.concatenate([market.payoff[origin, destination], np.zeros(len(car_zone))])
    seconds = market.trip_seconds[origin, destination], market.pickup_seconds[car_zone, rider_zone]
    busy = np.concatenate(seconds) / HOUR

    # Node z is where idle cars stand, and node zones + z where they meet riders.
    tails = np.concatenate([zones + origin, car_zone])
    heads = np.concatenate([destination, zones + rider_zone])
    balance = sparse.csr_array(
        (np.repeat([1.0, -1.0], flows), (np.append(tails, heads), np.tile(np.arange(flows), 2))),
        shape=(2 * zones, flows),
    )
    bounds = np.column_stack([np.zeros(flows), np.append(wanted, np.full(len(car_zone), np.inf))])

    # Solved in units of the largest payoff, so that the solver's tolerances suit any currency.
    unit = np.abs(payoff).max() or 1.0
    limit = {} if cars is None else {"A_ub": busy[None], "b_ub": [cars]}
    best = _optimum(-payoff / unit, balance, bounds, **limit)
    flow = best.x
    if cars is None:
        # Every optimum leaves a flow with a reduced cost at its bound, and any other flow is free.
        held = np.abs(best.lower.marginals + best.upper.marginals) > 1e-9
        flow = _optimum(busy, balance, np.where(held[:, None], flow[:, None], bounds)).x

    served, pickups = np.zeros((2, zones, zones))
    served[origin, destination] = np.clip(flow[:rides] / wanted, 0, 1)
    pickups[car_zone, rider_zone] = np.maximum(flow[rides:], 0)
    prices, weights = unit * best.eqlin.marginals[:zones], market.per_hour.sum(axis=1)
    return SteadyPlan(
        payoff_per_hour=float(payoff @ flow),
        busy_cars=float(busy @ flow),
        served_share=served,
        pickup_share=ratio(pickups, pickups.sum(axis=0), 0),
        zone_prices=prices - ratio(prices @ weights, weights.sum(), 0),
        time_price=abs(float(unit * best.ineqlin.marginals.sum())) * MINUTE / HOUR,
    )


def _optimum(cost: Floats, balance: Any, bounds: Floats, **limit: Any) -> Any:
    from scipy.optimize import linprog

    result = linprog(cost, A_eq=balance, b_eq=np.zeros(balance.shape[0]), bounds=bounds, **limit)
    if not result.success:
        raise RuntimeError(f"HiGHS did not solve the plan: {result.message}")
    return result
