"""The verdict, and the chaos command as a user runs it."""

import json
import re
import sys
import tomllib

import numpy as np
import pytest

from rtmonitor.chaos.stationarity import stationarity
from rtmonitor.chaos.study import Study, as_json, study_intervals
from rtmonitor.cli.main import main
from rtmonitor.config.chaos import ChaosSettings
from rtmonitor.config.load import load_config
from rtmonitor.config.settings import Config
from rtmonitor.indices.lle import Wolf
from rtmonitor.indices.narl.study import study_model
from rtmonitor_simulators import systems
from tests.support.actes import load_tests
from tests.support.known_systems import linear_noise

PHASE = 0.37 * np.arange(1000)
WHITE = linear_noise(3, (), 1000)


def intervals(x):
    return np.round(800 + 50 * (x - x.mean()) / x.std())


@pytest.fixture
def chaos(tmp_path, monkeypatch, capsys):
    """Runs the command on a file of these intervals, and gives its status and both streams."""

    def run(nn_ms, *options, name="subject"):
        (tmp_path / f"{name}.txt").write_text("".join(f"{value:g}\n" for value in nn_ms))
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["rtmonitor", "chaos", f"{name}.txt", "--out", "out", *options])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, *capsys.readouterr()

    return run


def results(tmp_path):
    (path,) = (tmp_path / "out").glob("*.chaos.json")
    return json.loads(path.read_text()), path.with_suffix(".html").read_text()


@pytest.mark.parametrize(
    ("x", "verdict"),
    [
        (systems.lorenz(3000, 0.1).x, "chaotic"),
        (systems.logistic(1000).x, "chaotic"),
        (np.sin(PHASE), "regular"),
        (np.sin(PHASE) + 0.05 * WHITE, "regular"),
        (np.tile([0.0, 1.0], 300), "regular"),
        (linear_noise(0, (-1.6, 0.9)), "stochastic"),
        (WHITE * np.repeat([1, 5], 500), "inconclusive"),
        (systems.henon(400).x, "inconclusive"),
    ],
)
def test_verdicts(x, verdict):
    assert study_intervals(intervals(x)).verdict.name == verdict


@pytest.mark.parametrize(
    "drift", [np.linspace(0, 5, 1000), np.linspace(0, 60, 1000), 30 * np.sin(PHASE / 60)]
)
def test_noise_on_a_drift_gets_no_verdict(drift):
    verdict = study_intervals(intervals(WHITE + drift)).verdict
    assert verdict.name == "inconclusive" and "not stationary" in verdict.reason


def test_no_exercise_test_is_stationary(data):
    assert not any(stationarity(test.rr_ms[test.rr_ms < 3000]).is_steady for test in load_tests())


def test_an_embedding_in_the_settings_is_kept():
    study = study_intervals(intervals(WHITE[:400]), Config().changed({"pointwise.dimension": 5}))
    assert study.pointwise_embedding == {"dimension": 5, "delay": 9}


def test_a_positive_exponent_alone_is_not_chaos():
    study = study_intervals(intervals(WHITE))
    assert study.exponent_bits_per_sample[study.dimension - 1] > 0.3
    assert study.verdict.name == "stochastic"


@pytest.mark.parametrize("series", ["intervals", "heart-rate"])
@pytest.mark.parametrize(
    "nn_ms",
    [
        [800],
        [800, 900],
        [800] * 600,
        [800] * 599 + [900],
        *(intervals(WHITE[:n]) for n in (25, 61, 120, 160, 200)),
    ],
)
def test_any_series_gives_json_and_no_verdict_that_it_cannot_bear(nn_ms, series):
    study = study_intervals(nn_ms, Config(chaos=ChaosSettings(series=series)))
    found = json.loads(json.dumps(as_json(study), allow_nan=False))
    assert found["verdict"]["name"] in ("inconclusive", "regular")


