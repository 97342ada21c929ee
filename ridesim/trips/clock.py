"""Whose wall clock the trips are on, and what is said when times are moved onto it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ridesim.files.cells import numbers
from ridesim.files.timezones import zone_with
from ridesim.model.city import NEW_YORK, City
from ridesim.model.clock import HOUR
from ridesim.trips.file import TripFile

if TYPE_CHECKING:
    from ridesim.geo.shapes import Shapes


class Clock(NamedTuple):
    """A time zone, and why it was taken."""

    timezone: str
    why: str
    is_assumed: bool = False

    @property
    def reason(self) -> str:
        """Why it was taken, with how to change it if it was only assumed."""
        return f"{self.why}; --set timezone=NAME changes it" if self.is_assumed else self.why


def choose_clock(
    given: str | None, city: City | None, shapes: "Shapes | None", files: Sequence[TripFile]
) -> Clock:
    """The user's time zone, or the city's, or that of where the trips are, or of their offsets."""
    if given:
        return Clock(given, "as asked")
    if city:
        return Clock(city.timezone, f"as in the city {city.name}")
    if all(file.layout.tlc for file in files) and not shapes:
        return Clock(NEW_YORK, "as in all of TLC's files")
    if point := shapes.middle() if shapes else _middle(files):
        from tzfpy import get_tz

        # The open sea has only zones like Etc/GMT+3, and so do coordinates that are wrong.
        if (timezone := get_tz(*point)) and not timezone.startswith("Etc/"):
            return Clock(timezone, f"since the {'zones' if shapes else 'trips'} are there")
    for file in files:
        with file.settling():
            true_s, offset_s = file.times.offsets()
        # UTC says nothing of where the trips are.
        if offset_s.any() and (stated := _own_zone(file) or zone_with(true_s, offset_s)):
            return Clock(stated, f"which has the offsets from UTC that {file.name} states")
    return Clock(NEW_YORK, "for want of any other sign", is_assumed=True)


def mention_moves(file: TripFile, clock: Clock) -> None:
    """Say that times with an offset are not shown as they were written."""
    if moved := file.times.moved:
        hours = " or ".join(f"{s / HOUR:+g}" for s, _ in moved.most_common(2))
        is_utc = file.times.unit(file.times.start) == "UTC"
        own = "UTC" if is_utc else _own_zone(file) or _zone_of_offsets(file)
        written = "in UTC" if is_utc else "on another clock"
        file.layout.warn(
            f"{moved.total():,} times are {written}, and were moved by {hours} hours to the clock "
            f"of {clock.timezone} ({clock.why}). To keep them as they are written, say "
            f"--set timezone={own}."
        )


def _middle(files: Sequence[TripFile]) -> tuple[float, float] | None:
    for layout in (file.layout for file in files):
        if points := layout.points:
            columns = (layout.sample[points[f"origin_{axis}"]] for axis in ("lon", "lat"))
            lon, lat = (numbers(cells, layout.table.decimal or ".")[0] for cells in columns)
            if (known := (np.abs(lon) <= 180) & (np.abs(lat) <= 90) & (lon != 0)).any():
                return float(np.median(lon[known])), float(np.median(lat[known]))
    return None


def _own_zone(file: TripFile) -> str | None:
    """The zone that a typed column of times names."""
    kind = file.layout.sample[file.times.columns[file.times.start]].type
    name = getattr(kind, "tz", None)
    return name if name and "/" in name else None


def _zone_of_offsets(file: TripFile) -> str:
    true_s, offset_s = file.times.offsets()
    return (zone_with(true_s, offset_s) if len(true_s) else None) or "NAME"
