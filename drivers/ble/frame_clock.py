"""Times Polar ECG frames by sample count, at the rate that the strap's own stamps show."""

from rtmonitor.base.inputs import Input

from ..live.timeline import Timeline
from .packets import ECG_RATE_HZ, EcgFrame

# True rates lie within 1.6 % of the nominal one. A step further off than this is a loss or a jump.
RATE_SPREAD = 0.03
MEMORY_FRAMES = 50
MAX_DELAY_S = 4.0


class FrameClock:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._period_s = 1 / ECG_RATE_HZ
        self._steps = 0
        self._stamp_ns = 0
        self._arrival_s = 0.0
        self._due_s = 0.0

    @property
    def rate_hz(self) -> float:
        return 1 / self._period_s

    def add(self, frame: EcgFrame, arrival_s: float) -> list[Input]:
        count = len(frame.microvolts)
        step_s = (frame.last_sample_ns - self._stamp_ns) / 1e9
        waited_s = arrival_s - self._arrival_s
        self._stamp_ns, self._arrival_s = frame.last_sample_ns, arrival_s
        items: list[Input] = []
        if not self._timeline.flowing:
            self._due_s = arrival_s
        elif abs(step_s / count * ECG_RATE_HZ - 1) < RATE_SPREAD:
            self._steps += 1
            self._period_s += (step_s / count - self._period_s) / min(self._steps, MEMORY_FRAMES)
            self._due_s += step_s
        elif count * self._period_s < step_s < waited_s + MAX_DELAY_S:
            items = self._timeline.cut("lost frame")
            self._due_s += step_s
        else:
            items = self._timeline.cut("the strap's clock jumped")
            self._due_s = arrival_s
        opens = not self._timeline.flowing
        items.append(self._timeline.samples(frame.microvolts, self._period_s, self._due_s))
        if opens:
            self._due_s = self._timeline.end_s
        return items
