"""The figures of the autonomic battery, their limits, and what spoils them."""

import functools
import json
from dataclasses import replace

import jsonschema
import numpy as np
import pytest

from rtmonitor import Gap, Marker, RrChunk, analyze
from rtmonitor.config.autonomic import AutonomicSettings
from rtmonitor.outputs.schemas import schema_files
from rtmonitor.protocols.autonomic import Autonomic
from rtmonitor.protocols.autonomic.limits import limits_for
from rtmonitor.protocols.autonomic.results import RATIOS
from rtmonitor_simulators.battery import BATTERIES, FAILING, HEALTHY, RELEASE_S, STAND_S, STRAIN_S
from rtmonitor_simulators.pressure import PressureCourse
from rtmonitor_simulators.source import Simulation
from tests.support.data import DATA
from tests.support.manoeuvres import (
    SPLICES,
    Case,
    figures_of,
    simulated_breathing,
    simulated_stand,
    strain_references,
)
from tests.support.running import as_ecg, csv_table, play, recut, rhythm, rtmonitor, simulated

REFLEXES = {"autonomic": HEALTHY, "autonomic_failure": FAILING}
PHASES = ("1", "2_early", "2_late", "3", "4")


@functools.cache
def battery(name):
    return play(simulated(name), **{"protocol.name": "autonomic", "protocol.age_years": 40})


def changed_battery(**changes):
    scenario = replace(BATTERIES["autonomic"], **changes)
    return figures_of(list(Simulation("autonomic", "rr", custom=scenario).read()))


def course(*knots):
    """Intervals that follow (time_s, rr_ms)."""
    rr_ms = [knots[0][1]]
    while (time_s := sum(rr_ms) / 1000) < knots[-1][0]:
        rr_ms.append(np.interp(time_s, *zip(*knots, strict=True)))
    return np.array(rr_ms, float)


def breathing(per_min=6.0, lag_s=0.0, ratio=1.4):
    time_s = np.arange(0, 140, 0.25)
    rr_ms = 900 * ratio ** (-0.5 * np.sin(2 * np.pi * per_min / 60 * (time_s - 60 - lag_s)))
    return Case("breathing", course(*zip(time_s, rr_ms, strict=True)), [(60.0, "deep breathing")], 120.0)


def strain(shortest_ms=550, longest_ms=1100, rest_ms=850):
    knots = (
        (0, rest_ms),
        (60, rest_ms),
        (75, shortest_ms),
        (78, shortest_ms),
        (82, longest_ms),
        (86, longest_ms),
        (125, rest_ms),
    )
    return Case("strain", course(*knots), [(60.0, "valsalva"), (75.0, "release")], 105.0)


@pytest.mark.parametrize("name", REFLEXES)
def test_what_is_built_into_a_simulation_comes_back(name):
    built = REFLEXES[name]
    breaths, strained, stood = manoeuvres = battery(name).monitor.summary_without_phases()["protocol"][
        "manoeuvres"
    ]
    for figures in manoeuvres:
        ratio = RATIOS[figures["kind"]]
        assert figures[ratio] == pytest.approx(getattr(built, ratio), abs=0.012)
        assert [other for other in RATIOS.values() if figures[other]] == [ratio]
    assert breaths["breaths"] == 6 and breaths["breaths_per_min"] == pytest.approx(6, abs=0.1)
    shown = PHASES if built is HEALTHY else PHASES[:4]  # The failing pressure is still on its way up.
    assert [strained[f"phase_{phase}_sbp_mmhg"] for phase in shown] == pytest.approx(
        built.phases_mmhg[: len(shown)], abs=2
    )
    assert strained["pressure_recovery_s"] == pytest.approx(built.pressure_recovery_s, abs=0.8)
    assert stood["sbp_fall_mmhg"] == pytest.approx(built.standing_fall_mmhg, abs=3)
    assert stood["orthostatic_hypotension"] == ["classical"] * (built is FAILING)


def test_the_headline_and_the_report():
    healthy, failing = (battery(name).monitor.summary_without_phases()["protocol"] for name in REFLEXES)
    assert Autonomic.headline(healthy).startswith(
        "E:I 1.35, Valsalva ratio 1.80 and 30:15 1.31 are within their limits; the pressure took 2."
    )
    assert "Valsalva ratio 1.07 are below their limits" in Autonomic.headline(failing)
    assert Autonomic.headline(failing).endswith("classical orthostatic hypotension.")
    ratios, pressures, notes = Autonomic.report(failing)
    assert ratios.rows[0][:4] == ("Deep breathing, 0:05:00", "E:I 1.03", "1.10 (ages 40-44)", "BELOW")
    assert pressures.rows[0][1] == "150" and "World J Diabetes" in notes


