"""Downloads, against a server that the tests start on loopback."""

import json
import threading
import time
import zipfile
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import osmnx as ox
import pytest
import shapely

import ridesim
from ridesim import InputError, fetch
from ridesim.download import network
from tests.towns import SOUTH, WEST, listed, squares, write

MONTH, ZONES = "/trip-data/yellow_tripdata_2024-01.parquet", "/misc/taxi_zones.zip"
PARQUET = listed((0, 1, 2)).to_parquet()


class Handler(BaseHTTPRequestHandler):
    """Gives each path's answers in turn, and the last of them from then on."""

    def do_GET(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path = self.path.partition("?")[0]
        self.server.asked.append(path)
        self.server.agents.add(self.headers["User-Agent"])
        answers = self.server.answers.get(path, [403])
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        if answer == "stall":
            time.sleep(1)
            return
        body = answer if isinstance(answer, bytes) else b"PAR1"
        self.send_response(answer if isinstance(answer, int) else 200)
        self.send_header("Content-Length", len(body) + 100 * (answer == "cut"))
        if isinstance(answer, int) and self.server.retry_after:
            self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET  # noqa: N815

    def log_message(self, *_):
        pass


@pytest.fixture
def host(monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.asked, server.answers, server.agents, server.retry_after = [], {}, set(), None
    server.pauses = []
    monkeypatch.setattr(network, "time", SimpleNamespace(sleep=server.pauses.append))
    # osmnx waits a second before each search, for the sake of the public server.
    monkeypatch.setattr("osmnx._nominatim.time", SimpleNamespace(sleep=lambda _: None))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("RIDESIM_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setattr(network, "PAUSES_S", (0, 0))
    yield server
    server.shutdown()
    server.server_close()


def cached():
    return [path.name for path in Path("cache").rglob("*") if path.is_file()]


def test_a_month_is_fetched_once(host, cli):
    host.answers[MONTH] = [PARQUET]
    for _ in "12":
        code, out, _ = cli("fetch", "yellow", "2024-01")
        assert (code, Path(out.strip()).read_bytes()) == (0, PARQUET)
    assert host.asked == [MONTH]


def test_passing_faults_are_retried(host):
    host.answers[MONTH] = [503, "cut", PARQUET]
    assert fetch("yellow", "2024-01").read_bytes() == PARQUET


@pytest.mark.parametrize(
    ("answer", "zones", "message", "tries"),
    [
        (403, b"zip", "not published", 1),
        (404, 404, "not published", 1),
        (403, 403, "throttling", 1),
        (429, 429, "throttling", 3),
        (500, 500, "busy or failing", 3),
        ("cut", 403, "broke off", 3),
        (b"<html>Sign in</html>", 403, "sign-in page", 1),
    ],
)
def test_faults_are_told_apart_and_leave_nothing(host, answer, zones, message, tries):
    host.answers |= {MONTH: [answer], ZONES: [zones]}
    with pytest.raises(InputError, match=message):
        fetch("yellow", "2024-01")
    assert (host.asked.count(MONTH), cached()) == (tries, [])


def test_a_silent_host_times_out(host, monkeypatch):
    monkeypatch.setattr(network, "TIMEOUT_S", 0.1)
    host.answers[MONTH] = ["stall"]
    with pytest.raises(InputError, match="timed out"):
        fetch("yellow", "2024-01")


def test_offline(host):
    host.shutdown()
    host.server_close()
    with pytest.raises(InputError, match="online"):
        fetch("zones")


def test_a_failed_refresh_keeps_the_old_file(host):
    host.answers[MONTH] = [PARQUET, "cut"]
    path = fetch("yellow", "2024-01")
    with pytest.raises(InputError):
        fetch("yellow", "2024-01", refresh=True)
    assert (path.read_bytes(), cached()) == (PARQUET, [path.name])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["yelow", "2024-01"], "Did you mean 'yellow'"),
        (["green"], "Say which month"),
        (["green", "../2024-01"], "Say which month"),
        (["green", "2999-01"], "not published"),
        (["streets"], "Say which place"),
    ],
)
def test_slips_ask_nothing_of_the_host(host, cli, arguments, message):
    code, _, errors = cli("fetch", *arguments)
    assert (code, host.asked) == (2, [])
    assert message in errors


