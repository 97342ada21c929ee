"""`size --policy hindsight`, against a matching on the listed links."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

import ridesim
from tests.towns import grid_tables, listed, one_zone, point_trips, random_town


def fewest(start_s, end_s, drive_s):
    links = sparse.csr_array(end_s[:, None] + drive_s <= start_s + 1e-6)
    return (maximum_bipartite_matching(links) < 0).sum()


@pytest.mark.parametrize("seed", range(6))
def test_on_streets_with_traffic(seed):
    rng, tables = np.random.default_rng(seed), grid_tables(6, 6, zone_side=3)
    start_s, (one, other) = np.sort(rng.integers(0, 240, 500) * 30), rng.integers(0, 36, (2, 500))
    seconds, zone = rng.integers(1, 30, 500) * 30, tables["nodes"]["zone"].to_numpy()
    tables["traffic"] = type(tables["zones"])(
        {"zone": 0, "start": ["08:00", "09:00"], "factor": [4, 0.25]}
    )
    trips = point_trips(tables, zip(start_s, one, other, strict=True)).assign(seconds=seconds)
    study = ridesim.size(
        city=tables, positions="streets", trips=trips, policy="hindsight", spread_times=False
    )
    blocks = np.abs(
        np.array(np.divmod(other, 6))[:, :, None] - np.array(np.divmod(one, 6))[:, None]
    ).sum(0)
    pace = np.where(start_s + seconds < 3600, 2, 0.5)[:, None]
    drive_s = 60 * blocks * pace ** ((zone[other] == 0)[:, None] * 1 + (zone[one] == 0))
    result = study.results.iloc[0]
    assert result["fleet"] == fewest(start_s, start_s + seconds, drive_s)
    assert (result["served"], result["p90_wait_s"]) == (500, 0)
    assert (
        study.timeline[["pickup_cars", "loaded_cars"]].sum(axis=1) <= result["fleet"] + 1e-6
    ).all()


@pytest.mark.parametrize("warmup", [0, 3])
@pytest.mark.parametrize("seed", range(6))
def test_on_zones(seed, warmup):
    keys = {"city": random_town(seed), "hours": 4 - warmup, "warmup": warmup}
    rides = ridesim.simulate(**keys, policy="nearest", fleet=1).rides
    one, other = (rides[end].cat.codes.to_numpy() for end in ("origin", "destination"))
    trip_s, pickup_s = keys["city"].trip_seconds.at(0), keys["city"].pickup_seconds.at(0)
    drive_s, start_s = np.where(np.isnan(pickup_s), trip_s, pickup_s), rides["request_s"].to_numpy()
    wanted = fewest(start_s, start_s + trip_s[one, other], drive_s[other][:, one])
    assert ridesim.size(**keys, policy="hindsight", reps=1).results["fleet"][0] == wanted


def test_a_car_that_comes_on_the_very_second_is_in_time():
    for second_s, cars in (1200, 1), (1199, 2):
        trips = listed((0, "a", "a"), (second_s, "a", "a"))
        assert (
            ridesim.size(city=one_zone(), trips=trips, policy="hindsight").results["fleet"][0]
            == cars
        )


def test_a_car_that_is_busy_from_the_warm_up_cannot_take_the_first_rider():
    trips = listed((3000, "a", "a"), (3660, "a", "a"))
    keys = {"city": one_zone(), "trips": trips, "start": "09:00", "hours": 1, "spread_times": False}
    for warmup, cars in (0, 1), (1, 2):
        row = ridesim.size(**keys, policy="hindsight", warmup=warmup).results.iloc[0]
        assert (row["fleet"], row["requests"], row["served"]) == (cars, 1, 1)


def test_it_stands_beside_policies_in_size_and_is_refused_in_run(cli):
    line = [
        "--policy",
        "hindsight",
        "--policy",
        "mbp",
        "--hours",
        "0.1",
        "--warmup",
        "0",
        "--reps",
        "2",
    ]
    code, said, _ = cli("size", *line, "--serve", "0.9", "--out", "study")
    assert code == 0
    assert "cars under mbp" in said
    assert "With every trip known in advance" in said
    assert "use it with `size`" in cli("run", *line)[2]


@pytest.mark.parametrize(
    ("start", "hours", "warmup", "cars"),
    [("03:00", 2, 0, 336), ("05:00", 2, 0, 2784), ("08:00", 0.5, 0, 4836), ("08:00", 0.5, 1, 4992)],
)
def test_manhattan(shared, start, hours, warmup, cars):
    keys = {"city": shared / "cases/manhattan-streets", "start": start, "hours": hours}
    keys["warmup"] = warmup
    keys["trips"] = shared / "data/trips/yellow_tripdata_2015-12-01.csv.gz"
    found = ridesim.size(**keys, positions="streets", policy="hindsight").results["fleet"][0]
    assert found == pytest.approx(cars, abs=1)
