"""The city format, and building a city."""

from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import pytest

import ridesim
from ridesim import InputError, build_city, load_city
from tests.towns import SOUTH, STEP, WEST, listed, saved, squares, tables, write

TRAVEL = "origin,destination,seconds,fare\n"


@pytest.fixture
def folder():
    return saved(tables({("a", "b"): (300, 7.5), ("b", "a"): (200, 5)}, demand={("a", "b"): 6}))


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("travel.csv", TRAVEL + "a,b,300,7\na,z,1,1\n", r"travel.csv, row 3: destination 'z'"),
        ("travel.csv", TRAVEL + "a,b,-5,7\n", "row 2: seconds '-5' must be at least 0"),
        ("travel.csv", TRAVEL + "a,b,soon,7\n", "row 2: seconds 'soon' must be a number"),
        ("travel.csv", TRAVEL + "a,b,1,7\na,b,2,7\n", "row 3: repeats .* of row 2"),
        ("travel.csv", TRAVEL + "b,a,1,7\n", "demand.csv, row 2: .* no time from a to b"),
        ("travel.csv", "origin,destination,secs\na,b,1\n", "no column 'seconds'. Rename 'secs'"),
        ("demand.csv", "origin,destination,per_hour,start\na,b,1,25:00\n", "start '25:00'"),
        ("zones.csv", "zone\na\nb\na\n", "zones.csv, row 4: repeats the zone of row 2"),
        ("zones.tsv", "zone\na\nb\n", "zones table twice"),
        ("pickup.csv", "", "pickup.csv is empty"),
        ("city.toml", "version = 4", "version 4.*Upgrade"),
        ("city.toml", "timezon = 'UTC'", "Did you mean 'timezone'"),
    ],
)
def test_a_fault_names_its_table_row_and_cause(folder, file, text, message):
    write(f"{folder}/{file}", text)
    with pytest.raises(InputError, match=message):
        load_city(folder)


def test_tables_as_a_spreadsheet_saves_them(folder):
    text = "Travel times\n\nOrigin;Destination;Seconds;Fare\nA;b;300;7,5\n;;;\nb;a;200;5\n"
    write(f"{folder}/travel.csv", text, "utf-16")
    pd.read_csv(f"{folder}/demand.csv").to_excel(f"{folder}/Demand.xlsx", index=False)
    Path(folder, "demand.csv").unlink()
    city = load_city(folder)
    assert (city.fare.at(0)[0, 1], city.demand_per_hour.at(0)[0, 1]) == (7.5, 6)


def test_rows_hold_until_the_next_start_and_repeat_daily(folder):
    rows = "start,origin,destination,per_hour\n06:00,a,b,10\n22:00,b,a,4\n"
    write(f"{folder}/demand.csv", rows)
    rates = load_city(folder).demand_per_hour
    assert [rates.at(hour * 3600)[0, 1] for hour in (3, 6, 21, 22, 30)] == [0, 10, 10, 0, 10]
    assert rates.at(3 * 3600)[1, 0] == 4


def test_too_many_zones_are_refused():
    made = tables({("a", "a"): (1, 1)}) | {"zones": pd.DataFrame({"zone": range(2001)})}
    with pytest.raises(InputError, match="past the limit of 2,000"):
        load_city(made)


def two_days():
    """Twelve trips each from 1 to 2 at 08:00 and at 09:00, on two days."""
    rows = [
        (day * 86_400 + hour * 3600 + n, 1, 2, 300 * (hour + 1), 10 + hour)
        for day in (0, 1)
        for hour in (0, 1)
        for n in range(12)
    ]
    return listed(*rows)


def test_a_built_city_has_the_trips_figures_and_reads_back():
    built = build_city(two_days(), zones=squares(), out="built")
    for city in built, load_city("built"):
        at = [8 * 3600, 9 * 3600]
        assert [city.demand_per_hour.at(s)[0, 1] for s in at] == [12, 12]
        assert [city.trip_seconds.at(s)[0, 1] for s in at] == [300, 600]
        assert [city.fare.at(s)[0, 1] for s in at] == [10, 11]
        pickup = city.pickup_seconds.at(at[0])
        assert np.isfinite(pickup).tolist() == [[1, 1, 0], [1, 1, 1], [0, 1, 1]]
        assert pickup[0, 0] == 120
        assert pickup[0, 1] == pytest.approx(300, rel=0.15)
        assert city.trip_seconds.at(at[0])[0, 2] > city.trip_seconds.at(at[0])[0, 1]


