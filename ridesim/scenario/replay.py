"""Lay recorded trips out on a run's clock."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ridesim.files.timezones import hours_of, to_true, to_wall
from ridesim.geo.plane import Junctions
from ridesim.geo.route_tables import routes_of
from ridesim.model.arrays import Floats
from ridesim.model.city import City
from ridesim.model.clock import DAY, HOUR, Window, parse_clock, snap
from ridesim.model.daily import Daily
from ridesim.model.errors import InputError
from ridesim.model.progress import log
from ridesim.model.requests import Arrivals
from ridesim.model.rounding import rounding_s
from ridesim.model.streets import Streets
from ridesim.scenario.keys import Scenario
from ridesim.trips.reader import TripReader


@dataclass(frozen=True, eq=False)
class Replay:
    """The trips of a window, and the account of the rows that they came from.

    Attributes:
        played: The trips that can fall in the window, and those of the time after it that was
            asked for, at their recorded times.
        rounding_s: The step to which each of those times was rounded; 0 if it is to be kept.
    """

    window: Window
    played: Arrivals
    rounding_s: Floats
    rows: int
    dropped: dict[str, int]
    unknown: dict[str, int]

    @property
    def arrivals(self) -> Arrivals:
        """The trips that can fall in the window or its warm-up."""
        return self.played.between(-math.inf, self.window.end_s)

    def account(self) -> dict[str, Any]:
        """What became of the rows, and how many times are spread over which step, in seconds."""
        steps_s, trips = np.unique(self.rounding_s[: len(self.arrivals)], return_counts=True)
        spread = {f"{s:.0f}": int(n) for s, n in zip(steps_s, trips, strict=True) if s}
        counts = {"rows": self.rows, "kept": len(self.arrivals), "dropped": self.dropped}
        return counts | {"unknown": self.unknown, "spread": spread}

    def rates(self, zones: int) -> Daily:
        """The trips' own demand by hour of the day, for judging how many cars they call for."""
        window, arrivals = self.window, self.arrivals
        counts = np.zeros((24, zones, zones))
        hour = (window.clock_s(arrivals.time_s) // HOUR).astype(int)
        np.add.at(counts, (hour, arrivals.origin, arrivals.destination), 1.0)
        minutes = window.clock_s(np.arange(window.begin_s, window.end_s, 60)) // HOUR
        hours = np.maximum(np.bincount(minutes.astype(int), minlength=24), 1) / 60
        return Daily(np.arange(24) * HOUR, counts / hours[:, None, None])


def load_replay(scenario: Scenario, city: City, streets: Streets | None, after_s: float) -> Replay:
    """Read a scenario's trips, to `after_s` past its window. The chosen days run back to back."""
    reader = TripReader(scenario, city)
    chosen = reader.chosen_days()
    days = _days_needed(scenario, chosen)
    last_midnight_s = (days[-1] + 1) * DAY
    days += range(days[-1] + 1, days[-1] + 1 + math.ceil(after_s / DAY))
    junctions = Junctions(streets) if streets else None
    trips = reader.read(days, reader.places(junctions))
    timed = np.isfinite(city.trip_seconds.lookup(trips.wall_s, trips.origin, trips.destination))
    reader.ledger.kept -= int((~timed).sum())
    reader.ledger.drop("no travel time in the city", int((~timed).sum()), reader.name)
    reader.review(need_trips=True)

    true_hours = hours_of(days, reader.timezone)
    first_hour = np.searchsorted(true_hours, to_true(np.array([chosen[0] * DAY]), reader.timezone))
    marks_s = (np.arange(len(true_hours)) - first_hour) * HOUR

    def elapsed(true_s: Floats) -> Floats:
        hour = np.maximum(np.searchsorted(true_hours, true_s, side="right") - 1, 0)
        return snap(marks_s[hour] + (true_s - true_hours[hour]))

    time_s = elapsed(trips.true_s)
    asked = [chosen[0] * DAY + (parse_clock(scenario.start or "0:00") or 0), (chosen[-1] + 1) * DAY]
    asked_s = elapsed(to_true(np.array(asked), reader.timezone))
    edges = _edges(scenario, time_s[timed & (trips.wall_s < last_midnight_s)], *asked_s)
    window = Window(*edges, marks_s, to_wall(true_hours, reader.timezone), reader.dated)
    arrivals = Arrivals(time_s, trips.origin, trips.destination, trips.seconds, trips.fare)
    if streets and junctions and trips.points.shape[1]:
        place_of = np.append(routes_of(streets).place_of, -1)
        origin, end = (place_of[junctions.nearest(*end.T)] for end in np.hsplit(trips.points, 2))
        arrivals = replace(arrivals, origin_place=origin, destination_place=end)
    # A count of trips is for a stretch of time, however few stretches there are.
    counted = any("count" in file.layout.positions for file in reader.files)
    spread_times = scenario.spread_times and (counted or scenario.spread_times)
    steps_s = rounding_s(time_s, trips.wall_s // DAY, spread_times)
    latest_s = time_s + np.maximum(steps_s - 1e-5, 0)
    played = timed & (latest_s >= window.begin_s) & (time_s < window.end_s + after_s)
    inside = played & (time_s < window.end_s)
    if not (latest_s[inside] >= window.start_s).any():
        raise InputError(
            f"{reader.name} has no usable trips in the window, {window}. Move it with --start, "
            "--hours or --date; `ridesim trips` shows when the trips begin and end."
        )
    if window.begin_s < window.start_s <= time_s[inside][0]:
        log.warning("%s has no trips in the warm-up, so every car starts idle.", reader.name)
    reader.ledger.kept = int(inside.sum())
    reader.ledger.drop("outside the window", int((timed & ~inside).sum()))
    dropped = dict(reader.ledger.dropped.most_common())
    rows, ledger = np.flatnonzero(played), reader.ledger
    unknown = dict(ledger.unknown)
    return Replay(window, arrivals.take(rows), steps_s[rows], ledger.rows, dropped, unknown)


def _days_needed(scenario: Scenario, chosen: list[int]) -> list[int]:
    """The chosen days that the window reaches, and those around them that it spills into."""
    start_s = parse_clock(scenario.start or "0:00") or 0
    before = math.ceil(((scenario.warmup or 0) * HOUR - start_s) / DAY) if _is_set(scenario) else 0
    days = list(chosen)
    if scenario.hours:
        # An hour over, for a day that a clock change shortens; a day, if it starts with the trips.
        slack_s = HOUR if _is_set(scenario) else DAY + (scenario.warmup or 0) * HOUR
        count = math.ceil((start_s + scenario.hours * HOUR + slack_s) / DAY)
        days = (days + list(range(days[-1] + 1, days[-1] + count)))[:count]
    return list(range(days[0] - before, days[0])) + days


def _edges(
    scenario: Scenario, time_s: Floats, start_s: float, last_midnight_s: float
) -> tuple[float, float, float]:
    """Begin, start and end. Left to itself, a window takes in the whole hours that have trips."""
    warmup_s = (scenario.warmup or 0) * HOUR
    if not _is_set(scenario):
        start_s = time_s[0] // HOUR * HOUR + warmup_s
    if scenario.hours:
        end_s = start_s + scenario.hours * HOUR
    else:
        end_s = last_midnight_s if scenario.date else (time_s[-1] // HOUR + 1) * HOUR
    begin_s, start_s, end_s = snap([start_s - warmup_s, start_s, max(start_s, end_s)]).tolist()
    return begin_s, start_s, end_s


def _is_set(scenario: Scenario) -> bool:
    """Whether the scenario says when measuring starts."""
    return bool(scenario.start or scenario.date)
