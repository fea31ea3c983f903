"""How the autonomic battery follows its markers, and leads the operator."""

import pytest

from rtmonitor import Config, Marker, Monitor, RrChunk, Tick
from rtmonitor.base.errors import ConfigError
from rtmonitor.config.autonomic import AutonomicSettings
from rtmonitor.protocols.autonomic.battery import MAX_MANOEUVRES
from rtmonitor.protocols.autonomic.markers import stage_named
from tests.support.bedside import Bed, alone, text
from tests.support.running import play, recut, rhythm, simulated

AUTONOMIC = {"protocol.name": "autonomic", "protocol.age_years": 40}
WORDINGS = {
    ("rest", "deep breathing"): (
        "deep breathing|Deep_Breathing|DeepBreathing|DB|DB2|HRDB|HRDB start|RSA|paced breathing 6/min|E:I|"
        "Start deep breathing test|metronomic breathing|deep breaths|breathing"
    ),
    (
        "rest",
        "valsalva",
    ): "valsalva|VM 1|VM2|Valsalva start|Valsalva manoeuvre #2|Valsalva 40 mmHg|strain|blow",
    ("valsalva", "release"): "release|Valsalva end|VM1 stop|end of strain|stop|relax|breathe normally",
    ("rest", "stand"): "stand|standing|Stand up|active stand|upright|lying to standing|sit to stand|30:15",
    ("stand", "rest"): "rest|supine|lie down|sit down|standing to supine|Transition back to supine",
    ("deep breathing", "recovery"): "DB end|end deep breathing|stop|normal breathing|recovery",
    ("rest", None): (
        "nausea|cough|prepare for Valsalva|Valsalva (not done)|deep breath|tilt up|dizzy while standing|"
        "handgrip|DB end|Valsalva baseline|breathing fast|difficulty breathing"
    ),
    ("stand", None): "standing 3 min|stand 1'|Valsalva end",
}


@pytest.mark.parametrize(("present", "stage"), WORDINGS)
def test_the_usual_wordings(present, stage):
    labels = WORDINGS[present, stage].split("|")
    named = {label: stage_named(label, present, AutonomicSettings()) for label in labels}
    assert named == dict.fromkeys(labels, stage)


def summary_of(markers, seconds=400, **settings):
    inputs = [*(Marker(*marker) for marker in markers), RrChunk(rhythm((70, seconds)))]
    return play(inputs, **AUTONOMIC | settings).monitor.summary()


def spans(summary):
    return [(m["kind"], m["start_s"], m["end_s"]) for m in summary["protocol"]["manoeuvres"]]


def test_a_laboratory_can_add_its_own_words():
    own = {"autonomic.valsalva_pattern": "pressen", "autonomic.release_pattern": "los.*"}
    assert spans(summary_of([(50, "Pressen"), (67, "loslassen")], **own)) == [("valsalva", 50, 67)]
    with pytest.raises(ConfigError, match="stand_pattern is not a regular expression"):
        Config().changed({"autonomic.stand_pattern": "("})


def test_any_subset_in_any_order_with_repeats():
    markers = [
        (40, "stand"),
        (45, "standing"),
        (150, "supine"),
        (200, "VM 1"),
        (221, "release"),
        (300, "VM 2"),
    ]
    summary = summary_of([*markers, (400, "DB"), (490, "DB end"), (550, "stand"), (760, "stand")], 1000)
    assert spans(summary) == [
        ("stand", 40, 150),
        ("valsalva", 200, 221),
        ("valsalva", 300, 315),
        ("deep breathing", 400, 490),
        ("stand", 550, 730),
        ("stand", 760, 940),
    ]
    assert [unused["label"] for unused in summary["unused_labels"]] == ["standing"]
    marked, unmarked = summary["protocol"]["manoeuvres"][1:3]
    assert marked["is_end_marked"] and "no release" not in str(marked["remarks"])
    assert "no release was marked, so it is taken 15 s into the strain" in unmarked["remarks"]
    assert len({tuple(manoeuvre) for manoeuvre in summary["protocol"]["manoeuvres"]}) == 1


