"""Markers in a file's own time, or on the clock."""

import time
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from rtmonitor import RrChunk, analyze
from rtmonitor.base.errors import InputError
from rtmonitor.sources import SourceInfo, StoredSource
from rtmonitor.sources.marker_times import placed
from rtmonitor.sources.markers import read_markers, written_marker

EVENING = datetime(2026, 3, 4, 23, 50)
UNIX_S = EVENING.replace(tzinfo=UTC).timestamp()


class Stored(StoredSource):
    def __init__(self, duration_s=3600, **known):
        self.info = SourceInfo("ann", "table", duration_s=duration_s, **known)

    def read(self):
        yield RrChunk([1000] * 3600)


@pytest.fixture
def times_s(tmp_path):
    def read(cells, source, asked="auto", header="time,label"):
        rows = [header, *(f"{cell},up" for cell in cells.split("|"))]
        (tmp_path / "m.csv").write_text("\n".join(rows), encoding="utf-8")
        return [marker.time_s for marker in read_markers(tmp_path / "m.csv", source, asked)]

    return read


@pytest.fixture
def in_berlin(monkeypatch, need):
    need(hasattr(time, "tzset"), "this system cannot change its time zone")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("start", [{"start": EVENING}, {"start_of_day_s": 85_800}])
@pytest.mark.parametrize(
    "cells",
    [
        "23:55:00|00:10:30",
        "00:10:30|23:55:00",
        "11:55 PM|12:10:30\u202fa.m.",
        "2026-03-04 23:55:00|2026-03-05T00:10:30.000",
        "04/03/2026 23:55|05/03/2026 00:10:30",
        "3/4/26 11:55 PM|3/5/26 12:10:30 AM",
        "04.03.2026 23:55:00|5-Mar-2026 0:10:30",
        "2026-03-04T23:55:00+02:00|2026-03-05T00:10:30+0200",
    ],
)
def test_the_clock_runs_through_midnight(times_s, cells, start):
    assert times_s(cells, Stored(**start)) == [300, 1230]


@pytest.mark.parametrize(
    ("header", "cell"),
    [("", "23:55:00"), ("Date/Time,Event", "2026-03-04 23:55"), ("date,time,label", "2026-03-04,23:55:00")],
)
def test_the_columns_of_a_clock(times_s, header, cell):
    assert times_s(cell, Stored(start=EVENING), header=header) == [300]


@pytest.mark.parametrize(
    "cell",
    ["00:55:00", "23:55:00", "2026-03-04T18:55-05:00", "23:55Z", f"{UNIX_S + 300}", f"{UNIX_S + 300:.0f}000"],
)
def test_a_file_in_utc_takes_the_wall_clock_its_own_times_or_any_zone(times_s, in_berlin, cell):
    assert times_s(cell, Stored(1200, start=EVENING.replace(tzinfo=UTC), origin_s=UNIX_S)) == [300]


def test_a_spreadsheets_count_of_days_is_a_date(times_s):
    assert times_s("46085.996528", Stored(start=EVENING)) == [300]


def test_the_wall_clock_follows_summer_time_and_the_files_own_zone(times_s, in_berlin):
    assert times_s("01:55:00|03:05:00", Stored(start=datetime(2026, 3, 29, 0, 50, tzinfo=UTC))) == [300, 900]
    assert times_s("23:55:00", Stored(start=EVENING.replace(tzinfo=timezone(timedelta(hours=9))))) == [300]


def test_times_of_day_follow_each_other_through_several_days(times_s):
    found_s = times_s("23:55:00|08:00:00|23:00:00|08:00:00", Stored(3 * 86_400, start=EVENING), "clock")
    assert found_s == [300, 29_400, 83_400, 115_800]


def test_where_two_readings_fit_the_time_since_the_start_is_kept_and_the_other_named(times_s):
    night = Stored(9 * 3600, start=EVENING)
    assert times_s("06:30:00", night) == [23_400]
    (warning,) = night.info.warnings
    assert "at 6:40:00; for that give --marker-times clock" in warning
    for asked, expected_s in (("clock", 24_000), ("elapsed", 23_400)):
        night.info.warnings.clear()
        assert times_s("06:30:00", night, asked) == [expected_s] and not night.info.warnings


