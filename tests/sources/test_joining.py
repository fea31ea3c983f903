"""--with, from files: what is carried, at which times, and what it changes."""

import pickle
import sqlite3
from contextlib import chdir, closing
from datetime import date, time

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from click.testing import CliRunner

import rtmonitor as package
from rtmonitor.base.errors import ConfigError, InputError, RtmonitorError
from rtmonitor.base.inputs import Gap, end_of, further_signal
from rtmonitor.cli.main import cli
from rtmonitor.sources import SourceOptions, open_stored
from rtmonitor.sources.channels import role_of
from rtmonitor.sources.joining import join_stored
from tests.support.files import ecg_uv, save, table, xdf_bytes, xdf_stream
from tests.support.format_samples import SAMPLES
from tests.support.further import CUFF, WAVE_MMHG, WAVE_S, carried, cuff_table, wave_table

HOLE = np.r_[:800, 1200:2000]


def rtmonitor(*arguments, cwd):
    """The command, in this process."""
    with chdir(cwd):
        done = CliRunner().invoke(cli, map(str, arguments), standalone_mode=False, catch_exceptions=False)
    assert not done.return_value
    return done


def joined(main, *further):
    return join_stored(open_stored(str(main), SourceOptions()), list(map(str, further)), SourceOptions())


def edf(path, starts_at, **signals):
    channels = [
        edfio.EdfSignal(values * 1.0, len(values) / 20, label=name) for name, values in signals.items()
    ]
    edfio.Edf(channels, recording=edfio.Recording(startdate=date(2024, 3, 1)), starttime=starts_at).write(
        path
    )
    return path


def test_further_signals_come_under_names_of_their_own(tmp_path):
    source = joined("sim:rest", cuff_table(tmp_path), wave_table(tmp_path, HOLE), cuff_table(tmp_path))
    assert [(signal.name, signal.role, signal.unit) for signal in source.info.signals] == [
        (name, "pressure", "mmHg")
        for name in ("sbp_mmhg", "dbp_mmhg", "finger_pressure_mmhg", "sbp_mmhg_2", "dbp_mmhg_2")
    ]
    inputs = list(source.read())
    signals = carried(inputs)
    assert signals["dbp_mmhg_2"].T.tolist() == [[time_s, dbp] for time_s, _, dbp in CUFF]
    assert np.allclose(signals["finger_pressure_mmhg"], [WAVE_S[HOLE], WAVE_MMHG[HOLE]], atol=1e-4)
    assert [(gap.signal, gap.time_s) for gap in inputs if isinstance(gap, Gap)] == [
        ("finger_pressure_mmhg", 8)
    ]


@pytest.mark.parametrize("main", ["sim:syncope", "sim:noisy?kind=rr"])
def test_a_signal_without_a_role_and_its_gaps_change_no_result_and_that_is_said(tmp_path, main):
    skin = save(tmp_path, table("time_s,eda", WAVE_S[HOLE], WAVE_MMHG[HOLE]), "skin.csv")
    lactate = save(tmp_path, ["time_s,lactate", "5,1.1", "400,4.5"], "lactate.csv")
    alone = package.analyze(main)
    with pytest.warns(UserWarning, match="no result uses"):
        both = package.analyze(main, with_=[skin, lactate])
    assert pd.DataFrame(both.beats).equals(pd.DataFrame(alone.beats))
    assert pd.DataFrame(both.alerts).drop(columns="id").equals(pd.DataFrame(alone.alerts).drop(columns="id"))


@pytest.mark.parametrize(
    ("starts_at", "first_s", "count"), [(time(9, 0, 4), 4, 1600), (time(8, 59, 57), 0, 1700)]
)
def test_two_files_with_clocks_are_aligned_by_them(tmp_path, starts_at, first_s, count):
    main = edf(tmp_path / "ecg.edf", time(9), ECG=ecg_uv())
    source = joined(main, edf(tmp_path / "bp.edf", starts_at, ABP=WAVE_MMHG))
    time_s, values = carried(source.read())["abp"]
    assert (time_s[0], len(values)) == (pytest.approx(first_s), count)
    assert np.allclose(values, WAVE_MMHG[:count] if first_s else WAVE_MMHG[-count:], atol=0.01)
    assert first_s or any("before the start" in warning for warning in source.info.warnings)


def test_a_table_with_dates_is_aligned_too_and_a_file_of_another_day_is_refused(tmp_path):
    main = edf(tmp_path / "ecg.edf", time(9), ECG=ecg_uv())
    table = save(tmp_path, ["time,load_w", "2024-03-01 09:00:07,50", "2024-03-01 09:00:15,75"], "load.csv")
    assert carried(joined(main, table).read())["load_w"].tolist() == [[7, 15], [50, 75]]
    with pytest.raises(InputError, match="does not overlap"):
        joined(main, edf(tmp_path / "bp.edf", time(11), ABP=WAVE_MMHG))
    assert carried(joined("sim:rest", table).read())["load_w"].tolist() == [[0, 8], [50, 75]]


