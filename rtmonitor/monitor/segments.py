"""The figures of every five minutes of a recording, as in hrv.csv."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ..base.columns import Column
from ..base.events import CORRECTED, Beats, NnSeries
from ..config.settings import Config
from ..indices.stretch import HRV_COLUMNS, Stretch

SEGMENT_S = 300.0
SEGMENT_COLUMNS = (
    Column("start_s", 1),
    Column("end_s", 1),
    Column("intervals", 0),
    Column("covered_s", 3),
    Column("corrected_share", 4),
    *HRV_COLUMNS,
)
Segment = dict[str, float | str | None]
"""By SEGMENT_COLUMNS, and then `remarks`."""


def joined(parts: list[NnSeries]) -> NnSeries:
    return NnSeries(*map(np.concatenate, zip(*parts, strict=True)))


def joined_beats(blocks: list[Beats]) -> Beats:
    if len(blocks) == 1:
        return blocks[0]
    values = np.concatenate([block.values for block in blocks])
    sources = np.concatenate([block.breathing_from for block in blocks])
    return Beats(blocks[0].columns, values, joined([block.nn for block in blocks]), sources)


def remarks_text(remarks: dict[str, str]) -> str:
    """For one cell of a table."""
    if len(remarks) >= len(HRV_COLUMNS) and len(set(remarks.values())) == 1:
        return next(iter(remarks.values()))
    return "; ".join(f"{' '.join(names)}: {reason}" for reason, names in groupby(remarks, remarks.get))


class Segments:
    """An interval belongs to the segment in which it ends. A segment without any is left out."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._waiting: list[NnSeries] = []
        self._due_s = SEGMENT_S

    def add(self, nn: NnSeries) -> list[Segment]:
        """Returns the segments that these intervals complete."""
        if not len(nn.time_s):
            return []
        self._waiting.append(nn)
        return self.until(nn.time_s[-1]) if nn.time_s[-1] >= self._due_s else []

    def until(self, time_s: float) -> list[Segment]:
        """Complete those that have ended by this time."""
        return list(self._complete(time_s)) if self._waiting else []

    def _complete(self, time_s: float) -> Iterator[Segment]:
        nn = joined(self._waiting)
        while len(nn.time_s):
            start_s = float(nn.time_s[0] // SEGMENT_S * SEGMENT_S)
            self._due_s = start_s + SEGMENT_S
            if time_s < self._due_s:
                break
            count = int(nn.time_s.searchsorted(self._due_s))
            stretch = Stretch(self._config)
            stretch.add(nn.nn_ms[:count], nn.flags[:count])
            figures, remarks = stretch.hrv()
            yield {
                "start_s": start_s,
                "end_s": self._due_s,
                "intervals": count,
                "covered_s": float(nn.nn_ms[:count].sum()) / 1000,
                "corrected_share": stretch.share(CORRECTED),
                **figures,
                "remarks": remarks_text(remarks),
            }
            nn = NnSeries(nn.time_s[count:], nn.nn_ms[count:], nn.flags[count:])
        self._waiting = [nn]
