"""Which column of a trip file means what."""

from collections.abc import Iterable, Mapping

from ridesim.common.errors import InputError, listed, suggest
from ridesim.files.cells import AmbiguousError
from ridesim.files.dates import USUAL_ORDERS, Spelling, stamps
from ridesim.files.table import Table, plain
from ridesim.trips.columns import names
from ridesim.trips.columns.layout import DATE_PARTS, ENDS, LOCAL, STARTS, UTC, Layout
from ridesim.trips.keys import Reading
from ridesim.trips.marks import could_be_marks


def recognise(table: Table, reading: Reading, reads_service: bool) -> Layout:
    """Find the columns of a trip file. Those that the user names come first."""
    mapping = reading.columns
    if not table.has_header and not mapping:
        raise InputError(
            f"{table.name} has no header. Add one, or give its columns by number from 1, as in "
            "--set columns.time=1 --set columns.origin=2 --set columns.destination=3."
        )
    layout = Layout(table, frozenset(mapping))
    found = layout.positions
    found |= {meaning: _mapped(table, name) for meaning, name in mapping.items()}
    _find_times(layout)
    if "dropoff_time" not in mapping:  # one that the user names is to give the length
        _take_first(layout, "seconds", "minutes", "milliseconds")
    _take_first(layout, "km", "miles", "metres")
    _take_first(layout, "fare")
    _take_first(layout, "status")
    if "status" not in found and table.position("is_completed") is not None:  # as Uber exports
        _take(layout, "status", layout.find(["status"]))
    if "count" not in found and (at := layout.find(names.NAMES["count"])) is not None:
        _take(layout, "count", at if layout.has_numbers(at) else None)
    for meaning in reading.optional_columns:
        at = None if meaning in found else layout.find(names.NAMES[meaning])
        if at is None or meaning == "party" or could_be_marks(at, layout):
            _take(layout, meaning, at)
        else:
            layout.warn(f"{table.header[at]!r} says neither yes nor no, so it is not read.")
    if reading.needs_parties and "party" not in found:
        raise InputError(
            f"{table.name} has no passenger_count. Name the column with --set "
            "columns.party=NAME, or give parties as shares, like [0.7, 0.2, 0.1]."
        )
    layout.places = _places(layout)
    if "count" not in found:
        _find_loose_count(layout)
    if reads_service:
        _find_service(layout)
    return layout


def _find_service(layout: Layout) -> None:
    """A car's arrival lies between a request and a pickup. Without both, it may mean a drop-off."""
    found = layout.positions
    _take_first(layout, "vehicle")
    has_both = all(start in found for start in STARTS)
    if has_both and "arrival_time" not in found:
        _take(layout, "arrival_time", _time_column(layout, "arrival_time"))
    if "arrival_time" in found and not has_both:
        raise InputError(
            f"{layout.table.name}: a car's arrival is read beside the request and the pickup. Name "
            "them with --set columns.time=NAME and --set columns.pickup_time=NAME."
        )


def _take(layout: Layout, meaning: str, at: int | None) -> None:
    if at is not None:
        layout.positions[meaning] = at


def _take_first(layout: Layout, *alike: str) -> None:
    """Find a column for the first of some meanings that has one, unless any has been found."""
    for meaning in alike:
        if layout.positions.keys().isdisjoint(alike):
            _take(layout, meaning, layout.find(names.NAMES[meaning]))


def _mapped(table: Table, name: str) -> int:
    if (at := table.position(name)) is not None:
        return at
    if name.isascii() and name.isdigit():
        if 1 <= int(name) <= len(table.header):
            return int(name) - 1
        raise InputError(f"{table.name} has no column {name}. Count from 1 to {len(table.header)}.")
    raise InputError(f"{table.name} has no column {name!r}. {suggest(name, table.header)}")


def _find_times(layout: Layout) -> None:
    found = layout.positions
    for meaning in *STARTS, "dropoff_time", "date", "dropoff_date":
        if meaning not in found:
            _take(layout, meaning, _time_column(layout, meaning))
    if "dropoff_date" in found and "dropoff_time" not in found:
        # Some files call a whole moment its date.
        at = found.pop("dropoff_date")
        _take(layout, "dropoff_time", at if _has_clock(layout, at) else None)
    if found.keys().isdisjoint(STARTS):
        if "date" in found and _has_clock(layout, found["date"]):
            found["time"] = found.pop("date")
        elif (hour := layout.find(names.HOURS)) is not None:
            found["time"] = hour
        elif "date" in found and "date" not in layout.given:
            raise no_time_of_day(layout, "date")
        elif "date" in found:
            found["time"] = found.pop("date")
        else:
            raise _lacks(layout.table, "time")
    _find_unnamed_date(layout)
    _find_parts(layout)


def _time_column(layout: Layout, meaning: str) -> int | None:
    """A column on the local clock comes first, and one on UTC last."""
    header = layout.table.header
    taken = layout.positions.values()
    marked = [
        {plain(mark.sub("", name)): at for at, name in enumerate(header) if mark.search(name)}
        for mark in (LOCAL, UTC)
    ]
    for name in names.NAMES[meaning]:
        local, utc = (each.get(plain(name)) for each in marked)
        for at in local, layout.table.position(name), utc:
            if at is None or at in taken:
                continue
            # These words may as well mean a place, or the day of the week.
            vague = name in ("start", "end", "pickup", "dropoff") or "day" in name
            if not vague or layout.has_times(at, "day_s" if "date" in meaning else "clock_s"):
                return at
    return None


