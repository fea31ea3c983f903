"""What every index promises. The registry says which there are."""

import numpy as np
import pytest

from rtmonitor import Config, Monitor
from rtmonitor.base.columns import GATE_WINDOWS, Shown
from rtmonitor.base.events import AFTER_BREAK, CORRECTED
from rtmonitor.indices.index import Index
from rtmonitor.indices.registry import INDICES, make_indices
from rtmonitor_simulators.scenarios import beat_times_s
from tests.support.members import subclasses

CONFIG = Config().changed({"pointwise.enabled": True})
NN_MS = np.diff(beat_times_s("rest")) * 1000
FLAGS = (
    np.random.default_rng(0)
    .choice([0, CORRECTED, AFTER_BREAK], len(NN_MS), p=[0.98, 0.01, 0.01])
    .astype(np.uint8)
)


@pytest.fixture(params=INDICES, ids=lambda make: type(make(CONFIG)).__name__)
def make(request):
    return lambda: request.param(CONFIG)


def test_every_index_is_registered():
    assert {type(index) for index in make_indices(CONFIG)} == subclasses(Index, "rtmonitor.indices")


def test_its_columns_are_its_own_and_can_be_shown(make):
    names = [column.name for column in Monitor(CONFIG).columns]
    for column in make().columns:
        assert names.count(column.name) == 1
        assert column.gate_beats in GATE_WINDOWS
        assert column.title or not column.shown
        assert column.shown & Shown.PHASE_MEAN or not column.shown & (Shown.PHASE_CHANGE | Shown.PHASE_TABLE)


def test_cuts_leave_no_trace(make):
    whole, index = make().update(NN_MS, FLAGS), make()
    cuts = np.sort(np.random.default_rng(1).integers(0, len(NN_MS), 700))
    parts = [index.update(*part) for part in zip(np.split(NN_MS, cuts), np.split(FLAGS, cuts), strict=True)]
    np.testing.assert_array_equal(np.concatenate(parts), whole)
    assert whole.shape == (len(NN_MS), len(index.columns))
    assert np.isfinite(whole[-300:]).any(axis=0).all()


def test_it_is_empty_with_a_reason_before_there_is_data(make):
    index = make()
    assert np.isnan(index.update(NN_MS[:3], FLAGS[:3])).all()
    assert all(index.remark(column.name) for column in index.columns)


def test_wild_intervals_give_no_infinity(make):
    wild_ms = np.exp(np.random.default_rng(2).uniform(0, 14, 1500))
    assert not np.isinf(make().update(wild_ms, np.zeros(len(wild_ms), np.uint8))).any()
