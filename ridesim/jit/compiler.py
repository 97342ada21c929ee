"""From plain Python functions to machine code, kept on disk where they are ridesim's own.

A function needs no decorator. The functions that it calls are found by name and compiled with it,
so the same source still runs as Python, as all of it does with NUMBA_DISABLE_JIT=1. numba is
imported only when something is compiled.
"""

import dis
import os
import pickle
import sys
import sysconfig
import threading
import types
import zlib
from collections import namedtuple
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from enum import IntEnum
from functools import cache, wraps
from importlib import metadata
from typing import Any, ParamSpec, TypeVar, get_args

import numpy as np

from ridesim.common.errors import InputError, is_out_of_memory
from ridesim.common.garbage import collecting_seldom
from ridesim.common.progress import log
from ridesim.common.version import fingerprint
from ridesim.jit.primitives import AS_PYTHON
from ridesim.jit.structs import LAYOUTS, python_struct_at

Function = Callable[..., Any]
P = ParamSpec("P")
R = TypeVar("R")

# Functions that compiled code calls in place of others, such as a class that numba cannot make.
STAND_INS: dict[Any, Function] = {}

NEWEST_NUMBA = 0, 68  # that is tested; pyproject.toml allows no later one

_LIBRARIES = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
_SMALL_BYTES = 700  # of bytecode; a larger function is not copied into each of its callers
# Calls into these modules widen their integers to 64 bits, so that each function compiles once.
# `@only_with` works only in them.
_WRAPPED_MODULES = "ridesim.engine.", "ridesim.dispatch.pooling.stops", "ridesim.geo.travel"
# Names that may make an array. Python's own `min` and the like do not, and are far more common.
_NUMPYS = {"np", "argmin", "argmax", "argsort", "astype", "copy", "cumsum", "repeat", "any", "sum"}
_COMPILED = "engine", "dispatch", "metrics", "planning", "geo", "jit", "model", "common"  # folders
_IMPORTED = fingerprint(_COMPILED)
_CACHE_ERRORS = OSError, EOFError, RuntimeError, pickle.PickleError
_BOUNDS_CHECK = os.environ.get("NUMBA_BOUNDSCHECK")  # numba's cache takes no note of it
_LOCK = threading.RLock()
_METHODS: dict[tuple[str, str], Function] = {}  # by the name of a layout and their own


