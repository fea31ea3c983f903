import importlib.util

import numpy as np
import pytest

from rtmonitor import pfd, wolf_lle
from rtmonitor.base.events import AFTER_BREAK, CORRECTED
from rtmonitor.indices import stretch
from rtmonitor_simulators.systems import henon
from tests.support.known_systems import linear_noise
from tests.support.narl_series import resting
from tests.support.peer_hrv import TIME_DOMAIN, neurokit_hrv, own_hrv, tone

NN_MS = resting(700) + 40 * linear_noise(0, (-0.9,), 700) / 2.3


def test_equals_neurokit(need):
    need(importlib.util.find_spec("neurokit2"), "NeuroKit2 is not installed")
    ours, theirs = own_hrv(NN_MS).figures, neurokit_hrv(NN_MS)
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, rel=1e-6)
    assert (ours["pfd"], ours["lle"]) == pytest.approx((pfd(NN_MS), wolf_lle(NN_MS)))


@pytest.mark.parametrize("mean_ms", [450, 800, 1200])
@pytest.mark.parametrize("duration_s", [125, 300, 1000])
@pytest.mark.parametrize(("hz", "band", "other"), [(0.1, "lf", "hf"), (0.25, "hf", "lf"), (0.36, "hf", "lf")])
def test_a_tone_has_its_power(mean_ms, duration_s, hz, band, other):
    figures = own_hrv(tone(hz, mean_ms, duration_s)).figures
    assert figures[f"{band}_ms2"] == pytest.approx(1800, rel=0.015)
    assert figures[f"{other}_nu"] < 0.5
    assert band == "lf" or figures["hf_peak_hz"] == pytest.approx(hz, abs=0.001)


def test_no_difference_is_taken_across_a_break():
    flags = np.zeros(200, np.uint8)
    flags[100] = AFTER_BREAK
    figures = own_hrv([800, 810] * 50 + [1100, 1110] * 50, flags).figures
    assert (figures["rmssd_ms"], figures["pnn50_pct"]) == pytest.approx((10, 0))


def test_blocks_change_only_what_they_must(monkeypatch):
    nn_ms = resting(6000) + np.linspace(0, 200, 6000)
    whole = own_hrv(nn_ms).figures
    monkeypatch.setattr(stretch, "BLOCK_BEATS", 1024)
    in_blocks = own_hrv(nn_ms).figures
    for name in (*TIME_DOMAIN, "pfd"):
        assert in_blocks[name] == pytest.approx(whole[name], rel=1e-9)
    for name in ("lf_ms2", "hf_ms2", "dfa_alpha1", "dfa_alpha2"):
        assert in_blocks[name] == pytest.approx(whole[name], rel=0.05)


@pytest.mark.parametrize(
    ("nn_ms", "known", "reason"),
    [
        (NN_MS[:0], 0, "too short"),
        (NN_MS[:9], 0, "too short"),
        (NN_MS[:30], 6, "too short"),
        (NN_MS[:90], 10, "too short"),
        ([800] * 400, 6, "constant|fitted"),
        ([780, 820] * 200, 6, "alternating|fitted"),
    ],
)
def test_every_null_has_its_reason(nn_ms, known, reason):
    figures, remarks = own_hrv(nn_ms, with_idle=True)
    assert list(figures) == [column.name for column in stretch.PHASE_HRV_COLUMNS]
    assert {name for name, value in figures.items() if value is None} == set(remarks)
    assert len(figures) - len(remarks) == known
    assert all(any(word in remark for word in reason.split("|")) for remark in remarks.values())


def test_a_stretch_that_is_too_corrected_has_no_figures():
    figures, remarks = own_hrv(NN_MS, np.resize(np.uint8([CORRECTED, 0, 0, 0]), len(NN_MS)))
    assert set(figures.values()) == {None}
    assert set(remarks.values()) == {"too corrected: 25 % bad intervals"}


def test_the_band_holds_linear_noise_and_not_chaos():
    def place(series):
        figures = own_hrv(
            np.round(800 + 50 * (series - series.mean()) / series.std()), with_idle=True
        ).figures
        return np.searchsorted(
            [figures["idle_surrogate_low"], figures["idle_surrogate_high"]], figures["idle"]
        )

    assert [place(henon(length).x) for length in (300, 2000, 30_000)] == [2, 2, 2]
    assert sum(place(linear_noise(seed, (-0.9, 0.5), 300)) == 1 for seed in range(12)) >= 10
