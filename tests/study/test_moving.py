"""A saved study can be moved or sent."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import ridesim
from tests.towns import random_tables, saved, write

pytestmark = pytest.mark.usefixtures("no_report")

KEYS = {"fleet": 4, "reps": 1, "hours": 1, "jobs": 1, "bound": "none"}
MINE = """
import ridesim
from helper import EVERY

open("ran", "w").close()


class Mine(ridesim.Policy):
    def choose(self, request, idle_cars):
        return request.origin if idle_cars[request.origin] and request.id % EVERY else None
"""


def send(study, monkeypatch):
    """Leave nothing but the study's folder, and go into it."""
    for each in set(Path().iterdir()) - {Path(study)}:
        shutil.rmtree(each) if each.is_dir() else each.unlink()
    Path("far/away").mkdir(parents=True)
    monkeypatch.chdir(shutil.move(study, "far/away"))


def test_code_goes_with_the_study_and_runs_only_when_it_is_repeated(tmp_path, monkeypatch):
    for folder in "one/parts", "two":
        Path(folder).mkdir(parents=True)
    write("one/helper.py", "from parts.deep import EVERY")
    write("one/parts/deep.py", "from .deeper import EVERY")
    write("one/parts/deeper.py", "EVERY = 2")
    write("one/private.py", "")
    write("two/helper.py", "EVERY = 5")
    write("two/f.py", "def f(x, zones):\n    return x")
    for folder in "one", "two":
        write(f"{folder}/mine.py", MINE)
    policy = ["one/mine.py:Mine", "two/mine.py:Mine,label=two", "mbp,congestion=two/f.py:f"]
    cases = {"base": {}, "other": {"policy": policy[1:]}}
    first = ridesim.run(city="scrip", **KEYS, policy=policy, cases=cases, out="out")
    send("out", monkeypatch)
    assert not list(Path().rglob("private.py"))

    opened = ridesim.load_study(".")
    ridesim.write_report(opened, "page.html")
    ridesim.write_report(opened, "book.xlsx")
    assert not Path("ran").exists()
    for name in "scenario.toml", "study.json", "page.html":
        assert str(tmp_path) not in Path(name).read_text("utf-8")
    pd.testing.assert_frame_equal(ridesim.run("scenario.toml").results, first.results)
    assert Path("ran").exists()
    assert ridesim.run("scenario.toml", out=".", reuse=True).about["reused_runs"] == 5

    write("code/notes.txt", "")
    ridesim.run(city="scrip", **KEYS, policy="nearest", out=".", fresh=True)
    assert not list(Path("code").rglob("*.py"))
    assert Path("code/notes.txt").exists()


def test_data_that_the_code_reads_is_named(caplog):
    write("every.txt", "2")
    reading = "EVERY = int((Path(__file__).parent / 'every.txt').read_text())"
    write("helper.py", f"from pathlib import Path\n{reading}")
    ridesim.run(city="scrip", **KEYS, policy=f"{write('mine.py', MINE)}:Mine", out="out")
    assert "helper.py seems to read every.txt" in caplog.text


def test_a_missing_input_is_asked_for_and_one_that_differs_is_warned_of(monkeypatch, caplog):
    first = ridesim.run(city=saved(random_tables(0)), **KEYS, policy="nearest", out="out")
    send("out", monkeypatch)
    with pytest.raises(ridesim.InputError, match=r"needs \.\./town, .* Put it at inputs/town"):
        ridesim.run("scenario.toml")
    assert len(ridesim.run("scenario.toml", city="scrip").results) == 1
    Path("inputs").mkdir()
    shutil.move(saved(random_tables(0)), "inputs")
    pd.testing.assert_frame_equal(ridesim.run("scenario.toml").results, first.results)
    assert "saved with" not in caplog.text
    random_tables(1)["demand"].to_csv("inputs/town/demand.csv", index=False)
    ridesim.run("scenario.toml")
    assert "(demand.csv differs)" in caplog.text


def test_code_that_was_written_or_edited_in_the_folder_is_never_lost():
    keys = {"city": "scrip", **KEYS, "out": "out", "fresh": True}
    write("helper.py", "EVERY = 2")
    policy = f"{write('mine.py', MINE)}:Mine"
    ridesim.run(policy=policy, **keys)
    write("out/code/helper.py", "EVERY = 3")
    with pytest.raises(ridesim.InputError, match=r"helper\.py was written or edited by hand"):
        ridesim.run(policy=policy, **keys)
    ridesim.run(policy=f"{write('out/code/only.py', MINE)}:Mine", **keys)
    ridesim.run(policy="nearest", **keys)
    assert {file.name for file in Path("out/code").glob("*.py")} == {"helper.py", "only.py"}


@pytest.mark.parametrize(("out", "brought"), [("out", "town"), ("town/out", "city")])
def test_an_input_that_was_brought_comes_before_another_in_its_old_place(out, brought):
    first = ridesim.run(city=saved(random_tables(0)), policy="nearest", **KEYS, out=out)
    Path("sent").mkdir()
    shutil.move(out, "sent/out")
    Path("sent/out/inputs").mkdir()
    shutil.move("town", f"sent/out/inputs/{brought}")
    saved(random_tables(1), "sent/town")
    pd.testing.assert_frame_equal(ridesim.run("sent/out/scenario.toml").results, first.results)
