"""A table is read one way only if the rest of the file agrees."""

import numpy as np
import pytest

from tests.support.files import ecg_uv, intervals_ms, read, refusal, save, table
from tests.support.interval_tables import ENDS, RR, rows
from tests.support.lab_files import ECG, PRESSURE

LONG = intervals_ms(1500)
LONG_ENDS = np.cumsum(LONG)
TICKS = np.round(RR * 0.256)


@pytest.mark.parametrize(
    "lines",
    [
        table("RR_interval [s/256](/api/datatype/18/)", TICKS),
        table("time [s],RR_interval", np.cumsum(TICKS) / 256, TICKS),
        table("time [s],value", np.cumsum(TICKS) / 256, TICKS),
        table("HR,RR", np.round(60_000 / RR), TICKS),
    ],
    ids=["name", "clock", "clock alone", "heart rate"],
)
def test_any_witness_shows_a_unit_of_ticks(tmp_path, lines):
    assert read(save(tmp_path, lines)).rr_ms.tolist() == (TICKS * 1000 / 256).tolist()


def test_bluetooth_units_are_shown_by_a_twin_or_by_a_phones_clock(tmp_path):
    path = save(tmp_path, table("rrs,rrsMs", np.round(RR * 1.024), RR))
    assert read(path).rr_ms.tolist() == RR.tolist()
    np.testing.assert_allclose(read(path, channel="rrs").rr_ms, RR, atol=0.5)
    found = read(save(tmp_path, rows("{unix_ms},{ms}", "timestamp,rr", LONG * 1.024, LONG_ENDS)))
    np.testing.assert_allclose(found.rr_ms, LONG, atol=0.5)
    assert "1/1024s, as 'timestamp' shows" in found.info.warnings[0]


def test_witnesses_that_differ_are_both_named(tmp_path):
    path = save(tmp_path, table("time_s,rr_ms", np.cumsum(TICKS) / 256, TICKS))
    assert "its name shows ms and 'time_s' shows 1/256s" in refusal(path, TICKS * 1000 / 256)
    assert "'HR' disagrees" in read(save(tmp_path, table("HR,RR", 0 * RR + 130, RR))).info.warnings[0]


@pytest.mark.parametrize("share", [0.98, 0.995, 1.01, 1.05])
def test_beats_follow_a_clock_from_which_their_sum_drifts(tmp_path, share):
    found = read(save(tmp_path, rows("{unix_ms},{ms}", "timestamp,rr", LONG * share, LONG_ENDS)))
    np.testing.assert_allclose(found.rr_ms, LONG * share, atol=0.51)
    np.testing.assert_allclose(found.time_s, LONG_ENDS / 1000, atol=1)
    assert (found.gaps_s, "follow the clock" in found.info.warnings[0]) == ([], True)


def test_a_clock_that_only_jitters_moves_nothing_and_repeated_rows_are_told(tmp_path):
    lines = rows("{unix_ms},{ms}", None, LONG, LONG_ENDS)
    found = read(save(tmp_path, ["timestamp,rr", *lines]))
    assert (found.time_s.tolist(), found.info.warnings) == ((LONG_ENDS / 1000).tolist(), [])
    assert "repeated rows" in read(save(tmp_path, ["timestamp,rr", *np.repeat(lines, 2)])).info.warnings[0]


def test_rows_that_are_no_beats_among_beat_times(tmp_path):
    lines = rows("{t} N")
    lines[50:60] = [f"{ENDS[55] / 1000} X"]
    lines[20:20] = [f"{ENDS[19] / 1000 + 0.3} X", f"{ENDS[20] / 1000} +"]
    found = read(save(tmp_path, ["0000", "0.1 X", *lines]))
    np.testing.assert_allclose(found.time_s, np.delete(ENDS, range(50, 60)) / 1000)
    np.testing.assert_array_equal(found.rr_ms, [np.nan, *RR[1:50], np.nan, *RR[61:]])
    assert (found.gaps_s, found.info.skipped) == ([ENDS[49] / 1000], 0)
    assert found.info.warnings == ["rows that are not labelled as beats are left out: 5"]


