"""Which stage a label names, and what is said of those that name none."""

import numpy as np
import pytest

from rtmonitor import Config, Marker, Monitor, RrChunk, analyze
from rtmonitor.protocols.labels import StageLabels
from rtmonitor.protocols.protocol import matches
from rtmonitor.protocols.wordings import EXERCISE_WORDINGS, TILT_WORDINGS
from rtmonitor.runtime.missing_pressure import NO_PRESSURE
from rtmonitor.sources import SourceOptions, open_stored
from rtmonitor.sources.markers import read_markers
from tests.support.running import play

UPRIGHT = (
    "upright|Start slow tilt up|Stand-up|active stand|HUT 70|tilt\xa0up|TILT_UP|TiltUp|standup|HUT-70|HUT70°|"
    "Head-up tilt|head\u2011up tilt (60º)|tilt|Tilt 2|tilt to 60 degrees|70°|tilt 0 to 70|table up|up|"
    "Initiation of rapid tilt up|Conclude tilt up|Stand-up from supine|supine to standing|supine -> stand|"
    "sit to stand|0 -1 0 \tStand up|standing 3 min|stand 0 min|tilt back up|Tilt up, pt feels fine|"
    "\u200bupright\ufeff|\uff28\uff35\uff34|initiate very gentle tilt up|start tilt|passive standing|tilt - up"
)
SUPINE = (
    "supine|Tilt down|tilt back|end tilt|Tilt end|end of HUT|head-up tilt end|stop standing|tilt off|"
    "Transition back to supin|End slow tilt back down|conclude tilt down|lying|lie down|table flat|"
    "tilt to 0°|HUT 0|0 deg|tilt -10|head-down tilt|Trendelenburg|post-tilt|recovery|standing to supine|"
    "tilt back to supine|tilt down from 70°|Syncope - tilt down|tilt down due to presyncope|tilt aborted|"
    "tilt down, not feeling well|patient fainted and was returned to supine|tilt 70 to 0|tilt test end"
)
NO_POSTURE = (
    "nausea|nausea while standing|not standing|do not tilt|no tilt|Failed attempt to tilt rapidly|pre-tilt|"
    "tilt up (not done)|tilt down - cancelled|prepare for tilt up|tilt up in 1 min|before standing|stand by|"
    "failed to return to supine|Blood pressure signal back up|BP: down|GTN|end of supine|sitting|"
    "stand to sit|tilt test|understand|12|0|baseline||lean forward"
)
LOAD = (
    "load|Load 50 W|Start exercise|exercise-start|Stage 1|Bruce stage II|ramp|warm-up|WARMUP|50W|25 watts|"
    "unloaded pedalling|treadmill on|workload 75|load\xa0up|exercise as the doctor asked|Load 50 W, no pain"
)
RECOVERY = (
    "recovery|Active recovery|Cool-down|cooldown 25 W|end exercise|Exercise end|end of load|load off|stop|"
    "exercise stopped due to fatigue|Exercise stopped: leg pain|post-exercise|rest|Recovery 1 min|REC|"
    "recovery no symptoms|end of test"
)
NO_EXERTION = (
    "dyspnoea|pre-exercise|exercise not started|end of stage 2|end of rest|recovery (skipped)|BP: off"
)


def moves(settings, wordings, first, second, label):
    """Whether it leads from the first stage into the second, and back."""
    labels = StageLabels(settings, wordings, first, second)
    return labels.leads_to(second, label, first), labels.leads_to(first, label, second)


@pytest.mark.parametrize(
    ("labels", "expected"), [(UPRIGHT, (True, False)), (SUPINE, (False, True)), (NO_POSTURE, (False, False))]
)
def test_the_wordings_of_a_tilt(labels, expected):
    found = {
        label: moves(Config().tilt, TILT_WORDINGS, "supine", "upright", label) for label in labels.split("|")
    }
    assert [label for label in found if found[label] != expected] == []


@pytest.mark.parametrize(
    ("labels", "expected"), [(LOAD, (True, False)), (RECOVERY, (False, True)), (NO_EXERTION, (False, False))]
)
def test_the_wordings_of_an_exercise_test(labels, expected):
    leads_to = StageLabels(Config().exercise, EXERCISE_WORDINGS, "load", "recovery").leads_to
    found = {
        each: (leads_to("load", each, "rest"), leads_to("recovery", each, "load"))
        for each in labels.split("|")
    }
    assert [label for label in found if found[label] != expected] == []


def stages(labels, **settings):
    monitor = Monitor(Config().changed(settings))
    return [monitor.feed(Marker(0, label)) and monitor.status()["stage"] for label in labels]


def test_rest_before_the_load_and_gentle_work_after_it_change_nothing():
    labels = "rest", "stop", "25 W", "cool down", "25 W", "walking", "load"
    assert stages(labels, protocol={"name": "exercise"}) == ["rest"] * 2 + ["load"] + ["recovery"] * 3 + [
        "load"
    ]


def test_a_pattern_of_ones_own_replaces_the_wordings_of_its_stage():
    own = {"protocol.name": "tilt", "tilt.upright_pattern": "auf recht|down"}
    labels = "tilt up", "Auf\xa0recht", "down", "lie down", "AUF-RECHT", "supine", "upright"
    assert stages(labels, **own) == ["supine", "upright", "upright", "supine", "upright", "supine", "upright"]
    one_button = own | {"tilt.upright_pattern": r"tag \d", "tilt.supine_pattern": r"tag \d"}
    assert stages(["tag 1", "tag 2", "tag 3"], **one_button) == ["upright", "supine", "upright"]


def test_an_accent_matches_however_it_is_typed():
    composed, decomposed = "r\u00fcckenlage", "ru\u0308ckenlage"
    assert matches(composed, decomposed) and matches(decomposed, composed)
    assert not matches(composed, "ruckenlage")


def test_the_notes_of_prcp_give_its_sixty_tilts(data):
    found_s, marked_s = [], []
    for path in sorted((data / "prcp").glob("*.wqrs")):
        notes = [item for item in open_stored(str(path), SourceOptions()).read() if isinstance(item, Marker)]
        summary = play([*notes, RrChunk([800], [9000])], protocol={"name": "tilt"}).monitor.summary()
        found_s += [(t["start_s"], t["start_s"] + t["upright_s"]) for t in summary["protocol"]["tilts"]]
        marked_s += [marker.time_s for marker in read_markers(path.with_suffix(".markers.csv"))]
    assert len(found_s) == 60
    assert np.ravel(found_s) == pytest.approx(marked_s, abs=0.001)


def test_labels_that_changed_no_stage_are_listed_and_a_test_that_never_began_warns():
    markers = [(0, "Supine"), (1, "baseline"), (2, "kippen"), (3, "kippen"), Marker(4, "dizzy", is_note=True)]
    with pytest.warns(UserWarning, match="never left its first stage, supine.*tilt.upright_pattern"):
        result = analyze([800] * 20, protocol="tilt", markers=markers)
    assert result.summary["unused_labels"] == [{"label": "kippen", "count": 2, "first_s": 2}]
    assert "changed no stage: &#x27;kippen&#x27; (2 times)" in result._repr_html_()
    repeated = analyze([800] * 20, protocol="tilt", markers=[(2, "upright"), (5, "upright")]).summary
    assert repeated["unused_labels"] == [{"label": "upright", "count": 1, "first_s": 5}]
    assert repeated["source"]["warnings"] == [NO_PRESSURE]
    plain = analyze([800] * 20, markers=markers).summary
    assert plain["unused_labels"] == plain["source"]["warnings"] == []
