"""Who may drive a link, which way, how fast, and where lines meet."""

import numpy as np
import pytest
import shapely

from ridesim import InputError
from ridesim.common import limits
from ridesim.geo.plane import Junctions
from ridesim.networks.access import Closed
from ridesim.networks.area import Area
from tests.networks.towns import PLANE, arrows, degrees, drawn, layer, osm_xml, read, row_of_lines

STREET = {"highway": "residential"}


def square(metres):
    return Area(np.array([shapely.box(*degrees((-metres, -metres), (metres, metres)).ravel())]))


@pytest.mark.parametrize(
    ("column", "codes", "expected"),
    [
        ("oneway", ["yes", "no", "-1", None, "reversible", "alternating"], ">=<=x="),
        ("ONEWAY", ["Y", "N", " y "], ">=>"),
        ("oneway", [True, False], ">="),
        ("oneway", [1.0, 0.0, -1.0, None], ">=<="),
        ("TrafDir", ["T", "W", "A", "P", " "], "=><xx"),
        ("TrafDir", ["T", "T"], "=="),
        ("trafdir", ["FT", "TF", "TW", "NV"], "><=x"),
        ("oneway", ["B", "F", "T"], "=><"),
        ("oneway", ["T", "F"], ">="),
        ("oneway", ["T", "F", "F", None], ">==="),
        ("oneway", ["T", "F", None, None], "<>=="),
        ("other_tags", ['"oneway"=>"-1"', '"lit"=>"no","access"=>"private"', None], "<x="),
        ("ONE_WAY", ["FT", "TF", None, None, "N"], "><==x"),
        ("ONE_WAY", ["FT", "N", "N"], ">=="),
    ],
)
def test_the_usual_one_way_codes(column, codes, expected, caplog):
    assert drawn(read(row_of_lines(**{column: codes})).streets, len(codes)) == expected
    assert "not known" not in caplog.text


def test_an_unknown_code_is_named_and_a_key_names_the_column(caplog):
    path = row_of_lines(Flow=["1", "Uphill", "Uphill"])
    assert drawn(read(path).streets, 3) == "==="
    assert "--set oneway_column=NAME" in caplog.text
    assert drawn(read(path, oneway_column="flow").streets, 3) == ">=="
    assert "'Flow' has codes that are not known: 'Uphill' (2 links)" in caplog.text
    with pytest.raises(InputError, match=r"no column 'flw'. Did you mean 'Flow'"):
        read(path, oneway_column="flw")


@pytest.mark.parametrize(
    ("column", "values", "expected"),
    [
        ("highway", ["primary_link", "footway", "track", "service", None, "raceway"], "=xxxxx"),
        ("highway", ["['residential', 'service']", "['residential', 'steps']"], "=x"),
        ("HIGHWAY", ["I-95", None], "=="),
        ("FCLASS", ["Primary", "Local", "Collector"], "==="),
        ("FCLASS", ["Residential", "Residential", "Arterial"], "==="),
        ("TYPE", ["AVE", "TRAIL"], "=="),
        ("TYPE", ["Lane", "Trail"], "=="),
        ("road_class", ["Local Road", "Private Road", "Bike Trail", "light_rail"], "=xxx"),
        ("modes", ["c", "cbw", "bw"], "==x"),
        ("motor_vehi", ["yes", "no"], "=x"),
        ("fclass", ["residential", "track_grade2", "cycleway"], "=xx"),
        ("facility_type", ["arterial", "Shared use path", "hot"], "=x="),
        ("access", ["destination", "private", "no", "agricultural;destination"], "=xx="),
        ("allowed_uses", ["auto,bike", "WALK, BIKE", None], "=x="),
        ("rw_type", [1, 6, 14, 3], "=xx="),
        ("FeatureTyp", ["0", "1", "6"], "=xx"),
        ("MTFCC", ["S1400", "S1710", "S1740", "R1011"], "=xxx"),
    ],
)
def test_cars_keep_to_streets_in_every_scheme(column, values, expected):
    assert drawn(read(row_of_lines(**{column: values})).streets, len(values)) == expected


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"access": "no", "motor_vehicle": "yes"}, "="),
        ({"access": "yes", "motorcar": "no"}, "x"),
        ({"vehicle": "private"}, "x"),
        ({"area": "yes"}, "x"),
        ({"junction": "roundabout"}, ">"),
        ({"highway": "motorway"}, ">"),
        ({"highway": "motorway", "oneway": "no"}, "="),
        ({"oneway": "-1"}, "<"),
    ],
)
def test_openstreetmaps_tags(tags, expected):
    nodes = {1: (0, 0), 2: (100, 0), 3: (500, 0), 4: (600, 0)}
    path = osm_xml(nodes, [([1, 2], STREET | tags), ([3, 4], STREET)])
    assert drawn(read(path).streets, 1) == expected


def test_the_account_counts_a_street_once_and_says_why_others_are_left_out():
    lines = [[(0, 0), (300, 0)], [(300, 0), (0, 0)], [(300, 0), (400, 0)], [(0, 0), (0, 250)]]
    account = read(layer(lines, highway=["primary", "primary", "motorway", "footway"])).account
    assert account.left_out_km == {Closed.PATH: pytest.approx(0.25, rel=1e-3)}
    assert account.in_words("f") == (
        "f: 0.4 km of streets, 25% one-way, 0.1 km with no stopping, 100% of unknown speed. "
        "Left out: 0.25 km of footways, cycleways and paths."
    )
    with pytest.raises(InputError, match=r"no street for cars, only 0.1 km of tracks"):
        read(row_of_lines(highway=["track"]))


