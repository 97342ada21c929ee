"""Sending a car that is about to finish its ride."""

import pytest

import ridesim
from tests.towns import EIGHT, one_zone, play, town

pytestmark = pytest.mark.parametrize("engine", ["simpy", "compiled"])


def second_ride(asks_s, first_trip_s, **keys):
    """One car, whose first ride is expected to end in b at 660 s."""
    trips = [(0, "a", "b", first_trip_s, 10), (asks_s, "b", "c", 600, 10)]
    return play(trips, {"a": 1}, **{"ahead_seconds": 120} | keys).rides.iloc[1]


@pytest.mark.parametrize(
    ("asks_s", "first_trip_s", "sent_s"),
    [
        (539, 600, None),
        (540, 600, 660),
        (540, 900, 960),
        (540, 901, None),
        (539, 500, None),
        (540, 500, 560),
        (1000, 1000, 1060),
    ],
)
def test_a_car_is_offered_by_its_expected_time_and_leaves_at_its_true_one(
    engine, asks_s, first_trip_s, sent_s
):
    ride = second_ride(asks_s, first_trip_s, engine=engine)
    assert ride["served"] == bool(sent_s)
    if sent_s:
        assert (ride["sent_s"] - EIGHT, ride["wait_s"]) == (sent_s, sent_s + 60 - asks_s)


def test_the_longest_pickup_covers_the_rest_of_the_ride(engine):
    keys = {"engine": engine, "waiting": {"longest_pickup_seconds": 100}}
    assert [second_ride(s, 600, **keys)["served"] for s in (619, 620)] == [False, True]


def test_an_idle_car_goes_first_if_it_would_be_there_sooner(engine):
    # The busy car needs 60 s once it is free at 660 s, and the idle one in c needs 100 s.
    for asks_s, zone in (610, "c"), (630, "b"):
        trips, keys = [(0, "a", "b"), (asks_s, "b", "a")], {"ahead_seconds": 120, "engine": engine}
        assert play(trips, {"a": 1, "c": 1}, **keys).rides["car_zone"][1] == zone


def test_a_car_has_one_ride_in_hand_at_most(engine):
    trips = [(0, "a", "a"), (1, "a", "a"), (2, "a", "a"), (660, "a", "a")]
    rides = play(trips, {"a": 1}, ahead_seconds=3600, engine=engine).rides
    assert rides["served"].tolist() == [True, True, False, True]


def test_a_bound_that_does_not_hold_is_not_shown(engine):
    keys = {"city": one_zone(), "policy": "nearest", "fleet": 15, "reps": 1, "engine": engine}
    study = ridesim.run(**keys, bound="hindsight", sweep={"ahead_seconds": [300, 0]})
    assert study.results["bound_share"].isna().tolist() == [True, False]
    assert "hindsight bound does not hold with ahead_seconds" in study.about["notes"][0]


def test_a_rider_whose_car_is_late_gets_another(engine):
    # The first car is expected in b at 660 s. The second comes free in c at 760 s.
    trips = [
        (0, "a", "b", 5000, 10),
        (100, "c", "c", 600, 10),
        (600, "b", "a", 600, 10),
        (5100, "b", "a", 9, 9),
    ]
    rides = play(trips, {"a": 1, "c": 1}, ahead_seconds=120, engine=engine).rides
    assert rides["car"].tolist() == [0, 1, 1, 0]
    assert (rides["sent_s"][2] - EIGHT, rides["wait_s"][2]) == (960, 460)


def test_a_car_holds_one_dock_in_a_zone(engine):
    city = town({(a, b): (600, 10) for a in "ab" for b in "ab"}, capacity=[2, 5])
    trips = [(0, "a", "a"), (550, "a", "a"), (560, "b", "a")]
    rides = play(trips, {"a": 1, "b": 1}, city=city, ahead_seconds=120, engine=engine).rides
    assert rides["served"].all()


def test_looking_farther_ahead_does_not_cost_mbp_riders(engine):
    keys = {
        "policy": "mbp",
        "fleet": 4500,
        "hours": 1,
        "reps": 1,
        "bound": "none",
        "engine": engine,
    }
    never, far = ridesim.run(**keys, sweep={"ahead_seconds": [0, 600]}).results["served_share"]
    assert far > never - 0.01


def test_a_rider_is_taken_off_a_late_car_and_offered_again_once_only(engine):
    # Three cars are expected in b at 660, 1,060 and 1,460 s, and all are hours late.
    trips = [(400 * n, "a", "b", 9000, 10) for n in range(3)] + [(600, "b", "a", 600, 10)]
    offered_s = []

    class Watching(ridesim.Policy):
        def choose(self, request, idle_cars):
            if request.destination == 0:
                offered_s.append(request.time_s - EIGHT)
            return super().choose(request, idle_cars)

    rides = play(sorted(trips), {"a": 3}, Watching, ahead_seconds=120, engine=engine).rides
    assert offered_s == [600, 960]
    assert rides["reason"][2] == "gave up"
