import pickle
import struct
import zlib
from datetime import datetime, timedelta

import h5py
import numpy as np
import pytest

from tests.support.files import ecg_uv, read, refusal, save
from tests.support.interval_tables import ENDS, RR
from tests.support.lab_files import (
    ECG,
    PRESSURE,
    labchart_block,
    write_mat,
    write_npy,
    write_opensignals,
    write_workbook,
)

TIMES_S = np.arange(len(ECG)) / 250


@pytest.mark.parametrize("version", ["5", "5 compressed", "7.3"])
@pytest.mark.parametrize(
    "variables",
    [
        {"ecg": ECG, "Fs": 250.0, "bp": PRESSURE, "gain": np.array([200, 200])},
        {"t": TIMES_S, "signal": ECG},
        {"ECG": np.c_[TIMES_S, ECG]},
        {"rec": {"ecg": {"data": ECG, "srate": 250}, "resp": {"data": PRESSURE[::2], "srate": 125}}},
        {"data": np.array([PRESSURE, ECG]), "labels": np.array(["BP", "II"], object), "dt": 0.004},
        {"val": np.array([PRESSURE, ECG]), "fs": 250},
    ],
    ids=range(6),
)
def test_matlab_variables(tmp_path, variables, version):
    found = read(write_mat(tmp_path, variables, version))
    assert (found.samples.tolist(), found.info.rate_hz) == (ECG.tolist(), 250)


def test_matlab_without_a_rate_or_with_several_series(tmp_path):
    assert "no stated rate" in refusal(write_mat(tmp_path, {"val": ECG[None]}, "4"), ECG, 250)
    assert "several ways" in refusal(
        write_mat(tmp_path, {"ann": {"rr": RR}, "bob": {"rr": RR[:50]}}), RR[:50]
    )
    assert "no series" in refusal(write_mat(tmp_path, {"name": "Ann", "age": 30}))
    assert read(write_mat(tmp_path, {"rr": np.c_[ENDS, RR] / 1000})).rr_ms.tolist() == RR.tolist()


