"""Routes, and their cache."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import ridesim
from ridesim.cities.street_building import streets_of
from ridesim.common import limits
from ridesim.geo import route_tables
from ridesim.geo.route_tables import routes_of
from ridesim.model.streets import Streets
from tests.towns import on_grid


def uneven_streets(side):
    streets = streets_of(on_grid(side, side, zone_side=4))[0]
    seconds, km = np.random.default_rng(0).uniform(0, 2, (2, len(streets.km)))
    return replace(streets, seconds=seconds * 60, km=km)


@pytest.mark.parametrize("places", [8000, 20])
def test_routes_are_networkxs_even_between_merged_junctions(places, monkeypatch):
    monkeypatch.setattr(limits, "PLACES", places)
    streets, graph = uneven_streets(8), nx.DiGraph()
    for one, other, seconds, km in zip(
        streets.tail, streets.head, streets.seconds, streets.km, strict=True
    ):
        graph.add_edge(one, other, weight=seconds, km=km)
    routes = routes_of(streets)
    kept = [
        np.flatnonzero((streets.lon == x) & (streets.lat == y))[0]
        for x, y in zip(routes.lon, routes.lat, strict=True)
    ]
    assert len(kept) == min(places, 64)
    assert (routes.zone[routes.place_of] == streets.zone).all()
    for one, other in np.ndindex(len(kept), len(kept)):
        seconds, path = nx.single_source_dijkstra(graph, kept[one], kept[other])
        assert routes.seconds[other, one] == pytest.approx(seconds, abs=1e-3)
        assert routes.km(one, other) == pytest.approx(nx.path_weight(graph, path, "km"), abs=0.006)
        assert kept[routes.next_place[other, one]] == next(j for j in path[1:] + path if j in kept)


def test_routes_are_worked_out_once_and_again_if_their_files_are_damaged(tmp_path, monkeypatch):
    streets, made, making = uneven_streets(23), [], route_tables._made
    monkeypatch.setattr(route_tables, "_made", lambda streets: made.append(1) or making(streets))
    seconds = routes_of(streets).seconds.copy()
    for damaged, count in (False, 1), (True, 2), (False, 2):
        route_tables._latest.clear()
        if damaged:
            next(tmp_path.rglob("lengths.npy")).write_bytes(b"")
        assert np.array_equal(routes_of(streets).seconds, seconds)
        assert len(made) == count


def test_merging_is_announced_and_too_many_junctions_refused(monkeypatch):
    keys = {"positions": "streets", "policy": "nearest", "fleet": 2, "reps": 1}
    monkeypatch.setattr(limits, "PLACES", 10)
    assert (
        "25 junctions were merged into 10"
        in ridesim.run(city=on_grid(5, 5), **keys).about["notes"][0]
    )
    monkeypatch.setattr(limits, "JUNCTIONS", 24)
    with pytest.raises(ridesim.InputError, match=r"past the limit of 24. Keep the main roads"):
        ridesim.run(city=on_grid(5, 5), **keys)


@pytest.mark.parametrize("seconds", [(40.0, 90.0), (90.0, 40.0)])
def test_a_route_takes_the_quicker_of_two_parallel_streets(seconds):
    """The quicker one is the longer, so its length shows that it was driven."""
    km = [0.5 if each == 40 else 0.3 for each in seconds]
    streets = Streets.plain(
        lon=np.array([0, 0.002]),
        lat=np.zeros(2),
        tail=np.array([0, 0, 1]),
        head=np.array([1, 1, 0]),
        seconds=np.array([*seconds, 60]),
        km=np.array([*km, 0.3]),
    )
    routes = routes_of(streets)
    one, other = routes.place_of
    assert routes.seconds[other, one] == pytest.approx(40)
    assert routes.km(one, other) == pytest.approx(0.5)
