"""Small networks in each format."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from ridesim.geo.plane import Plane
from ridesim.networks.links import Source
from ridesim.networks.read import read_network
from tests.towns import write

PLANE = Plane(10, 50)


def read(path, **keys):
    return read_network(Source(Path(path), **keys))


def degrees(*points):
    """Longitudes and latitudes, from metres east and north."""
    return np.column_stack(PLANE.degrees(np.array(points, float))).round(7)


def layer(lines, path="streets.geojson", **columns):
    shapes = [shapely.LineString(degrees(*line)) for line in lines]
    gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_file(path)
    return path


def row_of_lines(path="streets.geojson", **columns):
    """Lines of 100 m, end to end and drawn eastwards, one for each value of the columns."""
    count = len(next(iter(columns.values())))
    return layer([[(100 * n, 0), (100 * n + 100, 0)] for n in range(count)], path, **columns)


def arrows(streets):
    """Each street as the hundreds of metres east at which it begins and ends."""
    east = (PLANE.metres(streets.lon, streets.lat)[:, 0] / 100).round().astype(int)
    return sorted(zip(east[streets.tail].tolist(), east[streets.head].tolist(), strict=True))


def drawn(streets, count):
    """How each of a row of lines is driven: `>`, `<`, `=` for both ways, or `x` for neither."""
    found = arrows(streets)
    return "".join("x><="[((n, n + 1) in found) + 2 * ((n + 1, n) in found)] for n in range(count))


def osm_xml(nodes, ways, path="streets.osm", ways_first=False):
    """From each node's metres, and each way's nodes and tags."""
    points = [
        f'<node id="{node}" lon="{lon}" lat="{lat}"/>'
        for node, (lon, lat) in zip(nodes, degrees(*nodes.values()), strict=True)
    ]
    lines = []
    for number, (refs, tags) in enumerate(ways):
        inside = [f'<nd ref="{ref}"/>' for ref in refs]
        inside += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
        lines.append(f'<way id="{number + 1}">{"".join(inside)}</way>')
    elements = lines + points if ways_first else points + lines
    return write(path, "\n".join(['<osm version="0.6">', *elements, "</osm>"]))


MATSIM = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE network SYSTEM "network_v2.dtd">
<network>
<attributes><attribute name="coordinateReferenceSystem">EPSG:32632</attribute></attributes>
<nodes>
<node id="a" x="571666.4" y="5539109.8"/><node id="b" x="571766.4" y="5539109.8"/>
<node id="c" x="571866.4" y="5539109.8"/>
</nodes>
<links>
<link id="1" from="a" to="b" length="110" freespeed="10" oneway="1" modes="car,bus"/>
<link id="2" from="b" to="a" length="110" freespeed="Infinity" oneway="1" modes="car"/>
<link id="3" from="b" to="c" length="100" freespeed="10" modes="tram"/>
<link id="4" from="c" to="b" length="100" freespeed="10" modes="car">
<attributes><attribute name="osm:way:highway">motorway</attribute></attributes></link>
</links>
</network>
"""
NODES = "id,lon,lat\n1,10,50\n2,10.0013948,50\n3,10.0027896,50\n"
EDGES = "from,to,length,oneway,speed\n1,2,110.5,no,36\n2,3,100,yes,18\n"