def test_hypotension_in_a_strain_rings_and_says_where():
    scenario = BATTERIES["autonomic_failure"]
    levels = tuple(level._replace(sbp_mmhg=level.sbp_mmhg - 18) for level in scenario.pressure.levels)
    lower = Simulation("autonomic", "rr", custom=replace(scenario, pressure=PressureCourse(levels)))
    alert = play(lower.read(), **{"protocol.name": "autonomic"}).named("hypotension")[0]
    assert alert.priority == "high" and alert.message.endswith("(in a Valsalva manoeuvre)")


def test_a_fall_on_standing_rings_and_a_healthy_battery_does_not():
    assert battery("autonomic").raised_names <= {"complexity_loss"}
    (alert,) = battery("autonomic_failure").named("orthostatic_hypotension")
    assert STAND_S < alert.time_s < STAND_S + 120


@pytest.mark.parametrize(
    ("readings", "fall_mmhg", "met"),
    [
        ({60: "140/85", 160: "136/84", 290: "110/78"}, 30, ["classical"]),
        ({60: "140/85", 280: "135/88"}, 5, []),
        ({60: "140/85", 130: "135/88"}, 5, None),
        ({160: "90/60"}, None, None),
    ],
)
def test_the_fall_on_standing_from_a_cuff(readings, fall_mmhg, met):
    markers = sorted([(100, "stand"), *readings.items()])
    (stood,) = figures_of([*(Marker(*marker) for marker in markers), RrChunk(rhythm((70, 330)))])
    assert (stood["sbp_fall_mmhg"], stood["orthostatic_hypotension"]) == (fall_mmhg, met)
    assert ("pressure" in str(stood["remarks"])) == (met is None)


def test_cuts_leave_no_trace():
    inputs = simulated("autonomic?kind=rr")
    assert figures_of(inputs) == figures_of(list(recut(inputs, iter(lambda: 7, 0))))


@pytest.mark.parametrize("per_min", [5, 6, 7.5])
@pytest.mark.parametrize("lag_s", [0, 2.5, 5, 7.5])
def test_breaths_need_not_follow_the_pacer(per_min, lag_s):
    figures = breathing(per_min, lag_s).figures()
    assert figures["ei_ratio"] == pytest.approx(1.4, rel=0.015)
    assert figures["swing_bpm"] == pytest.approx(60000 / 900 * (1.4**0.5 - 1.4**-0.5), rel=0.04)
    assert figures["breaths_per_min"] == pytest.approx(per_min, abs=0.1)
    assert bool(figures["remarks"]) == (per_min > 7)


@pytest.mark.parametrize("seed", range(10))
def test_true_swings_are_not_taken_for_false_beats(seed):
    for case in simulated_breathing(seed), simulated_stand(seed):
        figures = case.figures()
        assert figures[RATIOS[figures["kind"]]] and "left out" not in str(figures["remarks"])


def test_an_interval_that_doubles_at_the_release_counts_on_an_ecg():
    rr_ms = np.array([*course((0, 850), (60, 850), (75, 540), (79, 540)), 600, 1500, 1100, *[1050] * 30])
    inputs = [Marker(60, "valsalva"), Marker(75, "release")]
    assert figures_of([*inputs, as_ecg(rr_ms)])[0]["valsalva_ratio"] == pytest.approx(1500 / 540, rel=0.01)
    from_intervals = figures_of([*inputs, RrChunk(rr_ms)])[0]
    assert from_intervals["valsalva_ratio"] == pytest.approx(1100 / 540)
    assert "may be higher" in from_intervals["remarks"][0]


@pytest.mark.parametrize("kind", SPLICES)
@pytest.mark.parametrize(
    "case", [strain(), strain(820, 860), breathing(ratio=1.03), breathing(), simulated_stand(0)]
)
def test_a_false_beat_makes_no_ratio(case, kind):
    """benchmarks/autonomic/false_beats.py splices each kind into every place of real manoeuvres."""
    clean, first = case.ratio(), 3 * (list(SPLICES).index(kind) % 2)
    for place in case.places()[first::6]:
        figures = case.spliced(kind, place).figures()
        ratio = figures[RATIOS[figures["kind"]]]
        assert ratio < 1.05 * clean
        assert ratio > 0.95 * clean or "the true ratio may be higher" in figures["remarks"][0]


