"""The warning before a faint, the drug markers, and the figures on clinical tilts."""

import itertools
import re

import pytest

from rtmonitor import Config, Marker, Monitor, RrChunk, Tick
from rtmonitor.base.signals import Series
from rtmonitor.protocols.tilt import Tilt
from tests.support.data import DATA
from tests.support.faints import play_tilt, records, score, signals_of
from tests.support.running import recut, rhythm, simulated
from tests.support.tilt_courses import UP_S, tilt_inputs, under_tilt

SINKING = [(200, 122, 78), (290, 60, 40)]


@pytest.mark.parametrize("scenario", ["vasodepressor", "mixed", "cardioinhibitory", "syncope"])
def test_a_simulated_faint_is_warned_of_once_and_well_before_the_loss_of_consciousness(scenario):
    outcome, tilt, findings = under_tilt(simulated(f"{scenario}?kind=rr"))
    assert tilt["response"] == scenario.replace("syncope", "cardioinhibitory")
    assert findings == ["slow_rate"] * (scenario == "syncope") and not outcome.named(
        "orthostatic_hypotension"
    )
    (warning,) = outcome.named("presyncope")
    faint_s = next(m["time_s"] for m in outcome.monitor.markers.listed if m["label"] == "LOC")
    assert 15 < faint_s - warning.time_s < 90 and warning.priority == "medium"
    assert re.match(r"systolic \d+, mean \d+ mmHg, \d+ % under its usual \d+", warning.message)
    assert tilt["pressure"]["presyncope_s"] == warning.time_s
    assert outcome.named("presyncope", "cleared")[0].time_s == tilt["start_s"] + tilt["upright_s"]


def test_a_rate_that_gives_way_brings_the_warning_forward_but_never_rings_alone():
    turning = [(10, 80), (200, 100), (260, 65)]
    steady, turned = (under_tilt(tilt_inputs(290, SINKING, rates))[0] for rates in ([(10, 80)], turning))
    assert turned.named("presyncope")[0].time_s < steady.named("presyncope")[0].time_s - 20
    assert "; rate " in turned.named("presyncope")[0].message
    assert not under_tilt(tilt_inputs(290, rates=[(200, 110), (230, 55)]))[0].named("presyncope")


def test_it_is_silent_supine_and_for_a_loose_cuff():
    supine = [item for item in tilt_inputs(290, SINKING) if not isinstance(item, Marker)]
    assert not under_tilt([Marker(UP_S + 370, "upright"), *supine])[0].named("presyncope")
    outcome = under_tilt(tilt_inputs(300, form="wave", loose=[(100, 200)]))[0]
    assert outcome.named("pressure_lost") and not outcome.raised_names & {
        "presyncope",
        "orthostatic_hypotension",
    }


def test_it_clears_on_recovery_and_rings_for_the_next_fall():
    twice = [(200, 122, 78), (215, 70, 45), (235, 70, 45), (250, 122, 78), (400, 122, 78), (450, 60, 40)]
    outcome = under_tilt(tilt_inputs(450, twice))[0]
    first, second = outcome.named("presyncope")
    assert first.time_s < outcome.named("presyncope", "cleared")[0].time_s < UP_S + 290 < second.time_s


def test_it_rings_again_when_a_low_pressure_sinks_further():
    stepwise = [(200, 122, 78), (215, 76, 50), (290, 74, 48), (360, 45, 30)]
    outcome = under_tilt(tilt_inputs(360, stepwise))[0]
    first, second = outcome.named("presyncope")
    assert outcome.named("presyncope", "cleared")[0].time_s == second.time_s >= first.time_s + 120


def test_a_systolic_table_or_typed_readings_are_enough():
    inputs = tilt_inputs(290, SINKING)
    systolic = [item for item in inputs if not isinstance(item, Series) or item.signal.name == "sbp_mmhg"]
    assert re.match(r"systolic \d+ mmHg", under_tilt(systolic)[0].named("presyncope")[0].message)
    readings = {-60: "124/76", 60: "122/78", 420: "72/46"}
    typed = [Marker(UP_S + time_s, label) for time_s, label in readings.items()]
    (warning,) = under_tilt([*typed, *tilt_inputs(430, form="none")])[0].named("presyncope")
    assert warning.time_s == UP_S + 420


