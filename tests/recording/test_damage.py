"""Recordings that were cut short or damaged, and paths and zones that are not the tests' own."""

import sqlite3
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path, PureWindowsPath

import edfio
import numpy as np
import pytest
import wfdb

from rtmonitor import Config, EcgChunk, Gap
from rtmonitor.base.errors import InputError
from rtmonitor.outputs.export.formats import export
from rtmonitor.outputs.recording_file import create_recording, start_fields
from rtmonitor.recording.format import database_uri
from rtmonitor.recording.reader import RecordedSource
from rtmonitor.recording.wire import pack
from rtmonitor.recording.writer import Writer
from tests.support.forked import rtmonitor
from tests.support.running import as_ecg, play, rhythm

START = datetime(2025, 7, 1, 22, 30, tzinfo=UTC)


def recording(path, seconds=60, samples_each=73, start=None):
    ecg = as_ecg(rhythm((70, seconds)), 250).samples
    create_recording(path, {"subject": "s", "settings": {}, "start": START} | (start or {}))
    with closing(Writer(path)) as writer:
        writer._database.execute("PRAGMA synchronous = OFF")
        for at in range(0, len(ecg), samples_each):
            writer.append(
                [EcgChunk(ecg[at : at + samples_each], 250, at / 250)], [], {"duration_s": at / 250}
            )
    return path


def packed(source):
    return [pack(item) for item in source.read()]


@pytest.mark.parametrize(("seconds", "samples_each"), [(60, 73), (60, 1500), (2400, 900)])
def test_a_truncated_recording_gives_all_that_is_intact_and_ends_in_a_gap(tmp_path, seconds, samples_each):
    """The rows are small, then cut to fit a page, then so many that the file's tree has three levels."""
    path = recording(tmp_path / "a.rtm", seconds, samples_each)
    content, whole = path.read_bytes(), packed(RecordedSource(path))
    assert not RecordedSource(path).info.warnings
    for missing in (1, 3500, 4096, 4097, 20_000, len(content) // 2):
        path.write_bytes(content[:-missing])
        source = RecordedSource(path)
        *intact, last = packed(source)
        assert intact == whole[: len(intact)] and last.kind == "gap"
        assert sum(len(row.data) for row in whole[len(intact) :]) <= missing + 2 * 4096 + 8 * samples_each
        assert "truncated" in source.info.warnings[0]
        assert source.info.duration_s == pytest.approx(last.fields["time_s"], abs=1e-6)
        assert path.stat().st_size == len(content) - missing
        if seconds == 60:
            assert play(source.read()).raised_names == set()


def test_a_recording_with_nothing_left_is_refused(tmp_path):
    path = recording(tmp_path / "a.rtm")
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="truncated"):
        RecordedSource(path)


def test_a_blank_page_in_the_middle_is_a_gap(tmp_path):
    content = bytearray(recording(tmp_path / "a.rtm").read_bytes())
    content[12 * 4096 : 13 * 4096] = bytes(4096)
    (tmp_path / "a.rtm").write_bytes(content)
    source = RecordedSource(tmp_path / "a.rtm")
    items = list(source.read())
    assert sum(isinstance(item, Gap) for item in items) == 2 and items[-1].time_s > 59
    assert "damaged" in source.info.warnings[0]
    assert play(items).raised_names == {"signal_lost"}


def zeroed(content, at):
    return content[:at].ljust(len(content), b"\0")


@pytest.mark.parametrize("made", [73, 1500, "version-1.rtm", "version-2.rtm"])
def test_a_tail_that_is_zeroed_from_any_byte_gives_all_that_is_intact_and_nothing_else(tmp_path, made):
    path = (
        Path(__file__).with_name(made) if isinstance(made, str) else recording(tmp_path / "a.rtm", 30, made)
    )
    content, whole = path.read_bytes(), packed(RecordedSource(path))
    path, end = tmp_path / "zeroed.rtm", len(content.rstrip(b"\0"))
    for at in (*range(end - 9000, end, 173), end - 16, end - 8, end - 4, end - 1):
        path.write_bytes(zeroed(content, at))
        source = RecordedSource(path)
        (warning,) = source.info.warnings
        assert "ends in zeros: what is intact reaches" in warning
        given = packed(source)
        assert given[-1].kind.endswith("gap")
        assert all(row in whole for row in given if not row.kind.endswith("gap"))
        assert all(
            row in given for row in whole if row.data and 0 < content.rfind(row.data) <= at - len(row.data)
        )