def test_the_command_finds_henon_and_prints_settings_that_measure_it(chaos, tmp_path):
    nn_ms = intervals(systems.henon(1500).x)
    status, printed, _ = chaos(nn_ms, "--keep-ectopic", name="<b>Åsa & co")
    found, page = results(tmp_path)
    assert status == 0
    assert (found["verdict"]["name"], found["intervals"], found["skipped"]) == ("chaotic", 1500, [])
    assert found["correlation_dimension"]["plateau"] == pytest.approx(1.22, abs=0.1)
    assert "Verdict: chaotic" in printed and "Verdict: chaotic" in page
    assert "<b>" not in page and "&lt;b&gt;Åsa &amp; co" in page
    icon, *pictures = (source[:10] for source in re.findall(r'(?:src|href)="([^"]*)', page))
    assert (icon, pictures) == ("data:,", ["data:image"] * 8)
    assert found["pointwise_embedding"] == {"dimension": 2, "delay": 1}
    assert found["pointwise"]["mean"] == pytest.approx(1.25, abs=0.2)
    model = found["model"]
    assert model["nonlinearity"]["p_value"] == 0.005 and "p = 0.005" in page
    assert model["orders_by_aic"][0]["aic"] < model["best_linear"]["aic"] - 1000
    assert np.shape(model["bispectrum"]["size_ms3_per_hz2"]) == (50, 50)

    (tmp_path / "pasted.toml").write_text(printed)
    wolf = Wolf(load_config(tmp_path / "pasted.toml", []).wolf)
    assert wolf.embedding == (1, 2)
    assert wolf.update(nn_ms, np.zeros(1500, np.uint8))[-1, 0] == pytest.approx(0.605, abs=0.06)


def test_a_short_stretch_names_the_lengths_and_runs_what_it_can(chaos, tmp_path):
    options = "--start", "1:00", "--end", "260", "--series", "heart-rate"
    status, printed, said = chaos(intervals(linear_noise(0, (-0.8,))), *options)
    found, page = results(tmp_path)
    assert status == 0
    assert (found["start_s"], found["end_s"]) == pytest.approx((60, 260), abs=1)
    assert found["settings"]["chaos"]["series"] == "heart-rate"
    assert "the pointwise dimension needs 3" in said and "pointwise dimension needs 3" in page
    assert found["pointwise"] is None and found["false_neighbours"] and found["surrogate_tests"]
    assert "delay" in tomllib.loads(printed)["wolf"]


def test_an_edited_study_says_so_everywhere_and_gives_its_reasons_in_plain_words(chaos, tmp_path):
    (edits := tmp_path / "edits.csv").write_text("time_s,action,end_s\n5,exclude,6\n20,exclude,21\n")
    status, printed, said = chaos(intervals(WHITE[:77]), "--edits", str(edits), "--keep-ectopic")
    found, page = results(tmp_path)
    assert (status, found["edit_count"], tomllib.loads(printed)) == (0, 2, {})
    assert "2 edits were applied" in printed and "2 edits were applied" in page
    reason = f"test for nonlinearity needs 128 intervals; there are {found['intervals']}"
    assert reason in said and reason in page and "shape" not in said


@pytest.mark.parametrize(
    ("nn_ms", "reason"),
    [
        ([800] * 80, "too few or too regular"),
        ([780, 820] * 70, "constant or alternate"),
        ([*intervals(WHITE[:80]), 200_000], "between 1 ms and 60 s; one is 200,000 ms"),
    ],
)
def test_the_model_says_why_it_was_skipped(nn_ms, reason):
    study = Study(nn_ms := np.array(nn_ms, float))
    assert study_model(nn_ms, Config(), study).bispectrum is None and reason in " ".join(study.skipped)


def test_a_constant_file_still_gets_its_page(chaos, tmp_path):
    status, printed, said = chaos([800] * 600)
    assert (status, tomllib.loads(printed)) == (0, {})
    assert "Edited" not in results(tmp_path)[1]
    assert "constant" in said and "Verdict: inconclusive" in results(tmp_path)[1]


@pytest.mark.parametrize(
    ("nn_ms", "options", "message"),
    [
        ([], (), "empty"),
        ([810] * 50, ("--start", "1:00:00"), "the beats run from 0:00:00 to 0:00:40"),
        ([800] * 50, ("--start", "20", "--end", "10"), "--end must come after"),
        ([800] * 50, ("--end", "noon"), "not a time"),
        ([800] * 50, ("--set", "chaos.surrogates=3"), "surrogates"),
        ([800] * 50, ("--out", "subject.txt"), "choose another --out"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(chaos, nn_ms, options, message):
    status, printed, said = chaos(nn_ms, *options)
    assert (status, printed) == (2, "")
    assert message in said


@pytest.mark.parametrize(("options", "share"), [((), 0.2), (("--keep-ectopic",), 0)])
def test_heavy_mending_is_pointed_out(chaos, tmp_path, monkeypatch, options, share):
    monkeypatch.setattr("rtmonitor.runtime.chaos_study.chaos_page", lambda *_: b"")  # Drawing is slow.
    _, _, said = chaos(np.tile([800, 805, 810, 805, 800, 795, 520, 1070, 790, 795], 10), *options)
    assert results(tmp_path)[0]["mended_share"] == pytest.approx(share, abs=0.02)
    assert ("compare with --keep-ectopic" in said) == bool(share)
