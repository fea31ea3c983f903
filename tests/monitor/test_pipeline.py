import copy
import doctest
import importlib
import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtmonitor
from rtmonitor import Acknowledge, Beats, DeviceStatus, EcgChunk, Gap, Label, Marker, Monitor, RrChunk, Tick
from rtmonitor.base.errors import InputError
from rtmonitor.sources.replay import read_beats
from rtmonitor_simulators.ecg import fibrillation, motion_artefact
from rtmonitor_simulators.scenarios import beat_times_s
from tests.support.running import as_ecg, cut, play, play_on, recut, rhythm, simulated

INDICES = ("pfd_64", "pfd_256", "pfd_1024", "idle", "lle")
CASES = [("syncope", "tilt"), ("noisy", "none"), ("exercise?kind=rr", "exercise"), ("noisy?kind=rr", "tilt")]
CASES += [("ventricular", "exercise"), ("fibrillation?rate=130", "tilt"), ("running?duration=120", "none")]


@pytest.mark.parametrize(("scenario", "protocol"), CASES)
def test_any_chunking_gives_the_same_output(scenario, protocol):
    inputs, rng = simulated(scenario), np.random.default_rng(1)
    whole = play(inputs, protocol={"name": protocol, "age_years": 30})
    assert whole.alerts
    largest = 4 if "rr" in scenario else 300
    for sizes in (iter(lambda: int(rng.integers(1, largest)), 0), itertools.repeat(largest * 11)):
        pieces = play(recut(inputs, sizes), protocol={"name": protocol, "age_years": 30})
        np.testing.assert_array_equal(pieces.beats.values, whole.beats.values)
        assert pieces.alerts_without_ids == whole.alerts_without_ids
        assert pieces.monitor.summary() == whole.monitor.summary()


def test_a_copy_of_a_live_monitor_goes_on_as_the_original_does():
    packets, monitor = list(recut([as_ecg(rhythm((70, 100)))], itertools.repeat(140))), Monitor()
    for packet in packets[:80]:
        monitor.feed(packet)
    copied = play_on(copy.deepcopy(monitor), packets[80:])
    np.testing.assert_array_equal(copied.beats.values, play_on(monitor, packets[80:]).beats.values)


def test_later_input_never_changes_what_was_emitted():
    ecg = as_ecg(rhythm((70, 200)))
    early = [e.values for e in Monitor().feed(cut(ecg, 0, 150)) if isinstance(e, Beats)]
    rows = np.concatenate(early)
    assert len(rows) >= 170
    np.testing.assert_array_equal(rows, play([ecg]).beats.values[: len(rows)])


@pytest.mark.parametrize("rate_hz", [100, 130, 500, 2000])
def test_simulated_beats_are_found_at_their_true_times(rate_hz):
    true_s = beat_times_s("rest")
    found = play(simulated(f"rest?rate={rate_hz}&duration=60")).beats
    true_s = true_s[: len(found)]
    assert len(found) >= 64
    assert np.abs(found["time_s"] - true_s).max() < 0.02
    assert np.abs(found["rr_ms"][1:] - np.diff(true_s) * 1000).mean() < 1.5


def test_record_100_has_its_beats(data):
    assert len(read_beats(data / "mitdb" / "100.hea")) == pytest.approx(2273, abs=8)


def test_each_interval_gives_one_row_and_mending_adds_none():
    rr_ms = rhythm((70, 200))
    rr_ms = np.concatenate(
        [rr_ms[:100], [rr_ms[100] + rr_ms[101]], rr_ms[102:150], [300, rr_ms[150] - 300], rr_ms[151:]]
    )
    beats = play([RrChunk(rr_ms)]).beats
    np.testing.assert_array_equal(beats["rr_ms"], rr_ms)
    assert beats["label"][100] == Label.MISSED
    assert beats["nn_ms"][100] == pytest.approx(857, abs=40)
    assert np.isnan(beats["rescaled"][100])
    assert beats["corrected_64"][110] == pytest.approx(1 / 64)


