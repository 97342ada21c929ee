"""A city: its zones, and what it takes to drive between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import pandas as pd

from ridesim.model.clock import MINUTE
from ridesim.model.daily import Daily
from ridesim.model.errors import InputError

Payoff = Literal["fare", "minutes", "rides"]

NEW_YORK = "America/New_York"


@dataclass(frozen=True, eq=False, repr=False)
class City:
    """Zones and the tables between them. A zone's position in `zones` indexes every table.

    Attributes:
        name: What results call the city.
        zones: Indexed by zone id, as text. May have `name`, `lon`, `lat` and `capacity`.
        trip_seconds: The expected length of a ride, by origin and destination.
        pickup_seconds: The drive to a rider, by the car's zone and the rider's.
        fare: The expected fare of a ride.
        km: The expected distance of a ride.
        demand_per_hour: The rate of requests, by origin and destination.
        members: For a city of merged zones, the region that each of them is now part of.
        timezone: The zone of the wall clock.
        source: Where the figures came from.
    """

    name: str
    zones: pd.DataFrame
    trip_seconds: Daily
    pickup_seconds: Daily
    fare: Daily | None = None
    km: Daily | None = None
    demand_per_hour: Daily | None = None
    members: Mapping[str, str] = field(default_factory=dict)
    timezone: str = NEW_YORK
    source: str = ""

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

    @cached_property
    def _minutes(self) -> Daily:
        return Daily(self.trip_seconds.starts_s, self.trip_seconds.values / MINUTE)

    @cached_property
    def _ones(self) -> Daily:
        return Daily(self.trip_seconds.starts_s, self.trip_seconds.values * 0 + 1)
