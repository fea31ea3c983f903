from datetime import datetime

import numpy as np
import pybv
import pytest

from rtmonitor.base.inputs import Marker
from rtmonitor.base.signals import EcgChunk
from rtmonitor_drivers.files.source import list_recordings
from tests.support.files import ecg_uv, read, refusal, save
from tests.support.lab_files import (
    ECG,
    PRESSURE,
    acq_bytes,
    biopac_text,
    labchart_block,
    write_bids,
    write_brainvision,
    write_wav,
)


@pytest.mark.parametrize(
    "row",
    [
        "{t:g}\t{bp:g}\t{ecg}",
        "{bp:g}\t{ecg}",
        "{t:g}\t\t{ecg}",
        "9:00:{t:06.3f}\t{bp:g}\t{ecg}",
        "{t:g}\t01/01/2024\t{bp:g}\t{ecg}",
        "01.01.2024\t9:00:{t:06.3f}\t{bp:g}\t{ecg}",
    ],
)
def test_labchart_names_its_channels_whatever_stands_before_them(tmp_path, row):
    comments = {0: "#* rest", 1250: "#2 tilt, 60° #* note: dizzy"}
    found = read(save(tmp_path, "\r\n".join(labchart_block(row, comments=comments)).encode("cp1252")))
    assert found.samples.tolist() == ECG.tolist()
    assert found.info.describe() == "LabChart text, ECG, channel ECG, 250 Hz, in mV, 0:00:20 long"
    assert found.of(Marker) == [Marker(0, "rest"), Marker(5, "dizzy", True), Marker(5, "tilt, 60°")]
    in_volts = "'BP' is not used as blood pressure: it is in V; export it calibrated in mmHg"
    assert (found.info.warnings, found.info.skipped) == ([in_volts], 0)


def test_labchart_with_decimal_commas_and_an_empty_last_channel(tmp_path):
    lines = labchart_block("{t:g}\t{mv}\t", "ECG\tBP")
    found = read(save(tmp_path, [line.replace(".", ",") for line in lines]))
    np.testing.assert_allclose(found.samples, ECG / 1000, atol=1e-6)
    assert found.info.start == datetime(2024, 1, 1, 9)


def test_labchart_comments_that_were_retyped(tmp_path):
    comments = {250: "#*\xa0rest\xa0", 500: "tilt", 750: "60 degrees", 1000: "17"}
    found = read(save(tmp_path, labchart_block(comments=comments)))
    assert found.phases == [(1, "rest"), (2, "tilt"), (3, "60 degrees")]


def test_labchart_blocks_keep_their_times_rates_and_channels(tmp_path):
    fast = ecg_uv(500.0)[:1000]
    lines = labchart_block(kept=slice(2500, None), comments={2750: "#* rest"})
    lines += labchart_block("{t:g}\t{bp:g}", "BP", later_s=30, kept=slice(500))
    lines += labchart_block("{t:g}\t{ecg}\t1", "ECG\tBP", 100, {500: "#* tilt"}, rate_hz=500, ecg=fast)
    found = read(save(tmp_path, lines))
    assert found.samples.tolist() == [*ECG[2500:], *fast]
    chunks = [(round(chunk.start_s, 3), chunk.rate_hz) for chunk in found.of(EcgChunk)]
    assert (chunks, found.gaps_s, found.phases) == ([(0, 250), (90, 500)], [10], [(1, "rest"), (91, "tilt")])
    assert "in some blocks" in found.info.warnings[0]


def test_labchart_blocks_without_dates_are_never_joined(tmp_path):
    found = read(save(tmp_path, [line for line in labchart_block() * 2 if "Excel" not in line]))
    assert (found.gaps_s, found.sample_times_s[len(ECG)]) == ([20], 21)
    assert "unknown length" in found.info.warnings[0]


def test_an_unlabelled_channel_is_taken_only_if_it_alone_looks_like_an_ecg(tmp_path):
    titles = "Channel 1\tChannel 2"
    found = read(save(tmp_path, labchart_block(titles=titles)))
    assert (found.samples.tolist(), "looks like one" in found.info.warnings[0]) == (ECG.tolist(), True)
    two_hearts = labchart_block("{t:g}\t{earlier}\t{ecg}", titles)
    assert "1 'Channel 1', 2 'Channel 2'" in refusal(save(tmp_path, two_hearts), ECG)
    assert "like a pulse wave" in refusal(save(tmp_path, labchart_block("{bp:g}", "Channel 1")))
    assert read(save(tmp_path, labchart_block(titles="D1\tLead II"))).samples.tolist() == ECG.tolist()
    assert "none of its channels" in refusal(save(tmp_path, labchart_block(titles="BP\tECG Rate")))