def test_an_early_first_beat_is_not_the_rate():
    assert np.nanmax(play([RrChunk([414, 902, 680] * 10)]).beats["hr_bpm"]) < 105


def test_a_rows_indices_include_its_own_interval():
    beats = play([RrChunk(rhythm((70, 300)))]).beats
    assert np.isnan(beats["pfd_64"][62])
    for row in (63, 200):
        assert beats["pfd_64"][row] == pytest.approx(
            rtmonitor.pfd(beats["nn_ms"][row - 63 : row + 1]), abs=1e-9
        )


@pytest.mark.parametrize(
    "item",
    [
        RrChunk([800] * 2000),
        RrChunk([780, 820] * 1000),
        RrChunk([800, 810, 790]),
        EcgChunk(np.zeros(50_000), 250, 0),
        EcgChunk(np.full(50_000, np.nan), 250, 0),
    ],
    ids=["constant", "alternating", "short", "flat", "nan"],
)
def test_degenerate_input_gives_empty_indices_with_a_reason(item):
    outcome = play([item])
    remarks = outcome.monitor.summary()["remarks"]
    for name in INDICES:
        assert np.isnan(outcome.beats[name]).all()
        assert remarks[name]


def test_indices_survive_a_short_gap_and_warm_up_again_after_a_long_one():
    before, after = RrChunk(rhythm((70, 400))), RrChunk(rhythm((70, 30), seed=1))
    short = play([before, Gap(400), Tick(410), after])
    long = play([before, Gap(400), Tick(1000), after])
    for name in ("pfd_64", "idle", "lle"):
        assert np.isfinite(short.beats[name][-30:]).all()
        assert np.isnan(long.beats[name][-35:]).all()
    assert long.monitor.summary()["remarks"]["pfd_64"] == "warming up 35/64"
    assert long.monitor.totals()["gaps_s"] == pytest.approx(600, abs=1.5)


@pytest.mark.parametrize("kind", ["announced", "implied", "nan"])
def test_no_interval_is_computed_across_a_gap(kind):
    ecg = as_ecg(rhythm((70, 100)))
    ecg.samples[40 * 250 : 50 * 250] = np.nan
    inputs = (
        [ecg] if kind == "nan" else [cut(ecg, 0, 40), *[Gap(40)] * (kind == "announced"), cut(ecg, 50, 100)]
    )
    outcome = play(inputs)
    assert np.nanmax(outcome.beats["rr_ms"]) < 1000
    assert np.isnan(outcome.beats["rr_ms"]).sum() == 2
    assert outcome.raised_names == {"signal_lost"}
    assert outcome.named("signal_lost", "cleared")[0].time_s == pytest.approx(50, abs=0.2)


def test_noise_and_irregular_rhythm_blank_the_indices_but_not_the_alarms():
    irregular_ms = np.random.default_rng(2).uniform(250, 480, 600)
    outcome = play([RrChunk(np.concatenate([rhythm((70, 400)), irregular_ms]))])
    assert {"irregular_rhythm", "tachycardia"} <= outcome.raised_names
    assert np.isnan(outcome.beats["pfd_64"][-300:]).all()
    assert outcome.monitor.status()["remarks"]["idle"] == "irregular rhythm"

    loose = play(
        [RrChunk(rhythm((70, 100))), DeviceStatus("connected", contact=False), RrChunk(rhythm((30, 30)))]
    )
    assert {"poor_signal", "bradycardia"} <= loose.raised_names
    assert np.isnan(loose.beats["pfd_64"][-15:]).all()


def test_markers_alter_no_index():
    chunk = RrChunk(rhythm((70, 600)))
    marked = play([Marker(200, "upright"), Marker(400, "supine"), chunk], protocol={"name": "tilt"})
    np.testing.assert_array_equal(marked.beats.values, play([chunk]).beats.values)