def test_a_file_joined_to_itself_gives_its_other_channels_and_names_what_is_left_out(tmp_path):
    both = edf(tmp_path / "a.edf", time(9), ECG=ecg_uv(), Resp=WAVE_MMHG[::4])
    source = joined(both, both)
    assert [(signal.name, signal.role) for signal in source.info.signals] == [("resp", "breathing")]
    assert any("left out: 0 'ECG'" in warning for warning in source.info.warnings)
    streams = (
        xdf_stream(1, "strap", "ECG", 250, 100 + np.arange(5000) / 250, ecg_uv(), offset_s=1.0),
        xdf_stream(2, "finger", "Pressure", 100, 500 + WAVE_S, WAVE_MMHG, offset_s=-397.0),
        xdf_stream(3, "bike", "Power", 0, [104.0, 111.0], [50, 75]),
    )
    xdf = save(tmp_path, xdf_bytes(*streams), "a.xdf")
    signals = carried(joined(xdf, xdf).read())
    assert signals["bike"].tolist() == [[3, 10], [50, 75]]
    assert np.allclose(signals["finger"], [WAVE_S[:1800] + 2, WAVE_MMHG[:1800]], atol=1e-4)


@pytest.mark.parametrize("sample", [each for own in SAMPLES.values() for each in own])
def test_every_format_can_be_a_further_source(tmp_path, sample):
    source = joined("sim:rest?kind=rr", sample.write(tmp_path))
    signals = carried(source.read())
    assert signals and set(signals) == {signal.name for signal in source.info.signals}
    assert not {"ecg", "intervals"} & set(signals)
    if not any("left out" in warning for warning in source.info.warnings):
        known = np.asarray(sample.values, float)[np.isfinite(sample.values)]
        found = [values[np.isfinite(values)] for _, values in signals.values()]
        # A table's column is carried in its own unit.
        assert any(
            len(each) == len(known) and np.allclose(each / each.max(), known / known.max(), atol=1e-3)
            for each in found
        )


@pytest.mark.parametrize(
    ("label", "role"),
    [
        *((label, "pressure") for label in ("ABP", "sbp_mmhg", "Finger Pressure", "reBAP mmHg", "Systolic")),
        *((label, "other") for label in ("CVP", "Nasal pressure", "EEG Fpz", "Response", "start")),
        ("Resp", "breathing"),
        ("power_w", "load"),
    ],
)
def test_a_signals_role_is_told_from_its_name(label, role):
    assert role_of(label, "mmHg" * ("mmhg" in label.lower())) == role


def test_what_a_table_loses_is_named_and_an_empty_cell_is_no_loss(tmp_path):
    rows = [f"{second},{120 - second},,arm" for second in range(1, 13)]
    rows[3], rows[5], rows[7] = "4,err,70,arm", "late,114,,arm", "8,112,66,arm"
    source = joined("sim:rest", save(tmp_path, ["time_s,sbp,dbp,site", *rows], "a.csv"))
    signals = carried(source.read())
    assert signals["sbp_mmhg"].shape == (2, 10) and signals["dbp_mmhg"].tolist() == [[4, 8], [70, 66]]
    assert {
        "--with a: values skipped as unreadable: 2",
        "--with a: these columns hold no values to carry: 3 'site'",
    } == set(source.info.warnings)
    with pytest.raises(InputError, match="columns of plain numbers"):
        joined("sim:rest", save(tmp_path, ["time_s,sbp", "5,121 mmHg", "35,118 mmHg", "65,117 mmHg"]))


def test_bad_further_sources_are_refused_by_name(tmp_path):
    backwards = save(tmp_path, ["time_s,sbp_mmhg", "1,120", "9,118", "4,117", "12,119"], "back.csv")
    with pytest.raises(InputError, match=r"back.csv: its times go back, to 4 s"):
        list(joined("sim:rest", backwards).read())
    with pytest.raises(InputError, match=r"nothing.csv: there is no such file"):
        package.analyze("sim:rest", with_=tmp_path / "nothing.csv")
    cuff_table(tmp_path)
    with pytest.raises(ConfigError, match="one subject"):
        package.analyze(tmp_path, with_="sim:rest")
    for arguments, words in [
        (("sim:rest", "sim:tilt", "--with", "cuff.csv"), "one subject"),
        (("mqtt://127.0.0.1:1/bed", "--with", "cuff.csv"), "at the gateway"),
        (("sim:rest", "--with", "lsl:", "--speed", 5), "keeps its own time"),
    ]:
        with pytest.raises(RtmonitorError, match=words):
            rtmonitor("run", *arguments, cwd=tmp_path)


