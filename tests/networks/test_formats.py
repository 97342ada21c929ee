"""Each format, as its own tools write it; and the real files."""

import gzip
import json
import shutil
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pytest
import shapely

from ridesim import InputError
from ridesim.geo.paths import main_part
from ridesim.networks.access import Closed
from ridesim.networks.area import Area
from tests.networks.towns import (
    EDGES,
    MATSIM,
    NODES,
    arrows,
    degrees,
    drawn,
    osm_xml,
    read,
    row_of_lines,
)
from tests.towns import write

STREET = {"highway": "residential"}


@pytest.mark.parametrize("ways_first", [False, True])
def test_osm_in_any_order_is_cut_at_a_missing_node(ways_first, caplog):
    nodes = {-5: (0, 0), 9: (100, 0), 2: (300, 0), 1: (400, 0)}
    path = osm_xml(nodes, [([-5, 9, 77, 2, 1], STREET)], ways_first=ways_first)
    assert arrows(read(path).streets) == [(0, 1), (1, 0), (3, 4), (4, 3)]
    assert "lacks the coordinates of 1 node (77)" in caplog.text


def test_overpass_with_geometry_and_an_answer_that_timed_out():
    points = [{"lon": lon, "lat": lat} for lon, lat in degrees((0, 0), (100, 0)).tolist()]
    answer = {"elements": [{"type": "way", "nodes": [1, 2], "geometry": points, "tags": STREET}]}
    assert drawn(read(write("a.json", json.dumps(answer))).streets, 1) == "="
    with pytest.raises(InputError, match="only part of an answer"):
        read(write("a.json", json.dumps(answer | {"remark": "runtime error: timed out"})))


@pytest.mark.parametrize("form", ["graphml", "undirected", "projected", "gpkg", "directed gpkg"])
def test_all_that_osmnx_saves_keeps_its_one_way_streets(form):
    nodes = {n: (100 * n, 0) for n in range(4)}
    ways = [([n, n + 1], STREET | {"oneway": way}) for n, way in enumerate(["-1", "no", "yes"])]
    graph = ox.graph_from_xml(osm_xml(nodes, ways), simplify=False, retain_all=True)
    path = "streets.gpkg" if "gpkg" in form else "streets.graphml"
    if "gpkg" in form:
        ox.save_graph_geopackage(graph, path, directed="directed" in form)
    else:
        change = {"undirected": ox.convert.to_undirected, "projected": ox.project_graph}
        ox.save_graphml(change.get(form, nx.MultiDiGraph)(graph), path)
    assert arrows(read(path).streets) == [(1, 0), (1, 2), (2, 1), (2, 3)]


def test_matsim_packed_or_not():
    Path("network.xml.gz").write_bytes(gzip.compress(MATSIM.encode()))
    for path in "network.xml.gz", write("n.xml", MATSIM.replace("UTF-8", "UTF-16"), "utf-16"):
        network = read(path)
        assert drawn(network.streets, 2) == "=<"
        assert network.streets.seconds == pytest.approx([11, 11, 10])
        assert network.streets.may_stop.tolist() == [True, True, False]
        assert network.account.left_out_km == {Closed.OTHER_MODES: 0.1}


def test_a_key_gives_the_coordinate_system_and_the_zones_suggest_it():
    path = write("network.xml", MATSIM.replace("EPSG:32632", "Atlantis"))
    area = Area(np.array([shapely.box(9.9, 49.9, 10.1, 50.1)]))
    with pytest.raises(InputError, match=r"not longitude and latitude.*--set crs=EPSG:32632"):
        read(path, area=area)
    assert drawn(read(path, area=area, crs="32632").streets, 2) == "=<"
    with pytest.raises(InputError, match=r"around lon 16.00, lat 50.00, and the zones around"):
        read(path, area=area, crs="32633")


@pytest.mark.parametrize("named", ["net", "net/nodes.csv", "net/edges.csv", "net.zip"])
def test_a_pair_of_tables_by_any_of_its_names(named):
    Path("net").mkdir()
    write("net/nodes.csv", NODES)
    write("net/edges.csv", EDGES)
    shutil.make_archive("net", "zip", base_dir="net")
    streets = read(named).streets
    assert drawn(streets, 2) == "=>"
    assert sorted(streets.seconds) == pytest.approx([11.05, 11.05, 20])


def test_gmns_with_its_units_and_its_table_of_shapes(caplog):
    write("node.csv", "node_id,x_coord,y_coord\n1,571666,5539110\n2,572666,5539110\n")
    write("config.csv", "long_length,speed,crs\nmile,mph,32632\n")
    bend = "LINESTRING (572666 5539110, 572166 5539610, 571666 5539110)"
    write("geometry.csv", f'geometry_id,geometry\n7,"{bend}"\n')
    header = "link_id,from_node_id,to_node_id,directed,geometry_id,length,free_speed"
    write("link.csv", f"{header}\n1,1,2,false,7,0.9,30\n")
    streets = read(".", area=Area(np.array([shapely.box(9, 49, 11, 51)]))).streets
    assert (streets.km.sum(), streets.seconds.sum()) == pytest.approx((2 * 1.4484, 2 * 108), 1e-4)
    assert (streets.lat.max() - 50) * 111_200 == pytest.approx(500, abs=10)
    assert not caplog.text


