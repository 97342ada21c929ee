"""A recorded trip time that is too short to be true is unknown."""

import numpy as np
import pandas as pd
import pytest

import ridesim
from tests.towns import LINE, SOUTH, STEP, WEST, listed, play, squares, town


def across(seconds, degrees=2 * STEP, **more):
    """Trips due east from within the first square. Two steps are 1,686 m."""
    return pd.DataFrame(
        {
            "time": pd.date_range("2024-03-05 08:00:07", periods=len(seconds), freq="61s"),
            "origin_lon": WEST + 0.0023,
            "origin_lat": SOUTH + 0.0031,
            "destination_lon": WEST + 0.0023 + degrees,
            "destination_lat": SOUTH + 0.0031,
            "seconds": seconds,
            **more,
        }
    )


def lengths(trips, **keys):
    return ridesim.read_trips(trips, **keys).table["seconds"].fillna(-1).tolist()


def test_no_car_goes_a_mile_in_ten_seconds():
    record = ridesim.read_trips(across([0, 10, 60, 300]), zones=squares())
    assert record.table["seconds"].fillna(-1).tolist() == [-1, -1, 60, 300]
    assert (record.unknown, record.dropped) == ({"length": 2}, {})


def test_a_trip_that_went_nowhere_may_take_no_time():
    assert lengths(across([0, 300], degrees=0), zones=squares()) == [0, 300]


def test_a_slip_of_the_odometer_does_not_cost_a_trip_its_time():
    assert lengths(across([300] * 3, km=[2, 2, 90]), zones=squares()) == [300] * 3


def test_zones_show_a_distance_and_so_does_a_column():
    trips = listed((0, 1, 3, 0), (7, 1, 3, 1), (9, 1, 1, 0), (11, 1, 1, 1), (13, 1, 3, 90))
    assert lengths(trips, zones=squares()) == [-1, -1, -1, 1, 90]
    assert lengths(trips) == [0, 1, 0, 1, 90]
    assert lengths(trips.assign(km=[1, 0.01, 1, 0.01, 1])) == [-1, 1, -1, 1, 90]


def test_a_limit_that_the_user_sets_comes_first():
    record = ridesim.read_trips(across([0, 300]), zones=squares(), min_minutes=1)
    assert (record.unknown, record.dropped) == ({}, {"too short": 1})


def test_between_rounded_ends_the_zeros_even_out_the_rest():
    trips = across([0, 900, 0]).assign(time=pd.date_range("2024-03-05", periods=3, freq="15min"))
    trips["dropoff_time"] = trips["time"] + pd.to_timedelta(trips.pop("seconds"), "s")
    assert lengths(trips, zones=squares()) == [0, 900, 0]
    assert lengths(trips.assign(dropoff_time=trips["time"]), zones=squares()) == [-1] * 3


def test_a_replay_takes_the_citys_time():
    """The only car is still on its 600 s trip when the second rider asks."""
    rides = play([(0, "a", "b", 0), (400, "b", "a", 0)], {"a": 1}, city=LINE).rides
    assert rides["served"].tolist() == [True, False]


def test_in_a_city_on_no_map_some_trips_may_be_meant_to_take_no_time():
    assert lengths(listed((0, "a", "b", 0), (9, "a", "b", 60)), city=LINE) == [0, 60]


def test_in_a_city_without_delays_no_time_is_too_short():
    city = town({("a", "b"): (0, 1), ("b", "a"): (0, 1)})
    record = ridesim.read_trips(listed((0, "a", "b", 0)).assign(km=5), city=city)
    assert (record.table["seconds"].tolist(), record.unknown) == ([0], {})


def test_a_city_is_fitted_to_the_times_that_are_known():
    city = ridesim.build_city(across([0, 400] * 20), zones=squares())
    assert city.trip_seconds.values[8, 0, 2] == 400


def test_a_city_without_a_known_time_drives_at_the_stated_speed(caplog):
    trips = pd.concat([across([0] * 20), across([0] * 5, degrees=0)])
    city = ridesim.build_city(trips, zones=squares(), speed_kmh=20)
    km = city.km.values[8, 0, 2]
    assert city.trip_seconds.values[8, 0, 2] == pytest.approx(km / 20 * 3600, rel=0.01)
    assert np.all(city.streets.seconds > 0)
    assert "no durations" in caplog.text


@pytest.mark.parametrize("file", ["trips.csv", "trips_zero_length.csv", "trips_half_zero.csv"])
def test_the_river_town_needs_its_13_cars_whichever_times_are_blank(shared, file):
    case = shared / "cases/street-files"
    keys = {"zones": case / "zones.geojson", "streets": case / "plain.geojson"}
    city = ridesim.build_city(case / "trips.csv", **keys)
    study = ridesim.size(
        city=city, trips=case / file, positions="streets", policy="nearest", serve=0.95, jobs=1
    )
    assert study.results["fleet"].tolist() == [13]
