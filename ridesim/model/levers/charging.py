"""Batteries and stations. The functions take one number at a time, and can be compiled."""

import math
from dataclasses import dataclass
from typing import NamedTuple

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


@dataclass(frozen=True, eq=False)
class ChargingTerms:
    """All that is fixed about an electric fleet.

    Attributes:
        stations: Their `name`, `zone`, `place`, `plugs` and `kw`.
        seconds: The drive to each, by period, place and station; ∞ where there is no way. On
            streets there is one period, and traffic is to be added.
        km: Likewise.
        to_plug_kwh: From each place, the most that it can take to reach the nearest.
        price: Of a kWh, through the day.
        notes: What a reader should know of how the stations were placed.
    """

    battery: Battery
    stations: pd.DataFrame
    period_by_minute: Ints
    seconds: Floats
    km: Floats
    to_plug_kwh: Floats
    price: Daily
    notes: list[str]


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
