"""Read any number of trip files as one record."""

import datetime as dt
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from ridesim.download import cache
from ridesim.files.dates import EPOCH
from ridesim.model import limits
from ridesim.model.arrays import Ints
from ridesim.model.city import NEW_YORK, City
from ridesim.model.errors import InputError, listed
from ridesim.model.progress import log, progress
from ridesim.trips.file import OTHER_DAYS, Ledger, TripFile, Trips
from ridesim.trips.keys import Reading
from ridesim.trips.places import Places
from ridesim.trips.sources import trip_sources

_MENDS = {
    "outside the city": "Check that --city is where these trips are.",
    "outside every zone": "Check --zones, and that longitude and latitude are not swapped.",
    "unknown zone": "Check that the trips and the zones use the same ids.",
    "too short": "--set min_minutes=N moves that limit.",
    "too long": "--set max_minutes=N moves that limit.",
    "fare too high": "--set max_fare=N moves that limit.",
}


class TripReader:
    """Several files whose days are known, ready to give up their trips.

    Attributes:
        days: Every day that the files cover, counted from 1970, in order.
        timezone: The zone of their wall clock; UTC if they have no dates.
        ledger: What has been kept and dropped so far.
    """

    def __init__(self, reading: Reading, timezone: str = NEW_YORK) -> None:
        self._reading, self.ledger = reading, Ledger()
        self.files: list[TripFile] = []
        timezone = reading.timezone or timezone
        for source in trip_sources(reading):
            progress(f"Reading {getattr(source, 'name', 'trips')}")
            # Lists without dates are taken as one day after another.
            self.files.append(TripFile(source, reading, timezone, max(self.days, default=-1) + 1))
        kinds = {file.dated: file.name for file in self.files if file.days}
        if len(kinds) > 1:
            raise InputError(
                f"{kinds[True]} has dates and {kinds[False]} has none, so they cannot be put in "
                "order. Read them apart, or add the dates."
            )
        self.dated = False not in kinds
        self.timezone = timezone if self.dated else "UTC"
        self.name = listed((file.name for file in self.files), 3)

    @property
    def days(self) -> list[int]:
        """Every day that the files cover, in order."""
        return sorted({day for file in self.files for day in file.days})

    def chosen_days(self) -> list[int]:
        """The covered days that `date` and `weekday` ask for. It is an error if there are none."""
        reading, days = self._reading, self.days
        if not days:
            cause = "no rows below the header" if self.files else "no files"
            raise InputError(f"{self.name} has no trips: {cause}, or none with a usable time.")
        asked = " and ".join(filter(None, [reading.date, ", ".join(reading.weekday or [])]))
        if asked and not self.dated:
            raise InputError(f"{self.name} has times but no dates. Leave out --date and --weekday.")
        if chosen := [day for day in days if reading.wants(day)]:
            return chosen
        raise InputError(
            f"{self.name} has no trips on {asked}. It covers {span_of(days)}; choose from those."
        )

    def places(self, city: City | None) -> Places:
        """The zones in which trips are to be kept."""
        points = any(file.layout.coordinates for file in self.files)
        shapes = None
        if zones := self._reading.zones or (points and cache.fetched_zones()):
            from ridesim.geo.shapes import read_shapes

            shapes = read_shapes(zones, self._reading.zone_id)
        return Places(city.zones, shapes, city.members) if city else Places(None, shapes)

    def batches(self, days: Collection[int], places: Places) -> Iterator[Trips]:
        """The usable trips of the given days, a batch at a time."""
        for file in self.files:
            progress(f"Reading {Path(file.name).name}")
            yield from file.trips(days, places, self.ledger)

    def read(self, days: Collection[int], places: Places) -> Trips:
        """The usable trips of the given days, in order of time."""
        parts = [Trips(*(np.empty(0, kind) for kind in "ddiiddd"))]
        for batch in self.batches(days, places):
            limits.check(self.ledger.kept, limits.REQUESTS, "trips", "Choose days with --date.")
            parts.append(batch)
        trips = Trips._make(np.concatenate(column) for column in zip(*parts, strict=True))
        del parts
        order = _time_order(trips)
        return Trips._make(column[order] for column in trips)

    def review(self, need_trips: bool) -> None:
        """Speak up if most of the wanted rows were dropped."""
        dropped = self.ledger.dropped.copy()
        del dropped[OTHER_DAYS]
        if dropped.total() > self.ledger.kept:
            reason, count = dropped.most_common(1)[0]
            message = (
                f"{dropped.total():,} of {dropped.total() + self.ledger.kept:,} rows were dropped, "
                f"{count:,} of them as {reason!r} (first at {self.ledger.examples[reason]}). "
                + _MENDS.get(reason, "`ridesim trips` counts each reason.")
            )
            if need_trips and not self.ledger.kept:
                raise InputError(f"No trips are left: {message}")
            log.warning("%s", message)


def span_of(days: list[int]) -> str:
    """The first and last of some days, for a message."""
    first, last = (EPOCH + dt.timedelta(day) for day in (days[0], days[-1]))
    return str(first) if first == last else f"{first} to {last}"


def _time_order(trips: Trips) -> Ints:
    """Trips of the same moment keep the file's order, unless that gives away their lengths.

    In a file sorted by drop-off the shortest would always be asked for first, and take the last
    car. That flatters a dispatcher by two points of service, so such ties are shuffled.
    """
    order = np.argsort(trips.true_s, kind="stable")
    tied = np.diff(trips.true_s[order]) == 0
    steps = np.sign(np.nan_to_num(np.diff(trips.seconds[order])[tied]))
    if abs(steps.sum()) <= 4 * np.sqrt(np.count_nonzero(steps)):
        return order
    order = np.random.default_rng(0).permutation(order)
    return order[np.argsort(trips.true_s[order], kind="stable")]
