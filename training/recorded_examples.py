"""The rhythm classifier's training examples from real emergencies and false alarms."""

import numpy as np
import wfdb
from scipy.signal import butter, lfilter, resample_poly

from rtmonitor.base.arrays import Floats
from rtmonitor.beats.ecg.rhythm_classifier import QUIET
from tests.support.data import database
from tests.support.emergencies import challenge_cases, episode_records, episodes_s, rhythms
from tests.support.scoring import record_names
from tests.support.synthetic_ecg import RATE_HZ, log_uniform

from .raw_material import RawMaterial, envelope
from .rhythm_labels import ANYTHING, Example, label

EXAMPLE_S = 46
MOST_RATE_CHANGE = 0.14
COUNT = int(EXAMPLE_S * RATE_HZ)
"""The samples in an example."""
VENTRICULAR = {
    "VT": label(vt=1, vf=0.25),
    "VFL": label(vt=0.3, vf=1),
    "VF": label(vt=0.05, vf=1),
    "VFIB": label(vt=0.05, vf=1),
    "cudb": label(vt=0.4, vf=1),
}
# The label's weights of VT and VF in the last seconds before each kind of alarm: if it was false, and if true.
_BEFORE_ALARM = {
    "Asystole": ((0, 0), (0.3, 0)),
    "Bradycardia": ((0, 0), (0, 0)),
    "Tachycardia": ((0.1, 0), (0.5, 0)),
    "Ventricular_Tachycardia": ((0, 0), (1, 0.3)),
    "Ventricular_Flutter_Fib": ((0.1, 0), (0.3, 1)),
}


def _read_leads(name: str, record: str) -> Floats:
    """At RATE_HZ, with missing samples bridged."""
    leads = wfdb.rdrecord(str(database(name) / record)).p_signal.T[:2]
    for lead in leads:
        known = np.flatnonzero(np.isfinite(lead))
        lead[:] = np.interp(np.arange(len(lead)), known, lead[known]) if len(known) else 0
    return resample_poly(leads, 36, 25, axis=1, padtype="mean").astype(np.float32)


def _label_cudb(example: Example, record: str, episodes: Floats) -> None:
    """Its runs of tachycardia are not marked, and its marks are some seconds off."""
    example.label_rhythm(example.at > 0, vt=1 if record == "cu02" else 0.3)
    for onset, end in episodes:
        example.labels[example.between(end, end, 0, 20)] = label(qrs=1, vt=0.7, vf=0.3, quiet=1, noise=1)
        example.label_episode(onset, end, VENTRICULAR["cudb"], onset_s=2.5, margin_s=2.5)


def _label_vfdb(example: Example, notes: list[tuple[str, float, float]]) -> None:
    """Each note has a rhythm's name, its onset and its end."""
    before = "N"
    for rhythm, onset, end in notes:
        blocks = example.between(onset, end)
        if rhythm == "ASYS":
            example.labels[blocks] = label(qrs=0.5, vf=0.1, quiet=1, noise=0.5)
        elif rhythm == "NOISE" and before in VENTRICULAR:
            example.labels[blocks] = ANYTHING
        else:
            example.label_rhythm(blocks, vt=0.7 if rhythm in ("HGEA", "VER", "SVTA") else 0.02)
        before = rhythm
    for rhythm, onset, end in notes:
        if rhythm in VENTRICULAR:
            example.label_episode(onset, end, VENTRICULAR[rhythm], onset_s=2.2, margin_s=0.5)


