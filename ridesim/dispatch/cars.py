"""The cars, as a policy sees them."""

from typing import Any

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.common.errors import InputError
from ridesim.dispatch.pooling.routes import Route, RouteStop, checked, insertions, stops_of
from ridesim.dispatch.pooling.stops import Pool
from ridesim.dispatch.queries import Queries
from ridesim.dispatch.requests import Request
from ridesim.geo.travel import Travel, period_among, periods_at, street_s
from ridesim.jit.structs import Struct
from ridesim.model.levers.kinds import fits


class Cars(Struct):
    """A live, read-only view of the fleet. Each array has an entry for each car.

    It holds what a dispatcher could know. When a drive will truly end is kept elsewhere.

    Attributes:
        time_s: Now, in seconds since the midnight that begins the first measured day.
        clock_s: The time of day.
        on_streets: Whether places are junctions. If not, they are the zones.
        zone: Where the car is, or where its route ends.
        place: Where it will be free, which for a car that moves on streets is its next junction.
        free_s: When it is expected to be free, which is in the past for one that is late; for an
            idle car, when it came free.
        is_idle: Whether it stands ready.
        is_available: Whether it can be sent: it is idle, or nearly free with no next ride.
        is_moving: Whether it is on an empty move.
        on_duty: Whether it belongs to the present shift.
        is_charging: Whether it is at a station, or on its way to one.
        vehicle_type: Its position in `Briefing.vehicles`.
    """

    time_s: float
    clock_s: float
    on_streets: bool
    zone: Ints
    place: Ints
    free_s: Floats
    is_idle: Bools
    is_available: Bools
    is_moving: Bools
    on_duty: Bools
    is_charging: Bools
    vehicle_type: Ints
    _has: Ints
    _seats: Ints
    _parked: Ints
    _travel: Travel

    def drive_seconds(self, origin: Any, destination: Any) -> Any:
        """The expected drive of an empty car between zones, at this time of day.

        Args:
            origin: A zone, or an array of them.
            destination: Likewise.

        Returns:
            The seconds; NaN where there is no way.
        """
        period = period_among(self._travel.trip_starts_s, self.clock_s)
        return self._travel.move_s[period][origin, destination]

    def place_seconds(self, origin: Any, destination: Any) -> Any:
        """The expected drive between places, which on streets are junctions.

        Args:
            origin: A place, or an array of them.
            destination: Likewise.

        Returns:
            The seconds.
        """
        if not self.on_streets:
            return self.drive_seconds(origin, destination)
        return street_s(self._travel, periods_at(self._travel, self.clock_s), origin, destination)

    def idle(self) -> Ints:
        """The idle cars, those that have stood longest first."""
        cars = np.flatnonzero(self.is_idle)
        return cars[np.argsort(self._parked[cars])]

    def may_take(self, request: Request) -> Bools:
        """Which cars have room for a rider's party, and all that they need.

        Args:
            request: The rider.

        Returns:
            An entry for each car, be it available or not.
        """
        return fits(self._has, self._seats, request.needs, request.party)[self.vehicle_type]

    def bookings(self) -> Any:
        """The booked rides that have been promised, and for which no car has set out yet.

        Returns:
            Records in order of time, with `request_id`, `time_s`, `origin`, `destination`, and the
            `car` that holds the promise for now.
        """
        return self.queries().bookings()

    def stops(self, car: int) -> list[RouteStop]:
        """With pooling, the stops that a car has yet to make.

        Args:
            car: Its number.

        Returns:
            The stops in order. Each has `request_id`, `kind`, `place`, `time_s`, `latest_s` and
            `seats_taken`.
        """
        return stops_of(self.pool(), car)

    def insertions(self, request: Request) -> list[Route]:
        """With pooling, find each car's cheapest legal way to add a rider.

        Args:
            request: The rider.

        Returns:
            A route for each car that can, the cheapest first. Present stops keep their order.
            While a car still waits out a response, `check` may find that a route adds less.
        """
        return insertions(self.pool(), request.id)

    def check(self, route: Route) -> Route:
        """With pooling, ask what a route would cost and whether it is allowed.

        Args:
            route: A car, and all the stops that it would make.

        Returns:
            The route with its times and `added_seconds`, or with what is `broken`.
        """
        return checked(self.pool(), route)

    def present_zone(self, car: Any) -> Any:
        """The zone of a car's `place`, for ridesim's own use. A moving car's `zone` is its goal."""
        return self._travel.zone[self.place[car]]

    def queries(self) -> Queries:
        """What else the built-in policies may ask. It is not public either."""
        return vars(self)["_queries"]

    def pool(self) -> Pool:
        """All the stops, for the built-in policies. It is not part of the public API."""
        if "_pool" not in vars(self):
            raise InputError("cars have stops only with pooling. Give the policy pools = True")
        return vars(self)["_pool"]
