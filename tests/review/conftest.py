import numpy as np
import pytest

from tests.support.forked import rtmonitor
from tests.support.running import rhythm


@pytest.fixture
def study(tmp_path):
    """Three people's rr.txt: P01 is clean, P02 has many early beats, and P03 a stop of 9 s."""
    for number in (1, 2, 3):
        rr_ms = rhythm((70, 330), seed=number).round()
        if number == 2:
            rr_ms[20:-20:8] *= 0.6
            rr_ms[21:-20:8] *= 1.4
        if number == 3:
            rr_ms[200] = 9000
        (tmp_path / f"in/P0{number}").mkdir(parents=True)
        np.savetxt(tmp_path / f"in/P0{number}/rr.txt", rr_ms, "%d")
    return tmp_path


@pytest.fixture
def analysed(study):
    rtmonitor("analyze", "in", "--out", "results", "--report", "--jobs", 1, cwd=study)
    return study
