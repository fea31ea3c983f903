"""Blood pressure in files: beside the heart's signal, alone, and in tables of beats."""

from datetime import date, time

import edfio
import numpy as np
import pytest
import wfdb

from rtmonitor import Config, Marker
from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Gap
from rtmonitor.base.signals import Series
from rtmonitor.sources import SourceOptions, open_stored
from rtmonitor.sources.joining import join_stored
from rtmonitor.sources.kinds import PULSE_INTERVALS
from rtmonitor_drivers.files.source import list_recordings
from tests.support.files import intervals_ms, read, refusal, save, table, xdf_bytes, xdf_stream
from tests.support.further import carried, cuff_table
from tests.support.lab_files import (
    ECG,
    PRESSURE,
    acq_bytes,
    biopac_text,
    labchart_block,
    write_bids,
    write_brainvision,
    write_mat,
    write_workbook,
)
from tests.support.running import play

TIMES_S = np.arange(len(ECG)) / 250
RR = intervals_ms(60)
ENDS_S = np.cumsum(RR) / 1000
SBP = 110.0 + np.arange(60) % 17


def write_edf(folder, *channels):
    signals = [
        edfio.EdfSignal(values * 1.0, len(values) / 20, label=label, physical_dimension=unit)
        for label, unit, values in channels
    ]
    recording = edfio.Recording(startdate=date(2024, 3, 1))
    edfio.Edf(signals, recording=recording, starttime=time(9)).write(folder / "a.edf")
    return folder / "a.edf"


def write_wfdb(folder):
    both = np.c_[ECG / 1000, PRESSURE]
    wfdb.wrsamp("a", 250, ["mV", "mmHg"], ["II", "ABP"], both, fmt=["16"] * 2, write_dir=str(folder))
    return folder / "a.hea"


def write_xdf(folder, *more):
    finger = xdf_stream(2, "Finapres", "BP", 125, 500 + TIMES_S[::2], PRESSURE[::2], offset_s=-399.0)
    return save(folder, xdf_bytes(*more, finger), "a.xdf")


def sparse_table(folder):
    rows = (f"{at / 250},{ECG[at]},{'' if at % 2 else PRESSURE[at]}" for at in range(len(ECG)))
    return save(folder, ["time_s,ecg,bp", *rows])


