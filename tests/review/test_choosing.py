"""Which results a review opens."""

import json
import shutil

import pytest

from rtmonitor.base.errors import ConfigError, InputError
from rtmonitor.cli import review
from rtmonitor.cli.main import cli
from rtmonitor.review import server
from rtmonitor.review.reanalysis import Reanalysis
from tests.support.forked import rtmonitor


@pytest.fixture
def opened(study, monkeypatch):
    """The folder that the command would serve."""
    served = []
    monkeypatch.chdir(study)
    monkeypatch.setattr(server, "serve", lambda folder, *_: served.append(folder) or [])
    monkeypatch.setattr(review.signal, "signal", lambda *_: None)

    def run(*arguments):
        cli(["review", *arguments], standalone_mode=False)
        return served.pop()

    return run


def test_each_file_gets_results_of_its_own_and_finds_them_again(opened, study):
    first, second = opened("in/P01/rr.txt", "--age", "30"), opened("in/P02/rr.txt")
    assert (first.as_posix(), second.as_posix()) == ("results/rr", "results/P02-rr")
    written_ns = (first / "summary.json").stat().st_mtime_ns
    assert opened("in/P01/rr.txt", "--age", "30") == first and opened("./in/P02/rr.txt") == second
    with pytest.raises(ConfigError, match=r"other options \(protocol.age_years\)"):
        opened("in/P01/rr.txt", "--age", "31")
    (study / "config.toml").write_text("[labels]\ncorrect = false\n")
    assert opened(str(study / "in/P01/rr.txt")) == first
    assert (first / "summary.json").stat().st_mtime_ns == written_ns


def test_results_and_recordings_may_move(opened, study):
    opened("in/P01/rr.txt")
    (study / "moved").mkdir()
    shutil.move("results", "moved")
    assert Reanalysis(study / "moved/results/rr").attempt([]).results["totals"]["beats"] == 385
    shutil.move("in", "moved")
    assert Reanalysis(study / "moved/results/rr").attempt([]).results["totals"]["beats"] == 385

    shutil.move("moved/in/P01/rr.txt", "ann.txt")
    with pytest.raises(InputError, match="if it has moved, open it with `rtmonitor review FILE --out"):
        Reanalysis(study / "moved/results/rr")
    shutil.copy("moved/in/P02/rr.txt", "moved/in/P01/rr.txt")
    with pytest.raises(InputError, match="is no longer the recording of"):
        Reanalysis(study / "moved/results/rr")
    folder = opened("ann.txt", "--out", "moved/results")
    assert folder.name == "rr" and Reanalysis(folder).attempt([]).results["subject"] == "rr"


def test_a_study_can_be_renamed_again_and_again(opened, study):
    shutil.move("in", "study/in")
    folder = opened("study/in/P01/rr.txt", "--out", "study/results")
    for name in ("second", "third"):
        folder = folder.parents[1].rename(name) / "results/rr"
        reanalysis = Reanalysis(folder)
        reanalysis.store(trial := reanalysis.attempt([]))
        assert trial.results["totals"]["beats"] == 385


def test_what_cannot_be_reviewed_says_what_to_do(opened, study):
    with pytest.raises(InputError, match="run `rtmonitor analyze in --out results`"):
        opened("in")
    recipe = opened("in/P01/rr.txt") / "recipe.json"
    for text, words in (
        ("{", "is damaged"),
        ('{"format": 1}', "is damaged"),
        ('{"format": 2}', "newer rtmonitor"),
    ):
        recipe.write_text(text)
        with pytest.raises(InputError, match=words):
            opened("in/P01/rr.txt")
    recipe.unlink()
    with pytest.raises(InputError, match="run its `analyze` command again"):
        opened("in/P01/rr.txt")


def test_a_run_is_reviewed_from_its_recording(study):
    run = "run", "sim:syncope", "--protocol", "tilt", "--speed", "max", "--subject", "ann", "--duration", 90
    rtmonitor(*run, "--record", "a.rtm", "--out", "out", cwd=study)
    live = json.loads((study / "out/ann/summary.json").read_text())
    trial = Reanalysis(study / "out/ann").attempt([])
    assert trial.results["totals"] == live["totals"] and trial.results["subject"] == "ann"
    assert trial.origin.recording in (study / "out/ann/report.html").read_text()
    rtmonitor(*run, "--out", "unrecorded", cwd=study)  # It was cut short, and typed markers would be lost.
    with pytest.raises(InputError, match="was not recorded"):
        Reanalysis(study / "unrecorded/ann")
