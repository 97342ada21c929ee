"""A saved scenario's table `inputs`: the files that it needs, and whether they are the same."""

import glob
import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from ridesim.cities.tables import holds_a_city
from ridesim.common.errors import InputError, listed
from ridesim.common.progress import log
from ridesim.files.formats import SUFFIXES
from ridesim.scenario.paths import Named, from_folder, paths_in, with_paths
from ridesim.trips.keys import Reading
from ridesim.trips.sources import named_sources

Hashes = str | dict[str, str]  # that of a file, or those of the files of a folder or pattern

_BROUGHT = "inputs"  # in a study's folder: where its reader may put them


def sha256(file: Path) -> str:
    """A file's hash. A large file is read once, however many ask."""
    state = file.stat()
    return _sha256(file.resolve(), state.st_size, state.st_mtime_ns, state.st_ctime_ns)


@lru_cache(256)
def _sha256(file: Path, *_state: int) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def hashes_of(named: Named) -> Hashes:
    """Those of what a key names; none if it is not there."""
    path = Path(named.path)
    if path.is_file():
        return sha256(path)
    if not _is_there(path):
        return {}
    if named.key == "trips":
        files = [each for each in named_sources(Reading(trips=[path])) if isinstance(each, Path)]
    else:
        files = [f for f in sorted(path.glob("[!.]*")) if f.name.endswith((*SUFFIXES, "city.toml"))]
    top = path if path.is_dir() else path.parent
    return {Path(os.path.relpath(f, top)).as_posix(): sha256(f) for f in files if f.is_file()}


def with_inputs_found(keys: dict[str, Any], inputs: Mapping[str, Any], file: Path) -> Any:
    """A saved scenario's keys, with its inputs where they are now. One that differs is warned of.

    An input that the keys no longer name, as after `--trips`, is not looked for.
    """
    saved_as = {from_folder(name, file.parent): name for name in inputs}
    found = {}
    for named in paths_in(keys):
        if name := saved_as.get(named.path):
            found[named.path] = path = str(_place(named.key, name, inputs, file))
            _compare(path, inputs[name], hashes_of(named._replace(path=path)), file)
    return with_paths(keys, lambda named: found.get(named.path, named.path), Path())


def _place(key: str, name: str, inputs: Mapping[str, Any], file: Path) -> Path:
    """Where it was, or was brought, or was before the study alone was moved; unchanged at best."""
    folder = file.parent
    tail = Path(*(part for part in Path(name).parts if part not in ("..", Path(name).anchor)))
    tail = tail if tail.parts else Path(key)  # the study was saved inside it
    is_unique = [Path(other).name for other in inputs].count(Path(name).name) == 1
    brought = folder / _BROUGHT / (tail.name if is_unique else tail)
    places = [Path(from_folder(name, folder)), brought]
    guesses = [above / tail for above in (*folder.resolve().parents, Path.cwd())]
    for path in *places, *guesses:
        with suppress(InputError, OSError):
            if hashes_of(Named(key, str(path), False)) == inputs[name]:
                return path
    for path in places:
        if _is_there(path) and (key != "city" or holds_a_city(path)):
            return path
    raise InputError(f"{file} needs {name}, which is not there. Put it at {brought}.")


def _is_there(path: Path) -> bool:
    return os.path.exists(path) or bool(glob.glob(str(path)))  # noqa: PTH110, PTH207


def _compare(path: str, then: Any, now: Hashes, file: Path) -> None:
    if then == now:
        return
    how = ""
    if isinstance(then, dict) and isinstance(now, dict):
        changes = [f"{name} is missing" for name in then if name not in now]
        changes += [f"{name} is new" for name in now if name not in then]
        changes += [f"{name} differs" for name in now if then.get(name, now[name]) != now[name]]
        how = f" ({listed(changes, 4)})"
    log.warning("%s is not what %s was saved with%s, so the results may differ.", path, file, how)
