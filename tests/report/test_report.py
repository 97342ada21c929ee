"""The page, in a real browser where there is one; the charts; and the GeoJSON."""

import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import ridesim
from ridesim import InputError, charts
from ridesim.report.headline import headline
from ridesim.report.page import laid_out
from ridesim.report.playback import playback
from tests.towns import SOUTH, STEP, WEST, listed, one_zone, random_tables, squares, town

HOSTILE = "</script><img src=x onerror=alert(1)>$^$ {{7*7}}"


def placed_town():
    made = random_tables(0, 3)
    for table in made.values():
        table.replace({"a": "1", "b": "2", "c": "3"}, inplace=True)
    centres = {"lon": [WEST + (n + 0.5) * STEP for n in range(3)], "lat": SOUTH + STEP / 2}
    return made | {"zones": made["zones"].assign(name=[HOSTILE, "=1+1", "東京"], **centres)}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    policies = ["nearest", {"name": "mbp", "label": HOSTILE}, "fluid,label=_東京"]
    out = tmp_path_factory.mktemp("study")
    return ridesim.run(city=placed_town(), policy=policies, fleet=[6, 9, 12], serve=0.6, out=out)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not found:
        pytest.skip("needs Chromium on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=quiet)


def test_the_page_works_offline_and_keeps_names_as_text(study, browser):
    page, faults, asked = (
        browser.new_page(viewport={"width": 380, "height": 800}, offline=True),
        [],
        [],
    )
    for event in "console", "pageerror", "dialog":
        page.on(event, lambda fault: faults.append(str(fault)))
    page.on("request", lambda request: asked.append(request.url))
    page.goto(address := (study.folder / "report.html").as_uri())
    assert page.inner_text("h1") == headline(study)[0]
    assert page.locator("#panels strong").all_inner_texts() == ["nearest", HOSTILE, "_東京"]
    assert page.locator(".charts text", has_text="_東京").count() > 5
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 380

    page.fill("#frame", "0")
    early = page.inner_html("#panels svg")
    page.fill("#frame", "20")
    assert (page.inner_text("#clock"), page.inner_html("#panels svg") != early) == ("08:40", True)
    page.click("#play")
    page.wait_for_function("document.getElementById('frame').value !== '20'")
    assert (faults, asked) == ([], [address])


def test_the_playback_counts_every_car_once():
    # Without delays all are idle, however each zone's mean over the replications rounds.
    study = ridesim.run(city="network:10", policy="fluid", fleet=25, hours=1, reps=2)
    assert set(playback(*laid_out(study, None))["policies"][0]["all_idle"]) == {25}


def test_names_stay_text_in_spreadsheets(study):
    assert pd.read_csv(study.folder / "zones.csv")["name"][1] == "'=1+1"


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("name", charts.__all__)
def test_every_chart_is_a_figure_with_units(study, name):
    chart = getattr(charts, name)(study, fleet=12)
    assert chart.axes[-1].get_xlabel()
    assert chart._repr_png_().startswith(b"\x89PNG")


def test_charts_show_the_results_in_each_policys_one_colour(study):
    bars = charts.comparison(study, fleet=6).axes[0].patches
    assert [bar.get_width() for bar in bars] == study.results["payoff"][:3].tolist()
    curves = charts.service_by_fleet(study).axes[0].lines
    assert curves[0].get_ydata() == pytest.approx(100 * study.results["served_share"][::3])
    assert curves[3].get_ydata() == [60, 60]
    colours = [(*(round(255 * part) for part in bar.get_facecolor()[:3]),) for bar in bars]
    assert [tuple(bytes.fromhex(curve.get_color()[1:])) for curve in curves[:3]] == colours
    assert len(set(colours)) == 3
    with pytest.raises(InputError, match="Choose from 6, 9, 12"):
        charts.waits(study, fleet=7)


@pytest.mark.parametrize(("kind", "mark"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_the_command_saves_charts_and_shapes(study, cli, kind, mark):
    shutil.copytree(study.folder, "copy")
    code, _, _ = cli(
        "report", "copy", "--zones", squares(), "--charts", kind, "--geojson", "z.geojson"
    )
    assert code == 0
    assert Path(f"copy/charts/map_lost.{kind}").read_bytes().startswith(mark)
    zones = gpd.read_file("z.geojson")
    assert set(zones.geom_type) == {"Polygon"}
    assert zones["served"].tolist() == study.by_zone["served"].tolist()


def test_without_shapes_geojson_has_the_centres(study):
    zones = gpd.read_file(ridesim.write_geojson(study, "z.geojson"))
    assert zones.geometry.x[:3].tolist() == pytest.approx(study.zones["lon"].tolist())


def test_shapes_of_another_place_are_not_taken_for_the_citys(study):
    Path("cache").mkdir()
    gpd.read_file(squares()).translate(1).to_frame("geometry").assign(zone=[1, 2, 3]).to_file(
        "z.shp.zip"
    )
    shutil.move("z.shp.zip", "cache/taxi_zones.zip")
    assert set(gpd.read_file(ridesim.write_geojson(study, "z.geojson")).geom_type) == {"Point"}


@pytest.mark.parametrize(
    ("make", "keys", "sentence"),
    [
        (ridesim.run, {"policy": ["nearest", "random"]}, "nearest and random earn the same"),
        (ridesim.run, {"policy": "mbp", "costs": {"per_ride": 11}}, "serves 0.0% of requests"),
        (ridesim.run, {"policy": "nearest", "hours": 0.001, "reps": 1}, "and earns 0."),
        (
            ridesim.size,
            {"policy": "nearest", "serve": 0.8, "hours": 200},
            "takes 19 cars under nearest",
        ),
        (ridesim.size, {"policy": "nearest", "serve": 0.8, "wait": 1}, "No fleet serves 80%"),
        (
            ridesim.run,
            {
                "city": town({("a", "b"): (60, 5)}),
                "trips": listed((0, "a", "b")),
                "policy": "nearest",
            }
            | {"sweep": {"seed": [0, 1]}},
            "(seed 0), nearest serves 100.0%",
        ),
    ],
)
def test_odd_studies_get_a_true_sentence_and_a_page(make, keys, sentence):
    study = make(**{"city": one_zone(), "fleet": 20} | keys, out="out")
    assert sentence in headline(study)[0]
    assert sentence in Path("out/report.html").read_text("utf-8")
    assert "<table" in study._repr_html_()


def test_the_sentence_compares_with_the_next_best_when_the_baseline_wins():
    study = ridesim.run(city="three-zones", policy=["mbp-plain", "nearest", "fluid"], fleet=10)
    best, _, second = study.results["payoff"]
    assert (
        f"mbp-plain earns {best / second - 1:.1%} more than fluid (95% interval"
        in headline(study)[0]
    )
