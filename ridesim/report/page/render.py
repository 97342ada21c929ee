"""The report: one page that needs nothing else."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import jinja2
import matplotlib as mpl
import tomli_w

from ridesim.report.drawing import maps
from ridesim.report.drawing.geography import Plane, Zones, plane
from ridesim.report.drawing.style import Chart
from ridesim.report.drawing.timelines import is_folded
from ridesim.report.page import pictures, svg_maps
from ridesim.report.page.pictures import Picture
from ridesim.report.page.playback import playback, street_clips, street_map
from ridesim.results.study import Study
from ridesim.scenario.paths import paths_in, seen_from, with_paths
from ridesim.study.drawings import MOST_POLICIES, MOST_VARIANTS, some_of
from ridesim.wording import calibration, sensitivity
from ridesim.wording.assumptions import changes_in
from ridesim.wording.breakdowns import breakdowns, plug_plans, shift_plans, worst_zones
from ridesim.wording.columns import CAR_STATES
from ridesim.wording.focus import Focus, every_variant
from ridesim.wording.formatter import PlainFormatter
from ridesim.wording.leaderboard import leaderboard_table
from ridesim.wording.opening import opening, results_caption
from ridesim.wording.tables import differences_table, kinds_tables, results_table

Saver = Callable[[str, Chart], None]

_MOST_BYTES = 8_500_000  # of the variants' details, which keeps the page under 10 MB


def render(study: Study, zones: Zones, save: Saver | None = None) -> str:
    """The page's HTML. Each chart is also given to `save`, with its name."""
    facts = study._facts
    formatter = PlainFormatter(study)
    pages = jinja2.Environment(loader=jinja2.PackageLoader("ridesim.report.page"), autoescape=True)
    variants = every_variant(study)
    details = list[tuple[str, str]]()
    used = 0
    with _quietly():
        overview = _drawn(pictures.overview(study), save, "")
        checks = _drawn(pictures.checks(study), save, "")
        for at in some_of(range(len(variants)), MOST_VARIANTS):
            parts = _details(variants[at], zones, save, f"_variant{at}" if at else "")
            changes = changes_in(variants[at], variants) if len(variants) > 1 else []
            html = pages.get_template("variant.html").render(at=at, changes=changes, **parts)
            used += len(html.encode())
            if used > _MOST_BYTES and details:
                break
            details.append((formatter.variant(variants[at].variant), html))
    return pages.get_template("report.html").render(
        facts=facts,
        said=opening(study),
        results=leaderboard_table(formatter) if facts.entrants else results_table(formatter),
        results_caption=" ".join(results_caption(formatter)),
        differences=differences_table(formatter),
        cases=differences_table(formatter, between_cases=True),
        plans=[*shift_plans(formatter), *plug_plans(formatter)],
        kinds=list(kinds_tables(formatter)),
        overview=overview,
        checks=checks,
        **_checked(formatter),
        details=details,
        variants=len(variants),
        street_map=street_map(study),
        **_to_repeat(study),
    )


def _to_repeat(study: Study) -> dict[str, Any]:
    """The command, the scenario and the files that it needs, as seen from the study's folder."""
    facts = study._facts
    keys = facts.scenario
    named = paths_in(keys)
    needs = [each.path for each in named if not each.is_code]
    if folder := study.folder:
        keys = with_paths(keys, lambda each: seen_from(each.path, folder), folder)
        needs = [seen_from(path, folder) for path in needs]
    return {
        "is_saved": bool(folder),
        "command": f"ridesim {'benchmark' if facts.entrants else facts.kind} scenario.toml",
        "scenario": tomli_w.dumps(keys),
        "needs": needs,
        "has_code": any(each.is_code for each in named),
    }


def _checked(formatter: PlainFormatter) -> dict[str, Any]:
    """The words and tables of a calibration, or of an answer's sensitivity."""
    if formatter.facts.calibration:
        parts = [calibration.breakdown(formatter, by) for by in ("hour", "zone")]
        return {
            "settled": list(calibration.settings(formatter)),
            "compared": list(calibration.tables(formatter)),
            "marks": " ".join(calibration.legend(formatter)),
            "compared_by": parts,
        }
    if len(formatter.study.sensitivity):
        return {"varied": (sensitivity.title(formatter), sensitivity.table(formatter))}
    return {}


def laid_out(focus: Focus, zones: Zones) -> Plane:
    """Where a variant's zones are."""
    return plane(focus.study, maps.zone_figures(focus, "idle").index, zones)


def _details(focus: Focus, zones: Zones, save: Saver | None, ending: str) -> dict[str, Any]:
    study = focus.study
    placed = laid_out(focus, zones)
    shown = svg_maps.shown(focus)
    if save:
        for show in shown:
            save(f"map_{show}{ending}", maps.drawn_map(focus, show, placed))
    tables = (breakdowns(what, focus.formatter, [focus]) for what in ("borough", "day", "station"))
    has_day = len(placed.centres) > 1 and not is_folded(focus)
    return {
        "focus": str(focus) if focus.variant or study.runs["fleet"].nunique() > 1 else "",
        "left_out": [*map(focus.formatter.policy, focus.fleets)][MOST_POLICIES:],
        "sections": {
            title: _drawn(each, save, ending) for title, each in pictures.details(focus).items()
        },
        "shapes": svg_maps.shapes(placed),
        "maps": [svg_maps.page_map(focus, show) for show in shown],
        "worst": worst_zones(focus),
        "breakdowns": [each for found in tables for each in found if len(each[1].rows) > 1],
        "day": playback(focus, placed) if has_day else None,
        "clips": street_clips(focus),
        "colours": {name: state.colour for name, state in CAR_STATES.items()},
    }


def _drawn(found: Iterable[Picture], save: Saver | None, ending: str) -> list[dict[str, Any]]:
    """Two charts of one height share a row. Any other shares its row with its caption."""
    drawn: list[dict[str, Any]] = []
    for picture in found:
        chart = picture.draw()
        if save:
            save(picture.name + ending, chart)
        height = chart.get_figheight()
        has_partner = bool(drawn) and drawn[-1]["is_alone"] and drawn[-1]["height"] == height
        if has_partner:
            drawn[-1]["is_alone"] = False
        svg = _svg(picture.name + ending, chart)
        drawn.append(
            {"svg": svg, "caption": picture.caption, "height": height, "is_alone": not has_partner}
        )
    return drawn


@contextmanager
def _quietly() -> Iterator[None]:
    """Text stays text, so a browser has the letters that matplotlib's font lacks."""
    with warnings.catch_warnings(), mpl.rc_context({"svg.fonttype": "none"}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _svg(name: str, chart: Chart) -> str:
    file = io.StringIO()
    unsaid = dict.fromkeys(["Date", "Creator", "Type", "Format"])
    with mpl.rc_context({"svg.hashsalt": name}):
        chart.savefig(file, format="svg", metadata=unsaid)
    svg = file.getvalue()
    return re.sub(r'<g id="[\w.]+"', "<g", svg[svg.index("<svg") :])  # ids would repeat
