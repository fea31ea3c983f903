import json
import os
import tracemalloc

import numpy as np
import pytest

from rtmonitor.base.text_files import MAX_LINE_BYTES
from rtmonitor.sources import SourceOptions
from rtmonitor_drivers.files.source import list_recordings, open_source
from tests.support import long_files
from tests.support.edf_files import write_edf
from tests.support.files import intervals_of, read, refusal, save
from tests.support.format_samples import WFDB_BEATS
from tests.support.wfdb_files import write_record


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \n\n", "blank"),
        (bytes(4000), "known format"),
        (np.random.default_rng(0).bytes(4000), "known format"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Office"),
        (b"%PDF-1.4\n1 0 obj\n", "PDF"),
        (bytes(128) + b"DICM" + bytes(100), "DICOM file, which is not read; export"),
        (bytes(16) + b"SCPECG" + bytes(100), "SCP-ECG"),
        (b"ALIVE\0\0\0" + bytes(100), "Kardia"),
        (b'<?xml version="1.0"?>\n<!-- a -->\n<AnnotatedECG xmlns="urn:hl7-org:v3"/>', "aECG"),
        (b'<?xml version="1.0"?><!DOCTYPE RestingECG><RestingECG/>', "resting ECG"),
        (b'<unisens version="2.0"></unisens>', "Unisens"),
        (b"LogDataType = ECG\nACQ_TIME_TICS  CHANNEL  VALUE\n" + b"1 ECG1 2049\n" * 99, "Siemens"),
        (b"1 1 2 40 280 " + b"2049 2040 " * 9000 + b"5003\nLogStartMDHTime: 36632877\n6003\n", "Siemens"),
        (b"8" * (MAX_LINE_BYTES + 1), "line is longer"),
        ((b"1," * 2000 + b"\n") * 3, "columns is over the limit"),
    ],
    ids=range(16),
)
def test_foreign_files_get_one_clear_message(tmp_path, content, cause):
    assert cause in refusal(save(tmp_path, content))


def test_paths_that_are_no_files(tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.csv")
    assert "folder" in refusal(tmp_path)
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        assert "pipe" in refusal(tmp_path / "pipe")


@pytest.mark.parametrize("write", [long_files.write_wfdb, long_files.write_edf, long_files.write_csv])
def test_memory_does_not_grow_with_the_length_of_an_ecg(tmp_path, write):
    peaks = []
    for duration_s in (2000, 8000):
        path = write(tmp_path, duration_s)
        tracemalloc.start()
        count = sum(len(chunk.samples) for chunk in open_source(str(path), SourceOptions()).read())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert count == duration_s * long_files.RATE_HZ
    assert peaks[1] < peaks[0] + 2e6


def test_a_folder_lists_each_recording_once(tmp_path):
    write_record(tmp_path, "signal")
    (tmp_path / "sub").mkdir()
    (tmp_path / ".git").mkdir()
    (tmp_path / "results" / "a").mkdir(parents=True)
    kept = {
        "beats.qrs": WFDB_BEATS,
        "broken.hea": "?",
        "signal.edf": write_edf(tmp_path).read_bytes(),
        "sub/rr.txt": "800",
        "unknown.bin": b"\1",
    }
    left_out = {
        "signal.atr": WFDB_BEATS,
        "beats.hea": "beats 0 250",
        "beats.atr": b"\5\x70\2\xfc(N\0\0",
        "beats.markers.csv": "1,up",
        "tilt.csv": "time_s,label\n1,up",
        "README.txt": "800",
        "results/cohort.csv": "1",
        "results/a/beats.csv": "1",
        "results/a/summary.json": "{}",
        ".hidden": "800",
        ".git/HEAD": "800",
    }
    (tmp_path / "rec").unlink()
    for name, content in (kept | left_out).items():
        save(tmp_path, content, name)
    assert list_recordings(tmp_path) == sorted(tmp_path / name for name in [*kept, "signal.hea"])


@pytest.mark.parametrize(
    ("name", "count", "suffix"),
    [("nsr2db", 54, ".ecg"), ("prcp", 10, ".wqrs"), ("afdb", 17, ".qrs"), ("mitdb", 48, ".hea")],
)
def test_public_folders(data, name, count, suffix):
    assert [path.suffix for path in list_recordings(data / name)] == [suffix] * count


def test_files_as_apps_saved_them(data):
    for expected in json.loads((data / "formats" / "expected.json").read_text()):
        path = data / "formats" / expected["file"]
        if expected.get("intervals") == 0:
            assert "heart rates" in refusal(path)
            continue
        found = read(path)
        assert (found.info.kind, found.info.skipped) == (expected["kind"], 0), path
        assert len(found.gaps_s) == expected.get("gaps", 0), path
        assert not any("check that" in warning for warning in found.info.warnings), path
        if expected["kind"] == "rr":
            rr_ms = found.rr_ms[np.isfinite(found.rr_ms)]
            assert len(rr_ms) == expected["intervals"], path
            assert rr_ms.mean() == pytest.approx(expected["mean_rr_ms"], abs=0.05), path
        else:
            assert found.info.rate_hz == pytest.approx(expected.get("fs_effective", expected["fs"]), abs=0.01)
            assert len(found.samples) == expected.get("samples", round(60 * expected["fs"])), path
            first = expected.get("first_samples", [])
            assert found.samples[: len(first)] == pytest.approx(first, rel=1e-5, abs=1e-4), path
        for (time_s, label), (true_s, text) in zip(
            found.phases, expected.get("markers_s_from_ecg_start", []), strict=False
        ):
            assert (time_s, label) == (pytest.approx(true_s, abs=0.02), text)


def test_ecglogger_and_a_table_of_eighteen_athletes(data):
    found = read(data / "polar_h10" / "polar_h10.csv")
    assert (len(found.samples), found.info.rate_hz, found.gaps_s) == (
        78096,
        pytest.approx(130.16, abs=0.01),
        [],
    )
    second = read(data / "actes" / "test_measure.csv", channel="ID=2").rr_ms
    assert len(second) == 2000
    assert "several recordings" in refusal(data / "actes" / "test_measure.csv", second)


def test_layouts_that_are_easily_misread(data):
    for expected in json.loads((data / "misread" / "expected.json").read_text()):
        path = data / "misread" / expected["file"]
        found = read(path, rate_hz=expected.get("rate_hz"))
        assert found.info.kind == expected["kind"], path
        if expected["kind"] == "rr":
            rr_ms = found.rr_ms[np.isfinite(found.rr_ms)]
            assert len(rr_ms) == expected["intervals"], path
            assert rr_ms.mean() == pytest.approx(expected["mean_rr_ms"], abs=0.01), path
            assert found.time_s[-1] == pytest.approx(expected.get("last_beat_s", found.time_s[-1]), abs=1), (
                path
            )
        else:
            rr_ms = intervals_of(found)
            assert (len(rr_ms) + 1, 60_000 / rr_ms.mean()) == (
                expected["beats"],
                pytest.approx(expected["mean_hr_bpm"], abs=0.3),
            ), path
        assert all(tuple(marker) in found.phases for marker in expected.get("markers", [])), path
