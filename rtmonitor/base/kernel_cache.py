"""The machine code of kernels on disk. It is numba's own cache, made safer and quicker to load."""

import functools
import hashlib
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys

_LONGEST_WAIT_S = 120.0
"""For another process's compile. That process may have been suspended."""
_POLL_S = 0.05


@functools.cache
def _digest_of(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


def _is_library(module_name: str) -> bool:
    return module_name.partition(".")[0] in ("math", "numba", "numpy")


def _describe_code(code: CodeType, scope: dict[str, Any], seen: set[int]) -> Iterator[object]:
    yield code.co_code, code.co_names, code.co_varnames
    for constant in code.co_consts:
        yield from _describe_code(constant, scope, seen) if isinstance(constant, CodeType) else (constant,)
    for value in (scope[name] for name in code.co_names if name in scope):
        if not isinstance(value, ModuleType):
            yield from _describe(value, seen)
        elif not _is_library(value.__name__):
            # The code does not say which module an attribute was taken from, so every match counts.
            for name in code.co_names:
                yield from _describe(vars(value).get(name), seen)


def _describe(value: Any, seen: set[int]) -> Iterator[object]:
    """What numba freezes into machine code when a kernel names this value."""
    if hasattr(value, "targetoptions"):  # A kernel or a helper.
        options = value.targetoptions.items()
        yield sorted((key, sorted(option) if isinstance(option, set) else option) for key, option in options)
        yield from _describe(value.py_func, seen)
    elif isinstance(value, numba.core.extending._Intrinsic):
        yield _digest_of(value._defn.__code__.co_filename)  # Its file also defines the operators.
    elif isinstance(value, FunctionType):
        if id(value) not in seen and not _is_library(value.__module__):
            seen.add(id(value))
            yield from _describe_code(value.__code__, value.__globals__, seen)
            yield from _describe(value.__defaults__, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, type):
        yield value.__name__, list(value) if issubclass(value, Enum) else getattr(value, "_fields", ())
    elif isinstance(value, int | float | complex | str | bytes | Enum | np.generic | np.dtype):
        yield value


@functools.cache
def _empty_bitcode() -> Any:
    return llvm.parse_assembly("").as_bitcode()


class _StoredEnvironment:
    """Numba stores the module of each function in a kernel, and imports it on loading. Machine code needs none."""

    def __init__(self, environment: Any) -> None:
        self._environment = environment

    def __reduce__(self) -> tuple[Any, ...]:
        rebuild, (_module_name, *rest) = self._environment.__reduce__()
        return rebuild, ("builtins", *rest)


class _Loader(CompileResultCacheImpl):  # type: ignore[misc]
    """Beside the machine code lies its LLVM bitcode, which numba would parse at once. That is most of the time and
    memory of loading, and is needed only to compile another kernel that calls this one."""

    def reduce(self, compiled: Any) -> tuple[Any, ...]:
        *rest, environments = super().reduce(compiled)
        return *rest, tuple(map(_StoredEnvironment, environments))

    def rebuild(self, context: Any, payload: tuple[Any, ...]) -> Any:
        (name, kind, (machine_code, bitcode)), function, *rest = payload
        if (
            b"NRT_" in machine_code
        ):  # It makes arrays, so it calls numba's runtime, which is compiled on each start.
            rtsys.initialize(context)
        # Numba would have learnt the entry point's name from the bitcode.
        context.codegen()._engine._defined_symbols.add(function.llvm_cpython_wrapper_name)
        loaded = super().rebuild(context, ((name, kind, (machine_code, _empty_bitcode())), function, *rest))
        loaded.library._get_module_for_linking = functools.cache(lambda: llvm.parse_bitcode(bitcode))
        return loaded


def _wait_for_lock(descriptor: int) -> None:
    """The system ends the lock when the file is closed, so a crash leaves none behind. Windows goes without."""
    if sys.platform != "win32":
        import fcntl

        deadline_s = time.monotonic() + _LONGEST_WAIT_S
        while time.monotonic() < deadline_s:
            with suppress(BlockingIOError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return
            time.sleep(_POLL_S)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """It is renewed when any code or constant that the kernel uses changes, in whatever file. Numba watches only the
    kernel's own file, so it would go on running a callee's old code.

    Raises RuntimeError if there is nowhere to write it.
    """

    _impl_class = _Loader

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        description = repr([_digest_of(__file__), *_describe(kernel, set())])
        self._cache_file._source_stamp = hashlib.sha256(description.encode()).digest()

    def load_overload(self, signature: object, context: object) -> object:
        """Numba's own would first import its whole compiler, and scipy with it."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
        return None

    @contextmanager
    def one_process_at_a_time(self) -> Iterator[None]:
        """A process that needs a kernel which another is compiling waits for it, and then finds it here."""
        with ExitStack() as stack:
            with suppress(OSError):  # Some network drives have no locks.
                path = Path(self.cache_path, f"{self._impl.filename_base}.lock")
                _wait_for_lock(stack.enter_context(path.open("ab")).fileno())
            yield
