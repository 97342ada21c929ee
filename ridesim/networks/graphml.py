"""GraphML, as osmnx and networkx save it."""

import networkx as nx
import numpy as np
import pandas as pd

from ridesim.common.progress import log
from ridesim.files.text import open_bytes
from ridesim.networks.links import Links, Rows, Source, Tags
from ridesim.networks.nodes import Edges, Nodes, as_numbers, linked


def read_graphml(source: Source) -> Links:
    """The edges of a graph, directed or not."""
    with open_bytes(source.path) as stream:
        graph = nx.read_graphml(stream, force_multigraph=True)
    points = pd.DataFrame(list(graph.nodes.values()))
    nodes = Nodes(
        ids=list(graph),
        x=as_numbers(_column(points, "x", "lon", "longitude")),
        y=as_numbers(_column(points, "y", "lat", "latitude")),
        crs=graph.graph.get("crs"),
    )
    tail, head = np.array(list(graph.edges()), object).reshape(-1, 2).T
    cells = pd.DataFrame([tags for *_, tags in graph.edges(data=True)])
    rows = Rows.DIRECTIONS
    if not graph.is_directed():
        rows = Rows.STREETS
        if "from" in cells:  # where osmnx keeps the direction that `oneway` speaks of
            is_turned = cells["from"].astype(str).to_numpy() == head
            tail, head = np.where(is_turned, [head, tail], [tail, head])
        elif column := source.tag_columns(cells).get("oneway"):
            log.warning(
                "%s is undirected, so %r does not say which way, and every street runs both ways.",
                source.path.name,
                column,
            )
            cells = cells.drop(columns=column)
            source = Source(source.path, source.area, source.crs)
    edges = Edges(
        tail=tail,
        head=head,
        tags=Tags.of(cells, source),
        rows=rows,
        length=as_numbers(_column(cells, "length")),
        unit="metres",
        wkt=_column(cells, "geometry"),
    )
    return linked(nodes, edges, source)


def _column(table: pd.DataFrame, *names: str) -> pd.Series:
    name = next((name for name in names if name in table), None)
    return table[name] if name else pd.Series(None, table.index, object)
