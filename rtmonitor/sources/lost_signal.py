"""A stored interval that is too long for a pause is a gap.

The front end would find that out too, but only after ringing `asystole` for five minutes. A file knows what comes next.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from ..base.heartbeat import LONGEST_PAUSE_S
from ..base.inputs import Gap, Input
from ..base.signals import RrChunk, sum_intervals
from ..base.text import clock_text


def with_gaps_for_lost_signal(inputs: Iterable[Input]) -> Iterator[Input]:
    last_beat_s = 0.0
    for item in inputs:
        if not isinstance(item, RrChunk) or not item.count:
            yield item
            continue
        time_s = sum_intervals(last_beat_s, item.rr_ms) if item.time_s is None else item.time_s
        first = 0
        for beat in np.flatnonzero(item.rr_ms > 1000 * LONGEST_PAUSE_S).tolist():
            if beat > first:
                yield item.part(first, beat)
            reason = f"no beat for {clock_text(item.rr_ms[beat] / 1000)}, which is too long for a pause"
            yield Gap(time_s.item(beat - 1) if beat else last_beat_s, reason, is_long_interval=True)
            yield RrChunk([np.nan], [time_s[beat]])
            first = beat + 1
        if first < item.count:
            yield item.part(first, item.count) if first else item
        last_beat_s = time_s.item(-1)
