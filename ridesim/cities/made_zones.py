"""Make zones for trips that have coordinates and no shapes.

The ends of the trips are counted on a fine grid. The ground around them, less stray points, is the
city. It is shared out among centres found by k-means, so each zone is the ground nearest to one.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ridesim.common import limits
from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.common.errors import InputError
from ridesim.common.progress import log, progress
from ridesim.geo.plane import Plane, apart_km
from ridesim.geo.shape_files import LON_LAT
from ridesim.geo.shapes import Shapes
from ridesim.networks.area import in_lon_lat
from ridesim.networks.junctions import Roads

_SQUARES_A_DEGREE = 1000  # so a square is about 100 m across

_NEAR_KM = 100  # from the middle, within which any end may be in the city
_FAR_KM = 500  # from the middle, beyond which no end is in the city
_LEAST_MARGIN_M = 400
_MOST_MARGIN_M = 3000
_COVERED = 0.995  # of the ends, that the margins around the others should reach
_DISCS_APART_M = 150  # a disc around every square would make much the same ground, more slowly
_CLOSING_M = 200  # the ground is grown by this and shrunk again, which closes narrow gaps
_DETAIL_M = 40
_LEAST_SHARE = 0.0005  # of the ends, for a piece of ground that lies apart
_LEAST_ENDS = 5  # for such a piece, however few trips there are

_MOST_ZONES = 250  # unless more are asked for
_LEAST_RADIUS_M = 420  # of a zone that is split unasked: that of a square kilometre
_LEAST_SQUARES = 6  # of such a zone. With fewer, its docks could be taken for its centre
_EVENNESS = 0.75  # the power of its ends that a square weighs; at 1, thin zones grow too large
_ROUNDS = 30

_STREETS_IN_A_NAME = 2
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


class _Squares(NamedTuple):
    """The squares of the grid that have trips: where each is, in metres, and its count of ends."""

    xy: Floats
    ends: Floats

    def take(self, rows: Bools | Ints) -> Self:
        return self._replace(xy=self.xy[rows], ends=self.ends[rows])

    @property
    def weights(self) -> Floats:
        return self.ends**_EVENNESS

    @property
    def centre(self) -> Floats:
        return np.average(self.xy, axis=0, weights=self.weights)

    @property
    def radius_m(self) -> float:
        """The root of the mean squared distance from the centre."""
        squared = np.square(self.xy - self.centre).sum(axis=1)
        return float(np.sqrt(np.average(squared, weights=self.weights)))


def make_zones(batches: Iterable[Floats], count: int | None, source: str) -> Shapes:
    """Zones that cover where trips begin and end, and are smaller where there are more.

    Args:
        batches: Rows of longitude and latitude, one for each end of a trip.
        count: How many zones; unless given, as many as suit the trips.
        source: What to call the trips in a message.
    """
    points, ends = _counted(batches)
    if not len(points):
        raise InputError(
            f"{source} has no longitudes and latitudes to make zones from. Trips must give them in "
            "degrees, so convert any in metres or feet; the key `crs` is only for streets."
        )
    progress("Making zones")
    middle = _median(points, ends)
    is_near = _are_near(points, ends, middle)
    plane = Plane(*middle)
    squares = _Squares(plane.metres(*points[is_near].T), ends[is_near])
    ground = _ground(squares)
    squares = squares.take(shapely.intersects_xy(ground, *squares.xy.T))

    centres = _settled(squares, _first_centres(squares, count))
    centres = centres[np.argsort(np.hypot(*centres.T), kind="stable")]
    cells = shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=ground, ordered=True)
    outlines = (
        shapely.intersection(shapely.get_parts(cells), ground) if len(centres) > 1 else [ground]
    )
    # Neighbours share their corners, so their borders still meet in degrees.
    in_degrees = in_lon_lat(outlines, plane)
    if np.ptp(shapely.get_coordinates(in_degrees)[:, 0]) > 180:
        raise InputError(
            f"{source}: no zones can be made across the 180th meridian. Add --zones FILE."
        )
    zones = gpd.GeoDataFrame(
        {"name": _zone_names(_landmarks(squares, centres), plane)},
        geometry=list(in_degrees),
        index=pd.Index([f"Z{n + 1}" for n in range(len(centres))], name="zone"),
        crs=LON_LAT,
    )
    _mention(shapely.area(outlines) / 1e6, int(ends.sum() - squares.ends.sum()))
    return Shapes(zones)


def named_after_streets(shapes: Shapes, roads: Roads) -> Shapes:
    """Put the longest named streets of each zone before its name: `Broadway, Wall Street, …`."""
    roads = roads.take(roads.may_stop)
    outlines = shapes.zones.geometry.to_numpy()
    zone, road = shapely.STRtree(roads.lines).query(outlines, "intersects")
    inside = shapely.intersection(roads.lines[road], outlines[zone])
    share = shapely.length(inside) / shapely.length(roads.lines[road]).clip(1e-12)
    table = pd.DataFrame({"zone": zone, "street": roads.name[road], "km": roads.km[road] * share})
    # osmnx writes a list for a street that changes its name.
    table = table[[street[:1] not in ("", "[") for street in table["street"]]]
    if table.empty:
        return shapes
    km = table.groupby(["zone", "street"])["km"].sum().sort_values(ascending=False, kind="stable")
    longest = km.reset_index().groupby("zone").head(_STREETS_IN_A_NAME)
    streets = longest.groupby("zone")["street"].agg(", ".join)
    names = [
        f"{streets[at]}, {name}" if at in streets else name
        for at, name in enumerate(shapes.zones["name"])
    ]
    return replace(shapes, zones=shapes.zones.assign(name=names))


def _zone_names(landmarks: Floats, plane: Plane) -> list[str]:
    """Name each zone by a point in it, given in metres from the middle of the city.

    `3.2 km NE of centre (40.758, -73.986)` ends with what a web map takes.
    """
    names = []
    for (east, north), lon, lat in zip(landmarks, *plane.degrees(landmarks), strict=True):
        bearing = _COMPASS[round(np.degrees(np.arctan2(east, north)) / 45) % 8]
        km = np.hypot(east, north) / 1000
        where = f"{km:.1f} km {bearing} of centre" if km >= 0.05 else "Centre"
        names.append(f"{where} ({lat:.3f}, {lon:.3f})")
    return names


def _counted(batches: Iterable[Floats]) -> tuple[Floats, Floats]:
    """The longitude and latitude of each square that has ends, and how many it has."""
    squares = np.empty(0, complex)
    ends: np.ndarray = np.empty(0)
    for points in batches:
        on_earth = (np.abs(points) <= (180, 90)).all(axis=1)
        column, row = np.round(points[on_earth] * _SQUARES_A_DEGREE).T
        squares, at = np.unique(np.append(squares, column + 1j * row), return_inverse=True)
        ends = np.bincount(at, np.append(ends, np.ones(len(row))))
    return np.column_stack([squares.real, squares.imag]) / _SQUARES_A_DEGREE, ends


def _quantile(values: Floats, share: float, weights: Floats) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))


def _median(points: Floats, ends: Floats) -> Floats:
    """The middle of the ends around the busiest degree, so that a second city cannot move it."""
    degrees, at = np.unique(points.round(), axis=0, return_inverse=True)
    # By the root, since one spot that stands for "unknown" may have more ends than the city.
    busiest = degrees[np.bincount(at.ravel(), np.sqrt(ends)).argmax()]
    near = apart_km(points, busiest[None]) <= _FAR_KM
    return np.array([_quantile(axis, 0.5, ends[near]) for axis in points[near].T])


def _are_near(points: Floats, ends: Floats, middle: Floats) -> Bools:
    """Which points could be a ride away from the others."""
    km = apart_km(points, middle[None])
    usual_km = _quantile(km, 0.75, ends * (km <= _FAR_KM))
    return km <= np.clip(5 * usual_km, _NEAR_KM, _FAR_KM)


def _margins_m(squares: _Squares) -> Floats:
    """The ground to add around each square, so that another day's trips fall inside the city."""
    apart_m = KDTree(squares.xy).query(squares.xy, k=4)[0]
    apart_m[np.isinf(apart_m)] = 0
    to_next_square_m = apart_m[:, 1]
    to_next_end_m = np.where(squares.ends > 1, 0, to_next_square_m)
    between_spots_m = np.quantile(to_next_square_m, 0.9)  # large if they are centres of tracts
    to_cover_m = _quantile(to_next_end_m, _COVERED, squares.ends)  # large if trips are few
    # A stray point gets no more than these, or it would join itself to the city.
    widest_m = min(max(between_spots_m, to_cover_m), _MOST_MARGIN_M)
    return np.maximum(np.minimum(apart_m.max(axis=1), widest_m), _LEAST_MARGIN_M)


