"""Coordinates that are the centres of areas, or rounded to a grid."""

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim.cities.street_building import streets_of
from ridesim.files.settings import checked
from ridesim.scenario.riders.past_days import fitted_forecast
from ridesim.trips.keys import Reading
from ridesim.trips.places import Places
from ridesim.trips.reader import TripReader
from ridesim.trips.trips import Remark
from tests.towns import SOUTH, STEP, WEST, squares

AXES = ["origin_lon", "origin_lat", "destination_lon", "destination_lat"]
CORNER = np.array([WEST, SOUTH] * 2)


@pytest.fixture
def zones():
    return squares(3, 3)


def exact(count=3000):
    """Trips all over nine squares, at 18 km an hour."""
    rng = np.random.default_rng(0)
    steps = rng.uniform(0, 3, (count, 4))
    trips = pd.DataFrame(CORNER + steps * STEP, columns=AXES)
    km = np.abs(steps[:, :2] - steps[:, 2:]) @ [0.843, 1.11]
    time_s = np.sort(rng.integers(0, 5 * 3600, count))
    time = pd.Timestamp("2024-03-05 08:00") + pd.to_timedelta(time_s, "s")
    return trips.assign(time=time, seconds=30 + km * 200, fare=10)


def snapped(trips, offset=0.5, rows=slice(None), parts=1):
    """Some trips' ends moved to one spot in each square, or in each of its parts."""
    step = STEP / parts
    spots = CORNER + (np.floor((trips[AXES] - CORNER) / step) + offset) * step
    trips = trips.copy()
    trips.loc[trips.index[rows], AXES] = spots.iloc[rows]
    return trips


def centres(trips, rows=slice(None)):
    """Nudged by a few metres, since these squares' very centres are on a grid."""
    return snapped(trips, 0.503, rows)


def read(trips, zones, **keys):
    reader = TripReader(checked(Reading, {"trips": trips, "zones": zones, **keys}), None, True)
    places = Places(reader.shapes.zones, reader.shapes, keeps_points=True)
    kept = reader.read(reader.chosen_days(), places)
    return kept, {remark: count for remark, count in reader.ledger.remarks.items() if count}


def replay(city, trips, **keys):
    keys = {"positions": "streets", "policy": "nearest", "fleet": 200} | keys
    return ridesim.run(city=city, trips=trips, **keys)


@pytest.mark.parametrize("count", [12, 3000])
def test_centres_of_zones_are_known_even_in_a_thin_sample(zones, count):
    assert read(centres(exact(count)), zones)[1] == {Remark.CENTRE: count}
    assert read(exact(count), zones)[1] == {}


def test_where_only_the_last_rows_are_centres_the_others_stay(zones):
    trips = centres(exact(), slice(2500, None))
    kept, remarks = read(trips, zones)
    assert remarks == {Remark.CENTRE: 500}
    assert np.array_equal(kept.points[:2500], trips[AXES][:2500])
    assert np.isnan(kept.points[2500:]).all()


def test_centres_of_tracts_are_known_by_the_zones_centres_beside_them(zones):
    trips = pd.concat([centres(exact()), snapped(exact(1000), 0.13)])
    assert read(trips, zones)[1] == {Remark.CENTRE: 4000}


def test_a_few_spots_may_be_docks_so_the_columns_or_the_user_must_say(zones):
    trips = snapped(exact(), 0.13)
    named = trips.rename(columns=lambda name: name.replace("_", "_centroid_"))
    assert read(trips, zones)[1] == {Remark.FEW_SPOTS: 3000}
    assert read(named, zones)[1] == {Remark.CENTRE: 3000}
    assert read(trips.assign(start_station_name="Elm St"), zones)[1] == {}
    assert read(trips, zones, spread_places=True)[1] == {Remark.CENTRE: 3000}
    assert read(trips, zones, spread_places=False)[1] == {}


def test_junctions_are_no_centres_though_one_is_in_the_middle_of_each_zone(zones):
    assert read(snapped(exact(), 0.503, parts=5), zones)[1] == {}


