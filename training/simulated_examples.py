"""Training examples from labelled ECG with events and artefacts set in, and the mix of all the examples."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from rtmonitor.base.arrays import Floats
from rtmonitor.beats.ecg.rhythm_classifier import NOISE, QUIET, VF, VT
from tests.support.synthetic_ecg import (
    RATE_HZ,
    add_waves,
    band_noise,
    flutter_wave,
    invented_complex,
    invented_ecg,
    log_uniform,
    pulse_train,
    ticking_noise,
)

from . import artefacts
from .raw_material import envelope, qrs_height, size_of
from .recorded_examples import COUNT, EXAMPLE_S, VENTRICULAR, RecordedExamples
from .rhythm_labels import Example, label


def _held(ratio: Floats) -> Floats:
    """The highest of the second and a half before each sample."""
    return maximum_filter1d(ratio, 541, origin=270)


class SimulatedExamples(RecordedExamples):
    """Adds the examples whose beats are known, so that any event can be set into them."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self._used: set[str] = set()
        self._runs: list[Floats] = []
        self._is_invented = False
        self._ectopic = [
            (first.name, lead.samples, first.beats_s[first.symbols == "V"][1:-1] * RATE_HZ)
            for first, second in self._leads
            for lead in (first, second)
            if (first.symbols == "V").sum() > 10
        ]

    def _host(self, hurried_share: float) -> tuple[Floats, Floats]:
        """An ECG whose QRS complexes have a slope of about 1, and its beats. Notes its records and its runs."""
        rng, self._runs = self._rng, []
        self._is_invented = rng.random() < 0.25
        if self._is_invented:
            signal, beats_s = (pulse_train if rng.random() < 0.08 else invented_ecg)(rng, EXAMPLE_S)
            self._used, beats = set(), beats_s[beats_s < EXAMPLE_S - 0.01] * RATE_HZ
        else:
            is_hurried = rng.random() < hurried_share
            signal, beats, record, start_s = self._excerpt(EXAMPLE_S * (3 if is_hurried else 1))
            symbols = record.symbols[np.searchsorted(record.beats_s, start_s) :][: len(beats)]
            if is_hurried:
                signal, beats = self._hurried(signal, beats)
            edges = np.flatnonzero(np.diff([False, *np.isin(symbols, ("V", "F")), False])).reshape(-1, 2)
            self._used, self._runs = {record.name}, [beats[i:j] for i, j in edges if j - i > 2]
        beats = beats[beats < COUNT - 1]
        if len(signal) < COUNT or len(beats) < 12:
            return self._host(hurried_share)
        return signal[:COUNT] / qrs_height(signal, beats), beats

    def _silenced(self, signal: Floats, beats: Floats, length_s: float) -> tuple[Floats, int, int]:
        """Stop the heart after a T wave. Returns the beats that are left, and the span."""
        last = self._rng.integers(len(beats) // 4, 4 * len(beats) // 5)
        start = int(beats[last] + min(0.65 * (beats[last + 1] - beats[last]), 0.6 * RATE_HZ))
        following = beats[beats > start + (length_s + 0.25) * RATE_HZ]
        stop = int(following[0] - 0.22 * RATE_HZ) if len(following) else COUNT
        signal[start:stop] = np.linspace(signal[start], signal[min(stop, COUNT - 1)], stop - start)
        self._runs = [run for run in self._runs if run[-1] < start or run[0] > stop]
        return beats[(beats < start) | (beats > stop)], start, stop

    def _finish(self, signal: Floats, beats: Floats, noise: Floats, ticks: Floats | float = 0.0) -> Example:
        """Add the noise and label the beats. `ticks` are artefacts that can hide no beat, so the labels ignore them."""
        rng = self._rng
        noise = noise + self._noise(COUNT, "hiss") * log_uniform(rng, 0.002, 0.1) * (rng.random() < 0.9)
        if rng.random() < 0.4:
            noise += self._noise(COUNT, "bw") * log_uniform(rng, 0.005, 0.08)
        samples = signal + noise + ticks
        if rng.random() < 0.08:
            samples *= log_uniform(rng, 2, 10) ** (
                rng.choice([-1, -1, 1]) * (np.arange(COUNT) > rng.random() * COUNT)
            )
        example = self._example(samples, self._used)
        example.label_beats(beats, _held(envelope(noise, 0.6)))
        if self._is_invented and len(beats):  # Some are fast, wide and paced.
            example.labels[:, VT] = 0.1 * (example.labels[:, QUIET] == 0)
        for run in self._runs:
            self._label_run(example, run)
        return example

    def _label_run(self, example: Example, run: Floats) -> None:
        """Four beats over 100 bpm are a tachycardia; three, or a little slower, may be."""
        bpm = 60 * example.rate_hz * (len(run) - 1) / (run[-1] - run[0]) if len(run) > 2 else 0
        if bpm > 88:
            inside = label(vt=1, vf=np.interp(bpm, (170, 250), (0, 0.8)))
            onset_s = (run[3] - run[2]) / example.rate_hz + 0.4 if len(run) > 3 and bpm > 100 else np.inf
            noise = example.labels[:, NOISE].copy()
            example.label_episode(
                run[2], run[-1] + 0.4 * example.rate_hz, inside * (1 if len(run) > 3 else 0.2), onset_s
            )
            example.labels[:, NOISE] = np.maximum(example.labels[:, NOISE], noise * (noise < 1))

    def _gate(self, start: float, stop: float) -> Floats:
        """It fades in to 1 from `start`, and out to 0 by `stop`."""
        at, edge = np.arange(COUNT), log_uniform(self._rng, 0.1, 2) * RATE_HZ
        return np.clip(np.minimum(at - start, stop - at) / edge, 0, 1)

    def beating(self) -> Example:
        signal, beats = self._host(hurried_share=0.3)
        noise = sum((self._burst(COUNT) for _ in range(self._rng.choice([0, 1, 1, 2]))), np.zeros(COUNT))
        return self._finish(signal, beats, noise)

    def running(self) -> Example:
        """A runner's strides."""
        rng = self._rng
        signal, beats = self._host(hurried_share=0.7)
        start = rng.uniform(-0.3, 0.6) * COUNT
        size = log_uniform(rng, 0.1, 1.5) * np.ptp(np.percentile(signal, (0.3, 99.7)))
        stop = start
        if rng.random() < 0.15:  # Steps alone, so that they are not taken for beats.
            beats, start, stop = self._silenced(signal, beats, 30)
        noise = (
            size * artefacts.footfalls(rng, COUNT) * self._gate(start, start + rng.uniform(0.4, 2) * COUNT)
        )
        example = self._finish(signal, beats, noise + self._burst(COUNT) * (rng.random() < 0.2))
        example.labels[example.between(start, stop), VT : VF + 1] = 0.3  # Those can be just like flutter.
        return example

    def pause(self) -> Example:
        """A still heart, often under pacing spikes, electrode pops, noise or a swinging lead."""
        rng = self._rng
        signal, beats = self._host(hurried_share=0.1)
        size, noise, ticks = size_of(signal), np.zeros(COUNT), np.zeros(COUNT)
        if rng.random() < 0.12 and not self._runs:
            return self._finish(*self._paused(signal, beats), noise)
        beats, start, stop = self._silenced(signal, beats, log_uniform(rng, 3, 35))
        event, gate = (
            rng.random(),
            self._gate(start + rng.uniform(-2, 3) * RATE_HZ, stop + rng.normal() * RATE_HZ),
        )
        if event < 0.2:
            at = np.arange(start + rng.uniform(0, 1) * RATE_HZ, stop, rng.uniform(0.55, 1.3) * RATE_HZ)
            if rng.random() < 0.3:  # The pacemaker captured until then.
                at = np.concatenate([beats - rng.uniform(0.03, 0.07) * RATE_HZ, at])
            ticks = size * log_uniform(rng, 0.2, 4) * artefacts.spikes(rng, COUNT, at)
        elif event < 0.35:
            for at in rng.integers(start, stop, rng.integers(1, 2 + (stop - start) // 1500)):
                shape = artefacts.pop(
                    rng, COUNT, at, log_uniform(rng, 0.001, 0.02), log_uniform(rng, 0.01, 0.4)
                )
                ticks += size * log_uniform(rng, 0.3, 4) * shape
        elif event < 0.4:
            ticks = size * log_uniform(rng, 0.2, 1.5) * ticking_noise(rng, COUNT) * gate
        elif event < 0.75:
            kind = rng.choice(["em", "em", "em", "ma", "handling", "band", "hiss", "hum"])
            noise = self._noise(COUNT, kind) * gate * log_uniform(rng, 0.05, 3)
        elif event < 0.85:
            ticks[start:stop] = size * log_uniform(rng, 1.5, 30) * artefacts.swings(rng, stop - start)
            ticks[start:stop] -= signal[start:stop]
        example = self._finish(signal, beats, noise, ticks)
        if 0.75 <= event < 0.85:
            example.labels[example.between(start, stop, 0, 2), NOISE] = 1
            example.labels[example.between(start, stop, 0.5, 0), QUIET] = 0
        return example

    def _run_beat(self, kind: float, own: Floats, beats: Floats, pace: float) -> Floats:
        """One second around a beat of a run, with its T wave shortened by `pace`.

        As `kind` goes from 0 to 1, it is the subject's own beat (under 0.2), a real ventricular beat, the subject's
        beat widened, or an invented one.
        """
        rng, shape = self._rng, np.zeros(360)
        if kind < 0.65:
            name, lead, centres = self._ectopic[rng.integers(len(self._ectopic))]
            lead, centres = (own, beats[1:3]) if kind < 0.2 else (lead, centres)
            self._used = self._used if kind < 0.2 else {*self._used, name}
            offsets = np.interp(np.arange(360), (0, 180, 205, 205 + 135 * pace), (-180, 0, 25, 160))
            shape = np.interp(rng.choice(centres) + offsets, np.arange(len(lead)), lead)
            shape -= np.interp(np.arange(360), (140, 205 + 135 * pace), shape[[140, -1]])
            shape[:140] = 0
        elif kind < 0.75:  # The subject's own beat, conducted slowly.
            shape = np.interp(beats[2] + (np.arange(360) - 180) / rng.uniform(1.6, 3), np.arange(COUNT), own)
            shape = (shape - np.median(shape)) * np.hanning(360) ** 4
        else:
            t_wave = (0.12 + 0.18 * pace, rng.uniform(0.035, 0.07), -rng.uniform(0.2, 0.8))
            add_waves(shape, 0.5, [*invented_complex(rng, wide=True), t_wave])
            shape = np.convolve(shape, np.hanning(rng.integers(3, 25)), "same")
        return shape

    def fast_run(self) -> Example:
        """An abrupt run of ventricular beats, or of the subject's own."""
        rng = self._rng
        signal, beats = self._host(hurried_share=0.3)
        own, size = signal.copy(), size_of(signal)
        interval = 60 * RATE_HZ / (log_uniform(rng, 100, 260) if rng.random() < 0.9 else rng.uniform(45, 90))
        beats, start, stop = self._silenced(
            signal, beats, (2 + log_uniform(rng, 0.5, 70)) * interval / RATE_HZ
        )
        at = (
            start
            + np.cumsum(interval * (1 + log_uniform(rng, 0.005, 0.1) * rng.normal(size=200)))
            - 0.7 * interval
        )
        at = at[at < stop - 0.3 * RATE_HZ]
        kind = rng.random()
        shape = self._run_beat(kind, own, beats, min(interval / RATE_HZ / 0.6, 1))
        if kind >= 0.2:
            shape *= rng.choice([-1, 1]) * size * log_uniform(rng, 0.4, 3.5) / np.ptp(shape)
            self._runs.append(at)
        impulses = np.zeros(COUNT)
        impulses[at.astype(int)] = 1 + log_uniform(rng, 0.02, 0.2) * rng.normal(size=len(at))
        signal += np.convolve(impulses, shape, "same")
        noise = self._burst(COUNT) * 0.4 * (rng.random() < 0.3)
        return self._finish(signal, np.sort([*beats, *at]), noise)

    def arrest(self) -> Example:
        """Real or invented fibrillation in another subject, and perhaps a still heart after it."""
        rng = self._rng
        signal, beats = self._host(hurried_share=0.3)
        size = size_of(signal)
        beats, start, stop = self._silenced(signal, beats, rng.uniform(6, 40))
        count = int((stop - start) * rng.choice([1, 1, rng.uniform(0.5, 1)]))
        _, record = self._names[rng.integers(len(self._names))]
        spans = np.minimum(self._episodes[record], self._records[record].shape[1]) + np.array([1000, -1000])
        spans = spans[np.diff(spans)[:, 0] > count]
        wave, inside = flutter_wave(rng, COUNT, log_uniform(rng, 2.3, 8.5))[:count], VENTRICULAR["VF"]
        if len(spans) and rng.random() < 0.7:
            onset, end = spans[rng.integers(len(spans))]
            first = int(rng.uniform(onset, end - count))
            wave, self._used = self._lead(record, first, first + count), {*self._used, record}
            inside = label(vt=1 if record in self._rhythms else 0.4, vf=1)
        wave = (wave - wave.mean()) / (wave.std() + 1e-9)
        signal[start : start + count] += size * log_uniform(rng, 0.06, 0.7) * wave
        if count > COUNT // 2 and rng.random() < 0.4:  # The recording starts too late for any rhythm.
            signal, beats = np.roll(signal, -start), np.sort((beats - start) % COUNT)
            start, self._runs = 0, []
        example = self._finish(signal, beats, band_noise(rng, COUNT, 0.1, 0.5) * size * rng.uniform(0, 0.1))
        example.label_episode(start, start + count, inside, onset_s=2)
        return example

    def overload(self) -> Example:
        """A jolt throws the amplifier off its baseline, and hardly a trace of the beats passes until it settles."""
        rng = self._rng
        signal, beats = self._host(hurried_share=0.1)
        size, whole = size_of(signal), signal - np.median(signal)
        beats, start, stop = self._silenced(signal, beats, rng.uniform(3, 7))
        signal[start:stop] += log_uniform(rng, 0.005, 0.1) * whole[start:stop]
        jolt = artefacts.pop(rng, COUNT, start, log_uniform(rng, 0.005, 0.2), rng.uniform(1, 3))
        example = self._finish(signal, beats, np.zeros(COUNT), size * log_uniform(rng, 0.8, 4) * jolt)
        example.labels[example.between(start, stop, 0.5, 0.3)] = label(qrs=0.5, noise=1)
        return example

    def start(self) -> Example:
        """A strap is put on, or a recording begins in noise."""
        rng = self._rng
        signal, beats = self._host(hurried_share=0.1)
        size, begun = size_of(signal), int(rng.uniform(0.35, 1) * COUNT)
        signal[:begun], self._runs = signal[begun], [run for run in self._runs if run[0] > begun]
        noise, ticks = np.zeros(COUNT), np.zeros(COUNT)
        ticks[:begun] = size * log_uniform(rng, 1, 20) * artefacts.donning(rng, begun)
        if rng.random() < 0.4:
            noise = self._burst(COUNT) * rng.choice([1, 5])
        example = self._finish(signal, beats[beats > begun], noise, ticks)
        example.labels[example.between(0, begun)] = label(quiet=1, noise=1)
        return example

    def draw_example(self) -> Example:
        kinds = {
            self.alarm: 23,
            self.episode: 19,
            self.beating: 9,
            self.running: 12,
            self.pause: 14,
            self.fast_run: 12,
            self.arrest: 5,
            self.overload: 2,
            self.start: 4,
        }
        return self._rng.choice(list(kinds), p=np.array(list(kinds.values())) / 100)()
