"""Making up zones' shortages of cars from other zones' spare ones, with the least driving."""

import numpy as np

from ridesim.common.arrays import Floats, Ints

# Car by car, a problem this small is solved before the linear solver has read it in.
_MOST_ASSIGNED = 40_000  # spare cars × missing cars


def transport(spare: Floats, short: Floats, seconds: Floats) -> tuple[Ints, Ints]:
    """The two ends of each move. One more move is worth twice the longest drive."""
    givers = np.flatnonzero(spare > 0)
    takers = np.flatnonzero(short > 0)
    seconds = seconds[givers[:, None], takers]
    possible = np.isfinite(seconds)
    if not possible.any():
        return givers[:0], takers[:0]
    cost = np.where(possible, seconds - (1 + 2 * seconds[possible].max()), 0)
    gives = np.minimum(spare[givers], possible @ short[takers]).astype(np.int64)
    takes = np.minimum(short[takers], gives @ possible).astype(np.int64)
    solve = _by_assignment if gives.sum() * takes.sum() <= _MOST_ASSIGNED else _by_program
    one, other = solve(gives, takes, cost)
    return givers[one], takers[other]


def _by_assignment(gives: Ints, takes: Ints, cost: Floats) -> tuple[Ints, Ints]:
    from scipy.optimize import linear_sum_assignment

    one, other = (np.arange(len(cars)).repeat(cars) for cars in (gives, takes))
    rows, columns = linear_sum_assignment(cost[one[:, None], other])
    made = cost[one[rows], other[columns]] < 0
    return one[rows[made]], other[columns[made]]


def _by_program(gives: Ints, takes: Ints, cost: Floats) -> tuple[Ints, Ints]:
    from scipy import sparse
    from scipy.optimize import linprog

    one, other = np.nonzero(cost)
    cells = np.append(one, len(gives) + other), np.tile(np.arange(len(one)), 2)
    ends = sparse.csr_array((np.ones(2 * len(one)), cells), (len(gives) + len(takes), len(one)))
    # With whole numbers of cars at both ends, the simplex method's answer is whole too.
    best = linprog(cost[one, other], ends, np.append(gives, takes), method="highs-ds")
    cars = np.round(best.x).astype(np.int64)
    return one.repeat(cars), other.repeat(cars)
