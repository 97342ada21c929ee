"""MATSim's network.xml."""

from xml.etree import ElementTree

import pandas as pd

from ridesim.files.text import open_bytes
from ridesim.networks.links import Links, Rows, Source, Tags
from ridesim.networks.nodes import Edges, Nodes, as_numbers, linked

_KMH_IN_METRES_A_SECOND = 3.6


def read_matsim(source: Source) -> Links:
    """Each link runs one way, whatever its `oneway` says."""
    points = []
    links = []
    crs = None
    with open_bytes(source.path) as stream:
        for _, element in ElementTree.iterparse(stream):
            if element.tag == "node":
                points.append([element.get(name) for name in ("id", "x", "y")])
                element.clear()
            elif element.tag == "link":
                more = {each.get("name", ""): each.text for each in element.iter("attribute")}
                links.append(more | element.attrib)
                element.clear()
            elif element.get("name") == "coordinateReferenceSystem":
                crs = (element.text or "").strip()
    places = pd.DataFrame(points, columns=["id", "x", "y"])
    cells = pd.DataFrame(links)
    usual = cells.reindex(columns=["from", "to", "length", "freespeed"])
    edges = Edges(
        tail=usual["from"],
        head=usual["to"],
        tags=Tags.of(cells.drop(columns="freespeed", errors="ignore"), source),
        rows=Rows.DIRECTIONS,
        length=as_numbers(usual["length"]),
        unit="metres",
        kmh=as_numbers(usual["freespeed"]) * _KMH_IN_METRES_A_SECOND,
    )
    nodes = Nodes(places["id"], as_numbers(places["x"]), as_numbers(places["y"]), crs)
    return linked(nodes, edges, source)