STRAP = xdf_stream(1, "strap", "ECG", 250, 100 + TIMES_S, ECG, offset_s=1.0)
CONTAINERS = {
    "WFDB": (write_wfdb, 1),
    "EDF": (lambda at: write_edf(at, ("ECG", "uV", ECG), ("Blodtryk", "mmHg", PRESSURE[::2])), 2),
    "LabChart": (lambda at: save(at, "\n".join(labchart_block()).replace("=\t*\t*", "=\tmmHg\t*")), 1),
    "AcqKnowledge": (lambda at: save(at, acq_bytes(), "a.acq"), 2),
    "AcqKnowledge text": (lambda at: save(at, biopac_text()), 1),
    "BrainVision": (lambda at: write_brainvision(at, np.c_[10 * PRESSURE, ECG].astype("<i2").tobytes()), 1),
    "BIDS": (lambda at: write_bids(at, ("blood_pressure", "ecg"), blood_pressure={"Units": "mmHg"}), 1),
    "XDF": (lambda at: write_xdf(at, STRAP), 2),
    "MATLAB": (lambda at: write_mat(at, {"ecg": ECG, "bp": PRESSURE, "fs": 250}), 1),
    "HDF5": (
        lambda at: write_mat(
            at, {"ecg": {"x": ECG, "fs": 250}, "abp": {"data": PRESSURE[::2], "fs": 125}}, "7.3"
        ),
        2,
    ),
    "table": (lambda at: save(at, table("time_s,ecg,reBAP (mmHg)", 7 + TIMES_S, ECG, PRESSURE)), 1),
    "sparse table": (sparse_table, 2),
    "workbook": (
        lambda at: write_workbook(
            at,
            heart=[("time_s", "ecg"), *zip(TIMES_S, ECG.tolist(), strict=True)],
            finger=[("time_s", "BP"), *zip(TIMES_S[::5], PRESSURE[::5], strict=True)],
        ),
        5,
    ),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_the_pressure_beside_an_ecg_is_found_by_itself(tmp_path, container):
    write, every = CONTAINERS[container]
    found = read(path := write(tmp_path))
    assert [signal.role for signal in found.info.signals] == ["pressure"]
    assert (found.info.kind, found.info.warnings, found.info.unused) == ("ecg", [], [])
    (wave,) = carried(found.items).values()
    assert np.allclose(wave, [TIMES_S[::every], PRESSURE[::every]], atol=0.01)
    without = read(path, config=Config().changed({"pressure.channel": "none"}))
    assert not without.info.signals and len(without.info.unused) == 1


def test_a_file_joined_to_itself_gives_its_pressure_once_and_other_channels_are_named(tmp_path):
    path = write_edf(
        tmp_path, ("II", "uV", ECG), ("V5", "uV", -ECG), ("BP", "mmHg", PRESSURE), ("EDA", "", ECG)
    )
    alone = read(path).info
    assert alone.describe_in_full().endswith("; not used: 'V5', 'EDA'") and not alone.warnings
    both = join_stored(open_stored(str(path), SourceOptions()), [str(path)], SourceOptions())
    assert {name: own.shape[1] for name, own in carried(both.read()).items()} == {"bp": 5000, "eda": 5000}
    assert "--with a: no result uses eda" in "".join(both.info.warnings)


def test_a_second_wave_is_carried_but_not_read(tmp_path):
    other = save(tmp_path, table("time_s,finger_pressure", TIMES_S, PRESSURE))
    both = join_stored(open_stored(str(write_wfdb(tmp_path)), SourceOptions()), [str(other)], SourceOptions())
    assert [signal.role for signal in both.info.signals] == ["pressure", "other"]
    assert "since abp is; --set pressure.channel=none" in both.info.warnings[0]


def test_systolic_and_diastolic_channels_at_a_waves_rate_become_series(tmp_path):
    held = SBP[ENDS_S.searchsorted(TIMES_S)]
    found = read(
        write_edf(tmp_path, ("ECG", "uV", ECG), ("Systolic", "mmHg", held), ("DIA", "mmHg", held - 40))
    )
    sbp, dbp = carried(found.of(Series)).values()
    assert np.allclose(sbp[1], SBP[ENDS_S.searchsorted(sbp[0])], atol=0.01) and np.array_equal(sbp[0], dbp[0])
    beats = play(found.items).beats
    assert np.allclose((beats["sbp_mmhg"] - beats["dbp_mmhg"])[1:-1], 40, atol=0.01)


@pytest.mark.parametrize(
    ("write", "channel"),
    [
        (lambda at: write_edf(at, ("ABP", "kPa", PRESSURE[::2] / 7.50062), ("EDA", "", ECG)), None),
        (lambda at: save(at, table("time_s,pressure", 3 + TIMES_S[::2], PRESSURE[::2])), None),
        (lambda at: save(at, table("time_s,ecg,BP", TIMES_S[::2], ECG[::2], PRESSURE[::2])), "BP"),
        (write_xdf, None),
        (lambda at: write_xdf(at, STRAP), "Finapres"),
    ],
)
def test_pressure_alone_is_the_main_signal_in_mmhg(tmp_path, write, channel):
    found = read(write(tmp_path), channel=channel)
    assert (found.info.kind, found.info.unit, found.info.signals) == ("pressure", "mmHg", [])
    assert found.info.warnings == [PULSE_INTERVALS]
    assert np.allclose(found.pulse_wave, PRESSURE[::2], atol=0.01) and found.items[0].start_s == 0
    assert np.allclose(play(found.items).beats["rr_ms"][2:], 900, atol=8)


def test_two_dashes_in_a_name_are_not_taken_for_an_option(tmp_path):
    path = write_edf(tmp_path, ("EEG C3--A2", "uV", PRESSURE), ("ABP", "mmHg", PRESSURE))
    assert np.allclose(read(path).pulse_wave, PRESSURE, atol=0.01)
    with pytest.raises(InputError, match=r"no such file; check the path$"):
        join_stored(
            open_stored("sim:rest", SourceOptions()), [str(tmp_path / "a--rate.csv")], SourceOptions()
        )


def test_a_time_column_without_one_readable_time_times_no_pressure(tmp_path):
    rows = (f"{at};400,{rr:g},{sbp:g}" for at, (rr, sbp) in enumerate(zip(RR, SBP, strict=True)))
    path = save(tmp_path, ["time_ms,rr,sbp_mmhg", *rows])
    assert read(path, is_further=True).rr_ms.tolist() == RR.tolist()


def test_a_pressure_wave_without_times_asks_for_its_rate(tmp_path):
    path = save(tmp_path, table("ECG,BP", ECG, PRESSURE))
    with pytest.raises(InputError, match="no pressure wave with a time column or a --rate"):
        read(path, channel="BP")
    assert np.allclose(read(path, channel="BP", rate_hz=250).pulse_wave, PRESSURE, atol=0.01)


def test_a_wrong_clock_is_never_applied_to_pressure_in_silence(tmp_path):
    both = read(write_wfdb(tmp_path), rate_hz=500)
    assert not both.info.signals and "its pressure is not used, since --rate" in both.info.warnings[-1]
    alone = read(write_wfdb(tmp_path), rate_hz=500, channel="ABP")
    assert alone.info.rate_hz == 250 and "--rate is not used" in alone.info.warnings[-1]


def test_pressures_without_beats_are_refused_with_a_remedy_and_are_no_recording_in_a_folder(tmp_path):
    with pytest.raises(InputError, match=r"holds blood pressures, but no ECG.*add this file with --with"):
        read(cuff_table(tmp_path))
    assert "it is in V" in refusal(write_edf(tmp_path, ("BP", "V", PRESSURE / 100)))
    cuff_table(tmp_path).rename(tmp_path / "a.cuff.csv")
    assert [path.name for path in list_recordings(tmp_path)] == ["a.edf"]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time_s,rr_ms,sbp_mmhg,dbp_mmhg", "{t},{rr},{sbp},{dbp}"),
        ("RR;SYS (left);DIA (left)", "{rr};{sbp};{dbp}"),
        ("Time;RR-int (ms);reSYS(mmHg);reDIA(mmHg);fiSYS(mmHg)", "{t};{rr};{sbp};{dbp};{dbp}"),
        ("time_s,rr_ms,BP", "{t},{rr},{sbp:.0f}/{dbp:.0f}"),
    ],
)
def test_pressures_beside_intervals_go_to_their_own_beats(tmp_path, header, row):
    rows = [row.format(t=t, rr=rr, sbp=sbp, dbp=sbp - 45) for t, rr, sbp in zip(ENDS_S, RR, SBP, strict=True)]
    found = read(save(tmp_path, [header, *rows]))
    beats = play(found.items).beats
    assert (beats["rr_ms"].tolist(), found.info.warnings) == (RR.tolist(), [])
    # The last reading is complete only after the last beat.
    assert np.array_equal([beats["sbp_mmhg"][:-1], beats["dbp_mmhg"][:-1]], [SBP[:-1], SBP[:-1] - 45])