@pytest.mark.xfail(
    strict=True, reason="its interval is no shorter than the one before, so only a shape could tell"
)
def test_an_early_beat_in_the_steepest_slowing_makes_no_ratio():
    before_ms = course((0, 850), (60, 850), (75, 550), (79, 550))
    case = strain()._replace(rr_ms=np.array([*before_ms, 610, 690, *[920] * 40]))
    assert case.spliced("20 % early, with a full pause", len(before_ms) + 2).ratio() < 1.05 * case.ratio()


@pytest.mark.parametrize("count", [3, 6, 10])
def test_a_run_of_tachycardia_makes_no_ratio(count):
    case = strain(700, 900)
    place = case.places()[5]
    figures = case._replace(rr_ms=np.insert(case.rr_ms, place, [340] * count)).figures()
    assert figures["valsalva_ratio"] == pytest.approx(900 / 700, rel=0.03)


def test_ectopic_beats_change_neither_ratios_nor_pressures():
    early_s = (303, 327, STRAIN_S + 7, RELEASE_S + 7, STAND_S + 11, STAND_S + 22)
    keys = (*RATIOS.values(), *(f"phase_{phase}_sbp_mmhg" for phase in PHASES))
    for clean, ectopic in zip(changed_battery(), changed_battery(premature=early_s), strict=True):
        known = {key: clean[key] for key in keys if clean[key]}
        assert {key: ectopic[key] for key in known} == pytest.approx(known, rel=0.05)
        assert "ectopic beats" in ectopic["remarks"][0]


def spoilt(*inputs):
    figures = figures_of(list(inputs))[0]
    assert not any(figures[ratio] for ratio in RATIOS.values()) and not figures["verdicts"]
    assert figures["reason"]
    return figures["spoilt"]


@pytest.mark.parametrize("kind", RATIOS)
def test_a_spoilt_manoeuvre_says_why(kind):
    start, steady = Marker(100, kind), rhythm((70, 200))
    assert spoilt(start, RrChunk(steady[:124])) == "too short"
    assert spoilt(start, Marker(118, "DB"), RrChunk(steady)) == "next too soon"
    assert (
        spoilt(
            start, RrChunk(steady[:122]), Gap(105, "lost"), RrChunk(steady, 150 + np.cumsum(steady) / 1000)
        )
        == "gap"
    )
    assert spoilt(start, RrChunk(np.tile([560.0, 1150.0], 120))) == "ectopy"
    assert spoilt(start, RrChunk(np.random.default_rng(0).gamma(20, 36, 280))) == "irregular rhythm"
    assert spoilt(start, RrChunk([*steady[:122], 40_000, *steady[:60]])) == "missed beats"


def test_noise_spoils_a_manoeuvre():
    inputs = [item for item in simulated("noisy?duration=330") if not isinstance(item, Marker)]
    assert spoilt(Marker(255, "valsalva"), *inputs) == "noise"


def test_a_brief_strain_is_too_short():
    assert spoilt(Marker(60, "valsalva"), Marker(66, "release"), RrChunk(strain().rr_ms)) == "too short"


def test_only_pressure_can_prove_that_there_was_no_strain():
    assert (
        spoilt(Marker(100, "valsalva"), *simulated("rest?kind=rr&pressure=wave&duration=160"))
        == "no strain seen"
    )
    (figures,) = figures_of([Marker(100, "valsalva"), *simulated("rest?kind=rr&duration=160")])
    assert figures["valsalva_ratio"] and "no strain shows" in figures["remarks"][-1]


def test_the_headline_doubts_low_ratios_of_manoeuvres_that_leave_no_sign():
    markers = [Marker(20, "deep breathing"), Marker(120, "valsalva")]
    inputs = [*markers, RrChunk(rhythm((60, 180)))]
    summary = play(inputs, **{"protocol.name": "autonomic", "protocol.age_years": 40}).monitor.summary()
    assert Autonomic.headline(summary["protocol"]).endswith(
        "are below their limits; the rate shows no sign of deep breathing and the Valsalva manoeuvre, "
        "so check the subject's effort."
    )


def test_a_recording_that_ends_soon_gives_what_it_can():
    strained = figures_of(simulated(f"autonomic?kind=rr&duration={RELEASE_S + 13}"))[1]
    assert strained["valsalva_ratio"] == pytest.approx(HEALTHY.valsalva_ratio, abs=0.02)
    assert strained["pressure_recovery_s"] and "follow the release" in strained["remarks"][0]