def test_resume_sees_a_changed_further_file(tmp_path):
    command = ("analyze", "sim:rest?kind=rr", "--with", cuff_table(tmp_path), "--out", "r", "--resume")
    assert ["kept" in rtmonitor(*command, cwd=tmp_path).stderr for _ in range(2)] == [False, True]
    save(tmp_path, ["time_s,sbp_mmhg", "1,120", "3,121"], "cuff.csv")
    assert "kept" not in rtmonitor(*command, cwd=tmp_path).stderr


@pytest.fixture(scope="module", params=["rest", "rest?kind=rr"])
def recorded(request, tmp_path_factory):
    """Made from a subject's entry, and then replayed into a second recording."""
    folder = tmp_path_factory.mktemp("with")
    cuff_table(folder), wave_table(folder, HOLE)
    entry = ["[[subjects]]", f'source = "sim:{request.param}"', 'with = ["cuff.csv", "finger.csv"]']
    save(folder, entry, "config.toml")
    rtmonitor("run", "--speed", "max", "--duration", 40, "--record", "first.rtm", cwd=folder)
    rtmonitor("run", "first.rtm", "--speed", "max", "--record", "a.rtm", cwd=folder)
    return folder


def test_only_a_recording_with_further_signals_is_of_version_2(recorded):
    rtmonitor("run", "sim:rest", "--speed", "max", "--duration", 5, "--record", "plain.rtm", cwd=recorded)
    for name, version in (("a.rtm", 2), ("plain.rtm", 1)):
        with closing(sqlite3.connect(recorded / name)) as database:
            assert database.execute("PRAGMA user_version").fetchone() == (version,)


def test_csv_keeps_each_value_with_its_time_and_can_be_joined_again(recorded):
    rtmonitor("export", "a.rtm", "--out", "a.csv", cwd=recorded)
    assert (
        recorded / "a.sbp_mmhg.csv"
    ).read_text() == "time_s,sbp_mmhg\n5.000000,121\n12.500000,118\n19.000000,96\n"
    (wave,) = carried(joined("sim:rest", recorded / "a.finger_pressure_mmhg.csv").read()).values()
    assert np.allclose(wave[:, np.isfinite(wave[1])], [WAVE_S[HOLE], WAVE_MMHG[HOLE]], atol=1e-4)
    assert "left out" in rtmonitor("export", "a.rtm", "--out", "a.txt", cwd=recorded).stderr


def test_other_programs_read_the_further_signals_from_edf_and_wfdb(recorded):
    for name in ("a.edf", "a.hea"):
        assert "even times" in rtmonitor("export", "a.rtm", "--out", name, cwd=recorded).stderr
    from_edf, record = edfio.read_edf(recorded / "a.edf"), wfdb.rdrecord(str(recorded / "a"))
    wave, cuff = from_edf.get_signal("finger_pressure_"), from_edf.get_signal("sbp_mmhg")
    assert (wave.sampling_frequency, wave.physical_dimension) == (100, "mmHg")
    assert wave.transducer_type == "finger_pressure_mmhg"
    assert np.allclose(wave.data[HOLE], WAVE_MMHG[HOLE], atol=0.01)
    assert set(wave.data[800:1200]) == {wave.data[2001]} and wave.data[900] < WAVE_MMHG.min()
    assert np.allclose(cuff.data[[20, 49, 50, 100]], [121, 121, 118, 96], atol=0.01)
    columns = dict(zip(record.sig_name, record.p_signal.T, strict=True))
    at = np.rint(WAVE_S[::10] * record.fs).astype(int)
    expected = np.where(np.isin(np.arange(2000), HOLE), WAVE_MMHG, np.nan)[::10]
    assert np.allclose(columns["finger_pressure_mmhg"][at], expected, atol=0.01, equal_nan=True)
    assert np.allclose(columns["dbp_mmhg"][at[[10, 60, 195]]], [np.nan, 80, 60], equal_nan=True)


def test_the_report_of_an_array_with_a_further_file_shows_no_command_for_it(tmp_path):
    package.analyze([800.0, 820.0] * 40, with_=cuff_table(tmp_path), out=tmp_path, report=True)
    assert "analyze array" not in (tmp_path / "array" / "report.html").read_text(encoding="utf-8")


def test_an_ecg_that_came_from_another_process_is_still_the_hearts():
    chunk = pickle.loads(pickle.dumps(package.EcgChunk(np.zeros(250), 250, 3)))
    assert (further_signal(chunk), end_of(chunk)) == ("", 4)
