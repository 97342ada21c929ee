"""What a study's folder gives back, and what it keeps safe."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import ridesim
from ridesim import InputError
from tests.study.test_studies import checkpoints, own_policy, wait_for
from tests.towns import listed, random_tables, random_town, saved, write

KEYS = {"city": random_town(0), "fleet": 8, "reps": 2, "hours": 1, "out": "out"}
PLUG_IN = """
from pathlib import Path
import ridesim

def longest():
    return float(Path("weights.txt").read_text())

class Near(ridesim.Dispatcher):
    def start(self, briefing):
        self.longest = longest()

    def choose(self, request, idle_cars):
        near = [p.zone for p in request.pickups if idle_cars[p.zone] and p.seconds <= self.longest]
        return near[0] if near else None

def f(share, zones):
    return share * 1e6 / longest()

def limits(share):
    return share * longest() / 100
"""


@pytest.mark.parametrize(
    "keys",
    [
        {"policy": "mine.py:Near"},
        {"policy": "nearest", "warmup_policy": "mine.py:Near"},
        {"policy": "mbp,congestion=mine.py:f"},
        {"policy": "nearest", "pricing": {"willingness": "mine.py:limits"}},
    ],
)
@pytest.mark.usefixtures("no_report")
def test_users_code_is_run_again_unless_they_vouch_for_it(keys, caplog):
    write("mine.py", PLUG_IN)

    def payoff(weight, **more):
        write("weights.txt", str(weight))
        return ridesim.run(**KEYS | keys | more).results["payoff"][0]

    first = payoff(1e7)
    assert payoff(1) == payoff(1, out=None) != first
    assert "made again" in caplog.text
    assert "Reused" not in caplog.text
    assert payoff(1e7, reuse=True) == payoff(1, out=None)
    assert "Reused 2 of the 2 runs" in caplog.text


@pytest.mark.usefixtures("no_report")
def test_reuse_is_said_and_fresh_starts_again(cli):
    command = "run", "--city=three-zones", "--policy=nearest", "--fleet=5", "--reps=2", "--out=out"
    assert "Reused" not in cli(*command)[1]
    assert "Reused 2 of the 2 runs from out. --fresh" in cli(*command)[1]
    assert json.loads(cli(*command, "--json")[1])["reused_runs"] == 2
    assert json.loads(cli(*command, "--json", "--fresh")[1])["reused_runs"] == 0
    assert "add --fresh to replace it" in cli(*command, "--seed=1")[2]
    assert "only one of them" in cli(*command, "--fresh", "--reuse")[2]


def test_replacing_a_study_removes_all_of_its_files_and_no_others(cli):
    ridesim.run(**KEYS, policy="mbp")
    assert cli("report", "out", "--charts=png")[0] == 0
    theirs = [".draft-notes.txt", ".draft-0123abcd-essay.md", "rides/mine.parquet", "notes.txt"]
    theirs += ["charts/logo.png", "unfinished/todo.npz", ".git/.draft-0123abcd-runs.csv"]
    ours = [".draft-0123abcd-runs.csv", "unfinished/.draft-0123abcd-0_0_8_1.npz"]
    for name in *theirs, *ours:
        Path("out", name).parent.mkdir(exist_ok=True)
        write(f"out/{name}", "kept")
    ridesim.run(**KEYS, policy="nearest", fresh=True)
    ridesim.run(**KEYS | {"out": "clean"}, policy="nearest")

    def files(folder):
        return {f.relative_to(folder).as_posix() for f in Path(folder).rglob("*") if f.is_file()}

    assert files("out") == files("clean") | set(theirs)
    assert (
        "mbp" not in Path("out/report.html").read_text("utf-8").split("<body>")[1].split("<svg")[0]
    )


def test_fresh_leaves_a_folder_that_is_no_study_alone():
    Path("out").mkdir()
    write("out/results.csv", "mine")
    with pytest.raises(InputError, match="not a ridesim study"):
        ridesim.run(**KEYS, fresh=True)
    assert [file.name for file in Path("out").iterdir()] == ["results.csv"]


@pytest.mark.usefixtures("no_report")
def test_other_code_of_ridesims_is_another_study(monkeypatch):
    ridesim.run(**KEYS, policy="nearest")
    monkeypatch.setattr("ridesim.common.version.fingerprint", lambda: "edited")
    with pytest.raises(InputError, match="differs in ridesim version"):
        ridesim.run(**KEYS, policy="nearest")


@pytest.mark.usefixtures("no_report")
def test_a_folder_takes_one_writer_at_a_time(cli):
    flags = f"--city={saved(random_tables(0))}", f"--policy={own_policy(0.2)}", "--fleet=8"
    flags += "--reps=999", "--jobs=1", "--out=out"
    with subprocess.Popen([sys.executable, "-m", "ridesim", "run", *flags]) as first:
        try:
            wait_for(checkpoints)
            for second in ("run", *flags), ("run", "--fresh", *flags), ("report", "out"):
                code, _, errors = cli(*second)
                assert (code, errors.count("\n")) == (2, 1)
                assert "Another ridesim is writing to out" in errors
            assert checkpoints()
        finally:
            first.kill()
    assert ridesim.run(**KEYS, policy="nearest", fresh=True).folder == Path("out")


def test_a_finished_study_outlasts_a_fault_in_its_plug_in():
    keys = KEYS | {"policy": ["nearest", "mine.py:Near"]}
    write("mine.py", PLUG_IN)
    write("weights.txt", "999")
    first = ridesim.run(**keys)
    files = {file: file.read_bytes() for file in Path("out").rglob("*.*")}
    write("weights.txt", "no number")
    with pytest.raises(InputError, match="ValueError"):
        ridesim.run(**keys)
    assert {file: file.read_bytes() for file in files} == files
    write("weights.txt", "1")
    assert ridesim.run(**keys).results["served"].tolist() == [first.results["served"][0], 0]
    assert len(list(Path("out/rides").iterdir())) == 2
    assert Path("out/report.html").read_bytes() != files[Path("out/report.html")]


@pytest.mark.usefixtures("no_report")
def test_which_case_has_which_trips_is_part_of_a_study():
    one, other = listed((0, "a", "b")), listed((0, "a", "b"), (1, "a", "b"))
    cases = {"x": {"trips": one}, "y": {"trips": other}}
    ridesim.run(**KEYS, policy="nearest", cases=cases | {"z": {"trips": one}})
    with pytest.raises(InputError, match="differs in city or trips"):
        ridesim.run(**KEYS, policy="nearest", cases=cases | {"z": {"trips": other}})
