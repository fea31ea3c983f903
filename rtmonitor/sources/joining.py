"""--with: further sources for one subject, on the main source's time axis and under names of their own."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from ..base.errors import InputError
from ..base.inputs import Gap, Input, Marker, end_of
from ..base.signals import ECG, INTERVALS, Chunk, RrChunk, Series, Signal, Waveform
from ..base.text import clock_text
from .channels import unused_name
from .clocks import seconds_between, shifted, start_of, with_beat_times
from .drivers import open_source, open_stored
from .kinds import LiveAlerts, Source, SourceInfo, SourceOptions, StoredSource
from .merging import STEP_S, Backlog

# A file may run on a little after the other has ended, without that being worth a word.
_TOLD_EXCESS_S = 5.0
_HEART_SIGNALS = {"ecg": ECG, "rr": INTERVALS}
Opened = TypeVar("Opened")


class Guest:
    """Makes one further source's input the subject's. `host` is what is known of the main source."""

    def __init__(self, host: SourceInfo, own: SourceInfo) -> None:
        self._host, self._own = host, own
        self._renamed: dict[str, Signal] = {}
        self._heart: Signal | None = None

    def announce(self) -> None:
        """Names its signals, once its source knows them."""
        self._heart = _HEART_SIGNALS.get(self._own.kind or "")
        signals = [*filter(None, [self._heart]), *self._own.signals]
        if names := ", ".join(self._rename(signal).name for signal in signals):
            self.warn(f"no result uses {names}; further signals are only recorded, forwarded and exported")

    @property
    def signals(self) -> list[Signal]:
        return list(self._renamed.values())

    def warn(self, message: str) -> None:
        self._host.warn(f"--with {self._own.name}: {message}")

    def pass_on_warnings(self) -> None:
        for warning in list(self._own.warnings):
            self.warn(warning)

    def _rename(self, signal: Signal) -> Signal:
        if signal.name not in self._renamed:
            taken = [each.name for each in self._host.signals]
            unit = signal.unit or (self._own.unit or "") * (signal == ECG)
            self._renamed[signal.name] = Signal(unused_name(signal.name, taken), signal.role, unit)
            self._host.signals.append(self._renamed[signal.name])
        return self._renamed[signal.name]

    def adopt(self, item: Input) -> Input | None:
        """None for what only the main source may say, such as the time or the state of its device."""
        if isinstance(item, Waveform | Series | RrChunk):
            self._heart = self._heart if item.signal.is_further else item.signal
            return _as_signal(item, self._rename(item.signal))
        if isinstance(item, Gap):
            signal = self._renamed.get(item.signal or (self._heart.name if self._heart else ""))
            return replace(item, signal=signal.name) if signal else None
        return replace(item, is_note=True) if isinstance(item, Marker) else None

    def adopt_stored(self, source: StoredSource, offset_s: float = 0.0) -> Iterator[Input]:
        """All its input from the subject's time 0 on."""
        for item in filter(None, map(self.adopt, with_beat_times(source.read()))):
            item = shifted(item, offset_s)
            if (start_of(item) or 0.0) >= 0:
                yield item
                continue
            self.warn("what lies before the start of the main source is left out")
            if isinstance(item, Chunk) and (rest := _from_zero(item)).count:
                yield rest
        if source.info.skipped:
            self.warn(f"values skipped as unreadable: {source.info.skipped}")
        self.pass_on_warnings()


def _as_signal(chunk: Waveform | Series | RrChunk, signal: Signal) -> Chunk | None:
    if isinstance(chunk, Waveform):
        return Waveform(chunk.samples, chunk.rate_hz, chunk.start_s, signal)
    values = chunk.rr_ms if isinstance(chunk, RrChunk) else chunk.values
    return None if chunk.time_s is None else Series(values, chunk.time_s, signal)


def _from_zero(chunk: Chunk) -> Chunk:
    rest = chunk.part(chunk.count_until(-1e-9), chunk.count)
    # A waveform's sample that straddles zero is still there.
    return rest.part(1, rest.count) if (start_of(rest) or 0.0) < -1e-9 else rest


def offset_s(main: SourceInfo, further: SourceInfo) -> float:
    """When a further file starts on the main one's axis: by their clocks if both have one, and otherwise at 0."""
    if not (main.start and further.start):
        return 0.0
    later_s = seconds_between(main.start, further.start)
    if later_s > (main.duration_s or later_s) or -later_s > (further.duration_s or -later_s):
        raise InputError(
            f"by their clocks, {further.name} ({further.start:%Y-%m-%d %H:%M:%S}) does not overlap {main.name} "
            f"({main.start:%Y-%m-%d %H:%M:%S}); check that they are of one test, and that both clocks were set"
        )
    return later_s


class Joined(StoredSource):
    """A stored source with further ones. It lasts as long as the main one."""

    def __init__(self, main: StoredSource, further: Sequence[StoredSource]) -> None:
        self.info, self.recorded_settings = main.info, main.recorded_settings
        self.files = [*main.files, *(file for source in further for file in source.files)]
        self._main = main
        self._further = [
            (source, Guest(main.info, source.info), offset_s(main.info, source.info)) for source in further
        ]
        for _, guest, later_s in self._further:
            guest.announce()
            guest.pass_on_warnings()
            if later_s:
                guest.warn(f"by the two clocks it starts at {later_s:+,.3f} s")

    def live_alerts(self, most: int) -> LiveAlerts | None:
        return self._main.live_alerts(most)

    def read(self) -> Iterator[Input]:
        backlogs = [Backlog(guest.adopt_stored(source, later_s)) for source, guest, later_s in self._further]
        end_s = 0.0
        for item in _in_steps(with_beat_times(self._main.read())):
            yield item
            end_s = max(end_s, end_of(item))
            for backlog in backlogs:
                yield from backlog.until(end_s)
        for backlog, (_, guest, _) in zip(backlogs, self._further, strict=True):
            excess = [
                item.span_s or (0, 0) for item in backlog.until(float("inf")) if isinstance(item, Chunk)
            ]
            if any(last_s > end_s + _TOLD_EXCESS_S for _, last_s in excess):
                guest.warn(f"what lies after the end of the main source, at {clock_text(end_s)}, is left out")


def _in_steps(inputs: Iterable[Input]) -> Iterator[Input]:
    for item in inputs:
        while isinstance(item, Chunk) and (span_s := item.span_s) and span_s[1] - span_s[0] > STEP_S:
            if (count := max(item.count_until(span_s[0] + STEP_S), 1)) >= item.count:
                break
            yield item.part(0, count)
            item = item.part(count, item.count)
        yield item


def _open(opener: Callable[[str, SourceOptions], Opened], text: str, options: SourceOptions) -> Opened:
    try:
        return opener(text, SourceOptions(config=options.config, is_further=True))
    except InputError as error:
        if not re.search(r"--(channel|rate|unit)", str(error)):
            raise
        raise InputError(
            f"{error}. Those options apply only to the main source; for --with, save it as a table with a time_s column"
        ) from None


def open_further(texts: Sequence[str], options: SourceOptions) -> list[Source]:
    return [_open(open_source, text, options) for text in texts]


def join_stored(main: StoredSource, texts: Sequence[str], options: SourceOptions) -> StoredSource:
    return Joined(main, [_open(open_stored, text, options) for text in texts]) if texts else main
