"""Each tilt's response, and the three kinds of orthostatic hypotension."""

import itertools

import pytest

from rtmonitor import Gap, Marker, Tick
from rtmonitor.protocols.tilt import Tilt
from tests.support.running import play, simulated
from tests.support.tilt_courses import FORMS, UP_S, tilt_inputs, under_tilt

FAINT = [(300, 122, 78), (375, 58, 40)]


@pytest.mark.parametrize(
    ("response", "form"),
    [
        *itertools.product(("none", "orthostatic_tachycardia", "orthostatic_hypotension"), ("beats", "cuff")),
        *itertools.product(("vasodepressor", "mixed", "cardioinhibitory"), ("cuff",)),
    ],
)
def test_each_simulated_response_is_named(response, form):
    """test_presyncope.py names the three faints from their pulses."""
    scenario = response.replace("none", "normal_tilt")
    outcome, tilt, findings = under_tilt(simulated(f"{scenario}?kind=rr&pressure={form}"))
    assert (tilt["response"], tilt["pressure"]["source"]) == (response, form)
    is_hypotension = response == "orthostatic_hypotension"
    assert findings == ["classical_orthostatic_hypotension"] * is_hypotension
    assert len(outcome.named("orthostatic_hypotension")) == is_hypotension
    headline = Tilt.headline(outcome.monitor.summary_without_phases()["protocol"])
    assert tilt["response_reason"] in headline and "criterion" in headline and headline.count(". ") == 0


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("kind", "upright_s", "pressures"),
    [("classical", 300, [(50, 95, 62)]), ("delayed", 660, [(60, 125, 77), (660, 85, 55)])],
)
def test_a_fall_that_stays_is_orthostatic_hypotension_and_no_faint(kind, upright_s, pressures, form):
    outcome, tilt, findings = under_tilt(tilt_inputs(upright_s, pressures, form=form))
    assert tilt["response"] == "orthostatic_hypotension" and findings == [f"{kind}_orthostatic_hypotension"]
    (fall,) = tilt["pressure"]["orthostatic_hypotension"]
    assert fall["kind"] == kind and fall["sbp_mmhg"] == pytest.approx(pressures[-1][1], abs=4)
    (alarm,) = outcome.named("orthostatic_hypotension")
    assert alarm.priority == "low" and kind in alarm.message and not outcome.named("presyncope")


def test_a_fall_that_deepens_from_the_start_is_no_vasodepressor_faint():
    _, tilt, findings = under_tilt(tilt_inputs(200, [(40, 100, 62), (130, 95, 60), (200, 55, 36)]))
    assert tilt["response"] == "orthostatic_hypotension" and findings == ["classical_orthostatic_hypotension"]


def test_a_dip_that_does_not_recover_is_classical_only():
    assert under_tilt(tilt_inputs(200, [(9, 124, 75), (12, 78, 52)]))[2] == [
        "classical_orthostatic_hypotension"
    ]


def test_the_diastolic_pressure_alone_can_meet_the_criterion():
    assert under_tilt(tilt_inputs(200, [(30, 115, 61)]))[2] == ["classical_orthostatic_hypotension"]


@pytest.mark.parametrize("form", ["wave", "beats"])
@pytest.mark.parametrize(("dip_mmhg", "is_found"), [(45, True), (30, False)])
def test_a_dip_on_standing_is_a_finding_and_rings_nothing(dip_mmhg, is_found, form):
    low = (125 - dip_mmhg, 60)
    dip = [(3, 125, 75), (5, *low), (13, *low), (16, 125, 77)]
    outcome, tilt, findings = under_tilt(tilt_inputs(200, dip, [(12, 100), (25, 76)], form))
    assert tilt["response"] == "none" and findings == ["initial_orthostatic_hypotension"] * is_found
    assert not outcome.raised_names & {"presyncope", "orthostatic_hypotension"}
    assert ("initial" in Tilt.headline(outcome.monitor.summary_without_phases()["protocol"])) is is_found


@pytest.mark.parametrize(
    ("readings", "findings"),
    [
        ({60: "104/70"}, ["classical"]),
        ({60: "120/78", 195: "100/66"}, ["classical"]),
        ({60: "104/70", 120: "122/78", 180: "124/78"}, []),
        ({12: "80/50", 60: "122/78", 180: "124/78"}, ["initial"]),
    ],
)
def test_typed_cuff_readings(readings, findings):
    typed = [Marker(UP_S + time_s, label) for time_s, label in {-30: "126/78", **readings}.items()]
    found = under_tilt([*typed, *tilt_inputs(200, form="none")])[2]
    assert found == [f"{kind}_orthostatic_hypotension" for kind in findings]


def test_an_arm_cuff_is_not_compared_with_the_finger():
    typed = [Marker(UP_S + time_s, "100/60") for time_s in (60, 120, 180)]
    outcome, tilt, _ = under_tilt([*typed, *tilt_inputs(200)])
    assert tilt["response"] == "none" and not outcome.named("orthostatic_hypotension")


@pytest.mark.parametrize("start_s", [100, 300])
@pytest.mark.parametrize(("last_bpm", "response"), [(88, "vasodepressor"), (70, "mixed")])
def test_a_faint_is_named_by_its_rate_and_its_fall_is_no_orthostatic_hypotension(start_s, last_bpm, response):
    end_s = start_s + 100
    rates = [(10, 80), (start_s + 50, 90), (end_s, last_bpm)]
    _, tilt, findings = under_tilt(tilt_inputs(end_s, [(start_s, 122, 78), (end_s + 5, 55, 38)], rates))
    assert tilt["response"] == response and not findings
    assert tilt["pressure"]["reflex_fall"]["sbp_mmhg"] == pytest.approx(55, abs=4)


