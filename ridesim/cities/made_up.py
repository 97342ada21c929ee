"""Cities that exist nowhere, for the paper's other settings and for checking its claims."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ridesim.common.errors import InputError

Tables = dict[str, pd.DataFrame]

_MOST_ZONES = 500


def three_zones(_: int) -> Tables:
    """Three zones in a row without delays, where the best-paid ride drains the middle one."""
    pairs = {"origin": [1, 2, 2, 3], "destination": [2, 1, 3, 2]}
    return _city(3, pairs, per_hour=[180, 1020, 1380, 1020], seconds=0, fare=[0.5, 0.5, 1, 0.5])


def network(zones: int) -> Tables:
    """Lopsided demand without delays, 3,600 riders an hour in all. `network:M` has M zones."""
    rng = np.random.default_rng(zones)
    pairs = _all_pairs(zones)
    leaving, arriving = rng.uniform(0.2, 1, (2, zones))
    rates = leaving[pairs["origin"] - 1] * arriving[pairs["destination"] - 1]
    fare = rng.uniform(0.1, 1, len(rates)).round(2)
    return _city(zones, pairs, per_hour=3600 * rates / rates.sum(), seconds=0, fare=fare)


def bike_share(_: int) -> Tables:
    """Twelve stations of 20 docks on a hillside, whose riders would rather go down than up."""
    pairs = _all_pairs(12)
    (row, column), (to_row, to_column) = (np.divmod(end - 1, 3) for end in pairs.values())
    blocks = abs(to_row - row) + abs(to_column - column)
    per_hour = 5 * 1.15 ** (to_row - row) / np.sqrt(blocks)
    city = _city(12, pairs, per_hour, seconds=60 + 150 * blocks, fare=1)
    return city | {"zones": city["zones"].assign(capacity=20)}


def scrip(_: int) -> Tables:
    """Twelve members who trade four services, each offered by three of them, at uneven rates."""
    pairs = _all_pairs(12)
    members = np.arange(1, 13)
    service = (members - 1) // 3
    asking = np.tile([1, 2, 4], 4)
    wanted = np.array([1, 1.5, 2, 2.5])
    asker, provider = (end - 1 for end in pairs.values())
    per_hour = asking[asker] * wanted[service[provider]]
    value = np.array([1, 0.3, 0.6, 0.2])[service[provider]]
    one, other = np.nonzero(np.equal.outer(service, service))
    able = {"destination": members[one], "dropoff_zone": members[other], "discount": 0}
    return _city(12, pairs, per_hour, seconds=0, fare=value) | {"dropoff": pd.DataFrame(able)}


CITIES: dict[str, Callable[[int], Tables]] = {
    "three-zones": three_zones,
    "network": network,
    "bike-share": bike_share,
    "scrip": scrip,
}


def tables(name: str) -> Tables:
    """The tables of a made-up city, named as `scrip` or `network:20`."""
    kind, _, size = name.partition(":")
    if size and not (kind == "network" and size.isdigit() and 2 <= int(size) <= _MOST_ZONES):
        raise InputError(f"There is no city {name}. Only network has a size, 2 to {_MOST_ZONES}.")
    return CITIES[kind](int(size or 10))


def _all_pairs(zones: int) -> dict[str, Any]:
    origin, destination = np.nonzero(~np.eye(zones, dtype=bool))
    return {"origin": origin + 1, "destination": destination + 1}


def _city(zones: int, pairs: dict[str, Any], per_hour: Any, seconds: Any, fare: Any) -> Tables:
    """Riders take a car from their own zone, at once."""
    ids = np.arange(1, zones + 1)
    return {
        "zones": pd.DataFrame({"zone": ids}),
        "travel": pd.DataFrame({**pairs, "seconds": seconds, "fare": fare}),
        "pickup": pd.DataFrame({"car_zone": ids, "rider_zone": ids, "seconds": 0}),
        "demand": pd.DataFrame({**pairs, "per_hour": per_hour}),
    }
