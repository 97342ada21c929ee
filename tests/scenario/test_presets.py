"""Presets, the note on the defaults, and drivers who roam."""

import json

import pytest

import ridesim
from ridesim.files import bundled
from ridesim.scenario.file import load_scenario
from tests.towns import LINE, on_grid, town, write

BRIEF = {"city": on_grid(4, 4, 2, per_hour=60), "fleet": 12, "hours": 1, "reps": 1}


def test_any_key_overrides_a_preset_and_leaves_its_others():
    write("own.toml", 'preset = "ride-hail"\nwaiting.patience_seconds = 90\npolicy = "batch"\n')
    scenario = load_scenario("own.toml", {"boarding_seconds": 5})
    assert (scenario.waiting.patience_seconds, scenario.waiting.order) == (90, "nearest")
    assert (scenario.boarding_seconds, scenario.positions) == (5, "streets")
    assert (scenario.policy, scenario.baseline) == ([{"name": "batch"}], None)
    assert load_scenario("own.toml", {"preset": "taxi"}).response_seconds == 0


@pytest.mark.parametrize("name", ["ride-hail", "taxi"])
def test_a_preset_is_only_its_keys(name):
    by_name = ridesim.run(preset=name, policy="nearest", **BRIEF)
    by_file = ridesim.run(bundled.presets()[name], policy="nearest", **BRIEF)
    assert by_name.runs.equals(by_file.runs)
    assert not any("paper" in note for note in by_name.about["notes"])


def test_a_saved_study_of_a_preset_repeats(cli):
    keys = ["--preset", "ride-hail", "--policy", "nearest", "--set", "reposition=false"]
    keys += ["--hours", 0.1, "--warmup", 0, "--reps", 1, "--fleet", 300, "--json"]
    first = json.loads(cli("run", *keys, "--out", "study")[1])["results"]
    assert json.loads(cli("run", "study/scenario.toml", "--json")[1])["results"] == first
    assert first[0]["empty_moves"] == 0


def test_the_defaults_say_in_one_line_what_they_are(cli):
    _, printed, errors = cli(
        "run", "--policy", "nearest", "--hours", 0.1, "--reps", 1, "--fleet", 9
    )
    (line,) = (line for line in printed.splitlines() if "paper's model" in line)
    assert "--preset ride-hail" in line
    assert "paper" not in errors


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"preset": "ridehail"}, "Did you mean 'ride-hail'"),
        ({"preset": "taxi", "city": LINE}, "--positions zones"),
        ({"sweep": {"preset": ["taxi", "ride-hail"]}}, "cannot be swept"),
    ],
)
def test_what_cannot_be_is_refused(keys, said):
    with pytest.raises(ridesim.InputError, match=said):
        ridesim.run(**keys)


def test_a_record_shorter_than_the_warm_up_is_played_without_one(caplog):
    write("trips.csv", "time,origin,destination\n08:05,4,79\n08:20,79,4\n")
    study = ridesim.run(preset="taxi", trips="trips.csv", fleet=200)
    assert study.results["requests"][0] == 2
    assert "without one" in caplog.text


def test_roaming_drivers_queue_at_an_airport_until_both_pay_alike():
    """Rides from the airport pay more, and end in town. Only an empty drive gets a cab there."""
    travel = {(a, b): (600 if a == b else 1800, 10 if a == b else 60) for a in "at" for b in "at"}
    city = town(travel, demand={("t", "t"): 120, ("a", "t"): 30})
    keys = {"city": city, "policy": "nearest", "fleet": 90, "hours": 8, "warmup": 4, "reps": 1}
    keys |= {"waiting.patience_seconds": 600, "reposition.longest_minutes": 60}

    def at_the_airport(rule):
        study = ridesim.run(**keys, **{"reposition.rule": rule, "reposition.horizon_minutes": 60})
        return study.by_zone.set_index("zone").loc["a"]

    roaming = at_the_airport("roam")
    assert roaming["served_share"] > 0.97
    assert roaming["idle_cars"] > 5
    assert at_the_airport("drift")["served_share"] < 0.5


def test_a_case_with_its_own_policies_keeps_the_studys_baseline():
    cases = {"b": {"policy": ["batch", "mbp", "nearest"]}}
    study = ridesim.run(**BRIEF, policy=["mbp", "nearest"], baseline="nearest", cases=cases)
    assert set(study.differences["baseline"]) == {"nearest"}
