"""The first pass of an export: everything about a recording except its samples."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone

import numpy as np

from ...base.arrays import Bools, Floats
from ...base.edits import NOTE_PREFIX, Edit, Exclusions
from ...base.events import Alert, Beats
from ...base.inputs import Gap, Input, Marker, further_signal
from ...base.signals import RrChunk, Series, Waveform
from ...base.text import printable
from ...config.settings import Config
from ...monitor.pipeline import Monitor
from ...sources.clocks import utc_offset_s
from ...sources.kinds import SourceInfo, StoredSource
from ...sources.replay import replay
from .further import FurtherSignal
from .outline import WaveOutline

_MISSING_BEAT_S = 0.15
_MAX_TEXT_BYTES = 240


def wave_of(inputs: Iterable[Input]) -> Iterator[Waveform]:
    """The main signal, if that is an ECG or a pressure wave."""
    return (item for item in inputs if isinstance(item, Waveform) and item.count and not further_signal(item))


@dataclass(frozen=True)
class Survey:
    info: SourceInfo
    wave: WaveOutline | None
    time_s: Floats
    rr_ms: Floats
    labels: Floats
    markers: list[Marker]
    """In time order; alerts and the ends of excluded stretches are among them as notes."""
    is_excluded: Bools
    further: list[FurtherSignal]

    @property
    def are_pulses(self) -> bool:
        return self.info.kind == "pressure"

    @property
    def wave_label(self) -> str:
        return "BP" if self.are_pulses else "ECG"

    def local_start(self) -> tuple[datetime | None, list[str]]:
        """EDF+ and WFDB have no time zone, and give the time on the wall. Also returns any remark."""
        start = self.info.start
        if start is None or start.tzinfo is not UTC:
            return start, []
        local = start.astimezone(timezone(timedelta(seconds=utc_offset_s(start))))
        return local, [f"it names no time zone, so its start is given in this computer's ({local:%Z})"]

    def after_gaps(self) -> np.ndarray:
        """The beats whose predecessor is missing."""
        return np.flatnonzero(~(np.diff(self.time_s) - self.rr_ms[1:] / 1000 < _MISSING_BEAT_S)) + 1

    def interval_starts_s(self) -> Floats:
        """When each beat's interval began; its own time where that is unknown."""
        return self.time_s - np.nan_to_num(self.rr_ms) / 1000


def annotation_text(marker: Marker) -> str:
    text = NOTE_PREFIX * marker.is_note + printable(marker.label)
    return text.encode()[:_MAX_TEXT_BYTES].decode(errors="ignore")


def _add_further(further: dict[str, FurtherSignal], item: Input | None) -> None:
    if isinstance(item, Waveform | Series) and item.count:
        if item.signal.name not in further:
            further[item.signal.name] = FurtherSignal(item.signal)
        further[item.signal.name].add(item)
    elif isinstance(item, Gap) and item.signal in further:
        further[item.signal].add_gap(item.time_s)


def take_survey(
    source: StoredSource, config: Config, edits: Sequence[Edit], on_time: Callable[[float], None]
) -> Survey:
    wave, after_gap = WaveOutline(), False
    time_s, rr_ms, labels = array("d"), array("d"), array("d")
    markers: list[Marker] = []
    further: dict[str, FurtherSignal] = {}
    for item, events in replay(source, Monitor(config, edits=edits)):
        if further_signal(item):
            _add_further(further, item)
        elif isinstance(item, Waveform) and len(item.samples):
            wave.add(item, after_gap)
            after_gap = False
            on_time(item.end_s)
        elif isinstance(item, Gap | RrChunk):
            after_gap = isinstance(item, Gap)
        elif isinstance(item, Marker):
            markers.append(item)
        for event in events:
            if isinstance(event, Beats) and len(event):
                for column, name in ((time_s, "time_s"), (rr_ms, "rr_ms"), (labels, "label")):
                    column.frombytes(event[name].tobytes())
                on_time(time_s[-1])
            elif isinstance(event, Alert):
                markers.append(Marker(event.time_s, f"{event.name} {event.state}", is_note=True))
    if source.info.kind == "pressure":
        wave.extent.make_room_for_zero()
    exclusions = Exclusions(edits)
    for edit in exclusions.edits:
        ends_s = {"from": edit.time_s, "until": edit.end_s or edit.time_s}
        markers += [Marker(end_s, f"excluded {word} here", is_note=True) for word, end_s in ends_s.items()]
    markers.sort(key=lambda marker: marker.time_s)
    beats = (np.array(time_s), np.array(rr_ms), np.array(labels))
    is_excluded = exclusions.touch(*beats[:2])
    return Survey(
        source.info, wave if wave.counts else None, *beats, markers, is_excluded, [*further.values()]
    )
