"""Why `complexity_loss` has no baseline: how much rest there was, and what spoilt it."""

from collections import Counter

import numpy as np

from ..alarms.baselines import MIN_BASELINE_BEATS
from ..alarms.complexity import ComplexityAlarm
from ..base.events import Beats, Label
from ..config.settings import Config
from .phases import MAX_WAITING_BLOCKS
from .rows import IS_IRREGULAR, Finished

# Rows come two beats late, so a few seconds always seem to lack beats.
LEAST_NAMED_LACK_S = 10.0
LEAST_NAMED_SHARE = 0.05


class Rest:
    """The rest since the start, or since a marker began the baseline again."""

    def __init__(self, complexity: ComplexityAlarm, config: Config, start_s: float, at_rest: bool) -> None:
        self._complexity, self._config = complexity, config
        self._at_rest, self._since_s, self._earlier_s = at_rest, start_s, 0.0
        self._beats = self._spoilt_beats = self._covered_ms = 0
        self._spoilt_by: Counter[str] = Counter()
        self._waiting: list[Finished] = []

    def set_resting(self, at_rest: bool, now_s: float) -> None:
        self._earlier_s, self._since_s, self._at_rest = self._duration_s(now_s), now_s, at_rest

    def _duration_s(self, now_s: float) -> float:
        return self._earlier_s + self._at_rest * (now_s - self._since_s)

    def add(self, finished: Finished) -> None:
        if self._at_rest and not self._complexity.is_armed:
            self._waiting.append(finished)
            if len(self._waiting) >= MAX_WAITING_BLOCKS or len(finished.beats.values) >= MAX_WAITING_BLOCKS:
                self._count_waiting()

    def _count_waiting(self) -> None:
        """Blocks wait for this, to keep a live beat cheap."""
        blocks, self._waiting = self._waiting, []
        if not blocks:
            return
        beats = Beats(blocks[0].beats.columns, np.concatenate([block.beats.values for block in blocks]))
        is_irregular = np.concatenate([block.observations for block in blocks], axis=1)[IS_IRREGULAR] == 1
        label, rr_ms, nn_ms, is_excluded = beats["label"], beats["rr_ms"], beats["nn_ms"], beats.is_excluded
        is_unmeasured = (nn_ms != rr_ms) & ~np.isnan(rr_ms)
        # The interval after a noisy beat is left out too, under the label of a normal beat.
        is_noisy = (label == Label.NOISY) | (is_unmeasured & (label == Label.NORMAL))
        causes = {
            "corrected": is_unmeasured & ~is_noisy,
            "noisy": is_noisy & ~is_excluded,
            "excluded": is_excluded,
            "in irregular rhythm": is_irregular,
        }
        self._spoilt_by.update({cause: int(np.count_nonzero(rows)) for cause, rows in causes.items()})
        self._spoilt_beats += int(np.count_nonzero(is_unmeasured | is_noisy | is_irregular))
        self._beats += len(label)
        # Whole numbers add up alike however the rows are cut.
        self._covered_ms += int(np.nansum(np.round(rr_ms[label != Label.PAUSE])))

    def remarks(self, now_s: float) -> dict[str, str]:
        self._count_waiting()
        return {} if self._complexity.is_armed else {"complexity_loss": self._reason(self._duration_s(now_s))}

    def _reason(self, rest_s: float) -> str:
        if not self._complexity.has_indices:
            return "turned off: every drop in the settings of [complexity] is 0"
        settings = self._config.complexity
        needed_s = settings.baseline_s if self._at_rest else min(settings.min_baseline_s, settings.baseline_s)
        if faults := self._faults(rest_s):
            return f"no resting baseline: {' and '.join(faults)}"
        lack = "no resting baseline" + " yet" * self._at_rest
        if rest_s <= needed_s:
            return f"{lack}: too little rest, {int(rest_s)} of {needed_s:g} s"
        if (collected_s := self._complexity.collected_s) > needed_s:
            return f"{lack}: under {MIN_BASELINE_BEATS} beats at rest had indices"
        empty = "were empty or warming up"
        if self._spoilt_beats >= LEAST_NAMED_SHARE * self._beats > 0:
            empty += f", since {self._spoilt_text()}"
        return (
            f"{lack}: the indices cover {int(collected_s)} of {needed_s:g} s of rest, and otherwise {empty}"
        )

    def _faults(self, rest_s: float) -> list[str]:
        """Those that are grave enough to leave the indices empty."""
        most_share, lack_s, faults = self._config.gates.max_bad_share, rest_s - self._covered_ms / 1000, []
        if self._spoilt_beats > most_share * max(self._beats, MIN_BASELINE_BEATS):
            faults.append(self._spoilt_text())
        if lack_s > max(most_share * rest_s, LEAST_NAMED_LACK_S):
            share = f"{100 * lack_s / rest_s:.0f} % of the rest had no beats"
            faults.append(share if self._beats else "no beat was found at rest")
        return faults

    def _spoilt_text(self) -> str:
        (first, share), *others = (
            (cause, count / self._beats) for cause, count in self._spoilt_by.most_common()
        )
        further = (f", {100 * share:.0f} % {cause}" for cause, share in others if share >= LEAST_NAMED_SHARE)
        return f"{100 * share:.0f} % of the beats at rest were {first}{''.join(further)}"
