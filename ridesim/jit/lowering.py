"""Teaches numba what a `Struct` is, through its extension API."""

import inspect
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, rewrites
from numba.core.errors import TypingError
from numba.core.typing.templates import AttributeTemplate

from ridesim.jit import primitives
from ridesim.jit.structs import LAYOUTS, ArrayKind

_WORD = ir.IntType(64)
_CACHE_LINE = 64  # bytes
_INNER = set[tuple[str, str]]()  # the functions of `with_wide_integers`
_NUMBERS = {bool: types.boolean, int: types.int64, float: types.float64}


class StructType(types.Type):
    """A struct in compiled code: the address of its block. Its name is that of its layout."""


extending.register_model(StructType)(extending.models.OpaqueModel)


@cache
def struct_at(layout: str) -> Callable[[int], Any]:
    """A function with which compiled code turns an address into a struct."""

    def typer(context: Any, address: Any) -> Any:
        def cast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

        return StructType(layout)(types.int64), cast

    return extending.intrinsic(typer)


def with_wide_integers(function: Callable[..., Any], source: Callable[..., Any]) -> Any:
    """Call a function with every integer at 64 bits, so that it is not compiled for each mix.

    If its source is marked `only_with` a field that is not there, the call is left out.
    """
    _INNER.add((source.__module__, source.__qualname__))
    needed = getattr(source, "needs_field", None)
    result: Any = _NUMBERS.get(source.__annotations__.get("return"), types.none)  # type: ignore[arg-type]

    def leave_out(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_constant_null(result)

    def typer(context: Any, *given: Any) -> Any:
        if needed and needed not in LAYOUTS[given[0].name].fields:
            return result(*given), leave_out
        callee = context.resolve_value_type(function)
        wide = tuple(types.int64 if isinstance(kind, types.Integer) else kind for kind in given)
        own = context.resolve_function_type(callee, wide, {})

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            libraries = _Libraries()
            with context.push_code_library(libraries):
                result = context.get_function(callee, own)(builder, arguments)
            _link(context, libraries)
            return result

        return own, generate

    first = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = [first, *inspect.signature(function).parameters.values()]
    vars(typer)["__signature__"] = inspect.Signature(parameters)
    return extending.intrinsic(typer)


class _Libraries(list[Any]):
    """Stands in for a function's library, to learn which others a call needs."""

    add_linking_library = list.append


def _link(context: Any, libraries: list[Any]) -> None:
    """Leave the code of an inner function's callees for the outermost function to take in.

    numba would optimise it again at every level of the calls, which doubles the time to compile.
    """
    caller = context.active_code_library
    if (context.fndesc.modname, context.fndesc.qualname) in _INNER:
        linked = vars(caller).setdefault("_put_off", [])
    else:
        linked = caller._linking_libraries
        vars(caller)["_optimize_final_module"] = partial(_optimise_privately, caller)
    for library in libraries:
        for each in library, *vars(library).get("_put_off", ()):
            # LLVM takes in only what is already called, so each must follow all its callers.
            linked[:] = [*(other for other in linked if other is not each), each]


def _optimise_privately(library: Any) -> None:
    """Or the loader would swap the code that was taken in for the slow namesakes that it has."""
    for function in library._final_module.functions:
        if function.name.startswith("_ZN7ridesim") and function.linkage.name == "linkonce_odr":
            function.linkage = "internal"
    type(library)._optimize_final_module(library)


def _type_of(kind: Any) -> Any:
    if isinstance(kind, ArrayKind):
        order = "C" if kind.contiguous else "A"
        return types.Array(numba.from_dtype(kind.dtype), kind.dimensions, order, not kind.writable)
    return _NUMBERS.get(kind) or StructType(kind)


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        field = LAYOUTS[struct.name].fields.get(name)
        return None if field is None else _type_of(field.kind)


def _word(builder: Any, block: Any, at: int, kind: Any = _WORD) -> Any:
    words = builder.bitcast(block, _WORD.as_pointer())
    return builder.bitcast(builder.gep(words, [_WORD(at)]), kind.as_pointer())


@extending.lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, struct: StructType, block: Any, name: str) -> Any:
    at, kind, is_fixed = LAYOUTS[struct.name].fields[name]
    own = _type_of(kind)

    def read(word: int, of_type: Any = _WORD) -> Any:
        value = builder.load(_word(builder, block, word, of_type))
        if is_fixed:
            value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if kind is bool:
        return builder.trunc(read(at), ir.IntType(1))
    if not isinstance(kind, ArrayKind):
        return read(at, context.get_value_type(own))
    place = cgutils.alloca_once(builder, context.get_value_type(own), zfill=True)
    array = context.make_array(own)(context, builder, ref=place)
    sizes = [read(at + 1 + n) for n in range(2 * own.ndim)]
    # With no owner there is no reference to count. Python keeps the array alive.
    context.populate_array(
        array,
        data=read(at, array.data.type),
        shape=sizes[: own.ndim],
        strides=sizes[own.ndim :],
        itemsize=_WORD(kind.dtype.itemsize),
        meminfo=None,
    )
    return builder.load(place)


