"""Which shapes trips are placed in: those named, New York's if they fit, or a city's outlines."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ridesim.common.arrays import Floats
from ridesim.common.errors import InputError
from ridesim.download import cache
from ridesim.files.cells import label
from ridesim.model.city import NEW_YORK, City
from ridesim.model.zones import ZoneIndex
from ridesim.trips.columns.layout import Layout
from ridesim.trips.keys import Reading
from ridesim.trips.places import Places, centres_of, coordinates

if TYPE_CHECKING:
    from ridesim.geo.shapes import Shapes

_OTHER_AREAS = re.compile(r"(?i)community|tract|district|ward|zip|post|station|(?<![a-z])taz")


def shapes_for(
    reading: Reading, city: City | None, layouts: Sequence[Layout], for_building: bool
) -> "Shapes | None":
    """The shapes that the user named, or else the fetched ones if they are wanted and fit."""
    if reading.zones:
        return _read(reading.zones, reading, city, layouts)
    only_points = any(layout.places == [layout.points] for layout in layouts)
    may_be_stations = city is not None and any(layout.points for layout in layouts)
    fetched = cache.fetched_zones()
    if not fetched or not (for_building or only_points or may_be_stations):
        return None
    if city is not None and _count_centres(city):
        return _if_the_citys(fetched, reading, city)
    if not _are_in_new_york(fetched, reading, layouts):
        return None
    return _read(fetched, reading, city, layouts)


def outlines_for(city: City, layouts: Sequence[Layout]) -> "Shapes | None":
    """A city's own outlines, if some file can be placed in it only by its coordinates."""
    with_points = [layout for layout in layouts if layout.points]
    if not (city.outlines and with_points):
        return None
    from ridesim.geo.shapes import Shapes

    # Each outline takes the id of one of its region's zones: `Places` looks up those, not regions.
    member = {region: zone for zone, region in city.members.items()}
    outlines = {member.get(zone, zone): wkt for zone, wkt in city.outlines.items()}
    shapes = Shapes.from_outlines(outlines)
    places = Places(city.zones, shapes, city.members, city=city)
    return None if all(places.ids_that_agree(layout) for layout in with_points) else shapes


def _read(path: Path, reading: Reading, city: City | None, layouts: Sequence[Layout]) -> "Shapes":
    from ridesim.geo.shapes import read_shapes

    in_use: list[Collection[str]] = []
    if city:
        in_use.append(city.members or list(city.zones.index))
    else:
        for layout in layouts:
            for way in layout.by_ids:
                in_use.append({label(text) for at in way.values() for text in layout.texts(at)})
    return read_shapes(path, reading.zone_id, in_use, reading.zone_layer, reading.encoding)


def _count_centres(city: City) -> int:
    return int(np.isfinite(centres_of(city.zones)).all(axis=1).sum())


def _if_the_citys(fetched: Path, reading: Reading, city: City) -> "Shapes | None":
    """The fetched shapes, if most of the city's centres lie in the shapes of their own zones."""
    try:
        shapes = _read(fetched, reading, city, [])
    except InputError:  # they have no column of this city's ids
        return None
    index = ZoneIndex(city.zones, city.members)
    zone_of_shape = [*map(index.find, shapes.zones.index), None]
    found = shapes.locate(*centres_of(city.zones).T)
    at_home = sum(zone_of_shape[shape] == zone for zone, shape in enumerate(found))
    return shapes if at_home > _count_centres(city) / 2 else None


def _are_in_new_york(fetched: Path, reading: Reading, layouts: Sequence[Layout]) -> bool:
    """Coordinates tell. Bare ids are taken to be New York's unless something speaks against it."""
    others = [layout for layout in layouts if not layout.tlc]
    if not others:
        return True
    points = np.vstack([_sampled_ends(layout) for layout in others])
    if len(points):
        from ridesim.geo.shape_files import read_polygons
        from ridesim.geo.shapes import Shapes

        shapes = Shapes(read_polygons(fetched, None, None))
        return bool((shapes.locate(*points.T) >= 0).mean() > 0.5)
    ways = [(layout, way) for layout in others for way in layout.by_ids]
    names = [layout.table.header[way["origin"]] for layout, way in ways]
    if reading.timezone not in (None, NEW_YORK) or all(map(_OTHER_AREAS.search, names)):
        return False
    others[0].warn(
        "its zones are taken to be New York's taxi zones. If they are not, add --zones FILE."
    )
    return True


def _sampled_ends(layout: Layout) -> Floats:
    if not layout.points:
        return np.empty((0, 2))
    ends = coordinates(layout.sampled(layout.points), layout).reshape(-1, 2)
    return ends[np.isfinite(ends).all(axis=1)]