class RecordedExamples(RawMaterial):
    """From records whose rhythms are labelled, but not their beats."""

    def __init__(self, seed: int) -> None:
        super().__init__(record_names("mitdb"), seed)
        self._cases = challenge_cases()
        self._records = {record: _read_leads(name, record) for name, record in episode_records()}
        self._names = episode_records()
        self._episodes = {record: episodes_s(name, record) * RATE_HZ for name, record in self._names}
        self._rhythms = {record: rhythms(record) for name, record in self._names if name == "vfdb"}
        for case in self._cases:
            leads = _read_leads("challenge2015", case.record)
            stop = int(case.alarm_s(leads.shape[1] / RATE_HZ) * RATE_HZ)
            self._records[case.record] = leads[:, max(stop - 3 * COUNT, 0) : stop]

    def _lead(self, record: str, start: int, stop: int) -> Floats:
        """Either of the record's leads, or a mixture of the two."""
        rng, leads = self._rng, self._records[record][:, start:stop]
        angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)], p=[0.5, 0.2, 0.3]) if len(leads) > 1 else 0
        return np.cos(angle) * leads[0] + np.sin(angle) * leads[-1]

    def _example(self, signal: Floats, records: set[str]) -> Example:
        """Through some recorder's filters. Declaring another rate stretches time at no cost."""
        rng = self._rng
        if rng.random() < 0.3:
            signal = lfilter(*butter(1, log_uniform(rng, 0.3, 3), "high", fs=RATE_HZ), signal - signal[0])
        if rng.random() < 0.2:
            signal = lfilter(*butter(2, rng.uniform(18, 40), fs=RATE_HZ), signal - signal[0])
        if rng.random() < 0.12:
            middle, tops = np.median(signal), np.percentile(signal, (0.5, 99.5))
            signal = np.clip(signal, *(middle + rng.uniform(0.55, 1.2, 2) * (tops - middle)))
        return Example(
            signal, 10 * round(RATE_HZ * (1 + rng.uniform(-MOST_RATE_CHANGE, MOST_RATE_CHANGE)) / 10), records
        )

    def _roughened(self, signal: Floats) -> Floats:
        """With noise too weak to change the label."""
        rng, size = self._rng, np.percentile(envelope(signal, 0.06), 90)
        for kind, most in (("hiss", 0.1), ("bw", 0.06), ("ma", 0.2), ("em", 0.15)):
            if rng.random() < 0.25:
                signal = signal + size * most * rng.random() * self._noise(len(signal), kind)
        return signal

    def alarm(self) -> Example:
        """The time before a bedside monitor's alarm, of which only the verdict is known."""
        rng = self._rng
        case = self._cases[rng.integers(len(self._cases))]
        if not case.kind.startswith("Ventricular_T") and rng.random() < 0.4:
            return self.alarm()
        length = self._records[case.record].shape[1]
        is_early = not case.is_true and rng.random() < 0.2
        stop = rng.integers(COUNT, length - COUNT // 3) if is_early else length - rng.integers(0, 90)
        signal = self._lead(case.record, max(stop - int(COUNT * rng.uniform(1, 1.6)), 0), stop)
        example, end = self._example(self._roughened(signal), {case.record}), len(signal)
        vt, vf = _BEFORE_ALARM[case.kind][case.is_true]
        example.label_rhythm(example.at > 0, max(vt, 0.2), max(vf, 0.05))
        last = example.between(end, end, -16, 1) & (not is_early)
        example.label_rhythm(last, vt, vf)
        if case.is_true and case.kind.startswith("Ventricular"):
            example.holds_run = last
        elif case.kind == "Asystole":
            example.labels[last, QUIET] = 1 if case.is_true else 0.3
        return example

    def episode(self) -> Example:
        """A stretch of cudb or vfdb, most often around a ventricular episode."""
        rng = self._rng
        name, record = self._names[rng.integers(len(self._names))]
        if name == "cudb" and rng.random() < 0.5:
            return self.episode()
        length, spans = self._records[record].shape[1], self._episodes[record]
        start = rng.integers(0, length)
        if len(spans) and rng.random() < 0.6:
            onset, end = np.minimum(spans[rng.integers(len(spans))], length)
            moment = onset if rng.random() < 0.6 else rng.uniform(onset, end)
            start = moment - rng.uniform(0.3, 0.85) * COUNT
        start = int(np.clip(start, 0, length - COUNT))
        example = self._example(self._roughened(self._lead(record, start, start + COUNT)), {record})
        if name == "cudb":
            _label_cudb(example, record, spans - start)
        else:
            notes = self._rhythms[record]
            _label_vfdb(
                example, [(n.name, n.start_s * RATE_HZ - start, n.end_s * RATE_HZ - start) for n in notes]
            )
        return example
