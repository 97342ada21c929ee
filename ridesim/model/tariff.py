"""What rides earn and cost, and the time that they take besides driving."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats
from ridesim.model.city import Payoff
from ridesim.model.clock import MINUTE
from ridesim.model.levers.willingness import Willingness


class ServiceTimes(NamedTuple):
    """When a car is given a ride, and how long it stands for it.

    Attributes:
        ahead_s: A car may be given a ride this long before it is expected to be free.
        response_s: The mean time from then until it sets off, if it is free by then.
        planned_dwell_s: The time at the kerb that plans, and policies that do not pool, allow for.
    """

    ahead_s: float = 0
    response_s: float = 0
    boarding_s: float = 0
    alighting_s: float = 0
    planned_dwell_s: float = 0

    @property
    def dwell_s(self) -> float:
        """A ride's time at the kerb."""
        return self.boarding_s + self.alighting_s

    @property
    def standing_response_s(self) -> float:
        """What a response takes of a busy fleet's time. The rest passes during the ride before."""
        return max(self.response_s - self.ahead_s, 0)


@dataclass(frozen=True, eq=False)
class Tariff:
    """The terms of business. Costs are in the unit of the payoff.

    Attributes:
        kind: What a ride earns before costs: its usual fare.
        per_ride: The cost of serving a rider at all; or by zone, of a ride with an end there.
        per_minute: The cost of driving, with a rider or without.
        per_km: Likewise. Where types of vehicle differ, it is their mean, which plans go by.
        willingness: What riders would pay. Without it, everyone pays the usual fare.
        per_duty_hour: The cost of a car on duty, busy or not; likewise a mean.
        per_wait_minute: The cost of a served rider's wait.
    """

    kind: Payoff = "fare"
    per_ride: float | Floats = 0
    per_minute: float = 0
    per_km: float = 0
    willingness: Willingness | None = None
    per_duty_hour: float = 0
    per_wait_minute: float = 0
    times: ServiceTimes = ServiceTimes()  # noqa: RUF009 (a tuple cannot change)

    def ride_cost(self, origin: Any, destination: Any) -> Any:
        """What rides between some zones cost. Of two ends' charges, only the larger is paid."""
        if not isinstance(self.per_ride, np.ndarray):
            return self.per_ride
        one = self.per_ride[origin]
        other = self.per_ride[destination]
        return np.where(np.abs(one) >= np.abs(other), one, other)

    def driving_cost(self, seconds: Any, km: Any) -> Any:
        """The cost of a drive."""
        return driving_cost(seconds, km, *self.driving_rates)

    def waiting_cost(self, seconds: Any) -> Any:
        """The cost of a wait."""
        return seconds * (self.per_wait_minute / MINUTE)

    @property
    def driving_rates(self) -> tuple[float, float]:
        """The cost of a second and of a kilometre."""
        return self.per_minute / MINUTE, float(self.per_km)

    @property
    def buying_share(self) -> float:
        """The share of riders who accept the usual fare."""
        return self.willingness.buying_at(1) if self.willingness else 1.0


def driving_cost(seconds: Any, km: Any, per_second: float, per_km: float) -> Any:
    """The distance may be unknown as long as it costs nothing."""
    return seconds * per_second + km * per_km if per_km else seconds * per_second
