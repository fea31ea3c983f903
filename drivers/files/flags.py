"""Beats that are given as a waveform of zeros, with a flag on each."""

import numpy as np

from rtmonitor.base.inputs import Gap, Marker
from rtmonitor.base.signals import MIN_RATE_HZ, Signal, Waveform
from rtmonitor.sources.choosing.plausibility import flag_onsets

from .base import FileSource
from .intervals import IntervalFile
from .limits import MAX_BEATS, check_limit

FLAGS = Signal("flags")


def flagged_beats(flags: FileSource, label: str) -> IntervalFile:
    source = IntervalFile(flags.path, "")
    source.files, source.info = flags.files, flags.info
    gaps_s: list[float] = []
    times_s, count, last_s, has_zeros = [np.empty(0)], 0, -np.inf, False
    for item in flags.read():
        if isinstance(item, Marker):
            source.markers.append(item)
        elif isinstance(item, Gap):
            gaps_s.append(item.time_s)
        elif isinstance(item, Waveform):
            # Where the other samples are zeros, an empty one is unknown. Otherwise it only lacks a flag.
            has_zeros |= bool((item.samples == 0).any())
            unknown = np.flatnonzero(np.isnan(item.samples) & has_zeros)
            gaps_s += (item.start_s + flag_onsets(unknown, item.rate_hz) / item.rate_hz).tolist()
            if not len(flagged := np.flatnonzero(item.samples > 0)):
                continue
            # A flag may run on from the last chunk.
            before = np.round((last_s - item.start_s) * item.rate_hz)
            onsets = flag_onsets(np.append(max(before, -1e15), flagged), item.rate_hz)[1:]
            times_s.append(item.start_s + onsets / item.rate_hz)
            count, last_s = count + len(onsets), item.start_s + flagged[-1] / item.rate_hz
            check_limit(count, MAX_BEATS, "beats")
    info = source.info
    if not has_zeros:
        info.skipped = 0
    info.format, info.kind, info.channel, info.signals = f"{info.format} of flagged beats", "rr", label, []
    beats_s = np.concatenate(times_s)
    source.set_beat_times(beats_s, counts_from_start=True)
    source.break_before(np.searchsorted(beats_s, gaps_s))
    if info.rate_hz and info.rate_hz < MIN_RATE_HZ:
        info.warn(
            f"its beats are timed to only {1000 / info.rate_hz:.0f} ms, which inflates their variability"
        )
    return source
