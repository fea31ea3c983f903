import itertools

import numpy as np
import pytest

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Marker, end_of, further_signal
from rtmonitor.base.signals import PULSE_WAVE, Chunk
from rtmonitor_simulators.scenarios import SCENARIOS, beat_times_s, true_pulses
from rtmonitor_simulators.tilts import SUPINE_BRS_MS_PER_MMHG, TILT_RESPONSES, UP_S, UPRIGHT_BRS_MS_PER_MMHG
from tests.support.running import play, simulated


def wave(name, end_s, rate_hz=100):
    return SCENARIOS[name].finger_cuff(rate_hz, 0).mmhg(0, end_s * rate_hz)


def test_the_wave_does_not_depend_on_how_it_is_cut():
    cuff, edges = SCENARIOS["loose_cuff"].finger_cuff(100, 0), [*range(0, 300, 7), 6150, 20_033, 21_000]
    parts = [cuff.mmhg(first, end - first) for first, end in itertools.pairwise(edges)]
    assert np.array_equal(np.concatenate(parts), wave("loose_cuff", 210))


def test_the_wave_has_each_beats_true_pressures():
    mmhg, pulses = wave("cardioinhibitory", 700, 500), true_pulses("cardioinhibitory")
    assert [pulse.beat_s for pulse in pulses] == beat_times_s("cardioinhibitory").tolist()
    for pulse in (pulse for pulse in pulses if pulse.is_readable):
        own = mmhg[int(pulse.foot_s * 500) + 1 : int((pulse.foot_s + pulse.interval_s) * 500)]
        truth = pulse.sbp_mmhg, pulse.dbp_mmhg, pulse.map_mmhg
        assert (own.max(), own[0], own.mean()) == pytest.approx(truth, abs=0.7)


def test_pressure_runs_off_in_a_pause():
    after = next(after for pulse, after in itertools.pairwise(true_pulses("syncope")) if pulse.interval_s > 8)
    assert 25 < after.dbp_mmhg < 35


def test_a_premature_beat_has_a_small_pulse():
    usual, early = [pulse for pulse in true_pulses("loose_cuff") if pulse.beat_s < 30.4][-2:]
    assert usual.interval_s < 0.65 and early.interval_s > 1.1
    assert early.sbp_mmhg - early.dbp_mmhg < 0.5 * (usual.sbp_mmhg - usual.dbp_mmhg)


@pytest.mark.parametrize(
    ("start_s", "end_s", "gain"), [(0, UP_S, SUPINE_BRS_MS_PER_MMHG), (400, 460, UPRIGHT_BRS_MS_PER_MMHG)]
)
def test_intervals_follow_systolic_pressure_by_the_known_gain(start_s, end_s, gain):
    pulses = [pulse for pulse in true_pulses("normal_tilt") if start_s < pulse.beat_s < end_s]
    slope = np.polyfit([pulse.sbp_mmhg for pulse in pulses], [1000 * pulse.interval_s for pulse in pulses], 1)
    assert slope[0] == pytest.approx(gain, rel=0.03)


def test_artefacts_are_where_the_truth_says():
    mmhg, pulses = wave("loose_cuff", 420), true_pulses("loose_cuff")
    assert mmhg[6020:6280].min() > 295 and not mmhg[12_000:13_500].any() and mmhg[20_100:29_900].max() < 30
    for plateau in pulses[70:72]:
        first = int(plateau.foot_s * 100) + 1
        assert np.ptp(mmhg[first : first + 70]) < 1.5 and not plateau.is_readable
    assert not any(pulse.is_readable for pulse in pulses if 200 < pulse.foot_s < 300)


@pytest.mark.parametrize(
    ("address", "names"),
    [
        ("syncope?", {"ecg", "pressure"}),
        ("syncope?pressure=none&", {"ecg"}),
        ("tilt?", {"ecg"}),
        ("noisy?kind=rr&pressure=wave&", {"intervals", "pressure"}),
        ("mixed?pressure=beats&", {"ecg", "sbp_mmhg", "dbp_mmhg", "map_mmhg"}),
        ("mixed?kind=rr&pressure=cuff&", {"intervals", "cuff_sbp_mmhg", "cuff_dbp_mmhg"}),
        ("mixed?kind=pressure&rate=20&", {PULSE_WAVE.name}),
    ],
)
def test_the_query_chooses_the_form_and_pressure_comes_first(address, names):
    inputs, heart_s = simulated(f"{address}duration=130"), 0.0
    assert {item.signal.name for item in inputs if isinstance(item, Chunk)} == names
    for item in inputs:
        if further_signal(item):
            assert item.span_s[0] > heart_s - 0.011
        heart_s = max(heart_s, end_of(item))


@pytest.mark.parametrize("form", ["kind=ecg", "kind=rr&pressure=beats", "kind=pressure"])
@pytest.mark.parametrize("name", TILT_RESPONSES)
def test_each_tilt_gives_its_response_and_a_faint_is_warned_of(name, form):
    outcome = play(simulated(f"{name}?{form}"), protocol={"name": "tilt", "age_years": 30})
    (tilt,) = outcome.monitor.summary()["protocol"]["tilts"]
    assert tilt["response"] == name.replace("normal_tilt", "none")
    assert bool(tilt["after_drug"]) == (name == "mixed")
    faints_s = [time_s for time_s, label in SCENARIOS[name].notes if label == "LOC"]
    warnings = outcome.named("presyncope")
    assert len(warnings) == len(faints_s)
    assert all(10 < faint_s - alert.time_s < 60 for faint_s, alert in zip(faints_s, warnings, strict=True))
    assert not any(alert.kind == "technical" for alert in outcome.alerts)


def test_symptoms_are_notes():
    markers = [item for item in simulated("mixed?kind=rr&pressure=none") if isinstance(item, Marker)]
    assert [marker.label for marker in markers if marker.is_note] == ["nausea", "LOC"]
    assert [marker.label for marker in markers if not marker.is_note] == [
        "upright",
        "nitroglycerin",
        "supine",
    ]


@pytest.mark.parametrize("query", ["pressure=high", "kind=pressure&pressure=cuff", "kind=pressure&rate=5"])
def test_a_bad_form_is_refused(query):
    with pytest.raises(InputError, match="pressure"):
        simulated(f"rest?{query}")
