"""What a Dask worker runs. It is sent as source text, since bytecode crashes any other version of Python.

So it must also load on an older Python, and where rtmonitor is missing or different.
"""

from __future__ import annotations

import pickle
import sys

DONE, REFUSED, WAS_BEGUN = "done", "refused", "was begun"


def installation() -> str:
    try:
        from rtmonitor.runtime.receipts import build_id

        build = build_id()
    except Exception:  # Another version may fail in any way.
        build = "another version, or none,"
    return f"{build} on Python {sys.version_info[0]}.{sys.version_info[1]}"


def work(expected: str, name: str, pickled: bytes) -> tuple[str, object]:
    """Dask hands a dead worker's tasks to the next, which they may kill too. A flag on the scheduler stops that."""
    from distributed import Event, get_client, get_worker

    if (found := installation()) != expected:
        return REFUSED, {str(get_worker().name): found}
    begun = Event(name, get_client())
    if begun.is_set():
        return WAS_BEGUN, None
    begun.set()
    function, argument = pickle.loads(pickled)
    result = pickle.dumps(function(argument))
    begun.clear()
    return DONE, result
