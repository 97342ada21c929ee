"""The one table of column names: which column of a trip file means what."""

from collections.abc import Mapping
from dataclasses import dataclass

from ridesim.files.table import Table, plain
from ridesim.model.errors import InputError, listed, suggest
from ridesim.model.progress import log

# For each meaning, its names in order of preference. Case and punctuation do not matter.
NAMES: dict[str, tuple[str, ...]] = {
    "time": ("time", "request_datetime", "request_time", "requested_at", "timestamp", "datetime"),
    "pickup_time": (
        *("pickup_time", "tpep_pickup_datetime", "lpep_pickup_datetime", "pickup_datetime"),
        *("trip_pickup_datetime", "start_time", "started_at", "trip_start_timestamp"),
    ),
    "dropoff_time": (
        *("dropoff_time", "tpep_dropoff_datetime", "lpep_dropoff_datetime", "dropoff_datetime"),
        *("trip_dropoff_datetime", "end_time", "ended_at", "trip_end_timestamp"),
    ),
    "date": ("date", "pickup_date"),
    "origin": ("origin", "PULocationID", "origin_zone", "pickup_zone", "from", "locationID"),
    "destination": ("destination", "DOLocationID", "destination_zone", "dropoff_zone", "to"),
    "origin_lon": ("origin_lon", "pickup_longitude", "start_lon", "start_lng", "pickup_lon"),
    "origin_lat": ("origin_lat", "pickup_latitude", "start_lat", "pickup_lat"),
    "destination_lon": (
        "destination_lon",
        "dropoff_longitude",
        "end_lon",
        "end_lng",
        "dropoff_lon",
    ),
    "destination_lat": ("destination_lat", "dropoff_latitude", "end_lat", "dropoff_lat"),
    "seconds": ("seconds", "trip_seconds", "duration_s", "duration_seconds", "trip_time"),
    "minutes": ("minutes", "trip_minutes", "duration_min", "duration_minutes"),
    "fare": ("fare", "fare_amount", "fare_amt", "base_passenger_fare"),
    "km": ("km", "trip_km", "distance_km"),
    "miles": ("miles", "trip_distance", "trip_miles", "distance_miles"),
}
_SPELLED_OUT = {"_lon": ("_longitude", "_lng"), "_lat": ("_latitude",)}
_TLC_ONLY = (
    *("tpep_pickup_datetime", "lpep_pickup_datetime", "trip_pickup_datetime", "PULocationID"),
    *("vendor_id", "dispatching_base_num"),
)
_UNITLESS = {"duration": "seconds", "trip_duration": "seconds", "distance": "km", "price": "fare"}


@dataclass(frozen=True)
class Layout:
    """Where a file keeps each meaning, and whether it is one of TLC's."""

    positions: dict[str, int]
    tlc: bool

    @property
    def coordinates(self) -> bool:
        """Whether places are given as points, as against zones."""
        return "origin_lon" in self.positions


def known_names(mapping: Mapping[str, str]) -> list[str]:
    """Every name that could stand in a trip file's header."""
    return [*mapping.values(), *(name for meaning in NAMES for name in _names(meaning))]


def recognise(table: Table, mapping: Mapping[str, str]) -> Layout:
    """Find the columns of a trip file. The user's `mapping` of meanings to names comes first."""
    found = {meaning: _mapped(table, name) for meaning, name in mapping.items()}
    for meaning in NAMES.keys() - found.keys():
        for at in map(table.position, _names(meaning)):
            if at is not None and at not in found.values():
                found[meaning] = at
                break
    if not found.keys() & {"time", "pickup_time", "date"}:
        raise _lacks(table, "time", "time")
    _choose_places(table, found, mapping)
    if found.keys() & {"seconds", "minutes"} and not mapping.keys() & {"dropoff_time"}:
        found.pop("dropoff_time", None)
    for one, other in ("seconds", "minutes"), ("km", "miles"):
        if one in found and other in found:
            del found[one if other in mapping else other]
    _warn_of_unread(table, found)
    tlc = any(table.position(name) is not None for name in _TLC_ONLY)
    return Layout(found, tlc)


def _names(meaning: str) -> tuple[str, ...]:
    endings = _SPELLED_OUT.get(meaning[-4:], ())
    return *NAMES[meaning], *(meaning[:-4] + ending for ending in endings)


def _mapped(table: Table, name: str) -> int:
    if (at := table.position(name)) is None:
        raise InputError(f"{table.name} has no column {name!r}. {suggest(name, table.header)}")
    return at


def _choose_places(table: Table, found: dict[str, int], mapping: Mapping[str, str]) -> None:
    """Keep either the zone columns or the coordinates."""
    zones = ["origin", "destination"]
    points = [f"{end}_{axis}" for end in zones for axis in ("lon", "lat")]
    has_zones, has_points = found.keys() >= set(zones), found.keys() >= set(points)
    if not has_zones and not has_points:
        wanted = points if found.keys() & set(points) else zones
        missing = next(meaning for meaning in wanted if meaning not in found)
        raise _lacks(table, missing.split("_")[0], missing)
    use_points = has_points and (not has_zones or bool(mapping.keys() & set(points)))
    for meaning in zones if use_points else points:
        found.pop(meaning, None)


def _lacks(table: Table, what: str, meaning: str) -> InputError:
    return InputError(
        f"{table.name} has no {what} column, and a trip needs a time, an origin and a "
        f"destination. Its columns are: {listed(filter(None, table.header), 12)}. "
        f"If one of them is it, say --set columns.{meaning}=NAME."
    )


def _warn_of_unread(table: Table, found: Mapping[str, int]) -> None:
    """Point out a column that looks useful, but whose name does not say enough to trust it."""
    covered = {"seconds": {"seconds", "minutes", "dropoff_time"}, "km": {"km", "miles"}}
    for name, meaning in _UNITLESS.items():
        if plain(name) in map(plain, table.header) and not found.keys() & covered.get(
            meaning, {meaning}
        ):
            log.warning(
                "%s: the column %r is not read, since its name leaves its unit or meaning open. "
                "To use it, say for example --set columns.%s=%s.",
                *(table.name, name, meaning, name),
            )
