"""A simulated ECG written by the wfdb package."""

import numpy as np
import wfdb


def write_record(folder, name="rec", fmt="16", labels=("ABP", "II", "V1"), count=1001, seed=0):
    bits = {"80": 8, "508": 8, "212": 12, "24": 24, "32": 30}.get(fmt, 16)
    digital = np.random.default_rng(seed).integers(1 - 2 ** (bits - 1), 2 ** (bits - 1), (count, len(labels)))
    if fmt != "32":
        digital[5] = -(2 ** (bits - 1))
    each = [1] * len(labels)
    wfdb.wrsamp(
        name, 250, ["mV" for _ in each], list(labels), d_signal=digital, fmt=[fmt for _ in each],
        adc_gain=[123.5 for _ in each], baseline=[7 for _ in each], write_dir=str(folder),
    )  # fmt: skip
    return folder / f"{name}.hea"
