"""Give each station its power and its place in a city, and leave out those that are outside."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats, Ints
from ridesim.common.errors import InputError, counted, listed, suggest
from ridesim.geo.plane import Plane
from ridesim.model.city import City
from ridesim.model.routes import Routes
from ridesim.scenario.stations.station import USUAL_KW, Station, StationFile
from ridesim.scenario.zone_names import zones_called
from ridesim.trips.places import centres_of

_MARGIN_M = 200  # around an outline, since a border often runs down a street
_TO_CENTRE_M = 5000  # the farthest that a station may be from a zone that has no outline
_TO_JUNCTION_M = 1000  # the farthest that it may be from a junction of such a zone
OUTSIDE = -1


@dataclass(frozen=True)
class Placed:
    """The stations that cars can use.

    Attributes:
        table: Their `name`, `zone`, `place`, `plugs` and `kw`.
        notes: What was left out, and what was assumed.
    """

    table: pd.DataFrame
    notes: list[str]


def placed(
    stations: Sequence[Station],
    plug_kw: Mapping[str, float],
    city: City,
    routes: Routes | None,
    check_count: Callable[[int], None],
) -> Placed:
    """Put stations in a city. `check_count` may refuse their number before the table is made."""
    source = stations.name if isinstance(stations, StationFile) else "charging.stations"
    notes = list(stations.notes) if isinstance(stations, StationFile) else []
    table = _as_table(stations, source)
    table = _with_power(table, plug_kw, source, notes)

    has_point = table["lon"].notna() & table["lat"].notna()
    by_point = has_point if routes else table["zone"].isna()
    at_points = _at_points(table[by_point], city, routes, source, notes, is_all=by_point.all())
    in_zones = table[~by_point]
    places = {
        row.zone: _places_of_zone(str(row.zone), city, routes, str(row.where))
        for row in in_zones.drop_duplicates("zone").itertuples()
    }
    in_zones = in_zones.assign(place=[places[zone] for zone in in_zones["zone"]])
    check_count(len(at_points) + sum(map(len, in_zones["place"])))  # a borough stands for many
    parts = [part for part in (at_points, in_zones.explode("place")) if len(part)]
    table = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)

    place = table["place"].to_numpy(np.int64)
    table = table.assign(
        name=table["name"].fillna("").tolist(),
        zone=city.zones.index[routes.zone[place] if routes else place].tolist(),
        place=place,
    )
    if table["is_assumed"].any():
        notes.append(_assumed_in_words(table[table["is_assumed"]]))
    return Placed(table[["name", "zone", "place", "plugs", "kw"]], notes)


def has_points(city: City, routes: Routes | None) -> bool:
    """Whether a point can be placed in a city."""
    return bool(routes or city.outlines or np.isfinite(centres_of(city.zones)).all(axis=1).any())


def middle_of(zone: int, routes: Routes) -> int:
    """The junction that is soonest reached from the rest of its zone."""
    own = slice(*routes.first[zone : zone + 2])
    return int(own.start + routes.seconds[own, own].sum(axis=1).argmin())


def _as_table(stations: Sequence[Station], source: str) -> pd.DataFrame:
    """The stations' keys, with the `row` of each, and `where` a message should say that it is."""
    table = pd.DataFrame([dict(station) for station in stations], dtype=object)
    table = table.astype({"lon": float, "lat": float, "kw": float, "plugs": float})
    table["plugs"] = table["plugs"].fillna(1).astype(np.int64)  # a site, whose plugs are sought
    if isinstance(stations, StationFile):
        rows = stations.rows
        return table.assign(row=rows, where=[f"{source}, row {row}" for row in rows])
    return table.assign(row=range(len(table)), where=source)


def _with_power(
    table: pd.DataFrame, plug_kw: Mapping[str, float], source: str, notes: list[str]
) -> pd.DataFrame:
    """`plug_kw` comes first, then a station's own kW, then what is usual for its type."""
    types = [*USUAL_KW, *table["type"].dropna().unique()]
    for name in plug_kw:
        if name not in types:
            raise InputError(
                f"charging.plug_kw: no station has plugs of type {name!r}. "
                f"{suggest(name, dict.fromkeys(types))}"
            )
    given = table["type"].map(dict(plug_kw)).astype(float).fillna(table["kw"])
    kw = given.fillna(table["type"].map(USUAL_KW).astype(float))
    if kw.isna().any():
        row = table[kw.isna()].iloc[0]
        raise InputError(
            f"{row['where']}: the power of a plug of type {row['type']!r} is not known. Give its "
            f"kW, as in --set charging.plug_kw.{row['type']}=50, or 0 to leave such plugs out."
        )
    if (kw == 0).all():
        raise InputError(
            f"charging.plug_kw is 0 for every plug of {source}. Raise it for one type."
        )
    if len(unused := table[kw == 0]):
        notes.append(
            f"Left out {counted(unused['plugs'].sum(), 'plug')} of type "
            f"{listed(unused['type'].unique())}, for which charging.plug_kw is 0."
        )
    return table.assign(kw=kw, is_assumed=given.isna())[kw > 0]


