"""The load of an exercise test: how it is read, and the stages that follow from it."""

import itertools
import math

import numpy as np
import pytest

from rtmonitor import Config, Gap, Marker, Monitor, RrChunk, Tick
from rtmonitor.base.errors import ConfigError
from rtmonitor.base.signals import Series, Signal, Waveform
from rtmonitor.monitor import revisable_phases
from rtmonitor.protocols.exercise import beat_log
from rtmonitor.protocols.exercise.load_labels import stated_load
from rtmonitor.sources.merging import Backlog, accompanied
from tests.support.running import play, play_on, recut, rhythm

POWER = Signal("power", "load", "W")
EXERCISE = {"name": "exercise"}
# Rest until 60 s, load until 260 s, and a recovery of 8 bpm after a minute.
HEART = RrChunk(rhythm((70, 60), (140, 200), (132, 70), (110, 70), jitter_ms=5))


def held(*steps):
    """From (start, watts) pairs."""
    time_s, watts = zip(*steps, strict=True)
    return Series(watts, time_s, POWER)


def marked(*markers):
    return [Marker(*marker) for marker in markers]


def run(*inputs, **settings):
    return play([*inputs, HEART], protocol=EXERCISE, **settings)


def phases_of(outcome):
    return [(p["label"], p["stage"], round(p["start_s"], 1)) for p in outcome.monitor.summary()["phases"]]


def bouts_of(outcome):
    bouts = outcome.monitor.summary()["protocol"]["bouts"]
    return [(round(bout["start_s"], 1), round(bout["start_s"] + bout["load_s"], 1)) for bout in bouts]


def test_rows_get_the_load_under_any_protocol_and_a_gap_is_unknown():
    inputs = [held((2, 50), (4, 75)), Gap(6, signal="power"), held((8, 100), (9, math.inf))]
    outcome = play([*inputs, Series([9], [0], Signal("speed", "load", "km/h")), RrChunk([1000] * 9)])
    assert outcome.beats["load"] == pytest.approx(
        [np.nan, 50, 50, 75, 75, np.nan, np.nan, 100, np.nan], nan_ok=True
    )
    assert (outcome.monitor.load_unit, outcome.monitor.status()["load"]) == ("W", None)
    assert outcome.monitor.warnings() == ["the load is read from 'power', so 'speed' is not used"]
    assert Monitor().load_unit is None and "load" not in Monitor().status()


def test_a_waveform_gives_the_same_however_it_is_cut_and_is_unknown_where_it_is_missing():
    rng = np.random.default_rng(0)
    watts = np.repeat([0, 100, 200, 40], np.array([60, 100, 100, 70]) * 30) * rng.normal(1, 0.1, 9900)
    wave = Waveform(watts, 30, 0.01, POWER)
    waves = [wave.part(0, 3000), wave.part(3600, 9900)]
    whole = run(*waves)
    pieces = accompanied(recut([HEART], itertools.cycle([1, 7, 3])), [Backlog(waves)])
    cut = play(pieces, protocol=EXERCISE)
    np.testing.assert_array_equal(whole.beats.values, cut.beats.values)
    assert whole.monitor.summary() == cut.monitor.summary()
    assert whole.alerts_without_ids == cut.alerts_without_ids
    time_s = whole.beats["time_s"]
    assert (
        np.isnan(whole.beats["load"]) == ((time_s > 105.01) & (time_s < 120.01) | (time_s > 335.01))
    ).all()
    assert bouts_of(whole) == [pytest.approx((60, 260), abs=1)]


