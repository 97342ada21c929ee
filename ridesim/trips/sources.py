"""From the names that a user gives to the trip files that they mean."""

import glob
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ridesim.common.errors import InputError
from ridesim.files.formats import SUFFIXES, is_workbook
from ridesim.files.text import UNPACKING_ERRORS, damaged, existing, zip_members
from ridesim.files.writing import write_scratch
from ridesim.trips.keys import Reading


class Source(NamedTuple):
    """A table of trips, and what messages call it."""

    name: str
    data: Path | pd.DataFrame
    unpacked_to: tempfile.TemporaryDirectory[str] | None = None  # lasts as long as this does


def named_sources(reading: Reading) -> list[Path | pd.DataFrame]:
    """The files that were named, with folders and patterns opened out, each of them once."""
    sources: dict[object, Path | pd.DataFrame] = {}
    for source in reading.trips:
        if isinstance(source, pd.DataFrame):
            sources[id(source)] = source
            continue
        matches = [] if source.exists() else sorted(glob.glob(str(source)))  # noqa: PTH207
        for path in [*map(Path, matches)] or [existing(source)]:
            sources |= {file.resolve(): file for file in _files_in(path)}
    if not sources:
        raise InputError("No trip file was given. Name at least one.")
    return list(sources.values())


def trip_sources(reading: Reading) -> Iterator[Source]:
    """Each table of trips. An archive of several is unpacked into a temporary folder."""
    for source in named_sources(reading):
        if isinstance(source, pd.DataFrame):
            yield Source("the DataFrame", source)
        else:
            yield from _opened_out(Source(str(source), source), source, depth=2)


def _opened_out(source: Source, path: Path, depth: int) -> Iterator[Source]:
    """Citi Bike packs a year as a zip of monthly zips."""
    if not (depth and path.is_file() and zipfile.is_zipfile(path)) or is_workbook(path):
        yield source
        return
    try:
        with zipfile.ZipFile(path) as archive:
            members = zip_members(archive)
            if len(members) == 1 and members[0].lower().endswith((".csv", ".tsv", ".txt")):
                parts = []  # read where it is
            else:
                tables = [name for name in members if _is_table(name) or name.endswith(".zip")]
                parts = [_unpacked(archive, name, source.name) for name in sorted(tables)]
    except UNPACKING_ERRORS as error:
        raise damaged(Path(source.name), error) from None
    for part, file in parts:
        yield from _opened_out(part, file, depth - 1)
    if not parts:
        yield source


def _unpacked(archive: zipfile.ZipFile, member: str, archive_name: str) -> tuple[Source, Path]:
    folder = tempfile.TemporaryDirectory(prefix="ridesim-")
    file = Path(folder.name, "table")
    with archive.open(member) as packed:
        write_scratch(packed, file)
    return Source(f"{archive_name}/{member}", file, folder), file


def _is_table(name: str) -> bool:
    name = name.lower().rpartition("/")[2]
    return name.endswith(SUFFIXES) and not name.startswith((".", "~$", "readme", "licen"))


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = [
        file
        for file in sorted(path.rglob("*"))
        if file.is_file() and (_is_table(file.name) or _is_zip_of_tables(file))
    ]
    if not found:
        raise InputError(f"The folder {path} holds no CSV, Parquet or Excel file.")
    return found


def _is_zip_of_tables(path: Path) -> bool:
    if path.suffix.lower() != ".zip" or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(map(_is_table, zip_members(archive)))
