"""Kernels as plain Python, under NUMBA_DISABLE_JIT=1, so that a debugger or a coverage tool can follow them.

That is a thousand times slower, and sums of single-precision numbers may round differently.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

LINE_BYTES = 64


class _Fields:
    """One record, whose fields are attributes as they are in compiled code."""

    def __init__(self, stored: np.void) -> None:
        vars(self)["_stored"] = stored

    def __getattr__(self, name: str) -> Any:
        value = self._stored[name]
        if isinstance(value, np.void):
            value = _Fields(value)
        elif isinstance(value, np.generic):
            # Floats stay numpy's, which divide by zero without an error.
            return value if isinstance(value, np.floating) else value.item()
        vars(self)[name] = value  # A view stays true, so it need not be made again.
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        self._stored[name] = value._stored if isinstance(value, _Fields) else value


class _Records:
    def __init__(self, stored: NDArray[np.void]) -> None:
        self._stored = stored

    def __getitem__(self, index: int) -> _Fields:
        return _Fields(self._stored[index])


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def run(*arguments: Any) -> Any:
        given = (
            _Records(each) if isinstance(each, np.ndarray) and each.dtype.names else each
            for each in arguments
        )
        with np.errstate(all="ignore"):
            return function(*given)

    return run


def _lanes_at(array: NDArray[Any], at: Any, count: int) -> NDArray[Any]:
    """Lanes may run on into the next row, as they do in memory."""
    first = np.ravel_multi_index(tuple(map(int, at)) if isinstance(at, tuple) else (int(at),), array.shape)
    return array.reshape(-1)[first : first + count]


def _store(array: NDArray[Any], at: Any, lanes: NDArray[Any]) -> None:
    _lanes_at(array, at, len(lanes))[:] = lanes


def _spread(number: Any) -> NDArray[Any]:
    return np.full(LINE_BYTES // np.asarray(number).itemsize, number)


PLAIN_LANES: dict[str, Callable[..., Any]] = {
    "load": lambda array, at: _lanes_at(array, at, LINE_BYTES // array.itemsize).copy(),
    "load_wide": lambda array, at, count: _lanes_at(array, at, count).copy(),
    "store": _store,
    "spread": _spread,
    "lane": lambda lanes, at: lanes[at],
    "where": np.where,
    "lesser": lambda a, b: np.where(b < a, b, a),
    "greater": lambda a, b: np.where(b > a, b, a),
    "magnitude": np.abs,
    "root": np.sqrt,
    "fused": lambda a, b, c: a * b + c,
    "lowest": np.min,
    "highest": np.max,
    "total": np.sum,
}
"""The twin of each operation in `lanes.py`."""
