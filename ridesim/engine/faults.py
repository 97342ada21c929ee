"""Checking the form of a policy's answers, and saying what is wrong with an illegal one."""

import math
from numbers import Real
from typing import Any

import numpy as np

from ridesim.dispatch.interface import NOT_GIVEN, CompiledOffer, Offer
from ridesim.dispatch.pooling.routes import Route, checked
from ridesim.dispatch.pooling.stops import Pool
from ridesim.dispatch.user_code import describe
from ridesim.engine.state import Fault, World
from ridesim.model.arrays import Floats, Ints
from ridesim.model.clock import MINUTE, format_clock
from ridesim.model.errors import DispatchError
from ridesim.model.run_inputs import RunInputs


class IllegalError(Exception):
    """An answer that cannot be carried out. Its message goes on from the policy's name."""


class Faults:
    """Words one policy's faults."""

    def __init__(self, label: str, world: World, inputs: RunInputs) -> None:
        self._label, self._world, self._inputs = label, world, inputs

    def raised(self, error: Exception, rider: int | None, part: str = "") -> DispatchError:
        """The error for an exception in a policy's Python, or in checking what that gave."""
        what = str(error) if isinstance(error, IllegalError) else f"raised {describe(error)}"
        return self._error(what, rider, part)

    def illegal(self, fault: Fault, rider: int) -> DispatchError:
        """The error for the answer that the question holds."""
        answer, inputs = self._world.question, self._inputs
        zones = inputs.pickups.zone[
            inputs.pickups.expand(inputs.requests.neighbourhood[[rider]])[1]
        ]
        ends = inputs.endings(np.array([rider])).zone
        count_them = "Check idle_cars first"
        if self._world.rules.batch_seconds:
            count_them += ", and allow for the cars that earlier answers in the batch take"
        what = {
            Fault.RAISED: "raised an error when compiled, and none as Python. Check its indexes",
            Fault.NOT_A_PICKUP: f"answered {answer.car_zone}. It must answer None or one of the "
            f"positions {zones.tolist()}",
            Fault.NO_CAR: f"chose position {answer.car_zone}, which has no idle car. {count_them}",
            Fault.NOT_THAT_CAR: f"chose car {answer.car}, which is not available in that car_zone. "
            "Check cars.zone and cars.is_available first",
            Fault.NOT_A_DROPOFF: f"chose the drop-off {answer.dropoff}, not one of {ends.tolist()}",
            Fault.NO_INSERTION: f"chose car {answer.car}, which cannot add this rider to its stops "
            "and keep every promise. Choose among cars.insertions(request)",
            Fault.NOT_A_PRICE: f"quoted the price {answer.price}. It must be a number",
            Fault.UNMINDED_PRICE: "set a price. Add a [pricing] table, so that riders mind it",
        }
        return self._error(what[fault], rider)

    def _error(self, what: str, rider: int | None, part: str = "") -> DispatchError:
        requests, zones = self._inputs.requests, self._inputs.city.zones.index
        where = [f"in {part}"] if part else []
        if rider is None:
            clock_s = float(self._inputs.window.clock_s(self._world.queue.now_s))
            where.append(f"at {format_clock(clock_s)}")
        else:
            trip = "zone {} to {}".format(
                *zones[[requests.origin[rider], requests.destination[rider]]]
            )
            where.append(
                f"on request {rider} at {format_clock(requests.clock_s[rider])} from {trip}"
            )
        return DispatchError(f"Policy {self._label}, {' '.join(where)}, {what}.")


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
    count, cars, riders = 0, set[int](), set[int]()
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


def checked_moves(moves: Any, world: World, longest_s: float) -> tuple[Ints, Ints, Floats]:
    """The cars, zones and seconds of some empty moves. A car that is to stay is left out."""
    pairs = moves if isinstance(moves, np.ndarray) else np.array([] if moves is None else [*moves])
    if len(pairs) and (pairs.shape[1:] != (2,) or pairs.dtype.kind not in "iu"):
        raise IllegalError("must give pairs of whole numbers, each a car and a zone")
    (car, zone), cars = pairs.reshape(-1, 2).astype(np.int64).T, world.cars
    if not len(pairs):
        return car, zone, np.empty(0)

    def require(good: Any, cause: str) -> None:
        if not good.all():
            raise IllegalError(f"sent car {car[good.argmin()]} to {zone[good.argmin()]}, {cause}")

    require((car >= 0) & (car < len(cars.zone)), "but there is no such car")
    require((zone >= 0) & (zone < len(world.fleet.available)), "which is no position of a zone")
    require(cars.is_idle[car], "but it is not idle")
    require(np.bincount(car)[car] == 1, "and named it more than once")
    seconds, leaves = cars.drive_seconds(cars.zone[car], zone), cars.zone[car] != zone
    mend = "Check cars.drive_seconds first, or raise reposition.longest_minutes"
    require(
        (seconds <= longest_s) | ~leaves,
        f"which is not within {longest_s / MINUTE:g} minutes. {mend}",
    )
    return car[leaves], zone[leaves], seconds[leaves]


def _position(value: Any, complaint: str) -> int:
    if value is None:
        return NOT_GIVEN
    is_whole = hasattr(value, "__index__") and not isinstance(value, bool | np.bool_)
    if not is_whole or np.ndim(value) or abs(value) >= -NOT_GIVEN:
        raise IllegalError(complaint.format(value))
    return int(value)
