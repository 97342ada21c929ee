"""The report: one page that needs nothing else."""

import io
import re
import shlex
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import jinja2
import matplotlib as mpl
import tomli_w

from ridesim.report.drawing import maps
from ridesim.report.drawing.geography import Plane, Zones, plane
from ridesim.report.drawing.style import STATES, Chart
from ridesim.report.drawing.timelines import is_folded
from ridesim.report.focus import Focus, every_variant
from ridesim.report.page import pictures, svg_maps
from ridesim.report.page.pictures import Picture
from ridesim.report.page.playback import playback, street_clips, street_map
from ridesim.report.words.assumptions import changes_in
from ridesim.report.words.breakdowns import breakdowns, shift_plans, worst_zones
from ridesim.report.words.headings import in_plain_words
from ridesim.report.words.leaderboard import caption, leaderboard_sheet
from ridesim.report.words.opening import opening
from ridesim.report.words.voice import PlainVoice
from ridesim.study.drawings import MOST_POLICIES, MOST_VARIANTS, some_of
from ridesim.study.explaining import wording
from ridesim.study.results import Study, records

Saver = Callable[[str, Chart], None]

_MOST_BYTES = 8_500_000  # of the variants' details, which keeps the page under 10 MB


def render(study: Study, zones: Zones, save: Saver | None = None) -> str:
    """The page's HTML. Each chart is also given to `save`, with its name."""
    about = study.about
    rows = records(study.results)
    voice = PlainVoice(study)
    pages = jinja2.Environment(loader=jinja2.PackageLoader("ridesim.report.page"), autoescape=True)
    pages.filters["plain"] = lambda table: in_plain_words(table, voice)
    variants = every_variant(study)
    details = list[tuple[str, str]]()
    used = 0
    with _quietly():
        overview = _drawn(pictures.overview(study), save, "")
        for at in some_of(range(len(variants)), MOST_VARIANTS):
            parts = _details(variants[at], zones, save, f"_variant{at}" * bool(at))
            changes = changes_in(variants[at], variants) if len(variants) > 1 else []
            html = pages.get_template("variant.html").render(at=at, changes=changes, **parts)
            if (used := used + len(html.encode())) > _MOST_BYTES and details:
                break
            details.append((voice.variant(variants[at].variant), html))
    saved = shlex.quote(str(study.folder / "scenario.toml" if study.folder else "scenario.toml"))
    is_benchmark = bool(len(study.leaderboard))
    return pages.get_template("report.html").render(
        about=about,
        said=opening(study),
        voice=voice,
        results=leaderboard_sheet(study) if is_benchmark else wording.results_sheet(about, rows),
        results_caption=caption(study) if is_benchmark else "",
        differences=wording.differences_sheet(about, rows, records(study.differences)),
        cases=wording.differences_sheet(about, rows, records(study.case_differences)),
        shift_plans=list(shift_plans(study, voice)),
        overview=overview,
        details=details,
        variants=len(variants),
        street_map=street_map(study),
        labels={label: voice.policy(label) for label in study.results["policy"].unique()},
        command=f"ridesim {about['kind']} {saved}",
        scenario=tomli_w.dumps(about["scenario"]),
    )


def laid_out(focus: Focus, zones: Zones) -> Plane:
    """Where a variant's zones are."""
    return plane(focus.study, maps.zone_figures(focus, "idle").index, zones)


def _details(focus: Focus, zones: Zones, save: Saver | None, ending: str) -> dict[str, Any]:
    study = focus.study
    placed = laid_out(focus, zones)
    shown = svg_maps.shown(focus)
    for show in shown if save else ():
        save(f"map_{show}{ending}", maps.drawn_map(focus, show, placed))  # type: ignore[misc]
    tables = (
        breakdowns(study, what, focus.voice, [focus]) for what in ("borough", "day", "station")
    )
    has_day = len(placed.centres) > 1 and not is_folded(focus)
    return {
        "focus": str(focus) * (focus.variant != {} or study.runs["fleet"].nunique() > 1),
        "left_out": [*map(focus.voice.policy, focus.fleets)][MOST_POLICIES:],
        "sections": {
            title: _drawn(each, save, ending) for title, each in pictures.details(focus).items()
        },
        "shapes": svg_maps.shapes(placed),
        "maps": [svg_maps.page_map(focus, show) for show in shown],
        "worst": worst_zones(focus),
        "breakdowns": [each for found in tables for each in found if len(each[1].rows) > 1],
        "day": playback(focus, placed) if has_day else None,
        "clips": street_clips(focus),
        "colours": {state: colour for state, (_, colour) in STATES.items()},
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
