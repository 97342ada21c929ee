"""What drivers are paid, and which offers they take."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ridesim.model.clock import HOUR
from ridesim.model.tariff import driving_cost

_SHARPNESS = 4  # of a driver who goes by pay: at 1.5 times what they want, five in six accept
_NO_TIME_S = 0.01  # the streets' times are rounded, so a detour of nothing is not quite 0


class DriverOffer(NamedTuple):
    """A ride, as the driver of `car` sees it. Zones are positions in the city's.

    Attributes:
        pickup_seconds: The expected drive to the rider.
        trip_seconds: The expected length of the ride.
        pay: What the driver would get for it. A rate pays only for what it adds to a pooled route.
    """

    car: int
    request_id: int
    clock_s: float
    origin: int
    destination: int
    pickup_seconds: float
    trip_seconds: float
    pay: float


class Work(NamedTuple):
    """What a ride is expected to add to a driver's work.

    Attributes:
        busy_s: All the time, with riders or without.
        loaded_s: The time with anyone aboard, which a rate pays for.
        loaded_km: Likewise.
    """

    busy_s: float
    loaded_s: float
    loaded_km: float


@dataclass(frozen=True, eq=False)
class DriverTerms:
    """A driver gets the greater of a share of the price, and a rate for the ride's length.

    Attributes:
        accept: The share of offers that are taken, unless one of the next two decides.
        wanted_per_hour: The pay, over pickup and trip, at which half are taken; 0 for none.
        rule: A user's function from a `DriverOffer` to the chance that it is taken.
        decline_s: What each refusal costs the rider.
    """

    accept: float
    wanted_per_hour: float
    rule: Callable[[DriverOffer], Any] | None
    decline_s: float
    share: float
    per_km: float
    per_second: float

    @property
    def may_decline(self) -> bool:
        """If not, the drivers change no ride."""
        return self.accept < 1 or bool(self.wanted_per_hour or self.rule)


def driver_pay(
    price: Any, seconds: Any, km: Any, share: float, per_second: float, per_km: float
) -> Any:
    """The greater of a share of the price and the rate, for one ride or for arrays of them."""
    return np.maximum(share * price, driving_cost(seconds, km, per_second, per_km))


def chance_by_pay(pay: float, seconds: float, wanted_per_hour: float) -> float:
    """The chance that a driver takes so much pay for so much time."""
    if seconds < _NO_TIME_S and pay >= 0:  # a pooled rider who is on the way costs nothing
        return 1.0
    if pay <= 0:
        return 0.0
    return 1 / (1 + (wanted_per_hour * seconds / HOUR / pay) ** _SHARPNESS)
