import numpy as np
import pytest

from rtmonitor import Acknowledge, DeviceStatus, EcgChunk, Gap, Monitor, RrChunk, Tick
from rtmonitor.alarms.board import AlarmBoard
from rtmonitor.base.inputs import OutputStatus
from tests.support import alarm_trials as measures
from tests.support.running import as_ecg, cut, play, rhythm, simulated
from tests.support.scoring import read_record, record_names

STEADY = RrChunk([1000.0, 1010, 990] * 10)  # Ends at 30 s.


def test_asystole_is_raised_by_time_and_not_by_the_next_beat():
    outcome = play([as_ecg([1000] * 30, tail_s=10)])
    (alert,) = outcome.named("asystole")
    assert 34 <= alert.time_s <= 34.5
    assert (alert.priority, alert.kind) == ("high", "physiological")
    assert not outcome.named("asystole", "cleared")


def test_an_interval_under_four_seconds_is_a_pause_and_not_asystole():
    outcome = play([as_ecg([*[1000] * 30, 3900, *[1000] * 10])])
    assert outcome.raised_names == {"pause"}
    assert outcome.named("pause")[0].value == pytest.approx(3.9, abs=0.01)


def test_each_of_several_pauses_is_its_own_episode():
    outcome = play([STEADY, RrChunk([3200, 3300, 1000, 5000]), STEADY])
    assert [(alert.value, alert.priority) for alert in outcome.named("pause")] == [
        (3.2, "medium"),
        (3.3, "medium"),
        (5, "high"),
    ]
    assert len(outcome.named("pause", "cleared")) == 3


def test_intervals_may_be_late_for_eight_seconds():
    assert not play([STEADY, Tick(37.9)]).alerts
    (alert,) = play([STEADY, Tick(34), Tick(38.3)]).alerts
    assert (alert.name, alert.message, alert.priority) == (
        "asystole",
        "no beats: pause or lost signal",
        "high",
    )
    assert alert.time_s == pytest.approx(38)


def test_a_strap_that_connects_and_sends_nothing_is_asystole_only_after_a_rhythm():
    connected = DeviceStatus("connected", kind="rr")
    raised, cleared = play([connected, Tick(30), RrChunk([900] * 9, 30 + 0.9 * np.arange(9))]).alerts
    assert (raised.name, raised.time_s, raised.kind) == ("signal_unreadable", 8, "technical")
    assert (raised.message, cleared.time_s) == ("no heartbeat found yet", pytest.approx(30.9))
    assert play([connected, RrChunk([900]), Tick(30)]).raised_names == {"signal_unreadable"}
    assert "asystole" in play([STEADY, Gap(30), Tick(40), connected, Tick(49)]).raised_names
    assert play([DeviceStatus("searching"), Tick(60)]).raised_names == {"signal_lost"}


@pytest.mark.parametrize("first", [STEADY, as_ecg([1000] * 30)], ids=["rr", "ecg"])
def test_a_known_gap_is_signal_lost_and_not_asystole(first):
    outcome = play([first, Gap(30, "link dropped"), Tick(60)])
    assert [(alert.name, alert.kind, alert.message) for alert in outcome.alerts] == [
        ("signal_lost", "technical", "link dropped")
    ]


def test_an_ecg_that_stops_arriving_is_signal_lost():
    assert play([as_ecg([1000] * 30), *map(Tick, range(31, 60))]).raised_names == {"signal_lost"}


def test_a_gap_does_not_end_asystole():
    outcome = play(
        [STEADY, Tick(39), Gap(30), Tick(50), DeviceStatus("connected"), Tick(70), RrChunk([900], [71])]
    )
    assert [alert.time_s for alert in outcome.named("asystole", "cleared")] == [71]


def test_dropped_frames_do_not_hide_asystole():
    ecg = as_ecg([1000] * 30, tail_s=30)
    pieces = [cut(ecg, 0, 32), *(cut(ecg, start_s, start_s + 2.4) for start_s in np.arange(32.6, 56, 3))]
    assert play(pieces).named("asystole")[0].time_s < 38


def test_missing_samples_on_both_sides_of_a_gap_are_one_signal_lost():
    ecg = as_ecg([1000] * 80)
    ecg.samples[30 * 250 : 60 * 250] = np.nan
    outcome = play([cut(ecg, 0, 35), Gap(35), cut(ecg, 40, 80)])
    assert [(alert.name, round(alert.time_s)) for alert in outcome.alerts] == [
        ("signal_lost", 31),
        ("signal_lost", 60),
    ]