def _assumed_in_words(table: pd.DataFrame) -> str:
    plugs = table.groupby("type")["plugs"].sum()
    powers = (
        f"{USUAL_KW[name]:g} kW for {counted(plugs[name], f'{name} plug')}"
        for name in USUAL_KW
        if name in plugs
    )
    fastest = str(max(plugs.index, key=USUAL_KW.__getitem__))
    return (
        f"Some stations give no kW, so it was assumed: {listed(powers)}. To change one, add "
        f"--set charging.plug_kw.{fastest}=KW."
    )


def _places_of_zone(name: str, city: City, routes: Routes | None, where: str) -> list[int]:
    zones = zones_called(name, city, where).tolist()
    return [middle_of(zone, routes) for zone in zones] if routes else zones


def _at_points(
    table: pd.DataFrame,
    city: City,
    routes: Routes | None,
    source: str,
    notes: list[str],
    is_all: bool,
) -> pd.DataFrame:
    """Those of some stations that are in the city, with their `place`."""
    if table.empty:
        return table
    if not has_points(city, routes):
        raise InputError(
            f"{table['where'].iloc[0]}: a station has coordinates, and the zones of {city.name} "
            "have none. Give the station a zone, or the zones a lon and a lat."
        )
    lon, lat = table[["lon", "lat"]].to_numpy().T
    place, apart_m = places_of_points(lon, lat, city, routes)
    is_outside = place == OUTSIDE
    if len(outside := table[is_outside]):
        swapped, _ = places_of_points(lat[is_outside], lon[is_outside], city, routes)
        suspects = outside[swapped != OUTSIDE]
        if is_outside.all() and is_all:
            mend = "Check that lon and lat are not swapped, and that this is the right city."
            if len(suspects):
                mend = "Their lon and lat look swapped: exchange the two."
            raise InputError(
                f"{table['where'].iloc[0]}: the station at lon {lon[0]:g}, lat {lat[0]:g} is "
                f"outside {city.name}, and none is inside. {mend}"
            )
        notes.append(
            f"The study left out {_counted_plugs(outside)} outside {city.name}: {_named(outside)}."
        )
        if len(suspects):
            notes.append(f"{source}: lon and lat look swapped for {_named(suspects)}.")
    if len(far := table[~is_outside & (apart_m > _TO_JUNCTION_M)]):
        notes.append(
            f"The study moved {_counted_plugs(far)} over {_TO_JUNCTION_M:,} m, to the nearest "
            f"junction: {_named(far)}."
        )
    return table.assign(place=place)[~is_outside]


def _counted_plugs(table: pd.DataFrame) -> str:
    return f"{counted(table['row'].nunique(), 'station')} ({counted(table['plugs'].sum(), 'plug')})"


def _named(table: pd.DataFrame) -> str:
    names = (
        row.name if isinstance(row.name, str) else f"({row.lon:g}, {row.lat:g})"
        for row in table.drop_duplicates("row").itertuples()
    )
    return listed(names, 3)


def places_of_points(
    lon: Floats, lat: Floats, city: City, routes: Routes | None
) -> tuple[Ints, Floats]:
    """The place of each point, or `OUTSIDE`; and the metres to its junction, if on streets."""
    zone = _in_outlines(lon, lat, city)
    has_outline = city.zones.index.isin(list(city.outlines))
    if routes:
        place, apart_m = _nearest(lon, lat, routes.lon, routes.lat)
        # Streets may run on beyond the outlines, and cars can drive to a station that is on one.
        reach_m = np.where(has_outline[routes.zone[place]], _MARGIN_M, _TO_JUNCTION_M)
        return np.where((zone != OUTSIDE) | (apart_m <= reach_m), place, OUTSIDE), apart_m
    centres = centres_of(city.zones)
    others = np.flatnonzero(~has_outline & np.isfinite(centres).all(axis=1))
    if len(others):
        nearest, apart_m = _nearest(lon, lat, *centres[others].T)
        zone = np.where((zone == OUTSIDE) & (apart_m <= _TO_CENTRE_M), others[nearest], zone)
    return zone, np.zeros(len(zone))


def _in_outlines(lon: Floats, lat: Floats, city: City) -> Ints:
    zone = np.full(len(lon), OUTSIDE)
    if not city.outlines:
        return zone
    from ridesim.geo.shapes import Shapes  # geopandas is slow to load

    shapes = Shapes.from_outlines(city.outlines)
    # A city's projection fails on the far side of the earth, so only near points are put on it.
    west, south, east, north = shapes.zones.total_bounds
    is_near = (west - 1 < lon) & (lon < east + 1) & (south - 1 < lat) & (lat < north + 1)
    outline = shapes.nearest(lon[is_near], lat[is_near], _MARGIN_M)
    zone_of_outline = city.zones.index.get_indexer(shapes.zones.index)
    zone[is_near] = np.where(outline >= 0, zone_of_outline[outline], OUTSIDE)
    return zone


def _nearest(lon: Floats, lat: Floats, to_lon: Floats, to_lat: Floats) -> tuple[Ints, Floats]:
    """For each point, the position of the nearest of some others, and the metres to it."""
    from scipy.spatial import KDTree  # slow to load

    plane = Plane.around(to_lon, to_lat)
    # Of several at one spot, take the first.
    spots, first = np.unique(plane.metres(to_lon, to_lat), axis=0, return_index=True)
    apart_m, spot = KDTree(spots).query(plane.metres(lon, lat))
    return first[spot], apart_m
