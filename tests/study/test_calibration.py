"""`calibrate`, on logs whose truth is known, and on real records."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ridesim
from tests.towns import LINE, grid_tables, saved, tables

MONDAY = pd.Timestamp("2024-01-15")
BOARDING_S = 40
HIDDEN = {
    "positions": "streets",
    "policy": "nearest",
    "waiting": {"patience_seconds": 300, "order": "nearest"},
    "reposition": {"rule": "forecast"},
    "response_seconds": 75,
    "response_spread": 0.4,
    "boarding_seconds": BOARDING_S,
    "start": "07:00",
    "hours": 5,
    "fleet": 280,
}


def town(per_hour=1300):
    """Nine zones, of which some send out far more riders than come back."""
    made = grid_tables(12, 12, zone_side=4, seconds=50)
    weights = (1 + made["demand"]["origin"] % 3) * (1 + made["demand"]["destination"] // 3)
    made["demand"]["per_hour"] = per_hour * weights / weights.sum()
    return made


def log_of(**keys):
    rides = ridesim.simulate(**HIDDEN | keys).rides.query("served")

    def clock(seconds):
        return MONDAY + pd.to_timedelta(seconds.round(), "s")

    return pd.DataFrame(
        {
            "request_datetime": clock(rides["request_s"]),
            "on_scene_datetime": clock(rides["pickup_s"]),
            "pickup_datetime": clock(rides["pickup_s"] + BOARDING_S),
            "dropoff_datetime": clock(rides["dropoff_s"]),
            "origin": rides["origin"].astype(str),
            "destination": rides["destination"].astype(str),
            "fare": rides["price"],
            "vehicle_id": "cab " + rides["car"].astype(str),
        }
    ).reset_index(drop=True)


def totals(study, days="fitted"):
    return study.calibration.query("days == @days").dropna(subset="role").set_index("figure")


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    """A calibration to a log of the hidden settings, with its city's folder and that log."""
    folder = tmp_path_factory.mktemp("known")
    city = saved(town(), folder / "town")
    log_of(city=city).to_csv(folder / "log.csv", index=False)
    return ridesim.calibrate(folder / "log.csv", city=city, out=folder / "today"), city


def test_it_recovers_hidden_settings_and_predicts_a_larger_fleet(known):
    study, city = known
    keys = study.about["scenario"]
    fleet = keys["fleet"][0]
    assert fleet == pytest.approx(HIDDEN["fleet"], rel=0.02)
    assert keys["boarding_seconds"] == BOARDING_S
    assert keys["response_seconds"] == pytest.approx(75, abs=12)

    def waits(scenario, fleet, **keys):
        study = ridesim.run(scenario, **keys | {"fleet": [fleet, round(1.25 * fleet)], "reps": 3})
        return study.results["mean_wait_s"]

    true = waits(
        None, HIDDEN["fleet"], **{k: v for k, v in HIDDEN.items() if k != "fleet"}, city=city
    )
    told = waits(study.folder / "scenario.toml", fleet)
    assert told[0] == pytest.approx(true[0], rel=0.05)
    assert told[1] == pytest.approx(true[1], rel=0.1)
    assert true[1] < 0.85 * true[0]  # so that to predict no change would fail


def test_what_was_fitted_is_not_called_a_check(known):
    roles = totals(known[0])["role"]
    assert set(roles[["mean_wait_s", "median_wait_s", "p90_wait_s", "duty_hours"]]) == {"fitted"}
    assert (roles["occupied_share"], roles["wait_by_hour"]) == ("follows", "check")


def test_the_scenario_repeats_the_study_and_shows_today_beside_answers(known, cli):
    study, _ = known
    scenario = study.folder / "scenario.toml"
    assert ridesim.run(scenario).runs.equals(study.runs)
    assert ridesim.load_study(study.folder).calibration.equals(study.calibration)
    code, printed, _ = cli("size", scenario, "--serve", 0.9, "--within", 300, "--reps", 1)
    recorded = totals(study)["observed"]["mean_wait_s"]
    (row,) = (line for line in printed.splitlines() if line.startswith("today, recorded"))
    assert code == 0
    assert f"{recorded:.0f} s" in row
    assert "cars than today" in printed
    page = (study.folder / "report.html").read_text("utf-8")
    assert "The model beside the records" in page
    assert "Waits by zone" in page


