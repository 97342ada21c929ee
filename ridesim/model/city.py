"""A city: its zones, and what it takes to drive between them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats, Ints, ratio
from ridesim.common.errors import InputError
from ridesim.model.clock import MINUTE
from ridesim.model.daily import Daily
from ridesim.model.streets import Streets

Payoff = Literal["fare", "minutes", "rides"]

NEW_YORK = "America/New_York"


class FittedTo(NamedTuple):
    """The records that a city was built from: the first and last date, if they had any."""

    trips: int
    dates: tuple[str, ...]
    files: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class City:
    """Zones and the tables between them. A zone's position in `zones` indexes every table.

    The tables change with the time of day. `table.at(clock_s)` is a read-only matrix, with NaN for
    a pair that is not listed. `fare`, `km` and `demand_per_hour` may be None.

    Attributes:
        name: What results call the city.
        zones: Indexed by zone id, as text. May have `name`, `borough`, `lon`, `lat` and
            `capacity`.
        trip_seconds: The expected length of a ride, by origin and destination.
        pickup_seconds: The drive to a rider, by the car's zone and the rider's.
        fare: The expected fare of a ride, for the same periods as `trip_seconds`.
        km: The expected distance of a ride, likewise.
        demand_per_hour: The rate of requests, by origin and destination.
        move_seconds: The length of an empty move, where that is not a ride's; otherwise None.
        timezone: The zone of the wall clock.
        source: Where the figures came from.
        currency: That of the fares, as a code or a sign; empty if it is not known.
    """

    name: str
    zones: pd.DataFrame
    trip_seconds: Daily
    pickup_seconds: Daily
    fare: Daily | None = None
    km: Daily | None = None
    demand_per_hour: Daily | None = None
    # By destination and other zone: what a rider takes off the fare to end there; NaN if not.
    dropoff_discount: Floats | None = None
    members: Mapping[str, str] = field(default_factory=dict)  # the region of each merged zone
    timezone: str = NEW_YORK
    source: str = ""
    streets: Streets | Callable[[], Streets] | None = None  # or how to read them, if ever
    traffic: Daily | None = None  # by which a scenario has multiplied the driving times
    currency: str = ""
    outlines: Mapping[str, str] = field(default_factory=dict)  # each zone's WKT, for maps
    fitted_to: FittedTo | None = None
    is_made_up: bool = False
    move_seconds: Daily | None = None

    def __repr__(self) -> str:
        return f"<City {self.name}: {len(self.zones):,} zones>"

    def demand(self) -> Daily:
        """The demand rates, for a use that cannot do without them."""
        if self.demand_per_hour is None:
            raise InputError(
                f"The city {self.name} has no demand table. Add demand.csv, with origin, "
                "destination and per_hour, or replay a file with --trips."
            )
        return self.demand_per_hour

    @property
    def empty_seconds(self) -> Daily:
        """How long an empty move takes. It has the periods and the pairs of `trip_seconds`."""
        return self.move_seconds or self.trip_seconds

    def payoff(self, kind: Payoff) -> Daily:
        """What a ride between two zones is expected to earn."""
        if kind != "fare":
            return self._minutes if kind == "minutes" else self._ones
        if self.fare is None:
            raise InputError(
                f"The city {self.name} has no fares. Add a fare column to its travel table, "
                "or use --payoff minutes or --payoff rides."
            )
        return self.fare

    def slowed(self, clock_s: Floats) -> Floats:
        """The scenario's traffic at some times of day. A ride earns no more for it."""
        return self.traffic.at(clock_s).ravel() if self.traffic else np.ones(len(clock_s))

    def pickup_km(self, clock_s: float) -> Floats:
        """How far each pickup is, at the speed of a ride between the same zones; NaN if unknown."""
        seconds = self.trip_seconds.at(clock_s)
        pickup_s = self.pickup_seconds.at(clock_s)
        if self.km is None:
            return pickup_s * np.nan
        km = self.km.at(clock_s)
        usual = ratio(np.nansum(km), np.nansum(seconds), 0)
        return pickup_s * np.nan_to_num(ratio(km, seconds), nan=float(usual))

    def other_dropoffs(self, origin: Ints, destination: Ints) -> Floats:
        """For each of some rides, the discount in every other zone where it may end, else NaN."""
        assert self.dropoff_discount is not None
        discounts = self.dropoff_discount[destination]
        rides = np.arange(len(origin))
        discounts[rides, origin] = discounts[rides, destination] = np.nan  # nobody rides nowhere
        return discounts

    @cached_property
    def capacity(self) -> Floats | None:
        """The docks of each zone, infinite where there is no limit; None if no zone has one."""
        docks = self.zones.reindex(columns=["capacity"])["capacity"].fillna(np.inf).to_numpy(float)
        return docks if np.isfinite(docks).any() else None

    @cached_property
    def boroughs(self) -> tuple[list[str], Ints]:
        """The boroughs' names, and each zone's position among them; -1 where it has none."""
        given = self.zones.reindex(columns=["borough"])["borough"]
        position, names = pd.factorize(given.where(given != ""), sort=True)
        return names.tolist(), position

    @cached_property
    def _minutes(self) -> Daily:
        starts_s = self.trip_seconds.starts_s
        return Daily(
            starts_s, self.trip_seconds.values / (MINUTE * self.slowed(starts_s))[:, None, None]
        )

    @cached_property
    def _ones(self) -> Daily:
        return Daily(self.trip_seconds.starts_s, self.trip_seconds.values * 0 + 1)
