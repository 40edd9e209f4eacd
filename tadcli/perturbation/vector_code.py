"""Loops over vectors of doubles, written as Python and compiled by LLVM when first needed.

A function is run once on symbols, and each operation that it does is recorded as an instruction.
That takes a few hundredths of a second, so there is no cache. numba would take longer to import
than the two-loop sum takes to run.
"""

import ctypes
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numpy.typing import NDArray

LANES = 8

_INTEGER, _DOUBLE = ir.IntType(64), ir.DoubleType()
_VECTOR, _LANE_NUMBERS = ir.VectorType(_DOUBLE, LANES), ir.VectorType(ir.IntType(32), LANES)


def in_every_lane(builder: ir.IRBuilder, double: ir.Value) -> ir.Value:
    first = builder.insert_element(_VECTOR(None), double, _INTEGER(0))
    return builder.shuffle_vector(first, first, _LANE_NUMBERS(None))


class Symbol:
    """A whole number or a vector of `LANES` doubles, in the code that is being recorded."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self._builder, self.value = builder, value

    def __add__(self, other: "Symbol | int") -> "Symbol":
        return self._apply("add", other)

    def __sub__(self, other: "Symbol | int") -> "Symbol":
        return self._apply("sub", other)

    def __mul__(self, other: "Symbol | float") -> "Symbol":
        return self._apply("mul", other)

    def interleaved(self, other: "Symbol") -> tuple["Symbol", "Symbol"]:
        """The even lanes of both vectors in turn, and then the odd ones: its own inverse."""
        evens, odds = (
            _LANE_NUMBERS([lane - lane % 2 + odd + LANES * (lane % 2) for lane in range(LANES)])
            for odd in (0, 1)
        )
        shuffled = partial(self._builder.shuffle_vector, self.value, other.value)
        return Symbol(self._builder, shuffled(evens)), Symbol(self._builder, shuffled(odds))

    def _apply(self, operation: str, other: "Symbol | float") -> "Symbol":
        second = other.value if isinstance(other, Symbol) else self.value.type(other)
        if self.value.type == _INTEGER:
            return Symbol(self._builder, getattr(self._builder, operation)(self.value, second))
        instruction = getattr(self._builder, f"f{operation}")
        return Symbol(self._builder, instruction(self.value, second, flags=["contract"]))


class Array:
    """Memory that is indexed without any check. A single double is read into every lane."""

    def __init__(self, builder: ir.IRBuilder, address: Symbol, element: ir.Type) -> None:
        self._builder, self._address, self._element = builder, address, element

    def __getitem__(self, index: Symbol | int) -> Symbol:
        builder = self._builder
        value = builder.load(self._pointer(index), align=8)
        if self._element == _DOUBLE:
            value = in_every_lane(builder, value)
        return Symbol(builder, value)

    def __setitem__(self, index: Symbol | int, symbol: Symbol) -> None:
        self._builder.store(symbol.value, self._pointer(index), align=8)

    def after(self, count: Symbol | int) -> "Array":
        """The array that begins so many elements later."""
        address = self._builder.ptrtoint(self._pointer(count), _INTEGER)
        return Array(self._builder, Symbol(self._builder, address), self._element)

    def _pointer(self, index: Symbol | int) -> ir.Value:
        start = self._builder.inttoptr(self._address.value, self._element.as_pointer())
        offset = index.value if isinstance(index, Symbol) else _INTEGER(index)
        return self._builder.gep(start, [offset])


class Register:
    """A vector `value` that a loop may change."""

    def __init__(self, builder: ir.IRBuilder, value: Symbol) -> None:
        with builder.goto_entry_block():
            self._slot = builder.alloca(_VECTOR)
        self._builder = builder
        self.value = value

    @property
    def value(self) -> Symbol:
        return Symbol(self._builder, self._builder.load(self._slot))

    @value.setter
    def value(self, symbol: Symbol) -> None:
        self._builder.store(symbol.value, self._slot)


class Recorder:
    """What a recorded function is given. Asking for a name makes it an argument of the kernel."""

    def __init__(self, builder: ir.IRBuilder, arguments: ir.Value) -> None:
        self._builder, self.names = builder, list[str]()
        self._arguments = Array(builder, Symbol(builder, arguments), _INTEGER)
        self.zero = Symbol(builder, _VECTOR(0.0))

    def integer(self, name: str) -> Symbol:
        self.names.append(name)
        return self._arguments[len(self.names) - 1]

    def integers(self, name: str) -> Array:
        return Array(self._builder, self.integer(name), _INTEGER)

    def doubles(self, name: str) -> Array:
        return Array(self._builder, self.integer(name), _DOUBLE)

    def vectors(self, name: str) -> Array:
        return Array(self._builder, self.integer(name), _VECTOR)

    def vector_at(self, address: Symbol) -> Symbol:
        return Array(self._builder, address, _VECTOR)[0]

    def prefetch(self, address: Symbol) -> None:
        """Start to bring memory into the cache. The address need not be a valid one."""
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        intrinsic = self._builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=signature)
        for_reading, to_nearest_cache, as_data = word(0), word(3), word(1)
        place = self._builder.inttoptr(address.value, pointer)
        self._builder.call(intrinsic, [place, for_reading, to_nearest_cache, as_data])

    def register(self, value: Symbol | None = None) -> Register:
        return Register(self._builder, value or self.zero)

    def range(self, count: Symbol) -> Iterator[Symbol]:
        """For a `for` statement, whose body is recorded once. The count must be at least 1."""
        builder, before = self._builder, self._builder.block
        body = builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        index = builder.phi(_INTEGER)
        index.add_incoming(_INTEGER(0), before)
        yield Symbol(builder, index)
        following, end = builder.add(index, _INTEGER(1)), builder.append_basic_block()
        index.add_incoming(following, builder.block)
        builder.cbranch(builder.icmp_signed("<", following, count.value), body, end)
        builder.position_at_end(end)


class Kernel:
    """A recorded function as machine code. It runs without the GIL."""

    def __init__(self, record: Callable[[Recorder], None]) -> None:
        module = ir.Module()
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_INTEGER]), "kernel")
        builder = ir.IRBuilder(function.append_basic_block())
        code = Recorder(builder, function.args[0])
        record(code)
        builder.ret_void()
        self._names, self._engine = code.names, _compiled(module)
        address = self._engine.get_function_address("kernel")
        self._function = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)

    def __call__(self, **arguments: int | NDArray) -> None:
        """Arrays must be contiguous, and of int64, float64 or complex128."""
        given = [arguments[name] for name in self._names]
        table = np.array([_address(x) if isinstance(x, np.ndarray) else x for x in given], np.int64)
        self._function(_address(table))


def _address(array: NDArray) -> int:
    assert array.flags.c_contiguous and array.itemsize % 8 == 0
    return array.ctypes.data


def _compiled(module: ir.Module) -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(binding.get_host_cpu_name(), features, jit=True)
    parsed = binding.parse_assembly(str(module), binding.create_context())
    passes = binding.create_new_module_pass_manager()
    passes.add_sroa_pass()
    options = binding.create_pipeline_tuning_options()
    passes.run(parsed, binding.create_pass_builder(machine, options))
    engine = binding.create_mcjit_compiler(parsed, machine)
    engine.finalize_object()
    return engine


def aligned_vectors(count: int) -> NDArray[np.float64]:
    """Room for vectors that do not straddle cache lines."""
    spare = np.empty((count + 1) * LANES)
    return spare[-spare.ctypes.data % 64 // 8 :][: count * LANES]
