"""A respiration channel's rate in the rows, in the phases, in a review and in a day's files."""

import numpy as np
import pytest

from rtmonitor import Config, Gap, Marker, Monitor, RrChunk
from rtmonitor.base.edits import Edit
from rtmonitor.base.signals import Series, Signal, Waveform
from rtmonitor.monitor.listener import Listener
from tests.support.daily_runs import Dated, run_daily
from tests.support.respiration import BELT, DEVICE_RATE, belt, beside, chest, coloured_noise, heart, row_rates
from tests.support.running import as_ecg, play, play_on

POWER = Signal("power", "load", "W")


def between(rows, from_s, to_s):
    time_s, per_min = rows
    return per_min[(from_s <= time_s) & (time_s < to_s)]


def breathing_heart(duration_s, per_min=15):
    """Its intervals give a rate of their own."""
    rr_ms = 700 + 40 * np.sin(2 * np.pi * per_min / 60 * 0.7 * np.arange(round(duration_s / 0.7)))
    return RrChunk(rr_ms, rr_ms.cumsum() / 1000)


def phases_of(inputs, **settings):
    return play(inputs, **settings).monitor.summary()["phases"]


@pytest.mark.parametrize(("per_min", "rate_hz", "gain"), [(4, 25, 1), (15, 2000, -3e4), (70, 4, 1e-6)])
def test_a_drifting_wave_with_ripple_gives_its_rate(per_min, rate_hz, gain):
    wave = chest((per_min, 120), rate_hz=rate_hz)
    time_s = np.arange(len(wave)) / rate_hz
    wave = gain * (wave + 0.1 * np.sin(2 * np.pi * time_s * 95 / 60) + 0.02 * time_s + 50)
    wave[5::17] = np.nan
    assert between(row_rates(belt(wave, rate_hz)), 75, 120) == pytest.approx(per_min, rel=0.04)


def test_rows_depend_neither_on_cuts_nor_on_how_far_ahead_the_channel_is():
    wave = chest((12, 50), (30, 50), rate_hz=30) + 0.05 * coloured_noise(3000, 1)
    wave[1500:1600] = np.nan
    channel, beats = belt(wave, 30), heart(100)
    ahead, in_time, fed = play([channel, beats]).beats["breathing_per_min"], [], 0
    for beat, time_s in enumerate(beats.time_s):
        in_time += [channel.part(fed, fed := channel.count_until(time_s)), beats.part(beat, beat + 1)]
    assert len(np.unique(ahead)) > 10
    np.testing.assert_array_equal(play(in_time).beats["breathing_per_min"], ahead)
    as_series = Series(channel.samples, np.arange(3000) / 30, BELT)
    np.testing.assert_array_equal(play([as_series, beats]).beats["breathing_per_min"], ahead)


def test_an_apnoea_shows_neither_an_old_rate_nor_the_heartbeat():
    wave = chest((15, 60), (0, 90), (20, 60))
    rows = row_rates(belt(wave + 0.1 * np.sin(2 * np.pi * np.arange(len(wave)) / 25)), bpm=60)
    assert between(rows, 35, 60) == pytest.approx(15, abs=0.5)
    assert np.isnan(between(rows, 73, 150)).all()
    assert between(rows, 185, 210) == pytest.approx(20, abs=0.5)


def test_the_beats_old_rate_is_hidden_too_when_breathing_has_stopped():
    outcome = play([belt(chest((15, 60), (0, 20))), breathing_heart(80)])
    assert np.isnan(outcome.beats["breathing_per_min"][-8:]).all()
    assert outcome.monitor.status()["remarks"]["breathing_per_min"] == "no breaths in the respiration channel"


