"""The fewest cars that serve every trip with no wait (Vazifeh and others, 2018).

A car can make one trip after another if it can get from the end of the first to the start of the
second in time. The fewest cars are the trips less the most such links that share no end, which is
a maximum matching. A day has billions of possible links, so they are never listed: a car that can
reach a place by some time can take every later trip from there. The matching is Hopcroft and
Karp's, with that in place of a list.
"""

from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints, record_type
from ridesim.common.progress import progress
from ridesim.jit.compiler import compiled
from ridesim.model.daily import joint_starts, period_at
from ridesim.model.logs import NONE
from ridesim.model.routes import traffic_between
from ridesim.model.run_inputs import RunInputs

_SLACK_S = 1e-3  # for rounding: a car that comes on the very second is in time
_SHORTEST_S = 2 * _SLACK_S  # so that no trip can follow itself

_END = record_type([("time_s", "f8"), ("place", "i4"), ("period", "i4")])
# A stretch is consecutive trip starts at one place. A zone's stretches in one layer lie together,
# and end at `run_end`.
_STRETCH = record_type(
    [
        ("latest_s", "f8"),
        ("run_latest_s", "f8"),
        *((name, "i4") for name in ("place", "first", "last", "run_end")),
    ]
)


class Chains(NamedTuple):
    """Some requests, each with the one that its car serves next, or NONE, and the drive there."""

    rows: Ints
    following: Ints
    drive_s: Floats

    @property
    def cars(self) -> int:
        """How many chains there are."""
        return int((self.following == NONE).sum())


class _Graph(NamedTuple):
    """A drive takes `seconds[from, to]` × `factor[period, from zone, to zone]`.

    The starts of the trips are numbered place by place, in order of time.
    """

    ends: Any
    start_s: Floats
    first_start: Ints
    zone: Ints
    seconds: Floats
    factor: Floats
    first_place: Ints  # of each zone
    least: Floats  # of `seconds`, from each place to anywhere in each zone


def fewest_cars(inputs: RunInputs) -> Chains:
    """Chain the requests of the warm-up and the window.

    A car may start anywhere, and stand for any time. Without the warm-up's trips, every car would
    begin the window free, and just where it is wanted.
    """
    requests = inputs.requests
    rows = np.flatnonzero(requests.time_s < inputs.window.end_s)
    start_s = requests.time_s[rows]
    origin = requests.origin_place[rows]
    ends = np.empty(len(rows), _END)
    ends["time_s"] = start_s + np.maximum(
        requests.until_free_s[rows] + inputs.tariff.times.dwell_s, _SHORTEST_S
    )
    ends["place"] = requests.destination_place[rows]
    ends["period"], seconds, factor = _drives(inputs, inputs.window.clock_s(ends["time_s"]))
    by_place = np.argsort(origin, kind="stable")
    zone = inputs.zone_of
    first_start = np.searchsorted(origin[by_place], np.arange(len(zone) + 1))
    first_place = np.searchsorted(zone, np.arange(factor.shape[1] + 1))
    least = np.minimum.reduceat(seconds, first_place[:-1], axis=1)
    graph = _Graph(ends, start_s[by_place], first_start, zone, seconds, factor, first_place, least)

    start_of, end_of = np.full((2, len(rows)), NONE)
    latest_first = np.argsort(-ends["time_s"], kind="stable")
    rounds = 0
    while _lengthen(graph, latest_first[start_of[latest_first] == NONE], start_of, end_of):
        rounds += 1
        progress(f"Chaining the trips, round {rounds}")
    following = np.append(by_place, NONE)[start_of]
    here = ends["place"]
    there = origin[following]
    drive_s = seconds[here, there] * factor[ends["period"], zone[here], zone[there]]
    return Chains(rows, following, np.where(following == NONE, 0, drive_s))


