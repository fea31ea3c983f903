import csv
from datetime import datetime

import edfio
import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

from rtmonitor.base.errors import ConfigError, InputError, OutputError
from rtmonitor.base.inputs import Gap, Marker
from rtmonitor.base.signals import EcgChunk, RrChunk
from rtmonitor.cli.export import command
from rtmonitor.config.settings import Config
from rtmonitor.outputs.export.formats import choose_target, export
from rtmonitor.outputs.recording_file import create_recording
from rtmonitor.recording.writer import Writer
from rtmonitor.sources import SourceInfo, StoredSource
from rtmonitor.sources.markers import read_markers
from tests.support.files import ecg_uv, intervals_ms, read

RATE_HZ = 130.16
ECG = ecg_uv(RATE_HZ, 60)
KEPT = np.r_[0:3000, 4000 : len(ECG)]
TRUE_BEATS_S = np.cumsum(intervals_ms(120)) / 1000
RR = intervals_ms()
START = datetime(2024, 3, 1, 9, 30)
LABEL = "=aufrecht, 70°"


class Fixed(StoredSource):
    def __init__(self, *items, kind="ecg"):
        self.info, self._items = SourceInfo("Zoë 1", "test", kind, unit="uV", start=START), items

    def read(self):
        return iter(self._items)


def ecg_inputs(scale=1.0, offset=0.0):
    samples = ECG * scale + offset
    return (
        Marker(12.5, LABEL),
        EcgChunk(samples[:3000], RATE_HZ, 0.0),
        Gap(3000 / RATE_HZ),
        EcgChunk(samples[4000:], RATE_HZ, 4000 / RATE_HZ),
    )


def interval_inputs():
    ends_s = np.cumsum(RR) / 1000
    return RrChunk(RR[:40], ends_s[:40]), Gap(ends_s[39]), RrChunk(RR[50:], ends_s[50:])


def run(folder, name, *items, kind="ecg"):
    format_name, path = choose_target("rec", kind, name, str(folder))
    return path, export(Fixed(*items, kind=kind), Config(), format_name, path)[1]


def assert_on_true_beats(times_s):
    assert len(times_s) > 50
    assert np.abs(np.subtract.outer(times_s, TRUE_BEATS_S)).min(axis=1).max() < 0.02


@pytest.mark.parametrize(
    ("start", "on_the_wall"),
    [
        ("2024-03-01T20:30Z", "2024-03-02T05:30"),
        ("2024-03-01T20:30+01:00", "2024-03-02T04:30"),
        ("2024-03-01T20:30", "2024-03-01T20:30"),
    ],
)
def test_the_start_is_given_in_the_zone_that_was_asked_for(tmp_path, start, on_the_wall):
    source, config = (
        Fixed(*interval_inputs(), kind="rr"),
        Config().changed({"tables.time_zone": "Asia/Tokyo"}),
    )
    source.info.start = datetime.fromisoformat(start)
    for name, file in (("edf", "a.edf"), ("wfdb", "a.hea")):
        assert export(source, config, name, tmp_path / file)[1] == []
    assert edfio.read_edf(tmp_path / "a.edf").startdatetime == datetime.fromisoformat(on_the_wall)
    assert wfdb.rdheader(tmp_path / "a").base_datetime == datetime.fromisoformat(on_the_wall)


def test_edf_is_read_back_by_edfio(tmp_path):
    path, remarks = run(tmp_path, "edf", *ecg_inputs())
    edf = edfio.read_edf(path)
    signal = edf.signals[0]
    assert signal.sampling_frequency == pytest.approx(RATE_HZ, rel=1e-6)
    assert (signal.physical_dimension, edf.startdatetime, remarks) == ("uV", START, [])
    assert edf.is_continuous
    assert np.array_equal(signal.data[KEPT], ECG[KEPT])
    notes = {note.text: note for note in reversed(edf.annotations)}
    assert notes[LABEL].onset == pytest.approx(12.5, abs=1e-4)
    assert notes["No data"][:2] == pytest.approx((3000 / RATE_HZ, 1000 / RATE_HZ), abs=1e-4)
    assert "note: signal_lost raised" in notes
    assert_on_true_beats([note.onset for note in edf.annotations if note.text == "QRS"])