@pytest.mark.parametrize(("after_s", "has_figure"), [(15, False), (25, True)])
def test_a_recovery_that_is_not_seen_to_its_end_is_never_called_short(after_s, has_figure):
    summary = play(
        simulated(f"autonomic_failure?kind=rr&duration={RELEASE_S + after_s}"),
        **{"protocol.name": "autonomic"},
    ).monitor.summary_without_phases()["protocol"]
    strained = summary["manoeuvres"][1]
    assert not strained["has_pressure_recovered"] and "not back at its baseline" in str(strained["remarks"])
    assert (strained["pressure_recovery_s"] is not None) == has_figure
    assert ("the pressure took over 2" in Autonomic.headline(summary)) == has_figure


def test_a_loose_cuff_leaves_the_ratio_and_no_false_pressures():
    pressure = replace(BATTERIES["autonomic"].pressure, loose=((STRAIN_S + 4, RELEASE_S + 15),))
    strained = changed_battery(pressure=pressure)[1]
    assert strained["valsalva_ratio"] and "could not be read" in strained["remarks"][0]
    assert strained["phase_2_early_sbp_mmhg"] is strained["pressure_recovery_s"] is None


@pytest.mark.parametrize(
    ("age_years", "lowest", "ages"),
    [
        (0, None, "the age is unknown"),
        (19.9, None, "the source covers only ages 20-75"),
        (24.9, 1.17, "ages 20-24"),
        (45, 1.08, "ages 45-49"),
        (75.5, 1.02, "ages 70-75"),
        (76, None, "the source covers only ages 20-75"),
    ],
)
def test_the_limit_for_the_age(age_years, lowest, ages):
    limit = limits_for(age_years, AutonomicSettings())["ei_ratio"]
    assert (limit["lowest_normal"], limit["ages"]) == (lowest, ages)


@pytest.mark.parametrize(
    ("longest_ms", "own", "verdict"),
    [(966, 0, "within"), (920, 0, "borderline"), (880, 0, "below"), (1100, 1.5, "below")],
)
def test_verdicts(longest_ms, own, verdict):
    inputs = [Marker(60, "valsalva"), RrChunk(strain(800, longest_ms).rr_ms)]
    (figures,) = figures_of(inputs, **{"autonomic.lowest_valsalva_ratio": own})
    assert figures["verdicts"] == {"valsalva_ratio": verdict}


@pytest.mark.skipif(not (DATA / "valsalva").is_dir(), reason="the valsalva records are absent")
def test_real_valsalva_ratios():
    errors = []
    for path, reference in strain_references().items():
        summary = analyze(path, protocol="autonomic", markers=path.with_suffix(".markers.csv")).summary
        errors.append(summary["protocol"]["manoeuvres"][0]["valsalva_ratio"] / reference - 1)
    assert np.mean(np.abs(errors) <= 0.07) >= 0.9


def test_the_command_writes_the_figures_to_the_summary_and_the_cohort(tmp_path):
    for name, longest_ms in (("a", 1100), ("b", 660)):
        np.savetxt(tmp_path / f"{name}.txt", strain(550, longest_ms, rest_ms=640).rr_ms, "%.0f")
    (tmp_path / "markers.csv").write_text("time_s,label\n60,VM 1\n")
    options = ("--protocol", "autonomic", "--markers", "markers.csv", "--out", "out", "--jobs", "1")
    rtmonitor("analyze", "a.txt", "b.txt", *options, cwd=tmp_path)
    rows = [row for row in csv_table(tmp_path / "out" / "cohort.csv") if row["valsalva_ratio"]]
    assert [(row["phase"], row["valsalva_ratio"]) for row in rows] == [("VM 1", "2.0"), ("VM 1", "1.2")]
    summary = json.loads((tmp_path / "out" / "a" / "summary.json").read_text())
    schema = json.loads(schema_files()["summary.schema.json"])
    jsonschema.validate(summary, schema)
    del summary["protocol"]["manoeuvres"][0]["ei_ratio"]
    with pytest.raises(jsonschema.ValidationError, match="ei_ratio"):
        jsonschema.validate(summary, schema)


def test_a_drug_is_listed_and_what_follows_it_says_so():
    inputs = [
        Marker(STRAIN_S - 20, "atropine 1 mg", is_note=True),
        *simulated("autonomic?kind=rr&pressure=none"),
    ]
    summary = play(inputs, protocol={"name": "autonomic"}).monitor.summary_without_phases()["protocol"]
    assert [drug["label"] for drug in summary["drugs"]] == ["atropine 1 mg"]
    assert ["after atropine 1 mg" in each["remarks"] for each in summary["manoeuvres"]] == [False, True, True]