@pytest.mark.parametrize("version", ["4", "5", "5 compressed", "7.3"])
def test_matlab_cut_short(tmp_path, version):
    data = write_mat(tmp_path, {"ecg": ECG}, version).read_bytes()
    assert "truncated" in refusal(save(tmp_path, data[: len(data) // 2], "rec.mat"))


@pytest.mark.parametrize("version", ["4", "5"])
def test_labchart_for_matlab(tmp_path, version):
    variables = {
        "data": np.r_[PRESSURE[:1000], ECG[:2000] - 5, ECG[2000:] - 5].astype(np.int16),
        "datastart": [[1, -1], [1001, 3001]],
        "dataend": [[1000, -1], [3000, 6000]],
        "samplerate": [[125, 0], [250, 250]],
        "tickrate": [[250], [1000]],
        "scaleoffset": [[0, 0], [5, 5]],
        "scaleunits": [[1, 1], [0.5, 0.5]],
        "blocktimes": [739252.375, 739252.375 + 60 / 86400],
        "titles": ["BP ", "ECG"],
        "unittext": ["mmHg", "V   "],
        "unittextmap": [[1, -1], [2, 2]],
        "com": [[-1, 1, 500, 1, 2], [2, 2, 3000, 1, 1]],
        "comtext": ["tilt  ", "supine"],
    }
    variables = {
        name: np.array(value, str if isinstance(value[0], str) else float)
        for name, value in variables.items()
    }
    found = read(write_mat(tmp_path, variables, version))
    assert found.samples.tolist() == (ECG / 2).tolist()
    assert (found.gaps_s, found.phases) == ([8], [(2, "supine"), (63, "tilt")])
    assert (found.info.unit, found.info.start) == ("V", datetime(2024, 1, 1, 9))
    assert "damaged" in refusal(write_mat(tmp_path, variables | {"data": np.zeros(100)}, version))


def test_older_labchart_and_acqknowledge_for_matlab(tmp_path):
    names, both = np.array(["BP ", "ECG"]), np.array([PRESSURE, ECG])
    older = {"data_block1": both, "ticktimes_block1": TIMES_S, "titles_block1": names}
    found = read(write_mat(tmp_path, older | {"comtick_block1": 501, "comtext_block1": "tilt"}))
    assert (found.samples.tolist(), found.info.rate_hz, found.phases) == (ECG.tolist(), 250, [(2, "tilt")])
    units = np.array(["mmHg", "mV  "])
    found = read(
        write_mat(tmp_path, {"data": both.T, "isi": 4, "isi_units": "ms", "labels": names, "units": units})
    )
    assert (
        found.info.describe() == "AcqKnowledge MATLAB, ECG, channel ECG, 250 Hz, in mV, with bp, 0:00:20 long"
    )
    assert found.samples.tolist() == ECG.tolist()


def test_a_matlab_objects_handle_is_no_series(tmp_path):
    handle = np.array([[0xDD000000, 2, 1, 1, 1, 1]], "u4")
    for others in ({}, {"rr": RR}):
        path = write_mat(tmp_path, {"recording": handle} | others, "7.3")
        with h5py.File(path, "r+") as file:
            file["recording"].attrs.update({"MATLAB_class": np.bytes_("table"), "MATLAB_object_decode": 3})
        said = read(path).info.warnings[0] if others else refusal(path)
        assert "MATLAB objects, such as tables, cannot be read: 'recording'" in said
        path.unlink()


def test_a_matlab_variable_that_claims_too_much(tmp_path):
    packed = zlib.compress(struct.pack("<II", 14, 1 << 31) + bytes(1000))
    head = write_mat(tmp_path, {}).read_bytes()
    assert "limit" in refusal(save(tmp_path, head + struct.pack("<II", 15, len(packed)) + packed))


@pytest.mark.parametrize("sensors", [("RESP", "ECG"), ("RAW", "RAW")])
def test_opensignals_hdf5_sees_lost_samples(tmp_path, sensors):
    kept = np.r_[0:2500, 2509 : len(ECG)]
    found = read(write_opensignals(tmp_path, sensors, kept))
    assert (found.samples.tolist(), found.gaps_s, found.info.rate_hz) == (ECG[kept].tolist(), [10], 250)
    assert found.info.start == datetime(2024, 1, 1, 9, 0, 0, 500_000)


def test_other_hdf5(tmp_path):
    path = tmp_path / "rec.h5"
    with h5py.File(path, "w") as file:
        file["signals/ECG"], file["elsewhere"] = ECG, h5py.ExternalLink("other.h5", "/")
        file["signals/ECG"].attrs["sample_rate"] = 250
    assert (read(path).samples.tolist(), read(path).info.rate_hz) == (ECG.tolist(), 250)
    assert "truncated" in refusal(save(tmp_path, path.read_bytes()[:9000]))
    with h5py.File(path, "w") as file:
        file.create_dataset("ecg", (1 << 30,), "i2", chunks=True)
    assert "limit" in refusal(path)


def test_numpy(tmp_path):
    assert "no stated rate" in refusal(write_npy(tmp_path, ECG), ECG, 250)
    long = np.resize(ECG, 140_000)
    assert (
        read(write_npy(tmp_path, np.c_[np.arange(len(long)) / 250, long])).samples.tolist() == long.tolist()
    )
    named = np.rec.fromarrays([ENDS / 1000, RR], names="time,rr")
    assert read(write_npy(tmp_path, named)).rr_ms.tolist() == RR.tolist()
    np.savez_compressed(tmp_path / "rec.npz", ecg=ECG, fs=250)
    assert read(tmp_path / "rec.npz").info.describe() == "NumPy, ECG, channel ecg, 250 Hz, 0:00:20 long"
    assert "truncated" in refusal(save(tmp_path, write_npy(tmp_path, RR).read_bytes()[:500]))


def test_raw_counts_at_a_high_rate_are_not_intervals(tmp_path):
    counts = 1000 + ecg_uv(8000.0) // 5 + np.random.default_rng(0).integers(-8, 9, 160_000)
    assert "no stated rate" in refusal(write_npy(tmp_path, counts), counts, 8000)


def test_a_pickle_is_never_loaded(tmp_path, monkeypatch):
    path = write_npy(tmp_path, np.array([800, "a", None], object))
    monkeypatch.setattr(pickle, "load", pytest.fail)
    assert "pickled" in refusal(path)


def test_workbook_cells_keep_their_meaning(tmp_path):
    start = datetime(2024, 1, 1, 9)
    for times in (
        ENDS / 1000,
        [start + timedelta(milliseconds=end) for end in ENDS],
        [timedelta(milliseconds=end) for end in ENDS],
    ):
        events = ["tilt\nup" if at == 10 else None for at in range(len(RR))]
        rows = [("Ann's test",), (), ("Time", "RR", "Event"), *zip(times, RR / 1000, events, strict=True)]
        found = read(write_workbook(tmp_path, Data=rows, Empty=[]))
        assert (found.rr_ms.tolist(), found.info.warnings) == (RR.tolist(), [])
        assert found.phases == [(round(ENDS[10] / 1000, 2), "tilt up")]


def test_workbook_sheets(tmp_path):
    sheets = {name: [("RR",), *zip(values)] for name, values in {"Rest": RR, "Tilt up": RR[:50]}.items()}
    path = write_workbook(tmp_path, Notes=[("Ann",), ("felt well",)], **sheets)
    assert '--channel "sheet=Tilt up,RR"' in refusal(path, RR[:50])
    assert "no sheet" in refusal(path, RR, channel="sheet=Walk")
    assert "'Notes'" in read(path, channel="sheet=rest").info.warnings[0]
    assert "truncated" in refusal(save(tmp_path, path.read_bytes()[:3000], "rec.xlsx"))
    pasted = [line.split("\t") for line in labchart_block(kept=slice(300))]
    assert read(write_workbook(tmp_path, Sheet=pasted)).samples.tolist() == ECG[:300].tolist()


def test_a_sheet_whose_signal_column_is_empty_says_so(tmp_path):
    rows = [("time_s", "ecg_uV"), *((at / 250, None) for at in range(500))]
    assert "'ecg_uV' holds no plain numbers" in refusal(write_workbook(tmp_path, Sheet=rows))
