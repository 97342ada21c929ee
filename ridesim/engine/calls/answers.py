"""Checking the form of a policy's answers."""

import math
from numbers import Real
from typing import Any

import numpy as np

from ridesim.common.arrays import Ints
from ridesim.dispatch.interface import NOT_GIVEN, CompiledOffer, Offer
from ridesim.dispatch.pooling.routes import Route, checked
from ridesim.dispatch.pooling.stops import Pool
from ridesim.engine.state.world import World
from ridesim.model.clock import MINUTE


def checked_answer(answer: Any) -> CompiledOffer:
    """Any of the answers that `choose` may give, in the one form that the handlers take."""
    if isinstance(answer, Route):
        raise IllegalError("answered with a Route. Give the policy pools = True")
    offer = answer if isinstance(answer, Offer) else Offer(answer)
    return CompiledOffer(
        _position(offer.car_zone, "answered {!r}. It must answer None or the position of a zone"),
        _position(offer.dropoff, "chose the drop-off {!r}, which is no position of a zone"),
        NOT_GIVEN if offer.price is None else checked_price(offer.price),
        _position(offer.car, "chose the car {!r}, which is no car's number"),
    )


def want_routes(pool: Pool, routes: Any) -> None:
    """Leave a pooling policy's routes for the engine to follow, if they are all legal."""
    count = 0
    cars = set[int]()
    riders = set[int]()
    for route in routes:
        if not isinstance(route, Route):
            raise IllegalError(f"answered {route!r}. A policy that pools answers with a Route")
        if broken := checked(pool, route, count).broken:
            raise IllegalError(f"gave car {route.car} a route that is illegal: {broken}")
        own = {stop[0] for stop in route.stops}
        if route.car in cars or own & riders:
            twice = f"car {route.car}" if route.car in cars else f"request {min(own & riders)}"
            raise IllegalError(f"gave two routes with {twice}")
        cars.add(route.car)
        riders |= own
        count += len(route.stops)
    pool.wanted_count = count


def checked_price(price: Any) -> float:
    """A price as a number."""
    if not isinstance(price, float | Real) or not math.isfinite(price):
        raise IllegalError(f"quoted the price {price!r}. It must be a number")
    return float(price)


def checked_moves(moves: Any, world: World, longest_s: float) -> tuple[Ints, Ints]:
    """The cars and zones of some empty moves. A car that is to stay is left out."""
    pairs = moves if isinstance(moves, np.ndarray) else np.array([] if moves is None else [*moves])
    if len(pairs) and (pairs.shape[1:] != (2,) or pairs.dtype.kind not in "iu"):
        raise IllegalError("must give pairs of whole numbers, each a car and a zone")
    car, zone = pairs.reshape(-1, 2).astype(np.int64).T
    cars = world.cars
    if not len(pairs):
        return car, zone

    def require(good: Any, cause: str) -> None:
        if not good.all():
            raise IllegalError(f"sent car {car[good.argmin()]} to {zone[good.argmin()]}, {cause}")

    require((car >= 0) & (car < len(cars.zone)), "but there is no such car")
    require((zone >= 0) & (zone < len(world.fleet.available)), "which is no position of a zone")
    require(cars.is_idle[car], "but it is not idle")
    require(np.bincount(car)[car] == 1, "and named it more than once")
    seconds = cars.drive_seconds(cars.zone[car], zone)
    leaves = cars.zone[car] != zone
    mend = "Check cars.drive_seconds first, or raise reposition.longest_minutes"
    require(
        (seconds <= longest_s) | ~leaves,
        f"which is not within {longest_s / MINUTE:g} minutes. {mend}",
    )
    return car[leaves], zone[leaves]


def _position(value: Any, complaint: str) -> int:
    if value is None:
        return NOT_GIVEN
    is_whole = hasattr(value, "__index__") and not isinstance(value, bool | np.bool_)
    if not is_whole or np.ndim(value) or abs(value) >= -NOT_GIVEN:
        raise IllegalError(complaint.format(value))
    return int(value)


class IllegalError(Exception):
    """An answer that cannot be carried out. Its message goes on from the policy's name."""
