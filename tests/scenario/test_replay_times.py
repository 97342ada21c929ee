"""Rounded times, and the riders who come after the window."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim import simulate
from tests.towns import EIGHT, LINE, listed, one_zone, random_town


def played(times_s, **keys):
    trips = listed(*((time_s, "a", "a") for time_s in times_s))
    keys = {"policy": "nearest", "fleet": 1} | keys
    return simulate(city=LINE, trips=trips, **keys).rides["request_s"].to_numpy() - EIGHT


@pytest.mark.parametrize("step_s", [60, 300, 600, 900, 1200, 1800, 3600])
def test_rounded_times_are_spread_evenly_over_their_step(step_s):
    stamps = np.repeat(np.arange(5) * step_s, 200)
    times_s = played(stamps)
    assert (times_s // step_s * step_s == stamps).all()
    assert np.histogram(times_s % step_s, 4, (0, step_s))[0] == pytest.approx([250] * 4, abs=50)
    assert (played(stamps, spread_times=False) == stamps).all()


def test_every_policy_meets_the_same_times_and_every_seed_its_own():
    stamps = np.repeat([0, 900, 1800, 2700], 20)
    assert (played(stamps) == played(stamps, policy="mbp", fleet=9)).all()
    assert (played(stamps) != played(stamps, seed=1)).all()
    assert (played(stamps) != played(stamps, rep=1)).all()


def test_a_short_list_keeps_its_times_unless_told():
    stamps = [0, 0, 0, 900, 900, 1800, 2700, 2700]
    assert played(stamps).tolist() == stamps
    forced = played(stamps, spread_times=True)
    assert (forced // 900 * 900).tolist() == stamps != forced.tolist()


def test_a_crowd_on_the_hour_is_no_rounding():
    others = np.random.default_rng(0).integers(1, 3 * 3600, 300)
    for stamps in (
        np.sort([*others, *[3600] * 500]),
        np.zeros(500),
        np.repeat([0, 3600, 7200, 14_400], [1, 1, 1, 100]),
        np.repeat([0, 3600], 30),
    ):
        assert (played(stamps) == stamps).all()


def test_only_the_trips_that_were_rounded_are_spread():
    exact = np.random.default_rng(0).integers(0, 7200, 2000) + 0.5
    times_s = played([*exact, *np.repeat(np.arange(120) * 60, 20)])
    assert np.isin(exact, times_s).all()
    assert not (times_s % 60 == 0).any()


def test_a_rounded_day_is_spread_beside_an_exact_one():
    exact = np.sort(np.random.default_rng(0).integers(0, 7200, 4000)) + 0.5
    rounded = np.repeat(np.arange(8) * 900, 100)
    assert np.unique(played([*rounded, *(exact + 86_400)])).size == 800 + np.unique(exact).size
    assert np.unique(played([*rounded, *exact])).size == 800 + np.unique(exact).size


def test_a_window_may_cut_through_a_step():
    times_s = played(np.repeat([0, 900, 1800, 2700], 900), start="08:10", hours=0.25)
    assert (times_s.min(), times_s.max(), len(times_s)) == pytest.approx((600, 1500, 900), rel=0.07)


def test_spreading_is_said(cli):
    listed(*[(n // 10 * 900, 161, 162) for n in range(40)]).to_csv("trips.csv")
    command = "run", "--trips=trips.csv", "--policy=mbp", "--fleet=40"
    said = "The times of 40 trips are rounded to the quarter hour"
    assert said in cli(*command, "--out=out")[1]
    assert said in Path("out/report.html").read_text("utf-8")
    assert said in json.loads(cli(*command, "--json")[1])["notes"][0]
    assert "rounded" not in cli(*command, "--set", "spread_times=false")[1]


def test_the_known_rounded_file(shared):
    trips = shared / "cases/files/rounded_15min.csv"
    assert ridesim.run(trips=trips, policy="mbp", fleet=40).results["served_share"][0] == 1


def test_a_real_day_stamped_to_the_minute(shared):
    trips = shared / "data/trips/manhattan_2016_weekday_a.csv.gz"
    result = ridesim.run(trips=trips, policy="mbp", fleet=4000).results.iloc[0]
    assert result["payoff_share"] == pytest.approx(0.803, abs=0.005)


@pytest.mark.parametrize("policy", ["mbp", "nearest,reposition=forecast", "batch,batch_seconds=70"])
def test_a_riders_fate_does_not_depend_on_where_the_window_ends(policy):
    drawn = simulate(city=random_town(0), policy="nearest", fleet=1, demand_multiplier=10).rides
    trips = listed(*drawn[["request_s", "origin", "destination"]].to_numpy())
    keys = {"city": random_town(0), "trips": trips, "policy": policy, "fleet": 60}
    keys |= {"start": "15:00", "first_positions": "even", "waiting": {"patience_seconds": 600}}
    short, long = (simulate(**keys, hours=hours).rides for hours in (0.5, 1))
    measured = short[short["measured"]]
    assert (measured["reason"] == "gave up").any()
    pd.testing.assert_frame_equal(measured, long[: len(measured)])
    result = ridesim.run(**keys, hours=0.5).results.iloc[0]
    assert (result["requests"], result["served"]) == (len(measured), measured["served"].sum())
    assert result["payoff"] == pytest.approx(measured["payoff"].sum())


def test_drawn_riders_keep_coming_and_the_measured_ones_stay_the_same():
    keys = {"city": one_zone(3600), "policy": "nearest", "fleet": 9, "hours": 0.5, "warmup": 0}
    plain = simulate(**keys).rides
    rides = simulate(**keys, waiting={"patience_seconds": 600}).rides
    assert rides["request_s"][rides["measured"]].equals(plain["request_s"])
    later = rides["request_s"][~rides["measured"]] - 7.5 * 3600
    assert (later.min(), later.max(), len(later)) == pytest.approx((0, 600, 600), abs=60)


def test_the_next_days_riders_follow_a_chosen_date():
    trips = listed((16 * 3600 - 100, "a", "a"), (16 * 3600 + 100, "a", "a"))
    keys = {"city": LINE, "trips": trips, "policy": "nearest", "fleet": 1, "date": "2024-01-15"}
    rides = simulate(**keys, waiting={"patience_seconds": 300}).rides
    assert rides["measured"].tolist() == [True, False]
