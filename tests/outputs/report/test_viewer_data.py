import itertools
import shlex
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from rtmonitor import Alert, Config, EcgChunk, Gap, RrChunk
from rtmonitor.alarms.history import AlarmHistory
from rtmonitor.config.load import load_config
from rtmonitor.config.settings import analysis_settings
from rtmonitor.outputs.origin import Origin
from rtmonitor.outputs.report import wave_store
from rtmonitor.outputs.report.kept_waves import choose_blocks
from rtmonitor.outputs.report.live_alarms import compare
from rtmonitor.outputs.report.wave_store import BYTES, WaveStore
from rtmonitor.outputs.report.waves import MAX_ECG_HZ, Waves
from rtmonitor.recording.reader import RecordedSource
from rtmonitor.runtime.plans import Plan, RunOptions, origin_of
from rtmonitor.sources import SourceOptions
from tests.support.data import ROOT
from tests.support.running import recut


def stored(chunks):
    """The times and samples that come back, and the blocks."""
    store = WaveStore(MAX_ECG_HZ)
    for chunk in chunks:
        store.add(chunk)
    return *store.between(0, np.inf), store.finish()


def wave(time_s):
    return 500 + np.sin(2 * np.pi * 3 * time_s)


@pytest.mark.parametrize("rate_hz", [130.16, 360, 1000, 2048])
def test_samples_keep_their_times_at_any_rate_and_in_any_chunks(rate_hz):
    ecg = EcgChunk(wave(7 + np.arange(round(50 * rate_hz)) / rate_hz), rate_hz, 7)
    time_s, values, _ = stored([ecg])
    assert np.abs(values - wave(time_s)).max() < 0.006 and len(values) <= 50 * 380 and time_s[-1] > 56.98
    np.testing.assert_array_equal(stored(recut([ecg], itertools.cycle([1, 73, 999])))[1], values)


def test_a_drifting_clock_is_followed_within_a_sample():
    rates_hz = 130 + np.sin(np.arange(400) / 20) / 2
    starts_s = np.cumsum([0, *73 / rates_hz])
    chunks = [
        EcgChunk(wave(s + np.arange(73) / hz), hz, s) for s, hz in zip(starts_s, rates_hz, strict=False)
    ]
    time_s, values, blocks = stored(chunks)
    assert np.abs(values - wave(time_s)).max() < 2 * np.pi * 3 / 130 and len(blocks) < 200


def test_a_spike_a_flat_line_and_missing_samples_spoil_nothing_around_them():
    samples = wave(np.arange(250 * 80) / 250)
    samples[[1000, 1200, 1300]], samples[5000:10000], samples[10000:15000] = (560, np.nan, np.inf), 3, np.nan
    time_s, values, _ = stored([EcgChunk(samples, 250, 0)])
    samples[1300] = np.nan
    np.testing.assert_allclose(values, samples[np.rint(250 * time_s).astype(int)], atol=0.006)
    assert len(values) == 15000 + 1  # One NaN stands for the block that is missing.


def test_the_ecg_waits_on_disk(monkeypatch):
    monkeypatch.setattr(wave_store, "_IN_MEMORY_BYTES", 10_000)
    store, noise = WaveStore(MAX_ECG_HZ), np.random.default_rng(0).normal(size=250 * 60)
    stored([EcgChunk(noise, 250, 0)])
    tracemalloc.start()
    for minute in range(120):
        store.add(EcgChunk(noise, 250, 60 * minute))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 700_000 and store.finish()[:, BYTES].sum() > 1_500_000


def test_when_room_is_short_the_gravest_events_keep_their_ecg():
    blocks = np.array([(20 * n, 20 * n + 20, 0, 1, 920, 1) for n in range(10)], float)
    events = [(5, 25, 2), (150, 170, 0), (90, 95, 1)]
    assert choose_blocks(blocks, events, 10_000).all()
    assert choose_blocks(blocks, events, 9000).nonzero()[0].tolist() == [0, 1, 4, 7, 8]
    assert choose_blocks(blocks, events, 3000).nonzero()[0].tolist() == [4, 7, 8]


def test_gaps_are_those_of_the_ecg_and_of_the_intervals():
    holed = np.where((np.arange(1000) // 250) == 2, np.nan, 0)
    inputs = [
        EcgChunk(holed, 250, 0),
        EcgChunk(holed[:250], 250, 6),
        Gap(7.5),
        RrChunk([np.nan], [10]),
        Gap(11),
    ]
    waves = Waves()
    for item in inputs:
        waves.add(item)
    assert waves.gaps_s == [[2, 3], [4, 6], [7, 10], [11, np.inf]]


def alerts(*episodes):
    return [
        Alert(time_s, f"{name}{from_s}", name, state, "high", "physiological", 4.0, "")
        for name, from_s, to_s in episodes
        for state, time_s in (("raised", from_s), ("cleared", to_s))
    ]


def test_live_alarms_are_paired_with_todays():
    live = alerts(("pause", 10, 15), ("pause", 18, 23), ("asystole", 50, 60), ("output_down", 70, 80))
    today = alerts(("pause", 18.2, 23.2), ("asystole", 53, 60), ("pause", 90, 95), ("pause", 200, 205))
    pairs = compare(AlarmHistory(live), AlarmHistory(today), until_s=100)
    assert [(pair.either.alert.time_s, pair.difference, pair.differs) for pair in pairs] == [
        (10, "not raised today", True),
        (18, "", False),
        (50, "today: raised 3 s later", True),
        (70, "concerns the live run only", False),
        (90, "raised today, but not live", True),
    ]


def test_the_first_releases_recording_gives_its_alarms_and_acknowledgements():
    live = RecordedSource(ROOT / "tests/recording/version-1.rtm").live_alerts()
    (asystole,) = (
        p.live for p in compare(live.history, AlarmHistory(), np.inf) if p.live.alert.name == "asystole"
    )
    assert asystole.alert.time_s == pytest.approx(44.146, abs=1e-3) and asystole.acknowledged_s


def test_the_command_repeats_the_options_and_settings_but_no_address():
    changes = {"tilt.upright_pattern": "up|'x y'", "labels.correct": False, "alarms.pause_s": 2.5}
    settings = analysis_settings(Config().changed(changes | {"mqtt.url": "mqtt://ann:secret@127.0.0.1"}))
    origin = Origin("-a b.edf", None, Path("out"), SourceOptions("II", 250.0), Path("m;.csv"))
    words = shlex.split(command := origin.command(settings))
    assert words[:14] == [
        *("rtmonitor", "analyze", "./-a b.edf", "--edits", "edits.csv", "--report", "--out", "out"),
        *("--markers", "m;.csv", "--channel", "II", "--rate", "250.0"),
    ]
    assert words[14] == "--config"
    assert (
        analysis_settings(load_config(Path(words[15]), words[17::2])) == settings and "secret" not in command
    )


def test_the_report_of_a_live_test_names_its_recording():
    origin = origin_of(Plan(None, Config()), RunOptions(), Path("recordings/ann.rtm"), None)
    command = origin.command(analysis_settings(Config().changed({"protocol.name": "tilt"})))
    assert command == "rtmonitor analyze recordings/ann.rtm --edits edits.csv --report --out results"
