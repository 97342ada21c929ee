"""`size --sensitivity`, against Erlang's loss formula."""

import json

import pytest

import ridesim
from tests.towns import erlang_served, one_zone, saved, tables

QUESTION = {"city": one_zone(300), "policy": ["nearest", "batch"], "serve": 0.9, "hours": 30}


def erlang_fleet(per_hour, seconds):
    return next(n for n in range(1, 999) if erlang_served(n, per_hour * seconds / 3600) >= 0.9)


def test_each_assumption_moves_the_fleet_as_erlang_says():
    ranges = {"demand": [0.5, 1.5], "traffic": 1.2, "response_seconds": 300, "patience_seconds": []}
    keys = QUESTION | {"policy": ["nearest", "batch,batch_seconds=60"], "reps": 2, "jobs": 1}
    study = ridesim.size(**keys, sensitivity=ranges)
    fleets = study.sensitivity.set_index(["assumption", "value"])["fleet"]
    expected = {
        ("demand", 0.5): erlang_fleet(150, 1200),
        ("demand", 1.5): erlang_fleet(450, 1200),
        ("traffic", 1.2): erlang_fleet(300, 1440),
        ("response", 300): erlang_fleet(300, 1500),
    }
    assert {key: fleets[key] for key in expected} == pytest.approx(expected, rel=0.05)
    assert study.sensitivity["assumption"].unique().tolist() == [
        *("demand", "response", "traffic", "dispatcher")
    ]
    assert study.results.equals(ridesim.size(**keys).results)


def test_the_sentence_gives_the_range_and_what_matters_most(cli):
    pair = "a", "a"
    city = saved(tables({pair: (1080, 10)}, {pair: 120}, {pair: 300}))
    flags = ["--city", city, "--policy", "nearest", "--policy", "mbp", "--serve", 0.9, "--reps", 1]
    flags += ["--sensitivity", "--set", "sensitivity.traffic=[0.5,2]", "--out", "study"]
    printed = cli("size", *flags)[1]
    rows = json.loads(cli("size", *flags, "--json")[1])["sensitivity"]
    fleets = [row["fleet"] for row in rows]
    assert f"runs from {min(fleets)} to {max(fleets)}, and traffic matters most" in printed
    assert {row["assumption"] for row in rows} == {
        *("demand", "traffic", "response", "patience", "dispatcher")
    }
    assert cli("report", "study", "--charts", "svg")[0] == 0
    assert "100% longer drives" in (ridesim.load_study("study").folder / "report.html").read_text()


def test_an_assumption_under_which_no_fleet_will_do_matters_most():
    ranges = {"demand": 1.1, "traffic": [], "response_seconds": 200, "patience_seconds": []}
    study = ridesim.size(**QUESTION | {"hours": 1, "reps": 1}, within=180, sensitivity=ranges)
    first = study.sensitivity.iloc[0]
    assert first["assumption"] == "response"
    assert study.sensitivity["fleet"].isna().tolist() == [True, False, False]


def test_it_varies_one_answer():
    with pytest.raises(ridesim.InputError, match="Leave out any cases"):
        ridesim.size(**QUESTION, sensitivity=True, sweep={"traffic": [1, 2]})
