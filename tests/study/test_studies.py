"""Studies: their statistics, their folders, and the places where they run."""

import json
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import ridesim
from ridesim import InputError
from ridesim.results.study import TABLES
from tests.towns import listed, random_tables, random_town, saved, write

KEYS = {"policy": ["nearest", "mbp"], "fleet": [8, 14], "reps": 3}
OWN = """
import pathlib, time
import ridesim
from helper import PAUSE_S

class Fullest(ridesim.Dispatcher):
    def start(self, briefing):
        time.sleep(PAUSE_S)
        self.fleet = briefing.fleet

    def choose(self, request, idle_cars):
        zone = max((pickup.zone for pickup in request.pickups), key=idle_cars.__getitem__)
        return zone if idle_cars[zone] else None
"""


def assert_same(one, other):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


def own_policy(pause_s=0.0):
    write("helper.py", f"PAUSE_S = {pause_s}")
    return write("mine.py", OWN) + ":Fullest"


def wait_for(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("waited two minutes")


def checkpoints():
    return {file: file.stat().st_mtime_ns for file in Path("out/unfinished").glob("[0-9]*.npz")}


def test_intervals_and_paired_differences_are_students():
    study = ridesim.run(city=random_town(0), **KEYS | {"fleet": 8, "reps": 6}, confidence=0.9)
    nearest, mbp = (runs for _, runs in study.runs.groupby("policy", sort=False))
    assert nearest["requests"].tolist() == mbp["requests"].tolist()
    own = scipy.stats.ttest_1samp(mbp["payoff"], 0).confidence_interval(0.9)
    paired = scipy.stats.ttest_rel(mbp["payoff"], nearest["payoff"]).confidence_interval(0.9)
    np.testing.assert_allclose(study.results[["payoff_low", "payoff_high"]].iloc[1], own)
    gap = study.differences.query("metric == 'payoff'")
    np.testing.assert_allclose(gap[["difference_low", "difference_high"]].iloc[0], paired)


def test_cases_and_sweeps_are_the_runs_that_they_stand_for():
    keys = {"city": random_town(0), "fleet": 8, "reps": 2}
    cases = {"free": {}, "dear": {"costs.per_minute": 0.5}}
    sweep = {"demand_multiplier": [1, 2], "target_utilization": [0.5, 0.9]}
    last = ridesim.run(**keys, policy="mbp", cases=cases, sweep=sweep).results.iloc[7]
    assert last[["case", "demand_multiplier", "target_utilization"]].tolist() == ["dear", 2, 0.9]
    keys |= {"costs": {"per_minute": 0.5}, "demand_multiplier": 2}
    alone = ridesim.run(**keys, policy=["mbp,target_utilization=0.9,label=one", "mbp"]).results
    assert alone["policy"].tolist() == ["one", "mbp"]
    assert alone["payoff"][0] == last["payoff"] != alone["payoff"][1]


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("payoff", ["minutes", "rides"]),
        ("start", ["07:00", "09:00"]),
        ("shifts", [{}, {"07:00": 0.5}]),
        ("reposition", [False, True]),
        ("city", [random_town(0), random_town(1, 3)]),
        ("congestion", ["log", np.subtract]),
    ],
)
def test_any_kind_of_value_can_be_swept_and_saved(key, values):
    keys = {"city": random_town(0), "policy": "mbp", "fleet": 8, "reps": 1, "hours": 1}
    study = ridesim.run(**keys, sweep={key: values}, out="out")
    assert study.results["payoff"][1] == ridesim.run(**keys | {key: values[1]}).results["payoff"][0]
    assert_same(study, ridesim.load_study("out"))


def test_results_are_the_same_for_any_number_of_jobs():
    class Local(ridesim.Dispatcher):
        def choose(self, request, idle_cars):
            return request.origin if idle_cars[request.origin] else None

    keys = KEYS | {"city": random_town(0), "policy": ["fluid", own_policy(), Local()]}
    assert_same(*(ridesim.run(**keys, bound="hindsight", hours=1, jobs=jobs) for jobs in (1, 3)))


@pytest.mark.usefixtures("no_report")
def test_a_saved_study_opens_whole_and_repeats():
    study = ridesim.run(
        city=saved(random_tables(0)), **KEYS, out="out", shifts={"8:00": 1, "9:00": 0.5}
    )
    opened = ridesim.load_study("out")
    assert_same(study, opened)
    assert set(opened.about["inputs"]) == {f"town/{name}.csv" for name in random_tables(0)}
    assert pd.read_csv("out/results.csv")["payoff"].tolist() == pytest.approx(
        study.results["payoff"]
    )
    rides = pd.read_parquet("out/rides/mbp_8_rep0.parquet").query("measured")
    assert (
        rides["payoff"].sum()
        == study.runs.query("policy == 'mbp' and fleet == 8")["payoff"].iloc[0]
    )
    assert_same(study, ridesim.run("out/scenario.toml"))


