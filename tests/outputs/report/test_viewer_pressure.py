"""Pressure in the viewer, in a real browser."""

import json
import shlex

import numpy as np
import pytest

import rtmonitor
from rtmonitor import Marker, RrChunk
from rtmonitor.base.signals import Signal, Waveform
from rtmonitor.outputs.report import kept_waves
from rtmonitor.outputs.report.wave_store import BYTES
from rtmonitor.outputs.report.waves import Waves
from tests.support.looking import drawn_texts, rounded, words_at
from tests.support.reports import between, write_report
from tests.support.running import csv_table, rhythm, simulated

BLUE_ROWS = """(canvas) => {
    const { data, width } = canvas.getContext("2d").getImageData(80, canvas.height - 116, 300, 95), rows = new Set();
    for (let i = 0; i < data.length; i += 4) {
        if (data[i] < 130 && data[i + 2] > data[i] + 60) rows.add(Math.floor(i / 4 / width));
    }
    return rows.size;
}"""


@pytest.mark.filterwarnings("ignore:.*pulse intervals")
@pytest.mark.parametrize("kind", ["ecg", "pressure"])
def test_the_cursor_gives_a_beats_pressure_and_the_strip_its_wave(open_report, tmp_path, kind):
    scenario = f"loose_cuff?kind={kind}&duration=260"
    beats = rtmonitor.analyze(f"sim:{scenario}", out=tmp_path, report=True).beats
    report = open_report(next(tmp_path.glob("*/report.html")), width=400)
    assert report.page.evaluate("document.documentElement.scrollWidth") <= 400
    rows = csv_table(next(tmp_path.glob("*/beats.csv")))
    for row, (place, _) in zip(rows, words_at(report, beats["time_s"]), strict=True):
        own = f"{rounded(row['sbp_mmhg'], 0)}/{rounded(row['dbp_mmhg'], 0)} mmHg, mean {rounded(row['map_mmhg'], 0)}"
        assert f"pressure {own if row['sbp_mmhg'] else 'unknown'}" in place
    report.evaluate("view", f"m.goTo({beats['time_s'][22]})")
    drawn_texts(report)
    assert ("beats are pulses" in report.status.inner_text()) == (kind == "pressure")
    assert report.strip.evaluate(BLUE_ROWS) > 30

    fed = [
        item for item in simulated(scenario) if isinstance(item, Waveform) and item.signal.role == "pressure"
    ]
    wave = report.evaluate("pressure", "await m.waveBetween(0, 50)")
    samples = np.concatenate([chunk.samples for chunk in fed])
    np.testing.assert_allclose(
        wave["values"], samples[np.rint(100 * np.array(wave["times"])).astype(int)], atol=0.2
    )
    assert len(wave["values"]) >= 5000
    report.evaluate("view", "m.goTo(250)")
    report.says("pressure unknown")


def test_cuff_readings_have_a_trend_and_no_wave_and_without_pressure_there_is_nothing(open_report, tmp_path):
    beats = RrChunk(rhythm((60, 60)))
    path = write_report(tmp_path, [beats])
    assert "mmHg" not in path.read_text(encoding="utf-8")
    bare = open_report(path)
    assert "pressure" not in bare.evaluate("data", "Object.keys(m.data)")
    cuffed = open_report(write_report(tmp_path, [Marker(20, "BP 118/76"), beats]))
    cuffed.evaluate("view", "m.goTo(30)")
    cuffed.says("pressure 118/76 mmHg, cuff at 0:00:20")
    assert cuffed.timeline.bounding_box()["height"] > bare.timeline.bounding_box()["height"] + 100
    assert cuffed.strip.bounding_box()["height"] == bare.strip.bounding_box()["height"]


def test_only_the_first_wave_is_kept_in_mmhg_and_a_day_of_it_is_small():
    waves, time_s = Waves(), np.arange(600_000) / 1000
    kpa = 13 + 3 * np.sin(2 * np.pi * time_s) + np.random.default_rng(0).normal(0, 0.05, len(time_s))
    for name, unit in (("volts", "V"), ("finger", "kPa"), ("finger", "kPa"), ("arm", "mmHg")):
        waves.add(Waveform(kpa, 1000, 0, Signal(name, "pressure", unit)))
    at_s, mmhg = waves.pressure_wave.between(0, 600)
    assert np.abs(mmhg - 7.5 * (13 + 3 * np.sin(2 * np.pi * at_s))).max() < 1 and len(mmhg) == 600 * 125
    assert 144 * waves.pressure_wave.finish()[:, BYTES].sum() < 10_000_000


def test_when_room_is_short_the_arrest_keeps_both_waves(tmp_path, monkeypatch):
    monkeypatch.setattr(kept_waves, "MAX_DATA_BYTES", 80_000)
    path = write_report(tmp_path, simulated("cardioinhibitory"), "tilt")
    data = json.loads(between(path, 'id="viewer-data">', "</script>"))
    for wave in (data["ecg"], data["pressure"]):
        assert not wave["isWhole"] and any(start_s < 604 < end_s for start_s, end_s, *_ in wave["blocks"])
    waves_bytes = sum(len(between(path, f'id="viewer-{name}">', "</script>")) for name in ("ecg", "pressure"))
    assert waves_bytes + len("".join(data["beats"]["packed"] + data["pressure"]["packed"])) <= 80_000
    assert "whole pressure wave up to" in path.read_text(encoding="utf-8")


def test_the_command_to_repeat_it_keeps_the_further_source(tmp_path):
    (table := tmp_path / "cuff.csv").write_text("time_s,sbp_mmhg,dbp_mmhg\n5,120,80\n25,118,79\n")
    rtmonitor.analyze("sim:rest?kind=rr&duration=30", with_=table, operator="Bo", out=tmp_path, report=True)
    words = shlex.split(between(next(tmp_path.glob("*/report.html")), 'id="viewer-command">', "</pre>"))
    assert words[words.index("--with") + 1] == str(table) and "protocol.operator=Bo" in words
