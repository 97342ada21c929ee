"""A policy's `choose` and `quote` as machine code, with its attributes in a struct."""

import ctypes
import inspect
import itertools
import types
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ridesim.dispatch.interface import NO_OFFER, Dispatcher, write_answer
from ridesim.jit.compiler import Compiler, functions_used, names_in
from ridesim.jit.primitives import as_tuple, call_for_float
from ridesim.jit.structs import Struct, address_of, block_of, kind_of, layout_of, numbers_reader

Function = Callable[..., Any]

_USERS_CLASSES = itertools.count()

# `CompiledRules` gives these names their meanings.
policy_at: Any = None
question_at: Any = None
rule: Any = None


class CompiledRules:
    """Some methods of a policy that has started, compiled.

    Compiled code works on a copy of the policy's numbers, and on its very arrays. So call `pull`
    before any of its Python runs, and `push` after.

    Attributes:
        state: The address of that copy.
        addresses: The address of each method, as a C function of the state and the question.
    """

    def __init__(
        self, policy: Dispatcher, parts: tuple[str, ...], compiler: Compiler, question: Struct
    ) -> None:
        names, methods, label = _used_by(type(policy), parts, compiler)
        values = {name: _as_field(getattr(policy, name, None)) for name in names}
        values = {name: value for name, value in values.items() if kind_of(value) is not None}
        self._policy = policy
        self._struct = _Attributes(label, methods, values)
        self._numbers = [name for name in values if kind_of(values[name]) in (bool, int, float)]
        self._others = {name: getattr(policy, name) for name in values if name not in self._numbers}
        self._unpack = numbers_reader(self._struct)
        self._pushed: Sequence[Any] = [values[name] for name in self._numbers]
        structs = {"policy_at": layout_of(self._struct), "question_at": layout_of(question)}
        self.state = address_of(self._struct)
        self.addresses = dict[str, int]()
        for part in parts:
            functions = {"rule": getattr(type(policy), part)}
            entry = compiler.entry(
                _ENTRIES[part], "void(int64, int64)", structs, functions, as_c=True
            )
            self.addresses[part] = entry.address

    def pull(self) -> None:
        """Give the policy the numbers that compiled code has changed."""
        numbers = self._unpack(block_of(self._struct))
        for name, old, new in zip(self._numbers, self._pushed, numbers, strict=True):
            if old != new and (old == old or new == new):  # NaN differs even from itself
                setattr(self._policy, name, new)
        self._pushed = numbers

    def push(self) -> None:
        """Give compiled code whatever the policy's Python has changed."""
        numbers = [getattr(self._policy, name) for name in self._numbers]
        for name, old, new in zip(self._numbers, self._pushed, numbers, strict=True):
            if old is not new:
                setattr(self._struct, name, new)
        self._pushed = numbers
        for name, old in self._others.items():
            if (new := getattr(self._policy, name)) is not old:
                self._others[name] = new
                setattr(self._struct, name, _as_field(new))


class _Attributes(Struct):
    def __init__(self, label: str, methods: Mapping[str, Function], values: dict[str, Any]) -> None:
        vars(self).update(_own=(label, methods), replaced=values.keys())
        super().__init__(**values)

    def _label_and_methods(self) -> tuple[str, Mapping[str, Function]]:
        return self._own


class _Random(Struct):
    """A numpy generator, through its C interface. It draws what the generator itself would."""

    next_double: int
    state: int

    def random(self) -> float:
        return call_for_float(self.next_double, self.state)


def _as_field(value: Any) -> Any:
    if isinstance(value, np.random.Generator):
        bits = value.bit_generator.ctypes
        function = ctypes.cast(bits.next_double, ctypes.c_void_p).value
        return _Random(next_double=function, state=bits.state_address)
    return value


@lru_cache(256)
def _used_by(
    kind: type, parts: tuple[str, ...], compiler: Compiler
) -> tuple[list[str], dict[str, Function], str]:
    """The attributes that some methods may use, the methods that they may call, and a label."""
    names = set[str]()
    methods = dict[str, Function]()
    seen = set[Function]()
    waiting = [getattr(kind, part) for part in parts]
    while waiting:
        for function in functions_used(waiting.pop(), seen):
            for name in names_in(function.__code__) - names:
                names.add(name)
                if isinstance(
                    found := inspect.getattr_static(kind, name, None), types.FunctionType
                ):
                    methods[name] = found
                    waiting.append(found)
                elif isinstance(found, property):
                    raise TypeError(f"{name} is a property, and should be a method")
    owners = sorted(method.__qualname__.replace(".", "_") for method in methods.values())
    label = "_".join(["Policy", *owners]) if compiler.is_ours else f"Users{next(_USERS_CLASSES)}"
    return sorted(names - methods.keys()), methods, label


def _choose(state: int, address: int) -> None:
    question = question_at(address)
    try:
        answer = rule(policy_at(state), question.request, question.idle_cars)
    except Exception:
        return
    write_answer(question.answer[0], as_tuple(answer, NO_OFFER))
    question.is_answered = True


def _quote(state: int, address: int) -> None:
    question = question_at(address)
    try:
        question.answer[0].price = rule(policy_at(state), question.request, question.idle_cars)
    except Exception:
        return
    question.is_answered = True


def _may_serve(state: int, address: int) -> None:
    question = question_at(address)
    question.is_answered = not rule(policy_at(state), question.request, question.idle_cars)


_ENTRIES = {"choose": _choose, "quote": _quote, "may_serve": _may_serve}
