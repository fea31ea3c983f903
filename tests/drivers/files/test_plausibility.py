"""Whatever holds a series, it is read only as what has heartbeats in it, and no remedy leads elsewhere."""

import json
from datetime import timedelta

import h5py
import numpy as np
import pytest

from rtmonitor.sources import SourceOptions
from rtmonitor.sources.choosing.plausibility import Outcome, judge_ecg, judge_intervals
from rtmonitor.sources.in_memory import ArraySource
from tests.support import series_trials
from tests.support.edf_files import write_channels
from tests.support.files import (
    ecg_uv,
    intervals_ms,
    intervals_of,
    read,
    refusal,
    save,
    table,
    xdf_bytes,
    xdf_stream,
)
from tests.support.interval_tables import ENDS, RR, START, rows
from tests.support.lab_files import (
    ECG,
    PRESSURE,
    labchart_block,
    write_bids,
    write_mat,
    write_npy,
    write_wav,
    write_workbook,
)

TIMES_S = np.arange(len(ECG)) / 250
NOISE = np.random.default_rng(0).normal(0, 5, len(ECG)).round()
FLAGGED = np.round(ENDS[ENDS < 19_900] / 4).astype(int)
FLAGS = np.isin(np.arange(len(ECG)), FLAGGED).astype(int)
FLAGGED_MS = 4 * np.diff(FLAGGED, prepend=np.nan)


def write_hdf5(folder, values):
    with h5py.File(folder / "rec.h5", "w") as file:
        file["data"] = values
    return folder / "rec.h5"


LONE = {
    "text": lambda folder, values: save(folder, table("", values)),
    "workbook": lambda folder, values: write_workbook(folder, Sheet=zip(values.tolist())),
    "MATLAB": lambda folder, values: write_mat(folder, {"x": values}),
    "NumPy": write_npy,
    "HDF5": write_hdf5,
}
PAIRS = {
    "text": lambda folder, names, values: save(folder, table(",".join(["time", *names]), TIMES_S, *values)),
    "MATLAB": lambda folder, names, values: write_mat(folder, dict(zip(names, values, strict=True), fs=250)),
    "EDF": write_channels,
    "BIDS": write_bids,
    "LabChart": lambda folder, names, values: save(
        folder,
        labchart_block(titles="\t".join(names), kept=slice(0))
        + [line.replace(",", "\t") for line in table("", TIMES_S, *values)[1:]],
    ),
    "XDF": lambda folder, names, values: save(
        folder, xdf_bytes(xdf_stream(1, "amp", "", 250, TIMES_S, np.transpose(values), names))
    ),
}


