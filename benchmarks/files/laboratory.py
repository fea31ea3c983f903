"""Time and memory for a laboratory's files, and for files that unpack too far, under a cap. It needs Linux."""

import gzip
import resource
import struct
import subprocess
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import soundfile

from tests.support import lab_files
from tests.support.files import ecg_uv, save

from ..common import print_table

RATE_HZ, DURATION_S, PIECE_S = 4000, 1800, 20
CAP_BYTES = 1 << 30
PIECE = ecg_uv(float(RATE_HZ), PIECE_S)
ECG = np.resize(PIECE, RATE_HZ * DURATION_S).astype(np.int16)
FILLING = b"800\n" * (1 << 20)
READ = """
import sys, time
from rtmonitor.base.errors import InputError
from rtmonitor.sources import SourceOptions
start_s = time.process_time()
from rtmonitor_drivers.files.source import open_source
try:
    result = format(sum(len(item.samples) for item in open_source(sys.argv[1], SourceOptions()).read()), ",")
except InputError as error:
    result = "refused" if "over the limit" in str(error) else sys.exit(str(error))
peak_kb = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(result, time.process_time() - start_s, peak_kb)
"""


def labchart(folder: Path) -> Path:
    path = save(folder, lab_files.labchart_block(rate_hz=RATE_HZ, kept=slice(0)))
    with path.open("a", encoding="ascii") as file:
        file.writelines(f"{n / RATE_HZ:.5f}\t95.5\t{value}\n" for n, value in enumerate(ECG.tolist()))
    return path


def brainvision(folder: Path) -> Path:
    path = lab_files.write_brainvision(folder, np.c_[ECG, ECG].tobytes())
    return save(folder, path.read_text().replace("=4000", f"={1e6 / RATE_HZ:g}"), path.name)


def wav(folder: Path) -> Path:
    soundfile.write(folder / "ecg.wav", ECG, RATE_HZ)
    return folder / "ecg.wav"


def matlab(version: str, folder: Path) -> Path:
    noise = np.random.default_rng(0).integers(-5, 6, len(ECG))  # Or it would pack as no recording does.
    return lab_files.write_mat(folder, {"ecg": (ECG + noise).astype(float), "fs": RATE_HZ}, version)


def swollen_gzip(folder: Path) -> Path:
    return save(folder, gzip.compress(FILLING) * 512)


def swollen_zip(member: str, folder: Path) -> Path:
    archive = zipfile.ZipFile(folder / "a", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open(member, "w", force_zip64=True) as file:
        file.writelines([bytes(len(FILLING))] * 512)
    return folder / "a"


def swollen_matlab(folder: Path) -> Path:
    packer = zlib.compressobj(1)
    parts = [struct.pack("<II", 14, 1 << 31), *[bytes(len(FILLING))] * 512]
    packed = b"".join(map(packer.compress, parts)) + packer.flush()
    return save(
        folder, lab_files.write_mat(folder, {}).read_bytes() + struct.pack("<II", 15, len(packed)) + packed
    )


def swollen_hdf5(folder: Path) -> Path:
    with h5py.File(folder / "a.h5", "w") as file:
        file.create_dataset("ecg", (1 << 30,), "i2", chunks=True)
    return folder / "a.h5"


def measure(name: str, write: Callable[[Path], Path]) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        output = subprocess.run(
            [sys.executable, "-c", READ, write(Path(folder))],
            stdout=subprocess.PIPE,
            text=True,
            check=True,
            preexec_fn=partial(resource.setrlimit, resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES)),
        ).stdout
    result, total_s, peak_kb = output.split()
    return [name, result, f"{float(total_s):.2f}", f"{int(peak_kb) / 1000:.0f}"]


def main() -> None:
    writers = {
        "LabChart text": labchart,
        "BrainVision": brainvision,
        "WAV": wav,
        "MATLAB 5": partial(matlab, "5 compressed"),
        "MATLAB 7.3": partial(matlab, "7.3"),
        "gzip of 2 GiB": swollen_gzip,
        "zip of 2 GiB": partial(swollen_zip, "rr.txt"),
        "Workbook of 2 GiB": partial(swollen_zip, "xl/workbook.xml"),
        "MATLAB 5 of 2 GiB": swollen_matlab,
        "HDF5 of 2 GiB": swollen_hdf5,
    }
    print_table(
        ("File", "Samples read", "Processor time (s)", "Peak memory (MB)"),
        (measure(name, write) for name, write in writers.items()),
    )


if __name__ == "__main__":
    main()
