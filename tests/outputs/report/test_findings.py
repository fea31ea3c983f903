import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
import pytest

from rtmonitor import Acknowledge, Config, EcgChunk, Gap, Monitor, RrChunk, analyze
from rtmonitor.base.inputs import Tick
from rtmonitor.base.signals import Series, Signal, Waveform
from rtmonitor.outputs.file_sink import FileSink
from rtmonitor.outputs.sink import SinkContext, SinkRequest
from rtmonitor.sources import SourceOptions
from rtmonitor.sources.drivers import open_source
from tests.support.reports import between, drawn, findings, plain, write_report
from tests.support.running import as_ecg, cut, rhythm, rtmonitor, simulated

BEFORE_MS = rhythm((60, 40), jitter_ms=0)


def arrest(length_s):
    return as_ecg(np.concatenate((BEFORE_MS, [1000 * length_s], rhythm((60, 20)))))


def test_a_faint_is_one_finding_in_order(tmp_path):
    (faint,) = (f for f in findings(write_report(tmp_path, simulated("syncope"), "tilt")) if "asystole" in f)
    assert re.search(r"presyncope.*hypotension, down to.*asystole, 9.0 s between.*Noted: nausea, LOC", faint)
    assert all(faint.count(name) == 1 for name in ("asystole", "rate drop", "bradycardia"))
    assert "pause" not in faint and "for 4 s" not in faint


def test_an_arrest_that_rings_twice_is_one_and_distant_ones_are_two(tmp_path):
    ecg = as_ecg(np.concatenate((BEFORE_MS, [20_000], rhythm((60, 100)), [3500], rhythm((60, 20)))))
    inputs = [cut(ecg, 0, 46), Acknowledge(46), cut(ecg, 46, 999)]
    path = write_report(tmp_path, inputs, settings={"alarms.reminder_s": 10})
    assert "2 asystole" in path.read_text(encoding="utf-8")
    first, second = findings(path)
    assert (
        first.startswith("0:00:") and "asystole, 20.0 s between two beats" in first and "longest" not in first
    )
    assert "pause, 3.5 s between two beats" in second


@pytest.mark.parametrize(
    ("ending", "why"), [([], "the recording ended"), ([Gap(52), Tick(200)], "the signal failed")]
)
def test_an_arrest_without_an_end_claims_only_what_was_seen(tmp_path, ending, why):
    (finding,) = findings(write_report(tmp_path, [cut(arrest(30), 0, 52), *ending]))
    length_s = re.search(rf"asystole, at least (\S+) s without a beat before {why}", finding)[1]
    assert float(length_s) == pytest.approx(12, abs=0.5)


def test_intervals_alone_do_not_prove_an_asystole(tmp_path):
    (finding,) = findings(write_report(tmp_path, [RrChunk([*BEFORE_MS, 20_000, *BEFORE_MS])]))
    assert "pause, 20.0 s between two beats, with no ECG to tell it from lost signal" in finding


def test_a_pulseless_silence_that_false_beats_fill_is_one_asystole(tmp_path):
    inputs = simulated("cardioinhibitory?kind=rr")
    time_s = np.concatenate([item.time_s for item in inputs if isinstance(item, RrChunk)])
    last_s = time_s[np.diff(time_s).argmax()]
    time_s = np.union1d(time_s, last_s + np.array([3.3, 4.4, 6.1, 7.5]))
    waves = [item for item in inputs if isinstance(item, Waveform)]
    path = write_report(tmp_path, [*waves, RrChunk(1000 * np.diff(time_s, prepend=0))])
    (arrest,) = (finding for finding in findings(path) if "asystole" in finding)
    assert float(re.search(r"asystole, (\S+) s between two pulses", arrest)[1]) == pytest.approx(9, abs=0.2)
    assert "pause" not in arrest and "longest" not in arrest


def test_a_classical_fall_is_told_once(tmp_path):
    path = write_report(tmp_path, simulated("orthostatic_hypotension?kind=rr&pressure=beats"), "tilt")
    assert "1 orthostatic hypotension" in path.read_text(encoding="utf-8")
    assert len([finding for finding in findings(path) if "classical" in finding]) == 1