def test_a_zeroed_recording_is_analysed_and_exported_with_a_warning_and_no_false_asystole(tmp_path):
    content = recording(tmp_path / "a.rtm", 60, 960).read_bytes()
    (tmp_path / "a.rtm").write_bytes(zeroed(content, len(content) - 4096 - 3500))
    for command in (["analyze", "--out", "results"], ["export", "--out", "a.edf"]):
        assert (
            "ends in zeros: what is intact reaches 0:00:5"
            in rtmonitor(*command, "a.rtm", cwd=tmp_path).stderr
        )
    assert "asystole" not in (tmp_path / "results" / "a" / "alerts.csv").read_text()
    assert 50 < edfio.read_edf(tmp_path / "a.edf").duration < 58


@pytest.mark.parametrize(("flat_samples", "counts_zeros"), [(1, True), (900, True), (2, False), (900, False)])
def test_an_ecg_that_really_ends_in_zeros_is_no_damage(tmp_path, flat_samples, counts_zeros):
    path, samples = recording(tmp_path / "a.rtm", 20, 960), np.ones(960)
    samples[-flat_samples:] = 0
    with closing(Writer(path)) as writer:
        writer.append([EcgChunk(samples, 250, 30)], [], {})
        if not counts_zeros:  # As earlier versions wrote it.
            writer._database.executescript(
                "DELETE FROM meta WHERE key = 'zero_bytes';"
                "UPDATE inputs SET fields = replace(fields, 'zero_bytes', 'unknown_to')"
            )
    assert path.read_bytes().endswith(bytes(4 * flat_samples))
    source = RecordedSource(path)
    assert np.array_equal(list(source.read())[-1].samples, samples)
    is_doubtful = flat_samples == 900 and not counts_zeros
    assert ["flat near the end" in warning for warning in source.info.warnings] == [True] * is_doubtful


def test_a_row_that_is_garbled_in_the_middle_is_a_gap(tmp_path):
    path = recording(tmp_path / "a.rtm", 60, 500)
    path.write_bytes(path.read_bytes().replace(b'"start_s":30.0', bytes(14)))
    source = RecordedSource(path)
    assert next(item.time_s for item in source.read() if isinstance(item, Gap)) == 30
    assert "damaged" in source.info.warnings[0]


def test_a_network_path_opens(tmp_path):
    path = recording(tmp_path / "50% #1?.rtm", 5)
    shared = PureWindowsPath(f"/{path}")
    assert shared.drive.startswith("\\\\")
    with closing(sqlite3.connect(database_uri(shared), uri=True)) as database:
        assert database.execute("SELECT count(*) FROM inputs").fetchone()[0]
    assert database_uri(PureWindowsPath("Z:/a b.rtm")) == "file:///Z:/a%20b.rtm?mode=rw"


@pytest.fixture
def set_zone(monkeypatch):
    def change(zone):
        monkeypatch.setenv("TZ", zone)
        time.tzset()

    yield change
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize(
    ("made_in", "local"),
    [
        ("CEST-2", datetime(2025, 7, 2, 0, 30)),
        ("GMT0", datetime(2025, 7, 1, 22, 30)),
        (None, datetime(2025, 7, 1, 17, 30)),
    ],
)
def test_exports_give_the_local_time_of_the_recording(tmp_path, set_zone, made_in, local):
    set_zone(made_in or "UTC")
    source = RecordedSource(
        recording(tmp_path / "a.rtm", 10, start=made_in and start_fields(START.astimezone()))
    )
    assert source.info.start == START
    set_zone("EST5")
    for name, file in (("edf", "a.edf"), ("wfdb", "a.hea")):
        _, remarks = export(source, Config(), name, tmp_path / file)
        assert any("time zone" in remark for remark in remarks) == (made_in is None)
    assert edfio.read_edf(tmp_path / "a.edf").startdatetime == local
    assert wfdb.rdheader(tmp_path / "a").base_datetime == local


@pytest.mark.parametrize(("scenario", "most_lost_s"), [("rest", 8), ("rest?kind=rr", 240)])
def test_cutting_the_end_off_a_recording_made_at_full_speed_loses_little(tmp_path, scenario, most_lost_s):
    rtmonitor("run", f"sim:{scenario}", "--speed", "max", "--record", "a.rtm", cwd=tmp_path)
    path = tmp_path / "a.rtm"
    whole_s = RecordedSource(path).info.duration_s
    assert max(len(row.data) for row in packed(RecordedSource(path))) < 4096
    path.write_bytes(path.read_bytes()[:-3000])
    assert whole_s > RecordedSource(path).info.duration_s >= whole_s - most_lost_s > 0
