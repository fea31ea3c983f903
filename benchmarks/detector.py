"""Accuracy, delay, signal quality and speed of the R-peak detector, beside its peers."""

import importlib.util
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rtmonitor.arrays import Floats, Samples
from rtmonitor.beats.ecg.detector import EMITTED, POSITION, QUALITY, SHAPE, Detector, Signal

from .common import best_time_s, print_table
from .detector_trials import beats_in_pause, detect, oscillation_delay_s, recovers, spans_s
from .scoring import LEARNING_S, Record, Score, match, read_record, record_names, score
from .synthetic_ecg import flutter_wave

Finder = Callable[[Samples, float], Floats]
"""From samples and their rate to the positions of the beats."""
Row = tuple[str, str]
TRIAL_STARTS_S = (400, 800, 1200)


class Run:
    """The detector's output for a record, in seconds, paired with the labels."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.peaks, self.changes = detect(record.samples, record.rate_hz)
        self.found_s = self.peaks[:, POSITION] / record.rate_hz
        self.labels, self.partners = match(record.beats_s, self.found_s)
        self.kept = self.peaks[:, QUALITY] >= 0.5

    def by_label(self, values: Floats) -> Floats:
        """A value of each detection, placed at its label; NaN for a missed beat."""
        placed = np.full(len(self.record.beats_s), np.nan)
        placed[self.labels] = values[self.partners]
        return placed

    def spans_s(self, signal: Signal) -> Floats:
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


def flutter_calls(run: Run) -> list[tuple[float, bool]]:
    """For each episode over 8 s, the delay until OSCILLATING and whether that lasted to its end."""
    spans, calls = run.spans_s(Signal.OSCILLATING), []
    for start_s, stop_s in run.record.flutter_s[np.diff(run.record.flutter_s)[:, 0] > 8]:
        met = spans[(spans[:, 0] < stop_s) & (spans[:, 1] > start_s)]
        calls.append((max(met[0, 0] - start_s, 0.0), met[0, 1] >= stop_s) if len(met) else (np.inf, False))
    return calls


def false_oscillations(runs: Sequence[Run]) -> int:
    return sum(
        not ((run.record.flutter_s[:, 0] < stop_s) & (run.record.flutter_s[:, 1] > start_s)).any()
        for run in runs
        for start_s, stop_s in run.spans_s(Signal.OSCILLATING)
    )


def _peers() -> dict[str, Finder]:
    peers: dict[str, Finder] = {}
    if importlib.util.find_spec("sleepecg"):
        import sleepecg

        peers["sleepecg"] = sleepecg.detect_heartbeats
    if importlib.util.find_spec("neurokit2"):
        import neurokit2 as nk

        def neurokit(samples: Samples, rate_hz: float) -> Floats:
            cleaned = nk.ecg_clean(samples, round(rate_hz))
            return np.asarray(nk.ecg_findpeaks(cleaned, round(rate_hz))["ECG_R_Peaks"])

        peers["NeuroKit2"] = neurokit
    return peers


def _print_accuracy(sets: dict[str, list[Run]]) -> None:
    def cell(result: Score) -> str:
        return f"**{result.f1_pct:.2f}** ({result.sensitivity_pct:.2f} / {result.predictivity_pct:.2f})"

    def peer_total(find: Finder, records: list[Record]) -> Score:
        return sum((score(r, find(r.samples, r.rate_hz) / r.rate_hz) for r in records), Score())

    peers = _peers()
    rows = []
    for name, runs in sets.items():
        records = [run.record for run in runs]
        rows.append([name, cell(total(runs)), *(cell(peer_total(find, records)) for find in peers.values())])
    print_table(["F1 (Se / PPV), %", "rtmonitor", *peers], rows)


def _print_speed(records: list[Record]) -> None:
    def millions_a_second(find: Callable[[Samples, float], object], dtype: type) -> str:
        # Each is given the type that it works in.
        signals: list[Samples] = [record.samples.astype(dtype) for record in records]
        time_s = best_time_s(lambda: [find(signal, records[0].rate_hz) for signal in signals], repeats=3)
        return f"{sum(map(len, signals)) / time_s / 1e6:.1f}"

    peers = _peers()
    cells = [millions_a_second(lambda samples, rate_hz: Detector(rate_hz).feed(samples), np.float32)]
    cells += [millions_a_second(find, np.float64) for find in peers.values()]
    print_table(["Speed on mitdb", "rtmonitor", *peers], [["million samples a second", *cells]])


def _quality_rows(mitdb: list[Run], slow: list[Run], nstdb: list[Run]) -> list[Row]:
    def delay(runs: list[Run]) -> str:
        return "{:.3f} s, {:.3f} s".format(*np.percentile(delays_s(runs), (50, 99)))

    return [
        ("delay on mitdb: median, 99th percentile", delay(mitdb)),
        ("the same at 130 Hz", delay(slow)),
        ("the same on nstdb", delay(nstdb)),
        ("RR error at 130 Hz against 360 Hz, normal beats", f"{rr_error_ms(mitdb, slow):.2f} ms RMS"),
        ("nstdb: trusted beats that are true", f"{kept_true_pct(nstdb):.2f} %"),
        ("nstdb: beats of the clean stretches that are trusted", f"{clean_kept_pct(nstdb):.2f} %"),
        (
            "mitdb: beats that are trusted",
            f"{100 * np.concatenate([run.kept for run in mitdb]).mean():.2f} %",
        ),
        ("mitdb: ventricular beats with a shape under 0.5", f"{other_shape_pct(mitdb, 'V'):.1f} %"),
        ("mitdb: sinus beats with a shape under 0.5", f"{other_shape_pct(mitdb, 'NLR'):.1f} %"),
    ]


def _alarm_rows(mitdb: list[Run], second: list[Run], nstdb: list[Run]) -> list[Row]:
    trials = [(run.record, start_s) for run in mitdb for start_s in TRIAL_STARTS_S]

    def passing(check: Callable[[Record, float], bool]) -> str:
        return f"{sum(check(*trial) for trial in trials)} of {len(trials)}"

    by_name = {run.record.name: run for run in mitdb}
    silences_s, calls = false_silences_s(mitdb), flutter_calls(by_name["207"])
    rng = np.random.default_rng(0)
    waves_s = [
        oscillation_delay_s(*trial, rng.uniform(0.1, 0.5) * flutter_wave(rng, 5400, rng.uniform(3, 8)))
        for trial in trials
    ]
    return [
        ("pauses of 12 s without a beat", passing(lambda *trial: not beats_in_pause(*trial, 12))),
        ("pauses of 3 minutes without a beat", passing(lambda *trial: not beats_in_pause(*trial, 180))),
        (
            "30 s of P waves alone without a beat",
            passing(lambda *trial: not beats_in_pause(*trial, 30, True)),
        ),
        ("mitdb 232: pauses over 3 s kept whole", "{} of {}".format(*pauses_kept(by_name["232"]))),
        ("mitdb: false silences over 4 s", f"{len(silences_s)} (longest {max(silences_s, default=0):.1f} s)"),
        ("nstdb: false silences over 4 s", str(len(false_silences_s(nstdb)))),
        ("recovered 5 s after a tenfold fall", passing(lambda *trial: recovers(*trial, 0.1))),
        ("recovered 5 s after a tenfold rise", passing(lambda *trial: recovers(*trial, 10))),
        ("mitdb 207: delay to OSCILLATING, episodes over 8 s", ", ".join(f"{s:.1f} s" for s, _ in calls)),
        ("mitdb 207: held to the episode's end", f"{sum(held for _, held in calls)} of {len(calls)}"),
        ("simulated flutter of 3-8 Hz called within 6 s", f"{sum(s <= 6 for s in waves_s)} of {len(trials)}"),
        (
            "false OSCILLATING: mitdb (24 h), its channel 1, nstdb (6 h)",
            ", ".join(str(false_oscillations(runs)) for runs in (mitdb, second, nstdb)),
        ),
    ]


def main() -> None:
    warnings.simplefilter("ignore")  # The peers' own.
    records = read_all("mitdb")
    mitdb = [Run(record) for record in records]
    slow = [Run(record.resampled(130)) for record in records]
    second = [Run(record) for record in read_all("mitdb", 1)]
    nstdb = [Run(record) for record in read_all("nstdb")]
    inverted = [Run(replace(record, samples=-record.samples)) for record in records]
    _print_accuracy(
        {
            "mitdb": mitdb,
            "mitdb at 130 Hz": slow,
            "mitdb inverted": inverted,
            "mitdb channel 1": second,
            "nstdb": nstdb,
        }
    )
    print_table(["Timing and quality", "Result"], _quality_rows(mitdb, slow, nstdb))
    print_table(["Pauses, amplitude and flutter", "Result"], _alarm_rows(mitdb, second, nstdb))
    _print_speed(records)


if __name__ == "__main__":
    main()
