"""A subject's further pressure signals, as evidence that waits for the heart's clock.

The heart is never held back for them. What comes ahead of it waits, and what comes late is taken at once.
"""

import heapq
import itertools
import math
from collections import defaultdict

from ...base.pressure import (
    MIN_PRESSURE_HZ,
    SeriesPart,
    mmhg_per_unit,
    series_part,
)
from ...base.signals import RATE_TOLERANCE, Chunk, Series, Waveform
from ...beats.pulse.results import WaveState
from ...config.alarms import AlarmSettings
from .evidence import Evidence, WaveChange
from .series import PressureSeries, Row
from .wave import PressureWave

# A series that has a row for each beat is missing once it has given none for so long.
LONGEST_BEAT_S = 3.0
# The parts of one reading come as separate signals, so the systolic one waits this long for the others.
ASSEMBLY_S = 0.25
# More than this waits only while the heart's source is stalled, which rings by itself.
MAX_WAITING = 500_000


class FurtherPressure:
    """It reads the first wave that comes, and every series. Beside a wave, a beat-by-beat series is left out."""

    def __init__(self, settings: AlarmSettings) -> None:
        self._settings = settings
        self._wave: PressureWave | None = None
        self._wave_name = ""
        self._waiting: list[tuple[float, int, Evidence | Row]] = []
        self._arrivals = itertools.count()
        self._rows: dict[tuple[str, float], Row] = {}
        self._series: defaultdict[str, PressureSeries] = defaultdict(PressureSeries)
        self._overdue_s = math.inf
        """When the wave or the run of beats will count as missing, unless more of it comes."""
        self._run_state = WaveState.STARTING
        """What was last said of a series that has a row for each beat."""

    @property
    def due_s(self) -> float:
        """When `take` next has something to give."""
        return min(self._waiting[0][0] if self._waiting else math.inf, self._overdue_s)

    def feed(self, chunk: Chunk, now_s: float) -> None:
        scale = mmhg_per_unit(chunk.signal)
        if scale is None or len(self._waiting) > MAX_WAITING:
            return
        if part := series_part(chunk.signal):
            if isinstance(chunk, Series):
                self._feed_series(chunk, part, scale, now_s)
        elif isinstance(chunk, Waveform) and chunk.rate_hz >= MIN_PRESSURE_HZ * (1 - RATE_TOLERANCE):
            if self._wave is None:
                self._wave, self._wave_name = (
                    PressureWave(self._settings.asystole_s, scale),
                    chunk.signal.name,
                )
                self._put(WaveChange(chunk.start_s, WaveState.STARTING))
            if chunk.signal.name == self._wave_name and chunk.count:
                self._feed_wave(self._wave, chunk, now_s)

    def _put(self, item: Evidence | Row, due_s: float | None = None) -> None:
        heapq.heappush(self._waiting, (item.time_s if due_s is None else due_s, next(self._arrivals), item))

    def _feed_wave(self, wave: PressureWave, chunk: Waveform, now_s: float) -> None:
        if chunk.end_s <= wave.end_s:
            return
        if not math.isnan(wave.end_s) and not wave.continues_with(chunk):
            self._put(WaveChange(min(self._overdue_s, chunk.start_s), WaveState.MISSING))
            wave.end_stretch()
        elif self._overdue_s == math.inf:  # It was reported missing, but was only late.
            self._put(WaveChange(chunk.start_s, wave.state))
        for item in wave.feed(chunk):
            self._put(item)
        self._overdue_s = max(wave.end_s, now_s) + self._settings.no_data_s

    def _feed_series(self, chunk: Series, name: SeriesPart, scale: float, now_s: float) -> None:
        for time_s, value in zip(chunk.time_s.tolist(), chunk.values.tolist(), strict=True):
            if (row := self._rows.get((name.device, time_s))) is None:
                row = self._rows[name.device, time_s] = Row(name.device, time_s)
                self._put(row, max(time_s, now_s) + ASSEMBLY_S)
            setattr(row, name.part, value * scale if value > 0 else math.nan)

    def take(self) -> list[Evidence]:
        """What is due next."""
        if not self._waiting or self._overdue_s < self._waiting[0][0]:
            missing = WaveChange(self._overdue_s, WaveState.MISSING)
            self._overdue_s, self._run_state = math.inf, missing.state
            return [missing]
        due_s, _, item = heapq.heappop(self._waiting)
        return self._take_row(item, due_s) if isinstance(item, Row) else [item]

    def _take_row(self, row: Row, now_s: float) -> list[Evidence]:
        del self._rows[row.device, row.time_s]
        series = self._series[row.device]
        reading = series.read(row, now_s)
        if series.is_run and self._wave:
            return []
        found: list[Evidence] = [reading] if reading else []
        if series.is_run:
            self._overdue_s = now_s + LONGEST_BEAT_S
            if series.state is not self._run_state:
                self._run_state = series.state
                found.append(WaveChange(now_s, series.state))
        return found
