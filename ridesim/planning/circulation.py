"""The most gainful steady flow round a network, with a limit on the cars that it keeps busy."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.model.clock import HOUR, MINUTE


class Arcs(NamedTuple):
    """Arcs, as columns; a scalar holds for them all. Flows are in cars an hour."""

    tail: Any
    head: Any
    gain: Any
    seconds: Any
    most: Any = np.inf


class Circulation(NamedTuple):
    """An optimum. `flows` and `reduced_gains` have an array for each group of arcs."""

    gain: float
    busy_cars: float
    flows: list[Floats]
    reduced_gains: list[Floats]
    node_prices: Floats
    time_price: float


def circulate(groups: Sequence[Arcs], nodes: int, cars: float | None) -> Circulation:
    """The best flow that keeps at most `cars` busy; without a limit, the least busy of the best."""
    columns = [np.broadcast_arrays(*arcs) for arcs in groups]
    tail, head, gain, seconds, most = map(np.concatenate, zip(*columns, strict=True))
    count = len(tail)
    busy = seconds / HOUR
    balance = net_outflow(tail, head, nodes)
    bounds = np.column_stack([np.zeros(count), most])

    # Solved in units of the largest gain, so that the solver's tolerances suit any currency.
    unit = np.abs(gain).max(initial=0) or 1.0
    limit = {} if cars is None else {"A_ub": busy[None], "b_ub": [cars]}
    best = optimum(-gain / unit, balance, bounds, **limit)
    flow = best.x
    reduced = -(best.lower.marginals + best.upper.marginals)
    if cars is None:
        # Every optimum leaves a flow with a reduced gain at its bound, and any other flow is free.
        held = np.abs(reduced) > 1e-9
        flow = optimum(busy, balance, np.where(held[:, None], flow[:, None], bounds)).x
    cuts = np.cumsum([len(group[0]) for group in columns])[:-1]
    return Circulation(
        gain=float(gain @ flow),
        busy_cars=float(busy @ flow),
        flows=np.split(np.maximum(flow, 0), cuts),
        reduced_gains=np.split(unit * reduced, cuts),
        node_prices=unit * best.eqlin.marginals,
        time_price=abs(float(unit * best.ineqlin.marginals.sum())) * MINUTE / HOUR,
    )


def net_outflow(tail: Ints, head: Ints, nodes: int) -> Any:
    """The sparse matrix that takes the flows on some arcs to what leaves each node, on balance."""
    from scipy import sparse

    count = len(tail)
    ends = np.append(tail, head), np.tile(np.arange(count), 2)
    return sparse.csr_array((np.repeat([1.0, -1.0], count), ends), shape=(nodes, count))


def optimum(cost: Floats, balance: Any, bounds: Floats, **limit: Any) -> Any:
    """Scipy's result for the cheapest flow that balances at every node."""
    from scipy.optimize import linprog

    result = linprog(cost, A_eq=balance, b_eq=np.zeros(balance.shape[0]), bounds=bounds, **limit)
    if not result.success:
        raise RuntimeError(f"HiGHS did not solve the plan: {result.message}")
    return result