def test_the_load_gives_what_markers_at_its_changes_would():
    steady = {"stretch_s": 60, "settle_s": 10}
    by_load = run(held((0, 0), (60.4, 100), (160, 200), (260.7, 50)), steady=steady)
    by_markers = run(*marked((60.4, "load"), (260.7, "recovery")), steady=steady)
    found, expected = by_load.monitor.summary(), by_markers.monitor.summary()
    assert found["phases"] == expected["phases"] and len(found["phases"]) == 3
    assert found["protocol"]["bouts"] == [expected["protocol"]["bouts"][0] | {"peak_load": 200}]
    assert [alert.time_s for alert in by_load.named("slow_recovery")] == [320.7]
    assert found["protocol"]["recovery_remark"] == "" and by_load.monitor.warnings() == []


@pytest.mark.parametrize(
    ("steps", "bouts_s"),
    [
        ([(0.5, 100), (260, 0)], [(0, 260)]),  # It begins under load.
        ([(0, 0), (20, 5), (60, 100), (260, 0)], [(60, 260)]),  # Unloaded pedalling.
        ([(0, 0), (20, 150), (24, 0), (60, 100), (260, 0)], [(60, 260)]),  # A push on the pedals.
        ([(0, 0), (60, 100), (100, 0), (112, 100), (260, 0), (280, 300), (282, 0)], [(60, 260)]),
        ([(0, 0), *((60 + 3 * watts, watts) for watts in range(1, 60)), (260, 0)], [(63, 260)]),
        ([(0, 0), (60, 100), (120, 0), (150, 125), (200, 0), (260, 150), (340, 0)], [(60, 340)]),
        ([(0, 0), (60, 100), (380, 0)], [(60, 380)]),  # The recording ends 20 s later.
        ([(0, 0), (60, 200), (120, 50), (240, 200), (340, 50)], [(60, 120), (240, 340)]),
    ],
)
def test_real_loads_give_their_bouts_and_a_phase_for_each_stage(steps, bouts_s):
    outcome = run(held(*steps))
    assert bouts_of(outcome) == bouts_s
    assert [start_s for _, stage, start_s in phases_of(outcome) if stage != "rest"] == np.ravel(
        bouts_s
    ).tolist()
    assert sum(phase["beats"] for phase in outcome.monitor.summary()["phases"]) == HEART.count
    assert [alert.time_s for alert in outcome.named("slow_recovery")] == [320] * (bouts_s[-1][1] == 260)


def test_an_unknown_load_begins_no_recovery_and_one_that_it_hid_has_no_figures():
    lost = [held((0, 0), (60, 100)), Gap(200, signal="power")]
    assert run(*lost).monitor.status()["stage"] == "load"
    hidden = run(*lost, held((260, 0)))
    assert hidden.monitor.summary()["protocol"]["bouts"][0]["recovery_1_min_bpm"] is None
    assert hidden.monitor.status()["stage"] == "recovery" and not hidden.named("slow_recovery")


@pytest.mark.parametrize(("load_s", "recovery_s"), [(60, 260), (50, 200), (70, 305), (130, 330)])
def test_markers_win_and_double_nothing(load_s, recovery_s):
    markers = marked((load_s, "load"), (100, "cramp"), (recovery_s, "recovery"))
    both, alone = run(*markers, held((0, 0), (60, 100), (260, 0))), run(*markers)
    assert bouts_of(both) == [(load_s, recovery_s)]
    for part in ("phases", "unused_labels"):
        assert both.monitor.summary()[part] == alone.monitor.summary()[part]


def test_a_marker_that_came_before_the_stage_was_known_belongs_to_it():
    outcome = run(Marker(270, "lactate"), held((0, 0), (60, 100), (260, 0)))
    assert phases_of(outcome)[2:] == [("recovery", "recovery", 260), ("lactate", "recovery", 270)]


def test_a_phase_that_is_too_long_to_count_again_still_ends(monkeypatch):
    monkeypatch.setattr(revisable_phases, "KEPT_ROWS", 100)
    outcome = run(held((0, 0), (60, 100), (200, 0), (260, 150), (340, 0)))
    assert [stage for _, stage, _ in phases_of(outcome)] == ["rest", *["load", "recovery"] * 2]
    assert sum(phase["beats"] for phase in outcome.monitor.summary()["phases"]) == HEART.count