def cabs(*rides):
    """From (vehicle, minutes after 08:00, minutes long)."""
    vehicle, begins, minutes = zip(*rides, strict=True)
    began = MONDAY + pd.to_timedelta(8 * 60 + np.array(begins), "min")
    ends = {"origin": "a", "destination": "a", "fare": 10}
    return pd.DataFrame({"pickup_time": began, "minutes": minutes, "taxi_id": vehicle, **ends})


def shift(vehicle, begin, end):
    """Rides of 20 minutes, with 10 between them."""
    return [(vehicle, minute + 10, 20) for minute in range(begin, end, 30)]


# Ten cabs work from 08:00 to 16:00, and ten more stop from 10:00 to 12:00, and leave at 14:00.
DAY = [
    *(ride for n in range(10) for ride in shift(f"long {n}", 0, 480)),
    *(
        ride
        for n in range(10)
        for ride in shift(f"split {n}", 0, 120) + shift(f"split {n}", 240, 360)
    ),
]


@pytest.mark.parametrize(("minutes", "at_eleven"), [(None, 10), (30, 10), (150, 20)])
def test_cars_on_duty_are_counted_by_the_stated_rule(minutes, at_eleven):
    study = ridesim.calibrate(cabs(*DAY), city=LINE, off_duty_minutes=minutes, spread_times=False)
    keys = study.about["scenario"]
    on_duty = [round(20 * keys["shifts"].get(f"{hour:02}:00", 1)) for hour in range(9, 14)]
    assert keys["fleet"] == [20]
    assert on_duty == [20, at_eleven, at_eleven, 20, 20]
    assert f"gap of over {minutes or 60} minutes" in repr(study)


def test_with_no_waits_none_is_passed_off_as_fitted(cli):
    city = saved(grid_tables(2, 2))
    trips = cabs(*DAY).assign(origin=0, destination=0)
    trips.to_csv("cabs.csv", index=False)
    code, printed, _ = cli(
        "calibrate", "cabs.csv", "--city", city, "--out", "today", "--by", "hour"
    )
    assert code == 0
    assert "Response time, assumed" in printed
    assert "do not promise riders" in printed
    assert totals(ridesim.load_study("today"))["role"]["mean_wait_s"] == "assumed"

    sized = ridesim.size("today/scenario.toml", serve=0.9)
    hours = sized.by_hour.query(f"fleet == {sized.results['fleet'][0]}").set_index("hour")
    assert hours["duty_hours"][11] < 0.7 * hours["duty_hours"][13]
    assert "never checked" in repr(sized)
    assert ridesim.size("today/scenario.toml", serve=0.9, shift_hours=2).results["fleet"][0]


def test_without_ids_the_cars_come_from_a_flag():
    trips = cabs(*DAY).drop(columns="taxi_id")
    with pytest.raises(ridesim.InputError, match=r"--fleet N.*--occupancy"):
        ridesim.calibrate(trips, city=LINE)
    with pytest.raises(ridesim.InputError, match="cannot tell who was on duty"):
        ridesim.calibrate(trips.assign(vehicle_id=range(len(trips))), city=LINE)
    flat = ridesim.calibrate(trips, city=LINE, fleet=25).about["scenario"]
    assert (flat["fleet"], flat["shifts"]) == ([25], {})
    study = ridesim.calibrate(trips, city=LINE, occupancy="25%")
    keys = study.about["scenario"]
    assert round(keys["fleet"][0] * keys["shifts"]["11:00"]) == round(10 * 2 / 3 / 0.25)
    assert totals(study)["role"]["occupied_share"] == "assumed"


def test_a_model_that_loses_real_trips_says_not_to_use_it():
    study = ridesim.calibrate(cabs(*DAY).drop(columns="taxi_id"), city=LINE, fleet=6)
    assert not totals(study)["agrees"]["served"]
    assert "Do not size a fleet" in repr(study)
    assert "trusted" not in repr(study)


def test_a_given_mean_wait_is_met():
    study = ridesim.calibrate(cabs(*DAY).assign(taxi_id=None), city=LINE, fleet=60, wait=250)
    assert study.results["mean_wait_s"][0] == pytest.approx(250, rel=0.03)
    assert totals(study)["role"]["p90_wait_s"] == "assumed"


