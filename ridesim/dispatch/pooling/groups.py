"""The groups of waiting riders that each car could take, with the shortest route for each.

This is the trip-vehicle graph of Alonso-Mora and others (2017). It is compiled.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.dispatch.pooling.stops import (
    HAIR_S,
    Pool,
    find_insertions,
    may_end_at,
    promised_stops,
    seats_needed,
    seats_of,
    sets_out_s,
)
from ridesim.geo.travel import drive_s, periods_at
from ridesim.model.logs import Action
from ridesim.model.vehicles import dwell_s, earliest_s, route_end_s

pool_at: Any = None  # compiled, it gives the pool at an address


class Groups(NamedTuple):
    """A row for each car and group, and then a row for each stop of those routes."""

    car: Ints
    added_s: Floats
    group: Ints
    rider: Ints
    action: Ints
    is_new: Ints


class _Nodes(NamedTuple):
    """A car's stops, and then two for each of its candidates. Last is the car itself."""

    rider: Ints
    place: Ints
    seats: Ints  # taken there, or freed
    after: Ints  # the pickup that must come first; -1 if none must
    earliest_s: Floats
    latest_s: Floats
    dwell_s: Floats
    drive_s: Floats  # [from, to]


def feasible_groups(
    address: int, riders: Ints, cars_a_rider: int, riders_a_car: int, most_steps: int
) -> Groups:
    """List the groups, among each rider's cheapest cars and each car's cheapest riders."""
    pool = pool_at(address)
    pairs = _candidates(pool, riders, cars_a_rider)
    cars = [0][:0]
    costs = [0.0][:0]
    stops = [(0, 0, 0, 0)][:0]
    first = 0
    while first < len(pairs):
        car = pairs[first][0]
        end = first
        while end < len(pairs) and pairs[end][0] == car:
            end += 1
        own = pairs[first : min(end, first + riders_a_car)]
        first = end
        nodes = _nodes(pool, car, own)
        old = promised_stops(pool, car)
        is_feasible = np.ones(1 << len(own), np.bool_)
        for members in range(1, len(is_feasible)):
            order, ends_s = _group_route(pool, car, nodes, own, members, is_feasible, most_steps)
            is_feasible[members] = ends_s < math.inf
            if is_feasible[members]:
                for node in order:
                    action = Action.PICKUP if nodes.seats[node] > 0 else Action.DROPOFF
                    stops.append((len(cars), nodes.rider[node], action, int(node >= old)))
                cars.append(car)
                costs.append(ends_s - route_end_s(pool, car))
    table = np.zeros((4, len(stops)), np.int64)
    for at, stop in enumerate(stops):
        table[0, at], table[1, at], table[2, at], table[3, at] = stop
    return Groups(np.array(cars), np.array(costs), table[0], table[1], table[2], table[3])


def _candidates(pool: Pool, riders: Ints, cars_a_rider: int) -> list[Any]:
    """Each rider's cheapest insertions, as (car, added, rider, pickup at, drop-off at), by car."""
    pairs = [(0, 0.0, 0, 0, 0)][:0]
    for rider in riders:
        count = find_insertions(pool, rider, False)
        added_s = np.array([pool.found[at].added_s for at in range(count)])
        for at in np.argsort(added_s, kind="mergesort")[:cars_a_rider]:
            found = pool.found[at]
            pairs.append((found.car, found.added_s, rider, found.pickup_at, found.dropoff_at))
    pairs.sort()
    return pairs