def test_a_stray_release_changes_nothing_and_is_named():
    summary = summary_of([(20, "release"), (50, "valsalva"), (120, "release")])
    assert spans(summary) == [("valsalva", 50, 65)]
    assert summary["unused_labels"] == [{"label": "release", "count": 2, "first_s": 20}]


def test_a_manoeuvre_of_a_set_length_ends_its_phase_by_itself():
    summary = summary_of([(100, "deep breathing"), (250, "valsalva"), (265, "release")])
    assert [(phase["stage"], phase["start_s"]) for phase in summary["phases"]] == [
        ("rest", 0),
        ("deep breathing", 100),
        ("recovery", 160),
        ("valsalva", 250),
        ("release", 265),
        ("recovery", 295),
    ]
    assert [phase["stage"] for phase in summary["phases"] if phase["is_baseline"]] == ["rest"]


def test_a_file_without_manoeuvres_says_so():
    monitor = play([Marker(5, "rest"), Marker(9, "Atmung"), RrChunk(rhythm((70, 30)))], **AUTONOMIC).monitor
    assert "autonomic.deep_breathing_pattern" in monitor.markers.warnings()[0]


def test_markers_beyond_the_limit_are_named(monkeypatch):
    assert MAX_MANOEUVRES >= 100
    monkeypatch.setattr("rtmonitor.protocols.autonomic.battery.MAX_MANOEUVRES", 3)
    summary = summary_of([(second, "valsalva") for second in range(5)], 20)
    assert len(spans(summary)) == 3 and summary["unused_labels"][0]["count"] == 2


def test_it_leads_through_the_battery():
    monitor, seen = Monitor(Config().changed(AUTONOMIC)), {}
    inputs = simulated("autonomic?kind=rr&pressure=none")
    for item in recut(inputs, iter(lambda: 1, 0)):
        monitor.feed(item)
        seen.setdefault(int(monitor.time_s), monitor.status())

    def at(time_s):
        status = seen.get(time_s) or seen[time_s + 1]
        guide = status["guide"]
        return guide["instruction"].split()[0], guide["end_s"], guide["breath_s"], status["next_marker"]

    assert at(100) == ("Lie", 300, None, "deep breathing")
    assert at(330) == ("Breathe", 360, 10, "recovery")
    assert at(400) == ("Rest", 480, None, "valsalva")
    assert at(490) == ("Blow,", 495, None, "release")
    assert at(510) == ("Let", 525, None, "recovery")
    assert at(616) == ("Ready", None, None, "stand")
    assert at(700) == ("Stand", 800, None, "rest")
    assert at(810) == ("Done:", None, None, "rest")
    results = [status["protocol"] for status in seen.values() if status["protocol"] != status["stage"]]
    assert list(dict.fromkeys(results)) == ["E:I 1.35, swing 21 bpm", "Valsalva ratio 1.80", "30:15 1.31"]


def test_the_subject_is_told_to_let_go_although_nobody_marks_it():
    monitor = Monitor(Config().changed(AUTONOMIC))
    for item in (Marker(10, "valsalva"), RrChunk([800] * 32), Tick(26)):
        monitor.feed(item)
    assert monitor.status()["guide"]["instruction"].startswith("Let go")


def test_tab_chooses_a_repeat_or_a_skip():
    bed = Bed(protocol="autonomic", inputs=[Marker(5, "deep breathing"), RrChunk(rhythm((70, 80)))])
    bed.view.status = bed.monitor.status()
    screen, offered = alone(bed), []
    for _ in range(6):
        offered.append(text(screen).splitlines()[-1].partition("  m ")[2].partition("  ")[0])
        screen.press("tab", "\t")
    assert offered == ["valsalva", "deep breathing", "stand", "rest", "valsalva", "deep breathing"]
    screen.press("space", " ")
    assert bed.monitor.status()["stage"] == "stand"
