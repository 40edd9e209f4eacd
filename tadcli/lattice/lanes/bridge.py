"""What lets a numba kernel call traced functions, index LaneArrays and hold lane values."""

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import NativeValue, lower_builtin, models, register_model, type_callable, unbox

from tadcli.lattice.lanes.arrays import ArrayType, ValueType
from tadcli.lattice.lanes.memory import Memory, flipped, prefetch
from tadcli.lattice.lanes.symbols import (
    I64,
    Real,
    Scalar,
    broadcast,
    builder,
    emitting,
    reals,
    vector_type,
)
from tadcli.lattice.lanes.tensors import assemble, flatten
from tadcli.runtime.jit import compiler

# Without numba's runtime there is no reference counting in the inner loops, and no allocation.
_compiler = functools.partial(compiler, _nrt=False, no_cfunc_wrapper=True)
kernel, inlined = _compiler(), _compiler(forceinline=True)


def _llvm_type(numba_type: types.Type) -> ir.Type:
    if isinstance(numba_type, ValueType):
        return ir.ArrayType(
            vector_type(numba_type.kind.single, numba_type.kind.paired), numba_type.kind.width
        )
    if isinstance(numba_type, ArrayType):
        return vector_type(numba_type.kind.single, numba_type.kind.paired).as_pointer()
    if isinstance(numba_type, types.UniTuple):
        return ir.ArrayType(_llvm_type(numba_type.dtype), numba_type.count)
    if isinstance(numba_type, types.Float):
        return ir.FloatType() if numba_type == types.float32 else ir.DoubleType()
    return I64


@register_model(ValueType)
@register_model(ArrayType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, _llvm_type(numba_type))


@unbox(ArrayType)
def _unbox_array(numba_type: types.Type, array: ir.Value, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(array, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(c.builder.bitcast(pointer, _llvm_type(numba_type)))


def _symbol(numba_type: types.Type, value: ir.Value) -> Any:
    """A kernel's argument, as a traced function receives it."""
    if isinstance(numba_type, ValueType):
        parts = [Real(builder().extract_value(value, i)) for i in range(numba_type.kind.width)]
        return assemble(numba_type.kind, parts)
    if isinstance(numba_type, ArrayType):
        return Memory(value, numba_type.kind)
    if isinstance(numba_type, types.UniTuple):
        items = (builder().extract_value(value, i) for i in range(numba_type.count))
        return tuple(_symbol(numba_type.dtype, item) for item in items)
    return Real(broadcast(value)) if isinstance(numba_type, types.Float) else Scalar(value)


def _numba_type(symbol: Any) -> types.Type:
    if symbol is None:
        return types.none
    if isinstance(symbol, tuple):
        return types.Tuple([_numba_type(item) for item in symbol])
    if isinstance(symbol, Scalar):
        return symbol.numba_type
    return types.int64 if isinstance(symbol, int) else ValueType(flatten(symbol)[0])


def _native(context: Any, symbol: Any) -> ir.Value:
    """A traced function's result, as the kernel receives it."""
    if symbol is None:
        return context.get_dummy_value()
    if isinstance(symbol, tuple):
        items = [_native(context, item) for item in symbol]
        return context.make_tuple(builder(), _numba_type(symbol), items)
    if isinstance(symbol, Scalar | int):
        return symbol.value if isinstance(symbol, Scalar) else I64(symbol)
    packed = ir.Constant(_llvm_type(_numba_type(symbol)), ir.Undefined)
    kind, parts = flatten(symbol)
    for index, part in enumerate(parts):
        packed = builder().insert_value(packed, reals(part, kind.single), index)
    return packed


def _widened(numba_type: types.Type) -> types.Type:
    return types.int64 if isinstance(numba_type, types.Integer | types.Boolean) else numba_type


def _register(function: Callable[..., Any], *patterns: Any) -> None:
    """Teach numba to type a call by tracing it once, and to lower it by tracing it again."""

    @functools.cache
    def signature(*arguments: types.Type) -> Any:
        shape = ir.FunctionType(ir.VoidType(), map(_llvm_type, arguments))
        scratch = ir.Function(ir.Module(), shape, "scratch")
        with emitting(ir.IRBuilder(scratch.append_basic_block())):
            return _numba_type(function(*map(_symbol, arguments, scratch.args)))(*arguments)

    @functools.wraps(function)
    def typer(*arguments: types.Type) -> Any:
        if patterns and not all(map(isinstance, arguments, patterns)):
            return None
        return signature(*map(_widened, arguments))

    def lower(context: Any, into: ir.IRBuilder, call: Any, values: list[ir.Value]) -> ir.Value:
        with emitting(into):
            return _native(context, function(*map(_symbol, call.args, values)))

    type_callable(function)(lambda context: typer)
    lower_builtin(function, *(patterns or [types.VarArg(types.Any)]))(lower)


def traced(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function of lane symbols callable from kernels. Other traced code calls it as it is.

    A kernel's integers arrive as `Scalar`, its floats as `Real`, and its arrays as `Memory`.
    They may come in tuples of one type.
    """
    _register(function)
    return function


_register(operator.getitem, ArrayType, types.Integer)
_register(operator.setitem, ArrayType, types.Integer, ValueType)
_register(operator.mul, types.Float, ValueType)
for _operator in (operator.add, operator.sub, operator.mul, operator.matmul):
    _register(_operator, ValueType, ValueType)
_register(flipped, ValueType, types.Integer)
_register(prefetch, ArrayType, types.Integer)
