"""A simulated recording as laboratories' programs save it: pressure first, and then the ECG."""

import gzip
import io
import json
import struct
import zipfile
import zlib

import numpy as np

from tests.support.files import ecg_uv, save

RATE_HZ = 250
ECG = ecg_uv()
_PHASE = np.arange(len(ECG)) / RATE_HZ % 0.9
PRESSURE = np.round(
    80 + 40 * np.where(_PHASE < 0.1, np.sin(_PHASE * 5 * np.pi) ** 2, np.exp(0.4 - 4 * _PHASE))
)
LABCHART_DAY = 45292.375  # 1 January 2024, 9:00


def labchart_block(
    row="{t:g}\t{bp:g}\t{ecg}",
    titles="BP\tECG",
    later_s=0,
    comments=None,
    kept=slice(None),
    rate_hz=RATE_HZ,
    ecg=ECG,
):
    head = [
        f"Interval=\t{1 / rate_hz:g} s",
        f"ExcelDateTime=\t{LABCHART_DAY + later_s / 86400:.16e}\t01/01/24 09:00:00.000000",
        "TimeFormat=\tStartOfBlock",
        "DateFormat=\t",
        f"ChannelTitle=\t{titles}",
        "Range=\t10.000 V\t20.000 mV",
        "UnitName=\t*\t*",
    ]
    rows = [
        row.format(
            t=n / rate_hz, bp=PRESSURE[n % len(PRESSURE)], ecg=ecg[n], mv=ecg[n] / 1000, earlier=ecg[n - 50]
        )
        + (f"\t{comments[n]} " if n in (comments or {}) else "")
        for n in range(len(ecg))[kept]
    ]
    return head + rows


def biopac_text(row="{t:g}\t{bp:g}\t{ecg}\t", columns=("sec\tCH1\tCH2\t", "\t{n}\t{n}\t"), count=ECG.size):
    head = ["rest.acq", "4 msec/sample", "2 channels", "Blood Pressure", "mmHg", "ECG (.5 - 35 Hz)", "mV"]
    rows = [
        row.format(t=n / RATE_HZ, minutes=n / RATE_HZ / 60, bp=PRESSURE[n], ecg=ECG[n]) for n in range(count)
    ]
    return head + [line.format(n=count) for line in columns] + rows


def _acq_header(name, revision, order, **values):
    """A header in bioread's own layout, so that only the values are ours."""
    from bioread import headers

    header = getattr(headers, name).for_revision(revision, order)
    header.unpack_from_file(io.BytesIO(bytes(1 << 16)), 0)
    for field, value in values.items():
        if hasattr(header._struct, field):
            setattr(header._struct, field, header.struct_length if value is len else value)
    return bytes(header._struct)


