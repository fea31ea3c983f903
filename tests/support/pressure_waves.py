"""Pressure waves made by hand, in another way than the simulator makes them."""

import numpy as np

from rtmonitor import RrChunk
from rtmonitor.base.signals import Series, Signal, Waveform

FINGER = Signal("bp", "pressure", "mmHg")
TRANSIT_S, UPSTROKE_S, STANDSTILL_MMHG = 0.2, 0.1, 25.0


def steady_beats(end_s, bpm=70, without=()):
    """`without` is the (start_s, end_s) of a stretch with none."""
    beats_s = np.arange(0.5, end_s, 60 / bpm)
    return beats_s[(beats_s < without[0]) | (beats_s > without[1])] if without else beats_s


def intervals(beats_s):
    return RrChunk(1000 * np.diff(beats_s, prepend=np.nan), beats_s)


def wave_mmhg(beats_s, rate_hz=100, sbp=120.0, dbp=75.0, end_s=None):
    """Each pulse rises to `sbp`, and decays so as to reach `dbp` after the usual interval."""
    time_s = np.arange(0, end_s or beats_s[-1] + 0.6, 1 / rate_hz)
    sbp, dbp = (np.broadcast_to(each, len(beats_s)) for each in (sbp, dbp))
    decay_s = np.median(np.diff(beats_s)) - UPSTROKE_S
    wave, foot = np.full(len(time_s), float(dbp[0])), dbp[0]
    for beat_s, next_s, top, bottom in zip(beats_s, [*beats_s[1:], np.inf], sbp, dbp, strict=True):
        own = slice(*time_s.searchsorted([beat_s + TRANSIT_S, next_s + TRANSIT_S]))
        since_s, left = time_s[own] - beat_s - TRANSIT_S, (bottom - STANDSTILL_MMHG) / (top - STANDSTILL_MMHG)
        rise = foot + (top - foot) * np.sin(np.pi / 2 * since_s / UPSTROKE_S) ** 2
        fall = STANDSTILL_MMHG + (top - STANDSTILL_MMHG) * left ** ((since_s - UPSTROKE_S) / decay_s)
        wave[own] = np.where(since_s < UPSTROKE_S, rise, fall)
        foot = wave[own][-1] if len(since_s) else foot
    return wave


def finger(wave, rate_hz=100, signal=FINGER):
    return Waveform(wave, rate_hz, 0, signal)


def table(time_s, sbp, dbp):
    return [
        Series(np.broadcast_to(values, len(time_s)), time_s, Signal(name, "pressure", "mmHg"))
        for name, values in (("sbp_mmhg", sbp), ("dbp_mmhg", dbp))
    ]


def interleaved(pressures, heart, steps_s, lag_s=0.0):
    """The same input in steps of time, with the pressure first unless it lags."""
    rests, time_s = [*pressures, heart], 0.0
    while any(rest.count for rest in rests):
        time_s += next(steps_s)
        for number, rest in enumerate(rests):
            if count := rest.count_until(time_s - (lag_s if number < len(pressures) else 0)):
                rests[number] = rest.part(count, rest.count)
                yield rest.part(0, count)
