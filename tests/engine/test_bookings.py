"""Riders who ask ahead of time."""

import numpy as np
import pytest

import ridesim
from ridesim.wording.headline import headline
from tests.towns import EIGHT, LINE, erlang_served, listed, one_zone, random_town

HOUR = 3600


def play(trips, booked, cars, policy="nearest", **keys):
    frame = listed(*trips).assign(booked=booked)
    start = {"fleet": sum(cars.values()), "first_positions": cars, "start": "07:00", "hours": 4}
    return ridesim.simulate(city=LINE, trips=frame, policy=policy, bookings=True, **start, **keys)


def test_a_car_works_until_it_must_leave_and_comes_on_the_dot():
    trips = [(1, "a", "a"), (1501, "a", "a"), (HOUR - 299, "a", "a"), (HOUR + 1, "b", "c")]
    rides = play(trips, [0, 0, 0, 1], {"a": 1}).rides
    assert rides["served"].tolist() == [True, True, False, True]
    booked = rides.iloc[3][["booked_s", "sent_s", "pickup_s", "wait_s"]].to_numpy(float)
    assert booked == pytest.approx([EIGHT + 1, EIGHT + HOUR - 199, EIGHT + HOUR + 1, 0], abs=1e-3)


def test_a_booking_that_no_car_can_keep_is_refused_when_it_is_made():
    trips = [(HOUR + 1, "a", "a"), (HOUR + 301, "a", "a"), (HOUR + 701, "a", "a")]
    rides = play(trips, [1, 1, 1], {"a": 1}).rides
    assert rides["served"].tolist() == [True, False, True]
    assert rides["reason"][1] == "booking refused"


def test_a_promise_is_handed_on_so_that_its_car_can_take_a_rider():
    trips = [(HOUR - 999, "a", "c", 1500, 10), (HOUR + 1, "b", "b", 600, 10)]
    for cars, served in ({"a": 1, "c": 1}, [True, True]), ({"a": 1}, [False, True]):
        rides = play(trips, [0, 1], cars).rides
        assert rides["served"].tolist() == served
        assert rides["wait_s"][1] == pytest.approx(0, abs=1e-3)


def test_where_all_book_the_cars_are_erlangs_servers():
    """Bookings come in the order of their rides, so each sees the same cars as a hail would."""
    keys = {"bookings": {"share": 1, "lead_minutes": 60}, "hours": 1000, "reps": 1, "jobs": 1}
    result = ridesim.run(city=one_zone(30), policy="nearest", fleet=10, **keys).results.iloc[0]
    assert result["booked_on_time_share"] == pytest.approx(erlang_served(10, 10), abs=0.01)
    assert result["served"] + result["lost_booking_refused"] == result["requests"]


@pytest.mark.parametrize("policy", ["nearest", "mbp", "batch", "mbp-auto", "insertion"])
def test_every_promise_is_kept_where_times_are_sure(policy):
    keys = {"bookings": {"share": 0.3, "lead_minutes": 45}, "warmup": 1, "reposition": True}
    keys |= {"waiting": {"patience_seconds": 300}, "ahead_seconds": 120, "boarding_seconds": 30}
    rides = ridesim.simulate(city=random_town(3), policy=policy, fleet=14, hours=6, **keys).rides
    booked = rides[rides["booked_s"].notna() & rides["measured"]]
    promised = booked[booked["reason"] != "booking refused"]
    assert len(promised) > 100
    assert promised["wait_s"].to_numpy() == pytest.approx(0, abs=1e-3)


def test_those_who_booked_before_the_run_began_fare_as_any_others():
    keys = {"city": random_town(401), "policy": "nearest", "fleet": 4, "hours": 2, "warmup": 1}
    rides = ridesim.simulate(bookings={"share": 0.5, "lead_minutes": 1440}, **keys).rides
    booked = rides[rides["booked_s"].notna() & rides["measured"]]
    assert set(booked["reason"].dropna()) == {"booking refused"}
    assert booked["wait_s"].max() < 1e-3


def test_a_late_promise_passes_to_the_next_shift():
    trips = [(2401, "a", "a", 1250, 10), (3501, "a", "a", 600, 10)]
    shifts = [{"start": start, "hours": 1, "cars": 1} for start in ("08:00", "09:00")]
    shifts.append({"start": "12:00", "hours": 1, "cars": 2})
    frame = listed(*trips).assign(booked=[0, 1])
    keys = {"start": "08:00", "hours": 2, "first_positions": {"a": 2}, "bookings": True}
    rides = ridesim.simulate(city=LINE, trips=frame, policy="nearest", shifts=shifts, **keys).rides
    assert rides["wait_s"][1] < 200


def test_marks_may_be_written_with_a_point():
    rides = play([(1, "a", "a"), (901, "a", "a")], ["1.0", "0.0"], {"a": 2}).rides
    assert rides["booked_s"].notna().tolist() == [True, False]


def test_a_column_of_times_is_not_taken_for_marks(caplog):
    frame = listed((1, "a", "a"), (901, "a", "a")).assign(reserved="2024-01-14 10:00")
    keys = {"city": LINE, "policy": "nearest", "fleet": 3, "bookings": {"share": 1}}
    assert ridesim.simulate(trips=frame, **keys).rides["booked_s"].notna().all()
    assert "'reserved' says neither yes nor no" in caplog.text


def test_a_policy_sees_the_promises_and_is_not_asked_about_them():
    seen = []

    class Looks(ridesim.Policy):
        def start(self, briefing):
            self.cars = briefing.cars

        def choose(self, request, idle):
            seen.append(self.cars.bookings()[["request_id", "time_s", "car"]].tolist())

    play([(601, "a", "a"), (HOUR + 1, "a", "c")], [0, 1], {"a": 1}, Looks)
    assert seen == [[(1, EIGHT + HOUR + 1, 0)]]


def test_the_headline_says_what_bookings_cost_the_others():
    cases = {"base": {}, "booked": {"bookings": {"share": 0.5}}}
    study = ridesim.run(city=one_zone(30), policy="nearest", fleet=10, hours=20, cases=cases)
    base, booked = study.results.to_dict("records")
    assert booked["unbooked_served_share"] < base["served_share"] < booked["booked_on_time_share"]
    said = headline(study)[-1]
    assert f"Of the others, {booked['unbooked_served_share']:.1%} are served" in said
    assert f"With no bookings, {base['served_share']:.1%} are served" in said


def test_on_a_real_day_a_fifth_book_and_are_on_time(real_day):
    keys = {"preset": "ride-hail", "start": "14:00", "hours": 1}
    keys["policy"] = "nearest,reposition=forecast"
    keys |= {"fleet": 6000, "bookings": {"share": 0.2, "lead_minutes": 60}}
    rides = ridesim.simulate(**real_day | keys).rides
    assert np.mean(rides["wait_s"][rides["booked_s"].notna() & rides["measured"]] <= 180) >= 0.95
