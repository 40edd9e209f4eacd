"""The vectors of `perturbation.vector_code`, as numba intrinsics."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from tadcli.perturbation.vector_code import LANES, Array, Symbol, in_every_lane

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("perturbation_vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_vector = _VectorType()


def _vectors_from(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Array:
    data = context.make_array(array_type)(context, builder, array).data
    address = builder.ptrtoint(builder.gep(data, [index]), ir.IntType(64))
    return Array(builder, Symbol(builder, address), _VECTOR)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """array[index : index + LANES] of a flat array, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _vectors_from(context, builder, array, *values)[0].value

    return _vector(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _vectors_from(context, builder, array, *values[:2])[0] = Symbol(builder, values[2])

    return types.void(array, types.intp, _vector), generate


@intrinsic
def broadcast(typing: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return in_every_lane(builder, values[0])

    return _vector(types.float64), generate


@intrinsic
def multiply_add(typing: Any, first: Any, second: Any, addend: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, c = (Symbol(builder, value) for value in values)
        return (a * b + c).value

    return _vector(_vector, _vector, _vector), generate
