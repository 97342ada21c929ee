"""`size --policy hindsight` with each lever: an answer that says what it skips, or an error."""

import pytest

import ridesim
from ridesim.wording.opening import opening
from tests.towns import listed, on_grid, one_zone, random_town

KEYS = {"city": random_town(1), "policy": "hindsight", "hours": 1, "reps": 1, "jobs": 1}
STREETS = {"city": on_grid(3, 3), "positions": "streets"}


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (STREETS | {"pooling": True}, "without pooling"),
        (STREETS | {"policy": ["insertion", "hindsight"], "serve": 0.9}, "Size it by itself"),
        ({"charging": {"stations": [{"zone": "a", "plugs": 2, "kw": 50}]}}, "charging=false"),
        ({"city": random_town(1, capacity=[2] * 4)}, "only 8 docks"),
        ({"best": True}, "Leave it or --best out"),
        ({"pay": 20}, "Leave out"),
        ({"serve": 0.9, "shift_hours": 1}, "Leave out"),
        ({"policy": "mbp", "serve": 0.9, "warmup_policy": "hindsight"}, "another warmup_policy"),
    ],
)
def test_what_it_cannot_go_with_is_refused(keys, said):
    with pytest.raises(ridesim.InputError, match=said):
        ridesim.size(**KEYS | keys)


@pytest.mark.parametrize(
    ("keys", "left_out"),
    [
        ({"shifts": {"00:00": 0.5, "07:30": 1}}, "shifts"),
        ({"pricing": True}, "prices"),
        ({"drivers": {"accept": 0.5}}, "drivers' refusals"),
        ({"city": random_town(1, capacity=[99] * 4)}, "docks"),
        ({"dropoff_discount": 1}, "other drop-offs"),
        ({"delays": "drawn", "delay_spread": 0}, "delays on the way to a pickup"),
        ({"waiting": {"patience_seconds": 300}, "ahead_seconds": 60, "reposition": True}, None),
    ],
)
def test_a_lever_that_it_leaves_out_is_named(keys, left_out):
    plain, row = (ridesim.size(**KEYS | each).results.iloc[0] for each in ({}, keys))
    assert (row["fleet"], row["served_share"]) == (plain["fleet"], 1)
    assert row["note"] == plain["note"] + (
        f" It takes no account of {left_out}." if left_out else ""
    )


@pytest.mark.parametrize("policy", ["hindsight,label=ideal", "hindsight,reposition=forecast"])
def test_under_any_label_it_is_not_taken_for_a_dispatcher(policy):
    for keys in {"policy": policy}, {"cases": {"only": {"policy": policy}}}:
        study = ridesim.size(**KEYS | keys)
        assert opening(study).answer[0].startswith("With every trip known in advance")


def test_it_has_no_share_of_a_bound_whose_rules_it_skips():
    assert ridesim.size(**KEYS).about["bound"] is None
    study = ridesim.size(**KEYS | {"policy": ["hindsight", "mbp"]}, serve=0.5)
    assert study.results["bound_share"].isna().tolist() == [True, False]


@pytest.mark.parametrize(("early", "is_said"), [(1, False), (5, True)])
def test_a_warm_up_that_sets_the_fleet_is_said_to(early, is_said):
    trips = listed(*[(60, "a", "a")] * early, (5400, "a", "a"))
    keys = {"city": one_zone(), "trips": trips, "start": "09:00", "warmup": 1}
    row = ridesim.size(**KEYS | keys, spread_times=False).results.iloc[0]
    assert ("shorten --warmup" in row["note"]) == is_said