def acq_bytes(revision=45, markers=(), is_compressed=False):
    """Pressure at half the rate as floats, and the ECG as counts of 2 uV. A marker is (sample, text, type, ms)."""
    order = ">" if revision > 60 else "<"

    def header(name, **values):
        return _acq_header(name, revision, order, **values)

    data = header(
        "GraphHeader",
        lVersion=revision,
        lExtItemHeaderLen=len,
        nChannels=2,
        dSampleTime=4.0,
        bCompressed=is_compressed,
    )
    channels = [(b"BP", b"mmHg", PRESSURE[::2].astype("f8"), 2), (b"ECG100C", b"mV", ECG.astype("i2"), 1)]
    for name, unit, values, divider in channels:
        data += header(
            "ChannelHeader", lChanHeaderLen=len, szCommentText=name, szUnitsText=unit,
            lBufLength=len(values), dAmplScale=0.002, nVarSampleDivider=divider,
        )  # fmt: skip
    data += header("ForeignHeader", nLength=len, lLength=len) + struct.pack(f"{order}4h", 8, 1, 2, 2)
    if not is_compressed:
        rounds = np.zeros(len(ECG) // 2, [("bp", f"{order}f8"), ("ecg", f"{order}i2", 2)])
        rounds["bp"], rounds["ecg"] = PRESSURE[::2], ECG.reshape(-1, 2)
        data += rounds.tobytes()
    data += header("MarkerHeader", lMarkers=len(markers), lMarkersExtra=len(markers) + 1)
    for sample, text, kind, made_ms in markers:
        data += header(
            "MarkerItemHeader", lSample=sample, nTextLength=len(text) + (revision > 60),
            sMarkerStyle=kind, llDateCreated=made_ms, nChannel=-1,
        )  # fmt: skip
        data += text + b"\0"
    if revision > 60:
        return data + struct.pack(">i", 4) + bytes(700)
    data += b"\x44\x33\x22\x11" + struct.pack("<hi", 0, 100) + bytes(100)
    if is_compressed:
        data += header("MainCompressionHeader")
        for _, _, values, _ in channels:
            packed = zlib.compress(values.tobytes())
            data += header(
                "ChannelCompressionHeader", lUncompressedLen=values.nbytes, lCompressedLen=len(packed)
            )
            data += packed
    return data


def write_brainvision(
    folder, data=None, settings="DataFormat=BINARY", layout="BinaryFormat=INT_16", markers=()
):
    save(folder, np.c_[PRESSURE, ECG].astype("<i2").tobytes() if data is None else data, "rec.eeg")
    entries = [f"Mk{count}={entry}" for count, entry in enumerate(markers, start=1)]
    save(
        folder,
        ["Brain Vision Data Exchange Marker File, Version 1.0", "[Marker Infos]", *entries],
        "rec.vmrk",
    )
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]\nDataFile=rec.eeg\nMarkerFile=rec.vmrk\nNumberOfChannels=2\nSamplingInterval=4000",
        settings,
        f"[{'ASCII' if 'ASCII' in settings else 'Binary'} Infos]\n{layout}",
        "[Channel Infos]\n; Ch1=ECG\nCh1=BP,,0.1,mmHg\nCh2=ECG,,,\n[Comment]\nfree text = 1",
    ]
    return save(folder, lines, "rec.vhdr")


def write_bids(folder, columns=("respiratory", "cardiac"), values=(PRESSURE, ECG), **about):
    rows = "".join("\t".join(f"{value:g}" for value in row) + "\n" for row in zip(*values, strict=True))
    about = {"SamplingFrequency": RATE_HZ, "StartTime": -2.0, "Columns": columns} | about
    save(folder, json.dumps(about), "sub-01_task-tilt_physio.json")
    return save(folder, gzip.compress(rows.encode()), "sub-01_task-tilt_physio.tsv.gz")


def write_wav(folder, values=ECG, name="rec.wav", subtype="PCM_16"):
    import soundfile

    soundfile.write(folder / name, np.asarray(values, np.int16), RATE_HZ, subtype)
    return folder / name


def write_mat(folder, variables, version="5"):
    path = folder / "rec.mat"
    if version == "7.3":
        import hdf5storage

        hdf5storage.savemat(str(path), variables, store_python_metadata=False, truncate_existing=True)
    else:
        from scipy.io import savemat

        savemat(path, variables, format=version[0], do_compression=version == "5 compressed")
    return path


def write_opensignals(folder, sensors=("RESP", "ECG"), kept=slice(None)):
    import h5py

    with h5py.File(folder / "rec.h5", "w") as file:
        device = file.create_group("00:07:80:00:00:00")
        device.attrs.update(
            {"sampling rate": RATE_HZ, "date": "2024-1-1", "time": "9:0:0.5", "channels": [1, 2]}
        )
        device["raw/nSeq"] = (np.arange(len(ECG)) % 16).astype("u2")[kept, None]
        device["digital/digital_1"] = np.zeros((len(ECG), 1), "u2")
        for at, (sensor, values) in enumerate(zip(sensors, (PRESSURE, ECG), strict=True), start=1):
            device[f"raw/channel_{at}"] = values.astype("i2")[kept, None]
            device[f"raw/channel_{at}"].attrs.update({"label": f"CH{at}", "sensor": np.bytes_(sensor)})
            device[f"support/level_10/channel_{at}/mean"] = values[::10, None]
    return folder / "rec.h5"


def write_npy(folder, values):
    np.save(folder / "rec.npy", values)
    return folder / "rec.npy"


def write_workbook(folder, **sheets):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(folder / "rec.xlsx")
    return folder / "rec.xlsx"


def zip_bytes(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(
                zipfile.ZipInfo(name), content if isinstance(content, str | bytes) else "\n".join(content), 8
            )
    return data.getvalue()
