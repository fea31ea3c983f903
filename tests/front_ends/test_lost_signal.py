"""Between intervals, a silence that no heart survives is a gap. It still rings, and no true arrest is lost."""

import itertools

import numpy as np
import pytest
import wfdb

import rtmonitor
from rtmonitor import Acknowledge, Gap, Monitor, RrChunk, Tick
from rtmonitor.base.edits import Edit
from rtmonitor.base.signals import Waveform
from rtmonitor.monitor.editing import UnusedEdits
from rtmonitor.outputs.report.waves import Waves
from rtmonitor.recording.wire import pack, unpack
from rtmonitor.sources.lost_signal import with_gaps_for_lost_signal
from tests.support.reports import findings, write_report
from tests.support.running import as_ecg, play, play_on, recut, rhythm, simulated

MINUTE_MS = np.round(rhythm((60, 60)))
LAST_BEAT_S, LOST_S = MINUTE_MS.sum() / 1000, 5475.0
RR_MS = np.concatenate((MINUTE_MS, [1000 * LOST_S], MINUTE_MS, [183_400], MINUTE_MS))
TIME_S = np.cumsum(RR_MS) / 1000


def stored(form, folder):
    if form == "array":
        return RR_MS
    if form == "annotations":
        wfdb.wrann(
            "day", "atr", np.round(TIME_S * 1000).astype(int), ["N"] * len(TIME_S), fs=1000, write_dir=folder
        )
        return folder / "day.atr"
    columns = {"rr_ms": [RR_MS], "time_s": [TIME_S], "time_s,rr_ms": [TIME_S, RR_MS]}[form]
    np.savetxt(folder / "day.csv", np.transpose(columns), "%.3f", ",", header=form, comments="")
    return folder / "day.csv"


@pytest.mark.parametrize("form", ["array", "annotations", "rr_ms", "time_s", "time_s,rr_ms"])
def test_a_stored_interval_too_long_for_a_pause_is_a_gap_and_a_shorter_one_stays_a_pause(form, tmp_path):
    result = rtmonitor.analyze(stored(form, tmp_path))
    totals, raised = result.summary["totals"], result.alerts[result.alerts["state"] == "raised"]
    assert (totals["gaps"], totals["gaps_s"]) == (1, pytest.approx(LOST_S))
    assert raised["name"].tolist() == ["signal_lost", "asystole", "pause"]
    assert "1:31:15" in raised["message"][0] and raised["value"][2] == pytest.approx(183.4)
    np.testing.assert_allclose(result.beats["time_s"], TIME_S)


@pytest.mark.parametrize("place", [0, 30, 60])
def test_the_first_and_the_last_interval_can_be_lost_signal_and_so_can_two_in_a_row(place):
    totals = rtmonitor.analyze(np.insert(MINUTE_MS, place, [400_000, 500_000])).summary["totals"]
    assert (totals["gaps"], totals["gaps_s"], totals["beats"]) == (2, pytest.approx(900), 62)
    assert set(totals["alerts"]) == {"signal_lost"}


def live_inputs():
    ticks = [Tick(LAST_BEAT_S + wait_s) for wait_s in range(1, int(LOST_S), 50)]
    return [RrChunk(RR_MS[:60]), *ticks, RrChunk(RR_MS[60:120])]


def test_live_it_rings_as_asystole_and_then_as_lost_signal_too_however_the_input_comes():
    outcome = play(live_inputs())
    steps = [(alert.name, alert.state, round(alert.time_s - LAST_BEAT_S)) for alert in outcome.alerts]
    assert steps[:2] == [("asystole", "raised", 8), ("signal_lost", "raised", 300)]
    assert sorted(steps[2:]) == [("asystole", "cleared", LOST_S), ("signal_lost", "cleared", LOST_S)]
    assert outcome.monitor.totals()["gaps_s"] == pytest.approx(LOST_S)
    for inputs in (live_inputs(), [RrChunk(RR_MS[:120])], [RrChunk(RR_MS[:120], TIME_S[:120])]):
        other, waves = play(recut(inputs, itertools.cycle([7, 1]))), Waves()
        np.testing.assert_allclose(other.beats.values, outcome.beats.values)
        assert [alert.time_s for alert in other.alerts] == pytest.approx([a.time_s for a in outcome.alerts])
        for item in inputs:
            waves.add(item)
        assert waves.gaps_s == [pytest.approx([LAST_BEAT_S, LAST_BEAT_S + LOST_S])]