@pytest.mark.parametrize(
    ("nodes", "edges", "message"),
    [
        (NODES + "1,11,50\n", EDGES, "node 1 in two places"),
        (NODES + "4,east,50\n", EDGES, "nodes.csv, row 5: lon 'east' must be a number"),
        (NODES, "from,to\n8,9\n", "no link between two nodes"),
        (NODES, "here,there\n1,2\n", "no column 'from_node'"),
    ],
)
def test_bad_tables(nodes, edges, message):
    write("nodes.csv", nodes)
    with pytest.raises(InputError, match=message):
        read(write("edges.csv", edges))


def test_a_column_that_is_not_read_may_be_repeated_or_look_misspelt(caplog):
    write("nodes.csv", "id,lon,lat,name,name\n1,10,50,a,a\n2,10.0013948,50,b,b\n")
    streets = read(write("edges.csv", "from;to;oneway;speed_kph;lengths\n1;2;yes;7,2;x\n")).streets
    assert streets.seconds == pytest.approx([50], rel=0.001)
    assert not caplog.text


def test_layers_in_a_zip_a_table_of_wkt_and_a_choice_of_layer():
    Path("in").mkdir()
    row_of_lines("in/a_railways.shp", oneway=["yes"])
    frame = gpd.read_file(row_of_lines("in/b_roads.shp", oneway=["no"]))
    shutil.make_archive("all", "zip", base_dir="in")
    frame.to_csv("centreline.csv")
    assert drawn(read("all.zip").streets, 1) == drawn(read("centreline.csv").streets, 1) == "="
    assert drawn(read("all.zip", layer="a_railways").streets, 1) == ">"
    with pytest.raises(InputError, match="Did you mean 'b_roads'"):
        read("all.zip", layer="roads")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.net.xml", "<!-- <osm> --><net/>", "is a SUMO network.*netconvert"),
        ("a.xodr", "<OpenDRIVE/>", "is OpenDRIVE.*netconvert"),
        ("a_net.tntp", "<NUMBER OF ZONES> 24", "is a TNTP network.*nodes.csv"),
        ("a.net", "$VISION", "is a Visum.*shapefile"),
        ("a.o5m", "o5m2", "o5m.*osmium cat"),
        ("plans.xml", "<population/>", "is XML of <population>.*Give OpenStreetMap"),
        ("a.xyz", "1 2 3", "is a .xyz file of an unknown kind"),
        ("a.osm.pbf", "<!DOCTYPE html><html>", "is a web page"),
        ("a.osm", "", "is empty"),
        ("a.xml", MATSIM[:300], "looks like a MATSim network, but is truncated"),
        ("a.xml", MATSIM.replace("</nodes>", "</knots>"), "but breaks that format's rules"),
    ],
)
def test_any_other_format_is_refused_by_its_name(name, text, message):
    with pytest.raises(InputError, match=message):
        read(write(name, text))


def test_helsinki_whole_and_cut_short(shared):
    path = shared / "data/streets/helsinki.osm.pbf"
    assert read(path).streets.km.sum() == pytest.approx(31, rel=0.03)
    for size in 100, 400_000, -1000:
        Path("cut.osm.pbf").write_bytes(path.read_bytes()[:size])
        with pytest.raises(InputError, match="truncated"):
            read("cut.osm.pbf")


def test_overpass_and_xml_agree_with_each_other_and_with_osmnx(shared):
    path = shared / "data/streets/midtown_2022.osm"
    network = read(path)
    assert read(path.with_name("midtown_overpass_2022.json")).account == network.account
    edges = ox.graph_to_gdfs(ox.graph_from_xml(path, simplify=False, retain_all=True), nodes=False)
    edges = edges[~edges["highway"].str.startswith("motorway") & (edges["tunnel"] != "yes")]
    roads = network.roads.take(network.roads.may_stop)
    km = roads.km.sum() + roads.km[roads.is_two_way].sum()
    assert km == pytest.approx(edges["length"].sum() / 1000, rel=0.003)


def test_cottbus(shared):
    path = shared / "data/streets/cottbus_matsim.xml.gz"
    with pytest.raises(InputError, match="--set crs="):
        read(path)
    streets = read(path, crs="EPSG:32633").streets
    assert (np.median(streets.lon), np.median(streets.lat)) == pytest.approx((14.33, 51.76), 0.002)
    assert len(streets.km) == 10_729 - 130  # those for trams and trains only
    assert main_part(streets).all()


def test_limas_lengths_are_in_feet_though_its_config_says_miles(shared, caplog):
    streets = read(shared / "data/streets/lima_gmns").streets
    assert "lengths are in miles. Its coordinates show feet" in caplog.text
    assert (len(streets), len(streets.km)) == (2232, 6095)
    assert streets.km.mean() == pytest.approx(1894.23 * 0.0003048, rel=1e-4)
    assert (np.median(streets.lon), np.median(streets.lat)) == pytest.approx((-84.1, 40.74), 0.001)


def test_new_yorks_main_roads(shared):
    streets = read(shared / "data/streets/nyc_main_roads.parquet").streets
    assert (len(streets), len(streets.km), streets.km.sum()) == pytest.approx(
        (11_829, 25_896, 6_054), rel=0.02
    )
