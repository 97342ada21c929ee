"""Files in every released format must keep opening. Never edit those under formats/."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import ridesim
from ridesim.results.study import TABLES
from ridesim.wording.opening import opening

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
    assert "mbp-plain earns" in ridesim.write_report(study, "page.html").read_text("utf-8")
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


def test_a_study_of_version_3():
    study = ridesim.load_study(V1.parent / "v3/study")
    assert study.about["version"] == 3
    assert study.about["warning_codes"] == ["stranded_cars", "fleet_too_large"]
    said = opening(study)
    assert said.warnings[0].startswith("Cars are stranded. Under nearest with")
    assert said.rests_on[0] == "1 hour from 08:30."
    assert any(line.startswith("ideal: The fewest cars") for line in said.trust)
    assert "With every trip known in advance" in " ".join(said.findings + said.answer)


def edited(version, edit):
    shutil.copytree(V1.parent / version / "study", "study")
    about = json.loads(Path("study/study.json").read_text())
    edit(about)
    Path("study/study.json").write_text(json.dumps(about))
    return ridesim.load_study("study")


def test_an_older_study_gains_the_facts_that_it_held_as_sentences():
    warning = (
        "Cars are stranded. Under nearest, 9.5% got no car. Try --set reposition.rule=forecast."
    )
    older = {
        "window": "1,200 h from 2024-01-15 08:30, after 1.5 h of warm-up",
        "city_source": "Fitted to 9 trips of 2015-12-01, from private.csv.",
        "warnings": [warning, "Something else."],
    }
    study = edited("v2", lambda about: about.update(older))
    assert {key: study.about[key] for key in older} == older
    assert study.about["warning_codes"] == ["stranded_cars", "other"]
    said = opening(study)
    assert said.rests_on[:2] == [
        "2 days, each played by itself for 50 days from 08:30 on 2024-01-15.",
        "A warm-up of 1.5 h comes first, and is not counted in the figures.",
    ]
    assert "City, in 1 zone. Fitted to 9 trips of 2015-12-01." in said.rests_on
    assert "In the case slow: Driving takes 2 times as long as usual." in said.rests_on
    assert said.warnings[0] == "Cars are stranded. Under nearest, 9.5% got no car."
    assert said.advice == ["Cars are stranded. Try --set reposition.rule=forecast."]


def test_a_finding_that_only_a_later_release_knows_keeps_its_words():
    study = edited("v3", lambda about: about["facts"]["warnings"][0].update(code="from_the_future"))
    assert f"Warning: {study.about['warnings'][0]}" in repr(study)


@pytest.mark.parametrize(
    ("version", "key", "value"), [("v2", "window", "?"), ("v3", "facts", {}), ("v3", "keys", 1)]
)
def test_a_damaged_manifest_is_named(version, key, value):
    with pytest.raises(ridesim.InputError, match=r"study\.json is damaged"):
        edited(version, lambda about: about.update({key: value}))