def test_a_shape_that_is_no_polygon_is_warned_of(caplog):
    shapes = gpd.read_file(squares())
    shapes.loc[2, "geometry"] = None
    shapes.to_file("holed.geojson")
    assert list(build_city(two_days(), zones="holed.geojson").zones.index) == ["1", "2"]
    assert "shapes 3 are left out" in caplog.text


def test_an_edited_city_is_not_overwritten():
    for _ in "12":
        build_city(two_days(), zones=squares(), out="built")
    write("built/notes.txt", "mine")
    with pytest.raises(InputError, match="Choose another --out"):
        build_city(two_days(), zones=squares(), out="built")
    assert Path("built/notes.txt").exists()


def test_regions_by_count_are_joined_up_and_keep_all_demand():
    build_city(two_days(), zones=squares(4, 4), regions=4, out="built")
    city = load_city("built")
    assert (len(city.zones), len(city.members)) == (4, 16)
    assert city.demand_per_hour.values.sum() == 24
    grid = nx.grid_2d_graph(4, 4)
    for region in city.zones.index:
        cells = [divmod(int(z) - 1, 4) for z, within in city.members.items() if within == region]
        assert nx.is_connected(grid.subgraph(cells))


def test_a_merged_city_replays_trips_that_name_the_old_zones():
    write("regions.csv", "zone,region\n1,2\n2,1\n3,1\n")
    city = build_city(two_days(), zones=squares(), regions="regions.csv")
    rides = ridesim.simulate(city=city, trips=listed((0, 1, 3)), policy="nearest", fleet=1).rides
    assert rides[["origin", "destination"]].to_numpy().tolist() == [["2", "1"]]


def one_way_ring():
    """Streets that run 1 → 2 → 3 → 1 through the first three zones, a kilometre at a time."""
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    for n in range(3):
        graph.add_node(n, x=WEST + (n + 0.5) * STEP, y=SOUTH + STEP / 2)
        graph.add_edge(n, (n + 1) % 3, length=1000, highway="residential")
    graph.add_edge(1, 0, length=1000, highway="footway")
    ox.save_graphml(graph, "streets.graphml")
    return "streets.graphml"


def test_streets_give_distances_and_times_at_the_trips_pace(caplog):
    city = build_city(two_days(), zones=squares(4), streets=one_way_ring(), period_minutes=1440)
    km, seconds, pickup = (t.at(0) for t in (city.km, city.trip_seconds, city.pickup_seconds))
    assert (km[0, 1], km[1, 0]) == (1, 2)
    assert (pickup[0, 1], pickup[1, 0]) == (450, 900)
    assert seconds[1, 0] == pytest.approx(900, abs=1)
    assert np.isfinite(seconds).all()
    assert "do not reach zones 4" in caplog.text


def test_osm_xml(shared, caplog):
    city = build_city(
        listed((0, 161, 234, 600, 9)),
        zones=shared / "data/zones/taxi_zones.zip",
        borough="Manhattan",
        streets=shared / "data/streets/midtown_2022.osm",
    )
    midtown, union_square = city.zones.index.get_indexer(["161", "234"])
    assert 1.9 < city.km.at(0)[midtown, union_square] < 2.8  # 2.2 km in a straight line
    assert "do not reach" in caplog.text


@pytest.mark.parametrize(
    ("name", "message"), [("x.graphml", "not exist"), ("cut.osm", "truncated")]
)
def test_bad_streets(name, message):
    write("cut.osm", "<osm version='0.6'><node id='1'")
    with pytest.raises(InputError, match=message):
        build_city(two_days(), zones=squares(), streets=name)


def test_a_folder_beside_a_scenario_comes_before_a_built_in_name():
    Path("plans/scrip").mkdir(parents=True)
    for name, table in tables({("a", "a"): (60, 5)}, demand={("a", "a"): 9}).items():
        table.to_parquet(f"plans/scrip/{name}.parquet")
    Path("plans/own.toml").write_text('city = "scrip"\npolicy = "nearest"\nfleet = 2')
    assert ridesim.run("plans/own.toml").zones["zone"].tolist() == ["a"]


@pytest.mark.parametrize("wkt", ["POINT (1 1)", "POLYGON ((0 0, 900 0, 0 900, 0 0))", "round"])
def test_an_outline_must_be_a_polygon_in_degrees(wkt):
    outlines = pd.DataFrame({"zone": ["a"], "wkt": [wkt]})
    with pytest.raises(ridesim.InputError, match="must be a polygon"):
        ridesim.load_city(tables({("a", "a"): (60, 5)}) | {"outlines": outlines})
