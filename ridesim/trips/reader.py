"""Read any number of trip files as one record."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ridesim.common import limits
from ridesim.common.arrays import Floats, Ints
from ridesim.common.errors import InputError, listed
from ridesim.common.progress import log, progress
from ridesim.files.dates import EPOCH
from ridesim.files.timezones import hours_of, to_wall
from ridesim.geo.plane import Junctions
from ridesim.model.city import City
from ridesim.model.clock import HOUR
from ridesim.trips.clock import choose_clock, mention_moves
from ridesim.trips.columns.meanings import MissingColumnError
from ridesim.trips.columns.units import SECONDS
from ridesim.trips.file import TripFile
from ridesim.trips.keys import Reading
from ridesim.trips.ledger import OTHER_DAYS, OUTSIDE_WINDOW, REPEATED, Ledger, share_in_words
from ridesim.trips.places import ELSEWHERE, FAULTS, OFF_STREET, OFF_THE_MAP, UNKNOWN, Places
from ridesim.trips.repeats import Repeats
from ridesim.trips.sources import trip_sources
from ridesim.trips.trips import Remark, Trips
from ridesim.trips.zone_shapes import outlines_for, shapes_for

# The figures by which trips are told apart, and the meanings of the columns that give them.
_FIGURES = {"seconds": {*SECONDS, "dropoff_time"}, "fare": {"fare"}}
_MENDS = {
    FAULTS[ELSEWHERE]: "Check that --city is where these trips are.",
    FAULTS[OFF_THE_MAP]: (
        "Check --zones or --city, and that longitude and latitude are not swapped."
    ),
    FAULTS[OFF_STREET]: "They are outside --city, or off its streets.",
    FAULTS[UNKNOWN]: "Check that the trips and the zones use the same ids.",
    "too short": "--set min_minutes=N moves that limit.",
    "too long": "--set max_minutes=N moves that limit.",
    "fare too high": "--set max_fare=N moves that limit.",
}


class TripReader:
    """Several files whose days are known, ready to give up their trips.

    With `keeps_points`, coordinates are sampled as the files are opened, to tell how exact they
    are. With `for_building`, shapes are looked for even if the trips name their zones. With
    `reads_service`, each trip's vehicle is read, and when it came.

    Attributes:
        shapes: The zones' shapes, if they were named, or are needed and were fetched.
        clock: The time zone of the trips' place.
        timezone: The zone of their wall clock, which is UTC if they have no dates.
        ledger: What has been kept and dropped so far.
    """

    def __init__(
        self,
        reading: Reading,
        city: City | None = None,
        keeps_points: bool = False,
        for_building: bool = False,
        reads_service: bool = False,
        ledger: Ledger | None = None,
    ) -> None:
        self._reading = reading
        self._city = city
        self.ledger = ledger or Ledger()
        self.files = _opened(reading, reads_service)
        self.name = listed((file.name for file in self.files), 3)
        self._layouts = [file.layout for file in self.files]
        self.shapes = shapes_for(reading, city, self._layouts, for_building)
        self.clock = choose_clock(reading.timezone, city, self.shapes, self.files)
        for file in self.files:
            progress(f"Reading {Path(file.name).name}")
            # Lists without dates are taken as one day after another.
            file.skim(self.clock.timezone, max(self.days, default=-1) + 1, keeps_points)
            mention_moves(file, self.clock)
        kinds = {file.times.dated: file.name for file in self.files if file.days}
        if len(kinds) > 1:
            raise InputError(
                f"{kinds[True]} has dates and {kinds[False]} has none, so they cannot be put in "
                "order. Read them apart, or add the dates."
            )
        self.dated = False not in kinds
        self.timezone = self.clock.timezone if self.dated else "UTC"
        if not self.dated and len(self.files) > 1:
            log.warning("%s have no dates, so they are read as one day after another.", self.name)

    @property
    def days(self) -> list[int]:
        """Every day that the files cover, in order."""
        return sorted({day for file in self.files for day in file.days})

    def chosen_days(self) -> list[int]:
        """The covered days that `date` and `weekday` ask for. It is an error if there are none."""
        reading = self._reading
        days = self.days
        if not days:
            cause = "no rows below the header, or none with a usable time"
            raise InputError(f"{self.name} has no trips: {cause}.")
        asked = " and ".join(filter(None, [reading.date, ", ".join(reading.weekday or [])]))
        if asked and not self.dated:
            raise InputError(f"{self.name} has times but no dates. Leave out --date and --weekday.")
        if chosen := [day for day in days if reading.wants(day)]:
            return chosen
        raise InputError(
            f"{self.name} has no trips on {asked}. It covers {span_of(days)}; choose from those."
        )

    def times_covered(self, days: Collection[int]) -> Floats:
        """How many times the files cover each hour of the day, over some days.

        An hour counts with trips or without, if it is between the files' first and last.
        """
        hours = [hour for file in self.files for hour in file.hours]
        wall = to_wall(hours_of(days, self.timezone), self.timezone) // HOUR
        wall = wall[(wall >= min(hours)) & (wall <= max(hours))]
        return np.bincount((wall % 24).astype(np.int64), minlength=24).astype(float)

    def places(self, junctions: Junctions | None = None) -> Places:
        """The zones in which trips are to be kept: the city's, or else the shapes', or any."""
        city = self._city
        if city is None:
            return Places(None, self.shapes)
        shapes = self.shapes
        if shapes is None and junctions is None:
            shapes = outlines_for(city, self._layouts)
        return Places(city.zones, shapes, city.members, junctions, city=city)

    def ends(self, days: Collection[int]) -> Iterator[Floats]:
        """The longitude and latitude of each end of the given days' rows, a batch at a time."""
        for file in self.files:
            progress(f"Reading {Path(file.name).name}")
            yield from file.ends(days)

    def batches(self, days: Collection[int], places: Places) -> Iterator[Trips]:
        """The usable trips of the given days, a batch at a time."""
        files_by_day = Counter(day for file in self.files for day in file.days)
        compared = [
            figure
            for figure, meanings in _FIGURES.items()
            if all(file.layout.positions.keys() & meanings for file in self.files)
        ]
        repeats = Repeats([day for day in days if files_by_day[day] > 1], compared)
        for file in self.files:
            progress(f"Reading {Path(file.name).name}")
            repeats.next_file()
            yield from file.trips(days, places, self.ledger, repeats)

    def account(self) -> list[dict[str, Any]]:
        """How the files' columns were read, once for all the files that are alike."""
        accounts: list[dict[str, Any]] = []
        for file in self.files:
            own = file.account()
            alike = next((each for each in accounts if each | own == each), None)
            if alike:
                alike["files"].append(file.name)
            else:
                accounts.append({"files": [file.name], **own})
        return accounts

    def read(self, days: Collection[int], places: Places) -> Trips:
        """The usable trips of the given days, in order of time."""
        parts = [Trips.empty()]
        for batch in self.batches(days, places):
            limits.check(self.ledger.kept, limits.REQUESTS, "trips", "Choose days with --date.")
            parts.append(batch)
        if any(part.points.shape[1] for part in parts):
            parts = [
                p if p.points.shape[1] else p._replace(points=np.full((len(p.km), 4), np.nan))
                for p in parts
            ]
        trips = Trips._make(np.concatenate(column) for column in zip(*parts, strict=True))
        del parts
        if self._reading.keep_order:
            return trips.take(np.argsort(trips.true_s, kind="stable"))
        return trips.take(_time_order(trips))

    def review(self, need_trips: bool) -> None:
        """Speak up about the wanted rows: clock changes, repeats, and if most were dropped."""
        if changed := self.ledger.remarks[Remark.CLOCK_CHANGE]:
            log.warning(
                f"{self.name}: a clock change in {self.clock.timezone} ({self.clock.why}) gave "
                f"{changed:,} trips another start or length. If they are not on that clock, say "
                "--set timezone=NAME; UTC has no changes."
            )
        dropped = self.ledger.dropped.copy()
        del dropped[OTHER_DAYS], dropped[OUTSIDE_WINDOW]
        if repeated := dropped.pop(REPEATED, 0):
            log.warning(
                f"{repeated:,} trips are in more than one file, and are counted once (first at "
                f"{self.ledger.examples[REPEATED]})."
            )
        # Ids of other areas than the zones' often match some of theirs by chance.
        misfits = 0 if all(layout.tlc for layout in self._layouts) else dropped[FAULTS[UNKNOWN]]
        if dropped.total() > self.ledger.kept or misfits > self.ledger.kept / 10:
            reason, count = dropped.most_common(1)[0]
            share = sum(self.ledger.fare_shares.values())
            fares = f"They have {share_in_words(share)} of the fares. " if share else ""
            message = (
                f"{dropped.total():,} of {dropped.total() + self.ledger.kept:,} rows were dropped, "
                f"{count:,} of them as {reason!r} (first at {self.ledger.examples[reason]}). "
                + fares
                + _MENDS.get(reason, "`ridesim trips` counts each reason.")
            )
            if need_trips and not self.ledger.kept:
                raise InputError(f"No trips are left: {message}")
            log.warning("%s", message)


def _opened(reading: Reading, reads_service: bool) -> list[TripFile]:
    """Every file of trips. An archive may hold other tables beside them, such as of stations."""
    files = []
    others = []
    for source in trip_sources(reading):
        try:
            files.append(TripFile(source, reading, reads_service))
        except MissingColumnError as error:
            if not source.unpacked_to:
                raise
            others.append(error)
    if not files:
        raise others[0]
    for other in others:
        log.warning("Left out: %s", other)
    return files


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