def _ground(squares: _Squares) -> shapely.Geometry:
    """All within a margin of the ends, with gaps and holes filled, less pieces with few ends."""
    _, some = np.unique(np.round(squares.xy / _DISCS_APART_M), axis=0, return_index=True)
    radii_m = _margins_m(squares)[some] + _DISCS_APART_M + _CLOSING_M
    discs = shapely.buffer(shapely.points(squares.xy[some]), radii_m, quad_segs=3)
    shores = shapely.get_exterior_ring(shapely.get_parts(shapely.union_all(discs)))
    closed = shapely.union_all(shapely.polygons(shores)).buffer(-_CLOSING_M).simplify(_DETAIL_M)
    pieces = shapely.get_parts(closed)
    ends = np.array([squares.ends[shapely.intersects_xy(p, *squares.xy.T)].sum() for p in pieces])
    enough = min(max(_LEAST_ENDS, _LEAST_SHARE * ends.sum()), ends.max())
    return shapely.multipolygons(pieces[ends >= enough])


def _first_centres(squares: _Squares, count: int | None) -> Floats:
    """Halve the zone that is busiest for its size, until there are enough."""
    most = len(squares.xy)
    if count is not None:
        limits.check(count, limits.ZONES, "zones", "Ask for fewer --regions.")
        if not 1 <= count <= most:
            raise InputError(
                f"The trips begin and end at {most:,} places that are 100 m or more apart, which "
                f"cannot make {count} zones. Ask for 1 to {most} --regions."
            )
    trips = squares.ends.sum() / 2
    # Each pair of zones then has one trip, on average.
    wanted = count or int(np.clip(np.sqrt(trips), 2, _MOST_ZONES))

    def need(zone: _Squares) -> float:
        is_small = zone.radius_m < _LEAST_RADIUS_M or len(zone.xy) < _LEAST_SQUARES
        if len(zone.xy) == 1 or (is_small and count is None and zone is not squares):
            return 0
        return float(zone.weights.sum()) * zone.radius_m**2

    zones = [squares]
    needs = [need(squares)]
    while len(zones) < wanted and max(needs) > 0:
        neediest = int(np.argmax(needs))
        del needs[neediest]
        halves = _halves(zones.pop(neediest))
        zones += halves
        needs += map(need, halves)
    return np.array([zone.centre for zone in zones])