def test_a_speed_that_no_street_has_is_unknown_and_takes_the_mean_of_its_kind():
    limits = ["20", "25 mph", "['30', '50']", "0", "-1", "999", "signals", None]
    path = row_of_lines(maxspeed=limits, oneway=["yes"] * 8)
    streets = read(path).streets
    known = [20, 40.23, 40]
    assert streets.km / streets.seconds * 3600 == pytest.approx(known + [np.mean(known)] * 5, 1e-3)


@pytest.mark.parametrize(("oneway", "streets"), [(None, 8), (["yes", "no"], 6), (["-1", "FT"], 4)])
def test_lines_meet_where_they_share_a_point(oneway, streets):
    cross = [[(-500, 0), (-100, 0), (0, 0), (500, 0)], [(0, -500), (0, 0), (0, 500)]]
    found = read(layer(cross, "lines.gpkg", **({"oneway": oneway} if oneway else {}))).streets
    assert len(found) == 5
    assert found.km.tolist() == pytest.approx([0.5] * streets, rel=0.01)


def test_ways_that_continue_one_another_are_one_street_unless_they_run_against_each_other():
    nodes = {n: (100 * n, 0) for n in range(4)}
    one_way = STREET | {"oneway": "yes"}
    path = osm_xml(nodes, [([0, 1], one_way), ([1, 2], one_way), ([3, 2], one_way)])
    assert arrows(read(path).streets) == [(0, 2), (3, 2)]


def test_a_long_street_gets_junctions_along_its_bends_that_both_directions_share():
    bend = [(0, 0), (1000, 0), (1000, 900)]
    streets = read(layer([bend, bend[::-1]]), area=square(2000)).streets
    assert streets.km == pytest.approx([0.19] * 20, rel=1e-3)
    points = shapely.points(PLANE.metres(streets.lon, streets.lat))
    assert len(points) == 11
    assert shapely.distance(shapely.LineString(bend), points).max() < 0.5


def test_a_house_may_stand_back_from_a_country_road_and_not_from_a_motorway():
    lines = [[(0, 0), (4000, 0)], [(0, 0), (0, 4000)]]
    path = layer(lines, highway=["tertiary", "motorway"], oneway=["no", "no"])
    junctions = Junctions(read(path, area=square(5000)).streets)
    houses = degrees((2100, 350), (2100, 450), (0, 2000), (0, 4000))
    assert (junctions.nearest(*houses.T) >= 0).tolist() == [True, False, False, False]


def test_junctions_are_spaced_wider_to_keep_within_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "JUNCTIONS", limits.ZONES + 12)
    assert len(read(layer([[(0, 0), (9000, 0)]]), area=square(9000)).streets) in (11, 12)


@pytest.mark.parametrize("form", ["osm", "gpkg"])
def test_only_main_roads_are_kept_for_detours_and_nothing_beyond(form, caplog):
    lines = [[(east, 0), (east + 100, 0)] for east in (0, 5000, 6000, 30_000)]
    kinds = ["residential", "residential", "primary", "primary"]
    nodes = dict(enumerate(point for line in lines for point in line))
    ways = [([2 * n, 2 * n + 1], {"highway": kind}) for n, kind in enumerate(kinds)]
    path = osm_xml(nodes, ways) if form == "osm" else layer(lines, "s.gpkg", highway=kinds)
    assert arrows(read(path, area=square(500)).streets) == [(0, 1), (1, 0), (60, 61), (61, 60)]
    assert "lacks" not in caplog.text
    with pytest.raises(InputError, match=r"within 10 km of the zones|the zones around lon 0.50"):
        read(path, area=Area(np.array([shapely.box(0, 0, 1, 1)])))


def test_what_could_not_be_told_is_said():
    said = read(row_of_lines(road_class=["Local", "Scenic"], SPEED_LIMIT=[25, 55])).account
    assert "ordinary streets: the classes scenic." in said.in_words("f")
    assert "'SPEED_LIMIT' are taken as km an hour" in said.in_words("f")
    assert "no class of road" in read(row_of_lines(oneway=["no"])).account.in_words("f")


def test_a_row_for_each_direction_of_a_two_way_street_keeps_its_own_time():
    lines = [[(0, 0), (100, 0)], [(100, 0), (0, 0)]]
    streets = read(layer(lines, oneway=[False, False], travel_time=[10, 60])).streets
    assert sorted(streets.seconds.round()) == [10, 60]


def test_new_yorks_overpasses_meet_no_street_and_have_no_stopping():
    ends = [(-100, 0), (100, 0), (0, -100), (0, 100)]
    path = layer(
        [[(0, 0), end] for end in ends],
        rw_type=[1, 1, 3, 3],
        NonPed=[None, None, "V", "V"],
        NodeLevelF=["M", "*", "Q", "Q"],
        NodeLevelT=["M", "M", "Q", "Q"],
    )
    streets = read(path).streets
    assert (len(streets), streets.may_stop.sum()) == (6, 3)
