"""What lets a study's folder be moved or sent: relative paths, the user's code, input hashes."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ridesim.common.errors import InputError
from ridesim.files.writing import write_bytes
from ridesim.scenario.input_files import Hashes, hashes_of, sha256
from ridesim.scenario.paths import Named, paths_in, seen_from, with_paths
from ridesim.study.own_code import warn_of_data, with_its_modules

_CODE = "code"


class Luggage:
    """The files that a study's anchored keys name. Code is read now, so as to keep what ran."""

    def __init__(self, keys: Mapping[str, Any], folder: Path) -> None:
        self._folder = folder
        named = paths_in(dict(keys))
        self._inputs = [each for each in named if not each.is_code]
        self._copy_of: dict[str, str] = {}
        self._code: dict[str, tuple[Path, bytes]] = {}
        homes: dict[Path, Path] = {}
        for each in named:
            if each.is_code and (file := Path(each.path).resolve()).is_file():
                # Two folders may each have a helpers.py. No module is called by a number.
                home = homes.setdefault(file.parent, Path(_CODE, str(len(homes) or "")))
                self._copy_of[each.path] = (home / file.name).as_posix()
                for module, content in with_its_modules(file).items():
                    copy = home / module.relative_to(file.parent)
                    self._code[copy.as_posix()] = module, content

    def inputs(self) -> dict[str, Hashes]:
        """The table `inputs` of the saved scenario."""
        return {self._name(each): found for each in self._inputs if (found := hashes_of(each))}

    def as_saved(self, keys: Any) -> Any:
        """Keys whose paths lead from the folder, and to the copies."""
        return with_paths(keys, self._name, Path())

    def placeless(self, keys: Any) -> Any:
        """Keys that are the same wherever the study and its inputs are."""
        return with_paths(
            keys, lambda each: self._name(each) if each.is_code else str(hashes_of(each)), Path()
        )

    def copies(self, earlier: Mapping[str, str]) -> dict[str, str]:
        """The hash of each copy that will be ridesim's own to replace, given the earlier ones.

        A file that the user has written or edited in the folder is never among them.
        """
        hashes = {}
        for name, (module, content) in self._code.items():
            file = self._folder / name
            is_ours = not file.exists() or self._is_unedited(name, earlier)
            if is_ours:
                hashes[name] = hashlib.sha256(content).hexdigest()
            elif file.resolve() != module and file.read_bytes() != content:
                raise InputError(
                    f"{file} was written or edited by hand, and a copy of {module} would replace "
                    "it. Move it away, or choose another --out."
                )
        return hashes

    def copy_code(self, earlier: Mapping[str, str]) -> None:
        """Write the copies, and remove the unedited ones of an earlier study in the folder."""
        top = (self._folder / _CODE).resolve()
        for name in earlier.keys() - self._code.keys():
            file = (self._folder / name).resolve()
            if top in file.parents and self._is_unedited(name, earlier):
                file.unlink()
                with suppress(OSError):  # it holds something else
                    file.parent.rmdir()
        for name, (module, content) in self._code.items():
            if (self._folder / name).resolve() != module:
                write_bytes(content, self._folder / name)

    def warn_of_data(self) -> None:
        """Say which files the copies would miss."""
        for name, (module, content) in self._code.items():
            warn_of_data(module, content, self._folder / name)

    def _is_unedited(self, name: str, earlier: Mapping[str, str]) -> bool:
        file = self._folder / name
        return file.is_file() and sha256(file) == earlier.get(name)

    def _name(self, named: Named) -> str:
        return self._copy_of.get(named.path) or seen_from(named.path, self._folder)


def with_keys(about: Mapping[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
    """A study's `about`, with a change to every part of it that holds scenario keys."""
    variants = [
        each | {part: change(each[part]) for part in ("changes", "policies")}
        for each in about["facts"]["variants"]
    ]
    facts = about["facts"] | {"variants": variants}
    return {**about, "scenario": change(about["scenario"]), "facts": facts}