@pytest.mark.parametrize(
    "channel",
    [
        belt(np.full(3000, 2.5)),
        belt(coloured_noise(3000, 0)),
        belt(coloured_noise(3000, 2)),
        belt(np.arange(3000) // 100),
        belt(np.sin(2 * np.pi * 50.2 * np.arange(30_000) / 250), 250),
        belt(chest((40, 120), rate_hz=1), 1),
        Series(np.full(120, 999), np.arange(120), DEVICE_RATE),
    ],
    ids=["flat", "noise", "drift", "stairs", "hum", "too few samples", "implausible"],
)
def test_a_useless_channel_leaves_the_beats_rate_and_is_named(channel):
    outcome, alone = play([channel, breathing_heart(120)]), play([breathing_heart(120)])
    np.testing.assert_array_equal(outcome.beats.values, alone.beats.values)
    (phase,), (warning,) = outcome.monitor.summary()["phases"], outcome.monitor.warnings()
    assert (phase["breathing_from"], phase["breathing_per_min"]) == ("intervals", pytest.approx(15, abs=1))
    assert "100 % of the rates come from the beats" in phase["breathing_remark"]
    assert f"'{channel.signal.name}' gave no breathing rate" in warning


def test_a_channel_that_ends_gives_way_to_the_beats_and_a_second_one_is_named():
    second = Waveform(chest((30, 120)), 25, 0, Signal("airflow", "breathing"))
    outcome = play([belt(chest((20, 60))), second, breathing_heart(120)])
    rows = outcome.beats["time_s"], outcome.beats["breathing_per_min"]
    assert between(rows, 30, 60) == pytest.approx(20, abs=0.2)
    assert between(rows, 70, 120) == pytest.approx(15, abs=1)
    assert outcome.monitor.status()["remarks"]["breathing_per_min"].startswith("none from the respiration")
    assert outcome.monitor.warnings() == ["breathing is read from 'belt', so 'airflow' is not used"]


def test_a_devices_rate_is_taken_as_it_is_until_its_gap():
    device = Series([17.5, np.nan, 33.0], [0, 10, 20], DEVICE_RATE)
    beats = play([device, Gap(30, signal=DEVICE_RATE.name), heart(40)]).beats
    rows = beats["time_s"], beats["breathing_per_min"]
    assert set(between(rows, 1, 20)) == {17.5} and set(between(rows, 21, 30)) == {33.0}
    assert np.isnan(between(rows, 30, 40)).all()


def test_each_phase_has_its_own_rate_and_a_remark_outside_the_hf_band():
    parts = {"paced": (6, 80), "short": (30, 30), "fast": (30, 70), "mixed": (20, 110)}
    starts_s = np.cumsum([80, *(seconds for _, seconds in parts.values())])
    markers = [Marker(start_s, label) for label, start_s in zip(parts, starts_s, strict=False)]
    inputs = [*markers, belt(chest((15, 80), *parts.values(), (28, 70))), heart(440)]
    rest, paced, short, fast, mixed = phases = phases_of(inputs, **{"steady.stretch_s": 60})
    assert [p["breathing_per_min"] for p in phases] == pytest.approx([15, 6, None, 30, 20], abs=0.3)
    assert [p["breathing_outside_hf"] for p in phases] == [False, True, None, True, True]
    assert (rest["breathing_from"], rest["breathing_remark"]) == ("respiration", "")
    assert "below the HF band (9 to 24 a minute)" in paced["breathing_remark"]
    assert "above the HF band" in fast["breathing_remark"] and "% of the beats" in mixed["breathing_remark"]
    assert short["breathing_from"] is None and short["breathing_remark"].startswith("too short")
    assert rest["steady"]["breathing_per_min"] == rest["breathing_per_min"]
    assert mixed["steady"]["breathing_per_min"] > mixed["breathing_per_min"]


def test_a_phase_names_the_ecg_and_says_why_it_has_no_rate():
    (from_ecg,), (unknown,) = phases_of([as_ecg(breathing_heart(70).rr_ms)]), phases_of([heart(70)])
    assert from_ecg["breathing_from"] == "ecg"
    assert unknown["breathing_per_min"] is None and unknown["breathing_remark"].startswith("no clear")


def exercise(lag_s):
    """The further signals come so long after the beats."""
    time_s, beats, inputs = np.arange(40.0, 300), heart(300), []
    load = Series(np.where((time_s > 60) & (time_s < 240), time_s // 30 * 25, 0), time_s, POWER)
    further, fed = [belt(chest((15, 100), (0, 30), (35, 170))), load], [0, 0]
    for first in range(0, beats.count, 5):
        part = beats.part(first, first + 5)
        for number, chunk in enumerate(further):
            count = chunk.count_until(part.time_s[-1] - lag_s)
            inputs += [chunk.part(fed[number], count)] * (count > fed[number])
            fed[number] = count
        inputs.append(part)
    return inputs


@pytest.mark.parametrize("lag_s", [0, 4])
def test_a_review_gives_the_results_of_the_signals(lag_s):
    config, inputs = Config().changed({"protocol.name": "exercise"}), exercise(lag_s)
    play_on(listener := Listener(config), inputs)
    assert sum(item.count for item in listener.inputs if isinstance(item, Waveform)) == 0
    for edits in ([], [Edit(heart(300).time_s[300], "remove"), Edit(200, "exclude", 215)]):
        direct, retold = (play_on(Monitor(config, edits=edits), fed) for fed in (inputs, listener.inputs))
        assert np.nanmax(direct.beats["breathing_per_min"]) > 34 and np.nanmax(direct.beats["load"]) == 175
        np.testing.assert_array_equal(retold.beats.values, direct.beats.values)
        assert retold.monitor.summary() == direct.monitor.summary()
        assert retold.monitor.warnings() == direct.monitor.warnings()
    assert np.isnan(direct.beats["breathing_per_min"][direct.beats.is_excluded]).all()


def test_a_days_files_have_the_breathing_and_a_load_that_begins_late(tmp_path):
    load = Series([100, 150], [150, 170], POWER)
    days = run_daily(Dated(beside(heart(200), belt(chest((12, 90), (30, 110))), load), 90), tmp_path)
    assert [day.summary["phases"][0]["breathing_per_min"] for day in days] == pytest.approx([12, 30], abs=0.2)
    assert [day.summary["phases"][0]["breathing_from"] for day in days] == ["respiration"] * 2
    rows = days[1].table("beats.csv")
    assert list(dict.fromkeys(float(row["load"] or 0) for row in rows)) == [0, 100, 150]
    assert float(rows[-1]["breathing_per_min"]) == pytest.approx(30, abs=0.2)
