"""What a front end is, and the stream that they all write to."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

from ..base.errors import InputError
from ..base.frequent_gaps import FrequentGaps
from ..base.heartbeat import TIME_S, Activity, FoundBeats, Observation, StreamItem, Visibility, Witness
from ..base.inputs import STALLED_STATES, Acknowledge, DeviceStatus, Gap
from ..base.pressure import PressureReading
from ..base.signals import Waveform
from ..config.alarms import AlarmSettings

NO_CONTACT = "the strap has no skin contact"


class StreamWriter:
    """One subject's heartbeat stream as it grows, with what a front end must know of the others' work."""

    def __init__(self) -> None:
        self.time_s = 0.0
        """How far the stream is complete. It runs ahead of data that comes late."""
        self.last_beat_s = -math.inf
        self.has_seen_rhythm = False
        self.device = DeviceStatus("connecting")
        self.latest = Observation(0.0, Visibility.CLEAR, Activity.UNKNOWN)
        self.gaps = 0
        self._closed_gaps_s = 0.0
        self._gap_start_s = math.nan
        self._frequent_gaps = FrequentGaps()
        self._poor_trace = ""
        self._items: list[StreamItem] = []

    @property
    def is_in_gap(self) -> bool:
        return not math.isnan(self._gap_start_s)

    @property
    def has_contact(self) -> bool:
        return self.device.contact is not False

    @property
    def gaps_s(self) -> float:
        return self._closed_gaps_s + (self.time_s - self._gap_start_s if self.is_in_gap else 0.0)

    def take(self) -> list[StreamItem]:
        items, self._items = self._items, []
        return items

    def put_back(self, items: Sequence[StreamItem]) -> None:
        """The next `take` gives these."""
        self._items = list(items)

    def reach(self, time_s: float) -> None:
        if time_s > self.time_s:
            self.time_s = time_s

    def add_beats(self, beats: FoundBeats) -> None:
        self._items.append(beats)
        self.last_beat_s = beats.rows.item(-1, TIME_S)

    def add_reading(self, reading: PressureReading) -> None:
        self._items.append(reading)

    def acknowledge(self, by: str) -> None:
        self._items.append(Acknowledge(self.time_s, by))

    def observe(self, time_s: float, poor_trace: str | None = None, **changes: Any) -> None:
        """Write the latest observation again, with these fields changed.

        `poor_trace` says what is wrong with the signal itself: "" for nothing, and None to leave that as it was.
        """
        self.reach(time_s)
        if poor_trace is not None:
            self._poor_trace = poor_trace
        device = self.device
        self.latest = replace(
            self.latest,
            time_s=self.time_s,
            gap_start_s=self._gap_start_s,
            gaps=self.gaps,
            closed_gaps_s=self._closed_gaps_s,
            many_gaps_since_s=self._frequent_gaps.since_s,
            poor_signal=self._poor_trace if self.has_contact else NO_CONTACT,
            stalled=(device.detail or device.state) if device.state in STALLED_STATES else "",
            **changes,
        )
        self.has_seen_rhythm |= self.latest.activity not in (Activity.UNKNOWN, Activity.NO_RHYTHM_YET)
        self._items.append(self.latest)

    def begin_gap(
        self, gap: Gap, poor_trace: str | None = None, activity: Activity = Activity.UNKNOWN
    ) -> None:
        """Within a gap, it only changes the cause."""
        if not self.is_in_gap:
            self._gap_start_s, self.gaps = gap.time_s, self.gaps + 1
            self._frequent_gaps.add(gap.time_s)
        self.observe(
            gap.time_s,
            poor_trace,
            visibility=Visibility.NO_DATA,
            activity=activity,
            cause=gap.reason,
            is_long_interval=gap.is_long_interval,
        )

    def end_gap(self, end_s: float) -> float:
        """Returns its length, or 0 if there was none. The caller then observes what the data shows."""
        gap_s = max(end_s - self._gap_start_s, 0.0) if self.is_in_gap else 0.0
        self._closed_gaps_s, self._gap_start_s = self._closed_gaps_s + gap_s, math.nan
        return gap_s


class FrontEnd(ABC):
    """It is causal, and any way of cutting its signal gives the same stream."""

    witness: ClassVar[Witness]

    def __init__(self, stream: StreamWriter, settings: AlarmSettings) -> None:
        self._stream, self._settings = stream, settings

    @abstractmethod
    def feed(self, chunk: Any) -> None:
        """Take the next chunk of its signal, which is not empty. Raises InputError if time runs backwards."""

    @abstractmethod
    def wait(self, time_s: float) -> None:
        """The clock has reached this time with no new data."""

    @abstractmethod
    def lose(self, gap: Gap) -> None:
        """Data is known to be missing."""

    def expect(self) -> None:  # noqa: B027
        """The source says that it is connected, and about to send this signal."""

    def stop(self) -> None:  # noqa: B027
        """Decide what is pending: the input has ended, or another signal takes over."""

    @property
    def is_flowing(self) -> bool:
        """Whether its own data shows that the source is sending it, whatever the source says."""
        return False


class WaveformFrontEnd(FrontEnd):
    """For a signal that is sampled without a break, so that the lack of samples is a gap and never silence."""

    @property
    @abstractmethod
    def _end_s(self) -> float:
        """Where its samples end; NaN in a gap."""

    @abstractmethod
    def _end_stretch(self) -> None:
        """No sample will continue those that have come."""

    @property
    def is_flowing(self) -> bool:
        return not math.isnan(self._end_s)

    def wait(self, time_s: float) -> None:
        # While samples are merely late, nothing is known about the heart, so the clock waits for them.
        if time_s - self._end_s <= self._settings.no_data_s:
            return
        if self.is_flowing:
            self.lose(Gap(time_s))
        self._stream.reach(time_s)

    def lose(self, gap: Gap) -> None:
        if self.is_flowing:
            gap = replace(gap, time_s=self._end_s)
        self._end_stretch()
        self._stream.begin_gap(gap)

    def _refuse_earlier(self, chunk: Waveform, what: str) -> None:
        if chunk.start_s < self._stream.last_beat_s or chunk.end_s <= self._end_s:
            raise InputError(
                f"{what} from {chunk.start_s:g} s came after later input; times must not run backwards"
            )
