"""The findings at the published levels of DFA alpha 1."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...base.arrays import Floats
from ...base.summaries import Finding
from ...config.settings import Config
from ..protocol import known
from .beat_log import BeatLog, LoggedBeats


def _first_spell(time_s: Floats, alpha1: Floats, level: float, sustained_s: float) -> tuple[int, bool] | None:
    """The row at which alpha 1 goes under the level to stay, and whether it had been seen above it."""
    edges = np.flatnonzero(np.diff(alpha1 < level, prepend=False, append=False)).reshape(-1, 2).tolist()
    spells = [row for row, stop in edges if time_s[min(stop, len(time_s) - 1)] - time_s[row] >= sustained_s]
    if not spells:
        return None
    falls = [row for row in spells if (alpha1[:row] >= level).any()]
    return (falls[0], True) if falls else (spells[0], False)


def _of_bout(
    beats: LoggedBeats, rate_bpm: Floats, start_s: float, end_s: float, config: Config
) -> Iterator[Finding]:
    s, half_window_s = config.exercise, config.hrv.dfa_window_s / 2
    first, stop = beats.time_s.searchsorted((start_s, end_s)).tolist()
    # A window counts once half of it is of the load. It is filled by beats, so a gap makes it reach further back.
    filled_s = np.minimum(np.nancumsum(beats.nn_ms[first:stop]) / 1000, beats.time_s[first:stop] - start_s)
    rows = slice(first + filled_s.searchsorted(half_window_s), stop)
    time_s, alpha1, rate_bpm = beats.time_s[rows], beats.dfa_alpha1[rows].copy(), rate_bpm[rows]
    for name, level in (("dfa_first_crossing", s.first_crossing), ("dfa_second_crossing", s.second_crossing)):
        if not (spell := _first_spell(time_s, alpha1, level, s.crossing_sustained_s)):
            return
        row, has_fallen = spell
        words = f"fell under {level:g}" if has_fallen else f"was under {level:g} when first known under load"
        yield Finding(
            name=name,
            start_s=time_s.item(row),
            end_s=known(end_s),
            hr_bpm=known(rate_bpm.item(row)),
            message=f"DFA alpha 1 {words}",
        )
        alpha1[:row] = level if has_fallen else np.nan  # The second cannot come before the first.


def crossings(log: BeatLog, bouts_s: Sequence[tuple[float, float]], config: Config) -> list[Finding]:
    """A crossing has the time and rate at the end of alpha 1's window. A bout that goes on has an infinite end."""
    beats, rate_bpm = log.beats(), log.rates_bpm()
    return [finding for bout_s in bouts_s for finding in _of_bout(beats, rate_bpm, *bout_s, config)]
