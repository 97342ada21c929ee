"""Whatever is being written when the disk fills, the error is short and nothing is half-written."""

import errno
import gc
import json
import os
import re
import zipfile
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import ridesim
from ridesim.cities.save import save_city
from ridesim.files.writing import write_table
from ridesim.report.saving import write_page
from tests.towns import listed, on_grid

resource = pytest.importorskip("resource")

KEYS = {"city": on_grid(4, 4), "positions": "streets", "policy": "nearest", "fleet": 5}
KEYS |= {"hours": 1, "reps": 1, "jobs": 1}
SHAPE = {"type": "Polygon", "coordinates": [[[30, 0], [30.1, 0], [30.1, 0.1], [30, 0]]]}
ZONE = {"type": "Feature", "properties": {"zone": 0}, "geometry": SHAPE}


@contextmanager
def room_for(size):
    """The system itself refuses to let a file grow past so many bytes."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def contents():
    return {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def study():
    return ridesim.run(**KEYS)


WRITERS = {
    "report.xlsx": ridesim.write_report,
    "report.html": ridesim.write_report,
    "zones.geojson": lambda study, path: ridesim.write_geojson(study, path, zones="in.geojson"),
    "runs.csv": lambda study, path: write_table(study.runs, path),
    "runs.csv.gz": lambda study, path: write_table(study.runs, path),
    "runs.parquet": lambda study, path: write_table(study.runs, path),
    "legs.geojson": lambda _, path: ridesim.simulate(**KEYS).write_legs(path),
    "legs.parquet": lambda _, path: ridesim.simulate(**KEYS).write_legs(path),
    "city": lambda _, path: save_city(KEYS["city"], path),
}


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_the_earlier_file_stays_and_the_error_names_it(study, name):
    path = Path("out", name).resolve()
    Path("in.geojson").write_text(json.dumps(ZONE))
    WRITERS[name](study, path)
    before = contents()
    with pytest.raises(ridesim.InputError) as raised, room_for(10):
        WRITERS[name](study, path)
    cause = os.strerror(errno.EFBIG)
    assert str(raised.value) == f"Cannot write {path}: {cause}. Make room, or choose another place."
    assert contents() == before
    del raised
    gc.collect()  # an archive that was left open prints a traceback only now


def test_a_chart_too(study):
    with pytest.raises(ridesim.InputError, match=r"\.pdf: .* Make room"), room_for(100):
        write_page(study, Path("report.html"), None, charts="pdf")
    assert not list(Path("charts").iterdir())


def test_a_full_temporary_folder_is_not_blamed_on_the_studys(study):
    keys = KEYS | {"hours": 20, "keep_legs": "geojson"}
    with pytest.raises(ridesim.InputError, match="set TMPDIR"), room_for(20_000):
        ridesim.run(**keys, out="out")


@pytest.mark.parametrize("name", ["study.json", ".npz", "by_zone.csv", "report.xlsx"])
def test_a_study_is_finished_once_there_is_room(study, monkeypatch, name):
    replace = Path.replace

    def fills(draft, path):
        if path.name.endswith(name):
            raise OSError(errno.ENOSPC, "full")
        return replace(draft, path)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "replace", fills)
        with pytest.raises(ridesim.InputError, match=f"{re.escape(name)}: No space left"):
            ridesim.run(**KEYS, out="out")
    assert not list(Path("out").rglob(".draft*"))
    pd.testing.assert_frame_equal(ridesim.run(**KEYS, out="out").results, study.results)
    assert Path("out/report.xlsx").exists()


def test_a_zip_that_cannot_be_unpacked_is_not_called_damaged():
    with zipfile.ZipFile("trips.zip", "w") as archive:
        for name in "a.csv", "b.csv":
            archive.writestr(name, listed(*[(n, 161, 161) for n in range(99)]).to_csv(index=False))
    with room_for(100), pytest.raises(ridesim.InputError, match=r"temporary file.*TMPDIR"):
        ridesim.read_trips("trips.zip", city="manhattan")
