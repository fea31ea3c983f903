from datetime import datetime

import edfio
import numpy as np
import pytest
import pyxdf

from rtmonitor.base.inputs import Marker
from tests.support.edf_files import ECG, write_edf
from tests.support.files import (
    fit_bytes,
    intervals_ms,
    ishne_bytes,
    read,
    refusal,
    save,
    xdf_bytes,
    xdf_stream,
)


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edf_and_bdf_equal_edfios(tmp_path, kind):
    path = write_edf(tmp_path, kind, annotations=[(0, "Recording starts"), (1.5, "Rückenlage"), (2, "QRS")])
    found, theirs = read(path), getattr(edfio, f"read_{kind.lower()}")(path)
    np.testing.assert_allclose(found.samples, theirs.signals[1].data, atol=1e-3)
    assert found.info.describe() == f"{kind.upper()}+, ECG, channel ECG II, 250 Hz, in uV, 0:00:20 long"
    assert found.of(Marker) == [Marker(0, "Recording starts", is_note=True), Marker(1.5, "Rückenlage")]
    assert read(path, channel="0").info.rate_hz == 125


def test_an_unlabelled_edf_channel_is_not_guessed(tmp_path):
    path = write_edf(tmp_path, labels=("Fp1", "Cz"))
    assert "--channel: 0 'Fp1', 1 'Cz'" in refusal(path, ECG)
    assert read(path, channel="cz").info.rate_hz == 250


def test_discontinuous_edf(tmp_path):
    data = write_edf(tmp_path, annotations=[(1, "start")]).read_bytes().replace(b"EDF+C", b"EDF+D")
    size = (len(data) - 1024) // 100
    cut = (data[: 1024 + 30 * size] + data[1024 + 50 * size :]).replace(b"100     0.2", b"80      0.2")
    found = read(save(tmp_path, cut))
    np.testing.assert_allclose(found.sample_times_s, np.r_[0:1500, 2500:5000] / 250)
    assert (found.gaps_s, found.info.duration_s) == ([6.0], pytest.approx(20))


def test_edf_headers_that_claim_too_much(tmp_path):
    data = write_edf(tmp_path).read_bytes()
    found = read(save(tmp_path, data.replace(b"100     0.2", b"999999990.2")))
    assert (len(found.samples), "claims 99,999,999" in found.info.warnings[0]) == (5000, True)
    assert read(save(tmp_path, data.replace(b"100     0.2", b"-1      0.2"))).info.warnings == []
    assert f"to {768 + 150 * 28} bytes" in refusal(save(tmp_path, data[:5000]), ECG[:1400])
    assert "ends early" in refusal(save(tmp_path, data[:400]))
    assert "limit" in refusal(save(tmp_path, data.replace(b"25      50      ", b"9999999999999999")))


def test_ishne(tmp_path):
    leads = np.array([ECG, -ECG])
    leads[1, 7] = -32768
    path = save(tmp_path, ishne_bytes(leads), "holter.ecg")
    found = read(path)
    np.testing.assert_allclose(found.samples, ECG * 0.002, rtol=1e-6)
    assert (found.info.channel, found.info.start) == ("I", datetime(2008, 11, 5, 9, 30))
    assert np.flatnonzero(np.isnan(read(path, channel="II").samples)).tolist() == [7]
    assert (
        "claims 2,000,000,000" in read(save(tmp_path, ishne_bytes(leads, claimed=2 * 10**9))).info.warnings[0]
    )
    assert "truncated" in refusal(save(tmp_path, ishne_bytes(leads)[:1001]), ECG[:119] * 0.002)


@pytest.mark.parametrize("stamped_every", [1, 7, 50])
def test_xdf_equals_pyxdfs_with_markers_on_the_signals_clock(tmp_path, stamped_every):
    times = [100 + n / 250 + 3 * (n >= 3500) if n % stamped_every == 0 else None for n in range(len(ECG))]
    data = xdf_bytes(
        xdf_stream(1, "acc", "Accelerometer", 200, [100.0], [1.0]),
        xdf_stream(2, "amp", "EEG", 250, times, np.c_[ECG * 0, ECG], ("Cz", "EKG"), offset_s=-40),
        xdf_stream(3, "keys", "Markers", 0, [562.5], ["upright"], offset_s=-500),
    )
    path = save(tmp_path, data, "rec.xdf")
    found = read(path)
    _, signal, keys = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    assert np.array_equal(found.samples, signal["time_series"][:, 1])
    np.testing.assert_allclose(
        found.sample_times_s, signal["time_stamps"] - signal["time_stamps"][0], atol=1e-3
    )
    assert found.phases == [(round(keys["time_stamps"][0] - signal["time_stamps"][0], 2), "upright")]
    assert (found.gaps_s, found.info.channel) == ([14.0], "amp/EKG")
    assert "truncated" in refusal(save(tmp_path, data[:-5]), ECG)


