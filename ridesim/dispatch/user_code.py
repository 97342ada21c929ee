"""Users' own Python: loading it, telling one version from another, and naming its faults."""

import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cloudpickle

from ridesim.model.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parents[1]


def is_reference(text: str) -> bool:
    """Whether text points into a Python file, as `file.py:Name` does."""
    return ".py:" in text or text.endswith(".py")


def load(reference: str) -> Any:
    """Run a file and take a name from it. What it defines can be sent to other machines."""
    file, _, name = reference.rpartition(":") if ".py:" in reference else (reference, "", "")
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise InputError(f"{file} does not exist. Check the path in {reference!r}.")
    module = _run(path)
    own = [
        key
        for key, value in vars(module).items()
        if getattr(value, "__module__", "") == module.__name__
    ]
    if not name:
        raise InputError(
            f"Say what to take from {file}, as in {file}:{own[-1] if own else 'Name'}."
        )
    if not hasattr(module, name):
        raise InputError(f"{file} defines no {name}. {suggest(name, own)}")
    return getattr(module, name)


def describe(error: BaseException) -> str:
    """An exception, and the last line of the user's code that it passed through."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if _PACKAGE not in Path(frame.filename).parents and "site-packages" not in frame.filename
    ]
    where = ""
    if frames:
        # Code that was sent to a worker has lost its file's name.
        file, last = Path(frames[-1].filename), frames[-1]
        where = f" ({file.name if file.suffix else f'in {last.name}'}, line {last.lineno})"
    return f"{type(error).__name__}: {error}{where}"


def digest(thing: Any) -> str:
    """A fingerprint of an object's settings and the user's code behind it, alike in any process."""
    found = hashlib.sha256()
    for part in _parts(thing, {}):
        found.update(part)
    return found.hexdigest()[:16]


def _run(path: Path) -> types.ModuleType:
    """A module that is left out of sys.modules is pickled whole, and so are its neighbours."""
    module = types.ModuleType(f"_ridesim_user_{path.stem}")
    module.__file__ = str(path)
    before = set(sys.modules)
    sys.modules[module.__name__] = module  # dataclasses look for it there
    sys.path.insert(0, str(path.parent))
    try:
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        raise InputError(
            f"{path} does not run: {describe(error)}. Mend it and try again."
        ) from error
    finally:
        sys.path.remove(str(path.parent))
        for name in sys.modules.keys() - before:
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            if name == module.__name__ or path.parent / name.split(".")[0] in (
                file.with_suffix(""),
                *file.parents,
            ):
                del sys.modules[name]
    return module


def _parts(thing: Any, seen: dict[int, Any]) -> Iterator[bytes]:
    """Walk what an object is made of. Pickles would not do: they differ between processes."""
    if isinstance(thing, str | bytes | int | float | None | Path):
        yield repr(thing).encode()
    elif id(thing) not in seen:
        seen[id(thing)] = thing
        for child in _children(thing):
            yield from _parts(child, seen)


def _children(thing: Any) -> list[Any]:
    if isinstance(thing, dict | types.MappingProxyType):
        return [*thing.items()]
    if isinstance(thing, list | tuple | set | frozenset):
        return list(thing) if isinstance(thing, list | tuple) else sorted(thing, key=repr)
    if isinstance(thing, types.CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, type | types.FunctionType | types.ModuleType):
        return _definition(thing)
    if isinstance(thing, staticmethod | classmethod | property):
        return [getattr(thing, "fget", None) or getattr(thing, "__func__", None)]
    if hasattr(thing, "__dict__") and not hasattr(thing, "__array__"):
        return [type(thing), vars(thing)]
    try:
        return [cloudpickle.dumps(thing)]
    except Exception:  # a lock or an open file, which is no part of a policy's rule
        return []


def _definition(thing: Any) -> list[Any]:
    """The user's own code in full; a library's by name alone."""
    module = thing if inspect.ismodule(thing) else sys.modules.get(thing.__module__)
    if module and _is_library(module):
        return [thing.__name__]
    if isinstance(thing, types.FunctionType):
        used = [thing.__globals__.get(name) for name in thing.__code__.co_names]
        return [thing.__code__, thing.__defaults__, used, inspect.getclosurevars(thing).nonlocals]
    members = {
        name: value
        for name, value in vars(thing).items()
        if not name.startswith(("__", "_abc")) or inspect.isfunction(value)
    }
    return [members, getattr(thing, "__bases__", ())]


def _is_library(module: types.ModuleType) -> bool:
    top = module.__name__.partition(".")[0]
    installed = "-packages" in (getattr(module, "__file__", None) or "")
    return top in (*sys.stdlib_module_names, "ridesim") or (installed and top != "__main__")