def test_poor_signal_ends_when_good_ecg_comes_at_another_rate():
    good = as_ecg([1000] * 30, 500)
    outcome = play([EcgChunk(np.zeros(5000), 250, 0), EcgChunk(good.samples, 500, 20)])
    assert outcome.named("poor_signal", "cleared")


def test_a_trace_that_goes_flat_raises_asystole():
    ecg = as_ecg([1000] * 30)
    assert "asystole" in play([ecg, EcgChunk(np.zeros(2500), 250, ecg.end_s)]).raised_names


@pytest.mark.parametrize("as_samples", [True, False])
@pytest.mark.parametrize("bpm", [160, 35])
def test_a_step_in_rate_alarms_within_ten_seconds(bpm, as_samples):
    assert 0 < measures.step_delay_s(bpm, as_samples) < 10


@pytest.mark.parametrize(("bpm", "beats", "name"), [(160, 14, "tachycardia"), (36, 3, "bradycardia")])
def test_a_short_run_is_counted_and_a_delay_that_is_set_is_honoured(bpm, beats, name):
    short, long = (RrChunk([800] * 30 + [60000 / bpm] * count + [800] * 30) for count in (beats, 60))
    (prompt,) = play([short]).named(name)
    assert not play([short], alarms={f"{name}_delay_s": 6}).named(name)
    (delayed,) = play([long], alarms={f"{name}_delay_s": 6}).named(name)
    assert delayed.time_s == pytest.approx(prompt.time_s + 6)


def test_a_rate_at_the_limit_does_not_flap():
    bpm = 140 + 3 * np.sin(np.arange(1500) / 20)
    outcome = play([RrChunk(60000 / bpm), RrChunk(rhythm((100, 30)))])
    assert [alert.state for alert in outcome.alerts if alert.name == "tachycardia"] == ["raised", "cleared"]


def test_bigeminy_and_missed_beats_raise_no_rate_alarm():
    outcome = play([RrChunk([410, 1090] * 60 + [*[1200] * 14, 2400] * 5)])
    assert not {"bradycardia", "tachycardia"} & outcome.raised_names


def test_regularly_dropped_beats_are_a_slow_rate():
    outcome = play([RrChunk([1400, 1400, 1400, 2800] * 20)])
    assert [(alert.name, alert.state) for alert in outcome.alerts if alert.name != "irregular_rhythm"] == [
        ("bradycardia", "raised")
    ]
    assert outcome.beats["hr_bpm"][-20:] == pytest.approx(34.3, abs=0.1)


@pytest.mark.parametrize(
    ("rr_ms", "name"),
    [([333] * 150, "tachycardia"), ([2000] * 25, "bradycardia"), ([3500, 1000, 1000], "pause")],
)
def test_tiny_dropouts_silence_no_alarm(rr_ms, name):
    ecg = as_ecg([1000] * 30 + rr_ms)
    time_s = np.arange(len(ecg.samples)) / 250
    ecg.samples[(time_s > 30) & ((time_s - 31.5) % 3 < 0.08)] = np.nan
    outcome = play([ecg])
    assert outcome.monitor.totals()["gaps"]
    assert outcome.named(name)[0].time_s < 50


def test_an_old_rate_is_not_shown_when_every_interval_is_broken():
    ecg = as_ecg([800] * 30 + [3000] * 10)
    time_s = np.arange(len(ecg.samples)) / 250
    ecg.samples[(time_s > 24) & ((time_s - 25.5) % 3 < 0.08)] = np.nan
    assert np.isnan(play([ecg]).beats["hr_bpm"][-8:]).all()


def test_high_priority_latches_until_acknowledged_and_can_recur():
    monitor, board = Monitor(), AlarmBoard()

    def feed(item):
        alerts = [event for event in monitor.feed(item) if getattr(event, "name", "") == "asystole"]
        for alert in alerts:
            board.apply(alert)
        return alerts

    feed(STEADY)
    raised, cleared = feed(RrChunk([9000, 1000]))
    assert [(entry.raised, entry.active) for entry in board.showing()] == [(raised, False)]
    (acknowledged,) = feed(Acknowledge(40))
    assert raised.id == cleared.id == acknowledged.id
    assert not board.showing()
    assert not feed(Acknowledge(40))
    (again,) = feed(Tick(60))
    assert again.id != raised.id
    feed(Acknowledge(60))
    assert [entry.acknowledged for entry in board.showing()] == [True]
    assert [alert.state for alert in feed(RrChunk([25_000]))] == ["cleared"]


