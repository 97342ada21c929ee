"""Where riders meet the dispatcher: its answers are checked, carried out and noted."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

from ridesim.dispatch.catalogue import NamedPolicy
from ridesim.dispatch.interface import Batching, Dropoff, Offer
from ridesim.dispatch.user_code import describe
from ridesim.engine.fleet import Fleet
from ridesim.engine.riders import Rider
from ridesim.model.arrays import cells
from ridesim.model.clock import format_clock
from ridesim.model.errors import DispatchError
from ridesim.model.logs import Logs, Lost
from ridesim.model.run_inputs import RunInputs


class Desk:
    """Trusts nothing that a dispatcher could have changed: the facts are read by row.

    `offer` and `settle` return whether the rider is done with: sent a car, or put off by the
    price. Any other rider is noted as lost, and may yet be offered again.
    """

    policy: NamedPolicy

    def __init__(self, inputs: RunInputs, fleet: Fleet, record: Logs) -> None:
        self._inputs, self._fleet, self._record = inputs, fleet, record
        self._idle_cars, requests = fleet.idle_cars, inputs.requests
        self._car, self._link = cells(record.car), cells(record.link)
        self._dropoff, self._trip_s = cells(record.dropoff), cells(record.trip_s)
        self._pickup_s, self._factor = cells(inputs.links.seconds), cells(requests.pickup_factor)
        self._fare = cells(requests.fare)
        self._limit = None if requests.price_limit is None else cells(requests.price_limit)
        self._plain = not (self._limit or fleet.free_docks)

    def refuses_fare(self, rider: Rider) -> bool:
        """Quote the usual fare, and note a rider who leaves at that."""
        row = rider[0]
        if refuses := bool(self._limit and self._fare[row] > self._limit[row]):
            self._car[row] = Lost.PRICE_REFUSED
        return refuses

    def ends(self, rider: Rider) -> list[int]:
        """The zones where a rider's ride could end."""
        return [self._dropoff[rider[0]], *(rider[3] or ())]

    def offer(self, rider: Rider) -> bool:
        """Put one rider to the dispatcher."""
        if rider[3]:
            self._show_dropoffs(rider)
        try:
            answer = self.policy.dispatcher.choose(rider[1], self._idle_cars)
        except Exception as error:
            raise self._fault(rider, f"raised {describe(error)}") from error
        if self._plain and type(answer) is int:
            return self._send(rider, answer)
        return self.settle(rider, answer)

    def offer_all(self, riders: Sequence[Rider], dispatcher: Batching) -> list[bool]:
        """Put several riders to the dispatcher together.

        One who has nowhere to dock is held back, or they would be matched to a car that another
        could use. Their turn comes if the others' rides free a dock.
        """
        if not self._fleet.free_docks:
            return self._match(riders, dispatcher)
        done: dict[int, bool] = {}
        while ready := [r for r in riders if r[0] not in done and self._may_dock(r)]:
            done |= zip([r[0] for r in ready], self._match(ready, dispatcher), strict=True)
        return [done[r[0]] if r[0] in done else self.settle(r, None) for r in riders]

    def _may_dock(self, rider: Rider) -> bool:
        """A car that sets out from the destination leaves its own dock free."""
        ends, end = self.ends(rider), self._dropoff[rider[0]]
        return any(self._fleet.can_dock(None, zone) for zone in ends) or (
            end in rider[2] and self._idle_cars[end] > 0
        )

    def _match(self, riders: Sequence[Rider], dispatcher: Batching) -> list[bool]:
        for rider in riders:
            if rider[3]:
                self._show_dropoffs(rider)
        answers = dispatcher.match([rider[1] for rider in riders], self._idle_cars)
        return [self.settle(*pair) for pair in zip(riders, answers, strict=True)]

    def settle(self, rider: Rider, answer: Any) -> bool:
        """Carry out an answer. A rider hears the price first, and only then looks for a car."""
        row, _, links, endings = rider
        zone, end, price = answer, self._dropoff[row], self._fare[row]
        if isinstance(answer, Offer):
            zone, end, price = self._terms(rider, answer)
        if zone is not None:
            self._check_zone(rider, zone)
        if self._limit and price > self._limit[row]:
            self._car[row] = Lost.PRICE_REFUSED
            return True
        if zone is None and not any(map(self._idle_cars.__getitem__, links)):
            self._car[row] = Lost.NO_CAR_NEAR
        elif not self._fleet.can_dock(zone, end):
            self._car[row] = Lost.NO_DOCK
        elif zone is None:
            self._car[row] = Lost.DECLINED
        else:
            record = self._record
            if endings and end in endings:
                ending = endings[end]
                record.dropoff[row], record.trip_s[row] = end, ending.trip_s
                record.earned[row] = ending.earned
            if self._limit:
                record.price[row] = price
                record.earned[row] += price - self._fare[row]
            return self._send(rider, zone)
        return False

    def _send(self, rider: Rider, zone: int) -> bool:
        row = rider[0]
        try:
            link = self._link[row] = rider[2][zone]
            busy_s = self._pickup_s[link] * self._factor[row] + self._trip_s[row]
            self._car[row] = self._fleet.send(zone, self._dropoff[row], busy_s)
        except LookupError:
            self._check_zone(rider, zone)
            raise
        return True

    def _show_dropoffs(self, rider: Rider) -> None:
        rider[1].dropoffs = [
            Dropoff(zone, ending.payoff, ending.expected_trip_s)
            for zone, ending in (rider[3] or {}).items()
            if self._fleet.can_dock(None, zone)
        ]

    def _terms(self, rider: Rider, offer: Offer) -> tuple[int | None, int, float]:
        """An offer's car zone, drop-off and price, with what it leaves out filled in."""
        row, ends = rider[0], [self._dropoff[rider[0]], *(rider[3] or ())]
        if not (offer.dropoff is None or (_is_position(offer.dropoff) and offer.dropoff in ends)):
            raise self._fault(rider, f"chose the drop-off {offer.dropoff!r}, not one of {ends}")
        price = self._fare[row] if offer.price is None else offer.price
        if not isinstance(price, float | Real) or not math.isfinite(price):
            raise self._fault(rider, f"quoted the price {price!r}. It must be a number")
        if price != self._fare[row] and not self._limit:
            raise self._fault(rider, "set a price. Add a [pricing] table, so that riders mind it")
        return offer.car_zone, ends[0] if offer.dropoff is None else offer.dropoff, float(price)

    def _check_zone(self, rider: Rider, zone: Any) -> None:
        if not _is_position(zone) or zone not in rider[2]:
            legal = f"None or one of the positions {list(rider[2])}"
            raise self._fault(rider, f"answered {zone!r}. It must answer {legal}") from None
        if not self._idle_cars[zone]:
            what = f"chose position {zone}, which has no idle car. Check idle_cars first"
            raise self._fault(rider, what) from None

    def _fault(self, rider: Rider, what: str) -> DispatchError:
        row, requests, zones = rider[0], self._inputs.requests, self._inputs.city.zones.index
        trip = f"zone {zones[requests.origin[row]]} to {zones[requests.destination[row]]}"
        when = format_clock(requests.clock_s[row])
        return DispatchError(
            f"Policy {self.policy.label}, on request {row} at {when} from {trip}, {what}."
        )


def _is_position(value: Any) -> bool:
    return (
        hasattr(value, "__index__")
        and not isinstance(value, bool)
        and not getattr(value, "ndim", 0)
    )