def test_a_cuffs_readings_in_one_cell_join_another_source(tmp_path):
    cuff = save(
        tmp_path, ["Time;Blood pressure", "0:05;121/80", "1:05;118 / 78", "2:05;failed", "3:05;96/60"]
    )
    source = join_stored(open_stored("sim:rest?kind=rr", SourceOptions()), [str(cuff)], SourceOptions())
    sbp, dbp = carried(source.read()).values()
    assert (sbp.tolist(), dbp[1].tolist()) == ([[5, 65, 185], [121, 118, 96]], [80, 78, 60])


def test_a_row_of_units_is_read(tmp_path):
    rows = ["Time,SYS,DIA", "s,kPa,kPa", "5,16,10", "65,15,10", "125,14,9"]
    found = read(save(tmp_path, rows), is_further=True)
    assert [(each.name, each.unit) for each in found.info.signals] == [
        ("sbp_mmhg", "kPa"),
        ("dbp_mmhg", "kPa"),
    ]


@pytest.mark.parametrize(("cell", "name"), [("{:.0f}", "bp"), ("120/80", "sbp_mmhg")])
def test_a_column_that_is_empty_until_its_device_is_started_is_found(tmp_path, cell, name):
    rows = [f"{at / 250},{ECG[at % 5000]}," for at in range(35_000)]
    for at in range(30_000, 35_000, 1 if name == "bp" else 2500):
        rows[at] += cell.format(PRESSURE[at % 5000])
    found = read(save(tmp_path, ["time_s,ecg,BP", *rows]))
    assert carried(found.items)[name][0, 0] == pytest.approx(120) and not found.info.warnings


