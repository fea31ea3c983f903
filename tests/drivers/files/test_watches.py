import json
from datetime import datetime

import numpy as np
import pytest

from tests.support.files import ecg_uv, read, refusal, save
from tests.support.watch_files import HRM, LIST, RR, SML

OLD_XML = (
    '<?xml version="1.0"?>\n<header><DateTime>2008-01-25T08:57:29</DateTime></header>\n'
    f"<Samples><Sample><HR>1.2</HR></Sample></Samples>\n<IBI>{LIST}</IBI>"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [HRM, HRM.lower(), HRM + "\r\n0\r\n", SML, OLD_XML], ids=range(5))
def test_intervals_and_start(tmp_path, text, encoding):
    found = read(save(tmp_path, text.encode(encoding)))
    assert (found.rr_ms.tolist(), found.info.start) == (RR, datetime(2008, 1, 25, 8, 57, 29))


def test_a_laps_note_is_a_marker(tmp_path):
    assert read(save(tmp_path, HRM)).phases == [(30.5, "upright")]


@pytest.mark.parametrize(
    "document",
    [
        {"data": [{"heartRate": {"average": 70, "rrData": [rr]}} for rr in RR]},
        {"DeviceLog": {"R-R": {"Data": RR}}},
    ],
)
def test_json_intervals(tmp_path, document):
    assert read(save(tmp_path, json.dumps(document))).rr_ms.tolist() == RR


def test_movesense_json_ecg(tmp_path):
    ecg = ecg_uv(128.0)
    starts = [at for at in range(0, len(ecg), 16) if not 800 <= at < 960]
    packets = [
        {"ecg": {"Timestamp": 5000 + at * 1000 // 128, "Samples": ecg[at : at + 16].tolist()}}
        for at in starts
    ]
    found = read(save(tmp_path, json.dumps({"data": packets})))
    assert np.array_equal(found.samples, np.delete(ecg, np.s_[800:960]))
    assert (found.info.rate_hz, found.gaps_s) == (pytest.approx(128), pytest.approx([6.25]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HRM.replace("238", "5"), "Interval=5"),
        (HRM[:100], "truncated"),
        (SML[:-40], "truncated"),
        (SML.replace(LIST, ""), "no intervals"),
        ("<gpx><trk/></gpx>", "not a Suunto"),
        ('<!DOCTYPE a [<!ENTITY b "800 ">]><IBI>&b;</IBI>', "not a Suunto"),
        ('{"rr": [800, 81', "truncated"),
        ('{"a":' * 5000, "damaged"),
        ('{"steps": [800, 810]}', "no list of intervals"),
    ],
    ids=range(9),
)
def test_refusals(tmp_path, text, cause):
    assert cause in refusal(save(tmp_path, text))