@pytest.mark.parametrize("container", LONE)
@pytest.mark.parametrize(
    ("values", "cause"),
    [(1500 + ecg_uv(252.0, 60)[::6] // 12, "ECG of only about"), (PRESSURE[::2], "pulse wave")],
    ids=["coarse ECG", "pulse"],
)
def test_a_waveform_of_the_size_of_intervals_is_refused_with_no_remedy(tmp_path, container, values, cause):
    assert cause in refusal(LONE[container](tmp_path, values))


def test_a_pulse_wave_is_no_ecg_at_any_rate_unless_the_user_insists(tmp_path):
    path = save(tmp_path, table("", 10 * PRESSURE))
    assert "pulse wave" in refusal(path, rate_hz=250.0)
    assert "pulse wave" in read(path, rate_hz=250.0, unit="mV").info.warnings[0]
    assert "like a waveform" in read(path, unit="ms").info.warnings[0]
    assert "pulse wave" in refusal(save(tmp_path, table("timer,hr", 1000 * TIMES_S, PRESSURE)))


def test_an_array_that_is_no_intervals_is_warned_of():
    assert "like a waveform" in ArraySource(10 * PRESSURE, SourceOptions()).info.warnings[0]


def test_regular_ectopic_beats_and_a_paced_hearts_rounding_stay_intervals(tmp_path):
    ectopic = 800 + np.random.default_rng(0).normal(0, 20, 1000).round()
    ectopic[25::25], ectopic[26::25] = 520, 1080
    found = read(save(tmp_path, table("", ectopic)))
    assert (found.rr_ms.tolist(), "spikes" in found.info.warnings[0]) == (ectopic.tolist(), True)
    paced = np.diff(np.round(np.arange(1001) * 107.05)) * 1000 / 128
    assert read(save(tmp_path, table("", paced))).info.warnings == []
    assert read(save(tmp_path, table("", ([1000] * 17 + [992, 1008, 984]) * 9))).info.warnings == []
    noise = 1500 + np.random.default_rng(0).normal(0, 5, 3000)
    assert "under 45 bpm" in read(save(tmp_path, table("", noise))).info.warnings[0]


def test_values_that_do_not_follow_their_clock_are_no_intervals(tmp_path):
    rng = np.random.default_rng(0)
    microseconds = np.cumsum(rng.integers(30_000, 70_000, 500))
    assert "do not add up" in refusal(save(tmp_path, table("", microseconds, rng.normal(1.7, 0.1, 500))))
    in_samples = read(save(tmp_path, table("", np.round(ENDS * 0.128), RR)))
    assert in_samples.rr_ms.tolist() == RR.tolist()


@pytest.mark.parametrize("options", [{}, {"channel": "1", "unit": "ms"}])
def test_resampled_intervals_are_no_beats(tmp_path, options):
    times_s = np.arange(0, 100, 0.2)
    tachogram = np.c_[times_s, np.interp(times_s, ENDS / 1000, RR)]
    for name in ("RR_s", "rr", "x"):
        assert "advances evenly" in refusal(write_mat(tmp_path, {name: tachogram}), **options)


def test_resampled_intervals_with_rounded_times_or_none(tmp_path):
    times_s = np.arange(0, 100, 1 / 3)
    tachogram = np.interp(times_s, ENDS / 1000, RR)
    assert "advances evenly" in refusal(save(tmp_path, table("t,rr", times_s.round(2), tachogram)))
    rough = np.random.default_rng(0).normal(600, 20, 1000)
    tachogram = np.interp(np.arange(0, 590, 0.25), np.cumsum(rough) / 1000, rough)
    assert "resampled" in refusal(save(tmp_path, table("", RR.repeat(3))), RR.repeat(3))
    assert "resampled" in read(save(tmp_path, table("rr", tachogram))).info.warnings[0]


def test_smooth_values_are_intervals_only_if_something_says_so(tmp_path):
    smooth = np.round(375 + 10 * np.sin(np.arange(900) / 17) + 6 * np.sin(np.arange(900) / 7.1), 2)
    assert "as smooth as" in refusal(save(tmp_path, table("", smooth)), smooth)
    for path in (save(tmp_path, table("", smooth), "a.ibi"), save(tmp_path, table("rr", smooth))):
        found = read(path)
        assert (found.rr_ms.tolist(), "as smooth as" in found.info.warnings[0]) == (smooth.tolist(), True)


@pytest.mark.parametrize("container", PAIRS)
@pytest.mark.parametrize(
    ("names", "values"),
    [
        (["left", "right"], [NOISE, ECG]),
        (["left", "right"], [PRESSURE, ECG]),
        (["left", "right"], [ECG, ECG]),
        (["BP", "HR"], [PRESSURE, ECG]),
    ],
    ids=["beside noise", "beside a pulse", "twice", "named HR"],
)
def test_the_one_ecg_is_read_without_asking(tmp_path, container, names, values):
    found = read(PAIRS[container](tmp_path, names, values))
    np.testing.assert_allclose(found.samples, ECG, atol=0.1)
    assert "looks like one" in found.info.warnings[0]


@pytest.mark.parametrize("container", PAIRS)
def test_channels_without_beats_are_not_offered(tmp_path, container):
    assert refusal(PAIRS[container](tmp_path, ["left", "HR"], [NOISE, 70 + np.sin(TIMES_S)]))


def test_an_ecg_named_as_a_heart_rate_gets_its_remedy(tmp_path):
    assert "no stated rate" in refusal(
        save(tmp_path, table("HR,GSR", 500 + ECG // 5, NOISE)), 500 + ECG // 5, 250
    )


def test_two_columns_of_the_same_intervals_are_one(tmp_path):
    for header in ("a;b", None):
        assert read(save(tmp_path, rows("{ms};{ms}", header))).rr_ms.tolist() == RR.tolist()


def test_a_copy_in_a_structure_is_no_second_heart(tmp_path):
    own = {"ECGraw": ECG, "Traw": TIMES_S}
    found = read(write_mat(tmp_path, {"ECGraw": ECG, "Traw": 2500 + TIMES_S, "data": own}))
    assert (found.samples.tolist(), found.info.rate_hz) == (ECG.tolist(), 250)
    assert (
        read(write_mat(tmp_path, {"ann": {"rr": RR}, "copy": {"rr": RR / 1000}})).rr_ms.tolist()
        == RR.tolist()
    )


@pytest.mark.parametrize("header", ["", "rr", "RR (samples)"])
def test_intervals_counted_in_samples(tmp_path, header):
    counts = np.round(RR / 4)
    assert "in samples" in refusal(save(tmp_path, table(header, counts)), 4 * counts, 250.0)
    assert (
        read(save(tmp_path, ["# Fs = 250", *table(header, counts)])).rr_ms.tolist() == (4 * counts).tolist()
    )


def test_named_intervals_that_fit_either_way_stay_milliseconds_until_told(tmp_path):
    path = save(tmp_path, table("rr", np.round(RR / 2)))
    found = read(path, rate_hz=500.0)
    assert (found.rr_ms.tolist(), "--unit samples" in found.info.warnings[0]) == (
        np.round(RR / 2).tolist(),
        True,
    )
    assert read(path, rate_hz=500.0, unit="samples").rr_ms.tolist() == (2 * np.round(RR / 2)).tolist()
    assert "no stated rate" in refusal(path, 2 * np.round(RR / 2), 500.0, unit="samples")


@pytest.mark.parametrize(
    "above",
    [
        "# Sampling rate: 500 Hz",
        "---\nFs:"
        + " " * 16
        + "5.000000e+02\n    - type: peak\n      name: interval\n      unit: index\n---",
    ],
)
def test_a_rate_in_the_header_times_sample_numbers(tmp_path, above):
    found = read(save(tmp_path, table(above, np.round(ENDS / 2))))
    np.testing.assert_allclose(found.time_s, ENDS / 1000, atol=0.0011)


@pytest.mark.parametrize("container", PAIRS)
@pytest.mark.parametrize("width", [1, 12])
def test_beats_given_as_flags(tmp_path, container, width):
    flags = np.convolve(FLAGS, np.ones(width))[: len(FLAGS)]
    trigger = (np.arange(len(ECG)) % 500 == 0).astype(int)
    found = read(PAIRS[container](tmp_path, ["trigger", "cardiac"], [trigger, flags]))
    np.testing.assert_allclose(found.rr_ms, FLAGGED_MS, atol=1e-3)
    np.testing.assert_allclose(found.time_s, FLAGGED / 250, atol=1e-6)


def test_flags_need_a_rate_keep_their_gaps_and_are_not_a_machines(tmp_path):
    assert "flags" in refusal(save(tmp_path, table(",ECG_R_Peaks", range(len(ECG)), FLAGS)), FLAGGED_MS, 250)
    np.testing.assert_allclose(read(write_npy(tmp_path, FLAGS == 1), rate_hz=250.0).rr_ms, FLAGGED_MS)
    kept = np.r_[0:2000, 3000 : len(ECG)]
    found = read(save(tmp_path, table("time,ecg", TIMES_S[kept], FLAGS[kept])))
    assert (len(found.gaps_s), np.nanmax(found.rr_ms) < 1200) == (1, True)
    assert "machine" in refusal(
        save(tmp_path, table("time,value", TIMES_S, 1 * (np.arange(len(ECG)) % 200 == 0)))
    )
    assert read(save(tmp_path, table("time,ECG_R_Peaks,ECG_Raw", TIMES_S, FLAGS, ECG))).info.kind == "ecg"


def test_flags_give_way_to_an_ecg_and_only_those_of_beats_are_read(tmp_path):
    assert read(save(tmp_path, table("time,beat,signal", TIMES_S, FLAGS, ECG))).info.kind == "ecg"
    assert "not named as beats" in refusal(save(tmp_path, table("time,stimulus", TIMES_S, FLAGS)))
    assert refusal(save(tmp_path, table("time,beat", TIMES_S, 1 - FLAGS)))
    unknown = read(
        save(tmp_path, table("time,beat", TIMES_S, np.where(abs(TIMES_S - 10) < 3, np.nan, FLAGS)))
    )
    assert (len(unknown.gaps_s), np.nanmax(unknown.rr_ms) < 1200) == (1, True)


def test_a_flag_across_two_chunks_is_one_beat(tmp_path):
    starts = np.cumsum(intervals_ms(320)).astype(int) // 4
    starts += 65_530 - starts[starts < 65_530][-1]
    flags = np.convolve(np.isin(np.arange(80_000), starts), np.ones(12))
    assert read(write_wav(tmp_path, flags), channel="0").time_s.tolist() == (starts / 250).tolist()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (None, "('ECG', {ns}, {packet})\n('HR', {ns}, (70, 850), None)"),
        ("timestamp,samples", '{ms},"{packet}"'),
        ('"time","ecg"', '"{ms}","{packet}"'),
        ("time;ecg", "{at:%Y-%m-%dT%H:%M:%S.%f};{spaced}"),
        (None, "{ms},{bare}"),
        (None, "{ms} 73 {spaced}"),
        ("acc,ecg,timestamp", '"[990, 997, 1002, 992, 991]","{packet}",{ms}'),
        (None, '{{"timestamp": {ns}, "ecg": {packet}}}'),
    ],
)
def test_a_packet_of_samples_in_each_row(tmp_path, header, row):
    packets = np.delete(ecg_uv(130.0, 30)[: 73 * 50].reshape(50, 73), 20, axis=0)
    lines = [
        row.format(
            ns=1_700_000_000 * 10**9 + round(end_s * 1e9),
            ms=round(1000 * end_s),
            at=START + timedelta(seconds=end_s),
            packet=packet,
            bare=",".join(map(str, packet)),
            spaced=" ".join(map(str, packet)),
        )
        for end_s, packet in zip(np.delete(np.arange(1, 51), 20) * 73 / 130, packets.tolist(), strict=True)
    ]
    found = read(save(tmp_path, [header, *lines] if header else lines))
    assert found.samples.tolist() == packets.ravel().tolist()
    assert (found.info.rate_hz, found.gaps_s) == (
        pytest.approx(130, abs=0.01),
        [pytest.approx(20 * 73 / 130, abs=0.01)],
    )


def test_a_list_beside_intervals_is_no_packet(tmp_path):
    lines = [f'{line},"{ECG[200 * at :][:200].tolist()}"' for at, line in enumerate(rows("{t},{ms}")[:24])]
    assert read(save(tmp_path, ["time,rr,template", *lines])).rr_ms.tolist() == RR[:24].tolist()


def test_many_channels_in_a_row_are_no_packet(tmp_path):
    channels = [NOISE + 100 * at for at in range(11)]
    assert read(save(tmp_path, table("", TIMES_S, *channels, ECG))).samples.tolist() == ECG.tolist()


@pytest.mark.parametrize("jitter_ms", [5, 40, 150])
def test_a_wrist_devices_intervals_with_jitter_and_dropouts(tmp_path, jitter_ms):
    rng, rr_ms = np.random.default_rng(1), intervals_ms(3000)
    is_kept = np.ones(3000, bool)
    for at in rng.choice(np.arange(20, 2970, 12), 184, replace=False):
        is_kept[at : at + rng.choice([1, 1, 2, 3, 7])] = False
    ends_ms = np.cumsum(rr_ms)[is_kept]
    stamps_ms = 1.7e12 + ends_ms + rng.uniform(0, jitter_ms, len(ends_ms))
    layout = "{t_ms};HEART_RATE_VARIABILITY;{ms}\n{t_ms};HEART_RATE;{bpm:.0f}\n{t_ms};STRESS;25"
    found = read(save(tmp_path, rows(layout, None, rr_ms[is_kept], stamps_ms)))
    assert (found.rr_ms.tolist(), len(found.gaps_s)) == (rr_ms[is_kept].tolist(), 184)
    np.testing.assert_allclose(found.time_s, ends_ms / 1000, atol=0.3)


def test_the_stamps_of_other_measurements_are_not_offered_as_beats(tmp_path):
    assert "heart rate" in refusal(save(tmp_path, rows("{t};STRESS;25\n{t};HEART_RATE;{bpm:.0f}")))
    summary = [
        "Name,Date,Start time,Calories,Stride",
        "A B,01-01-2024,10:00:00,310,1.5",
        "Time,HR (bpm),Altitude,Stride",
    ]
    seconds = [f"00:{n // 60:02}:{n % 60:02},{110 + n % 7},{1000 + n % 9},1.0{n % 3}" for n in range(300)]
    assert "heart rates" in refusal(save(tmp_path, summary + seconds))


def test_a_corrected_interval_leaves_no_gap(tmp_path):
    corrected = RR - 280 * (np.arange(len(RR)) == 50)
    found = read(save(tmp_path, rows("{t},{s}", "Time,RR interval", corrected)))
    assert (found.rr_ms.tolist(), found.gaps_s) == (corrected.tolist(), [])


@pytest.mark.parametrize("name", ["chf2db", "afdb", "prcp"])
def test_real_intervals_pass(data, name):
    assert {judge_intervals(each).outcome for each in series_trials.interval_series(name, 1)} == {
        Outcome.BEATS
    }


@pytest.mark.parametrize("record", ["104", "107"])
def test_a_paced_ecg_is_no_pulse_wave(data, record):
    assert (
        judge_ecg(read(data / "mitdb" / f"{record}.hea").samples[:43_200].astype(float), 360).outcome
        is Outcome.BEATS
    )


def test_real_ecg_passes_and_is_no_intervals(data):
    for samples, rate_hz in series_trials.waveforms("valsalva", 1):
        counts = series_trials.as_counts(samples, rate_hz, 125)
        assert judge_ecg(counts, 125).outcome is Outcome.BEATS
        assert judge_intervals(counts).outcome is Outcome.SOMETHING_ELSE


REFUSED = {
    "coarse_ecg_counts.xlsx": "ECG of only",
    "slow_ecg_in_volts.txt": "ECG of only",
    "pulse_wave_counts.csv": "pulse wave",
    "matlab_object.mat": "MATLAB objects",
    "tachogram_5hz.mat": "advances evenly",
    "polar_flow_heart_rate.csv": "heart rates",
    "hl7_aecg.xml": "aECG",
    "dicom_ecg.dcm": "DICOM",
    "kardia.atc": "Kardia",
    "unisens/unisens.xml": "Unisens",
    "siemens_cmrr_ECG.log": "Siemens",
}


def test_layouts_that_mislead(data):
    folder = data / "misread" / "second"
    for expected in json.loads((folder / "expected.json").read_text()):
        path = folder / expected["file"]
        if cause := REFUSED.get(expected["file"]):
            assert cause in refusal(path)
            continue
        found = read(path, rate_hz=expected.get("rate_hz") if path.suffix == ".csv" else None)
        rr_ms = intervals_of(found)
        assert len(rr_ms) == expected.get("intervals", expected.get("beats", 0) - 1), path
        assert rr_ms.mean() == pytest.approx(
            expected.get("mean_rr_ms") or 60_000 / expected["mean_hr_bpm"], rel=0.003
        )
        assert (found.gaps_s, found.info.skipped) == ([], 0), path
        assert found.phases == [tuple(marker) for marker in expected.get("markers", [])], path
