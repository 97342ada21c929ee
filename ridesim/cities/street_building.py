"""Giving a city streets: its own or a lattice, fitted to its trips or else to its zone table."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ridesim.cities.street_mending import doubts, mended
from ridesim.cities.street_times import Drives, fit_streets
from ridesim.common import limits
from ridesim.common.arrays import Bools, Floats, Ints, ratio, sum_by
from ridesim.common.errors import InputError
from ridesim.common.progress import log
from ridesim.geo.lattice import best_angle, lattice
from ridesim.geo.paths import main_part
from ridesim.geo.plane import FARTHEST_M, Junctions, Plane
from ridesim.model.city import City
from ridesim.model.clock import DAY
from ridesim.model.streets import Streets
from ridesim.trips.places import centres_of
from ridesim.trips.trips import Remark, Trips

if TYPE_CHECKING:
    from ridesim.geo.shapes import Shapes

_MOST_TRIPS = 400_000  # that are kept to fit to
_FEWEST_TRIPS = 1_000  # with coordinates; the ends of fewer would not cover a city
_MOST_CELLS = 50_000_000  # destinations × junctions, which is what a round of fitting costs
_TABLE_DRIVES = 30_000  # that are drawn from a zone table, where there are no trips to fit to
_TABLE_CELLS = 3_000_000  # destinations × junctions, for those
_BEYOND_M = 300, 2_000, 20_000, 1e7  # outside the zones, as along a shore or over a bridge
_MOST_MISSED = 0.05  # of the trips, for want of a junction near
_DOTS = 400_000  # laid over the zones, where there are no coordinates


class TripSample:
    """An even sample of the trips that have coordinates or centres, however many there are."""

    def __init__(self) -> None:
        self._parts: list[Trips] = []
        self._share = 1.0
        self._rng = np.random.default_rng(0)

    def add(self, trips: Trips) -> None:
        """Take in a batch."""
        if trips.points.shape[1]:
            self._parts.append(self._thinned(trips, self._share))
        while sum(len(part.origin) for part in self._parts) > _MOST_TRIPS:
            self._parts = [self._thinned(p, 0.8) for p in self._parts]
            self._share = self._share * 0.8

    def trips(self) -> Trips | None:
        """The sample; None if it is too small to fit streets to."""
        if sum(_has_points(part).sum() for part in self._parts) < _FEWEST_TRIPS:
            return None
        return Trips._make(map(np.concatenate, zip(*self._parts, strict=True)))

    def _thinned(self, trips: Trips, share: float) -> Trips:
        is_placed = _has_points(trips) | trips.have(Remark.CENTRE)
        return trips.take((self._rng.random(len(trips.origin)) < share) & is_placed)


def _has_points(trips: Trips) -> Bools:
    return ~np.isnan(trips.points.sum(axis=1))


def built_streets(
    city: City, shapes: "Shapes", real: Streets | None, trips: Trips | None
) -> Streets:
    """The streets of a city that is being built."""
    if real:
        if not (joined := main_part(real)).all():
            log.warning(
                "%s of %s junctions do not connect with the rest both ways, as at the edge of an "
                "extract, and are left out. Trips near them may be dropped on streets.",
                f"{(~joined).sum():,}",
                f"{len(joined):,}",
            )
        streets, notes = mended(_in_zones(real.among(joined), shapes), city.zones, "--streets")
        limits.check(len(streets), limits.JUNCTIONS, "junctions", limits.FEWER_JUNCTIONS)
        for note in notes:
            log.warning("%s", note)
    elif trips:
        streets = _lattice_over_trips(city, shapes, trips)
    else:
        streets = _lattice_over(city, *_dots_in(shapes))
    streets = replace(
        streets,
        ids=np.arange(len(streets)),
        lon=streets.lon.round(6),
        lat=streets.lat.round(6),
        km=streets.km.round(3),
    )
    if trips is None:
        return _scaled_to_table(streets, city)
    junctions = Junctions(streets)
    origin, destination = (junctions.nearest(*end.T) for end in np.hsplit(trips.points, 2))
    pickups = _weights(streets, origin, trips.origin[np.isnan(trips.points[:, 0])])
    dropoffs = _weights(streets, destination, trips.destination[np.isnan(trips.points[:, 2])])
    streets = replace(streets, pickups=pickups, dropoffs=dropoffs)
    near = (origin >= 0) & (destination >= 0)
    if (missed := 1 - near[_has_points(trips)].mean()) > _MOST_MISSED:
        log.warning(
            f"{missed:.0%} of the trips have an end over {FARTHEST_M} m from these streets, and a "
            "replay on streets will leave them out. Use a --streets file that has the side streets "
            "too."
        )
    timed = near & (trips.seconds > 0)
    if timed.sum() < _FEWEST_TRIPS:
        return _scaled_to_table(streets, city)
    timed &= _some_ends(np.where(timed, destination, -1), _MOST_CELLS // len(streets))
    drives = Drives(
        origin[timed], destination[timed], trips.wall_s[timed] % DAY, trips.seconds[timed]
    )
    return fit_streets(streets, drives, city.trip_seconds.starts_s, by_street=True)


def streets_of(city: City) -> tuple[Streets, list[str]]:
    """The streets that a run in a city takes, and what a reader should know of them."""
    if own := city.streets() if callable(city.streets) else city.streets:
        streets, notes = mended(own, city.zones, city.name)
        return streets, notes + doubts(own, city.zones)
    centres = centres_of(city.zones)
    if np.isnan(centres).any():
        raise InputError(
            f"The city {city.name} has no streets, and no centres of zones to lay a lattice "
            "around. Add the tables nodes and streets, or lon and lat to its zones; or use "
            "--positions zones."
        )
    streets = _scaled_to_table(_lattice_over(city, *_dots_around(*centres.T)), city)
    return streets, [
        f"{city.name} has no streets, so a lattice of {len(streets):,} junctions was laid around "
        "its zones' centres, and scaled to its travel times. `city build` fits a better one."
    ]


def _weights(streets: Streets, junction: Ints, zone: Ints) -> Floats:
    """How many trips end at each junction. Those with only a zone are shared among its own."""
    zones = streets.zone.max() + 1
    is_inside = streets.pickups > 0
    each = ratio(sum_by(zone, None, zones), sum_by(streets.zone[is_inside], None, zones), 0)
    exact = sum_by(junction[junction >= 0], None, len(streets))
    return exact + (each[streets.zone] * is_inside).round(2)


def _in_zones(streets: Streets, shapes: "Shapes") -> Streets:
    """The junctions in the zones, and enough of those outside to join them. Riders are inside."""
    zone = shapes.locate(streets.lon, streets.lat).astype(np.int64)
    inside = zone >= 0
    weights = (inside & streets.may_stop).astype(float)
    streets = replace(streets, pickups=weights, dropoffs=weights)
    for beyond_m in _BEYOND_M:
        zone[~inside] = shapes.nearest(streets.lon[~inside], streets.lat[~inside], beyond_m)
        near = replace(streets, zone=zone).among(zone >= 0)
        if near.pickups[main_part(near)].sum() >= 0.9 * weights.sum():
            break
    return near


def _lattice_over_trips(city: City, shapes: "Shapes", trips: Trips) -> Streets:
    has_points = _has_points(trips)
    trips = trips.take(has_points)
    lon, lat = np.vstack([*np.hsplit(trips.points, 2), centres_of(city.zones)]).T
    plane = Plane.around(lon, lat)
    count = len(trips.origin)
    points = plane.metres(lon, lat)
    timed = np.flatnonzero(trips.seconds > 0)[:: count // 20_000 + 1]
    angle = best_angle(points[count + timed] - points[timed], trips.seconds[timed])
    zone = np.concatenate([trips.origin, trips.destination, np.arange(len(city.zones))])
    streets = lattice(plane, points, zone, angle)
    # Where many ends have a junction to themselves, another day's would have none. Riders who
    # have only a zone may be anywhere in it.
    alone = np.bincount(Junctions(streets).nearest(lon, lat, however_far=True)) == 1
    if max(alone.sum(), (~has_points).sum()) > _MOST_MISSED * count:
        other, dots, dots_zone = _dots_in(shapes)
        points = np.vstack([points, plane.metres(*other.degrees(dots))])
        streets = lattice(plane, points, np.append(zone, dots_zone), angle)
    return mended(streets, city.zones, city.name)[0]


def _lattice_over(city: City, plane: Plane, points: Floats, zone: Ints) -> Streets:
    centres = plane.metres(*centres_of(city.zones).T)
    origin, destination, _, seconds = _table_drives(city, np.random.default_rng(0))
    angle = best_angle((centres[destination] - centres[origin])[:5_000], seconds[:5_000])
    points = np.vstack([points, centres])
    zone = np.append(zone, np.arange(len(centres)))
    return mended(lattice(plane, points, zone, angle), city.zones, city.name)[0]


def _dots_in(shapes: "Shapes") -> tuple[Plane, Floats, Ints]:
    """Points all over the zones, and the zone of each."""
    lon, lat = shapes.zones.total_bounds.reshape(2, 2).T
    plane = Plane.around(lon, lat)
    dots = _dots(*plane.metres(lon, lat))
    zone = shapes.locate(*plane.degrees(dots))
    return plane, dots[zone >= 0], zone[zone >= 0]


def _dots_around(lon: Floats, lat: Floats) -> tuple[Plane, Floats, Ints]:
    """Points around the centres, most of the way to the next, and the zone of each."""
    from scipy.spatial import KDTree

    plane = Plane.around(lon, lat)
    tree = KDTree(centres := plane.metres(lon, lat))
    reach_m = np.nan_to_num(0.8 * tree.query(centres, k=2)[0][:, 1], posinf=1000)
    dots = _dots(centres.min(axis=0) - reach_m.max(), centres.max(axis=0) + reach_m.max())
    apart_m, zone = tree.query(dots)
    return plane, dots[apart_m <= reach_m[zone]], zone[apart_m <= reach_m[zone]]


def _dots(low: Floats, high: Floats) -> Floats:
    step_m = max(80, np.sqrt(np.prod(high - low) / _DOTS))
    return np.mgrid[low[0] : high[0] : step_m, low[1] : high[1] : step_m].reshape(2, -1).T


def _scaled_to_table(streets: Streets, city: City) -> Streets:
    """Fit to drives between random junctions, which take as long as the zone table says."""
    rng = np.random.default_rng(0)
    drives = _table_drives(city, rng)
    order = rng.permutation(len(streets))
    order = order[streets.may_stop[order]]
    order = order[np.argsort(streets.zone[order], kind="stable")]
    sizes = np.bincount(streets.zone[order])
    first = np.cumsum(sizes) - sizes
    few = max(2, _TABLE_CELLS // len(streets) // len(sizes))
    origin = order[first[drives.origin] + rng.integers(sizes[drives.origin])]
    end = order[first[drives.destination] + rng.integers(sizes[drives.destination].clip(max=few))]
    drives = drives._replace(origin=origin, destination=end)
    return fit_streets(streets, drives, city.trip_seconds.starts_s, by_street=False)


def _table_drives(city: City, rng: np.random.Generator) -> Drives:
    """Drives between zones, drawn mostly as the demand is."""
    table = city.trip_seconds
    demand = city.demand_per_hour
    listed = np.isfinite(table.values)
    weights = listed / listed.sum() / 20
    if demand and (rates := demand.values[demand.period(table.starts_s)] * listed).any():
        weights += rates / rates.sum()
    cell = rng.choice(weights.size, _TABLE_DRIVES, p=weights.ravel() / weights.sum())
    period, origin, destination = np.unravel_index(cell, weights.shape)
    return Drives(origin, destination, table.starts_s[period], table.values.take(cell))


def _some_ends(destination: Ints, most: int) -> np.ndarray:
    """Which drives go to a random sample of `most` destinations. Busier ones are likelier in it."""
    ends, counts = np.unique(destination[destination >= 0], return_counts=True)
    draws = np.random.default_rng(0).exponential(size=len(ends)) / np.sqrt(counts)
    return np.isin(destination, ends[np.argsort(draws)[:most]])
