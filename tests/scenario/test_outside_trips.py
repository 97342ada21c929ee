"""Trips with one end outside the city, and the fares of the rows that are dropped."""

import json

import numpy as np
import pandas as pd
import pytest

import ridesim
from tests.towns import EIGHT, LINE, grid_tables, listed, play, squares, tables

KEEP = {"outside_trips": "keep"}
OUT = (0, "a", None, 1800, 40)  # the city's own time from a to a is 600 s


def test_they_are_dropped_unless_kept():
    trips = [OUT, (10, None, "b", 900, 30), (20, None, None, 500, 20), (30, "c", "c", 600, 10)]
    cars = {"a": 1, "b": 1, "c": 1}
    assert len(play(trips, cars).rides) == 1
    rides = play(trips, cars, **KEEP).rides
    assert rides["outside"].tolist() == ["destination", "origin", "neither"]
    assert rides["price"].tolist() == [40, 30, 10]
    assert (rides["dropoff_s"] - rides["pickup_s"]).tolist() == [1800, 900, 600]


@pytest.mark.parametrize(
    ("keys", "free_s"),
    [
        ({}, 60 + 1800 + 1200),
        ({"alighting_seconds": 30, "boarding_seconds": 20}, 60 + 1800 + 1200 + 50),
        ({"traffic": 2}, 2 * (60 + 1800 + 1200)),
        ({"pooling": True, "policy": "insertion"}, 60 + 1800 + 1200),
    ],
)
def test_a_ride_out_keeps_its_car_until_it_is_back(keys, free_s):
    waiting = {"patience_seconds": 9000, "longest_pickup_seconds": 9000}
    keys = keys | {"pooling": {"longest_delay_seconds": 9000}} if "pooling" in keys else keys
    rides = play([OUT, (5, "a", "a", 600, 10)], {"a": 1}, waiting=waiting, **KEEP, **keys).rides
    assert rides["sent_s"][1] - EIGHT == pytest.approx(free_s)


def test_a_ride_in_needs_no_drive_back():
    trips = [(0, None, "a", 1800, 40), (1861, "a", "a", 600, 10)]
    assert play(trips, {"a": 1}, **KEEP).rides["served"].all()


def test_the_drive_back_is_empty_work_and_costs():
    keys = {"city": LINE, "trips": listed(OUT), "policy": "nearest", "hours": 1, "start": "08:00"}
    keys |= {"fleet": 1, "first_positions": {"a": 1}, "costs": {"per_minute": 0.1}}
    row = ridesim.run(**keys, **KEEP).results.iloc[0]
    assert row["occupied_share"] == pytest.approx(1800 / 3600)
    assert row["empty_hours"] == pytest.approx((60 + 1200) / 3600)
    assert row["payoff"] == pytest.approx(40 - 0.1 * (60 + 1800 + 1200) / 60)


def test_a_car_is_given_its_next_ride_only_near_the_end_of_its_way_back():
    trips = [OUT, (1800, "a", "a", 600, 10), (3000, "a", "a", 600, 10)]
    rides = play(trips, {"a": 1}, ahead_seconds=120, **KEEP).rides
    assert rides["served"].tolist() == [True, False, True]
    assert rides["sent_s"][2] - EIGHT == 3060


def test_hindsight_allows_for_the_way_back():
    def cars(second_s):
        trips = listed(OUT, (second_s, "a", "a", 600, 10))
        return ridesim.size(city=LINE, trips=trips, policy="hindsight", **KEEP).results["fleet"][0]

    assert [cars(2500), cars(3100)] == [2, 1]


def test_a_known_end_comes_back_by_the_nearest_zone():
    """Zones 1 to 3 are the city, and 5 lies beyond 3."""
    made = tables({(a, b): (600, 10) for a in "123" for b in "123"})
    made["zones"] = made["zones"].assign(lon=[-73.995, -73.985, -73.975], lat=40.705)
    trips = listed((0, "1", "5", 1500, 30), (5, "5", "1", 1500, 30))
    keys = {"city": made, "zones": squares(5), "policy": "nearest", "fleet": 9}
    rides = ridesim.simulate(trips=trips, **keys, **KEEP).rides
    assert rides[["origin", "destination"]].to_numpy().tolist() == [["1", "3"], ["3", "1"]]


def test_manhattans_airport_trips_need_no_shapes():
    times = {
        "tpep_pickup_datetime": "2024-01-15 08:00",
        "tpep_dropoff_datetime": "2024-01-15 08:50",
    }
    trips = pd.DataFrame({"PULocationID": 161, "DOLocationID": [132, 138, 1], **times})
    rides = ridesim.simulate(trips=trips, policy="nearest", fleet=500, **KEEP).rides
    zones = ridesim.load_city("manhattan").zones
    jfk, laguardia, newark = (zones.loc[zone] for zone in rides["destination"])
    assert laguardia["lat"] > 40.76 > 40.73 > jfk["lat"]
    assert newark["lon"] < -74.01


@pytest.mark.parametrize(
    "levers",
    [
        {"policy": "nearest", "ahead_seconds": 200, "response_seconds": 30},
        {"policy": "batch", "demand_multiplier": 1.6, "reposition": "roam"},
        {
            "policy": "insertion",
            "events": {"zone": "0", "start": "08:10", "minutes": 5, "requests": 9},
        },
    ],
)
def test_no_car_is_in_two_places_at_once(levers):
    rng = np.random.default_rng(0)
    ends = rng.choice(["0", "1", "2", "3", None], (150, 2))
    times = np.sort(rng.uniform(0, 7200, 150))
    trips = listed(
        *((t, a, b, rng.uniform(200, 1500), 10) for t, (a, b) in zip(times, ends, strict=True))
    )
    keys = {"city": grid_tables(4, 4, 2), "positions": "streets", "waiting.patience_seconds": 300}
    run = ridesim.simulate(trips=trips, fleet=20, **keys, **levers, **KEEP)
    legs = pd.DataFrame(run._logs.legs).sort_values(["car", "start_s", "seconds"])
    ended_s = (legs["start_s"] + legs["seconds"]).groupby(legs["car"]).shift()
    assert not (legs["start_s"] < ended_s - 1e-6).any()
    rides = run.rides.query("served and outside != 'neither'")
    assert len(rides) > 20
    assert not rides.get("shared", rides["served"] & False).any()


def test_dropped_rows_come_with_their_share_of_the_fares(cli):
    trips = listed(
        OUT, (9, "a", "b", 600, 50), (9, "a", "b", -5, 10), (90_000, "a", None, 600, 900)
    )
    trips.to_csv("trips.csv", index=False)
    shares = pytest.approx({"no location": 0.4, "too short": 0.1})
    record = json.loads(cli("trips", "trips.csv", "--date", "2024-01-15", "--json")[1])
    assert record["dropped_fare_share"] == shares
    study = ridesim.run(city=LINE, trips="trips.csv", date="2024-01-15", policy="nearest", fleet=3)
    assert study.about["trips"]["dropped_fare_share"] == shares
    assert "1 no location (40% of the fares)" in ridesim.write_report(study).read_text("utf-8")


def test_an_absurd_fare_is_no_share_of_the_fares(cli):
    listed(OUT, (9, "a", "b", 600, 60), (9, "a", "b", 600, 863_372)).to_csv(
        "trips.csv", index=False
    )
    record = json.loads(cli("trips", "trips.csv", "--set", "max_fare=1000", "--json")[1])
    assert record["dropped_fare_share"] == pytest.approx({"no location": 0.4})
