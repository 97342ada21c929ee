"""Whether a file's coordinates are where riders were, or only stand for an area.

To hide who rode, a publisher may give the centre of a zone or of a census tract, or round to a
grid. Taken as exact, such coordinates put riders and cars on the same few spots, and nobody waits.
Docked bikes really do stand on a few spots.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.geo.plane import Plane
from ridesim.trips.columns.layout import Layout
from ridesim.trips.keys import Auto
from ridesim.trips.places import SAME_SPOT_M, Places

_CENTRE_NAME = re.compile(r"(?i)centroid|centre|center")
_DOCK_NAME = re.compile(r"(?i)(?<![a-z])(dock|kiosk|stop.?(id|name))|station")

_TIMES_THE_NEXT = 3  # a zone's centre stands out if it has so many times the ends of any other spot
_LEAST_ZONES = 3  # whose centres must stand out, for a file to count as giving centres
_LEAST_ZONE_SHARE = 0.25  # the same, as a share of the zones that have trips
_AROUND_M = 260  # more than a block, and less than from one tract's centre to the next
_NEARLY_ALL = 0.9

_GRIDS = (0.1, 0.05, 0.02, 0.01, 0.005)  # in degrees; a finer one is as good as a junction
_FINE_GRID = 0.001
_STORED_ERROR = 1e-5  # of a coordinate that was kept in single precision

# With fewer than these, a list is taken to be written by hand, and its spots to be meant.
_LEAST_ENDS = 50
_LEAST_SPOTS = 4
_CROWD = 3  # ends on one spot
_DOUBTFUL_SHARE = 1 / 3  # of the ends, in crowds that stand alone


@dataclass(frozen=True, eq=False)
class Precision:
    """What one file's coordinates stand for. Unless it says otherwise, they are exact.

    Attributes:
        grid: The step, in degrees, to which some or all are rounded; 0 if none are.
        centres: The points that are centres of areas, as `_spots` gives them.
        all_centres: Whether every point is, but for those on the grid.
        is_doubtful: Whether they fall on a few spots, which may be either stops or centres.
    """

    grid: float = 0
    centres: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    all_centres: bool = False
    is_doubtful: bool = False

    def is_rounded(self, points: Floats) -> Bools:
        """Which of some rows of longitude and latitude stand for a square of the grid."""
        return _on_grid(points, self.grid) if self.grid else np.zeros(len(points), bool)

    def is_centre(self, points: Floats) -> Bools:
        """Which of them stand for an area."""
        if self.all_centres:
            return np.isfinite(points).all(axis=1) & ~self.is_rounded(points)
        return np.isin(_spots(points), self.centres)


def precision_of(points: Floats, layout: Layout, places: Places, spread_places: Auto) -> Precision:
    """Tell what a file's coordinates stand for.

    Args:
        points: The longitude and latitude of a sample of its trips' ends.
        layout: The file, whose column names may tell.
        places: The zones, whose centres the points may be.
        spread_places: What the user says.
    """
    points = points[(np.abs(points) <= (360, 90)).all(axis=1)]
    if not spread_places or not layout.points:
        return Precision()
    grid = _grid(points)
    if spread_places is True:
        return Precision(grid, all_centres=True)
    points = points[~Precision(grid).is_rounded(points)]
    header = layout.table.header
    are_named_centres = any(_CENTRE_NAME.search(header[at]) for at in layout.points.values())
    are_docks = places.has_docks or any(map(_DOCK_NAME.search, header))
    if not len(points) or (are_docks and not are_named_centres):
        return Precision(grid)

    spots, ends = np.unique(_spots(points), return_counts=True)
    plane = Plane.around(*points.T)
    metres = plane.metres(spots.real, spots.imag)
    centres = plane.metres(*places.known_centres.T)
    at_centre, centres_show = _at_zone_centres(metres, ends, centres)
    alone = _stand_alone(metres, ends)
    crowded = ends[alone & (ends >= _CROWD)].sum()
    are_few = crowded >= max(_LEAST_ENDS, _DOUBTFUL_SHARE * len(points))
    if not (centres_show or (are_named_centres and are_few)):
        return Precision(grid, is_doubtful=bool(are_few))
    # Where some are the centres of zones, other crowds are those of smaller areas.
    is_centre = at_centre | alone
    return Precision(grid, spots[is_centre], ends[is_centre].sum() >= _NEARLY_ALL * len(points))


def _spots(points: Floats) -> np.ndarray:
    """One number for each point, by which equal ones are found."""
    return points[:, 0] + 1j * points[:, 1]


def _on_grid(points: Floats, step: float) -> Bools:
    off_by = np.abs(points - np.round(points / step) * step)
    return off_by.max(axis=1) < _STORED_ERROR


def _grid(points: Floats) -> float:
    """The coarsest grid that holds far more of the points than it would by chance; or else 0."""
    round_points = points[_on_grid(points, _FINE_GRID)]
    spots = np.unique(round_points.round(3), axis=0)
    if len(round_points) < _LEAST_ENDS or len(spots) < _LEAST_SPOTS:
        return 0
    # Spots are counted, and not ends, since one busy spot may be on any grid by chance.
    shares = {step: _on_grid(spots, step).mean() for step in _GRIDS}
    best = max(shares.values())
    return next(step for step in _GRIDS if shares[step] >= _NEARLY_ALL * best) if best > 0.5 else 0


def _at_zone_centres(spots: Floats, ends: Ints, centres: Floats) -> tuple[Bools, bool]:
    """Which spots are at zones' centres, and whether those stand out too often for chance."""
    from scipy.spatial import KDTree

    if not len(centres):
        return np.zeros(len(spots), bool), False
    apart_m, zone = KDTree(centres).query(spots)
    at_centre = apart_m <= SAME_SPOT_M
    own = np.zeros(len(centres), np.int64)
    others = np.zeros_like(own)
    np.maximum.at(own, zone[at_centre], ends[at_centre])
    np.maximum.at(others, zone[~at_centre], ends[~at_centre])
    showing = np.count_nonzero((own > 0) & (own >= _TIMES_THE_NEXT * others))
    least = max(min(_LEAST_ZONES, len(centres)), _LEAST_ZONE_SHARE * len(np.unique(zone)))
    return at_centre & (ends == own[zone]), bool(showing >= least)


def _stand_alone(spots: Floats, ends: Ints) -> Bools:
    """Which spots have several ends, and more than all the ground around them."""
    from scipy.spatial import KDTree

    shared = np.flatnonzero(ends > 1)
    tree = KDTree(spots.repeat(ends, axis=0))
    around = tree.query_ball_point(spots[shared], _AROUND_M, return_length=True)
    alone = np.zeros(len(spots), bool)
    alone[shared] = 2 * ends[shared] > around
    return alone