class Compiler:
    """Compiles functions, and remembers them. Their global constants are fixed when it does.

    Args:
        is_ours: Whether the code is ridesim's. Users' code has its indexes checked, and so has
            all of ours that it calls. It is never kept on disk, since nothing can see all that it
            depends on.
    """

    def __init__(self, is_ours: bool) -> None:
        self.is_ours = is_ours
        self._copies: dict[Function, Function] = {}
        self._entries: dict[Any, Any] = {}
        self._constants: list[tuple[dict[str, Any], str, Any]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return (our_compiler, ()) if self.is_ours else (Compiler, (False,))

    def entry(
        self,
        function: Function,
        signature: Any,
        structs: Mapping[str, str] | None = None,
        functions: Mapping[str, Function] | None = None,
        as_c: bool = False,
        notice: str = "",
    ) -> Any:
        """Compile a function that is called from outside.

        Args:
            function: What to compile.
            signature: Its types, as numba takes them.
            structs: Global names that are to turn an address into a struct, each with its layout.
            functions: Global names that are to stand for other functions.
            as_c: Make a C function, whose `address` compiled code can call.
            notice: What to tell the user if it is not on disk yet.
        """
        structs = structs or {}
        functions = functions or {}
        if AS_PYTHON:
            return _as_python(function, dict.fromkeys(structs, python_struct_at))
        key = function, signature, *structs.values(), *functions.values()
        with _LOCK, _with_known_numba(self.is_ours), collecting_seldom():
            if key not in self._entries:
                from ridesim.jit.lowering import struct_at

                for layout in structs.values():
                    self._learn_methods(layout)
                names = {name: struct_at(layout) for name, layout in structs.items()}
                names |= {name: self._callable(each) for name, each in functions.items()}
                copy = self._copy(function, names)
                # numba files its cache by name, and notices edits to the function's own file alone.
                parts = (
                    *structs.values(),
                    *(f"{f.__module__}.{f.__qualname__}" for f in functions.values()),
                )
                version = zlib.crc32(repr([_IMPORTED, signature, parts, _BOUNDS_CHECK]).encode())
                copy.__qualname__ = f"{function.__name__}_{version:x}"
                self._entries[key] = self._compiled(copy, signature, as_c, notice)
            return self._entries[key]

    def changed_constant(self) -> str | None:
        """The name of a global number or array that is no longer what it was compiled as."""
        for names, name, value in self._constants:
            if not np.array_equal(names.get(name, value), value, equal_nan=True):
                return name
        return None

    def _compiled(self, function: Function, signature: Any, as_c: bool, notice: str) -> Any:
        import numba
        from numba.core import event

        class Announcer(event.Listener):
            said = not notice

            def on_start(self, _: Any) -> None:
                if not self.said:
                    print(notice, file=sys.stderr, flush=True)
                self.said = True

            def on_end(self, _: Any) -> None:
                pass

        if numba.config.DISABLE_JIT:
            raise InputError(
                "To run ridesim as plain Python, set NUMBA_DISABLE_JIT=1 before importing it."
            )
        # If the files have changed since they were imported, the code is not what they now say.
        folder = function.__module__.removeprefix("ridesim.").partition(".")[0]
        is_kept = (
            self.is_ours and folder in _COMPILED and fingerprint.__wrapped__(_COMPILED) == _IMPORTED
        )
        compile_with = numba.cfunc if as_c else numba.njit
        options = self._options(function)
        with event.install_listener("numba:compile", Announcer()):
            if not is_kept:
                return compile_with(signature, **options)(function)
            with suppress(*_CACHE_ERRORS):
                return compile_with(signature, cache=True, **options)(function)
            with suppress(*_CACHE_ERRORS):
                numba.njit(cache=True)(function).recompile()  # forgets any damaged file
                return compile_with(signature, cache=True, **options)(function)
            _warn_of_cache()
            return compile_with(signature, **options)(function)

    def _options(self, function: Function) -> dict[str, Any]:
        error_model = "numpy" if is_ours(function) else "python"
        return {"error_model": error_model} | ({} if self.is_ours else {"boundscheck": True})

    def _callable(self, function: Function) -> Function:
        """A copy that compiled code can call."""
        from numba.extending import register_jitable

        from ridesim.jit.lowering import with_wide_integers

        if function not in self._copies:
            is_small = len(function.__code__.co_code) <= _SMALL_BYTES
            options = self._options(function) | {"_nrt": not (self.is_ours and _borrows(function))}
            register = register_jitable(forceinline=is_small, **options)
            self._copy(function, {}, register)
            if function.__module__.startswith(_WRAPPED_MODULES):
                self._copies[function] = with_wide_integers(self._copies[function], function)
        return self._copies[function]

    def _copy(
        self, function: Function, given: Mapping[str, Any], register: Function | None = None
    ) -> Function:
        """The function with globals of its own, in which numba can take every name that it uses."""
        from ridesim.jit.lowering import BODIES

        names = dict(function.__globals__)
        copy = types.FunctionType(
            function.__code__, names, function.__name__, function.__defaults__, function.__closure__
        )
        if register:
            self._copies[function] = register(copy)
        for name in names_in(function.__code__) & names.keys():
            value = names[name]
            if isinstance(value, type) and issubclass(value, IntEnum):
                members: Any = namedtuple(name, list(value.__members__))  # type: ignore[misc]
                names[name] = members(*map(int, value))
            elif isinstance(value, type | types.FunctionType):
                value = STAND_INS.get(value, value)
                names[name] = BODIES.get(value) or (
                    self._callable(value) if _is_source(value) else value
                )
            elif (
                not is_ours(function)
                and isinstance(value, int | float | np.ndarray)
                and np.asarray(value).dtype.kind in "biuf"
                and name in _globals_read(function)
            ):
                self._constants.append((function.__globals__, name, np.array(value)))
            elif value is sys.modules["ridesim"]:
                names[name] = self._package()
        names.update(given)
        return copy

    def _package(self) -> types.ModuleType:
        """`ridesim` as compiled code sees it: the classes that have stand-ins."""
        package = types.ModuleType("ridesim")
        vars(package).update({c.__name__: self._callable(f) for c, f in STAND_INS.items()})
        return package

    def _learn_methods(self, layout: str) -> None:
        fields, methods = LAYOUTS[layout]
        for name, method in methods.items():
            if (layout, name) not in _METHODS:
                _METHODS[layout, name] = self._callable(method)
                _register_method(name)
        for field in fields.values():
            if isinstance(field.kind, str):
                # A struct that is held, as the cars are, may be a user's too.
                _checking_compiler()._learn_methods(field.kind)


@cache
def our_compiler() -> Compiler:
    """The compiler of ridesim's own code."""
    return Compiler(is_ours=True)


@cache
def _checking_compiler() -> Compiler:
    return Compiler(is_ours=False)


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Have one of ridesim's functions compiled when Python first calls it."""
    if AS_PYTHON:
        return _as_python(function, {})
    entry: Any = None

    @wraps(function)
    def call(*arguments: P.args, **_: P.kwargs) -> R:
        nonlocal entry
        if entry:
            with suppress(TypeError):  # it was compiled for other types
                return entry(*arguments)
        import numba

        entry = our_compiler().entry(function, tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return call


def _as_python(function: Function, names: Mapping[str, Any]) -> Any:
    """The function with some more globals. As when compiled, its arithmetic never warns."""
    if names:
        function = types.FunctionType(function.__code__, function.__globals__ | dict(names))
    return np.errstate(all="ignore")(function)


@contextmanager
def _with_known_numba(is_ours: bool) -> Iterator[None]:
    """`lowering` reaches into numba, so a release that is not tested may have moved things."""
    try:
        yield
    except Exception as error:
        installed = metadata.version("numba")
        release = tuple(int(part) for part in installed.split(".")[:2])
        is_other_cause = isinstance(error, InputError) or is_out_of_memory(error)
        if not is_ours or is_other_cause or release <= NEWEST_NUMBA:
            raise
        major, minor = NEWEST_NUMBA
        raise InputError(
            f"ridesim cannot be compiled with numba {installed} ({type(error).__name__}). Install "
            f'one that it was tested with: pip install "numba<{major}.{minor + 1}".'
        ) from error


def _borrows(function: Function) -> bool:
    """Whether a function neither makes an array nor returns one, so that it need count no owners.

    Counting those of a tuple of arrays can take ten times as long as the function's own work.
    """
    gives = function.__annotations__.get("return", Any)
    parts = get_args(gives) if getattr(gives, "__origin__", None) is tuple else [gives]
    gives_numbers = all(part in (None, bool, int, float) for part in parts)
    return is_ours(function) and gives_numbers and _NUMPYS.isdisjoint(function.__code__.co_names)


def is_ours(function: Function) -> bool:
    """Whether a function is part of ridesim."""
    return str(function.__module__).partition(".")[0] == "ridesim"


def names_in(code: types.CodeType) -> set[str]:
    """The global names and attributes that some code uses."""
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    return set(code.co_names).union(*map(names_in, inner))


def functions_used(function: Function, seen: set[Function]) -> Iterator[Function]:
    """A function, and all that would be compiled with it."""
    if function not in seen:
        seen.add(function)
        yield function
        for name in sorted(names_in(function.__code__)):
            if _is_source(value := function.__globals__.get(name)):
                yield from functions_used(value, seen)  # type: ignore[arg-type]


def _globals_read(function: Function) -> set[str]:
    return {step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL"}


def _is_source(value: Any) -> bool:
    """Whether it is a function of ridesim's or the user's. numba knows a library's by itself."""
    if not isinstance(value, types.FunctionType):
        return False
    return is_ours(value) or not value.__code__.co_filename.startswith(_LIBRARIES)


@cache
def _register_method(name: str) -> None:
    from numba.extending import overload_method

    from ridesim.jit.lowering import StructType

    def method_of(struct: Any, *arguments: Any) -> Function | None:
        method = _METHODS.get((struct.name, name))
        return method and (lambda struct, *arguments: method(struct, *arguments))

    overload_method(StructType, name, strict=False)(method_of)


@cache
def _warn_of_cache() -> None:
    log.warning(
        "numba's cache cannot be used, so each start compiles. Set NUMBA_CACHE_DIR to an empty "
        "folder that can be written."
    )
