import copy
import math
import pickle

import numba
import numpy as np
import pytest
from mypy import api

from rtmonitor.base.arrays import Floats, Samples
from rtmonitor.base.records import Record, array


class Inner(Record):
    is_set: bool = True
    grid: Samples = array(2, 3, fill=0.5)


class Outer(Record):
    beats: int
    least_ms: float = math.inf
    inner: Inner


class Longer(Outer):
    recent_ms: Floats = array(4)


def test_the_layout_and_the_first_values_follow_from_the_class():
    record = Longer()
    assert Longer.dtype.names == ("beats", "least_ms", "inner", "recent_ms")
    assert (record.beats, record.least_ms, record.inner.is_set) == (0, math.inf, True)
    assert record.inner.grid.dtype == np.float32
    assert record.inner.grid.tolist() == [[0.5] * 3] * 2


@pytest.mark.parametrize("clone", [lambda r: r, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))])
def test_python_and_a_kernel_share_the_memory(clone):
    record = clone(Longer())
    record.beats, record.inner.is_set, record.inner.grid[1, 2] = 2, False, 7
    _add(record.memory)
    assert record.least_ms == 9
    assert Longer().inner.grid[1, 2] == 0.5


@numba.njit
def _add(memory):
    record = memory[0]
    record.least_ms = record.beats + record.inner.grid[1, 2] + record.inner.is_set


def test_what_cannot_be_a_field_is_refused():
    with pytest.raises(TypeError, match=r"Bad\.values must be"):
        type("Bad", (Record,), {"__annotations__": {"values": Floats}})
    with pytest.raises(TypeError, match="called memory"):
        type("Bad", (Record,), {"__annotations__": {"memory": int}})
    with pytest.raises(ValueError, match="baets"):
        Outer().baets = 1


MISSPELT = """
from rtmonitor.base.compiling import kernel
from rtmonitor.base.records import Memory, Record

class Counter(Record):
    beats: int

@kernel
def count(memory: Memory[Counter]) -> None:
    memory[0].beats += 1
    memory[0].baets = 0

count(Counter().memory)
print(Counter().betas)
"""


def test_a_misspelt_field_fails_the_type_check(tmp_path, pytestconfig, monkeypatch):
    monkeypatch.chdir(pytestconfig.rootpath)
    (tmp_path / "misspelt.py").write_text(MISSPELT)
    report, _, _ = api.run([str(tmp_path / "misspelt.py")])
    assert '"Counter" has no attribute "baets"' in report
    assert '"Counter" has no attribute "betas"' in report
    assert "Found 2 errors" in report


def test_an_array_of_whole_cache_lines_starts_on_one():
    class Lined(Record):
        is_set: bool
        row: Floats = array(16)

    class Holder(Record):
        beats: int
        lined: Lined

    assert all(Holder().lined.row.ctypes.data % 64 == 0 for _ in range(8))
