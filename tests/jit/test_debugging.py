"""The engine gives the same rides as plain Python, and reads no array outside its bounds."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import ridesim
from ridesim.jit import compiler
from ridesim.study.workers import memory
from tests.engine.recorded_runs import (
    AT_THE_KERB,
    KERB_LEVERS,
    LEVERS,
    MORE_LEVERS,
    WITH_EVERY_LEVER,
    comparable,
    keys_of,
)

ROOT = Path(__file__).parents[2]
SCRIPT = """
import sys
from tests.engine.recorded_runs import first_difference
engines = sys.argv[1].split()
for number in map(int, sys.argv[2:]):
    if difference := first_difference(number, engine=engines[number % len(engines)]):
        sys.exit(difference)
print("compiled" if "ridesim.jit.lowering" in sys.modules else "not compiled")
"""


def played_with(variable, engines, numbers):
    if not (numbers := comparable(numbers)):
        pytest.skip("this numpy draws other numbers")
    line = [sys.executable, "-c", SCRIPT, engines, *map(str, numbers)]
    environment = os.environ | {variable: "1", "NUMBA_OPT": "0"}  # which compiles sooner
    done = subprocess.run(line, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout.strip()


def test_the_engine_runs_as_plain_python():
    # These are quick, and between them have every lever.
    numbers = [0, 1, 2, 7, 9, 15, 323, 324, 335, 355, 364, 381, 402, 415, 417, 426, 436, 468, 475]
    numbers += [489, 490, 498, 519]
    levers = {*LEVERS, *MORE_LEVERS, *KERB_LEVERS, "pooling"}
    assert {key for n in numbers for key in keys_of(n)} >= levers
    assert played_with("NUMBA_DISABLE_JIT", "compiled simpy", numbers) == "not compiled"


def test_compiled_code_keeps_within_its_arrays():
    # These share the larger engine, which has all of the plain one's code.
    numbers = [
        n
        for n in (*WITH_EVERY_LEVER, *AT_THE_KERB)
        if keys_of(n).keys() & {"pooling", "charging", "drivers"}
    ]
    numbers = [n for n in numbers if keys_of(n)["policy"] in ("nearest", "batch", "insertion")]
    assert played_with("NUMBA_BOUNDSCHECK", "compiled", numbers) == "compiled"


def test_the_newest_numba_that_may_be_installed_is_the_tested_one():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (numba,) = (each for each in project["dependencies"] if each.startswith("numba"))
    major, minor = compiler.NEWEST_NUMBA
    assert numba.endswith(f"<{major}.{minor + 1}")


def test_a_numba_whose_insides_have_moved_is_named(monkeypatch):
    monkeypatch.setattr(compiler.metadata, "version", lambda _: "0.99.0")
    monkeypatch.setitem(sys.modules, "ridesim.jit.lowering", None)
    with pytest.raises(ridesim.InputError, match=r'numba 0.99.0 .* pip install "numba<0.\d+"'):
        compiler.Compiler(is_ours=True).entry(lambda: 0, "i8()")


def test_malloc_is_changed_by_the_command_and_not_in_a_users_process(monkeypatch, cli):
    settings = []
    monkeypatch.setattr(memory, "_set", settings.append)
    ridesim.run(city="three-zones", policy="nearest", fleet=5, hours=0.1, jobs=1)
    assert settings == []
    cli("run", "--city=three-zones", "--policy=nearest", "--fleet=5", "--hours=0.1", "--jobs=1")
    assert settings
