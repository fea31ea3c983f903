"""A study's files: the tables, the page and the figures."""

import csv
import html
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from rtmonitor.base.errors import ConfigError
from rtmonitor.base.version import VERSION
from rtmonitor.studies.page.numbers import p_text
from rtmonitor.studies.writing import write_study
from tests.support.made_studies import TOO_SHORT, MadeStudy, made_phase

ODD = "=<i>&\x07"
SVG = "{http://www.w3.org/2000/svg}"


def page_text(out):
    body = (out / "study.html").read_text().partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def small_study(out, **more):
    made = MadeStudy(out)
    for subject, rest, task in (("ann", 60, 69), ("bo", 70, 80), (ODD, 80, 91)):
        phases = [
            made_phase(label, hr_bpm=bpm, hrv_hf_ms2=3e4 / bpm)
            for label, bpm in (("rest", rest), (ODD, task))
        ]
        made.add(subject, *phases, **more)
    return made


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    made = small_study(tmp_path_factory.mktemp("study"))
    made.add("cy", error="the file is empty").add(
        "di", made_phase("rest", hr_bpm=50), made_phase(ODD, stretches=0)
    )
    made.add("ed", made_phase("rest"))
    (made.out / made.entries[-1].folder / "summary.json").write_text("{")
    return made.out, write_study(made.study())


def test_the_files_hold_the_rows_that_are_returned(written):
    out, tables = written
    for name, returned in (("study.csv", tables.conditions), ("comparisons.csv", tables.comparisons)):
        rows = rows_of(out / name)
        assert [list(row) for row in rows] == [list(row) for row in returned]
        assert [row["n" if "n" in row else "hr_bpm"] for row in rows] == [
            "" if (cell := row.get("n", row.get("hr_bpm"))) is None else str(cell) for row in returned
        ]
    assert list(tables.comparisons[0])[:6] == ["measure", "a", "b", "n", "difference", "p"]
    assert tables.nights == rows_of(out / "nights.csv") == []


def test_the_page_opens_with_the_answer_and_gives_the_papers_row(written):
    text = page_text(written[0])
    assert (
        text.index("Heart rate (bpm) +10.0 (95 % CI 7.5 to 12.5)")
        < text.index("small (n = 3)")
        < text.index("Table 1")
    )
    assert "Heart rate (bpm) 70.0 ± 10.0 80.0 ± 11.0 +10.0 (7.5 to 12.5) +10.00" in text


def test_all_that_is_left_out_is_named_with_its_reason(written):
    out, tables = written
    for text in (page_text(out), " ".join(tables.left_out)):
        assert "No figures at all for cy and ed" in text
        assert all(why in text for why in ("(row 5)", "the file is empty", "it is damaged", TOO_SHORT))


def test_users_text_stays_text(written):
    out, _ = written
    assert "<i>" not in (out / "study.html").read_text()
    assert (
        rows_of(out / "comparisons.csv")[0]["b"] == rows_of(out / "study.csv")[4]["subject"] == "'=<i>&\\x07"
    )


def test_a_figure_stands_alone_with_a_line_for_each_pair(written):
    figure = ElementTree.parse(written[0] / "figures" / "hr_bpm.svg")
    lines = [path for path in figure.iter(f"{SVG}path") if "subject-line" in path.get("class")]
    assert [line.findtext(f"{SVG}title") for line in lines] == ["ann", "bo", "=<i>&\\x07"]
    rises_mm = [-float(line.get("d").partition("l")[2].split()[1]) for line in lines]
    assert [10 * rise_mm / rises_mm[1] for rise_mm in rises_mm] == pytest.approx([9, 10, 11], abs=0.05)
    style = figure.findtext(f"{SVG}style")
    looks = {look for element in figure.iter() for look in element.get("class", "").split()}
    assert all(f".{look} " in style for look in looks)


