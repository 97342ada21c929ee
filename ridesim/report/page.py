"""The report: one page that needs nothing else."""

import io
import re
import shlex
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

import jinja2
import matplotlib as mpl
import tomli_w

from ridesim.report import maps, timelines, totals
from ridesim.report.breakdowns import breakdowns, shift_plans
from ridesim.report.focus import Focus
from ridesim.report.geography import Plane, Zones, plane
from ridesim.report.headline import headline
from ridesim.report.playback import playback
from ridesim.report.style import Chart
from ridesim.study import wording
from ridesim.study.results import Study, records


def laid_out(study: Study, zones: Zones) -> tuple[Focus, Plane]:
    """What the page's details are of, and where its zones are."""
    focus = Focus(study)
    return focus, plane(study, maps.zone_figures(focus, "idle").index, zones)


def sections(focus: Focus, zones: Plane) -> dict[str, dict[str, Chart]]:
    """The charts that say something about this study, by section and name."""
    study, means = focus.study, focus.means()
    fleets, over_time = (
        focus.within(study.runs)["fleet"].nunique() > 1,
        study.timeline["time_s"].nunique() > 1,
    )
    fitting = {
        "answer": {
            totals.comparison: True,
            totals.service: study.about["kind"] == "run",
            totals.service_by_fleet: fleets,
            totals.payoff_by_fleet: fleets,
        },
        "day": {
            timelines.service_over_time: over_time,
            timelines.payoff_over_time: over_time,
            timelines.car_states: over_time and means["utilization"].any(),
            timelines.time_price: over_time and means["mean_time_price"].any(),
        },
        "riders": {
            totals.waits: means["mean_wait_s"].any(),
            totals.losses: (means["served"] < means["requests"]).any(),
        },
    }
    charts = {
        section: {draw.__name__: draw(study) for draw, fits in drawings.items() if fits}
        for section, drawings in fitting.items()
    }
    shown = [
        s
        for s in maps.MAPS
        if len(zones.centres) > 1 and maps.zone_figures(focus, s).any(axis=None)
    ]
    return charts | {"zones": {f"map_{show}": maps.drawn_map(focus, show, zones) for show in shown}}


def render(study: Study, zones: Zones) -> str:
    """The page's HTML."""
    about, rows = study.about, records(study.results)
    focus, placed = laid_out(study, zones)
    with quietly():
        charts = {
            section: [_svg(name, chart) for name, chart in drawn.items()]
            for section, drawn in sections(focus, placed).items()
        }
    saved = study.folder / "scenario.toml" if study.folder else "scenario.toml"
    differences = records(study.differences) if about["kind"] == "run" else []
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("ridesim.report", "page"), autoescape=True
    )
    return pages.get_template("report.html").render(
        about=about,
        headline=headline(study),
        setting=wording.setting(about),
        results=wording.results_sheet(about, rows),
        differences=wording.differences_sheet(about, rows, differences),
        cases=wording.differences_sheet(about, rows, records(study.case_differences)),
        shift_plans=list(shift_plans(study)),
        breakdowns=[
            each
            for what, most in (("borough", None), ("zone", 10), ("day", None), ("station", None))
            for each in islice(breakdowns(study, what, most), 6)
            if len(each[1].rows) > 1
        ],
        warnings=wording.warnings(about),
        footnotes=wording.footnotes(about, rows),
        chance=wording.chance_in(about),
        has_intervals=study.results["payoff_low"].notna().any(),
        metrics=rows[0],
        focus=str(focus),
        charts=charts,
        playback=playback(focus, placed) if len(placed.centres) > 1 else None,
        command=f"ridesim {about['kind']} {shlex.quote(str(saved))}",
        scenario=tomli_w.dumps(about["scenario"]),
    )


@contextmanager
def quietly() -> Iterator[None]:
    """Text stays text, so a browser has the letters that matplotlib's font lacks."""
    with warnings.catch_warnings(), mpl.rc_context({"svg.fonttype": "none"}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _svg(name: str, chart: Chart) -> str:
    file = io.StringIO()
    with mpl.rc_context({"svg.hashsalt": name}):
        chart.savefig(
            file, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"])
        )
    svg = file.getvalue()
    return re.sub(r'<g id="[\w.]+"', "<g", svg[svg.index("<svg") :])  # ids would repeat
