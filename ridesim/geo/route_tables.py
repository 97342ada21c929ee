"""Working out a city's `Routes`, once, and keeping them on disk."""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ridesim.common import limits
from ridesim.common.arrays import Floats, Ints, sum_by
from ridesim.common.errors import InputError
from ridesim.common.progress import progress
from ridesim.download import cache
from ridesim.files.writing import drafted
from ridesim.geo.plane import Plane
from ridesim.jit.compiler import compiled
from ridesim.model.clock import DAY, MINUTE
from ridesim.model.routes import KM_A_STEP, Routes
from ridesim.model.streets import Streets

_FORMAT = 2  # of the cached tables
_TABLES = "junctions", "place_of", "seconds", "lengths", "next_place", "least_s", "least_from_s"
_WORTH_SAVING = 500  # junctions
_MOST_SAVED = 4  # cities
_ZONES_APART_M = 1e8  # so that the nearest junction is always one of the same zone

_latest: dict[str, dict[str, Any]] = {}


def routes_of(streets: Streets) -> Routes:
    """The routes of streets that all connect, and where a car may stop in every zone."""
    key = f"{_FORMAT}-{limits.PLACES}-{streets.digest}"
    if (tables := _latest.get(key)) is None:
        _latest.clear()
        tables = _latest[key] = _saved_or_made(streets, cache.folder() / "routes" / key)
    traffic = streets.traffic
    if "routes" in tables and tables["traffic"] is traffic:  # with all that they have worked out
        return tables["routes"]
    kept = tables["junctions"]
    place_of = tables["place_of"]
    minutes_s = np.arange(0, DAY, MINUTE)
    zones = streets.zone.max() + 1
    routes = Routes(
        **{name: tables[name] for name in _TABLES[1:]},
        **{name: getattr(streets, name)[kept] for name in ("lon", "lat", "zone")},
        pickups=sum_by(place_of, streets.pickups, len(kept)),
        dropoffs=sum_by(place_of, streets.dropoffs, len(kept)),
        period_by_minute=traffic.period(minutes_s) if traffic else np.zeros(len(minutes_s), int),
        pace=np.sqrt(traffic.values[:, :, 0]) if traffic else np.ones((1, zones)),
    )
    tables.update(routes=routes, traffic=traffic)
    return routes


def _saved_or_made(streets: Streets, folder: Path) -> dict[str, Any]:
    """Saved tables are mapped and not read, so that a machine's workers share one copy."""
    with suppress(OSError, ValueError, EOFError):
        tables = {name: np.asarray(np.load(folder / f"{name}.npy", "r")) for name in _TABLES}
        with suppress(OSError):
            folder.touch()
        return tables
    tables = _made(streets)
    # A cache that cannot be written costs only time.
    with suppress(InputError, OSError):
        if len(streets) >= _WORTH_SAVING:
            with drafted(folder) as draft:
                draft.mkdir()
                for name, table in tables.items():
                    np.save(draft / f"{name}.npy", table)
            saved = sorted(folder.parent.glob("[0-9]*-*-*"), key=lambda f: f.stat().st_mtime)
            for old in saved[:-_MOST_SAVED]:
                shutil.rmtree(old)
    return tables


def _made(streets: Streets) -> dict[str, Any]:
    from ridesim.geo.paths import ways_to  # which is slow to import, and seldom needed

    owner = _owners(streets)
    kept = np.unique(owner)
    kept = kept[np.argsort(streets.zone[kept], kind="stable")]
    number = np.full(len(streets), -1)
    number[kept] = np.arange(len(kept))
    seconds, lengths, next_place = (np.empty((len(kept),) * 2, t) for t in ("f4", "u2", "i2"))
    for trees in ways_to(streets, kept, streets.seconds):
        progress("Working out routes, once for these streets", trees.rows.start, len(kept))
        seconds[trees.rows] = trees.cost[:, kept].round(4)
        outputs = lengths[trees.rows], next_place[trees.rows]
        _measure(trees.street, streets.head, streets.km, kept, number, *outputs)
    first = np.flatnonzero(np.diff(streets.zone[kept], prepend=-1))
    least_s = np.minimum.reduceat(seconds, first, axis=1)
    least_from_s = np.column_stack([part.min(axis=0) for part in np.split(seconds, first[1:])])
    tables = kept, number[owner], seconds, lengths, next_place, least_s, least_from_s
    return dict(zip(_TABLES, tables, strict=True))


def _owners(streets: Streets) -> Ints:
    """For each junction, the one of its zone that stands for it. A car may stop at all of those."""
    from scipy.spatial import KDTree

    stops = np.flatnonzero(streets.may_stop)
    owner = np.arange(len(streets))
    if len(stops) > limits.PLACES:
        owner[stops] = stops[_merged(streets.among(streets.may_stop))]
    if len(passed := np.flatnonzero(~streets.may_stop)):
        points = Plane.around(streets.lon, streets.lat).metres(streets.lon, streets.lat)
        points = np.column_stack([points, streets.zone * _ZONES_APART_M])
        owner[passed] = owner[stops[KDTree(points[stops]).query(points[passed])[1]]]
    return owner


def _merged(streets: Streets) -> Ints:
    """For each junction, the nearest of its zone among those that are kept.

    The next one kept is always the farthest from any, and distance counts for more in a busy zone.
    """
    points = Plane.around(streets.lon, streets.lat).metres(streets.lon, streets.lat)
    sizes = np.bincount(streets.zone)
    members = np.split(np.argsort(streets.zone, kind="stable"), np.cumsum(sizes)[:-1])
    busy = np.bincount(streets.zone, streets.pickups + streets.dropoffs) / sizes
    urgency = (busy + busy.mean() / 100 + 1e-9) ** 0.25
    apart = np.full(len(streets), np.inf)
    owner = np.zeros(len(streets), np.int64)
    for _ in range(limits.PLACES):
        chosen = apart.argmax()
        own = members[zone := streets.zone[chosen]]
        now = np.linalg.norm(points[own] - points[chosen], axis=1) * urgency[zone]
        nearer = now < apart[own]
        owner[own[nearer]] = chosen
        apart[own[nearer]] = now[nearer]
    return owner


@compiled
def _measure(
    street: Ints, head: Ints, km: Floats, kept: Ints, number: Ints, lengths: Ints, next_place: Ints
) -> None:
    """Add up the length of each way, and find the first place on it."""
    junctions = street.shape[1]
    total = np.empty(junctions)
    following = np.empty(junctions, np.int64)
    trail = np.empty(junctions, np.int64)
    for row in range(len(street)):
        total[:] = -1.0
        for place, start in enumerate(kept):
            at = start
            depth = 0
            while total[at] < 0 and street[row, at] >= 0:
                trail[depth] = at
                at = head[street[row, at]]
                depth += 1
            if total[at] < 0:
                total[at] = 0.0
                following[at] = number[at]
            for before in trail[:depth][::-1]:
                total[before] = total[at] + km[street[row, before]]
                following[before] = number[at] if number[at] >= 0 else following[at]
                at = before
            lengths[row, place] = min(round(total[start] / KM_A_STEP), 65_535)
            next_place[row, place] = following[start]