def test_xdf_intervals_and_ambiguity(tmp_path):
    rr_ms = intervals_ms()
    beats = xdf_stream(1, "strap", "RR", 0, 500 + np.cumsum(rr_ms) / 1000, rr_ms)
    found = read(save(tmp_path, xdf_bytes(beats, xdf_stream(2, "keys", "Markers", 0, [510.0], ["go"]))))
    assert (found.rr_ms.tolist(), found.phases) == (rr_ms.tolist(), [(10.0, "go")])
    two = [
        xdf_stream(key, name, "ECG", 250, np.arange(500) / 250, ECG[key:][:500])
        for key, name in enumerate("AB")
    ]
    path = save(tmp_path, xdf_bytes(*two))
    assert "0 'A', 1 'B'" in refusal(path, ECG[:500])
    assert read(path, channel="b").info.channel == "B"
    unnamed = xdf_stream(1, "strap", "", 0, np.cumsum(rr_ms) / 1000, rr_ms)
    slow = xdf_stream(2, "skin", "", 4, np.arange(50) / 4, np.ones(50))
    assert "no channel is labelled as ECG or intervals" in refusal(
        save(tmp_path, xdf_bytes(unnamed, slow)), rr_ms
    )
    amplifier = xdf_stream(3, "amp", "", 250, np.arange(len(ECG)) / 250, ECG)
    assert read(save(tmp_path, xdf_bytes(unnamed, slow, amplifier))).samples.tolist() == ECG.tolist()


def test_fit_takes_every_interval_of_a_message_and_sees_a_pause(tmp_path):
    messages = [
        message
        for second in [*range(0, 60, 2), *range(160, 200, 2)]
        for message in (second, [480, 520, 490, 510])
    ]
    found = read(save(tmp_path, fit_bytes(messages)))
    assert found.rr_ms.tolist() == [480, 520, 490, 510] * 50
    assert (found.gaps_s, found.info.duration_s) == ([60.0], pytest.approx(200))


def test_fit_without_beats_or_cut_short(tmp_path):
    assert "Log HRV" in refusal(save(tmp_path, fit_bytes([1, 2, 3])))
    assert "truncated" in refusal(save(tmp_path, fit_bytes([[800]] * 20)[:100]))


def test_xdf_markers_with_a_rate_or_with_numbers(tmp_path):
    times_s = np.arange(len(ECG)) / 250
    line = np.select([(times_s >= 3) & (times_s < 3.1), times_s >= 19], [7, 1234567])
    found = read(
        save(
            tmp_path,
            xdf_bytes(
                xdf_stream(1, "amp", "ECG", 250, times_s, ECG),
                xdf_stream(2, "task", "Markers", 100, [1.0, 2.0], ["go", "go"]),
                xdf_stream(3, "line", "Trigger", 250, times_s, line),
                xdf_stream(4, "task events", "", 0, [4.0, 5.0], [0, 2]),
                xdf_stream(5, "mouse", "Position", 0, [6.0], [3]),
            ),
        )
    )
    assert found.phases == [(1, "go"), (2, "go"), (3, "7"), (4, "0"), (5, "2"), (19, "1234567")]
    assert "'mouse' is left out" in found.info.warnings[0]


@pytest.mark.parametrize("resting", [0, 0xFF00])
def test_biosemis_triggers(tmp_path, resting):
    status = np.full(len(ECG), resting) + 0x10000 * (np.arange(len(ECG)) // 700 % 2) - 0x700000
    status[:5] += 11
    status[1250:1260] += 11
    status[2500:2600] += 12
    whole = (-(1 << 23), (1 << 23) - 1)
    signals = [
        edfio.BdfSignal(ECG * 1.0, 250, label="ECG"),
        edfio.BdfSignal(status * 1.0, 250, label="Status", physical_range=whole),
    ]
    edfio.Bdf(signals).write(tmp_path / "rec.bdf")
    assert read(tmp_path / "rec.bdf").phases == [
        (0, str(resting + 11)),
        (5, str(resting + 11)),
        (10, str(resting + 12)),
    ]
