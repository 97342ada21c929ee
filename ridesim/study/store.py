"""A study's folder. docs/reference/files.md has the format."""

import json
import os
import pickle
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd
import tomli_w

from ridesim.ingest.settings import check_version
from ridesim.ingest.text import existing
from ridesim.ingest.writing import DRAFT_PREFIX, drafted, write_table, write_text
from ridesim.model.errors import InputError, listed
from ridesim.study.metrics import Outcome
from ridesim.study.results import TABLES, Study
from ridesim.study.scenario_file import FORMAT_VERSION as SCENARIO_VERSION

FORMAT_VERSION = 1

_MANIFEST = "study.json"
_CHECKPOINTS = "unfinished"


class Store:
    """The folder of one study, which keeps each run as it finishes.

    Attributes:
        finished: Whether the folder already holds the whole study.
    """

    def __init__(self, folder: Path, about: Mapping[str, Any]) -> None:
        self.folder, self._about = folder, {"version": FORMAT_VERSION, **about}
        self.finished = self._claim()
        if not self.finished:
            for draft in list(folder.rglob(f"{DRAFT_PREFIX}*")):
                draft.unlink()
            self._write_manifest(finished=False)

    def has(self, run: str) -> bool:
        """Whether a run was finished earlier."""
        return self._checkpoint(run).exists()

    def load(self, run: str) -> Outcome:
        """The figures of a run that was finished earlier."""
        outcome: Outcome = {}
        try:
            with np.load(self._checkpoint(run)) as arrays:
                for key, values in arrays.items():
                    table, name = key.split(".")
                    outcome.setdefault(table, {})[name] = values
        except (OSError, ValueError, EOFError, pickle.PickleError, BadZipFile):
            raise InputError(
                f"{self._checkpoint(run)} is damaged. Delete it and run again."
            ) from None
        return outcome

    def keep(self, run: str, outcome: Outcome) -> None:
        """Note a finished run."""
        arrays: dict[str, Any] = {
            f"{t}.{n}": v for t, figures in outcome.items() for n, v in figures.items()
        }
        with drafted(self._checkpoint(run)) as draft, draft.open("wb") as file:
            np.savez(file, **arrays)

    def keep_rides(self, name: str, parquet: bytes) -> None:
        """Save a run's rides."""
        with drafted(self.folder / "rides" / f"{name}.parquet") as draft:
            draft.write_bytes(parquet)

    def finish(self, study: Study) -> None:
        """Write the tables. Only then does the manifest call the study finished."""
        for name in TABLES:
            for suffix in ".parquet", ".csv":
                write_table(getattr(study, name), self.folder / f"{name}{suffix}")
        scenario = {"version": SCENARIO_VERSION, **study.about["scenario"]}
        write_text(tomli_w.dumps(scenario), self.folder / "scenario.toml")
        self._about |= study.about
        self._write_manifest(finished=True)
        shutil.rmtree(self.folder / _CHECKPOINTS, ignore_errors=True)

    def _claim(self) -> bool:
        """Refuse a folder that holds anything but this very study."""
        folder, mend = self.folder, "Choose another --out, or delete it first."
        if not (folder / _MANIFEST).is_file():
            if folder.is_file() or any(folder.glob("[!.]*")):
                raise InputError(f"{folder} exists and is not a ridesim study. {mend}")
            return False
        saved = _manifest(folder)
        theirs, ours = saved["identity"], self._about["identity"]
        differing = {key for key in theirs.keys() | ours.keys() if theirs.get(key) != ours.get(key)}
        if not saved["finished"]:
            differing.discard("policy code")  # a mended policy's runs are made again
        if differing:
            keys = listed(sorted(differing))
            raise InputError(f"{folder} holds another study, which differs in {keys}. {mend}")
        return saved["finished"]

    def _checkpoint(self, run: str) -> Path:
        return self.folder / _CHECKPOINTS / f"{run}.npz"

    def _write_manifest(self, finished: bool) -> None:
        text = json.dumps(self._about | {"finished": finished}, indent=2)
        write_text(text + "\n", self.folder / _MANIFEST)


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Open a study that was saved with `out`."""
    path = existing(Path(folder))
    about = _manifest(path)
    if not about.pop("finished"):
        raise InputError(f"The study in {path} is unfinished. Run its command again to resume it.")
    tables = {}
    for name in TABLES:
        try:
            tables[name] = pd.read_parquet(path / f"{name}.parquet")
        except (OSError, ValueError):
            raise InputError(
                f"{path / name}.parquet is missing or damaged. Run the study into another folder."
            ) from None
    return Study(**tables, about=about, folder=path)


def file_name(*parts: object) -> str:
    """Parts joined into a name that any file system takes."""
    return "_".join(re.sub(r"[^\w.=-]+", "-", str(part))[:60] for part in parts).lstrip(".")


def _manifest(folder: Path) -> dict[str, Any]:
    try:
        about = json.loads((folder / _MANIFEST).read_bytes())
        version, _, _ = about["version"], about["identity"], about["finished"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} is not a ridesim study: its {_MANIFEST} is missing or damaged. "
            "Name a folder that --out wrote."
        ) from None
    check_version(version, FORMAT_VERSION, folder)
    return about