def beatscope(folder):
    """Its cuff starts in rows 0-7, calibrates itself in 21-23, and is stopped by an arm cuff for 30 s in row 40."""
    rr_ms, sbp = RR.copy(), SBP.copy()
    rr_ms[0], sbp[:8], sbp[21:24] = 3500, 0, sbp[20]
    starts_s = np.cumsum(rr_ms) / 1000 - rr_ms / 1000 + 30 * (np.arange(60) > 40)
    rr_ms[40] = 4095
    marks = {30: "Physiocal OFF", 35: "RTF system: Started RTF", 41: "RTF system : 122 mmHg", 50: "tilt"}
    rows = [
        f"09:{(2 + at_s) // 60:02.0f}:{(2 + at_s) % 60:06.3f};{top:.0f};{0.6 * top:.0f};{0.8 * top:.0f};"
        f"{60000 / rr:.0f};{rr:.0f};{marks.get(row, '')};".replace(".", ",")
        for row, (at_s, top, rr) in enumerate(zip(starts_s, sbp, rr_ms, strict=True))
    ]
    names = "Systolic Pressure (mmHg);Diastolic Pressure (mmHg);Mean Pressure (mmHg);Heart rate (bpm)"
    head = ["BeatScope Easy - v02.10 build 004", "", f"Time (s);{names};Pulse Interval (ms);Markers;"]
    return save(folder, head + rows, "beats.txt"), starts_s


def test_beatscopes_calibrations_are_unknown_and_its_own_marks_are_notes(tmp_path):
    path, starts_s = beatscope(tmp_path)
    found = read(path)
    assert (found.info.warnings, found.info.skipped) == ([PULSE_INTERVALS], 0)
    assert [label for _, label in found.phases] == ["tilt"] and len(found.of(Marker)) == 4
    outcome = play(found.items)
    assert outcome.raised_names == {"signal_lost", "pressure_lost"} and len(found.of(Gap)) == 1
    # A row's pressure is that of the pulse with which its interval starts.
    assert np.allclose(outcome.beats["time_s"][:30], starts_s[1:31])
    expected = np.where(np.isin(np.arange(60), [*range(8), 21, 22, 23]), np.nan, SBP)
    assert np.array_equal(outcome.beats["sbp_mmhg"][:30], expected[1:31], equal_nan=True)


def test_times_of_day_without_a_date_are_aligned_with_the_main_files_clock(tmp_path):
    (path, starts_s), main = beatscope(tmp_path), write_edf(tmp_path, ("ECG", "uV", ECG))
    source = join_stored(open_stored(str(main), SourceOptions()), [str(path)], SourceOptions())
    time_s = carried(source.read())["sbp_mmhg"][0]
    assert np.allclose(time_s, 2 + starts_s[starts_s <= 18])
