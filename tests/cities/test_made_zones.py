"""Cities built from coordinates alone, and trips placed in a city's own outlines."""

import tracemalloc
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import ridesim
from ridesim.cities.made_zones import make_zones
from ridesim.common.errors import InputError
from ridesim.download import cache
from ridesim.geo.plane import Plane
from ridesim.geo.shapes import Shapes

SYDNEY = Plane(151.2, -33.87)
NEW_YORK = Plane(-73.98, 40.75)
AIRPORT_M = (-25_000, 0)
COLUMNS = ["origin_lon", "origin_lat", "destination_lon", "destination_lat"]


def degrees(metres, plane=SYDNEY):
    return np.column_stack(plane.degrees(np.array(metres, float)))


def ends(count, seed=0, plane=SYDNEY):
    """A dense middle, thin suburbs, and an airport with one end in fifty."""
    rng = np.random.default_rng(seed)
    part = rng.choice(3, count, p=[0.68, 0.3, 0.02])
    metres = rng.normal(size=(count, 2)) * np.array([700, 2000, 100])[part, None]
    metres[part == 2] += AIRPORT_M
    return degrees(metres, plane)


def trips(points, day="2024-03-05"):
    table = pd.DataFrame(points.reshape(-1, 4), columns=COLUMNS)
    time = pd.date_range(f"{day} 08:00", f"{day} 08:59", periods=len(table)).floor("s")
    return table.assign(time=time, seconds=300, fare=10)


def squares(file, ids, plane):
    """A row of zones, each 400 m wide, with the first one around the plane's middle."""
    boxes = [shapely.box(400 * n - 200, -200, 400 * n + 200, 200) for n in range(len(ids))]
    boxes = shapely.transform(boxes, lambda xy: degrees(xy, plane))
    gpd.GeoDataFrame({"LocationID": ids}, geometry=boxes, crs=4326).to_file(file)
    return file


def in_squares(count, plane, seed=0):
    return degrees(np.random.default_rng(seed).uniform(-195, (995, 195), (count, 2)), plane)


@pytest.fixture(scope="module")
def zones():
    return make_zones([ends(8000)], None, "trips")


@pytest.fixture
def fetched(tmp_path):
    cache.folder().mkdir(parents=True, exist_ok=True)
    file = squares(tmp_path / "z.shp.zip", [1, 2, 3], NEW_YORK)
    file.rename(cache.folder() / cache.ZONES_FILE)


def test_zones_are_small_where_riders_are_dense_and_compact(zones):
    area = zones.metric.area.to_numpy()
    middle, suburb = zones.locate(*degrees([(0, 0), (4000, 0)]).T)
    assert 0.3e6 < area[middle] < area[suburb] / 1.5
    roundness = 4 * np.pi * area / zones.metric.convex_hull.length**2
    assert roundness.median() > 0.7
    assert zones.metric.union_all().area == pytest.approx(area.sum(), rel=1e-4)


def test_another_days_trips_fall_inside(zones):
    assert (zones.locate(*ends(8000, seed=1).T) >= 0).mean() > 0.99


def test_few_trips_get_a_wider_margin():
    made = make_zones([ends(400)], None, "trips")
    assert (made.locate(*ends(8000, seed=1).T) >= 0).mean() > 0.985


def test_a_far_airport_is_a_zone_and_nobodys_neighbour(zones):
    (airport,) = zones.locate(*degrees([AIRPORT_M]).T)
    assert zones.zones["name"].iloc[airport].split(" (")[0] in (
        "24.9 km W of centre",
        "25.0 km W of centre",
    )
    assert list(np.flatnonzero(zones.borders(15).sum(axis=1) == 1)) == [airport]


def test_each_name_gives_a_point_in_its_zone(zones):
    lat, lon = zones.zones["name"].str.extract(r"\((.*), (.*)\)").to_numpy(float).T
    assert list(zones.locate(lon, lat)) == list(range(len(lon)))


def test_the_order_of_rows_changes_nothing(zones):
    assert make_zones(np.array_split(ends(8000)[::-1], 7), None, "").outlines() == zones.outlines()


def test_stray_points_are_left_out_and_counted(caplog):
    town = in_squares(2000, SYDNEY)
    unknown = np.full((3000, 2), -1.0)
    strays = [*degrees([(0, 20_000), (30_000, 0)]), (-33.87, 151.2), (151.2, 0), (np.nan, np.nan)]
    made = make_zones([town, unknown, np.array(strays)], None, "trips")
    assert "3,003 stray ends" in caplog.text
    assert 1.5e6 < made.metric.area.sum() < 4e6