def test_alerts_and_figures_do_not_depend_on_how_the_beats_are_cut():
    inputs = tilt_inputs(290, SINKING, [(200, 100), (280, 60)], pauses=[(295, 4.5)])
    beats = [item for item in inputs if isinstance(item, RrChunk)]
    others = [Marker(UP_S + 100, "GTN"), *(item for item in inputs if not isinstance(item, RrChunk))]
    whole = RrChunk(
        [ms for chunk in beats for ms in chunk.rr_ms], [s for chunk in beats for s in chunk.time_s]
    )
    one, other = (under_tilt([*others, *cut]) for cut in ([whole], recut([whole], itertools.cycle((1, 3)))))
    assert one[0].named("presyncope") and one[0].alerts_without_ids == other[0].alerts_without_ids
    assert one[1:] == other[1:]


def test_the_status_shows_the_change_in_pressure_while_it_is_known():
    monitor = Monitor(Config().changed({"protocol": {"name": "tilt"}}))
    for item in (
        Marker(20, "130/80"),
        Marker(60, "upright"),
        Marker(100, "105/70"),
        RrChunk(rhythm((60, 110))),
    ):
        monitor.feed(item)
    assert monitor.status()["protocol"].endswith("bpm, -25 mmHg")
    monitor.feed(Tick(400))
    assert monitor.status()["protocol"].endswith("bpm")


@pytest.mark.parametrize("is_note", [False, True])
def test_what_follows_a_drug_is_said_to(is_note):
    inputs = tilt_inputs(290, SINKING, [(15, 105), (250, 105), (285, 33), (300, 33)])
    outcome, tilt, _ = under_tilt([Marker(UP_S + 150, "GTN 400 µg", is_note=is_note), *inputs])
    summary = outcome.monitor.summary_without_phases()
    assert summary["protocol"]["drugs"] == [{"time_s": UP_S + 150, "label": "GTN 400 µg"}]
    assert not summary["unused_labels"] and (tilt["upright_s"], tilt["after_drug"]) == (290, "GTN 400 µg")
    later = [outcome.named(name)[0].message for name in ("presyncope", "hypotension", "bradycardia")]
    assert all(text.endswith(", after GTN 400 µg") for text in (*later, summary["findings"][0]["message"]))
    assert "GTN" not in outcome.named("orthostatic_tachycardia")[0].message
    assert "after GTN 400 µg" in Tilt.headline(summary["protocol"])


def test_a_response_that_came_before_the_drug_does_not_follow_it():
    _, tilt, _ = under_tilt([Marker(UP_S + 200, "nitro"), *tilt_inputs(300, rates=[(15, 110)])])
    assert (tilt["response"], tilt["after_drug"]) == ("orthostatic_tachycardia", None)


def drugs_among(*labels, **settings):
    markers = [Marker(1 + number, label) for number, label in enumerate(("upright", *labels))]
    summary = under_tilt([*markers, RrChunk(rhythm((60, 30)))], **settings)[0].monitor.summary()
    assert summary["phases"][-1]["stage"] == "upright"
    return [drug["label"] for drug in summary["protocol"]["drugs"]]


def test_the_usual_names_of_drugs_and_a_pattern_of_ones_own():
    given = [
        "Nitroglycerin 0.4 mg s.l.",
        "NTG400",
        "s/l TNG",
        "nitro spray",
        "Isoprenaline 2 µg/min",
        "atropine",
    ]
    given += ["isoproterenol", "clomipramine 5mg", "Adenosine", "drug: edrophonium", "glyceryl trinitrate"]
    others = [
        "no GTN",
        "NTG not given",
        "prepare nitro",
        "headache after GTN",
        "isoprenaline stopped",
        "nitrogen",
    ]
    assert drugs_among(*given, *others) == given
    assert drugs_among("post GTN") == ["post GTN"]
    assert drugs_among("Natispray", "GTN", drug_pattern="natispray") == ["Natispray"]


@pytest.mark.parametrize("pulses_alone", [False, True])
def test_every_eighth_clinical_tilt(need, pulses_alone):
    """benchmarks/syncope/presyncope.py and response.py score all 91, in both ways."""
    need((DATA / "syncope").is_dir(), "the syncope recordings are missing; set RTMONITOR_DATA")
    plays = [play_tilt(record, signals_of(record, pulses_alone)) for record in records()[::8]]
    warned, quiet, lead_s = score((played.record, played.lead_s) for played in plays)
    assert warned >= 0.9 and quiet >= 0.85 and lead_s >= 25
    assert sum(played.agrees for played in plays) >= 0.88 * len(plays)
