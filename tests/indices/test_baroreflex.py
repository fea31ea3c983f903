"""Each phase's pressures and baroreflex sensitivity."""

import itertools

import numpy as np
import pytest

from rtmonitor import Marker, RrChunk, analyze
from rtmonitor_simulators import tilts
from tests.support.baroreflex_trials import as_inputs, coupled_beats, phase_of
from tests.support.running import csv_table, play, recut, rhythm, simulated


@pytest.mark.parametrize("lag", [0, 1])
@pytest.mark.parametrize(
    ("gain", "noise_mmhg", "noise_ms"), [(3, 0.5, 3), (6, 1, 5), (12, 1, 10), (24, 1, 5)]
)
def test_a_built_in_gain_is_found_within_a_tenth(gain, lag, noise_mmhg, noise_ms):
    pressure = phase_of(*coupled_beats(gain, lag, noise_mmhg, noise_ms))["pressure"]
    assert pressure["brs_ms_per_mmhg"] == pytest.approx(gain, rel=0.1)
    assert pressure["sbp_mmhg"] == pytest.approx(120, abs=0.5) and pressure["brs_sequences"] > 20


def test_each_phase_has_its_own_figures_from_a_wave_without_a_protocol():
    supine, upright, _ = play(simulated("normal_tilt?kind=rr")).monitor.summary()["phases"]
    for phase, gain, dbp_mmhg in (
        (supine, tilts.SUPINE_BRS_MS_PER_MMHG, 72),
        (upright, tilts.UPRIGHT_BRS_MS_PER_MMHG, 80),
    ):
        assert phase["pressure"]["brs_ms_per_mmhg"] == pytest.approx(gain, rel=0.1)
        assert phase["pressure"]["dbp_mmhg"] == pytest.approx(dbp_mmhg, abs=2)
        assert not phase["pressure_remarks"]


def test_ectopic_beats_and_unknown_pressures_make_no_sequences():
    rr_ms, sbp_mmhg = coupled_beats(6)
    for beat in range(30, 300, 25):
        rr_ms[beat : beat + 2] = 550, 1250
        sbp_mmhg[beat : beat + 2] = 95, 130
        sbp_mmhg[beat + 10] = 0
    assert phase_of(rr_ms, sbp_mmhg)["pressure"]["brs_ms_per_mmhg"] == pytest.approx(6, rel=0.001)


def test_the_figures_do_not_depend_on_how_the_input_is_cut():
    inputs = [Marker(140, "second"), *as_inputs(*coupled_beats(8, 1, 1, 5))]
    whole, cut = (
        play(each).monitor.summary()["phases"] for each in (inputs, recut(inputs, itertools.cycle((1, 7))))
    )
    assert [phase["pressure"] for phase in whole] == [phase["pressure"] for phase in cut]


def test_a_null_has_its_reason_and_no_pressure_has_no_key():
    beats = RrChunk(rhythm((60, 120)))
    assert "pressure" not in play([beats]).monitor.summary()["phases"][0]
    first, second = play([Marker(30, "120/80"), Marker(60, "next"), beats]).monitor.summary()["phases"]
    assert (first["pressure"]["sbp_mmhg"], first["pressure"]["brs_ms_per_mmhg"]) == (120, None)
    assert "successive" in first["pressure_remarks"]["brs_ms_per_mmhg"]
    assert set(second["pressure_remarks"].values()) == {"no readable pressure"}
    assert phase_of(*coupled_beats(0))["pressure_remarks"]["brs_ms_per_mmhg"] == "under 3 sequences"


def test_a_cohort_has_the_pressures_and_the_response(tmp_path):
    folder = tmp_path / "study"
    folder.mkdir()
    np.savetxt(folder / "ann.txt", rhythm((65, 500)), fmt="%.0f")
    typed = [(100, "130/80"), (150, "upright"), (210, "100/70"), (330, "98/66"), (400, "supine")]
    with pytest.warns(UserWarning, match="cuff"):
        analyze(folder, protocol="tilt", markers=typed, out=tmp_path / "out")
    rows = csv_table(tmp_path / "out" / "cohort.csv")
    cells = [(row["sbp_mmhg"], row["response"]) for row in rows]
    assert cells == [("130.0", ""), ("99.0", "orthostatic_hypotension"), ("", "")]
