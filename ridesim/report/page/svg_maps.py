"""The page's maps, which name a zone when it is pointed at. A zone's shape is in the page once."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from ridesim.report.drawing.geography import SIDE, Plane
from ridesim.report.drawing.maps import MAPS, colour_scale, zone_figures
from ridesim.study.drawings import MOST_POLICIES
from ridesim.wording.breakdowns import zone_names
from ridesim.wording.focus import Focus


def shapes(zones: Plane) -> dict[str, Any]:
    """An SVG path for each zone: its outline, or a dot."""
    r = round(zones.dot_width * SIDE / 2, 1)
    dots = [
        f"M{x - r},{y}a{r},{r} 0 1 0 {2 * r},0a{r},{r} 0 1 0 {-2 * r},0"
        for x, y in zones.on_page(zones.centres)
    ]
    outlines = [zones.svg_path(rings) for rings in zones.rings] or [""] * len(dots)
    return {
        "size": np.round(zones.size * SIDE).astype(int).tolist(),
        "paths": [outline or dot for outline, dot in zip(outlines, dots, strict=True)],
        "ground": "" if zones.rings else zones.svg_path(zones.backdrop()),
        "is_map": zones.is_map,
    }


def shown(focus: Focus) -> list[str]:
    """The maps that have something to show."""
    known = [show for show in MAPS if show != "plugs" or "sites" in focus.study.results]
    figures = {show: zone_figures(focus, show) for show in known}
    return [show for show, each in figures.items() if len(each) > 1 and each.any(axis=None)]


def page_map(focus: Focus, show: str) -> dict[str, Any]:
    """Each policy's colour and words for each zone, and the legend."""
    figures = zone_figures(focus, show).iloc[:, :MOST_POLICIES]
    kind = MAPS[show]
    scale = colour_scale(figures, show)
    names = zone_names(focus, figures.index)
    nothing = "nobody served" if show == "wait" else "no riders"
    steps = np.linspace(*scale.get_clim(), 9)
    digits = max(0, 1 - math.floor(math.log10(steps[-1])))  # two significant figures

    def cells(values: pd.Series) -> list[tuple[str, str]]:
        said = (nothing if np.isnan(value) else kind.pointed.format(value) for value in values)
        fills = map(to_hex, scale.to_rgba(values.to_numpy()))
        return [
            (fill, f"{name}: {text}") for fill, name, text in zip(fills, names, said, strict=True)
        ]

    return {
        "title": kind.title,
        "unit": kind.unit,
        "caption": kind.caption,
        "panels": {
            focus.formatter.policy(policy): cells(values) for policy, values in figures.items()
        },
        "is_cut": bool((figures > steps[-1] + 1e-9).any(axis=None)),
        "colours": ",".join(map(to_hex, scale.to_rgba(steps))),
        "ends": [f"{end:z,.{digits}f}" for end in steps[::4]],
    }