def test_phases_hold_their_own_beats_and_their_change_from_rest():
    outcome = play(
        [Marker(120, "drug"), Marker(130, "felt warm", is_note=True), RrChunk(rhythm((60, 120), (90, 120)))]
    )
    rest, drug = outcome.monitor.summary()["phases"]
    assert (rest["label"], drug["label"]) == ("baseline", "drug")
    assert rest["beats"] == (outcome.beats["time_s"] < 120).sum()
    assert drug["mean"]["hr_bpm"] == pytest.approx(outcome.beats["hr_bpm"][rest["beats"] :].mean())
    assert drug["change"]["hr_bpm"] == pytest.approx(30, abs=1.5)


def test_time_that_runs_backwards_is_refused():
    monitor = Monitor()
    monitor.feed(RrChunk([800, 800], [10, 10.8]))
    with pytest.raises(InputError, match="in order"):
        monitor.feed(RrChunk([800], [5]))
    for bad in ([0], [-800], [np.nan], [np.inf]):
        with pytest.raises(InputError, match="not an interval"):
            RrChunk(bad)


_ECG = as_ecg(rhythm((75, 12))).samples
_TRACES = {
    "ecg": _ECG,
    "nan": _ECG * np.nan,
    "flat": _ECG * 0,
    "waves": fibrillation(np.arange(len(_ECG)) / 250, seed=0),
    "noise": motion_artefact(0, len(_ECG), 250, seed=0) * 3,
}
_steps = st.lists(
    st.tuples(
        st.sampled_from(
            [
                "rr",
                "ecg",
                "nan",
                "flat",
                "waves",
                "noise",
                "gap",
                "tick",
                "upright",
                "supine",
                "load",
                "recovery",
                "baseline",
                "ack",
                "up",
            ]
        ),
        st.floats(0.01, 200),
        st.lists(st.floats(1, 20_000), min_size=1, max_size=40),
    ),
    max_size=25,
)


@settings(max_examples=150)
@given(_steps, st.sampled_from(["none", "tilt", "exercise"]))
def test_any_sequence_of_inputs_gives_well_formed_output(steps, protocol):
    inputs, time_s = [], 0.0
    for kind, seconds, rr_ms in steps:
        if kind == "rr":
            inputs.append(RrChunk(rr_ms, time_s + np.cumsum(rr_ms) / 1000))
            time_s = inputs[-1].time_s[-1]
        elif kind in _TRACES:
            inputs.append(EcgChunk(_TRACES[kind][: 2 + int(seconds * 15)], 250, time_s))
            time_s = inputs[-1].end_s
        elif kind == "tick":
            inputs.append(Tick(time_s := time_s + seconds))
        else:
            others = {
                "gap": Gap(time_s),
                "ack": Acknowledge(time_s),
                "up": DeviceStatus("connected", battery_pct=int(seconds)),
            }
            inputs.append(others.get(kind) or Marker(time_s, kind))
    outcome = play(inputs, protocol={"name": protocol, "age_years": 40})
    assert not np.isinf(outcome.beats.values).any()
    assert (np.diff(outcome.beats["time_s"]) > 0).all()
    assert not (outcome.beats["rr_ms"] <= 0).any()
    times_s = [alert.time_s for alert in outcome.alerts]
    assert times_s == sorted(times_s)
    for episode in {alert.id for alert in outcome.alerts}:
        states = [alert.state for alert in outcome.alerts if alert.id == episode]
        assert states[0] == "raised"
        assert len(states) == len(set(states))
    json.dumps(outcome.monitor.summary(), allow_nan=False)
    pieces = play(recut(inputs, itertools.repeat(997)), protocol={"name": protocol, "age_years": 40})
    assert [alert[:3] for alert in pieces.alerts_without_ids] == [
        alert[:3] for alert in outcome.alerts_without_ids
    ]


@pytest.mark.parametrize("module", ["monitor.pipeline", "indices.pfd"])
def test_the_examples_in_docstrings_run(module):
    result = doctest.testmod(importlib.import_module(f"rtmonitor.{module}"))
    assert result.attempted and not result.failed


def test_every_public_name_loads():
    assert all(getattr(rtmonitor, name) for name in rtmonitor.__all__)
