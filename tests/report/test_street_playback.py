"""The cars that the page plays back are the cars of the run."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import ridesim
from tests.towns import grid_tables, on_grid, point_trips

WHERE = """time => {
    const places = rowsOf(JSON.parse(document.getElementById("street-map").textContent).places, 2);
    const [policy] = dataOf(document.querySelector(".streets")).policies;
    const { point, doing } = carAt(carsOf(policy, places)[0], time);
    return [point[0] / 8000, doing];
}"""


def test_a_car_is_where_its_ride_has_got_to(opened):
    # Five junctions in a row, a minute apart. The car goes from 0 to 4, back to 2, and on to 1.
    made = grid_tables(5, 1)
    trips = point_trips(made, [(0, 0, 4), (300, 2, 1), (310, 0, 1)])
    keys = {"city": made, "trips": trips, "positions": "streets", "policy": "nearest", "fleet": 1}
    first_wait = ridesim.simulate(**keys).rides["wait_s"][0]
    trips = point_trips(made, [(0, 0, 4), (600, 2, 1), (610, 0, 1)])
    page = opened(ridesim.run(**keys | {"trips": trips}, start="08:00", hours=0.25, out="out"))
    expected = {first_wait + 90: [1.5, 2], 590: [4, 0], 630: [3.5, 1], 750: [1.5, 2], 800: [1, 0]}
    for time, (junction, doing) in expected.items():
        assert page.evaluate(WHERE, time) == [pytest.approx(junction, abs=0.02), doing]
    page.fill(".streets input", "500")
    before = page.locator("canvas").screenshot()
    page.fill(".streets input", "630")
    assert page.inner_text(".streets output") == "08:10"
    assert page.locator("canvas").screenshot() != before


@pytest.mark.parametrize(
    "keys",
    [
        {
            "policy": "nearest,reposition=forecast",
            "ahead_seconds": 60,
            "shifts": {"00:00": 1, "08:00": 0.5},
        },
        {"policy": "insertion", "pooling": {"stop_seconds": 20}, "reposition": True},
        {
            "policy": "mbp",
            "charging": {"battery_kwh": 2, "stations": [{"zone": 0, "plugs": 1, "kw": 20}]},
        },
    ],
)
def test_every_car_is_shown_and_none_jumps(keys):
    city = on_grid(6, 6, 3, per_hour=150)
    study = ridesim.run(city=city, positions="streets", fleet=20, reps=1, **keys)
    drives, streets = study._drawings["drives"], study._drawings["streets"]
    assert drives["car"].nunique() == 20
    assert len(drives) > 50
    for _, own in drives.groupby("car"):
        path = np.concatenate(own["path"].tolist())
        steps = {(min(pair), max(pair)) for pair in pairwise(path) if pair[0] != pair[1]}
        assert steps <= set(streets.itertuples(index=False, name=None))
        assert all(a[-1] == b[0] for a, b in pairwise(own["path"]))


def test_a_large_study_stays_under_ten_megabytes():
    keys = {"city": "manhattan", "positions": "streets", "fleet": 9_000, "demand_multiplier": 2}
    keys |= {"policy": ["nearest", "mbp"], "start": "18:00", "hours": 0.4, "warmup": 0.2, "reps": 1}
    study = ridesim.run(**keys, sweep={"seed": [0, 1, 2, 3, 4, 5]}, jobs=1, out="out")
    assert Path("out/report.html").read_text("utf-8").count("<h2>Watch the cars") == 6
    assert 3e6 < Path("out/report.html").stat().st_size < 10e6
    assert len(ridesim.load_study("out")._drawings["drives"]) == len(study._drawings["drives"])