def test_labchart_follows_its_time_column(tmp_path):
    lines = labchart_block(comments={2500: "#* tilt"})
    found = read(save(tmp_path, lines[:1007] + lines[2007:]))
    assert (found.gaps_s, found.sample_times_s[1000], found.phases) == ([4], pytest.approx(8), [(10, "tilt")])
    assert read(save(tmp_path, labchart_block(kept=slice(0, None, 2)))).info.rate_hz == 125
    in_ms = read(save(tmp_path, [*lines[:7], *(f"{4 * n}\t1\t{value}" for n, value in enumerate(ECG))]))
    assert (in_ms.info.rate_hz, in_ms.gaps_s) == (250, [])


def test_labchart_that_contradicts_itself_is_refused(tmp_path):
    lines = labchart_block()
    assert "disagrees" in refusal(save(tmp_path, ["Interval=\t0.005 s", *lines[1:]]))
    assert "cells" in refusal(save(tmp_path, labchart_block("{t:g}\t1\t2\t{ecg}")))
    assert "no time" in refusal(save(tmp_path, labchart_block("{ecg}\t1\t{ecg}")))
    assert "truncated" in refusal(save(tmp_path, lines[:7]))


def test_labchart_comments_are_markers_without_its_header_too(tmp_path):
    lines = labchart_block("{t:g}\t{ecg}", comments={100: "#* rest", 1250: "#1 tilt"})[7:]
    assert read(save(tmp_path, lines)).phases == [(0.4, "rest"), (5, "tilt")]


@pytest.mark.parametrize(
    ("row", "columns"),
    [
        ("{t:g}\t{bp:g}\t{ecg}\t", ("sec\tCH1\tCH2\t", "\t{n}\t{n}\t")),
        ("{minutes:g}\t{bp:g}\t{ecg}\t", ("min\tCH1\tCH2\t", "\t{n}\t{n}\t")),
        ("{t:g},{bp:g},{ecg},", ("sec,CH1,CH2,", ",{n} samples,{n} samples,")),
        ("{bp:g}\t{ecg}\t", ("CH1\tCH2\t", "{n}\t{n}\t")),
        ("{t:g}\t{bp:g}\t{ecg}", ("sec\tCH1\tCH2", "\t{n}.0\t{n}.0")),
        ("{t:g} {bp:g} {ecg}", ("sec CH1 CH2",)),
        ("{bp:g}\t{ecg}", ()),
    ],
)
def test_acqknowledge_text(tmp_path, row, columns):
    found = read(save(tmp_path, biopac_text(row, columns)))
    assert found.samples.tolist() == ECG.tolist()
    assert (found.info.rate_hz, found.info.unit, found.info.warnings) == (250, "mV", [])


@pytest.mark.parametrize("remark", ["Ann's test", "# Exported: 2024-01-03", "-\t-\t-", "   "])
@pytest.mark.parametrize("line", [7, 8])
def test_a_remark_in_acqknowledges_header_adds_no_samples(tmp_path, remark, line):
    lines = biopac_text()
    found = read(save(tmp_path, [*lines[:line], remark, *lines[line:]]))
    assert (found.samples.tolist(), found.info.skipped) == (ECG.tolist(), 0)


def test_a_line_of_spaces_is_no_sample(tmp_path):
    for lines in (labchart_block(), biopac_text(), ["# fs = 250", "ECG", *map(str, ECG)]):
        assert read(save(tmp_path, [*lines[:99], "   ", *lines[99:]])).samples.tolist() == ECG.tolist()


def test_acqknowledge_text_by_column_and_cut_short(tmp_path):
    path = save(tmp_path, biopac_text()[:-1000])
    assert "4,000 of the 5,000" in read(path).info.warnings[0]
    for channel in ("CH1", "1"):
        assert read(path, channel=channel).pulse_wave.tolist() == PRESSURE[:-1000].tolist()
    assert "truncated" in refusal(save(tmp_path, biopac_text()[:5]))


def test_acqknowledge_text_of_several_exports_is_not_joined(tmp_path):
    found = read(save(tmp_path, biopac_text() * 2))
    assert (found.samples.tolist(), found.gaps_s) == (ECG.tolist() * 2, [20])


