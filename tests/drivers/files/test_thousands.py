"""Samples with separators of thousands are read rightly or refused, in every kind of text."""

import numpy as np
import pytest

from rtmonitor.base.errors import InputError
from tests.support.files import ecg_uv, read, refusal, save
from tests.support.lab_files import labchart_block

RATE_HZ = 250
ECG_UV = ecg_uv()[: 7 * RATE_HZ]
SIGNALS = {
    "whole": 2.0 * ECG_UV,
    "fractions": 1.5 * ECG_UV,
    "mostly large": ECG_UV + 1100.0,
    "late peaks": np.r_[np.zeros(700), 2.0 * ECG_UV],
    "converter counts": 500.0 * ECG_UV + 524_288,
}
MARKS = [",.", ".,", " ,", "'."]


def grouped(value, marks, layout=",.10g"):
    return format(value, layout).translate(str.maketrans(",.", marks))


def headers(delimiter, has_time, count):
    def row(*cells):
        return delimiter.join(cells[not has_time :])

    biopac = ["rest.acq", "4 msec/sample", "1 channels", "ECG", "uV"]
    return {
        "LabChart": [f"Interval={delimiter}0.004 s", f"ChannelTitle={delimiter}ECG"],
        "AcqKnowledge": [*biopac, row("sec", "CH1"), row("", count)],
        "AcqKnowledge without codes": biopac,
        "table": ["# fs = 250", row("time_s", "ECG")],
        "bare table": [],
    }


def files(folder, samples, marks, delimiter, quote=""):
    def cell(value, layout=",.10g"):
        return quote + grouped(value, marks, layout) + quote

    for layout in (",.10g", ",.3f"):
        values = [cell(value, layout) for value in samples.tolist()]
        timed = [cell(995 + at / RATE_HZ, layout) + delimiter + value for at, value in enumerate(values)]
        for has_time, rows in ((True, timed), (False, values)):
            for kind, header in headers(delimiter, has_time, cell(len(samples))).items():
                options = {"rate_hz": RATE_HZ} if kind == "bare table" and not has_time else {}
                yield (kind, has_time, layout), save(folder, header + rows), options


def is_right(found, samples):
    return (found.samples.tolist(), found.info.rate_hz, found.gaps_s) == (samples.tolist(), RATE_HZ, [])


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("marks", MARKS)
@pytest.mark.parametrize(("delimiter", "quote"), [("\t", ""), (",", '"')])
def test_they_are_read_where_they_cannot_be_delimiters(tmp_path, signal, marks, delimiter, quote):
    for case, path, options in files(tmp_path, SIGNALS[signal], marks, delimiter, quote):
        if (
            signal == "converter counts"
            and marks[0] == " "
            and case[0] in ("bare table", "AcqKnowledge without codes")
        ):
            continue  # With no names above it, 524 288 may be two cells or two intervals.
        assert is_right(read(path, **options), SIGNALS[signal]), case


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize(("marks", "delimiter"), [(",.", ","), (" ,", " "), (",.", " ")])
def test_they_are_never_taken_for_delimiters(tmp_path, signal, marks, delimiter):
    for case, path, options in files(tmp_path, SIGNALS[signal], marks, delimiter):
        if case[0] == "LabChart" and delimiter == " ":
            continue  # It has no such export.
        try:
            assert is_right(read(path, **options), SIGNALS[signal]), case
        except InputError:
            continue


def test_an_interval_that_a_comma_cuts_in_two_is_refused(tmp_path):
    rows = [f"{at},{800 + at % 7 * 30}" for at in range(700)] + ["700,1,012", "701,950"]
    assert "'1,012' may be one number" in refusal(save(tmp_path, ["beat,rr", *rows]))


def test_a_mark_that_changes_its_meaning_part_way_is_refused(tmp_path):
    rows = ["1,020", "1,100"] * 30_000 + ["980", "1,020"] * 50
    with pytest.raises(InputError, match="decimals in one part"):
        read(save(tmp_path, ["# fs = 250", "ECG (uV)", *rows]))


def test_three_decimals_stay_decimals_beside_whole_hundreds(tmp_path):
    samples = np.r_[np.full(700, 500), np.clip(ecg_uv() * 1.237, -500, 500).round(3)]
    found = read(save(tmp_path, ["# fs = 250", "ECG", *(f"{value:g}" for value in samples)]))
    np.testing.assert_allclose(found.samples, samples, rtol=1e-6)


def test_a_channel_with_no_numbers_is_refused(tmp_path):
    with pytest.raises(InputError, match="no plain numbers"):
        read(save(tmp_path, labchart_block("{t:g}\t{bp:g}\t{ecg} counts")))
