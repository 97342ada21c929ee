"""A scaled record keeps its riders and its profile, and plays like a larger sample."""

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim.files.settings import checked
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.loader import Loader
from tests.towns import grid_tables, listed, point_trips, tables

SIDE = 12
GRID = grid_tables(SIDE, SIDE, zone_side=6)
ENDS = ["origin_place", "destination_place"]
COLUMNS = ["time_s", "origin", "destination", *ENDS, "fare", "trip_s"]
THREE_KEYS = [
    {"demand_multiplier": 4},
    {"demand_by_time": 4},
    {"demand_by_zone": dict.fromkeys(range(4), 4)},
    {"demand_multiplier": 2, "demand_by_time": 2},
]


def blocks(origin, destination):
    return abs(origin // SIDE - destination // SIDE) + abs(origin % SIDE - destination % SIDE)


def sample(count, hours=8, seed=0):
    """Trips that grow more frequent. Each takes 100 s and 70 s a block, for 3 and 0.5 a block."""
    rng = np.random.default_rng(seed)
    times_s = np.sort(rng.random(count)) ** 0.7 * hours * 3600
    origin, destination = rng.integers(SIDE**2, size=(2, count))
    length = blocks(origin, destination)
    trips = zip(times_s, origin, destination, 100 + 70 * length, 3 + length / 2, strict=True)
    return point_trips(GRID, list(trips))


def riders(trips, **keys):
    keys = {"city": GRID, "positions": "streets", "policy": "nearest", "trips": trips} | keys
    inputs = Experiment(checked(Scenario, keys), Loader(), {}).replications.inputs(0)
    table = pd.DataFrame({name: getattr(inputs.requests, name) for name in COLUMNS})
    if inputs.routes:  # by the numbers of the grid's junctions
        table[ENDS] = np.argsort(inputs.routes.place_of)[table[ENDS]]
    return table


def partners(table):
    """The pairs who ask within five minutes, with their starts and their ends two blocks apart."""
    time_s, origin, end = (table[name].to_numpy() for name in ("time_s", *ENDS))
    found = 0
    for lag in range(1, 400):
        near = (blocks(origin[lag:], origin[:-lag]) <= 2) & (blocks(end[lag:], end[:-lag]) <= 2)
        found += (near & (time_s[lag:] - time_s[:-lag] < 300)).sum()
    return found


@pytest.mark.parametrize("keys", THREE_KEYS)
@pytest.mark.parametrize(("count", "hours"), [(600, 8), (1500, 2)])
def test_added_riders_have_as_many_partners_as_real_ones(count, hours, keys):
    real = partners(riders(sample(4 * count, hours, seed=1)))
    assert partners(riders(sample(count, hours), **keys)) == pytest.approx(real, rel=0.2)


def test_copies_that_time_cannot_keep_apart_move_to_other_junctions():
    window = {"start": "08:00", "hours": 0.1}
    scaled = riders(sample(100, hours=0.1), demand_multiplier=10, **window)
    assert scaled.duplicated(ENDS).mean() < 0.25


@pytest.mark.parametrize("multiplier", [1.2, 4])
def test_each_hour_and_each_zone_keeps_its_share(multiplier):
    window = {"start": "09:30", "hours": 6, "warmup": 1.5}
    base = riders(sample(1000), **window)
    scaled = riders(sample(1000), demand_multiplier=multiplier, **window)
    assert scaled["time_s"].is_monotonic_increasing
    assert len(scaled) == pytest.approx(multiplier * len(base), abs=1)
    by_zone = scaled["origin"].value_counts() - multiplier * base["origin"].value_counts()
    assert by_zone.abs().max() <= 1
    edges_s = np.array([8, 9, 9.5, *range(10, 16), 15.5]) * 3600
    before, after = (np.histogram(table["time_s"], edges_s)[0] for table in (base, scaled))
    assert after == pytest.approx(multiplier * before, abs=0 if multiplier == 4 else 4)


def test_a_dense_record_keeps_each_zones_own_hours():
    trips = point_trips(GRID, [(n * 36, 0 if n < 100 else 143, 70) for n in range(200)])
    scaled = riders(trips, demand_multiplier=3)
    assert (scaled["origin"] == 0).equals(scaled["time_s"] < 9 * 3600)


def test_a_thin_records_copies_are_hours_from_their_models():
    trips = listed(*((n * 1800, 0, 1, 600, 10 + n) for n in range(16)))
    scaled = riders(trips, positions="zones", demand_multiplier=2)
    apart_s = scaled.groupby("fare")["time_s"].agg(np.ptp)
    assert apart_s.between(2 * 3600, 6 * 3600).all()


def test_a_copys_fare_and_time_are_those_of_its_own_ends():
    scaled = riders(sample(300, hours=1), demand_multiplier=8, traffic={"00:00": 1, "08:30": 2})
    length = blocks(scaled["origin_place"], scaled["destination_place"])
    traffic = np.where(scaled["time_s"] < 8.5 * 3600, 1, 2)
    assert len(scaled.drop_duplicates(ENDS)) > 1500
    assert scaled["fare"].to_numpy() == pytest.approx(3 + length / 2, abs=0.02)
    assert scaled["trip_s"].to_numpy() == pytest.approx((100 + 70 * length) * traffic, abs=0.5)
    assert length.mean() == pytest.approx((sample(300)["fare"].mean() - 3) * 2, rel=0.1)


@pytest.mark.parametrize(
    ("fewer", "more"),
    [
        ({}, {"demand_multiplier": 1.6}),
        ({"demand_multiplier": 0.5}, {}),
        ({"demand_multiplier": 2}, {"demand_multiplier": 2, "demand_by_zone": {1: 2}}),
    ],
)
def test_riders_keep_their_luck_when_others_are_added(fewer, more):
    trips = listed(*((n * 20, n % 4, n % 3) for n in range(300)))
    one, other = (riders(trips, delays="drawn", **keys) for keys in (fewer, more))
    assert len(one.merge(other)) == len(one) < len(other)


def test_a_zones_factor_and_a_periods_are_kept_to_together():
    keys = {"demand_by_zone": {0: 2}, "demand_by_time": {"08:00": 1, "10:20": 3, "12:00": 1}}
    counts = []
    for table in riders(sample(100)), riders(sample(100), **keys):
        is_peak = table["time_s"].between(10 * 3600 + 1200, 12 * 3600)
        counts.append(table.groupby([table["origin"] == 0, is_peak]).size())
    assert (counts[1] / counts[0]).tolist() == [1, 3, 2, 6]


def test_no_copy_comes_when_the_city_has_no_such_trip():
    city = tables({("a", "a"): (60, 1), ("a", "b"): (60, 1)})
    travel = city["travel"]
    city["travel"] = pd.concat([travel.assign(start="00:00"), travel[:1].assign(start="09:00")])
    trips = listed((100, "a", "b"), (3000, "a", "b"), (4000, "a", "a"), (7000, "a", "a"))
    scaled = riders(trips, city=city, positions="zones", demand_multiplier=20)
    assert len(scaled) == 80
    assert scaled["trip_s"].eq(60).all()


def test_a_hundredth_of_a_real_day_times_four_plays_like_a_twenty_fifth(shared):
    day = pd.read_csv(shared / "data/trips/manhattan_2016_weekday_b.csv.gz")
    keys = {"city": shared / "cases/manhattan-streets", "positions": "streets", "fleet": 150}
    keys |= {"policy": "insertion", "jobs": 1}
    real = ridesim.run(**keys, trips=day[::25]).results.iloc[0]
    scaled = ridesim.run(**keys, trips=day[1::100], demand_multiplier=4).results.iloc[0]
    for name in "distance_ratio", "served_share", "shared_share":
        assert scaled[name] == pytest.approx(real[name], abs=0.04)
