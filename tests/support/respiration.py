"""Simulated respiration channels, and a monitor's rows with them."""

import numpy as np

from rtmonitor import RrChunk
from rtmonitor.base.signals import Signal, Waveform
from rtmonitor.sources.merging import Backlog, accompanied
from tests.support.running import play, rhythm

BELT, DEVICE_RATE = Signal("belt", "breathing", "V"), Signal("rate", "breathing", "/min")


def chest(*parts, rate_hz=25):
    """From (breaths a minute, seconds) parts. It swings from 0 to 1, and stands still at a rate of 0."""
    per_min = np.concatenate([np.full(round(seconds * rate_hz), rate) for rate, seconds in parts])
    return np.sin(np.pi * per_min.cumsum() / 60 / rate_hz) ** 4


def belt(samples, rate_hz=25, start_s=0):
    return Waveform(samples, rate_hz, start_s, BELT)


def heart(duration_s, bpm=95):
    """Its intervals show no breathing."""
    rr_ms = rhythm((bpm, duration_s), jitter_ms=3)
    return RrChunk(rr_ms, rr_ms.cumsum() / 1000)


def beside(main, *further):
    """As a stored source gives them."""
    return list(accompanied([main], [Backlog(further)]))


def row_rates(channel, bpm=95):
    """The rows' times and breathing rates."""
    beats = play([channel, heart(channel.span_s[1], bpm)]).beats
    return beats["time_s"], beats["breathing_per_min"]


def coloured_noise(count, exponent, seed=0):
    """Its power falls with this power of the frequency, and its standard deviation is 1."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=count))
    noise = np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (exponent / 2), count)
    return noise / noise.std()
