"""Cars on streets, against closed forms, brute force and an independent simulation."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim import InputError
from tests.towns import EIGHT, grid_tables, listed, on_grid, point_trips

STREETS = {"positions": "streets"}


def play(city, trips, first, policy="nearest", **keys):
    """Trips of (seconds, from junction, to junction), with cars at some junctions."""
    tables = grid_tables(11, 1, zone_side=6) | city
    tables["nodes"]["pickups"] = tables["nodes"]["node"].isin(first).astype(int)
    zones = pd.Series(tables["nodes"]["zone"][first].to_numpy()).value_counts().to_dict()
    keys |= {"city": tables, "first_positions": zones, "fleet": len(first), "policy": policy}
    return ridesim.simulate(**STREETS, trips=point_trips(tables, trips), **keys)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_the_car_that_is_soonest_by_street_is_sent(engine):
    # Junctions 0 to 5 are one zone. The car at 6 is nearer to 5 than that zone's own car.
    rides = play({}, [(0, 5, 9), (1, 5, 0), (2, 5, 0)], [1, 6], engine=engine).rides
    assert rides["wait_s"].tolist()[:2] == [60, 240]
    assert (rides["dropoff_s"] - rides["pickup_s"]).tolist()[:2] == [240, 300]
    assert rides["reason"][2] == "no car near"


def test_a_rider_accepts_ten_minutes_unless_told():
    slow = {"traffic": pd.DataFrame({"zone": [0, 1], "factor": [1, 1.21]})}
    assert play({}, [(0, 10, 9)], [0]).rides["wait_s"][0] == 600
    assert not play(slow, [(0, 10, 9)], [0]).rides["served"][0]
    rides = play(slow, [(0, 10, 9)], [0], waiting={"longest_pickup_seconds": 700}).rides
    assert (rides["wait_s"][0], rides["dropoff_s"][0] - rides["pickup_s"][0]) == pytest.approx(
        (660, 72.6)
    )


def test_a_released_rule_sees_each_zone_in_reach_with_its_soonest_car():
    seen = []

    class Spy(ridesim.Dispatcher):
        def start(self, briefing):
            self.cars = briefing.cars

        def choose(self, request, idle_cars):
            own = self.cars.place_seconds(self.cars.place, request.origin_place)
            seen.append(([(p.zone, p.seconds) for p in request.pickups], sorted(own)))
            return request.pickups[-1].zone

    assert play({}, [(0, 5, 0)], [1, 7], Spy).rides["wait_s"][0] == 240
    assert seen == [([(1, 120), (0, 240)], [120, 240])]


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_a_car_on_an_empty_move_is_taken_at_its_next_junction(engine):
    class East(ridesim.Policy):
        def move(self, cars):
            return [(0, 1)] if cars.clock_s == EIGHT else []

    run = play({}, [(90, 1, 0)], [0], East, engine=engine)
    assert run.moves[["seconds", "km"]].to_numpy().tolist() == [[120, 0.5]]
    assert (run.rides["sent_s"][0] - EIGHT, run.rides["wait_s"][0]) == (120, 90)


def test_a_trip_far_from_any_junction_is_dropped_and_counted():
    tables = grid_tables(3, 1)
    trips = point_trips(tables, [(0, 0, 2), (9, 0, 2)])
    trips["origin_lat"] += np.array([195, 205]) / 110_574
    study = ridesim.run(**STREETS, city=tables, trips=trips, policy="nearest", fleet=1)
    assert study.about["trips"]["dropped"] == {"over 200 m from any junction": 1}
    assert study.results["requests"][0] == 1


def test_a_trip_with_ids_and_no_coordinates_falls_on_its_zone():
    tables = grid_tables(4, 1, zone_side=2)
    trips = point_trips(tables, [(n, 0, 3) for n in range(60)]).assign(origin=0, destination=1)
    trips.loc[40:, "origin_lon"] = np.nan
    rides = ridesim.simulate(**STREETS, city=tables, trips=trips, policy="nearest", fleet=1).rides
    assert (len(rides), rides["origin_lon"][:40].nunique(), rides["origin_lon"][40:].nunique()) == (
        60,
        1,
        2,
    )


@pytest.mark.parametrize("keys", [{}, {"delays": "expected"}, {"traffic": 2}])
def test_a_ride_whose_ends_fall_on_one_junction_goes_half_way_to_the_nearest_three(keys):
    rides = play({}, [(0, 5, 5)], [5], **keys).rides
    expected_s = (60 + 60 + 120) / 3 / 2 * keys.get("traffic", 1)
    assert rides["dropoff_s"][0] - rides["pickup_s"][0] == pytest.approx(expected_s)


def test_a_round_trip_keeps_its_recorded_time_and_slows_no_other_dropoff():
    class Elsewhere(ridesim.Policy):
        def choose(self, request, idle_cars):
            return ridesim.Offer(request.origin, dropoff=request.dropoffs[0].zone)

    trips = [(0, 5, 5, 1200, 20)]
    for policy, seconds in ("nearest", 1200), (Elsewhere, 60):
        rides = play({}, trips, [5], policy, dropoff_discount=1).rides
        assert rides["dropoff_s"][0] - rides["pickup_s"][0] == seconds


@pytest.mark.parametrize("source", [{}, {"trips": listed(*((n, 0, 0) for n in range(200)))}])
def test_no_policy_is_told_of_a_ride_of_no_time(source):
    told_s = []

    class Spy(ridesim.Policy):
        def match(self, requests, idle_cars):
            told_s.extend(requests.trip_seconds)
            return [None] * len(requests)

    tables = grid_tables(3, 2, seconds=60.0, per_hour=200)
    tables["streets"].loc[0, "seconds"] = 1e-6  # which routes round to 0
    ridesim.simulate(**STREETS, **source, city=tables, policy=Spy, fleet=1, hours=1)
    assert 30 <= min(told_s) < 60


def test_a_pooled_ride_within_one_junction_is_driven_by_the_streets_and_has_no_detour():
    rides = play({}, [(0, 5, 5)], [5], "insertion", costs={"per_minute": 1}).rides
    assert (rides["detour_s"][0], rides["payoff"][0]) == (0, 10)


def test_no_move_is_longer_than_allowed():
    keys = {"policy": "nearest", "fleet": 3000, "hours": 0.5, "reposition": {"longest_minutes": 5}}
    assert 200 < ridesim.simulate(**STREETS, **keys).moves["seconds"].max() <= 300.01


def test_riders_fall_on_junctions_by_weight():
    tables = grid_tables(3, 1, per_hour=3000)
    tables["nodes"] = tables["nodes"].assign(pickups=[1, 0, 3], dropoffs=[0, 5, 0])
    rides = ridesim.simulate(**STREETS, city=tables, policy="nearest", fleet=1).rides
    shares = rides["origin_lon"].value_counts(normalize=True).sort_index()
    assert shares.tolist() == pytest.approx([0.25, 0.75], abs=0.015)
    assert set(rides["destination_lon"]) == {tables["nodes"]["lon"][1]}


def test_one_car_on_a_grid_waits_the_mean_distance_and_serves_erlangs_share():
    keys = {"city": grid_tables(5, 5, per_hour=6), "fleet": 1, "hours": 8000, "reps": 1}
    result = ridesim.run(**STREETS, **keys, policy="nearest").results.iloc[0]
    assert result["mean_wait_s"] == pytest.approx(192, rel=0.015)
    assert result["served_share"] == pytest.approx(1 / (1 + 6 * 384 / 3600), abs=0.008)


def test_pickup_time_falls_as_the_inverse_square_root_of_the_idle_cars():
    fleets, city = np.array([10, 40, 160]), on_grid(45, 45, seconds=5, per_hour=10)
    keys = {"city": city, "policy": "nearest", "fleet": fleets.tolist(), "hours": 3, "reps": 40}
    waits_s = ridesim.run(**STREETS, **keys, warmup=0, jobs=1).results["mean_wait_s"]
    # The town's edges lengthen the pickups of the smallest fleet a little.
    assert np.polyfit(np.log(fleets), np.log(waits_s), 1)[0] == pytest.approx(-0.5, abs=0.08)
    # On an endless grid with λ cars a junction, the nearest is √(π / 8λ) blocks away.
    assert waits_s[2] == pytest.approx(5 * np.sqrt(np.pi / 8 * 45**2 / 160), rel=0.1)


def test_too_few_cars_and_no_limit_on_pickups_make_a_wild_goose_chase():
    keys = {"city": on_grid(20, 20, per_hour=1500), "policy": "nearest", "fleet": 200, "reps": 1}
    sweep = {"waiting.longest_pickup_seconds": [180, 86_400]}
    limited, chase = ridesim.run(**STREETS, **keys, sweep=sweep).results.itertuples()
    assert chase.empty_share > 0.35 > 0.2 > limited.empty_share
    assert limited.served_share > 1.2 * chase.served_share


def test_only_the_hindsight_bound_is_shown():
    keys = STREETS | {"city": on_grid(5, 5, per_hour=60), "policy": "mbp", "fleet": 3, "reps": 1}
    usual, steady, hindsight = (
        ridesim.run(**keys, bound=b) for b in ("auto", "steady", "hindsight")
    )
    assert (usual.about["bound"], steady.about["bound"]) == (None, None)
    assert "does not hold with streets" in steady.about["notes"][0]
    assert 0.3 < hindsight.results["bound_share"][0] < 1


def test_legs_follow_the_streets_and_carry_their_times():
    run = play({}, [(0, 2, 5)], [1])
    to_pickup, trip = json.loads(run.write_legs("legs.geojson").read_text())["features"]
    began_s = pd.Timestamp("2024-01-15 08:00").timestamp()
    assert [point[3] - began_s for point in trip["geometry"]["coordinates"]] == [60, 120, 180, 240]
    assert to_pickup["properties"]["kind"] == "to pickup"
    legs = gpd.read_parquet(run.write_legs("legs.parquet"))
    assert (legs["end"] - legs["start"]).dt.total_seconds().tolist() == [60, 180]
    assert legs.to_crs(3857).length.tolist() == pytest.approx([250, 750], abs=1)
    with pytest.raises(InputError, match=r"End it in \.geojson or \.parquet"):
        run.write_legs("legs.csv")


def test_a_saved_study_keeps_legs_if_asked(cli, tmp_path):
    line = (
        "run --positions streets --policy mbp --fleet 50 --hours 0.1 --warmup 0 --reps 2 --jobs 2"
    )
    assert "needs `run --out" in cli(*line.split(), "--set", "keep_legs=parquet")[2]
    assert (
        "manhattan on streets" in cli(*line.split(), "--set", "keep_legs=parquet", "--out", "s")[1]
    )
    legs, rides = (tmp_path / f"s/rides/mbp_50_rep0{end}.parquet" for end in (".legs", ""))
    assert len(gpd.read_parquet(legs)) > pd.read_parquet(rides)["served"].sum() > 0
    assert gpd.read_parquet(legs).is_valid.all()
    assert "not along streets" not in (tmp_path / "s/report.html").read_text("utf-8")


def test_a_manhattan_day_is_the_independent_simulations(shared, monkeypatch):
    # That one plays the trips of one second in the file's order, which is the shortest first.
    monkeypatch.setattr(
        "ridesim.trips.reader._time_order", lambda t: t.true_s.argsort(kind="stable")
    )
    keys = {"city": shared / "cases/manhattan-streets", "fleet": [4000, 8000], "jobs": 1}
    keys["trips"] = shared / "data/trips/yellow_tripdata_2015-12-01.csv.gz"
    results = ridesim.run(**STREETS, **keys, policy=["nearest", "mbp"]).results
    assert results["requests"][0] == pytest.approx(310_009, abs=20)
    shares = [[0.705, 0.679], [0.746, 0.769], [0.939, 0.935], [1, 1]]
    assert results[["served_share", "payoff_share"]].to_numpy() == pytest.approx(
        np.array(shares), abs=0.005
    )
    assert results["mean_wait_s"].tolist() == pytest.approx([304, 232, 182, 164], rel=0.02)
