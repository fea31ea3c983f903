"""A phase's breathing rate, and whether it lets LF and HF mean what they should."""

from collections import Counter

import numpy as np

from ..base.arrays import Bytes, Floats, Ints
from ..base.breathing import CHANNEL_FAILED, LOOK_BACK_S, BreathingSource
from ..base.summaries import BreathingFigures
from ..indices.stretch_kernels import HIGHEST_HZ, LF_TO_HZ

HF_BAND_PER_MIN = round(60 * LF_TO_HZ), round(60 * HIGHEST_HZ)
HF_BAND_WORDS = f"the HF band ({HF_BAND_PER_MIN[0]} to {HF_BAND_PER_MIN[1]} a minute)"
MUCH_SHARE = 0.25
"""Of the beats that have a rate."""
LEAST_BEATS, LEAST_KNOWN_SHARE = 10, 1 / 3
_STEPS_PER_BREATH = 10


def _counted(values: Ints | Bytes) -> dict[int, int]:
    counts = np.bincount(values)
    found = counts.nonzero()[0]
    return dict(zip(found.tolist(), counts[found].tolist(), strict=True))


def _median(counts: Counter[int]) -> float:
    steps = sorted(counts)
    up_to = np.cumsum([counts[step] for step in steps])
    return steps[int(up_to.searchsorted(up_to[-1] / 2))] / _STEPS_PER_BREATH


def unknown_breathing(reason: str) -> BreathingFigures:
    return BreathingFigures(
        breathing_per_min=None, breathing_from=None, breathing_outside_hf=None, breathing_remark=reason
    )


class PhaseBreathing:
    """It counts the rows at each rate, so its memory does not grow with the phase."""

    def __init__(self, from_s: float) -> None:
        self._from_s = from_s
        self._beats = self._without_channel = 0
        self._rates = Counter[int]()
        self._sources = Counter[int]()
        """Of the rows that have a rate, by their `breathing_from`."""

    def add(self, time_s: Floats, per_min: Floats, sources: Bytes) -> None:
        first = int(time_s.searchsorted(self._from_s))
        per_min, sources = per_min[first:], sources[first:]
        is_known = ~np.isnan(per_min)
        self._beats += len(per_min)
        self._without_channel += int(np.count_nonzero(sources & CHANNEL_FAILED))
        self._rates.update(_counted(np.rint(per_min[is_known] * _STEPS_PER_BREATH).astype(int)))
        self._sources.update(_counted(sources[is_known]))

    def _lack(self) -> str:
        known = self._rates.total()
        if self._beats < LEAST_BEATS:
            return f"too short: a rate looks {LOOK_BACK_S:.0f} s back, and {LEAST_BEATS} beats must follow"
        if known >= max(LEAST_BEATS, LEAST_KNOWN_SHARE * self._beats):
            return ""
        channel = ", in the respiration channel or the beats" * bool(self._without_channel)
        return f"no clear breathing for {'most' if known else 'any'} of the time{channel}"

    def _outside_share(self) -> float:
        lowest, highest = (_STEPS_PER_BREATH * end for end in HF_BAND_PER_MIN)
        outside = sum(count for step, count in self._rates.items() if not lowest <= step <= highest)
        return outside / self._rates.total()

    def _band_remark(self, per_min: float) -> str:
        lowest, highest = HF_BAND_PER_MIN
        if not lowest <= per_min <= highest:
            side = "below" if per_min < lowest else "above"
            return f"breathing at {per_min:g} a minute lies {side} {HF_BAND_WORDS}, so LF and HF mislead"
        if (share := self._outside_share()) >= MUCH_SHARE:
            return f"breathing lay outside {HF_BAND_WORDS} for {100 * share:.0f} % of the beats, so LF and HF mislead"
        return ""

    def _channel_remark(self) -> str:
        share = sum(n for code, n in self._sources.items() if code & CHANNEL_FAILED) / self._sources.total()
        words = (
            f"{100 * share:.0f} % of the rates come from the beats, where the respiration channel gave none"
        )
        return words * (share >= MUCH_SHARE)

    def _main_source(self) -> BreathingSource:
        return max(BreathingSource, key=lambda s: self._sources[s] + self._sources[s | CHANNEL_FAILED])

    def figures(self) -> BreathingFigures:
        if lack := self._lack():
            return unknown_breathing(lack)
        per_min = _median(self._rates)
        band = self._band_remark(per_min)
        return BreathingFigures(
            breathing_per_min=per_min,
            breathing_from=self._main_source().name.lower(),
            breathing_outside_hf=bool(band),
            breathing_remark="; ".join(filter(None, (band, self._channel_remark()))),
        )