@pytest.mark.parametrize(("revision", "is_compressed"), [(38, False), (45, False), (45, True), (132, False)])
def test_acq(tmp_path, revision, is_compressed):
    markers = [(0, b"Segment 1", b"apnd", 0), (1250, b"upright", b"defl", 0)]
    data = acq_bytes(revision, markers, is_compressed)
    path = save(tmp_path, data, "rec.acq")
    found = read(path)
    np.testing.assert_allclose(found.samples, ECG * 0.002, rtol=1e-6)
    assert found.info.describe() == "AcqKnowledge, ECG, channel ECG100C, 250 Hz, in mV, with bp, 0:00:20 long"
    assert (found.phases, found.info.warnings) == ([(5, "upright")], [])
    slow = read(path, channel="BP")
    assert (slow.info.rate_hz, slow.pulse_wave.tolist()) == (125, PRESSURE[::2].tolist())
    assert "truncated" in refusal(save(tmp_path, data[:-3000], "rec.acq"))


def test_acq_with_no_journal_keeps_its_markers_and_says_if_they_are_cut(tmp_path):
    data = acq_bytes(45, [(1250, b"upright", b"", 0)])
    found = read(save(tmp_path, data[:-110], "rec.acq"))
    assert (found.phases, found.info.warnings) == ([(5, "upright")], [])
    assert "markers cannot be read" in read(save(tmp_path, data[:-125], "rec.acq")).info.warnings[0]


@pytest.mark.parametrize("revision", [45, 132])
def test_an_acq_marker_before_the_first_sample_stands_at_the_start(tmp_path, revision):
    markers = [(-4500, b"supine", b"defl", 0), (1250, b"upright", b"defl", 0)]
    found = read(save(tmp_path, acq_bytes(revision, markers), "rec.acq"))
    assert (found.phases, found.info.warnings) == ([(0, "supine"), (5, "upright")], [])
    late = read(save(tmp_path, acq_bytes(revision, [(9000, b"end", b"defl", 0)]), "rec.acq"))
    assert "beyond the last sample" in late.info.warnings[0]


def test_an_ahdr_has_one_more_channel_than_it_lists(tmp_path):
    header = write_brainvision(
        tmp_path, np.c_[PRESSURE, ECG, 0 * ECG].astype("<i2").tobytes(), markers=["Comment,up,251"]
    )
    path = save(tmp_path, header.read_text().replace(".vmrk", ".amrk"), "rec.ahdr")
    header.unlink()
    (tmp_path / "rec.vmrk").rename(tmp_path / "rec.amrk")
    assert list_recordings(tmp_path) == [path]
    for file in tmp_path.iterdir():
        assert (read(file).samples.tolist(), read(file).phases) == (ECG.tolist(), [(1, "up")])


def test_acq_segments_lie_where_they_were_recorded(tmp_path):
    began_ms = 1_700_000_000_000
    markers = [(0, b"Segment 1", b"apnd", began_ms), (2500, b"Standing", b"apnd", began_ms + 60_000)]
    markers += [(2750, b"", b"qrs ", 0), (3000, b"", b"flag", 0)]
    found = read(save(tmp_path, acq_bytes(132, markers), "rec.acq"))
    assert (found.gaps_s, found.sample_times_s[2500]) == ([10], 60)
    assert found.phases == [(60, "Standing"), (62, "Flag")]


@pytest.mark.parametrize("number_format", ["binary_int16", "binary_float32"])
def test_brainvision_as_pybv_writes_it(tmp_path, number_format):
    events = [
        {"onset": 1250, "description": "upright", "type": "Comment"},
        {"onset": 2500, "description": 12},
    ]
    pybv.write_brainvision(
        data=np.array([PRESSURE, ECG]) * 1e-6, sfreq=250, ch_names=["Cz", "EKG"], fname_base="rec",
        folder_out=tmp_path, events=events, fmt=number_format, meas_date="20240101090000000000",
    )  # fmt: skip
    for suffix in (".vhdr", ".eeg", ".vmrk"):
        found = read(tmp_path / f"rec{suffix}")
        np.testing.assert_allclose(found.samples, ECG, atol=0.11)
        assert found.info.describe() == "BrainVision, ECG, channel EKG, 250 Hz, in uV, 0:00:20 long"
        assert (found.phases, found.info.start) == ([(5, "upright"), (10, "S 12")], datetime(2024, 1, 1, 9))