@pytest.mark.parametrize("duration_s", [3600, None])
def test_a_files_own_times_are_taken_when_nothing_else_fits(times_s, duration_s):
    for origin_s, cells in ((5000, "5300|6000"), (-400, "-100|600"), (-400, "-1:40|10:00"), (-301, "-1|699")):
        source = Stored(duration_s, origin_s=origin_s)
        assert times_s(cells, source) == [300, 1000]
        assert "read as the file's own times" in source.info.warnings[0]


def test_plain_seconds_and_a_clock_that_does_not_fit_need_no_word(times_s):
    source = Stored(start=EVENING, origin_s=UNIX_S)
    assert times_s("300|0:55:00", source) == times_s("0:05:00|0:55:00", source) == [300, 3300]
    assert not source.info.warnings


def test_times_of_day_for_a_recording_without_a_clock_are_remarked(times_s):
    source = Stored()
    assert times_s("23:55:00", source) == [86_100]
    assert "does not say when it started" in source.info.warnings[0]


def test_a_marker_before_the_start_is_named(times_s):
    source = Stored(start=EVENING)
    assert times_s("11:40 pm|11:55 pm", source) == [300]
    assert source.info.warnings == ["markers before the start of the recording, left out: 1, such as 'up'"]


@pytest.mark.parametrize(
    ("cells", "start", "asked", "message"),
    [
        ("2026-03-04 23:55", None, "auto", "line 2: .* ann does not say when it started"),
        (
            "2026-03-09 23:55",
            EVENING,
            "auto",
            "no marker lies inside ann, which starts at 23:50:00 on 2026-03-04",
        ),
        ("300|11:55 pm", EVENING, "auto", "line 3: .* other rows are not"),
        ("300", EVENING, "clock", "line 2: '300' is not a time of day"),
        ("11:55 pm", EVENING, "elapsed", "against --marker-times elapsed"),
        ("2026-02-30 10:00", EVENING, "auto", "line 2: .* is not a time"),
    ],
)
def test_times_that_cannot_be_placed_are_refused(times_s, cells, start, asked, message):
    with pytest.raises(InputError, match=message):
        times_s(cells, Stored(start=start), asked)


def test_a_live_test_may_last_long_so_it_keeps_the_time_since_the_start():
    live, rows = SourceInfo("strap", "Bluetooth", start=EVENING), [written_marker("23:55:00", "up")]
    assert placed(rows, live, "auto")[0].time_s == 86_100 and "--marker-times clock" in live.warnings[0]
    assert placed(rows, live, "clock")[0].time_s == 300
    assert placed([written_marker("17:50:00", "down")], live, "clock")[0].time_s == 18 * 3600


def test_the_recovery_of_a_file_that_starts_below_zero(tmp_path):
    rr_s = np.repeat(60 / np.array([80, 170, 138]), [175, 850, 300])
    rows = np.column_stack([np.cumsum(rr_s) - 131.25, 1000 * rr_s])
    np.savetxt(tmp_path / "a.csv", rows, "%.3f", ",", header="time,RR", comments="")
    asked = {"protocol": "exercise", "markers": [(0, "load"), (300, "recovery")]}
    with pytest.warns(UserWarning) as caught:
        analyze(tmp_path / "a.csv", **asked)
        (bout,) = analyze(tmp_path / "a.csv", **asked, marker_times="file").summary["protocol"]["bouts"]
    assert sum("for that give --marker-times file" in str(each.message) for each in caught) == 1
    assert bout["recovery_1_min_bpm"] == pytest.approx(32, abs=0.5)


def test_python_takes_dates_and_times(tmp_path):
    rows = [f"{EVENING + timedelta(seconds=beat + 1)},1000" for beat in range(90)]
    (tmp_path / "a.csv").write_text("\n".join(["timestamp,rr_ms", *rows]))
    minute = EVENING + timedelta(minutes=1)
    for when in (
        minute,
        minute.time(),
        np.datetime64(minute),
        "11:51 pm",
        timedelta(minutes=1),
        np.int64(60),
    ):
        assert analyze(tmp_path / "a.csv", markers=[(when, "up")]).summary["markers"][0]["time_s"] == 60
