"""Cities that are built from files of streets, saved, and run."""

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim import InputError
from ridesim.cities.street_building import streets_of
from ridesim.common import limits
from ridesim.geo.route_tables import routes_of
from tests.networks.towns import degrees, layer
from tests.towns import grid_tables, point_trips, saved

POINTS = ["origin_lon", "origin_lat", "destination_lon", "destination_lat"]
ON_STREETS = {"positions": "streets", "policy": "nearest"}


@pytest.fixture
def cases(shared):
    return shared / "cases/street-files"


def built(cases, name, trips="trips.csv", zones="zones.geojson", **keys):
    """The city as it is read back."""
    ridesim.build_city(cases / trips, zones=cases / zones, streets=cases / name, out="c", **keys)
    return ridesim.load_city("c")


def mean_route_km(city):
    routes = routes_of(streets_of(city)[0])
    return routes.km(*np.indices(routes.seconds.shape)).mean()


@pytest.mark.parametrize(
    ("name", "keys", "links"),
    [
        ("plain.geojson", {}, 208),
        ("trafdir_T.geojson", {}, 208),
        ("oneway_Y.geojson", {}, 172),
        ("direction.geojson", {"oneway_column": "Direction"}, 172),
        ("undirected.graphml", {}, 208),
        ("osmnx.gpkg", {}, 208),
    ],
)
def test_the_towns_links(cases, name, keys, links):
    assert len(streets_of(built(cases, name, **keys))[0].km) == links


@pytest.mark.parametrize("name", ["footbridges.geojson", "closed_bridges.osm"])
def test_cars_go_round_by_the_one_open_bridge(cases, name, caplog):
    assert mean_route_km(built(cases, name)) == pytest.approx(1.04, rel=0.04)
    assert "15 km of streets, 0% one-way" in caplog.text
    assert "Left out: 0.75 km of" in caplog.text


def test_a_rider_under_a_motorway_is_picked_up_on_the_street(cases):
    keys = {"trips": cases / "under_motorway.csv", "fleet": 5, "pooling": {"seats": 4}}
    keys |= {"positions": "streets", "policy": "insertion"}
    rides = ridesim.simulate(city=built(cases, "motorway.osm"), **keys).rides
    assert rides["direct_s"][0] == pytest.approx(37, rel=0.1)


@pytest.mark.parametrize("name", ["maxspeed_zero.osm", "clipped.osm", "matsim_network.xml"])
def test_a_city_that_is_written_runs(cases, name, caplog):
    rides = ridesim.simulate(city=built(cases, name), fleet=20, **ON_STREETS).rides
    assert (rides["dropoff_s"] > rides["pickup_s"]).any()
    assert ("lacks the coordinates of 1 node (60)" in caplog.text) == (name == "clipped.osm")


def test_every_trip_on_a_long_road_is_kept(cases):
    city = built(cases, "long_roads.geojson", "long_trips.csv", "long_zones.geojson")
    run = ridesim.simulate(city=city, trips=cases / "long_trips.csv", fleet=20, **ON_STREETS)
    assert len(run.rides) == 200


def test_zones_are_made_for_streets_too(cases):
    city = ridesim.build_city(cases / "trips.csv", streets=cases / "plain.osm")
    assert len(city.zones) > 1
    assert city.streets.km.sum() == pytest.approx(208 * 0.15, rel=0.01)


def test_made_zones_are_named_after_their_longest_streets():
    lines = [[(0, 0), (1000, 0)], [(0, 0), (0, 100)], [(1000, 0), (9000, 0)], [(0, 0), (0, -50)]]
    path = layer(lines, name=["High St", "Mill Lane", "", "Short Row"])
    ends = degrees(*[(east, 0) for east in (0, 200, 400, 8600, 8800, 9000)] * 5)
    trips = pd.DataFrame(np.hstack([ends, ends[::-1]]), columns=POINTS)
    trips = trips.assign(time="2024-03-05 08:00", seconds=900)
    names = sorted(ridesim.build_city(trips, streets=path, regions=2).zones["name"])
    assert names[1].startswith("High St, Mill Lane, ")
    assert "&" not in names[0]


def test_a_key_that_is_no_coordinate_system():
    with pytest.raises(InputError, match=r"crs.*'utm' is not a coordinate system"):
        ridesim.build_city("trips.csv", crs="utm")


@pytest.mark.parametrize("places", [8000, 5])
@pytest.mark.parametrize("riders", ["drawn", "recorded"])
def test_nobody_stops_where_the_nodes_table_forbids_it(places, riders, monkeypatch):
    """The middle row of junctions is barred, though it has the weights and the recorded trips."""
    monkeypatch.setattr(limits, "PLACES", places)
    tables = grid_tables(4, 3, zone_side=3)
    nodes = tables["nodes"]
    barred_lat = nodes["lat"].median()
    nodes["may_stop"] = (nodes["lat"] != barred_lat).astype(int)
    nodes["pickups"] = 1 - nodes["may_stop"]
    keys = {"city": saved(tables), "fleet": 4, **ON_STREETS}
    if riders == "recorded":
        ends = nodes.index[nodes["may_stop"] == 0]
        trips = point_trips(tables, [(60 * n, ends[n % 4], ends[n // 2 % 4]) for n in range(40)])
        trips[["origin_lat", "destination_lat"]] += 0.0007
        keys |= {"trips": trips, "demand_multiplier": 2}
    rides = ridesim.simulate(**keys).rides
    stops = pd.concat(rides[f"{end}_lat"] for end in ("origin", "destination", "car")).dropna()
    assert len(stops) > 50
    assert not np.isclose(stops, barred_lat, rtol=0, atol=1e-5).any()


def test_cars_still_drive_through_a_junction_where_they_may_not_stop():
    tables = grid_tables(3, 1)
    tables["nodes"]["may_stop"] = [1, 0, 1]
    routes = routes_of(streets_of(ridesim.load_city(saved(tables)))[0])
    assert routes.seconds.tolist() == [[0, 120], [120, 0]]
    tables["nodes"]["may_stop"] = 0
    with pytest.raises(InputError, match="no junction where a car may stop"):
        ridesim.simulate(city=tables, fleet=1, **ON_STREETS)
