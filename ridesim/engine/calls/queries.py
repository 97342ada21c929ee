"""The engine's answers to what ridesim's own policies ask of a run: what has happened so far."""

import weakref
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats, Ints, record_type, records, sum_by
from ridesim.dispatch.queries import Queries, Riders, Rides
from ridesim.engine.riders.car_pickups import soonest_cars
from ridesim.engine.state.world import World
from ridesim.jit.compiler import our_compiler
from ridesim.jit.structs import address_of, layout_of
from ridesim.model.logs import NONE, Action, Lost, Status

_BOOKED: Any = record_type(
    [("request_id", "i8"), ("time_s", "f8"), ("origin", "i8"), ("destination", "i8"), ("car", "i8")]
)


class WorldQueries(Queries):
    """Reads the logs, and gives away nothing that is still to come."""

    def __init__(self, world: World) -> None:
        self._world = weakref.proxy(world)  # which holds this in turn
        self._soonest_cars: Any = None
        self._legs_paid = 0
        self._fares = np.zeros(len(world.fleet.available))
        self._has_paid = np.zeros(len(world.riders), bool)

    def soonest_cars(self, rider: Ints, zone: Ints, most: Ints) -> Any:
        """It is compiled when first asked for, so that other policies do not wait for it."""
        world = self._world
        if self._soonest_cars is None:
            signature = "(i8, i8[::1], i8[::1], i8[::1])"
            structs = {"world_at": layout_of(world)}
            self._soonest_cars = our_compiler().entry(soonest_cars, signature, structs)
        return self._soonest_cars(address_of(world), rider, zone, most)

    def riders_since(self, first: int) -> Riders:
        """Those who refuse their price, or fit in no car, are no part of the demand."""
        world = self._world
        visible = world.visible
        own = world.riders[first : world.next_rider]
        went_away = np.isin(own["reason"], [Lost.PRICE_REFUSED, Lost.NO_SEAT])
        rows = first + np.flatnonzero(~(went_away & (own["status"] == Status.LOST)))
        return Riders(
            end=world.next_rider,
            clock_s=visible.clock_s[rows],
            origin=visible.origin[rows],
            destination=visible.destination[rows],
            fare=visible.fare[rows],
        )

    def bookings(self) -> Any:
        """A run without the larger engine has none."""
        world = self._world
        car = world.diaries.bookings["car"] if hasattr(world, "diaries") else np.zeros(0, int)
        rows = np.flatnonzero(car != NONE)
        known = {name: getattr(world.visible, name)[rows] for name in _BOOKED.names[1:-1]}
        return records(_BOOKED, {"request_id": rows, **known, "car": car[rows]})

    def rides_since(self, first: int, since_s: float) -> tuple[int, Rides, Rides]:
        """A leg is logged with its true length as it begins, so that is cut off at the present."""
        world = self._world
        now_s = world.queue.now_s
        legs = world.legs[first : world.leg_count]
        rows = np.flatnonzero((legs["action"] == Action.DROPOFF) & (not world.is_pooled))
        end_s = legs["start_s"][rows] + legs["seconds"][rows]
        under_way = rows[end_s > now_s]

        def rides(own: Any) -> Rides:
            return Rides(
                clock_s=world.visible.clock_s[own["rider"]],
                origin=world.visible.origin[own["rider"]],
                destination=world.visible.destination[own["rider"]],
                seconds=np.minimum(own["seconds"], now_s - own["start_s"]),
                expected_s=world.visible.expected_trip_s[own["rider"]],
            )

        ended = legs[rows[(end_s > since_s) & (end_s <= now_s)]]
        return first + under_way.min(initial=len(legs)), rides(ended), rides(legs[under_way])

    def fares_so_far(self) -> Floats:
        """A solo rider counts once they have a car, and a pooled one once it heads for them."""
        world = self._world
        legs = world.legs[self._legs_paid : world.leg_count]
        self._legs_paid = world.leg_count
        riders = legs["rider"][legs["action"] == Action.PICKUP]
        if not world.is_pooled:
            has_ride_ahead = world.fleet.vehicles["stops"] > 1
            riders = np.append(riders, world.fleet.stops["rider"][has_ride_ahead, 1])
        riders = np.unique(riders[~self._has_paid[riders]])
        self._has_paid[riders] = True
        prices = world.riders["price"][riders]
        self._fares += sum_by(world.visible.origin[riders], prices, len(self._fares))
        return self._fares.copy()
