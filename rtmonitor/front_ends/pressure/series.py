"""One device's series of pressures: a cuff's single readings, or a run with a row for each beat."""

import math
from dataclasses import dataclass

from ...base.pressure import PressureReading, is_possible
from ...beats.pulse.loose_cuff import has_collapsed, has_recovered, usual_gain
from ...beats.pulse.results import WaveState

SPOT_APART_S = 2.5
"""A row stands alone if it comes this long after the one before."""
# So many close rows make a run, which is missed when it stops.
RUN_ROWS = 5


@dataclass(slots=True)
class Row:
    """A row of the device's table, in mmHg. Each of its three pressures comes as a signal of its own."""

    device: str
    time_s: float
    sbp: float = math.nan
    dbp: float = math.nan
    map: float = math.nan


class PressureSeries:
    def __init__(self) -> None:
        self.state = WaveState.STARTING
        """Whether its last row could be read."""
        self._last_s, self._close_rows = -math.inf, 0
        self._usual_mmhg = 0.0

    @property
    def is_run(self) -> bool:
        return self._close_rows >= RUN_ROWS

    def read(self, row: Row, now_s: float) -> PressureReading | None:
        """None if the row cannot be a pressure. `state` then says why."""
        apart_s, self._last_s = row.time_s - self._last_s, row.time_s
        is_spot = apart_s > SPOT_APART_S and not self.is_run
        self._close_rows = 1 if is_spot else self._close_rows + 1
        if self._is_cuff_loose(row.sbp, apart_s):
            self.state = WaveState.COLLAPSED
        elif not is_possible(row.sbp, row.dbp):
            self.state = WaveState.OUT_OF_RANGE
        else:
            self.state = WaveState.PULSING
            self._usual_mmhg += usual_gain(apart_s) * (row.sbp - self._usual_mmhg)
            map_mmhg = row.map if row.sbp > row.map and not row.map <= row.dbp else math.nan
            return PressureReading(now_s, row.time_s, row.sbp, row.dbp, map_mmhg, is_spot)
        return None

    def _is_cuff_loose(self, sbp_mmhg: float, apart_s: float) -> bool:
        if self.state is WaveState.COLLAPSED:
            return not has_recovered(sbp_mmhg, self._usual_mmhg)
        follows_without_pause = self.state is WaveState.PULSING and apart_s <= SPOT_APART_S
        return follows_without_pause and has_collapsed(sbp_mmhg, self._usual_mmhg)
