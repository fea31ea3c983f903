"""The detector's accuracy, delay and signal quality on labelled records."""

from collections.abc import Sequence

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.beats.ecg.results import EMITTED, POSITION, QUALITY, SHAPE, HeartState, TraceState
from tests.support.detector_trials import detect_all, spans_s
from tests.support.scoring import LEARNING_S, Record, Score, match, read_record, record_names, score


class Run:
    """The detector's output for a record, in seconds, paired with the labels."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.peaks, self.changes, self.heart_changes = detect_all(record.samples, record.rate_hz)
        self.found_s = self.peaks[:, POSITION] / record.rate_hz
        self.labels, self.partners = match(record.beats_s, self.found_s)
        self.kept = self.peaks[:, QUALITY] >= 0.5

    def by_label(self, values: Floats) -> Floats:
        """A value of each detection, placed at its label; NaN for a missed beat."""
        placed = np.full(len(self.record.beats_s), np.nan)
        placed[self.labels] = values[self.partners]
        return placed

    def spans_s(self, signal: TraceState) -> Floats:
        rate_hz = self.record.rate_hz
        return spans_s(self.changes, signal, rate_hz, len(self.record.samples) / rate_hz)


def read_all(name: str, channel: int = 0) -> list[Record]:
    return [read_record(name, record, channel) for record in record_names(name)]


def total(runs: Sequence[Run]) -> Score:
    return sum((score(run.record, run.found_s) for run in runs), Score())


def delays_s(runs: Sequence[Run]) -> Floats:
    return np.concatenate([run.peaks[:, EMITTED] / run.record.rate_hz - run.found_s for run in runs])


def rr_error_ms(runs: Sequence[Run], others: Sequence[Run]) -> float:
    """The RMS difference of the intervals between two normal beats that both runs found."""
    errors_s = []
    for run, other in zip(runs, others, strict=True):
        apart_s = run.by_label(run.found_s) - other.by_label(other.found_s)
        counts = (run.record.symbols == "N") & run.record.is_scored(run.record.beats_s)
        errors_s.append(np.diff(np.where(counts, apart_s, np.nan)))
    return float(1000 * np.sqrt(np.nanmean(np.concatenate(errors_s) ** 2)))


def kept_true_pct(runs: Sequence[Run]) -> float:
    """The share of trusted detections that are true beats."""
    return sum((score(run.record, run.found_s[run.kept]) for run in runs), Score()).predictivity_pct


def clean_kept_pct(runs: Sequence[Run]) -> float:
    """The share of beats that are found and trusted in the noise stress test's stretches without noise."""
    kept = []
    for run in runs:
        since_s = run.record.beats_s - LEARNING_S
        kept.append(run.by_label(run.peaks[:, QUALITY])[(since_s > 0) & (since_s % 240 >= 120)] >= 0.5)
    return float(100 * np.concatenate(kept).mean())


def other_shape_pct(runs: Sequence[Run], symbols: str) -> float:
    """The share of trusted beats with these labels that have a shape under 0.5."""
    shapes = [
        run.by_label(np.where(run.kept, run.peaks[:, SHAPE], np.nan))[
            np.isin(run.record.symbols, list(symbols))
        ]
        for run in runs
    ]
    known = np.concatenate(shapes)
    return float(100 * (known[np.isfinite(known)] < 0.5).mean())


def false_silences_s(runs: Sequence[Run]) -> list[float]:
    """The length of each stretch of over 4 s without a detection that is neither flutter nor a true pause."""
    lengths_s = []
    for run in runs:
        beats_s, flutter_s = run.record.beats_s, run.record.flutter_s
        edges_s = np.concatenate([[0], run.found_s, [len(run.record.samples) / run.record.rate_hz]])
        for i in np.flatnonzero(np.diff(edges_s) > 4):
            start_s, stop_s = edges_s[i : i + 2]
            for onset_s, end_s in flutter_s[(flutter_s[:, 0] < stop_s) & (flutter_s[:, 1] > start_s)]:
                start_s, stop_s = (start_s, onset_s) if onset_s - start_s > 4 else (end_s, stop_s)
            inside_s = beats_s[(beats_s > start_s) & (beats_s < stop_s)]
            if stop_s - start_s > 4 and np.diff([start_s, *inside_s, stop_s]).max() < 4:
                lengths_s.append(float(stop_s - start_s))
    return lengths_s


def pauses_kept(run: Run) -> tuple[int, int]:
    """How many labelled intervals over 3 s are intervals of the detector too, and how many there are."""
    index = run.by_label(np.arange(len(run.found_s), dtype=float))
    pauses = np.diff(run.record.beats_s) > 3
    return int((np.diff(index)[pauses] == 1).sum()), int(pauses.sum())


def _spans_in_s(run: Run, *states: HeartState) -> Floats:
    """The stretches in which the heart is in any of these states."""
    record, changes = run.record, run.heart_changes
    edges_s = np.append(changes[:, 0], len(record.samples)) / record.rate_hz
    return edges_s[np.diff([False, *np.isin(changes[:, 1], states), False])].reshape(-1, 2)


def flutter_calls(record: Record) -> list[tuple[float, bool]]:
    """For each episode over 8 s, the delay until it is called ventricular, and whether that lasts to its end."""
    called_s, calls = (
        _spans_in_s(Run(record), HeartState.FIBRILLATION, HeartState.VENTRICULAR_TACHYCARDIA),
        [],
    )
    for start_s, stop_s in record.flutter_s[np.diff(record.flutter_s)[:, 0] > 8]:
        met_s = called_s[(called_s[:, 0] < stop_s) & (called_s[:, 1] > start_s)]
        calls.append(
            (max(met_s[0, 0] - start_s, 0.0), met_s[0, 1] >= stop_s) if len(met_s) else (np.inf, False)
        )
    return calls


def false_fibrillations(runs: Sequence[Run]) -> int:
    return sum(
        not ((run.record.flutter_s[:, 0] < stop_s) & (run.record.flutter_s[:, 1] > start_s)).any()
        for run in runs
        for start_s, stop_s in _spans_in_s(run, HeartState.FIBRILLATION)
    )
