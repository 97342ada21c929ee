"""A forecast of the demand, fitted to the trips of past days."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ridesim.cities.fitting import Sums
from ridesim.common.arrays import Bools, Floats, Ints, ratio
from ridesim.common.errors import InputError, listed
from ridesim.common.progress import log
from ridesim.geo.plane import Junctions
from ridesim.model.city import City
from ridesim.model.clock import DAY, HOUR, Window
from ridesim.model.daily import Daily
from ridesim.model.streets import Streets
from ridesim.scenario.riders.recordings import Replay
from ridesim.trips.keys import Reading
from ridesim.trips.reader import TripReader

_PERIODS = 48
_NEIGHBOURS = 3  # periods on each side, whose trips also show where a zone's riders go
_USUAL_WEIGHT = 20  # a zone's all-day destinations weigh as much as so many riders
_SAME_DAY = 0.9  # of a day's trips, which two files must share to be of one day


@dataclass(frozen=True, eq=False)
class Forecast:
    """Rates of demand, and what is needed to tell whether a replay is of the same days.

    Attributes:
        dates: Those of the days, if they have any.
        fingerprints: For each day, a number for each minute, pair of zones and count of trips.
        covers: Whether its trips cover each hour of the day.
    """

    rates: Daily
    dates: frozenset[str]
    fingerprints: list[Floats]
    covers: Bools

    def warn_of_gaps(self, window: Window) -> None:
        """Say so if it knows nothing of some of the hours that are measured."""
        times_s = np.arange(window.start_s, min(window.end_s, window.start_s + DAY), HOUR)
        if not self.covers[(window.clock_s(times_s) // HOUR).astype(int)].all():
            log.warning("estimates.trips cover only %d hours of the day.", self.covers.sum())

    def has_seen(self, replay: Replay, dates: list[str]) -> str | None:
        """The days of a replay that it was fitted to, in words. Days without dates go by trips."""
        if self.dates and dates:
            return listed(sorted(self.dates.intersection(dates))) or None
        for recording in replay.recordings:
            trips = recording.arrivals
            window = recording.window
            wall_s = window.wall_s(trips.time_s)
            for own in _fingerprints(wall_s, trips.origin, trips.destination):
                own = own[:: len(own) // 2000 + 1]
                if any(np.isin(own, day).mean() >= _SAME_DAY for day in self.fingerprints):
                    return "these very trips"
        return None


def fitted_forecast(reading: Reading, city: City, streets: Streets | None) -> Forecast:
    """Each zone's riders by the half hour, going where those of the hours around them went."""
    try:
        reader = TripReader(reading, city, keeps_points=streets is not None)
        days = reader.chosen_days()
        trips = reader.read(days, reader.places(Junctions(streets) if streets else None))
        reader.review(need_trips=True)
    except InputError as error:
        raise InputError(f"estimates.trips: {error}") from None
    requests = Sums(_PERIODS, len(city.zones))
    requests.add(trips, np.zeros(len(trips.origin)))
    counts = requests.count
    hours = reader.times_covered(days)
    near = range(-_NEIGHBOURS, _NEIGHBOURS + 1)
    around = sum(np.roll(counts, n, axis=0) * (1 - abs(n) / (_NEIGHBOURS + 1)) for n in near)
    going = around + _USUAL_WEIGHT * _shares(counts.sum(axis=0))
    hours_watched = hours.repeat(_PERIODS // 24) * DAY / HOUR / _PERIODS
    per_hour = ratio(counts.sum(axis=2), hours_watched[:, None], 0)
    rates = Daily(np.arange(_PERIODS) * DAY / _PERIODS, per_hour[..., None] * _shares(going))
    dates = frozenset(map(str, np.array(days, "M8[D]"))) if reader.dated else frozenset()
    fingerprints = _fingerprints(trips.wall_s, trips.origin, trips.destination)
    return Forecast(rates, dates, fingerprints, hours > 0)


def city_has_seen(city: City, dates: list[str], files: list[str]) -> str | None:
    """The days or files of a replay that `city build` says a city was fitted to, in words."""
    if city.fitted_to is None:
        return None
    if span := city.fitted_to.dates:
        return listed(date for date in dates if span[0] <= date <= span[-1]) or None
    names = (Path(file).name for file in files)
    return listed(name for name in names if name in city.fitted_to.files) or None


def _shares(counts: Floats) -> Floats:
    return ratio(counts, counts.sum(axis=-1, keepdims=True), 0)


def _fingerprints(wall_s: Floats, origin: Ints, destination: Ints) -> list[Floats]:
    fingerprints = (wall_s % DAY // 60 * 4096 + origin) * 4096 + destination
    days = np.split(fingerprints, np.flatnonzero(np.diff(wall_s // DAY)) + 1)
    counted = (np.unique(day, return_counts=True) for day in days if len(day))
    return [each * 1024 + np.minimum(count, 1023) for each, count in counted]
