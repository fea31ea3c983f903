import numpy as np
import pytest

from rtmonitor import Marker, RrChunk
from tests.support.running import play, rhythm, simulated

TILT = {"name": "tilt"}


def tilted(upright_bpm, age_years=0, delay_s=0):
    parts = [(65, 200), *[(75, delay_s)] * bool(delay_s), (upright_bpm, 200), (65, 60)]
    markers = [Marker(200, "Upright "), Marker(400 + delay_s, "supine")]
    return play([*markers, RrChunk(rhythm(*parts))], protocol={"name": "tilt", "age_years": age_years})


@pytest.mark.parametrize(
    ("bpm", "age_years", "expected"),
    [(90, 30, False), (100, 30, True), (100, 0, True), (100, 19.5, False), (110, 15, True)],
)
def test_orthostatic_tachycardia_depends_on_age(bpm, age_years, expected):
    assert bool(tilted(bpm, age_years).named("orthostatic_tachycardia")) == expected


def test_a_rise_after_ten_minutes_is_not_orthostatic():
    assert not tilted(110, delay_s=620).named("orthostatic_tachycardia")


def test_lying_down_is_no_rate_drop_and_the_tilt_is_summed_up():
    outcome = tilted(110)
    assert not outcome.named("rate_drop")
    assert outcome.named("orthostatic_tachycardia", "cleared")[0].time_s == 400
    (tilt,) = outcome.monitor.summary()["protocol"]["tilts"]
    figures = {"start_s": 200, "upright_s": 200, "supine_bpm": 65, "peak_bpm": 110, "rise_bpm": 45}
    verdict = {"sustained_bpm": 110, "meets_rise_criterion": True, "remark": ""}
    assert {name: tilt[name] for name in figures | verdict} == pytest.approx(figures | verdict, abs=1)


def test_a_tilt_can_be_repeated():
    markers = [
        Marker(time_s, label)
        for time_s, label in ((150, "upright"), (300, "supine"), (450, "Initiate rapid tilt up"))
    ]
    outcome = play([*markers, RrChunk(rhythm((60, 150), (100, 150), (60, 150), (100, 150)))], protocol=TILT)
    assert len(outcome.named("orthostatic_tachycardia")) == 2
    assert outcome.monitor.summary()["protocol"]["time_upright_s"] == pytest.approx(300, abs=1)


@pytest.mark.parametrize("kind", ["ecg", "rr"])
def test_syncope_raises_its_alarms_in_order_and_keeps_the_pause(kind):
    outcome = play(simulated(f"syncope?kind={kind}&pressure=none"), protocol=TILT)
    raised = [
        alert.name for alert in outcome.alerts if alert.state == "raised" and alert.name != "complexity_loss"
    ]
    assert raised == ["orthostatic_tachycardia", "rate_drop", "bradycardia", "asystole", "pause"]
    assert np.nanmax(outcome.beats["rr_ms"]) == pytest.approx(9000, abs=5)
    (finding,) = outcome.monitor.summary()["findings"]
    assert finding["name"] == "slow_rate"
    assert finding["end_s"] - finding["start_s"] > 10


def test_a_short_slow_spell_is_no_finding():
    outcome = play([RrChunk(rhythm((70, 60), (35, 11), (70, 60)))], protocol=TILT)
    assert outcome.named("bradycardia")
    assert not outcome.monitor.summary()["findings"]


def exercised(after_bpm, load_bpm=170, age_years=40):
    rr_ms = rhythm((70, 100), (load_bpm, 200), (after_bpm, 100), (110, 100), jitter_ms=3)
    inputs = [Marker(100, "load"), Marker(300, "recovery"), RrChunk(rr_ms)]
    return play(inputs, protocol={"name": "exercise", "age_years": age_years})


@pytest.mark.parametrize("age_years", [0, 15, 40, 75])
def test_170_bpm_under_load_is_no_alarm(age_years):
    assert "tachycardia" not in exercised(150, age_years=age_years).raised_names


def test_the_limit_under_load_is_still_a_limit():
    assert exercised(150, load_bpm=215).named("tachycardia")
    assert play([RrChunk(rhythm((170, 60)))], protocol={"name": "exercise"}).named("tachycardia")


