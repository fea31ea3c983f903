"""Brings a channel of pressure, however it was stored, into a form that a monitor reads."""

import math

import numpy as np

from ..base.inputs import Gap, Input
from ..base.pressure import mmhg_per_unit, series_part
from ..base.signals import PULSE_WAVE, Series, Signal, Waveform
from .pressure_names import CUFF_PREFIX

_READINGS_HZ = 4.0
"""Enough for one reading of each beat."""


def is_pressure_wave(signal: Signal) -> bool:
    return bool(mmhg_per_unit(signal)) and not series_part(signal)


class HeldReadings:
    """A recorder samples a systolic, diastolic or mean pressure steadily, and holds it until the next beat."""

    def __init__(self) -> None:
        self._last_mmhg: dict[str, float] = {}

    def convert(self, item: Input) -> Input:
        """Such a waveform as a series. Anything else stays as it is."""
        if not (isinstance(item, Waveform) and item.signal.role == "pressure"):
            return item
        if not (part := series_part(item.signal)):
            return item
        time_s = item.start_s + np.arange(-1, item.count) / item.rate_hz
        # The first sample of each quarter of a second, wherever the chunks are cut.
        is_taken = np.diff(np.floor(time_s * _READINGS_HZ + 1e-6)) > 0
        time_s, values = np.round(time_s[1:][is_taken], 6), item.samples[is_taken]
        if part.device.startswith(CUFF_PREFIX) and len(values):  # Its reading is held for minutes.
            is_new = np.diff(values, prepend=self._last_mmhg.get(item.signal.name, math.nan)) != 0
            self._last_mmhg[item.signal.name] = float(values[-1])
            time_s, values = time_s[is_new], values[is_new]
        return Series(values[np.isfinite(values)], time_s[np.isfinite(values)], item.signal)


def as_pulse_wave(item: Input, signal: Signal) -> Input:
    """The input of this pressure wave as the main signal, in mmHg."""
    if isinstance(item, Waveform):
        samples = item.samples * np.float32(mmhg_per_unit(signal) or 1.0)
        return Waveform(samples, item.rate_hz, item.start_s, PULSE_WAVE)
    return Gap(item.time_s, item.reason) if isinstance(item, Gap) else item
