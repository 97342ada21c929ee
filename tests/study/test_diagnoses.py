"""Each cause of a silly answer is named with its mend, and a sound study has none."""

import json
from pathlib import Path

import pytest

import ridesim
from ridesim.results.migration import warning_code
from tests.towns import listed, one_zone, town

PAIRS = [(a, b) for a in "ab" for b in "ab"]
ONE_WAY = town(dict.fromkeys(PAIRS, (300, 10)), {(z, z): 60 for z in "ab"}, {("a", "b"): 30})
FAR_APART = town(
    {(a, b): (300 if a == b else 1700, 10) for a, b in PAIRS},
    {(z, z): 60 for z in "ab"},
    {("a", "b"): 30, ("b", "b"): 200},
)
STEADY = listed(*[(t * 120, "a", "a", 1100, 10) for t in range(120)])
PATIENT = {"patience_seconds": 300}


def electric(plugs=30, kw=50, **keys):
    stations = [{"zone": "a", "plugs": plugs, "kw": kw}]
    return {"kwh_per_km": 0, "kwh_per_hour": 5, "stations": stations} | keys


class Picky(ridesim.Policy):
    def choose(self, request, idle_cars):
        return super().choose(request, idle_cars) if request.id % 2 else None


def study_of(**keys):
    return ridesim.run(**{"city": one_zone(), "policy": "nearest", "fleet": 25, "reps": 2} | keys)


def warnings(**keys):
    return study_of(**keys).about["warnings"]


@pytest.mark.parametrize(
    ("keys", "cause", "mend"),
    [
        ({"city": ONE_WAY}, "stranded", "reposition.rule=forecast"),
        ({"policy": Picky, "fleet": 60}, "declined beside idle cars", "--policy nearest"),
        ({"costs": {"per_minute": 25}}, "above the fare on 100%", "costs.per_duty_hour"),
        ({"costs": {"per_duty_hour": 50}}, "more than every fare", "--best"),
        ({"fleet": 1000}, "far larger", "ridesim size"),
        ({"drivers": {"accept": 0.01}}, "Drivers turn riders down", "drivers.accept"),
        (
            {"drivers": {"accept": "by-pay", "wanted_per_hour": 200}, "waiting": PATIENT},
            "Drivers turn riders down",
            "wanted_per_hour",
        ),
        ({"charging": electric(first_charge=1)}, "charge only 0%", "--warmup 48"),
        (
            {"charging": electric(plugs=2, kw=55), "warmup": 48, "hours": 48},
            "minutes for a plug",
            "charging.stations",
        ),
        ({"trips": STEADY, "start": "10:00", "hours": 1}, "9 trips under way", "--warmup"),
        ({"city": FAR_APART, "reposition": True, "fleet": 60}, "moves binds", "longest_minutes=30"),
        (
            {"events": [{"zone": "a", "start": "22:00", "minutes": 9, "requests": 9}]},
            "outside the window",
            "--start",
        ),
        (
            {"city": "manhattan", "policy": "mbp", "fleet": 20_000, "within": 300, "hours": 1},
            "Far cars",
            "longest_pickup_seconds=300",
        ),
    ],
)
def test_a_cause_is_named_with_its_mend(keys, cause, mend):
    about = study_of(**keys).about
    (warning,) = about["warnings"]
    # The release before codes worded these alike, so its studies must be given the same codes.
    assert about["warning_codes"] == [warning_code(warning)] != ["other"]
    assert cause in warning
    assert mend in warning


def test_the_mend_for_stranded_cars_mends():
    (warning,) = study_of(city=ONE_WAY)._facts.warnings
    assert warning.advice[0].keys == {"reposition.rule": "forecast"}
    assert warnings(city=ONE_WAY, **warning.advice[0].keys) == []


@pytest.mark.parametrize(
    "keys",
    [
        *({"fleet": cars} for cars in (2, 20, 60)),
        {"costs": {"per_minute": 0.2, "per_duty_hour": 10}, "policy": "mbp"},
        {"city": "manhattan", "policy": ["nearest", "fluid", "mbp"], "fleet": [2000, "1.05x"]},
        {"charging": electric(), "warmup": 24, "hours": 48},
        {"trips": STEADY, "start": "10:00", "hours": 1, "warmup": 1},
        {"trips": STEADY},
        {"city": FAR_APART, "fleet": 80, "reposition": {"rule": "fluid", "longest_minutes": 30}},
        {"city": "three-zones", "policy": ["nearest", "mbp-plain"], "fleet": 30},
    ],
)
def test_a_sound_study_has_no_warning(keys):
    assert warnings(**keys) == []


def test_a_warning_is_in_the_terminal_the_report_and_the_json(cli):
    listed(*[(t * 60, 161, 161 if t % 3 else 132) for t in range(30)]).to_csv("t.csv", index=False)
    flags = "run", "--trips=t.csv", "--policy=nearest", "--fleet=9", "--out=study"
    said = "10 trips, 33% of all, are outside the city manhattan"
    assert f"Warning: {said}" in cli(*flags)[1]
    assert said in Path("study/report.html").read_text("utf-8")
    shown = json.loads(cli(*flags, "--json")[1])
    assert said in shown["warnings"][0]
    assert shown["warning_codes"] == ["trips_outside_city"]
    assert "Try city='nyc'." in repr(ridesim.load_study("study"))


def test_the_worst_deficit_of_any_case_is_named_though_another_has_a_larger_surplus():
    cases = {
        "filling": {"charging": electric(first_charge=0.21)},
        "draining": {"charging": electric(plugs=1, kw=60)},
        "drained": {"charging": electric(first_charge=1)},
    }
    study = ridesim.run(city=one_zone(), policy="nearest", fleet=25, reps=1, warmup=0, cases=cases)
    assert "(case drained), the cars charge only 0%" in study.about["warnings"][0]
    assert "drained: the cars charge 100% less" in repr(study)


@pytest.mark.parametrize(("minutes", "is_said"), [(20, True), (30, False)])
def test_a_limit_on_moves_that_lowers_the_bound_is_named(minutes, is_said):
    keys = {"city": FAR_APART, "policy": "nearest", "fleet": 80, "reps": 1}
    notes = ridesim.run(**keys, reposition={"longest_minutes": minutes}).about["notes"]
    # Nobody in a can be served for long, and they are 30 of 230 riders.
    assert any("lowers the bound by 13%" in note for note in notes) == is_said


def test_pooling_on_zones_is_warned_of():
    study = study_of(policy="insertion")
    assert study.about["warning_codes"] == ["pooling_on_zones"]
    assert "--positions streets" in study.about["warnings"][0]
    assert warnings(pooling=True) == []


def test_cars_that_wait_for_another_fleets_riders_call_for_a_forecast():
    city = town({(a, b): (300, 10) for a in "ab" for b in "ab"}, None, {("a", "b"): 60})
    trips = listed(*((61 * n, "b", "a") for n in range(300)))
    study = ridesim.run(city=city, trips=trips, policy="nearest,reposition=forecast", fleet=60)
    assert "estimates.trips" in study.about["warnings"][0]
