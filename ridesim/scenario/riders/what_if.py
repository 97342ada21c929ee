"""What a scenario does to the demand: scaled by zone or by time of day, and with events added.

The usual riders are drawn first, and keep their luck. Some are then left out and others added, so
a case and its base differ only by the riders that the case is about.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np
from pydantic import Field

from ridesim.common import limits
from ridesim.common.arrays import Floats, Ints
from ridesim.common.errors import InputError, nearest
from ridesim.files.settings import Settings
from ridesim.model.city import City
from ridesim.model.clock import DAY, MINUTE, Window, parse_clock
from ridesim.model.daily import Daily
from ridesim.model.requests import Arrivals
from ridesim.model.zones import ZoneIndex
from ridesim.scenario.keys.values import Clock, ZoneName, through_the_day
from ridesim.scenario.riders import demand

if TYPE_CHECKING:
    from ridesim.scenario.keys.scenario import Scenario


class ExtraRequests(Settings):
    """An event: so many requests from one zone, at random moments of a stretch of each day."""

    zone: ZoneName
    start: Clock
    minutes: Annotated[float, Field(ge=0, le=1440)]
    requests: Annotated[int, Field(ge=0, le=limits.REQUESTS)]
    destination: ZoneName | None = None


class _Event(NamedTuple):
    zone: int
    clock_s: float
    seconds: float
    requests: int
    destination_shares: Floats


@dataclass(frozen=True, eq=False)
class DemandChanges:
    """The changes, in a city's own zones.

    Attributes:
        factor: What multiplies the demand, by period and origin; None if nothing does.
    """

    factor: Daily | None
    events: list[_Event]

    @classmethod
    def of(cls, scenario: "Scenario", city: City, usual: Daily | None) -> "DemandChanges":
        """Find the zones. An event's riders go where the `usual` ones from its zone do."""
        by_zone = np.ones(len(city.zones))
        named = [
            (zones_called(n, city, "demand_by_zone"), f) for n, f in scenario.demand_by_zone.items()
        ]
        for zones, factor in sorted(named, key=lambda each: -len(each[0])):  # boroughs first
            by_zone[zones] = factor
        by_cell = through_the_day(scenario.demand_by_time).times(by_zone[:, None])
        events = [_event(each, city, usual) for each in scenario.events]
        return cls(by_cell if (by_cell.values != 1).any() else None, events)

    def event_requests(self, window: Window) -> list[float]:
        """How many requests each event is expected to add."""
        return [
            event.requests
            * sum(_share_inside(s, event.seconds, window) for s in _starts_s(event, window))
            for event in self.events
        ]

    def event_arrivals(self, window: Window, rngs: list[np.random.Generator]) -> list[Arrivals]:
        """The riders of each event, given a stream for each."""
        found = []
        for event, rng in zip(self.events, rngs, strict=True):
            start_s = np.repeat(_starts_s(event, window), event.requests)
            time_s = np.sort(
                demand.uniform_times(start_s, start_s + event.seconds, len(start_s), rng)
            )
            shares, unknown = event.destination_shares, time_s * np.nan
            ends = np.full(len(time_s), event.zone), rng.choice(len(shares), len(time_s), p=shares)
            found.append(Arrivals(time_s, *ends, unknown, unknown))
        return found


def zones_called(name: str, city: City, key: str) -> Ints:
    """The zone that has an id or a name, or else the zones of the borough of that name."""
    if (at := ZoneIndex(city.zones).find(name)) is not None:
        return np.array([at])
    columns = city.zones.reindex(columns=["name", "borough"]).astype("string").fillna("")
    if name and (inside := columns["borough"].str.casefold() == name.casefold()).any():
        return np.flatnonzero(inside)
    close = nearest(name, [*city.zones.index, *columns.to_numpy().ravel()])
    mend = f"Did you mean {close!r}?" if close else "Use one of its ids or names."
    raise InputError(f"{key}: {city.name} has no zone {name!r}. {mend}")


def zone_called(name: str, city: City, key: str) -> int:
    """The same, where it must be a single zone."""
    if len(zones := zones_called(name, city, key)) > 1:
        raise InputError(f"{key}: {name!r} is a borough. Name one of its zones.")
    return int(zones[0])


def _event(asked: ExtraRequests, city: City, usual: Daily | None) -> _Event:
    zone, clock_s = zone_called(asked.zone, city, "events"), parse_clock(asked.start) or 0.0
    drivable = np.isfinite(city.trip_seconds.values[:, zone]).all(axis=0)
    choices = [drivable * 1.0]
    if asked.destination:
        choices = [np.arange(len(city.zones)) == zone_called(asked.destination, city, "events")]
    elif usual:
        choices = [usual.at(clock_s)[zone], usual.values[:, zone].sum(axis=0), *choices]
    for weights in (each * drivable for each in choices):
        if weights.any():
            return _Event(
                zone, clock_s, asked.minutes * MINUTE, asked.requests, weights / weights.sum()
            )
    raise InputError(
        f"events: {city.name} has no travel time from {asked.zone!r} to "
        f"{asked.destination or 'anywhere'}. Add it to the travel table."
    )


def _starts_s(event: _Event, window: Window) -> Floats:
    """Each time that an event begins, from a day before a window to its end."""
    starts_s = [
        np.arange(low_s + (event.clock_s - lead_s - low_s) % DAY, high_s, DAY)
        for low_s, high_s, lead_s in window.stretches(window.begin_s - DAY, window.end_s)
    ]
    return np.concatenate(starts_s)


def _share_inside(start_s: float, seconds: float, window: Window) -> float:
    if not seconds:
        return float(start_s >= window.begin_s)
    return max(min(start_s + seconds, window.end_s) - max(start_s, window.begin_s), 0) / seconds
