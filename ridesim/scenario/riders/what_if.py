"""What a scenario does to the demand: scaled by zone or by time of day, and with events added.

The usual riders are drawn first, and keep their draws. Some are then left out and others added, so
a case and its base differ only by the riders that the case is about.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.common.errors import InputError
from ridesim.model.city import City
from ridesim.model.clock import DAY, MINUTE, Window, parse_clock
from ridesim.model.daily import Daily
from ridesim.model.requests import Arrivals
from ridesim.scenario.keys.scenario import ExtraRequests, Scenario
from ridesim.scenario.keys.values import through_the_day
from ridesim.scenario.riders import demand
from ridesim.scenario.zone_names import by_zone, zone_called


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
    def of(cls, scenario: Scenario, city: City, usual: Daily | None) -> "DemandChanges":
        """Find the zones. An event's riders go where the `usual` ones from its zone do."""
        factors = by_zone(scenario.demand_by_zone, city, "demand_by_zone", 1)
        by_cell = through_the_day(scenario.demand_by_time).times(factors[:, None])
        events = [_event(each, city, usual) for each in scenario.events]
        return cls(by_cell if (by_cell.values != 1).any() else None, events)

    def factor_at(self, clock_s: Floats, origin: Ints) -> Floats:
        """What multiplies the demand at each of some times of day, from each of some zones."""
        if self.factor is None:
            return np.ones(len(origin))
        return self.factor.values[self.factor.period(clock_s), origin, 0]

    def added_rates(self, usual: Daily) -> Daily:
        """The rates of the riders whom the factor adds to drawn ones."""
        assert self.factor
        return usual.times(Daily(self.factor.starts_s, np.maximum(self.factor.values - 1, 0)))

    def event_requests(self, window: Window) -> list[float]:
        """How many requests each event is expected to add."""
        return [
            event.requests * float(_share_inside(_starts_s(event, window), event, window).sum())
            for event in self.events
        ]

    def event_arrivals(self, number: int, window: Window, rng: np.random.Generator) -> Arrivals:
        """An event's riders in a window. If it lies partly outside, that part is never drawn."""
        event = self.events[number]
        starts_s = _starts_s(event, window)
        expected = event.requests * _share_inside(starts_s, event, window)
        start_s = starts_s.repeat(np.round(expected).astype(np.int64))
        low_s = np.maximum(start_s, window.begin_s)
        high_s = np.minimum(start_s + event.seconds, window.end_s)
        time_s = np.sort(demand.uniform_times(low_s, high_s, len(start_s), rng))
        shares = event.destination_shares
        destination = rng.choice(len(shares), len(time_s), p=shares)
        unknown = time_s * np.nan
        return Arrivals(time_s, np.full(len(time_s), event.zone), destination, unknown, unknown)


def _event(asked: ExtraRequests, city: City, usual: Daily | None) -> _Event:
    zone = zone_called(asked.zone, city, "events")
    clock_s = parse_clock(asked.start) or 0.0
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


def _share_inside(starts_s: Floats, event: _Event, window: Window) -> Floats:
    if not event.seconds:
        return (starts_s >= window.begin_s).astype(float)
    before_s = np.maximum(window.begin_s - starts_s, 0)
    after_s = np.maximum(starts_s + event.seconds - window.end_s, 0)
    return np.maximum(1 - (before_s + after_s) / event.seconds, 0)
