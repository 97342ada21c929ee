"""The page, in a real browser where there is one; the charts; and the GeoJSON."""

import html
import re
import shutil
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.colors import rgb_to_hsv, to_rgb

import ridesim
from ridesim import InputError, charts
from ridesim.files import bundled
from ridesim.report.drawing import style
from ridesim.report.page.pictures import details
from ridesim.report.page.playback import playback
from ridesim.report.page.render import laid_out
from ridesim.report.page.svg_maps import page_map
from ridesim.wording.focus import Focus
from ridesim.wording.headline import headline
from ridesim.wording.opening import opening
from tests.towns import (
    SOUTH,
    STEP,
    WEST,
    listed,
    on_grid,
    one_zone,
    random_tables,
    saved,
    squares,
    tables,
    town,
    write,
)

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


def test_the_page_works_offline_and_keeps_names_as_text(study, opened):
    page = opened(study)
    assert page.inner_text("h1") == opening(study).answer[0]
    assert page.locator(".day strong").all_inner_texts() == ["nearest", HOSTILE, "_東京"]
    assert page.locator(".charts text", has_text="_東京").count() > 5
    assert page.locator("img").count() == 0

    page.fill(".day input", "0")
    early = page.inner_html(".day svg")
    page.fill(".day input", "20")
    assert page.inner_text(".day output") == "08:40"
    assert page.inner_html(".day svg") != early
    page.click(".day .play")
    page.wait_for_function("document.querySelector('.day input').value !== '20'")


def test_a_zone_is_named_with_its_share_when_pointed_at(study, opened):
    zone = study.by_zone.query("policy == 'nearest' and fleet == 9").iloc[1]
    page = opened(study)
    page.locator(".map use[data-says]").nth(1).click()
    assert zone["served_share"] < 0.9
    assert page.inner_text("#hint") == f"=1+1: {1 - zone['served_share']:.0%} of riders lost"


def test_a_table_says_so_only_where_it_is_cut(study, opened):
    assert opened(study).locator(".more").first.is_visible()
    assert not opened(study, width=1300).locator(".more").first.is_visible()


def test_no_row_of_charts_has_a_hole(opened):
    # Its sections have odd numbers of charts.
    study = ridesim.run(city=placed_town(), policy="nearest", fleet=9, drivers=True, out="out")
    rows = opened(study, width=1300).evaluate("""() => {
        const rows = {};
        for (const figure of document.querySelectorAll(".charts > figure")) {
            const { top, width } = figure.getBoundingClientRect();
            rows[top] = (rows[top] ?? 0) + width / figure.parentElement.clientWidth;
        }
        return Object.values(rows);
    }""")
    assert len(rows) > 4
    assert min(rows) > 0.95


def test_every_variant_has_its_details(opened):
    keys = {"city": placed_town(), "policy": "nearest", "fleet": 9, "reps": 2}
    study = ridesim.run(**keys, cases={"dry": {}, HOSTILE: {"traffic": 1.5}}, out="out")
    page = opened(study)
    assert page.locator(".variants button").all_inner_texts() == ["dry", HOSTILE]
    page.locator(".variants button").last.click()
    shown = page.locator(".variant:visible")
    assert "Driving takes 1.5 times as long" in shown.inner_text()
    assert shown.locator(".day circle").count() > 0


def test_the_opening_is_plain_and_flags_are_left_for_the_end(opened):
    keys = {"policy": ["nearest", "mbp,scale=2"], "fleet": 90_000, "hours": 0.5, "reps": 2}
    page = opened(study := ridesim.run(**keys, out="out"))
    before, after = page.inner_text("body").split("To repeat it")
    assert f"${study.results['payoff'].max():,.0f}" in page.inner_text("header")
    assert "far larger than the demand" in page.inner_text(".warning")
    assert "Mirror Backpressure" in page.inner_text("header")
    assert "mbp,scale=2" in before
    assert not re.search(r"--\w|p90|payoff|\w_\w|=", before.replace("mbp,scale=2", ""))
    assert "--serve" in after


@pytest.mark.parametrize(("currency", "shown"), [("eur", "€200"), ("CHF", "200 CHF"), ("", " 200")])
def test_money_is_in_the_citys_currency(currency, shown):
    folder = saved(tables({("a", "a"): (60, 100)}))
    write(f"{folder}/city.toml", f'currency = "{currency}"')
    trips = listed((0, "a", "a"), (999, "a", "a"))
    study = ridesim.run(city=folder, trips=trips, policy="nearest", fleet=1)
    assert opening(study).answer[0].endswith(f"{shown}.")


