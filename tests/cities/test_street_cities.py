"""A city's streets: read, mended, laid and fitted."""

from dataclasses import replace
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import ridesim
from ridesim import InputError
from ridesim.cities import street_building
from ridesim.cities.street_building import streets_of
from ridesim.geo.plane import Junctions, Plane
from ridesim.geo.route_tables import routes_of
from tests.towns import SOUTH, STEP, WEST, grid_tables, one_zone, saved, squares, write

KEYS = {"positions": "streets", "policy": "nearest", "fleet": 3, "reps": 1}


@pytest.mark.parametrize(
    ("table", "column", "cell", "message"),
    [
        ("streets", "to_node", 99, "streets.csv, row 3: to_node '99' is not one of the nodes"),
        ("streets", "seconds", -5, "streets.csv, row 3: seconds '-5' must be at least 0"),
        ("nodes", "node", 0, "nodes.csv, row 3: repeats the node of row 2"),
        ("nodes", "zone", 7, "zone '7' is not one of the zones"),
        ("nodes", "lat", 400, "lat '400.*must be at most 90"),
    ],
)
def test_a_bad_table_is_named_and_does_not_stop_a_run_on_zones(table, column, cell, message):
    tables = grid_tables(3, 3)
    tables[table].loc[1, column] = cell
    with pytest.raises(InputError, match=message):
        ridesim.run(**KEYS, city=saved(tables))
    assert ridesim.run(**KEYS | {"positions": "zones"}, city="town").results["served"][0] > 0


def test_a_one_way_dead_end_is_left_out_and_its_zone_gets_a_junction():
    tables = grid_tables(4, 1, zone_side=3)
    tables["streets"] = tables["streets"].query("from_node != 3")
    study = ridesim.run(**KEYS, city=tables)
    assert "1 of 4 junctions are left out" in study.about["notes"][0]
    assert "do not reach zones 1" in study.about["notes"][1]
    assert (study.by_zone["served"] > 0).all()


def test_streets_that_cannot_be_mended_are_refused():
    tables = grid_tables(4, 1)
    with pytest.raises(InputError, match=r"do not connect.*a row for each direction"):
        ridesim.run(
            **KEYS, city=tables | {"streets": tables["streets"].query("from_node < to_node")}
        )
    with pytest.raises(InputError, match="Zone 9 of city has no junction"):
        ridesim.run(**KEYS, city=tables | {"zones": pd.DataFrame({"zone": [0, 9]})})
    with pytest.raises(InputError, match="no streets, and no centres"):
        ridesim.run(**KEYS, city=one_zone())


def test_a_city_without_streets_gets_a_lattice_that_keeps_its_travel_times(caplog):
    city = ridesim.load_city("manhattan")
    keys = {"city": replace(city, streets=None), "policy": "mbp", "fleet": 9000, "hours": 0.5}
    runs = [ridesim.simulate(**keys, positions=each).rides for each in ("zones", "streets")]
    zones, streets = ((rides["dropoff_s"] - rides["pickup_s"]).mean() for rides in runs)
    assert streets == pytest.approx(zones, rel=0.05)
    assert "a lattice of" in caplog.text


def turned_trips(count=6000, angle=25):
    """Trips on a grid that is turned. Driving takes 0.2 s a metre, and twice that at 09:00."""
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(0, 3 * STEP, (2, 2, count)) + np.array([WEST, SOUTH])[:, None, None]
    plane, hour = Plane.around(lon, lat), rng.integers(8, 10, count)
    way = (plane.metres(lon[1], lat[1]) - plane.metres(lon[0], lat[0])) @ [1, 1j]
    way *= np.exp(1j * np.radians(angle))
    points = {
        "origin_lon": lon[0],
        "origin_lat": lat[0],
        "destination_lon": lon[1],
        "destination_lat": lat[1],
    }
    time = pd.Timestamp("2024-01-15") + pd.to_timedelta(hour + rng.random(count), "h")
    return pd.DataFrame(points).assign(
        time=time, fare=9, seconds=(abs(way.real) + abs(way.imag)) * 0.2 * (hour - 7)
    )


