"""Simulated recordings of any length, written quickly by repeating a loop."""

from pathlib import Path

import edfio
import numpy as np

from rtmonitor_simulators.ecg import synthesise

RATE_HZ = 360
LOOP_S = 10


def loop_uv() -> np.ndarray:
    beats_s = np.arange(0.4, LOOP_S, LOOP_S / 12)
    return np.round(synthesise(beats_s, 0.0, LOOP_S * RATE_HZ, RATE_HZ, seed=1)).astype("<i2")


def write_repeated(path: Path, head: bytes, loop: bytes, duration_s: int) -> None:
    with path.open("wb") as file:
        file.write(head)
        for _ in range(duration_s // LOOP_S):
            file.write(loop)


def write_wfdb(folder: Path, duration_s: int) -> Path:
    """Two leads in format 212, as in the MIT-BIH databases."""
    counts = loop_uv() // 5 & 0xFFF
    loop = np.column_stack((counts & 0xFF, (counts >> 8) * 0x11, counts & 0xFF)).astype(np.uint8)
    write_repeated(folder / "ecg.dat", b"", loop.tobytes(), duration_s)
    signals = "".join(f"ecg.dat 212 200 12 0 0 0 0 {lead}\n" for lead in ("MLII", "V5"))
    (folder / "ecg.hea").write_text(f"ecg 2 {RATE_HZ} {duration_s * RATE_HZ}\n{signals}")
    return folder / "ecg.hea"


def write_edf(folder: Path, duration_s: int) -> Path:
    signals = [edfio.EdfSignal(loop_uv().astype(float), RATE_HZ, label=f"ECG {lead}") for lead in "12"]
    data, header_bytes = edfio.Edf(signals).to_bytes(), 256 * (len(signals) + 1)
    head = data[:236] + f"{duration_s:<8}".encode() + data[244:header_bytes]
    write_repeated(folder / "ecg.edf", head, data[header_bytes:], duration_s)
    return folder / "ecg.edf"


def write_csv(folder: Path, duration_s: int) -> Path:
    """The loop lasts ten seconds, so only the tens of seconds differ from one to the next."""
    loop = "".join(f"@{n / RATE_HZ:.4f},{uv / 1000:.3f}\n" for n, uv in enumerate(loop_uv())).encode()
    with (folder / "ecg.csv").open("wb") as file:
        file.write(b"time_s,ecg_mV\n")
        for tens in range(duration_s // LOOP_S):
            file.write(loop.replace(b"@", str(tens or "").encode()))
    return folder / "ecg.csv"


def write_intervals(folder: Path, duration_s: int) -> Path:
    rr_ms = np.random.default_rng(1).normal(800, 40, round(duration_s / 0.8))
    np.savetxt(folder / "rr.txt", rr_ms, "%.0f")
    return folder / "rr.txt"
