"""A study's folder. docs/reference/files.md has the format."""

import hashlib
import json
import os
import pickle
import re
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import filelock
import numpy as np
import pandas as pd
import tomli_w

from ridesim.common.errors import InputError, listed
from ridesim.common.progress import log
from ridesim.files.settings import check_version
from ridesim.files.text import existing
from ridesim.files.writing import (
    cannot_write,
    drafted,
    final_name,
    write_bytes,
    write_table,
    write_text,
)
from ridesim.metrics.measure import Outcome
from ridesim.results.migration import migrated
from ridesim.results.study import DRAWINGS, OPTIONAL_TABLES, TABLES, Study
from ridesim.scenario.file import FORMAT_VERSION as SCENARIO_VERSION
from ridesim.scenario.paths import anchored
from ridesim.study.luggage import Luggage, with_keys

ScenarioText = Callable[[Luggage], str]

FORMAT_VERSION = 3  # 2 added the optional tables and the drawings, and 3 the typed facts
USERS_RUN = "own"  # ends the name of a run of users' code

_MANIFEST = "study.json"
_SCENARIO = "scenario.toml"
_CHECKPOINTS = "unfinished"
_CHARTS = (
    *("comparison", "service", "waits", "losses", "car_states", "time_price", "payoff_and_wait"),
    *("(service|payoff)_(by_fleet|over_time)", "map_(lost|idle|wait|price|plugs)", "mean_wait"),
    *("service_by_day", "shift_plan", "profit", "pay", "pay_by_fleet", "riders_aboard", "distance"),
    *("charge", "plugs", "search", "sensitivity", "observed_(cars|served|waits|zones|time)"),
)
_TABLES = "|".join(TABLES + OPTIONAL_TABLES)
_RIDES = r"[^.].*_\d+_rep\d+(\.parquet|\.legs\.parquet|\.legs\.geojson)"
# The names of the files that ridesim writes in each part of the folder with the results.
_WRITTEN = {
    "": rf"({_TABLES})\.(parquet|csv)|report\.(html|xlsx)|leaderboard\.(md|tex)",
    "charts": rf"({'|'.join(_CHARTS)})(_\d+)?(_variant\d+)?\.(png|svg|pdf)",
    "drawings": rf"({'|'.join(DRAWINGS)})\.parquet",
    "rides": _RIDES,
    _CHECKPOINTS: r"\d+_-?\d+_\d+_\d+(_\w+)?\.npz|" + _RIDES,
}


