"""The one way that functions are compiled. A kernel may use kernels and constants of its own folder only."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


@functools.cache
def _folder_stamp(folder: Path) -> tuple[tuple[str, float, int], ...]:
    return tuple((p.name, p.stat().st_mtime, p.stat().st_size) for p in sorted(folder.glob("*.py")))


def _compile(function: F, **options: Any) -> F:
    try:
        dispatcher = numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    except RuntimeError:  # Nowhere to write a cache.
        return cast(F, numba.njit(nogil=True, error_model="numpy", **options)(function))
    # Numba watches only the caller's file, so after an update it would go on running a callee's old code.
    cache_file = getattr(getattr(dispatcher, "_cache", None), "_cache_file", None)
    if cache_file is not None:
        cache_file._source_stamp = _folder_stamp(Path(function.__code__.co_filename).parent)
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
    return cast(F, numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function))