def test_stale_figures_go_but_the_users_own_stay(tmp_path):
    made, figures = small_study(tmp_path), tmp_path / "figures"
    write_study(made.study())
    (figures / "figure 1.svg").write_bytes((figures / "hrv_hf_ms2.svg").read_bytes())
    (figures / "idle.svg").write_text("<svg/>")
    tables = write_study(made.study(measures="hr_bpm sbp_mmhg"))
    assert {path.name for path in figures.iterdir()} == {"hr_bpm.svg", "figure 1.svg", "idle.svg"}
    assert tables.warnings == ["No subject has sbp_mmhg, which study.measures names."]


def test_the_methods_are_those_of_the_results(written, tmp_path):
    usual = page_text(written[0])
    assert all(
        words in usual
        for words in (f"rtmonitor {VERSION}.", "first 60 s", "not detrended", "No beat was edited")
    )
    settings = {
        "hrv.detrend_lambda": 500,
        "steady.settle_s": 45,
        "steady.stretch_s": 90,
        "labels.correct": False,
    }
    made = small_study(tmp_path, settings=settings, version="0.0.7", edits=[{}, {}])
    write_study(made.study(confidence_pct=99))
    text = page_text(tmp_path)
    for words in (
        "rtmonitor 0.0.7.",
        "λ = 500",
        "first 45 s",
        "of 90 s",
        "not corrected, but",
        "6 edits in 3",
        "under 0.01",
    ):
        assert words in text
    assert "Welch's t test" not in text


def test_recordings_that_differ_from_the_rest_are_warned_of(tmp_path):
    made = small_study(tmp_path, group="fit")
    made.add("cy", made_phase("baseline", hr_bpm=60), settings={"hrv.detrend_lambda": 500})
    unmarked, ungrouped, unlike = write_study(made.study()).warnings
    assert "none in recording-3" in unmarked and "groups: cy" in ungrouped
    assert "hrv.detrend_lambda is 0.0 and 500.0" in unlike
    assert "smoothness priors in some recordings" in page_text(tmp_path)


def test_one_condition_is_described(tmp_path):
    made = MadeStudy(tmp_path)
    for number in range(41):
        made.add(f"s{number}", made_phase("baseline", hr_bpm=50 + number), error="gone" * (number == 40))
    assert write_study(made.study()).comparisons == []
    text = page_text(tmp_path)
    assert "whole recording (n = 40) Heart rate (bpm) 69.5 ± 11.7" in text
    assert re.search(r"Time used s40 0 of 1 ", text), "the poorest subject comes first"


def test_a_study_without_any_result_still_says_why(tmp_path):
    tables = write_study(MadeStudy(tmp_path).add("ann", error="no such file").study())
    assert tables.headline == ["No recording gave figures, so nothing could be compared."]
    assert "no such file" in page_text(tmp_path)
    assert (tmp_path / "study.csv").read_text().startswith("subject,group,condition,")


@pytest.mark.parametrize(
    ("p", "text"), [(0.0004, "<0.001"), (0.04996, "0.04996"), (0.0504, "0.050"), (1, "1.000")]
)
def test_a_p_is_never_rounded_across_the_limit(p, text):
    assert p_text(p) == text


def test_a_condition_that_nobody_has_is_named_once(tmp_path):
    made = MadeStudy(tmp_path)
    for subject in ("ann", "bo"):
        made.add(subject, made_phase("baseline", stretches=0), made_phase("task", hr_bpm=70))
    assert write_study(made.study()).left_out == [f"baseline, of ann and bo: {TOO_SHORT}"]
    assert "Left out : 1 whole condition." in page_text(tmp_path)


def test_days_count_by_their_hours_and_one_without_a_signal_is_named(tmp_path):
    made = MadeStudy(tmp_path).add("ann", made_phase("baseline", stretches=90, hr_bpm=60))
    made.add("ann", made_phase("baseline", stretches=1, hr_bpm=100))
    source = {"kind": None, "rate_hz": None, "warnings": [], "skipped": 0}
    made.add("ann", made_phase("baseline", stretches=0) | {"beats": 0}, source=source)
    (row,) = write_study(made.study()).conditions
    assert row["remarks"].startswith("all of recording-2: no beats")
    assert (row["condition"], row["repeats"], row["hr_bpm"]) == ("whole recording", 2, 70)
    assert "1 of no signal" in page_text(tmp_path) and "once for each hour" in page_text(tmp_path)


