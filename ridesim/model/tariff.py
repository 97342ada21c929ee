"""What rides earn and cost."""

from dataclasses import dataclass
from typing import Any

from ridesim.model.city import Payoff
from ridesim.model.clock import MINUTE
from ridesim.model.levers.willingness import Willingness


@dataclass(frozen=True, eq=False)
class Tariff:
    """The terms of business. Costs are in the unit of the payoff.

    Attributes:
        kind: What a ride earns before costs: its usual fare.
        per_ride: The cost of serving a rider at all.
        per_minute: The cost of driving, with a rider or without.
        per_km: Likewise.
        willingness: What riders would pay. Without it, everyone pays the usual fare.
        per_duty_hour: The cost of a car on duty, busy or not. No dispatcher can change it.
    """

    kind: Payoff = "fare"
    per_ride: float = 0
    per_minute: float = 0
    per_km: float = 0
    willingness: Willingness | None = None
    per_duty_hour: float = 0

    def driving_cost(self, seconds: Any, km: Any) -> Any:
        """The cost of a drive."""
        return driving_cost(seconds, km, *self.driving_rates)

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
