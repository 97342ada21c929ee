"""Quickest paths through streets, by scipy's Dijkstra."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.jit.compiler import compiled
from ridesim.model.streets import Streets

_CELLS_AT_A_TIME = 4_000_000  # ends × junctions


class Trees(NamedTuple):
    """The ways to some junctions. Each table has a row for each, and a column for every junction.

    Attributes:
        rows: Which of the junctions that were asked for these are.
        cost: The least cost of getting there.
        street: The first street of that way; -1 at its end, or where there is none.
    """

    rows: slice
    cost: Floats
    street: Ints


def ways_to(streets: Streets, ends: Ints, costs: Floats) -> Iterator[Trees]:
    """The ways of least cost to some junctions, a few at a time."""
    # Parallel streets would be added up, and a free street would be no street.
    order = np.lexsort((costs, streets.head, streets.tail))
    pairs = streets.tail[order].astype(np.int64) * len(streets) + streets.head[order]
    best = order[np.diff(pairs, prepend=-1) > 0]
    tail = streets.tail[best].astype(np.int32)
    head = streets.head[best].astype(np.int32)
    backward = sparse.csr_array((costs[best] + 1e-9, (head, tail)), shape=(len(streets),) * 2)
    first = np.searchsorted(tail, np.arange(len(streets)))
    step = _CELLS_AT_A_TIME // len(streets) + 1
    for at in range(0, len(ends), step):
        rows = slice(at, at + step)
        cost, following = csgraph.dijkstra(backward, indices=ends[rows], return_predecessors=True)
        _to_streets(following, first, head, best)
        yield Trees(rows, cost, following)


def streets_driven(streets: Streets, origin: Ints, destination: Ints) -> Any:
    """A sparse table of 1s, with a row for each of some drives and a column for each street."""
    ends, row = np.unique(destination, return_inverse=True)
    parts = []
    for trees in ways_to(streets, ends, streets.seconds):
        own = np.flatnonzero((row >= trees.rows.start) & (row < trees.rows.stop))
        at, street = _follow(trees.street, row[own] - trees.rows.start, origin[own], streets.head)
        parts.append((own[at].astype(np.int32), street))
    drive, street = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array(
        (np.ones(len(drive)), (drive, street)), (len(origin), len(streets.tail))
    )


def main_part(streets: Streets) -> Bools:
    """The most junctions that can all be reached from one another."""
    ends = streets.tail.astype(np.int32), streets.head.astype(np.int32)
    graph = sparse.csr_array((np.ones(len(streets.tail)), ends), shape=(len(streets),) * 2)
    part = csgraph.connected_components(graph, connection="strong")[1]
    return part == np.bincount(part).argmax()


@compiled
def _to_streets(following: Ints, first: Ints, head: Ints, number: Ints) -> None:
    """Replace each junction's next junction by the street that leads to it."""
    for row in following:
        for junction in range(len(row)):
            at = first[junction]
            while row[junction] >= 0 and head[at] != row[junction]:
                at += 1
            row[junction] = number[at] if row[junction] >= 0 else -1


@compiled
def _follow(street: Ints, row: Ints, origin: Ints, head: Ints) -> tuple[Ints, Ints]:
    """Each street of each drive, and whose it is."""
    drives = []
    driven = []
    for drive in range(len(origin)):
        on = street[row[drive], origin[drive]]
        while on >= 0:
            drives.append(drive)
            driven.append(on)
            on = street[row[drive], head[on]]
    return np.array(drives), np.array(driven)
