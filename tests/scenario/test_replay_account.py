"""A replay accounts for the rows that were asked for, whatever else it had to read."""

import pandas as pd
import pytest

import ridesim
from ridesim.files.settings import checked
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.riders.replay import load_replay
from tests.towns import LINE, listed

PATIENT = {"waiting": {"patience_seconds": 300}}


def trips(*rows):
    return pd.DataFrame(rows, columns=["time", "origin", "destination", "seconds"])


def account(record, **keys):
    study = ridesim.run(city=LINE, trips=record, policy="nearest", fleet=1, **keys)
    return study.about["trips"]


def three_days():
    """The middle day has two good rows and a bad one. The others are mostly bad."""
    rows = [("2024-03-05 07:10", "a", "b", 60), ("2024-03-05 09:10", "a", "b", 60)]
    rows += [("2024-03-05 09:20", "a", "", 60)]
    for day in "2024-03-04", "2024-03-06":
        rows += [(f"{day} 00:01", "a", "b", 60), (f"{day} 23:30", "a", "b", 60)]
        rows += [(f"{day} 12:00", "a", "far", 60)] * 9
    return trips(*rows)


@pytest.mark.parametrize("days", ["continuous", "separate"])
@pytest.mark.parametrize("more", [{}, PATIENT, {"start": "0:00", "hours": 24}])
def test_the_bad_rows_of_other_days_are_not_counted(days, more, caplog):
    found = account(three_days(), date="2024-03-05", days=days, **more)
    assert found["dropped"] == {"on other days": 22, "no location": 1}
    assert (found["rows"], found["usable"], found["kept"]) == (25, 2, 2)
    assert "dropped" not in caplog.text


def test_a_warm_up_asks_for_its_own_hours_of_the_day_before():
    found = account(three_days(), date="2024-03-05", warmup=1)
    assert found["dropped"] == {"on other days": 21, "no location": 1}
    assert found["kept"] == 3


def test_a_bad_row_outside_the_window_was_not_asked_for():
    found = account(three_days(), date="2024-03-05", start="07:00", hours=1)
    assert found["dropped"] == {"on other days": 22, "outside the window": 2}


def test_a_window_left_to_itself_hides_no_bad_row():
    rows = [("05:00", "a", "", 60), ("08:00", "a", "b", 60), ("11:00", "a", "", 60)]
    assert account(trips(*rows))["dropped"] == {"no location": 2}


def test_the_next_days_trips_do_not_make_up_for_a_day_without_any():
    record = trips(("2024-03-05 08:00", "a", "", 60), ("2024-03-06 08:00", "a", "b", 60))
    with pytest.raises(ridesim.InputError, match="No trips are left: 1 of 1 rows"):
        account(record, weekday="tue", **PATIENT)


def test_a_clock_change_on_the_next_day_is_not_mentioned(caplog):
    record = trips(("2024-03-09 08:00", "a", "b", 60), ("2024-03-10 02:30", "a", "b", 60))
    account(record, date="2024-03-09", **PATIENT)
    assert "clock change" not in caplog.text
    account(record, date="2024-03-10")
    assert "clock change" in caplog.text


def test_patience_leaves_the_account_of_a_real_day_as_it_is(shared):
    keys = {"trips": shared / "data/trips/green_tripdata_2025-03.parquet", "date": "2025-03-12"}
    scenario = checked(Scenario, keys)
    city = ridesim.load_city("nyc")
    alone = ridesim.read_trips(city=city, **keys)
    for after_s in 0, 300:
        found = load_replay(scenario, city, None, after_s, False).account
        assert (found["dropped"], found["unknown"]) == (alone.dropped, alone.unknown)


@pytest.mark.parametrize(
    ("keys", "under_way"),
    [
        ({}, 0),
        ({"date": "2024-03-04"}, 0),
        ({"date": "2024-03-04", "start": "18:00"}, 5),
        ({"date": "2024-03-04", "start": "18:00", "warmup": 0.1}, 5),
        ({"date": "2024-03-04", "start": "18:00", "warmup": 0.5}, 0),
        ({"date": "2024-03-05"}, 5),
        ({"weekday": "tue"}, 5),
        ({"days": "separate"}, 5),
        ({"days": "separate", "warmup": 1}, 0),
    ],
)
@pytest.mark.parametrize("seconds", [600, None])
def test_trips_under_way_when_a_run_begins(keys, under_way, seconds):
    """A trip of ten minutes, by its record or by the city, begins every other minute."""
    times = pd.date_range("2024-03-04 00:01", "2024-03-05 23:59", freq="2min")
    record = trips(*((time, "a", "b", seconds) for time in times))
    replay = load_replay(checked(Scenario, {"trips": record, **keys}), LINE, None, 0, False)
    assert replay.earlier_trips == under_way


def test_a_single_run_says_what_was_done_to_its_trips(caplog):
    trips = listed(*[(n * 60, 161, 236, 0 if n % 2 else 600, 9) for n in range(40)])
    ridesim.simulate(trips=trips, policy="nearest", fleet=5)
    assert "20 with an impossible length" in caplog.text
