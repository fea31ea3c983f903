"""The first pass of an export: everything about a recording except its samples."""

import math
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone

import numpy as np

from ...base.arrays import Bools, Floats
from ...base.edits import NOTE_PREFIX, Edit, Exclusions
from ...base.events import Alert, Beats
from ...base.inputs import Gap, Input, Marker
from ...base.signals import EcgChunk, RrChunk
from ...base.text import printable
from ...config.settings import Config
from ...monitor.pipeline import Monitor
from ...sources.clocks import utc_offset_s
from ...sources.kinds import SourceInfo, StoredSource
from ...sources.replay import replay

WHOLE_GAINS = (1.0, 200.0, 1000.0)
"""Counts for each unit under which samples are often whole numbers, so that 16 bits hold them exactly."""
_GAP_S = 0.02
_MISSING_BEAT_S = 0.15
_MAX_TEXT_BYTES = 240


def ecg_of(inputs: Iterable[Input]) -> Iterator[EcgChunk]:
    return (item for item in inputs if isinstance(item, EcgChunk) and len(item.samples))


@dataclass
class EcgOutline:
    """When each chunk was sampled, and how large its values are."""

    starts_s: "array[float]" = field(default_factory=lambda: array("d"))
    ends_s: "array[float]" = field(default_factory=lambda: array("d"))
    counts: "array[int]" = field(default_factory=lambda: array("q"))
    stretches: list[int] = field(default_factory=list)
    """The first chunk of each run without a gap."""
    holes_s: list[tuple[float, float]] = field(default_factory=list)
    """Runs of missing samples inside the stretches."""
    low: float = math.inf
    high: float = -math.inf
    whole_gains: tuple[float, ...] = WHOLE_GAINS

    def add(self, chunk: EcgChunk, after_gap: bool) -> None:
        if after_gap or not self.counts or chunk.start_s - self.ends_s[-1] > _GAP_S:
            self.stretches.append(len(self.counts))
        self.starts_s.append(chunk.start_s)
        self.ends_s.append(chunk.end_s)
        self.counts.append(len(chunk.samples))
        is_known = np.isfinite(chunk.samples)
        known = chunk.samples[is_known].astype(np.float64)
        if len(known) < len(is_known):
            edges = np.flatnonzero(np.diff(is_known, prepend=True, append=True))
            for start_s, end_s in (chunk.start_s + edges / chunk.rate_hz).reshape(-1, 2).tolist():
                if self.holes_s and abs(start_s - self.holes_s[-1][1]) < 0.5 / chunk.rate_hz:
                    start_s = self.holes_s.pop()[0]
                self.holes_s.append((start_s, end_s))
        if len(known):
            self.low, self.high = min(self.low, known.min()), max(self.high, known.max())
            self.whole_gains = tuple(
                gain for gain in self.whole_gains if np.abs(known * gain - np.rint(known * gain)).max() < 4e-3
            )


@dataclass(frozen=True)
class Survey:
    info: SourceInfo
    ecg: EcgOutline | None
    time_s: Floats
    rr_ms: Floats
    labels: Floats
    markers: list[Marker]
    """In time order; alerts and the ends of excluded stretches are among them as notes."""
    is_excluded: Bools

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


def take_survey(
    source: StoredSource, config: Config, edits: Sequence[Edit], on_time: Callable[[float], None]
) -> Survey:
    ecg, after_gap = EcgOutline(), False
    time_s, rr_ms, labels = array("d"), array("d"), array("d")
    markers: list[Marker] = []
    for item, events in replay(source, Monitor(config, edits=edits)):
        if isinstance(item, EcgChunk) and len(item.samples):
            ecg.add(item, after_gap)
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
    exclusions = Exclusions(edits)
    for edit in exclusions.edits:
        ends_s = {"from": edit.time_s, "until": edit.end_s or edit.time_s}
        markers += [Marker(end_s, f"excluded {word} here", is_note=True) for word, end_s in ends_s.items()]
    markers.sort(key=lambda marker: marker.time_s)
    beats = (np.array(time_s), np.array(rr_ms), np.array(labels))
    return Survey(source.info, ecg if ecg.counts else None, *beats, markers, exclusions.touch(*beats[:2]))
