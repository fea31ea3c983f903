"""A load and a respiration channel in files: beside the heart's signal, through --with, and in exports."""

import edfio
import numpy as np
import pytest

import rtmonitor
from rtmonitor import Config
from rtmonitor.base.inputs import Gap
from rtmonitor.outputs.export.formats import export
from rtmonitor.sources import SourceOptions, open_stored
from rtmonitor.sources.joining import join_stored
from rtmonitor_drivers.files.source import list_recordings
from rtmonitor_simulators.scenarios import scenario
from tests.support.files import (
    Read,
    ecg_uv,
    fit_bytes,
    intervals_ms,
    read,
    save,
    table,
    xdf_bytes,
    xdf_stream,
)
from tests.support.further import carried
from tests.support.lab_files import write_workbook

RR = intervals_ms(60)
ENDS_S = np.cumsum(RR) / 1000
WATTS = 25.0 * (np.arange(60) // 10)
ECG = ecg_uv()
ECG_S = np.arange(len(ECG)) / 250
BELT = np.round(np.sin(2 * np.pi * 0.3 * ECG_S), 3)


def signals(info):
    return [(each.name, each.role, each.unit) for each in info.signals]


def joined(main, further, **settings):
    options = SourceOptions(config=Config().changed(settings))
    return join_stored(open_stored(str(main), options), [str(further)], options)


def only(items):
    (times_and_values,) = carried(items).values()
    return times_and_values


@pytest.mark.parametrize(
    "write",
    [
        lambda at: save(at, table("time,RR,VO2,power", ENDS_S - 20, RR, RR / 900, WATTS)),
        lambda at: save(at, table("RR,Watts", RR, WATTS)),
        lambda at: write_workbook(at, test=[("RR", "Load"), ("ms", "W"), *np.c_[RR, WATTS].tolist()]),
        lambda at: write_workbook(
            at,
            heart=[("RR",), *RR[:, None].tolist()],
            bike=[("time_s", "WR"), *np.c_[ENDS_S - 1e-6, WATTS].tolist()],
        ),
    ],
)
def test_the_load_of_each_row_goes_to_its_beat(tmp_path, write):
    found = read(write(tmp_path))
    assert [each[1:] for each in signals(found.info)] == [("load", "W")]
    assert np.allclose(only(found.items), [found.time_s, WATTS]) and np.array_equal(found.rr_ms, RR)


def test_a_ramp_is_not_taken_for_a_clock(tmp_path):
    found = read(save(tmp_path, table("power,RR", np.arange(60) + 20.0, RR)))
    assert np.allclose(only(found.items), [ENDS_S, np.arange(60) + 20]) and not found.info.warnings


@pytest.mark.parametrize("late_s", [0, 0.2])
def test_rows_without_an_interval_keep_the_time_of_their_load(tmp_path, late_s):
    stamps_s = ENDS_S + late_s * (np.arange(60) % 3 > 0)
    rows = [f"{stamps_s[at]:.3f},{'' if 20 <= at < 45 else RR[at]},{WATTS[at]}" for at in range(60)]
    found = read(save(tmp_path, ["time_s,RR,power", *rows]))
    assert np.allclose(only(found.items), [ENDS_S, WATTS], atol=late_s + 1e-3)


def test_power_is_preferred_to_speed_unless_it_is_idle_and_the_setting_decides(tmp_path):
    path = save(tmp_path, table("RR,Speed (mph),Power", RR, WATTS / 25, WATTS))
    assert (signals(read(path).info), read(path).info.unused) == ([("power", "load", "W")], ["Speed (mph)"])
    asked = read(path, config=Config().changed({"load.channel": "speed"}))
    assert not read(path, config=Config().changed({"load.channel": "none"})).info.signals
    misspelt = read(path, config=Config().changed({"load.channel": "sped"})).info
    assert not misspelt.signals and "names no one channel" in misspelt.warnings[0]
    idle = read(save(tmp_path, table("RR,Speed (mph),Power", RR, WATTS / 25, 0 * WATTS)))
    for found in (asked, idle):
        assert signals(found.info) == [("speed", "load", "km/h")]
        assert np.allclose(only(found.items)[1], 1.609344 * WATTS / 25)


@pytest.mark.parametrize(
    ("name", "cell", "words"),
    [
        ("Power", "high", "holds no plain numbers"),
        ("Pace (min/km)", "5:30", "holds no plain numbers"),
        ("Power", "65535", "not those of a load in W"),
        ("Power (V)", "1.5", "calibrated"),
        ("Load (kg)", "2", "load.channel=Load (kg)"),
        ("BF", "700", "no breaths a minute"),
        ("Resp", "14", "if it is a rate"),
    ],
)
def test_a_column_that_cannot_be_used_is_named_and_the_beats_are_read(tmp_path, name, cell, words):
    found = read(save(tmp_path, [f"RR,{name}", *(f"{rr:g},{cell}" for rr in RR)]))
    (warning,) = found.info.warnings
    assert words in warning and not found.info.signals and np.array_equal(found.rr_ms, RR)


def test_an_impossible_load_is_unknown_and_a_cell_of_text_is_passed_over(tmp_path):
    cells = [*WATTS[:30], -999, "error", *WATTS[32:]]
    found = read(
        save(tmp_path, ["RR,Power", *(f"{rr:g},{cell}" for rr, cell in zip(RR, cells, strict=True))])
    )
    assert np.array_equal(only(found.items)[1], [*WATTS[:30], np.nan, *WATTS[32:]], equal_nan=True)
    assert len(found.info.warnings) == 2


def test_our_beats_read_back_with_their_load_and_without_their_breathing_rate(tmp_path):
    first = rtmonitor.analyze(save(tmp_path, table("RR,Power,BF", RR, WATTS, RR / 60)), out=tmp_path / "out")
    (path,) = (tmp_path / "out").rglob("beats.csv")
    found = read(path)
    assert (signals(found.info), found.info.warnings) == ([("load", "load", "")], [])
    assert np.isfinite(first.beats["breathing_per_min"]).any()
    assert np.allclose(only(found.items), [ENDS_S, WATTS])


def test_one_wave_of_breathing_is_read_beside_an_ecg_in_a_table(tmp_path):
    path = save(tmp_path, table("time_s,ecg,Resp rate,Thorax", ECG_S, ECG, 18 + 0 * ECG, BELT))
    found = read(path)
    assert signals(found.info) == [("thorax", "breathing", "")]
    assert np.allclose(only(found.items), [ECG_S, BELT], atol=1e-4)
    rate = read(path, config=Config().changed({"breathing.channel": "rate"}))
    assert signals(rate.info) == [("resp_rate", "breathing", "/min")]


def test_channels_of_an_edf_keep_their_own_rates_and_come_once_if_it_is_joined_to_itself(tmp_path):
    channels = [("ECG", "uV", ECG), ("Resp", "", BELT[::50]), ("Speed", "m/s", np.arange(20) / 4)]
    edfio.Edf(
        [
            edfio.EdfSignal(1.0 * v, len(v) / 20, label=name, physical_dimension=unit)
            for name, unit, v in channels
        ]
    ).write(path := tmp_path / "a.edf")
    for items in (read(path, rate_hz=250).items, joined(path, path).read()):
        found = carried(items)
        assert found.keys() == {"speed", "resp"}
        assert np.allclose(found["speed"], [np.arange(20), 0.9 * np.arange(20)], atol=1e-3)
        assert np.allclose(found["resp"], [ECG_S[::50], BELT[::50]], atol=1e-3)


def test_an_xdf_stream_goes_by_its_type_and_a_load_set_before_the_start_holds(tmp_path):
    streams = (
        xdf_stream(1, "strap", "ECG", 250, 100 + ECG_S, ECG),
        xdf_stream(2, "bike", "Power", 0, [80.0, 95.0, 111.0], [25, 50, 75]),
    )
    found = read(save(tmp_path, xdf_bytes(*streams), "a.xdf"))
    assert (signals(found.info), found.info.warnings) == ([("bike", "load", "W")], [])
    assert only(found.items).tolist() == [[0, 11], [50, 75]]


def ride(has_power=True, has_beats=True):
    """A beat each second. The timer stands from 30 s to 90 s, and the meter misses a packet at 10 s."""
    messages = []
    for second in (*range(1, 31), *range(91, 121)):
        messages += [(90, "start")] * (second == 91)
        messages += [(second, 100 + second if has_power and second != 10 else None, second / 40)]
        messages += [[1000]] * has_beats + [(30, "stop")] * (second == 30)
    return fit_bytes(messages)


def test_a_fit_gives_its_power_on_the_beats_axis_and_none_while_the_timer_stands(tmp_path):
    found = read(save(tmp_path, ride(), "a.fit"))
    time_s, watts = only(found.items)
    assert (signals(found.info), found.info.unused) == ([("power", "load", "W")], ["speed"])
    assert time_s[np.isnan(watts)].tolist() == [30] and found.gaps_s == [30]
    assert np.array_equal(time_s[np.isfinite(watts)], np.delete(found.time_s, 9))
    assert np.array_equal((watts - time_s)[np.isfinite(watts)], [100] * 59)


def test_a_fit_without_intervals_gives_its_speed_through_with_by_the_clocks(tmp_path):
    further = save(tmp_path, ride(has_power=False, has_beats=False), "run.fit")
    main = save(
        tmp_path, fit_bytes([each for second in range(21, 101) for each in (second, [1000])]), "a.fit"
    )
    source = joined(main, further)
    time_s, speed = only(source.read())
    assert signals(source.info) == [("speed", "load", "km/h")]
    assert np.allclose((speed / 3.6 * 40 - time_s)[np.isfinite(speed)], 20)
    assert not any("no result" in warning for warning in source.info.warnings)


def test_a_second_load_is_only_carried_and_a_log_that_stops_does_not_hold(tmp_path):
    main = save(tmp_path, table("RR,Speed", RR, WATTS / 10), "a.csv")
    log = save(tmp_path, table("time_s,Power", np.arange(35), WATTS[:35]), "a.bike.csv")
    both = joined(main, log).info
    assert [each.role for each in both.signals] == ["load", "other"] and "load.channel=none" in both.warnings[
        0
    ]
    source = joined(main, log, **{"load.channel": "none"})
    assert [(gap.signal, gap.time_s) for gap in source.read() if isinstance(gap, Gap)] == [("power", 39)]
    assert list_recordings(tmp_path) == [main]


def test_two_tables_whose_times_start_below_zero_share_their_clock(tmp_path):
    main = save(tmp_path, table("time,RR", ENDS_S - 20, RR), "a.csv")
    steps = save(tmp_path, ["time,Power", "-15,0", "0,50", "10,75"], "steps.csv")
    assert np.allclose(only(joined(main, steps).read()), [[5, 20, 30], [0, 50, 75]])


@pytest.mark.parametrize(("form", "name"), [("edf", "b.edf"), ("wfdb", "b.hea"), ("csv", "b.csv")])
def test_exports_read_back_with_both_and_an_unknown_load_stays_unknown(tmp_path, form, name):
    speed = np.where(ECG_S < 5, np.nan, 8.5 + (ECG_S >= 12))
    path = save(tmp_path, table("time_s,ecg,km/h,BF", ECG_S, ECG, speed, 18 + 0 * ECG))
    export(open_stored(str(path), SourceOptions()), Config(), form, tmp_path / name)
    further = map(str, sorted(tmp_path.glob("b.[kb][mf]*.csv"), reverse=True))
    back = join_stored(open_stored(str(tmp_path / name), SourceOptions()), list(further), SourceOptions())
    assert signals(back.info) == [
        ("km_h" + "_kmh" * (form == "csv"), "load", "km/h"),
        ("bf" + "_min" * (form == "csv"), "breathing", "/min"),
    ]
    found = carried(back.read())
    (time_s, values), (_, rate) = (found[each.name] for each in back.info.signals)
    assert np.allclose(values, speed[np.rint(250 * time_s).astype(int)], atol=0.01, equal_nan=True)
    assert np.allclose(rate, 18, atol=0.01) and time_s[-1] > 19


def test_the_simulated_load_follows_its_markers_and_can_be_left_out():
    source = open_stored("sim:exercise?kind=rr&belt=wave", SourceOptions())
    found = Read(source.info, list(source.read()))
    time_s, watts = carried(found.items)["power"]
    assert found.phases == [(time_s[watts > 0][0], "load"), (time_s[watts > 0][-1] + 1, "recovery")]
    assert np.unique(watts).tolist() == [0, *range(50, 301, 25)]
    at_rest = carried(found.items)["belt"][1][: 25 * 400]
    assert np.abs(np.fft.rfft(at_rest)).argmax() / 400 * 60 == pytest.approx(
        scenario("exercise").breathing_course()[0][1], abs=0.2
    )
    assert not open_stored("sim:exercise?load=none", SourceOptions()).info.signals
