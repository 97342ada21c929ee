"""Pooled routes as a policy sees them and answers with them."""

import math
from collections import Counter
from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

from ridesim.common.errors import InputError
from ridesim.dispatch.pooling.stops import (
    Broken,
    Pool,
    find_insertions,
    seats_of,
    time_route,
)
from ridesim.jit.compiler import our_compiler
from ridesim.jit.structs import address_of, layout_of
from ridesim.model.logs import Action, Status
from ridesim.model.vehicles import State, route_end_s

KINDS = "pickup", "dropoff"  # by `Action`
pool_at: Any = None  # compiled, it gives the pool at an address


class RouteStop(NamedTuple):
    """A stop of a route. An answer needs only the first two fields.

    Attributes:
        request_id: Whose it is.
        kind: `pickup` or `dropoff`.
        place: Its junction, or without streets its zone.
        time_s: When the car will get there.
        latest_s: The latest time that the rider was promised.
        seats_taken: As the car leaves it.
    """

    request_id: int
    kind: str
    place: int
    time_s: float
    latest_s: float
    seats_taken: int


@dataclass(frozen=True)
class Route:
    """All the stops that a car is to make, in order: those that it has, and any new riders'.

    Attributes:
        car: The car's number.
        stops: Each is one of `cars.stops(car)`, or a pair like `(request.id, "pickup")`.
        added_seconds: How much later the car would be free. `Cars` fills it in.
        broken: What makes the route illegal, in words; None if nothing does. `Cars` fills it in.
    """

    car: int
    stops: Sequence[Any]
    added_seconds: float = math.nan
    broken: str | None = None


def stops_of(pool: Pool, car: int) -> list[RouteStop]:
    """A car's stops."""
    if wrong := _not_a_car(pool, car):
        raise InputError(f"cars.stops: {wrong}")
    return _shown(_promised(pool, car))


def insertions(pool: Pool, rider: int) -> list[Route]:
    """Each car's cheapest way to take a rider, the cheapest first."""
    if not _is_below(rider, len(pool.riders)) or _status(pool, rider) == Status.TO_COME:
        raise InputError(
            f"cars.insertions: no request {rider!r} has been made. Give one that was shown"
        )
    if not _is_waiting(pool, rider):
        return []
    count = entry(_find, pool)(address_of(pool), rider)
    routes = []
    for car, pickup_at, dropoff_at, added_s, *_ in pool.found[:count].tolist():
        own = _promised(pool, car)[["rider", "action"]].tolist()
        stops = [(whose, KINDS[action]) for whose, action in own]
        stops.insert(dropoff_at, (rider, "dropoff"))
        stops.insert(pickup_at, (rider, "pickup"))
        routes.append(Route(car, stops, added_s))
    return sorted(routes, key=lambda route: route.added_seconds)


def checked(pool: Pool, route: Route, first: int | None = None) -> Route:
    """A route with its times, or with what is wrong. An answer stays in `wanted`, at `first`."""
    if not isinstance(route, Route):
        raise InputError(f"cars.check takes a ridesim.Route, and not {type(route).__name__}")
    if wrong := _misformed(pool, route):
        return Route(route.car, route.stops, broken=wrong)
    if not len(route.stops):
        return Route(route.car, [], 0.0)
    if first is None:  # the spare room at the end, since answers may be waiting in the rest
        first = len(pool.wanted) - pool.stops.shape[1]
    end = first + len(route.stops)
    pool.wanted[first:end] = [(route.car, stop[0], KINDS.index(stop[1])) for stop in route.stops]
    broken, added_s = entry(_time, pool)(address_of(pool), first, end)
    if broken:
        return Route(route.car, route.stops, broken=_in_words(pool, route.car, Broken(broken)))
    return Route(route.car, _shown(pool.timed[: end - first]), added_s)


def entry(function: Callable[..., Any], pool: Pool) -> Callable[..., Any]:
    """A function of a pool's address and some integers, compiled."""
    integers = ", ".join(["i8"] * function.__code__.co_argcount)
    return our_compiler().entry(function, f"({integers})", {"pool_at": layout_of(pool)})


def _find(address: int, rider: int) -> int:
    return find_insertions(pool_at(address), rider, False)


def _time(address: int, first: int, end: int) -> tuple[int, float]:
    pool = pool_at(address)
    broken = time_route(pool, first, end)
    if broken:
        return broken, math.nan
    last = pool.timed[end - first - 1]
    return broken, last.time_s + last.dwell_s - route_end_s(pool, pool.wanted[first].car)