class Store:
    """The folder of one study, which keeps each run as it finishes. Use it only while `locked`.

    A finished study that is made again keeps its results until the new ones are whole.

    Attributes:
        finished: Whether the folder holds the whole study, and no runs toward another making of it.
    """

    def __init__(
        self,
        folder: Path,
        about: Mapping[str, Any],
        luggage: Luggage,
        fresh: bool,
        scenario_text: ScenarioText | None,
    ) -> None:
        self.folder = folder
        self._about: dict[str, Any] = {"version": FORMAT_VERSION, **about}
        self._luggage = luggage
        self._copies: dict[str, str] = {}
        self._scenario_text = scenario_text
        if not scenario_text and (folder / _MANIFEST).is_file() and _is_a_calibration(folder):
            raise InputError(f"{folder} holds a calibration, which would be lost. Change --out.")
        has_results = not fresh and self._holds_this_study()
        self._remove(_CHECKPOINTS, drafts_only=not fresh)
        if not has_results:
            self._clear_results()
        self.finished = has_results and not any((folder / _CHECKPOINTS).glob("[0-9]*.npz"))

    def forget_users_runs(self) -> bool:
        """Drop the finished runs of users' code, and say whether there were any."""
        runs = list((self.folder / _CHECKPOINTS).glob(f"[0-9]*_{USERS_RUN}.npz"))
        for run in runs:
            run.unlink()
        return bool(runs)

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

    def keep_rides(self, name: str, content: bytes) -> None:
        """Save a file of a run's rides."""
        write_bytes(content, self.folder / _CHECKPOINTS / name)

    def finish(self, study: Study) -> Study:
        """Write the tables. Only then does the manifest call the study finished.

        Returns:
            The study as it is saved, whose scenario names the copies of the user's code.
        """
        staged = [f for f in (self.folder / _CHECKPOINTS).glob("*") if re.fullmatch(_RIDES, f.name)]
        self._clear_results()
        for file in staged:
            with drafted(self.folder / "rides" / file.name) as draft:
                shutil.copyfile(file, draft)
        optional = [name for name in OPTIONAL_TABLES if len(getattr(study, name))]
        for name in TABLES + optional:
            for suffix in ".parquet", ".csv":
                write_table(getattr(study, name), self.folder / f"{name}{suffix}")
        for name, table in study._drawings.items():
            write_table(table, self.folder / "drawings" / f"{name}.parquet")
        self._about |= study.about | {"optional_tables": optional, "drawings": [*study._drawings]}
        self._write_manifest(finished=True)
        self._remove(_CHECKPOINTS)
        self._luggage.warn_of_data()
        about = _opened(with_keys(study.about, self._luggage.as_saved), self.folder)
        return replace(study, about=about, folder=self.folder)

    def _clear_results(self) -> None:
        """Mark the study unfinished, and remove what would contradict the results to come."""
        saved = _manifest(self.folder).get("code") if (self.folder / _MANIFEST).is_file() else {}
        earlier = saved if isinstance(saved, dict) else {}
        self._copies = self._luggage.copies(earlier)
        text = (self._scenario_text or self._every_key)(self._luggage)
        if self._scenario_text:
            self._about["scenario_sha256"] = _digest(text)
        self._write_manifest(finished=False)
        self._luggage.copy_code(earlier)
        write_text(text, self.folder / _SCENARIO)
        for part in "", "charts", "drawings", "rides":
            self._remove(part)

    def _every_key(self, luggage: Luggage) -> str:
        keys = {"version": SCENARIO_VERSION, **luggage.as_saved(self._about["scenario"])}
        return tomli_w.dumps(keys | ({"inputs": inputs} if (inputs := luggage.inputs()) else {}))

    def _holds_this_study(self) -> bool:
        """Whether the whole of it is here. Any other study is refused."""
        if not (self.folder / _MANIFEST).is_file():
            return False
        saved = _manifest(self.folder)
        theirs = saved["identity"]
        ours = self._about["identity"]
        differing = {key for key in theirs.keys() | ours.keys() if theirs.get(key) != ours.get(key)}
        if differing:
            keys = listed(sorted(differing & {"ridesim version"} or differing))
            raise InputError(
                f"{self.folder} holds another study, which differs in {keys}. Choose another "
                "--out, or add --fresh to replace it."
            )
        return saved["finished"]

    def _remove(self, part: str, drafts_only: bool = False) -> None:
        """Delete the files that ridesim wrote in a part of the folder, and no others."""
        folder = self.folder / part
        for file in list(folder.iterdir()) if folder.is_dir() else ():
            name = final_name(file)
            is_draft = name != file.name
            ours = re.fullmatch(_WRITTEN[part], name) or (
                is_draft and name in (_MANIFEST, _SCENARIO)
            )
            if ours and file.is_file() and (is_draft or not drafts_only):
                file.unlink()
        if part:
            with suppress(OSError):  # it holds something else, or is not there
                folder.rmdir()

    def _checkpoint(self, run: str) -> Path:
        return self.folder / _CHECKPOINTS / f"{run}.npz"

    def _write_manifest(self, finished: bool) -> None:
        about = with_keys(self._about, self._luggage.as_saved)
        text = json.dumps(about | {"code": self._copies, "finished": finished}, indent=2)
        write_text(text + "\n", self.folder / _MANIFEST)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Have a study's folder, or a new one, to oneself. A killed holder's lock frees itself."""
    # Listed first: another command may begin meanwhile, and writes its manifest before all else.
    has_files = folder.is_file() or any(folder.glob("[!.]*"))
    if (folder / _MANIFEST).is_file():
        _manifest(folder)
    elif has_files:
        mend = "Choose another --out, or delete it first."
        raise InputError(f"{folder} exists and is not a ridesim study. {mend}")
    lock = filelock.FileLock(folder / ".ridesim.lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"Another ridesim is writing to {folder}. Wait for it, or choose another --out."
        ) from None
    except NotImplementedError:
        log.warning("The disk of %s has no locks. Run one command at a time on it.", folder)
    except OSError as error:
        raise cannot_write(folder, error) from None
    try:
        yield
    finally:
        lock.release()


def holds_edits_or_another_study(folder: Path) -> bool:
    """Whether a folder has any study but a calibration whose scenario is as it was written."""
    if not folder.exists():
        return False
    with locked(folder):
        if not (folder / _MANIFEST).is_file():
            return False
        scenario = folder / _SCENARIO
        text = scenario.read_text("utf-8", "replace") if scenario.is_file() else ""
        return _manifest(folder).get("scenario_sha256") != _digest(text)


def _is_a_calibration(folder: Path) -> bool:
    try:
        return "scenario_sha256" in _manifest(folder)
    except InputError:  # --fresh may replace what cannot be read
        return False


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Open a saved study, whichever release wrote it.

    Args:
        folder: What was given as `out`.

    Returns:
        The study, with all its tables.
    """
    path = existing(Path(folder))
    about = _manifest(path)
    if not about.pop("finished"):
        raise InputError(f"The study in {path} is unfinished. Run its command again to resume it.")
    names = TABLES + [n for n in OPTIONAL_TABLES if n in about.get("optional_tables", ())]
    drawn = [name for name in DRAWINGS if name in about.get("drawings", ())]
    tables = {name: _table(path / f"{name}.parquet") for name in names}
    drawings = {name: _table(path / "drawings" / f"{name}.parquet") for name in drawn}
    try:
        about = migrated(about, tables) if about["version"] < 3 else _opened(about, path)
        study = Study(**tables, about=about, folder=path, _drawings=drawings)
        _ = study._facts  # so that damage shows now, and not in the middle of a report
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path / _MANIFEST} is damaged. Run the study into another folder."
        ) from None
    return study


def _opened(about: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """In memory, a study's paths lead to its files from anywhere."""
    return with_keys(about, lambda keys: anchored(keys, folder.resolve()))


def _table(file: Path) -> pd.DataFrame:
    try:
        return pd.read_parquet(file)
    except (OSError, ValueError):
        raise InputError(
            f"{file} is missing or damaged. Run the study into another folder."
        ) from None


def file_name(*parts: object) -> str:
    """Parts joined into a name that any file system takes."""
    return "_".join(re.sub(r"[^\w.=-]+", "-", str(part))[:60] for part in parts).lstrip(".")


def _manifest(folder: Path) -> dict[str, Any]:
    try:
        about = json.loads((folder / _MANIFEST).read_bytes())
        version = about["version"]
        _ = about["identity"]
        _ = about["finished"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} is not a ridesim study: its {_MANIFEST} is missing or damaged. "
            "Name a folder that --out wrote."
        ) from None
    check_version(version, FORMAT_VERSION, folder)
    return about