def test_loss_of_complexity_is_an_advisory_only_outside_a_manoeuvre(tmp_path):
    inputs = simulated("tilt?kind=rr")
    path = write_report(tmp_path, inputs)
    assert findings(path) == [] and "Complexity loss" in between(path, "<h2>Advisories</h2>", "</p>")
    path = write_report(tmp_path, inputs, "tilt")
    assert "complexity" not in between(path, 'id="first-page"', "</section>").lower()
    rows = between(path, "<h2>Phases</h2>", "</table>").split("<tr>")
    assert [plain(above)[:8] for above, row in pairwise(rows) if "complexity loss from" in row] == [
        "2upright"
    ]


def test_a_days_figure_keeps_one_low_pressure_and_shows_what_is_unknown(tmp_path):
    time_s = np.arange(1.0, 86_400)
    sbp_mmhg = np.where((time_s > 60_000) & (time_s < 62_000), 0, 140.0)
    sbp_mmhg[21_600] = 60
    inputs = [Series(sbp_mmhg, time_s, Signal("sbp_mmhg", "pressure")), RrChunk(BEFORE_MS), Tick(86_400)]
    path = write_report(tmp_path, inputs)
    before, after = drawn(path.read_text(encoding="utf-8"), "pressure systolic")
    x_mm, y_mm = before[before[:, 1].argmax()]
    assert x_mm == pytest.approx(12 + 170 / 4, abs=0.1) and y_mm - before[0, 1] > 30
    assert after[0, 0] - before[-1, 0] == pytest.approx(170 * 2000 / 86_400, abs=0.2)
    assert len(before) + len(after) < 4000 and path.stat().st_size < 1_000_000


@pytest.mark.parametrize(
    ("unit", "factor", "words", "mm_per_mv"),
    [
        ("uV", 1, "10 mm/mV, with a calibration pulse", 10),
        ("mV", 0.003, "scaled to 5 mm/mV", 5),
        ("mV", 1, "not calibrated", None),  # A beat of a volt cannot be true.
        (None, 1, "not calibrated", None),
    ],
)
def test_the_strip_is_to_the_scale_that_it_states(tmp_path, unit, factor, words, mm_per_mv):
    ecg = arrest(9)
    path = write_report(tmp_path, [EcgChunk(ecg.samples * factor, 250, 0)], unit=unit)
    page = between(path, 'id="second-page"', "</section>")
    assert words in page and ('class="calibration"' in page) == bool(mm_per_mv)
    (row,) = drawn(page, "ecg")
    beat_mv = np.ptp(cut(ecg, 34, 41).samples) * factor * (1 if unit == "mV" else 0.001)
    assert np.ptp(row[:, 1]) == pytest.approx(mm_per_mv * beat_mv if mm_per_mv else 12, rel=0.1)


def test_the_middle_of_a_very_long_arrest_is_left_out_and_said_to_be(tmp_path):
    page = between(write_report(tmp_path, [arrest(120)], unit="uV"), "ECG at the gravest", 'class="narrow"')
    omitted_s = int(re.search(r"(\d+) s are left out here", page)[1])
    assert 126 <= omitted_s + 7 * page.count('class="ecg"') <= 133  # Whole rows, with 3 s on each side.


def test_a_recording_of_a_replay_keeps_the_operator_and_claims_no_date(tmp_path):
    options = "--speed", "max", "--record", "a.rtm", "--operator", "Bo"
    rtmonitor("run", "sim:rest?kind=rr&duration=5", *options, cwd=tmp_path)
    analyze(tmp_path / "a.rtm", out=tmp_path, report=True)
    path = tmp_path / "a/report.html"
    assert between(path, "<dt>Date</dt>", "</dd>") == '<dd class="blank">'
    assert between(path, "<dt>Operator</dt>", "</dd>") == "<dd>Bo"


def test_a_live_test_has_the_date_on_which_it_ran(tmp_path):
    source, monitor, path = open_source("ble:", SourceOptions()), Monitor(), tmp_path / "report.html"
    sink, start = (
        FileSink(SinkRequest("ann", source, Config(), monitor, print, report=path)),
        datetime.now(UTC),
    )

    async def run():
        await sink.open(SinkContext("ann", start, print))
        sink.offer(None, monitor.feed(RrChunk(BEFORE_MS)))
        assert await sink.close() is None

    with ThreadPoolExecutor() as thread:  # This one may hold the event loop of the browsers.
        thread.submit(asyncio.run, run()).result()
    assert f"{start.astimezone():%Y-%m-%d %H:%M}" in between(path, "<dt>Date</dt>", "</dd>")
