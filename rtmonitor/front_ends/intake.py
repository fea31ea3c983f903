"""Hands each signal to its front end, and gives their work as one heartbeat stream."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..base.arrays import Floats
from ..base.heartbeat import StreamItem
from ..base.inputs import STALLED_STATES, DeviceStatus, Gap, Tick
from ..base.pressure import mmhg_per_unit
from ..base.signals import ECG, INTERVALS, PULSE_WAVE, Chunk
from ..config.alarms import AlarmSettings
from .ecg import EcgFrontEnd
from .front_end import FrontEnd, StreamWriter
from .intervals import IntervalFrontEnd
from .pressure.pulse_wave import PulseWaveFrontEnd

if TYPE_CHECKING:
    from .pressure.witness import SecondWitness

FRONT_ENDS: dict[str, type[FrontEnd]] = {
    ECG.name: EcgFrontEnd,
    INTERVALS.name: IntervalFrontEnd,
    PULSE_WAVE.name: PulseWaveFrontEnd,
}
"""By the name of the main signal that each reads."""


@dataclass(frozen=True, slots=True)
class Heard(Tick):
    """A piece of an earlier analysis's heartbeat stream, which a monitor takes in place of the signals.

    `monitor/listener.py` makes these, so that a review can try other edits without detecting the beats again.
    """

    items: Sequence[StreamItem]
    stream: StreamWriter
    """As it stood after them."""
    has_pressure: bool
    device: DeviceStatus | None
    breathing: Floats | None = None
    """A respiration channel's verdicts."""


class Intake:
    """One front end is active at a time, since a strap sends intervals only in place of its ECG.

    A further pressure is a second witness. No other further signal changes the stream.
    """

    def __init__(self, settings: AlarmSettings) -> None:
        self.stream = StreamWriter()
        self._front_ends = {name: kind(self.stream, settings) for name, kind in FRONT_ENDS.items()}
        self._active = self._front_ends[INTERVALS.name]
        self._settings = settings
        self._second_witness: SecondWitness | None = None
        self._first_data_due_s: float | None = None
        """None until the source is started, and infinite once it has been heard from."""

    @property
    def beats_are_pulses(self) -> bool:
        return self._active.witness.watches_pulses

    @property
    def has_pressure(self) -> bool:
        return self._second_witness is not None or self._active.witness.watches_pulses

    def feed(self, chunk: Chunk) -> bool:
        """Returns whether there may be anything to `take`. A further signal mostly waits for the heart's clock."""
        if front_end := self._front_ends.get(chunk.signal.name):
            if chunk.count:
                self._switch_to(front_end)
                front_end.feed(chunk)
            return True
        if not mmhg_per_unit(chunk.signal):
            return False
        if not self._second_witness:
            from .pressure.witness import SecondWitness  # Work without pressure starts sooner without it.

            self._second_witness = SecondWitness(self._settings, self.stream.latest)
        self._second_witness.pressure.feed(chunk, self.stream.time_s)
        return self._second_witness.pressure.due_s < self.stream.time_s

    def retell(self, heard: Heard) -> None:
        """Go on with an earlier analysis's stream."""
        self.stream = copy.copy(heard.stream)
        self.stream.put_back(heard.items)

    def take(self, is_last: bool) -> list[StreamItem]:
        """What has been added to the stream, which is then complete up to `stream.time_s`."""
        items = self.stream.take()
        if not self._second_witness:
            return items
        items = self._second_witness.filter(items, self.stream.time_s)
        return items + self._second_witness.last_readings() if is_last else items

    def wait(self, time_s: float) -> None:
        if self._first_data_due_s is not None and time_s >= self._first_data_due_s:
            self.stream.reach(self._first_data_due_s)
            self.lose(Gap(0.0, "no data has come yet"))
        self._active.wait(time_s)

    def lose(self, gap: Gap) -> None:
        if not gap.signal:
            self._first_data_due_s = math.inf
            self._active.lose(gap)

    def change_device(self, status: DeviceStatus) -> None:
        was_promised, self.stream.device = _promises_intervals(self.stream.device), status
        self.stream.observe(self.stream.time_s)
        if self._first_data_due_s is None and status.state not in STALLED_STATES:
            self._first_data_due_s = self.stream.time_s + self._settings.first_data_s
        if _promises_intervals(status) and not was_promised and not self._active.is_flowing:
            self._switch_to(self._front_ends[INTERVALS.name])
            self._active.expect()

    def finish(self) -> None:
        self._active.stop()

    def _switch_to(self, front_end: FrontEnd) -> None:
        if front_end is not self._active:
            self._active.stop()
            self._active = front_end
        self._first_data_due_s = math.inf


def _promises_intervals(device: DeviceStatus) -> bool:
    return device.state == "connected" and device.kind in ("rr", None)
