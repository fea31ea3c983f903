"""`complexity_loss` on the tilt tests of prcp."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtmonitor import RrChunk
from rtmonitor.base.arrays import Floats
from rtmonitor.sources import SourceOptions, open_stored
from rtmonitor.sources.markers import read_markers
from tests.support.data import database
from tests.support.running import play


class Trial(NamedTuple):
    delays_s: Floats
    """For each manoeuvre; NaN if it was missed."""
    false: int
    supine_h: float


def pooled(trials: Sequence[Trial]) -> Trial:
    delays_s, false, supine_h = zip(*trials, strict=True)
    return Trial(np.concatenate(delays_s), sum(false), sum(supine_h))


class TiltTest:
    def __init__(self, name: str) -> None:
        source = open_stored(str(database("prcp") / f"{name}.wqrs"), SourceOptions())
        self.markers = read_markers(database("prcp") / f"{name}.markers.csv")
        self.chunks = [item for item in source.read() if isinstance(item, RrChunk)]

    def judge(self, alarms_s: Sequence[float]) -> Trial:
        """A manoeuvre is found if the alarm is newly raised while upright. Any that is raised supine is false."""
        edges_s = np.array([marker.time_s for marker in self.markers])
        delays_s = [
            min((time_s - up_s for time_s in alarms_s if up_s <= time_s <= down_s), default=np.nan)
            for up_s, down_s in edges_s.reshape(-1, 2)
        ]
        false = int((np.searchsorted(edges_s, alarms_s) % 2 == 0).sum())
        return Trial(
            np.array(delays_s), false, (self.chunks[-1].time_s[-1] - np.diff(edges_s)[::2].sum()) / 3600
        )

    def through_monitor(self, protocol: str = "none", **complexity: float) -> Trial:
        """Without a protocol, the monitor is not shown the markers."""
        inputs = [*self.markers * (protocol != "none"), *self.chunks]
        outcome = play(inputs, protocol={"name": protocol}, complexity=complexity)
        return self.judge([alert.time_s for alert in outcome.named("complexity_loss")])
