"""Any damage to a file of streets gives an `InputError`, or streets that a car can drive.

RIDESIM_FUZZ_EXAMPLES sets how many are tried.
"""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from ridesim import InputError
from ridesim.networks.area import Area
from tests.networks.towns import EDGES, MATSIM, NODES, read
from tests.trips.test_fuzz import AT_LENGTH

POINTS = [{"lon": 10, "lat": 50}, {"lon": 10.01, "lat": 50}]
TAGS = {"highway": "primary", "oneway": "yes", "maxspeed": "30"}
LINE = {"type": "LineString", "coordinates": [[10, 50], [10.01, 50]]}
FILES = {
    "network.xml": MATSIM,
    "nodes.csv": NODES,
    "edges.csv": EDGES,
    "s.osm": '<osm><node id="1" lon="10" lat="50"/><node id="2" lon="10.01" lat="50"/><way id="3">'
    '<nd ref="1"/><nd ref="2"/><tag k="highway" v="road"/><tag k="maxspeed" v="30"/></way></osm>',
    "s.json": json.dumps(
        {"elements": [{"type": "way", "nodes": [1, 2], "geometry": POINTS, "tags": TAGS}]}
    ),
    "s.geojson": json.dumps({"type": "Feature", "properties": TAGS, "geometry": LINE}),
    "s.graphml": '<graphml><key id="x" attr.name="x"/><key id="y" attr.name="y"/>'
    '<key id="g" attr.name="geometry"/><key id="l" attr.name="length"/><graph>'
    '<node id="1"><data key="x">10</data><data key="y">50</data></node>'
    '<node id="2"><data key="x">10.01</data><data key="y">50</data></node>'
    '<edge source="1" target="2"><data key="l">720</data>'
    '<data key="g">LINESTRING (10 50, 10.01 50)</data></edge></graph></graphml>',
}
PIECES = [
    *("", "0", "1", "2", "-1", "10", "90", "-180", "1e308", "1e-300", "9" * 400, "NaN", "inf"),
    *("null", "[]", "{}", "a", "é", "٣", "1,5", '"', "<", "\n", "\0", "motorway", "footway", "T"),
]
AREA = Area(np.array([shapely.box(9.99, 49.99, 10.02, 50.01)]))


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=AT_LENGTH or 20, derandomize=not AT_LENGTH)
@given(changes=st.lists(st.tuples(st.integers(0, 999), st.sampled_from(PIECES)), max_size=3))
def test_a_damaged_file(name, changes):
    parts = re.split(r"([\w.]+)", FILES[name])
    for at, piece in changes:
        parts[at % (len(parts) // 2) * 2 + 1] = piece
    for each, text in (FILES | {name: "".join(parts)}).items():
        Path(each).write_text(text, encoding="utf-8")
    try:
        streets = read(name, area=AREA).streets
    except InputError:
        assert changes
    else:
        assert ((streets.seconds >= 0) & (streets.seconds < 1e6)).all()
        assert ((streets.km >= 0) & (streets.km < 1e4)).all()
        assert (np.abs([streets.lon, streets.lat]).T <= [180, 90]).all()