def _has_clock(layout: Layout, at: int) -> bool:
    """Whether a column of dates has times of day other than midnight."""
    try:
        readings = [stamps(layout.sample[at], Spelling(o, timezone="UTC")) for o in USUAL_ORDERS]
    except AmbiguousError:
        return True
    return any((reading.clock_s > 0).any() for reading in readings)


def _find_unnamed_date(layout: Layout) -> None:
    """Beside a bare time of day, a column of dates is its date, whatever it is called."""
    start = layout.positions[layout.start]
    if layout.tlc or "date" in layout.positions or not layout.has_times(start, "clock_s"):
        return
    if layout.has_times(start, "day_s"):
        return
    if dates := [at for at in layout.left() if layout.has_times(at, "day_s")]:
        layout.positions["date"] = dates[0]
        layout.warn(
            f"the column {layout.name('date')!r} is taken as the date. "
            "--set columns.date=NAME chooses another."
        )


def _find_parts(layout: Layout) -> None:
    """A time may be spread over columns of its year, month, day, hour, minute, and AM or PM."""
    found = layout.positions
    start = layout.start
    parts = {
        part: at for part, each in names.PARTS.items() if (at := layout.find(each)) is not None
    }
    _take(layout, "am_pm", parts.get("am_pm"))
    is_hour = layout.is_named(start, names.HOURS)
    if is_hour:
        _take(layout, "minute", parts.get("minute"))
    is_bare = is_hour or layout.has_times(found[start], "clock_s")
    if "date" in found or not is_bare or layout.has_times(found[start], "day_s"):
        return
    if all(part in parts and layout.has_numbers(parts[part]) for part in DATE_PARTS):
        found |= {part: parts[part] for part in DATE_PARTS}
    elif days := [
        at
        for name in names.WEEKDAYS
        if (at := layout.find([name])) is not None and len(layout.texts(at)) > 1
    ]:
        raise InputError(
            f"{layout.table.name} has several values of {layout.table.header[days[0]]!r} but no "
            "date, so their trips would all fall on one day. Add a date column, or keep one day."
        )


def _find_loose_count(layout: Layout) -> None:
    """A table of little but times and places may count its trips under any name."""
    found = layout.positions
    places = {at for way in layout.places for at in way.values()}
    others = [at for at in layout.left() if at not in places and layout.has_numbers(at)]
    if found.keys() & {"dropoff_time", "seconds", "minutes", "fare"} or len(others) > 2:
        return
    is_by_hour = "time" in found and layout.is_named("time", names.HOURS) and "minute" not in found
    if (at := layout.find(names.LOOSE_COUNTS)) in others:
        _take(layout, "count", at)
    elif others and is_by_hour:
        name = layout.table.header[others[-1]]
        layout.warn(
            f"each row is read as one trip. If {name!r} counts them, say "
            f"--set columns.count={name!r}."
        )


def _places(layout: Layout) -> list[dict[str, int]]:
    """Every way in which a file gives both ends; if the user named columns, only that way."""
    given = {m: layout.positions.pop(m) for m in layout.given & {*ENDS, *names.POINTS}}

    def way(choices: Mapping[str, Iterable[str]]) -> dict[str, int]:
        found = {m: given[m] if m in given else layout.find(each) for m, each in choices.items()}
        return {meaning: at for meaning, at in found.items() if at is not None}

    zones = [way(dict(zip(ENDS, kind, strict=True))) for kind in names.ZONES]
    points = way(names.POINTS)
    whole = [each for each in zones if len(set(each.values())) == 2]
    if len(points) == 4:
        whole.append(points)
    ways = [each for each in whole if not given or given.keys() & each.keys()]
    if given.keys() & names.POINTS.keys():
        ways = [each for each in ways if each is points]
    if not ways:
        known = points if points and not given.keys() & set(ENDS) else max(zones, key=len)
        wanted = list(names.POINTS if known is points else ENDS)
        missing = next((meaning for meaning in wanted if meaning not in known), wanted[-1])
        raise _lacks(layout.table, missing)
    return [each for at, each in enumerate(ways) if each not in ways[:at]]


def no_time_of_day(layout: Layout, meaning: str) -> InputError:
    """The error for trips that have dates alone."""
    clocks = [layout.table.header[at] for at in layout.left() if layout.has_times(at, "clock_s")]
    clock = clocks[0] if len(clocks) == 1 else "NAME"
    return InputError(
        f"{layout.table.name}: every trip would be at midnight, since {layout.name(meaning)!r} has "
        f"no time of day. Name the column that has, as in --set columns.time={clock!r}; or name "
        "this one, if midnight is meant."
    )


def _lacks(table: Table, meaning: str) -> InputError:
    """The error for a file in which a needed column cannot be found."""
    what = meaning.split("_")[0]
    return MissingColumnError(
        f"{table.name} has no {what} column, and a trip needs a time, an origin and a "
        f"destination. Its columns are: {listed(filter(None, table.header), 12)}. "
        f"If one of them is it, say --set columns.{meaning}=NAME."
    )


class MissingColumnError(InputError):
    """A table is not one of trips, as far as its header shows."""
