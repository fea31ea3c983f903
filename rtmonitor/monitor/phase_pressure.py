"""A phase's mean pressures and its baroreflex sensitivity."""

import math

from ..base.arrays import Floats
from ..base.events import AFTER_BREAK, IN_IRREGULAR_RHYTHM, Beats, Label
from ..base.pressure import PRESSURE_COLUMNS
from ..base.row_layout import LABEL, PRESSURES, RR_MS, TIME_S
from ..base.summaries import Figures
from ..indices.baroreflex import MIN_BEATS, MIN_SEQUENCES, Baroreflex

_FIGURES = (*(column.name for column in PRESSURE_COLUMNS), "brs_ms_per_mmhg", "brs_sequences")


def sinus_intervals_ms(beats: Beats) -> list[float]:
    """For each row. NaN unless the beat is normal, in a regular rhythm, and follows the row before without a break."""
    flagged = zip(beats.nn.time_s.tolist(), beats.nn.flags.tolist(), strict=True)
    spoilt_s = {time_s for time_s, flags in flagged if flags & (AFTER_BREAK | IN_IRREGULAR_RHYTHM)}
    spoilt_s.update(beats["time_s"][beats.is_excluded].tolist())
    return [
        row[RR_MS] if row[LABEL] == Label.NORMAL and row[TIME_S] not in spoilt_s else math.nan
        for row in beats.values[:, : LABEL + 1].tolist()
    ]


class PhasePressure:
    def __init__(self) -> None:
        self._counts, self._sums_mmhg = [0] * len(PRESSURE_COLUMNS), [0.0] * len(PRESSURE_COLUMNS)
        self._baroreflex = Baroreflex()
        self._run = self._longest_run = 0
        """Of normal beats with a pressure."""

    def add(self, rows: Floats, sinus_ms: list[float]) -> None:
        for mmhg, rr_ms in zip(rows[:, PRESSURES].tolist(), sinus_ms, strict=True):
            for column, value in enumerate(mmhg):
                if not math.isnan(value):
                    self._counts[column] += 1
                    self._sums_mmhg[column] += value
            self._run = 0 if math.isnan(mmhg[0] + rr_ms) else self._run + 1
            self._longest_run = max(self._longest_run, self._run)
            self._baroreflex.add(rr_ms, mmhg[0] if self._run else math.nan)

    def figures(self) -> Figures:
        means = [
            total / count if count else None
            for total, count in zip(self._sums_mmhg, self._counts, strict=True)
        ]
        return dict(zip(_FIGURES, [*means, *self._baroreflex.sensitivity()], strict=True))

    def remarks(self) -> dict[str, str]:
        """Why each null figure is null."""
        unknown = [name for name, figure in self.figures().items() if figure is None]
        if not self._counts[0]:
            return dict.fromkeys(unknown, "no readable pressure")
        too_few = f"under {MIN_SEQUENCES} sequences"
        brs = too_few if self._longest_run >= MIN_BEATS else "needs the pressures of successive normal beats"
        return {name: brs if name == "brs_ms_per_mmhg" else "the source does not give it" for name in unknown}