def test_a_lesser_pause_does_not_unlatch_a_long_one():
    board = AlarmBoard()
    for alert in play([STEADY, RrChunk([6000]), STEADY, RrChunk([3200]), STEADY]).alerts:
        board.apply(alert)
    assert [(entry.raised.value, entry.active) for entry in board.showing()] == [(6, False)]


def test_a_loss_of_complexity_does_not_head_the_alarms_that_follow_it():
    board = AlarmBoard()
    outcome = play(simulated("exercise?kind=rr"), protocol={"name": "exercise", "age_years": 30})
    (target,) = outcome.named("target_rate")
    for alert in outcome.alerts[: outcome.alerts.index(target) + 1]:
        board.apply(alert)
    assert [entry.raised.name for entry in board.showing()] == ["target_rate", "complexity_loss"]


def test_bradycardia_outlasts_a_gap_until_beats_show_that_it_is_over():
    slow, after_s = RrChunk([2000] * 10), 600 + np.arange(20)
    outcome = play([slow, Gap(20), Tick(600), RrChunk([1000] * 20, after_s)])
    assert [(alert.name, alert.state) for alert in outcome.alerts] == [
        ("bradycardia", "raised"),
        ("signal_lost", "raised"),
        ("signal_lost", "cleared"),
        ("bradycardia", "cleared"),
    ]


def test_a_backlog_is_not_asystole():
    ecg = as_ecg([1000] * 80)
    late_ecg = play(
        [cut(ecg, 0, 30), Tick(50), *(cut(ecg, start_s, start_s + 1) for start_s in range(30, 80))]
    )
    late_intervals = play(
        [STEADY, Gap(30), Tick(50), *(RrChunk([1000], [beat_s]) for beat_s in range(31, 80))]
    )
    assert late_ecg.raised_names == late_intervals.raised_names == {"signal_lost"}


def test_a_source_that_never_sends_stalls_or_fails_is_signal_lost():
    (never,) = play([DeviceStatus("connected", kind="ecg"), Tick(300)]).alerts
    assert (never.name, never.time_s, never.message) == ("signal_lost", 15, "no data has come yet")
    (failed,) = play([STEADY, DeviceStatus("failed", "unplugged")]).alerts
    assert (failed.name, failed.message) == ("signal_lost", "unplugged")
    stalled = play([STEADY, DeviceStatus("stalled"), STEADY, DeviceStatus("connected")])
    assert [(alert.name, alert.time_s) for alert in stalled.alerts] == [
        ("signal_lost", 30),
        ("signal_lost", 60),
    ]
    np.testing.assert_array_equal(stalled.beats.values, play([STEADY, STEADY]).beats.values)


def test_ids_differ_between_runs():
    assert play([STEADY, Tick(50)]).alerts[0].id != play([STEADY, Tick(50)]).alerts[0].id


def test_battery_and_outputs():
    levels = [DeviceStatus("connected", battery_pct=level) for level in (50, 14, 16, 14, 90)]
    outputs = [
        OutputStatus("MQTT", False, "down"),
        OutputStatus("MQTT", False, "down"),
        OutputStatus("MQTT", True),
    ]
    assert [(alert.name, alert.state) for alert in play(levels + outputs).alerts] == [
        ("battery_low", "raised"),
        ("battery_low", "cleared"),
        ("output_down", "raised"),
        ("output_down", "cleared"),
    ]


def test_mitdb_has_its_true_pauses_and_flutter_and_hardly_any_false_asystole(data):
    false = 0
    for name in record_names("mitdb"):
        record = read_record("mitdb", name)
        alerts = measures.raised([EcgChunk(record.samples, record.rate_hz, 0)])
        false += measures.false_asystoles(record, alerts)
        assert len(record.flutter_s) or not len(measures.times_s(alerts, "rapid_oscillation"))
        if name == "232":
            found, pauses = measures.pauses_raised(record, alerts)
            assert found == pauses > 10
        if name == "207":
            assert max(measures.flutter_delays_s(record)) < 10
        if name.endswith("0"):
            assert all(4 <= delay_s <= 5.5 for delay_s in measures.asystole_delays_s(record))
    assert false <= 1
