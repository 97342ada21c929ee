"""How far apart zones are: in a straight line, or along the streets."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.common.errors import InputError, listed
from ridesim.common.progress import log, progress
from ridesim.geo.paths import main_part, ways_to
from ridesim.geo.shapes import Shapes
from ridesim.model.streets import Streets

# Two random points in a square are 0.52 of its side apart, on average.
_WITHIN_ZONE = 0.52
_JUNCTIONS_A_ZONE = 8  # one alone would be at the mercy of its one-way streets


class ZoneRoutes(NamedTuple):
    """Two measures of the route between each pair of zones.

    Attributes:
        km: Its length.
        relative_time: What the time to drive it is roughly proportional to, in any unit.
    """

    km: Floats
    relative_time: Floats


def straight_routes(shapes: Shapes) -> ZoneRoutes:
    """From centre to centre."""
    km = shapes.centre_km()
    np.fill_diagonal(km, _WITHIN_ZONE * np.sqrt(shapes.metric.area.to_numpy()) / 1000)
    km = np.maximum(km, 0.01)
    return ZoneRoutes(km, km)


def street_routes(shapes: Shapes, streets: Streets, is_added: Bools) -> ZoneRoutes:
    """The shortest and the quickest way, averaged over the junctions around both centres.

    Those that were added along long streets, several to each, count only where there is no other.
    """
    progress("Routing")
    joined = main_part(streets)
    streets = streets.among(joined)
    is_added = is_added[joined]
    points = gpd.GeoSeries.from_xy(streets.lon, streets.lat, crs=shapes.zones.crs)
    zone_of = shapes.locate(streets.lon, streets.lat)
    on_plane = points.to_crs(shapes.metric.crs)
    chosen = []
    for zone, centre in enumerate(shapes.centres):
        inside = np.flatnonzero(zone_of == zone)
        if not is_added[inside].all():
            inside = inside[~is_added[inside]]
        chosen.append(inside[on_plane.iloc[inside].distance(centre).argsort()[:_JUNCTIONS_A_ZONE]])
    off = [not len(junctions) for junctions in chosen]
    if off.count(False) < 2:
        raise InputError("The streets do not join any two zones. Check --streets and --zones.")
    if any(off):
        log.warning(
            "The streets do not reach zones %s, so straight lines stand in for their routes.",
            listed(shapes.zones.index[off], 12),
        )
    straight = straight_routes(shapes).km
    measures = (_mean_paths(streets, costs, chosen) for costs in (streets.km, streets.seconds))
    return ZoneRoutes(
        *(np.where(m > 0, m, straight * np.nanmedian(m / straight)) for m in measures)
    )


def _mean_paths(streets: Streets, costs: Floats, chosen: list[Ints]) -> Floats:
    """The mean least cost from one zone's junctions to another's; NaN within a zone."""
    reached = [zone for zone, junctions in enumerate(chosen) if len(junctions)]
    means = np.full((len(chosen),) * 2, np.nan)
    for zone in reached:
        paths = np.vstack([t.cost for t in ways_to(streets, chosen[zone], costs)]).mean(axis=0)
        means[reached, zone] = [paths[chosen[other]].mean() for other in reached]
    np.fill_diagonal(means, np.nan)
    return means