def _drives(inputs: RunInputs, clock_s: Floats) -> tuple[Ints, Floats, Floats]:
    """The period of each time, and the two tables. Between zones a car drives as to a pickup."""
    if routes := inputs.routes:
        zones = len(inputs.city.zones)
        factor = traffic_between(
            routes.pace, *np.indices((len(routes.pace), zones, zones), sparse=True)
        )
        period = routes.period_by_minute[(clock_s // 60).astype(np.int64)]
        return period, np.ascontiguousarray(routes.seconds.T), factor
    pickup = inputs.city.pickup_seconds
    trip = inputs.city.empty_seconds
    starts_s = joint_starts(pickup, trip)
    near, far = (table.values[table.period(starts_s)] for table in (pickup, trip))
    factor = np.nan_to_num(np.where(np.isnan(near), far, near), nan=np.inf)
    return period_at(starts_s, clock_s), np.ones(factor.shape[1:], np.float32), factor


def _reach(graph: _Graph, end: Any, needed_s: Floats, reached_s: Floats) -> None:
    """Note how soon a car gets to each place, in the zones where that could be soon enough."""
    factors = graph.factor[end.period, graph.zone[end.place]]
    row = graph.seconds[end.place]
    time_s = end.time_s - _SLACK_S
    least = graph.least[end.place]
    for zone, factor in enumerate(factors):
        if time_s + least[zone] * factor <= needed_s[zone]:
            own = slice(graph.first_place[zone], graph.first_place[zone + 1])
            seconds = row[own]
            soonest_s = reached_s[own]
            for place in range(len(seconds)):
                soonest_s[place] = min(soonest_s[place], time_s + seconds[place] * factor)


def _layers(graph: _Graph, unlinked: Ints, end_of: Ints) -> tuple[Any, Ints]:
    """Search breadth first from the ends that have no link, through the starts that have one.

    Gives the stretches of starts that were reached, and where each layer's stretches begin.
    """
    unreached = graph.first_start[1:].copy()  # a place's starts before this one
    needed_s = np.full(len(graph.first_place) - 1, np.inf)  # a zone's latest such start
    earliest_s = np.full((len(graph.factor), len(graph.zone)), np.inf)
    stretches = np.empty(len(end_of), _STRETCH)
    bounds = [0]
    layer = unlinked
    while len(layer):
        reached_s = np.full(len(graph.zone), np.inf)
        for at in layer[np.argsort(graph.ends["time_s"][layer])]:
            end = graph.ends[at]
            # A car that is free at the same place, and no sooner, gets nowhere new.
            if end.time_s < earliest_s[end.period, end.place]:
                earliest_s[end.period, end.place] = end.time_s
                _reach(graph, end, needed_s, reached_s)
        count = bounds[-1]
        for zone in range(len(needed_s)):
            count, needed_s[zone] = _take_run(graph, zone, reached_s, unreached, stretches, count)
        ends = [
            end_of[at]
            for own in stretches[bounds[-1] : count]
            for at in range(own.first, own.last + 1)
        ]
        bounds.append(count)
        layer = np.array([end for end in ends if end != NONE], np.int64)
    return stretches, np.array(bounds)


def _take_run(
    graph: _Graph, zone: int, reached_s: Floats, unreached: Ints, stretches: Any, count: int
) -> tuple[int, float]:
    """Add a zone's newly reached starts.

    Returns the new number of stretches, and the time of the zone's latest start that is unreached.
    """
    first = count
    latest_s = -np.inf
    left_s = -np.inf
    for place in range(graph.first_place[zone], graph.first_place[zone + 1]):
        last = at = unreached[place] - 1
        while at >= graph.first_start[place] and graph.start_s[at] >= reached_s[place]:
            at -= 1
        if at >= graph.first_start[place]:
            left_s = max(left_s, graph.start_s[at])
        if at < last:
            own = stretches[count]
            unreached[place] = at + 1
            count += 1
            own.place = place
            own.first = at + 1
            own.last = last
            own.latest_s = graph.start_s[last]
            latest_s = max(latest_s, own.latest_s)
    for own in stretches[first:count]:
        own.run_end = count
        own.run_latest_s = latest_s
    return count, left_s


def _next_stretch(graph: _Graph, end: Any, stretches: Any, at: int, stop: int) -> int:
    """The first of some stretches whose latest start a car can make; `stop` if there is none."""
    factors = graph.factor[end.period, graph.zone[end.place]]
    row = graph.seconds[end.place]
    time_s = end.time_s - _SLACK_S
    while at < stop:
        zone = graph.zone[stretches[at].place]
        run_end = stretches[at].run_end
        if time_s + graph.least[end.place, zone] * factors[zone] <= stretches[at].run_latest_s:
            for found in range(at, run_end):
                if (
                    time_s + row[stretches[found].place] * factors[zone]
                    <= stretches[found].latest_s
                ):
                    return found
        at = run_end
    return stop


@compiled
def _lengthen(graph: _Graph, unlinked: Ints, start_of: Ints, end_of: Ints) -> int:
    """Add links along paths through the layers that share no start, and give how many."""
    stretches, bounds = _layers(graph, unlinked, end_of)
    path, taken, tried = np.empty((3, len(bounds)), np.int64)
    added = 0
    for root in unlinked:
        depth = 0
        path[0] = root
        tried[0] = 0
        while depth >= 0:
            stop = bounds[depth + 1]
            tried[depth] = _next_stretch(
                graph, graph.ends[path[depth]], stretches, tried[depth], stop
            )
            if tried[depth] == stop:
                depth -= 1
                continue
            own = stretches[tried[depth]]
            taken[depth] = own.last
            own.last -= 1
            own.latest_s = graph.start_s[own.last] if own.last >= own.first else -np.inf
            if end_of[taken[depth]] != NONE:
                depth += 1
                path[depth] = end_of[taken[depth - 1]]
                tried[depth] = bounds[depth]
                continue
            for step in range(depth + 1):
                start_of[path[step]] = taken[step]
                end_of[taken[step]] = path[step]
            added += 1
            depth = -1
    return added
