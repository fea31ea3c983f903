import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtmonitor.base.inputs import Gap
from rtmonitor.base.signals import EcgChunk
from rtmonitor_drivers.files.stamped_samples import StampFollower, fit_clock
from tests.support.ecg_tables import ECG, RATE_HZ, TIMED, rows
from tests.support.files import Read, read, refusal, save

APPLE = 'Name,A\nDate of Birth,"01 Jan 1990"\nSoftware Version,1.90\nDevice,"Watch5,1"\n{}\n\n\n{}\n'


@pytest.mark.parametrize(("layout", "header"), TIMED)
def test_the_rate_comes_from_the_timestamps_and_their_jumps_are_gaps(tmp_path, layout, header):
    kept = np.r_[0:1000, 1500:2000, 2073 : len(ECG)]
    found = read(save(tmp_path, rows(layout, header, kept)))
    assert found.samples.tolist() == ECG[kept].tolist()
    assert found.info.rate_hz == pytest.approx(RATE_HZ, rel=2e-5)
    np.testing.assert_allclose(found.sample_times_s, kept / RATE_HZ, atol=1e-3)
    assert found.gaps_s == pytest.approx([1000 / RATE_HZ, 2000 / RATE_HZ], abs=1e-3)
    assert (found.info.skipped, found.info.warnings) == (0, [])
    assert found.info.duration_s == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize(
    ("layout", "header"),
    [
        ("{uv}", None),
        ("{uv}", "ecg"),
        ("{n},{uv}", "sample,ecg"),
        ("{n},{uv}", "time,ecg"),
        ("{n},{uv}", None),
        ("{n},{uv},3", "'sample #','MLII','V5'"),
    ],
)
def test_without_times_the_rate_must_be_given(tmp_path, layout, header):
    path = save(tmp_path, rows(layout, header))
    assert "--rate HZ" in refusal(path, ECG, RATE_HZ)
    found = read(path, rate_hz=RATE_HZ)
    assert (found.samples.tolist(), found.info.rate_hz) == (ECG.tolist(), RATE_HZ)


@pytest.mark.parametrize(
    ("rate", "lead", "mark", "encoding"),
    [
        ("Sample Rate,513.625 hertz", "Lead,Lead I\nUnit,µV", ".", "utf-8"),
        ("Sample Rate,513.625 hertz", "Lead,Lead I\nUnit,µV", ".", "cp1252"),
        ("サンプルレート,513.625ヘルツ", "リード,リードI\n単位,µV", ".", "utf-8"),
        ("Messrate,513,625\xa0Hertz", "Ableitung,Ableitung I\nEinheit,µV", ",", "utf-8"),
        ('Fréquence,"513,625 hertz"', "Dérivation,Dérivation I\nUnité,µV", ",", "utf-16"),
    ],
)
def test_apple_watch_in_several_languages(tmp_path, rate, lead, mark, encoding):
    text = APPLE.format(rate, lead) + "\n".join(f"{value + 0.125}".replace(".", mark) for value in ECG)
    found = read(save(tmp_path, text.encode(encoding)))
    assert (found.info.format, found.info.rate_hz, found.info.unit) == ("Apple Watch", 513.625, "uV")
    assert found.samples.tolist() == (ECG + 0.125).tolist()


def test_opensignals_picks_the_ecg_sensor_and_sees_lost_samples(tmp_path):
    device = {"sensor": ["EDA", "ECG"], "column": ["nSeq", "I1", "A1", "A2"], "sampling rate": 100}
    header = json.dumps({"00:00": device | {"resolution": [4, 1, 10, 10]}})
    kept = np.r_[0:500, 509 : len(ECG)]
    lines = [f"{n % 16}\t0\t7\t{ECG[n]}\t" for n in kept]
    found = read(save(tmp_path, ["# OpenSignals Text File Format", f"# {header}", "# EndOfHeader", *lines]))
    assert (found.info.channel, found.info.rate_hz, found.gaps_s) == ("A2 ECG", 100, [5.0])
    assert found.samples.tolist() == ECG[kept].tolist()


def test_a_rate_in_a_json_comment(tmp_path):
    lines = ['# {"a": {"sampling rate": 130, "date": "2024-01-01", "column": ["ECG"]}', "}", *map(str, ECG)]
    found = read(save(tmp_path, lines))
    assert (found.samples.tolist(), found.info.rate_hz) == (ECG.tolist(), RATE_HZ)


def test_ragged_rows_markers_and_the_straps_own_intervals(tmp_path):
    lines = rows("{ns},{mv}", "time,ecg,hr,rr,marker")
    for row in range(100, len(lines), 120):
        lines[row] += ",65,923"
    lines[261] += ',,,"stand, now"'
    path = save(tmp_path, lines)
    found = read(path)
    np.testing.assert_allclose(found.samples, ECG / 1000, atol=1e-6)
    assert (found.phases, found.info.unit) == ([(2.0, "stand, now")], "mV")
    assert set(read(path, channel="rr").rr_ms) == {923}