@pytest.mark.parametrize("change", ["seed", "city"])
@pytest.mark.usefixtures("no_report")
def test_another_studys_folder_is_left_alone(change):
    keys = {"city": saved(random_tables(0)), "policy": "nearest", "fleet": 5, "out": "out"}
    first = ridesim.run(**keys)
    assert_same(first, ridesim.run(**keys, jobs=1))
    if change == "city":
        random_tables(1)["demand"].to_csv("town/demand.csv")
    with pytest.raises(InputError, match=f"another study, which differs in {change}"):
        ridesim.run(**keys, seed=int(change == "seed"))
    assert_same(first, ridesim.load_study("out"))


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize(("stop", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
@pytest.mark.usefixtures("no_report")
def test_finished_runs_survive_a_stop(stop, code, monkeypatch):
    keys = {"city": saved(random_tables(0)), "policy": own_policy(0.1), "fleet": 8, "reps": 24}
    flags = [f"--{key}={value}" for key, value in keys.items()]
    command = [sys.executable, "-m", "ridesim", "run", *flags, "--jobs=2", "--out=out"]
    interruptible = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, preexec_fn=interruptible) as process:
        wait_for(lambda: len(checkpoints()) >= 4)
        process.send_signal(getattr(signal, stop))
    assert process.returncode == code
    with pytest.raises(InputError, match="unfinished"):
        ridesim.load_study("out")

    kept, pauses = len(checkpoints()), []
    monkeypatch.setattr(time, "sleep", pauses.append)
    resumed = ridesim.run(**keys, jobs=1, out="out", reuse=True)
    assert resumed.about["reused_runs"] == kept
    assert len(pauses) == 24 - kept
    assert_same(resumed, ridesim.run(**keys, jobs=1))


@pytest.mark.usefixtures("no_report")
def test_a_faulty_policy_keeps_the_others_runs_until_it_is_mended():
    keys = {"city": saved(random_tables(0)), "policy": ["nearest", own_policy()], "fleet": 8}
    write("mine.py", OWN.replace("if idle_cars[zone] else None", "/ 0"))
    with pytest.raises(
        InputError, match=r"Policy Fullest, on request 0 .*ZeroDivisionError.*, line 13"
    ):
        ridesim.run(**keys, jobs=2, out="out")
    assert len(checkpoints()) == 1
    own_policy()
    mended = ridesim.run(**keys, out="out")
    assert_same(mended, ridesim.run(**keys))
    assert "Reused 1 of the 10 runs" in mended.about["notes"][0]


def peak_bytes(**keys):
    tracemalloc.start()
    ridesim.run(policy="nearest", fleet=50, warmup=0, bound="none", engine="simpy", jobs=1, **keys)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def test_memory_does_not_grow_with_the_runs():
    keys = {"city": "network:60", "hours": 0.1, "sample_minutes": 0.1}
    _, few, many = (peak_bytes(**keys, reps=reps) for reps in (1, 2, 52))
    assert (many - few) / 50 < 5_000  # a row of totals; a run's other figures take 70,000


def test_a_sweep_holds_one_draw_of_riders_at_a_time():
    keys = {"city": "three-zones", "hours": 3, "reps": 1}
    _, few, many = (peak_bytes(**keys, sweep={"seed": range(count)}) for count in (1, 2, 8))
    assert (many - few) / 6 < 300_000  # its riders take 800,000


def test_cases_with_different_frames_or_cities_are_each_their_own():
    # Frames that differ only in the middle print alike, and so do cities of one size.
    trips = listed(*((7 * n, "a", "b", 60, 1) for n in range(100)))
    dearer = trips.assign(fare=np.where(trips.index == 50, 901, 1))
    keys = {"city": random_town(0), "policy": "nearest", "fleet": 400}
    cases = {"one": {"trips": trips}, "other": {"trips": dearer}}
    assert ridesim.run(**keys, cases=cases).results["payoff"].tolist() == [100, 1000]
    swept = ridesim.run(**keys, sweep={"trips": [trips, dearer]}).results
    assert swept[["trips", "payoff"]].to_numpy().tolist() == [
        ["DataFrame 1", 100],
        ["DataFrame 2", 1000],
    ]

    renamed = random_tables(0)
    renamed["zones"] = renamed["zones"][::-1]
    keys |= {"trips": trips, "sweep": {"city": [random_town(0), ridesim.load_city(renamed)]}}
    assert ridesim.run(**keys).by_zone.query("requests > 0")["zone"].tolist() == ["a", "a"]


def test_intervals_say_what_they_cover_and_are_left_out_where_nothing_varied(cli):
    listed(*((20 * n, "abcd"[n % 4], "abcd"[n % 3]) for n in range(200))).to_csv("trips.csv")
    command = "run", "--trips=trips.csv", f"--city={saved(random_tables(0))}", "--fleet=12"
    command += "--policy=nearest", "--policy=mbp", "--reps=3"
    out = cli(*command)[1]
    assert "The intervals cover chance in where cars start." in out
    assert "95% interval for these very trips, over where cars start: " in out
    assert "how long drives take and where" in cli(*command, "--set", "delays=drawn")[1]

    command += "--set", "first_positions=even"
    out = cli(*command)[1]
    assert "All 3 replications came out the same" in out
    assert "±" not in out
    assert "% interval" not in out
    shown = json.loads(cli(*command, "--json")[1])
    assert [row["ci"] for row in shown["results"]] == [{}, {}]


def test_a_fleet_that_grows_with_the_demand_is_said_to(cli):
    command = "run", f"--city={saved(random_tables(0))}", "--policy=nearest", "--reps=1"
    sweep = "--set", "sweep.demand_multiplier=1,2"
    one, two = (row["fleet"] for row in json.loads(cli(*command, *sweep, "--json")[1])["results"])
    said = f"so it changes too: {one} with demand_multiplier 1, {two} with demand_multiplier 2."
    assert said in cli(*command, *sweep)[1]
    assert "scales the fleet too" in cli(*command, "--set", "demand_multiplier=2")[1]
    for quiet in (), (*sweep, "--fleet=9"), ("--set", "sweep.seed=1,2"):
        assert "The fleet is" not in cli(*command, *quiet)[1]