def test_the_top_line_and_the_key_follow_the_load():
    monitor = Monitor(Config().changed({"protocol": EXERCISE}))
    monitor.feed(held((0, 0), (60, 100), (120, 125)))
    seen = [(monitor.feed(Tick(time_s)), monitor.status())[1] for time_s in (50, 72, 150, 1e9)]
    assert [status["next_marker"] for status in seen] == ["load", "load", "recovery", "recovery"]
    assert seen[2]["protocol"].startswith("load 0:01:30, step 2, 125 W")
    assert (seen[2]["load"], seen[2]["load_unit"]) == (125, "W")


def test_the_tachycardia_limit_follows_the_load():
    heart = RrChunk(rhythm((70, 30), (180, 60)))
    assert not play([held((0, 0), (30, 200)), heart], protocol=EXERCISE).named("tachycardia")
    assert play([held((0, 0), (30, 200), (35, 0)), heart], protocol=EXERCISE).named("tachycardia")


@pytest.mark.parametrize(
    ("inputs", "rings_s"),
    [
        ([held((0, 0), (50, 15), (62, 0))], 122),  # A trial of the pedals.
        ([held((0, 0), (50, 150), (300, math.nan))], 900),
        ([Series([0.2], [0], Signal("load", "load"))], 104),  # An analogue output's offset.
        (marked((30, "BP 120/80 w/ cuff")), 104),
    ],
)
def test_what_is_no_work_does_not_keep_tachycardia_silent(inputs, rings_s):
    outcome = play([*inputs, RrChunk(rhythm((70, 100), (165, 820)))], protocol=EXERCISE)
    assert outcome.named("tachycardia")[0].time_s == pytest.approx(rings_s, abs=3)


def test_a_recovery_marker_long_after_the_load_ended_does_not_move_it():
    assert bouts_of(run(held((0, 0), (60, 150), (260, 0)), Marker(380, "recovery"))) == [(60, 260)]


def test_a_load_that_ended_in_a_gap_of_the_heart_has_no_recovery():
    time_s = np.cumsum(HEART.rr_ms) / 1000
    before, after = time_s < 230, time_s > 290
    heart = RrChunk(HEART.rr_ms[before], time_s[before]), Gap(230), RrChunk(HEART.rr_ms[after], time_s[after])
    outcome = play([held((0, 0), (60, 150), (time_s[after][0], 0)), *heart], protocol=EXERCISE)
    assert outcome.monitor.summary()["protocol"]["bouts"][0]["recovery_1_min_bpm"] is None


def test_a_test_keeps_its_steps_however_long_the_recording_goes_on(monkeypatch):
    monkeypatch.setattr(beat_log, "MAX_ROWS", 1000)
    monkeypatch.setattr(beat_log, "AROUND_BOUT_S", 60)
    load = held((0, 0), (60, 100), (160, 150), (260, 0))
    long = play([load, HEART, RrChunk([800] * 2000)], protocol=EXERCISE).monitor.summary_without_phases()
    assert [round(step["bpm"]) for step in long["protocol"]["steps"]] == [140, 140]


def test_the_loads_that_labels_state():
    stated = {
        "150 W": (150, "W"),
        "Step 3: 150W": (150, "W"),
        "Stufe 2 - 75 Watt, 60 rpm": (75, "W"),
        "cool down at 50 W": (50, "W"),
        "12,5 km/h 2 %": (12.5, "km/h"),
        "7.5 mph": (12.07, "km/h"),
    }
    assert {label: stated_load(label) for label in stated} == stated
    others = (
        "ramp 25 W/min|3 W/kg|+25 W|cramp at 200 W|prepare for 150 W|stopped at 250 W|2 weeks|1,000 W|12345 W"
        "|BP 120/80 w/ cuff|RPE 15 w/ chest pain|lactate 4.2 w/o pain|FTP 250 W|goal 300 W|PWV 8.2 m/s"
    )
    assert [label for label in others.split("|") if stated_load(label)] == []


