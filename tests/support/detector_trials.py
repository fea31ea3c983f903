"""Pauses and changes of amplitude, set into real ECG for the benchmark and the tests."""

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.beats.ecg.detector import Detector
from rtmonitor.beats.ecg.results import HEART_STATE, POSITION, TRACE_STATE, HeartState, TraceState
from tests.support.scoring import Record, match

LEAD_IN_S = 30
RECOVERY_S = 5.0


def detect_all(samples: Floats, rate_hz: float) -> tuple[Floats, Floats, Floats]:
    """The peaks of a whole signal, the changes of its `TraceState`, and those of its `HeartState`."""
    detector = Detector(rate_hz)
    peaks, changes = detector.feed(np.ascontiguousarray(samples, np.float32))
    peaks = np.vstack([peaks, detector.interrupt()[0]])
    return peaks, _changes_of(changes, TRACE_STATE), _changes_of(changes, HEART_STATE)


def detect(samples: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    return detect_all(samples, rate_hz)[:2]


def _changes_of(changes: Floats, column: int) -> Floats:
    return changes[np.diff(changes[:, column], prepend=0) != 0][:, [0, column]]


def heart_changes(samples: Floats, rate_hz: float) -> Floats:
    return detect_all(samples, rate_hz)[2]


def spans_s(changes: Floats, signal: TraceState | HeartState, rate_hz: float, end_s: float) -> Floats:
    """The start and end of each stretch in this state."""
    edges_s = np.append(changes[:, 0] / rate_hz, end_s)
    starts = np.flatnonzero(changes[:, 1] == signal)
    return np.column_stack([edges_s[starts], edges_s[starts + 1]])


def _excerpt(record: Record, start_s: float, duration_s: float) -> tuple[Floats, Floats]:
    samples = record.samples[round(start_s * record.rate_hz) : round((start_s + duration_s) * record.rate_hz)]
    beats_s = record.beats_s - start_s
    return samples.astype(float) - np.median(samples), beats_s[(beats_s > 0) & (beats_s < duration_s)]


def _quiet_mv(count: int, rate_hz: float, seed: int) -> Floats:
    """Wander of 0.15 mV and hiss of 0.02 mV."""
    wander = 0.15 * np.sin(2 * np.pi * 0.3 * np.arange(count) / rate_hz)
    return wander + np.random.default_rng(seed).normal(0, 0.02, count)


def beats_in_pause(record: Record, start_s: float, pause_s: float, p_waves: bool = False) -> int:
    """How many beats are reported in a pause. With `p_waves`, the record's own go on through it."""
    rate_hz = record.rate_hz
    samples, beats_s = _excerpt(record, start_s, LEAD_IN_S + 10)
    last = np.searchsorted(beats_s, LEAD_IN_S)
    cut = round((beats_s[last] + 0.65 * (beats_s[last + 1] - beats_s[last])) * rate_hz)
    pause = np.zeros(round(pause_s * rate_hz))
    if p_waves:
        before = np.arange(round(-0.3 * rate_hz), round(-0.08 * rate_hz))
        wave = np.median([samples[round(at_s * rate_hz) + before] for at_s in beats_s[1:last]], axis=0)
        wave -= np.linspace(wave[0], wave[-1], len(wave))
        for at in range(0, len(pause) - len(wave), round(np.median(np.diff(beats_s)) * rate_hz)):
            pause[at : at + len(wave)] = wave
    pause += samples[cut] + _quiet_mv(len(pause), rate_hz, int(start_s))
    peaks, _ = detect(np.concatenate([samples[:cut], pause]), rate_hz)
    return int((peaks[:, POSITION] > cut + 0.05 * rate_hz).sum())


def recovers(record: Record, start_s: float, gain: float) -> bool:
    """Whether, from 5 s after a change of amplitude, 15 s go by with at most one beat missed or invented."""
    samples, beats_s = _excerpt(record, start_s, LEAD_IN_S + RECOVERY_S + 16)
    samples[round(LEAD_IN_S * record.rate_hz) :] *= gain
    found_s = detect(samples, record.rate_hz)[0][:, POSITION] / record.rate_hz
    paired, partners = match(beats_s, found_s)
    wrong_s = np.concatenate([np.delete(beats_s, paired), np.delete(found_s, partners)]) - LEAD_IN_S
    return bool(((wrong_s > RECOVERY_S) & (wrong_s < RECOVERY_S + 15)).sum() <= 1)


def lock_on_s(record: Record, start_s: float) -> float:
    """From a start at this time until three beats in a row are found, with none false between; 60 s at most."""
    samples, beats_s = _excerpt(record, start_s, 60)
    labels, found = match(beats_s, detect(samples, record.rate_hz)[0][:, POSITION] / record.rate_hz)
    in_a_row = (labels[2:] - labels[:-2] == 2) & (found[2:] - found[:-2] == 2)
    return float(beats_s[labels[2:][in_a_row]].min(initial=60))