def test_a_lattice_is_turned_and_fitted_to_the_trips_and_saved():
    trips = turned_trips()
    built = ridesim.build_city(trips[::2], zones=squares(3, 3), out="town")
    streets, held_out = streets_of(ridesim.load_city("town"))[0], trips[1::2]
    assert streets.digest == built.streets.digest
    routes, junctions = routes_of(streets), Junctions(streets)
    ends = (
        junctions.nearest(held_out[f"{end}_lon"].to_numpy(), held_out[f"{end}_lat"].to_numpy())
        for end in ("origin", "destination")
    )
    predicted_s = routes.drive_s(
        held_out["time"].dt.hour.to_numpy() * 3600, *(routes.place_of[e] for e in ends)
    )
    # Moving both ends to junctions alone errs by about 30 s. Not turned, the lattice errs by 60 s.
    assert np.abs(predicted_s - held_out["seconds"]).mean() < 40
    assert predicted_s.mean() == pytest.approx(held_out["seconds"].mean(), rel=0.02)


def test_a_file_that_is_no_layer_of_lines_is_refused():
    for name, message in (
        (squares(), "holds no lines"),
        (write("cut.gpkg", "x"), "cannot be read as streets"),
    ):
        with pytest.raises(InputError, match=message):
            ridesim.build_city(turned_trips(50), zones=squares(3, 3, "all.geojson"), streets=name)


def test_fitted_streets_predict_the_other_half_of_a_day(shared, monkeypatch):
    """Fitted to the drives to a quarter of the junctions, which is quicker and a little worse."""
    monkeypatch.setattr(street_building, "_MOST_CELLS", 4_000_000)
    day = pd.read_csv(shared / "data/trips/yellow_tripdata_2015-12-01.csv.gz")
    keys = {"zones": shared / "data/zones/taxi_zones.zip", "borough": "Manhattan", "without": 194}
    streets = shared / "data/streets/manhattan_drive_2022.graphml.gz"
    city = ridesim.build_city(day[::2], **keys, streets=streets)
    errors = []

    class Spy(ridesim.Policy):
        def choose(self, request, idle_cars):
            errors.append(request.trip_seconds)
            return request.pickups[0].zone if request.pickups else None

    held_out = {"trips": day[1::8], "fleet": 9000, "positions": "streets", "policy": Spy}
    rides = ridesim.simulate(city=city, **held_out).rides
    assert (rides["dropoff_s"] - rides["pickup_s"] - errors).abs().mean() < 170


def test_times_in_minutes_are_doubted():
    notes = ridesim.run(**KEYS, city=grid_tables(3, 3, seconds=1)).about["notes"]
    assert "900 km an hour. Check that their times are in seconds" in notes[0]


def test_a_road_between_two_zones_is_kept_and_the_trips_far_from_it_are_counted(caplog):
    gpd.read_file(squares(4, 3)).query("zone in (1, 4)").to_file("apart.geojson")
    stops = [(WEST + (n + 0.5) * STEP / 2, SOUTH + STEP / 2) for n in range(8)]
    gpd.GeoSeries(map(shapely.LineString, pairwise(stops)), crs=4326).to_file("road.geojson")
    trips = turned_trips(150_000)
    streets = ridesim.build_city(trips, zones="apart.geojson", streets="road.geojson").streets
    west_to_east = np.argsort(streets.lon)
    assert streets.lon[west_to_east[[0, -1]]] == pytest.approx([stops[0][0], stops[-1][0]])
    assert len(streets.km) == 2 * (len(streets) - 1)
    assert np.isin(np.round(stops, 6)[:, 0], streets.lon).all()
    assert "from these streets, and a replay on streets will leave them out" in caplog.text


def test_a_lattice_over_sparse_trips_covers_the_zones(monkeypatch):
    monkeypatch.setattr(street_building, "fit_streets", lambda streets, *_, **__: streets)
    trips = turned_trips(2200)
    for end in "origin", "destination":
        trips[f"{end}_lon"] = WEST + 5 * (trips[f"{end}_lon"] - WEST)
        trips[f"{end}_lat"] = SOUTH + 5 * (trips[f"{end}_lat"] - SOUTH)
    junctions = Junctions(
        ridesim.build_city(trips[::2], zones=squares(15, 15), period_minutes=1440).streets
    )
    assert (
        junctions.nearest(trips["origin_lon"].to_numpy(), trips["origin_lat"].to_numpy()) >= 0
    ).all()