def test_fetched_shapes_are_found_and_never_fetched_unasked(host):
    point = f"{WEST + 0.001},{SOUTH + 0.001}"
    header = "time,origin_lon,origin_lat,destination_lon,destination_lat"
    write("t.csv", f"{header}\n08:00,{point},{point}\n")
    with pytest.raises(InputError, match="ridesim fetch zones"):
        ridesim.read_trips("t.csv")
    assert host.asked == []
    squares(path="zones.shp")
    with zipfile.ZipFile("served.zip", "w") as archive:
        for part in Path().glob("zones.*"):
            archive.write(part)
    host.answers[ZONES] = [Path("served.zip").read_bytes()]
    fetch("zones")
    assert ridesim.read_trips("t.csv").table["origin"].tolist() == ["1"]


def place():
    outline = shapely.geometry.mapping(shapely.box(-74.02, 40.72, -73.95, 40.78))
    found = {"boundingbox": [40.72, 40.78, -74.02, -73.95], "lat": 40.75, "lon": -73.98}
    return json.dumps([found | {"geojson": outline, "importance": 1}]).encode()


def test_streets_by_name_from_a_recorded_answer(host, shared):
    recorded = (shared / "data/streets/midtown_overpass_2022.json").read_bytes()
    host.answers |= {"/search": [place()], "/interpreter": [504, recorded]}
    city = ridesim.build_city(
        listed((0, 161, 234, 600, 9)),
        zones=shared / "data/zones/taxi_zones.zip",
        borough="Manhattan",
        streets="Midtown, New York",
    )
    assert "Midtown" in city.source
    assert len(ox.load_graphml(fetch("streets", "midtown new york"))) == 715
    assert cached() == ["midtown-new-york.graphml"]
    assert ox.settings.cache_folder == "./cache"
    assert host.asked == ["/search", "/interpreter", "/interpreter"]
    assert {agent.partition("/")[0] for agent in host.agents} == {"ridesim"}


@pytest.mark.parametrize(
    ("search", "message"), [(b"[]", "no streets for 'Nowhere'"), (place(), "throttling")]
)
def test_streets_give_up_in_the_end(host, search, message):
    host.answers |= {"/search": [search], "/interpreter": [429]}
    with pytest.raises(InputError, match=message):
        fetch("streets", "Nowhere")
    assert cached() == []


def test_part_of_the_streets_is_refused(host):
    nodes = [{"type": "node", "id": n, "lat": 40.75, "lon": -73.98 + n / 1000} for n in (1, 2)]
    way = {"type": "way", "id": 1, "nodes": [1, 2], "tags": {"highway": "residential"}}
    whole = {"elements": [*nodes, way | {"tags": way["tags"] | {"remark": "a tag"}}]}
    part = whole | {"remark": "runtime error: Query timed out after 181 seconds."}
    answers = [json.dumps(answer).encode() for answer in (part, whole)]
    host.answers |= {"/search": [place()], "/interpreter": answers}
    with pytest.raises(InputError, match=r"only part of the streets \(runtime error"):
        fetch("streets", "Midtown")
    assert cached() == []
    assert len(ox.load_graphml(fetch("streets", "Midtown"))) == 2


@pytest.mark.parametrize(
    ("status", "retry_after", "pause_s"), [(429, None, 30), (429, "45", 45), (504, "7", 7)]
)
def test_overpass_gets_the_pauses_that_it_asks_for(host, status, retry_after, pause_s):
    host.answers |= {"/search": [place()], "/interpreter": [status]}
    host.retry_after = retry_after
    with pytest.raises(InputError):
        fetch("streets", "Midtown")
    assert (host.pauses, host.asked.count("/search")) == ([pause_s] * 2, 1)


def test_a_long_wait_is_left_to_the_user(host):
    host.answers[MONTH], host.retry_after = [429], formatdate(time.time() + 3600, usegmt=True)
    with pytest.raises(InputError, match="Try again in 60 minutes"):
        fetch("yellow", "2024-01")
    assert (host.pauses, host.agents.pop()[:8]) == ([], "ridesim/")
