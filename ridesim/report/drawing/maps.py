"""Maps by zone, with the policies side by side on one scale."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.colors import Normalize

from ridesim.common.errors import InputError, suggest
from ridesim.report.drawing import style
from ridesim.report.drawing.geography import Plane, Zones, plane
from ridesim.report.drawing.style import MUTED, Chart
from ridesim.results.study import Study
from ridesim.wording.focus import Focus


class MapKind(NamedTuple):
    """How a map is drawn, and its words. `pointed` is what a zone says when it is pointed at."""

    title: str
    unit: str
    colours: str  # every scale here is safe for colour-blind readers
    pointed: str
    caption: str


MAPS = {
    "plugs": MapKind("Plugs", "plugs in the zone", "Greens", "{:,.0f} plugs", "Where cars charge."),
    "lost": MapKind(
        "Riders lost",
        "% of the zone's riders",
        "Reds",
        "{:.0f}% of riders lost",
        "By pickup zone. In a zone with few riders, the share is mostly chance.",
    ),
    "wait": MapKind(
        "Waits", "minutes, on average", "YlOrBr", "riders wait {:.1f} minutes", "By pickup zone."
    ),
    "idle": MapKind(
        "Idle cars",
        "cars, on average",
        "Purples",
        "{:,.1f} idle cars",
        "If many cars are idle far from where riders are lost, they are stranded.",
    ),
    "price": MapKind(
        "Where cars are scarce",
        "zone price: below 0 scarce, above 0 piling up",
        "PuOr",
        "zone price {:+z.2f}",
        "MBP likes to take cars from where they pile up to where they are scarce.",
    ),
}
_MOST_VECTORS = 1_500  # more zones than this, over all panels, are drawn as pixels


def zone_map(study: Study, show: str = "lost", *, zones: Zones = None, **where: Any) -> Chart:
    """Draw a map of the zones for each policy, all on one scale.

    Args:
        study: The study to draw.
        show: `lost` for the share of riders who are lost, `idle` for the idle cars, `wait` for
            the mean wait, `price` for the dispatchers' zone prices, or `plugs`.
        zones: A file of zone shapes. Unless given, the city's own, or else the fetched ones; and
            without any, a zone is a dot.
        **where: The `fleet`, `case` or swept value to show.
    """
    if show not in MAPS:
        raise InputError(f"There is no map of {show!r}. {suggest(show, MAPS)}")
    focus = Focus(study, **where)
    return drawn_map(focus, show, plane(study, zone_figures(focus, show).index, zones))


def zone_figures(focus: Focus, show: str) -> pd.DataFrame:
    """What a map shows, by zone and policy. A policy that has no such figures is left out."""
    columns = {}
    for policy, rows in focus.each(focus.study.by_zone):
        columns[policy] = {
            "plugs": _plugs(focus, policy, rows["zone"]),
            "lost": 100 * (1 - rows["served_share"]),
            "idle": rows["idle_cars"],
            "wait": rows["mean_wait_s"] / 60,
            "price": rows["zone_price"],
        }[show].set_axis(rows["zone"])
    figures = pd.DataFrame(columns)
    return figures.dropna(axis=1, how="all") if figures.notna().any(axis=None) else figures


def _plugs(focus: Focus, policy: str, zones: pd.Series) -> pd.Series:
    if not len(focus.study.by_station):
        return pd.Series(0.0, zones.index)
    stations = dict(focus.each(focus.study.by_station))[policy]
    return zones.map(stations.groupby("zone")["plugs"].sum()).astype(float).fillna(0)


def colour_scale(figures: pd.DataFrame, show: str) -> ScalarMappable:
    """It ends at the 98th percentile, since one extreme zone would wash out all the others."""
    sizes = np.abs(figures.to_numpy())
    top = float(np.quantile(sizes[sizes > 0], 0.98)) if (sizes > 0).any() else 1
    colours = colormaps[MAPS[show].colours].with_extremes(bad=style.RULE)
    least = {"price": -top, "wait": float(np.nanmin(sizes, initial=top)) // 1}.get(show, 0)
    return ScalarMappable(Normalize(least if least < top else 0, top), colours)


def drawn_map(focus: Focus, show: str, zones: Plane) -> Chart:
    """A map on zones that are already laid out."""
    figures = zone_figures(focus, show)
    count = len(figures.columns)
    scale = colour_scale(figures, show)
    columns = min(count, 2 if count == 4 or zones.size[0] > 0.9 else 3)
    rows = math.ceil(count / columns)
    height = min(3.0, style.WIDTH / columns * zones.size[1] / zones.size[0]) + 0.2
    note = f"{focus}" + ("" if zones.is_map else "; no coordinates, so zones are in rows")
    chart = style.new_chart(MAPS[show].title, note, 1.2 + rows * height)
    panels = chart.subplots(rows, columns, squeeze=False).ravel()
    for axes in panels:
        axes.set_axis_off()
    for axes, (policy, values) in zip(panels, figures.items(), strict=False):
        _fill(axes, zones, values, scale, rasterized=figures.size > _MOST_VECTORS)
        axes.set_title(style.literal(focus.formatter.policy(policy), 22), size=9, pad=2)
    ends = "both" if show == "price" else "max"
    bar = chart.colorbar(scale, ax=panels, location="bottom", shrink=0.7, aspect=32, extend=ends)
    bar.set_label(MAPS[show].unit, size=9, color=MUTED)
    bar.ax.tick_params(labelsize=8.5, length=0)
    bar.ax.set_frame_on(False)
    return chart


def _fill(axes: Axes, zones: Plane, values: pd.Series, scale: Any, rasterized: bool) -> None:
    faces = scale.to_rgba(values.to_numpy())
    look: dict[str, Any] = {"edgecolors": "#98a2b3", "linewidths": 0.3, "rasterized": rasterized}
    if zones.rings:
        rings = [ring for zone in zones.rings for ring in zone]
        faces = faces.repeat([len(zone) for zone in zones.rings], axis=0)
        axes.add_collection(PolyCollection(rings, facecolors=faces, **look))
    else:
        axes.add_collection(PolyCollection(zones.backdrop(), color="#eef0f3", linewidths=0))
        width = zones.dot_width
        place: dict[str, Any] = {
            "units": "xy",
            "offsets": zones.centres,
            "offset_transform": axes.transData,
        }
        axes.add_collection(EllipseCollection(width, width, 0, facecolors=faces, **place, **look))
    if not zones.is_map and len(values) <= 40:
        for (x, y), zone, face in zip(zones.centres, values.index, faces, strict=True):
            ink = "white" if face[3] and face[:3].mean() < 0.5 else style.INK
            axes.text(x, y, style.literal(zone[:6]), size=7, ha="center", va="center", color=ink)
    axes.set(xlim=(0, zones.size[0]), ylim=(0, zones.size[1]), aspect="equal")
