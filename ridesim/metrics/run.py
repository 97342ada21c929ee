"""One simulated run, as tables."""

from typing import Any

import numpy as np
import pandas as pd

from ridesim.model.logs import Logs, Lost, Move, Rides
from ridesim.model.run_inputs import RunInputs

REASONS = [reason.name.lower().replace("_", " ") for reason in Lost]


class Run:
    """One policy with one fleet, on one draw of the demand.

    Read `rides`, `moves`, `idle_cars` and `time_price`. Times are in seconds since the midnight
    that begins the first measured day.
    """

    def __init__(self, inputs: RunInputs, record: Logs) -> None:
        self._inputs, self._record, self._zones = inputs, record, inputs.city.zones.index

    def __repr__(self) -> str:
        served = np.count_nonzero(self._record.car >= 0)
        return f"<Run: {served:,} of {len(self._inputs.requests):,} requests served>"

    @property
    def rides(self) -> pd.DataFrame:
        """A row for each request, served or not, the unmeasured ones included."""
        requests, window, record = self._inputs.requests, self._inputs.window, self._record
        served = record.car >= 0
        rides = Rides(self._inputs, record, np.flatnonzero(served))
        wall = np.round(window.wall_s(requests.time_s) * 1e6).astype(np.int64).astype("M8[us]")

        def spread(values: Any, lost: float = np.nan) -> Any:
            column = np.full(len(served), lost)
            column[served] = values
            return column

        return pd.DataFrame(
            {
                "time": np.where(window.dated, wall, np.datetime64("NaT", "us")),
                "measured": window.measures(requests.time_s),
                "origin": self._named(requests.origin),
                "destination": self._named(requests.destination),
                "served": served,
                "reason": pd.Categorical.from_codes(np.where(served, -1, -1 - record.car), REASONS),
                "car": pd.arrays.IntegerArray(record.car, ~served, copy=True),
                "car_zone": self._named(spread(self._inputs.links.zone[rides.link], -1)),
                "dropoff_zone": self._named(np.where(served, record.dropoff, -1)),
                "request_s": requests.time_s,
                "sent_s": spread(rides.sent_s),
                "pickup_s": spread(rides.sent_s + rides.empty_s),
                "dropoff_s": spread(rides.sent_s + (rides.empty_s + rides.trip_s)),
                "wait_s": spread(rides.wait_s),
                "price": spread(rides.price),
                "payoff": spread(rides.payoff, 0.0),
            }
        ).rename_axis("request")

    @property
    def moves(self) -> pd.DataFrame:
        """A row for each empty move to another zone."""
        moves = pd.DataFrame(self._record.moves, columns=list(Move._fields))
        ends = ("origin", "destination")
        return moves.assign(**{end: self._named(moves[end].to_numpy(int)) for end in ends})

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

    def _named(self, positions: Any) -> pd.Categorical:
        return pd.Categorical.from_codes(positions, self._zones)