def test_target_and_recovery():
    good, slow = exercised(145), exercised(162)
    assert good.named("target_rate") and not good.named("slow_recovery")
    assert not exercised(130, load_bpm=148).named("target_rate")
    (bout,) = good.monitor.summary()["protocol"]["bouts"]
    assert bout["recovery_1_min_bpm"] == pytest.approx(25, abs=1)
    assert bout["recovery_2_min_bpm"] == pytest.approx(60, abs=1)
    assert bout["peak_pct_of_predicted"] == pytest.approx(100 * 170 / 180, abs=0.5)
    (alert,) = slow.named("slow_recovery")
    assert (alert.time_s, round(alert.value)) == (360, 8)
    assert slow.named("slow_recovery", "cleared")


@pytest.mark.parametrize("late_beats", [40, 200])
def test_a_marker_that_took_time_to_type_gives_the_same_recovery(late_beats):
    rr_ms = 60000 / np.concatenate([np.full(300, 170), np.linspace(170, 120, 400)])
    marker = Marker(rr_ms[:300].sum() / 1000, "recovery")
    typed = [RrChunk(rr_ms[: 300 + late_beats]), marker, RrChunk(rr_ms[300 + late_beats :])]
    on_time, late = (
        play(inputs, protocol={"name": "exercise"}) for inputs in ([marker, RrChunk(rr_ms)], typed)
    )
    assert late.monitor.summary()["protocol"]["bouts"] == on_time.monitor.summary()["protocol"]["bouts"]


def test_a_rate_that_does_not_fall_at_all_is_shown_in_recovery():
    outcome = play([Marker(100, "recovery"), RrChunk([500] * 500)], protocol={"name": "exercise"})
    assert "+0 at 1 min, +0 at 2 min" in outcome.monitor.status()["protocol"]


def test_an_exercise_ramp_gives_both_crossings_and_is_not_comparable_with_pavlov():
    outcome = play(simulated("exercise?kind=rr"), protocol={"name": "exercise", "age_years": 30})
    summary = outcome.monitor.summary()
    for finding, level in zip(summary["findings"], (0.75, 0.5), strict=True):
        row = np.searchsorted(outcome.beats["time_s"], finding["start_s"])
        assert outcome.beats["dfa_alpha1"][row] < level <= outcome.beats["dfa_alpha1"][row - 1]
    cosine = summary["protocol"]["cosine"]
    assert cosine["exponent"] in ("rose", "fell")
    assert cosine["rest"]["comparable"] and not cosine["comparable"]


def test_complexity_loss_needs_no_marker_names_its_index_and_clears():
    beats_only = [item for item in simulated("tilt?kind=rr") if isinstance(item, RrChunk)]
    outcome = play(beats_only)
    (alert,) = outcome.named("complexity_loss")
    assert 1000 < alert.time_s < 1060
    assert alert.priority == "low" and alert.value < 0
    assert alert.message.startswith(f"PFD (64 beats) fell {-alert.value:.3f} from 1.7")
    row = np.searchsorted(outcome.beats["time_s"], alert.time_s)
    recent = outcome.beats["pfd_64"][row - 16 : row].mean()
    resting = float(alert.message.split(";")[0].split()[-1])
    assert resting == pytest.approx(outcome.monitor.summary()["baseline"]["pfd_64"], abs=0.05)
    assert alert.value == pytest.approx(recent - resting, abs=0.05)
    assert outcome.named("complexity_loss", "cleared")[0].time_s > 1300


def test_a_marker_alone_raises_no_complexity_loss():
    assert not play([Marker(600, "upright"), *simulated("rest?kind=rr")], protocol=TILT).alerts


def test_a_baseline_marker_chooses_the_baseline():
    beats_only = [item for item in simulated("tilt?kind=rr&duration=1300") if isinstance(item, RrChunk)]
    outcome = play([Marker(1100, "baseline"), *beats_only], complexity={"baseline_s": 100})
    assert outcome.monitor.summary()["baseline"]["hr_bpm"] == pytest.approx(105, abs=3)
    assert outcome.named("complexity_loss", "cleared")[0].time_s == 1100
