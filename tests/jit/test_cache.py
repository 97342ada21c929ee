"""Compiling happens once, says so, and gets by without a cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ridesim
from tests.towns import write

NOTICE = "Compiling.\n"
# A small function stands in for the engine, which would take ten seconds each time.
SCRIPT = """
from ridesim.jit.compiler import our_compiler
from ridesim.model.tariff import driving_cost
print(our_compiler().entry(driving_cost, "f8(f8, f8, f8, f8)", notice="Compiling.")(1, 2, 3, 4))
"""


def compile_and_run(preamble="", **environment):
    line = [sys.executable, "-c", preamble + SCRIPT]
    done = subprocess.run(line, env=os.environ | environment, capture_output=True, text=True)
    assert done.stdout == "11.0\n", done.stderr
    return done.stderr


@pytest.fixture
def copy():
    return shutil.copytree(
        Path(ridesim.__file__).parent, Path("ridesim"), ignore=lambda *_: ["__pycache__"]
    )


def test_it_compiles_once_and_again_after_an_edit_to_any_file(copy):
    assert [compile_and_run(), compile_and_run()] == [NOTICE, ""]
    with (copy / "model/clock.py").open("a") as file:
        file.write("\n")
    assert compile_and_run() == NOTICE


def test_an_install_with_nowhere_to_cache_still_compiles(copy):
    # A file where each folder should be stops even a superuser.
    blocked = str(Path(write("ridesim/model/__pycache__", "")).resolve())
    errors = compile_and_run(HOME=blocked, XDG_CACHE_HOME=blocked, NUMBA_CACHE_DIR="")
    assert "Set NUMBA_CACHE_DIR" in errors


def test_a_cache_on_a_full_disk_costs_only_time(tmp_path):
    preamble = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    errors = compile_and_run(preamble, NUMBA_CACHE_DIR=str(tmp_path / "numba")).replace(NOTICE, "")
    assert errors.startswith("numba's cache cannot be used")
    assert errors.count("\n") == 1


@pytest.mark.parametrize("files", ["*.nbc", "*.nbi"])
def test_a_truncated_file_in_the_cache_is_replaced(files, tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    compile_and_run(**cache)
    for file in tmp_path.rglob(files):
        file.write_bytes(file.read_bytes()[:100])
    assert [compile_and_run(**cache), compile_and_run(**cache)] == [NOTICE, ""]


def test_code_that_was_edited_after_its_import_is_not_kept(copy):
    edit = "import ridesim.jit.compiler, ridesim.model.tariff\n"
    edit += "open('ridesim/model/tariff.py', 'a').write('#')"
    compile_and_run(edit)
    assert not list(copy.rglob("*.nbi"))
