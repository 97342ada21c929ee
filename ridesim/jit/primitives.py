"""The few things that compiled code does in its own way. `lowering` gives them those bodies."""

import ctypes
import os
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# Whether nothing is to be compiled, so that a debugger can step through the engine.
AS_PYTHON = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")

_OF_TWO_INTEGERS = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)


def call(function: int, one: int, other: int) -> None:
    """Call the C function at an address with two integers, of which it may ignore any."""
    _OF_TWO_INTEGERS(function)(one, other)


def call_for_float(function: int, argument: int) -> float:
    """Call the C function at an address, and give the number that it returns."""
    raise NotImplementedError


def prefetch(array: Any, index: int) -> None:
    """Start to bring a cell of a list from memory, so that it is there when it is wanted."""


def or_else(value: Any, otherwise: Any) -> Any:
    """A value that may be None, as one that cannot."""
    return otherwise if value is None else value


def as_tuple(value: Any, blank: Any) -> Any:
    """A named tuple like `blank`, from one, from its first field alone, or from None."""
    raise NotImplementedError


def only_with(field: str) -> Callable[[Function], Function]:
    """Leave a function out where its first argument is a struct that lacks a field.

    A call then gives 0, or nothing. So a run without some lever does not wait for its code to be
    compiled.
    """

    def mark(function: Function) -> Function:
        vars(function)["needs_field"] = field
        return function

    return mark