def test_damaged_rows_keep_the_others_in_their_places(tmp_path):
    lines = rows("{t:.6f},{uv}", "time,ecg")
    lines[501], lines[901], lines[1301] = "garbage", f"{900 / RATE_HZ:.6f},nan", f"0,{ECG[1300]}"
    found = read(save(tmp_path, [*lines, "123456,7", "end"]))
    expected = ECG.astype(float)
    expected[[500, 900]] = np.nan
    np.testing.assert_array_equal(found.samples, expected)
    assert (found.gaps_s, found.info.skipped) == ([], 3)


def test_a_rate_out_of_range_is_named(tmp_path):
    assert "50 Hz" in refusal(save(tmp_path, ["time_s,ecg", *(f"{n / 50},{n % 7}" for n in range(500))]))


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("time,V", None),
        ("time,Lead V", None),
        ("'Elapsed time','V'\n'seconds','mV'", "mV"),
        ("time,V\ns,V", "V"),
        ("time,V (uV)", "uV"),
        ("time,ecg_V", "V"),
    ],
)
def test_the_lead_v_is_no_unit(tmp_path, header, unit):
    found = read(save(tmp_path, rows("{t:.6f},{uv}", header)))
    assert (found.samples.tolist(), found.info.unit, found.info.warnings) == (ECG.tolist(), unit, [])


def test_a_tables_own_clock_is_told_so_that_markers_can_use_it(tmp_path):
    assert read(save(tmp_path, rows("{t:.6f},{uv}", "time,ecg", slice(260, None)))).info.origin_s == 2
    info = read(save(tmp_path, rows("{at:%H:%M:%S.%f},{uv}", "time,ecg"))).info
    assert (info.start, info.start_of_day_s) == (None, 86_390)


def test_a_flat_line_is_read(tmp_path):
    assert not read(save(tmp_path, rows("{t},0", "time,ecg"))).samples.any()
    assert not read(save(tmp_path, ["0"] * 500), rate_hz=250.0).samples.any()


def test_a_long_file_is_one_stretch_in_bounded_chunks(tmp_path):
    values = np.resize(ECG, 300_000)
    found = read(save(tmp_path, ["time,ecg", *(f"{n / 360:.3f},{v}" for n, v in enumerate(values.tolist()))]))
    assert np.array_equal(found.samples, values)
    sizes = [len(chunk.samples) for chunk in found.items]
    assert max(sizes) <= 65536
    assert [chunk.start_s for chunk in found.items] == ((np.cumsum(sizes) - sizes) / 360).tolist()
    assert found.info.duration_s == pytest.approx(300_000 / 360, rel=0.05)


def through_timeline(times_s, block=1000):
    clock, warnings = fit_clock(times_s).scaled(1.0), []
    index = np.arange(len(times_s), dtype=float)
    blocks = [(times_s[at : at + block], index[at : at + block]) for at in range(0, len(times_s), block)]
    items = list(StampFollower(clock, 1 / clock.step, warnings.append).inputs(blocks))
    return Read(None, items), warnings


@settings(max_examples=40)
@given(
    rate_hz=st.sampled_from([128.0, 130.16, 250.0, 360.0, 512.0, 700.0, 1000.0, 2000.0]),
    stamping=st.sampled_from(["exact", "ms", "packet", "backdated"]),
    holes=st.lists(st.integers(1, 18), max_size=4, unique=True),
    block=st.sampled_from([73, 5000, 10**6]),
)
def test_gaps_and_only_gaps_are_found_under_any_stamping(rate_hz, stamping, holes, block):
    packet, count = 73, 73 * 1200
    index = np.arange(count)
    for hole in holes:
        index[hole * 60 * packet :] += packet * round(2 * rate_hz / packet)
    true_s = index / rate_hz
    jitter_s = np.random.default_rng(3).uniform(0, 0.03, count // packet).repeat(packet)
    times_s = {
        "exact": true_s,
        "ms": np.round(true_s, 3),
        "packet": true_s[packet - 1 :: packet].repeat(packet) + jitter_s,
        "backdated": true_s + jitter_s,
    }[stamping]
    found, warnings = through_timeline(1000 + times_s, block)
    assert np.array_equal(found.samples, np.arange(count))
    assert (len(found.of(Gap)), warnings) == (len(holes), [])
    assert np.abs(found.sample_times_s - true_s).max() < (0.003 if stamping in ("exact", "ms") else 0.05)
    assert len({chunk.rate_hz for chunk in found.of(EcgChunk)}) == 1


def test_a_stall_that_is_caught_up_is_no_gap():
    times_s = np.arange(20_000) // 10 * 10 / 250
    times_s[5000:6000] = times_s[6000]
    assert through_timeline(times_s)[0].gaps_s == []


def test_a_clock_that_restarts_gives_a_gap_and_a_warning():
    found, warnings = through_timeline(np.tile(np.arange(5000) / 250, 2))
    assert found.gaps_s == [20.0]
    assert (np.diff(found.sample_times_s) > 0).all()
    assert "steps back" in warnings[0]
