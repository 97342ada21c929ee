"""Lay recorded trips out on a run's clock."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Bools, Floats
from ridesim.common.errors import InputError
from ridesim.common.progress import log
from ridesim.files.timezones import hours_of, to_true, to_wall
from ridesim.geo.plane import Junctions
from ridesim.geo.route_tables import routes_of
from ridesim.model.city import City
from ridesim.model.clock import DAY, HOUR, Window, parse_clock, snap
from ridesim.model.requests import Arrivals, Outside
from ridesim.model.streets import Streets
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.riders.recordings import Recorded, Recording, Replay
from ridesim.scenario.riders.rounding import STEPS, rounding_s
from ridesim.trips.ledger import WindowLedger
from ridesim.trips.reader import TripReader
from ridesim.trips.trips import Remark, Trips

_SKIPPED_HOUR_S = 0.01  # how long the hour that a clock change skips is taken to last
_FEW_LEFT = 0.1  # of the trips under way when a warm-up begins, which may outlast it


def load_replay(
    scenario: Scenario, city: City, streets: Streets | None, after_s: float, keeps_records: bool
) -> Replay:
    """Read a scenario's trips, to `after_s` past its window."""
    ledger = WindowLedger()
    reader = TripReader(
        scenario, city, keeps_points=streets is not None, reads_service=keeps_records, ledger=ledger
    )
    chosen = reader.chosen_days()
    separate = scenario.days == "separate"
    days = _days_around(scenario, chosen) if separate else _days_needed(scenario, chosen)
    beside = _days_beside(days, separate, after_s)
    record = _Record(scenario, reader, city, streets, sorted({*days, *beside}), chosen[0])
    on_the_days = np.isin(record.wall_s // DAY, days)
    if not on_the_days.any():
        record.review(ledger, lambda wall_s: np.isin(wall_s // DAY, days), days)
    if separate:
        window = _usual_day(scenario, record.wall_s[np.isin(record.wall_s // DAY, chosen)])
        windows = [record.day_window(day, window) for day in chosen]
        whole_days_s = [record.span_s(day, day) for day in chosen]
    else:
        whole_days_s = [record.span_s(chosen[0], chosen[-1])]
        start_s = record.elapsed_at(np.array([chosen[0] * DAY + _start_s(scenario)]))[0]
        time_s = record.arrivals.time_s[on_the_days]
        window = record.window(_edges(scenario, time_s, start_s, whole_days_s[0][1]))
        windows = [_Placed(window)]
    recordings = [record.cut(placed, after_s) for placed in windows]
    asked_s = [_asked_s(scenario, *each) for each in zip(windows, whole_days_s, strict=True)]
    reached = [day for day in chosen if record.span_s(day, day)[0] < asked_s[-1][1]]
    account = record.review(
        ledger, lambda wall_s: _within(record.elapsed_at(wall_s), asked_s), reached
    )
    if not any(recordings):
        raise InputError(
            f"{reader.name} has no usable trips in the window, {window}. Move it with --start, "
            "--hours or --date; `ridesim trips` shows when the trips begin and end."
        )
    kept = list(filter(None, recordings))
    if all(r.window.begin_s < r.window.start_s <= r.played.time_s[0] for r in kept):
        log.warning("%s has no trips in the warm-up, so every car starts idle.", reader.name)
    played = [placed for placed, recording in zip(windows, recordings, strict=True) if recording]
    empty = (p.window for p, recording in zip(windows, recordings, strict=True) if not recording)
    return Replay(
        window,
        kept,
        account,
        empty_days=[w.date(w.start_s) for w in empty],
        remarks=ledger.remarks,
        earlier_trips=max(map(record.earlier_trips, played)),
        records=record.whole(played) if keeps_records else None,
    )


class _Placed(NamedTuple):
    """A run's window, and where its time 0 is in the record."""

    window: Window
    midnight_s: float = 0
    hours_s: Floats | None = None


class _Record:
    """The trips of some days, timed in seconds from the first midnight. Other days take no time."""

    def __init__(
        self,
        scenario: Scenario,
        reader: TripReader,
        city: City,
        streets: Streets | None,
        days: list[int],
        first_day: int,
    ) -> None:
        junctions = Junctions(streets) if streets else None
        trips = reader.read(days, reader.places(junctions))
        usual_s = city.trip_seconds.lookup(trips.wall_s, trips.origin, trips.destination)
        timed = np.isfinite(usual_s)
        self._untimed = trips.take(~timed)
        self.trips = trips if timed.all() else trips.take(timed)
        self._lengths_s = np.where(np.isnan(trips.seconds), usual_s, trips.seconds)[timed]

        self._reader = reader
        self._true_hours = hours_of(days, reader.timezone)
        midnight = to_true(np.array([first_day * DAY]), reader.timezone)
        first_hour = np.searchsorted(self._true_hours, midnight)
        self._marks_s = (np.arange(len(self._true_hours)) - first_hour) * HOUR
        time_s = self._elapsed(trips.true_s)
        arrivals = Arrivals(time_s, trips.origin, trips.destination, trips.seconds, trips.fare)
        arrivals = replace(arrivals, **_optional_columns(trips, scenario.optional_columns))
        if scenario.keeps_outside:
            ends = [trips.have(Remark.FROM_OUTSIDE), trips.have(Remark.TO_OUTSIDE)]
            outside = np.select(ends, [Outside.ORIGIN, Outside.DESTINATION], Outside.NEITHER)
            arrivals = replace(arrivals, outside=outside)
        if streets and junctions and trips.points.shape[1]:
            place_of = np.append(routes_of(streets).place_of, -1)
            origin, end = (
                place_of[junctions.nearest(*end.T)] for end in np.hsplit(trips.points, 2)
            )
            arrivals = replace(arrivals, origin_place=origin, destination_place=end)
        spread_times = scenario.spread_times
        if spread_times == "auto" and scenario.keep_order:
            spread_times = False
        # A row that counts trips stands for a stretch of time, even in a file of few such rows.
        if spread_times == "auto" and any("count" in f.layout.positions for f in reader.files):
            spread_times = True
        self._steps_s = rounding_s(time_s, trips.wall_s // DAY, spread_times)[timed]
        self.arrivals = arrivals.take(np.flatnonzero(timed))
        self.wall_s = trips.wall_s[timed]
        self._used = np.zeros(len(self.arrivals), bool)

    def elapsed_at(self, wall_s: Floats) -> Floats:
        """The record's time when the wall clock shows some dates and times."""
        return self._elapsed(to_true(wall_s, self._reader.timezone))

    def span_s(self, first_day: int, last_day: int) -> Floats:
        """When one day begins, and when another ends."""
        return self.elapsed_at(np.array([first_day, last_day + 1]) * DAY)

    def window(self, edges_s: Sequence[float], midnight_s: float = 0) -> Window:
        """A window whose time 0 is at some midnight of the record."""
        walls_s = to_wall(self._true_hours, self._reader.timezone)
        reader = self._reader
        begin_s, start_s, end_s = edges_s
        return Window(begin_s, start_s, end_s, self._marks_s - midnight_s, walls_s, reader.dated)

    def day_window(self, day: int, usual: Window) -> _Placed:
        """One day's window, which the wall clock sets. So a clock change can change its length."""
        hours_s = np.arange(min(usual.begin_s // HOUR, 0), math.ceil(usual.end_s / HOUR) + 1) * HOUR
        own_s = self.elapsed_at(day * DAY + hours_s)
        midnight_s = float(own_s[hours_s == 0][0])
        own_s[:-1] -= np.where(np.diff(own_s) <= 0, _SKIPPED_HOUR_S, 0)
        both = np.array([hours_s, own_s - midnight_s])
        edges_s = snap(np.interp([usual.begin_s, usual.start_s, usual.end_s], *both)).tolist()
        return _Placed(self.window(edges_s, midnight_s), midnight_s, both)

    def cut(self, placed: _Placed, after_s: float) -> Recording | None:
        """The trips of a window; None if none would be measured."""
        window = placed.window
        midnight_s = placed.midnight_s
        reach = midnight_s + window.begin_s - max(STEPS), midnight_s + window.end_s + after_s
        near = slice(*np.searchsorted(self.arrivals.time_s, reach))
        time_s = self.arrivals.time_s[near] - midnight_s
        latest_s = time_s + np.maximum(self._steps_s[near] - 1e-5, 0)
        played = latest_s >= window.begin_s
        inside = played & (time_s < window.end_s)
        if not (latest_s[inside] >= window.start_s).any():
            return None
        self._used[near] |= inside
        rows = near.start + np.flatnonzero(played)
        arrivals = replace(self.arrivals.take(rows), time_s=time_s[played])
        return Recording(window, arrivals, self._steps_s[rows], placed.hours_s)

    def whole(self, placed: Sequence[_Placed]) -> Recorded:
        """Every trip, and some windows, in the record's own time."""
        windows = [
            self.window([midnight_s + s for s in (window.begin_s, window.start_s, window.end_s)])
            for window, midnight_s, _ in placed
        ]
        return Recorded(self.trips, self.arrivals.time_s, windows)

    def earlier_trips(self, placed: _Placed) -> int:
        """The trips under way when a run begins; 0 if few of them outlast its warm-up."""
        begin_s = placed.midnight_s + placed.window.begin_s
        start_s = placed.midnight_s + placed.window.start_s
        before = slice(*np.searchsorted(self.arrivals.time_s, [begin_s - 2 * DAY, begin_s]))
        # A rounded time stands for the middle of its step.
        began_s = self.arrivals.time_s[before] + self._steps_s[before] / 2
        ends_s = (began_s + self._lengths_s[before])[began_s < begin_s]
        under_way = int((ends_s > begin_s).sum())
        return under_way if (ends_s > start_s).sum() > _FEW_LEFT * under_way else 0

    def review(
        self, ledger: WindowLedger, is_asked: Callable[[Floats], Bools], days: list[int]
    ) -> dict[str, Any]:
        """Say what became of the rows, once the windows are cut. See `WindowLedger.narrow`."""
        reader = self._reader
        ledger.narrow(is_asked, days)
        untimed = self._untimed
        asked = is_asked(untimed.wall_s)
        reason = "no travel time in the city"
        ledger.drop(reason, int(asked.sum()), reader.name, untimed.fare[asked])
        ledger.set_aside(untimed.wall_s[~asked], days)
        ledger.set_aside(self.wall_s[~self._used], days)
        ledger.keep(self.trips.remarks[self._used], self.arrivals.fare[self._used])
        reader.review(need_trips=True)
        steps_s, trips = np.unique(self._steps_s[self._used], return_counts=True)
        return {
            "rows": ledger.rows,
            "usable": ledger.kept,
            "kept": ledger.kept,
            "dropped": dict(ledger.dropped.most_common()),
            "dropped_fare_share": ledger.fare_shares,
            "outside": ledger.remarks[Remark.FROM_OUTSIDE] + ledger.remarks[Remark.TO_OUTSIDE],
            "unknown": ledger.unknown,
            "spread": {f"{s:.0f}": int(n) for s, n in zip(steps_s, trips, strict=True) if s},
        }

    def _elapsed(self, true_s: Floats) -> Floats:
        hour = np.maximum(np.searchsorted(self._true_hours, true_s, side="right") - 1, 0)
        return snap(self._marks_s[hour] + (true_s - self._true_hours[hour]))


def _optional_columns(trips: Trips, meanings: Sequence[str]) -> dict[str, Any]:
    columns = dict[str, Any]()
    if "party" in meanings:
        columns["party"] = trips.party
    if "wheelchair" in meanings:
        columns["wheelchair"] = trips.have(Remark.WHEELCHAIR)
    if "booked" in meanings:
        lead_s = np.where(trips.until_pickup_s > 0, trips.until_pickup_s, np.nan)
        columns["lead_s"] = np.where(trips.have(Remark.BOOKED), lead_s, 0.0)
    return columns


def _asked_s(scenario: Scenario, placed: _Placed, whole_days_s: Floats) -> tuple[float, float]:
    """The stretch of the record that was asked for.

    Where the scenario gives no start or length, the window shrinks to the usable trips. The whole
    days were asked for all the same, so their faulty rows count.
    """
    begin_s = placed.midnight_s + placed.window.begin_s
    end_s = placed.midnight_s + placed.window.end_s
    if not _has_start(scenario):
        begin_s = min(begin_s, whole_days_s[0])
    if not scenario.hours:
        end_s = max(end_s, whole_days_s[1])
    return begin_s, end_s


def _within(time_s: Floats, spans_s: list[tuple[float, float]]) -> Bools:
    """Which times are in any of some spans, which are in order and may overlap."""
    begins_s, ends_s = np.transpose(spans_s)
    return np.searchsorted(begins_s, time_s, "right") > np.searchsorted(ends_s, time_s, "right")


def _days_beside(days: list[int], separate: bool, after_s: float) -> set[int]:
    """The day before a run, whose trips may be under way, and those that its cool-down reaches."""
    firsts = days if separate else days[:1]
    lasts = days if separate else days[-1:]
    later = range(1, 1 + math.ceil(after_s / DAY))
    return {day - 1 for day in firsts} | {day + n for day in lasts for n in later}


def _days_around(scenario: Scenario, chosen: list[int]) -> list[int]:
    """Each chosen day, and those that its warm-up or its window may reach into."""
    start_s = _start_s(scenario)
    before = math.ceil((_warmup_s(scenario) - start_s) / DAY)
    latest_start_s = start_s if _has_start(scenario) else DAY - HOUR
    after = 1 if latest_start_s + (scenario.hours or 0) * HOUR > DAY else 0
    return sorted({day + n for day in chosen for n in range(-before, after + 1)})


def _usual_day(scenario: Scenario, wall_s: Floats) -> Window:
    """The window of every separate day. By default it covers the hours that have trips."""
    hours = wall_s % DAY // HOUR
    start_s = _start_s(scenario) if _has_start(scenario) else hours.min(initial=23) * HOUR
    end_s = DAY if scenario.date else max(start_s, (hours.max(initial=0) + 1) * HOUR)
    end_s = start_s + scenario.hours * HOUR if scenario.hours else end_s
    return Window(*snap([start_s - _warmup_s(scenario), start_s, end_s]).tolist())


def _days_needed(scenario: Scenario, chosen: list[int]) -> list[int]:
    """The chosen days that the window reaches, and those around them that it spills into."""
    start_s = _start_s(scenario)
    before = math.ceil((_warmup_s(scenario) - start_s) / DAY) if _has_start(scenario) else 0
    days = list(chosen)
    if scenario.hours:
        # An hour over, for a day that a clock change shortens; a day, if it starts with the trips.
        slack_s = HOUR if _has_start(scenario) else DAY + _warmup_s(scenario)
        count = math.ceil((start_s + scenario.hours * HOUR + slack_s) / DAY)
        days = (days + list(range(days[-1] + 1, days[-1] + count)))[:count]
    return list(range(days[0] - before, days[0])) + days


def _edges(
    scenario: Scenario, time_s: Floats, start_s: float, last_midnight_s: float
) -> tuple[float, float, float]:
    """Begin, start and end. By default a window covers the whole hours that have trips."""
    warmup_s = _warmup_s(scenario)
    if not _has_start(scenario):
        start_s = time_s[0] // HOUR * HOUR
        if warmup_s and time_s[-1] < start_s + warmup_s:
            log.warning("The trips end before a warm-up would, so they are played without one.")
            warmup_s = 0
        start_s += warmup_s
    if scenario.hours:
        end_s = start_s + scenario.hours * HOUR
    else:
        end_s = last_midnight_s if scenario.date else (time_s[-1] // HOUR + 1) * HOUR
    begin_s, start_s, end_s = snap([start_s - warmup_s, start_s, max(start_s, end_s)]).tolist()
    return begin_s, start_s, end_s


def _start_s(scenario: Scenario) -> float:
    return parse_clock(scenario.start or "0:00") or 0.0


def _warmup_s(scenario: Scenario) -> float:
    return (scenario.warmup or 0) * HOUR


def _has_start(scenario: Scenario) -> bool:
    """Whether the scenario says when measuring starts."""
    return bool(scenario.start or scenario.date)
