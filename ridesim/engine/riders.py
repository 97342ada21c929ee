"""A run's requests one at a time, as the dispatcher sees them and as they truly are."""

from collections.abc import Iterator
from itertools import groupby, repeat
from typing import Any

import numpy as np

from ridesim.dispatch.interface import Pickup, Request
from ridesim.model.arrays import cells
from ridesim.model.run_inputs import Endings, RunInputs

# The row, the request as shown, the link from each zone that may send a car, and by zone the
# other endings. A plain tuple, since there is one for every request.
Rider = tuple[int, Request, dict[int, int], dict[int, Any] | None]

_AT_A_TIME = 4096  # requests whose other endings are worked out together


def riders(inputs: RunInputs) -> Iterator[Rider]:
    """Every rider, in order of time."""
    requests, links = inputs.requests, inputs.links
    pickups, by_zone = np.empty((2, len(links.first)), object)
    for used in np.flatnonzero(np.bincount(requests.neighbourhood)).tolist():
        span = slice(*links.first[used : used + 2])
        zones, seconds, cost = (c[span].tolist() for c in (links.zone, links.seconds, links.cost))
        pickups[used] = tuple(map(Pickup, zones, seconds, cost))
        by_zone[used] = dict(zip(zones, range(span.start, span.stop), strict=True))
    told = "time_s", "clock_s", "origin", "destination", "fare", "payoff", "expected_trip_s"
    columns = [cells(getattr(requests, name)) for name in told]
    shown = map(Request, *columns, pickups[requests.neighbourhood])
    others = repeat(None) if inputs.city.dropoff_discount is None else _other_endings(inputs)
    return zip(range(len(requests)), shown, by_zone[requests.neighbourhood], others, strict=False)


def _other_endings(inputs: RunInputs) -> Iterator[dict[int, Any] | None]:
    for first in range(0, len(inputs.requests), _AT_A_TIME):
        rows = np.arange(first, min(first + _AT_A_TIME, len(inputs.requests)))
        each = map(Endings, *(column.tolist() for column in inputs.other_endings(rows)))
        by_row: Any = {row: {e.zone: e for e in own} for row, own in groupby(each, lambda e: e.row)}
        yield from map(by_row.get, rows.tolist())
