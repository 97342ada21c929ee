"""From what a trip file says of a place to a zone's position."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from ridesim.common.arrays import Floats, Ints
from ridesim.common.errors import InputError
from ridesim.files.cells import is_empty, labels, numbers
from ridesim.files.table import Batch
from ridesim.geo.plane import FARTHEST_M, Junctions, apart_km
from ridesim.model.city import City
from ridesim.model.zones import ZoneIndex
from ridesim.trips.columns.layout import ENDS, Layout

if TYPE_CHECKING:
    from ridesim.geo.shapes import Shapes

# Where a trip's two ends fail differently, the lower number is the reason given.
MISSING = -5
UNKNOWN = -4
OFF_THE_MAP = -3
ELSEWHERE = -2
OFF_STREET = -1

FAULTS = {
    MISSING: "no location",
    UNKNOWN: "unknown zone",
    OFF_THE_MAP: "outside every zone",
    ELSEWHERE: "outside the city",
    OFF_STREET: f"over {FARTHEST_M} m from any junction",
}
NEEDS_SHAPES = "Add --zones FILE, or get New York's with `ridesim fetch zones`."

SAME_SPOT_M = 25  # publishers work a centre out in different ways

_NEAR_ZONES = 4  # a point's own zone has one of the centres that are nearest to it
_NEARLY = 0.9  # of the best fit
_TLC_UNKNOWN = ("264", "265")


class Places:
    """The zones that trips are kept in: a city's, a shape file's, or else any that are named.

    Attributes:
        zones: The zone ids by position. Without a city or shapes it grows as files are read.
        keeps_points: Whether trips keep their coordinates. They do if there are `junctions`, and
            a point is then in the zone of its junction.
    """

    def __init__(
        self,
        zones: pd.DataFrame | None,
        shapes: "Shapes | None",
        members: Mapping[str, str] | None = None,
        junctions: Junctions | None = None,
        keeps_points: bool = False,
        city: City | None = None,
    ) -> None:
        self._city = city
        self.shapes = shapes
        self._junctions = junctions
        self.keeps_points = keeps_points or junctions is not None
        if zones is None and shapes is not None:
            zones = shapes.zones
        self.zones: list[str] = [] if zones is None else list(zones.index)
        self._index = None if zones is None else ZoneIndex(zones, members)
        self._on_map = None if shapes is None else ZoneIndex(shapes.zones)
        self._centres = np.empty((0, 2)) if zones is None else centres_of(zones)
        self._geometry = None if city or zones is None else zones.geometry
        self._met: dict[str, int] = {}

    def choose(self, layout: Layout) -> dict[str, int]:
        """The columns of a trip's ends: the first choice that places nearly as many as any."""
        if self._junctions and layout.points:
            # On streets coordinates come first. Ids that agree place the trips that lack them.
            by_points = self._sampled(layout, layout.points)
            if (by_points >= 0).any() and (ids := self.ids_that_agree(layout)):
                return ids | layout.points
            if not layout.by_ids or (by_points != MISSING).any():
                return layout.points
        ways = layout.places if self.shapes else layout.by_ids
        if not ways:
            cause = f"{layout.table.name} gives coordinates, so it needs the zone shapes."
            raise InputError(f"{cause} {NEEDS_SHAPES}")
        way = ways[0] if len(ways) == 1 else self._best(layout, ways)
        if way is not layout.points and self._index:
            self._check_ids(layout, way)
        return way | layout.points if self.keeps_points and layout.points and self.shapes else way

    def ids_that_agree(self, layout: Layout) -> dict[str, int] | None:
        """A file's first columns of ids that its coordinates mostly bear out, or say nothing of."""
        assert layout.points
        by_points = self._sampled(layout, layout.points)
        placed = by_points >= 0
        for way in layout.by_ids:
            if not placed.any() or (self._sampled(layout, way) == by_points)[placed].mean() >= 0.5:
                return way
        return None

    def _sampled(self, layout: Layout, way: dict[str, int]) -> Ints:
        """The zones of both ends of a file's sampled trips, by some of its columns."""
        if way is layout.points:
            ends = np.hsplit(coordinates(layout.sampled(way), layout), 2)
            return self.of_points(*np.vstack(ends).T)
        return np.concatenate([self.of_labels(layout.sample[way[end]], layout.tlc) for end in ENDS])

    def _check_ids(self, layout: Layout, way: dict[str, int]) -> None:
        """Refuse or question ids that match the zones' only by chance, as stations' numbers may."""
        file = layout.table.name
        name = layout.table.header[way["origin"]]
        if layout.points and not self.shapes and len(self._centres) > _NEAR_ZONES:
            axes = (layout.sample[layout.points[f"origin_{axis}"]] for axis in ("lon", "lat"))
            points = np.column_stack([numbers(c, layout.table.decimal)[0] for c in axes])
            zone = self.of_labels(layout.sample[way["origin"]], layout.tlc)
            rows = np.flatnonzero(
                (zone >= 0) & np.isfinite(points).all(axis=1) & points.any(axis=1)
            )
            apart = np.abs(points[rows, None] - self._centres).sum(axis=2)
            own = apart[np.arange(len(rows)), zone[rows]]
            is_far = ((apart < own[:, None]).sum(axis=1) >= _NEAR_ZONES) | (own > 1)
            if is_far.sum() > len(rows) / 2:
                raise InputError(
                    f"{file}: going by its coordinates, the ids in {name!r} are not those of the "
                    f"city's zones. Check --city, or give the shapes. {NEEDS_SHAPES}"
                )
        elif self.shapes and "station" in name.lower() and "origin" not in layout.given:
            layout.warn(f"the stations in {name!r} are taken to be the zones of those ids.")

    def _best(self, layout: Layout, ways: list[dict[str, int]]) -> dict[str, int]:
        # A copy, so that the ids of the ways not taken do not become zones.
        trial = self if self._index else Places(None, None)
        found = [trial._sampled(layout, way) for way in ways]
        known = [(zones >= 0) | ((zones == ELSEWHERE) & bool(self.shapes)) for zones in found]
        fits = [float(each.sum()) for each in known]
        if ways[-1] is layout.points:
            # Ids count only if they agree with the coordinates.
            for at, zones in enumerate(found[:-1]):
                both = known[at] & known[-1]
                if both.any() and np.mean(zones[both] == found[-1][both]) < 0.5:
                    fits[at] = 0
        return next(way for way, fit in zip(ways, fits, strict=True) if fit >= _NEARLY * max(fits))

    def of_end(self, named: Ints | None, points: Floats) -> Ints:
        """One end's zones, given those of its ids, if any, and its coordinates."""
        if named is not None and not self._junctions:
            return named
        zone = self.of_points(*points.T)
        return zone if named is None else np.where(zone == MISSING, named, zone)

    def kept_points(self, named: Ints | None, points: Floats) -> Floats:
        """The coordinates that one end keeps. Where ids give its zone, only those in that zone."""
        if not self.keeps_points:
            return np.empty((len(points), 0))
        kept = points.copy()
        if named is not None and not self._junctions:
            kept[self.of_points(*points.T) != named] = np.nan
        return kept

    def of_labels(self, cells: pa.Array, tlc: bool) -> Ints:
        """The position of each named zone, or a negative reason."""
        codes, texts = labels(cells)
        return np.array([self._position(text, tlc) for text in texts], np.int32)[codes]

    def of_points(self, lon: Floats, lat: Floats) -> Ints:
        """The position of the zone that holds each point, or a negative reason."""
        if self._junctions:
            found = np.append(self._junctions.zone, OFF_STREET)[self._junctions.nearest(lon, lat)]
        else:
            assert self.shapes is not None
            found = self._in_shapes(self.shapes, lon, lat)
        return np.where(np.isnan(lon) | np.isnan(lat), MISSING, found).astype(np.int32)

    def of_centres(self, lon: Floats, lat: Floats) -> Ints:
        """The same for centres of areas, which need not be near a junction of their own zone."""
        found = self.of_points(lon, lat)
        if not self._junctions:
            return found
        from scipy.spatial import KDTree

        if len(known := np.flatnonzero(np.isfinite(self._centres).all(axis=1))):
            points = np.column_stack([lon, lat])
            nearest = known[KDTree(self._centres[known]).query(points.clip(-360, 360))[1]]
            is_own = apart_km(points, self._centres[nearest]) * 1000 <= SAME_SPOT_M
            found[is_own] = nearest[is_own]
        if shapes := self._outlines or self.shapes:
            inside = self._in_shapes(shapes, lon, lat)
            found = np.where(inside == OFF_THE_MAP, found, inside)
        return found

    @cached_property
    def known_centres(self) -> Floats:
        """The longitude and latitude of every centre that the city or the shapes have."""
        centres = self._centres
        if self.shapes:
            centres = np.vstack([centres, self.shapes.table()[["lon", "lat"]].to_numpy()])
        return np.unique(centres[np.isfinite(centres).all(axis=1)], axis=0)

    @property
    def has_docks(self) -> bool:
        """Whether the zones are docks, or have them."""
        return self._city is not None and self._city.capacity is not None

    @property
    def is_on_a_map(self) -> bool:
        """Whether it is known where the zones are."""
        return bool(np.isfinite(self.middles).any())

    def between_km(self, origin: Ints, destination: Ints) -> Floats:
        """The distance between the centres of some pairs of zones; NaN if it says nothing."""
        km = np.full(len(origin), np.nan)
        rows = (origin != destination) & (np.minimum(origin, destination) >= 0)
        if len(centres := self.middles):
            km[rows] = apart_km(centres[origin[rows]], centres[destination[rows]])
        return km

    def usual_s(self, origin: Ints, destination: Ints) -> Floats:
        """The city's longest time between some pairs of zones; NaN without a city."""
        if self._city is None:
            return np.full(len(origin), np.nan)
        return self._longest_s[origin.clip(0), destination.clip(0)]

    @cached_property
    def _longest_s(self) -> Floats:
        assert self._city
        return np.fmax.reduce(self._city.trip_seconds.values)

    @cached_property
    def middles(self) -> Floats:
        """A point in the middle of each zone. Zones that are shapes have no table of centres."""
        if self._geometry is None:
            return self._centres
        return self._geometry.representative_point().get_coordinates().to_numpy()

    @cached_property
    def _outlines(self) -> "Shapes | None":
        if not (self._city and self._city.outlines):
            return None
        from ridesim.geo.shapes import Shapes

        return Shapes.from_outlines(self._city.outlines)

    def _in_shapes(self, shapes: "Shapes", lon: Floats, lat: Floats) -> Ints:
        by_shape = [self._position(zone, tlc=False) for zone in shapes.zones.index]
        return np.array([*by_shape, OFF_THE_MAP])[shapes.locate(lon, lat)]

    def _position(self, label: str, tlc: bool) -> int:
        if self._index and (at := self._index.find(label)) is not None:
            return at
        if is_empty(label):
            return MISSING
        if tlc and label in _TLC_UNKNOWN:
            return UNKNOWN
        if self._index is None:
            if label not in self._met:
                self._met[label] = len(self.zones)
                self.zones.append(label)
            return self._met[label]
        if self.shapes is None or self._on_map is None:
            return ELSEWHERE
        if (shape := self._on_map.find(label)) is None:
            return UNKNOWN
        at = self._index.find(self.shapes.zones.index[shape])
        return ELSEWHERE if at is None else at


def centres_of(zones: pd.DataFrame) -> Floats:
    """The longitude and latitude of each zone's centre; NaN where the table gives none."""
    return pd.DataFrame(zones).reindex(columns=["lon", "lat"]).to_numpy(float)


def coordinates(batch: Batch, layout: Layout) -> Floats:
    """The longitude and latitude of both ends. Meters write 0, 0 for a place that they lack."""
    cells = (batch.columns[f"{end}_{axis}"] for end in ENDS for axis in ("lon", "lat"))
    points = np.column_stack([numbers(each, layout.table.decimal)[0] for each in cells])
    for end in np.hsplit(points, 2):
        end[~end.any(axis=1)] = np.nan
    return points
