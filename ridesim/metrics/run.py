"""One simulated run, as tables."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ridesim.common.arrays import Bools
from ridesim.metrics.drivers import drivers_riders
from ridesim.metrics.pooling import pooled_riders
from ridesim.metrics.riders import empty_drives
from ridesim.model.logs import REASONS, VISIT, Action, Logs, wait_of
from ridesim.model.requests import Outside
from ridesim.model.run_inputs import RunInputs


class Run:
    """One policy with one fleet, on one draw of the demand.

    Read `rides`, `moves`, `charges`, `idle_cars` and `time_price`. Times are in seconds since
    the midnight that begins the first measured day.
    """

    def __init__(self, inputs: RunInputs, logs: Logs) -> None:
        self._inputs = inputs
        self._logs = logs
        self._zones = inputs.city.zones.index

    def __repr__(self) -> str:
        served = np.count_nonzero(self._logs.riders["car"] >= 0)
        return f"<Run: {served:,} of {len(self._inputs.requests):,} requests served>"

    @property
    def rides(self) -> pd.DataFrame:
        """A row for each request, served or not, the unmeasured ones included."""
        requests = self._inputs.requests
        window = self._inputs.window
        logs = self._logs
        car = logs.riders["car"]
        served = car >= 0
        riders = logs.riders[served]
        empty = logs.legs.take(riders["pickup"])
        trip = logs.legs.take(riders["dropoff"])
        wall = np.round(window.wall_s(requests.time_s) * 1e6).astype(np.int64).astype("M8[us]")

        def spread(values: Any, lost: float = np.nan) -> Any:
            column = np.full(len(served), lost)
            column[served] = values
            return column

        zone_of = self._inputs.zone_of
        points = {}
        if routes := self._inputs.routes:
            for name, axis in ("lon", routes.lon), ("lat", routes.lat):
                points[f"origin_{name}"] = axis[requests.origin_place]
                points[f"destination_{name}"] = axis[requests.destination_place]
                points[f"car_{name}"] = spread(axis[empty["origin"]])
        pay = drivers_riders(self._inputs, logs)
        reasons = [REASONS[why] for why in self._inputs.reasons]
        boarding_s = self._inputs.tariff.times.boarding_s
        dropoff_s = empty["start_s"] + (empty["seconds"] + boarding_s + trip["seconds"])
        pooled = dict[str, Any]()
        if self._inputs.pooling:
            dropoff_s = trip["start_s"] + trip["seconds"]
            detour_s = pooled_riders(self._inputs, logs)["detour_s"]
            pooled = {
                "will_pool": requests.will_pool,
                "shared": logs.riders["is_shared"],
            }
            pooled |= {"direct_s": requests.trip_s, "detour_s": spread(detour_s[served])}
        outside = {}
        if requests.outside is not None:
            ends = [each.name.lower() for each in Outside]
            outside["outside"] = pd.Categorical.from_codes(requests.outside, ends)
        return pd.DataFrame(
            {
                "time": np.where(window.dated, wall, np.datetime64("NaT", "us")),
                "measured": window.measures(requests.time_s),
                "origin": self._named(requests.origin),
                "destination": self._named(requests.destination),
                "served": served,
                "reason": pd.Categorical.from_codes(
                    np.where(served, -1, logs.riders["reason"]), REASONS
                ).set_categories(reasons),
                "car": pd.arrays.IntegerArray(car, ~served, copy=True),
                "car_zone": self._named(spread(zone_of[empty["origin"]], -1)),
                "dropoff_zone": self._named(spread(zone_of[trip["destination"]], -1)),
                "request_s": requests.time_s,
                "sent_s": spread(empty["start_s"]),
                "pickup_s": spread(empty["start_s"] + empty["seconds"]),
                "dropoff_s": spread(dropoff_s),
                "wait_s": spread(wait_of(empty, requests.time_s[served])),
                "price": spread(riders["price"]),
                "payoff": spread(riders["payoff"], 0.0),
                **dict(sorted(points.items(), key=lambda item: item[0][:-4], reverse=True)),
                **self._kinds(served),
                **({} if requests.booked_s is None else {"booked_s": requests.booked_s}),
                **pooled,
                **pay,
                **outside,
            }
        ).rename_axis("request")

    @property
    def moves(self) -> pd.DataFrame:
        """A row for each empty move to another zone."""
        drives = pd.DataFrame(empty_drives(self._inputs, self._logs))
        moves = drives[drives.pop("action") == Action.MOVE].reset_index(drop=True)
        ends = ("origin", "destination")
        return moves.assign(**{end: self._named(moves[end].to_numpy(int)) for end in ends})

    @property
    def charges(self) -> pd.DataFrame:
        """A row for each time that a car was plugged in."""
        visits = self._logs.visits
        return pd.DataFrame(np.empty(0, VISIT) if visits is None else visits)

    def write_legs(self, path: str | os.PathLike[str], cars: int | None = None) -> Path:
        """Write every drive as a line with its times, for kepler.gl or QGIS.

        Args:
            path: A .geojson or a .parquet file.
            cars: Write only the drives of the first so many cars.

        Returns:
            The path that was written.
        """
        from ridesim.metrics.leg_files import write_legs

        write_legs(self._inputs, self._logs, Path(path), cars)
        return Path(path)

    @property
    def idle_cars(self) -> pd.DataFrame:
        """The idle cars of each zone (columns) over time (rows)."""
        return pd.DataFrame(self._logs.idle_cars, self._sample_index, self._zones)

    @property
    def time_price(self) -> pd.Series:
        """The dispatcher's price of a car-minute over time; NaN if it keeps none."""
        return pd.Series(self._logs.time_price, self._sample_index, name="time_price")

    @property
    def _sample_index(self) -> pd.Index:
        return pd.Index(self._logs.sample_s, name="time_s")

    def _kinds(self, served: Bools) -> dict[str, Any]:
        """Each rider's party and needs, and the kind of vehicle that took them."""
        kinds = self._inputs.kinds
        requests = self._inputs.requests
        if requests.needs is None:
            return {} if requests.party is None else {"party": requests.party}
        codes = np.where(served, self._logs.types[self._logs.riders["car"]], -1)
        needs = {
            f"needs_{name}": requests.needs & kinds.bits([name]) > 0 for name in kinds.features
        }
        vehicle = pd.Categorical.from_codes(codes, kinds.column("name"))
        return {"vehicle": vehicle, "party": requests.party, **needs}

    def _named(self, positions: Any) -> pd.Categorical:
        return pd.Categorical.from_codes(positions, self._zones)