@extending.lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    block, value = arguments
    at, kind, is_fixed = LAYOUTS[struct.name].fields[name]
    own = _type_of(kind)
    if is_fixed:
        raise TypingError(f"{name} cannot be replaced")
    if not isinstance(kind, ArrayKind):
        value = context.cast(builder, value, given, types.int64 if kind is bool else own)
        builder.store(value, _word(builder, block, at, value.type))
        return
    if kind.writable or given.mutable:  # one that was just made would be freed
        raise TypingError(f"self.{name} is an array. Change its cells, as in self.{name}[:] = ...")
    array = context.make_array(given)(context, builder, value)
    sizes = [
        *cgutils.unpack_tuple(builder, array.shape),
        *cgutils.unpack_tuple(builder, array.strides),
    ]
    for word, part in enumerate([array.data, *sizes], at):
        builder.store(part, _word(builder, block, word, part.type))


@rewrites.register_rewrite("after-inference")
class _NoTruncation(rewrites.Rewrite):
    """Only looks. numba would cut a fraction off to fit a field, where Python keeps it."""

    def match(self, function: Any, block: Any, kinds: Any, calls: Any) -> bool:
        for step in block.find_insts(numba.core.ir.SetAttr):
            struct = kinds[step.target.name]
            given = kinds[step.value.name]
            if isinstance(struct, StructType):
                kind = LAYOUTS[struct.name].fields[step.attr].kind
                if kind in (bool, int) and isinstance(given, types.Float):
                    raise TypingError(
                        f"self.{step.attr} is given fractions, so begin it like 0.0", step.loc
                    )
        return False


def _caller(returns: Any, count: int) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = ir.VoidType() if returns is types.void else context.get_value_type(returns)
        function = builder.inttoptr(
            arguments[0], ir.FunctionType(result, [_WORD] * count).as_pointer()
        )
        value = builder.call(function, arguments[1:])
        return context.get_dummy_value() if returns is types.void else value

    return generate


@extending.intrinsic
def _call(context: Any, function: Any, one: Any, other: Any) -> Any:
    return types.void(types.int64, types.int64, types.int64), _caller(types.void, 2)


@extending.intrinsic
def _call_for_float(context: Any, function: Any, argument: Any) -> Any:
    return types.float64(types.int64, types.int64), _caller(types.float64, 1)


@extending.intrinsic
def _prefetch(context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        cell = builder.bitcast(builder.gep(data, arguments[1:]), cgutils.voidptr_t)
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cell.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        size = context.get_abi_sizeof(context.get_data_type(array.dtype))
        for byte in sorted({*range(0, size, _CACHE_LINE), max(size - 8, 0)}):
            line = builder.gep(cell, [_WORD(byte)])
            builder.call(function, [line, number(0), number(3), number(1)])  # data, to be read soon
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


def _unless_none(
    context: Any, builder: Any, value: Any, kind: Any, otherwise: Any, own: Any
) -> Any:
    optional = context.cast(builder, value, kind, types.Optional(own))
    parts = context.make_helper(builder, types.Optional(own), optional)
    return builder.select(cgutils.as_bool_bit(builder, parts.valid), parts.data, otherwise)


@extending.intrinsic
def _or_else(context: Any, value: Any, otherwise: Any) -> Any:
    own = types.unliteral(otherwise)
    if not isinstance(getattr(value, "type", value), types.NoneType | types.Integer | type(own)):
        raise TypingError(f"{value} is given where a {own} or None is wanted")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _unless_none(context, builder, arguments[0], value, arguments[1], own)

    return own(value, own), generate


@extending.intrinsic
def _as_tuple(context: Any, value: Any, blank: Any) -> Any:
    whole = getattr(value, "type", value) == blank
    if not (whole or isinstance(getattr(value, "type", value), types.NoneType | types.Integer)):
        raise TypingError(f"{value} is given where a whole number or None is wanted")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given, otherwise = arguments
        if whole:
            return _unless_none(context, builder, given, value, otherwise, blank)
        first = builder.extract_value(otherwise, 0)
        first = _unless_none(context, builder, given, value, first, blank[0])
        return builder.insert_value(otherwise, first, 0)

    return blank(value, blank), generate


BODIES: dict[Any, Any] = {
    primitives.as_tuple: _as_tuple,
    primitives.call: _call,
    primitives.call_for_float: _call_for_float,
    primitives.or_else: _or_else,
    primitives.prefetch: _prefetch,
}