def test_labels_give_the_load_and_the_stages():
    labels = (60, "Stufe 1: 100 W"), (120, "0 W"), (150, "150 W"), (260, "50 W"), (330, "recovery 25 W")
    outcome = run(*marked(*labels))
    assert [stage for _, stage, _ in phases_of(outcome)] == [
        "rest",
        "load",
        "recovery",
        "load",
        *["recovery"] * 2,
    ]
    assert bouts_of(outcome) == [(60, 260)]
    rows = outcome.beats["time_s"].searchsorted([30, 90, 130, 200, 300, 350])
    assert outcome.beats["load"][rows] == pytest.approx([np.nan, 100, 0, 150, 50, 25], nan_ok=True)
    summary = outcome.monitor.summary()
    steps = [(s["label"], s["start_s"], s["end_s"], s["load"]) for s in summary["protocol"]["steps"]]
    assert steps == [("Stufe 1: 100 W", 60, 120, 100), ("150 W", 150, 260, 150)]
    assert summary["unused_labels"] == []


@pytest.mark.parametrize("loads", [{"first_load": 50, "load_increment": 25}, {"step_loads": "50 75 100 125"}])
def test_the_settings_give_steps_from_the_load_until_recovery(loads):
    outcome = run(
        *marked((60, "load"), (260, "recovery")), exercise={"step_s": 60, "first_step_s": 78} | loads
    )
    found = outcome.monitor.summary()["protocol"]
    assert [(step["start_s"], step["load"]) for step in found["steps"]] == [
        (60, 50),
        (138, 75),
        (198, 100),
        (258, 125),
    ]
    assert found["bouts"][0]["peak_load"] == 100
    time_s = outcome.beats["time_s"]
    assert (np.isfinite(outcome.beats["load"]) == ((time_s >= 60) & (time_s < 260))).all()


@pytest.mark.parametrize(
    "settings", [{"first_load": 50}, {"step_s": 60}, {"step_s": 60, "step_loads": "2,7 4,0"}]
)
def test_half_a_step_protocol_is_refused(settings):
    with pytest.raises(ConfigError, match="step"):
        Config().changed({"exercise": settings})


def test_a_signal_beats_labels_which_beat_the_settings():
    config = Config().changed({"protocol": EXERCISE, "exercise": {"step_s": 60, "first_load": 50}})
    for signals, watts, unused in (([], 80, ["settings"]), ([held((0, 95))], 95, ["labels", "settings"])):
        monitor = play_on(Monitor(config), [*signals, Marker(0, "80 W"), RrChunk([500] * 60)]).monitor
        assert [(s["label"], s["load"]) for s in monitor.summary()["protocol"]["steps"]] == [("80 W", watts)]
        assert all(
            f"{name} are not used" in text for name, text in zip(unused, monitor.warnings(), strict=True)
        )


def test_the_recovery_limit_names_its_cool_down():
    heart = RrChunk(rhythm((140, 150), (125, 70), jitter_ms=1))
    for settings, limit_bpm in (
        ({}, 12),
        ({"cool_down": "passive"}, 18),
        ({"cool_down": "passive", "slow_recovery_bpm": 14}, 14),
    ):
        outcome = play([held((0, 150), (150, 0)), heart], protocol=EXERCISE, exercise=settings)
        found = outcome.monitor.summary()["protocol"]
        assert found["slow_recovery_bpm"] == limit_bpm
        assert ("exercise.cool_down to passive" in found["recovery_remark"]) == (not settings)
        messages = [alert.message.partition("; ")[2] for alert in outcome.named("slow_recovery")]
        assert messages == ["the limit of 18 assumes a passive cool-down"] * (limit_bpm == 18)
