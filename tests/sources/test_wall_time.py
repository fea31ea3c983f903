"""Which zone a recording's clock is in, and the times that follow from it."""

import time
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import rtmonitor
from rtmonitor.base.errors import ConfigError, InputError
from rtmonitor.sources import SourceInfo
from rtmonitor.sources.wall_time import Clock, clock_of, parse_start, set_clock
from rtmonitor.sources.zones import computer_zone

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BERLIN, TOKYO, NOON = "Europe/Berlin", "Asia/Tokyo", datetime(2026, 7, 1, 12)


def east(hours):
    return NOON.replace(tzinfo=timezone(timedelta(hours=hours)))


def clocked(asked="", local=BERLIN, given=None, **known):
    info = SourceInfo("ann", "table", **known)
    set_clock(info, asked, local, given)
    return info


@pytest.mark.parametrize(
    ("known", "start", "zone", "is_assumed"),
    [
        ({"start": NOON}, "12:00:00+02:00", BERLIN, True),
        ({"start": NOON.replace(tzinfo=UTC)}, "14:00:00+02:00", BERLIN, True),
        ({"start": east(2)}, "12:00:00+02:00", BERLIN, False),
        ({"start": east(9)}, "12:00:00+09:00", None, False),
        ({"start": east(9), "time_zone": TOKYO}, "12:00:00+09:00", TOKYO, False),
        ({"start": east(9), "time_zone": "Mars/Olympus"}, "12:00:00+09:00", None, False),
        ({"start": east(9), "time_zone": TOKYO, "asked": BERLIN}, "05:00:00+02:00", BERLIN, False),
        ({"start": NOON, "asked": TOKYO}, "12:00:00+09:00", TOKYO, False),
        ({"start": east(9), "is_replay": True, "given": NOON}, "12:00:00+02:00", BERLIN, True),
        ({"start_of_day_s": 3600.5, "given": NOON.date()}, "01:00:00.500+02:00", BERLIN, True),
        ({"start": datetime(2001, 1, 1, 8), "given": NOON.date()}, "08:00:00+02:00", BERLIN, True),
    ],
)
def test_the_zone_is_the_one_asked_for_or_the_recordings_or_this_computers(known, start, zone, is_assumed):
    info = clocked(**known)
    assert clock_of(info).fields() == {"start": f"2026-07-01T{start}", "time_zone": zone}
    assert Clock.from_fields(clock_of(info).fields()) == clock_of(info)
    assert (f"assume {BERLIN}" in info.describe_in_full()) == info.is_zone_assumed == is_assumed


@pytest.mark.parametrize(
    "known", [{}, {"start_of_day_s": 3600}, {"start": NOON, "is_replay": True}, {"start": datetime.min}]
)
def test_there_is_no_clock_without_a_true_date(known):
    assert clock_of(info := clocked(BERLIN, **known)) is None and not info.is_zone_assumed


def test_a_start_that_the_clock_showed_twice_is_warned_about():
    (warning,) = clocked(start=datetime(2026, 10, 25, 2, 30)).warnings
    second = clocked(given=parse_start(warning.split()[-1]))
    assert "taken as 2026-10-25T02:30:00+02:00" in warning and not second.warnings
    assert clock_of(second).fields() == {"start": "2026-10-25T02:30:00+01:00", "time_zone": BERLIN}


@pytest.mark.parametrize(("variable", "name"), [(TOKYO, TOKYO), ("JST-9", None)])
def test_this_computers_zone_may_have_no_name(monkeypatch, need, variable, name):
    need(hasattr(time, "tzset"), "this system cannot change its time zone")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", variable)
        time.tzset()
        found = [
            clock_of(clocked(local=computer_zone(), start=s)).fields()
            for s in (NOON, east(9).astimezone(UTC))
        ]
    time.tzset()
    assert found == [{"start": "2026-07-01T12:00:00+09:00", "time_zone": name}] * 2


def test_a_start_is_read_as_people_write_it_or_refused():
    for text in ("2026-03-28 22:30", " 2026-03-28T22:30:00 ", "28.03.2026 22:30", "3/28/2026 10:30 PM"):
        assert parse_start(text) == datetime(2026, 3, 28, 22, 30)
    assert parse_start("2026-03-28") == date(2026, 3, 28)
    for text, cause in {"22:30": "not a date", "": "not a date", "03/04/2026 22:30": "2026-04-03 or"}.items():
        with pytest.raises(InputError, match=cause):
            parse_start(text)
    with pytest.raises(InputError, match="has no time of day"):
        clocked(given=date(2026, 3, 28))
    with pytest.raises(ConfigError, match=f"the nearest is '{BERLIN}'"):
        rtmonitor.analyze([800] * 5, time_zone="berlin")


def test_markers_on_the_clock_follow_the_given_start_through_the_repeated_hour():
    shown = ["02:50", "02:05", "03:00"]
    result = rtmonitor.analyze(
        [1500] * 3200,
        start="2026-10-25T02:45+02:00",
        time_zone=BERLIN,
        markers=[(text, text) for text in shown],
        marker_times="clock",
    )
    assert result.phases["start_s"].tolist() == [0, 300, 1200, 4500]
    assert [text[11:] for text in result.phases["clock"][1:]] == [
        "02:50:00+02:00",
        "02:05:00+01:00",
        "03:00:00+01:00",
    ]


def test_a_further_file_is_aligned_by_the_given_start_across_summer_time(tmp_path):
    rows = "".join(f"2026-03-29 03:00:{second:02},120,80\n" for second in range(30))
    (tmp_path / "bp.csv").write_text(f"time,sbp_mmhg,dbp_mmhg\n{rows}")
    beats = rtmonitor.analyze(
        [1000] * 120, start="2026-03-29 01:59", time_zone=BERLIN, with_=tmp_path / "bp.csv"
    ).beats
    assert beats["time_s"][np.isfinite(beats["sbp_mmhg"])][0] == pytest.approx(60, abs=1)


@pytest.mark.parametrize(
    "change", [datetime(2026, 3, 29, 1, tzinfo=UTC), datetime(2026, 10, 25, 1, tzinfo=UTC)]
)
@pytest.mark.parametrize(
    "lost", [range(0), range(100, 400), range(100, 5000)], ids=["whole", "gap", "long gap"]
)
@pytest.mark.parametrize("follows_it", [True, False])
def test_a_phones_stamps_leap_with_summer_time_and_the_beats_do_not(tmp_path, change, lost, follows_it):
    if lost and not follows_it:
        lost = range(20, 100)  # Across the change, a gap would hide which kind of clock it is.
    rr_ms = np.random.default_rng(0).integers(950, 1050, lost.stop + 400)
    start = (change - timedelta(seconds=200)).astimezone(ZoneInfo(BERLIN))
    zone = start.tzinfo if follows_it else timezone(start.utcoffset())
    kept = np.delete(np.c_[rr_ms.cumsum(), rr_ms], list(lost), axis=0).tolist()
    moments = [start.astimezone(UTC) + timedelta(milliseconds=time_ms) for time_ms, _ in kept]
    stamps = [moment.astimezone(zone).isoformat(timespec="milliseconds")[:23] for moment in moments]
    rows = "".join(f"{stamp};{row[1]}\n" for stamp, row in zip(stamps, kept, strict=True))
    (tmp_path / "rr.txt").write_text(f"Phone timestamp;RR-interval [ms]\n{rows}")
    last = rtmonitor.analyze(tmp_path / "rr.txt", time_zone=BERLIN).beats["clock"][-1]
    assert abs(datetime.fromisoformat(last) - moments[-1]) < timedelta(seconds=0.01)
