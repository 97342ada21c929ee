"""The paths among a scenario's keys: finding them, and writing them from another folder."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ridesim.cities.load import is_built_in
from ridesim.cities.tables import holds_a_city
from ridesim.dispatch.user_code import is_reference

PATH_KEYS = ("city", "trips", "zones")

_CODE = re.compile(r"(.*?\.py)([:,].*)?", re.DOTALL)


class Named(NamedTuple):
    """A file, folder or pattern that a key names."""

    key: str
    path: str
    is_code: bool


def with_paths(value: Any, change: Callable[[Named], str], folder: Path, key: str = "") -> Any:
    """Scenario keys, as seen from a folder, with every path in them changed."""
    key = "columns" if key.startswith("columns.") else key.rpartition(".")[2]
    if isinstance(value, list):
        return [with_paths(each, change, folder, key) for each in value]
    if isinstance(value, dict) and key != "columns":
        return {name: with_paths(each, change, folder, name) for name, each in value.items()}
    if not (isinstance(value, str) and _is_path(key, value, folder)):
        return value
    if key not in PATH_KEYS and (code := _CODE.fullmatch(value)):
        return change(Named(key, code[1], is_code=True)) + (code[2] or "")
    return change(Named(key, value, is_code=False))


def paths_in(keys: Any) -> list[Named]:
    """Every path among some anchored keys, once."""
    found: dict[str, Named] = {}
    with_paths(keys, lambda named: found.setdefault(named.path, named).path, Path())
    return list(found.values())


def anchored(value: Any, folder: Path, key: str = "") -> Any:
    """Scenario keys with every path in them taken from a folder."""
    return with_paths(value, lambda named: from_folder(named.path, folder), folder, key)


def from_folder(path: str, folder: Path) -> str:
    """A path that is taken from a folder. Steps up are taken now, since it may be moved."""
    if Path(path).parts[:1] == ("..",):
        return os.path.normpath(folder.resolve() / path)
    return str(folder / os.path.expanduser(path))  # noqa: PTH111


def seen_from(path: str, folder: Path) -> str:
    """The way from a folder to a path, as any system reads it."""
    whole = Path(path).resolve() if ".." in Path(path).parts else Path(path).absolute()
    # A folder that is named through a link holds its files all the same.
    start = folder.absolute() if whole.is_relative_to(folder.absolute()) else folder.resolve()
    try:
        return Path(os.path.relpath(whole, start)).as_posix()
    except ValueError:  # on another of Windows' drives
        return whole.as_posix()


def _is_path(key: str, text: str, folder: Path) -> bool:
    if key in ("description", "label", "zone", "baseline") or text.startswith("<"):  # <DataFrame>
        return False
    if key == "city" and is_built_in(text):
        return holds_a_city(folder / text)
    if key == "first_positions" and "." in text:
        return True
    return key in (*PATH_KEYS, "stations") or is_reference(text.split(",")[0])
