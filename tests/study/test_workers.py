"""Studies on a cluster, inside other people's pools, and short of memory."""

import json
import multiprocessing
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import joblib
import pytest

import ridesim
from tests.study.test_studies import assert_same, checkpoints, own_policy, wait_for
from tests.towns import random_tables, saved, write

OURS = Path(ridesim.__file__).parents[1]  # which need not be the one that is installed


@contextmanager
def dask_cluster(*workers_paths):
    """A scheduler and workers on loopback, each in a folder away from the study's files."""
    from distributed import Client

    started, found = [], Path("scheduler.json").resolve()

    def start(*arguments, path=""):
        folder = Path(f"dask{len(started)}")
        folder.mkdir()
        command = [sys.executable, "-m", "dask", *arguments, "--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0"]
        environment = os.environ | {"PYTHONPATH": str(path)}
        started.append(
            subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)
        )

    try:
        start("scheduler", "--port=0", f"--scheduler-file={found}")
        wait_for(lambda: found.exists() and found.read_text().strip().endswith("}"))
        address = json.loads(found.read_text())["address"]
        for path in workers_paths:
            start("worker", address, "--nthreads=1", "--no-nanny", path=path)
        with Client(address) as client:
            client.wait_for_workers(len(workers_paths), timeout=120)
        yield address, started
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_study():
    keys = {"city": saved(random_tables(0)), "policy": own_policy(0.1), "fleet": 8, "reps": 40}
    command = [sys.executable, "-m", "ridesim", "run", *(f"--{k}={v}" for k, v in keys.items())]
    with dask_cluster(OURS, OURS) as (address, started):
        command += ["--scheduler", address, "--out=out"]
        started.append(subprocess.Popen(command, stdout=subprocess.DEVNULL))
        wait_for(lambda: len(checkpoints()) >= 5)
        started[1].kill()
        assert len(checkpoints()) < 40
        assert started[-1].wait(120) == 0
    own_policy()
    assert_same(ridesim.load_study("out"), ridesim.run(**keys, jobs=1))


@pytest.mark.parametrize("other", ["edited", "without the check"])
def test_a_worker_with_other_code_is_refused(other, tmp_path):
    copy = tmp_path / "other/ridesim"
    shutil.copytree(Path(ridesim.__file__).parent, copy, ignore=lambda *_: ["__pycache__"])
    if other == "edited":
        write(copy / "addition.py", "# the same version number")
    else:
        (copy / "common/version.py").unlink()
    with (
        dask_cluster(copy.parent) as (address, _),
        pytest.raises(ridesim.InputError, match="Install this very version on every worker"),
    ):
        ridesim.run(city="three-zones", policy="nearest", fleet=5, scheduler=address)


def payoff(seed, jobs=2):
    keys = {"city": "three-zones", "policy": "nearest", "fleet": 9, "hours": 0.2, "reps": 3}
    return ridesim.run(**keys, seed=seed, jobs=jobs).results["payoff"][0]


@pytest.mark.parametrize("around", ["Pool", "loky", "threading", "parallel_config"])
def test_a_study_runs_inside_someone_elses_pool(around, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    if around == "Pool":
        with multiprocessing.get_context("spawn").Pool(2) as pool:
            found = pool.map(payoff, range(2))
    elif around == "parallel_config":
        with joblib.parallel_config("threading"):
            found = [payoff(seed) for seed in range(2)]
    else:
        found = joblib.Parallel(2, around)(joblib.delayed(payoff)(seed) for seed in range(2))
    assert found == [payoff(seed, jobs=1) for seed in range(2)]


GREEDY = """
import numpy, ridesim

class Greedy(ridesim.Dispatcher):
    def choose(self, request, idle_cars):
        numpy.ones(1 << 58, "u1")
"""


@pytest.mark.parametrize("jobs", [1, 2])
def test_want_of_memory_gets_one_line(cli, jobs):
    policy = write("greedy.py", GREEDY) + ":Greedy"
    code, _, errors = cli(
        "run", "--city=scrip", "--fleet=5", f"--policy={policy}", f"--jobs={jobs}"
    )
    assert (code, errors.count("\n")) == (2, 1)
    assert "not enough memory" in errors


def test_want_of_memory_in_ridesim_itself_gets_one_line(cli, monkeypatch):
    monkeypatch.setattr("ridesim.scenario.riders.demand.poisson", lambda *_: bytearray(1 << 58))
    code, _, errors = cli("run", "--city=scrip", "--fleet=5", "--jobs=1")
    assert (code, errors.count("\n")) == (2, 1)
    assert "not enough memory" in errors
