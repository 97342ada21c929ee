"""The true optimum of a small city without delays, by dynamic programming."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ridesim.common import limits
from ridesim.common.arrays import Floats, Ints
from ridesim.common.errors import InputError
from ridesim.planning.market import Market
from ridesim.planning.planner import Planner

# A hair of discounting keeps the equations solvable for policies that split the states apart.
_DISCOUNT = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best long-run payoff, and the relative value F of every way to spread the cars."""

    payoff_per_request: float
    states: Ints  # [state, zone]
    values: Floats

    def congestion(self) -> Floats:
        """The differences of F as an f, by zone and idle cars (the paper's section 7).

        F is first fitted, by least squares, with a sum of one function for each zone.
        """
        from scipy import sparse
        from scipy.sparse.linalg import lsqr

        count, zones = self.states.shape
        levels = self.states[0].sum() + 1
        cells = np.arange(count).repeat(zones), (np.arange(zones) * levels + self.states).ravel()
        terms = sparse.csr_array((np.ones(self.states.size), cells), shape=(count, zones * levels))
        parts = lsqr(terms, self.values, atol=1e-12, btol=1e-12)[0].reshape(zones, levels)
        table = np.zeros_like(parts)
        for zone, held in enumerate(map(np.unique, self.states.T)):
            if len(held) > 1:
                table[zone] = np.interp(np.arange(levels), held, -np.gradient(parts[zone, held]))
        return table


def optimum(planner: Planner, fleet: int) -> Optimum:
    """Solve a planner's city, or say why it cannot be."""
    market = planner.market(0)
    needs = {
        "no pickup or travel time": market.pickup_seconds.any() or market.legs.seconds.any(),
        "tables that hold all day": len(planner.starts_s) > 1,
        "no pricing or repositioning": planner.tariff.willingness or planner.longest_move_s,
    }
    for need in (need for need, unmet in needs.items() if unmet):
        raise InputError(f"The true optimum can be worked out only with {need}.")
    spreads = math.comb(fleet + market.zones - 1, fleet)
    limits.check(min(spreads, 10**18), limits.STATES, "spreads of the cars", "Use fewer cars.")
    return planner.once(("optimum", fleet), lambda: _solve(market, fleet, planner.city.capacity))


def _solve(market: Market, fleet: int, capacity: Floats | None) -> Optimum:
    """Howard's policy iteration, from the policy that takes every gain that it is offered."""
    states = _states(market.zones, fleet, capacity)
    chance = market.per_hour / market.per_hour.sum()
    everywhere = np.arange(len(states))
    actions = _actions(market, states)
    values: Floats = np.zeros(len(states))
    chosen = [np.zeros(len(states), int) for _ in actions]
    for attempt in range(1000):
        improved = not attempt
        for pair, (gains, successors) in enumerate(actions):
            scores = np.where(successors < 0, -np.inf, gains[:, None] + values[successors])
            better = scores.max(axis=0) > scores[chosen[pair], everywhere] + 1e-7 * gains.max()
            chosen[pair] = np.where(better, scores.argmax(axis=0), chosen[pair])
            improved |= better.any()
        if not improved:
            break
        taken = [(g[c], s[c, everywhere]) for (g, s), c in zip(actions, chosen, strict=True)]
        payoff, values = _evaluate(chance, *map(np.array, zip(*taken, strict=True)))
    return Optimum(payoff, states, values)


def _states(zones: int, fleet: int, capacity: Floats | None) -> Ints:
    """Every spread of the cars, as the gaps between bars placed among them."""
    bars = np.array(list(combinations(range(fleet + zones - 1), zones - 1)), int)
    states = np.diff(bars, prepend=-1, append=fleet + zones - 1) - 1
    return states if capacity is None else states[(states <= capacity).all(axis=1)]


def _actions(market: Market, states: Ints) -> list[tuple[Floats, Ints]]:
    """For each pair: the gain of each action, the first being no, and where it leads or -1."""
    number = {state: at for at, state in enumerate(map(tuple, states.tolist()))}
    step = np.eye(market.zones, dtype=int)
    legs = market.legs
    after: dict[tuple[int, int], list[int]] = {}
    actions = []
    for pair, origin in enumerate(market.origin):
        gains = [0.0]
        successors = [list(range(len(states)))]
        for car in market.car_zone[market.rider_zone == origin]:
            for end, cost in zip(
                *(c[legs.pair == pair] for c in (legs.zone, legs.cost)), strict=True
            ):
                if (car, end) not in after:
                    moved = np.where(states[:, [car]] > 0, states - step[car] + step[end], -1)
                    after[car, end] = [number.get(tuple(state), -1) for state in moved.tolist()]
                gains.append(market.fare[pair] - cost)
                successors.append(after[car, end])
        actions.append((np.array(gains), np.array(successors)))
    return actions


def _evaluate(chance: Floats, gains: Floats, successors: Ints) -> tuple[float, Floats]:
    """A policy's long-run payoff g and relative values h, from g + h = r + P·h and h[0] = 0."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    count = gains.shape[1]
    cells = np.tile(np.arange(count), len(chance)), successors.ravel()
    moves: Any = sparse.csc_array((chance.repeat(count), cells), shape=(count, count))
    system = sparse.eye_array(count, format="csc") - _DISCOUNT * moves
    system = sparse.hstack([np.ones((count, 1)), system[:, 1:]], format="csc")
    solution = np.atleast_1d(spsolve(system, chance @ gains))
    return float(solution[0]), np.append(0, solution[1:])