def _nodes(pool: Pool, car: int, pairs: list[Any]) -> _Nodes:
    old = np.int64(promised_stops(pool, car))
    count = old + 2 * len(pairs)
    rider = np.empty(count, np.int64)
    seats = np.empty(count, np.int64)
    after = np.full(count, -1)
    place = np.full(count + 1, pool.positions[car].place)
    ready_s = np.full(count, -math.inf)
    latest_s = np.empty(count)
    stands_s = np.empty(count)
    for node in range(count):
        if node < old:
            rider[node] = pool.stops[car, node].rider
            action = pool.stops[car, node].action
        else:
            rider[node] = pairs[(node - old) // 2][2]
            action = (node - old) % 2
        party = pool.parties[rider[node]]
        is_pickup = action == Action.PICKUP
        needed = seats_needed(party, seats_of(pool, car))
        seats[node] = needed if is_pickup else -needed
        place[node] = party.origin if is_pickup else party.destination
        latest_s[node] = (party.pickup_by_s if is_pickup else party.dropoff_by_s) + HAIR_S
        stands_s[node] = dwell_s(pool.terms, action, party.return_s)
        if node < old:
            ready_s[node] = pool.stops[car, node].earliest_s
        elif is_pickup:
            ready_s[node] = earliest_s(pool.cars.time_s, pool.terms.response_s)
        for earlier in range(node):
            after[node] = earlier if rider[earlier] == rider[node] else after[node]
    when = periods_at(pool.travel, pool.cars.clock_s)
    drives_s = np.empty((count + 1, count))
    for to in range(count):
        for source in range(count + 1):
            drives_s[source, to] = drive_s(
                pool.travel, when, place[source], place[to], seats[to] > 0
            )
        if to < old:  # a planned drive keeps its time
            drives_s[to - 1, to] = pool.stops[car, to].time_s - sets_out_s(pool, car, to)
    return _Nodes(rider, place, seats, after, ready_s, latest_s, stands_s, drives_s)


def _group_route(
    pool: Pool,
    car: int,
    nodes: _Nodes,
    pairs: list[Any],
    members: int,
    is_feasible: Any,
    most_steps: int,
) -> tuple[Ints, float]:
    """The shortest route with the riders whose bits are set, and when it ends; ∞ if none."""
    old: Any = np.int64(promised_stops(pool, car))
    used = list(range(old))
    ends_s = math.inf
    for at, pair in enumerate(pairs):
        if members >> at & 1:
            if not is_feasible[members - (1 << at)] or len(used) + 2 > pool.stops.shape[1]:
                return np.array(used), math.inf  # a group can be served only if its parts can
            if members == 1 << at:  # its insertion is the route to beat
                used.insert(pair[4], old + 2 * at + 1)
                used.insert(pair[3], old + 2 * at)
                ends_s = route_end_s(pool, car) + pair[1]
            else:
                used.extend([old + 2 * at, old + 2 * at + 1])
    order = np.array(used)
    return order, _shorten(pool, car, nodes, order, ends_s, most_steps)


def _shorten(pool: Pool, car: int, nodes: _Nodes, best: Ints, best_s: float, steps: int) -> float:
    """Try orders of some stops depth first, for so many steps. `best` gets the shortest."""
    used = best.copy()
    count = len(best)
    is_left = np.zeros(len(nodes.rider) + 1, np.bool_)  # the last stands for no pickup
    is_left[used] = True
    path = np.full(count + 1, len(nodes.rider))
    tried = np.zeros(count + 1, np.int64)
    leaves_s = np.full(count + 1, pool.positions[car].leaves_s)
    taken = np.full(count + 1, pool.vehicles[car].taken)
    seats = seats_of(pool, car)
    depth = 0
    while depth >= 0 and steps:
        if depth == count and may_end_at(pool, car, nodes.place[path[depth]]):
            best[:] = path[1:]
            best_s = leaves_s[depth]
        if depth == count or tried[depth] == count:
            is_left[path[depth]] = depth > 0
            depth -= 1
            continue
        node = used[tried[depth]]
        tried[depth] += 1
        if not is_left[node] or is_left[nodes.after[node]]:
            continue
        steps -= 1
        time_s = max(leaves_s[depth], nodes.earliest_s[node]) + nodes.drive_s[path[depth], node]
        if time_s > nodes.latest_s[node] or taken[depth] + nodes.seats[node] > seats:
            continue
        if _may_do(nodes, used, is_left, node, time_s + nodes.dwell_s[node], best_s - HAIR_S):
            depth += 1
            path[depth] = node
            tried[depth] = 0
            is_left[node] = False
            leaves_s[depth] = time_s + nodes.dwell_s[node]
            taken[depth] = taken[depth - 1] + nodes.seats[node]
    return best_s


def _may_do(
    nodes: _Nodes, used: Ints, is_left: Any, node: int, leaves_s: float, best_s: float
) -> bool:
    """Whether every stop that is left could still be reached in time, and the best be beaten."""
    for other in used:
        if is_left[other] and other != node:
            soonest_s = leaves_s + nodes.drive_s[node, other]
            if soonest_s > nodes.latest_s[other] or soonest_s >= best_s:
                return False
    return leaves_s < best_s
