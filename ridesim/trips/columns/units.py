"""Settle the units that a file's column names leave open, and refuse those that cannot be."""

import numpy as np

from ridesim.common.arrays import Floats
from ridesim.common.errors import InputError
from ridesim.common.progress import log
from ridesim.files.cells import durations, numbers
from ridesim.files.table import plain
from ridesim.model.clock import DAY, HOUR, MINUTE
from ridesim.trips.columns import names
from ridesim.trips.columns.layout import Layout

SECONDS = {"seconds": 1.0, "minutes": MINUTE, "milliseconds": 0.001}
KM = {"km": 1.0, "miles": 1.609344, "metres": 0.001}

_FASTEST_KMH = 250  # of a typical trip
_LONGEST_KM = 300  # likewise, where its time is not known
_AGREEING = 3.0  # times, by which a stated length may differ from what the trip's ends give


def elapsed_unit_s(layout: Layout, meaning: str) -> float | None:
    """For a time column of plain numbers that count from a start, how long one of them is."""
    at = layout.positions[meaning]
    file = layout.table.name
    if not layout.has_numbers(at):
        return None
    values = numbers(layout.sample[at], layout.table.decimal or ".")[0]
    values = values[np.isfinite(values)]
    if layout.is_named(meaning, names.HOURS):
        return HOUR
    if np.median(values.clip(-1e15, 1e15)) > 1e7:  # Unix time, or a date like 20240115
        return None
    if layout.is_named(meaning, names.IN_SECONDS):
        return 1.0
    if values.min() > 36_526 and np.ptp(values) < 3_000 and (values % 1).any():
        return None  # a spreadsheet's days
    if 0 < values.max() < 1:
        return DAY
    like_clocks = values.max() < 2400 and (values % 100 < 60).all() and len(set(values)) > 20
    with_seconds = (values % 100 < 60) & (values % 10_000 < 6000) & (values < 240_000)
    like_clocks |= "date" in layout.positions and with_seconds.all()
    if values.max() <= 24 or like_clocks:
        raise InputError(
            f"{file}: the numbers in {layout.name(meaning)!r}, like {values.max():g}, could be "
            "seconds, hours or clock times. Write them like 08:30, or rename the column to "
            "time_s or hour."
        )
    layout.warn(
        f"the numbers in {layout.name(meaning)!r} are read as seconds since midnight. If they are "
        "not, write them as times, like 08:30."
    )
    return 1.0


def settle_length(layout: Layout, by_ends_s: Floats, ends_are_rounded: bool) -> Floats:
    """Choose what gives the trips' lengths, and return those of the sample.

    Args:
        layout: The file, whose columns this may change.
        by_ends_s: The sample's lengths from pickup to drop-off; NaN where those are not given.
        ends_are_rounded: Whether those times are too coarse to give a trip's length.
    """
    found = layout.positions
    file = layout.table.name
    stated = next((unit for unit in SECONDS if unit in found), None)
    at = found[stated] if stated else layout.find(names.DURATIONS)
    if at is None or (not stated and "dropoff_time" in layout.given):
        if ends_are_rounded:
            layout.warn(
                "pickup and drop-off times are rounded, and so are the trips' lengths. If a column "
                "has the lengths, say --set columns.seconds=NAME or columns.minutes=NAME."
            )
        return by_ends_s
    name = layout.table.header[at]
    lengths = {
        u: durations(layout.sample[at], layout.table.decimal, s)[0] for u, s in SECONDS.items()
    }
    spelled_out = (lengths["seconds"] == lengths["minutes"])[lengths["seconds"] > 0].any()
    ratios = {unit: _ratio(seconds, by_ends_s) for unit, seconds in lengths.items()}
    agreeing = [unit for unit, ratio in ratios.items() if 1 / _AGREEING < ratio < _AGREEING]
    if stated and agreeing and stated not in agreeing and stated not in layout.given:
        raise InputError(
            f"{file}: read as {stated}, {name!r} is {ratios[stated]:.2g} times the time from "
            f"pickup to drop-off. If it is in {agreeing[0]}, say "
            f"--set columns.{agreeing[0]}={name!r}."
        )
    unit = stated or ("seconds" if spelled_out else next(iter(agreeing), None))
    if unit is None:
        _leave(layout, at, "seconds", must_be_read=ends_are_rounded, or_else="minutes")
        return by_ends_s
    found[unit] = at
    for meaning in "dropoff_time", "dropoff_date":
        found.pop(meaning, None)
    return lengths[unit]