def tilt_with(response, time_s):
    tilt = {
        "start_s": 300.0,
        "upright_s": 300.0,
        "response": response,
        "response_s": time_s,
        "pressure": None,
    }
    return {"name": "tilt", "tilts": [tilt]}


def test_the_recovery_from_a_faint_is_no_repeat_of_supine(tmp_path):
    made = MadeStudy(tmp_path)
    # The last stays upright for minutes after a pause, as when an electrode comes off.
    responses = (("mixed", 605), ("orthostatic_tachycardia", 590), ("cardioinhibitory", 400))
    for subject, response in zip(("ann", "bo", "cy"), responses, strict=True):
        stages = (("supine", 70), ("upright", 90), ("supine", 50))
        phases = [made_phase(stage, stage, hr_bpm=bpm) for stage, bpm in stages]
        made.add(subject, *phases, protocol=tilt_with(*response))
    tables = write_study(made.study())
    assert [row["hr_bpm"] for row in tables.conditions] == [70, 90, 60, 90, 60, 90]
    assert tables.left_out == [
        "ann, supine, the repeat at 0:10:00 in recording-0: it is the recovery from a faint"
    ]
    (warning,) = tables.warnings
    assert "run up to a faint, which is no steady state: recording-0." in warning
    assert "Supine phases after a reflex faint were left out (1)." in page_text(tmp_path)


def test_forgotten_markers_and_the_recordings_own_warnings_are_on_the_page(tmp_path):
    made = small_study(tmp_path, condition="placebo")
    made.add("cy", made_phase("baseline", hr_bpm=60), condition="placebo")
    made.add("cy", made_phase("baseline", hr_bpm=60), condition="sleep")
    source = {"kind": "rr", "rate_hz": None, "warnings": ["give one with --markers"], "skipped": 712}
    made.add("di", made_phase("baseline", "supine"), protocol={"name": "tilt", "tilts": []}, source=source)
    unmarked, without_stages = write_study(made.study()).warnings
    assert "none in recording-3, so" in unmarked
    assert "stage in recording-5, so" in without_stages
    text = page_text(tmp_path)
    assert "give one in the sheet's column 'markers' recording-5" in text
    assert "rows were skipped as unreadable recording-5 (712)" in text


def test_stretches_that_are_too_short_for_the_lf_band_are_named(tmp_path):
    study = small_study(tmp_path).study()
    tables = write_study(replace(study, config=study.config.changed({"steady.stretch_s": 60})))
    assert tables.warnings == ["Stretches of 60 s are too short for LF and LF/HF, which need 120 s."]


def test_a_misspelt_measure_leads_to_the_stretches_figure_and_not_its_sliding_twin(tmp_path):
    with pytest.raises(ConfigError, match="nearest is 'hrv_rmssd_ms'"):
        write_study(MadeStudy(tmp_path).study(measures="rmssd"))


@pytest.mark.parametrize(("measures", "warnings"), [("", 1), ("hr_bpm,breathing_per_min", 0)])
def test_breathing_is_compared_and_named_once_where_it_makes_the_bands_mislead(tmp_path, measures, warnings):
    made = MadeStudy(tmp_path)
    for subject, paced_per_min in (("ann", 6.0), ("bo", 7.0), ("cy", 11.0)):
        phases = [made_phase(label, hr_bpm=60, hrv_hf_ms2=900) for label in ("rest", "paced")]
        for phase, per_min in zip(phases, (15.0, paced_per_min), strict=True):
            phase["steady"] |= {
                "breathing_per_min": per_min,
                "breathing_from": "ecg",
                "breathing_outside_hf": per_min < 9,
            }
        made.add(subject, *phases)
    tables = write_study(made.study(measures=measures))
    assert [r["difference"] for r in tables.comparisons if r["measure"] == "breathing_per_min"] == [-7]
    outside = [row for row in tables.conditions if "outside the HF band" in row["remarks"]]
    assert [(row["subject"], row["breathing_from"]) for row in outside] == [("ann", "ecg"), ("bo", "ecg")]
    assert page_text(tmp_path).count("the HF band (9 to 24 a minute) in paced (2 subjects)") == warnings
