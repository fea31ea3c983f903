"""The public recordings with blood pressure, and what the monitor makes of them."""

import numpy as np
import wfdb

from rtmonitor import EcgChunk, RrChunk
from rtmonitor.base.arrays import Floats
from rtmonitor.base.signals import Signal, Waveform
from tests.support.data import database
from tests.support.emergencies import Case, challenge_cases, first_lead, watch
from tests.support.pressure_waves import FINGER
from tests.support.running import play

AGREEING_MMHG = 2.0
MARK_AFTER_BEAT_S = 0.6


def records_of(name: str) -> list[str]:
    return sorted(path.stem for path in database(name).glob("*.hea"))


def pressure_wave(name: str, record: str, signal: Signal = FINGER) -> Waveform:
    stored = wfdb.rdrecord(str(database(name) / record), return_res=32)
    return Waveform(stored.p_signal[:, -1], stored.fs, 0, signal)


def tilt_intervals(record: str) -> RrChunk:
    time_s, rr_ms = np.loadtxt(database("syncope") / f"{record}.beats.csv", delimiter=",", skiprows=1).T
    return RrChunk(rr_ms, time_s)


def systolic_errors_mmhg(record: str, kept_rate_hz: float | None = None) -> Floats:
    """For each mark of a finger_pressure record, from the row of the beat before it. NaN where there is none."""
    name = "finger_pressure"
    wave = pressure_wave(name, record)
    if kept_rate_hz:
        kept = np.arange(0, wave.count - 1, wave.rate_hz / kept_rate_hz).round().astype(int)
        wave = Waveform(wave.samples[kept], kept_rate_hz, 0, FINGER)
    rows = play([wave, first_lead(name, record)]).beats
    mark_s, mark_mmhg = np.loadtxt(database(name) / f"{record}.systolic.csv", delimiter=",", skiprows=1).T
    row = rows["time_s"].searchsorted(mark_s) - 1
    is_own = (row >= 0) & (mark_s - rows["time_s"][row] < MARK_AFTER_BEAT_S)
    return np.where(is_own, rows["sbp_mmhg"][row] - mark_mmhg, np.nan)


def arterial_cases() -> list[Case]:
    records = set(records_of("challenge2015_pressure"))
    return [case for case in challenge_cases() if case.record in records]


def raised_without_and_with_pulses(case: Case, lead: int = 0) -> tuple[bool, bool]:
    stored = wfdb.rdrecord(str(database("challenge2015") / case.record), channels=[lead], return_res=32)
    ecg = EcgChunk(stored.p_signal[:, 0], stored.fs, 0)
    line = pressure_wave("challenge2015_pressure", case.record)
    return case.is_raised(watch(ecg)), case.is_raised(watch(line, ecg))
