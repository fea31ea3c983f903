"""The one way that functions are compiled, and a cache that follows all that a kernel depends on."""

import functools
import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from .interpreting import interpreted

F = TypeVar("F", bound=Callable[..., Any])
DECLARED: set[str] = set()
"""The full names of the functions that may be compiled, for showing progress."""
_ARRAY_MAKERS = frozenset(("empty", "zeros"))
"""Compiled code gets new arrays from these two alone. Loading such a kernel also imports much more of numba."""


@functools.cache
def _digest_of(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


def _describe_code(code: CodeType, scope: dict[str, Any], seen: set[int]) -> Iterator[object]:
    yield code.co_code, code.co_names, code.co_varnames
    for constant in code.co_consts:
        yield from _describe_code(constant, scope, seen) if isinstance(constant, CodeType) else (constant,)
    for value in (scope[name] for name in code.co_names if name in scope):
        # The code does not say which module an attribute was taken from, so every match counts.
        is_module = isinstance(value, ModuleType)
        for used in [vars(value).get(name) for name in code.co_names] if is_module else [value]:
            yield from _describe(used, seen)


def _describe(value: Any, seen: set[int]) -> Iterator[object]:
    """What numba freezes into machine code when a kernel names this value."""
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        options = value.targetoptions.items()
        yield sorted((key, sorted(option) if isinstance(option, set) else option) for key, option in options)
        yield from _describe(value.py_func, seen)
    elif isinstance(value, numba.core.extending._Intrinsic):
        yield _digest_of(value._defn.__code__.co_filename)  # Its file also defines the operators.
    elif isinstance(value, FunctionType):
        if id(value) not in seen and not value.__module__.startswith(("numba", "numpy")):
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


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba watches only the kernel's own file, so it would go on running a callee's old code."""

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher

    def load_overload(self, signature: object, context: object) -> object:
        # Only now, at the first call, does everything that the kernel names exist.
        description = repr(list(_describe(self._dispatcher, set())))
        self._cache_file._source_stamp = hashlib.sha256(description.encode()).digest()
        # Numba would first import its whole compiler, and scipy with it. Machine code needs only the runtime.
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
        return None


def _declare(function: Callable[..., Any], **options: Any) -> Any:
    DECLARED.add(f"{function.__module__}.{function.__name__}")
    # Counting references to arrays can cost more than the arithmetic, and only a function that makes one needs it.
    makes_arrays = not _ARRAY_MAKERS.isdisjoint(function.__code__.co_names)
    return numba.njit(error_model="numpy", _nrt=makes_arrays, **options)(function)


def _compile(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return cast(F, interpreted(function))
    dispatcher = _declare(function, nogil=True, **options)
    with suppress(RuntimeError):  # There is nowhere to write a cache.
        dispatcher._cache = _Cache(dispatcher)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile with strict IEEE arithmetic."""
    return _compile(function)


def vector_kernel(function: F) -> F:
    """Compile with sums free to be reordered, which lets them vectorise. NaN and inf keep their meaning.

    A sum must then span the same elements however the input was cut, or results would depend on the cut.
    """
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def helper(function: F) -> F:
    """Compile a function that only kernels call. Leaving out its Python entry point saves compile time."""
    return cast(F, _declare(function, no_cpython_wrapper=True, no_cfunc_wrapper=True))


def inline_helper(function: F) -> F:
    """A helper that runs for every sample, where a call would cost as much as its work."""
    return cast(F, _declare(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True))