def test_booked_rides_and_negative_waits_are_left_out_of_the_fit(known):
    study, city = known
    log = pd.read_csv(study.about["scenario"]["trips"][0], parse_dates=[0, 1, 2, 3])
    log.loc[::20, "request_datetime"] -= pd.Timedelta(hours=30)
    log.loc[5::20, "request_datetime"] = log["pickup_datetime"] + pd.Timedelta(minutes=4)
    log.loc[1::3, "on_scene_datetime"] = pd.NaT
    given = {"ahead_seconds": 0, "positions": "streets", "reposition": "forecast"}
    again = ridesim.calibrate(log, city=city, **given)
    waits = (totals(each)["observed"]["mean_wait_s"] for each in (again, study))
    assert next(waits) == pytest.approx(next(waits), rel=0.02)
    assert again.about["trips"]["kept"] == len(log)
    assert again.results["reps"][0] == study.results["reps"][0]  # it is still one day
    assert f"{len(log[::20]) + len(log[5::20]):,} rides seem" in " ".join(again.about["notes"])


def test_later_days_are_left_out_and_can_fail():
    city = ridesim.load_city(town(per_hour=150))
    days = [
        log_of(city=city, fleet=50, seed=n, response_seconds=s) for n, s in enumerate([60, 60, 240])
    ]
    for n, day in enumerate(days):
        day.iloc[:, :4] += pd.Timedelta(days=n)
    given = {"ahead_seconds": 0, "positions": "streets", "reposition": "forecast", "reps": 2}
    study = ridesim.calibrate(pd.concat(days), city=city, **given)
    assert study.about["scenario"]["response_seconds"] == pytest.approx(60, abs=15)
    assert totals(study)["agrees"]["mean_wait_s"]
    left_out = totals(study, "left out").loc["mean_wait_s"]
    assert (left_out["role"], left_out["agrees"]) == ("check", False)
    assert "off on the mean wait" in repr(study)


def test_a_folder_is_replaced_only_if_nothing_is_lost(cli):
    city = saved(grid_tables(2, 2))
    trips = cabs(*DAY).assign(origin=0, destination=0)
    for minutes in 60, 150:
        ridesim.calibrate(trips, city=city, out="today", off_duty_minutes=minutes)
    shutil.move("today", "moved")
    assert json.loads(cli("run", "moved/scenario.toml", "--json")[1])["today"]["cars"] == "counted"
    scenario = Path("moved/scenario.toml")
    scenario.write_text(edited := scenario.read_text("utf-8") + "seed = 3\n", "utf-8")
    with pytest.raises(ridesim.InputError, match="edited"):
        ridesim.calibrate(trips, city=city, out="moved")
    assert scenario.read_text("utf-8") == edited


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"occupancy": 55}, "occupancy cannot be"),
        ({"occupancy": 0.5, "fleet": 9}, "Leave out --fleet"),
        ({"traffic": 1.2}, "as it was"),
        ({"policy": ["nearest", "mbp"]}, "One policy"),
        ({"wait": 100, "response_seconds": 9}, "Leave one of them out"),
        ({"columns.arrival_time": "pickup_time"}, "no time column|beside the request"),
    ],
)
def test_what_cannot_be_calibrated_is_refused(keys, said):
    with pytest.raises(ridesim.InputError, match=said):
        ridesim.calibrate(cabs(*DAY), city=LINE, **keys)


def test_chicagos_real_roster_serves_its_real_trips(shared):
    data = shared / "data"
    trips = data / "trips/chicago_taxi_2022-04-01.parquet"
    study = ridesim.calibrate(trips, zones=data / "zones/chicago_community_areas.geojson")
    assert study.about["scenario"]["preset"] == "taxi"
    assert study.results["served_share"][0] >= 0.98
    assert totals(study)["role"]["served"] == "check"


def with_waits(rides, wait_s):
    log = cabs(*rides)
    return log.assign(request_time=log["pickup_time"] - pd.to_timedelta(wait_s, "s"))


def said(cli, log, *flags):
    log.to_csv("log.csv", index=False)
    city = saved(tables({("a", "a"): (600, 10)}))
    code, printed, errors = cli("calibrate", "log.csv", "--city", city, "--out", "today", *flags)
    assert code == 0, errors
    return " ".join(f"{printed} {errors}".split())