@pytest.mark.parametrize("count", [1, 2, 150])
def test_so_many_zones_are_made_and_each_has_trips(count):
    points = ends(2000)
    found = make_zones([points], count, "trips").locate(*points.round(3).T)
    assert set(found) - {-1} == set(range(count))


@pytest.mark.parametrize("spots", [1, 2, 3, 12])
def test_a_few_spots_on_a_line_make_zones(spots):
    points = degrees([(300 * n, 0) for n in range(spots)] * 20)
    made = make_zones([points], None, "trips")
    assert (made.locate(*points.T) >= 0).all()
    assert len(made.zones) >= min(spots, 2)


def test_a_long_record_is_not_held_whole():
    batch = in_squares(20_000, SYDNEY)
    tracemalloc.start()
    make_zones((batch.copy() for _ in range(60)), None, "trips")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * batch.nbytes


def test_a_city_from_coordinates_replays_another_day(fetched):
    elsewhere = trips(in_squares(400, SYDNEY) + 0.2, "2024-03-04")
    both_days = pd.concat([elsewhere, trips(in_squares(600, SYDNEY))])
    city = ridesim.build_city(both_days, date="2024-03-05", regions=4, out="c")
    assert list(city.zones.index) == ["Z1", "Z2", "Z3", "Z4"]
    assert city.timezone == "Australia/Sydney"
    assert city.zones["lat"].max() < -33.85
    later = trips(in_squares(200, SYDNEY, seed=1), "2024-03-06")
    for positions in "zones", "streets":
        run = ridesim.simulate(
            city="c", trips=later, positions=positions, fleet=150, policy="nearest"
        )
        assert len(run.rides) == 100


def test_fetched_shapes_are_for_new_york_only(fetched, caplog):
    there = trips(in_squares(200, NEW_YORK))
    assert list(ridesim.build_city(there).zones.index) == ["1", "2", "3"]
    by_ids = there.drop(columns=COLUMNS).assign(origin=1, destination=2)
    assert len(ridesim.build_city(by_ids).zones) == 3
    assert "taken to be New York's" in caplog.text
    with pytest.raises(InputError, match="has no coordinates"):
        ridesim.build_city(by_ids, timezone="America/Chicago")
    areas = {"origin": "Pickup Community Area", "destination": "Dropoff Community Area"}
    with pytest.raises(InputError, match="has no coordinates"):
        ridesim.build_city(by_ids.rename(columns=areas))


def test_zones_made_in_new_york_outlast_a_fetch(request):
    there = trips(in_squares(200, NEW_YORK))
    city = ridesim.build_city(there)
    request.getfixturevalue("fetched")
    assert len(ridesim.read_trips(there, city=city).table) == 100


def test_outlines_place_trips_as_the_shapes_do(fetched, tmp_path):
    """The regions have the numbers of other zones, and of New York's."""
    file = squares(tmp_path / "z.geojson", [1, 2, 3], SYDNEY)
    (tmp_path / "regions.csv").write_text("zone,region\n1,3\n2,1\n3,1\n")
    day = trips(in_squares(200, SYDNEY))
    city = ridesim.build_city(day, zones=file, regions="regions.csv")
    by_shapes = ridesim.read_trips(day, city=city, zones=file).table
    assert len(by_shapes) == 100
    for table in day, day.assign(start_station_id=1, end_station_id=1):
        pd.testing.assert_frame_equal(ridesim.read_trips(table, city=city).table, by_shapes)


def test_the_gaps_between_simplified_outlines_lose_no_trips(zones):
    shrunk = replace(zones, zones=zones.zones.set_geometry(zones.zones.geometry.scale(0.99, 0.99)))
    points = ends(4000, seed=2)
    inside = points[np.abs(points - degrees([(0, 0)])).max(axis=1) < 0.01]
    assert (shrunk.locate(*inside.T) < 0).any()
    assert (Shapes.from_outlines(shrunk.outlines()).locate(*inside.T) >= 0).all()


@pytest.mark.parametrize(
    ("points", "keys", "message"),
    [
        (ends(40), {"regions": 41}, "cannot make 41 zones"),
        (ends(40), {"regions": 0}, "cannot make 0 zones"),
        (ends(40), {"borough": "Queens"}, "--borough needs zone shapes"),
        (ends(40), {"without": "Z99"}, "no zone 'Z99'"),
        (np.zeros((40, 2)), {}, "no longitudes and latitudes"),
        (in_squares(400, Plane(179.995, -16.8)), {}, "180th meridian"),
    ],
)
def test_what_cannot_be_made_is_refused(points, keys, message):
    with pytest.raises(InputError, match=message):
        ridesim.build_city(trips(points), **keys)