def settle_distance(layout: Layout, seconds: Floats) -> None:
    """Choose the unit of the trips' distances, given the lengths of the sample's."""
    found = layout.positions
    file = layout.table.name
    stated = next((unit for unit in KM if unit in found), None)
    at = found[stated] if stated else layout.find(names.DISTANCES)
    if at is None:
        return
    name = layout.table.header[at]
    values = np.clip(numbers(layout.sample[at], layout.table.decimal)[0], 0, 1e15)
    if not stated and layout.tlc:
        found["miles"] = at
    elif not _is_possible(values * KM[stated or "km"], seconds):
        if stated or not _is_possible(values * KM["metres"], seconds):
            raise InputError(
                f"{file}: read as {stated or 'metres'}, {name!r} makes a typical trip "
                f"{_typical(values * KM[stated or 'metres'], seconds)}. Check the units of its "
                f"distances and times; --set columns.metres={name!r} reads it as metres."
            )
        found["metres"] = at
        layout.warn(f"{name!r} is read as metres, since km or miles would be too far.")
    elif not stated and at == layout.table.position("trip_distance"):
        found["miles"] = at
        layout.warn(
            f"{name!r} does not state its unit, and is read as miles, as in TLC's files. If it is "
            f"in km, say --set columns.km={name!r}."
        )
    elif not stated:
        _leave(layout, at, "km", or_else="miles")


def mention_unread(layout: Layout, timezone: str) -> None:
    """Point out the columns that are left, and that bear on how the others should be read."""
    for at in layout.left():
        name = layout.table.header[at]
        if "status" in plain(name) and any("cancel" in t.lower() for t in layout.texts(at)):
            mend = f"To leave those out, say --set columns.status={name!r}."
            layout.warn(f"cancelled rides are read as requests. {mend}")
        elif plain(name) in ("timezone", "tz") and layout.texts(at) - {timezone}:
            layout.warn(
                f"the column {name!r} is not read, and times with no offset are taken as those of "
                f"{timezone}. If they are in UTC, end their column's name in _utc."
            )
    if "fare" not in layout.positions:
        if (price := layout.find(names.PRICES)) is not None:
            _leave(layout, price, "fare")
    elif (code := layout.find(names.CURRENCIES)) is not None and len(layout.texts(code)) > 1:
        log.warning(
            "%s has fares in %s, and they are read as one currency. Convert them first.",
            layout.table.name,
            " and ".join(sorted(layout.texts(code))),
        )


def _leave(
    layout: Layout, at: int, meaning: str, must_be_read: bool = False, or_else: str = ""
) -> None:
    """Say that a column is not read, and how to have it read as `meaning`, `or_else` another."""
    name = layout.table.header[at]
    message = (
        f"{layout.table.name}: the column {name!r} is not read, since its name leaves its unit or "
        f"meaning open. To use it, say --set columns.{meaning}={name!r}"
        + (f", or columns.{or_else}." if or_else else ".")
    )
    if layout.table.position("actual_cost") == at:
        message += " The Mobility Data Specification gives it in cents, and so the payoff will be."
    if must_be_read:
        raise InputError(f"{message} The trips' ends are too rounded to give their lengths.")
    log.warning("%s", message)


def _ratio(seconds: Floats, by_ends_s: Floats) -> float:
    """The ratio of the two sums, in which rounding evens out, less the longest tenth of each."""
    both = (seconds > 0) & (by_ends_s >= 0)
    if not both.any():
        return np.nan
    top, bottom = (
        np.sort(each[both])[: max(9, both.sum() * 9 // 10)].sum() for each in (seconds, by_ends_s)
    )
    return top / bottom if bottom else np.nan


def _is_possible(km: Floats, seconds: Floats) -> bool:
    if (timed := (km > 0) & (seconds > 0)).any():
        return bool(np.median(km[timed] / seconds[timed]) * HOUR < _FASTEST_KMH)
    return not (km > 0).any() or bool(np.median(km[km > 0]) < _LONGEST_KM)


def _typical(km: Floats, seconds: Floats) -> str:
    timed = (km > 0) & (seconds > 0)
    time = f" in {np.median(seconds[timed]) / MINUTE:.2g} minutes" if timed.any() else ""
    return f"{np.median(km[km > 0]):,.0f} km{time}"