def test_wfdb_is_read_back_by_wfdb(tmp_path):
    path, _ = run(tmp_path, "wfdb", *ecg_inputs())
    name = str(path.with_suffix(""))
    record, digital = wfdb.rdrecord(name), wfdb.rdrecord(name, physical=False)
    assert (record.fs, record.units, record.base_datetime) == (RATE_HZ, ["uV"], START)
    assert np.array_equal(record.p_signal[KEPT, 0], ECG[KEPT])
    assert np.isnan(record.p_signal[3000:4000]).all()
    assert digital.calc_checksum()[0] % 65536 == digital.checksum[0] % 65536
    assert_on_true_beats(wfdb.rdann(name, "qrs").sample / RATE_HZ)
    notes = wfdb.rdann(name, "note")
    assert (notes.sample[0], notes.aux_note[0].encode("latin-1").decode()) == (1627, LABEL)


def test_csv_is_read_back_by_numpy(tmp_path):
    path, _ = run(tmp_path, "csv", *ecg_inputs())
    time_s, samples = np.loadtxt(path, delimiter=",", skiprows=1).T
    np.testing.assert_allclose(time_s, KEPT / RATE_HZ, atol=1e-6)
    assert np.array_equal(samples, ECG[KEPT])
    assert_on_true_beats(np.loadtxt(tmp_path / "rec.beats.csv", delimiter=",", skiprows=1, usecols=0))
    with (tmp_path / "rec.markers.csv").open(encoding="utf-8") as file:
        assert list(csv.reader(file))[1] == ["12.500", f"'{LABEL}"]
    assert [m for m in read_markers(tmp_path / "rec.markers.csv") if not m.is_note] == [Marker(12.5, LABEL)]


@pytest.mark.parametrize("name", ["edf", "wfdb", "csv"])
@pytest.mark.parametrize(
    ("scale", "offset"), [(1, 0), (0.001, 0), (1.1e-6, 0), (0.37, 3e5), (900, 0), (0, 5)]
)
def test_we_read_back_any_scale_with_its_gap_still_missing(tmp_path, name, scale, offset):
    found = read(run(tmp_path, name, *ecg_inputs(scale, offset))[0])
    known = np.isfinite(found.samples)
    np.testing.assert_allclose(found.sample_times_s[known], KEPT / RATE_HZ, atol=1e-3)
    expected = (ECG[KEPT] * scale + offset).astype(np.float32)
    np.testing.assert_allclose(
        found.samples[known], expected, rtol=2e-7, atol=np.ptp(expected) / 50_000 + 1e-4 * (not scale)
    )
    assert found.phases == ([] if name == "csv" else [(12.5, LABEL)])


def test_drift_is_reported_and_beats_stay_on_their_samples(tmp_path):
    first = EcgChunk(ECG[:3900], RATE_HZ * 1.01, 0.0)
    path, remarks = run(tmp_path, "wfdb", first, EcgChunk(ECG[3900:], RATE_HZ / 1.01, first.end_s))
    assert "by up to 29" in remarks[0]
    assert_on_true_beats(wfdb.rdann(str(path.with_suffix("")), "qrs").sample / RATE_HZ)


def test_kubios_text_has_a_time_column_only_if_it_has_gaps(tmp_path):
    assert np.loadtxt(run(tmp_path / "a", None, RrChunk(RR), kind="rr")[0]).tolist() == RR.tolist()
    path, remarks = run(tmp_path / "b", None, *interval_inputs(), kind="rr")
    kept = np.r_[0:40, 50:120]
    np.testing.assert_allclose(np.loadtxt(path), np.c_[np.cumsum(RR), RR][kept] / 1000)
    assert "two columns" in remarks[0]


