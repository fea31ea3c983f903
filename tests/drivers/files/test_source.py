import gzip
import json
import os
import subprocess
import sys
import tracemalloc
import warnings
from contextlib import suppress

import numpy as np
import pytest

from benchmarks import reading
from rtmonitor.errors import InputError
from rtmonitor.inputs import EcgChunk, RrChunk
from rtmonitor.sources import SourceOptions
from rtmonitor.text_files import MAX_LINE_BYTES
from rtmonitor_drivers.files.source import list_recordings, open_source
from tests.drivers.files import test_ecg_tables, test_interval_tables, test_watches
from tests.drivers.files.support import (
    ecg_uv,
    fit_bytes,
    ishne_bytes,
    read,
    refusal,
    save,
    xdf_bytes,
    xdf_stream,
)
from tests.drivers.files.test_binary_formats import write_edf
from tests.drivers.files.test_wfdb import write_record

BEATS = b"\xc8\x04" * 30 + b"\0\xec\0\0\x10\x27\0\x58\2\xfcup\0\0"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \n\n", "blank"),
        (bytes(4000), "known format"),
        (np.random.default_rng(0).bytes(4000), "known format"),
        (gzip.compress(b"800\n"), "unpack"),
        (b"%PDF-1.4\n1 0 obj\n", "PDF"),
        (b"8" * (MAX_LINE_BYTES + 1), "line is longer"),
        ((b"1," * 2000 + b"\n") * 3, "columns is over the limit"),
    ],
    ids=range(8),
)
def test_foreign_files_get_one_clear_message(tmp_path, content, cause):
    assert cause in refusal(save(tmp_path, content))


def test_paths_that_are_no_files(tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.csv")
    assert "folder" in refusal(tmp_path)
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        assert "pipe" in refusal(tmp_path / "pipe")


def samples_of_each_format(folder):
    ecg, header = ecg_uv()[:600], write_record(folder, count=200)
    streams = (
        xdf_stream(1, "a", "ECG", 250, [n / 250 if n % 3 == 0 else None for n in range(90)], ecg[:90]),
        xdf_stream(2, "b", "Markers", 0, [0.1, 0.2], ["up", "down"]),
    )
    texts = [
        test_watches.HRM,
        test_watches.SML,
        json.dumps({"data": [{"ecg": {"Timestamp": 8 * n, "Samples": [n, 2]}} for n in range(20)]}),
        *("\n".join(test_interval_tables.rows(*layout)[:25]) for layout in test_interval_tables.LAYOUTS[::4]),
        *("\n".join(test_ecg_tables.rows(*layout, slice(40))) for layout in test_ecg_tables.TIMED[::3]),
    ]
    return [
        ("rec.hea", header.read_bytes()),
        ("rec.atr", BEATS),
        ("a", write_edf(folder, annotations=[(1, "up")]).read_bytes().replace(b"EDF+C", b"EDF+D")),
        ("a", ishne_bytes(np.array([ecg]))),
        ("a", xdf_bytes(*streams)),
        ("a", fit_bytes([1, [800, 810], 3, [820]])),
        *(("a", text.encode()) for text in texts),
    ]


def damaged(data, rng):
    data = bytearray(data)
    pieces = [
        b"\0",
        b"\xff\xff\xff\x7f",
        b"9" * 30,
        b"-",
        b"1e308",
        b"nan",
        b'"',
        b"\n",
        b",",
        b";",
        b"0",
        b" ",
    ]
    for _ in range(rng.integers(1, 4)):
        at, piece = int(rng.integers(min(len(data), 1300) + 1)), pieces[rng.integers(len(pieces))]
        match rng.integers(5):
            case 0:
                del data[at + 1 :]
            case 1:
                data[at:at] = piece
            case 2:
                data[at : at + 1] = rng.bytes(1)
            case _:
                data[at : at + len(piece)] = piece
    return bytes(data)


def check_damage(folder, seed, rounds):
    rng, opened = np.random.default_rng(seed), 0
    for name, data in samples_of_each_format(folder):
        for _ in range(rounds):
            path = save(folder, damaged(data, rng), name)
            with warnings.catch_warnings(action="error"), suppress(InputError):
                found = read(path)
                opened += 1
                assert found.info.describe()
                if found.of(EcgChunk):
                    assert (np.diff(found.sample_times_s) > 0).all()
                if found.of(RrChunk):
                    assert (np.diff(found.time_s) >= 0).all()
        save(folder, data, name)
    return opened


def test_damaged_files_are_read_in_order_or_refused(tmp_path):
    assert check_damage(tmp_path, seed=0, rounds=25) > 150


def test_every_source_can_be_read_again(tmp_path):
    for name, data in samples_of_each_format(tmp_path):
        source = open_source(str(save(tmp_path, data, name)), SourceOptions())
        first, skipped = repr(list(source.read())), source.info.skipped
        assert "Chunk" in first
        assert (repr(list(source.read())), source.info.skipped) == (first, skipped)


@pytest.mark.parametrize("write", [reading.write_wfdb, reading.write_edf, reading.write_csv])
def test_memory_does_not_grow_with_the_length_of_an_ecg(tmp_path, write):
    peaks = []
    for duration_s in (2000, 8000):
        path = write(tmp_path, duration_s)
        tracemalloc.start()
        count = sum(len(chunk.samples) for chunk in open_source(str(path), SourceOptions()).read())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert count == duration_s * reading.RATE_HZ
    assert peaks[1] < peaks[0] + 2e6


def test_reading_imports_no_heavy_library(tmp_path):
    code = (
        "import sys; from rtmonitor.sources import *; list(open_source(sys.argv[1], SourceOptions()).read());"
        "print({'wfdb', 'pandas', 'scipy', 'numba', 'fitdecode'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, str(write_record(tmp_path))]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "set()\n"


def test_a_folder_lists_each_recording_once(tmp_path):
    write_record(tmp_path, "signal")
    (tmp_path / "sub").mkdir()
    (tmp_path / ".git").mkdir()
    (tmp_path / "results" / "a").mkdir(parents=True)
    kept = {
        "beats.qrs": BEATS,
        "broken.hea": "?",
        "signal.edf": write_edf(tmp_path).read_bytes(),
        "sub/rr.txt": "800",
        "unknown.bin": b"\1",
    }
    left_out = {
        "signal.atr": BEATS,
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
    [("nsr2db", 54, ".ecg"), ("prcp", 6, ".wqrs"), ("afdb", 17, ".qrs"), ("mitdb", 48, ".hea")],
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
    assert "several recordings" in refusal(data / "actes" / "test_measure.csv")
    assert len(read(data / "actes" / "test_measure.csv", channel="ID=2").rr_ms) == 2000
