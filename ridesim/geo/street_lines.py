"""Streets from a layer of lines, such as a city's centrelines."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ridesim.common.arrays import Bools
from ridesim.common.errors import InputError
from ridesim.common.progress import log
from ridesim.geo.plane import straight_km
from ridesim.geo.shape_files import in_degrees
from ridesim.model.streets import Streets

_SECONDS_A_KM = 90.0  # until they are fitted
_ONE_WAY_COLUMNS = "oneway", "one_way", "trafdir"
_FORWARD = "yes", "true", "1", "1.0", "f", "ft", "w"
_BACKWARD = "-1", "-1.0", "t", "tf", "a", "reverse"


def read_lines(path: Path) -> Streets:
    """Lines meet where they share a point. Each runs both ways, unless the layer says otherwise."""
    frame = gpd.read_parquet(path) if "parquet" in path.suffix.lower() else gpd.read_file(path)
    if isinstance(frame, gpd.GeoDataFrame):
        frame = frame.explode(ignore_index=True)
        frame = frame[(frame.geom_type == "LineString") & ~frame.is_empty]
    if not isinstance(frame, gpd.GeoDataFrame) or frame.empty:
        raise InputError(f"{path} holds no lines. Give a layer of streets, GraphML or OSM XML.")
    points, line = shapely.get_coordinates(in_degrees(frame, path).geometry, return_index=True)
    spots, spot = np.unique(points.round(7) @ [1, 1j], return_inverse=True)
    first, last = np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0
    forward, backward = _directions(frame, spot[first], spot[last], path)

    # A junction is the end of a line, or a point with other than two neighbours.
    steps = np.sort(np.column_stack([spot[~last], spot[~first]]), axis=1)
    is_junction = np.bincount(np.unique(steps, axis=0).ravel(), minlength=len(spots)) != 2
    ends = np.bincount(spot[first | last], minlength=len(spots))
    # Where lines are cut at every junction already, those that cross do so on a bridge.
    is_cut = (ends[spot[first | last]] > 1).mean() > 0.9
    is_junction = (ends > 0) | (is_junction & ~is_cut)
    before = np.arange(len(points)) - ~first
    so_far_km = np.cumsum(straight_km(points[:, 0], points[:, 1], before, np.arange(len(points))))
    stops = np.flatnonzero(first | last | (is_junction[spot] & ~is_cut))
    within = line[stops[:-1]] == line[stops[1:]]
    one, other = stops[:-1][within], stops[1:][within]
    ahead, back = forward[line[one]], backward[line[one]]
    one, other = np.append(one[ahead], other[back]), np.append(other[ahead], one[back])
    km, number = np.abs(so_far_km[other] - so_far_km[one]), np.cumsum(is_junction) - 1
    junctions, tail, head = spots[is_junction], number[spot[one]], number[spot[other]]
    return Streets.plain(junctions.real, junctions.imag, tail, head, km * _SECONDS_A_KM, km)


def _directions(
    frame: pd.DataFrame, start: np.ndarray, end: np.ndarray, path: Path
) -> tuple[Bools, Bools]:
    """Whether each line may be driven as it is drawn, and the other way."""
    column = next((name for name in frame if str(name).lower() in _ONE_WAY_COLUMNS), None)
    size = max(start.max(), end.max()) + 1
    # Where many lines have a twin that runs back, the layer has a row for each direction.
    is_directed = (
        np.isin(end * size + start, start * size + end)[start != end].sum() > len(start) / 10
    )
    if column is None:
        if not is_directed:
            log.warning("%s has no oneway column, so every street is taken to run both ways.", path)
        return np.ones(len(frame), bool), np.full(len(frame), not is_directed)
    said = frame[column].astype(str).str.strip().str.lower()
    return ~said.isin(_BACKWARD).to_numpy(), ~said.isin(_FORWARD).to_numpy()
