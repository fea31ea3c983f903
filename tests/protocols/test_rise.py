"""The criterion of orthostatic tachycardia, and the figures that are printed under it."""

import numpy as np
import pytest

from rtmonitor import Gap, Marker, RrChunk
from rtmonitor.protocols.tilt import Tilt
from tests.support.running import play, rhythm


def stand(supine_bpm, *upright, age_years=30):
    inputs = [Marker(150, "upright"), RrChunk(rhythm((supine_bpm, 150), *upright))]
    outcome = play(inputs, protocol={"name": "tilt", "age_years": age_years})
    summary = outcome.monitor.summary()["protocol"]
    return outcome.named("orthostatic_tachycardia"), summary["tilts"][0], Tilt.report(summary)


@pytest.mark.parametrize(
    ("supine_bpm", "upright", "rise_bpm", "is_met"),
    [
        (65, [(80, 620), (115, 200)], 15, False),
        (65, [(110, 40), (80, 200)], 15, False),
        (65, [(80, 100), (150, 50), (80, 100)], 15, False),
        (65, [(80, 100), (110, 20), (80, 40), (110, 20), (80, 100)], 15, False),
        (65, [(80, 100), (100, 70), (80, 100)], 35, True),
        (65, [(100, 40), (85, 8), (100, 40)], 35, True),
        (65, [(80, 530), (100, 200)], 35, True),
        (65, [(80, 550), (100, 200)], 15, False),
        (48, [(80, 200)], 32, False),
        (48, [(93, 200)], 45, True),
    ],
)
def test_the_rise_is_what_lasted_a_minute_of_the_first_ten(supine_bpm, upright, rise_bpm, is_met):
    alarms, tilt, _ = stand(supine_bpm, *upright)
    assert tilt["rise_bpm"] == pytest.approx(rise_bpm, abs=1.5)
    assert bool(alarms) is tilt["meets_rise_criterion"] is is_met


def test_the_report_keeps_the_rise_and_the_peak_apart():
    *_, (_, table) = stand(65, (80, 620), (115, 200))
    row = dict(zip(table.header, table.rows[0], strict=True))
    assert (row["Rise, bpm"], row["Rise criterion"]) == ("+15", "not met")
    assert float(row["Peak of the whole tilt, bpm"]) == pytest.approx(115, abs=1)


def test_a_slow_supine_rate_counts_as_sixty_and_that_is_said():
    (alarm,), tilt, _ = stand(48, (95, 200))
    assert alarm.message.endswith("bpm over 60 bpm") and tilt["remark"] == "+35 from 60 bpm"


def test_a_child_has_a_rise_but_no_criterion():
    alarms, tilt, (words, _) = stand(80, (135, 200), age_years=11.5)
    assert not alarms and tilt["meets_rise_criterion"] is None and "no criterion" in words
    assert tilt["rise_bpm"] == pytest.approx(55, abs=1)


def test_a_tilt_too_short_to_judge_says_so():
    _, tilt, (_, table) = stand(65, (110, 50))
    assert tilt["rise_bpm"] is None and "not judged: too short, or too few beats" in table.rows[0]


@pytest.mark.parametrize(("resumed_s", "is_met"), [(215, True), (400, None)])
def test_a_rate_is_not_held_through_a_gap(resumed_s, is_met):
    after_ms = rhythm((110, 40))
    after = RrChunk(after_ms, resumed_s + np.cumsum(after_ms) / 1000)
    inputs = [Marker(150, "upright"), RrChunk(rhythm((65, 150), (110, 45))), Gap(196), after]
    (tilt,) = play(inputs, protocol={"name": "tilt"}).monitor.summary()["protocol"]["tilts"]
    assert tilt["meets_rise_criterion"] is is_met