BOTH = np.array([PRESSURE, ECG])


@pytest.mark.parametrize(
    ("data", "settings", "layout"),
    [
        (BOTH.astype("<f4").tobytes(), "BINARY\nDataOrientation=VECTORIZED", "BinaryFormat=IEEE_FLOAT_32"),
        (BOTH.T.astype(">i2").tobytes(), "BINARY", "BinaryFormat=INT_16\nUseBigEndianOrder=YES"),
        (BOTH.T.astype("<i4").tobytes(), "BINARY\nDataPoints=5000", "BinaryFormat=INT_32"),
        (["BP ECG", *(f" {a:g},0   {b:g},0" for a, b in BOTH.T)], "ASCII", "DecimalSymbol=,\nSkipLines=1"),
        (
            [" ".join([name, *map(str, row)]) for name, row in zip(("BP", "ECG"), BOTH, strict=True)],
            "ASCII\nDataOrientation=VECTORIZED",
            "SkipColumns=1",
        ),
    ],
    ids=range(5),
)
def test_brainvision_layouts(tmp_path, data, settings, layout):
    assert (
        read(write_brainvision(tmp_path, data, f"DataFormat={settings}", layout)).samples.tolist()
        == ECG.tolist()
    )


def test_brainvision_pauses_are_gaps_and_only_some_markers_start_phases(tmp_path):
    markers = ["New Segment,,1,1,0,20240101090000000000", "New Segment,,2501,1,0,20240101090100000000"]
    markers += [r"Comment,up\1 slowly,2751,1,0", "SyncStatus,Sync On,3001,1,0", "Pulse Artifact,R,3100,1,0"]
    found = read(write_brainvision(tmp_path, markers=markers))
    assert (found.gaps_s, found.sample_times_s[2500]) == ([10], 60)
    assert found.of(Marker) == [Marker(61, "up, slowly"), Marker(62, "SyncStatus Sync On", True)]


def test_brainvision_renamed_cut_or_incomplete(tmp_path):
    write_brainvision(tmp_path)
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("ann"))
    path, data = tmp_path / "ann.vhdr", tmp_path / "ann.eeg"
    assert (read(path).samples.tolist(), list_recordings(tmp_path)) == (ECG.tolist(), [path])
    path.with_suffix(".vmrk").unlink()
    assert ".vmrk file is missing" in read(path).info.warnings[0]
    data.write_bytes(data.read_bytes()[:4001])
    assert "truncated" in refusal(path, ECG[:1000])
    data.unlink()
    assert "missing" in refusal(path)


def test_bids_with_an_inherited_description_and_its_events(tmp_path):
    folder = tmp_path / "sub-01" / "beh"
    folder.mkdir(parents=True)
    path = write_bids(folder)
    (folder / "sub-01_task-tilt_physio.json").rename(tmp_path / "task-tilt_physio.json")
    save(
        folder,
        ["onset\tduration\ttrial_type", "3\t10\tupright", "n/a\t1\tlost"],
        "sub-01_task-tilt_events.tsv",
    )
    save(folder, ["onset\tduration", "9\t1"], "sub-01_task-other_events.tsv")
    save(tmp_path, "{}", "dataset_description.json")
    found = read(path)
    assert (found.samples.tolist(), found.info.rate_hz, found.phases) == (ECG.tolist(), 250, [(5, "upright")])
    assert "no onset" in found.info.warnings[0]
    assert list_recordings(tmp_path) == [path]


def test_bids_cardiac_may_be_a_pulse(tmp_path):
    assert "like a pulse wave" in refusal(write_bids(tmp_path, ["cardiac"], [PRESSURE]))
    assert "names 3 columns" in refusal(write_bids(tmp_path, ["a", "b", "c"]))
    assert "SamplingFrequency" in refusal(write_bids(tmp_path, SamplingFrequency="fast"))


def test_wav(tmp_path):
    assert read(write_wav(tmp_path, subtype="PCM_24")).samples.tolist() == (256 * ECG).tolist()
    assert read(write_wav(tmp_path, np.c_[PRESSURE, ECG])).samples.tolist() == ECG.tolist()
    assert "none of its channels" in refusal(write_wav(tmp_path, PRESSURE, "respiration_thoracic.wav"))
    assert "truncated" in refusal(save(tmp_path, write_wav(tmp_path).read_bytes()[:5000]))
