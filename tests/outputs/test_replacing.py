"""What becomes of the results that a folder already holds."""

import json

import pytest

from rtmonitor import analyze
from rtmonitor.outputs.report import report_file
from tests.support.running import rhythm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_two_subjects_of_one_file_keep_their_results(tmp_path):
    rows = [f"{subject},{rr_ms:.0f}" for subject in (1, 2) for rr_ms in rhythm((60, 60), seed=subject)]
    (tmp_path / "all.csv").write_text("\n".join(["ID,RR", *rows]))
    analyze(tmp_path / "all.csv", channel="ID=1", out=tmp_path)
    first = contents(tmp_path / "all")
    with pytest.warns(UserWarning, match="which are now in .*earlier-ID-1"):
        analyze(tmp_path / "all.csv", channel="ID=2", out=tmp_path)
    assert contents(tmp_path / "all" / "earlier-ID-1") == first
    assert json.loads(contents(tmp_path / "all")["summary.json"])["source"]["selection"] == "ID=2"
    assert json.loads(contents(tmp_path / "all")["summary.json"])["subject"] == "all-ID-2"


def test_another_recording_of_the_same_name_is_kept_and_the_same_one_replaced(tmp_path):
    rr_ms = rhythm((60, 60))
    analyze(rr_ms[:40], out=tmp_path)
    analyze(rr_ms, out=tmp_path, settings={"alarms.pause_s": 2.5})
    first = contents(tmp_path / "array")
    with pytest.warns(UserWarning, match="another recording"):
        analyze(rhythm((60, 60), seed=1), out=tmp_path)
    (kept,) = (tmp_path / "array").glob("earlier-*")
    assert contents(kept) == first != contents(tmp_path / "array")


def test_an_interrupted_report_leaves_the_earlier_results_and_their_report(tmp_path, monkeypatch):
    def interrupted(*_):
        yield b"<html>"
        raise KeyboardInterrupt

    monkeypatch.setattr(report_file, "report_page", lambda *_: [b"the first"])
    analyze([800] * 20, out=tmp_path, report=True)
    earlier = contents(tmp_path / "array")
    assert earlier["report.html"] == b"the first"
    monkeypatch.setattr(report_file, "report_page", interrupted)
    with pytest.raises(KeyboardInterrupt):
        analyze([800] * 30, out=tmp_path, report=True)
    assert contents(tmp_path / "array") == earlier
    monkeypatch.setattr(report_file, "report_page", lambda *_: [b"the second"])
    analyze([800] * 30, out=tmp_path, report=True)
    assert contents(tmp_path / "array")["report.html"] == b"the second"