def _status(pool: Pool, rider: int) -> int:
    return pool.riders["status"].item(rider) if 0 <= rider < len(pool.riders) else Status.TO_COME


def _is_waiting(pool: Pool, rider: int) -> bool:
    """Whether a rider has asked, and has neither a car nor gone."""
    return Status.TO_COME < _status(pool, rider) < Status.SERVED


def _promised(pool: Pool, car: int) -> Any:
    """The stops that `promised_stops` counts, which is slow to call from Python."""
    is_serving = pool.vehicles["state"].item(car) == State.SERVING
    return pool.stops[car, : pool.vehicles["stops"].item(car) if is_serving else 0]


def _shown(stops: Any) -> list[RouteStop]:
    rows = stops[["rider", "action", "place", "time_s", "latest_s", "taken"]].tolist()
    return [RouteStop(rider, KINDS[action], *rest) for rider, action, *rest in rows]


def _is_below(index: Any, count: int) -> bool:
    """Whether something is a whole number from 0 up to a count. Compiled code does not check."""
    return isinstance(index, Integral) and not isinstance(index, bool) and 0 <= int(index) < count


def _not_a_car(pool: Pool, car: Any) -> str | None:
    if _is_below(car, len(pool.vehicles)):
        return None
    return f"there is no car {car!r}. They are numbered 0 to {len(pool.vehicles) - 1}"


def _misformed(pool: Pool, route: Route) -> str | None:
    """What is wrong with a route's list of stops, whatever their times."""
    if wrong := _not_a_car(pool, route.car):
        return wrong
    if not isinstance(route.stops, Sized):  # a generator could be read only once
        return f"its stops must be a list, and not {type(route.stops).__name__}"
    try:
        stops = [(stop[0].__index__(), KINDS.index(stop[1])) for stop in route.stops]
    except (TypeError, ValueError, LookupError, AttributeError):
        return 'each stop must be like (request.id, "pickup") or (request.id, "dropoff")'
    if len(stops) > pool.stops.shape[1]:
        return _in_words(pool, route.car, Broken.TOO_MANY_STOPS)
    promised = set(_promised(pool, route.car)[["rider", "action"]].tolist())
    order = {stop: at for at, stop in enumerate(stops)}
    for rider, kind in promised - order.keys():
        return f"it leaves out the {KINDS[kind]} of request {rider}, which was promised"
    if len(order) < len(stops):
        rider, kind = Counter(stops).most_common(1)[0][0]
        return f"it has the {KINDS[kind]} of request {rider} twice"
    return next(filter(None, (_misplaced(pool, *stop, order, promised) for stop in stops)), None)


def _misplaced(
    pool: Pool, rider: int, kind: int, order: dict[tuple[int, int], int], promised: set[Any]
) -> str | None:
    if (rider, kind) not in promised:
        if not _is_waiting(pool, rider):
            return f"request {rider} is not waiting for a car"
        if (rider, 1 - kind) not in order:
            return f"it has no {KINDS[1 - kind]} for request {rider}"
    if kind == Action.PICKUP and order[rider, Action.DROPOFF] < order[rider, Action.PICKUP]:
        return f"it drops request {rider} off before picking them up"
    return None


def _in_words(pool: Pool, car: int, broken: Broken) -> str:
    if broken == Broken.NOT_ON_DUTY:
        return "the car is off duty, or cannot take riders now"
    if broken == Broken.NO_DOCK:
        return "it ends in a zone that has no free dock"
    if broken == Broken.TOO_MANY_STOPS:
        return f"a route may have at most {pool.stops.shape[1]} stops"
    stop = _shown(pool.timed[: pool.broken_at + 1])[-1]
    if broken == Broken.NEEDS:
        return f"the car lacks what request {stop.request_id} needs. Check cars.may_take first"
    if broken == Broken.SEATS:
        return (
            f"picking request {stop.request_id} up would take {stop.seats_taken} of the "
            f"{seats_of(pool, car)} seats; a rider who will not pool takes them all"
        )
    if stop.time_s == math.inf:
        return f"the city's tables have no drive to the {stop.kind} of request {stop.request_id}"
    what, key = ("picked up", "wait") if stop.kind == "pickup" else ("dropped off", "delay")
    return (
        f"request {stop.request_id} would be {what} {stop.time_s - stop.latest_s:,.4g} s later "
        f"than their longest {key} allows"
    )