def test_the_playback_counts_every_car_once():
    # Without delays all are idle, however each zone's mean over the replications rounds.
    study = ridesim.run(city="network:10", policy="fluid", fleet=25, hours=1, reps=2)
    focus = Focus(study)
    assert set(playback(focus, laid_out(focus, None))["policies"][0]["all_idle"]) == {25}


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
def test_the_command_saves_charts_and_shapes(study, cli, kind, mark, monkeypatch):
    drawn = []
    new_chart = style.new_chart
    monkeypatch.setattr(style, "new_chart", lambda *a: drawn.append(a) or new_chart(*a))
    shutil.copytree(study.folder, "copy")
    code, _, _ = cli(
        "report", "copy", "--zones", squares(), "--charts", kind, "--geojson", "z.geojson"
    )
    assert code == 0
    assert Path(f"copy/charts/map_lost.{kind}").read_bytes().startswith(mark)
    assert len(drawn) == len(list(Path("copy/charts").iterdir()))  # once, for the page and its file
    zones = gpd.read_file("z.geojson")
    assert set(zones.geom_type) == {"Polygon"}
    assert zones["served"].tolist() == study.by_zone["served"].tolist()


def test_a_built_city_keeps_its_shapes_and_a_bundled_one_has_none():
    trips = listed(*((60 * n, 1 + n % 3, 1 + n // 3 % 3, 300, 9) for n in range(99)))
    ridesim.build_city(trips, zones=squares(), out="town")
    Path("zones.geojson").unlink()
    ridesim.run(city="town", start="08:00", hours=1, policy="nearest", fleet=5, out="out")
    shutil.rmtree("town")
    shapes = gpd.read_file(ridesim.write_geojson(ridesim.load_study("out"), "z.geojson"))
    assert shapely.area(shapes.geometry.to_numpy()) == pytest.approx([STEP**2] * 3, rel=0.01)
    assert not any(ridesim.load_city(name).outlines for name in bundled.cities())


def test_a_month_is_drawn_as_its_average_day_and_day_by_day():
    days = pd.date_range("2024-01-01", periods=7)
    time = [day + pd.Timedelta(hours=8, minutes=n) for day in days for n in range(0, 60, 10)]
    trips = pd.DataFrame({"time": time, "origin": "a", "destination": "a"})
    study = ridesim.run(city=one_zone(), trips=trips, policy="nearest", fleet=9)
    served = charts.service_over_time(study).axes[0].lines[0].get_ydata()
    assert list(served) == [0] * 8 + [6] + [0] * 15
    assert "service_by_day" in pictures_of(study)


def pictures_of(study):
    return {each.name for found in details(Focus(study)).values() for each in found}


@pytest.mark.parametrize(
    ("keys", "own"),
    [
        ({}, set()),
        ({"costs": {"per_duty_hour": 5}}, {"profit"}),
        ({"drivers": {"commission": 0.2}}, {"pay"}),
        ({"charging": {"stations": [{"zone": 0, "plugs": 2, "kw": 50}]}}, {"charge", "plugs"}),
        ({"policy": "insertion"}, {"riders_aboard", "distance"}),
    ],
)
def test_a_lever_has_its_pictures_only_where_it_is_on(keys, own):
    keys = {"city": on_grid(4, 4), "positions": "streets", "policy": "nearest", "reps": 2} | keys
    study = ridesim.run(**keys, fleet=5, jobs=1, out="out")
    levers = {"profit", "pay", "charge", "plugs", "riders_aboard", "distance"}
    assert pictures_of(study) & levers == own


def test_no_two_policies_look_alike():
    study = ridesim.run(
        city="three-zones", policy=["mbp", "dmw", "udoa", "fluid", "nearest"], fleet=9, hours=0.1
    )
    hues = sorted(rgb_to_hsv(to_rgb(colour))[0] for colour in style.colours(study).values())
    assert sum(0.5 < hue < 0.75 for hue in hues) == 1  # one blue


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
            {"policy": "nearest", "serve": 0.8, "hours": 200, "jobs": 1},
            "takes 19 cars under nearest",
        ),
        (
            ridesim.size,
            {"policy": "nearest", "serve": 0.8, "wait": 1, "reps": 2, "jobs": 1},
            "No fleet serves 80%",
        ),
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
    assert opening(study).answer[0] in html.unescape(Path("out/report.html").read_text("utf-8"))
    assert "<table" in study._repr_html_()


def test_the_sentence_compares_with_the_next_best_when_the_baseline_wins():
    study = ridesim.run(city="three-zones", policy=["mbp-plain", "nearest", "fluid"], fleet=10)
    best, _, second = study.results["payoff"]
    assert (
        f"mbp-plain earns {best / second - 1:.1%} more than fluid (95% interval"
        in headline(study)[0]
    )


class Nobody(ridesim.Dispatcher):
    def choose(self, request, idle_cars):
        return None


WEEK = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=300, freq="20min")}).assign(
    origin="a", destination="a"
)


