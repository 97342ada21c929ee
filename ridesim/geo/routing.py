"""How far apart zones are: in a straight line, or along the streets."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ridesim.geo.shapes import Shapes
from ridesim.model.arrays import Floats, Ints
from ridesim.model.errors import InputError, listed
from ridesim.model.progress import log, progress

if TYPE_CHECKING:
    from ridesim.geo.streets import Streets

# Two random points in a square are 0.52 of its side apart, on average.
_WITHIN_ZONE = 0.52
_JUNCTIONS_A_ZONE = 8  # one alone would be at the mercy of its one-way streets


class Routes(NamedTuple):
    """Two measures of the route between each pair of zones.

    Attributes:
        km: Its length.
        effort: What the time to drive it is roughly proportional to, in any unit.
    """

    km: Floats
    effort: Floats


def straight_routes(shapes: Shapes) -> Routes:
    """From centre to centre."""
    km = shapes.centre_km()
    np.fill_diagonal(km, _WITHIN_ZONE * np.sqrt(shapes.metric.area.to_numpy()) / 1000)
    km = np.maximum(km, 0.01)
    return Routes(km, km)


def street_routes(shapes: Shapes, streets: "Streets") -> Routes:
    """The shortest and the quickest way, averaged over the junctions around both centres."""
    progress("Routing")
    points = streets.junctions.to_crs(shapes.zones.crs)
    zone_of = shapes.locate(points.x.to_numpy(), points.y.to_numpy())
    on_plane, chosen = points.to_crs(shapes.metric.crs), []
    for zone, centre in enumerate(shapes.centres):
        inside = np.flatnonzero(zone_of == zone)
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
    measures = (_mean_paths(streets, costs, chosen) for costs in (streets.km, streets.free_flow_s))
    return Routes(*(np.where(m > 0, m, straight * np.nanmedian(m / straight)) for m in measures))


def _mean_paths(streets: "Streets", costs: Floats, chosen: list[Ints]) -> Floats:
    """The mean least cost from one zone's junctions to another's; NaN within a zone."""
    # Parallel links would be added up, and a free link would be no link.
    least = pd.Series(costs + 1e-9).groupby([streets.tail, streets.head]).min()
    ends = tuple(least.index.get_level_values(end).to_numpy(np.int32) for end in (0, 1))
    graph = sparse.csr_array((least.to_numpy(), ends), shape=(len(streets.junctions),) * 2)
    reached = [zone for zone, junctions in enumerate(chosen) if len(junctions)]
    means = np.full((len(chosen),) * 2, np.nan)
    for zone in reached:
        paths = dijkstra(graph, indices=chosen[zone]).mean(axis=0)
        means[zone, reached] = [paths[chosen[other]].mean() for other in reached]
    np.fill_diagonal(means, np.nan)
    return means
