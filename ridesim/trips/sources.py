"""From the names that a user gives to the trip files that they mean."""

import glob
from pathlib import Path

import pandas as pd

from ridesim.files.formats import SUFFIXES
from ridesim.files.text import existing
from ridesim.model.errors import InputError
from ridesim.trips.keys import Reading


def trip_sources(reading: Reading) -> list[Path | pd.DataFrame]:
    """The files that were named, with folders and patterns opened out, each of them once."""
    sources: dict[object, Path | pd.DataFrame] = {}
    for source in reading.trips:
        if isinstance(source, pd.DataFrame):
            sources[id(source)] = source
            continue
        matches = [] if source.exists() else sorted(glob.glob(str(source)))  # noqa: PTH207
        for path in map(Path, matches) if matches else [existing(source)]:
            sources |= {file.resolve(): file for file in _files_in(path)}
    if not sources:
        raise InputError("No trip file was given. Name at least one.")
    return list(sources.values())


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = [
        file
        for file in sorted(path.rglob("*"))
        if file.is_file()
        and file.name.lower().endswith(SUFFIXES)
        and not file.name.lower().startswith((".", "~$", "readme"))
    ]
    if not found:
        raise InputError(f"The folder {path} holds no CSV, Parquet or Excel file.")
    return found