def _halves(zone: _Squares) -> list[_Squares]:
    """Cut a zone across its length, and let the two centres settle."""
    offsets = zone.xy - zone.centre
    length = np.linalg.eigh((offsets.T * zone.weights) @ offsets).eigenvectors[:, -1]
    is_beyond = offsets @ length > 0
    centres = _settled(zone, np.array([zone.take(is_beyond).centre, zone.take(~is_beyond).centre]))
    nearest = KDTree(centres).query(zone.xy)[1]
    return [zone.take(nearest == half) for half in (0, 1)]


def _settled(squares: _Squares, centres: Floats) -> Floats:
    """Lloyd's algorithm: move each centre to the middle of the squares that are nearest to it."""
    weights = squares.weights
    nearest = KDTree(centres).query(squares.xy)[1]
    for _ in range(_ROUNDS):
        total = np.bincount(nearest, weights, len(centres))
        sums = np.column_stack(
            [np.bincount(nearest, weights * x, len(total)) for x in squares.xy.T]
        )
        moved = np.divide(sums, total[:, None], out=centres.copy(), where=total[:, None] > 0)
        then_nearest = KDTree(moved).query(squares.xy)[1]
        if len(np.unique(then_nearest)) < np.count_nonzero(total):  # a zone would be left empty
            break
        centres = moved
        if (then_nearest == nearest).all():
            break
        nearest = then_nearest
    return centres


def _landmarks(squares: _Squares, centres: Floats) -> Floats:
    """The square with trips that is nearest to each centre, which may itself be in a lake."""
    return squares.xy[KDTree(squares.xy).query(centres)[1]]


def _mention(areas_km2: Floats, strays: int) -> None:
    left_out = f" {strays:,} stray ends of trips lie outside them." if strays else ""
    log.warning(
        "No zone shapes were given, so zones were made around the trips: %s, of %s to %s km².%s "
        "--regions N sets how many, and --zones FILE gives your own.",
        f"{len(areas_km2):,}",
        f"{areas_km2.min():,.1f}",
        f"{areas_km2.max():,.1f}",
        left_out,
    )
