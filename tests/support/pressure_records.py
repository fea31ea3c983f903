"""The public recordings with blood pressure, and what the monitor makes of them."""

import numpy as np
import wfdb

from rtmonitor import Beats, EcgChunk, Input, Monitor, RrChunk
from rtmonitor.base.arrays import Floats
from rtmonitor.base.signals import PULSE_WAVE, Signal, Waveform
from tests.support.data import database
from tests.support.emergencies import Case, challenge_cases, first_lead, watch

FINGER = Signal("bp", "pressure", "mmHg")
AGREEING_MMHG = 2.0
MARK_AFTER_BEAT_S = 0.6
LOWERED_BEFORE_END_S = 120.0
"""In the clinical tilts."""


def records_of(name: str) -> list[str]:
    return sorted(path.stem for path in database(name).glob("*.hea"))


def pressure_wave(name: str, record: str, signal: Signal = FINGER) -> Waveform:
    stored = wfdb.rdrecord(str(database(name) / record), return_res=32)
    return Waveform(stored.p_signal[:, -1], stored.fs, 0, signal)


def tilt_intervals(record: str) -> RrChunk:
    time_s, rr_ms = np.loadtxt(database("syncope") / f"{record}.beats.csv", delimiter=",", skiprows=1).T
    return RrChunk(rr_ms, time_s)


def rows_of(*inputs: Input) -> Beats:
    monitor = Monitor()
    events = [event for item in inputs for event in monitor.feed(item)] + monitor.finish()
    return Beats(monitor.columns, np.concatenate([e.values for e in events if isinstance(e, Beats)]))


def systolic_errors_mmhg(record: str, with_ecg: bool = True) -> Floats:
    """For each mark of a finger_pressure record, from the row of the beat before it. NaN where there is none."""
    name = "finger_pressure"
    wave = pressure_wave(name, record, FINGER if with_ecg else PULSE_WAVE)
    rows = rows_of(wave, first_lead(name, record)) if with_ecg else rows_of(wave)
    mark_s, mark_mmhg = np.loadtxt(database(name) / f"{record}.systolic.csv", delimiter=",", skiprows=1).T
    row = rows["time_s"].searchsorted(mark_s) - 1
    is_own = (row >= 0) & (mark_s - rows["time_s"][row] < MARK_AFTER_BEAT_S)
    return np.where(is_own, rows["sbp_mmhg"][row] - mark_mmhg, np.nan)


def arterial_cases() -> list[Case]:
    records = set(records_of("challenge2015_pressure"))
    return [case for case in challenge_cases() if case.record in records]


def raised_without_and_with_pulses(case: Case, lead: EcgChunk | None = None) -> tuple[bool, bool]:
    ecg = lead or first_lead("challenge2015", case.record)
    line = pressure_wave("challenge2015_pressure", case.record)
    return case.is_raised(watch(ecg)), case.is_raised(watch(line, ecg))
