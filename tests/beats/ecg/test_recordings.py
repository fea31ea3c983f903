"""Floors on public recordings. The network was trained on mitdb, but on nothing else that is used here."""

from dataclasses import replace

import numpy as np
import pytest

from rtmonitor.base.signals import EcgChunk
from rtmonitor.beats.ecg.results import POSITION, QUALITY, SHAPE, TraceState
from rtmonitor.sources import SourceOptions, open_stored
from tests.support import detector_measures as measures
from tests.support.detector_measures import Run, read_all, total
from tests.support.detector_trials import beats_in_pause, detect, recovers, spans_s
from tests.support.scoring import Record, Score, read_record, score
from tests.support.traces import assert_same_in_any_unit


@pytest.fixture(scope="module")
def mitdb(data):
    return {record.name: Run(record) for record in read_all("mitdb")}


def read_ecg(path, channel=None):
    source = open_stored(str(path), SourceOptions(channel=channel))
    chunks = [chunk for chunk in source.read() if isinstance(chunk, EcgChunk)]
    return np.concatenate([chunk.samples for chunk in chunks]), chunks[0].rate_hz


def test_scoring_pairs_each_beat_once_and_leaves_out_the_start_and_flutter():
    beats_s = np.array([10.0, 301, 302, 303, 304, 320])
    record = Record("", np.empty(0, np.float32), 360, beats_s, np.array(["N"] * 6), np.array([[310.0, 315]]))
    assert score(record, np.array([5, 300.9, 301.05, 302.16, 303.14, 312, 320])) == Score(3, 2, 2)
    assert score(record, np.empty(0)) == Score(0, 5, 0)


def test_record_100_from_its_start(mitdb):
    assert abs(len(mitdb["100"].peaks) - 2273) <= 2
    assert mitdb["100"].found_s[0] < 1.1


def test_mitdb_accuracy_delay_and_shapes(mitdb):
    runs = list(mitdb.values())
    assert total(runs).f1_pct > 99.9
    assert (np.percentile(measures.delays_s(runs), (50, 99)) < (0.25, 0.5)).all()
    assert measures.other_shape_pct(runs, "V") > 90
    assert measures.other_shape_pct(runs, "NLR") < 1.5


def test_mitdb_at_130_hz_and_inverted(mitdb):
    runs = list(mitdb.values())
    slow = [Run(run.record.resampled(130)) for run in runs]
    assert abs(total(slow).f1_pct - total(runs).f1_pct) < 0.05
    assert measures.rr_error_ms(runs, slow) < 2
    for run in runs[::4]:
        assert np.array_equal(Run(replace(run.record, samples=-run.record.samples)).found_s, run.found_s)


@pytest.mark.parametrize("rate_hz", [100, 128, 257, 1000])
def test_a_hard_record_at_other_rates(mitdb, rate_hz):
    assert total([Run(mitdb["203"].record.resampled(rate_hz))]).f1_pct > 99.3


@pytest.mark.parametrize(
    ("name", "record", "channel", "start_s"),
    [("mitdb", "212", 1, 0), ("mitdb", "207", 0, 1560), ("mitdb", "108", 0, 0), ("nstdb", "118e00", 0, 260)],
)
def test_the_unit_and_the_sign_change_no_bit(data, name, record, channel, start_s):
    assert_same_in_any_unit(read_record(name, record, channel).samples[360 * start_s :][: 360 * 120], 360)


def test_mitdb_second_channel(data):
    assert total([Run(record) for record in read_all("mitdb", 1)]).f1_pct > 99.2


def test_noise_stress(data):
    runs = [Run(record) for record in read_all("nstdb")]
    assert total(runs).f1_pct > 96
    assert measures.kept_true_pct(runs) > 99.8
    assert measures.clean_kept_pct(runs) > 99
    assert measures.false_silences_s(runs) == []
    assert measures.false_fibrillations(runs) == 0
    noisy_s = {run.record.name: np.diff(run.spans_s(TraceState.NOISY)).sum() for run in runs}
    assert noisy_s["118e24"] == 0 and 700 < noisy_s["118e_6"] < 830  # It has 780 s of noise.


def test_silence_means_a_pause(mitdb):
    overloaded = ("116", "203", "208")  # Their amplifier passes no beats for some seconds.
    assert measures.false_silences_s([run for name, run in mitdb.items() if name not in overloaded]) == []
    kept, pauses = measures.pauses_kept(mitdb["232"])
    assert kept == pauses > 10
    assert [name for name, run in mitdb.items() if beats_in_pause(run.record, 600, 60)] == []
    assert sum(beats_in_pause(run.record, 600, 30, p_waves=True) > 0 for run in mitdb.values()) <= 2


@pytest.mark.parametrize("gain", [0.1, 10])
def test_recovery_from_a_change_of_amplitude(mitdb, gain):
    assert sum(not recovers(run.record, 600, gain) for run in mitdb.values()) <= 1


def test_small_escape_beats_of_a_new_shape_count_after_flutter(mitdb):
    found_s = mitdb["207"].found_s
    assert found_s[(found_s > 1639) & (found_s < 1646)] == pytest.approx([1640.5, 1642.8, 1645.3], abs=0.15)


def test_flutter_is_called_and_nothing_else(mitdb):
    calls = measures.flutter_calls(mitdb["207"].record)
    assert len(calls) == 4 and all(delay_s < 6.2 and held for delay_s, held in calls)
    assert measures.false_fibrillations(list(mitdb.values())) == 0


def test_a_strap_in_trigeminy(data):
    peaks, changes = detect(*read_ecg(data / "polar_h10" / "polar_h10.csv"))
    intervals = np.diff(peaks[:, POSITION])
    early = (intervals[1:] < 0.8 * intervals[:-1]) & (intervals[1:] < 0.75 * np.median(intervals))
    assert len(changes) == 0 and intervals.max() < 2 * np.median(intervals)
    assert early.sum() > 200 and (peaks[2:, SHAPE][early] < 0.5).mean() > 0.9
    assert (peaks[2:, SHAPE][~early] < 0.5).mean() < 0.05


def test_tall_t_waves_give_the_beats_of_the_other_leads(data):
    path = data / "formats" / "ishne" / "three_lead.ecg"
    counts = [len(detect(*read_ecg(path, channel))[0]) for channel in "012"]
    assert np.ptp(counts) < 0.015 * counts[0]


def test_a_recorder_that_nobody_wears_has_no_beats(data):
    samples, rate_hz = read_ecg(data / "formats" / "edf" / "faros.EDF")
    peaks, changes = detect(samples, rate_hz)
    assert len(peaks) == 0
    assert np.diff(spans_s(changes, TraceState.NOISY, rate_hz, 78)).sum() > 70


def test_beats_follow_two_minutes_of_rail_to_rail_noise(data):
    samples, rate_hz = read_ecg(data / "formats" / "edf" / "two_lead_edfplus.edf")
    peaks, _ = detect(samples, rate_hz)
    trusted_s = peaks[peaks[:, QUALITY] >= 0.5, POSITION] / rate_hz
    assert 108 < trusted_s[0] < 116
    assert abs(((trusted_s > 130) & (trusted_s < 700)).sum() - 1102) <= 2
