"""Each date as a replication."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ridesim
from tests.towns import one_zone


def month(first="2024-03-06", days=10, seed=0):
    """Days that differ in their demand. The clocks go forward on 2024-03-10."""
    rng = np.random.default_rng(seed)
    times = [
        day + pd.to_timedelta(rng.integers(0, 86_400, rng.integers(400, 1500)), "s")
        for day in pd.date_range(first, periods=days)
    ]
    time = pd.Series(np.sort(np.concatenate(times)))
    time = time[~time.between("2024-03-10 02:00", "2024-03-10 02:59:59")]
    return pd.DataFrame({"time": time, "origin": "a", "destination": "a", "seconds": 900})


KEYS = {"city": one_zone(), "policy": "nearest", "jobs": 1}


@pytest.mark.parametrize("first", ["2024-03-06", "2024-10-30"])
@pytest.mark.parametrize(
    "keys",
    [{}, {"warmup": 2, "waiting": {"patience_seconds": 600}}, {"start": "22:00", "hours": 3}],
)
def test_a_separate_day_is_that_date_by_itself(first, keys):
    keys = KEYS | keys | {"trips": month(first), "fleet": 12}
    study = ridesim.run(**keys, days="separate")
    assert study.results["reps"].item() == len(study.by_day) == 10
    for day in study.by_day.itertuples():
        alone = ridesim.run(**keys, date=day.date).results.iloc[0]
        assert (day.requests, day.served) == (alone["requests"], alone["served"])
        assert day.duty_hours == pytest.approx(alone["duty_hours"])
    per_hour = study.timeline["requests_per_hour"]
    assert per_hour.mean() == pytest.approx(
        study.results["requests"][0] / keys.get("hours", 24), 0.03
    )


@pytest.mark.parametrize("reps", [1, 3])
def test_the_interval_is_over_days_however_often_each_is_played(reps):
    study = ridesim.run(**KEYS, trips=month(), fleet=12, days="separate", reps=reps, delays="drawn")
    shares, row = study.by_day["served_share"], study.results.iloc[0]
    assert (len(study.runs), len(shares)) == (10 * reps, 10)
    exact = stats.t.interval(0.95, 9, shares.mean(), stats.sem(shares))
    assert (row["served_share_low"], row["served_share_high"]) == pytest.approx(exact)
    assert study.by_zone["served_low"].item() == pytest.approx(row["served_low"])
    assert study.by_zone["served_share"].item() == pytest.approx(row["served"] / row["requests"])


def test_continuous_days_add_up_to_the_whole():
    trips = month()
    study = ridesim.run(**KEYS, trips=trips, fleet=12, costs={"per_duty_hour": 1})
    assert study.by_day["requests"].tolist() == trips.groupby(trips["time"].dt.date).size().tolist()
    assert study.by_day["duty_hours"].min() == 12 * 23
    assert study.by_day["payoff"].sum() == pytest.approx(study.results["payoff"].item())


def test_a_fleet_for_nine_days_in_ten():
    keys = KEYS | {"trips": month(), "days": "separate"}
    cars = ridesim.size(**keys, serve=0.95, on_days=0.9).results["fleet"].item()
    days = ridesim.run(**keys, fleet=[cars - 1, cars]).by_day
    met = (days["served_share"] >= 0.95).groupby(days["fleet"]).sum()
    assert met[cars - 1] < 9 <= met[cars]
    assert ridesim.size(**keys, serve=0.95).results["fleet"].item() < cars


def test_the_worst_day_is_named_and_saved(cli):
    month().assign(origin=161, destination=161).to_csv("month.csv", index=False)
    flags = "--days=separate", "--weekday=mon-fri", "--policy=nearest", "--fleet=9", "--out=study"
    code, out, _ = cli("run", "--trips=month.csv", *flags)
    days = ridesim.load_study("study").by_day
    assert (code, len(days), set(days["weekday"]) & {"Saturday", "Sunday"}) == (0, 8, set())
    assert f"{days['date'][days['served_share'].idxmin()]}, with" in out


def test_a_day_with_no_trips_in_the_window_is_named():
    trips = month().query("not '2024-03-07 08:00' <= time < '2024-03-07 09:00'")
    study = ridesim.run(**KEYS, trips=trips, fleet=9, days="separate", start="08:00", hours=1)
    assert len(study.by_day) == 9
    assert "2024-03-07" in study.about["notes"][0]


def test_an_hours_share_is_over_all_its_riders():
    hours = ridesim.run(**KEYS, trips=month(), days="separate", fleet=8).by_hour
    assert hours["served_share"].tolist() == pytest.approx(hours["served"] / hours["requests"])