def test_rows_that_are_no_beats_among_intervals(tmp_path):
    lines = rows("{ms},Normal")
    lines[70], lines[90] = f"{RR[70]},Artifact", f"{RR[90]},odd"
    lines[20:21] = ["300,Artifact", f"{RR[20] - 300},Normal"]
    found = read(save(tmp_path, ["rr,type", *lines]))
    np.testing.assert_array_equal(found.rr_ms, [*RR[:70], np.nan, *RR[72:]])
    np.testing.assert_allclose(found.time_s, np.delete(ENDS, 70) / 1000)
    assert [warning[-1] for warning in found.info.warnings] == ["2", "1"]


def packets():
    """The intervals that ended in each second, which are none, one or two."""
    seconds = np.ceil(ENDS / 1000 * 0.8)
    return [(n / 0.8, [f"{rr:.0f}" for rr in RR[seconds == n]]) for n in range(int(seconds[-1]) + 1)]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("rr", lambda found: f'"[{", ".join(found)}]"'),
        ("rr", lambda found: f"[{', '.join(found)}]"),
        ("rr", lambda found: f"[{' '.join(found)}]"),
        ("rr", lambda found: f'"{found}"'),
        ("rr", ";".join),
        ("rr", "|".join),
        ("rr", " ".join),
        ("rr", ",".join),
        ("rr1,rr2,rr3", lambda found: ",".join([*found, "", "", ""][:3])),
        ("RR 1 (ms),RR 2 (ms)", lambda found: ",".join([*found, "0", "0"][:2])),
    ],
    ids=range(10),
)
def test_the_intervals_of_a_packet(tmp_path, header, cell):
    found = read(save(tmp_path, [f"time,hr,{header}", *(f"{t},67,{cell(each)}" for t, each in packets())]))
    assert (found.rr_ms.tolist(), found.gaps_s, found.info.warnings) == (RR.tolist(), [], [])


def test_series_that_run_along_rows(tmp_path):
    wrapped = [" ".join(map(str, row)) for row in RR.reshape(-1, 4)]
    assert "--channel 0+1+2+3" in refusal(save(tmp_path, wrapped), RR)
    assert "along its rows" in refusal(save(tmp_path, [",".join(rows(layout)) for layout in ("{t}", "{ms}")]))


def test_what_is_not_used_is_told(tmp_path):
    for lines, told in [
        (table("rr,valid", RR, RR < 1000), "'valid' is not used"),
        (table("rr_raw,rr_clean", RR, RR.clip(0, 1000)), "'rr_clean' holds intervals too"),
        (rows("{n},{ms}", "time,rr"), "'time' does not time the beats"),
        (["# fs = 500", *table("time,ecg", np.arange(len(ECG)) / 250, ECG)], "though it states 500 Hz"),
        (table("time,value", np.arange(len(ECG)) / 250, np.sin(np.arange(len(ECG)) / 150)), "no QRS"),
    ]:
        assert told in read(save(tmp_path, lines)).info.warnings[0]


@pytest.mark.parametrize("stated", ["4 kHz", "4,000 Hz", "4 000 Hz", "4000.0"])
def test_a_laboratorys_rate_above_a_table(tmp_path, stated):
    assert read(save(tmp_path, [f"# Sampling rate: {stated}", "ecg", "1", "2", "1"])).info.rate_hz == 4000


@pytest.mark.parametrize(
    "above",
    ["# 360 Hz", "Frequency: 360 Hz", "# sfreq=360", "# ACC sampling rate: 200\n# ECG sampling rate: 360"],
)
def test_other_ways_to_state_a_rate(tmp_path, above):
    assert (
        read(save(tmp_path, [above, "# Low-pass frequency: 150 Hz", "ecg", "1", "2", "1"])).info.rate_hz
        == 360
    )


@pytest.mark.parametrize("name", ["nsr2db/nsr001.ecg", "chf2db/chf201.ecg", "afdb/04043.qrs"])
def test_a_day_of_intervals_is_no_ecg(tmp_path, data, name):
    rr_ms = read(data / name).rr_ms[1:]
    for above in ([], ["# Sampling rate: 1000 Hz"]):
        np.testing.assert_allclose(read(save(tmp_path, [*above, *map(str, rr_ms.tolist())])).rr_ms, rr_ms)


