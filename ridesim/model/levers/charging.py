"""Batteries and stations. The functions take one number at a time, and can be compiled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats, Ints
from ridesim.model.clock import HOUR
from ridesim.model.daily import Daily

_LAST_POWER = 0.2  # of a plug's, as a battery becomes full


class Battery(NamedTuple):
    """A car's battery. Its levels are in kWh.

    Attributes:
        slows_from: Above this, a plug's power falls in a straight line.
        reserve: No ride or move is made that would leave less on reaching the nearest station.
        low: A car that comes free with less goes to charge.
        target: It charges to this.
    """

    kwh: float
    kwh_per_km: float
    kwh_per_second: float
    slows_from: float
    reserve: float
    low: float
    target: float

    def sized(self, kwh: float) -> "Battery":
        """A battery like it of another size. A car that has none uses nothing."""
        if not kwh:
            return Battery(*[0.0] * len(self))
        levels = self.slows_from, self.reserve, self.low, self.target
        scaled = (level * (kwh / self.kwh) for level in levels)
        return Battery(kwh, self.kwh_per_km, self.kwh_per_second, *scaled)


@dataclass(frozen=True, eq=False)
class ChargingTerms:
    """All that is fixed about an electric fleet.

    Attributes:
        battery: That of `charging.battery_kwh`. A type of vehicle may have another size.
        stations: Their `name`, `zone`, `place`, `plugs` and `kw`.
        seconds: The drive to each, by period, place and station; ∞ where there is no way. On
            streets there is one period, and traffic is to be added.
        km: Likewise.
        most_kwh: The most that it can take, by place and station.
        price: Of a kWh, through the day.
        notes: What a reader should know of how the stations were placed.
    """

    battery: Battery
    stations: pd.DataFrame
    period_by_minute: Ints
    seconds: Floats
    km: Floats
    most_kwh: Floats
    price: Daily
    notes: list[str]

    @cached_property
    def to_plug_kwh(self) -> Floats:
        """From each place, the most that it can take to reach the nearest plug."""
        return self.most_kwh[:, self.stations["plugs"].to_numpy() > 0].min(axis=1)

    def with_plugs(self, plugs: Sequence[int]) -> "ChargingTerms":
        """The same with so many plugs at each station. No car goes to one that has none."""
        seconds = np.where(np.array(plugs) > 0, self.seconds, np.inf)
        return replace(self, stations=self.stations.assign(plugs=plugs), seconds=seconds)

    def strands(self, battery_kwh: Any, place: Any) -> Any:
        """Whether a car that has just charged could not reach a plug from a place."""
        usable = (self.battery.target - self.battery.reserve) / self.battery.kwh
        return (self.to_plug_kwh[place] > usable * battery_kwh) & (battery_kwh > 0)


def seconds_to(kwh: float, kw: float, full: float, slows_from: float) -> float:
    """How long a plug takes to bring an empty battery to a level."""
    if kwh <= slows_from:
        return kwh / kw * HOUR
    span = (full - slows_from) / (1 - _LAST_POWER)
    return (slows_from - span * math.log(1 - (kwh - slows_from) / span)) / kw * HOUR


def kwh_after(seconds: float, kw: float, full: float, slows_from: float) -> float:
    """The other way round."""
    steady = seconds / HOUR * kw
    if steady <= slows_from or full <= slows_from:
        return steady
    span = (full - slows_from) / (1 - _LAST_POWER)
    return slows_from + span * (1 - math.exp((slows_from - steady) / span))


def power_at(kwh: float, kw: float, full: float, slows_from: float) -> float:
    """The kW that a battery takes at a level."""
    if kwh <= slows_from or full <= slows_from:
        return kw
    return kw * (1 - (1 - _LAST_POWER) * (kwh - slows_from) / (full - slows_from))
