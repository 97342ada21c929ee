"""A lattice of streets, for a city whose own are not known."""

from dataclasses import replace

import numpy as np
from scipy.spatial import Delaunay, KDTree

from ridesim.common.arrays import Floats, Ints
from ridesim.geo.plane import Plane
from ridesim.model.streets import Streets

_FINEST_M = 200.0
_COARSEST_M = 280.0  # which still leaves every point within 200 m of a junction
_USUAL_JUNCTIONS = 6_000
_MOST_JUNCTIONS = 30_000
_SECONDS_A_KM = 200.0  # until it is fitted


def lattice(plane: Plane, points: Floats, zone: Ints, angle: float) -> Streets:
    """A junction in every square that has one of some points, in the zone that most of them are.

    Neighbours are joined both ways, and so are junctions with nothing but a gap between them.
    """
    turned = points @ _turn(angle)
    spacing = _FINEST_M
    if len(_squares(turned, spacing)[0]) == 1:  # a street takes two junctions
        turned = np.vstack([turned, turned[0] + (spacing, 0)])
        zone = np.append(zone, zone[0])
    for most, coarsest in (_USUAL_JUNCTIONS, _COARSEST_M), (_MOST_JUNCTIONS, np.inf):
        while len(_squares(turned, spacing)[0]) > most and spacing < coarsest:
            spacing = min(spacing * 1.1, coarsest)
    squares, square = _squares(turned, spacing)
    votes, counts = np.unique(square * (zone.max() + 1) + zone, return_counts=True)
    winners = np.zeros(len(squares), np.int64)
    by_count = votes[np.argsort(counts, kind="stable")]
    winners[by_count // (zone.max() + 1)] = by_count % (zone.max() + 1)
    one, other = _neighbours(squares)
    km = np.tile(np.linalg.norm(squares[one] - squares[other], axis=1) * spacing / 1000, 2)
    lon, lat = plane.degrees(squares * spacing @ _turn(angle).T)
    ends = np.append(one, other), np.append(other, one)
    return replace(Streets.plain(lon, lat, *ends, km * _SECONDS_A_KM, km), zone=winners)


def best_angle(displacements: Floats, seconds: Floats) -> float:
    """The turn, in degrees, at which the blocks crossed best explain how long some trips took."""
    # Long trips vary more, so each counts by its pace.
    weights = 1 / (np.linalg.norm(displacements, axis=1) + 500)
    paces = seconds * weights
    paces = np.minimum(paces, 5 * np.median(paces)) if len(paces) else paces

    def error(angle: float) -> float:
        blocks = (
            np.column_stack([np.abs(displacements @ _turn(angle)), np.ones(len(seconds))])
            * weights[:, None]
        )
        return np.square(blocks @ np.linalg.lstsq(blocks, paces, rcond=None)[0] - paces).sum()

    return float(min(range(90), key=error)) if len(seconds) else 0.0


def _turn(angle: float) -> Floats:
    cos = np.cos(np.radians(angle))
    sin = np.sin(np.radians(angle))
    return np.array([[cos, sin], [-sin, cos]])


def _squares(points: Floats, spacing: float) -> tuple[Floats, Ints]:
    """The middles of the squares that have points, in spacings, and each point's square."""
    x, y = np.round(points / spacing).astype(np.int64).T
    _, first, square = np.unique(x * 2**30 + y, return_index=True, return_inverse=True)
    return np.column_stack([x[first], y[first]]).astype(float), square


def _neighbours(points: Floats) -> tuple[Ints, Ints]:
    """The pairs whose circle holds no other point (a Gabriel graph), which always connects."""
    if len(points) < 5:
        one, other = np.triu_indices(len(points), 1)
    else:
        corners = np.sort(Delaunay(points, qhull_options="QJ").simplices, axis=1)
        one, other = np.unique(corners[:, [0, 1, 0, 2, 1, 2]].reshape(-1, 2), axis=0).T
    third = KDTree(points).query((points[one] + points[other]) / 2, k=3)[0][:, 2]
    alone = third > np.linalg.norm(points[one] - points[other], axis=1) / 2 + 1e-6
    return one[alone].astype(np.int64), other[alone].astype(np.int64)
