"""Simulated further signals, and what a source carries of them."""

from collections import defaultdict

import numpy as np

from rtmonitor.base.inputs import further_signal
from rtmonitor.base.signals import Series, Waveform
from tests.support.files import save

CUFF = [(5.0, 121.0, 80.0), (12.5, 118.0, 78.5), (19.0, 96.0, 60.0)]
WAVE_S = np.arange(2000) / 100
WAVE_MMHG = np.round(95 + 25 * np.sin(2 * np.pi * 1.1 * WAVE_S), 2)


def cuff_table(folder):
    return save(folder, ["time_s,sbp_mmhg,dbp_mmhg", *(",".join(map(str, row)) for row in CUFF)], "cuff.csv")


def wave_table(folder, kept=slice(None)):
    rows = (f"{time_s:.2f},{mmhg}" for time_s, mmhg in zip(WAVE_S[kept], WAVE_MMHG[kept], strict=True))
    return save(folder, ["time_s,Finger Pressure [mmHg]", *rows], "finger.csv")


def carried(inputs):
    """The times and the values of each further signal."""
    parts = defaultdict(list)
    for item in inputs:
        if isinstance(item, Series):
            parts[item.signal.name].append([item.time_s, item.values])
        elif isinstance(item, Waveform) and further_signal(item):
            parts[item.signal.name].append(
                [item.start_s + np.arange(item.count) / item.rate_hz, item.samples]
            )
    return {name: np.concatenate(own, axis=1) for name, own in parts.items()}
