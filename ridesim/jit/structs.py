"""Named numbers and arrays in one block of memory, which Python and compiled code both use.

Compiled code is handed the block's address. That costs nothing, where numba would count a
reference to every array at every call, which takes longer than a request does.
"""

import struct
import sys
import weakref
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache
from inspect import get_annotations
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ridesim.common.arrays import record_type
from ridesim.jit.primitives import AS_PYTHON


class Field(NamedTuple):
    """Where a value is in a block, in words of eight bytes, and of what kind it is.

    An array is its address, then its shape, then its strides.
    """

    word: int
    kind: Any  # bool, int, float, an `ArrayKind`, or the name of another struct's layout
    is_fixed: bool


class ArrayKind(NamedTuple):
    """All that compiled code must know of an array beforehand."""

    dtype: np.dtype[Any]
    dimensions: int
    contiguous: bool
    writable: bool


class Layout(NamedTuple):
    """A struct's fields, and the functions that compiled code may call as its methods."""

    fields: Mapping[str, Field]
    methods: Mapping[str, Callable[..., Any]]


LAYOUTS: dict[str, Layout] = {}  # by name; compiled code's types hold only that
# Python's own float would raise on a division by 0, and leave a product with a float32 as one.
_FLOAT = np.float64 if AS_PYTHON else float
_BY_ADDRESS: "weakref.WeakValueDictionary[int, Struct]" = weakref.WeakValueDictionary()


class Struct:
    """Its fields are those that it is made with. Each keeps the kind of value that it was given.

    A number that the class declares is 0 unless given. An array or a struct stays the same one,
    unless it is named in `replaced`, and so do the numbers of one that `is_constant`. Compiled
    code then need not read them anew after every write.
    """

    replaced: ClassVar[Collection[str]] = ()
    is_constant: ClassVar[bool] = False

    def __init__(self, **given: Any) -> None:
        values = {}
        for name, kind in get_annotations(type(self)).items():
            if kind in (bool, int, float):
                values[name] = kind(given.pop(name, 0))
            elif name in given:
                values[name] = given.pop(name)
        values |= given
        fields = {}
        words = 0
        for name, value in values.items():
            kind = kind_of(value)
            may_change = kind in (bool, int, float) and not self.is_constant
            fields[name] = Field(words, kind, not (may_change or name in self.replaced))
            words += 1 + 2 * kind.dimensions if isinstance(kind, ArrayKind) else 1
        block = np.zeros(max(words, 1), np.int64)
        label, methods = self._label_and_methods()
        name = f"{label}_{_checksum(tuple(fields.items())):x}"
        LAYOUTS.setdefault(name, Layout(fields, methods))
        vars(self).update(
            _fields=fields,
            _integers=memoryview(block),  # type: ignore[arg-type,unused-ignore]
            _floats=memoryview(block.view(float)),  # type: ignore[arg-type,unused-ignore]
            _layout=name,
            _address=block.ctypes.data,
        )
        for name, value in values.items():
            self._write(name, value)
        if AS_PYTHON:
            _BY_ADDRESS[self._address] = self

    def __getattr__(self, name: str) -> Any:
        # Only numbers get here. Arrays and structs are ordinary attributes, which keeps them alive.
        if name.startswith("__") or name not in vars(self).get("_fields", ()):
            raise AttributeError(f"{type(self).__name__} has no {name!r}")
        word, kind, _ = self._fields[name]
        return _FLOAT(self._floats[word]) if kind is float else kind(self._integers[word])

    def __setattr__(self, name: str, value: Any) -> None:
        if self._fields[name].is_fixed:
            raise AttributeError(f"{type(self).__name__}.{name} cannot be replaced")
        self._write(name, value)

    def _write(self, name: str, value: Any) -> None:
        word, kind, _ = self._fields[name]
        if (given := kind_of(value)) != kind and not (kind is float and given is int):
            raise TypeError(f"{name} must keep the kind of value that it began with, such as 0.0")
        if kind is float:
            self._floats[word] = float(value)
        elif kind in (bool, int):
            self._integers[word] = int(value)
        else:
            for at, number in enumerate(_words(value), word):
                self._integers[at] = number
            vars(self)[name] = value

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), {name: getattr(self, name) for name in self._fields})

    def _label_and_methods(self) -> tuple[str, Mapping[str, Callable[..., Any]]]:
        members = vars(type(self)).items()
        return type(self).__name__, {n: m for n, m in members if callable(m) and n[0] != "_"}


def address_of(own: Struct) -> int:
    """Where a struct's block is."""
    return own._address


def python_struct_at(address: int) -> Struct:
    """The other way round, where nothing is compiled."""
    return _BY_ADDRESS[address]


def block_of(own: Struct) -> Any:
    """A struct's words, for code that cannot spare the time to go through its names."""
    return own._integers


def numbers_reader(own: Struct) -> Callable[[Any], tuple[Any, ...]]:
    """A function that reads all of a struct's numbers from its block at once, in order."""
    codes = {bool: "?7x" if sys.byteorder == "little" else "7x?", int: "q", float: "d"}
    words = (
        codes.get(k) or "8x" * (1 + 2 * getattr(k, "dimensions", 0))
        for _, k, _ in own._fields.values()
    )
    return struct.Struct("=" + "".join(words)).unpack_from


def as_record(own: Struct) -> Any:
    """A struct's block as an array of one record, in which each array stands as its length."""
    fields: dict[str, tuple[Any, int]] = {}
    for name, (word, kind, _) in own._fields.items():
        if isinstance(kind, ArrayKind):
            fields[name] = np.int64, 8 * (word + 1)
        elif kind is bool and sys.byteorder == "big":
            fields[name] = bool, 8 * word + 7
        else:
            fields[name] = np.dtype(kind), 8 * word
    formats, offsets = zip(*fields.values(), strict=True)
    size = own._integers.nbytes
    layout = {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size}
    return np.frombuffer(own._integers, record_type(layout))


def layout_of(own: Struct) -> str:
    """The name of a struct's layout."""
    return own._layout


def kind_of(value: Any) -> Any:
    """The kind of field that holds a value; None if no field can."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind not in "biufV" or value.dtype.hasobject or not value.ndim:
            return None
        return ArrayKind(value.dtype, value.ndim, value.flags.c_contiguous, value.flags.writeable)
    if isinstance(value, Struct):
        return layout_of(value)
    if isinstance(value, bool | np.bool_):
        return bool
    if isinstance(value, int | np.integer):
        return int
    return float if isinstance(value, float | np.floating) else None


def frozen(values: Any, dtype: Any = None) -> Any:
    """A contiguous array that cannot be written, even by one who turns its flag back."""
    array = np.ascontiguousarray(values, dtype)
    raw = memoryview(array.reshape(-1).view(np.uint8)).toreadonly()  # type: ignore[arg-type,unused-ignore]
    return np.frombuffer(raw, array.dtype).reshape(array.shape)


@cache
def _checksum(fields: tuple[tuple[str, Field], ...]) -> int:
    return zlib.crc32(repr(fields).encode())


def _words(value: Any) -> Iterator[int]:
    if isinstance(value, Struct):
        return iter([address_of(value)])
    return iter([value.__array_interface__["data"][0], *value.shape, *value.strides])


def _rebuilt(kind: type[Struct], values: dict[str, Any]) -> Struct:
    return kind(**values)