def test_rounded_coordinates_are_spread_evenly_over_their_squares(zones):
    trips = exact().round(dict.fromkeys(AXES, 2))
    kept, remarks = read(trips, zones)
    assert remarks == {Remark.ROUNDED: len(kept.origin)}
    inner = trips[((trips[AXES] - CORNER) / STEP).round().isin([1, 2]).all(axis=1)]
    moved = (read(inner, zones)[0].points - inner[AXES].to_numpy()) / STEP
    assert np.histogram(moved, 4, (-0.5, 0.5))[0] / moved.size == pytest.approx(0.25, abs=0.03)
    assert read(exact().round(dict.fromkeys(AXES, 3)), zones)[1] == {}


def test_a_rounded_trip_moves_alike_whichever_days_are_read(zones):
    day = exact(300).round(dict.fromkeys(AXES, 2))
    trips = pd.concat([day.assign(time=day["time"] - pd.Timedelta(days=1)), day])
    alone = read(trips, zones, date="2024-03-05")[0].points
    assert np.array_equal(alone, read(trips, zones)[0].points[-len(alone) :])


def test_a_city_and_a_replay_from_centres_are_like_those_from_the_true_points(zones, caplog):
    true_city = ridesim.build_city(exact(), zones=zones)
    assert "spread" not in caplog.text
    city = ridesim.build_city(centres(exact()), zones=zones)
    assert "3,000 trips are the centres of zones" in caplog.text
    assert len(city.streets) == pytest.approx(len(true_city.streets), rel=0.15)

    true = replay(true_city, exact()).results["mean_wait_s"].item()
    study = replay(city, centres(exact()))
    assert study.results["mean_wait_s"].item() == pytest.approx(true, rel=0.25)
    assert "spread over their zones" in " ".join(study.about["notes"])
    assert "which junctions riders are at" in study.about["chance"]
    as_exact = replay(city, centres(exact()), spread_places=False)
    assert as_exact.results["mean_wait_s"].item() < true / 3


def test_zones_with_only_centres_get_streets_and_weights_too(zones):
    trips = exact(12_000)
    in_the_south = (trips[["origin_lat", "destination_lat"]] < SOUTH + STEP).all(axis=1)
    trips = centres(trips, np.flatnonzero(~in_the_south))
    streets = ridesim.build_city(trips, zones=zones).streets
    assert np.bincount(streets.zone).min() > 12
    assert np.bincount(streets.zone, streets.pickups) == pytest.approx(12_000 / 9, rel=0.1)
    assert (streets.pickups > 0).all()


def test_a_city_that_took_centres_as_exact_is_to_be_built_again(zones):
    city = ridesim.build_city(centres(exact()), zones=zones, spread_places=False)
    assert "hardly any junctions" in " ".join(replay(city, centres(exact())).about["notes"])


def test_a_centre_far_from_any_junction_is_kept_in_replays_and_forecasts(zones):
    """The streets cover only a corner of each zone."""
    city = ridesim.build_city(snapped(exact(), 0.13), zones=zones, spread_places=False)
    streets = streets_of(city)[0]
    far = snapped(exact(), 0.87)
    assert replay(city, far, spread_places=True).about["trips"]["dropped"] == {}
    forecast = fitted_forecast(
        checked(Reading, {"trips": far, "spread_places": True}), city, streets
    )
    assert forecast.rates.values.sum() / 2 == pytest.approx(3000)


def test_chicagos_coordinates_are_centres_whatever_their_columns_are_called(shared):
    day = pd.read_parquet(shared / "data/trips/chicago_taxi_2022-04-01.parquet")
    bare = day.filter(regex="start_timestamp|itude$")
    bare = bare.rename(columns=lambda name: name.replace("centroid_", ""))
    zones = shared / "data/zones/chicago_community_areas.geojson"
    for trips in bare, bare.sample(200, random_state=0):
        kept, remarks = read(trips, zones)
        assert remarks == {Remark.CENTRE: len(kept.origin)}


@pytest.mark.parametrize("file", ["green_tripdata_2015-12-01", "manhattan_2016_weekday_b"])
def test_new_yorks_are_exact_even_if_snapped_to_junctions(shared, file):
    trips = pd.read_csv(shared / f"data/trips/{file}.csv.gz", nrows=30_000)
    assert read(trips, shared / "data/zones/taxi_zones.zip")[1] == {}
