"""Rules that send cars to charge before they must. The engine itself sends those that are low."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.dispatch.cars import Cars

_LEAST_GAIN = 0.2  # of a battery, for a drive to a station to be worth making


@dataclass(frozen=True)
class ChargingView:
    """What a charging rule sees, every five minutes.

    Attributes:
        cars: Every car.
        charge: Each car's share of its battery, as it will be when its route ends; 1 for none.
        low: The share at which a car goes in any case.
        target: The share that it charges to.
        time_price: The dispatcher's price of a car-minute, over the payoff of a typical minute; NaN
            if it keeps none.
        price_per_kwh: The tariff now.
        station_zone: Where each station is.
        free_plugs: Its plugs, less the cars that are there or on their way.
    """

    cars: Cars
    charge: Floats
    low: float
    target: float
    time_price: float
    price_per_kwh: float
    station_zone: Ints
    free_plugs: Ints


ChargingRule = Callable[[ChargingView], Iterable[Any]]


def when_time_is_cheap(view: ChargingView) -> Iterable[int]:
    """Send the emptiest idle cars to free plugs. When time is dear, only nearly empty ones go."""
    cheapness = 1 - np.nan_to_num(view.time_price)
    level = view.low + max(cheapness, 0) * (view.target - _LEAST_GAIN - view.low)
    idle = view.cars.idle()
    idle = idle[view.charge[idle] < level]
    emptiest = idle[np.argsort(view.charge[idle], kind="stable")]
    return emptiest[: view.free_plugs.clip(0).sum()]


RULES: dict[str, ChargingRule | None] = {"low": None, "price": when_time_is_cheap}