def test_a_report_finds_no_arrest_if_the_beats_came_back_and_one_if_they_never_did(tmp_path):
    assert not findings(write_report(tmp_path, live_inputs(), kind="rr"))
    (tmp_path / "report.html").unlink()
    (finding,) = findings(write_report(tmp_path, [RrChunk(MINUTE_MS), Tick(LAST_BEAT_S + 900)], kind="rr"))
    assert "at least 900.0 s without a beat before the recording ended" in finding


def test_an_acknowledged_asystole_goes_on_reminding_after_the_signal_counts_as_lost():
    outcome = play([RrChunk(MINUTE_MS), Tick(400), Acknowledge(400), Tick(1000)])
    assert len(outcome.named("asystole")) == 2 and outcome.named("asystole")[1].time_s > 400


def test_an_ecgs_quiet_trace_is_never_a_gap():
    outcome = play([as_ecg(np.concatenate((MINUTE_MS[:20], [320_000], MINUTE_MS[:10])), rate_hz=100)])
    assert outcome.monitor.totals()["gaps"] == 0 and "signal_lost" not in outcome.raised_names
    assert outcome.named("asystole") and outcome.named("pause")[0].value == pytest.approx(320, abs=0.1)


def test_a_pressure_wave_still_rings_for_an_arrest_that_the_intervals_take_for_a_gap():
    inputs = simulated("syncope?kind=rr&duration=630")
    waves = [item for item in inputs if isinstance(item, Waveform) and item.count]
    chunks = [item for item in inputs if isinstance(item, RrChunk)]
    rr_ms, time_s = (np.concatenate([getattr(each, name) for each in chunks]) for name in ("rr_ms", "time_s"))
    beat, rate_hz = int(np.nanargmax(rr_ms)), waves[0].rate_hz
    mmhg, held = np.concatenate([wave.samples for wave in waves]), int((time_s[beat] - 1) * rate_hz)
    mmhg = np.insert(mmhg, held, np.full(int(400 * rate_hz), mmhg[held]))
    rr_ms[beat] += 400_000
    time_s[beat:] += 400
    outcome = play(
        with_gaps_for_lost_signal([Waveform(mmhg, rate_hz, 0, waves[0].signal), RrChunk(rr_ms, time_s)])
    )
    assert "no pulse" in outcome.named("asystole")[0].message and outcome.named("signal_lost")
    assert outcome.named("asystole", "cleared")[0].time_s > time_s[beat] - 1


@pytest.mark.parametrize("is_stored", [True, False])
def test_edits_made_when_it_was_still_a_pause_are_taken(is_stored):
    inputs = [RrChunk([*[1000] * 50, 2_000_000, *[1000] * 50])]
    edits = [Edit(400, "exclude", 500), Edit(1000, "add"), Edit(2049, "add")]
    outcome = play_on(Monitor(edits=edits), with_gaps_for_lost_signal(inputs) if is_stored else inputs)
    assert outcome.beats["time_s"][49:53].tolist() == [50, 1000, 2049, 2050]
    np.testing.assert_array_equal(outcome.beats["rr_ms"][49:53], [1000, np.nan, np.nan, 1000])
    assert not outcome.named("pause") and outcome.monitor.totals()["gaps"] == 1


def test_a_recording_keeps_a_long_interval_apart_from_a_gap_whatever_their_reasons_say():
    replayed = [unpack(pack(item)) for item in with_gaps_for_lost_signal([RrChunk(RR_MS)])]
    edits = [Edit(LAST_BEAT_S + 100, "add")]
    play_on(Monitor(edits=edits), replayed)
    with pytest.raises(UnusedEdits):
        play_on(
            Monitor(edits=edits), [Gap(i.time_s, i.reason) if isinstance(i, Gap) else i for i in replayed]
        )
