"""The kinds of vehicle in a fleet, and which riders each may take."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Ints, numbered

LARGE_PARTY = "large party"
NO_NEED = "none"


class VehicleType(NamedTuple):
    """One kind of vehicle, with the scenario's figures wherever it has none of its own.

    Attributes:
        name: Empty for the one type of a fleet that is given no `vehicles`.
        battery_kwh: 0 if it has no battery.
        has: Its features, by name.
    """

    name: str = ""
    share: float = 1.0
    seats: int = 1
    battery_kwh: float = 0.0
    per_km: float = 0.0
    per_duty_hour: float = 0.0
    has: tuple[str, ...] = ()


class Kinds(NamedTuple):
    """A fleet's types. A rider's `needs` have a bit for each of the `features`, in that order."""

    types: tuple[VehicleType, ...] = (VehicleType(),)
    features: tuple[str, ...] = ()

    @property
    def is_given(self) -> bool:
        """Whether the scenario has `vehicles`."""
        return bool(self.types[0].name)

    def column(self, name: str) -> Any:
        """One figure of every type. The features come as bits."""
        if name == "has":
            return np.array([self.bits(each.has) for each in self.types], np.int64)
        return np.array([getattr(each, name) for each in self.types])

    def bits(self, features: Sequence[str]) -> int:
        """Some features as a number. One that no rider needs has no bit."""
        return sum(1 << at for at, name in enumerate(self.features) if name in features)

    def need_names(self) -> list[str]:
        """What sets riders apart. They are the rows of the table `by_need`."""
        seats_differ = np.ptp(self.column("seats")) > 0
        names = [*self.features, LARGE_PARTY] if seats_differ else [*self.features]
        return [*names, NO_NEED] if names else []

    def of_cars(self, cars: int) -> Ints:
        """Each car's type. Any first part of the fleet is mixed like the whole (Webster's rule)."""
        if len(self.types) == 1:
            return np.zeros(cars, np.int64)
        shares = self.column("share")
        kind, nth = numbered(np.ceil(shares * (cars + len(shares))).astype(np.int64))
        return kind[np.argsort((nth + 0.5) / shares[kind], kind="stable")[:cars]]

    def with_share(self, name: str, share: float) -> "Kinds":
        """The same with another share of one type. The others keep their proportions."""
        is_other = self.column("name") != name
        others = self.column("share") * is_other
        others = others if others.any() else is_other
        shares = np.where(is_other, others / others.sum() * (1 - share), share)
        pairs = zip(self.types, shares.tolist(), strict=True)
        return self._replace(types=tuple(each._replace(share=own) for each, own in pairs))


def fits(has: Any, seats: Any, needs: Any, party: Any) -> Any:
    """Whether a vehicle may take a rider, for one of each or for arrays of them."""
    return (has & needs == needs) & (seats >= party)