@pytest.mark.parametrize("name", ["wfdb", "kubios", "csv"])
def test_intervals_come_back_with_their_gap(tmp_path, name):
    path, _ = run(tmp_path, name, *interval_inputs(), kind="rr")
    found = read(path.with_suffix(".qrs") if name == "wfdb" else path)
    assert found.rr_ms[np.isfinite(found.rr_ms)].tolist() == np.delete(RR, np.s_[40:50]).tolist()
    assert found.gaps_s == pytest.approx([RR[:40].sum() / 1000])


def test_intervals_as_edf(tmp_path):
    edf = edfio.read_edf(run(tmp_path, "edf", *interval_inputs(), kind="rr")[0])
    beats_s = [note.onset for note in edf.annotations if note.text == "QRS"]
    np.testing.assert_allclose(beats_s, np.delete(np.cumsum(RR), np.s_[40:50]) / 1000)
    assert (edf.signals[0].data[0], edf.signals[0].data[4 * 40]) == (RR[0], 0)


def test_what_a_format_cannot_hold_is_refused_and_leaves_no_file(tmp_path):
    for name, items, message in [
        ("wfdb", [EcgChunk(ECG, 130, 0), EcgChunk(ECG, 250, 100)], "changes rate"),
        ("edf", [EcgChunk(ECG, 130, 0), EcgChunk(ECG, 130, 1e7)], "31 days"),
        ("kubios", [EcgChunk(np.zeros(2000), 130, 0)], "no interval"),
        ("csv", [Marker(1, "up")], "nothing to export"),
    ]:
        with pytest.raises(InputError, match=message):
            run(tmp_path, name, *items)
    assert not list(tmp_path.iterdir())


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "rec.qrs").write_text("mine")
    with pytest.raises(OutputError, match=r"rec\.qrs exists"):
        choose_target("rec", "ecg", "wfdb", str(tmp_path))
    with pytest.raises(OutputError, match=r"rec\.qrs exists"):
        export(Fixed(*ecg_inputs()), Config(), "wfdb", tmp_path / "rec.hea")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"rec.qrs": "mine"}


def test_the_format_follows_the_extension(tmp_path):
    assert choose_target("a b", "ecg", None, str(tmp_path / "x.CSV")) == ("csv", tmp_path / "x.CSV")
    assert choose_target("a b", "ecg", "wfdb", str(tmp_path / "new")) == (
        "wfdb",
        tmp_path / "new" / "a_b.hea",
    )
    with pytest.raises(ConfigError, match="--format"):
        choose_target("a", "ecg", None, "x.doc")


def test_the_command_exports_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    create_recording(
        tmp_path / "live.rtm", {"subject": "s", "settings": {}, "start": START.isoformat(), "unit": "uV"}
    )
    writer = Writer(tmp_path / "live.rtm")
    writer.append(ecg_inputs(), [], {"duration_s": 60.0})
    writer.close()
    result = CliRunner().invoke(command, ["live.rtm"], catch_exceptions=False)
    assert result.stdout == "live.edf\n"
    assert np.array_equal(edfio.read_edf(tmp_path / "live.edf").signals[0].data[KEPT], ECG[KEPT])


@pytest.mark.parametrize("name", ["edf", "wfdb", "csv"])
@pytest.mark.parametrize("unit", ["\u00b5V", "\u03bcV"], ids=["micro sign", "Greek mu"])
def test_microvolts_stay_microvolts_however_they_were_spelled(tmp_path, name, unit):
    source = Fixed(*ecg_inputs())
    source.info.unit = unit
    format_name, path = choose_target("rec", "ecg", name, str(tmp_path))
    export(source, Config(), format_name, path)
    assert read(path).info.unit == "uV"
