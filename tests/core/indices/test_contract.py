"""What every index promises."""

import numpy as np
import pytest

from rtmonitor import Config
from rtmonitor.indices.base import AFTER_BREAK, CORRECTED
from rtmonitor.indices.dfa import Dfa
from rtmonitor.indices.hrv import TimeDomain
from rtmonitor.indices.narl.index import Narl
from rtmonitor.indices.pfd import Pfd
from rtmonitor.indices.pointwise import Pointwise
from rtmonitor.indices.wolf_trend import Wolf
from rtmonitor_simulators.scenarios import beat_times_s

CONFIG = Config()
MAKERS = {
    "pfd": Pfd,
    "wolf": lambda: Wolf(CONFIG.wolf),
    "time domain": lambda: TimeDomain(CONFIG.hrv),
    "dfa": lambda: Dfa(CONFIG.hrv),
    "narl": lambda: Narl(CONFIG.narl),
    "pointwise": lambda: Pointwise(CONFIG.pointwise),
}
NN_MS = np.diff(beat_times_s("rest")) * 1000
FLAGS = (
    np.random.default_rng(0)
    .choice([0, CORRECTED, AFTER_BREAK], len(NN_MS), p=[0.98, 0.01, 0.01])
    .astype(np.uint8)
)


@pytest.fixture(params=MAKERS.values(), ids=MAKERS)
def make(request):
    return request.param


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