def test_numbered_columns_may_be_several_hearts(tmp_path):
    chosen = read(save(tmp_path, table("rr1,rr2", RR[::2], RR[1::2])), channel="rr1")
    assert "only 'rr1' is read" in chosen.info.warnings[0]
    assert "--channel rr1+rr2" in refusal(save(tmp_path, table("rr1,rr2", RR[::2], RR[1::2])), RR)
    assert read(save(tmp_path, table("time,rr1,rr2", ENDS, RR + 99, RR))).rr_ms.tolist() == RR.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"   {rr:.7e}" for rr in RR),
        str(RR.tolist()),
        str(RR.astype(int)),
        "RR," + ",".join(rows("{ms}")),
        "rr = [" + ", ".join(rows("{s}")) + "]",
        ";".join(rows("{s}")).replace(".", ","),
        "Recorded 2024-01-01\n" + ",".join(rows("{ms}")),
        "\n".join(map(str, RR.astype(int).reshape(-1, 2).tolist())),
        "rr\n" + "\n".join(f'"[{a:g},{b:g}]"' for a, b in RR.reshape(-1, 2)),
        "rr\n" + "\n".join(f"{a:g};{b:g}" for a, b in RR.reshape(-1, 2)),
        "\n".join(
            f"{t / 1000:.0f},67,{a:g};{b:g}" for t, (a, b) in zip(ENDS[1::2], RR.reshape(-1, 2), strict=True)
        ),
        "[\n" + ",\n".join(rows("{ms}")) + "\n]",
    ],
    ids=range(12),
)
def test_one_list(tmp_path, text):
    assert read(save(tmp_path, text)).rr_ms.tolist() == RR.tolist()


@pytest.mark.parametrize("kind", ["RR", "HEART_RATE_VARIABILITY"])
def test_intervals_among_other_kinds_of_row(tmp_path, kind):
    lines = rows(f"{{t}};{kind};{{ms}}\n{{n}};HEART_RATE;{{bpm:.0f}}\n{{n}};CALORIES;900")
    found = read(save(tmp_path, lines))
    assert (found.rr_ms.tolist(), found.info.channel) == (RR.tolist(), kind)
    assert f"only the part with 1={kind}" in found.info.warnings[-1]


def test_a_kind_of_row_however_it_is_typed_and_none_at_all(tmp_path):
    lines = rows("{t},RR,{ms}\n{t},HR,{bpm:.0f}", "time,type,value")
    lines[5], lines[6] = lines[5].replace("RR", "rr."), lines[6].replace("RR", "\uff32R")
    assert read(save(tmp_path, lines)).rr_ms.tolist() == RR.tolist()
    assert "not have the intervals" in refusal(save(tmp_path, rows("{t},{ms}\n{t},{bpm:.0f}", "time,value")))


def test_kinds_of_row_that_nothing_tells_apart(tmp_path):
    assert "--channel who=bob" in refusal(save(tmp_path, rows("ann,900\nbob,{ms}", "who,value")), RR)


def test_an_ecg_is_known_by_its_shape_and_clock_whatever_its_name(tmp_path):
    times_ms = 4 * np.arange(len(ECG))
    for lines in (
        table("ms,heartrate", times_ms, ECG),
        table("ms,A0,A1", times_ms, PRESSURE, ECG),
        table("ms,left,right", times_ms, PRESSURE, ECG),
        table("ms,counts,volts", times_ms, ECG, 1.5 - ECG / 1000),
    ):
        found = read(save(tmp_path, lines))
        assert (found.samples.tolist(), "looks like one" in found.info.warnings[0]) == (ECG.tolist(), True)
    assert "several ways" in refusal(save(tmp_path, table("ms,A0,A1", times_ms, np.roll(ECG, 50), ECG)), ECG)


def test_a_clock_without_a_unit_is_not_hurried_to_fit_an_ecg(tmp_path):
    fast = ecg_uv(10_000.0, 8)
    assert read(save(tmp_path, table("time,ecg", np.arange(len(fast)) / 10, fast))).info.rate_hz == 10_000
    slow = save(tmp_path, table("time,ecg", np.arange(len(ECG)) / 10, ECG))
    assert "no stated rate" in refusal(slow, ECG, 250)


def test_times_under_the_name_of_intervals(tmp_path):
    assert "only rises" in refusal(save(tmp_path, rows("{t_ms}", "RR")), [np.nan, *RR[1:]])
