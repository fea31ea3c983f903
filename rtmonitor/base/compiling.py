"""The one way that functions are compiled."""

import functools
from collections.abc import Callable
from contextlib import nullcontext, suppress
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.np import numpy_support

from .interpreting import interpreted
from .kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])
DECLARED: set[str] = set()
"""The full names of the functions that may be compiled, for showing progress."""
_ARRAY_MAKERS = frozenset(("empty", "zeros"))
"""Compiled code gets new arrays from these two alone. Loading such a kernel also starts numba's runtime."""

_element_type = functools.cache(numpy_support.from_dtype)
_may_compile = ContextVar("may_compile", default=True)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """What `numba.njit(cache=True)` makes, less the work that a start with a filled cache does not need."""

    def compile(self, signature: object) -> object:
        """Numba calls this for each new set of argument types. It tries the cache first."""
        with global_compiler_lock:
            cache = self._disk_cache
            with cache.one_process_at_a_time() if cache and _may_compile.get() else nullcontext():
                return super().compile(signature)

    @functools.cached_property
    def _disk_cache(self) -> KernelCache | None:
        """Opened at the first call, since only then does everything that the kernel names exist."""
        try:
            self._cache = KernelCache(self)
        except RuntimeError:  # There is nowhere to write one.
            return None
        return self._cache

    def typeof_pyval(self, value: object) -> object:
        """Numba's own would import numpy.ma, and work out a record's type anew each time."""
        if type(value) is not np.ndarray:
            return super().typeof_pyval(value)
        layout, is_readonly = numpy_support.map_layout(value), not value.flags.writeable
        array_type = numba.types.Array(_element_type(value.dtype), value.ndim, layout, readonly=is_readonly)
        self._types_active_call.add(array_type)  # The caller needs it to stay alive.
        return array_type

    def _compilation_chain_init_hook(self) -> None:
        """Numba's own searches every installed package for plug-ins. The compiler does that too, when it runs."""


class _HelperDispatcher(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, kws: Any) -> object:
        """Numba's own would compile the helper again for each constant that it is called with."""
        return super().get_call_template([numba.types.unliteral(each) for each in args], kws)


class _Helper:
    """Numba takes it for a compiled function. Only the compiler needs one, so a start from the cache makes none."""

    def __init__(self, function: Callable[..., Any], targetoptions: dict[str, Any]) -> None:
        self.py_func, self.targetoptions = function, targetoptions

    @functools.cached_property
    def _numba_type_(self) -> object:
        self._dispatcher = _HelperDispatcher(self.py_func, targetoptions=self.targetoptions)
        return self._dispatcher._numba_type_


def _declare(kind: Any, function: F, **options: Any) -> F:
    DECLARED.add(f"{function.__module__}.{function.__name__}")
    # Counting references to arrays can cost more than the arithmetic, and only a function that makes one needs it.
    makes_arrays = not _ARRAY_MAKERS.isdisjoint(function.__code__.co_names)
    options |= {"nopython": True, "boundscheck": None, "error_model": "numpy", "_nrt": makes_arrays}
    return cast(F, kind(function, targetoptions=options))


def _kernel(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return cast(F, interpreted(function))
    return _declare(_Kernel, function, nogil=True, no_cfunc_wrapper=True, **options)


def _helper(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return function
    return _declare(_Helper, function, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)


def kernel(function: F) -> F:
    """Compile with strict IEEE arithmetic."""
    return _kernel(function)


def vector_kernel(function: F) -> F:
    """Compile with sums free to be reordered, which lets them vectorise. NaN and inf keep their meaning.

    A sum must then span the same elements however the input was cut, or results would depend on the cut.
    """
    return _kernel(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def helper(function: F) -> F:
    """Compile a function that only kernels call. Leaving out its Python entry point saves compile time."""
    return _helper(function)


def inline_helper(function: F) -> F:
    """A helper that runs for every sample, where a call would cost as much as its work."""
    return _helper(function, forceinline=True)


class _NotCached(Exception):
    pass


class _RefuseToCompile(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        if not _may_compile.get():  # It hears other threads too.
            raise _NotCached

    def on_end(self, _: object) -> None:
        pass


def runs_from_cache(run: Callable[[], object]) -> bool:
    """Calls `run`, which loads the kernels that it uses, but gives up at once if one would have to be compiled."""
    earlier = _may_compile.set(False)
    try:
        with suppress(_NotCached), event.install_listener("numba:compile", _RefuseToCompile()):
            run()
            return True
        return False
    finally:
        _may_compile.reset(earlier)
