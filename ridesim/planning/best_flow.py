"""The best way to send whole units from some rows to some columns, along a few scored arcs.

It is the Hungarian method on a sparse graph (successive shortest paths). Each column has a price,
and every unit is where its score less that price is highest, or stays unsent if that is below 0.
A further unit takes the cheapest chain of displacements, and the prices along it rise to match.
So the work follows the arcs that are contested. scipy's solvers take one unit a row, and its sparse
one takes longer to call than a batch of riders takes to solve.
"""

from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.jit.compiler import compiled

NO_TOLLS = np.empty(0)
_NONE = -1


class _Graph(NamedTuple):
    """The problem, and its solution so far.

    Attributes:
        first_arc: Of each row.
        room: What each column can still take.
        next_toll: Where each column's next unit has its toll.
        latest: The arc that last began to carry units to each column. `earlier` goes on from it.
    """

    first_arc: Ints
    row: Ints
    column: Ints
    score: Floats
    tolls: Floats
    flow: Ints
    room: Ints
    next_toll: Ints
    price: Floats
    latest: Ints
    earlier: Ints
    is_listed: Bools


class _Search(NamedTuple):
    """The cheapest chain to each column: a unit leaves the arc `left`, and takes the arc `taken`.

    Attributes:
        found: The columns that have been reached. Those that are done with come first.
    """

    loss: Floats
    taken: Ints
    left: Ints
    found: Ints


def best_flow(
    row: Ints, column: Ints, score: Floats, supply: Ints, room: Ints, tolls: Floats = NO_TOLLS
) -> Ints:
    """The units on each arc, for the highest total score. Of two that tie, the earlier row wins.

    Args:
        row: Of each arc, in order.
        column: Of each arc.
        score: Of a unit on each arc.
        supply: The most that each row sends.
        room: The most that each column takes.
        tolls: What each unit of that room costs, column by column. They never fall within one.
    """
    row, column, supply, room = (
        np.ascontiguousarray(each, np.int64) for each in (row, column, supply, room)
    )
    return _best_flow(row, column, supply, room, np.ascontiguousarray(score, float), tolls)


@compiled
def _best_flow(
    row: Ints, column: Ints, supply: Ints, room: Ints, score: Floats, tolls: Floats
) -> Ints:
    arcs = len(row)
    columns = len(room)
    graph = _Graph(
        first_arc=np.zeros(len(supply) + 1, np.int64),
        row=row,
        column=column,
        score=score,
        tolls=tolls,
        flow=np.zeros(arcs, np.int64),
        room=room.copy(),
        next_toll=np.zeros(columns, np.int64),
        price=np.zeros(columns),
        latest=np.full(columns, _NONE),
        earlier=np.zeros(arcs, np.int64),
        is_listed=np.zeros(arcs, np.bool_),
    )
    for own in row:
        graph.first_arc[own + 1] += 1
    for own in range(len(supply)):
        graph.first_arc[own + 1] += graph.first_arc[own]
    for own in range(columns):
        graph.next_toll[own] = graph.next_toll[own - 1] + room[own - 1] if own else 0
        graph.price[own] = _toll(graph, own)
    blank = graph.next_toll
    search = _Search(np.full(columns, np.inf), blank.copy(), blank.copy(), blank.copy())
    for own in range(len(supply)):
        unsent = supply[own]
        while unsent > 0:
            end, dropped = _cheapest_chain(graph, search, own)
            if end == _NONE:
                break
            unsent -= _send(graph, search, end, dropped, unsent)
    return graph.flow


def _toll(graph: _Graph, column: int) -> float:
    if graph.room[column] <= 0:
        return np.inf
    return graph.tolls[graph.next_toll[column]] if len(graph.tolls) else 0.0


def _cheapest_chain(graph: _Graph, search: _Search, row: int) -> tuple[int, int]:
    """The column where it ends, or _NONE if nothing is gained; and any arc whose unit is dropped.

    This is Dijkstra's search. It leaves the prices right for the flow that the chain would make.
    """
    end = _NONE
    dropped = _NONE
    least = 0.0
    done = 0
    count = _reach(graph, search, row, _NONE, 0.0, -np.inf, least, 0)
    while done < count:
        nearest = done
        for at in range(done + 1, count):
            if search.loss[search.found[at]] < search.loss[search.found[nearest]]:
                nearest = at
        column = search.found[nearest]
        loss = search.loss[column]
        if loss > least or (loss == least and end != _NONE and dropped == _NONE):
            break
        search.found[nearest] = search.found[done]
        search.found[done] = column
        done += 1
        into_room = loss + max(_toll(graph, column) - graph.price[column], 0.0)
        if into_room <= least:
            end, dropped, least = column, _NONE, into_room
        arc = graph.latest[column] if into_room > loss else _NONE
        while arc != _NONE:
            if graph.flow[arc]:
                without = loss + max(graph.score[arc] - graph.price[column], 0.0)
                if without < least:
                    end, dropped, least = column, arc, without
                count = _reach(graph, search, graph.row[arc], arc, without, loss, least, count)
            arc = graph.earlier[arc]
    for at in range(count):
        column = search.found[at]
        graph.price[column] += least - search.loss[column] if at < done else 0.0
        search.loss[column] = np.inf
    return end, dropped


def _reach(
    graph: _Graph,
    search: _Search,
    row: int,
    left: int,
    without: float,
    low: float,
    high: float,
    count: int,
) -> int:
    """Try the arcs of a row whose unit has no place, at a loss so far of `without`.

    Only losses from `low` to `high` can matter. Gives the new count of the columns found.
    """
    for arc in range(graph.first_arc[row], graph.first_arc[row + 1]):
        column = graph.column[arc]
        loss = max(without - (graph.score[arc] - graph.price[column]), low)
        if loss <= high and loss < search.loss[column]:
            if search.loss[column] == np.inf:
                search.found[count] = column
                count += 1
            search.loss[column] = loss
            search.taken[column] = arc
            search.left[column] = left
    return count


def _send(graph: _Graph, search: _Search, end: int, dropped: int, most: int) -> int:
    """Move as many units along a chain as it carries at its loss, and give their count."""
    if dropped == _NONE:
        units = 1 if len(graph.tolls) else min(most, graph.room[end])
    else:
        units = min(most, graph.flow[dropped])
    left = search.left[end]
    while left != _NONE:
        units = min(units, graph.flow[left])
        left = search.left[graph.column[left]]

    if dropped == _NONE:
        graph.room[end] -= units
        graph.next_toll[end] += units
    else:
        graph.flow[dropped] -= units
    column = end
    while True:
        arc = search.taken[column]
        graph.flow[arc] += units
        if not graph.is_listed[arc]:
            graph.is_listed[arc] = True
            graph.earlier[arc] = graph.latest[column]
            graph.latest[column] = arc
        left = search.left[column]
        if left == _NONE:
            return units
        graph.flow[left] -= units
        column = graph.column[left]
