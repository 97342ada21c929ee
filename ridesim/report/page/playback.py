"""What the page needs in order to play back the zones' day, and the cars on the streets."""

import base64
import math
from typing import Any

import numpy as np
import pandas as pd

from ridesim.geo.plane import Plane as FlatMap
from ridesim.model.clock import DAY, format_clock
from ridesim.report.drawing.geography import SIDE, Plane
from ridesim.report.drawing.style import colours
from ridesim.results.study import Study
from ridesim.study.drawings import MOST_POLICIES
from ridesim.wording.breakdowns import zone_names
from ridesim.wording.focus import Focus

_MOST_FIGURES = 60_000  # of each kind; past this, frames are skipped
_STREETS_SIDE = 32_000  # so that every number of a clip fits two bytes


def playback(focus: Focus, zones: Plane) -> dict[str, Any]:
    """The zones' centres and names, and each policy's idle cars and lost riders by frame."""
    study = focus.study
    count = len(zones.centres)
    frames = dict(list(focus.each(study.playback))[:MOST_POLICIES])
    first = next(iter(frames.values()))
    kept = slice(None, None, math.ceil(len(first) * len(frames) / _MOST_FIGURES))
    time_s = first["time_s"].to_numpy()[::count][kept]
    clock_s = focus.within(study.timeline).groupby("time_s")["clock_s"].first()[time_s]
    clock = [format_clock(seconds) for seconds in clock_s]
    if np.ptp(time_s) > DAY:
        clock = [f"day {s // DAY + 1:.0f}, {time}" for s, time in zip(time_s, clock, strict=True)]

    def by_frame(column: Any) -> list[list[int]]:
        return column.to_numpy().reshape(-1, count)[kept].round().astype(int).tolist()

    def totals(column: Any) -> list[int]:
        return column.to_numpy().reshape(-1, count)[kept].sum(axis=1).round().astype(int).tolist()

    return {
        "size": np.round(zones.size * SIDE).tolist(),
        "outline": zones.svg_path(zones.backdrop()),
        "shapes": bool(zones.rings),
        "centres": zones.on_page(zones.centres),
        "largest": SIDE * (min(2.5 * zones.spacing, 0.1) if zones.is_map else zones.spacing / 2),
        "names": zone_names(focus, first["zone"][:count]),
        "clock": clock,
        "policies": [
            {
                "label": focus.formatter.policy(policy),
                "colour": colours(study)[policy],
                "idle": by_frame(rows["idle_cars"]),
                "lost": by_frame(rows["lost_per_hour"]),
                "all_idle": totals(rows["idle_cars"]),
                "all_lost": totals(rows["lost_per_hour"]),
            }
            for policy, rows in frames.items()
        ],
    }


def street_map(study: Study) -> dict[str, Any] | None:
    """The junctions on a plane whose y runs downward, and the streets between them."""
    if (places := study._drawings.get("places")) is None:
        return None
    lon = places["lon"].to_numpy()
    lat = places["lat"].to_numpy()
    metres = FlatMap.around(lon, lat).metres(lon, lat) * [1, -1]
    a_metre = _STREETS_SIDE / (np.ptp(metres, axis=0).max() or 1)
    return {
        "places": _packed((metres - metres.min(axis=0)) * a_metre),
        "streets": _packed(study._drawings.get("streets", pd.DataFrame())),
        "km": 1000 * float(a_metre),
    }


def street_clips(focus: Focus) -> dict[str, Any] | None:
    """For each policy that has a clip: its cars' drives, its riders and its stations."""
    drawings = focus.study._drawings
    policies = []
    if "clips" not in drawings:
        return None
    tables = {
        n: dict(focus.each(drawings[n]))
        for n in ("clips", "drives", "riders", "stations")
        if n in drawings
    }

    def packed(name: str, policy: str, *columns: str) -> str:
        return _packed(tables[name][policy][list(columns)]) if name in tables else ""

    for policy, drives in tables["drives"].items():
        if len(drives):
            clip = tables["clips"][policy].iloc[0]
            rows = drives[["car", "start_s", "end_s", "doing"]]
            policies.append(
                {
                    "label": focus.formatter.policy(policy),
                    "fleet": int(focus.fleets[policy]),
                    "drives": _packed(rows.assign(places=drives["path"].map(len))),
                    "paths": _packed(np.concatenate(drives["path"].tolist())),
                    "riders": packed("riders", policy, "place", "asked_s", "until_s", "served"),
                    "stations": packed("stations", policy, "place"),
                }
            )
    if not policies:
        return None
    return {
        "clock_s": float(clip["clock_s"]),
        "seconds": float(clip["seconds"]),
        "policies": policies,
    }


def _packed(numbers: Any) -> str:
    """Row after row, as 16-bit integers in base 64."""
    rounded = np.clip(np.asarray(numbers, float), -_STREETS_SIDE, _STREETS_SIDE).round()
    return base64.b64encode(rounded.astype("<i2").tobytes()).decode()
