"""The thresholds of an exercise test, on rows whose rate, load and alpha 1 are known at every moment."""

import numpy as np
import pytest

from rtmonitor import Config, Marker, Monitor, RrChunk, study
from rtmonitor.base.errors import ConfigError
from rtmonitor.base.events import Label
from rtmonitor.protocols.exercise.beat_log import LoggedBeats
from rtmonitor.protocols.exercise.thresholds import find_thresholds
from tests.support.actes import load_tests
from tests.support.data import database
from tests.support.running import csv_table

START_S, END_S = 200.0, 1100.0
ALPHA1_ALONE = {"thresholds.first_peak_pct": 0, "thresholds.second_peak_pct": 0}


def ramp_bpm(time_s):
    return np.interp(time_s, (START_S, END_S, END_S + 200), (100, 190, 110))


def ramp_w(time_s):
    return np.interp(time_s, (START_S, END_S), (50, 320)) * ((time_s >= START_S) & (time_s < END_S))


def falling_alpha1(bpm):
    """It is 1.07 at 135 bpm, and 0.5 at 172."""
    return 1.07 - 0.57 * (bpm - 135) / 37


def rows(bpm=ramp_bpm, load=ramp_w, alpha1=falling_alpha1, noisy_s=(0, 0), lost_s=(0, 0)):
    grid_s = np.arange(0, END_S + 300, 0.1)
    count = np.cumsum(bpm(grid_s) / 600)
    time_s = np.interp(np.arange(1, count[-1]), count, grid_s)
    is_corrected = (time_s > noisy_s[0]) & (time_s < noisy_s[1]) & (np.arange(len(time_s)) % 6 == 0)
    label = np.where(is_corrected, float(Label.ECTOPIC), Label.NORMAL)
    # A window of two minutes tells of the moment one minute before its row.
    columns = time_s, label, 60_000 / bpm(time_s), alpha1(bpm(time_s - 60)), time_s * np.nan, load(time_s)
    return LoggedBeats(*(column[(time_s < lost_s[0]) | (time_s > lost_s[1])] for column in columns))


def found(beats, bouts_s=((START_S, END_S),), **settings):
    return find_thresholds(beats, bouts_s, Config().changed(settings))


def test_the_lag_is_removed_and_time_rate_and_load_are_of_one_moment():
    first, second = found(rows(), **ALPHA1_ALONE)["thresholds"]
    for threshold, bpm in ((first, 135), (second, 172)):
        assert threshold["bpm"] == pytest.approx(bpm, abs=0.7) and threshold["reason"] is None
        assert ramp_bpm(threshold["time_s"]) == pytest.approx(threshold["bpm"], abs=0.3)
        assert ramp_w(threshold["time_s"]) == pytest.approx(threshold["load"], abs=1)
        assert threshold["bpm_range"][0] < bpm < threshold["bpm_range"][1]
        assert threshold["load_range"][0] < threshold["load"] < threshold["load_range"][1]


def test_a_maximal_test_takes_the_peak_too_and_its_zones_meet():
    figures = found(rows())
    first, second = figures["thresholds"]
    assert first["by_peak_bpm"] == pytest.approx(Config().thresholds.first_peak_pct / 100 * 188, abs=1)
    assert first["bpm"] == (first["by_alpha1_bpm"] + first["by_peak_bpm"]) / 2
    limits = [(zone["from_bpm"], zone["to_bpm"]) for zone in figures["zones"]]
    assert limits == [(None, first["bpm"]), (first["bpm"], second["bpm"]), (second["bpm"], None)]


def test_estimates_that_disagree_widen_the_range_to_hold_both():
    first, _ = found(rows(alpha1=lambda bpm: falling_alpha1(bpm + 20)))["thresholds"]
    assert first["bpm_range"] == pytest.approx((first["by_alpha1_bpm"], first["by_peak_bpm"]))
    assert "disagree" in first["remark"]


def test_a_peak_far_under_the_predicted_maximum_is_not_used():
    beats = rows(bpm=lambda time_s: ramp_bpm(time_s) - 30, alpha1=lambda bpm: falling_alpha1(bpm + 30))
    first, _ = found(beats, **{"protocol.age_years": 20})["thresholds"]
    assert first["bpm"] == pytest.approx(105, abs=1) and "may not have been maximal" in first["remark"]


def test_a_test_that_stops_early_has_the_first_threshold_and_its_zone():
    figures = found(rows(), [(START_S, 780)])
    first, second = figures["thresholds"]
    assert first["bpm"] == pytest.approx(135, abs=1) and first["by_peak_bpm"] is None
    assert second["bpm"] is None and second["reason"].startswith("too short a ramp")
    assert [zone["name"] for zone in figures["zones"]] == ["easy"]


@pytest.mark.parametrize(
    "bouts_s",
    [
        [(START_S, END_S + 300)],  # Nobody marked the recovery.
        [(start_s, start_s + 150) for start_s in range(200, 1000, 180)] + [(1090, END_S)],
        [(20, 60), (START_S, END_S), (1300, 1300)],
    ],
)
def test_the_ramp_is_found_among_the_bouts(bouts_s):
    rates_bpm = [threshold["bpm"] for threshold in found(rows(), bouts_s, **ALPHA1_ALONE)["thresholds"]]
    assert rates_bpm == pytest.approx([135, 172], abs=1)


