"""Files in every released format must keep opening. Never edit those under formats/."""

import json
from pathlib import Path

import pandas as pd

import ridesim
from ridesim.results.study import TABLES

V1 = Path(__file__).parent / "formats/v1"


def test_a_city_of_version_1():
    city = ridesim.load_city(V1 / "city")
    assert (city.name, city.timezone, city.members["2"]) == ("Twin towns", "Europe/Oslo", "n")
    assert city.trip_seconds.at(21 * 3600).tolist() == [[100, 400], [500, 100]]
    assert (city.zones["capacity"]["s"], city.dropoff_discount[0, 1]) == (8, 2)


def test_a_city_of_version_2():
    run = ridesim.simulate(
        city=V1.parent / "v2/city", positions="streets", policy="nearest", fleet=1
    )
    assert set(run.rides["wait_s"].dropna().round()) == {0, 120}
    city = ridesim.load_city(V1.parent / "v2/city")
    assert (city.currency, len(city.outlines)) == ("EUR", 1)


def test_cities_of_version_3():
    keys = {"positions": "streets", "policy": "nearest", "fleet": 1}
    rides = ridesim.simulate(city=V1.parent / "v3/city", **keys).rides
    assert set(rides["origin_lon"]) == {10.7, 10.72}
    assert set(rides["wait_s"].dropna().round()) == {0, 90}
    city = ridesim.load_city(V1.parent / "v3/matrices")
    assert city.zones.index.tolist() == ["north", "south"]
    assert city.demand_per_hour.at(0.0).tolist() == [[0, 120], [60, 0]]
    assert city.trip_seconds.at(0.0).tolist() == [[180, 540], [480, 240]]
    assert city.fare.at(0.0).tolist() == [[5, 12], [11, 6]]


def test_a_scenario_of_version_1():
    results = ridesim.run(V1 / "scenario.toml").results
    assert len(results) == 2 * 2 * 2 * 2
    assert results["policy"].unique().tolist() == ["nearest", "slow"]


def test_a_study_of_version_1():
    study = ridesim.load_study(V1 / "study")
    assert study.about["scenario"] == json.loads((V1 / "study/study.json").read_text())["scenario"]
    assert all(len(getattr(study, name)) for name in TABLES)
    assert "Plain MBP earns" in ridesim.write_report(study, "page.html").read_text("utf-8")
    assert (
        len(pd.read_excel(ridesim.write_report(study, "book.xlsx"), "By zone", engine="openpyxl"))
        == 6
    )
    assert len(ridesim.run(V1 / "study/scenario.toml").results) == 2


def test_a_study_of_version_2():
    study = ridesim.load_study(V1.parent / "v2/study")
    assert study.about["version"] == 2
    assert all(
        len(getattr(study, name))
        for name in ["results", "by_day", "by_station", "case_differences"]
    )
    page = ridesim.write_report(study, "page.html").read_text("utf-8")
    assert all(part in page for part in ("Watch the cars", "Plugs in use", "€"))
    assert (
        "By station"
        in pd.ExcelFile(ridesim.write_report(study, "book.xlsx"), "openpyxl").sheet_names
    )
