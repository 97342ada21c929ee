"""All that a run is played on, whoever dispatches."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints, ratio
from ridesim.model.city import City
from ridesim.model.clock import Window
from ridesim.model.levers.charging import ChargingTerms
from ridesim.model.levers.drivers import DriverTerms
from ridesim.model.levers.kinds import Kinds
from ridesim.model.logs import Lost
from ridesim.model.pickups import PickupTable
from ridesim.model.requests import Outside, Requests
from ridesim.model.routes import Routes
from ridesim.model.tariff import Tariff


class PoolingTerms(NamedTuple):
    """The terms on which rides are shared.

    Attributes:
        longest_delay_s: The most by which a rider's arrival may follow their request and the
            direct drive.
        discount: The share that is taken off the price of a rider who will pool.
    """

    longest_delay_s: float
    discount: float


class BookingTerms(NamedTuple):
    """The terms on which rides are booked.

    Attributes:
        within_s: How long after its time a pickup is still on time.
        patience_s: How long after it a rider gives up, if no car has set out.
        doubt: The share of a ride's expected length by which a promise allows for it to overrun.
    """

    within_s: float
    patience_s: float
    doubt: float


class Endings(NamedTuple):
    """Ways for rides to end, with the columns of `Requests` that depend on the drop-off zone."""

    row: Ints
    zone: Ints
    payoff: Floats
    expected_trip_s: Floats
    trip_s: Floats
    earned: Floats
    place: Ints


@dataclass(frozen=True, eq=False)
class RunInputs:
    """A city, its terms of business, a stretch of time, and the riders who come in it."""

    city: City
    tariff: Tariff
    pickups: PickupTable
    window: Window
    requests: Requests
    longest_pickup_s: float = math.inf  # from being given a car, be it busy or slow to respond
    routes: Routes | None = None  # on streets
    pooling: PoolingTerms | None = None
    charging: ChargingTerms | None = None
    drivers: DriverTerms | None = None
    nearest_first: bool = False  # a freed car goes to the nearest waiting rider, not the first
    kinds: Kinds = Kinds()  # noqa: RUF009 (a tuple cannot change)
    bookings: BookingTerms | None = None
    has_depots: bool = False

    @property
    def drivers_choose(self) -> bool:
        """Whether a driver may decline an offer."""
        return bool(self.drivers and self.drivers.may_decline)

    def ride_km(self, rows: Any, destination_place: Ints) -> Floats:
        """How far it is from some riders to some places; NaN if the city has no distances."""
        requests = self.requests
        table = self.city.km
        if self.routes:
            return self.routes.km(requests.origin_place[rows], destination_place)
        if table is None:
            return destination_place * np.nan
        return table.lookup(requests.clock_s[rows], requests.origin[rows], destination_place)

    def driving_cost(self, types: Ints, seconds: Floats, km: Floats) -> Floats:
        """The cost of some drives, given the type of the car that makes each."""
        per_km = self.kinds.column("per_km")[types]
        return seconds * self.tariff.driving_rates[0] + np.where(per_km > 0, km, 0) * per_km

    @property
    def reasons(self) -> list[Lost]:
        """The reasons for which a rider can be lost with these levers."""
        with_lever = {
            Lost.NO_SEAT: self.requests.party is not None,
            Lost.OUT_OF_RANGE: self.charging,
            Lost.DRIVERS_DECLINED: self.drivers,
            Lost.BOOKING_REFUSED: self.bookings,
        }
        return [reason for reason in Lost if with_lever.get(reason, True)]

    @property
    def zone_of(self) -> Ints:
        """The zone of each place. Without streets, a zone is one place."""
        return self.routes.zone if self.routes else np.arange(len(self.city.zones))

    def endings(self, rows: Any) -> Endings:
        """Where these riders may be dropped off: at their destinations, then anywhere else."""
        requests = self.requests
        asked = Endings(
            row=rows,
            zone=requests.destination[rows],
            payoff=requests.payoff[rows],
            expected_trip_s=requests.expected_trip_s[rows],
            trip_s=requests.trip_s[rows],
            earned=requests.earned[rows],
            place=requests.destination_place[rows],
        )
        if self.city.dropoff_discount is None:
            return asked
        both = zip(asked, self.other_endings(rows), strict=True)
        return Endings._make(np.concatenate(columns) for columns in both)

    def other_endings(self, rows: Ints) -> Endings:
        """The drop-off zones that these riders accept besides their destinations, by row."""
        city = self.city
        tariff = self.tariff
        requests = self.requests
        discounts = city.other_dropoffs(requests.origin[rows], requests.destination[rows])
        if requests.outside is not None:
            discounts[requests.outside[rows] != Outside.NEITHER] = np.nan
        at, zone = np.nonzero(np.isfinite(discounts))
        trip = requests.clock_s[rows[at]], requests.origin[rows[at]], zone
        expected_s = city.trip_seconds.lookup(*trip)
        km = city.km.lookup(*trip) if city.km else 0
        row = rows[at]
        place: Ints = zone
        # Whatever slowed the recorded trip would have slowed this one as much.
        slowed = ratio(requests.trip_s[row], requests.expected_trip_s[row], 1)
        if routes := self.routes:
            place = routes.nearest_in[requests.destination_place[row], zone]
            way = requests.origin_place[row], place
            expected_s = routes.ride_s(requests.clock_s[row], *way)
            km = routes.km(*way)
            # The time of a round trip says nothing of the traffic.
            slowed[requests.origin_place[row] == requests.destination_place[row]] = 1
        trip_s = expected_s * slowed
        paid = requests.fare[row] - discounts[at, zone]
        paid = paid - tariff.ride_cost(requests.origin[row], zone)
        payoff, earned = (paid - tariff.driving_cost(s, km) for s in (expected_s, trip_s))
        endings = Endings(row, zone, payoff, expected_s, trip_s, earned, place)
        return Endings._make(column[np.isfinite(expected_s)] for column in endings)