def test_a_faint_counts_although_the_lowering_was_not_marked():
    inputs = [
        item for item in tilt_inputs(385, [*FAINT, (385, 56, 40)]) if getattr(item, "label", "") != "supine"
    ]
    assert under_tilt(inputs)[1]["response"] == "vasodepressor"


@pytest.mark.parametrize("form", ["beats", "none"])
@pytest.mark.parametrize(
    ("course", "words"),
    [
        ({"pauses": [(380, 5.0)]}, "a pause of 5.0 s"),
        ({"rates": [(350, 90), (375, 33), (392, 33)]}, "under 40"),
    ],
)
def test_cardioinhibition_counts_after_the_lowering_and_needs_no_pressure(course, words, form):
    _, tilt, _ = under_tilt(tilt_inputs(375, FAINT, form=form, **course))
    assert tilt["response"] == "cardioinhibitory" and words in tilt["response_reason"]
    assert ("check the beats" in tilt["response_reason"]) is (form == "none")


def test_a_warning_is_named_although_the_table_came_down_before_any_criterion_was_met():
    _, tilt, _ = under_tilt(tilt_inputs(320, [(290, 122, 78), (315, 98, 60)], [(280, 100), (315, 72)]))
    assert tilt["response"] == "none" and "although presyncope rang at 0:05:" in tilt["response_reason"]


def test_an_athletes_resting_rate_is_no_cardioinhibition():
    _, tilt, _ = under_tilt(tilt_inputs(200, rates=[(10, 58)], supine_bpm=38))
    assert tilt["slow_s"] > 10 and tilt["response"] == "none"


@pytest.mark.parametrize(
    ("pressures", "form", "response"),
    [
        ([], "beats", "orthostatic_tachycardia"),
        ([(40, 98, 62)], "beats", "orthostatic_hypotension"),
        ([], "none", None),
    ],
)
def test_orthostatic_tachycardia_needs_the_absence_of_hypotension(pressures, form, response):
    _, tilt, _ = under_tilt(tilt_inputs(200, pressures, [(15, 110)], form))
    assert tilt["meets_rise_criterion"] and tilt["response"] == response


def test_a_late_systolic_fall_that_is_made_up_for_is_only_a_finding():
    _, tilt, findings = under_tilt(tilt_inputs(500, [(250, 124, 80), (310, 100, 76)], [(250, 78), (310, 94)]))
    assert tilt["response"] == "none" and findings == ["delayed_orthostatic_hypotension"]


@pytest.mark.parametrize(
    ("upright_s", "course", "reason"),
    [
        (200, {"form": "none"}, "needs the pressure"),
        (100, {}, "under 3 minutes"),
        (300, {"loose": [(200, 400)]}, "no pressure after 0:03:"),
        (300, {"loose": [(-150, 0)]}, "no supine pressure"),
        (500, {"loose": [(60, 450)]}, "unknown for most"),
        (315, {"form": "cuff", "rates": [(280, 92), (310, 55)]}, "may have missed"),
        (360, {"form": "cuff", "pressures": [(280, 122, 76), (335, 96, 64)]}, "a faint or a delayed fall"),
    ],
)
def test_where_the_signals_cannot_tell_the_reason_is_given(upright_s, course, reason):
    outcome, tilt, _ = under_tilt(tilt_inputs(upright_s, **course))
    assert tilt["response"] is None and reason in tilt["response_reason"]
    assert "cannot be told" in Tilt.headline(outcome.monitor.summary_without_phases()["protocol"])


def test_each_tilt_has_its_own_response_and_the_headline_gives_the_gravest():
    lowered = [Marker(UP_S + 200, "supine"), Marker(UP_S + 330, "upright")]
    outcome, _, _ = under_tilt([*lowered, *tilt_inputs(550, [(480, 122, 78), (552, 56, 40)])])
    summary = outcome.monitor.summary_without_phases()["protocol"]
    assert [tilt["response"] for tilt in summary["tilts"]] == ["none", "vasodepressor"]
    assert Tilt.headline(summary).startswith("In tilt 2 of 2, the criterion of a vasodepressor response")
    _, table = Tilt.report(summary)
    assert [row[-1] for row in table.rows] == ["none", "vasodepressor"] and "Lowest, mmHg" in table.header


@pytest.mark.parametrize("ending", ["the end", "a gap", "pulses alone"])
def test_an_arrest_that_no_beat_closes_is_cardioinhibitory(ending):
    kind = "kind=pressure" if ending == "pulses alone" else "pressure=none"
    inputs = simulated(f"syncope?{kind}&duration=608") + [Gap(608), Tick(700)] * (ending == "a gap")
    _, tilt, _ = under_tilt(inputs, slow_s=600)
    assert tilt["response"] == "cardioinhibitory" and "a pause of at least" in tilt["response_reason"]
    assert 6.5 < tilt["longest_pause_s"] < 8


def test_a_deep_fall_from_a_high_pressure_is_a_faint():
    course = [(20, 175, 95), (400, 175, 95), (480, 95, 55)]
    assert under_tilt(tilt_inputs(485, course))[1]["response"] == "vasodepressor"


def test_a_childs_rise_cannot_be_judged():
    outcome = play(tilt_inputs(300, rates=[(10, 118)]), protocol={"name": "tilt", "age_years": 10})
    (tilt,) = outcome.monitor.summary_without_phases()["protocol"]["tilts"]
    assert tilt["response"] is None and "under the age of 12" in tilt["response_reason"]
