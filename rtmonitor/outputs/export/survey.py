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
from ...sources.zones import zone_named
from .further import FurtherSignal
from .outline import WaveOutline

# Two beats that lie this much further apart than the second one's interval have a gap between them.
_MISSING_BEAT_S = 0.15
_MAX_TEXT_BYTES = 240


def wave_of(inputs: Iterable[Input]) -> Iterator[Waveform]:
    """The main signal, if that is an ECG or a pressure wave."""
    return (item for item in inputs if isinstance(item, Waveform) and item.count and not further_signal(item))


@dataclass(frozen=True)
class Survey:
    info: SourceInfo
    wave: WaveOutline | None
    """None for a source of intervals."""
    time_s: Floats
    """This, `rr_ms`, `labels` and `is_excluded` have a value for each beat."""
    rr_ms: Floats
    labels: Floats
    markers: list[Marker]
    """In time order; alerts and the ends of excluded stretches are among them as notes."""
    is_excluded: Bools
    further: list[FurtherSignal]
    asked_zone: str
    """That of `tables.time_zone`, or empty."""

    @property
    def are_pulses(self) -> bool:
        return self.info.kind == "pressure"

    @property
    def wave_label(self) -> str:
        return "BP" if self.are_pulses else "ECG"

    def local_start(self) -> tuple[datetime | None, list[str]]:
        """EDF+ and WFDB have no time zone, and give the time on the wall. Also returns any remark."""
        start = self.info.start
        if start is None or start.tzinfo is None:
            return start, []
        if zone := zone_named(self.asked_zone):
            return start.astimezone(zone), []
        if start.tzinfo is not UTC:
            return start, []
        local = start.astimezone(timezone(timedelta(seconds=utc_offset_s(start))))
        return local, [
            f"it names no time zone, so its start is given in this computer's ({local:%Z}); "
            "for another, set tables.time_zone"
        ]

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


def _exclusion_notes(exclusions: Exclusions) -> Iterator[Marker]:
    for edit in exclusions.edits:
        yield Marker(edit.time_s, "excluded from here", is_note=True)
        yield Marker(edit.end_s or edit.time_s, "excluded until here", is_note=True)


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
    return Survey(
        info=source.info,
        wave=wave if wave.counts else None,
        time_s=np.array(time_s),
        rr_ms=np.array(rr_ms),
        labels=np.array(labels),
        markers=sorted([*markers, *_exclusion_notes(exclusions)], key=lambda marker: marker.time_s),
        is_excluded=exclusions.touch(np.array(time_s), np.array(rr_ms)),
        further=[*further.values()],
        asked_zone=config.tables.time_zone,
    )
