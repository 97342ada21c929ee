"""Which cars are on duty when."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Ints
from ridesim.model.clock import DAY, HOUR, Window, format_clock, parse_clock
from ridesim.model.daily import Daily, spans_of

_HAIR_S = 1e-3  # or rounding could put the beginning of a shift just before it
_TURNS = 100  # after which a car's turns of duty are numbered from 1 again


class DailyShift(NamedTuple):
    """So many cars that go on duty at one time of every day."""

    start: str
    hours: float
    cars: int

    def seconds_in(self, clock_s: float) -> float:
        """How long ago it last began."""
        return (clock_s + _HAIR_S - (parse_clock(self.start) or 0)) % DAY

    def is_on(self, clock_s: float) -> bool:
        """Whether it is under way at a time of day."""
        return self.seconds_in(clock_s) < round(self.hours * HOUR)


class Span(NamedTuple):
    """A stretch of a run in which no shift begins or ends, and the fleet's share on duty."""

    begin_s: float
    end_s: float
    share: float


class Roster(NamedTuple):
    """With no `shares`, every car is always on duty.

    Attributes:
        shares: Times of day, each with the share of the fleet that is on duty from then on.
        shifts: Those that make up the shares, if they are known.
    """

    shares: tuple[tuple[str, float], ...] = ()
    shifts: tuple[DailyShift, ...] = ()

    @classmethod
    def of(cls, given: Mapping[str, float] | Sequence[DailyShift]) -> "Roster":
        """From either form of the key `shifts`."""
        if isinstance(given, Mapping):
            return cls(tuple(sorted(given.items())))
        cars = _cars_by_time(given)
        most = max(cars.values(), default=1)
        return cls(tuple((start, count / most) for start, count in cars.items()), tuple(given))

    @property
    def vehicles(self) -> int:
        """The most cars that its shifts have on duty at once."""
        return max(_cars_by_time(self.shifts).values())

    @property
    def on_duty(self) -> Daily | None:
        """The shares, as matrices of one cell."""
        if not self.shares:
            return None
        rows = np.array([(parse_clock(start), share) for start, share in self.shares], float)
        return Daily(rows[:, 0].copy(), rows[:, 1, None, None].copy())

    def spans(self, window: Window, begin_s: float, end_s: float) -> list[Span]:
        """A stretch of a run, cut where shifts change."""
        if (on_duty := self.on_duty) is None:
            return [Span(begin_s, end_s, 1)]
        return [Span(*each) for each in spans_of(on_duty, window, begin_s, end_s)]

    def turns(self, spans: Sequence[Span], window: Window, fleet: int) -> Ints:
        """By span and car, a number that changes with each turn of duty; 0 while it is off.

        Where only the shares are known, the first so many cars are on duty. Otherwise a shift
        takes the cars that have rested longest.
        """
        if not self.shifts:
            counts = np.array([round(span.share * fleet) for span in spans])
            return (np.arange(fleet) < counts[:, None]).astype(np.int8)
        scale = fleet / self.vehicles
        turns = np.zeros((len(spans), fleet), np.int8)
        turn = np.zeros(fleet, np.int8)
        resting = deque(range(fleet))
        working: dict[tuple[int, int], list[int]] = {}  # by shift, and when it began
        for row, span in zip(turns, spans, strict=True):
            wall_s = float(window.wall_s(span.begin_s))
            under_way = {
                (at, round(wall_s - shift.seconds_in(wall_s))): round(shift.cars * scale)
                for at, shift in enumerate(self.shifts)
                if shift.is_on(wall_s)
            }
            for key in [key for key in working if key not in under_way]:
                resting.extend(working.pop(key))
            for key, count in under_way.items():
                if key not in working:
                    working[key] = [resting.popleft() for _ in range(min(count, len(resting)))]
                    turn[working[key]] = turn[working[key]] % _TURNS + 1
                row[working[key]] = turn[working[key]]
        return turns


def _cars_by_time(shifts: Sequence[DailyShift]) -> dict[str, int]:
    """The cars on duty from each time at which a shift begins or ends."""
    times_s = set[float]()
    for shift in shifts:
        start_s = parse_clock(shift.start) or 0.0
        times_s |= {start_s, (start_s + round(shift.hours * HOUR)) % DAY}
    if len(times_s) == 1:  # a table with a single time never changes
        times_s.add((min(times_s) + DAY / 2) % DAY)
    return {
        format_clock(time_s): sum(shift.cars for shift in shifts if shift.is_on(time_s))
        for time_s in sorted(times_s)
    }