def test_a_late_recovery_marker_changes_no_load():
    on_time, late = (found(rows(), [(START_S, end_s)])["thresholds"][1] for end_s in (END_S, END_S + 20))
    assert late["load_range"] == pytest.approx(on_time["load_range"], abs=5)


def test_windows_with_a_break_in_the_load_are_left_out():
    def is_break(time_s):
        return (time_s - START_S) % 225 > 195

    beats = rows(load=lambda time_s: ramp_w(time_s) * ~is_break(time_s))
    spoilt = is_break(beats.time_s[:, None] - np.arange(10, 111, 10)).any(axis=1)
    figures = found(beats._replace(dfa_alpha1=beats.dfa_alpha1 + 0.5 * spoilt), **ALPHA1_ALONE)
    assert [threshold["bpm"] for threshold in figures["thresholds"]] == pytest.approx([135, 172], abs=2)


def test_without_a_load_there_are_still_rates():
    first, _ = found(rows(load=lambda time_s: time_s * np.nan))["thresholds"]
    assert first["bpm"] and first["load"] is None and first["load_range"] is None


@pytest.mark.parametrize(
    ("changes", "reasons"),
    [
        ({"noisy_s": (300, 1000)}, ["artefacts", "artefacts"]),
        ({"noisy_s": (500, 680)}, ["artefacts", None]),
        ({"lost_s": (300, 1000)}, ["a gap", "a gap"]),
        ({"lost_s": (500, 680)}, ["a gap", None]),
        ({"lost_s": (800, 1150)}, [None, "a gap"]),
        ({"lost_s": (0, 2000)}, ["a gap", "a gap"]),
        ({"alpha1": lambda bpm: bpm * np.nan}, ["irregular", "irregular"]),
        ({"alpha1": lambda bpm: bpm / 150}, ["did not fall", "did not fall"]),
        ({"alpha1": lambda bpm: bpm * 0 + 1}, ["did not fall", "did not fall"]),
        ({"alpha1": lambda bpm: falling_alpha1(bpm + 45)}, ["lighter load", None]),
        ({"load": lambda time_s: np.where(time_s < 600, 100.0, 280.0)}, ["one jump", "one jump"]),
        ({"load": lambda time_s: time_s * 0 + 150}, ["did not rise", "did not rise"]),
        ({"bpm": lambda time_s: 140 + time_s / 100}, ["too short a ramp", "too short a ramp"]),
        (
            {"bpm": lambda time_s: 140 + time_s / 80 + 30 * np.sin(time_s / 50)},
            ["up and down", "up and down"],
        ),
    ],
)
def test_a_missing_threshold_has_its_reason_and_no_figure(changes, reasons):
    for threshold, reason in zip(found(rows(**changes))["thresholds"], reasons, strict=True):
        figures = [threshold[name] for name in ("time_s", "bpm", "load", "bpm_range", "load_range")]
        assert (reason in threshold["reason"] and not any(figures)) if reason else all(figures)


@pytest.mark.parametrize(
    ("bouts_s", "reason"), [([], "no load"), ([(START_S, 400)], "too short"), ([(9, 10)], "too short")]
)
def test_without_a_ramp_both_say_so(bouts_s, reason):
    assert all(reason in threshold["reason"] for threshold in found(rows(), bouts_s)["thresholds"])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"thresholds.first_alpha1": 0.4}, "first_alpha1 must be over"),
        ({"thresholds.first_peak_pct": 0.75}, "in per cent"),
        ({"exercise.step_s": 3, "exercise.load_increment": 40}, "step_s is in seconds"),
    ],
)
def test_mistaken_settings_are_refused(settings, cause):
    with pytest.raises(ConfigError, match=cause):
        Config().changed(settings)


def test_one_sheet_gives_a_squads_thresholds(tmp_path):
    recording = database("actes") / "test_measure.csv"
    lines = ["file,subject,channel,protocol", *(f"{recording},A{n},ID={n},exercise" for n in (2, 11))]
    (tmp_path / "sheet.csv").write_text("\n".join(lines))
    with pytest.warns(UserWarning):
        study(tmp_path / "sheet.csv", out=tmp_path / "out")
    whole, gapped = (row for row in csv_table(tmp_path / "out/study.csv") if row["condition"] == "load")
    assert 50 < float(whole["first_threshold_load"]) < float(whole["second_threshold_load"]) < 140
    assert (whole["peak_load"], whole["load_unit"]) == ("140.0", "W")
    assert not gapped["second_threshold_bpm"] and "a gap" in gapped["second_threshold_reason"]
    assert "Median thresholds: first at" in (tmp_path / "out/study.html").read_text()


def test_real_athletes_thresholds_lie_in_order_within_their_load():
    errors_w = []
    for test in load_tests():
        monitor = Monitor(
            Config().changed({"protocol.name": "exercise", "protocol.age_years": test.age_years})
        )
        for item in (Marker(test.load_s, "load"), Marker(test.recovery_s, "recovery"), RrChunk(test.rr_ms)):
            monitor.feed(item)
        first, second = (
            each["time_s"] for each in monitor.summary_without_phases()["protocol"]["thresholds"]
        )
        if first and second:
            assert test.load_s < first < second < test.recovery_s
            errors_w.append(np.interp((first, second), test.time_s, test.power_w) - test.thresholds_w)
    assert len(errors_w) >= 16
    assert (np.abs(np.mean(errors_w, axis=0)) <= 10).all() and (np.std(errors_w, axis=0, ddof=1) <= 30).all()
