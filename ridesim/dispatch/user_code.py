"""Users' own Python: loading it, and naming its faults."""

import sys
import threading
import traceback
import types
from pathlib import Path
from typing import Any

from ridesim.common.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parents[1]
_LOADING = threading.RLock()  # loading borrows sys.path and sys.modules, which threads share


def is_reference(text: str) -> bool:
    """Whether text points into a Python file, as `file.py:Name` does."""
    return ".py:" in text or text.endswith(".py")


def load(reference: str) -> Any:
    """Run a file and take a name from it. What it defines can be sent to other machines."""
    file, _, name = reference.rpartition(":") if ".py:" in reference else (reference, "", "")
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise InputError(f"{file} does not exist. Check the path in {reference!r}.")
    with _LOADING:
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
        if is_users_file(Path(frame.filename))
    ]
    where = ""
    if frames:
        # Code that was sent to a worker has lost its file's name.
        file = Path(frames[-1].filename)
        last = frames[-1]
        where = f" ({file.name if file.suffix else f'in {last.name}'}, line {last.lineno})"
    return f"{type(error).__name__}: {error}{where}"


def is_users_file(path: Path) -> bool:
    """Whether a file of code is neither ridesim's nor a library's."""
    return _PACKAGE not in path.resolve().parents and "site-packages" not in path.parts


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
        new = sys.modules.keys() - before
        own = [name for name in new if name == module.__name__ or _is_in(name, path.parent)]
        sys.path.remove(str(path.parent))
        for name in own:
            del sys.modules[name]
    return module


def _is_in(name: str, folder: Path) -> bool:
    """Whether a module came from a folder. A package with no `__init__.py` has no file."""
    known = getattr(sys.modules[name], "__dict__", {})
    top = folder / name.partition(".")[0]
    if not (file := known.get("__file__")):
        return top.is_dir() and str(folder.joinpath(*name.split("."))) in known.get("__path__", ())
    return top in (Path(file).with_suffix(""), *Path(file).parents)
