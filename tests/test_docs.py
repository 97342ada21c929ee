"""The manual's examples run, its links lead somewhere, and it leaves no key out.

Blocks marked `console` need the network or real files, and are not run.
"""

import inspect
import re
import shlex
import shutil
from operator import attrgetter
from pathlib import Path

import geopandas as gpd
import nbclient
import nbformat
import pandas as pd
import pytest
import shapely

import ridesim
from ridesim.cities.build import Building
from ridesim.dispatch.catalogue import BUILT_IN
from ridesim.files.settings import every_key
from ridesim.results.facts import policy_facts
from ridesim.scenario.file import OPTIONS
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.keys.today import Today
from ridesim.wording.policies import meaning

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), ROOT / "data/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BRIEF = {"hours": 0.1, "warmup": 0, "reps": 2, "jobs": 1}


def text(name):
    return (ROOT / name).read_text("utf-8")


@pytest.fixture(scope="module")
def stand_ins(tmp_path_factory):
    """A generated half hour and rough shapes, under the names of TLC's files."""
    folder, zones = tmp_path_factory.mktemp("files"), ridesim.load_city("manhattan").zones
    rides = ridesim.simulate(policy="nearest", fleet=1, start="00:00", hours=0.5, warmup=0).rides
    time = pd.Timestamp("2024-01-15") + pd.to_timedelta(rides["request_s"], "s")
    trips = rides[["origin", "destination"]].assign(time=time, seconds=600, fare=10)
    trips.to_parquet(folder / "yellow_tripdata_2024-01.parquet")
    discs = shapely.buffer(shapely.points(zones[["lon", "lat"]].to_numpy()), 0.008)
    shapes = gpd.GeoDataFrame(
        {"LocationID": zones.index, "borough": "Manhattan"}, geometry=discs, crs=4326
    )
    shapes.to_file(folder / "z.shp.zip")
    (folder / "z.shp.zip").rename(folder / "taxi_zones.zip")
    shapes.rename(columns={"LocationID": "area_numbe"}).to_file(folder / "community_areas.geojson")
    columns = {
        "Trip Start Timestamp": time.dt.floor("15min").dt.strftime("%m/%d/%Y %I:%M:%S %p"),
        "Trip Seconds": 600,
        "Pickup Community Area": rides["origin"],
        "Dropoff Community Area": rides["destination"],
        "Fare": 10,
        "Taxi ID": rides.index // 20 % 60,
    }
    week = pd.DataFrame(columns)[::20]
    before = week.replace({"Trip Start Timestamp": {"01/15/": "01/08/"}}, regex=True)
    pd.concat([before, week]).to_csv(folder / "Taxi_Trips.csv", index=False)
    return folder


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples_run_and_links_lead_somewhere(page, cli, stand_ins):
    shutil.copytree(stand_ins, ".", dirs_exist_ok=True)
    source, names = page.read_text("utf-8"), {"__name__": "__main__"}
    for name, kind, block in re.findall(r"(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", source, re.S):
        file = Path(name or f"example.{kind}")
        file.write_text(block, "utf-8")
        if kind == "python":
            exec(block, names)
        elif kind == "toml":
            assert (ridesim.run(file, **BRIEF).results["served"] > 0).all()
        elif kind == "csv":
            assert not ridesim.read_trips(file, city="manhattan").dropped
        for line in re.findall(r"^ridesim (.*)", block, re.M) if kind == "sh" else ():
            brief = [f"--{key}={value}" for key, value in BRIEF.items()] + ["--start=00:00"]
            code, _, errors = cli(*shlex.split(line), *brief * line.startswith(("run", "size")))
            assert code == 0, errors

    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", source):
        found = page.parent / target if target else page
        assert found.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", found.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_tutorial_shows_what_the_command_prints(cli):
    # Another release of numpy may draw other riders, so the last digits are let be.
    flags = (
        "--preset",
        "ride-hail",
        "--policy",
        "nearest",
        "--fleet",
        5500,
        "--reps",
        3,
        "--jobs",
        1,
    )
    shown, printed = (
        re.search(r"nearest +([\d,]+) +([\d.]+)% \S+ +([\d,]+)", said).groups()
        for said in (text("docs/tutorial.md"), cli("run", *flags)[1])
    )
    for one, other in zip(shown, printed, strict=True):
        assert float(one.replace(",", "")) == pytest.approx(float(other.replace(",", "")), rel=0.01)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("reference/scenario.md", [k for k in every_key(Scenario) if not k.startswith("today.")]),
        ("guides/calibrate.md", [*(f"today.{key}" for key in Today.model_fields)]),
        ("guides/build-a-city.md", Building.model_fields.keys() - Scenario.model_fields.keys()),
        ("background/dispatchers.md", [*BUILT_IN, *OPTIONS]),
    ],
)
def test_nothing_is_left_out(page, names):
    assert [name for name in names if not re.search(rf"`{name}\b", text(f"docs/{page}"))] == []


def documented():
    """All that the API reference takes from docstrings, by name."""
    found = {}
    for path, members in re.findall(
        r"::: ridesim\.(\S+)(?:\s+options:\s+members: \[(.*)\])?", text("docs/reference/api.md")
    ):
        name = path.removeprefix("report.")
        found[name] = attrgetter(name)(ridesim)
        found |= {f"{name}.{m}": getattr(found[name], m) for m in members.split(", ") if m}
    return found


def test_the_reference_has_every_public_name():
    charts = (f"charts.{name}" for name in ridesim.charts.__all__)
    public = {*ridesim.__all__, "DispatchEnv", "RebalanceEnv", *charts}
    assert public - set(documented()) == {"charts"}


def test_every_argument_is_described():
    functions = {name: each for name, each in documented().items() if inspect.isfunction(each)}
    assert len(functions) > 30
    for name, function in functions.items():
        arguments = set(inspect.signature(function).parameters) - {"self"}
        assert {
            a for a in arguments if not re.search(rf"(?m)^ +\**{a}: \S", function.__doc__)
        } == set(), name


def test_every_policy_is_explained():
    assert [
        name for name in BUILT_IN if "author" in meaning(policy_facts({"name": name}, {}))
    ] == []


def test_every_metric_is_defined():
    metrics = ridesim.run(city="scrip", policy="nearest", fleet=9, hours=0.1).runs.columns[3:]
    assert [name for name in metrics if f"`{name}`" not in text("docs/reference/metrics.md")] == []


@pytest.mark.parametrize("file", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda file: file.stem)
def test_a_notebook_runs_and_draws(file):
    notebook = nbclient.execute(nbformat.read(file, 4))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
