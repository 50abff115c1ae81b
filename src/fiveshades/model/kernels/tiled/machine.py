"""Turns a kernel into machine code for this processor, at its first call.

A kernel is a function that runs once, to write the code: Python's own loops are unrolled, and
those of `Code` are the machine's. Numba has no explicit vectors, and would take seconds and 100 MB
in every precoder. So this goes straight to llvmlite, on which Numba is built.
"""

import ctypes
import inspect
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from functools import cache
from threading import Lock
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numpy.typing import DTypeLike, NDArray

from fiveshades.model.kernels.tiled.values import INTEGER, Array, Integer, Number, Variable


class Code:
    """The control flow of the kernel that is being written."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self._builder = builder

    def number(self, value: Number | float) -> Number:
        """Return an `int` as the kernel's integer, and a `float` as a real in double precision."""
        if isinstance(value, Number):
            return value
        kind = INTEGER if isinstance(value, int) else ir.DoubleType()
        return Number(self._builder, kind(value))

    def range(self, start: Number | int, stop: Number | int, step: int = 1) -> Iterator[Number]:
        """Write a loop that counts upward, and yield its index. Python runs the body only once."""
        builder = self._builder
        index = Variable(self.number(start))
        test, body, end = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        builder.cbranch((index < stop).value, body, end)
        builder.position_at_end(body)
        yield index
        index.set(index + step)
        builder.branch(test)
        builder.position_at_end(end)

    def when(self, condition: Number) -> AbstractContextManager[None]:
        """Return a context whose instructions run only if the condition holds."""
        branch: AbstractContextManager[None] = self._builder.if_then(condition.value)
        return branch


@cache
def _features() -> str:
    """Prepare LLVM for this processor, and return the list of its features."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    with suppress(RuntimeError):  # some systems do not tell
        return str(binding.get_host_cpu_features().flatten())
    return ""


@cache
def vector_bytes() -> int:
    """Return the size of the kernels' vectors, eight of which fill half of the registers."""
    return 128 if "+avx512f" in _features() else 32


def _machine_code(module: ir.Module) -> binding.ExecutionEngine:
    """Optimize and compile a module, and return the engine that holds its code."""
    features = _features()
    target = binding.Target.from_default_triple()
    machine = target.create_target_machine(binding.get_host_cpu_name(), features, jit=True)
    parsed = binding.parse_assembly(str(module), binding.create_context())
    parsed.triple = machine.triple
    parsed.data_layout = str(machine.target_data)
    parsed.verify()
    tuning = binding.create_pipeline_tuning_options(speed_level=1)
    tuning.loop_unrolling = tuning.loop_vectorization = False
    passes = binding.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(parsed, passes)
    engine = binding.create_mcjit_compiler(parsed, machine)
    engine.finalize_object()
    return engine


class Kernel:
    """A decorator for a function of a `Code`, and of arguments with classes from `values`.

    The kernel is then called with NumPy's arrays and Python's numbers, and releases the GIL.
    """

    def __init__(self, write: Callable[..., None]) -> None:
        self._write = write
        self._compiling = Lock()
        self._compiled: dict[int, tuple[Callable[..., None], binding.ExecutionEngine]] = {}
        _, *parameters = inspect.signature(write).parameters.values()  # the first is the `Code`
        self._kinds = [parameter.annotation for parameter in parameters]
        self._dtypes = [
            np.dtype(kind.dtype) if issubclass(kind, Array) else None for kind in self._kinds
        ]

    def _compile(self) -> tuple[Callable[..., None], binding.ExecutionEngine]:
        """Return the compiled function, and the engine that must outlive it."""
        module = ir.Module()
        name = self._write.__name__.strip("_")
        types = [
            kind.element.as_pointer() if issubclass(kind, Array) else kind.kind
            for kind in self._kinds
        ]
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), types), name)
        builder = ir.IRBuilder(function.append_basic_block())
        arguments = zip(self._kinds, function.args, strict=True)
        self._write(Code(builder), *(kind(builder, value) for kind, value in arguments))
        builder.ret_void()
        engine = _machine_code(module)
        signature = ctypes.CFUNCTYPE(None, *map(_c_type, self._kinds))
        return signature(engine.get_function_address(name)), engine

    def __call__(self, *arguments: Any) -> None:
        """Run the kernel, compiling it first if this is its first call."""
        width = vector_bytes()
        if width not in self._compiled:
            with self._compiling:
                self._compiled[width] = self._compiled.get(width) or self._compile()
        pairs = zip(arguments, self._dtypes, strict=True)
        function, _ = self._compiled[width]
        function(*[value if dtype is None else address(value, dtype) for value, dtype in pairs])


def _c_type(kind: type) -> Any:
    if issubclass(kind, Array):
        return ctypes.c_void_p
    return ctypes.c_int64 if kind is Integer else ctypes.c_double


def address(array: NDArray[Any], dtype: DTypeLike = float) -> int:
    """Return the address of an array's first entry. Keep the array while a kernel uses that."""
    if array.dtype != dtype or not array.flags.c_contiguous:
        raise TypeError(f"A kernel expects a contiguous array of {np.dtype(dtype)} here.")
    return array.ctypes.data