@pytest.mark.parametrize(
    ("make", "keys", "said", "unsaid"),
    [
        (
            ridesim.size,
            {"policy": [Nobody, "nearest"], "serve": 0.5},
            "No fleet does it under Nobody",
            "nan",
        ),
        (
            ridesim.size,
            {"serve": 0.5, "sweep": {"within": [10, 300]}},
            "In 1 of them, no fleet",
            "throughout.</h1>",
        ),
        (
            ridesim.run,
            {"trips": WEEK, "sweep": {"date": ["2024-01-01..2024-01-03", "2024-01-04"]}},
            "Tuesday 2024-01-02",
            "nan",
        ),
        (
            ridesim.size,
            {"trips": WEEK, "days": "separate", "sweep": {"serve": ["40%", "50%"]}},
            "days reach 40%",
            "nan",
        ),
        (
            ridesim.run,
            {"sweep": {"waiting.patience_seconds": [0, 300]}},
            "waits up to 5 minutes",
            "waiting.patience_seconds 0,",
        ),
        (
            ridesim.run,
            {"currency": "USD", "cases": {"a": {}, "b": {"payoff": "minutes"}}},
            "Payoff",
            "$",
        ),
        (ridesim.run, {"cases": {"a": {}, "b": {"hours": 1}}}, "in the first variant", "nan"),
        (ridesim.run, {"costs": {"per_minute": 0.004}}, "0.004 a minute driven", "0.00 a"),
    ],
)
def test_the_page_of_an_odd_study_is_true(make, keys, said, unsaid):
    make(
        **{"city": one_zone(), "policy": "nearest", "fleet": 20, "reps": 2, "jobs": 1} | keys,
        out="out",
    )
    text = Path("out/report.html").read_text("utf-8").split("<body>")[1].split("To repeat it")[0]
    assert said in text
    assert not re.search(rf"(?<![a-z]){re.escape(unsaid)}(?![a-z])", text)


def test_the_opening_names_the_terms_that_set_the_answer():
    stations = [{"zone": "a", "plugs": 3, "kw": 22}]
    keys = {"city": one_zone(), "policy": "nearest", "fleet": 20, "jobs": 1, "reps": 1}
    keys |= {"charging": {"stations": stations, "kwh_per_km": 0, "price_per_kwh": 0.2}}
    study = ridesim.run(**keys, drivers={"accept": 0.05, "commission": 0.25})
    assert {
        "Charging has 3 plugs of 22 kW.",
        "The electricity is paid for, and counts as a cost.",
        "Drivers accept 5% of offers.",
    } <= set(opening(study).rests_on)
    assert " take no driver " in repr(study).splitlines()[0]


def test_a_search_in_which_every_fleet_loses_money_says_so_first():
    keys = {"city": one_zone(), "policy": "nearest", "jobs": 1, "reps": 1}
    study = ridesim.size(**keys, best=True, costs={"per_duty_hour": 500})
    assert opening(study).answer[0].startswith("No fleet makes a profit.")


def test_a_what_if_opens_with_its_base_and_says_what_each_case_is():
    event = {"zone": "a", "start": "08:00", "minutes": 10, "requests": 1}
    cases = {"show": {"events": [event]}, "base": {}, "more": {"fleet": 30}}
    said = opening(ridesim.run(city=one_zone(), policy="nearest", fleet=20, cases=cases, jobs=1))
    assert said.answer[0].startswith("In the case base, a fleet of 20")
    assert "In the case show: Extra riders: 1 from a at 08:00." in said.rests_on
    show, more = (line for line in said.findings if line.startswith("Against base"))
    assert show.endswith("(within chance).")
    assert "within chance" not in more


def test_a_search_that_fails_does_not_stretch_the_charts_by_fleet():
    keys = {"city": one_zone(), "serve": 0.5, "reps": 1, "jobs": 1}
    study = ridesim.size(**keys, policy=[Nobody, "nearest"])
    assert study.runs["fleet"].max() > 1000
    for draw in charts.service_by_fleet, charts.payoff_by_fleet:
        chart = draw(study)
        assert study.results["fleet"][1] < chart.axes[0].get_xlim()[1] < 60
        assert "are left out" in chart.texts[1].get_text()


def test_a_map_of_tiny_prices_has_a_legend_that_tells_its_ends_apart(study):
    prices = study.by_zone["zone_price"]
    tiny = replace(study, by_zone=study.by_zone.assign(zone_price=0.03 * np.sign(prices)))
    assert page_map(Focus(tiny), "price")["ends"] == ["-0.030", "0.000", "0.030"]
