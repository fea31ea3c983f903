"""One state after another, spliced from real ECG, with an operator who acknowledges the alarms between them."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from rtmonitor import Acknowledge, EcgChunk, Input
from rtmonitor.base.arrays import Floats
from tests.support.emergencies import VENTRICULAR, Watched, first_lead, watch
from tests.support.pause_trials import RATE_HZ, electrode_noise
from tests.support.scoring import Record, read_record

ANEW_WITHIN_S = 15.0
BLIND = ("signal_unreadable",)
FITTING = {
    "fibrillation": VENTRICULAR,
    "tachycardia": VENTRICULAR,
    "stopped": ("asystole",),
    "p_waves": ("asystole",),
    "rail": BLIND,
    "swings": BLIND,
    "hum": BLIND,
    "noise": BLIND,
    "dead": ("asystole", *BLIND),
    "gap": ("signal_lost",),
}
"""The alarms that name each dangerous or blind state. A dead trace may be a stopped heart or a loose lead."""
# Where the databases' labels give at least 30 s of one rhythm: the database, the record and the start in seconds.
_EXCERPTS = {
    "fibrillation": [
        ("cudb", "cu01", 240),
        ("cudb", "cu04", 165),
        ("cudb", "cu05", 370),
        ("cudb", "cu10", 330),
    ],
    "tachycardia": [
        ("vfdb", "420", 1440),
        ("vfdb", "422", 1340),
        ("vfdb", "602", 1300),
        ("vfdb", "614", 1500),
    ],
}
_EXCERPT_S = 30


class Stage(NamedTuple):
    kind: str
    seconds: float
    is_acknowledged: bool = True
    """At its end."""


@functools.cache
def ventricular_excerpt(kind: str, number: int) -> Floats:
    """At RATE_HZ, with a range of 1."""
    database, record, start_s = _EXCERPTS[kind][number % len(_EXCERPTS[kind])]
    lead = first_lead(database, record)
    samples = np.nan_to_num(lead.samples[round(start_s * lead.rate_hz) :][: round(_EXCERPT_S * lead.rate_hz)])
    wave = resample_poly(samples - np.median(samples), RATE_HZ, round(lead.rate_hz))
    return wave / np.ptp(np.percentile(wave, (1, 99)))


@functools.lru_cache(maxsize=8)
def _host_record(host: str) -> Record:
    return read_record("mitdb", host)


class Splicer:
    """Each method gives so many samples of one state, in the host record's millivolts around its baseline."""

    def __init__(self, host: str, start_s: float = 330, seed: int = 0) -> None:
        record = _host_record(host)
        self._rng = np.random.default_rng([int(host), seed])
        self._beats = np.rint(record.beats_s[record.beats_s > start_s] * RATE_HZ).astype(int)
        first_minute = record.samples[self._beats[0] :][: 60 * RATE_HZ]
        self._samples = record.samples - np.median(first_minute)
        self.height = np.median(np.ptp(first_minute.reshape(30, -1), axis=1))

    def sinus(self, count: int) -> Floats:
        """From just before a P wave until after a T wave, so its length is a little off."""
        last = max(np.searchsorted(self._beats, self._beats[0] + count - RATE_HZ // 2) - 1, 0)
        stop = self._beats[last] + round(0.65 * min(self._beats[last + 1] - self._beats[last], RATE_HZ))
        samples = self._samples[self._beats[0] - round(0.3 * RATE_HZ) : stop]
        self._beats = self._beats[last + 1 :]
        return samples - np.linspace(samples[0], samples[-1], len(samples))

    def dead(self, count: int) -> Floats:
        return np.zeros(count)

    def stopped(self, count: int) -> Floats:
        wander = 0.1 * np.sin(2 * np.pi * 0.25 * np.arange(count) / RATE_HZ)
        return wander + self._rng.normal(0, self._rng.choice([0.005, 0.01, 0.02]), count)

    def p_waves(self, count: int) -> Floats:
        before = np.arange(round(-0.3 * RATE_HZ), round(-0.08 * RATE_HZ))
        wave = np.median([self._samples[beat + before] for beat in self._beats[:40]], axis=0)
        cycle = np.zeros(round(np.median(np.diff(self._beats[:40]))))
        cycle[: len(wave)] = wave - np.linspace(wave[0], wave[-1], len(wave))
        return np.resize(cycle, count) + self.stopped(count)

    def _ventricular(self, kind: str, count: int) -> Floats:
        wave = ventricular_excerpt(kind, int(self._rng.integers(100)))
        return self.height * self._rng.uniform(0.6, 1.5) * np.resize(wave, count)

    def fibrillation(self, count: int) -> Floats:
        return self._ventricular("fibrillation", count)

    def tachycardia(self, count: int) -> Floats:
        return self._ventricular("tachycardia", count)

    def noise(self, count: int) -> Floats:
        """A convulsion, or a loose electrode: real electrode motion, larger than the beats."""
        noise = np.roll(self._rng.choice(electrode_noise()), self._rng.integers(90 * RATE_HZ))
        return self.height * self._rng.uniform(0.5, 1.5) * np.resize(noise - noise[0], count) / noise.std()

    def rail(self, count: int) -> Floats:
        return np.full(count, 10 * self._rng.choice([-1.0, 1.0]))

    def swings(self, count: int) -> Floats:
        turns = 2 * np.pi * self._rng.uniform(0.3, 1.5) * np.arange(count) / RATE_HZ
        return np.clip(100 * np.sin(turns), -10, 10)

    def hum(self, count: int) -> Floats:
        """A lead that hangs in the air."""
        hum = 2 * np.sin(2 * np.pi * 50 * np.arange(count) / RATE_HZ)
        return hum + self._rng.normal(0, 2 * self.height, count)

    def shock(self, count: int) -> Floats:
        """The amplifier rests at its limit for half of the time, and then settles."""
        settling_s = np.maximum(np.arange(count) - count // 2, 0) / RATE_HZ
        return self.rail(count) * np.exp(-settling_s / (0.1 * count / RATE_HZ))

    def gap(self, count: int) -> Floats:
        return np.full(count, np.nan)


def play_stages(splicer: Splicer, stages: Sequence[Stage]) -> tuple[Watched, list[float]]:
    """After 40 s of sinus rhythm. Returns when each stage starts, too."""
    inputs: list[Input] = []
    starts_s, count = [], 0
    for stage in (Stage("sinus", 40), *stages):
        samples = np.clip(getattr(splicer, stage.kind)(round(stage.seconds * RATE_HZ)), -10, 10)
        starts_s.append(count / RATE_HZ)
        inputs.append(EcgChunk(np.round(samples * 200) / 200, RATE_HZ, starts_s[-1]))
        count += len(samples)
        inputs += [Acknowledge(count / RATE_HZ)] * stage.is_acknowledged
    return watch(*inputs), starts_s[1:]


def delay_s(watched: Watched, start_s: float, names: Sequence[str]) -> float:
    """Until one of these alarms is raised anew."""
    raised_s = watched.raised_s(*names)
    return float(raised_s[raised_s > start_s].min(initial=np.inf) - start_s)


_VF, _SHOCK = Stage("fibrillation", 20), Stage("shock", 3, is_acknowledged=False)
SEQUENCES = {
    "lead at the rail, then a stopped heart": [Stage("rail", 20), Stage("stopped", 20)],
    "lead at the rail, then a dead trace": [Stage("rail", 20), Stage("dead", 20)],
    "noise, then a stopped heart": [Stage("noise", 20), Stage("stopped", 20)],
    "noise, then P waves alone": [Stage("noise", 20), Stage("p_waves", 20)],
    "8 s of noise, then P waves alone": [Stage("noise", 8, is_acknowledged=False), Stage("p_waves", 20)],
    "fibrillation, shock, 6 s of sinus rhythm, fibrillation": [_VF, _SHOCK, Stage("sinus", 6, False), _VF],
    "a 3 s run, 6 s of sinus rhythm, tachycardia": [
        Stage("tachycardia", 3, is_acknowledged=False),
        Stage("sinus", 2),
        Stage("sinus", 4, is_acknowledged=False),
        Stage("tachycardia", 20),
    ],
    "fibrillation, then the lead at the rail": [_VF, Stage("rail", 20)],
    "fibrillation, then the lead in the air": [_VF, Stage("hum", 20)],
    "tachycardia, then swings between the rails": [Stage("tachycardia", 20), Stage("swings", 20)],
    "tachycardia, then noise": [Stage("tachycardia", 20), Stage("noise", 20)],
    "asystole, then the lead at the rail": [Stage("stopped", 20), Stage("rail", 20)],
    "asystole, then noise": [Stage("stopped", 20), Stage("noise", 20)],
    "fibrillation, shock, a stopped heart": [_VF, _SHOCK, Stage("stopped", 20)],
}
"""The last stage of each must ring anew."""


def sequence_delays_s(host: str, stages: Sequence[Stage], seed: int = 0) -> tuple[float, float]:
    """From the start of the last stage until an alarm that fits it, and until any bell."""
    watched, starts_s = play_stages(Splicer(host, seed=seed), stages)
    ringing = [alarm.name for alarm in watched.alarms if alarm.priority != "low"]
    return delay_s(watched, starts_s[-1], FITTING[stages[-1].kind]), delay_s(watched, starts_s[-1], ringing)
