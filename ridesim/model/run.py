"""What one simulated run leaves behind."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from ridesim.model.arrays import Floats, Ints
from ridesim.model.clock import Window
from ridesim.model.requests import Requests


class Lost(IntEnum):
    """Why a request was not served. Negative, to stand where a car's number would."""

    NO_CAR_NEAR = -1
    DECLINED = -2


@dataclass(frozen=True, eq=False)
class Record:
    """The engine's raw notes: three for each request, and the state at regular times."""

    car: Ints  # or a `Lost` reason
    car_zone: Ints  # -1 where lost
    wait_s: Floats  # NaN where lost
    sample_s: Floats
    idle_cars: Ints  # [sample, zone]
    time_price: Floats  # [sample]
    zone_prices: Floats  # [sample, zone]


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """One policy with one fleet, on one draw of the demand.

    Read `rides`, `idle_cars` and `time_price`. Times are in seconds since the midnight that
    begins the first measured day.
    """

    _zones: pd.Index
    _window: Window
    _requests: Requests
    _record: Record

    def __repr__(self) -> str:
        served = np.count_nonzero(self._record.car >= 0)
        return f"<Run: {served:,} of {len(self._requests):,} requests served>"

    @property
    def rides(self) -> pd.DataFrame:
        """A row for each request, served or not, the warm-up included."""
        requests, record = self._requests, self._record
        served = record.car >= 0
        wall = self._window.wall_s(requests.time_s)
        reasons = [reason.name.lower().replace("_", " ") for reason in Lost]
        return pd.DataFrame(
            {
                "time": pd.to_datetime(wall if self._window.dated else wall * np.nan, unit="s"),
                "measured": requests.time_s >= self._window.start_s,
                "origin": pd.Categorical.from_codes(requests.origin, self._zones),
                "destination": pd.Categorical.from_codes(requests.destination, self._zones),
                "served": served,
                "reason": pd.Categorical.from_codes(np.where(served, -1, -1 - record.car), reasons),
                "car": pd.arrays.IntegerArray(record.car.astype(np.int32), ~served),
                "car_zone": pd.Categorical.from_codes(record.car_zone, self._zones),
                "request_s": requests.time_s,
                "pickup_s": requests.time_s + record.wait_s,
                "dropoff_s": requests.time_s + (record.wait_s + requests.trip_s),
                "wait_s": record.wait_s,
                "payoff": np.where(served, requests.payoff, 0.0),
            }
        ).rename_axis("request")

    @property
    def idle_cars(self) -> pd.DataFrame:
        """The idle cars of each zone (columns) over time (rows)."""
        return pd.DataFrame(self._record.idle_cars, self._sample_index, self._zones)

    @property
    def time_price(self) -> pd.Series:
        """The dispatcher's price of a car-minute over time; NaN if it keeps none."""
        return pd.Series(self._record.time_price, self._sample_index, name="time_price")

    @property
    def _sample_index(self) -> pd.Index:
        return pd.Index(self._record.sample_s, name="time_s")