@pytest.mark.parametrize("midnight", ["2024-03-10 05:00", "2024-11-03 04:00"])
def test_a_clock_change_moves_no_car(midnight):
    # Ten more come on duty after four hours.
    begins = [*range(20), *range(240, 250)]
    log = cabs(*(ride for n in begins for ride in shift(n, n, n + 360)[: 4 if n > 20 else None]))
    since = log["pickup_time"] - MONDAY - pd.Timedelta("8h")
    log["pickup_time"] = (pd.Timestamp(midnight, tz="UTC") + since).dt.tz_convert("US/Eastern")
    study = ridesim.calibrate(log, city=LINE, timezone="US/Eastern", warmup=0.5)
    by_hour = study.calibration.dropna(subset="hour").groupby("figure")["observed"]
    cars = study.calibration.query("figure == 'cars'")
    assert cars["observed"].iloc[:3].between(19, 20.01).all()
    assert cars["observed"].max() > 28
    assert cars["modelled"][:-1].to_numpy() == pytest.approx(cars["observed"][:-1], abs=3)
    assert by_hour.get_group("served").sum() == totals(study)["observed"]["served"]
    assert totals(study)["agrees"]["duty_hours"]


def test_a_closed_service_has_no_cars_on_duty():
    day = cabs(*DAY)
    days = [day.assign(pickup_time=day["pickup_time"] + pd.Timedelta(days=n)) for n in range(3)]
    study = ridesim.calibrate(pd.concat(days), city=LINE)
    assert study.about["scenario"]["shifts"]["02:00"] == 0
    assert totals(study)["agrees"]["duty_hours"]


def test_a_few_rides_are_not_trusted_and_give_no_shares_of_time(cli):
    printed = said(cli, with_waits([(n, 10 * n, 20) for n in range(8)], 100), "--fleet", 3)
    assert "checked on only 7 rides" in printed
    assert "Fewer than 30 rides have a wait" in printed
    assert "Next:" not in printed
    assert np.isnan(totals(ridesim.load_study("today"))["observed"]["occupied_share"])


def test_a_request_time_that_copies_the_pickups_is_no_wait(cli):
    exact = [(cab, begins + at % 7 / 3, minutes) for at, (cab, begins, minutes) in enumerate(DAY)]
    printed = said(cli, with_waits(exact, 0))
    assert "taken to be taxi" in printed
    assert "no usable waits" in printed


def test_cars_may_come_from_as_far_as_the_real_ones_did(known):
    log = pd.read_csv(known[0].folder.parent / "log.csv", parse_dates=["request_datetime"])
    log.loc[::50, "request_datetime"] -= pd.Timedelta("15min")
    keys = {"reposition": False, "ahead_seconds": 0, "positions": "streets", "reps": 1}
    study = ridesim.calibrate(log, city=known[1], **keys)
    assert 900 < study.about["scenario"]["waiting"]["longest_pickup_seconds"] <= 1500
    assert "longest_pickup_seconds" not in known[0].about["scenario"]["waiting"]


def test_enough_cars_prove_nothing_of_a_fleet_that_was_given(cli):
    printed = said(cli, cabs(*DAY).drop(columns="taxi_id"), "--fleet", 400)
    assert "can be trusted for how many" not in printed
    assert "does not show that the real fleet was this large" in printed
    assert "those on duty at once" in printed
    assert "policy object" not in printed


def test_later_studies_keep_the_verdict_and_spare_the_folder(cli):
    said(cli, cabs(*DAY).drop(columns="taxi_id"), "--fleet", 5)
    scenario = Path("today/scenario.toml")
    before = scenario.read_text()
    assert "Do not rely on this yet" in cli("size", scenario, "--serve", 0.9)[1]
    assert "(other hours)" in cli("run", scenario, "--start", "10:00", "--hours", 2)[1]
    assert "holds a calibration" in cli("run", scenario, "--out", "today", "--fresh")[2]
    assert "keeps its own" in cli("run", scenario, "--preset", "ride-hail")[2]
    assert scenario.read_text() == before


def test_rides_that_overlap_in_one_vehicle_are_refused():
    rides = [(n, 10 * at, 5 if at % 2 else 60) for n in range(5) for at in range(60)]
    with pytest.raises(ridesim.InputError, match="rides overlap"):
        ridesim.calibrate(cabs(*rides), city=LINE)
