"""What the page's playback needs to draw the day."""

from typing import Any

import numpy as np
import pandas as pd

from ridesim.model.clock import DAY, format_clock
from ridesim.report.focus import Focus
from ridesim.report.geography import Plane
from ridesim.report.style import colours

_SIDE = 1000  # of the drawing, in its own units
_MOST_FIGURES = 150_000  # of each kind; past this, frames are skipped


def playback(focus: Focus, zones: Plane) -> dict[str, Any]:
    """Outlines, centres and names, and each policy's idle cars and lost riders by frame."""
    study, count = focus.study, len(zones.centres)
    frames = dict(focus.each(study.playback))
    first = next(iter(frames.values()))
    kept = slice(None, None, -(-len(first) * len(frames) // _MOST_FIGURES))
    time_s = first["time_s"].to_numpy()[::count][kept]
    clock_s = focus.within(study.timeline).groupby("time_s")["clock_s"].first()[time_s]
    days = (time_s // DAY).astype(int) + 1 if np.ptp(time_s) > DAY else [0] * len(time_s)
    names = study.zones.set_index("zone").get("name", pd.Series()).dropna()

    def placed(points: Any) -> list[list[int]]:
        return np.round((points * [1, -1] + [0, zones.size[1]]) * _SIDE).astype(int).tolist()

    def by_frame(column: Any) -> list[list[int]]:
        return column.to_numpy().reshape(-1, count)[kept].round().astype(int).tolist()

    def totals(column: Any) -> list[int]:
        return column.to_numpy().reshape(-1, count)[kept].sum(axis=1).round().astype(int).tolist()

    rings = zones.backdrop()
    return {
        "size": np.round(zones.size * _SIDE).tolist(),
        "outline": "".join("M" + " ".join(f"{x},{y}" for x, y in placed(r)) + "Z" for r in rings),
        "is_map": zones.is_map,
        "shapes": bool(zones.rings),
        "centres": placed(zones.centres),
        "largest": _SIDE * (min(2.5 * zones.spacing, 0.1) if zones.is_map else zones.spacing / 2),
        "names": [f"{zone} {names.get(zone, '')}".strip() for zone in first["zone"][:count]],
        "clock": [
            f"day {d}, " * bool(d) + format_clock(s) for d, s in zip(days, clock_s, strict=True)
        ],
        "policies": [
            {
                "label": policy,
                "colour": colours(study)[policy],
                "idle": by_frame(rows["idle_cars"]),
                "lost": by_frame(rows["lost_per_hour"]),
                "all_idle": totals(rows["idle_cars"]),
                "all_lost": totals(rows["lost_per_hour"]),
            }
            for policy, rows in frames.items()
        ],
    }
